"""Tables that are easily misread: the right answer, or a refusal whose option mends it."""

import json
import shlex
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import sweep
from trials.assessments.data import read_data
from trials.assessments.loading import load_scenarios
from trials.reading.history import read_history
from trials.reading.tables import Choices
from trials.reading.yaml_reader import read_yaml

CASES = Path(__file__).parent / "cases"
S = "year,estimate,cv\n"


@pytest.fixture(autouse=True)
def among_the_cases(monkeypatch):
    monkeypatch.chdir(CASES)


@pytest.fixture
def file(tmp_path):
    def write(text, name="table.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


def limits(*tables, rule="pbr", **options):
    return [each["limit"] for each in sweep.limit(rule, *tables, **options).to_dict()["areas"]]


def refusal(call, *arguments, **options):
    with pytest.raises(sweep.InputError) as caught:
        call(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize(
    ("name", "expected", "said"),
    [
        ("two-species.csv", [677.2, 5.08], "Bottlenose dolphin"),
        ("own-rmax-and-fr.csv", [11.38, 1655.05], "assumed_growth_rate from 'Rmax'"),
        ("all-row.csv", [93.73, 62.49], "a total"),
        ("starred-last-year.csv", [33.86], "* provisional"),
        ("nmin-in-brackets.csv", [50], "n_min from 'N (min)'"),
        ("superscript-footnote.xlsx", [67.72], "8000¹ as 8000"),
        ("hidden-old-sheet.xlsx", [33.86], "old (hidden)"),
        ("se.csv", [1.84], "se from 'SE'"),
        ("nmin.csv", [270], "27,000, as given"),
        ("year-range.csv", [397.8], "2021/2022 as 2022"),
        ("dates.csv", [67.72], "2020-07-01 as 2020"),
        ("date-shown-as-year.xlsx", [67.72], "2020-01-01 as 2020"),
        ("r-write-table.txt", [67.72], "row names"),
        ("footnote.csv", [67.72], "9000a as 9000"),
        ("percent-format.xlsx", [67.72], "cv from 'CV (%)'"),
        ("us-headings.csv", [56.9], "year from 'survey_yr'"),
        ("n-and-N.csv", [55.59], "estimate from 'N'"),
        ("cv-in-cell.csv", [55.59], "cv from 'Abundance (CV)'"),
        ("two-surveys-one-year.csv", [194.7], "The rows of 2000"),
        ("ci-hint.csv", [169.3], "log-normal 95%"),
        ("two-row-header.xlsx", [67.72], "cv from 'Abundance CV'"),
    ],
)
def test_surveys_are_read_rightly_and_say_how(name, expected, said):
    assert limits(name) == pytest.approx(expected, rel=1e-3)
    assert said in " ".join(repr(sweep.limit("pbr", name)).split())


@pytest.mark.parametrize(
    ("name", "mend", "expected"),
    [
        ("sightings-n.csv", "--column 'estimate=N indivs'", 55.59),
        ("thousands-in-title.csv", "--column surveys.unit=1000", 405.5),
    ],
)
def test_a_refusal_offers_the_option_that_mends_it(cli, name, mend, expected):
    command = "limit", "--rule", "pbr", "--surveys", name, "--json"
    status, _, message = cli(*command)
    assert status == 2
    assert mend in message
    assert "The headings are" in message
    found = json.loads(cli(*command, *shlex.split(mend)).out)
    assert found["limit"] == pytest.approx(expected, rel=1e-3)


def test_unknown_headings_are_listed_and_can_be_named():
    message = refusal(limits, "no-known-heading.csv")
    assert "'Season', 'total.mean', 'total.CV'" in message
    assert "--column estimate=" in message
    found = sweep.limit("pbr", "no-known-heading.csv", columns={"estimate": "total.mean"})
    assert found.limit == pytest.approx(152.99, rel=1e-4)
    assert found.to_dict()["read"]["surveys"]["columns"] == {
        "year": "Season",
        "estimate": "total.mean",
        "cv": "total.CV",
    }
    assert "no table has 'CV2'" in refusal(limits, "surveys.csv", columns={"cv": "CV2"})
    assert "Did you mean estimate" in refusal(limits, "surveys.csv", columns={"estimat": "cv"})


def test_a_note_is_not_taken_for_the_header():
    message = refusal(limits, "prose-as-header.csv")
    assert "row 1: there is no column year" in message
    assert "'N_hat'" in message


def test_a_rule_says_what_the_table_lacks(file):
    assert limits("census-cv0.csv", recovery_factor=0.1) == pytest.approx([0.74])
    assert limits("nmin.csv", percentile=0.01) == [270]
    assert "cla needs one with some error" in refusal(limits, "census-cv0.csv", rule="cla")
    assert "only N_min, but cla needs" in refusal(limits, "nmin.csv", rule="cla")
    assert "only N_min" in refusal(limits, "nmin.csv", averaging="time-weighted")
    assert "only N_min" in refusal(limits, "nmin.csv", rule="fixed-rate")
    bare = file("year,estimate\n2020,1000\n")
    assert limits(bare, rule="fixed-rate") == [17]
    assert "pbr needs the estimate's CV" in refusal(limits, bare)


def test_both_surveys_of_a_year_are_used():
    both = pd.read_csv("two-surveys-one-year.csv")
    removals = pd.DataFrame({"year": range(1990, 2004), "removals": 500})
    fitted = [limits(rows, removals, rule="cla")[0] for rows in (both, both[1:], both[::2])]
    assert len({round(each, 1) for each in fitted}) == 3
    assert limits(both[::-1], removals, rule="cla") == fitted[:1]
    weights = 1 / np.log1p(np.array([0.1, 0.11]) ** 2)
    centre = np.average(np.log([32_000, 34_000]), weights=weights)
    pooled = 0.01 * np.exp(centre - 0.841621 / np.sqrt(weights.sum()))
    assert limits(both, year=2000) == pytest.approx([pooled])


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("by-gear.csv", (120, 120)),
        ("mean-footer.csv", (100, 120)),
        ("merged-gears.xlsx", (120, 120)),
        (
            "gear,2018,2019,Total\ngillnet,100,90,190\ntrawl,20,30,50\nTotal,120,120,240\n",
            (120, 120),
        ),
        ("Year,2018,2019\nBycatch,100,120\nEffort,5000,6000\n", (100, 120)),
        ("year,gillnet,trawl\n2018,100,20\n2019,90,5\n", (120, 95)),
        ("year,UK,DK,total\n2018,100,20,120\n2019,90,5,95\n", (120, 95)),
        ("year,observed takes,estimated takes\n2018,3,100\n2019,4,120\n", (100, 120)),
        ("season,bycatch\n2017/18,100\n2018/19,120\n2019/20,NA\n", (100, 120)),
        ("year,month,bycatch\n2018,1,60\n2018,2,40\n2019,1,120\n", (100, 120)),
        ("year,bycatch,source\n2018,100,Smith\n2019,120,Jones\n", (100, 120)),
        ("year,country,gear,takes\n2019,UK,net,1\n2019,DK,net,20\n2019,UK,trawl,300\n", (321,)),
        ("year,country,takes\n2019,DK,1\n2019,SE,20\n", (21,)),
        ("year,fishery,takes\n2019,SE Alaska,1\n2019,Upper Bay,20\n", (21,)),
        ("Country,2018,2019p\nDenmark,100,90\nSweden,20,30\nMean,60,60\n", (120, 120)),
        ("gear,bycatch_2018,bycatch_2019\nnet,100,90\ntrawl,20,30\n", (120, 120)),
        ("year,gear,takes\n2018,net,100\n,trawl,20\n2019,net,90\n,trawl,5\n", (120, 95)),
        ("gear,year,takes\nnet,2018,100\n,2019,90\ntrawl,2018,20\n,2019,5\n", (120, 95)),
        ("year,GNS,Pelagic pair trawl,other\n2019,100,20,3\n", (123,)),
        ("year,gear,kill\n2019,net,10\n2019,net (set),6\n2019,net (drift),4\n2019,pot,7\n", (17,)),
        ("year,bycatch,catch (tonnes)\n2019,7,4000\nMean,7,4000\nCV,0,0\n", (7,)),
    ],
)
def test_removals_add_up(file, table, expected):
    history = read_history(None, file(table) if "\n" in table else table)
    assert (history.year, history.areas[0].removals) == (2020, expected)


