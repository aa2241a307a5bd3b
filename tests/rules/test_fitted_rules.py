"""The CLA and the RLA, against the Commission's Fortran and against brute force."""

import dataclasses
import json
import subprocess
import sys
from pathlib import Path

import accuracy
import numpy as np
import plain_rules
import pytest
from courses import observations
from hypothesis import given, settings
from hypothesis import strategies as st

import sweep
from sims.operating.records import one_replicate
from sims.rules.base import RuleError
from sims.rules.cla import phase_out
from sims.rules.fitting import posterior
from trials.spec.procedures import RULES

CASES = json.loads(Path(__file__).with_name("iwc-cla-cases.json").read_text())
HISTORIES = {
    "light": observations(2020, [(2010, 50_000, 0.2), (2020, 47_000, 0.3)], [300] * 20),
    "heavy": observations(2020, [(2000, 5000, 0.2), (2020, 9000, 0.2)], [7000] * 15 + [0] * 60),
    "no history": observations(2020, [(2020, 180_000, 0.27)]),
    "a zero": observations(2020, [(2005, 0, 0.3), (2019, 9000, 0.3)], [40] * 30),
    "two in a year": observations(
        2020, [(2005, 9e3, 0.3), (2005, 6e3, 0.2), (2018, 7e3, 0.2)], [70] * 20
    ),
    "early survey": observations(2020, [(1990, 9000, 0.3), (2015, 8000, 0.1)], [60] * 10),
}


def converged(rule, data, **settings):
    return RULES[rule](**settings).build(converged=True).explain(data)


def iwc_limit(case, **changes):
    surveys = [tuple(each.values()) for each in case["surveys"]]
    data = observations(case["year"], surveys, case["removals"])
    settings = {name: case[name] for name in ("slope", "quantile", "protection_level")} | changes
    settings["slope"] /= 1.4184  # the cases are before phase-out, which is all else that differs
    limit = converged("cla", data, **settings).limit
    with_phase_out = converged("iwc-cla", data, **settings | {"slope": settings["slope"] * 1.4184})
    assert with_phase_out.limit == pytest.approx(limit * phase_out(data, 1)[0])
    return limit


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["id"])
def test_the_commissions_own_limits(case):
    limit = iwc_limit(case)
    assert limit == pytest.approx(case["limit"], rel=0.005, abs=0.02)
    assert (limit == 0) == (case["limit"] == 0)


def test_those_cases_would_catch_a_slightly_wrong_quantile():
    assert iwc_limit(CASES[1], quantile=0.41) != pytest.approx(CASES[1]["limit"], rel=0.005)


def test_the_limit_is_phased_out_by_a_fifth_a_year_after_eight():
    limits = RULES["iwc-cla"]().build().limits(HISTORIES["light"], 15)[:, 0]
    assert limits / limits[0] == pytest.approx([1] * 9 + [0.8, 0.6, 0.4, 0.2, 0, 0])


@pytest.mark.parametrize("name", HISTORIES)
def test_the_cla_matches_brute_force(name):
    expected = plain_rules.cla(HISTORIES[name], rows=200)
    assert converged("cla", HISTORIES[name]).limit == pytest.approx(expected, rel=0.005)


def test_a_prior_on_capacity_or_a_fixed_grid_would_not():
    light, heavy = HISTORIES["light"], HISTORIES["heavy"]
    assert plain_rules.cla(light, uniform_in="capacity") > 2 * converged("cla", light).limit
    coarse = plain_rules.cla(heavy, edges=np.geomspace(1e3, 1e7, 300)[None], quantile=0.9)
    assert coarse != pytest.approx(converged("cla", heavy, quantile=0.9).limit, rel=0.05)


