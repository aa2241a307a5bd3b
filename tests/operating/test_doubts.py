"""`uncertain`: its draws, and that a drawn parameter acts as an ordinary one does."""

import math
from pathlib import Path

import numpy as np
import pytest
from courses import course, world_of
from scipy import stats

import sweep
from sims.operating.simulate import simulate
from trials.assessments.problem import Declared, flat, resolve
from trials.spec.parameters import Parameters
from trials.spec.priors import Prior
from trials.spec.procedures import RULES
from trials.spec.vocabulary import drawable
from trials.study.assumptions import assumptions
from trials.study.bundle import pack_study, unpack_study
from trials.study.cells import Cells
from trials.study.identity import identified
from trials.study.load import load_study
from trials.world.arguments import build_world, mnpl_status

STOCKS = Path(__file__).parents[1] / "trials" / "stocks"
REAL = {"surveys": STOCKS / "two-surveys.csv", "removals": STOCKS / "overdue-removals.csv"}
MIXED = {"survey_mixing": [[1, 0], [0.3, 0.7]], "bycatch_mixing": [[1, 0], [0.3, 0.7]]}
MIXED |= {"removals": STOCKS / "mixed-removals.csv", "carrying_capacity": [3000, 9000]}
PBR = {"A": {"rule": "pbr"}}
# For each parameter that can be drawn, a range and the setting in which it matters.
RANGES = {
    "maturity_age": ([5, 9], {"species": "bottlenose-dolphin", "carrying_capacity": 1e8}),
    "maturity_width": ([0, 4], {}),
    "birth_rate_cap": ([0.36, 0.5], {"birth_cv": 0.5}),
    "carrying_capacity": ([3e5, 5e5], {"removals": REAL["removals"], "initial_status": None}),
    "max_growth_rate": ([0.01, 0.06], REAL | {"initial_status": None}),
    "density_shape": ([0.5, 5], {}),
    "mnpl": ([0.5, 0.8], {}),
    "initial_status": ([0.05, 0.9], {"history_years": 0}),
    "initial_abundance": ([1e4, 1e5], {}),
    "history_bias": ([0.5, 1.5], MIXED | {"initial_status": None}),
    "female_vulnerability": ([0.2, 5], {"two_sexes": True}),
    "survey_cv": ([0.1, 0.8], {}),
    "survey_cv_bias": ([0.5, 3], {"survey_centre": "mean"}),
    "survey_bias": ([0.5, 2], REAL),
    "survey_exponent": ([0.3, 1.5], REAL | {"initial_status": None}),
    "bycatch_bias": ([0.5, 3], {}),
    "bycatch_cv": ([0, 2], {}),
    "unmanaged_removals": ([0, 900], {}),
    "catastrophe_probability": ([0, 0.5], {}),
    "catastrophe_mortality": ([0, 0.3], {"catastrophe_probability": 0.3}),
    "birth_cv": ([0, 1], {}),
    "birth_autocorrelation": ([-0.9, 0.9], {"birth_cv": 0.5}),
    "capacity_change": ([-0.5, 0.5], {}),
    "survival_change": ([-0.2, 0.4], {}),
    "dispersal": ([0, 0.1], {"carrying_capacity": [2e4, 1e5]}),
}


def study_of(uncertain, overrides=None, procedures=PBR, **keys):
    return load_study({"uncertain": uncertain, "procedures": procedures, **keys}, overrides)


def test_every_real_parameter_can_be_drawn():
    assert set(drawable(Parameters)) == set(RANGES)


@pytest.mark.parametrize("name", RANGES)
def test_a_replicate_runs_as_an_ordinary_cell_with_its_draw_would(name):
    bounds, setting = RANGES[name]
    base = {"years": 25, "initial_status": 0.4, "start_uncertainty": False} | setting
    found = course(range(8), uncertain={name: bounds}, **base)
    low, high = found.drawn[name].argmin(), found.drawn[name].argmax()

    def gap(replicate, draw):
        ordinary = course(range(8), **base | {name: float(found.drawn[name][draw])})
        pairs = (found.abundance, ordinary.abundance), (found.limit, ordinary.limit)
        return max(np.abs((a - b) / (b + 1))[..., replicate].max() for a, b in pairs)

    assert max(gap(low, low), gap(high, high)) < 0.003 < gap(low, high) / 2


