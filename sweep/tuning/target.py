"""What is to be tuned: which procedure, which of its parameters, and between which values."""

import dataclasses
import math
from collections.abc import Sequence
from typing import Any

from pydantic import ValidationError

from sweep.tuning.search import FAR
from trials.errors import InputError, suggestion
from trials.spec.procedures import RULES
from trials.study.study import Method, Study

_REACH = 1024  # times its present value, for a parameter with no stated bounds
_INSIDE = 0.001  # an open bound is approached no nearer than this


def choose_method(study: Study, procedure: str | None) -> Method:
    methods = {method.name: method for method in study.methods}
    if procedure is None and len(methods) == 1:
        return study.methods[0]
    if procedure is None:
        raise InputError(f"Say which procedure to tune, with --procedure: {', '.join(methods)}.")
    if procedure not in methods:
        advice = suggestion(procedure, methods)
        raise InputError(f"{procedure} is not a procedure of {study.name}.{advice}")
    return methods[procedure]


def choose_parameter(method: Method, parameter: str | None) -> str:
    numbers = [name for name, value in method.parameters.items() if type(value) in (int, float)]
    if not numbers:
        raise InputError(f"{method.name} has no number to tune: its rule is {method.rule}.")
    parameter = parameter or method.main_parameter or (numbers[0] if len(numbers) == 1 else None)
    if parameter is None:
        raise InputError(f"Say which parameter to tune, with --parameter: {', '.join(numbers)}.")
    if parameter not in numbers:
        advice = suggestion(parameter, numbers)
        raise InputError(f"{parameter} is not a numeric parameter of {method.name}.{advice}")
    return parameter


def choose_bounds(
    method: Method, parameter: str, bounds: Sequence[float] | None
) -> tuple[float, float]:
    if bounds is None:
        return _widest(method, parameter)
    try:
        low, high = map(float, bounds)
    except (TypeError, ValueError):
        low = high = math.nan
    if not -math.inf < low < high < math.inf:
        raise InputError(f"The range is {bounds}, but it should be two numbers, the lower first.")
    for value in () if method.code else (low, high):
        try:
            RULES[method.rule].model_validate({parameter: value})
        except ValidationError:
            least, most = _allowed(method, parameter)
            raise InputError(
                f"The range reaches {value:g}, but {parameter} lies between {least:g} and {most:g}."
            ) from None
    return low, high


def _widest(method: Method, parameter: str) -> tuple[float, float]:
    far = _REACH * (method.parameters[parameter] or 1.0)
    if method.code:
        return min(far, 0.0), max(far, 0.0)
    far = FAR if parameter == method.main_parameter else abs(far)
    low, high = _allowed(method, parameter)
    return low if low > -math.inf else -far, high if high < math.inf else far


def _allowed(method: Method, parameter: str) -> tuple[float, float]:
    limits: dict[str, Any] = {}
    for constraint in RULES[method.rule].model_fields[parameter].metadata:
        limits |= {name: getattr(constraint, name) for name in dir(constraint) if len(name) == 2}
    low = limits.get("ge", limits.get("gt", -math.inf) + _INSIDE)
    return float(low), float(limits.get("le", limits.get("lt", math.inf) - _INSIDE))


def as_tuned(method: Method, parameter: str) -> Method:
    """The search will give the parameter a value, so no warning should say that it has none."""
    return dataclasses.replace(method, stated=(*method.stated, parameter))


def narrowed(study: Study, method: Method, parameter: str) -> Study:
    """The cells of this procedure alone, without those that only vary the parameter."""
    return dataclasses.replace(
        study,
        methods=(as_tuned(method, parameter),),
        trajectories=False,
        metrics={},
        grid={name: values for name, values in study.grid.items() if name != parameter},
        scenarios=tuple(each for each in study.scenarios if set(each.changes) != {parameter}),
    )
