"""One area's limit, its recent deaths, and the facts that go beside them."""

import functools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean
from typing import Any, NamedTuple

from sims.rules.explanation import Explanation
from trials.reading.history import RECENT_YEARS, AreaHistory
from trials.reading.kinds.removals import Deaths
from trials.reading.kinds.series import span
from trials.reading.tables.record import listed

ESTIMATED = ("depletion", "growth_rate", "carrying_capacity")
OLD_SURVEY_YEARS = 8
ZERO_MORTALITY_SHARE = 0.1  # of PBR


class RecentRemovals(NamedTuple):
    mean: float  # animals a year
    cv: float | None
    years: tuple[int, ...]  # none for a stock whose row gives the mean itself

    def chance_above(self, limit: float) -> float | None:
        """The true mean is taken to be log-normal, with the estimate as its median."""
        if self.cv is None:
            return None
        if not (self.cv and self.mean and limit):
            return float(self.mean > limit)
        return math.erfc(math.log(limit / self.mean) / math.sqrt(2 * math.log1p(self.cv**2))) / 2


def recent_removals(sources: Sequence[Deaths]) -> RecentRemovals | None:
    """The sum of each source's mean over the last five years, as in NOAA's guidelines (2023).

    A source's missing years count for nothing. Its variance is Σv / n², where n leaves out the
    years with an estimate of zero.
    """
    if not sources:
        return None
    last = max(max(source.years, default=0) for source in sources)
    mean, variance, years = 0.0, 0.0, set()
    for source in sources:
        count = sum(year > last - RECENT_YEARS for year in source.years) if last else 1
        if count:
            years |= set(source.years[-count:])
            mean += fmean(source.numbers[-count:])
            pairs = zip(source.numbers[-count:], source.variances[-count:], strict=True)
            terms = [math.nan if each is None else each for number, each in pairs if number]
            variance += sum(terms) / max(len(terms), 1) ** 2
    cv = math.sqrt(variance) / mean if mean and not math.isnan(variance) else None
    return RecentRemovals(mean, cv, tuple(sorted(years)))


