"""From the nodes' misfits to their likelihoods, and on to the posterior mass of each segment."""

import math

from sims.rules.fitting.arithmetic import TINY, exp, log, log_scaled_normal_cdf, rough_log, within
from sims.rules.fitting.layout import Beliefs, FitPrior, Nodes, Seen, Segments, Workings
from sims.vectors import Vector, formula, greater, lesser, single, size, step, where

LOG_MAX_BIAS = math.log(5 / 3)
ANIMALS_PER_SIGHTING = 1000.0  # of a zero estimate (Winship and Hammond 2009, eq. 24)
_IMPOSSIBLE = -1e30
# The likely error in a probability, for each unit of doubt, of a cubic term in the log-likelihood,
# and of the fourth power of a segment's relative width. Comparison with converged fits set them.
_ERROR_PER_DOUBT, _ERROR_PER_TWIST, _ERROR_PER_BREADTH = 0.1, 0.008, 0.005


@step
def weigh(
    nodes: Nodes, columns: int, prior: FitPrior, seen: Seen, beliefs: Beliefs, work: Workings
) -> Vector:
    """Find each node's log-likelihood, and give the peak of each row's density over ln position."""
    precision, estimate = seen.precision, math.exp(seen.log_estimate)
    biased = beliefs.biased_surveys and precision > 0
    plateau = LOG_MAX_BIAS - 2.5 / math.sqrt(precision) if biased else _IMPOSSIBLE
    sightings = beliefs.likelihood_weight * seen.unit / ANIMALS_PER_SIGHTING
    least, peak = nodes.inverse_capacity[1] / 8, single(_IMPOSSIBLE)
    for column in range(columns):
        inverse_capacity = greater(nodes.inverse_capacity[column], least)  # the first is 0
        mean = nodes.deficit[column] + log(estimate * inverse_capacity)
        fit = _over_bias(mean, precision) if biased else -0.5 * precision * mean * mean
        fit -= 0.5 * nodes.scatter[column]
        if seen.zeros:
            fit -= sightings * nodes.unseen[column] / inverse_capacity
        work.likelihood[column], work.mean_error[column] = fit, greater(mean, plateau)
        position = prior.position[column]
        peak = greater(peak, where(position < prior.end, fit + rough_log(position), _IMPOSSIBLE))
    if beliefs.modelled_depletion:
        return peak
    return greater(peak, _at_end(columns, prior, work) + math.log(prior.end))


@formula
def _over_bias(mean: Vector, precision: float) -> Vector:
    """m + ln Φ(z), less a constant, in a form in which no great terms cancel."""
    room = LOG_MAX_BIAS - mean
    tight = lesser(room, 1 / precision)
    z = math.sqrt(precision) * (room - 1 / precision)
    return log_scaled_normal_cdf(z) - 0.5 * precision * tight * tight - (room - tight)


@formula
def _at_end(columns: int, prior: FitPrior, work: Workings) -> Vector:
    """The log-likelihood where the prior ends. After a high estimate it is still soaring there."""
    start = end = first = second = single(0)
    for column in range(columns - 1):
        inside = prior.position[column] < prior.end
        start = where(inside, prior.position[column], start)
        end = where(inside, prior.position[column + 1], end)
        first = where(inside, work.likelihood[column], first)
        second = where(inside, work.likelihood[column + 1], second)
    return first + (second - first) * lesser((prior.end - start) / (end - start + TINY), 1)


@step
def integrate(
    nodes: Nodes, columns: int, prior: FitPrior, peak: Vector, work: Workings, segments: Segments
) -> tuple[Vector, Vector, Vector, Vector, Vector]:
    """Fill the segments. Give each row's mass, its mean D, 1/K and misfit, and its relative error.

    A share τ of the way along a segment, the log-likelihood has gained rise · τ - sag · τ (1 - τ).
    The rise is integrated exactly, however steep it is, and the sag is a correction.
    """
    _find_sags(columns, prior, work)
    whole = depletion = capacity = fit = error = single(0)
    for column in range(columns - 1):
        position, start, end = prior.position[column], work.first[column], work.second[column]
        part = lesser(greater(prior.end - position, 0) * work.third[column], 1)  # within the prior
        width = part * greater(prior.position[column + 1] - position, 0)
        rise = work.likelihood[column + 1] - work.likelihood[column]
        most = lesser(2.5 * lesser(size(start), size(end)), size(rise) + 2)  # beside a cliff
        sag = part * within(0.5 * (start + end), most)
        rise = part * rise - sag * (1 - part)
        height, centre = _exponential(rise)
        spread = 4 * centre * (1 - centre)  # very nearly the width of a uniform with its variance
        lift = within(sag * part * spread * (spread * (1 / 12) - 0.25), single(0.5))
        top = work.likelihood[column] - peak + greater(rise, 0) + lift
        mass = exp(lesser(top, 75)) * (height * width)
        change = part * (nodes.inverse_capacity[column + 1] - nodes.inverse_capacity[column])
        segments.mass[column] = mass
        segments.inverse_capacity[column] = nodes.inverse_capacity[column] + centre * change
        segments.inverse_capacity_range[column] = spread * change
        segments.depletion[column] = prior.start + prior.slope * (position + centre * width)
        segments.depletion_range[column] = prior.slope * spread * width
        whole += mass
        fit += mass * top
        depletion += mass * segments.depletion[column]
        capacity += mass * segments.inverse_capacity[column]
        breadth = width / (position + 0.5 * width + TINY)
        flaws = _ERROR_PER_DOUBT * lesser(nodes.doubt[column] + nodes.doubt[column + 1], 10)
        flaws += _ERROR_PER_TWIST * lesser(size(start - end), 3)
        error += mass * (flaws + _ERROR_PER_BREADTH * (breadth * breadth) * (breadth * breadth))
    inverse = 1 / (whole + TINY)
    return whole, depletion * inverse, capacity * inverse, 0 - peak - fit * inverse, error * inverse


@formula
def _find_sags(columns: int, prior: FitPrior, work: Workings) -> None:
    """Each segment's sag by its neighbour before (`first`) and after (`second`); and 1 / width."""
    before = greater(prior.position[1] - prior.position[0], TINY)
    earlier, work.third[0] = work.likelihood[1] - work.likelihood[0], 1 / before
    for column in range(1, columns - 1):
        width = greater(prior.position[column + 1] - prior.position[column], TINY)
        rise, work.third[column] = work.likelihood[column + 1] - work.likelihood[column], 1 / width
        ahead = lesser(width * work.third[column - 1], 1e4)
        behind = lesser(before * work.third[column], 1e4)
        share = 1 / (1 + behind)
        work.first[column] = share * (rise - earlier * ahead)
        work.second[column - 1] = (1 - share) * (rise * behind - earlier)
        before, earlier = width, rise
    work.first[0], work.second[columns - 2] = work.second[0], work.first[columns - 2]


@formula
def _exponential(rise: Vector) -> tuple[Vector, Vector]:
    """The mean height of exp(rise · τ) over 0 < τ < 1, as a share of its greatest; its mean τ."""
    a = lesser(size(rise), 1e3)
    second = 0.5 + a * (1 / 6 + a * (1 / 24 + a * (1 / 120 + a * (1 / 720))))
    first = 1 + a * second  # (eᵃ - 1) / a. The series may stop early, as only its inverse counts.
    from_top = second / first
    return first / (1 + a * first), where(rise > 0, 1 - from_top, from_top)
