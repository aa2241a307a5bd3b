"""Where the simulations begin, and what they assume: the facts that a page opens with."""

from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sweep.views.findings import Findings
from sweep.views.text import plain
from sweep.views.wording import about, count, listed
from trials.reading.history import RECENT_YEARS
from trials.spec.parameters import DEFAULTS, FILES

_SIZES = ("carrying_capacity", "initial_abundance")
_STATED = {  # these have sentences of their own
    *("species", "years", "first_year", "carrying_capacity", "initial_status", "initial_abundance"),
    *("max_growth_rate", "survey_interval", "survey_cv", "survey_cv_bias", "bycatch_bias"),
    *(*FILES, "posterior_scenario", "earlier_surveys", "survey_centre"),
}


class StartFact(NamedTuple):
    label: str
    value: str
    origin: str


class StartingPoint:
    """Of the reference trial. A drawn value is its median, or NaN if that is not known."""

    def __init__(self, findings: Findings) -> None:
        self._findings = findings
        rows = findings.rows[findings.rows["trial"] == findings.reference]
        rows = rows[rows["number"] == rows["number"].iloc[0]]
        self._rows = findings.tables.cells.loc[rows.index]
        starts = findings.tables.manifest.get("assumptions", {}).get("starts") or [{"facts": []}]
        self._facts = {fact["name"]: fact for fact in starts[0]["facts"]}
        capacity = self._column("carrying_capacity")
        self.capacity, self.abundance = capacity.sum(), capacity @ self._column("initial_status")
        self.status = self.abundance / self.capacity
        if np.isnan(self.status) and len(rows) == 1:
            self.status = self._column("initial_status")[0]
        is_one_start = self._facts and len({repr(each["facts"][:3]) for each in starts}) == 1
        if np.isnan(self.abundance) and is_one_start:
            self.capacity = np.sum(self._facts["carrying_capacity"]["value"])
            self.abundance = np.sum(self._facts["initial_abundance"]["value"])
            self.status = self.abundance / self.capacity

    def _column(self, name: str) -> np.ndarray:
        return self._rows.reindex(columns=[name])[name].to_numpy(float)

    def _value(self, name: str) -> Any:
        value = self._rows.iloc[:1].to_dict("records")[0].get(name)
        return None if pd.isna(value) else value

    def _origin(self, name: str) -> str:
        if name == "initial_abundance" and (spread := self._spread()):
            return spread
        if name in self._findings.design.uncertain:
            return "the median of its draws"
        return self._facts.get(name, {}).get("origin", "")

    @property
    def today(self) -> dict[str, float]:
        """Each area's recent bycatch in animals a year, if a table gave them all."""
        areas = self._findings.design.history["areas"]
        if not all(area["removals"] for area in areas):
            return {}
        return {area["name"]: float(np.mean(area["removals"][-RECENT_YEARS:])) for area in areas}

    def facts(self) -> list[StartFact]:
        cv, bias = self._value("survey_cv"), self._value("survey_cv_bias")
        true = "uncertain" if cv is None or bias is None else plain.share(cv * bias)
        today = sum(self.today.values()) if self.today else None
        known = {
            "initial_abundance": ("Animals at the start", self.abundance, about),
            "carrying_capacity": ("Carrying capacity (K)", self.capacity, about),
            "initial_status": ("Starting status", self.status, "{:.0%} of K".format),
            "first_year": ("First year", self._findings.design.first_year, str),
            "recent_removals": ("Recent bycatch", today, lambda n: f"{about(n)} a year"),
        }
        facts = [
            StartFact(label, "uncertain" if np.isnan(value) else write(value), self._origin(name))  # type: ignore[operator]
            for name, (label, value, write) in known.items()
            if value is not None
        ]
        if cv is None:
            return [*facts, StartFact("Future surveys' CV", "uncertain", "")]
        return [*facts, StartFact("Future surveys' CV", plain.share(cv), f"reported; truly {true}")]

    def assumptions(self) -> list[str]:
        """The main ones, as sentences without a parameter's name."""
        design, base = self._findings.design, self._findings.tables.manifest["trials"]["base"]
        cv, bias = self._value("survey_cv"), self._value("survey_cv_bias")
        surveys = self._clauses("survey_interval")
        if cv is not None:
            surveys += f", with a stated error (CV) of {plain.share(cv)}"
        if cv and bias not in (None, 1):
            surveys += f" and a true one of {plain.share(cv * bias)}"
        if self._value("bycatch_bias") == 1:
            bycatch = "bycatch equals the limit on average"
        else:
            bycatch = self._clauses("bycatch_bias")
        growth = self._value("max_growth_rate")
        others = ({"max_growth_rate": growth} if growth else {}) | {
            name: value
            for name, value in base.items()
            if name not in {*_STATED, *design.axes, *design.uncertain}
            and value != DEFAULTS.get(name)
        }
        sentences = [
            self._population(),
            listed(
                filter(
                    None, [self._clauses("species"), *map(plain.clause, others, others.values())]
                )
            ),
            ", and ".join(filter(None, [surveys, bycatch])),
            self._doubts(),
            self._data(),
        ]
        return [f"{each[0].upper()}{each[1:]}." for each in sentences if each]

    def _clauses(self, *names: str) -> str:
        values = {name: self._value(name) for name in names}
        return plain.clauses({name: value for name, value in values.items() if value is not None})

    def _population(self) -> str:
        if self._value("posterior"):
            return "the population's size and growth are drawn from a fitted assessment"
        year = self._findings.design.first_year
        parts = []
        if not np.isnan(self.abundance):
            when, spread = f"in {year}" if year else "at the start", self._spread()
            when += f" ({spread})" * bool(spread)
            parts.append(f"there are about {about(self.abundance)} animals {when}")
        if not np.isnan(self.status):
            of = f" of about {about(self.capacity)}" if np.isfinite(self.capacity) else ""
            origin = self._facts.get("initial_status", {}).get("origin")
            derived = "worked out from the data"
            if self.today and not self._is_capacity_fixed_with_abundance():
                derived += ", as if no animals were removed before the records begin"
            origin = {"derived": derived, None: ""}.get(origin, "assumed")
            parts.append(
                f"the population is at {plain.share(float(f'{self.status:.2g}'))} of its carrying "
                f"capacity{of}, the most that its habitat can hold"
            )
            parts[-1] += f" (this share is {origin})" * bool(origin)
        return ", and ".join(parts)

    def _is_capacity_fixed_with_abundance(self) -> bool:
        """Then those two set the status, and the removals do not."""
        origins = (self._facts.get(name, {}).get("origin") for name in _SIZES)
        return all(each == "given" for each in origins)

    def _spread(self) -> str:
        """Of the starting abundance, if one population's was drawn."""
        rows = self._findings.rows.loc[self._rows.index]
        series = self._findings.trajectories(rows[rows["finished"]])
        ends = series.loc[series["year"] == 0, ["abundance_q05", "abundance_q95"]].to_numpy()
        if len(ends) != 1 or not ends[0, 1] > 1.02 * ends[0, 0]:
            return ""
        return f"probably {about(ends[0, 0])} to {about(ends[0, 1])}"

    def _data(self) -> str:
        read = self._findings.tables.manifest.get("read", {})
        paths = {name: PurePath(each["source"]) for name, each in read.items()}
        names = {name: path.name if path.suffix else path for name, path in paths.items()}
        sources = listed(f"the {name} in “{file}”" for name, file in names.items())
        left = sum(each["left_out"]["row_count"] for each in read.values())
        omitted = f", less {count(left, 'row')} that the full report lists" * bool(left)
        return f"the data are {sources}{omitted}" * bool(read)

    def _doubts(self) -> str:
        cells = self._findings.cells
        cells = cells[(cells["trial"] == self._findings.reference) & cells["finished"]]
        if cells.empty or not self._findings.design.uncertain:
            return ""
        draws = self._findings.tables.replicates(cells["cell"].iloc[:1])
        ranges = []
        for name in self._findings.design.uncertain:
            ends = (
                draws[name].astype(float).quantile([0.05, 0.95]).dropna() if name in draws else []
            )
            span = " to ".join(plain.amount(name, float(f"{end:.2g}")) for end in ends)
            ranges.append(f"the {plain.noun(name)}" + f" (mostly {span})" * bool(span))
        return f"the simulations allow for doubt about {listed(ranges)}"