@pytest.mark.parametrize("estimator", ["quantile", "plug-in"])
@pytest.mark.parametrize("name", ["light", "no history", "a zero", "early survey"])
def test_the_rla_matches_brute_force(name, estimator):
    data, settings = HISTORIES[name], {"estimator": estimator, "protection_level": 0.3}
    limit = converged("rla", data, **settings).limit
    assert limit == pytest.approx(plain_rules.rla(data, **settings), rel=0.005)
    assert limit != pytest.approx(plain_rules.rla(data, likelihood_weight=1, **settings), rel=0.005)


PLAIN = {
    "cla": (plain_rules.cla, "cla", {}),
    "rla": (plain_rules.rla, "rla", {}),
    "model": (plain_rules.modelled_rla, "rla", {"depletion": "model"}),
}


@pytest.mark.parametrize(
    ("productivity", "weight"), [(0.005, 1), (0.1, 0.25), (0.2, 0.01), (0.2, 1)]
)
@pytest.mark.parametrize("form", PLAIN)
def test_the_prior_and_the_weight_match_brute_force_across_their_ranges(form, productivity, weight):
    (plain, rule, settings), data = PLAIN[form], HISTORIES["two in a year"]
    changes = {"max_productivity": productivity, "likelihood_weight": weight}
    expected = plain(data, protection_level=0.3, **changes)
    rule = RULES[rule](protection_level=0.3, **settings, **changes)
    assert rule.build(converged=True).explain(data).limit == pytest.approx(expected, rel=0.005)
    assert rule.build().limits(data, 1) == pytest.approx([expected], rel=0.02)
    for name in changes:
        usual = rule.model_copy(update={name: type(rule).model_fields[name].default})
        assert usual.build().limits(data, 1) != pytest.approx([expected], rel=0.005)


@pytest.mark.parametrize("name", ["light", "a zero"])
def test_the_plug_in_with_the_models_own_depletion_matches_brute_force(name):
    data, settings = HISTORIES[name], {"estimator": "plug-in", "quantile": 0.3}
    limit = converged("rla", data, depletion="model", **settings).limit
    assert limit == pytest.approx(plain_rules.modelled_rla(data, **settings), rel=0.01)


@pytest.mark.parametrize(
    ("settings", "limits"),
    [
        ({"quantile": 0.3}, (704, 803)),
        ({"quantile": 0.3, "max_productivity": 0.1}, (1579, 1632)),
        ({"depletion": "model"}, (824, 1243)),
    ],
)
def test_the_north_sea_limits_of_an_independent_rla(settings, limits):
    for series, expected in zip(("high", "medium"), limits, strict=True):
        tables = "harbour-porpoise/surveys-2018", f"harbour-porpoise/removals-2018-{series}"
        assert sweep.limit("rla", *tables, **settings).limit == pytest.approx(expected, rel=0.01)


def test_each_form_uses_just_the_removals_that_it_names():
    surveys = [(2005, 9000, 0.2), (2015, 8000, 0.2)]
    usual, late = (observations(2020, surveys, [60] * 15 + [last] * 5) for last in (60, 400))
    listing = converged("rla", usual)
    assert listing.removal_years == range(2000, 2015)
    assert listing.limit == converged("rla", late).limit
    assert not converged("rla", HISTORIES["no history"]).at_capacity
    for rule, form in ("cla", {}), ("rla", {"depletion": "model"}):
        found = converged(rule, usual, **form)
        assert (found.removal_years, found.at_capacity) == (range(2000, 2020), False)
        assert converged(rule, late, **form).limit < 0.8 * found.limit
        unknown = converged(rule, HISTORIES["no history"], **form)
        assert unknown.at_capacity
        assert unknown.fit.depletion.low > 0.999


def test_the_rla_pools_the_latest_years_surveys_in_either_order():
    surveys = [(2018, 9000, 0.3), (2018, 6000, 0.1)]
    one, other = (
        converged("rla", observations(2020, each, [50] * 20)) for each in (surveys, surveys[::-1])
    )
    assert one.limit == pytest.approx(other.limit, rel=1e-4)