@pytest.mark.parametrize("cell", ["100-200", "ca. 150", "#REF!"])
def test_deaths_that_cannot_be_read_are_not_left_out(file, cell):
    for headings in ("gillnet,trawl,pot", "raised takes,takes,observers"):
        table = file(f"year,{headings}\n2019,{cell},3,4\n")
        assert headings.split(",")[0] in refusal(limits, "surveys.csv", table).splitlines()[0]


def test_a_total_beside_its_parts_is_the_removals():
    tables = "falling-surveys.csv", "catch-beside-total.csv"
    assert limits(*tables, rule="cla") == [0]
    landed = limits(*tables, rule="cla", columns={"removals": "catch"})
    assert landed == pytest.approx([54.4], rel=0.01)


@pytest.mark.parametrize(
    ("table", "columns", "expected"),
    [
        ("year,Takes,Estimated takes\n2019,3,100\n", {"removals": "Estimated takes"}, 100),
        ("year,takes,estimate\n2019,3,100\n", {"removals": "estimate"}, 100),
        ("year,catch,struck and lost\n2019,30,70\n", {"removals": "catch+struck and lost"}, 100),
        ("year,bycatch,other,everything\n2019,30,70,100\n", {"removals": "everything"}, 100),
        ("year,gear,kill\n2019,a,30\n2019,b,70\n2019,fleet,100\n", {"total": "fleet"}, 100),
        ("year,type,bycatch\n2019,net,30\n2019,line,70\n", {"source": "type"}, 100),
        ("year,kill (females)\n2019,100\n", {"removals": "kill (females)"}, 100),
        ("year,month,kill\n2018,1,100\n2019,1,100\n2019,2,NA\n", {"removals.skip": 4}, 100),
        ("year,kill (monthly mean)\n2019,0.1\n", {"removals.unit": 1000}, 100),
        ("year,takes,expanded\n2019,3,100\n", {"removals": "expanded"}, 100),
        ("year,Total bycatch,hunt\n2019,70,30\n", {"removals": "Total bycatch+hunt"}, 100),
        ("gear,2018,2019,2020 so far\nnet,100,100,7\n", {"ignore": "2020 so far"}, 100),
        ("year,bycatch\n2019,100\n2015-2019,400\n", {"removals.skip": "3"}, 100),
    ],
)
def test_doubtful_removals_are_refused_until_settled(file, table, columns, expected):
    ((name, value),) = columns.items()
    assert f"{name}={value}" in refusal(limits, "surveys.csv", file(table))
    found = sweep.limit("pbr", "surveys.csv", file(table), columns=columns)
    assert found.to_dict()["areas"][0]["recent_removals"] == expected


