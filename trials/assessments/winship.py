"""Winship's model: which parameters its options call for, with the papers' priors.

Those are Table 3.5 of Winship (2009) and Table 1 of Winship and Hammond (2009).
"""

import math
from typing import NamedTuple

import numpy as np

from sims.arrays import Floats
from sims.assessment.problem import Label
from sims.assessment.winship.inputs import WinshipStructure
from trials.assessments.data import Tables
from trials.assessments.problem import (
    SHARE,
    Declared,
    Posed,
    fixed,
    flat,
    pose,
    require_reach,
    resolve,
)
from trials.assessments.spec import Projection, WinshipOptions
from trials.assessments.winship_data import Arranged
from trials.reading.document import Mistake
from trials.spec.priors import Prior

_AGE_GROUPS = ("calf", "yearling", "juvenile", "adult", "old")
_RATE = (0.0, math.inf)
_DERIVED = ("growth_rate", "calves_per_female", "abundance_change", "abundance", "bycatch")


class _Species(NamedTuple):
    max_age: int
    old_age: int | None
    maturity_age: Prior


_SPECIES = {
    "harbour-porpoise": _Species(22, None, flat(2, 6)),
    "common-dolphin": _Species(30, 20, flat(3, 13)),
}


def pose_winship(options: WinshipOptions, tables: Tables, projection: Projection) -> Posed:
    species = _SPECIES[options.species]
    max_age = options.max_age or species.max_age
    old_age = options.old_age if "old_age" in options.model_fields_set else species.old_age
    if old_age and old_age > max_age:
        raise Mistake(("old_age",), f"is {old_age}, past max_age, which is {max_age}.")
    arranged = Arranged(options, tables, max_age)
    _check_options(options, tables, len(arranged.areas))
    axes: dict[str, tuple[Label, ...]] = {
        "year": arranged.years,
        "subpopulation": arranged.areas,
        "age_group": _AGE_GROUPS if old_age else _AGE_GROUPS[:-1],
        "fishery": arranged.fisheries,
        "series": arranged.series,
    }
    females, maturity_age = _surveyed_females(arranged), _maturity_age(arranged)
    declared = [
        *_numbers(options, arranged, females),
        Declared("maturity_age", species.maturity_age, maturity_age or max_age / 4),
        Declared("maturity_width", flat(0, 2), 0.8),
        *_births(options),
        *_survival(options, len(axes["age_group"]), max_age),
        *_bycatch(options, arranged, females),
        *_movement(options),
        *_observation(options, arranged, females),
    ]
    resolved = resolve(declared, options.priors, axes)
    if arranged.data.surveys is not None:
        for name in ("initial_females", "female_capacity"):
            require_reach(resolved, name, list(females), "the surveys put the females at")
    if not {"maturity_age"} & set(options.priors):
        require_reach(resolved, "maturity_age", [maturity_age], "the sample matures at")
    derived = (*_DERIVED, *(("carrying_capacity", "final_status") * options.density_dependent))
    return pose(
        WinshipStructure,
        options,
        projection,
        axes,
        resolved,
        arranged.data,
        arranged.observed,
        derived,
        max_age=max_age,
        old_age=old_age,
        calf_abandonment=options.calf_abandonment,
    )


def _check_options(options: WinshipOptions, tables: Tables, subpopulations: int) -> None:
    one = "needs two or more subpopulations. Give the tables an area column."
    conflicts = {
        "removals": (
            "removals" in tables and "fisheries" in tables,
            "and fisheries both give the bycatch. Keep one; `removals: null` drops a table.",
        ),
        "rate_changes": (
            options.rate_changes and "fisheries" not in tables,
            "changes bycatch per unit of effort, so it needs fisheries.",
        ),
        "extra_index_variance": (
            options.extra_index_variance and "index" not in tables,
            "adds to the variance of an index, so it needs index.",
        ),
        "start": (
            options.start == "at-capacity" and not options.density_dependent,
            "is at-capacity, but only a model with density_dependent: true has a capacity.",
        ),
        "dispersal": (options.dispersal != "none" and subpopulations == 1, one),
        "birth_rates": (options.birth_rates == "separate" and subpopulations == 1, one),
    }
    for key, (arises, message) in conflicts.items():
        if arises:
            raise Mistake((key,), message)


def _surveyed_females(arranged: Arranged) -> Floats:
    """By subpopulation, roughly."""
    areas, surveys = len(arranged.areas), arranged.data.surveys
    if surveys is None:
        return np.full(areas, 100_000.0)
    covers = surveys.cover.reshape(len(surveys.cover), -1, areas).sum(1)
    return (surveys.estimate / covers.sum(1)) @ covers / covers.sum(0).clip(1) / 2


