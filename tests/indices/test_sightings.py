"""Index files and tables of sightings, as people write them and as they go wrong."""

import re

import numpy as np
import pandas as pd
import plain_sightings
import pytest
import yaml

import sweep
from trials.indices.loading import load_search

FILE = {"count": "porpoises", "effort": "km", "factors": ["platform"]}
FILE |= {"splines": {"sea_state": [0, 2], "day_of_year": [2]}}
CLEAN = plain_sightings.sightings(np.random.default_rng(1), np.ones(4), 30)
DATES = pd.to_datetime(CLEAN["date"])


@pytest.fixture
def load(tmp_path):
    def from_file(table=CLEAN, **changes):
        """`table` is a DataFrame, or a file's content."""
        content = table.to_csv(index=False) if isinstance(table, pd.DataFrame) else table
        content = content.encode() if isinstance(content, str) else content
        (tmp_path / "counts.csv").write_bytes(content)
        file = {"sightings": "counts.csv"} | FILE | changes
        (tmp_path / "index.yaml").write_text(yaml.safe_dump(file, sort_keys=False))
        return load_search(tmp_path / "index.yaml")

    return from_file


@pytest.fixture(scope="module")
def clean():
    return load_search(FILE | {"sightings": CLEAN}).manifest


def with_cells(column, rows, value):
    table = CLEAN.astype({column: object})
    table.loc[rows, column] = value
    return table


def dated(pattern):
    return CLEAN.assign(date=DATES.dt.strftime(pattern))