@pytest.mark.parametrize(
    "table",
    [
        "year,N (thousands),SE\n2020,8,1.6\n",
        "year,N,Var(N)\n2020,8000,2560000\n",
        "year,N (thousands),variance\n2020,8,2.56\n",
        f"{'A long caption. ' * 15}90% CI\nyear,N,lower,upper\n2020,8000,5776,11081\n",
        f"Appendix F 1: 81 FR 62260; Fr = 0.5; bycatch rate of 2%\n{S}2020,8000,0.2\n",
        "year,N,cv,flag,boats\n2020,8000,0.2,FR,1\n2021,,,FR,1\nMean,8000,,FR,1\n",
        "Fr = 0.1 if endangered\nyear,N,cv,Fr\n2020,8000,0.2,0.5\n",
        "year,N ('000),cv\n2020,8.000,0.2\n",
        'year,Abundance\n2020,"8,000 (CV = 0.2)"\n',
        "year,Abundance (SE)\n2020,8000 (1600)\n",
        "year,Abundance ± SE\n2020,8000 ± 1600\n",
        'year,Abundance,95% CI\n2020,8000,"5,426–11,794"\n',
        "year,Abundance,95% CI,\n2020,8000,5426,11794\n",
        "year,Abundance (90% CI)\n2020,8000 (5776-11081)\n",
        "year,N,lower 80%,upper 80%\n2020,8000,6207,10311\n",
        "year,N,5%,95%\n2020,8000,5776,11081\n",
        "year,N,cv,se\n2014,9000,0.2,\n2020,8000,NA,1600\n",
        f"{S}2014,9000,NA\nJuly 2020,8000†,0.2\n2021,-,-\nMean,8500,0.14\n",
        f"{S}15/07/2020,8000,0.2\nSource: Smith, 2021\n1 Partial coverage\n",
        "area,year,N,cv\nNorth,2014,9000,0.2\nNorth*,2020,8000,0.2\n",
        "year,n,abundance,cv,n groups\n2020,17,8000,0.2,4000\n",
        "year,total count,N,cv\n,-,-,-\n2020,3000,8000,0.2\n",
        "Year,2014,2020\nAbundance,9000,8000\nCV,0.3,0.2\n",
        "Abundance (SE in parentheses)\nyear,N\n2020,8000 (1600)\n",
        'year,N (CV; 95% CI)\n2020,"8,000 (0.2; 5,426-11,794)"\n',
        "year,N,L95CI,U95CI\n2020 (prelim.),8000,5426,11794\n",
        "date,N,StdDev\n7/15/14,9000,900\n15-Jul-20,8000,1600\n",
        '"","N","cv"\n"2014",9000,0.3\n"2020",8000,0.2\n',
        "Year,Abundance,CV\nyr,animals,%\n2020,8000,20\n",
        ",Minimum\nYear,Estimate\n2020,6772\n",
        "year,Estimate (20th percentile),cv\n2020,6772,0.2\n",
        "year,N,cv,method\n2020,6772,,census\n",
        "year,N,cv,bycatch,cv\n2020,8000,0.2,5,0.9\n",
        "year,N,cv,sea state,total effort\n2014,9000,0.3,calm,12000\n2020,8000,0.2,rough,15000\n",
        "year,N,cv,Fr\n2020,8000,0.2,0.5*\n",
        "year,Area (km²),N,cv\n2014,41000,9000,0.2\n2020,43000,8000,0.2\n",
    ],
)
def test_other_forms_of_one_survey(file, table):
    assert limits(file(table)) == pytest.approx([67.72], rel=1e-3)


