"""How far the limits inside trials lie from the converged ones, on the trials' own histories.

python benchmarks/accuracy.py [REPLICATES] [ranges]
"""

import itertools
import sys
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from sims.arrays import Floats
from sims.operating.simulate import simulate
from sims.rules.base import Observations, Rule, RuleError
from trials.spec.procedures import RULES, RuleSettings
from trials.world.arguments import build_world
from trials.world.inputs import Inputs

FITTED_RULES = {
    "cla": RULES["cla"](),
    "iwc-cla": RULES["iwc-cla"](),
    "rla": RULES["rla"](),
    "rla plug-in": RULES["rla"](estimator="plug-in"),
    "rla model": RULES["rla"](depletion="model"),
    "rla model plug-in": RULES["rla"](depletion="model", estimator="plug-in"),
}
# Each is tried with each of the rules above, by `ranges`.
SETTINGS = [
    {"max_productivity": productivity, "likelihood_weight": weight}
    for productivity, weight in (
        (0.084, 0.0625),
        (0.1, 0.25),
        (0.005, 1),
        (0.05, 1),
        (0.2, 1),
        (0.2, 0.0625),
        (0.05, 0.01),
        (0.2, 0.01),
    )
]
TRIALS: dict[str, dict[str, Any]] = {
    "baseline": {},
    "depleted": {"initial_status": 0.05},
    "no history": {"history_years": 0, "initial_status": 1.0},
    "no history, depleted": {"history_years": 0, "initial_status": 0.05},
    "worst case": {"survey_bias": 1.5, "bycatch_bias": 2.0},
    "worst case, depleted": {"survey_bias": 1.5, "bycatch_bias": 2.0, "initial_status": 0.05},
    "precise surveys, depleted": {"survey_cv": 0.1, "survey_interval": 5, "initial_status": 0.1},
    "overstated precision": {"survey_cv": 0.03, "survey_cv_bias": 7},
    "catastrophes, K = 500": {"catastrophe_probability": 0.02, "carrying_capacity": 500.0},
}
CLOSE = 0.02  # of the converged limit
NEGLIGIBLE = 2e-5  # of the true abundance


class Recording(NamedTuple):
    calls: list[Observations]
    abundance: Floats  # (calls, replicates)


class Errors(NamedTuple):
    """Relative errors leave out the limits that both calculations set to zero."""

    limits: int
    median: float
    percentile_99: float  # of the errors that are not negligible beside abundance, the rest as 0
    share_close: float


class _Recorder:
    def __init__(self, rule: Rule) -> None:
        self.rule = rule
        self.calls: list[Observations] = []

    def limits(self, data: Observations, years: int) -> Floats:
        self.calls.append(data)
        return self.rule.limits(data, years)


def record(
    settings: RuleSettings, trial: dict[str, Any], replicates: int, seed: int = 1
) -> Recording:
    """All that a rule is shown in the course of a porpoise trial."""
    world = build_world(trial, Inputs(Path()))
    recorder = _Recorder(settings.build())
    course = simulate(*world, lambda: recorder, seed, range(replicates))
    return Recording(recorder.calls, course.abundance[[data.year for data in recorder.calls], 0])


def replay(rule: Rule, calls: list[Observations]) -> Floats:
    """The first year's limits of each call, (calls, replicates)."""
    return np.array([np.ravel(rule.limits(data, 1)) for data in calls])


def compare(settings: RuleSettings, recording: Recording) -> Errors:
    fast = replay(settings.build(), recording.calls)
    converged = replay(settings.build(converged=True), recording.calls)
    error = np.abs(fast - converged)
    relative = error / np.maximum(converged, 1e-300)
    material = np.where(error > NEGLIGIBLE * recording.abundance, relative, 0)
    allowed = np.maximum(fast, converged) > 0
    return Errors(
        limits=error.size,
        median=float(np.median(relative[allowed])) if allowed.any() else 0.0,
        percentile_99=float(np.quantile(material, 0.99)),
        share_close=float(np.mean(material <= CLOSE)),
    )


def main(replicates: int, ranges: bool) -> None:
    print("| Rule | Trial | Limits | Median error | 99% under | Within 2% or 0.002% of abundance |")
    print("|---|---|---|---|---|---|")
    for (rule, usual), changes in itertools.product(
        FITTED_RULES.items(), SETTINGS if ranges else [{}]
    ):
        settings = usual.model_copy(update=changes)
        label = ", ".join([rule, *(f"{name} {value}" for name, value in changes.items())])
        for name, trial in TRIALS.items():
            try:
                errors = compare(settings, record(settings, trial, replicates))
            except RuleError:
                print(f"| {label} | {name} | a fit did not converge | | | |", flush=True)
                continue
            print(
                f"| {label} | {name} | {errors.limits:,} | {errors.median:.3%} "
                f"| {errors.percentile_99:.2%} | {errors.share_close:.2%} |",
                flush=True,
            )


if __name__ == "__main__":
    main(next((int(each) for each in sys.argv[1:] if each.isdigit()), 200), "ranges" in sys.argv)
