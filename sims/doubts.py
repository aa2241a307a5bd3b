"""Parameters that are not known, and so are drawn afresh for each replicate.

A draw depends only on the seed, the parameter's name and the replicate's number. So it is the same
in every cell and in every batch, whichever other parameters are drawn.
"""

import functools
import hashlib
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sims.arrays import Floats


@dataclass(frozen=True)
class Doubt:
    """Flat between two bounds or, with `sd`, normal there. With `log`, it is the logarithm that is.

    The bounds are on the parameter's own scale, and `mean` and `sd` on the scale that is normal.
    """

    name: str
    low: float
    high: float
    mean: float = 0.0
    sd: float | None = None
    log: bool = False

    def quantile(self, share: Any) -> Any:
        low, high = self.low, self.high
        if self.log:
            low, high = math.log(low) if low > 0 else -math.inf, math.log(high)
        if self.sd is None:
            value = low + (high - low) * share
        else:
            ends = (low - self.mean) / self.sd, (high - self.mean) / self.sd
            value = self.mean + self.sd * _normal_between(*ends, share)
        return np.clip(np.exp(value) if self.log else value, self.low, self.high)

    @functools.cached_property
    def median(self) -> float:
        return float(self.quantile(0.5))

    @functools.cached_property
    def highest(self) -> float:
        """All but one draw in a thousand million are below this."""
        return float(self.quantile(1 - 1e-9))


Real = float | Doubt
# A float where all replicates are alike, and otherwise an array with one entry for each.
ByReplicate = Any
Pick = Callable[[Real], ByReplicate]


def _normal_between(low: float, high: float, share: Any) -> Any:
    """Quantiles of a truncated standard normal, worked in logarithms so that far tails hold."""
    from scipy.special import log_ndtr, ndtri_exp

    if low > 0:
        return -_normal_between(-high, -low, 1 - share)
    return ndtri_exp(np.logaddexp(log_ndtr(low) + np.log1p(-share), log_ndtr(high) + np.log(share)))


def median(value: Any) -> Any:
    """A `Pick` for the middle of every doubt."""
    return value.median if isinstance(value, Doubt) else value


def lowest(value: Real) -> float:
    """A `Pick` that one draw in a hundred is below."""
    return float(value.quantile(0.01)) if isinstance(value, Doubt) else value


def picker(seed: int, replicates: range) -> Pick:
    """A `Pick` for the draws of these replicates."""
    return lambda value: _draw(value, seed, replicates) if isinstance(value, Doubt) else value


@functools.lru_cache(maxsize=256)
def _draw(doubt: Doubt, seed: int, replicates: range) -> Floats:
    name = int.from_bytes(hashlib.sha256(doubt.name.encode()).digest()[:8], "little")
    generator = np.random.Philox(key=(name << 64) + seed, counter=replicates.start)
    bits = generator.random_raw(4 * len(replicates))[::4]  # each count gives four words
    values = doubt.quantile(((bits >> np.uint64(12)) + 0.5) * 2.0**-52)
    values.flags.writeable = False
    return values


def doubts_in(settings: Any) -> list[Doubt]:
    """Those among the fields of a dataclass or the entries of a tuple, however deep."""
    found = []
    for value in settings if type(settings) is tuple else vars(settings).values():
        kind = type(value)
        if kind is Doubt:
            found.append(value)
        elif kind is tuple:
            if value and type(value[0]) not in (int, float):  # a list is drawn whole or not at all
                found += doubts_in(value)
        elif hasattr(kind, "__dataclass_fields__"):
            found += doubts_in(value)
    return found


def each(function: Callable[[float], float], value: ByReplicate) -> ByReplicate:
    """A function of one number, for every replicate."""
    if isinstance(value, np.ndarray):
        return np.array([function(one) for one in value.tolist()])
    return function(value)


def log_variance(cv: ByReplicate) -> ByReplicate:
    """The variance of the logarithm of a log-normal with this CV."""
    return each(math.log1p, cv**2)
