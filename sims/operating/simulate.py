"""The management loop: survey, set limits, live with them until the next survey."""

import itertools
import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from sims.arrays import Floats
from sims.doubts import Doubt, doubts_in, each, log_variance, picker
from sims.metrics import Course
from sims.operating.dice import dice_for
from sims.operating.implementation import Bycatch, Takings
from sims.operating.observation import add_error, locate
from sims.operating.records import Records, Visit, known_removals, one_replicate
from sims.operating.settings import START_ERROR, Fishery, Population, Surveys
from sims.operating.start import start
from sims.operating.year import advance
from sims.rules.base import Observations, Rule, RuleError
from sims.vectors import WIDTH


class _Replicates:
    """The true populations of a batch, padded to a whole number of vectors."""

    def __init__(self, population: Population, fishery: Fishery, seed: int, numbers: range) -> None:
        self.size = len(numbers)
        lanes = WIDTH * math.ceil(self.size / WIDTH)
        padded = range(numbers.start, numbers.start + lanes)
        self.start, self.pick = start(population, seed, padded), picker(seed, padded)
        self.herd = self.start.herd()
        self.dice = dice_for(seed, numbers.start, lanes)
        mixing = np.array(fishery.mixing, dtype=float)
        years, (groups, areas) = population.years, mixing.shape
        if fishery.unmanaged_removals:
            mixing = np.c_[mixing, np.ones(groups)]
        self.bycatch = self.start.fill(
            Bycatch,
            fishery,
            self.pick,
            calf_abandonment=fishery.calf_abandonment,
            mixing=mixing,
            exposed=np.empty((groups, lanes)),
        )
        self.ledger = Takings(
            status=np.zeros((years + 1, groups, lanes)),
            abundance=np.zeros((years + 1, groups, lanes)),
            limit=np.zeros((years, groups, lanes)),
            removals=np.zeros((years, groups, lanes)),
            area_limit=np.zeros((years, areas, lanes)),
            area_removals=np.zeros((years, mixing.shape[1], lanes)),
        )

    def advance(self, first_year: int, end_year: int) -> None:
        parts = self.herd, self.start.biology, self.start.environment, self.bycatch, self.ledger
        advance(*parts, self.dice, first_year, end_year)

    def course(self, doubts: list[Doubt]) -> Course:
        ledger, real = self.ledger, np.s_[..., : self.size]
        drawn = {doubt.name: self.pick(doubt)[real] for doubt in doubts}
        if errors := [name for name in drawn if name.startswith(START_ERROR)]:
            drawn = {name: values for name, values in drawn.items() if name not in errors}
            drawn["initial_abundance"] = ledger.abundance[0][real]
        return Course(
            status=ledger.status[real],
            limit=ledger.limit[real],
            removals=ledger.removals[real],
            capacity=self.start.biology.capacity[real],
            abundance=ledger.abundance[real],
            drawn=drawn,
        )


class _Observer:
    """Makes the surveys of a batch."""

    def __init__(self, surveys: Surveys, batch: _Replicates) -> None:
        pick, row = batch.pick, batch.start.row
        variance = log_variance(pick(surveys.cv) * pick(surveys.cv_bias))
        centre = each(math.exp, -variance / 2) if surveys.centre == "mean" else 1.0
        self.batch = batch
        self.mixing = np.array(surveys.mixing, dtype=float)
        self.error = row(pick(surveys.bias) * centre), row(variance**0.5)
        self.exponent = None if surveys.exponent == 1 else pick(surveys.exponent)

    def estimates(self, visit: Visit) -> Floats:
        """By area and lane. Unless it is in the past, the herd must stand in its year."""
        batch, first = self.batch, self.batch.start
        animals = first.animals_earlier(-visit.made) if visit.made < 0 else batch.herd.animals
        found = np.zeros(batch.ledger.area_limit.shape[1:])
        locate(found, animals, self.mixing, batch.herd.scratch, batch.dice, visit.luck)
        if self.exponent is not None:
            change = 1 + first.environment.yearly_capacity_change * max(visit.made, 0)
            capacity = change * (self.mixing[..., None] * first.biology.capacity[:, None]).sum(0)
            found = capacity * (found / np.maximum(capacity, 1e-100)) ** self.exponent
        add_error(found, *self.error, batch.dice.keys, visit.luck)
        return found


