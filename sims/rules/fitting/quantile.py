"""A quantile of the nominal limit, by Newton's method on the chance that it is exceeded.

The data can pin K down for each growth rate. A row then holds almost a single value of the limit,
and a sum over rows would be a staircase. So each segment's limits are spread both *along* its row
and *across* it, over the growth rates that the row stands for. One uniform spread across would add
variance. 4/3 of it, less 1/3 of one twice as wide, removes the steps and adds none.
"""

import math

from sims.arrays import Singles
from sims.rules.fitting import layout
from sims.rules.fitting.arithmetic import within
from sims.rules.fitting.layout import (
    CAPACITY,
    DEPLETION,
    MASS,
    POINT,
    WEIGHT,
    Control,
    Grid,
    Segments,
    by_block,
    six_fields,
)
from sims.vectors import (
    WIDTH,
    Vector,
    Vectors,
    anywhere,
    formula,
    greater,
    single,
    size,
    step,
    total,
    vectors,
    where,
)

_MOST_STEPS = 60
_NEGLIGIBLE_MASS = 1e-4  # times the tolerance
_LEAST_SENSITIVITY = 0.1  # a limit that is all but zero cannot be held to a relative error


@step
def read_limit(grid: Grid, window: float, control: Control, modelled: bool) -> tuple[float, float]:
    """The limit, and the error in a probability that would move it by the tolerance.

    The limit has the greatest growth rate as its unit of R. Unless N is `modelled`, it is left out.
    """
    (level, quantile, plug_in), rows, depletion = control, grid.rows, 0.0
    for row in range(rows.shape[1]):
        rows[layout.DEPLETION_SLIDE, row] = _slide(rows, DEPLETION, row)
        rows[layout.CAPACITY_SLIDE, row] = _slide(rows, CAPACITY, row)
        depletion += rows[MASS, row] * rows[DEPLETION, row]
    with_n, with_d = 1.0 if modelled else 0.0, 0.0 if plug_in else 1.0
    limit, allowed = _quantile(grid, window, quantile, level, with_d, with_d * with_n, 1.0)
    if not plug_in:
        return limit, allowed
    if modelled:
        limit *= _quantile(grid, window, 0.5, 0.0, 0.0, 1.0, 0.0)[0]
    surplus = depletion - level
    if surplus < -0.1:
        return 0.0, -0.5 * surplus
    return limit * max(surplus, 0.0), min(
        allowed, grid.tolerance * max(10 * surplus, _LEAST_SENSITIVITY)
    )


@formula
def _slide(rows: Singles, field: int, row: int) -> float:
    """By the harmonic mean of the slopes on both sides, which a jump on one side hardly moves."""
    at = min(max(row, 1), rows.shape[1] - 2)
    before, after = rows[field, at] - rows[field, at - 1], rows[field, at + 1] - rows[field, at]
    back, on = rows[POINT, at] - rows[POINT, at - 1], rows[POINT, at + 1] - rows[POINT, at]
    if before * after > 0:
        return rows[WEIGHT, row] * before * after / (before * on + after * back)
    return 0.0


@step
def _quantile(
    grid: Grid,
    window: float,
    quantile: float,
    level: float,
    with_d: float,
    with_n: float,
    with_r: float,
) -> tuple[float, float]:
    """Of (D - level) · N · R, without the factors whose switch is 0. It is NaN if not found.

    The steps are taken in its square root, within a bracket.
    """
    count, guess = _gather(grid, window, level, with_d, with_n, with_r)
    low, high, root, tried_zero = 0.0, math.inf, math.sqrt(0.8 * guess + 1e-6), False
    for _ in range(_MOST_STEPS):
        above, density = _mass_above(root * root, vectors(grid.terms, 0), count)
        excess = above - 1 + quantile
        allowed = grid.tolerance * max(density * root * root, _LEAST_SENSITIVITY)
        if root == 0 and excess <= 0:
            return 0.0, allowed - 0.5 * excess
        tried_zero |= root == 0
        low, high = (root, high) if excess > 0 else (low, root)
        following = root + excess / (2 * root * density)
        if density > 0 and abs(following - root) <= grid.tolerance * root:
            return following * following, allowed
        if not low < following < min(high, 4 * root):
            following = min(0.5 * (low + high), 4 * root) if low > 0 else 0.25 * high * tried_zero
        if high - low <= 1e-4 * low or high < 1e-7:
            return following * following, allowed
        root = following
    return math.nan, 0.0


