"""Puts the nodes where the posterior is, or may soon be."""

import math
from typing import Any

from sims.arrays import Singles
from sims.rules.fitting.arithmetic import rough_inverse_root, rough_log, within
from sims.rules.fitting.layout import MASS, POINT, WEIGHT, Beliefs, FitPrior, Nodes, Seen, Workings
from sims.rules.fitting.trajectories import LEAST_REMOVAL
from sims.vectors import Vector, anywhere, greater, lesser, single, size, step, where

_DOUBT, _DEFICIT, _SCATTER = 1, 3, 4  # their places in Nodes
_NEGLIGIBLE_ROW = 2e-4  # of the greatest density over growth rate
_LEAKING_ROW = 3e-3
_EMPTY_WINDOW = 0.7


@step
def lay_out(nodes: Nodes, columns: int, most: float, least: float) -> None:
    """Populations at K, which is infinite and then falls geometrically from `most` to `least`."""
    factor, inverse_capacity = (most / least) ** (1 / (columns - 2)), 0.0
    for column in range(columns):
        nodes.inverse_capacity[column] = single(inverse_capacity)
        nodes.shortfall[column] = single(LEAST_REMOVAL * inverse_capacity)
        nodes.doubt[column] = nodes.deficit[column] = nodes.scatter[column] = single(0)
        inverse_capacity = max(inverse_capacity * factor, 1 / most)


@step
def find_need(
    nodes: Nodes,
    columns: int,
    prior: FitPrior,
    peak: Vector,
    seen: Seen,
    beliefs: Beliefs,
    work: Workings,
) -> Vector:
    """Find each segment's need for nodes, and give each row's roughness, which is 1 at best.

    The need is the segment's span over its depth. The span is how much it changes the logarithms of
    position and of N, the latter in standard errors. The depth is how far its log density is below
    the peak, plus 1. That keeps nodes far out in the tails, where later surveys may lead.
    """
    overall = 0.5 + math.sqrt(seen.precision)
    lately = 1 + math.sqrt(seen.precision / max(seen.surveys, 1))
    place, alive = rough_log(prior.position[1] / 8), single(1.02)
    depth = 1 + greater(peak - place - work.likelihood[0], 0)
    whole = fourth = single(0)
    for column in range(columns - 1):
        last_place, last_alive, last_depth = place, alive, depth
        place = rough_log(prior.position[column + 1])
        alive = greater(1 - nodes.shortfall[column + 1], 0) + 0.02
        depth = 1 + greater(peak - place - work.likelihood[column + 1], 0)
        error = size(work.mean_error[column + 1] - work.mean_error[column])
        past, moved = (
            size(nodes.deficit[column + 1] - nodes.deficit[column]),
            size(place - last_place),
        )
        present = size(alive - last_alive) * rough_inverse_root(alive * last_alive)
        span = overall * greater(error, past) + lately * present + 1.4 * moved
        # Trajectories that differ only in their past have merged, and have next to no prior.
        merged = greater(rough_log(past) - rough_log(present + moved + 1e-6), 0)
        span *= rough_inverse_root((depth + merged) * (last_depth + merged))
        # Past the prior's end, a node matters only if a lower estimate may yet move that end.
        beyond = greater(prior.position[column] * (1 / prior.end), 1)
        need = span * rough_inverse_root((beyond * beyond) * (beyond * beyond)) + 1e-4
        if beliefs.modelled_depletion:
            need = where(prior.position[column] < prior.end, need, 0)
        work.need[column] = need
        whole, fourth = whole + need, fourth + (need * need) * (need * need)
    return fourth / ((whole * whole) * (whole * whole)) * (columns - 1) ** 3


@step
def spread(
    old: Nodes, new: Nodes, columns: int, fields: int, precision: float, work: Workings
) -> None:
    """Interpolate new nodes along each row, at even steps of the cumulative need.

    Rows differ in which old segment holds a new node, so each takes its own from the few that do.
    """
    _fit_cubics(old, columns, fields, precision, work)
    values, placed = old.inverse_capacity, new.inverse_capacity  # all the fields, end to end
    passed, per_need, cubics = work.first, work.second, work.third
    passed[0] = single(0)
    for column in range(columns - 1):
        passed[column + 1] = passed[column] + work.need[column]
        per_need[column] = where(work.need[column] > 0, 1 / work.need[column], 0)
    first, whole = 0, passed[columns - 1]
    for node in range(columns):
        target = whole * (node / (columns - 1) if node < columns - 1 else 2.0)
        while first < columns - 2 and not anywhere(
            passed[first + 1] > lesser(target, 0.999 * whole)
        ):
            first += 1
        for field in range(fields):
            placed[field * columns + node] = values[field * columns + first]
        for column in range(first, columns - 1):
            part = lesser((target - passed[column]) * per_need[column], 1)
            if not anywhere(part > 0):
                break
            for field in range(fields):
                at, to = field * columns + column, field * columns + node
                slope = cubics[3 * at] + part * (cubics[3 * at + 1] + part * cubics[3 * at + 2])
                placed[to] = where(part > 0, values[at] + part * slope, placed[to])


