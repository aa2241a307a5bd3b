"""Surveys of the true population (Winship 2009, eqs 4.22 and 4.23)."""

from sims.arrays import Bits, Floats
from sims.operating import chance
from sims.operating.binomial import binomial
from sims.operating.dice import Dice
from sims.operating.elementary import exp
from sims.operating.population import count
from sims.vectors import blocks, entry


@entry
def locate(
    present: Floats, animals: Floats, mixing: Floats, scratch: Floats, dice: Dice, year: int
) -> None:
    """Place the animals in areas at random, adding them to `present`, which is (areas, lanes)."""
    unplaced, share, placed = scratch[0], scratch[1], scratch[2]
    for group in range(len(animals)):
        for at in blocks(animals):
            unplaced[at] = count(animals, group, at)
        elsewhere = 1.0
        for area in range(len(present)):
            here = mixing[group, area]
            if here == 0:
                continue
            for at in blocks(animals):
                share[at] = here / (elsewhere if elsewhere > here else here)
            elsewhere -= here
            address = chance.stream(chance.SURVEY_LOCATION, year, group, area, 0)
            binomial(placed, unplaced, share, dice, address)
            for at in blocks(animals):
                unplaced[at] -= placed[at]
                present[area, at] += placed[at]


@entry
def add_error(
    estimates: Floats, median_bias: Floats, log_sd: Floats, keys: Bits, year: int
) -> None:
    """Multiply `estimates`, which is (areas, lanes), by this year's log-normal errors."""
    for area in range(len(estimates)):
        address = chance.stream(chance.SURVEY_ERROR, year, area, 0, 0)
        for at in blocks(estimates):
            estimates[area, at] *= median_bias[at] * exp(
                log_sd[at] * chance.normal(keys[at], address)
            )
