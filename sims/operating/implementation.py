"""From a limit to the animals that really die (Winship 2009, eqs 4.9-4.13)."""

from typing import NamedTuple

from sims.arrays import Floats
from sims.operating import chance
from sims.operating.binomial import binomial
from sims.operating.dice import Dice
from sims.operating.population import Biology, Herd, settle
from sims.vectors import anywhere, blocks, double, floor, formula, greater, lesser, step

_TINY = 1e-300
_MOST_BYCATCH = 1e15  # counts stay whole numbers, however absurd the limit


class Bycatch(NamedTuple):
    """A field with the name of one of `Fishery`'s numbers is filled from it, as (lanes,)."""

    bias: Floats
    cv: Floats
    unmanaged_removals: Floats
    calf_abandonment: bool
    mixing: Floats  # (subpopulations, areas); unmanaged removals add an area that holds all animals
    exposed: Floats  # working space, (subpopulations, lanes)


class Takings(NamedTuple):
    """What happens in each year. Every entry starts at zero."""

    status: Floats  # (years + 1, subpopulations, lanes)
    abundance: Floats  # (years + 1, subpopulations, lanes)
    limit: Floats  # (years, subpopulations, lanes), the areas' limits shared out by exposure
    removals: Floats  # (years, subpopulations, lanes)
    area_limit: Floats  # (years, areas, lanes), which the rule fills in
    area_removals: Floats  # (years, areas, lanes), with the areas of `Bycatch.mixing`


@step
def take_bycatch(
    herd: Herd, biology: Biology, bycatch: Bycatch, ledger: Takings, dice: Dice, year: int
) -> None:
    """Those caught stand in `herd.moved` until every area has been fished."""
    animals = herd.animals
    for group in range(len(animals)):
        for at in blocks(animals):
            exposed = double(_TINY)
            for age in range(animals.shape[1]):
                exposed += animals[group, age, at] * biology.vulnerability[age, at]
            bycatch.exposed[group, at] = exposed
    for area in range(bycatch.mixing.shape[1]):
        _draw_total(herd, bycatch, ledger, dice, year, area)
        _choose_victims(herd, biology, bycatch, ledger, dice, year, area)
    if bycatch.calf_abandonment:
        _abandon_calves(herd, biology, dice, year)
    settle(herd, -1.0)


@formula
def _draw_total(
    herd: Herd, bycatch: Bycatch, ledger: Takings, dice: Dice, year: int, area: int
) -> None:
    """A normal draw about the limit, rounded up or down at random so that its mean is kept.

    It leaves the total in scratch[0] and the area's exposure in scratch[1], and gives each
    subpopulation its part of the limit.
    """
    error = chance.stream(chance.BYCATCH_ERROR, year, area, 0, 0)
    rounding = chance.stream(chance.BYCATCH_ROUNDING, year, area, 0, 0)
    mixing, exposed = bycatch.mixing, bycatch.exposed
    for at in blocks(exposed):
        in_area, total = double(0), bycatch.unmanaged_removals[at]
        for group in range(len(exposed)):
            if mixing[group, area] > 0:
                in_area += mixing[group, area] * exposed[group, at]
        if area < ledger.area_limit.shape[1]:
            limit = ledger.area_limit[year, area, at]
            for group in range(len(exposed)):
                if mixing[group, area] > 0:
                    share = mixing[group, area] * exposed[group, at] / in_area
                    ledger.limit[year, group, at] += limit * share
            multiple = greater(1.0 + bycatch.cv[at] * chance.normal(dice.keys[at], error), 0.0)
            total = lesser(limit * (bycatch.bias[at] * multiple), _MOST_BYCATCH)
        herd.scratch[0, at] = floor(total + chance.uniform(dice.keys[at], rounding))
        herd.scratch[1, at] = in_area


@formula
def _choose_victims(
    herd: Herd,
    biology: Biology,
    bycatch: Bycatch,
    ledger: Takings,
    dice: Dice,
    year: int,
    area: int,
) -> None:
    """A multinomial over subpopulations and classes, drawn as a chain of binomials."""
    animals, caught, scratch = herd.animals, herd.moved, herd.scratch
    unassigned, exposed, share, victims = scratch[0], scratch[1], scratch[2], scratch[3]
    for group in range(len(animals)):
        present = bycatch.mixing[group, area]
        if present == 0:
            continue
        for age in range(animals.shape[1]):
            most = double(0)
            for at in blocks(animals):
                weight = present * animals[group, age, at] * biology.vulnerability[age, at]
                share[at] = weight / greater(greater(exposed[at], weight), _TINY)
                exposed[at] -= weight
                most = greater(most, unassigned[at])
            if not anywhere(most > 0.0):
                return
            address = chance.stream(chance.BYCATCH_VICTIMS, year, group, area, age)
            binomial(victims, unassigned, share, dice, address)
            for at in blocks(animals):
                unassigned[at] -= victims[at]
                killed = lesser(victims[at], animals[group, age, at] - caught[group, age, at])
                caught[group, age, at] += killed
                ledger.area_removals[year, area, at] += killed
                ledger.removals[year, group, at] += killed


@formula
def _abandon_calves(herd: Herd, biology: Biology, dice: Dice, year: int) -> None:
    """Each calf that was not itself caught dies with the chance that its mother was."""
    animals, caught, orphaned, calves = herd.animals, herd.moved, herd.scratch[0], herd.scratch[1]
    for group in range(len(animals)):
        for at in blocks(animals):
            mothers, born = double(0), double(0)
            for age in range(1, biology.ages):
                mothers += caught[group, age, at] * biology.breeding[age, at]
            for sex in range(biology.sexes):
                born += animals[group, sex * biology.ages, at]
            motherless = biology.sexes * herd.birth_rate[group, at] * mothers
            orphaned[at] = lesser(motherless / greater(born, 1.0), 1.0)
        for age in range(0, animals.shape[1], biology.ages):
            for at in blocks(animals):
                calves[at] = animals[group, age, at] - caught[group, age, at]
            address = chance.stream(chance.ABANDONMENT, year, group, 0, age)
            binomial(calves, calves, orphaned, dice, address)
            for at in blocks(animals):
                animals[group, age, at] -= calves[at]
