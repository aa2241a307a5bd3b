"""A cell's start in plain sentences: each figure, and whether it was given, derived or assumed."""

import math
from typing import Any

import numpy as np

from sims.doubts import Doubt
from sims.operating.origin import history, levels, past_for
from sims.operating.settings import Origin
from trials.reading.history import RECENT_YEARS, History
from trials.spec.parameters import LIFE_HISTORY
from trials.world.arguments import build_world
from trials.world.defaults import PROBE, central_past
from trials.world.inputs import Inputs
from trials.world.start import Values, central_levels, origin_of

_MOST_LISTED = 6  # subpopulations or areas in one sentence
_TAILS = (0.05, 0.95)
_SPREAD = " In 90% of replicates it is between {} and {}."
_SPREADS = " The 5% points over replicates are {}, and the 95% points {}."

Fact = dict[str, Any]


def describe_start(values: Values, given: Values, inputs: Inputs) -> dict[str, Any]:
    """The names of the `areas`, if there are tables, and the `facts`."""
    given = {name: value for name, value in given.items() if value is not None}
    data = inputs.history(values["surveys"], values["removals"])
    facts = [
        *_levels(values, given, data, inputs),
        _first_year(values, given, data),
        *_future_surveys(values, given),
        _past_removals(values, given, data),
        _recent_removals(data),
    ]
    if (data or values["initial_abundance"]) and not values["posterior"]:
        facts += [_species(values, given), _growth(values, given)]
    return {"areas": [area.name for area in data.areas] if data else [], "facts": facts}


def describe_doubt(doubt: Doubt) -> str:
    opening = f"{doubt.name} is drawn for each replicate"
    if doubt.sd is None:
        scale = " on the log scale" if doubt.log else ""
        return f"{opening}, evenly{scale} between {_figure(doubt.low)} and {_figure(doubt.high)}."
    low, high = (_figure(doubt.quantile(share)) for share in _TAILS)
    return (
        f"{opening} from a {'log-' * doubt.log}normal distribution, with a median of "
        f"{_figure(doubt.median)} and 90% of its draws between {low} and {high}."
    )


def listed(numbers: Any, write: Any = "{:,.0f}".format) -> str:
    """One figure for each subpopulation or area, or their range if there are many."""
    words = list(map(write, numbers))
    if len(set(words)) == 1:
        return words[0]
    if len(words) > _MOST_LISTED:
        return f"{write(min(numbers))} to {write(max(numbers))}"
    return f"{', '.join(words[:-1])} and {words[-1]}"


def percent(share: float) -> str:
    return f"{100 * share:.2g}%" if share < 0.1 else f"{share:.0%}"


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.3g}"


def _fact(name: str, value: Any, origin: str, sentence: str) -> Fact:
    if value is not None and np.ndim(value):
        value = [float(each) for each in value] if len(value) > 1 else float(value[0])
    return {"name": name, "value": value, "origin": origin, "sentence": sentence}


def _levels(values: Values, given: Values, data: History | None, inputs: Inputs) -> list[Fact]:
    capacity, status = np.array(values["carrying_capacity"]), np.array(values["initial_status"])
    spreads: list[Any] = [None] * 3
    if draws := inputs.draws(values["posterior"], values["posterior_scenario"]):
        reasons = [("derived", "the median of the assessment's draws")] * 3
        capacities, animals = draws.carrying_capacity.T, draws.animals.sum(axis=-1).T
        spreads, abundance = [capacities, animals / capacities, animals], np.median(animals, axis=1)
    else:
        origin, abundance = origin_of(values, given, data), capacity * status
        reasons = _reasons(origin, given)
        if origin.anchors or any(isinstance(each, Doubt) for each in given.values()):
            past = past_for(build_world(given, inputs).population, PROBE)
            found = levels(origin, past, PROBE)
            pairs = [np.broadcast_arrays(each.capacity, each.status, [0])[:2] for each in found]
            spreads = [[k for k, _ in pairs], [s for _, s in pairs], [k * s for k, s in pairs]]
    each_one = " in each subpopulation" if len(capacity) > 1 else ""
    lines: list[tuple[str, Any, str, Any]] = [
        ("carrying_capacity", capacity, "Carrying capacity is {} animals", "{:,.0f}".format),
        ("initial_status", status, "The population starts at {} of carrying capacity", percent),
        ("initial_abundance", abundance, "It starts with {} animals", "{:,.0f}".format),
    ]
    facts = []
    for (name, value, clause, write), (source, why), spread in zip(
        lines, reasons, spreads, strict=True
    ):
        place = each_one if len(set(map(write, value))) == 1 else " by subpopulation"
        sentence = f"{clause.format(listed(value, write))}{place}, {why}."
        if spread is not None:
            low, high = np.transpose([np.quantile(each, _TAILS) for each in spread])
            if (ends := (listed(low, write), listed(high, write)))[0] != ends[1]:
                sentence += (_SPREADS if len(value) > 1 else _SPREAD).format(*ends)
        facts.append(_fact(name, value, source, sentence))
    return facts


