"""The sentences that open the brief and the report."""

import re

import pytest
from awkward import HERE

import sweep
from sweep.views.findings import Findings
from sweep.views.pages.trials import brief, verdict
from sweep.views.pages.trials.conclusion import conclusion
from sweep.views.pages.trials.start import StartingPoint
from sweep.views.text.overview import comparison_view


def judged(results, most=100):
    findings = Findings(results._tables())
    return findings, verdict.verdicts(findings, most)[0]


@pytest.fixture(autouse=True)
def without_the_report(monkeypatch):
    monkeypatch.setattr("sweep.tuning.comparison.report", lambda results: None)


@pytest.mark.parametrize(
    ("procedures", "status", "expected"),
    [
        (
            {"PBR": {"rule": "pbr"}, "5%": {"rule": "fixed-rate", "rate": 0.05}},
            0.9,
            "PBR meets the objective, with a first limit of 900 animals a year; 5% does not.",
        ),
        (
            {
                name: {"rule": "fixed-number", "number": n}
                for name, n in [("now", 3000), ("aim", 300)]
            },
            0.9,
            "A steady bycatch of 300 animals a year (aim) meets the objective, "
            "but 3,000 (now) does not.",
        ),
        (
            {name: {"rule": "fixed-number", "number": n} for name, n in [("a", 1), ("b", 2.1)]},
            0.9,
            "A steady bycatch of 1 animal a year (a) or 2.1 (b) meets the objective.",
        ),
        (
            {"PBR": {"rule": "pbr"}, "ban": {"rule": "none"}},
            0.1,
            "The population misses the objective even with no bycatch: its chance is 0%.",
        ),
        (
            {"ban": {"rule": "none"}}
            | {name: {"rule": "fixed-rate", "rate": 0.2} for name in ("A", "B")},
            0.9,
            "No rule that allows bycatch meets the objective.",
        ),
    ],
)
def test_conclusions(tmp_path, procedures, status, expected):
    base = {"years": 10, "initial_status": status, "survey_cv": 0}
    results = sweep.run({"base": base, "procedures": procedures}, tmp_path, replicates=20, **HERE)
    assert conclusion(*judged(results), {}) == expected


def test_a_conclusion_owns_up_to_the_rules_that_it_leaves_out(tmp_path):
    trials = {
        "base": {"years": 5, "initial_status": 0.9},
        "procedures": {"share": {"rule": "fixed-rate"}},
        "grid": {"rate": [0, 0.001, 0.002, 0.003, 0.5]},
    }
    results = sweep.run(trials, tmp_path, replicates=20, **HERE)
    assert conclusion(*judged(results, 4), {}).startswith("Among the first 4 of 5 rules, a")
    assert conclusion(*judged(results), {}).startswith("4 rules meet")


@pytest.mark.parametrize(
    ("south", "changes", "ending"),
    [
        (5, {}, "about 45 a year, is within that limit, in every area."),
        (5, {"history_bias": 3}, "area; that is as recorded, and the true number may be higher."),
        (90, {}, "about 130 a year, is within that limit in total, but too high in South."),
        (
            90,
            {"bycatch_mixing": [[0.6, 0.4], [0.1, 0.9]], "carrying_capacity": [21000, 5500]},
            "is within that limit in total, though each area has a limit of its own.",
        ),
    ],
)
def test_todays_bycatch_is_judged_area_by_area(tmp_path, south, changes, ending):
    tables = {
        "surveys": "area,year,estimate,cv\nNorth,2020,20000,0.2\nSouth,2020,5000,0.2\n",
        "removals": f"area,year,removals\nNorth,2019,40\nSouth,2019,{south}\n",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    base = {name: str(tmp_path / f"{name}.csv") for name in tables} | {"years": 5} | changes
    trials = {"base": base, "procedures": {"PBR": {"rule": "pbr"}}}
    findings, found = judged(sweep.run(trials, tmp_path / "out", replicates=20, **HERE))
    assert conclusion(findings, found, StartingPoint(findings).today).endswith(ending)


def test_the_largest_steady_bycatch_is_set_beside_todays(tmp_path):
    trials = {
        "base": {"years": 5, "initial_status": 0.9},
        "procedures": {"most": {"rule": "fixed-number"}},
    }
    findings, found = judged(sweep.compare(trials, tmp_path, replicates=20, **HERE))
    words = conclusion(findings, found, {"all": 300})
    assert words.endswith("animals a year meets the objective, against about 300 today.")


def test_the_largest_steady_bycatch_is_rounded_down_wherever_it_is_shown(tmp_path):
    trials = {
        "base": {"years": 5, "initial_status": 0.9, "carrying_capacity": [9000, 9000]},
        "procedures": {"most": {"rule": "fixed-number"}},
    }
    results = sweep.compare(trials, tmp_path, replicates=20, **HERE)
    (most,) = judged(results)[1]
    assert set(most.areas.values()) == {results.comparison["value"][0] // 1}
    table = results.comparison.assign(first_limit=241.9)
    assert comparison_view(results.manifest["trials"], table).figures["first limit"] == ["241"]


def test_only_a_clear_gain_from_better_monitoring_is_reported(tmp_path):
    trials = {
        "base": {"years": 10, "initial_status": 0.9},
        "procedures": {"PBR": {"rule": "pbr", "percentile": 0.3}},
        "grid": {"survey_cv": [0.1, 0.4]},
    }
    findings, found = judged(sweep.compare(trials, tmp_path, by="survey_cv", replicates=20, **HERE))

    def words(*takes):
        changed = [each._replace(take=take) for each, take in zip(found, takes, strict=True)]
        return brief._monitoring(findings, changed)

    assert "120 animals a year if surveys have a stated error (CV) of 10%" in words(120, 100)
    assert words(100, 120) == words(101, 100) == "Better monitoring allows little or no more take."
    assert "PBR meets the objective once tuned" in conclusion(findings, found, {})
    assert re.fullmatch(r".*recovery factor [\d.]+ \(tuned\), percentile 0\.3", found[0].rule)
    assert "past a recovery factor of 1" in brief._warnings(findings, found)[0]


def test_a_design_that_is_a_list_keeps_its_own_outcome(tmp_path):
    trials = {
        "base": {"years": 5, "carrying_capacity": [5000, 5000]},
        "procedures": {"PBR": {"rule": "pbr"}},
        "grid": {"initial_status": [0.9, [0.9, 0.2]]},
    }
    results = sweep.compare(trials, tmp_path, by="initial_status", replicates=20, **HERE)
    assert [each.tuning for each in judged(results)[1] if each.name == "PBR"] == ["found", "none"]