@pytest.mark.parametrize(
    ("table", "columns"),
    [
        ("Area,Region,year,N,cv\n4100,A,2014,9000,0.2\n4300,A,2020,8000,0.2\n", {"area": "Region"}),
        ("Area,year,N,cv\n4100,2014,9000,0.2\n4300,2020,8000,0.2\n", {"ignore": "Area"}),
        ("site,year,N,cv\nA,2014,9000,0.2\nB,2020,8000,0.2\n", {"ignore": "site"}),
        ("year,N,corrected N,cv\n2020,3000,8000,0.2\n", {"estimate": "corrected N"}),
        ("year;N (SE)\n2020;8,000 (1600)\n", {"decimal": "."}),
        ("Survey area,year,N,cv\nA,2014,9000,0.2\nB,2020,8000,0.2\n", {"ignore": "Survey area"}),
        ("Gebiet,year,N,cv\nEast,2014,9000,0.2\nWest,2020,8000,0.2\n", {"ignore": "Gebiet"}),
        (f"area,{S}A,2020,8000,0.2\nMean,2020,7000,0.2\n", {"total": "Mean"}),
        ("group,year,N,cv\nA,2014,90,0.2\nB,2020,8000,0.2\n", {"ignore": "group"}),
        (f"area,{S}Shelf a,2014,9000,0.2\nShelf b,2020,8000,0.2\n", {"ignore": "area"}),
        (f"{S}2014,90,0.2\n# Seals\n{S}2020,8000,0.2\n", {"skip": 4}),
        (f"survey,{S}ship,2020,8000,0.2\nTotal,2020,9000,0.2\n", {"skip": 3}),
        (f"{S}2020,8000,0.2\n2014-2020,9000,0.1\n", {"skip": 3}),
        (f"{S}2020,8000,0.2\nLatest,ca. 4000,\n", {"skip": 3}),
        ("year,N,cv,notes\n2020,8,0.2,in thousands\n", {"unit": 1000}),
        ("year,N,cv,type\n2020,6772,0.2,Nmin\n", {"n_min": "N"}),
        ("year,Count\n2020,6772\n", {"n_min": "Count"}),
        ("year,N,Ntot,cv\n2020,45,8000,0.2\n", {"estimate": "Ntot"}),
        ("year,N,cv,r\n2020,8000,0.2,0.08\n", {"ignore": "r"}),
        (f"{S}2020,8000,0.2\n2020,80,0.2\n", {"skip": 3}),
        ("year,N,cv,growth rate\n2020,8000,0.2,0.08\n", {"ignore": "growth rate"}),
        ("year,N,cv,Fr\n2020,8000,0.2,50\n", {"percent": "Fr"}),
        ("year,N,CV\n2020,8000,20\n", {"percent": "CV"}),
        ("year,N,CV²\n2020,8000,0.2\n", {"cv": "CV²"}),
        ("year,N,SE (%)\n2020,8000,20\n", {"cv": "SE (%)"}),
        ("year,N (thousands),cv,Nmin\n2020,8,0.2,6772\n", {"n_min": "none"}),
        ("year,N (thousands),cv,Nmin\n2020,8,0.2,6772\n", {"estimate": "none", "unit": 1}),
        (f"{S}2020,8000,0.2\n2020,0,0.2\n", {"skip": 3}),
        (f"{'A long caption. ' * 15}In thousands\n{S}2020,8,0.2\n", {"unit": 1000}),
        (f"{S}2020,8,0.2\nNote: in thousands\n", {"unit": 1000}),
        (f"{S}2020,8000,0.2\n2023,,0.2\n", {"skip": 3}),
        (f"{S}2020,8000,0.2\nprovisional,4000,0.2\n", {"skip": 3}),
        (
            ",Porpoise,,Seal,\nyear,N,cv,N,cv\n2020,8000,0.2,5,0.1\n",
            {"estimate": "Porpoise N", "cv": "Porpoise cv"},
        ),
    ],
)
def test_doubtful_surveys_are_refused_until_settled(file, table, columns):
    name, value = next(iter(columns.items()))
    assert f"{name}={value}" in refusal(limits, file(table))
    assert limits(file(table), columns=columns) == pytest.approx([67.72], rel=1e-3)


