"""Trial files: what they expand to, and what is said of their mistakes."""

import json
from pathlib import Path

import jsonschema
import pydantic
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

import sweep
from trials.shipped import shipped_files
from trials.study.cells import Cells
from trials.study.load import load_study

HEAD = "procedures:\n  A: {rule: pbr}\n"
DESIGN = """\
base:
  carrying_capacity: 1e5  # K, « en tout »
procedures:
  PBR1: {rule: pbr, recovery_factor: 0.46}
  CLA1: {rule: cla, slope: 2.95}
grid:
  max_growth_rate: [0.02, 0.04]
  initial_status: [0.05, 0.3, 0.99]
vary:
  survey_bias: [0.5, 1.5]
scenarios:
  worst-case: {survey_bias: 1.5, bycatch_bias: 2}
"""
TRIAL_FILES = [
    name for name, path in shipped_files().items() if "\nprocedures:" in path.read_text()
]


def cells_of(source):
    return [
        (c.scenario.name, c.given, c.method.name, c.settings) for c in Cells(load_study(source))
    ]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_any_encoding_json_and_python_give_the_same_48_cells(tmp_path, encoding, line_end):
    (tmp_path / "a.yaml").write_bytes(DESIGN.replace("\n", line_end).encode(encoding))
    data = yaml.safe_load(DESIGN.replace("1e5", "100000"))
    (tmp_path / "a.json").write_text(json.dumps(data, indent="\t"), encoding)
    cells = cells_of(tmp_path / "a.yaml")
    assert len(cells) == 48
    assert (
        cells == cells_of(tmp_path / "a.json") == cells_of(data) == cells_of(sweep.Trials(**data))
    )


def test_specs_are_frozen():
    with pytest.raises(pydantic.ValidationError):
        sweep.Trials(procedures={"A": {"rule": "pbr"}}).seed = 2


@given(st.lists(st.integers(1, 3), min_size=4, max_size=4))
def test_a_cell_by_number_is_the_cell_in_order(sizes):
    values = [[0.1 * (n + 1) for n in range(size)] for size in sizes]
    trials = {
        "procedures": {"P": {"rule": "pbr"}, "C": {"rule": "cla"}},
        "grid": {"survey_cv": values[0], "slope": values[1]},
        "vary": {"recovery_factor": values[2], "bycatch_cv": values[3]},
    }
    cells = Cells(load_study(trials))
    assert cells.count == sizes[0] * ((1 + sizes[1]) * (1 + sizes[3]) + sizes[2])
    assert [cells[number] for number in range(cells.count)] == list(cells)


@pytest.mark.parametrize("design", ["sobol", "latin-hypercube"])
def test_a_sample_puts_one_scenario_in_each_slice_of_a_range(design):
    sample = {
        "design": design,
        "size": 16,
        "ranges": {"survey_bias": [1, 2], "survey_interval": [2, 12]},
    }
    _, *sampled = cells_of(yaml.safe_load(HEAD) | {"sample": sample})
    assert sorted(int(16 * (cell[1]["survey_bias"] - 1)) for cell in sampled) == list(range(16))
    assert {cell[1]["survey_interval"] for cell in sampled} <= set(range(2, 13))


def test_scenarios_can_be_a_table_beside_the_file(tmp_path):
    (tmp_path / "doubts.csv").write_text(
        "Scenario;Survey bias;bycatch_bias;Note\nworst;1,5;2;x\nlow;0,5;;\n"
    )
    (tmp_path / "a.yaml").write_text(f"{HEAD}scenarios: doubts.csv\n")
    expected = [
        ("baseline", {}),
        ("worst", {"survey_bias": 1.5, "bycatch_bias": 2}),
        ("low", {"survey_bias": 0.5}),
    ]
    assert [cell[:2] for cell in cells_of(tmp_path / "a.yaml")] == expected