def _reasons(origin: Origin, given: Values) -> list[tuple[str, str]]:
    """Where K, the status and the abundance each come from."""
    count = "the starting abundance" if origin.abundance else "the latest survey"
    if origin.capacity:
        capacity = "assumed", "which is assumed"
    elif not (origin.abundance or origin.anchors):
        capacity = "derived", "from which the real removals lead to the starting status"
    elif origin.status:
        capacity = "derived", f"worked out from {count} and the starting status"
    else:
        capacity = "derived", f"from which the real removals lead to {count}"
    if origin.status:
        status = "assumed", "which is assumed: set initial_status if it may be depleted"
    elif origin.removals and not (origin.abundance and origin.capacity):
        status = "derived", "which is what the real removals leave, if there were no others"
    else:
        status = "derived", f"worked out from {count} and the carrying capacity"
    if not origin.anchors:
        abundance = "derived", "worked out from the carrying capacity and the status"
    elif origin.capacity and origin.removals:
        abundance = "derived", "which is what the real removals leave"
    elif origin.removals and not origin.status and any(each.years_ago for each in origin.anchors):
        abundance = "derived", "from the latest survey and the removals since"
    else:
        abundance = "derived", "from the latest survey"
    if origin.anchors:
        drawn = any(isinstance(each.error, Doubt) for each in origin.anchors)
        how = "drawn with" if drawn else "with no allowance for"
        abundance = "derived", f"{abundance[1]}, {how} the survey's error"
    names = "carrying_capacity", "initial_status", "initial_abundance"
    return [
        _as_given(given[name]) if name in given else reason
        for name, reason in zip(names, (capacity, status, abundance), strict=True)
    ]


def _as_given(value: Any) -> tuple[str, str]:
    return "given", "the median of its distribution" if isinstance(value, Doubt) else "as given"


def _species(values: Values, given: Values) -> Fact:
    own = [name for name in LIFE_HISTORY if name in given]
    if {"survival", "maturity_age"} <= {*own}:
        return _fact("species", given.get("species"), "given", "The life history is as given.")
    sentence = f"The life history is that of the {values['species'].replace('-', ' ')}"
    sentence += f", apart from {listed(own, str)}" if own else ""
    if "species" in given:
        return _fact("species", values["species"], "given", f"{sentence}, as given.")
    sentence += ", which is assumed: set species if these are other animals."
    return _fact("species", values["species"], "assumed", sentence)


def _growth(values: Values, given: Values) -> Fact:
    name = "max_growth_rate"
    source, why = _as_given(given[name]) if name in given else ("assumed", "which is assumed")
    sentence = f"The population can grow by at most {100 * values[name]:.3g}% a year, {why}."
    return _fact(name, values[name], source, sentence)


def _first_year(values: Values, given: Values, data: History | None) -> Fact:
    year = values["first_year"]
    if "first_year" in given:
        return _fact("first_year", year, "given", f"The first year is {year}, as given.")
    if data:
        sentence = f"The first year is {year}, for which the tables would set a limit."
        return _fact("first_year", year, "derived", sentence)
    return _fact("first_year", None, "assumed", "Years are counted from 0, with no calendar.")


def _future_surveys(values: Values, given: Values) -> list[Fact]:
    reported, multiple = values["survey_cv"], values["survey_cv_bias"]
    (source, why), (true_source, true_why) = (
        _as_given(given[name]) if name in given else ("assumed", "which is assumed")
        for name in ("survey_cv", "survey_cv_bias")
    )
    times = "the same as" if multiple == 1 else f"{multiple:.3g} times"
    return [
        _fact(
            "survey_cv",
            reported,
            source,
            f"Future surveys report a CV of {reported:.3g}, {why}.",
        ),
        _fact(
            "true_survey_cv",
            reported * multiple,
            true_source,
            f"Their true CV is {reported * multiple:.3g}, {times} what they report, {true_why}.",
        ),
    ]


def _past_removals(values: Values, given: Values, data: History | None) -> Fact:
    years, bias = values["history_years"], values["history_bias"]
    if values["posterior"]:
        sentence = f"The removals of the last {years} years are those of the assessment's draws."
        return _fact("past_removals", None, "derived", sentence)
    if not (data and values["removals"]):
        if not years:
            sentence = "No past removals are assumed, and the rule is told of none."
        else:
            told = "is not told of them" if data else "is told of them"
            told += "" if data or bias == 1 else f", divided by {bias:.3g}"
            sentence = (
                f"Constant removals over {years} years are assumed to have led to the start, "
                f"and the rule {told}."
            )
        return _fact("past_removals", None, "assumed", sentence)
    table, true = total_removals(values, given, data)
    sentence = f"The rule is told of {table:,.0f} real removals over {years} years."
    if math.isclose(true, table, rel_tol=0.01):
        return _fact("past_removals", table, "given", sentence)
    sentence += f" The true number is taken to be {true:,.0f}, which leads to the starting status."
    return _fact("past_removals", true, "derived", sentence)


def total_removals(values: Values, given: Values, data: History) -> tuple[float, float]:
    """Those of the table, and those that the start takes to be true."""
    past = central_past(values)
    found = central_levels(origin_of(values, given, data), past)
    true = sum(float(each.capacity * history(each, 0, past)[0].sum()) for each in found)
    return sum(sum(area.removals) for area in data.areas), true


def _recent_removals(data: History | None) -> Fact:
    if not (data and all(area.removals for area in data.areas)):
        return _fact("recent_removals", None, "assumed", "Recent removals are not known.")
    means = [np.mean(area.removals[-RECENT_YEARS:]) for area in data.areas]
    years = min(max(len(area.removals) for area in data.areas), RECENT_YEARS)
    place = ", by area" if len(means) > 1 else ""
    when = f"a year over the last {years} years" if years > 1 else "in the last year"
    sentence = f"Removals were {listed(means, _figure)} animals {when}{place}."
    return _fact("recent_removals", means, "derived", sentence)
