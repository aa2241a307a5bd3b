"""Binomial draws for a row of replicates, each the quantile of one uniform deviate.

A narrow binomial is inverted exactly, term by term. A wide one, with a variance of at least
`WIDE_VARIANCE`, uses a Cornish-Fisher expansion about the normal quantile, whose distribution
function is within 0.0005 of the exact one. `quantile` is that definition.

`binomial` gives the same whole numbers several times as fast. It works in single precision, and
knows how large its error can be. The one draw in a thousand that comes so near to another whole
number is handed to `quantile`. So results do not depend on how a processor rounds the others.
"""

import math

import numpy as np

from sims.arrays import Floats, Singles
from sims.operating.chance import normal_quantile, uniform
from sims.operating.dice import WORK_ROWS, Dice, atanh_ratio, deviate, row_of_normals, row_of_tails
from sims.operating.elementary import exp, log
from sims.vectors import (
    Block,
    Vector,
    anywhere,
    bits_as,
    blocks,
    double,
    floor,
    formula,
    greater,
    integer,
    lesser,
    out_of_line,
    polynomial,
    root,
    rounded,
    series,
    single,
    size,
    step,
    where,
    with_sign_of,
)

WIDE_VARIANCE = 9.0
_MOST_TERMS = 64  # a narrow binomial has less than 1e-20 of its mass beyond this

_TERMS_AT_ONCE = 5
_MOST_QUICK_TERMS = 35
_RECIPROCALS = (1 / np.arange(1, _MOST_QUICK_TERMS + 1)).astype(np.float32)
# Bounds on the errors of single precision, each several times the largest that can be found.
_DEVIATE_ERROR = 5e-6  # of a wide draw, in standard deviations
_MASS_ERROR = 2e-5  # of a narrow one's distribution function
_ROUNDING_ERROR = 1e-15  # of `quantile` itself in a wide draw, for each trial
_MOST_QUICK_TRIALS = 1e7  # of a narrow one, beyond which `quantile` itself rounds visibly
_UNSURE = 1e30

_LOG_TWO_OF_REST = series(lambda square: -2 / math.log(2) * atanh_ratio(square), 3, 0, 1 / 9)
_TWO_TO = series(math.exp2, 5, -0.5, 0.5)

# The rows of `Dice.work`. Each pass over a row of replicates is short, so that the processor can
# overlap its work on one block with that on the next.
_TRIALS, _RARER, _VARIANCE, _OFFSET, _LEFT, _TERM, _ODDS, _COUNT = range(WORK_ROWS)


@step
def quantile(n: Vector, p: Vector, u: Vector) -> Vector:
    out_of_line()
    spread, is_narrow = p * (1.0 - p), n * p * (1.0 - p) < WIDE_VARIANCE
    z, sd = normal_quantile(u), root(greater(n * spread, WIDE_VARIANCE))
    skew = (1.0 - 2.0 * p) * (z * z - 1.0) * (1 / 6)
    tails = z * (14.0 * spread - 2.0 - (1.0 + 2.0 * spread) * z * z) / (72.0 * sd)
    wide = lesser(greater(floor(n * p + sd * z + skew + tails + 0.5), 0.0), n)
    # Count the rarer outcome: take probabilities from the deviate until it is used up.
    rarer = lesser(p, 1.0 - p)
    odds, probability = rarer / (1.0 - rarer), exp(n * log(1.0 - rarer))
    left = where(is_narrow, where(p > 0.5, 1.0 - u, u) - probability, -1.0)
    count, taken = double(0), 0
    while taken < _MOST_TERMS and anywhere(left > 0.0):
        count = where(left > 0.0, count + 1.0, count)
        probability *= (n - taken) * odds * (1.0 / (taken + 1))
        left -= probability
        taken += 1
    count = lesser(count, n)
    return where(is_narrow, where(p > 0.5, n - count, count), wide)


