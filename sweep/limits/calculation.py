"""A rule applied to a real history, one area at a time."""

import dataclasses
import datetime
import functools
import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from sims.rules.base import Observations
from sweep.limits.rule import ChosenRule, choose_rule
from sweep.views.areas import AreaLimit
from sweep.views.text.limits import LimitsPage
from trials.errors import InputError
from trials.reading.history import AreaHistory, History, calendar_year, read_history
from trials.reading.kinds.series import WHOLE_AREA
from trials.reading.stocks import read_stock_histories
from trials.reading.tables import Choices, Source
from trials.reading.tables.record import Read

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

# Settings beyond these are valid, but are most often a slip of the decimal point.
_USUAL_MOST = {
    ("pbr", "recovery_factor"): (1, "is above 1, the most that United States law allows"),
    ("pbr", "assumed_growth_rate"): (0.2, "is far above the usual 0.04, or 0.12 for seals"),
    ("pbr", "percentile"): (0.5, "puts N_min above the estimate; the usual value is 0.2"),
    ("fixed-rate", "rate"): (0.1, "allows over a tenth of the animals a year; 1.7% is 0.017"),
}
_SEED = 1  # of the generator that a user's rule is given


class Limits:
    """One rule's limits for one year. Print it to see them with their grounds.

    Parameters
    ----------
    rule : str
        The rule that was applied. Use `sweep.limit` rather than making `Limits` yourself.
    parameters : dict
        Its settings, with the defaults filled in.
    year : int
        The year that the limits are for.
    areas : list
        Each area's or stock's data and limit.

    Attributes
    ----------
    limit : float
        Animals a year. With several areas, it is the sum of their limits, which has a meaning only
        if they are of one species.
    read : dict
        For each table: its sheet, the heading taken for each column, and what was left out.

    Examples
    --------
    >>> limits = sweep.limit("pbr", "common-dolphin/surveys", recovery_factor=0.53)
    >>> limits.limit, limits.year
    """

    def __init__(
        self, rule: str, parameters: dict[str, Any], year: int, areas: Sequence[AreaLimit]
    ) -> None:
        self.rule = rule
        self.parameters = parameters
        self.year = year
        self.limit = sum(area.limit or 0.0 for area in areas)
        self.read: Read = {}
        self._areas, self._are_stocks = tuple(areas), False

    @functools.cached_property
    def _page(self) -> LimitsPage:
        facts = self.rule, self.parameters, self.year
        return LimitsPage(*facts, self._areas, self.read, self._are_stocks)

    @property
    def areas(self) -> "pd.DataFrame":
        """One row for each area or stock, with its limit, what that rests on, and its deaths."""
        import pandas as pd

        return pd.DataFrame(self._page.rows())

    def to_dict(self) -> dict[str, Any]:
        """Give the limits as plain values, as `sweep limit --json` prints them.

        Returns
        -------
        dict
            The `limit`, `year`, `rule`, `parameters` and `read`, and in `areas` a dict an area.

        Examples
        --------
        >>> sweep.limit("pbr", "common-dolphin/surveys").to_dict()["areas"][0]["limit"]
        """
        return {
            "limit": self.limit,
            "year": self.year,
            "rule": self.rule,
            "parameters": dict(self.parameters),
            "areas": self._page.rows(),
            "read": self.read,
        }

    def plot(self, path: str | os.PathLike[str] | None = None) -> "Figure":
        """Draw each area's data, limit and any fit; or, for many stocks, deaths against limits.

        Parameters
        ----------
        path : str or path, optional
            A file to save the figure in. Its name ends in `.png`, `.svg` or `.pdf`.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> sweep.limit("pbr", "common-dolphin/surveys").plot("limit.png")
        """
        from sweep.views.figures import limits

        figure = limits.draw(self._page)
        if path is not None:
            limits.save(figure, path)
        return figure

    def __float__(self) -> float:
        return self.limit

    def __repr__(self) -> str:
        return self._page.as_text()

    def _repr_html_(self) -> str:
        return self._page.as_html()


