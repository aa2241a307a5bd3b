"""The slips that a newcomer makes, and what the commands then say."""

from pathlib import Path

import pytest

import sweep

SURVEYS = "year,estimate,cv\n2020,150,0.15\n2024,142,0.11\n"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("dolphins.csv").write_text(SURVEYS)


def said(outcome):
    return " ".join((outcome.out + outcome.err).split())


@pytest.mark.parametrize(
    ("rule", "name", "slip", "usual"),
    [
        ("pbr", "recovery_factor", 5, 1),
        ("pbr", "assumed_growth_rate", 0.4, 0.12),
        ("pbr", "percentile", 0.8, 0.2),
        ("fixed-rate", "rate", 0.17, 0.017),
    ],
)
def test_a_slip_that_multiplies_the_limit_is_warned_of(rule, name, slip, usual):
    Path("stocks.csv").write_text(f"stock,estimate,cv,{name}\nA,142,0.1,{slip}\nB,90,0.1,{usual}\n")
    (notes,) = sweep.limit(rule, "dolphins.csv", **{name: slip}).areas["notes"]
    of_slip, of_usual = sweep.limit(rule, stocks="stocks.csv", columns={name: name}).areas["notes"]
    assert notes[0].startswith(f"Warning: the {name} of {slip} ")
    assert (of_slip, of_usual) == (notes, [])


def test_pbr_shows_the_n_min_that_it_used():
    # 142 × exp(−0.8416 × √ln(1 + 0.11²)) = 129.48
    text = str(sweep.limit("pbr", "dolphins.csv", recovery_factor=0.3))
    assert "N_min 129, the 20% point" in " ".join(text.split())


def test_a_survey_that_is_left_out_is_named_before_any_title():
    Path("notes.csv").write_text(f"# Dolphins\n# Kept by us\n# Do not edit\n{SURVEYS}2025,,\n")
    assert "row 7 (no estimate: 2025)" in " ".join(str(sweep.limit("pbr", "notes.csv")).split())


@pytest.mark.parametrize("name", ["dolphins", "dolfins.csv", "Dolphins.csv.csv"])
def test_a_missing_table_is_answered_with_the_file_beside_it(cli, name):
    assert "Did you mean dolphins.csv?" in cli("limit", "--rule", "pbr", "--surveys", name).err


def test_a_file_that_is_nothing_like_it_is_not_offered(cli):
    assert "Check the spelling" in cli("limit", "--rule", "pbr", "--surveys", "seals.csv").err


def test_a_table_is_not_a_trial_file(cli):
    Path("seals.xlsx").write_bytes(b"PK\x03\x04\x00\x01")
    for name in ("dolphins.csv", "seals.xlsx"):
        assert f"{name} is a table of data" in cli("compare", name, "--out", "a").err


def test_the_wrong_table_is_answered_with_its_real_headings(cli):
    Path("deaths.csv").write_text("Year;Gear;Deaths\n2012;gillnet;1\n2012;seine;0,5\n")
    outcome = cli("limit", "--rule", "pbr", "--surveys", "deaths.csv")
    assert "The headings are 'Year', 'Gear', 'Deaths'." in outcome.err


def test_a_rule_that_misuses_its_argument_is_told_what_that_holds(cli):
    Path("mine.py").write_text("def rule(data):\n    return 0.01 * data['estimate']\n")
    Path("mine.R").write_text("rule <- function(data) 1\n")
    limit = ("limit", "--surveys", "dolphins.csv", "--rule")
    assert "data.estimates[-1]" in said(cli(*limit, "mine.py:rule"))
    assert "cannot be written in R" in said(cli(*limit, "mine.R:rule"))


def test_the_brief_says_what_a_status_from_the_removals_rests_on():
    Path("deaths.csv").write_text("year,removals\n2022,3\n2023,3\n2024,3\n")
    tables = {"surveys": "dolphins.csv", "removals": "deaths.csv", "years": 5}
    trials = {"replicates": 4, "base": tables, "procedures": {"A": {"rule": "none"}}}
    sweep.report(sweep.run(trials, "a", in_process=True, progress=False))
    assert "as if no animals were removed before" in Path("a/brief.html").read_text("utf-8")
