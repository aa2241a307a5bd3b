"""Trials of real stocks: the start, what the rule is shown, and what users are told of both."""

import json
from pathlib import Path

import numpy as np
import plain_model
import pytest
from courses import Listener, course
from scipy.stats import kstest

import sweep
from sims.operating.simulate import simulate
from trials.spec.procedures import RULES
from trials.study.assumptions import MOST_STARTS, assumptions
from trials.study.cells import Cells
from trials.study.load import load_study
from trials.world.arguments import build_world

STOCKS = Path(__file__).with_name("stocks")
HERE = {"in_process": True, "progress": False}
NONE, PBR = RULES["none"](), {"A": {"rule": "pbr"}}
ROUGH, TWO_SURVEYS = str(STOCKS / "one-rough-survey.csv"), str(STOCKS / "two-surveys.csv")
OVERDUE = {"surveys": TWO_SURVEYS, "removals": str(STOCKS / "overdue-removals.csv")}


def courses_of(name):
    study = load_study(STOCKS / f"{name}.yaml")
    for cell in Cells(study):
        world, make_rule = (
            build_world(cell.given, study.inputs),
            cell.method.rule_maker(cell.settings),
        )
        yield simulate(*world, make_rule, study.seed, range(study.replicates))


def assumed(base, **keys):
    return assumptions(load_study({"base": base, "procedures": {"A": {"rule": "pbr"}}, **keys}))


def warned(base, **keys):
    return " ".join(assumed(base, **keys)["warnings"])


@pytest.fixture
def table(tmp_path):
    def write(heading, *rows):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.csv"
        path.write_text("\n".join([heading, *(",".join(map(str, row)) for row in rows)]))
        return str(path)

    return write


def test_a_collapse_is_refused_until_its_status_is_given(cli, tmp_path):
    status, _, err = cli("run", STOCKS / "collapse.yaml", "--out", tmp_path / "a")
    assert status == 2
    assert "collapse.yaml:2: " in err
    assert "567 animals in 1997 to 19 in 2018, a decline" in err
    assert "initial_status that allows for it, such as 0.034" in err
    with pytest.raises(sweep.InputError, match="with the removals that are known"):
        sweep.plan(STOCKS / "collapse.yaml", removals=str(STOCKS / "collapse-removals.csv"))
    found = sweep.run(STOCKS / "collapse.yaml", tmp_path, initial_status=0.034, **HERE).summary
    assert list(found["objective_probability"]) == [0, 0]


@pytest.mark.parametrize(
    ("estimates", "cv", "base", "outcome"),
    [
        ([1000, 300], 0.1, {}, "refused"),
        ([1000] * 6 + [420], 0.1, {}, "refused"),
        ([1000, 1000, 430, 430, 430], 0.1, {}, "refused"),
        ([1000, 300], 0, {}, "refused"),
        ([1000, 300], 0.1, {"initial_abundance": 300}, "refused"),
        ([1000, 300], 0.1, {"carrying_capacity": 320}, "refused"),
        ([1000, 600], 0.1, {}, "warned"),
        ([1000, 300], 0.8, {}, "warned"),
        ([1000, 300], 0.1, {"initial_status": 0.9}, "warned"),
        ([300, 1000], 0.1, {}, "warned"),
        ([1000, 1000], 0.1, {"carrying_capacity": 9000, "initial_status": 0.5}, "warned"),
        ([1000, 300], 0.1, {"initial_status": 0.3}, "silent"),
        ([1000, 300], 0.1, {"carrying_capacity": 1000}, "silent"),
        ([1000, 1000, 1000], 0.1, {"initial_status": 0.3}, "silent"),
        ([1000, 1100, 900], 0.2, {}, "silent"),
    ],
)
def test_earlier_surveys_check_the_start(table, estimates, cv, base, outcome):
    rows = ((2000 + 3 * number, estimate, cv) for number, estimate in enumerate(estimates))
    base = base | {"surveys": table("year,estimate,cv", *rows), "start_uncertainty": False}
    try:
        found = "warned" if warned(base) else "silent"
    except sweep.InputError as error:
        found = "refused" if "cannot explain" in str(error) else error
    assert found == outcome