@pytest.mark.parametrize("rule", ["cla", "rla", "rla model"])
def test_a_survey_that_arrives_late_counts_in_its_own_year(rule):
    surveys, settings = (
        [(2000, 9000, 0.1), (2008, 8000, 0.1), (2016, 5000, 0.1)],
        accuracy.FITTED_RULES[rule],
    )
    carried = settings.build(converged=True)
    for year, known in (2011, 1), (2013, 2), (2019, 2), (2020, 3):
        data = observations(year, surveys[:known], [70] * (year - 1990))
        fresh = settings.build(converged=True).limits(data, 1)
        assert carried.limits(data, 1) == pytest.approx(fresh, rel=0.002)
        assert fresh > 0


@pytest.mark.parametrize("rule", ["cla", "rla"])
def test_a_replicates_limit_never_depends_on_its_batch(rule):
    settings = RULES[rule]()
    calls = accuracy.record(settings, {"initial_status": 0.1, "survey_cv": 0.1}, 8).calls
    cvs = np.geomspace(0.05, 1, 8)[:, None]

    def part(data, rows):
        own = {"estimates": data.estimates[rows], "removals": data.removals[rows]}
        return dataclasses.replace(data, cvs=(cvs + 0 * data.cvs)[rows], **own)

    rule = settings.build()
    together = accuracy.replay(rule, [part(data, slice(None)) for data in calls])
    assert len(rule._posterior.members) > 1
    for row in range(8):
        alone = accuracy.replay(settings.build(), [part(data, [row]) for data in calls])
        assert (alone[:, 0] == together[:, row]).all()


@pytest.mark.parametrize("rule", ["cla", "rla"])
def test_a_fit_that_is_in_doubt_is_refined_or_refused(monkeypatch, rule):
    data = HISTORIES["light"]

    def limit(*size):
        return dataclasses.replace(
            RULES[rule]().build(), _accuracy=posterior.Accuracy(*size)
        ).limits(data, 1)

    expected = pytest.approx([converged(rule, data).limit], rel=0.01)
    assert limit(16, 4, 6.0, 1e3) != expected
    assert limit(16, 4) == expected
    monkeypatch.setattr(posterior, "_MOST_NODES", 64)
    with pytest.raises(RuleError, match="replicate 0, year 2020: the rule's fit did not converge"):
        limit(16, 4)


SHARP = {"survey_cv": 0.02, "survey_cv_bias": 10}


@pytest.mark.parametrize(
    ("form", "changes", "trial", "call", "replicate"),
    [
        ("rla", {}, {"survey_cv": 0.01, "survey_cv_bias": 20}, 7, 4),
        ("rla", {"likelihood_weight": 1}, {"survey_cv": 0.05, "survey_cv_bias": 4}, 13, 1),
        (
            "model",
            {"likelihood_weight": 1, "max_productivity": 0.1},
            SHARP | {"species": "phocid-seal"},
            13,
            3,
        ),
    ],
)
def test_a_survey_that_contradicts_the_model_is_followed(form, changes, trial, call, replicate):
    """The posterior leaps to where there were few nodes, or out of the window."""
    plain, rule, settings = PLAIN[form]
    settings = RULES[rule](**settings, **changes)
    calls = accuracy.record(settings, trial | {"years": 10 * call + 1}, replicate + 1).calls
    calls = [one_replicate(data, replicate) for data in calls]
    expected = plain(calls[-1], **changes)
    assert accuracy.replay(settings.build(), calls)[-1] == pytest.approx([expected], rel=0.02)


def test_a_limit_for_real_data_is_refined_where_the_surveys_contradict_the_model():
    settings = RULES["rla"](likelihood_weight=1)
    data = json.loads(Path(__file__).with_name("contradiction.json").read_text())
    data = observations(data["year"], data["surveys"], data["removals"])
    limit = settings.build(converged=True).limits(data, 1)
    assert limit == pytest.approx([plain_rules.rla(data, likelihood_weight=1)], rel=0.02)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It reads the peak from /proc.")
