"""The order of events in a fit: advance the nodes, integrate, read the limit and judge it."""

import math
from typing import Any

from sims.arrays import Floats, Ints, Singles
from sims.rules.fitting import layout
from sims.rules.fitting.arithmetic import exp
from sims.rules.fitting.integration import integrate, weigh
from sims.rules.fitting.layout import (
    MASS,
    PEAK,
    SCALE,
    Beliefs,
    Control,
    Evidence,
    FitPrior,
    Grid,
    Nodes,
    Seen,
    Segments,
    Workings,
    by_block,
    six_fields,
)
from sims.rules.fitting.placement import better_window, find_need, lay_out, spread
from sims.rules.fitting.quantile import read_limit
from sims.rules.fitting.trajectories import advance
from sims.vectors import WIDTH, entry, formula, step, total

_STRIDE = 1.1  # the window's greatest growth rate times the years between two looks at the nodes
_MOST_SPREADS = 12  # for one stride
_MOST_ERROR = 0.03  # past which not even the sensitivity of the limit is known
_SURPRISE_KEPT = 0.7  # from one limit to the next
_SURPRISE_PER_NODE = 0.265  # along a side of the grid. Comparison with converged fits set it


@entry
def update_batch(
    chosen: Ints,
    batch: Evidence,
    latest: Floats,
    beliefs: Beliefs,
    control: Control,
    carried: Singles,
    progress: Any,
    grid: Grid,
    limits: Floats,
) -> None:
    """Write the limit at slope 1 and the verdict of each chosen replicate.

    `batch` has a first axis of replicates, except in its survey times, and `latest` is each one's
    latest estimate. `grid` is left with the last replicate's posterior.
    """
    modelled = beliefs.modelled_depletion
    for replicate in chosen:
        own, store, estimate = progress[replicate], carried[replicate], latest[replicate]
        evidence = Evidence(
            batch.removals[replicate],
            batch.survey_times,
            batch.estimates[replicate],
            batch.variances[replicate],
        )
        if not modelled and estimate == 0:
            limits[replicate], own.verdict = 0.0, layout.SOUND
            continue
        own.placed &= modelled or estimate > 1.01 * own.least_capacity
        while True:
            fresh = not own.placed
            if fresh:
                _start(own, store, evidence, modelled, grid.columns)
            _fit(own, store, evidence, estimate / own.unit, beliefs, grid)
            if _is_surprised(own, grid, fresh, modelled):
                own.verdict, own.placed = layout.SURPRISED, False
                break
            limit, allowed = read_limit(grid, own.high - own.low, control, modelled)
            limits[replicate] = (
                limit * beliefs.max_growth_rate * (own.unit if modelled else estimate)
            )
            if not _needs_another_attempt(own, grid.rows, allowed if limit >= 0 else -1.0, fresh):
                break


@step
def _start(progress: Any, store: Singles, evidence: Evidence, modelled: bool, columns: int) -> None:
    """Lay the nodes out down to a K below any that the prior allows, now or for some time."""
    unit, least, heaviest = 0.0, math.inf, 0.0
    for survey in range(len(evidence.estimates)):
        estimate = evidence.estimates[survey]
        unit, least = max(unit, estimate), min(least, estimate / 16) if estimate > 0 else least
    for year in range(len(evidence.removals)):
        unit, heaviest = unit + evidence.removals[year], max(heaviest, evidence.removals[year])
    progress.least_capacity = 0.99 * heaviest if modelled else least
    for block in range(len(store)):
        lay_out(
            Nodes(*six_fields(store, 6 * block * columns, columns)),
            columns,
            30.0,
            progress.least_capacity / unit,
        )
    _remember(progress, Seen(0, 0, 0, 0.0, 0.0, unit))
    progress.placed = True


@formula
def _remember(own: Any, seen: Seen) -> None:
    own.years, own.surveys, own.zeros, own.precision, own.log_estimate, own.unit = seen