@pytest.mark.parametrize(
    "rows",
    [
        [(1990, 1000, 0.3), (2010, 100, 0), (2015, 100, 0), (2020, 100, 0)],
        [(1980, 150, 0.1), (1990, 200, 0.1), (2000, 400, 0.1), (2015, 1000, 0.1), (2020, 300, 0.1)],
    ],
)
def test_a_fall_from_a_rough_survey_or_from_a_peak_is_refused(table, rows):
    with pytest.raises(sweep.InputError, match=r"from 1,000 animals in .* a decline"):
        assumed({"surveys": table("year,estimate,cv", *rows)})


def test_the_noise_of_many_surveys_of_a_steady_stock_is_seldom_refused(table):
    rng, refused = np.random.default_rng(1), 0
    for _ in range(100):
        estimates = 1000 * rng.lognormal(0, np.sqrt(np.log1p(0.5**2)), 12)
        rows = ((2000 + n, round(each), 0.5) for n, each in enumerate(estimates))
        try:
            load_study({"base": {"surveys": table("year,estimate,cv", *rows)}, "procedures": PBR})
        except sweep.InputError:
            refused += 1
    assert refused <= 6  # three kinds of test, at 1% each


@pytest.mark.parametrize(
    ("year", "given"), [(2005, {"initial_status": 0.6}), (2020, {"carrying_capacity": 2000})]
)
def test_a_start_well_above_a_rough_survey_is_warned_of(table, year, given):
    base = {
        "surveys": table("year,estimate,cv", (year, 1000, 0.7)),
        "removals": table("year,removals", *((2000 + n, 30) for n in range(20))),
    }
    assert "found 1,000 animals, but the start implies about 1," in warned(base | given)
    assert "the start implies" not in warned(base)


def test_pbr_begins_with_a_tables_own_n_min(table, tmp_path):
    surveys = table("year,estimate,cv,n_min", (2016, 8000, 0.2, 4000))
    trials = {"replicates": 8, "base": {"surveys": surveys, "years": 12}}
    trials |= {"procedures": PBR, "grid": {"averaging": ["latest", "time-weighted"]}}
    sweep.run(trials, tmp_path / "out", **HERE)
    results = sweep.rerun(tmp_path / "out", **HERE)
    limits = [sweep.limit("pbr", surveys, averaging=e).limit for e in trials["grid"]["averaging"]]
    assert list(results.summary["first_limit_median"]) == pytest.approx(limits)
    assert limits[0] == 40 < limits[1]
    later = results.trajectories(results.summary["cell"][0]).query("year == 10")
    assert later["limit_q05"].item() < later["limit_q95"].item()


def test_every_command_that_opens_a_folder_shows_its_warnings(cli, tmp_path, monkeypatch):
    trials = {"replicates": 8, "base": {"surveys": ROUGH, "years": 2}, "procedures": PBR}
    sweep.run(trials, tmp_path, **HERE)
    monkeypatch.setattr(sweep.Results, "_report", lambda self: {})  # its figures are slow
    for command, *flags in (["status"], ["summary"], ["report"], ["rerun", "--in-process"]):
        assert "WARNING: Future surveys" in cli(command, tmp_path, *flags)[2], command


def test_a_fitted_rule_is_warned_of_a_census(table):
    base = {"surveys": table("year,estimate,cv", (2020, 800, 0))}
    assert "CV of 0, which C must" in warned(base, procedures={"C": {"rule": "cla"}})
    assert not warned(base)


def test_one_drawn_size_cannot_serve_two_areas(table):
    surveys = table("area,year,estimate,cv", ("A", 2020, 800, 0.2), ("B", 2020, 90, 0.2))
    with pytest.raises(sweep.InputError, match="Draw initial_status instead"):
        assumed({"surveys": surveys}, uncertain={"carrying_capacity": [900, 2000]})


