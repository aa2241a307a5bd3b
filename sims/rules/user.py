"""A user's own function as a rule."""

import math
import numbers
import sys
import traceback
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np

from sims.arrays import Floats, Ints
from sims.rules.base import Observations, RuleError

_WORD = 2**64


class Data(NamedTuple):
    """What a manager knows of one area. A named tuple, so that jitted code can take it too."""

    year: int
    survey_years: Ints
    estimates: Floats
    cvs: Floats
    removals: Floats  # one a year, ending in `year - 1`
    area: int
    replicate: int
    rng: np.random.Generator


_ARGUMENT = (
    f"A rule's first argument has the fields {', '.join(Data._fields)}. "
    "If it is called data, the latest estimate is data.estimates[-1].\n"
)


class UserRule:
    """Calls `function(data, **parameters)` for each replicate."""

    def __init__(self, function: Callable[..., Any], parameters: Mapping[str, Any]) -> None:
        self.function = function
        self.parameters = dict(parameters)

    def limits(self, data: Observations, years: int) -> Floats:
        year, area = int(data.year), int(data.area)
        survey_years = _read_only(data.survey_years, np.int64)
        estimates, cvs, removals = map(_read_only, (data.estimates, data.cvs, data.removals))
        # Moving one counter-based generator costs far less than seeding a new one for each call.
        bits = np.random.Philox(key=int(data.seed) % _WORD**2)
        rng, start = np.random.Generator(bits), bits.state
        counter = start["state"]["counter"]
        counter[1:3] = year % _WORD, area
        limits = np.empty(len(data.replicates))
        for row, replicate in enumerate(data.replicates.tolist()):
            counter[3] = replicate
            bits.state = start
            known = Data(
                year, survey_years, estimates[row], cvs, removals[row], area, replicate, rng
            )
            limits[row] = self._limit(known)
        return limits

    def _limit(self, data: Data) -> float:
        try:
            limit = self.function(data, **self.parameters)
        except (Exception, SystemExit) as error:
            advice = _ARGUMENT * isinstance(error, AttributeError | TypeError)
            raise raised(f"{_place(data)}: the rule", error, advice) from None
        if isinstance(limit, float) and 0 <= limit < math.inf:
            return limit
        return _checked(limit, data)


def raised(culprit: str, error: BaseException, advice: str = "") -> RuleError:
    """For an error that was caught just outside the user's code, with its traceback in there."""
    below = error.__traceback__.tb_next if error.__traceback__ else None
    trace = "".join(traceback.format_exception(type(error), error, below))
    cause = ": ".join([type(error).__name__, *str(error).strip().splitlines()[:1]])
    return RuleError(f"{culprit} raised {cause}", trace + advice)


def _checked(limit: Any, data: Data) -> float:
    if isinstance(limit, np.ndarray | np.generic) and limit.ndim == 0:
        limit = limit.item()
    if isinstance(limit, bool) or not isinstance(limit, numbers.Real | Decimal):
        fault = f"{repr(limit)[:60]}, which is not a number. Return one number of animals"
    elif limit != limit:
        fault = "NaN. Return a number of animals"
    elif limit < 0:
        fault = f"a negative limit, {limit}. Return max(0, limit)"
    elif not limit <= sys.float_info.max:
        fault = "an infinite limit. Return a finite number of animals"
    else:
        return float(limit)
    raise RuleError(f"{_place(data)}: the rule returned {fault}.")


def _place(data: Data) -> str:
    area = f", area {data.area}" if data.area else ""
    return f"replicate {data.replicate}, year {data.year}{area}"


def _read_only(values: Any, dtype: Any = np.float64) -> Any:
    copy = np.array(values, dtype=dtype, order="C")
    copy.flags.writeable = False
    return copy