def test_the_overall_probability_is_the_mean_over_a_fine_grid():
    base = {"years": 40, "carrying_capacity": 2000, "rule": RULES["pbr"](recovery_factor=1)}
    middles = (np.arange(12) + 0.5) / 12

    def by_grid(top):
        statuses, biases = 0.1 + (top - 0.1) * middles, stats.lognorm.ppf(middles, 0.385)
        cells = [
            course(range(16 * n, 16 * n + 16), initial_status=status, bycatch_bias=bias, **base)
            for n, (status, bias) in enumerate((s, b) for s in statuses for b in biases)
        ]
        return np.concatenate([cell.status[-1, 0] for cell in cells])

    doubts = {"initial_status": [0.1, 0.7], "bycatch_bias": {"median": 1, "cv": 0.4}}
    drawn, grid = course(range(4000), uncertain=doubts, seed=2, **base).status[-1, 0], by_grid(0.7)
    assert (drawn >= 0.45).mean() == pytest.approx((grid >= 0.45).mean(), abs=0.03)
    assert stats.ks_2samp(drawn, grid).pvalue > 0.01
    assert stats.ks_2samp(drawn, by_grid(0.55)).pvalue < 1e-6


@pytest.mark.parametrize(
    ("prior", "exact"),
    [
        ([0.5, 3], stats.uniform(0.5, 2.5)),
        ({"low": 0.1, "high": 10, "log": True}, stats.loguniform(0.1, 10)),
        ({"mean": 1, "sd": 1}, stats.truncnorm(-1, 99, 1)),
        ({"mean": 1, "sd": 0.1, "low": 3, "high": 4}, stats.truncnorm(20, 30, 1, 0.1)),
        ({"mean": 0.5, "sd": 0.3, "log": True}, stats.lognorm(0.3, scale=math.exp(0.5))),
        ({"median": 2, "cv": 0.4}, stats.lognorm(math.log1p(0.16) ** 0.5, scale=2)),
    ],
)
def test_draws_follow_their_distribution_and_not_each_other(prior, exact):
    drawn = course(
        range(4000), years=1, uncertain={"bycatch_bias": prior, "birth_cv": [0, 1]}
    ).drawn
    shares = exact.cdf(drawn["bycatch_bias"])
    assert stats.kstest(shares, "uniform").pvalue > 0.005
    assert stats.kstest(shares**1.2, "uniform").pvalue < 1e-4
    assert abs(np.corrcoef(shares, drawn["birth_cv"])[0, 1]) < 0.05


def test_an_assessment_takes_a_median_and_cv_too():
    prior = Prior.model_validate({"median": 2, "cv": 0.4})
    assert prior == Prior(mean=math.log(2), sd=math.log1p(0.4**2) ** 0.5, log=True)
    found = resolve([Declared("k", flat(0, 50), 1.0)], {"k": prior}, {}).by_name["k"]
    assert (0 < found.low < 0.25, found.high) == (True, 50)


@pytest.mark.parametrize("rule", ["pbr", "cla"])
@pytest.mark.parametrize("base", [REAL, REAL | {"carrying_capacity": 3.3e5}, MIXED, {"mnpl": 0.6}])
def test_a_replicate_depends_neither_on_its_batch_nor_on_what_else_is_drawn(base, rule):
    doubts = {name: RANGES[name][0] for name in ("max_growth_rate", "survey_cv", "history_bias")}
    options = base | {"rule": RULES[rule](), "years": 12, "two_sexes": True, "data_lag": 2}
    whole = course(range(21), uncertain=doubts, **options)
    for numbers in (range(1), range(5, 18)):
        part = course(numbers, uncertain=doubts, **options)
        for ours, theirs in zip(part[:-1], whole[:-1], strict=True):
            assert (ours == theirs[..., numbers]).all()
    alone = {"years": 1, "uncertain": {"survey_cv": doubts["survey_cv"]}}
    assert (course(range(21), **alone).drawn["survey_cv"] == whole.drawn["survey_cv"]).all()
    assert (course(range(21), seed=2, **alone).drawn["survey_cv"] != whole.drawn["survey_cv"]).all()