def test_removals_explain_a_decline_only_if_they_are_enough(table):
    surveys = table("year,estimate,cv", (2000, 10_000, 0.1), (2010, 3000, 0.1))
    base = {
        "surveys": surveys,
        "removals": table("year,removals", *((2000 + n, 200) for n in range(10))),
    }
    with pytest.raises(sweep.InputError, match="history_bias"):
        assumed(base)
    assert not warned(base | {"history_bias": 4})
    with pytest.raises(sweep.InputError, match="found 3,000 animals, but the start implies"):
        assumed(
            base
            | {"surveys": table("year,estimate,cv", (2010, 3000, 0.1)), "carrying_capacity": 1e5}
        )
    assert "only 2,000 are known" in warned(base | {"initial_status": 0.3})


def test_the_start_is_log_normal_with_the_error_of_the_latest_survey():
    (found,) = courses_of("one-rough-survey")
    animals, spread = found.abundance[0, 0], np.log1p(0.68**2) ** 0.5
    assert np.divide(*np.quantile(animals, [0.95, 0.05])) == pytest.approx(7.6, rel=0.06)
    assert kstest(np.log(animals / 491) / spread, "norm").pvalue > 0.01
    assert kstest(np.log(animals / 491) / spread + spread / 2, "norm").pvalue < 1e-6
    assert found.status[0] == pytest.approx(0.1, abs=0.002)
    assert (found.drawn["initial_abundance"] == animals).all()
    alike = course(rule=NONE, surveys=ROUGH, initial_status=0.1, start_uncertainty=False, years=1)
    assert (alike.abundance[0] == 491).all()
    assert not alike.drawn


@pytest.mark.parametrize(
    ("base", "capacity", "animals"),
    [
        ({"surveys": ROUGH, "carrying_capacity": 5000}, 5000, 491),
        ({"surveys": ROUGH, "carrying_capacity": 400}, 400, 400),
        ({"surveys": ROUGH, "initial_status": 0.25, "survey_bias": 0.5}, 3928, 982),
        ({"surveys": ROUGH, "initial_status": 0.25, "survey_exponent": 0.5}, 982, 245.5),
        ({"surveys": ROUGH, "initial_abundance": 600, "initial_status": 0.1}, 6000, 600),
        ({"initial_abundance": 495}, 500, 495),
        ({"initial_abundance": [10, 300], "initial_status": 0.1}, [100, 3000], [10, 300]),
        ({"initial_abundance": 200_000, "removals": OVERDUE["removals"]}, None, 200_000),
    ],
)
def test_any_two_of_k_status_and_abundance_give_the_third(base, capacity, animals):
    found = course(rule=NONE, years=1, start_uncertainty=False, **base)
    assert found.abundance[0, :, 0] == pytest.approx(animals, abs=0.51)
    assert capacity is None or found.capacity[:, 0] == pytest.approx(capacity)


@pytest.mark.parametrize("bias", [1, 2])
def test_each_replicates_k_is_the_one_from_which_the_removals_lead_to_its_draw(table, bias):
    removals = table("year,removals", *((1997 + n, 20) for n in range(15)))
    common = {"rule": NONE, "years": 1, "surveys": ROUGH}
    found = course(range(24), removals=removals, history_bias=bias, **common)
    drawn = course(range(24), **common).abundance[0, 0]
    assert found.abundance[0, 0] == pytest.approx(drawn, abs=1)

    def plain(yearly):
        world = plain_model.World()
        return [k * world.after_removals(yearly / k).sum() for k in found.capacity[0]]

    assert drawn == pytest.approx(plain(20 * bias), abs=1)
    assert drawn != pytest.approx(plain(30), abs=10)