@step
def _fit_cubics(nodes: Nodes, columns: int, fields: int, precision: float, work: Workings) -> None:
    """For each field and segment, the cubic through four nodes, by length along the curve.

    The sags at the segment's two ends hold each other in check, so that a cliff on one side cannot
    throw the cubic. Their difference is the doubt that a node in the middle of it takes on.
    """
    values, chords, cubics = nodes.inverse_capacity, work.first, work.third
    capacity = 1 / nodes.inverse_capacity[columns // 2]
    for column in range(columns - 1):
        chord = capacity * size(nodes.inverse_capacity[column + 1] - nodes.inverse_capacity[column])
        chord += size(nodes.shortfall[column + 1] - nodes.shortfall[column])
        chords[column] = chord + size(nodes.deficit[column + 1] - nodes.deficit[column]) + 1e-20
    for column in range(columns - 1):
        back, on, inverse = max(column - 1, 0), min(column + 1, columns - 2), 1 / chords[column]
        before = greater(lesser(chords[back] * inverse, 1e6), 1e-3)
        after = greater(lesser(chords[on] * inverse, 1e6), 1e-3)
        left, right = 1 / (before * (1 + before)), 1 / (after * (1 + after))
        tilt, doubt = 1 / (1 + before + after), single(0)
        for field in range(fields):
            if field == _DOUBT:
                continue
            at = field * columns
            change = values[at + column + 1] - values[at + column]
            earlier = values[at + back + 1] - values[at + back]
            later = values[at + on + 1] - values[at + on]
            start, end = left * (change * before - earlier), right * (later - change * after)
            start, end = (end if column == 0 else start), (start if column == columns - 2 else end)
            if _DEFICIT <= field <= _SCATTER:
                doubt += size(start - end) * (math.sqrt(precision) if field == _DEFICIT else 0.5)
            most = size(change)  # with no more sag than this, it cannot turn back
            if field == _SCATTER:
                most += lesser(lesser(size(earlier), size(later)), 1)
            most = lesser(most, 4 * lesser(size(start), size(end)))
            start = within(start, most)
            cube = (within(end, most) - start) * tilt
            sag, at = start + cube * before, 3 * (at + column)
            cubics[at], cubics[at + 1], cubics[at + 2] = change - sag, sag - cube, cube
        doubt, at = lesser(doubt, 20), 3 * (_DOUBT * columns + column)
        cubics[at] = nodes.doubt[column + 1] - nodes.doubt[column] + doubt
        cubics[at + 1], cubics[at + 2] = 0 - doubt, single(0)


@step
def better_window(progress: Any, rows: Singles, too_coarse: bool) -> tuple[float, float]:
    """A wider window if mass leaks out. If the rows are too coarse, one without its empty ends."""
    last, densest = rows.shape[1] - 1, 0.0
    for row in range(last + 1):
        densest = max(densest, rows[MASS, row] / rows[WEIGHT, row])
    leak = _LEAKING_ROW * densest * rows[WEIGHT, 0]
    start = -0.5 if progress.low > 0 and rows[MASS, 0] > leak else 0.0
    end = 1.5 if progress.high < 1 and rows[MASS, last] > leak else 1.0
    if end - start == 1:
        if not too_coarse:
            return progress.low, progress.high
        start, end = -1.0, 0.0
        for row in range(last + 1):
            if rows[MASS, row] >= _NEGLIGIBLE_ROW * densest * rows[WEIGHT, row]:
                if start < 0:
                    start = rows[POINT, row - 1] if row else 0.0
                end = rows[POINT, row + 1] if row < last else 1.0
        if end - start > _EMPTY_WINDOW:
            return progress.low, progress.high
    low, width = progress.low, progress.high - progress.low
    return max(low + start * width, 0.0), min(low + end * width, 1.0)
