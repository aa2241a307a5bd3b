"""What a rule is given, and what it gives back."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sims.arrays import Floats, Ints

EXACT_CV = 1e-9  # a census outweighs all other surveys, without a division by zero
LEAST_FITTED_CV = 0.01  # for rules that fit a model, which no exact survey would agree with


@dataclass(frozen=True)
class Observations:
    """All that a manager knows of one area when a limit is due, for a batch of replicates.

    A survey of year t saw the population before year t's removals. There is at least one survey,
    and none later than `year`. Surveys may predate the removals, which may be empty.
    """

    year: int  # the first year that the limit is for
    survey_years: Ints  # (surveys,), in order; a year may have several
    estimates: Floats  # (replicates, surveys); an estimate may be zero
    cvs: Floats  # (surveys,), as reported; zero for a census
    removals: Floats  # (replicates, years), without gaps, ending in `year - 1`
    area: int  # numbered from 0
    replicates: Ints  # (replicates,), their numbers within the cell
    seed: int
    n_min: float | None = None  # of the latest survey, if it is real and its table gives one

    @property
    def first_of_latest(self) -> int:
        """The index of the first survey of the latest year that has any."""
        return int(np.searchsorted(self.survey_years, self.survey_years[-1]))

    def latest(self) -> tuple[Floats, Floats]:
        """The latest year's estimate and CV. Its surveys, zeros aside, are pooled as logarithms."""
        first = self.first_of_latest
        estimates, cvs = self.estimates[:, first:], self.cvs[..., first:]
        if estimates.shape[1] == 1:
            return estimates[:, 0], cvs[..., 0]
        weights = (estimates > 0) / np.log1p(np.maximum(cvs, EXACT_CV) ** 2)
        seen = weights.any(axis=1)
        total = np.where(seen, sum_of_surveys(weights), 1.0)
        logs = sum_of_surveys(weights * np.log(np.where(estimates > 0, estimates, 1.0)))
        return seen * np.exp(logs / total), np.sqrt(np.expm1(1 / total))

    def latest_used(self) -> tuple[int, ...]:
        """The year of each survey that `latest` rests on, for a batch of one replicate."""
        seen = np.count_nonzero(self.estimates[0, self.first_of_latest :])
        return (int(self.survey_years[-1]),) * max(int(seen), 1)


def sum_of_surveys(terms: Floats) -> Floats:
    """Row sums, added in order: `sum` chooses its order by the shape of the batch."""
    return terms.cumsum(axis=1)[:, -1]


class Rule(Protocol):
    """Sets limits for one area and one batch of replicates.

    Each call extends the history of the call before it, so a rule may carry its work forward.
    A replicate's limit never depends on which other replicates share its batch.
    """

    def limits(self, data: Observations, years: int) -> Floats:
        """The limits for `years` years from `data.year`; broadcasts to (years, replicates)."""


class RuleError(Exception):
    """A rule failed to give a limit. The message names the replicate, the year and the cause."""

    def __init__(self, message: str, trace: str = "") -> None:
        super().__init__(message)
        self.trace = trace  # the traceback within the user's own code, if it raised