IN_PARTS = CLEAN.drop(columns="date").assign(
    year=DATES.dt.year, Month=DATES.dt.month, day=DATES.dt.day
)
FORMS = {
    "year, month and day": IN_PARTS,
    "months by name": IN_PARTS.assign(Month=DATES.dt.strftime("%B")),
    "semicolons": CLEAN.to_csv(index=False, sep=";", decimal=","),
    "UTF-16": CLEAN.to_csv(index=False, sep="\t", lineterminator="\r\n").encode("utf-16"),
    "row numbers": CLEAN.to_csv(),
    "headings": CLEAN.rename(columns={"sea_state": "Sea state", "porpoises": " Porpoises (n)"}),
    "title and total": f"Counts\n\n{CLEAN.to_csv(index=False)}Total,,,,,950,300\nSource: us\n",
    "two files joined": CLEAN[:50].to_csv(index=False) + "\n" + CLEAN[50:].to_csv(index=False),
    "letter case": with_cells("platform", CLEAN["platform"] == "low deck", " Low  Deck"),
    "day first": dated("%d/%m/%Y"),
    "month first": dated("%m/%d/%Y 14:30"),
    "dots": dated("%d.%m.%Y"),
    "digits": dated("%Y%m%d"),
    "words": dated("%b %d, %Y"),
    "times": dated("%Y-%m-%dT08:15:00Z"),
    "compact times": dated("%Y%m%dT081500"),
    "year after the time": dated("%a %b %d 08:15:00 UTC %Y"),
    "no date": CLEAN.drop(columns="date").assign(
        year=DATES.dt.year, day_of_year=DATES.dt.day_of_year
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_as_people_save_it_reads_as_the_clean_one(load, clean, form):
    assert load(FORMS[form]).manifest["key"] == clean["key"]


def test_workbooks_parquet_and_dataframes_read_as_the_clean_table(load, tmp_path):
    typed, key = CLEAN.assign(date=DATES), load().manifest["key"]
    typed.to_excel(tmp_path / "a.xlsx", index=False)
    typed.to_parquet(tmp_path / "a.parquet")
    renamed = {"path": typed.rename(columns={"km": "L"}), "columns": {"km": "L"}}
    for source in (tmp_path / "a.xlsx", tmp_path / "a.parquet", typed, renamed):
        assert load_search(FILE | {"sightings": source}).manifest["key"] == key
    file = FILE | {"sightings": typed.rename(columns={"date": "Datum"})}
    assert load_search(file, {"date": "Datum"}).manifest["key"] == key
    assert load_search(file | {"date": "Datum"}).manifest["key"] == key
    assert load(with_cells("km", [3], 1.5)).manifest["key"] != key


def test_a_label_is_the_same_with_needless_decimals(load):
    search = load(CLEAN.assign(platform=["1", "1.0", "10", "1.5"] * 30))
    assert search.series[0].levels == {"platform": ["1", "1.5", "10"]}


def test_a_date_gives_the_year_and_the_day_of_the_year(load):
    search = load(with_cells("date", [0, 30], ["2004-12-31", "2005-03-01"]))
    (series,) = search.series
    assert list(series.data.years) == [2004, 2005, 2006, 2007]
    assert list(series.data.covariates["day_of_year"][[0, 30]]) == [366, 60]
    assert search.manifest["read"]["sightings"]["notes"] == ["The date gives year and day_of_year."]


def test_a_month_may_be_a_factor_and_part_of_the_date(load):
    table = IN_PARTS.assign(day=IN_PARTS["day"].mask(IN_PARTS.index == 0))
    search = load(table, factors=["Month"])
    assert list(search.series[0].data.covariates["day_of_year"]) == list(DATES.dt.day_of_year[1:])
    both = load(IN_PARTS.assign(date=CLEAN["date"])).manifest["read"]["sightings"]
    assert both["left_out"]["columns"][-2:] == ["Month", "day"]


def test_the_decimal_mark_that_a_refusal_asks_for_is_followed():
    file = {"sightings": CLEAN.assign(km="1,234", sea_state="0,5")} | FILE
    with pytest.raises(sweep.InputError, match=r"--column sightings\.decimal=\."):
        load_search(file)
    for mark, effort in ((".", 1234), (",", 1.234)):
        assert set(load_search(file, {"sightings.decimal": mark}).table["effort"]) == {effort}


def test_rows_that_cannot_be_used_are_counted_by_their_cause(load):
    table = with_cells("km", [4, 5, 6], [0, 0, "NA"]).astype(object)
    table.loc[[5, 9], "sea_state"] = "-"
    table.loc[11, "platform"] = ""
    manifest = load(table).manifest
    assert [(each["why"], each["rows"], each["first"]) for each in manifest["left_out"]] == [
        ("km is missing", 1, "row 8"),
        ("platform is missing", 1, "row 13"),
        ("sea_state is missing", 2, "row 7"),
        ("km is zero", 1, "row 6"),
    ]
    assert manifest["warnings"][0].startswith("5 of 120 rows were left out")


WARNINGS = {
    "no sightings in 2005.*30 rows were left out.*hides a low year": with_cells(
        "porpoises", range(30, 60), 0
    ),
    "No rows are left for 2006": with_cells("sea_state", range(60, 90), None),
    "If an empty count means that none were seen": with_cells("porpoises", [1], None),
    "platform is confounded with year": with_cells("platform", range(30), "old ship"),
    "platform is nearly confounded": with_cells("platform", range(31), "old ship"),
    "platform has no sightings at raft": with_cells("platform", CLEAN["porpoises"] == 0, "raft"),
    "No row of 2004 has a count of 0": with_cells("porpoises", range(15), 1).drop(range(15, 30)),
    "very few rows in 2104": pd.concat(
        [*[CLEAN] * 2, CLEAN[:1].assign(date="2104-05-01", porpoises=1)]
    ),
    "Nothing varies in platform": CLEAN.assign(platform="ferry"),
    "sea_state has too few distinct values for 2": CLEAN.assign(sea_state=CLEAN.index % 2),
    "sea_state is -999 in row 4": with_cells("sea_state", [2], -999),
    "porpoises is 999 in row 4": with_cells("porpoises", [2], 999),
    "Every row of 2005 stands twice": pd.concat([CLEAN, CLEAN[30:60]]),
    "km is usually over 20 times larger or smaller in 2007 than": CLEAN.assign(
        km=CLEAN["km"] * np.repeat([1, 1, 1, 60], 30)
    ),
    "km is 7000 in row 4, over 500 times": with_cells("km", [2], 7000),
    "km is 0.001 in row": with_cells("km", [CLEAN["porpoises"].argmax()], 0.001),
}


@pytest.mark.parametrize("warning", WARNINGS)
def test_doubtful_data_are_warned_of(load, clean, warning):
    assert re.search(warning, " ".join(load(WARNINGS[warning]).manifest["warnings"]))
    assert clean["warnings"] == []


def test_a_confounded_factor_is_listed_and_never_chosen(tmp_path):
    table = WARNINGS["platform is confounded with year"]
    found = sweep.index(FILE | {"sightings": table}, tmp_path, in_process=True)
    with_it = found.models[found.models["platform"]]
    assert (with_it["converged"].any(), with_it["weight"].sum()) == (False, 0)
    assert "2 of 4 candidates cannot be chosen" in found.warnings[-1]
    assert found.status == {"cells": 4, "done": 4, "failed": 0, "pending": 0}


REFUSALS = {
    "counts.csv, row 5, column porpoises: -1 is negative": with_cells("porpoises", [3], -1),
    "row 5, column porpoises: 0.5 is not a whole number": with_cells("porpoises", [3], 0.5),
    "row 5, column porpoises: 1000000000 is too large": with_cells("porpoises", [3], 1e9),
    "row 5, column km: -2 is negative": with_cells("km", [3], -2),
    "row 5, column km: 'inf' is not a number": with_cells("km", [3], np.inf),
    "row 5, column sea_state: '2-3' is not a number": with_cells("sea_state", [3], "2-3"),
    "row 5, column platform: '#REF!' is a spreadsheet's error": with_cells(
        "platform", [3], "#REF!"
    ),
    "row 5, column date: '2004-02-30' is not a date": with_cells("date", [3], "2004-02-30"),
    "'14-Jul-04' has a year of only two digits": with_cells("date", [3], "14-Jul-04"),
    "'38182' is probably a spreadsheet's date": with_cells("date", [3], "38182"),
    "row 2, column day: there is no day 31 in month 4 of 2004": IN_PARTS.assign(Month=4, day=31),
    "and there are some only in 2004": CLEAN[:30],
    "the day and the month could be either way round": dated("03/04/%Y"),
    "the day comes first here": with_cells("date", [0, 1], ["13/04/2004", "04/13/2004"]),
    "no column year or day_of_year, and no date": CLEAN.drop(columns="date"),
    "there is no column km": CLEAN.drop(columns="km"),
    "sightings in two years or more, and there are none": CLEAN.assign(porpoises=0),
    "no row can be used: 120 where km is zero": CLEAN.assign(km=0),
    "no rows below the header": CLEAN[:0],
    "row 122: ": CLEAN.to_csv(index=False) + "2007-05-01,3,54,low deck,1,7,5,2\n",
    "index.yaml:10: splines.day_of_year is confounded with year": dated("%Y-06-01").replace(
        "2004-06-01", "2004-07-01"
    ),
}


@pytest.mark.parametrize("refusal", REFUSALS)
def test_bad_data_are_refused_with_their_place(load, refusal):
    with pytest.raises(sweep.InputError, match=re.escape(refusal)):
        load(REFUSALS[refusal])


@pytest.mark.parametrize(
    ("changes", "refusal"),
    [
        ({"factor": ["ship"]}, "factor is not a known key. Did you mean factors?"),
        ({"splines": {"sea_state": [-1]}}, "splines.sea_state[0] is -1"),
        ({"splines": {"sea_state": [1, 1]}}, "repeats a value"),
        ({"splines": {"Year": [1]}}, "Year is always in the model"),
        ({"factors": ["sea_state"]}, "names the column sea_state, as factors does"),
        ({"sightings": 3}, "sightings should be the path of a table"),
        ({"splines": {f"x{n}": list(range(10)) for n in range(6)}}, "2,000,000 candidates"),
    ],
)
def test_a_bad_file_is_refused(load, changes, refusal):
    with pytest.raises(sweep.InputError, match=re.escape(refusal)):
        load(**changes)


def test_more_than_a_million_rows_are_refused(load):
    header, row = CLEAN[:1].to_csv(index=False).splitlines(keepends=True)
    with pytest.raises(sweep.InputError, match="1,000,000 rows"):
        load(header + row * 1_001_000)


@pytest.mark.slow
def test_a_million_rows_give_an_index(tmp_path):
    table = plain_sightings.sightings(np.random.default_rng(1), np.ones(20), 50_000)
    table.to_csv(tmp_path / "counts.csv", index=False)
    found = sweep.index(FILE | {"sightings": tmp_path / "counts.csv"}, tmp_path / "out")
    assert found.summary["rows"].sum() == 1_000_000
    assert found.index["estimate"].to_numpy() == pytest.approx(1, abs=0.03)
