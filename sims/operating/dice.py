"""The deviates of a batch's binomial draws, in single precision.

All cells of a study meet the same deviates, and working them out is a quarter of a cell's cost. So
the dice of a cell's first batches remember theirs, and the process keeps them for the next cell.
"""

import functools
import math
import threading
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sims.arrays import Bits, Floats, Ints, Singles
from sims.operating.chance import NORMAL_QUANTILE, leading_bits, replicate_keys
from sims.vectors import (
    Block,
    Vector,
    aligned_empty,
    blocks,
    exponent_and_mantissa,
    formula,
    polynomial,
    prefetch,
    series,
    single,
    size,
    where,
    with_sign_of,
)

WORK_ROWS = 8
_DEEPEST = 7.0  # -ln 4u(1 - u) for a deviate u, beyond which 32 of its bits are too few

_REMEMBERED_BATCHES = 8
_REMEMBERED_DEVIATES = 6_000_000  # for each of them, at four bytes each
_PLACES = 2**16  # in the hash table of their rows, which is never more than half full
_SPARE, _DEPTH = range(_UNNAMED_ROWS := 2)  # the first rows of `Dice.deviates`
_FILLED, _LATEST = range(2)  # in `Dice.marks`


class Dice(NamedTuple):
    """The replicates' random keys, a memory of their deviates, and working space for a draw."""

    keys: Bits  # (lanes,)
    deviates: Singles  # (rows, lanes)
    names: Bits  # (rows,), what each row holds
    places: NDArray[np.uint16]  # a hash table from a name to its row, with 0 where it is empty
    marks: Ints  # the last row that is filled, and the latest that was asked for
    base: Floats  # (lanes,)
    work: Singles  # (WORK_ROWS, lanes)


def make_dice(keys: Bits, remembered_rows: int = 0) -> Dice:
    lanes, rows = len(keys), _UNNAMED_ROWS + remembered_rows
    return Dice(
        keys,
        deviates=aligned_empty(rows, lanes, dtype=np.float32),
        names=np.zeros(rows, np.uint64),
        places=np.zeros(_PLACES if remembered_rows else 1, np.uint16),
        marks=np.full(2, _UNNAMED_ROWS - 1),
        base=aligned_empty(lanes),
        work=aligned_empty(WORK_ROWS, lanes, dtype=np.float32),
    )


def dice_for(seed: int, first: int, lanes: int) -> Dice:
    """The dice of the replicates from `first` on. Each thread has its own."""
    if first < _REMEMBERED_BATCHES * lanes:
        return _kept_dice(seed, first, lanes, threading.get_ident())
    return make_dice(replicate_keys(seed, first, lanes))


@functools.lru_cache(maxsize=_REMEMBERED_BATCHES)
def _kept_dice(seed: int, first: int, lanes: int, thread: int) -> Dice:
    rows = min(_REMEMBERED_DEVIATES // lanes, _PLACES // 2)
    return make_dice(replicate_keys(seed, first, lanes), rows)


@formula
def row_of_tails(dice: Dice, address: np.uint64) -> int:
    """It holds each deviate's distance from the nearer of 0 and 1, negative if that is 1."""
    row, is_filled = _row_named(dice, address)
    if not is_filled:
        _fill_with_tails(dice, row, address)
    return row


@formula
def row_of_normals(dice: Dice, address: np.uint64) -> int:
    """It holds each deviate's normal quantile, or NaN for one too far out to be known well."""
    rows, (row, is_filled) = dice.deviates, _row_named(dice, ~address)
    if is_filled:
        return row
    _fill_with_tails(dice, row, address)
    for at in blocks(rows):
        nearer = size(rows[row, at])
        exponent, mantissa = exponent_and_mantissa(4 * nearer * (1 - nearer))
        ratio = (mantissa - 1) / (mantissa + 1)
        rows[_DEPTH, at] = ratio * polynomial(ratio * ratio, _MINUS_LOG) - exponent * math.log(2)
    for at in blocks(rows):
        tail, x = rows[row, at], rows[_DEPTH, at] - _DEEPEST / 2
        multiple = polynomial(x * x, _NORMAL_ODD) * x + polynomial(x * x, _NORMAL_EVEN)
        normal = (2 * tail - with_sign_of(1, tail)) * multiple
        rows[row, at] = where(x > _DEEPEST / 2, math.nan, normal)
    return row


@formula
def deviate(dice: Dice, row: int, at: Block) -> Vector:
    """Read a row, and have the processor fetch one that is likely to be needed soon."""
    prefetch(dice.deviates, (row + 2, at))
    return dice.deviates[row, at]


@formula
def _fill_with_tails(dice: Dice, row: int, address: np.uint64) -> None:
    for at in blocks(dice.keys):
        dice.deviates[row, at] = (single(leading_bits(dice.keys[at], address)) + 0.5) * 2.0**-32


@formula
def _row_named(dice: Dice, name: np.uint64) -> tuple[Any, bool]:
    """A row, and whether it is filled already. Once the memory is full, a new name gets a spare.

    Cells ask for their rows in much the same order, so the one after the latest is tried first.
    """
    names, places, marks = dice.names, dice.places, dice.marks
    row, place = marks[_LATEST] + 1, np.int64(name >> np.uint64(48)) & (len(places) - 1)
    while row == len(names) or names[row] != name:
        row = np.int64(places[place])
        if row == 0:
            if marks[_FILLED] + 1 == len(names):
                return np.int64(_SPARE), False
            marks[_FILLED] = marks[_LATEST] = places[place] = row = marks[_FILLED] + 1
            names[row] = name
            return row, False
        place = (place + 1) & (len(places) - 1)
    marks[_LATEST] = row
    return row, True


def atanh_ratio(square: float) -> float:
    return math.atanh(square**0.5) / square**0.5


def _normal_multiple(x: float) -> Any:
    return np.polyval(NORMAL_QUANTILE, (2 + _DEEPEST / 2 + x) ** 0.5)


_NORMAL_SERIES = series(_normal_multiple, 11, -_DEEPEST / 2, _DEEPEST / 2)
_NORMAL_ODD, _NORMAL_EVEN = _NORMAL_SERIES[::2], _NORMAL_SERIES[1::2]
_MINUS_LOG = series(lambda square: -2 * atanh_ratio(square), 3, 0, 0.03)
