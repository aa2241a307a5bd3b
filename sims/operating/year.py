"""The order of events within a year of life."""

from sims.operating import chance
from sims.operating.dice import Dice
from sims.operating.implementation import Bycatch, Takings, take_bycatch
from sims.operating.population import (
    Biology,
    Environment,
    Herd,
    capacity_factor,
    count,
    disperse_by_pairs,
    disperse_by_pool,
    divide_sexes,
    give_birth,
    give_birth_to_two_sexes,
    grow_older,
    set_birth_rate,
    survive,
    vary_births,
)
from sims.vectors import blocks, entry, step


@entry
def advance(
    herd: Herd,
    biology: Biology,
    environment: Environment,
    bycatch: Bycatch,
    ledger: Takings,
    dice: Dice,
    first_year: int,
    end_year: int,
) -> None:
    """From just after the births of `first_year` to just after those of `end_year`."""
    if first_year == 0:
        if biology.sexes == 2:
            divide_sexes(herd, biology.ages, biology.ages, dice, chance.SEX_AT_START, first_year)
        set_birth_rate(herd, biology, environment, first_year)
        _record_status(herd, biology, environment, ledger, first_year)
    for year in range(first_year, end_year):
        survive(herd, biology, environment, dice, year)
        if biology.pools:
            disperse_by_pool(herd, biology, dice, year)
        elif biology.disperses:
            disperse_by_pairs(herd, biology, dice, year)
        if bycatch.mixing.size:
            take_bycatch(herd, biology, bycatch, ledger, dice, year)
        grow_older(herd, biology)
        vary_births(herd, environment, dice, year + 1)
        set_birth_rate(herd, biology, environment, year + 1)
        if biology.sexes == 2:
            give_birth_to_two_sexes(herd, biology, dice, year + 1)
        else:
            give_birth(herd, biology, dice, year + 1)
        _record_status(herd, biology, environment, ledger, year + 1)


@step
def _record_status(
    herd: Herd, biology: Biology, environment: Environment, ledger: Takings, year: int
) -> None:
    for group in range(len(herd.animals)):
        for at in blocks(herd.animals):
            ledger.abundance[year, group, at] = abundance = count(herd.animals, group, at)
            capacity = biology.capacity[group, at] * capacity_factor(environment, year, at)
            ledger.status[year, group, at] = abundance / capacity
