"""The random numbers and the binomial draws, against exact distributions."""

import math
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from sims.operating import chance, elementary
from sims.operating.binomial import WIDE_VARIANCE, binomial, quantile
from sims.operating.dice import dice_for, make_dice
from sims.vectors import WIDTH, blocks

DEVIATES = (np.arange(200_000) + 0.5) / 200_000


@numba.njit
def exactly(n, p, deviates):
    out = np.empty_like(deviates)
    for at in blocks(out):
        out[at] = quantile(n[at], p[at], deviates[at])
    return out


def quantiles(n, p, deviates=DEVIATES):
    padded = np.resize(deviates, WIDTH * math.ceil(len(deviates) / WIDTH))
    return exactly(np.full(len(padded), float(n)), np.full(len(padded), p), padded)[: len(deviates)]


def worst_error(draws, n, p):
    """The greatest distance between the draws' distribution function and the exact one."""
    values, counts = np.unique(draws, return_counts=True)
    return np.abs(counts.cumsum() / len(draws) - stats.binom.cdf(values, n, p)).max()


@pytest.mark.parametrize("p", [1e-4, 0.003, 0.02, 0.075, 0.15, 0.3, 0.5, 0.85, 0.925, 0.999])
def test_the_error_is_bounded_on_both_sides_of_the_threshold(p):
    threshold = math.ceil(WIDE_VARIANCE / (p * (1 - p)) * (1 + 1e-12))
    for n in (1, 2, threshold // 3, threshold - 2):
        assert worst_error(quantiles(n, p), n, p) < 1e-5
    for n in (threshold, threshold + 1, 2 * threshold, 100 * threshold):
        assert worst_error(quantiles(n, p), n, p) < 5e-4


def test_a_plain_normal_would_break_that_bound():
    n, p = 130, 0.075
    plain = np.rint(stats.norm.ppf(DEVIATES, n * p, math.sqrt(n * p * (1 - p))))
    assert worst_error(plain, n, p) > 5e-3


@given(st.integers(0, 10**12), st.floats(0, 1))
def test_draws_are_whole_within_range_and_rise_with_the_deviate(n, p):
    draws = quantiles(n, p, np.array([2.0**-53, 1e-6, 0.2, 0.5, 0.8, 1 - 1e-6, 1 - 2.0**-53]))
    assert (draws == draws.round()).all()
    assert 0 <= draws[0] <= draws[-1] <= n
    assert (np.diff(draws) >= 0).all()


@numba.njit
def quickly(n, p, dice, year):
    """The draws, and the deviates that they are of."""
    out, deviates = np.empty_like(n), np.empty_like(n)
    address = chance.stream(chance.SURVIVAL, year, 0, 0, 0)
    binomial(out, n, p, dice, address)
    for at in blocks(out):
        deviates[at] = chance.uniform(dice.keys[at], address)
    return out, deviates


@pytest.mark.parametrize("rounds", [8, pytest.param(800, marks=pytest.mark.slow)])
def test_single_precision_changes_no_draw(rounds):
    rng, lanes = np.random.default_rng(1), 2**17
    dice = make_dice(chance.replicate_keys(1, 0, lanes))
    for year in range(rounds):
        rarer = np.where(
            rng.random(lanes) < 0.5, rng.random(lanes), 0.5 ** rng.uniform(1, 30, lanes)
        )
        variance = 10 ** rng.uniform(*[(-2, 1.2), (0.7, 1.1), (1, 3), (3, 12)][year % 4], lanes)
        n = np.minimum(np.rint(variance / rarer / (1 - rarer)), 1e15)
        p = np.where(rng.random(lanes) < 0.5, rarer, 1 - rarer)
        p[::1000], p[1::1000], n[2::1000], (n[3::1000], p[3::1000]) = 0, 1, 0, (36, 0.5)
        found, deviates = quickly(n, p, dice, year)
        assert (found == exactly(n, p, deviates)).all()
        assert (found != exactly(n, p, deviates * (1 - 1e-4))).any()


@pytest.mark.parametrize("rows", [0, 1, 7, 400])
def test_dice_that_remember_give_the_same_draws_in_any_order_and_when_full(rows):
    rng, keys = np.random.default_rng(rows), chance.replicate_keys(1, 0, 64)
    dice = make_dice(keys, rows)
    dice = dice._replace(places=dice.places[:512])  # so that many names collide
    for year in [*range(150), *range(150), *rng.integers(0, 200, 300).tolist()]:
        n = rng.integers(*rng.permutation([(0, 30), (0, 300), (500, 900)])[0], 64).astype(float)
        p = rng.uniform(0.1, 0.9, 64)
        found, deviates = quickly(n, p, dice, year)
        assert (found == exactly(n, p, deviates)).all()
    if rows == 400:  # the control: the draws do come from the memory
        dice.deviates[:] = np.roll(dice.deviates, 1, axis=1)
        assert (quickly(n, p, dice, year)[0] != found).any()


def test_dice_are_kept_for_the_same_replicates_and_thread_alone():
    ours = dice_for(1, 32, 16)
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(dice_for, 1, 32, 16).result() is not ours
    assert dice_for(1, 32, 16) is ours
    for other in (2, 32, 16), (1, 48, 16), (1, 32, 32), (1, 9000, 16):
        assert np.array_equal(dice_for(*other).keys, chance.replicate_keys(*other))


@numba.njit
def applied(function, values):
    out = np.empty_like(values)
    for at in blocks(out):
        out[at] = function(values[at])
    return out


def test_the_elementary_functions_have_their_stated_accuracy():
    x = np.geomspace(1e-300, 1e300, 5008) * 1.1
    assert applied(elementary.log, x) == pytest.approx(np.log(x), rel=1e-13)
    x = np.linspace(-700, 700, 5008)
    assert applied(elementary.exp, x) == pytest.approx(np.exp(x), rel=1e-12, abs=0)
    u = stats.norm.cdf(np.linspace(-6, 6, 5008))
    assert applied(chance.normal_quantile, u) == pytest.approx(stats.norm.ppf(u), abs=4e-5)


@numba.njit
def uniforms(keys, process, year):
    out = np.empty(len(keys))
    for at in blocks(out):
        out[at] = chance.uniform(keys[at], chance.stream(process, year, 0, 0, 0))
    return out


def test_streams_are_uniform_and_unrelated():
    keys = chance.replicate_keys(1, 0, 50_001)
    first = uniforms(keys[:-1], chance.SURVIVAL, 0)
    others = [
        uniforms(keys[1:], chance.SURVIVAL, 0),
        uniforms(keys[:-1], chance.SURVIVAL, 1),
        uniforms(keys[:-1], chance.BIRTHS, 0),
        uniforms(chance.replicate_keys(2, 0, 50_000), chance.SURVIVAL, 0),
    ]
    for other in others:
        assert stats.kstest((first + other) % 1, "uniform").pvalue > 1e-3
        assert abs(np.corrcoef(first, other)[0, 1]) < 0.015
    assert stats.kstest(first, "uniform").pvalue > 1e-3
    assert stats.kstest(first**1.03, "uniform").pvalue < 1e-3
