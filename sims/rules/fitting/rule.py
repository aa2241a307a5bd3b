"""What the rules that fit a population model have in common."""

from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np

from sims.arrays import Floats
from sims.rules.base import Observations
from sims.rules.explanation import Estimates, Explanation, FittedAbundance, Interval, PosteriorNodes
from sims.rules.fitting.layout import ROOT, SCALE, Beliefs, Control
from sims.rules.fitting.posterior import CONVERGED, Accuracy, Posterior, removals_or_one_animal

GROWTH_PER_PRODUCTIVITY = 1.4184  # the growth rate R is this times the IWC's μ
_QUANTILES = (0.05, 0.5, 0.95)
_TRACED = 2000
_NEGLIGIBLE_MASS = 1e-12
_MOST_ERRORS = 3  # the root mean square of the surveys' errors, each over its standard error
_FREE_MISFIT = 3  # the posterior's own spread gives up to this much, however well the surveys fit


@dataclass(kw_only=True)
class FittedRule:
    """limit = a posterior quantile of slope · growth · N · max(D - protection_level, 0)."""

    slope: float
    quantile: float
    protection_level: float
    max_productivity: float
    likelihood_weight: float
    _accuracy: Accuracy | None = None  # by default, one that is fit for trials
    _posterior: Posterior | None = field(default=None, init=False, repr=False, compare=False)

    growth_unit: ClassVar[float]  # the growth rate R at which the rule's own measure of growth is 1
    cvs_by_replicate = True

    def converged(self) -> Self:
        """The same rule with many more nodes, for one limit that will be acted on."""
        return replace(self, _accuracy=CONVERGED)

    def limits(self, data: Observations, years: int) -> Floats:
        self._posterior = self._posterior or Posterior(self._beliefs(), self._accuracy)
        return self._limits_from(self._posterior, data, years)

    def explain(self, data: Observations) -> Explanation:
        posterior = Posterior(beliefs := self._beliefs(), self._accuracy)
        limit = self._limits_from(posterior, data, 1).item()
        slope = self.slope / self.growth_unit
        nodes = _weighted_points(posterior, slope, self.protection_level)
        values = nodes.depletion, nodes.growth_rate, nodes.carrying_capacity
        depletion, growth_rate, capacity = (_interval(each, nodes.weight) for each in values)
        fit = Estimates(depletion, growth_rate, capacity, nodes, _trace(nodes, data, beliefs))
        why_zero = self._why_zero(data, fit) if limit == 0 else None
        end = data.year if beliefs.modelled_depletion else int(data.survey_years[-1])
        removal_years = range(data.year - data.removals.shape[1], end)
        at_capacity = beliefs.modelled_depletion and bool(removals_or_one_animal(data)[1][0])
        surveys = tuple(data.survey_years.tolist())
        usual = _FREE_MISFIT + beliefs.likelihood_weight * len(surveys) * _MOST_ERRORS**2 / 2
        contradicted = bool(posterior.last.progress["misfit"][0] > usual)
        return Explanation(limit, surveys, why_zero, fit, removal_years, at_capacity, contradicted)

    def _beliefs(self) -> Beliefs:
        """By default, depletion is the model's own and the surveys are unbiased."""
        growth_rate = GROWTH_PER_PRODUCTIVITY * self.max_productivity
        return Beliefs(growth_rate, float(self.likelihood_weight), False, True)

    def _control(self) -> Control:
        return Control(float(self.protection_level), float(self.quantile))

    def _limits_from(self, posterior: Posterior, data: Observations, years: int) -> Floats:
        return self.slope / self.growth_unit * posterior.update(data, self._control())

    def _why_zero(self, data: Observations, fit: Estimates) -> str:
        if self.slope == 0:
            return "The slope is zero."
        protected = np.sum(fit.nodes.weight[fit.nodes.depletion <= self.protection_level])
        return (
            f"The population is below the protection level, {self.protection_level:g} of carrying "
            f"capacity, with probability {protected:.2f}. The rule allows removals only while that "
            f"is under its quantile, {self.quantile:g}."
        )


def _weighted_points(posterior: Posterior, slope: float, protection_level: float) -> PosteriorNodes:
    """One point for each segment that holds any mass, in a batch of one replicate."""
    grid, unit = posterior.last.grid, posterior.last.progress["unit"][0]
    by_field = np.moveaxis(grid.segments[:, :, :-1].astype(float), (1, 3), (0, 2))
    mass, inverse_capacity, _, depletion, *_ = by_field.reshape(6, -1, grid.columns - 1)
    mass = mass * grid.rows[SCALE, :, np.newaxis]
    held = mass > _NEGLIGIBLE_MASS
    roots = grid.rows[ROOT, np.nonzero(held)[0]].astype(float)
    growth_rate = posterior.beliefs.max_growth_rate * roots**2
    depletion, capacity = depletion[held], unit / inverse_capacity[held]
    nominal = (
        slope * growth_rate * depletion * capacity * np.maximum(depletion - protection_level, 0)
    )
    return PosteriorNodes(depletion, growth_rate, capacity, nominal, mass[held] / mass[held].sum())


def _interval(values: Floats, weights: Floats) -> Interval:
    """Quantiles, with the weight of each distinct value spread to either side of it."""
    distinct, which = np.unique(values, return_inverse=True)
    mass = np.bincount(which, weights)
    return Interval(*np.interp(_QUANTILES, mass.cumsum() - mass / 2, distinct).tolist())


def _trace(nodes: PosteriorNodes, data: Observations, beliefs: Beliefs) -> FittedAbundance:
    """Quantiles over an evenly thinned sample of the posterior, from the first year with data."""
    removals = removals_or_one_animal(data)[0][0]
    earlier_years = max(data.year - len(removals) - int(data.survey_years[0]), 0)
    removals = np.concatenate([np.zeros(earlier_years), removals])
    picked = np.searchsorted(nodes.weight.cumsum(), (np.arange(_TRACED) + 0.5) / _TRACED)
    growth_rate, capacity = nodes.growth_rate[picked], nodes.carrying_capacity[picked]
    abundance = [capacity]
    for removed in removals:
        growth = growth_rate * abundance[-1] * (1 - np.minimum(abundance[-1] / capacity, 1) ** 2)
        abundance.append(np.maximum(abundance[-1] + growth - removed, beliefs.least_abundance))
    low, median, high = np.quantile(abundance, _QUANTILES, axis=1)
    return FittedAbundance(np.arange(data.year - len(removals), data.year + 1), low, median, high)