def test_a_value_that_is_set_overrides_a_draw_and_each_has_its_own_identity():
    doubts = {"bycatch_bias": [1, 2], "survey_bias": [1, 2], "mnpl": [0.5, 0.7], "birth_cv": [0, 1]}
    keys = {"grid": {"survey_bias": [1.5]}, "vary": {"bycatch_bias": [1.5]}}
    keys["scenarios"] = {"flat": {"density_shape": 2}}
    study = study_of(doubts, {"birth_cv": 0.5}, **keys)
    drawn = [
        set(
            simulate(
                *build_world(cell.given, study.inputs), RULES["none"]().build, 1, range(1)
            ).drawn
        )
        for cell in Cells(study)
    ]
    assert drawn == [{"bycatch_bias", "mnpl"}, {"mnpl"}, {"bycatch_bias"}]
    identities = [identity for identity, _, _ in identified(study)]
    assert len(set(identities)) == 3
    wider = study_of(doubts | {"bycatch_bias": [0.5, 2.5]}, {"birth_cv": 0.5}, **keys)
    assert [identity in identities for identity, _, _ in identified(wider)] == [False, True, False]
    trials, files = pack_study(study)
    assert [each[0] for each in identified(unpack_study(trials, files.get))] == identities


def test_a_number_is_drawn_for_the_procedures_that_give_none(tmp_path):
    procedures = {"today": {"rule": "fixed-number"}, "less": {"rule": "fixed-number", "number": 3}}
    trials = {
        "uncertain": {"number": [400, 900], "initial_status": [0.2, 0.4]},
        "base": {"years": 5},
    }
    trials["procedures"] = procedures
    study = load_study(trials)
    today, less = (
        simulate(
            *build_world(c.given, study.inputs), c.method.rule_maker(c.settings), 1, range(3, 30)
        )
        for c in Cells(study)
    )
    assert (today.limit == today.drawn["number"]).all()
    assert 400 < today.limit.min() < 500 < 800 < today.limit.max() < 900
    assert (less.limit == 3).all()
    assert not assumptions(study)["warnings"]
    found = sweep.run(trials, tmp_path, in_process=True, progress=False)
    assert list(found.summary["number"].fillna(-1)) == [-1, 3]
    assert found.summary["initial_status"].isna().all()
    assert sweep.rerun(tmp_path, in_process=True, progress=False).status["done"] == 2
    assert "today" in Path(sweep.report(tmp_path)).read_text()


def test_mnpl_follows_each_replicates_draws():
    doubts = {"density_shape": [0.5, 8], "max_growth_rate": [0.02, 0.06]}
    levels = mnpl_status(world_of(uncertain=doubts), 1, range(8))
    drawn = course(years=1, uncertain=doubts).drawn
    for level, shape, growth in zip(levels, *(drawn[name] for name in doubts), strict=True):
        solved = world_of(mnpl=level, max_growth_rate=growth).population.density_shape
        assert solved == pytest.approx(shape, rel=1e-3)
    assert np.ptp(levels) > 0.1
    assert list(mnpl_status(world_of(mnpl=0.6), 1, range(2))) == [0.6, 0.6]


@pytest.mark.parametrize(
    ("uncertain", "words"),
    [
        ({"survey_bais": [1, 2]}, "Did you mean survey_bias?"),
        ({"years": [1, 2]}, "not a single real number"),
        ({"recovery_factor": [0.1, 1]}, "a rule's choice"),
        ({"number": [1, 2]}, "which no procedure uses"),
        ({"initial_status": [0.5, 1.5]}, "lies between 0 and 1"),
        ({"initial_status": [0.5, 0.2]}, "a low bound and a higher one"),
        ({"initial_status": {"low": 0.5}}, "both low and high"),
        ({"initial_status": [0.1, 0.2, 0.3]}, r"\[low, high\]"),
        ({"max_growth_rate": {"mean": 4, "sd": 1}}, "centred on 4"),
        ({"max_growth_rate": [0.02, 0.1]}, "of the draws the life history cannot reach"),
        ({"survey_bias": {"median": 1}}, "both median and cv"),
        ({"survey_bias": {"meadian": 1, "cv": 1}}, "Did you mean median?"),
        ({"birth_cv": {"low": 0, "high": 1, "log": True}}, "must be above 0"),
        ({"mnpl": [0.5, 0.6], "density_shape": [1, 2]}, "Keep one"),
    ],
)
def test_a_distribution_that_cannot_serve_is_refused(uncertain, words):
    with pytest.raises(sweep.InputError, match=rf"uncertain\.\w+.* .*{words}"):
        study_of(uncertain)