def _maturity_age(arranged: Arranged) -> float:
    """The age that best parts the immature from the mature; 0 with no sample."""
    if (sample := arranged.data.maturity) is None or not sample.mature.any():
        return 0.0
    return float(sample.age[np.argmin(np.cumsum(2 * sample.mature - sample.examined))] + 1.25)


def _numbers(options: WinshipOptions, arranged: Arranged, females: Floats) -> list[Declared]:
    removals = arranged.data.removals
    guess = females + (0 if removals is None else removals.sum(0) / 2)
    names = ["initial_females"] * (options.start != "at-capacity")
    names += ["female_capacity"] * options.density_dependent
    return [Declared(name, flat(0, 500_000), guess, axis="subpopulation") for name in names]


def _births(options: WinshipOptions) -> list[Declared]:
    name = "max_birth_rate" if options.density_dependent else "birth_rate"
    axis = "subpopulation" if options.birth_rates == "separate" else ""
    rate = Declared(name, flat(0, 0.5), 0.25, (math.ulp(0), 1), axis)
    return [rate, Declared("density_shape", fixed(1), 1)] if options.density_dependent else [rate]


def _survival(options: WinshipOptions, groups: int, max_age: int) -> list[Declared]:
    mortality = min(1.5 / max_age, 0.3)
    if options.survival == "groups":
        guess = np.exp(-mortality * np.array([2, 1.5, 1, 1, 2])[:groups])
        return [Declared("survival", flat(0, 1), guess, (math.ulp(0), 1), "age_group")]
    guesses = {"alpha1": 0.3, "beta1": 3, "alpha2": mortality / 3, "alpha3": mortality / 10}
    guesses["beta3"] = 3 / max_age
    return [Declared(f"siler_{name}", flat(0, 10), each, _RATE) for name, each in guesses.items()]


def _bycatch(options: WinshipOptions, arranged: Arranged, females: Floats) -> list[Declared]:
    declared = []
    if options.vulnerability == "groups":
        declared += [Declared("vulnerability", flat(0, 10), 1, _RATE, "age_group", ("yearling",))]
    if (effort := arranged.data.effort) is None:
        return declared
    watched, seen = np.zeros((2, *effort.shape))
    if (observers := arranged.data.observed_bycatch) is not None:
        watched.flat[observers.cell] = observers.coverage * effort.flat[observers.cell]
        seen.flat[observers.cell] = observers.bycatch
        declared += [Declared("overdispersion", flat(1e-10, 1e10), 100)]
    exposure = (watched * 2 * females[:, None]).sum((0, 1))
    for fishery, amount in zip(arranged.fisheries, exposure, strict=True):
        if not amount and not {"catchability", f"catchability[{fishery}]"} & set(options.priors):
            raise Mistake(
                ("fisheries",),
                f"has no observed effort in {fishery}, so nothing tells its bycatch. Add "
                f"observer data, or a prior for catchability[{fishery}].",
            )
    blind = 1e-3 / effort.max((0, 1)).clip(1e-9)
    guess = np.divide(seen.sum((0, 1)) + 0.5, exposure, out=blind, where=exposure > 0)
    return [*declared, Declared("catchability", flat(0, 1), guess, _RATE, "fishery")]


def _movement(options: WinshipOptions) -> list[Declared]:
    if options.dispersal == "rising":
        return [
            Declared("dispersal", flat(0, 0.2), 0.02, SHARE, "subpopulation"),
            Declared("dispersal_increase", flat(0, 1), 0.002, SHARE, "subpopulation"),
        ]
    constant = Declared("dispersal", flat(0, 1), 0.03, SHARE, "subpopulation")
    return [constant] if options.dispersal == "constant" else []


def _observation(options: WinshipOptions, arranged: Arranged, females: Floats) -> list[Declared]:
    """The papers give no priors for these, so they are ours."""
    declared = []
    if (index := arranged.data.index) is not None:
        ratios = index.estimate / (index.cover @ np.tile(2 * females, len(arranged.years)))
        guess = np.bincount(index.series, ratios) / np.bincount(index.series)
        prior = Prior(low=1e-15, high=1e6, log=True)
        declared.append(Declared("index_scale", prior, guess, axis="series"))
        if options.extra_index_variance:
            declared.append(Declared("index_extra_cv", flat(0, 2), 0.2, _RATE, "series"))
    if options.age_likelihood == "dirichlet-multinomial":
        declared.append(Declared("age_overdispersion", Prior(low=1, high=1e5, log=True), 100))
    return declared