ALIASES = "a: &a [0]\n" + "".join(
    f"{b}: &{b} [{f'*{a}, ' * 9}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)
)


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("grid:\n  survey_bais: [1]", 4, "Did you mean survey_bias?"),
        ("replicate: 5", 3, "Did you mean replicates?"),
        ("seed: 1\nseed: 2", 4, "repeated from line 3"),
        ("  B: {rule: clla}", 3, "Did you mean cla?"),
        ("  B: {rule: cla, recovery_factor: 1}", 3, "not a parameter of cla"),
        ("  B: {rule: absent.py:f}", 3, "absent.py"),
        ("base:\n  species: porpoise", 4, "Did you mean harbour-porpoise?"),
        ("base:\n  survey_cv: 20%", 4, "no quotes, percent sign"),
        ("base:\n  survey_cv: yes", 4, "number"),
        ("vary:\n  initial_status:\n    - 0.5\n    - 1.5", 6, "less than or equal to 1"),
        ("vary:\n  slope: [1]", 4, "which no procedure uses"),
        ("grid:\n  max_growth_rate: [0.04, 0.2]", 4, "It can reach 0.07"),
        ("base:\n  carrying_capacity: [1, 2]\n  survey_mixing: [[1]]", 5, "one row for each"),
        ("scenarios:\n  x: {bycatch_mixing: [[0.7, 0.7]]}", 4, "adds up to 1.4"),
        ("base: {years: 50}\nobjective: {year: 100}", 4, "ends in year 50"),
        ("base: {mnpl: 0.6, density_shape: 2}", 3, "Keep one"),
        ("base: {posterior: nowhere}", 3, "not an assessment's folder"),
        ("base:\n\tyears: 5", 4, "tab"),
        ("base: {years: 5001}", 3, "5000"),
        ("replicates: 1e7", 3, "1000000"),
        (f"base: {{carrying_capacity: {[1] * 101}}}", 3, "the limit is 100"),
        (
            "grid:\n"
            + "".join(
                f"  {n}_bias: {list(range(1, 100))}\n" for n in ("survey", "bycatch", "survey_cv")
            )
            + f"  years: {list(range(1, 99))}",
            3,
            "the limit is 10,000,000",
        ),
        ("name: " + "[" * 30 + "]" * 30, 3, "the limit is 20 levels of nesting"),
        ("name: " + "[" * 500_000, 3, "nesting"),
        (ALIASES, None, "limit"),
        ("name: !!python/object/apply:os.getcwd []", 3, "tag"),
        ("#" * 11_000_000, None, "the limit is 10 MB"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_mistake_gives_file_line_and_cause_before_anything_runs(cli, tmp_path, text, line, words):
    (tmp_path / "a.yaml").write_text(HEAD + text)
    status, out, err = cli("run", tmp_path / "a.yaml", "--out", tmp_path / "out")
    assert (status, out) == (2, "")
    assert (f"a.yaml:{line}: " if line else "a.yaml") in err
    assert words in err
    assert not (tmp_path / "out").exists()


def test_plan_counts_a_million_cells(cli, tmp_path):
    axes = {
        name: [n / 100 for n in range(1, 101)]
        for name in ("survey_cv", "bycatch_cv", "initial_status")
    }
    (tmp_path / "a.json").write_text(json.dumps(yaml.safe_load(HEAD) | {"grid": axes}))
    found = json.loads(cli("plan", tmp_path / "a.json", "--json", "--replicates", 5).out)
    assert (found["cells"], found["total_replicates"]) == (10**6, 5 * 10**6)


@pytest.mark.parametrize("name", TRIAL_FILES)
def test_shipped_trials_fit_the_published_schema_and_copy_out(cli, tmp_path, name):
    schema = json.loads((Path(__file__).parents[2] / "docs" / "trials.schema.json").read_text())
    assert schema == sweep.Trials.model_json_schema(), "run `make schema`"
    copy = Path(cli("examples", name, "--out", tmp_path).out.strip())
    data = yaml.safe_load(copy.read_text())
    jsonschema.validate(data, schema)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(data | {"base": {"survey_bais": 1}}, schema)
    if "posterior" not in data["base"]:
        assert sweep.plan(copy) == sweep.plan(name) | {"name": sweep.plan(copy)["name"]}


def test_an_edited_copy_is_not_overwritten(cli, tmp_path):
    (tmp_path / "porpoise-tunings.yaml").write_text("mine")
    assert cli("examples", "porpoise-tunings", "--out", tmp_path).status == 2
    assert (tmp_path / "porpoise-tunings.yaml").read_text() == "mine"


def test_a_growth_rate_out_of_reach_says_whose_life_history_was_assumed():
    trials = {"procedures": {"PBR": {"rule": "pbr"}}}
    with pytest.raises(sweep.InputError, match=r"harbour porpoise's .* no species is set"):
        sweep.plan(trials, max_growth_rate=0.1)
    with pytest.raises(sweep.InputError, match="this life history cannot"):
        sweep.plan(trials, max_growth_rate=0.1, species="killer-whale")
