"""The search: how near the objective each value comes, and the last value that meets it."""

import contextlib
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from cluster.engine import Engine
from sweep.runs.batches import Workload, execute
from sweep.runs.cost import replicate_seconds
from sweep.runs.outcomes import Failed, Finished
from sweep.runs.worker import work_on
from sweep.store.cell_table import CellTable, counting_within
from sweep.store.verdicts import Z_95, worth
from sweep.views.text.progress import progress_bar
from trials.errors import InputError
from trials.study.cells import Cells
from trials.study.identity import digest
from trials.study.study import Study

DIGITS = 4  # values are tried as they will be printed, so the printed one is the one that passed
USUAL_EVALUATIONS = 15
FAR = 1e9  # stands for the bound of a rule's main parameter, if it has none


class CellFailed(InputError):
    """A cell could not be simulated, so no value can be said to hold in every cell."""


class Evaluation(NamedTuple):
    """Each status is the lowest, over cells, that is reached with the objective's probability.

    It is in the objective's own unit, and so may be a number of animals.
    """

    status: float
    pessimistic: float  # at the ends of that status's 95% Monte Carlo interval
    optimistic: float
    probability: float  # of the objective's status, in the cell where that is least
    cell: int  # where `status` is from
    subpopulation: int


class Span(NamedTuple):
    """The two ends of the values that may be tried. Either may be the greater."""

    cautious: float
    permissive: float


class Evaluator:
    """Every value meets the same random numbers, as it would in a run.

    `recall` is given a hash of all that decides an evaluation, and the means to make it.
    """

    def __init__(
        self,
        study: Study,
        parameter: str,
        engine: Engine,
        timeout: float | None,
        progress: bool,
        recall: Callable[[str, Callable[[], Evaluation]], Evaluation] = lambda key, make: make(),
    ) -> None:
        self.study, self.parameter, self.recall = study, parameter, recall
        self.engine, self.timeout, self.progress = engine, timeout, progress
        self.work = work_on(study)
        cells = np.arange(Cells(study).count)
        table = CellTable.of(study, "", replicate_seconds)
        self.workload = Workload.of(table, cells, np.full_like(cells, study.replicates))
        judging = parameter, study.replicates, study.objective.model_dump()
        self.key = digest([*judging, table.ids.to_pylist()])
        self.tried: dict[float, Evaluation] = {}

    def __call__(self, value: float) -> Evaluation:
        if value not in self.tried:
            self.tried[value] = self.recall(f"{self.key} {value!r}", lambda: self._evaluate(value))
        return self.tried[value]

    def edge(self, span: Span, status: str = "status", tolerance: float = 0.001) -> float | None:
        """The most permissive value at which this field of an `Evaluation` meets the objective."""

        def margin(value: float) -> float:
            return getattr(self(value), status) - self.study.objective.level

        return last_passing(margin, span, self.tried, tolerance)

    def _evaluate(self, value: float) -> Evaluation:
        found = []
        unit = f"cells at {self.parameter} {value:g}" if self.parameter else "cells"
        with progress_bar(len(self.workload.cells), unit, self.progress) as advance:
            outcomes = execute(
                self.engine,
                self.work,
                self.workload,
                timeout=self.timeout,
                settings={self.parameter: value} if self.parameter else None,
                advance=advance,
            )
            with contextlib.closing(outcomes):
                for outcome in filter(None, outcomes):
                    if isinstance(outcome, Failed):
                        scenario = Cells(self.study)[outcome.cell].scenario.name
                        place = f"{self.parameter} {value:g}, in scenario {scenario}"
                        raise CellFailed(f"A cell failed at {place}: {outcome.cause}")
                    found.append(self._judge(outcome))
        rows = np.concatenate(found)
        worst = rows[np.lexsort((rows[:, -1], rows[:, -2], rows[:, 0]))[0]]
        return Evaluation._make((*rows[:, :4].min(axis=0).tolist(), *map(int, worst[4:])))

    def _judge(self, finished: Finished) -> np.ndarray:
        """An `Evaluation` for each subpopulation of these cells, as the rows of an array."""
        objective, replicates = self.study.objective, self.study.replicates
        statuses = finished.by_replicate[-1].reshape(-1, replicates)
        best_first = np.pad(
            -np.sort(-statuses), [(0, 0), (1, 1)], constant_values=(math.inf, -math.inf)
        )
        needed = round(replicates * objective.probability, 9)
        reached = best_first[:, [max(math.ceil(needed), 1)]]
        draws = np.repeat(finished.draws, finished.subpopulations)
        effective = np.c_[list(map(worth, statuses >= reached, draws.tolist()))]
        doubt = Z_95 * np.sqrt(needed * (1 - objective.probability) * (replicates / effective))
        ranks = np.ceil(np.round(needed + doubt * [1, -1], 9)).astype(int)
        return np.column_stack(
            [
                reached,
                np.take_along_axis(best_first, ranks.clip([1, 0], replicates + 1), axis=1),
                (statuses >= objective.level).mean(axis=1),
                np.repeat(finished.cells, finished.subpopulations),
                counting_within(finished.subpopulations),
            ]
        )


def last_passing(
    margin: Callable[[float], float], span: Span, tried: Iterable[float], tolerance: float
) -> float | None:
    """The value nearest the permissive end before the margin turns negative; None if it always is.

    `margin` must remember its answers. The search starts from the values already `tried`, and
    stops when a passing and a failing value are within the relative `tolerance`.
    """
    from scipy.optimize import brentq

    sign = 1 if span.permissive > span.cautious else -1
    seen = set(tried)

    def visit(value: float) -> float:
        if value not in (*span, *seen):
            value = min(max(float(f"{value:.{DIGITS}g}"), min(span)), max(span))
        seen.add(value)
        return margin(value) or 1e-300  # on a plateau at zero, go on to its edge

    def bracket() -> tuple[float | None, float | None]:
        passing = None
        for value in sorted(seen, key=lambda value: sign * value):
            if margin(value) < 0:
                return passing, value
            passing = value
        return passing, None

    while True:
        passing, failing = bracket()
        if passing is not None and failing is not None:
            break
        if passing == span.permissive or failing == span.cautious:
            return passing
        if passing is None:
            visit(span.cautious)
        else:
            following = 2 * passing or float(span.permissive > 1000)  # never far from 0 at once
            visit(following if 0 < following < span.permissive else span.permissive)
    brentq(visit, passing, failing, rtol=tolerance, xtol=1e-6 * abs(failing - passing), disp=False)
    return bracket()[0]
