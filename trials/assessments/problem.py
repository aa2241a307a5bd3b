"""A scenario as a problem to fit: a file's priors laid over a model's, and the data."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from sims.arrays import Floats
from sims.assessment.problem import Label, Numbers, Parameter, Priors, Problem, Structure
from trials.assessments.data import Observed
from trials.assessments.spec import Options, Projection
from trials.reading.document import Mistake
from trials.spec.priors import Prior

POSITIVE = (math.ulp(0), math.inf)  # a range may start at 0, but the value cannot be fixed there
SHARE = (0.0, 1.0)
ANY = (-math.inf, math.inf)
_LOG_NORMAL_REACH = 6  # standard deviations below its median, where it has no low bound


def flat(low: float, high: float) -> Prior:
    return Prior(low=low, high=high)


def fixed(value: float) -> Prior:
    return flat(value, value)


class Declared(NamedTuple):
    """A parameter of a model. With an axis, `guess` may go by element."""

    name: str
    default: Prior
    guess: float | Sequence[float] | Floats
    limits: tuple[float, float] = POSITIVE
    axis: str = ""
    held: tuple[Label, ...] = ()  # elements fixed at 1, unless a prior names them singly


class Resolved(NamedTuple):
    parameters: tuple[Parameter, ...]
    priors: Priors
    guess: Floats
    by_name: dict[str, Prior]  # by element, such as `survival[calf]`


def resolve(
    declared: Sequence[Declared],
    given: Mapping[str, Prior],
    axes: Mapping[str, tuple[Label, ...]],
) -> Resolved:
    parameters, guesses, by_name = [], [], {}
    for each in declared:
        labels = axes[each.axis] if each.axis else ("",)
        free = []
        for label in labels:
            element = f"{each.name}[{label}]" if label != "" else each.name
            if element in given:
                prior = _checked(element, given[element], each)
            elif label in each.held:
                prior = fixed(1)
            else:
                prior = _checked(each.name, given.get(each.name, each.default), each)
            by_name[element] = prior
            free.append(prior.low != prior.high)
        parameters.append(Parameter(each.name, (each.axis,) if each.axis else (), tuple(free)))
        guesses.append(np.broadcast_to(np.asarray(each.guess, float), len(labels)))
    if not any(any(each.free) for each in parameters):
        raise Mistake(("priors",), "fixes every parameter, which leaves nothing to fit.")
    rows = [(p.low, p.high, p.mean or 0, p.sd or math.inf) for p in by_name.values()]
    low, high, mean, sd = np.array(rows, dtype=float).T.copy()
    log = np.array([prior.log for prior in by_name.values()])
    guess = np.concatenate(guesses)
    return Resolved(tuple(parameters), Priors(low, high, mean, sd, log), guess, by_name)


def _checked(key: str, prior: Prior, parameter: Declared) -> Prior:
    """The prior with both its bounds, the default's standing in for those left out."""
    low: Any = parameter.default.low if prior.low is None else prior.low
    high: Any = parameter.default.high if prior.high is None else prior.high
    least, most = parameter.limits
    if prior.log and prior.sd and prior.low is None and low <= 0:
        low = math.exp(min(prior.mean or 0, math.log(high)) - _LOG_NORMAL_REACH * prior.sd)
    if low > high or (low == high and (prior.sd or prior.low is None or prior.high is None)):
        problem = f"runs from {low:g} to {high:g}. Give a low bound and a higher one."
    elif low < round(least, 9):
        problem = f"starts at {low:g}, but {parameter.name} cannot be below {round(least, 9):g}."
    elif high < least:
        problem = f"is {high:g}, but {parameter.name} must be above 0."
    elif high > most:
        problem = f"reaches {high:g}, but {parameter.name} cannot be above {most:g}."
    elif prior.log and low <= 0:
        problem = "is on the log scale, so its low bound must be above 0."
    else:
        return prior.model_copy(update={"low": low, "high": high})
    raise Mistake(("priors", key), problem)


def require_reach(resolved: Resolved, name: str, needed: Sequence[float], because: str) -> None:
    """Refuse a prior that stops short of what the data plainly need, element by element."""
    elements = [key for key in resolved.by_name if key.partition("[")[0] == name]
    for element, value in zip(elements, needed, strict=False):
        prior: Any = resolved.by_name[element]
        if prior.low < prior.high < value:
            raise Mistake(
                ("priors", element),
                f"ends at {prior.high:,.10g}, but {because} about {value:,.0f}. Give it a wider "
                f"prior, such as [{prior.low:g}, {float(f'{3 * value:.1g}'):.0f}].",
            )


class Posed(NamedTuple):
    problem: Problem
    observed: dict[str, Observed]  # by data set
    priors: dict[str, Prior]  # by element
    derived: tuple[str, ...]  # the names of the quantities that follow from the parameters


def pose(
    kind: type[Structure],
    options: Options,
    projection: Projection,
    axes: dict[str, tuple[Label, ...]],
    resolved: Resolved,
    data: Any,
    observed: dict[str, Observed],
    derived: tuple[str, ...],
    **shape: Any,
) -> Posed:
    """`shape` holds the fields that this kind of structure adds."""
    structure = kind(
        parameters=resolved.parameters,
        axes=tuple(axes.items()),
        multiples=tuple(sorted(set(map(float, projection.multiples)))),
        projected_years=projection.years,
        recent_years=projection.recent_years,
        **shape,
    )
    weights = {name: float(options.weights.get(name, 1)) for name in observed}
    problem = Problem(structure, Numbers(resolved.priors, data, weights), resolved.guess)
    return Posed(problem, observed, resolved.by_name, derived)