def limit(
    rule: str | Callable[..., float],
    surveys: "Source | None" = None,
    removals: "Source | None" = None,
    *,
    stocks: "Source | None" = None,
    year: int | None = None,
    columns: Mapping[str, Any] | None = None,
    **parameters: Any,
) -> Limits:
    """Compute the limit that a rule sets from real data, and set recent deaths beside it.

    Parameters
    ----------
    rule : str or function
        A built-in rule, such as `pbr`, `cla`, `iwc-cla`, `rla` or `fixed-rate`. Your own rule may
        be a function, `file.py:function` or `module:function`.
    surveys : str, path or DataFrame, optional
        A table with `year`, `estimate` and `cv`, and perhaps `area`. It may be a file or a name
        from `sweep.examples()`. An `se`, a `variance`, `lower` and `upper`, or `n_min` may stand in
        for `cv`.
    removals : str, path or DataFrame, optional
        A table with `year` and `removals`, and perhaps `area` and `source`.
    stocks : str, path or DataFrame, optional
        In place of `surveys`, a table with one row a stock: its `estimate` and `cv` or its `n_min`,
        and perhaps its `year`, its yearly `removals` and its own values of the rule's parameters.
    year : int, optional
        The year that the limit is for. By default it is the later of the last survey's year and
        the year after the last removal.
    columns : dict, optional
        Which heading is which column, as in `{"estimate": "N_hat"}`.
    **parameters
        The rule's settings, such as `recovery_factor=0.1`. A stock's own values come before them.

    Returns
    -------
    Limits
        The limit in animals a year, with its grounds.

    Examples
    --------
    >>> limits = sweep.limit("pbr", "common-dolphin/surveys", recovery_factor=0.53)
    >>> print(limits)
    >>> sweep.limit("pbr", stocks="made-up/stocks").areas[["area", "limit", "exceeded"]]
    """
    if isinstance(stocks, int | float):  # a parameter of a user's rule, as it was in release 1
        stocks, parameters["stocks"] = None, stocks
    if isinstance(columns, int | float):
        columns, parameters["columns"] = None, columns
    return compute_limits(rule, surveys, removals, stocks, year, columns, parameters)


def compute_limits(
    rule: str | Callable[..., float],
    surveys: "Source | None",
    removals: "Source | None",
    stocks: "Source | None",
    year: int | None,
    columns: Mapping[str, Any] | None,
    parameters: Mapping[str, Any],
) -> Limits:
    chosen, choices = choose_rule(rule, parameters), Choices(columns)
    if stocks is not None and surveys is not None:
        raise InputError("Give either surveys or stocks, but not both.")
    if stocks is not None:
        history = read_stock_histories(stocks, removals, year, chosen.purpose, choices)
    elif surveys is None and chosen.need({}) != "nothing":
        raise InputError(
            "A limit needs --surveys, a table with year, estimate and cv; "
            "or --stocks, a table with one row a stock."
        )
    elif surveys is None and removals is None:
        year = datetime.date.today().year if year is None else calendar_year(year)
        history = History(year, (AreaHistory(WHOLE_AREA, (), (), (), ()),))
    else:
        history = read_history(
            surveys, removals, year=year, purpose=chosen.purpose, choices=choices
        )
    choices.check_used()
    from_table = {each.name for area in history.areas for each in area.settings}
    areas = []
    for number, area in enumerate(history.areas):
        remarks = _remarks(chosen, area, parameters, from_table)
        try:
            areas.append(_area_limit(chosen, area, history.year, number, remarks))
        except InputError as error:
            if stocks is None:
                place = f", area {area.name!r}" if len(history.areas) > 1 else ""
                raise InputError(f"{chosen.name}, year {history.year}{place}: {error}") from None
            failed = dataclasses.replace(area, undetermined=str(error).splitlines()[0])
            areas.append(_area_limit(chosen, failed, history.year, number, remarks))
    limits = Limits(chosen.name, chosen.parameters, history.year, areas)
    limits.read, limits._are_stocks = history.read, stocks is not None
    return limits


def _remarks(
    rule: ChosenRule, area: AreaHistory, given: Mapping[str, Any], from_table: set[str]
) -> tuple[str, ...]:
    """Where an area's settings are not what the user may think."""
    own = {each.name: each.value for each in area.settings}
    remarks = [
        f"The table gives it no {name}, so {value} is used."
        for name, value in rule.parameters.items()
        if name in from_table and name not in own
    ]
    remarks += [
        f"Its own {name} is used, and not the {given[name]} that was set."
        for name, value in own.items()
        if given.get(name, value) != value
    ]
    if area.n_min is not None and "percentile" in (*given, *own):
        remarks.append("Its N_min is used as it is given, whatever the percentile.")
    for name, value in (rule.parameters | own).items():
        most, why = _USUAL_MOST.get((rule.name, name), (None, ""))
        if most and isinstance(value, int | float) and value > most:
            remarks.append(f"Warning: the {name} of {value:g} {why}. Check it.")
    return tuple(remarks)


def _area_limit(
    rule: ChosenRule, area: AreaHistory, year: int, number: int, remarks: tuple[str, ...]
) -> AreaLimit:
    parameters = rule.parameters | {each.name: each.value for each in area.settings}
    if area.undetermined:
        return AreaLimit(area, year, None, rule.name, parameters)
    years, estimates, cvs = area.survey_years or (year,) * len(area.cvs), area.estimates, area.cvs
    if years and rule.need(parameters) in ("estimate", "minimum"):
        estimate, cv = area.latest() if area.n_min is None else (area.n_min, 0.0)
        years, estimates, cvs = years[-1:], (estimate,), (0.0 if math.isnan(cv) else cv,)
    data = Observations(
        year=year,
        survey_years=np.array(years, np.int64),
        estimates=np.array([estimates], np.float64),
        cvs=np.array(cvs, np.float64),
        removals=np.array([area.removals], np.float64),
        area=number,
        replicates=np.zeros(1, np.int64),
        seed=_SEED,
    )
    explanation = rule.explain(data, area.settings)
    return AreaLimit(area, year, explanation, rule.name, parameters, remarks)