@pytest.mark.parametrize(
    ("name", "tables", "limits"),
    [
        ("no-removals-table", {"surveys": TWO_SURVEYS}, {"cla": 6538}),
        ("overdue", OVERDUE, {"cla": 549, "iwc-cla": 0}),
    ],
)
def test_the_first_limit_is_that_of_sweep_limit(name, tables, limits):
    for found, (rule, limit) in zip(courses_of(name), limits.items(), strict=True):
        exact = sweep.limit(rule, **tables).areas["limit"][0]
        assert found.limit[0] == pytest.approx(exact, rel=1e-12)
        assert exact == pytest.approx(limit, abs=1)


def test_each_area_keeps_its_own_schedule_and_sees_only_real_data_at_first(table):
    rows = ("a", 2000, 5000, 0.3), ("b", 2010, 900, 0.3), ("b", 2018, 1000, 0.3)
    surveys = table("area,year,estimate,cv", *rows)

    def calls(**changes):
        listener = Listener()
        course(rule=lambda: listener, surveys=surveys, years=20, survey_interval=8, **changes)
        assert all(data.removals.shape[1] == data.year for data in listener.calls)
        return [
            [(data.year, list(data.survey_years)) for data in listener.calls if data.area == area]
            for area in (0, 1)
        ]

    assert calls() == [
        [(0, [-18]), (1, [-18, 1]), (9, [-18, 1, 9]), (17, [-18, 1, 9, 17])],
        [(0, [-8, 0]), (8, [-8, 0, 8]), (16, [-8, 0, 8, 16])],
    ]
    assert calls(data_lag=4) == [
        [(0, [-18]), (5, [-18, 1]), (13, [-18, 1, 9])],
        [(0, [-8, 0]), (12, [-8, 0, 8])],
    ]


def test_past_removals_in_mixed_areas_are_shared_by_the_animals_then_present(tmp_path):
    (found,) = courses_of("mixed")
    assert pytest.approx(np.tile([0.474, 0.815], (8, 1)), abs=1e-3) == found.status[0].T
    cells = sweep.run(STOCKS / "mixed.yaml", tmp_path, **HERE).cells
    assert list(cells["initial_status"]) == pytest.approx([0.474, 0.815], abs=1e-3)


def test_dispersal_that_does_not_balance_runs_with_a_warning():
    (found,) = courses_of("unequal-dispersal")
    assert np.median(found.status[-1], axis=1) == pytest.approx([3.6, 0.17], rel=0.15)
    (warning,) = assumptions(load_study(STOCKS / "unequal-dispersal.yaml"))["warnings"]
    assert "do not balance" in warning
    assert not warned({"carrying_capacity": [500, 40_000], "dispersal": [0.08, 0.001]})


@pytest.mark.parametrize(
    ("base", "mended", "words"),
    [
        ({"surveys": ROUGH}, {"survey_cv": 0.6}, "far more precise"),
        ({"initial_abundance": 20}, {"two_sexes": True}, "one sex"),
        (OVERDUE | {"first_year": 2026}, {"first_year": 2020}, "start in 2020"),
        ({"surveys": TWO_SURVEYS, "history_bias": 2}, {"history_bias": 1}, "changes nothing"),
        (
            {"surveys": TWO_SURVEYS, "initial_abundance": 2e5},
            {"start_uncertainty": False},
            "does not allow for the error",
        ),
    ],
)
def test_a_warning_goes_when_its_cause_is_mended(base, mended, words):
    assert words in warned(base)
    assert not warned(base | mended)


def test_a_warning_of_some_cells_says_which():
    grid = {"survey_cv": [0.1, 0.6], "bycatch_cv": [0.1, 0.2]}
    assert warned({"surveys": ROUGH}, grid=grid).endswith("(In survey_cv=0.1.)")


def test_each_figure_of_the_start_says_where_it_came_from():
    (start,) = json.loads(json.dumps(assumed({"surveys": ROUGH, "survey_cv": 0.2})))["starts"]
    assert {fact["name"]: (fact["value"], fact["origin"]) for fact in start["facts"]} == {
        "carrying_capacity": (pytest.approx(491 / 0.99), "derived"),
        "initial_status": (0.99, "assumed"),
        "initial_abundance": (pytest.approx(491), "derived"),
        "first_year": (2012, "derived"),
        "survey_cv": (0.2, "given"),
        "true_survey_cv": (0.4, "assumed"),
        "past_removals": (None, "assumed"),
        "recent_removals": (None, "assumed"),
        "species": ("harbour-porpoise", "assumed"),
        "max_growth_rate": (0.04, "assumed"),
    }


