"""What trials take for granted, and what in them deserves a warning, without running any cell."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from sims.doubts import Doubt, lowest
from sims.rules.base import LEAST_FITTED_CV
from trials.spec.parameters import DEFAULTS, FILES
from trials.spec.procedures import RULES
from trials.study.cells import Cells, points
from trials.study.checks import SIZES, START
from trials.study.study import Scenario, Study, label_of
from trials.world import cautions
from trials.world.defaults import complete
from trials.world.description import describe_doubt, describe_start
from trials.world.start import Values

MOST_STARTS = 12
_MOST_LOOKED_AT = 300  # worlds, for the starts and for each kind of warning
_MOST_OF_A_KIND = 3  # warnings
_SHARPEST = 625  # likelihood_weight over survey_cv², at which fits were still found accurate
_ERRORS = ("survey_cv", "survey_cv_bias")
_WITHOUT_TABLES = (*SIZES, "history_years", "history_bias", "posterior", "posterior_scenario")

# Each finds one kind of warning in a world, which only these parameters can alter.
_WATCHES: dict[Callable[..., list[str]], tuple[str, ...]] = {
    cautions.unexplained_surveys: START,
    cautions.missing_removals: START,
    cautions.unused_inputs: (*START, "first_year"),
    cautions.draws_out_of_reach: START,
    cautions.unbalanced_dispersal: (*START, "dispersal"),
    cautions.precise_future_surveys: (*_ERRORS, *FILES, "posterior_scenario"),
    cautions.few_of_one_sex: START,
}


def assumptions(study: Study) -> dict[str, Any]:
    """The distinct starts with their facts, the doubts, and the warnings, as data for JSON.

    `starts` stops at `MOST_STARTS`, and `more_starts` says whether there may be others. `real` says
    whether any cell starts from data or from a number of animals.
    """
    cells = Cells(study)
    starts: dict[str, dict[str, Any]] = {}
    layers = (study.base, study.grid, study.uncertain, *(each.changes for each in study.scenarios))
    counted = any("initial_abundance" in each for each in layers)
    names = START if study.inputs.histories or counted else _WITHOUT_TABLES
    worlds = list(_worlds(cells, (*names, *_ERRORS, "first_year")))
    for label, values, given in worlds:
        described = describe_start(values, given, study.inputs)
        starts.setdefault(repr(described), {"label": label, **described})
        if len(starts) > MOST_STARTS:
            break
    of_posteriors = (each for draws in study.inputs.posteriors.values() for each in draws.warnings)
    return {
        "starts": list(starts.values())[:MOST_STARTS],
        "more_starts": len(starts) > MOST_STARTS or len(worlds) > _MOST_LOOKED_AT // 2,
        "real": bool(study.inputs.histories or study.inputs.posteriors or counted),
        "uncertain": [
            {"name": name, "sentence": describe_doubt(doubt)}
            for name, doubt in study.uncertain.items()
        ],
        "warnings": [
            *dict.fromkeys(of_posteriors),
            *_of_worlds(cells),
            *_of_the_file(cells),
            *_of_sharp_fits(study),
        ],
    }


def _worlds(cells: Cells, names: tuple[str, ...]) -> Iterator[tuple[str, Values, Values]]:
    """One world for each way in which these parameters are set: its label, values and givens.

    Where there are too many, the axes are thinned evenly, and keep their ends.
    """
    scenarios: dict[Any, Scenario] = {}
    for scenario in cells.study.scenarios:
        changes = tuple(each for each in scenario.changes.items() if each[0] in names)
        scenarios.setdefault(changes, scenario)
    chosen = sorted(scenarios.values(), key=lambda each: each.section == "sample")
    axes = {name: each if name in names else each[:1] for name, each in cells.world_axes.items()}
    while np.prod([len(chosen), *map(len, axes.values())], dtype=float) > _MOST_LOOKED_AT:
        longest = max(axes, key=lambda name: len(axes[name]), default="")
        if len(axes.get(longest, ())) <= 2:
            break
        axes[longest] = [*axes[longest][:-1:2], axes[longest][-1]]
    some_points = list(itertools.islice(points(axes), max(_MOST_LOOKED_AT // len(chosen), 1)))
    for scenario, point in itertools.product(chosen[:_MOST_LOOKED_AT], some_points):
        shown = (name for name in point if name in names and name not in scenario.changes)
        parts = [f"{name}={label_of(point[name])}" for name in shown]
        parts += [f"scenario {scenario.name}"] if scenario.changes else []
        given = cells.given(scenario, point)
        yield ", ".join(parts), complete(given, cells.study.inputs), given


def _of_worlds(cells: Cells) -> Iterator[str]:
    """A warning that does not hold in every world names the first in which it does."""
    for watch, names in _WATCHES.items():
        worlds = list(_worlds(cells, names))
        labels: dict[str, list[str]] = {}
        for label, values, given in worlds:
            for warning in watch(values, given, cells.study.inputs):
                labels.setdefault(warning, []).append(label or "the baseline")
        for number, (warning, where) in enumerate(
            itertools.islice(labels.items(), _MOST_OF_A_KIND)
        ):
            if len(where) < len(worlds):
                others = len(where) > 1 or number + 1 == _MOST_OF_A_KIND < len(labels)
                warning += f" (In {where[0]}{', among others' if others else ''}.)"
            yield warning


def _of_the_file(cells: Cells) -> Iterator[str]:
    study = cells.study
    for name in study.uncertain:
        if name in study.grid:
            yield f"{name} is never drawn, because the grid sets it in every cell."
        elif name in DEFAULTS and name in study.base:
            yield f"{name} is drawn for each replicate, so its value under base is not used."
    for method in study.methods:
        for name in method.drawn:
            if method.settings[name] and name not in study.grid:
                yield f"{name} is drawn for each replicate, so {method.name}'s own is not used."
    areas = (area for each in study.inputs.histories.values() for area in each.areas)
    fitted = [
        each.name for each in study.methods if not each.code and RULES[each.rule].uses_removals
    ]
    if fitted and any(0 in area.cvs for area in areas):
        yield (
            f"A real survey has a CV of 0, which {' and '.join(fitted)} must take as exact. "
            "`sweep limit` sets no such limit. Give the count a small CV, such as 0.05."
        )
    varied = {*study.grid, *(name for each in study.scenarios for name in each.changes)}
    for name in sorted(study.borrowed & varied):
        yield (
            f"{name} is varied only as a parameter of your own rule. To vary the built-in "
            "parameter of that name, rename the rule's."
        )
    for method in study.methods:
        unset = method.rule == "fixed-number" and "number" not in (*method.stated, *varied)
        if unset and not isinstance(method.drawn.get("number"), Doubt):
            yield (
                f"{method.name} has no number, so it allows no bycatch unless it is tuned. "
                "`sweep tune` or `sweep compare` finds the most that meets the objective."
            )


def _of_sharp_fits(study: Study) -> Iterator[str]:
    """The fits inside trials can miss a posterior that is very narrow, without noticing."""

    def tried(name: str, usual: Any) -> list[Any]:
        changed = (each.changes.get(name) for each in study.scenarios)
        return [each for each in (*study.grid.get(name, [usual]), *changed) if each is not None]

    usual = study.uncertain.get("survey_cv") or study.base.get("survey_cv", DEFAULTS["survey_cv"])
    cv = max(min(map(lowest, tried("survey_cv", usual))), LEAST_FITTED_CV)
    for method in study.methods:
        if not method.code and "likelihood_weight" in method.settings:
            weight = max(tried("likelihood_weight", method.settings["likelihood_weight"]))
            if weight > _SHARPEST * cv**2:
                yield (
                    f"{method.name} trusts very precise surveys so much that a few of its "
                    "simulated limits may be out by a tenth or more. Lower likelihood_weight, or "
                    "raise survey_cv."
                )