class _OneAtATime:
    """A rule for each replicate, where the rule needs those of a batch to report the same CVs."""

    def __init__(self, make_rule: Callable[[], Rule], replicates: int) -> None:
        self.rules = [make_rule() for _ in range(replicates)]

    def limits(self, data: Observations, years: int) -> Floats:
        limits = np.empty((years, len(self.rules)))
        for row, rule in enumerate(self.rules):
            limits[:, row : row + 1] = rule.limits(one_replicate(data, row), years)
        return limits


def simulate(
    population: Population,
    surveys: Surveys,
    fishery: Fishery,
    make_rule: Callable[[], Rule],
    seed: int,
    replicates: range,
) -> Course:
    """Run these replicates with a fresh rule in each area. A few hundred at once is fastest."""
    batch = _Replicates(population, fishery, seed, replicates)
    observer, years, ledger = _Observer(surveys, batch), population.years, batch.ledger
    cv, example = picker(seed, replicates)(surveys.cv), make_rule()
    apart = np.ndim(cv) > 0 and not getattr(example, "cvs_by_replicate", False)
    records = []
    visits: dict[int, dict[Visit, list[Records]]] = defaultdict(lambda: defaultdict(list))
    decisions: dict[int, list[tuple[Records, Rule, int]]] = defaultdict(list)
    for area in range(len(surveys.past)):
        known = known_removals(fishery, batch.start.past_removals, area, batch.pick)
        records.append(record := Records(area, surveys, cv, known, years, seed, replicates))
        rule = _OneAtATime(make_rule, batch.size) if apart else make_rule()
        for visit in record.schedule:
            visits[max(visit.made, 0)][visit].append(record)
        for year, end in itertools.pairwise(sorted({0, *record.due.tolist(), years})):
            all_real = year == 0 and record.real_surveys and fishery.past is not None
            decisions[year].append((record, _in_full(example, rule) if all_real else rule, end))
    reported = ledger.area_removals if fishery.reported_removals == "actual" else ledger.area_limit
    for year, next_event in itertools.pairwise(sorted({*visits, *decisions, years})):
        for visit, surveyed in sorted(visits[year].items()):
            estimates = observer.estimates(visit)
            for record in surveyed:
                record.add_estimates(estimates[record.area])
        for record, rule, end in decisions[year]:
            limits = rule.limits(record.as_of(year), end - year)
            ledger.area_limit[year:end, record.area, : batch.size] = limits
        batch.advance(year, next_event)
        for record in records:
            record.add_removals(year, reported[year:next_event, record.area])
    _check_limits(ledger.area_limit, replicates)
    return batch.course(doubts_in((population, surveys, fishery, example)))


class _AsForRealData:
    """A fitted rule as accurate as `sweep limit`, for a history that all replicates share."""

    def __init__(self, rule: Any) -> None:
        self.rule = rule

    def limits(self, data: Observations, years: int) -> Floats:
        return self.rule.converged().limits(one_replicate(data, 0), years)


def _in_full(example: Rule, otherwise: Rule) -> Rule:
    return _AsForRealData(example) if hasattr(example, "converged") else otherwise


def simulate_without_removals(population: Population, seed: int, replicates: range) -> Floats:
    """The status of the same replicates, in the same weather, had nothing more been removed."""
    batch = _Replicates(population, Fishery(((),) * len(population.dispersal)), seed, replicates)
    batch.advance(0, population.years)
    return batch.ledger.status[..., : batch.size]


def _check_limits(limits: Floats, replicates: range) -> None:
    if not (limits.min() >= 0 and limits.max() < math.inf):
        year, area, lane = np.argwhere(~((limits >= 0) & np.isfinite(limits)))[0]
        raise RuleError(
            f"the rule gave a limit of {limits[year, area, lane]} "
            f"in replicate {replicates[lane]}, year {year}"
        )
