"""`sweep index` from its file to its folder, on simulated sightings."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import plain_sightings
import pytest

import sweep
from sweep.indices import running

TREND = -0.04
FILE = {"count": "porpoises", "effort": "km", "factors": ["platform"]}
FILE |= {"splines": {"sea_state": [0, 1, 2], "day_of_year": [2]}}


def sightings(seed=1, years=8, rows=80, trend=TREND):
    abundance = (1 + trend) ** np.arange(years)
    return plain_sightings.sightings(np.random.default_rng(seed), abundance, rows)


def index(out, table=None, **changes):
    file = FILE | {"sightings": sightings() if table is None else table} | changes
    return sweep.index(file, out, in_process=True, progress=False)


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    folder = tmp_path_factory.mktemp("example")
    sweep.index("simulated-index", folder, in_process=True)
    return folder


def test_the_index_recovers_the_true_trend_where_the_raw_rate_does_not(tmp_path):
    (trend,) = index(tmp_path, sightings(years=12, rows=600, trend=0.03)).trend.to_dict("records")
    assert 0 < trend["lower"] < 0.03 < trend["upper"] < 0.06
    assert trend["raw_trend"] < -0.02
    assert trend["steady"]


def test_years_that_scatter_about_their_trend_are_said_to(tmp_path):
    table = plain_sightings.sightings(np.random.default_rng(1), np.array([1, 4, 1, 4, 1]), 80)
    assert "scatter widely" in index(tmp_path, table)._repr_html_()


def coverage(folder, surveys, **changes):
    """The shares of the trends' and of the years' 95% intervals that hold the truth."""
    truth = (1 + TREND) ** np.arange(8)
    truth, trends, years = truth / truth.mean(), [], []
    for seed in range(surveys):
        found = index(folder / str(seed), sightings(seed), **changes)
        trends.append(found.trend["lower"].item() < TREND < found.trend["upper"].item())
        years += list((found.summary["lower"] < truth) & (truth < found.summary["upper"]))
    return np.mean(trends), np.mean(years)


@pytest.mark.slow
def test_the_intervals_cover_the_truth_about_as_often_as_they_claim(tmp_path):
    trends, years = coverage(tmp_path / "a", 20, splines={"sea_state": 1, "day_of_year": 2})
    assert trends >= 0.85
    assert 0.91 < years < 0.985
    assert coverage(tmp_path / "b", 4, splines={}, factors=[])[0] < 0.5


@pytest.mark.slow
def test_the_intervals_cover_the_truth_in_many_surveys(tmp_path):
    assert coverage(tmp_path, 500) == pytest.approx((0.95, 0.95), abs=0.025)


def test_the_folder_holds_every_candidate_and_the_average_of_the_close_ones(example):
    models, table = (pd.read_parquet(example / f"{name}.parquet") for name in ("models", "index"))
    assert list(table) == ["year", "estimate", "cv", "best_estimate", "best_cv"]
    assert table[["estimate", "best_estimate"]].mean().to_numpy() == pytest.approx(1)
    assert len(models) == sweep.plan("simulated-index")["candidates"] == 36
    assert models["converged"].all()
    odds = np.exp(-models["delta_aic"] / 2) * (models["delta_aic"] <= 2)
    assert models["weight"].to_numpy() == pytest.approx(odds / odds.sum())
    best = models.iloc[0]
    assert (best["platform"], best["aic"]) == (True, models["aic"].min())
    assert best["theta"] == pytest.approx(plain_sightings.THETA, rel=0.1)
    found = sweep.load(example)
    assert (found.warnings, found.status["done"]) == ([], 36)
    animals = plain_sightings.stock().loc[2004:]
    truth = np.expm1(np.polyfit(animals.index, np.log(animals), 1)[0])
    assert found.trend["raw_trend"].item() < found.trend["lower"].item() < truth
    assert truth < found.trend["upper"].item()


def test_the_shipped_tables_are_those_that_the_simulation_makes():
    folder = Path(__file__).parents[2] / "trials" / "data" / "simulated-porpoise"
    for name, table in plain_sightings.shipped(seed=1).items():
        shipped = pd.read_csv(folder / f"{name}.csv", skiprows=1)
        pd.testing.assert_frame_equal(shipped, table.reset_index(drop=True), check_dtype=False)


def test_results_do_not_depend_on_the_workers(engine, example, tmp_path):
    on_ray, here = sweep.index("simulated-index", tmp_path, workers=2), sweep.load(example)
    for name in ("index", "models", "trend", "effects"):
        pd.testing.assert_frame_equal(getattr(on_ray, name), getattr(here, name), check_exact=True)


def test_every_command_serves_the_folder(cli, example):
    assert "36" in cli("plan", "simulated-index").out
    assert json.loads(cli("status", example, "--json").out)["done"] == 36
    assert "a year (95% interval" in " ".join(cli("summary", example).out.split())
    rows = json.loads(cli("summary", example, "--where", "year>=2022", "--format", "json").out)
    assert [row["year"] for row in rows] == [2022, 2023]
    again = cli("index", "simulated-index", "--out", example)
    assert (again.status, "Used 3,000 of 3,000 rows" in again.out) == (0, True)
    assert "simulated data" in sweep.load(example)._repr_html_()
    for command in ("run", "assess"):
        assert "sweep index" in cli(command, "simulated-index", "--out", example / "x").err


def test_the_report_draws_everything_and_keeps_users_text_as_text(tmp_path):
    table = sightings().replace("high deck", "<script>$x^$")
    table = table.rename(columns={"platform": "<b>deck"})
    index(tmp_path, table, factors=["<b>deck"], surface={"df": 2}, name="<i>name")
    page = Path(sweep.report(tmp_path)).read_text()
    assert page.count("<figure>") == 5
    models = page[page.index('id="models-1-heading"') :]
    assert models.index("model weight") < models.index("deck")
    assert not [text for text in ("<b>deck", "<i>name", "<script>$") if text in page]
    assert "$x^$" in (tmp_path / "figures" / "effects-1.svg").read_text()


def test_a_report_does_not_outlast_its_data(tmp_path):
    found, report = index(tmp_path, factors=[], splines={}), tmp_path / "report.html"
    assert found.read["sightings"]["columns"]["km"] == "km"
    report.touch()
    index(tmp_path, factors=[], splines={})
    assert report.exists()
    index(tmp_path, sightings(seed=2), factors=[], splines={})
    assert not report.exists()


def test_an_interrupted_search_keeps_its_fits_and_resumes_from_the_folder_alone(
    tmp_path, monkeypatch
):
    expected, fitted, fit = index(tmp_path / "whole"), [], running.fit_candidate

    def interrupted_once(number, shared):
        fitted.append(number)
        if len(fitted) == 5:
            raise KeyboardInterrupt
        return fit(number, shared)

    monkeypatch.setattr(running, "fit_candidate", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        index(tmp_path / "cut")
    cut = sweep.load(tmp_path / "cut")
    assert (cut.status["done"], cut.status["pending"], cut.summary.empty) == (4, 2, True)
    assert "no index yet" in Path(sweep.report(cut)).read_text()
    resumed = sweep.rerun(tmp_path / "cut", in_process=True)
    assert fitted == [0, 1, 2, 3, 4, 4, 5]
    pd.testing.assert_frame_equal(resumed.summary, expected.summary, check_exact=True)


def test_a_candidate_that_crashes_is_listed_never_chosen_and_rerun(cli, tmp_path, monkeypatch):
    expected, fit = index(tmp_path / "whole"), running.fit_candidate
    best = expected.models["candidate"][0]
    with monkeypatch.context() as patch:
        patch.setattr(running, "fit_candidate", lambda n, s: 1 / 0 if n == best else fit(n, s))
        found = index(tmp_path / "crashed")
    row = found.models.set_index("candidate").loc[best]
    assert (row["converged"], row["weight"]) == (False, 0)
    assert "ZeroDivisionError" in row["problem"]
    status = cli("status", tmp_path / "crashed")
    assert (status.status, "year + platform + sea_state" in status.out) == (1, True)
    assert cli("rerun", tmp_path / "crashed", "--in-process").status == 0
    pd.testing.assert_frame_equal(sweep.load(tmp_path / "crashed").models, expected.models)


def test_damaged_files_are_reported_and_repaired(example, tmp_path):
    copy = Path(shutil.copytree(example, tmp_path / "copy"))
    for file in (*copy.glob("fits/*/part-*"), copy / "summary.parquet"):
        file.write_bytes(file.read_bytes()[:-9])
    damaged = sweep.load(copy)
    assert (damaged.status["pending"], "is damaged" in damaged.warnings[0]) == (36, True)
    with pytest.raises(sweep.StorageError, match="sweep rerun"):
        _ = damaged.summary
    repaired = sweep.rerun(copy, in_process=True)
    pd.testing.assert_frame_equal(repaired.summary, sweep.load(example).summary)
    assert repaired.warnings == []


def test_a_damaged_index_is_told_of_when_its_folder_is_opened(example, tmp_path):
    copy = Path(shutil.copytree(example, tmp_path / "copy"))
    (copy / "index.parquet").write_bytes(b"PAR1")
    assert "index.parquet is damaged" in sweep.load(copy).warnings[0]


def test_changed_data_or_terms_never_reuse_old_fits(tmp_path):
    for changes in ({}, {"table": sightings(2)}, {"splines": {"sea_state": [0, 1, 3]}}):
        found = index(tmp_path / "same", **changes)
        shutil.rmtree(tmp_path / "fresh", ignore_errors=True)
        pd.testing.assert_frame_equal(found.index, index(tmp_path / "fresh", **changes).index)


def test_each_series_is_the_index_of_its_own_rows(cli, tmp_path):
    parts = {"north": sightings(1), "south": sightings(2, years=5), "west": sightings(3)[:40]}
    table = pd.concat(each.assign(team=name) for name, each in parts.items())
    found = index(tmp_path / "all", table.reset_index(drop=True), by="team")
    assert found.status["cells"] == 12
    assert found.warnings[0].startswith("Series west was left out")
    for name in ("north", "south"):
        own = found.index[found.index["series"] == name].drop(columns="series")
        assert own.to_numpy() == pytest.approx(index(tmp_path / name, parts[name]).index.to_numpy())
    assert found.plot("effort", "south").axes[0].get_xlim()[1] < 2009
    assert "index of north" not in cli("summary", tmp_path / "all", "--where", "series=south").out


def test_a_search_in_which_no_candidate_can_be_chosen_fails_and_gives_no_index(cli, tmp_path):
    table = sightings()
    table["depth"] = table["date"].str[:4].astype(int) - table["sea_state"]
    found = index(tmp_path, table, splines={"sea_state": 1, "depth": 1})
    assert (found.status["failed"], found.index.empty) == (2, True)
    assert not (tmp_path / "index.parquet").exists()
    assert "no candidate can be chosen" in found.warnings[-1]
    assert (cli("rerun", tmp_path).status, cli("report", tmp_path).status) == (1, 0)


def test_correlated_residuals_are_warned_of(tmp_path):
    table = sightings()
    doubled = table.loc[table.index.repeat(2)].reset_index(drop=True)
    assert "CVs and the trend's interval are too narrow" in index(tmp_path, doubled).warnings[-1]


def test_yearly_totals_are_not_given_the_errors_of_poisson_counts_in_silence(tmp_path):
    table = sightings()
    totals = table.groupby(table["date"].str[:4].rename("year"))[["km", "porpoises"]].sum()
    (warning,) = index(tmp_path, totals.reset_index(), factors=[], splines={}).warnings
    assert "9 parameters for only 8 rows" in warning


def test_a_year_that_rests_on_one_animal_is_warned_of(tmp_path):
    table = sightings(years=4)
    table.loc[80:159, "porpoises"] = [1] + [0] * 79
    (warning,) = index(tmp_path, table, factors=[], splines={}).warnings
    assert warning.startswith("The CV is above 100% for 2005,")