@pytest.mark.parametrize(
    ("prose", "name", "value"),
    [
        ("Harbour porpoise (Fr = 0.1)", "recovery_factor", 0.1),
        ("Recovery factor (Fr):,0.1", "recovery_factor", 0.1),
        ("Note: PBR uses a recovery factor of 0.1.", "recovery_factor", 0.1),
        ("# Rmax 2%", "assumed_growth_rate", 0.02),
        ("percentile=0.1", "percentile", 0.1),
    ],
)
def test_a_parameter_in_a_title_or_a_footnote_is_not_passed_over(file, prose, name, value):
    plain = limits(file(f"{S}2020,8000,0.2\n"), **{name: value})
    for text in (f"{prose}\n{S}2020,8000,0.2\n", f"{S}2020,8000,0.2\n# {prose}\n"):
        assert f"--set {name}={value}" in refusal(limits, file(text))
        assert f"--set {name}={value}" in refusal(limits, stocks=file(text))
        assert limits(file(text), **{name: value}) == plain


def test_a_parameter_beside_the_surveys_is_not_passed_over(file):
    noted = file("year,N,cv,notes\n2020,8000,0.2,endangered (Fr=0.1)\n")
    assert "column notes: this seems to give recovery_factor" in refusal(limits, noted)
    later = file("area,year,Nmin,Fr\nA,2020,3000,0.5\n,2022,,0.1\nB,2019,9,1\n,2020,3000,0.5\n")
    assert (limits(later, year=2023), limits(later, year=2021)) == ([6, 30], [30, 30])


def test_a_row_skipped_among_surveys_is_skipped_among_the_deaths_beside_them(file):
    table = file("year,Nmin,deaths\n2020,3000,100\nlater,4000,7\n")
    found = sweep.limit("pbr", table, columns={"surveys.skip": 3})
    assert list(found.areas["recent_removals"]) == [100]


