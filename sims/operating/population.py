"""The true population: deaths, dispersal and births (Winship 2009, eqs 4.7, 4.8 and 4.12-4.21).

Animals are counted by class. With one sex the classes are the ages. With two, they are the ages of
the females and then the ages of the males.
"""

from typing import Any, NamedTuple

import numpy as np

from sims.arrays import Floats
from sims.operating import chance
from sims.operating.binomial import binomial
from sims.operating.dice import Dice
from sims.operating.elementary import exp, log
from sims.vectors import (
    Block,
    Vector,
    anywhere,
    blocks,
    double,
    floor,
    formula,
    greater,
    lesser,
    root,
    rounded,
    size,
    step,
    where,
)


class Biology(NamedTuple):
    survival: Floats  # (classes, lanes)
    breeding: Floats  # (classes, lanes), the share that is old enough to be a parent
    vulnerability: Floats  # (classes, lanes)
    birth_rate_at_capacity: Floats  # (lanes,)
    max_birth_rate: Floats  # (lanes,)
    density_shape: Floats  # (lanes,)
    birth_rate_cap: Floats  # (lanes,)
    capacity: Floats  # (subpopulations, lanes), in year 0
    non_calf_capacity: Floats  # (subpopulations, lanes), in year 0
    dispersal: Floats  # (subpopulations, lanes)
    ages: int
    sexes: int
    disperses: bool
    pools: bool  # whether dispersal goes through one pool, rather than between each pair
    plus_group: bool


class Environment(NamedTuple):
    """Each is (lanes,). A field with the name of one of `Population`'s is filled from it."""

    catastrophe_probability: Floats
    catastrophe_mortality: Floats
    birth_autocorrelation: Floats
    birth_variance: Floats  # of the log of the birth rate
    yearly_capacity_change: Floats  # as a share of the capacity in year 0
    yearly_mortality_change: Floats  # as a share of the natural mortality before year 0


class Herd(NamedTuple):
    animals: Floats  # (subpopulations, classes, lanes)
    birth_rate: Floats  # (subpopulations, lanes), at the latest births
    birth_deviation: Floats  # (lanes,)
    moved: Floats  # shaped like `animals`, and zero between the steps of a year
    scratch: Floats  # working space, (4, lanes)


@formula
def capacity_factor(environment: Environment, year: int, at: Block) -> Vector:
    return 1.0 + environment.yearly_capacity_change[at] * year


@formula
def count(animals: Floats, group: int, at: Block) -> Vector:
    total = double(0)
    for age in range(animals.shape[1]):
        total += animals[group, age, at]
    return total


@step
def survive(herd: Herd, biology: Biology, environment: Environment, dice: Dice, year: int) -> None:
    """Natural deaths and any catastrophe, as one binomial draw with the product of their odds."""
    animals, spared = herd.animals, herd.scratch[0]
    address = chance.stream(chance.CATASTROPHE, year, 0, 0, 0)
    is_unusual = False
    for at in blocks(animals):
        struck = chance.uniform(dice.keys[at], address) < environment.catastrophe_probability[at]
        spared[at] = where(struck, 1.0 - environment.catastrophe_mortality[at], 1.0)
        is_unusual |= anywhere(struck | (size(environment.yearly_mortality_change[at]) > 0.0))
    for age in range(animals.shape[1]):
        survival = herd.scratch[1] if is_unusual else biology.survival[age]
        if is_unusual:
            for at in blocks(animals):
                usual = biology.survival[age, at]
                extra = (1.0 - usual) * environment.yearly_mortality_change[at] * (year + 1)
                survival[at] = lesser(greater(usual - extra, 0.0), 1.0) * spared[at]
        for group in range(len(animals)):
            alive = animals[group, age]
            binomial(
                alive, alive, survival, dice, chance.stream(chance.SURVIVAL, year, group, 0, age)
            )


@step
def disperse_by_pairs(herd: Herd, biology: Biology, dice: Dice, year: int) -> None:
    """Leavers go to each other subpopulation with equal chance. No animal is lost or made."""
    animals, arrived, share, moving = herd.animals, herd.moved, herd.scratch[0], herd.scratch[1]
    groups, classes, _ = animals.shape
    for source in range(groups):
        for earlier in range(groups - 1):
            target = earlier + (earlier >= source)
            for at in blocks(animals):
                each = biology.dispersal[source, at] / (groups - 1)
                share[at] = lesser(each / (1.0 - each * earlier), 1.0)
            for age in range(classes):
                address = chance.stream(chance.DISPERSAL, year, source, target, age)
                binomial(moving, animals[source, age], share, dice, address)
                for at in blocks(animals):
                    animals[source, age, at] -= moving[at]
                    arrived[target, age, at] += moving[at]
    settle(herd, 1.0)


@step
def disperse_by_pool(herd: Herd, biology: Biology, dice: Dice, year: int) -> None:
    """The same, at a cost that is linear in the S subpopulations.

    Each animal enters a common pool with chance d S / (S - 1), and the pool is shared evenly among
    all S, its own included. So it still reaches each of the others with chance d / (S - 1).
    """
    animals, pool, share, moving = herd.animals, herd.scratch[0], herd.scratch[1], herd.scratch[2]
    groups, classes, _ = animals.shape
    for age in range(classes):
        for at in blocks(animals):
            pool[at] = 0.0
        for group in range(groups):
            for at in blocks(animals):
                share[at] = lesser(biology.dispersal[group, at] * (groups / (groups - 1)), 1.0)
            address = chance.stream(chance.POOL_ENTRY, year, group, 0, age)
            binomial(moving, animals[group, age], share, dice, address)
            for at in blocks(animals):
                animals[group, age, at] -= moving[at]
                pool[at] += moving[at]
        for group in range(groups):
            for at in blocks(animals):
                share[at] = 1 / (groups - group)
            binomial(
                moving, pool, share, dice, chance.stream(chance.POOL_EXIT, year, group, 0, age)
            )
            for at in blocks(animals):
                animals[group, age, at] += moving[at]
                pool[at] -= moving[at]