@step
def _gather(
    grid: Grid, window: float, level: float, with_d: float, with_n: float, with_r: float
) -> tuple[int, float]:
    """Put five terms in `grid.terms` for each vector of segments that holds any mass.

    Give their count, and a rough mean of the limit. Far below the protection level N is of no
    account, and is kept from zero.
    """
    rows, terms, floor = grid.rows, vectors(grid.terms, 0), max(level, 1e-3)
    count, guess = 0, 0.0
    for block in range(rows.shape[1] // WIDTH):
        segments, root = (
            Segments(*six_fields(grid.segments, 6 * block * grid.columns, grid.columns)),
            by_block(rows, layout.ROOT)[block],
        )
        growth, scale = with_r * root * root + (1 - with_r), by_block(rows, layout.SCALE)[block]
        typical, capacity = (
            greater(by_block(rows, DEPLETION)[block], floor),
            1 / (by_block(rows, CAPACITY)[block] + 1e-12),
        )
        slide = by_block(rows, layout.DEPLETION_SLIDE)[block]
        rate = with_r * window * by_block(rows, WEIGHT)[block] / root  # the slide of ln(N R)
        rate += with_n * (slide / typical - by_block(rows, layout.CAPACITY_SLIDE)[block] * capacity)
        rate, slide, mean = within(rate, single(0.5)), with_d * slide, single(0)
        for column in range(grid.columns - 1):
            mass = segments.mass[column] * scale
            if not anywhere(
                mass > _NEGLIGIBLE_MASS * grid.tolerance * 32 / grid.columns / rows.shape[1] * 16
            ):
                continue
            depletion, change = segments.depletion[column], segments.depletion_range[column]
            surplus, along, gain = (
                with_d * (depletion - level) + (1 - with_d),
                with_d * change,
                growth,
            )
            if with_n:
                alive = greater(depletion, floor)
                own = 1 / greater(segments.inverse_capacity[column], 1e-6)
                shrink = segments.inverse_capacity_range[column] * own
                swell = change / alive - shrink  # the change in ln N
                curve = swell * (along - surplus * shrink) * (1 / 12)  # the mean, less the middle
                gain, along, surplus = gain * alive * own, along + surplus * swell, surplus + curve
            along, across = 0.5 * size(along * gain), size((slide + surplus * rate) * gain)
            least = 0.01 * (along + across) + 1e-12
            along, across = greater(along, least), greater(across, least)
            terms[count], terms[count + 1], terms[count + 2] = mass, surplus * gain, along
            terms[count + 3], terms[count + 4] = across, mass / (6 * along * across)
            count, mean = count + 5, mean + mass * greater(surplus, 0)
        guess += total(mean * growth * (with_n * typical * capacity + (1 - with_n)))
    return count, guess


@step
def _mass_above(limit: float, terms: Vectors, count: int) -> tuple[float, float]:
    """The posterior probability that the nominal limit exceeds `limit`, and its density there."""
    above = density = single(0)
    for at in range(0, count, 5):
        margin, along, across = terms[at + 1] - limit, terms[at + 2], terms[at + 3]
        tail, height = _tail(size(margin), along, across)
        wide_tail, wide_height = _tail(size(margin), along, across + across)
        tail = terms[at + 4] * (tail - 0.125 * wide_tail)
        above += where(margin > 0, terms[at] - tail, tail)
        density += terms[at + 4] * (height - 0.125 * wide_height)
    return total(above), 2 * total(density)


@formula
def _tail(distance: Vector, a: Vector, b: Vector) -> tuple[Vector, Vector]:
    """For a sum of uniforms within ±a and ±b: 8ab × its tail past `distance`; 4ab × its density."""
    outer, inner = greater(a + b - distance, 0), greater(size(a - b) - distance, 0)
    return (outer - inner) * (outer + inner), outer - inner
