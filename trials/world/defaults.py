"""From the parameters that a cell was given to all of them, checking that they fit together."""

import dataclasses
import functools

import numpy as np

from sims.doubts import Doubt, Real, picker
from sims.operating.draws import Draws
from sims.operating.life_history import LifeHistory, make_life_history, maturity_curve
from sims.operating.past import Past, past_of
from sims.operating.productivity import productivity_curve
from trials.errors import Conflict, count
from trials.spec.parameters import (
    BY_SUBPOPULATION,
    DEFAULTS,
    FALLBACKS,
    LIFE_HISTORY,
    MAX_AGES,
    MIXINGS,
)
from trials.spec.species import presets
from trials.world.inputs import Inputs
from trials.world.start import Values, settle_start

_SET_BY_POSTERIOR = (
    *LIFE_HISTORY[:-1],
    *BY_SUBPOPULATION,
    "max_growth_rate",
    "density_shape",
    "mnpl",
    "surveys",
    "removals",
)
_GROWTH = ("max_growth_rate", *LIFE_HISTORY, "species", "two_sexes")
_ASSUMED_LIFE = "the harbour porpoise's life history, which is assumed when no species is set,"
PROBE = picker(0, range(2000))  # draws by which to judge a distribution before any cell runs
_MOST_OUT_OF_REACH = 0.05  # the share of draws that may ask for more growth than can be had


def complete(given: Values, inputs: Inputs) -> Values:
    """Every parameter's value, with a tuple for those that go by subpopulation.

    One that is drawn stands at its median, and what is worked out from it follows that.
    """
    given = {name: value for name, value in given.items() if value is not None}
    preset = presets()[given.get("species", DEFAULTS["species"])]
    values: Values = DEFAULTS | FALLBACKS | preset | given
    drawn = {name: value.median for name, value in given.items() if type(value) is Doubt}
    values |= drawn
    if given.get("female_vulnerability", 1) != 1 and not values["two_sexes"]:
        raise Conflict(
            ("female_vulnerability", "two_sexes"),
            "female_vulnerability needs a population with two sexes. Set two_sexes: true.",
        )
    if values["earlier_surveys"] and (values["surveys"] or values["posterior"]):
        raise Conflict(
            ("earlier_surveys", "surveys", "posterior"),
            "earlier_surveys are simulated, and the trial has real ones. Remove one of the two.",
        )
    if draws := inputs.draws(values["posterior"], values["posterior_scenario"]):
        _take_from_posterior(values, given, draws)
        _fit_structure(values, given, len(values["carrying_capacity"]))
        return values
    if values["posterior_scenario"]:
        raise Conflict(("posterior_scenario",), "there is no posterior to take it from.")
    life = life_history(values)
    whose = "this life history" if given.keys() & {"species", "survival"} else _ASSUMED_LIFE
    _check_growth(
        life, values["max_growth_rate"], values["birth_rate_cap"], values["two_sexes"], whose
    )
    if values["mnpl"]:
        values["density_shape"] = _shape_for(life, values["max_growth_rate"], values["mnpl"])
    if drawn:
        _check_tails(values | given, life, values["max_growth_rate"])
    history = inputs.history(values["surveys"], values["removals"])
    _fit_structure(values, given, _subpopulations(given, len(history.areas) if history else 1))
    if history or values["initial_abundance"] or min(life.vulnerability) < 1e-6:
        settle_start(values, given, central_past(values), history)
    return values


def life_history(values: Values) -> LifeHistory:
    return _life_history(*(values[name] for name in LIFE_HISTORY[:-1]))


def life_with_room(reals: Values) -> LifeHistory:
    """Where maturity is drawn, a life history whose plus group is old enough for every draw."""
    drawn = {name: reals[name] for name in LIFE_HISTORY[1:3] if isinstance(reals[name], Doubt)}
    point = "highest" if reals["plus_group"] else "median"
    return life_history(reals | {name: getattr(each, point) for name, each in drawn.items()})


def central_past(values: Values) -> Past:
    return past_of(life_history(values), values["max_growth_rate"], values["density_shape"])


