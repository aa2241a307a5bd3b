"""What a worker does: simulate items of a study. Only here, and only when run, is numba loaded."""

import functools
import math
import time
from typing import TYPE_CHECKING, Any

import numpy as np

from cluster.engine import Work
from sims.arrays import Floats
from sims.doubts import lowest
from sims.metrics import Extras, Standard, join, measure, summarise
from sims.rules.base import Observations, RuleError
from sweep.runs.outcomes import Delivery, Failed, Finished, Item, Piece
from trials.spec.procedures import RULES
from trials.study.cells import Cell, Cells
from trials.study.study import Study

if TYPE_CHECKING:
    from sims.operating.settings import Population
    from trials.world.arguments import World

MOST_LANES = 256  # replicates simulated at once; more would not fit the processor's cache
_LANE_VALUES = 1_000_000  # and fewer when each has very many years and places
_SHARP = 20  # a likelihood_weight over a survey's CV², beyond which a fit can grow to megabytes
_SHARP_FITS = 64  # of those at once
# Yearly quantiles come from the first replicates, as many as have this many yearly values.
TRACED_VALUES = 6_000_000

Outcome = tuple[Finished | Piece | Failed, float]


def work_on(study: Study) -> Work:
    prepare = _keep_freed_memory, _compile_model, _compile_rules
    return Work(_attempt, _deliver, prepare=prepare, shared=Cells(study))


def _attempt(item: Item, cells: Cells) -> Outcome:
    cell = cells[item.cell]
    # A user's rule may wait for another program, so its cost is the time that passes.
    clock = time.perf_counter if cell.method.code or cells.study.metrics else time.thread_time
    started = clock()
    outcome: Finished | Piece | Failed
    try:
        piece = _simulate(item, cell, cells.study)
    except RuleError as error:
        outcome = Failed(item.cell, f"{error}\n{error.trace}".strip())
    else:
        if item.stop - item.first < item.replicates:
            outcome = piece
        else:
            outcome = Finished.of(item.cell, summarise(piece.measurements), piece.draws)
    return outcome, clock() - started


def _simulate(item: Item, cell: Cell, study: Study) -> Piece:
    from sims.operating.simulate import simulate
    from trials.world.arguments import build_world, mnpl_status

    world = build_world(cell.given, study.inputs)
    make_rule = cell.method.rule_maker(settings := cell.settings | (item.settings or {}))
    years, mixing = world.population.years, world.fishery.mixing
    traced = math.ceil(TRACED_VALUES / (years * len(mixing)))
    lanes = _most_lanes(world, {} if cell.method.code else settings)
    parts, goal, kept = [], study.objective, Extras(drawn=tuple(study.uncertain)).kept
    for replicates in _even_ranges(item.first, item.stop, lanes):
        course = simulate(*world, make_rule, study.seed, replicates)
        untouched = _without_removals(world.population, study.seed, replicates)
        standard = Standard(goal.unit, goal.level, goal.year or years, goal.throughout)
        if goal.unit == "mnpl":
            standard = standard._replace(mnpl=mnpl_status(world, study.seed, replicates))
        own = study.own_metrics(replicates)
        left = max(traced - replicates.start, 0)
        parts.append(measure(course, untouched, standard, left, study.trajectories, own, kept))
    draws = world.population.draws
    return Piece(item, join(parts), len(draws.survival) if draws else 0)


def _most_lanes(world: "World", settings: dict[str, Any]) -> int:
    """How many replicates to simulate at once, under a built-in rule with these settings."""
    groups, areas = np.shape(world.fishery.mixing)
    lanes = min(MOST_LANES, _LANE_VALUES // (world.population.years * max(groups, areas)))
    cvs = lowest(world.surveys.cv), *(cv for area in world.surveys.past for _, _, cv in area)
    if settings.get("likelihood_weight", 0) > _SHARP * min(cvs) ** 2:
        return min(lanes, _SHARP_FITS // areas)
    return lanes


def _even_ranges(first: int, stop: int, most: int) -> list[range]:
    """Ranges of about equal length, which is a whole number of vectors."""
    from sims.vectors import WIDTH

    count = math.ceil((stop - first) / max(most, WIDTH))
    size = WIDTH * math.ceil((stop - first) / count / WIDTH)
    return [range(start, min(start + size, stop)) for start in range(first, stop, size)]


@functools.lru_cache(maxsize=32)
def _without_removals(population: "Population", seed: int, replicates: range) -> Floats:
    from sims.operating.simulate import simulate_without_removals

    return simulate_without_removals(population, seed, replicates)


def _deliver(attempts: list[Outcome]) -> Delivery:
    finished = [outcome for outcome, _ in attempts if isinstance(outcome, Finished)]
    outcomes = [outcome for outcome, _ in attempts if not isinstance(outcome, Finished)]
    joined = [Finished.joined(finished)] if finished else []
    return Delivery([*joined, *outcomes], [seconds for _, seconds in attempts])


def _keep_freed_memory(cells: Cells) -> None:
    """Once it has freed a large block, glibc reuses smaller ones instead of mapping them afresh.

    Otherwise a tenth of a cheap cell's time goes on faulting in the pages of its arrays.
    """
    np.empty(30_000_000, np.uint8)


def _compile_model(cells: Cells) -> None:
    """Load or compile the kernels, so that no cell's time or timeout includes that."""
    from sims.operating.simulate import simulate
    from trials.world.arguments import build_world

    simulate(*build_world({"years": 1}, cells.study.inputs), RULES["none"]().build, 0, range(1))


def _compile_rules(cells: Cells) -> None:
    one, year = np.ones((1, 1)), np.zeros(1, np.int64)
    data = Observations(0, year, 1000 * one, one[0], one, area=0, replicates=year, seed=0)
    for rule in {method.rule for method in cells.study.methods if not method.code}:
        RULES[rule]().build().limits(data, 1)