def test_a_row_or_a_unit_is_settled_for_one_table_alone(file):
    surveys = file(f"{S}2014,9000,0.2\n2020,8000,0.2\n", "surveys.csv")
    for text, name, value in (
        ("year,bycatch\n2019,100\n2015-2019,400\n", "skip", 3),
        ("In thousands\nyear,bycatch\n2019,0.1\n", "unit", 1000),
    ):
        mend = f"--column removals.{name}={value}"
        assert mend in refusal(limits, surveys, file(text))
        assert mend in refusal(limits, surveys, file(text), columns={name: value})
        found = sweep.limit("pbr", surveys, file(text), columns={f"removals.{name}": value})
        assert (found.limit, *found.areas["recent_removals"]) == pytest.approx((67.72, 100), 1e-3)
    assert limits(file(f"{S}2020,8,0.2\n"), columns={"unit": 1000}) == limits(surveys)
    assert "no table has '9'" in refusal(limits, surveys, columns={"surveys.skip": 9})


def test_settling_one_total_does_not_hide_another(file):
    rows = "A,2020,100,0.2\nB,2020,200,0.2\nCoast,2020,300,0.1\nD,2020,700,0.2\n"
    for total, rest, count in (("Coast", 1000, 3), ("none", 1300, 4)):
        table = file(f"area,{S}{rows}Total,2020,{rest},0.1\n")
        assert len(limits(table, columns={"total": total})) == count


def test_a_total_under_any_name_is_not_added_to_its_parts(file):
    table = file(Path("all-row.csv").read_text().replace("All", "North Sea"))
    assert "--column 'surveys.total=North Sea'" in refusal(limits, table)
    assert sum(limits(table, columns={"total": "North Sea"})) == pytest.approx(156.2, rel=1e-3)
    assert len(limits(table, columns={"total": "none"})) == 3
    for names in ("ABC", ["All Saints Bay", "Cape", "Sound", "Shelf"]):  # sums by chance
        sizes = range(1000, 1000 * len(names) + 1, 1000)
        areas = pd.DataFrame({"area": list(names), "year": 2020, "N": sizes, "cv": 0.2})
        assert len(limits(areas)) == len(names)


def test_rows_of_other_places_are_not_pooled(file):
    for column, (a, b) in {"box": "12", "survey": ("North leg", "South leg")}.items():
        table = file(f"{column},{S}{a},2020,8000,0.2\n{b},2020,8100,0.2\n")
        assert f"area={column}" in refusal(limits, table)
    assert len(limits(file(f"DPS,{S}Mexico,2014,8000,0.2\nHawaii,2020,8100,0.2\n"))) == 2
    assert len(limits(file(f"area,{S}A,2020,900,0.2\nB,2020,400,0.2\nA+B,2020,1290,0.2\n"))) == 2
    assert "sightings" in refusal(limits, file("year,n,D,cv\n2020,45,0.4,0.2\n"))


def test_a_merged_year_holds_for_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Year", "Gear", "Bycatch"], [2019, "net", 100], [None, "trawl", 20]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.save(tmp_path / "book.xlsx")
    assert read_history(None, tmp_path / "book.xlsx").areas[0].removals == (120,)


def test_assessment_tables_in_other_forms(file):
    def read(key, text):
        return read_data(key, file(text), Path(), Choices(), shared=False).columns

    index = read("index", "year,index,cv,effort\n2016,1.1,0.2,400\n2017,NA,NA,0\n")
    assert index == {"year": [2016], "estimate": [1.1], "cv": [0.2]}
    assert "could both be" in refusal(read, "index", "year,index,cv,new index\n2016,1,0.2,2\n")
    ages = read("ages_at_death", "age,natural\n<1,3\n+10,1\n")
    assert (ages["age"], ages["and_older"]) == ([0, 10], [False, True])
    assert "a unit" in refusal(read, "ages_at_death", "age (months),natural\n6,3\n")


def test_each_species_has_its_own_total(file):
    rows = "Seal,East,100\nWhale,East,5\nSeal,West,250\nWhale,West,7\nSeal,All,350\nWhale,All,12\n"
    table = pd.read_csv(file(f"species,area,Nmin\n{rows}")).assign(year=2020)
    assert limits(table) == pytest.approx([1, 0.05, 2.5, 0.07])
    assert limits(table[-2:]) == pytest.approx([3.5, 0.12])


@pytest.mark.parametrize("second", ["North a", "North1", "North (2)"])
def test_a_name_that_may_have_a_footnote_mark_is_refused(file, second):
    table = file(f"area,{S}North,2014,9000,0.2\n{second},2020,8000,0.2\n")
    assert "footnote mark" in refusal(limits, table)
    assert len(limits(table, columns={"area": "area"})) == 2