@functools.lru_cache(maxsize=4096)
def _life_history(
    survival: tuple[float, ...],
    maturity_age: float,
    maturity_width: float,
    vulnerability: tuple[float, ...],
    plus_group: bool,
) -> LifeHistory:
    if not any(vulnerability):
        raise Conflict(
            ("vulnerability",), "no age is vulnerable. Give at least one a value above 0."
        )
    if plus_group and survival[-1] >= 1:
        raise Conflict(
            ("survival", "plus_group"), "a plus group that survives at 1 never dies. Lower it."
        )
    if not plus_group and len(vulnerability) > len(survival):
        raise Conflict(
            ("vulnerability", "survival", "plus_group", "species"),
            f"vulnerability has {len(vulnerability)} ages, but survival only {len(survival)}. "
            "Shorten one, lengthen the other, or set plus_group: true.",
        )
    if not plus_group and maturity_age + 1 > len(survival) - 1:
        raise Conflict(
            ("survival", "maturity_age", "plus_group", "species"),
            f"survival lists ages 0 to {len(survival) - 1}, so animals that mature at "
            f"{maturity_age:g} die before they give birth. List every age, or set "
            "plus_group: true to carry the last survival rate on.",
        )
    life = make_life_history(survival, maturity_age, maturity_width, vulnerability, plus_group)
    if len(life.survival) > MAX_AGES:
        raise Conflict(("maturity_width",), f"the limit is {MAX_AGES} ages. Narrow the curve.")
    return life


@functools.lru_cache(maxsize=4096)
def _check_growth(
    life: LifeHistory, growth: float, cap: float, two_sexes: bool, whose: str
) -> None:
    needed = life.birth_rate_for(growth)
    if two_sexes and 0.5 < needed <= cap:
        raise Conflict(
            ("two_sexes", *_GROWTH),
            f"with two_sexes a female has at most one calf a year, but a max_growth_rate of "
            f"{growth:g} needs {2 * needed:.3g}. This life history can reach "
            f"{np.floor(life.growth_at(0.5) * 1e4) / 1e4:g}. Lower max_growth_rate or "
            "maturity_age, or raise survival.",
        )
    if needed <= cap:
        return
    fastest = np.floor(life.growth_at(cap) * 1e4) / 1e4
    reach = f"It can reach {fastest:g}" if fastest else "It cannot grow at all"
    advice = "raise survival or birth_rate_cap" if needed <= 1 else "raise survival"
    raise Conflict(
        _GROWTH,
        f"{whose} cannot reach a max_growth_rate of {growth:g}, which needs {needed:.3g} "
        f"calves a year per mature animal when birth_rate_cap is {cap:g}. "
        f"{reach}. Lower max_growth_rate or maturity_age, or {advice}.",
    )


def _check_tails(reals: Values, life: LifeHistory, growth: float) -> None:
    if (share := share_out_of_reach(reals)) > _MOST_OUT_OF_REACH:
        raise Conflict(
            tuple(sorted(_GROWTH, key=lambda name: not isinstance(reals[name], Doubt))),
            f"in {share:.0%} of the draws the life history cannot reach its max_growth_rate. "
            "Narrow the distribution with low and high, or raise survival or birth_rate_cap.",
        )
    if isinstance(reals["mnpl"], Doubt):
        for share in (_MOST_OUT_OF_REACH, 1 - _MOST_OUT_OF_REACH):
            _shape_for(life, growth, float(reals["mnpl"].quantile(share)))


def share_out_of_reach(reals: Values) -> float:
    """The share of replicates in which the cap on births keeps growth below max_growth_rate."""
    names = "maturity_age", "maturity_width", "max_growth_rate", "birth_rate_cap", "two_sexes"
    return _share_out_of_reach(life_with_room(reals), *(reals[name] for name in names))


@functools.lru_cache(maxsize=4096)
def _share_out_of_reach(
    life: LifeHistory, age: Real, width: Real, growth: Real, cap: Real, two_sexes: bool
) -> float:
    maturity = maturity_curve(len(life.survival), PROBE(age), PROBE(width))
    needed = dataclasses.replace(life, maturity=maturity).birth_rate_for(PROBE(growth))
    return float(np.mean(needed > np.minimum(PROBE(cap), 0.5 if two_sexes else 1)))


