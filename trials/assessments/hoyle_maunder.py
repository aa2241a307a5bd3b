"""Hoyle and Maunder's model: its data as arrays, and its parameters with their Table 1 priors."""

import numbers
from typing import Any

import numpy as np

from sims.arrays import Floats
from sims.assessment.hoyle_maunder.inputs import Kill, StageData, StageStructure, SurveyCounts
from sims.assessment.problem import Label
from trials.assessments import data
from trials.assessments.data import Observed, Tables
from trials.assessments.problem import (
    ANY,
    POSITIVE,
    SHARE,
    Declared,
    Posed,
    fixed,
    flat,
    pose,
    require_reach,
    resolve,
)
from trials.assessments.spec import HoyleMaunderOptions, Projection
from trials.errors import InputError, suggestion
from trials.reading.document import Mistake
from trials.reading.tables import Table
from trials.spec.priors import Prior

_DEVIATE_REACH = 10  # standard deviations: as good as the paper's lack of bounds
_DERIVED = ("growth_rate", "carrying_capacity", "final_status", "abundance_change")


def pose_hoyle_maunder(
    options: HoyleMaunderOptions, tables: Tables, projection: Projection
) -> Posed:
    _check_options(options, tables)
    years = data.modelled_years(options, tables)
    arrays: dict[str, Any] = {
        "removals": data.removals_by_year(tables["removals"], years, ())[:, 0],
        "density_weights": _density_weights(options),
    }
    observed = {}
    if "surveys" in tables:
        year, estimate, cv = (tables["surveys"][name] for name in ("year", "estimate", "cv"))
        arrays["surveys"] = SurveyCounts(
            np.array(year) - years[0], np.array(estimate), np.array(cv)
        )
        observed["surveys"] = Observed([""] * len(year), year, estimate, cv)
    for key in ("kill_by_age", "kill_by_stage"):
        if key in tables:
            aged = arrays["kill_by_age"].year if "kill_by_age" in arrays else ()
            arrays[key] = _kill(tables[key], options, years[0], aged)
            observed[key] = _kill_points(arrays[key], options, years[0])
    axes: dict[str, tuple[Label, ...]] = {
        "year": years,
        "subpopulation": ("",),
        "cohort": years[1:],
        "stage": options.stages,
        "from_stage": options.stages[:-1],
    }
    surveyed = np.median(tables["surveys"]["estimate"]) if "surveys" in tables else 0
    capacity = (surveyed + 0.8 * arrays["removals"].sum()) * arrays["density_weights"].mean()
    resolved = resolve(_declare(options, capacity), options.priors, axes)
    least = surveyed * arrays["density_weights"].min()
    require_reach(resolved, "capacity", [least], "the surveys put the population at")
    full = _fully_vulnerable(options)
    return pose(
        StageStructure,
        options,
        projection,
        axes,
        resolved,
        StageData(**arrays),
        observed,
        _DERIVED,
        max_age=options.max_age,
        plus_group=options.plus_group,
        maturity_age=options.maturity_age,
        recruitment_sd=options.recruitment_sd,
        fully_vulnerable=tuple(stage in full for stage in options.stages),
    )


def _check_options(options: HoyleMaunderOptions, tables: Tables) -> None:
    if "removals" not in tables:
        raise Mistake(("removals",), "is missing. This model needs the kill in each year.")
    for table in tables.values():
        if "area" in table and len(set(table["area"])) > 1:
            raise InputError(
                f"{table.source} has several areas, but this model has one. Add them up."
            )
    if len(data.distinct(options.stages)) < len(options.stages):
        raise Mistake(("stages",), "names a stage twice.")
    if options.maturity_age > options.max_age:
        raise Mistake(("maturity_age",), f"is past max_age, which is {options.max_age}.")
    for key in ("fully_vulnerable", "density_weights"):
        for stage in getattr(options, key):
            if stage not in options.stages:
                advice = suggestion(stage, options.stages)
                raise Mistake((key,), f"has {stage!r}, which is not in stages.{advice}")
    if options.vulnerability == "shared" and set(options.fully_vulnerable) == set(options.stages):
        raise Mistake(("fully_vulnerable",), "has every stage. Set vulnerability: equal.")


def _fully_vulnerable(options: HoyleMaunderOptions) -> tuple[str, ...]:
    return options.fully_vulnerable or options.stages[-1:]


def _density_weights(options: HoyleMaunderOptions) -> Floats:
    """(stages, ages). A list runs on with its last value."""
    ages = options.max_age + 1
    weights = np.ones((len(options.stages), ages))
    for stage, given in options.density_weights.items():
        row = list(given) if isinstance(given, list | tuple) else [given]
        if not 0 < len(row) <= ages or not all(
            isinstance(each, numbers.Real) and 0 <= float(each) <= 1e6 for each in row
        ):
            raise Mistake(
                ("density_weights", stage),
                f"should be a number from 0, or a list of them for up to {ages} ages.",
            )
        weights[options.stages.index(stage)] = row + row[-1:] * (ages - len(row))
    if not weights.any():
        raise Mistake(("density_weights",), "are all 0. Give some stage a weight.")
    return weights


