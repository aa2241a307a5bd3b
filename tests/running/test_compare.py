"""`sweep compare`: tuned procedures beside fixed ones."""

import json
import re
from pathlib import Path

import pandas as pd
import pytest
from saved import assert_identical

import sweep
from sweep.runs.outcomes import Failed
from sweep.tuning import search
from trials.study.identity import CORRECTIONS

HERE = {"in_process": True, "progress": False}
TRIALS = {
    "replicates": 40,
    "base": {"carrying_capacity": 5000, "initial_status": 0.7, "years": 30},
    "procedures": {
        "PBR": {"rule": "pbr"},
        "most": {"rule": "fixed-number"},
        "today": {"rule": "fixed-number", "number": 90},
    },
    "grid": {"survey_cv": [0.1, 0.5]},
    "scenarios": {"biased": {"survey_bias": 1.3}},
    "objective": {"status": 0.7, "probability": 0.8},
}


@pytest.fixture(autouse=True)
def without_the_report(monkeypatch, request):
    """Drawing takes longer than all the rest, so only the command's test does it."""
    if "cli" not in request.fixturenames:
        monkeypatch.setattr("sweep.tuning.comparison.report", lambda results: None)


def test_each_design_gets_the_value_that_tune_finds_for_it(tmp_path):
    results = sweep.compare(TRIALS, tmp_path, by="survey_cv", **HERE)
    table = results.comparison.set_index(["procedure", "survey_cv"])
    pd.testing.assert_frame_equal(
        results.comparison, pd.read_parquet(tmp_path / "comparison.parquet")
    )
    assert list(table["tuned"]) == list(table["objective_met"]) == [True] * 4 + [False] * 2
    for (name, cv), row in table.iterrows():
        cells = results.summary.query("procedure == @name and survey_cv == @cv")
        assert set(cells[row["parameter"]]) == {row["value"]}
        assert row["objective_probability"] == cells["objective_probability"].min()
        baseline = cells.query("scenario == 'baseline'")
        assert row["first_limit"] == baseline["first_limit_median"].item()
        assert row["mean_removals"] == baseline["mean_removals_median"].item()
        if name == "PBR":
            assert row["value"] == sweep.tune(TRIALS, name, survey_cv=cv, **HERE).value
    assert table["value"]["PBR", 0.1] != table["value"]["PBR", 0.5]
    assert table["first_limit"]["today", 0.1] == 90
    pd.testing.assert_frame_equal(sweep.rerun(tmp_path, **HERE).comparison, results.comparison)
    assert sweep.run(TRIALS, tmp_path, **HERE).comparison is None


def test_without_by_one_value_must_hold_in_every_cell(tmp_path):
    table = sweep.compare(TRIALS, tmp_path, **HERE).comparison
    assert list(table["procedure"]) == ["PBR", "most", "today"]
    assert table["value"][0] == sweep.tune(TRIALS, "PBR", **HERE).value


def test_an_objective_that_nothing_can_meet_is_said_to_be_so(tmp_path):
    table = sweep.compare(TRIALS, tmp_path, initial_status=0.1, **HERE).comparison
    assert list(table["outcome"]) == ["none", "none", "fixed", "fixed"]
    assert not table["objective_met"].any()
    assert table[["value", "first_limit", "mean_removals"]][:2].isna().all(axis=None)
    assert table["procedure"][3] == "no removals"
    assert "even with no removals" in table["note"][3]


def test_an_objective_that_limits_nothing_gives_no_huge_setting(tmp_path):
    table = sweep.compare(TRIALS, tmp_path, bycatch_bias=0, **HERE).comparison
    assert (table["outcome"][0], table["value"][0]) == ("every", 0.5)


def test_an_interrupted_comparison_repeats_nothing_and_ends_the_same(tmp_path, monkeypatch):
    real, calls = search.execute, []

    def counted(*arguments, **options):
        calls.append(options["settings"])
        if len(calls) == stop:
            raise KeyboardInterrupt
        return real(*arguments, **options)

    monkeypatch.setattr(search, "execute", counted)
    stop = 0
    whole = sweep.compare(TRIALS, tmp_path / "whole", **HERE)
    needed, stop = len(calls), len(calls) + 6
    with pytest.raises(KeyboardInterrupt):
        sweep.compare(TRIALS, tmp_path / "resumed", **HERE)
    resumed = sweep.compare(TRIALS, tmp_path / "resumed", **HERE)
    assert len(calls) == 2 * needed + 1
    pd.testing.assert_frame_equal(resumed.comparison, whole.comparison)
    assert_identical(tmp_path / "whole", tmp_path / "resumed")
    stricter = TRIALS | {"objective": {"status": 0.75, "probability": 0.8}}
    again = sweep.compare(stricter, tmp_path / "resumed", **HERE)
    assert again.comparison["value"][0] < whole.comparison["value"][0]