def test_a_cell_of_very_sharp_fits_stays_under_a_gigabyte():
    seals = {"species": "phocid-seal", "carrying_capacity": [20_000] * 3, "years": 40}
    seals |= {"survey_interval": 1, "survey_cv": 0.05, "catastrophe_probability": 0.04}
    rule = {"rule": "rla", "likelihood_weight": 1, "max_productivity": 0.1}
    trials = {"replicates": 256, "base": seals | {"survey_cv_bias": 1}, "procedures": {"A": rule}}
    program = f"""
import pathlib, re
from sweep.runs.outcomes import Finished, Item
from sweep.runs.worker import work_on
from trials.study.load import load_study
work = work_on(load_study({trials}))
assert isinstance(work.each(Item(0, 0, 256, 256, None), work.shared)[0], Finished)
print(re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1])
"""
    assert int(subprocess.check_output([sys.executable, "-c", program])) < 1e6


def test_a_cautious_cla_stays_accurate_through_a_long_recovery():
    """The prior on depletion then puts much of its mass in a sliver of K."""
    settings = RULES["cla"](slope=0.43)
    calls = accuracy.record(settings, {"initial_status": 0.3}, 4).calls
    last = calls[-1]
    for row, limit in enumerate(accuracy.replay(settings.build(), calls)[-1, :2]):
        own = {"estimates": last.estimates[[row]], "removals": last.removals[[row]]}
        assert limit == pytest.approx(
            plain_rules.cla(dataclasses.replace(last, **own), 0.43), rel=0.02
        )


@settings(max_examples=40)
@given(
    st.sampled_from([("cla", {}), ("rla", {}), ("rla", {"depletion": "model"})]),
    st.sampled_from([0.001, 0.05, 0.2]),
    st.sampled_from([0.01, 0.0625, 1]),
    st.lists(st.sampled_from([0, 1, 3e3, 1e5, 1e11]), min_size=1, max_size=4),
    st.lists(st.sampled_from([0, 0.01, 50, 1e4, 1e9]), max_size=12),
    st.sampled_from([0.001, 0.2, 3]),
)
def test_any_history_gives_a_finite_limit_that_is_linear_in_the_slope(
    form, productivity, weight, estimates, removals, cv
):
    rule, settings = (
        form[0],
        form[1] | {"max_productivity": productivity, "likelihood_weight": weight},
    )
    data = observations(
        2020, [(2011 + 3 * n, each, cv) for n, each in enumerate(estimates)], removals
    )
    found = converged(rule, data, slope=1, **settings)
    assert 0 <= found.limit < np.inf
    assert (found.limit == 0) == bool(found.why_zero)
    assert converged(rule, data, slope=3, **settings).limit == pytest.approx(3 * found.limit)


@pytest.mark.parametrize("trial", accuracy.TRIALS)
@pytest.mark.parametrize(
    "rule",
    [
        *("cla", "rla", "rla model"),
        *(
            pytest.param(r, marks=pytest.mark.slow)
            for r in ("iwc-cla", "rla plug-in", "rla model plug-in")
        ),
    ],
)
def test_limits_inside_trials_are_close_to_converged_ones(rule, trial):
    settings = accuracy.FITTED_RULES[rule]
    errors = accuracy.compare(settings, accuracy.record(settings, accuracy.TRIALS[trial], 12))
    assert errors.median < 0.005
    assert errors.share_close >= 0.99


@pytest.mark.slow
@pytest.mark.parametrize("changes", accuracy.SETTINGS, ids=str)
@pytest.mark.parametrize("rule", ["cla", "rla", "rla model"])
def test_they_are_as_close_across_the_ranges_of_the_prior_and_the_weight(rule, changes):
    settings = accuracy.FITTED_RULES[rule].model_copy(update=changes)
    for trial in "baseline", "worst case, depleted":
        errors = accuracy.compare(settings, accuracy.record(settings, accuracy.TRIALS[trial], 16))
        assert errors.median < 0.005
        assert errors.share_close >= 0.99