_productivity_curve = functools.lru_cache(maxsize=256)(productivity_curve)


def _shape_for(life: LifeHistory, growth: float, level: float) -> float:
    levels, shapes = _productivity_curve(life, growth)
    if not len(levels) or not levels[0] <= level <= levels[-1]:
        raise Conflict(
            ("mnpl", *_GROWTH),
            f"no density_shape gives this life history an mnpl of {level:g}. Set density_shape.",
        )
    return float(np.exp(np.interp(level, levels, np.log(shapes))))


def _take_from_posterior(values: Values, given: Values, draws: Draws) -> None:
    """What differs by draw is shown as its median, or left empty."""
    for name in _SET_BY_POSTERIOR:
        if name in given:
            raise Conflict(
                (name, "posterior"), f"the posterior sets {name}. Remove one of the two."
            )
    values |= dict.fromkeys(_SET_BY_POSTERIOR) | _medians(draws)


@functools.lru_cache(maxsize=16)
def _medians(draws: Draws) -> Values:
    by_draw = (
        draws.carrying_capacity,
        draws.animals.sum(-1) / draws.carrying_capacity,
        draws.dispersal,
    )
    medians = [tuple(np.median(each, axis=0).tolist()) for each in by_draw]
    return dict(zip(BY_SUBPOPULATION[:3], medians, strict=True)) | {
        "density_shape": float(draws.density_shape),
        "history_years": draws.removals.shape[-1],
        "plus_group": False,
    }


def _subpopulations(given: Values, areas: int) -> int:
    """One for each entry of K, or else of the abundance, or else for each area of the data."""
    sizes = [given[name] for name in ("carrying_capacity", "initial_abundance") if name in given]
    counts = [len(each) if isinstance(each, tuple) else 1 for each in sizes]
    if len(set(counts)) > 1:
        raise Conflict(
            ("initial_abundance", "carrying_capacity"),
            f"initial_abundance has {count(counts[1], 'value')}, but carrying_capacity has "
            f"{counts[0]}. Give each one value for each subpopulation.",
        )
    return counts[0] if counts else areas


def _fit_structure(values: Values, given: Values, subpopulations: int) -> None:
    by_abundance = "initial_abundance" in given and "carrying_capacity" not in given
    size = "initial_abundance" if by_abundance else "carrying_capacity"
    counted = f"{size} makes {count(subpopulations, 'subpopulation')}"
    for name in BY_SUBPOPULATION:
        if values[name] is None:
            continue
        if not isinstance(values[name], tuple):
            values[name] = (values[name],) * subpopulations
        elif len(values[name]) != subpopulations:
            raise Conflict(
                (name, size),
                f"{name} has {count(len(values[name]), 'value')}, but {counted}. Give one value "
                "for each. To try several values in turn, put them under grid or vary.",
            )
    for name in MIXINGS:
        matrix = values[name] = values[name] or identity(subpopulations)
        if len(matrix) != subpopulations:
            raise Conflict(
                (name, size),
                f"{name} has {count(len(matrix), 'row')}, but {counted}. Give one row for each.",
            )
        if name in given and len(set(map(len, matrix))) > 1:
            raise Conflict((name,), "its rows differ in length. Give each one value for each area.")
    surveyed, fished = (len(values[name][0]) for name in MIXINGS)
    if surveyed != fished:
        raise Conflict(
            MIXINGS,
            f"survey_mixing has {count(surveyed, 'area')} (columns) and bycatch_mixing has "
            f"{fished}. Give both the same areas; one left out has an area per subpopulation.",
        )
    if values["posterior"] and surveyed != subpopulations:
        raise Conflict(MIXINGS, "the posterior's surveys need one area for each subpopulation.")


@functools.cache
def identity(size: int) -> tuple[tuple[float, ...], ...]:
    return tuple(map(tuple, np.eye(size).tolist()))