@step
def binomial(out: Floats, n: Floats, p: Floats, dice: Dice, address: np.uint64) -> None:
    """Fill `out` with draws from Binomial(n, p). `out` may be `n` itself.

    Each draw is counted from a whole number, its `base`. In `work`, the chance is held as that of
    the rarer outcome, and is negative if it was above ½.
    """
    out_of_line()
    keys, base, work = dice.keys, dice.base, dice.work
    least, most = single(WIDE_VARIANCE), single(0)
    for at in blocks(out):
        trials, chance = n[at], p[at]
        mean, is_common = trials * chance, chance > 0.5
        variance, whole = mean * (1.0 - chance), floor(mean)
        is_narrow = variance < WIDE_VARIANCE
        base[at] = where(is_narrow, where(is_common, trials, 0.0), whole)
        work[_TRIALS, at], work[_OFFSET, at] = trials, mean - whole
        work[_RARER, at] = where(is_common, chance - 1.0, chance)
        work[_VARIANCE, at] = if_wide = where(is_narrow, 0.0, single(variance))
        least, most = lesser(least, if_wide), greater(most, if_wide)
    if anywhere(most > 0):
        _expand(dice, row_of_normals(dice, address))
    if anywhere(least == 0):
        _invert(dice, row_of_tails(dice, address))
    for at in blocks(out):
        offset = work[_OFFSET, at]
        if anywhere(size(offset) > _UNSURE / 2):
            out[at] = quantile(n[at], p[at], uniform(keys[at], address))
        else:
            out[at] = base[at] + double(offset)


@formula
def _expand(dice: Dice, normals: int) -> None:
    """Each draw's offset from its base, were it wide."""
    work = dice.work
    for at in blocks(work):
        z, chance = deviate(dice, normals, at), work[_RARER, at]
        sd = root(greater(work[_VARIANCE, at], 1))
        spread, square = size(chance) * (1 - size(chance)), z * z
        skew = (with_sign_of(1 / 6, chance) - chance * (1 / 3)) * (square - 1)
        tails = z * (spread * (14 / 72) - 2 / 72 - (1 / 72 + spread * (2 / 72)) * square) / sd
        value = work[_OFFSET, at] + skew + tails + sd * z
        whole = rounded(value)
        error = sd * _DEVIATE_ERROR + work[_TRIALS, at] * _ROUNDING_ERROR
        work[_OFFSET, at] = where(size(value - whole) + error < 0.5, whole, _UNSURE)


@formula
def _invert(dice: Dice, tails: int) -> None:
    """Put in the offsets of the narrow draws.

    What is left of a deviate starts low by the largest error, and stops falling once it is used
    up. The draw is unsure if it then stands within twice that error of zero.
    """
    work = dice.work
    for at in blocks(work):
        chance = where(work[_VARIANCE, at] == 0, size(work[_RARER, at]), 0)
        ratio = chance / (2 - chance)
        work[_ODDS, at] = chance / (1 - chance)
        work[_TERM, at] = work[_TRIALS, at] * ratio * polynomial(ratio * ratio, _LOG_TWO_OF_REST)
    for at in blocks(work):
        power, tail = work[_TERM, at], deviate(dice, tails, at)
        whole = rounded(power)
        none = polynomial(power - whole, _TWO_TO) * bits_as(
            (integer(whole) + 127) << 23, np.float32
        )
        u = where(work[_RARER, at] < 0, 0 - tail, tail)
        work[_LEFT, at] = where(u < 0, u + 1, u) - _MASS_ERROR - none
        work[_TERM, at], work[_COUNT, at] = none, 0
    first, most = np.int64(0), single(1)
    while first < _MOST_QUICK_TERMS and anywhere(most > 0):
        most = single(0)
        for at in blocks(work):
            if anywhere(work[_LEFT, at] > 0):
                most = greater(most, _take_terms(work, first, at))
        first += _TERMS_AT_ONCE
    for at in blocks(work):
        is_unsure = (work[_LEFT, at] > -2 * _MASS_ERROR) | (work[_TRIALS, at] > _MOST_QUICK_TRIALS)
        found = with_sign_of(where(is_unsure, _UNSURE, work[_COUNT, at]), work[_RARER, at])
        work[_OFFSET, at] = where(work[_VARIANCE, at] == 0, found, work[_OFFSET, at])


@formula
def _take_terms(work: Singles, first: np.int64, at: Block) -> Vector:
    """Take the next few probabilities from what is left of the deviates, and return that."""
    left, probability, count = work[_LEFT, at], work[_TERM, at], work[_COUNT, at]
    odds = work[_ODDS, at]
    top = work[_TRIALS, at] * odds + odds
    for ahead in range(_TERMS_AT_ONCE):
        # The sliver keeps it from becoming subnormal, which some processors are slow over.
        probability = probability * (top * _RECIPROCALS[first + ahead] - odds) + 1e-20
        count = where(left > 0, count + 1, count)
        left = where(left > 0, left - probability, left)
    work[_LEFT, at], work[_TERM, at], work[_COUNT, at] = left, probability, count
    return left