def test_removals_find_their_species(file):
    removals = "species,area,year,takes\nBottlenose dolphin,North Bay,2020,7\n"
    assert "Harbour porpoise" in refusal(limits, "two-species.csv", file(removals))
    found = sweep.limit(
        "pbr", "two-species.csv", file(f"{removals}harbour porpoise,North Bay,2020,9\n")
    )
    assert list(found.areas["recent_removals"]) == [9, 7]
    assert "Sum of the limits" not in repr(found) + repr(sweep.limit("pbr", "own-rmax-and-fr.csv"))
    assert "Sum of the limits" in repr(sweep.limit("pbr", "all-row.csv"))


def test_a_superscript_is_a_mark_in_a_heading_and_a_name_too(tmp_path):
    def marked(text):
        return CellRichText(text, TextBlock(InlineFont(vertAlign="superscript"), "2"))

    book = openpyxl.Workbook()
    for row in (["area", "year", marked("N"), "cv"], ["A", 2014, 9000, 0.2]):
        book.active.append(row)
    book.active.append([marked("A"), marked("2020"), 8000, marked("0.2")])
    book.save(tmp_path / "book.xlsx")
    assert limits(tmp_path / "book.xlsx") == pytest.approx([67.72], rel=1e-3)


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("error-cell.yaml", "row 2, column initial_status: '#DIV/0!' is a spreadsheet's error"),
        ("plus-percent.yaml", "row 2, column survey_bias: +50% is a change"),
        ("yaml-thousands.yaml", "yaml-thousands.yaml:5: 12,500 is read as two values"),
    ],
)
def test_trials_with_misleading_numbers_are_refused(name, cause):
    assert cause in refusal(sweep.plan, name)


def test_yaml_tells_split_numbers_from_tight_lists():
    for text in (
        "carrying_capacity: [12,500]",
        "carrying_capacity: 12.500",
        "number: [1,250,500]",
        "replicates: 10.000",
        "carrying_capacity: {median: 12.500, cv: 0.2}",
        "a: [0,5, 0,8]",
    ):
        refusal(read_yaml, text, "trials.yaml")
    for text in ("years: [50,100]", "carrying_capacity: [100,200,300]", "a: [4,6, 10]"):
        assert len(*read_yaml(text, "trials.yaml")[0].values()) == text.count(",") + 1


def test_na_leaves_a_parameter_as_it_was(tmp_path):
    summary = sweep.run("na-in-scenarios.yaml", tmp_path, in_process=True, bycatch_bias=3).summary
    biases = summary[["survey_bias", "bycatch_bias"]].to_numpy().tolist()
    assert biases == [[1, 3], [1.5, 3], [1, 2]]


def test_where_matches_a_number_as_it_is_printed(cli, tmp_path):
    sweep.run("float-where.yaml", tmp_path, in_process=True)
    for condition in ("initial_status=0.3", "initial_status == 0.3", "0.2 < initial_status <= 0.3"):
        rows = json.loads(cli("summary", tmp_path, "--where", condition, "--format", "json").out)
        assert [row["initial_status"] for row in rows] == [0.1 + 0.2]


def test_an_assessment_drops_no_column_of_counts():
    assert "--column natural=stranded" in refusal(load_scenarios, "ages-heading.yaml")
    named, renamed = load_scenarios("ages-heading.yaml", columns={"natural": "stranded"})
    assert named.key == renamed.key
    assert named.read["ages_at_death"]["columns"]["natural"] == "stranded"


def test_a_plus_group_holds_all_older_ages():
    from sims.assessment.winship.likelihoods import with_plus_group

    ages = load_scenarios("plus-group.yaml")[0].posed.problem.inputs.data.natural_ages
    assert (ages.plus_group.tolist(), ages.counts[0, 10]) == ([10], 3)
    pooled = with_plus_group(np.full((1, 20), 0.05), ages.plus_group)
    assert np.asarray(pooled[0]) == pytest.approx([0.05] * 10 + [0.5] + [0] * 9)