def _kill(table: Table, options: HoyleMaunderOptions, first_year: int, aged: Any) -> Kill:
    """Years in `aged` are left out, since their animals are already counted by age and stage."""
    stage = data.positions(table, "stage", options.stages, "stages")
    years, sample = np.unique(np.array(table["year"]) - first_year, return_inverse=True)
    if "age" in table:
        if not options.plus_group:
            data.check_ages(table, ("count",), options.max_age)
        for row in np.flatnonzero(table.columns.get(data.AND_OLDER, ())).tolist():
            if not options.plus_group or table["age"][row] < options.max_age:
                raise InputError(
                    f"{table.where(row, 'age')}: this model has one plus group, at max_age. "
                    f"Set max_age to {table['age'][row]}, and plus_group to true."
                )
        age = np.minimum(table["age"], options.max_age)
        if options.plus_group:
            stage = np.where(age == options.max_age, len(options.stages) - 1, stage)
        for row in np.flatnonzero((stage > age + 1) & (np.array(table["count"]) > 0))[:1]:
            raise InputError(
                f"{table.where(row, 'stage')}: no animal can be {table['stage'][row]} at age "
                f"{age[row]}: it is born in one of the first two stages, and moves on by at most "
                "one a year. Correct the row, or merge stages."
            )
        counts = np.zeros((len(years), len(options.stages), options.max_age + 1))
        np.add.at(counts, (sample, stage, age), table["count"])
    else:
        counts = np.zeros((len(years), len(options.stages)))
        np.add.at(counts, (sample, stage), table["count"])
    used = counts.reshape(len(years), -1).any(1) & ~np.isin(years, aged)
    if not used.any():
        raise InputError(f"{table.source} counts no animals that kill_by_age does not. Drop it.")
    return Kill(years[used], counts[used])


def _kill_points(kill: Kill, options: HoyleMaunderOptions, first_year: int) -> Observed:
    """Each stage's share by year; or, with ages, each year's ages with the stages pooled."""
    years = (kill.year + first_year).tolist()
    if kill.counts.ndim == 2:
        shares = kill.counts / kill.counts.sum(1, keepdims=True)
        return Observed(
            options.stages * len(years), np.repeat(years, len(options.stages)), shares.ravel()
        )
    shares = kill.counts.sum(1) / kill.counts.sum((1, 2))[:, None]
    ages = range(options.max_age + 1)
    return Observed(
        [str(year) for year in years for _ in ages], [*ages] * len(years), shares.ravel()
    )


def _declare(options: HoyleMaunderOptions, capacity: float) -> list[Declared]:
    moves = len(options.stages) - 1
    ages = (np.arange(moves) / max(moves - 1, 1)) ** 1.5 * options.maturity_age + 0.3
    declared = [
        Declared("mortality", Prior(low=0, high=0.1, mean=0.04, sd=0.2), 0.04, (POSITIVE[0], 1)),
        Declared("capacity", flat(0, 1e8), capacity),
        Declared("max_fecundity", flat(0, 0.5), 0.08),
        Declared("density_shape", Prior(low=0.2, high=15, mean=2, sd=1), 2),
        Declared("second_stage_births", flat(0, 1), 0.2, SHARE),
        Declared("transition_width", flat(0.001, 10), 4, axis="from_stage"),
        Declared("transition_age", flat(-1, 30), ages, ANY, "from_stage"),
        Declared("transition_limit", flat(0, 1), 0.9, SHARE, "from_stage"),
        Declared("survey_bias", fixed(1), 1),
        Declared("survey_cv_bias", fixed(1), 1),
    ]
    if options.vulnerability == "shared":
        declared += [Declared("vulnerability", flat(0, 1), 0.7, SHARE)]
    elif options.vulnerability != "equal":
        full = _fully_vulnerable(options)
        declared += [Declared("vulnerability", flat(0, 1), 0.7, SHARE, "stage", full)]
    if options.vulnerability == "logistic":
        declared += [
            Declared("vulnerability_width", flat(0.1, 10), 5, axis="stage"),
            Declared("vulnerability_age", flat(-5, 35), -3, ANY, "stage"),
        ]
    if sd := options.recruitment_sd:
        prior = Prior(low=-_DEVIATE_REACH * sd, high=_DEVIATE_REACH * sd, mean=0, sd=sd)
        declared += [Declared("recruitment_deviate", prior, 0, ANY, "cohort")]
    return declared