@formula
def settle(herd: Herd, sign: float) -> None:
    """Add the animals in `moved` to the herd, or take them from it, and leave `moved` at zero."""
    animals, moved = herd.animals, herd.moved
    for group in range(len(animals)):
        for age in range(animals.shape[1]):
            for at in blocks(animals):
                animals[group, age, at] += sign * moved[group, age, at]
                moved[group, age, at] = 0.0


@step
def grow_older(herd: Herd, biology: Biology) -> None:
    """Leaves no calves."""
    animals, ages = herd.animals, biology.ages
    for group in range(len(animals)):
        for calves in range(0, animals.shape[1], ages):
            for at in blocks(animals):
                younger = double(0)
                for age in range(calves, calves + ages):
                    animals[group, age, at], younger = younger, animals[group, age, at]
                if biology.plus_group:
                    animals[group, calves + ages - 1, at] += younger


@step
def vary_births(herd: Herd, environment: Environment, dice: Dice, year: int) -> None:
    """One step of the autoregressive deviation in the log birth rate. Its exponent has mean 1."""
    address = chance.stream(chance.BIRTH_NOISE, year, 0, 0, 0)
    deviation = herd.birth_deviation
    for at in blocks(deviation):
        variance, memory = environment.birth_variance[at], environment.birth_autocorrelation[at]
        if not anywhere(variance > 0.0):
            continue
        drift, shock = variance * -0.5 * (1.0 - memory), root(variance * (1.0 - memory * memory))
        surprise = chance.normal(dice.keys[at], address)
        deviation[at] = drift + memory * deviation[at] + shock * surprise


@step
def set_birth_rate(herd: Herd, biology: Biology, environment: Environment, year: int) -> None:
    """b = b_K + (b_max - b_K)(1 - (non-calves / their capacity)^z), with noise, within its cap."""
    animals = herd.animals
    for group in range(len(animals)):
        for at in blocks(animals):
            non_calves = count(animals, group, at)
            for calves in range(0, animals.shape[1], biology.ages):
                non_calves -= animals[group, calves, at]
            room = biology.non_calf_capacity[group, at] * capacity_factor(environment, year, at)
            crowding = exp(biology.density_shape[at] * log(greater(non_calves / room, 1e-300)))
            highest = biology.max_birth_rate[at]
            expected = highest - (highest - biology.birth_rate_at_capacity[at]) * crowding
            varied = greater(expected, 0.0) * exp(herd.birth_deviation[at])
            herd.birth_rate[group, at] = lesser(varied, biology.birth_rate_cap[at])


@step
def give_birth(herd: Herd, biology: Biology, dice: Dice, year: int) -> None:
    """With one sex. Each age's number of parents is rounded to the nearest animal."""
    animals, parents = herd.animals, herd.scratch[0]
    for group in range(len(animals)):
        for at in blocks(animals):
            total = double(0)
            for age in range(1, biology.ages):
                total += rounded(animals[group, age, at] * biology.breeding[age, at])
            parents[at] = total
        address = chance.stream(chance.BIRTHS, year, group, 0, 0)
        binomial(animals[group, 0], parents, herd.birth_rate[group], dice, address)


@step
def give_birth_to_two_sexes(herd: Herd, biology: Biology, dice: Dice, year: int) -> None:
    """A mature female gives birth with chance 2b, if a mature male lives.

    The mature of each sex are summed and then rounded at random. Rounding each age would never let
    a lone young animal breed, which overstates the risk to a tiny population.
    """
    animals, mature, ages = herd.animals, herd.scratch, biology.ages
    for group in range(len(animals)):
        for sex in range(2):
            address = chance.stream(chance.MATURITY, year, group, sex, 0)
            for at in blocks(animals):
                total = chance.uniform(dice.keys[at], address)
                for age in range(1, ages):
                    total += animals[group, sex * ages + age, at] * biology.breeding[age, at]
                mature[sex, at] = floor(total)
        odds = herd.scratch[2]
        for at in blocks(animals):
            odds[at] = where(mature[1, at] > 0.0, 2.0 * herd.birth_rate[group, at], 0.0)
        address = chance.stream(chance.BIRTHS, year, group, 0, 0)
        binomial(animals[group, ages], mature[0], odds, dice, address)
    divide_sexes(herd, ages, np.int64(1), dice, chance.SEX_AT_BIRTH, year)


@step
def divide_sexes(
    herd: Herd, ages: int, youngest: Any, dice: Dice, process: np.int64, year: int
) -> None:
    """Make each animal of the `youngest` ages female with chance ½. All stood among the males."""
    animals, half = herd.animals, herd.scratch[0]
    for at in blocks(animals):
        half[at] = 0.5
    for group in range(len(animals)):
        for age in range(youngest):
            females, males = animals[group, age], animals[group, ages + age]
            binomial(females, males, half, dice, chance.stream(process, year, group, 0, age))
            for at in blocks(animals):
                males[at] -= females[at]
