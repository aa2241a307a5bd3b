"""What a terminal and a notebook show."""

import builtins
import sys
import warnings

import pytest
from awkward import HERE
from hypothesis import given, settings
from hypothesis import strategies as st
from rich.cells import cell_len

import sweep
from sweep.views.text import plain
from sweep.views.text.overview import View
from sweep.views.text.terminal import as_table
from sweep.views.wording import about, animals, chance

RUN = ("run", "porpoise-tunings", "--replicates", 5, "--set", "years=20", "--in-process", "--out")


def test_a_long_run_is_digested_on_a_terminal_only(cli, tmp_path, monkeypatch):
    whole = cli(*RUN, tmp_path).out
    assert whole.count("PBR1 ") == 24
    monkeypatch.setenv("LINES", "30")
    monkeypatch.setattr(type(sys.stdout), "isatty", lambda self: True, raising=False)
    digest = cli(*RUN, tmp_path).out
    met = sweep.load(tmp_path).summary.query("procedure == 'PBR1'")["objective_met"].sum()
    (row,) = (line.split() for line in digest.splitlines() if line.startswith("PBR1"))
    assert row[1:3] == ["24", str(met)]
    assert cli("summary", tmp_path).out == whole
    assert max(map(len, (whole + digest).splitlines())) <= 80


@pytest.mark.parametrize(
    "command", ["examples", "plan porpoise-robustness", "--help", "run --help", "limit --help"]
)
def test_commands_fit_80_columns(cli, command):
    status, out, err = cli(*command.split())
    assert status == 0
    assert [line for line in (out + err).splitlines() if len(line) > 80] == []


def test_an_error_is_wrapped_on_a_terminal_only_and_keeps_its_paths_whole(cli, monkeypatch):
    path = "a/long-" * 15 + "name.yaml"
    (line,) = cli("plan", path).err.splitlines()
    monkeypatch.setattr(type(sys.stderr), "isatty", lambda self: True, raising=False)
    lines = cli("plan", path).err.splitlines()
    assert " ".join(lines) == line
    assert all(len(each) <= 80 or " " not in each for each in lines)


@settings(max_examples=30)
@given(st.lists(st.tuples(st.text(max_size=120), st.text(max_size=9)), min_size=1, max_size=5))
def test_any_labels_fit_80_columns_and_keep_their_rows(rows):
    first, second = map(list, zip(*rows, strict=True))
    figures = [f"{100 + number}.5" for number in range(len(rows))]
    lines = as_table(View({"a": first, "b_c": second}, {"d": figures})).split("\n")
    assert max(map(cell_len, lines)) <= 80
    assert sorted(line[-5:] for line in lines if line[-5:] in figures) == figures


def test_a_notebook_gets_no_warning_about_widgets(tmp_path, monkeypatch):
    shell = type("ZMQInteractiveShell", (), {})
    monkeypatch.setattr(builtins, "get_ipython", shell, raising=False)
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        results = sweep.run("porpoise-tune-1", tmp_path, replicates=2, in_process=True)
    assert results.status["done"] == 2


def test_a_failed_rule_shows_its_cause(folder):
    results = sweep.load(folder)
    for shown in (repr(results), results._repr_html_()):
        assert "fragile failed in 11 cells" in shown
        assert "ZeroDivisionError" in shown


def test_trials_display_briefly():
    scenarios = {f"case {number}": {"survey_bias": number} for number in range(1, 100)}
    trials = sweep.Trials(
        procedures={"PBR": {"rule": "pbr"}}, base={"years": 9}, scenarios=scenarios
    )
    *lines, last = repr(trials).splitlines()
    assert lines == ["Trials, of 100 replicates", "  procedures: PBR", "  base: years"]
    assert (last.endswith("... (99)"), len(last) <= 80) == (True, True)


def test_a_tuning_plots_what_it_tried():
    tuning = sweep.tune("porpoise-tune-1", "PBR", replicates=20, years=50, **HERE)
    curve, *_, answer = tuning.plot().axes[0].lines
    assert list(curve.get_xdata()) == list(tuning.curve["value"])
    assert list(curve.get_ydata()) == list(tuning.curve["objective_probability"])
    assert answer.get_xdata()[0] == tuning.value


@pytest.mark.parametrize(
    ("objective", "words"),
    [
        ({"status": 0.8}, "is at 80% of carrying capacity or more in 2126"),
        ({"status": "mnpl", "year": 20}, "is at or above its most productive level (MNPL) in 2046"),
        (
            {"abundance": 1500, "throughout": True},
            "numbers 1,500 animals or more in every year up to 2126",
        ),
        ({"share_of_start": 0.925}, "is at 92.5% of its starting size or more in 2126"),
    ],
)
def test_objectives_in_words(objective, words):
    found = plain.objective_in_words(objective | {"probability": 0.8}, 100, 2026)
    assert found == f"an 80% chance that the population {words}"


@pytest.mark.parametrize(
    ("warning", "words"),
    [
        (
            "Too few. Set two_sexes: true. (In initial_status=0.1.)",
            "Too few. This holds in some of the cases tried.",
        ),
        (
            "bycatch_bias is never drawn, because the grid sets it in every cell.",
            "The doubt that was given for the bycatch beyond the limit is not used.",
        ),
        (
            "The fit of low_k in runs/fit has not converged, so trials on it may mislead.",
            "The assessment's fit has not converged, so trials on it may mislead.",
        ),
        ("runs/fit: The data do not determine dispersal.", "The data do not determine dispersal."),
        ("The survey_bias is odd. Use --set.", "The bias of surveys is odd."),
        (
            "/a: b/c: 2 of its cells were saved early. `sweep rerun` helps.",
            "Some results were saved early.",
        ),
    ],
)
def test_warnings_for_the_brief(warning, words):
    assert plain.without_jargon(warning) == words


def test_rounding_never_flatters():
    assert [chance(each) for each in (0.7999, 0.8, 0.999, 0.001)] == [
        "79%",
        "80%",
        "99%",
        "under 1%",
    ]
    assert [animals(each) for each in (0.04, 7.46, 12, 4029.4)] == ["0.04", "7.5", "12", "4,029"]
    assert [about(each) for each in (4.26, 49.4, 633_512)] == ["4.3", "49", "634,000"]