def test_a_tuning_that_fails_is_owned_up_to_and_stops_no_other(tmp_path, monkeypatch):
    real = search.execute

    def failing(*arguments, **options):
        if "recovery_factor" in (options["settings"] or {}):
            return (each for each in [Failed(0, "It timed out.")])
        return real(*arguments, **options)

    monkeypatch.setattr(search, "execute", failing)
    table = sweep.compare(TRIALS, tmp_path, **HERE).comparison
    assert list(table["outcome"]) == ["failed", "found", "fixed"]
    assert (table["value"][0], table["tuned"][0]) == (0.5, False)
    (warning,) = sweep.rerun(tmp_path, **HERE).warnings
    assert re.match(r"PBR could not be tuned.* recovery_factor 0\.5.*: It timed out\.$", warning)
    with pytest.raises(sweep.InputError, match=r"timed out\.\n.*--range can rule"):
        sweep.tune(TRIALS, "PBR", **HERE)
    monkeypatch.setattr(search, "execute", real)
    again = sweep.compare(TRIALS, tmp_path, **HERE)
    assert (again.comparison["outcome"][0], again.warnings) == ("found", [])


def test_pages_never_outlast_the_results_that_they_describe(tmp_path, monkeypatch):
    def pages(results):
        return dict.fromkeys(("report.html", "brief.html"), next(drawings))

    def interrupted(*arguments, **options):
        raise KeyboardInterrupt

    drawings, brief = iter([b"first", b"second", b"third"]), tmp_path / "brief.html"
    monkeypatch.setattr(sweep.Results, "_report", pages)
    sweep.report(sweep.compare(TRIALS, tmp_path, **HERE))
    sweep.rerun(tmp_path, **HERE)
    assert brief.read_bytes() == b"first"
    monkeypatch.setitem(CORRECTIONS, "to PBR", lambda values, rule: rule == "pbr")
    sweep.rerun(tmp_path, **HERE)
    assert brief.read_bytes() == b"second"
    sweep.run(TRIALS | {"procedures": {"today": TRIALS["procedures"]["today"]}}, tmp_path, **HERE)
    assert brief.read_bytes() == b"third"  # though no cell had to run
    monkeypatch.setattr("sweep.runs.run.execute", interrupted)
    with pytest.raises(KeyboardInterrupt):
        sweep.run(TRIALS, tmp_path, seed=7, **HERE)
    assert not list(tmp_path.glob("*.html"))


def test_a_tuning_that_a_correction_has_overturned_is_not_passed_off_as_one(tmp_path):
    sweep.compare(TRIALS, tmp_path, **HERE)
    manifest = json.loads((tmp_path / "manifest.json").read_text())
    tuned = manifest["trials"]["comparison"]["tuned"]
    tuned["PBR"]["[]"][0] *= 2  # as if it had been found with another model
    (tmp_path / "manifest.json").write_text(json.dumps(manifest))
    table = sweep.rerun(tmp_path, **HERE).comparison
    assert list(table["tuned"]) == list(table["objective_met"]) == [False, True, False]
    assert "no longer holds" in table["note"][0]


def test_by_must_name_an_axis(tmp_path):
    with pytest.raises(sweep.InputError, match=r"no such axis\. Did you mean survey_cv"):
        sweep.compare(TRIALS, tmp_path / "out", by=["survey_vc"], **HERE)
    assert not (tmp_path / "out").exists()


def test_the_command_prints_the_table_and_writes_both_pages(engine, cli, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(TRIALS | {"grid": {}, "scenarios": {}}))
    status, out, err = cli("compare", tmp_path / "a.json", "--out", tmp_path / "out", "--json")
    assert status == 0, err
    here = sweep.tune(tmp_path / "a.json", "most", **HERE)
    assert json.loads(out)["comparison"][1]["value"] == here.value
    assert Path(json.loads(out)["brief"]).exists()
    assert (tmp_path / "out" / "report.html").exists()


def test_a_run_that_would_not_fit_the_disk_is_refused_before_it_starts(tmp_path):
    trials = {
        "replicates": 1_000_000,
        "procedures": {"PBR": {"rule": "pbr"}},
        "grid": {"survey_bias": list(range(1, 101)), "years": list(range(1, 5001))},
    }
    with pytest.raises(sweep.InputError, match=r"about \d+ TB.* free"):
        sweep.run(trials, tmp_path / "out", **HERE)
    assert not (tmp_path / "out").exists()