@pytest.mark.slow
def test_the_assessments_give_their_known_answers(tmp_path):
    def growth(name, **options):
        fits = sweep.assess(name, tmp_path / name, in_process=True, **options)
        assert fits.diagnostics["converged"].all()
        return fits.summary.query("name == 'growth_rate'")["mode"].tolist()

    both = growth("ages-heading.yaml", columns={"natural": "stranded"})
    assert both == pytest.approx([1.072] * 2, abs=1e-3)
    assert 0.8 < growth("plus-group.yaml")[0] < 1.2


SEALS = str(CASES / "no-known-heading.csv")
NAMED = {"estimate": "total.mean"}
PBR = {"procedures": {"PBR": {"rule": "pbr"}}, "replicates": 5}


def test_trials_take_a_table_in_any_of_its_forms(tmp_path):
    frame = pd.DataFrame({"year": [2022], "estimate": [16_500], "cv": [0.09]})
    scenarios = pd.DataFrame({"name": ["low"], "Rmax": [0.02]})
    listed = {"path": scenarios, "columns": {"max_growth_rate": "Rmax"}}
    cells = set()
    for surveys, columns in (
        (frame, None),
        ({"path": SEALS, "columns": NAMED}, None),
        (SEALS, NAMED),
    ):
        trials = sweep.Trials(base={"surveys": surveys, "years": 5}, scenarios=listed, **PBR)
        results = sweep.run(trials, tmp_path, in_process=True, columns=columns)
        cells.add(tuple(results.summary["cell"]))
    assert len(cells) == 1
    assert list(results.summary["max_growth_rate"]) == [0.04, 0.02]
    read = sweep.rerun(tmp_path, in_process=True).read
    assert read["surveys"]["columns"]["estimate"] == "total.mean"
    assert read["scenarios"]["columns"]["max_growth_rate"] == "Rmax"
    assert "total.mean" in Path(sweep.report(tmp_path)).read_text("utf-8")


@pytest.mark.parametrize("command", ["plan", "run", "tune"])
def test_each_command_takes_columns_and_says_what_it_read(cli, file, tmp_path, command):
    trials = file(json.dumps(PBR | {"base": {"surveys": SEALS, "years": 5}}), "trials.yaml")
    options = {
        "plan": [],
        "run": ["--out", tmp_path / "out", "--in-process"],
        "tune": ["--in-process"],
    }
    arguments = command, trials, *options[command]
    assert "--column estimate=" in cli(*arguments).err
    arguments += "--column", "estimate=total.mean"
    _, out, err = cli(*arguments)
    assert "estimate from 'total.mean'" in " ".join((out + err).split())
    if command != "run":
        read = json.loads(cli(*arguments, "--json").out)["read"]
        assert read["surveys"]["columns"]["cv"] == "total.CV"


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"base": {"Rmax": 0.04}}, "Did you mean max_growth_rate?"),
        ({"grid": {"depletion": [0.5]}}, "Did you mean initial_status?"),
        ({"vary": {"K": [500]}}, "Did you mean carrying_capacity?"),
        ({"procedures": {"PBR": {"rule": "pbr", "Fr": 1}}}, "Did you mean recovery_factor?"),
        ({"scenarios": pd.DataFrame({"name": ["a"], "K": [5]})}, "--column carrying_capacity=K"),
        ({"scenarios": pd.DataFrame({"name": ["a"], "years": ["?"]})}, "'?' is not a value"),
        ({"scenarios": pd.DataFrame({"survey_bias": "50%"}, ["a"])}, "of 0.5 or of 1.5"),
        ({"scenarios": pd.DataFrame({"carrying_capacity": "12.500"}, ["a"])}, "is ambiguous"),
        ({"base": {"species": "Grey seal"}}, "Did you mean phocid-seal?"),
        ({"base": {"species": "northern-fur-seal"}}, "Did you mean fur-seal?"),
        ({"base": {"species": "blue whale"}}, "Give its survival"),
        ({"base": {"surveys": "nmin.csv"}}, "only N_min, but a trial needs"),
        ({"base": {"surveys": "own-rmax-and-fr.csv"}}, "gives recovery_factor"),
        ({"base": {"surveys": {"path": "se.csv", "colums": {}}}}, "has the key colums"),
        ({"scenarios": {"path": "se.csv", "columns": {"name": "Trial"}}}, "no heading 'Trial'"),
    ],
)
def test_trials_name_what_was_meant(keys, advice):
    assert advice in refusal(sweep.plan, PBR | keys)
