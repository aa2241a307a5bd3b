"""A user's rule keeps a parameter whose name the product has since taken."""

import json

import pytest

import sweep
from sweep.tuning.target import narrowed
from trials.spec.parameters import NAMES
from trials.spec.vocabulary import LATER_NAMES
from trials.study.cells import Cells
from trials.study.load import load_study

HERE = {"in_process": True, "progress": False}


@pytest.fixture
def trials(tmp_path):
    def with_parameter(name, default="=1.0", **keys):
        (tmp_path / "mine.py").write_text(f"def rule(data, {name}{default}):\n    return {name}\n")
        procedures = {"mine": {"rule": f"{tmp_path}/mine.py:rule"}, "CLA": {"rule": "cla"}}
        return {"replicates": 4, "base": {"years": 2}, "procedures": procedures} | keys

    return with_parameter


@pytest.mark.parametrize("name", sorted(LATER_NAMES | {"number"}))
def test_a_later_name_reaches_the_rule_and_nothing_else(trials, name):
    keys = {"grid": {name: [2.5, 300.5]}, "vary": {name: [7.5]}}
    cells = list(Cells(load_study(trials(name, "", **keys))))
    mine = [cell.settings[name] for cell in cells if cell.method.code]
    assert mine == [2.5, 300.5, 7.5, 7.5]
    assert len(cells) == 5
    assert all(cell.given == {"years": 2} for cell in cells)
    ours, theirs = Cells(load_study(trials(name), {name: 4.5}))
    assert (ours.settings, ours.given) == ({name: 4.5}, {"years": 2})
    assert theirs.settings.get(name) != 4.5


@pytest.mark.parametrize("name", ["first_year", "two_sexes", "initial_abundance"])
def test_its_folder_shows_the_rules_values_and_reruns(trials, tmp_path, name):
    first = sweep.run(trials(name, grid={name: [2.5, 300.5]}), tmp_path / "out", **HERE)
    results = sweep.rerun(tmp_path / "out", **HERE)
    mine = results.summary.query("procedure == 'mine'")
    assert list(mine[name]) == list(mine["first_limit_median"]) == [2.5, 300.5]
    assert results.summary.equals(first.summary)
    assert "varied only as a parameter of your own rule" in repr(results)
    assert name in results._repr_html_()


def test_tuning_another_procedure_leaves_the_name_borrowed(trials):
    study = load_study(trials("data_lag", grid={"data_lag": [1, 2]}))
    (cell,) = Cells(narrowed(study, study.methods[1], "slope"))
    assert cell.given == {"years": 2}


def test_a_limit_passes_numbers_named_stocks_and_columns_to_the_rule():
    def rule(data, stocks=1, columns=1):
        return stocks * columns

    assert sweep.limit(rule, "common-dolphin/surveys", stocks=2, columns=3).limit == 6


def test_a_rule_keeps_a_parameter_named_by(trials, cli, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(trials("by")))
    assert cli("plan", tmp_path / "a.json", "--set", "by=2").status == 0


def test_one_name_cannot_be_both_the_rules_and_the_worlds(trials):
    assert "data_lag" in LATER_NAMES & {*NAMES}
    with pytest.raises(sweep.InputError, match=r"base\.data_lag is also a parameter of the rule"):
        load_study(trials("data_lag", base={"data_lag": 2}))
    with pytest.raises(sweep.InputError, match=r"uncertain\.history_bias is also a parameter"):
        load_study(trials("history_bias", uncertain={"history_bias": [1, 2]}))
    with pytest.raises(sweep.InputError, match="Rename it"):
        load_study(trials("survey_cv", ""))
