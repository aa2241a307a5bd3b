"""A table of stocks, and recent deaths set beside a limit."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sweep

CASES = Path(__file__).parents[1] / "data" / "cases"
SURVEY = pd.DataFrame({"year": [2020], "n_min": [3000]})  # a PBR of 30
EXAMPLE = "limit", "--rule", "pbr", "--stocks", "made-up/stocks"
NA = (None, None)


def rows(*tables, rule="pbr", **options):
    return {each["area"]: each for each in sweep.limit(rule, *tables, **options).to_dict()["areas"]}


@pytest.mark.parametrize("spread", ["variance", "se", "cv"])
@pytest.mark.parametrize(
    ("deaths", "mean", "variance"),
    [
        ([(10, 4), (3, 2), (19, 8), (2, 2), (13, 14), (6, 4), (6, 8), (33, 23), (5, 4)],
         32.33, 7.67),
        ([(10, 4), (0, 0), (19, 8), (2, 2), (13, 14), (6, 4), (0, 0), (0, 0), (5, 4)], 18.33, 9.22),
        ([NA, (0, None), (19, 8), (2, 2), NA, (6, 4), (0, None), (0, None), (5, 4)], 15.17, 13.5),
    ],
)  # fmt: skip
def test_the_worked_tables_of_noaas_guidelines(deaths, mean, variance, spread):
    table = pd.DataFrame(deaths, columns=["deaths", "variance"], dtype=float)
    table = table.assign(year=[2017, 2018, 2019] * 3, fishery=np.repeat(["A", "B", "C"], 3))
    table["se"] = np.sqrt(table["variance"])
    table["cv"] = table["se"] / table["deaths"]
    for given in (table, table.dropna(subset="deaths")):
        found = rows(SURVEY, given[["year", "fishery", "deaths", spread]])["all"]
        assert found["recent_removals"] == pytest.approx(mean, abs=0.005)
        se = found["recent_removals_cv"] * found["recent_removals"]
        assert se**2 == pytest.approx(variance, abs=0.005)
        assert found["removals_ratio"] == pytest.approx(mean / 30, rel=1e-3)
        assert found["exceeded"] == (mean > 30) == (found["exceeded_probability"] > 0.5)


@pytest.mark.parametrize("rule", ["pbr", "fixed-rate", "cla"])
def test_every_rule_is_set_beside_the_last_five_years(rule):
    removals = pd.DataFrame({"year": range(2010, 2022), "bycatch": range(0, 1200, 100)})
    found = rows(CASES / "surveys.csv", removals, rule=rule, year=2020)["all"]
    assert (found["recent_removals"], found["exceeded"]) == (700, True)
    assert found["recent_removals_cv"] is found["exceeded_probability"] is None
    assert ("zero_mortality_goal" in found) == (rule == "pbr")


def test_the_chance_of_exceeding_is_that_of_a_log_normal():
    stock = pd.DataFrame({"stock": ["a"], "Nmin": 3000, "deaths": 22, "deaths CV": 0.5})
    draws = 22 * np.random.default_rng(1).lognormal(0, np.sqrt(np.log(1.25)), 200_000)
    chance = rows(stocks=stock)["a"]["exceeded_probability"]
    assert chance == pytest.approx(np.mean(draws > 30), abs=0.003)


def test_each_stock_has_its_own_settings_and_verdict():
    found = rows(stocks="made-up/stocks", percentile=0.2, recovery_factor=0.3)
    assert found["Bay seal"]["limit"] == 27_000 * 0.06
    assert found["Coastal right whale"]["limit"] == pytest.approx(0.7)
    assert found["Offshore fin whale"]["limit"] == pytest.approx(11.38, abs=0.005)
    assert [each["exceeded"] for each in found.values()] == [
        False,
        True,
        False,
        False,
        True,
        None,
        None,
    ]
    assert [name for name in found if found[name]["old_survey"]] == ["Estuary dolphin"]
    assert [name for name in found if found[name]["zero_mortality_met"]] == ["Bay seal"]
    assert "not the 0.3 that was set" in found["Bay seal"]["notes"][0]


def test_a_stock_with_too_little_data_stops_no_other(tmp_path):
    (tmp_path / "stocks.csv").write_text(
        "Species,Stock area,Nest,CV,Nmin,Rmax,Fr,Total annual M/SI,Annual fish. M/SI\n"
        "Seal,Bay,unk,unk,unk,0.12,1,5,5\n"
        "Whale,Bay,900,,,0.04,0.1,,\n"
        "Dolphin,Bay,,,<50,0.04,0.1,,\n"
        "Dolphin,Sound,,,500,4,0.1,,\n"
        "Dolphin,Shelf,>5000,,5000,0.04,,40,4\n"
        "Dolphin,Lagoon,,,0,0.04,0.1,1,1\n"
    )
    *unknown, shelf, lagoon = rows(stocks=tmp_path / "stocks.csv").values()
    causes = (
        "no estimate or N_min",
        "needs the estimate's CV",
        "'<50' is not",
        "column Rmax: it is 4",
    )
    for each, cause in zip(unknown, causes, strict=True):
        assert (each["limit"], each["verdict"], each["exceeded"]) == (None, "undetermined", None)
        assert cause in each["why_undetermined"]
    assert (shelf["limit"], shelf["exceeded"], shelf["zero_mortality_met"]) == (50, False, True)
    assert shelf["notes"] == ["The table gives it no recovery_factor, so 0.5 is used."]
    assert (lagoon["limit"], lagoon["exceeded"], lagoon["removals_ratio"]) == (0, True, None)


def test_stocks_may_have_a_table_of_removals():
    removals = pd.DataFrame({"stock": "bay seal", "year": [2021, 2022], "takes": [1000, 3000]})
    found = rows(stocks="made-up/stocks", removals=removals)
    assert [found[name]["recent_removals"] for name in ("Bay seal", "Shelf porpoise")] == [
        2000,
        310,
    ]
    with pytest.raises(sweep.InputError, match="'Bay seel' is not the name of one stock"):
        rows(stocks="made-up/stocks", removals=removals.assign(stock="Bay seel"))


def test_a_table_of_surveys_may_hold_the_deaths():
    surveys = pd.read_csv(CASES / "own-rmax-and-fr.csv").assign(deaths=[12, 100])
    assert [each["exceeded"] for each in rows(surveys).values()] == [True, False]
    with pytest.raises(sweep.InputError, match="holds removals, which cla would use"):
        rows(surveys, rule="cla")


def test_the_terminal_puts_the_worst_first_and_the_other_formats_keep_the_order(cli):
    names = list(rows(stocks="made-up/stocks"))
    text, markdown = (cli(*EXAMPLE, "--format", kind).out for kind in ("table", "markdown"))
    assert sorted(names, key=text.index)[:3] == [names[1], names[4], names[3]]
    assert max(map(len, text.splitlines())) <= 80
    assert "add up" not in text
    assert sorted(names, key=markdown.index) == names
    assert list(pd.read_csv(io.StringIO(cli(*EXAMPLE, "--format", "csv").out))["area"]) == names
    found = json.loads(cli(*EXAMPLE, "--format", "json").out)
    assert [each["area"] for each in found["areas"]] == names
    assert found["read"]["stocks"]["columns"]["recovery_factor"] == "Fr"


def test_names_stay_text(cli, tmp_path):
    (tmp_path / "stocks.csv").write_text("stock,Nmin\n=1+1,100\n<b>|$x$,200\n")
    command = "limit", "--rule", "pbr", "--stocks", tmp_path / "stocks.csv", "--format"
    assert next(csv.DictReader(io.StringIO(cli(*command, "csv").out)))["area"] == "'=1+1"
    assert "<b>" not in cli(*command, "markdown").out
    assert "<b>" not in sweep.limit("pbr", stocks=tmp_path / "stocks.csv")._repr_html_()


@pytest.mark.parametrize("count", [3, 60])
def test_the_plot_draws_deaths_with_their_intervals(count):
    stocks = pd.DataFrame({"stock": range(count), "Nmin": 3000, "deaths": 40, "deaths CV": 0.5})
    (axes,) = sweep.limit("pbr", stocks=stocks).plot().axes
    ((_, _, (bars,)),) = axes.containers
    ends = bars.get_segments()[0][:, int(count > 50)]
    assert len(bars.get_segments()) == count
    assert ends == pytest.approx(40 * np.exp(np.array([-1.645, 1.645]) * 0.4724), rel=1e-3)


def test_more_than_ten_thousand_stocks_are_refused():
    with pytest.raises(sweep.InputError, match="the limit is 10,000 stocks"):
        sweep.limit("pbr", stocks=pd.DataFrame({"stock": range(10_001), "Nmin": 1}))


def test_the_rla_says_which_removals_it_used():
    tables = "harbour-porpoise/surveys-2018", CASES / "late-removals.csv"
    late, none = rows(*tables, rule="rla")["all"], rows(tables[0], rule="rla")["all"]
    earlier = pd.read_csv(tables[1]).query("year < 2016")
    assert late["limit"] == pytest.approx(rows(tables[0], earlier, rule="rla")["all"]["limit"])
    assert late["removal_years"] == list(range(1966, 2016))
    assert "after the last survey, are not used" in late["notes"][0]
    assert "exceed its estimate" in late["notes"][-1]
    assert "carrying capacity" not in " ".join(late["notes"] + none["notes"])
    assert "at carrying capacity" in rows(tables[0], rule="cla")["all"]["notes"][0]


def test_a_fixed_number_needs_no_survey():
    found = rows(None, CASES / "by-gear.csv", rule="fixed-number", number=100)["all"]
    assert (found["limit"], found["removals_ratio"]) == (100, 1.2)


def stock(tmp_path, headings, cells):
    (tmp_path / "stocks.csv").write_text(f"stock,{headings}\na,{cells}\n")
    return tmp_path / "stocks.csv"


@pytest.mark.parametrize(
    ("headings", "cells", "cv"),
    [
        ("Nmin,deaths,cv", "3000,40,0.3", 0.3),
        ("N,cv,deaths,cv", "3000,0,40,0.3", 0.3),
        ("N,cv,deaths,SE", "3000,0,40,12", 0.3),
        ("Nmin,deaths,var", "3000,40,144", 0.3),
        ("Nmin,deaths (hundreds),variance", "3000,0.4,0.0144", 0.3),
        ("Nmin,Mean deaths 2016-2020,CV of mortality", "3000,40,0.3", 0.3),
        ("Nmin,deaths (5-year total)", "3000,200", None),
        ("Nmin,Annual deaths,Fishery deaths,Other deaths", "3000,40,25,15", None),
        ("Nmin,Total M/SI,Commercial fisheries M/SI,cv", "3000,≥40,25,0.3", None),
    ],
)
def test_a_stocks_deaths_in_other_forms(tmp_path, headings, cells, cv):
    found = rows(stocks=stock(tmp_path, headings, cells))["a"]
    assert (found["limit"], found["recent_removals"]) == pytest.approx((30, 40))
    assert found["recent_removals_cv"] == pytest.approx(cv)


def test_columns_that_may_be_a_stocks_deaths_are_not_dropped(tmp_path):
    for headings, advice in (
        ("N,deaths,CV", "removals_cv=CV"),
        ("Nmin,deaths_2019,deaths_2020", "removals=deaths_2019"),
        ("Nmin,2019,2020", "as the removals too"),
    ):
        table = stock(tmp_path, headings, "3000,1,2")
        with pytest.raises(sweep.InputError, match=advice):
            rows(stocks=table)
    assert rows(stocks=table, removals=table)["a"]["recent_removals"] == 1.5


def test_a_source_with_missing_years_is_pointed_out():
    deaths = pd.DataFrame({"year": [2018, 2019, 2019], "gear": ["net", "net", "pot"], "kill": 4})
    assert "no figure for pot" in rows(SURVEY, deaths)["all"]["notes"][0]
    assert not rows(SURVEY, deaths[1:])["all"]["notes"]


def test_a_source_with_no_recent_figure_is_pointed_out():
    for known in (4, None):
        deaths = pd.DataFrame({"year": [2010, 2019], "net": [known, None], "pot": 4})
        found = rows(SURVEY, deaths.melt("year", var_name="gear", value_name="kill"))["all"]
        assert found["recent_removals"] == 4
        assert "No recent year has a figure for net" in found["notes"][0]


def test_fishery_deaths_above_the_limit_are_pointed_out(tmp_path):
    found = rows(stocks=stock(tmp_path, "Nmin,Total M/SI,Fishery M/SI", "3000,4,40"))["a"]
    assert found["notes"] == ["Its deaths in fisheries alone exceed the limit."]


def test_a_stocks_deaths_have_a_unit_of_their_own(tmp_path):
    table = tmp_path / "stocks.csv"
    table.write_text("Abundance in thousands\nstock,Nmin,deaths (5-year total)\na,3,200\n")
    for columns in ({"unit": 1000}, {"stocks.unit": 1000}):
        with pytest.raises(sweep.InputError, match=r"removals\.unit=1"):
            rows(stocks=table, columns=columns)
    found = rows(stocks=table, columns={"stocks.unit": 1000, "removals.unit": 1})["a"]
    assert (found["limit"], found["recent_removals"]) == (30, 40)


def test_the_one_stock_of_a_species_is_no_total():
    names = {"species": ["Seal", "Seal", "Seal", "Whale"], "stock": ["A", "B", "All", "All"]}
    table = pd.DataFrame(names | {"Nmin": [100, 200, 300, 400]})
    for total, limits in ((None, [1, 2, 4]), ("none", [1, 2, 3, 4]), ("B", [1, 4])):
        found = sweep.limit("pbr", stocks=table, columns=total and {"total": total})
        assert list(found.areas["limit"]) == limits