@step
def _fit(
    own: Any, store: Singles, evidence: Evidence, latest: float, beliefs: Beliefs, grid: Grid
) -> None:
    """Bring each block up to date and integrate it.

    The carried nodes stop at the latest survey, as the next to arrive may be from any later year.
    A copy of them goes on to the year of the limit.
    """
    columns, rows, work = (
        grid.columns,
        grid.rows,
        Workings(*six_fields(grid.spare, 12 * grid.columns, grid.columns)),
    )
    earlier, onward = (
        Nodes(*six_fields(grid.spare, 0 * columns, columns)),
        Nodes(*six_fields(grid.spare, 6 * columns, columns)),
    )
    surveys, end = len(evidence.estimates), len(evidence.removals)
    start = Seen(own.years, own.surveys, own.zeros, own.precision, own.log_estimate, own.unit)
    stride = _STRIDE / (beliefs.max_growth_rate * max(own.high**2, 0.2))
    for block in range(len(store)):
        root = own.low + (own.high - own.low) * by_block(rows, layout.POINT)[block]
        growth_rate = beliefs.max_growth_rate * root * root
        nodes, seen = Nodes(*six_fields(store, 6 * block * columns, columns)), start
        while True:
            fields, carrying = 6 if seen.zeros else 5, seen.surveys < surveys
            if not carrying:
                _copy(nodes, onward, range(fields * columns))
                nodes = onward
            years = (evidence.survey_times[-1] if carrying else end) - seen.years
            until = seen.years + math.ceil(years / max(math.ceil(years / stride), 1))
            if beliefs.modelled_depletion:
                prior = FitPrior(nodes.shortfall, 1.0, 1.0, -1.0)
            else:
                prior = FitPrior(nodes.inverse_capacity, 1 / latest, 0.0, latest)
            for spreads in range(_MOST_SPREADS + 1):
                _copy(nodes, earlier, range(2 * columns, fields * columns))  # all that will change
                after = advance(nodes, columns, growth_rate, seen, until, evidence, beliefs)
                peak = weigh(nodes, columns, prior, after, beliefs, work)
                roughness = total(find_need(nodes, columns, prior, peak, after, beliefs, work))
                if roughness < WIDTH * grid.roughness or spreads == _MOST_SPREADS:
                    break
                _copy(nodes, earlier, range(2 * columns))
                spread(earlier, nodes, columns, fields, seen.precision, work)
            seen = after
            if carrying:
                _remember(own, seen)
            if seen.years == end and seen.surveys == surveys:
                break
        sums = integrate(
            nodes,
            columns,
            prior,
            peak,
            work,
            Segments(*six_fields(grid.segments, 6 * block * columns, columns)),
        )
        for offset, value in enumerate(sums):  # their fields stand together, from MASS on
            by_block(rows, MASS + offset)[block] = value
        by_block(rows, layout.ROOT)[block], by_block(rows, PEAK)[block] = root, peak
    _weight_rows(rows)


@step
def _copy(source: Nodes, target: Nodes, vectors: range) -> None:
    for index in vectors:
        target.inverse_capacity[index] = source.inverse_capacity[index]


@step
def _weight_rows(rows: Singles) -> None:
    """Scale the rows so that their masses sum to 1. A uniform prior on R is one of √R on √R."""
    highest, whole = rows[PEAK, 0], 0.0
    for row in range(rows.shape[1]):
        highest = max(highest, rows[PEAK, row])
    scale, mass = by_block(rows, SCALE), by_block(rows, MASS)
    for block in range(rows.shape[1] // WIDTH):
        prior = by_block(rows, layout.WEIGHT)[block] * by_block(rows, layout.ROOT)[block]
        scale[block] = prior * exp(by_block(rows, PEAK)[block] - highest)
        whole += total(scale[block] * mass[block])
    for block in range(rows.shape[1] // WIDTH):
        scale[block] /= whole
        mass[block] *= scale[block]


@step
def _is_surprised(progress: Any, grid: Grid, fresh: bool, modelled: bool) -> bool:
    """Whether the surveys contradict the model by more than this grid can bear.

    The posterior then leaps to where it was negligible: outside the window, between two rows, or
    among nodes too sparse for their values or their doubt to be believed. After a fresh start, the
    misfit is taken to have come evenly from all the surveys. A stern grid is believed once fresh.
    """
    rows, misfit = grid.rows, 0.0
    for row in range(rows.shape[1]):
        misfit += rows[MASS, row] * rows[layout.MISFIT, row]
    change, progress.misfit = abs(misfit - progress.misfit), misfit
    if not modelled:  # each estimate then moves the prior's end, against all the surveys before it
        change /= 1 + progress.surveys / 4
    progress.surprise = _SURPRISE_KEPT * progress.surprise + change
    if fresh:
        progress.surprise = misfit / (progress.surveys + 2) / (1 - _SURPRISE_KEPT)
    most = _SURPRISE_PER_NODE * math.sqrt(rows.shape[1] * grid.columns)
    return progress.surprise > most and not (fresh and grid.is_stern)


@step
def _needs_another_attempt(progress: Any, rows: Singles, allowed: float, fresh: bool) -> bool:
    """Give the verdict on a limit, and say whether a fresh start on this grid may mend it.

    The error across rows grows steeply with the mass of the heaviest. A single block also fails a
    limit near zero, if D slides far from row to row. The formulas are empirical.
    """
    count, heaviest, error, slide = rows.shape[1], 0.0, 0.0, 0.0
    for row in range(count):
        heaviest = max(heaviest, rows[MASS, row])
        error += rows[MASS, row] * rows[layout.ERROR, row]
        slide += rows[MASS, row] * rows[layout.DEPLETION_SLIDE, row] ** 2
    too_coarse = 0.6 * heaviest**5 > allowed
    if count == WIDTH:
        too_coarse = max(1.5 * heaviest**5, min(1.5 * slide, 0.00105)) > allowed
    trusted = error <= min(allowed, _MOST_ERROR)
    window = better_window(progress, rows, too_coarse and trusted)
    progress.next_low, progress.next_high = window
    if window != (progress.low, progress.high):
        progress.verdict = layout.NEEDS_WINDOW
        return False
    if trusted:
        progress.verdict = layout.NEEDS_ROWS if too_coarse else layout.SOUND
        return False
    progress.verdict, progress.placed = layout.NEEDS_COLUMNS, False
    progress.restarts += not fresh
    # Beside the limits still to come on a finer grid, a restart costs little if surveys are many.
    return not fresh and progress.restarts <= 2 + 10 * progress.surveys / (progress.years + 1)
