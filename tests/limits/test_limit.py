"""`sweep limit` and `sweep.limit`."""

import json

import pandas as pd
import pytest

import sweep
from sweep.verification import check, published

AREAS = pd.DataFrame(
    {"area": ["north", "south"], "year": 2020, "estimate": [40_000, 900], "cv": [0.2, 0.3]}
)
REMOVED = pd.DataFrame(
    [
        (area, year, each)
        for area, each in (("north", 50), ("south", 400))
        for year in range(2005, 2020)
    ],
    columns=["area", "year", "removals"],
)
DOLPHIN = "--surveys", "common-dolphin/surveys"


@pytest.mark.parametrize("case", published("limits"), ids=lambda case: case["name"])
def test_published_limits_through_the_command(cli, case):
    arguments = []
    for name, value in case["arguments"].items():
        is_option = name in ("rule", "surveys", "removals", "year")
        arguments += [f"--{name}", value] if is_option else ["--set", f"{name}={value}"]
    limit = json.loads(cli("limit", *arguments, "--json").out)["limit"]
    assert check("", case, limit).passed
    assert not check("", case, 1.06 * limit).passed


def test_each_area_has_its_own_limit_and_a_zero_has_its_reason():
    found = sweep.limit("cla", AREAS, REMOVED)
    north, south = found.areas.to_dict("records")
    alone = sweep.limit("cla", AREAS[:1], REMOVED[REMOVED["area"] == "north"])
    assert north["limit"] == alone.limit == found.limit > 0
    assert north["share_of_abundance"] == north["limit"] / 40_000
    assert north["depletion_q05"] < north["depletion_median"] < north["depletion_q95"] <= 1
    assert "below the protection level" in south["why_zero"]
    for words in ("Why it is zero", "2005 to 2019", "Carrying capacity", "90% interval"):
        assert words in repr(found)


def test_a_limit_for_an_earlier_year_ignores_later_data():
    surveys = pd.DataFrame({"year": [2010, 2020], "estimate": [5000, 100], "cv": 0.2})
    earlier = sweep.limit("fixed-rate", surveys, year=2015, rate=0.01)
    assert (earlier.limit, earlier.areas["survey_years"][0]) == (50, [2010])


def test_the_trials_first_limit_from_a_real_history_is_that_of_sweep_limit(tmp_path):
    data = {
        "surveys": "harbour-porpoise/surveys-2009-north-sea",
        "removals": "harbour-porpoise/removals-2009-north-sea",
    }
    rules = ("pbr", "cla", "iwc-cla", "rla")
    trials = {"base": data | {"years": 5}, "procedures": {rule: {"rule": rule} for rule in rules}}
    results = sweep.run(trials, tmp_path, replicates=4, in_process=True)
    first = results.trajectories().query("year == 0")
    expected = [sweep.limit(rule, **data).limit for rule in rules]
    assert list(first["limit_median"]) == pytest.approx(expected, rel=0.01)
    summary = results.summary
    assert list(summary["initial_status"] * summary["carrying_capacity"]) == pytest.approx(
        [216_415] * 4
    )


@pytest.mark.parametrize("rule", ["cla", "pbr"])
def test_plot_writes_a_figure(cli, tmp_path, rule):
    assert cli("limit", "--rule", rule, *DOLPHIN, "--plot", tmp_path / "fit.png").status == 0
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_an_areas_name_stays_text():
    found = sweep.limit("pbr", AREAS.assign(area=["<b>$x$", "\x1b[31m"]))
    assert "<b>" not in found._repr_html_()
    assert "\x1b" not in repr(found)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--rule", "clla", *DOLPHIN], "Did you mean cla?"),
        (["--rule", "pbr", *DOLPHIN, "--set", "recovery=1"], "Did you mean recovery_factor?"),
        (["--rule", "pbr", *DOLPHIN, "--set", "recovery_factor=-1"], "greater than or equal to 0"),
        (["--rule", "pbr", *DOLPHIN, "--year", "1990"], "first survey is in 2006"),
        (["--rule", "pbr", "--surveys", "absent.csv"], "no such file"),
        (
            ["--rule", "cla", *DOLPHIN, "--removals", "common-dolphin/removals", "--year", "2020"],
            "up to 2019",
        ),
        (["--rule", "pbr", *DOLPHIN, "--plot", "fit.doc"], "should end in"),
    ],
)
def test_mistakes_are_named(cli, arguments, words):
    status, out, err = cli("limit", *arguments)
    assert (status, out) == (2, "")
    assert words in err


@pytest.mark.parametrize("rule", ["cla", "rla"])
@pytest.mark.parametrize(("cv", "warns"), [(0.02, True), (0.5, False)])
def test_surveys_that_the_model_cannot_fit_are_warned_of(rule, cv, warns):
    surveys = pd.DataFrame({"year": range(2010, 2020), "estimate": [600, 1200] * 5, "cv": cv})
    removals = pd.DataFrame({"year": range(2000, 2020), "removals": 5})
    notes = sweep.limit(rule, surveys, removals).areas["notes"][0]
    assert any("cannot fit these surveys" in note for note in notes) == warns