@dataclass(frozen=True)
class AreaLimit:
    history: AreaHistory
    year: int
    explanation: Explanation | None  # None if the limit is undetermined
    rule: str
    parameters: Mapping[str, Any]  # the area's own included
    remarks: tuple[str, ...] = ()  # on how the rule was applied

    @property
    def limit(self) -> float | None:
        return self.explanation.limit if self.explanation else None

    @property
    def survey_years(self) -> tuple[int, ...]:
        """Those that the rule used."""
        return self.explanation.survey_years if self.explanation and self.survey_year else ()

    @property
    def removal_years(self) -> range:
        """Those that the rule was given and had a use for."""
        return self.explanation.removal_years if self.explanation else range(0)

    @property
    def survey_year(self) -> int | None:
        return max(self.history.survey_years, default=None)

    @property
    def has_old_survey(self) -> bool:
        return self.year - (self.survey_year or self.year) > OLD_SURVEY_YEARS

    @property
    def latest_estimate(self) -> float | None:
        latest = self.history.latest()[0] if self.history.estimates else math.nan
        return None if math.isnan(latest) else latest

    @property
    def share_of_abundance(self) -> float | None:
        latest = self.latest_estimate
        return self.limit / latest if latest and self.limit is not None else None

    @functools.cached_property
    def recent(self) -> RecentRemovals | None:
        return recent_removals(self.history.deaths)

    @property
    def ratio(self) -> float | None:
        """Recent removals over the limit. Any removals are infinitely many times a limit of 0."""
        if self.recent is None or self.limit is None:
            return None
        return self.recent.mean / self.limit if self.limit else math.inf if self.recent.mean else 0

    @property
    def exceeded(self) -> bool | None:
        return None if self.ratio is None else self.ratio > 1 + 1e-12

    @property
    def exceeded_probability(self) -> float | None:
        return (
            self.recent.chance_above(self.limit) if self.recent and self.limit is not None else None
        )

    @property
    def verdict(self) -> str:
        if self.limit is None:
            return "undetermined"
        return {None: "deaths unknown", True: "exceeded", False: "not exceeded"}[self.exceeded]

    @property
    def zero_mortality_goal(self) -> float | None:
        known = self.rule == "pbr" and self.limit is not None
        return ZERO_MORTALITY_SHARE * (self.limit or 0) if known else None

    @property
    def zero_mortality_met(self) -> bool | None:
        """Judged on the fisheries' deaths if the table tells them apart, and otherwise on all."""
        deaths = self.history.fishery_deaths
        if deaths is None and self.recent:
            deaths = self.recent.mean
        if deaths is None or self.zero_mortality_goal is None:
            return None
        return deaths <= self.zero_mortality_goal * (1 + 1e-12)

    @property
    def notes(self) -> list[str]:
        """What someone who acts on the limit should know of the data behind it."""
        old = f"The latest survey is {self.year - (self.survey_year or 0)} years old."
        return self.cautions + [old] * self.has_old_survey

    @property
    def cautions(self) -> list[str]:
        """The notes, but for the survey's age."""
        history, latest, notes = self.history, self.latest_estimate, list(self.remarks)
        if self.limit is None:
            return notes
        given = range(self.year - len(history.removals), self.year)
        used = history.removals[: len(self.removal_years)]
        later = history.removals[len(used) :]
        if self.explanation and self.explanation.fit:
            if later:
                notes.append(
                    f"The removals of {span(given[len(used)], given[-1])}, after the last survey, "
                    "are not used: this rule's limit rests on the population as it was surveyed."
                )
            if not any(used):
                notes.append(self._without_removals(bool(later)))
            if self.explanation.contradicted:
                notes.append(
                    "Warning: the rule's model cannot fit these surveys, and misses them by over "
                    "three standard errors on average. Its intervals are too narrow, and its limit "
                    "may be unsafe. Check the estimates, their CVs and the removals."
                )
        elapsed = self.year - (self.survey_year or self.year)
        since = sum(history.removals[-elapsed:]) if elapsed else 0
        if latest is not None and since > latest:
            notes.append(
                f"Warning: the {since:,.0f} removals since the last survey exceed its estimate of "
                f"{latest:,.0f}. Check the data, and survey again before acting on this limit."
            )
        if history.n_min is not None and latest is not None and history.n_min > latest:
            notes.append("Its N_min is above its estimate. Check them.")
        if not self.exceeded and (history.fishery_deaths or 0) > self.limit:
            notes.append("Its deaths in fisheries alone exceed the limit.")
        if self.recent and self.recent.years and self.year - self.recent.years[-1] > RECENT_YEARS:
            notes.append(f"The removals are known only up to {self.recent.years[-1]}.")
        return notes + self._missing_years()

    def _missing_years(self) -> list[str]:
        years = set(self.recent.years if self.recent else ())
        absent = [each.source for each in self.history.deaths if years.isdisjoint(each.years)]
        lacking = [
            each.source for each in self.history.deaths if set() < years & set(each.years) < years
        ]
        notes = []
        if years and absent:
            notes.append(
                f"No recent year has a figure for {listed(absent, 3)}, so the recent removals "
                "leave out any deaths from that."
            )
        if lacking:
            notes.append(
                f"Some of the recent years have no figure for {listed(lacking, 3)}, and are left "
                "out of its mean. Give 0 for a year with no deaths."
            )
        return notes

    def _without_removals(self, are_later: bool) -> str:
        known = "No removals before the last survey" if are_later else "No past removals"
        if self.explanation and self.explanation.at_capacity:
            effect = "so the rule takes the population to be at carrying capacity"
        else:
            effect = "so its depletion comes from the surveys and the rule's prior alone"
        return f"{known} are known year by year, {effect}. If there were any, give them."

    def to_dict(self) -> dict[str, Any]:
        explanation, recent = self.explanation, self.recent
        facts = {
            "area": self.history.name,
            "limit": self.limit,
            "share_of_abundance": self.share_of_abundance,
            "latest_estimate": self.latest_estimate,
            "survey_years": list(self.survey_years),
            "removal_years": list(self.removal_years),
            "why_zero": explanation.why_zero if explanation else None,
            "notes": self.notes,
            "species": self.history.species or None,
            "verdict": self.verdict,
            "why_undetermined": self.history.undetermined or None,
            "n_min": self.history.n_min,
            "old_survey": self.has_old_survey,
            "recent_removals": recent.mean if recent else None,
            "recent_removals_cv": recent.cv if recent else None,
            "removals_ratio": None if self.ratio == math.inf else self.ratio,
            "exceeded": self.exceeded,
            "exceeded_probability": self.exceeded_probability,
        }
        if self.rule == "pbr":
            facts["zero_mortality_goal"] = self.zero_mortality_goal
            facts["zero_mortality_met"] = self.zero_mortality_met
        if explanation and explanation.fit:
            for name in ESTIMATED:
                columns = (f"{name}_q05", f"{name}_median", f"{name}_q95")
                facts.update(zip(columns, getattr(explanation.fit, name), strict=True))
        return facts