@pytest.mark.parametrize(
    ("base", "words"),
    [
        ({}, "that of the harbour porpoise, which is assumed: set species"),
        ({"maturity_age": 3}, "harbour porpoise, apart from maturity_age, which is assumed"),
        ({"species": "sea-lion"}, "sea lion, as given. The population can grow by at most 12% a"),
        ({"survival": [0.9] * 30, "maturity_age": 4}, "The life history is as given."),
    ],
)
def test_a_real_stock_is_told_whose_life_history_it_has(base, words):
    (start,) = assumed({"initial_abundance": 500, **base})["starts"]
    assert words in " ".join(fact["sentence"] for fact in start["facts"])


def test_a_million_starts_are_capped_and_their_ends_still_warned_of():
    axes = {
        "carrying_capacity": range(100_000, 0, -1000),
        "initial_status": np.linspace(1, 0.01, 100),
    }
    grid = {name: list(map(float, values)) for name, values in axes.items()}
    found = assumed({}, grid=grid | {"survey_cv": grid["initial_status"]})
    assert (len(found["starts"]), found["more_starts"]) == (MOST_STARTS, True)
    assert "one sex" in found["warnings"][0]


@pytest.mark.parametrize(
    ("base", "words"),
    [
        ({"initial_abundance": 9, "initial_status": 0.1, "carrying_capacity": 90}, "any two"),
        ({"initial_abundance": 900, "carrying_capacity": 90}, "above the carrying_capacity"),
        ({"initial_abundance": 9, "carrying_capacity": [90, 90]}, "one value for each"),
        ({"female_vulnerability": 2}, "Set two_sexes: true"),
        ({"species": "fur-seal", "two_sexes": True}, "at most one calf a year"),
    ],
)
def test_a_start_that_cannot_be_is_refused(base, words):
    with pytest.raises(sweep.InputError, match=words):
        assumed(base)


def test_a_calendar_year_changes_no_identity(tmp_path):
    trials = {"base": {"years": 1}, "procedures": {"A": {"rule": "none"}}}
    before = sweep.run(trials, tmp_path, **HERE).cells
    after = sweep.run(trials, tmp_path, first_year=2030, **HERE).cells
    assert (after["cell"][0], after["first_year"][0]) == (before["cell"][0], 2030)


def test_a_fixed_number_is_tuned_to_the_most_that_meets_the_objective():
    base = {"initial_abundance": 5000, "initial_status": 0.8, "years": 100}
    found = sweep.tune({"base": base, "procedures": {"A": {"rule": "fixed-number"}}}, **HERE)
    assert (found.parameter, found.outcome) == ("number", "found")

    def median_status(number):
        ran = course(range(100), RULES["fixed-number"](number=number), **base)
        assert (ran.limit == number).all()
        return np.median(ran.status[-1])

    assert median_status(0.95 * found.value) > 0.8 > median_status(1.05 * found.value)


@pytest.mark.parametrize(
    ("weight", "cv", "warns"),
    [
        *((1, 0.02, True), (1, 0, True), (1, [0.01, 0.2], True)),
        *((1, 0.05, False), (0.0625, 0.02, False), (1, [0.1, 0.2], False)),
    ],
)
def test_a_fit_too_sharp_for_the_trials_grids_is_warned_of(weight, cv, warns):
    trials = {"procedures": {"A": {"rule": "cla", "likelihood_weight": weight}}}
    trials |= (
        {"uncertain": {"survey_cv": cv}} if isinstance(cv, list) else {"vary": {"survey_cv": [cv]}}
    )
    warnings = sweep.plan(trials)["assumptions"]["warnings"]
    assert any("may be out by a tenth" in each for each in warnings) == warns
