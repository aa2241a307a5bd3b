"""How a rule came to its limit, for one area and one history."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

from sims.arrays import Floats, Ints
from sims.rules.base import Observations


class Interval(NamedTuple):
    """A posterior median within its 90% interval."""

    low: float
    median: float
    high: float


@dataclass(frozen=True)
class PosteriorNodes:
    """The posterior as weighted points. Each array is (nodes,), and the weights sum to 1."""

    depletion: Floats
    growth_rate: Floats
    carrying_capacity: Floats
    nominal_limit: Floats  # before any phase-out
    weight: Floats


@dataclass(frozen=True)
class FittedAbundance:
    """The 5%, median and 95% of the model's abundance at the start of each year."""

    years: Ints
    low: Floats
    median: Floats
    high: Floats


@dataclass(frozen=True)
class Estimates:
    """What a rule's population model made of the data."""

    depletion: Interval
    growth_rate: Interval  # per year at low density; 1.4184 times the IWC's and the RLA's μ
    carrying_capacity: Interval
    nodes: PosteriorNodes
    abundance: FittedAbundance


@dataclass(frozen=True)
class Explanation:
    """A limit with its grounds."""

    limit: float
    survey_years: tuple[int, ...]  # those that the rule used
    why_zero: str | None = None  # a plain sentence, given whenever the limit is zero
    fit: Estimates | None = None  # None for a rule without a model, or with nothing to fit it to
    removal_years: range = range(0)  # the years whose removals bear on the limit
    at_capacity: bool = False  # whether, for want of removals, the fit takes N to be K
    contradicted: bool = False  # whether no trajectory of the model comes near the surveys


class ExplainedRule(Protocol):
    """A rule that can give its grounds, as every built-in one can."""

    def explain(self, data: Observations) -> Explanation:
        """The limit for `data.year`, for a batch of one replicate."""
