"""Other systems, and the oldest libraries that the package claims to work with."""

import io
import os
import shlex
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

import pytest
import yaml
from hosts import Network
from loopback import bare_python
from packaging.requirements import Requirement

import sweep
from sweep.cli import options
from trials.reading.tables import choices

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
EXTRAS = PROJECT["optional-dependencies"]
REQUIREMENTS = [
    Requirement(text) for text in (*PROJECT["dependencies"], *EXTRAS["cluster"], *EXTRAS["assess"])
]


@pytest.mark.parametrize(
    ("system", "machine", "python", "has_wheel"),
    [
        ("linux", "x86_64", "3.11", True),
        ("linux", "aarch64", "3.14", True),
        ("darwin", "arm64", "3.13", True),
        ("win32", "AMD64", "3.12", True),
        ("darwin", "x86_64", "3.12", False),
        ("win32", "ARM64", "3.12", False),
        ("linux", "ppc64le", "3.12", False),
        ("linux", "x86_64", "3.15", False),
    ],
)
def test_ray_is_required_just_where_it_has_a_wheel(system, machine, python, has_wheel):
    there = {"sys_platform": system, "platform_machine": machine, "python_version": python}
    rays = [each for each in REQUIREMENTS if each.name == "ray"]
    assert [each.marker.evaluate(there) for each in rays] == [has_wheel] * 2


def test_without_ray_a_run_says_so_and_stays_in_process(cli, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "ray", None)
    run = "run", "porpoise-tune-1", "--replicates", 2, "--out"
    status, _, err = cli(*run, tmp_path / "a")
    assert (status, err.count("Ray is not installed"), "2 done" in err) == (0, 1, True)
    for option in (("--address", "auto"), ("--timeout", 9)):
        status, _, err = cli(*run, tmp_path / "b", *option)
        assert (status, "Ray is not installed" in err) == (2, True)


@pytest.mark.slow
def test_nothing_else_needs_ray(tmp_path):
    python = bare_python(tmp_path / "python", without=["ray"])
    program = "import sweep; [getattr(sweep, name) for name in sweep.__all__]\n"
    program += "print(sweep.run('porpoise-tune-1', 'a', replicates=2, workers=2).status['done'])"
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    ran = subprocess.run(
        [python, "-c", program], cwd=tmp_path, env=environment, capture_output=True
    )
    assert (ran.stdout, b"Ray is not installed" in ran.stderr) == (b"2\n", True), ran.stderr


def test_commands_are_quoted_for_cmd_on_windows(monkeypatch):
    words = "run", r"C:\plain.yaml", "my runs\\", "s3://b/a?x=1&y=2", 'say "a"'
    monkeypatch.setattr(sys, "platform", "win32")
    expected = r'sweep run C:\plain.yaml "my runs\\" "s3://b/a?x=1&y=2" "say ""a"""'
    assert options.command_line(*words) == expected
    assert choices.option("estimate", "N hat") == '--column "estimate=N hat"'


@pytest.mark.parametrize(
    ("location", "shown"),
    [
        ("runs/what?key=1", "runs/what?key=1"),
        ("s3://id:se/cret@b/a?endpoint_override=h:9", "s3://b/a?endpoint_override=h:9"),
        (
            "abfs://box@account/a?sig=secret&enable_tls=false",
            "abfs://box@account/a?enable_tls=false",
        ),
    ],
)
def test_a_hint_keeps_a_uris_options_and_drops_its_secrets(location, shown):
    assert options.without_secrets(location) == shown


def test_the_next_command_reaches_the_same_folder(cli, tmp_path):
    uri = f"{tmp_path.as_uri()}?use_mmap=false"
    err = cli("run", "porpoise-tune-1", "--replicates", 2, "--out", uri).err
    hint = next(line for line in err.splitlines() if line.startswith("Next:"))
    assert shlex.split(hint) == ["Next:", "sweep", "summary", uri]


def test_redirected_csv_keeps_its_letters_under_a_windows_code_page(cli, tmp_path, monkeypatch):
    trials = {"replicates": 2, "procedures": {"Świnoujście": {"rule": "pbr"}}}
    sweep.run(trials, tmp_path, years=3)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", file := io.TextIOWrapper(io.BytesIO(), "cp1252"))
        cli("summary", tmp_path, "--format", "csv")
    file.flush()
    assert "Świnoujście" in file.buffer.getvalue().decode()


@pytest.mark.parametrize("name", ["Dockerfile", "kuberay-job.yaml", "slurm.sh"])
def test_each_recipe_is_listed_and_can_be_copied_out(cli, tmp_path, name):
    assert name in cli("examples").out.partition("Cluster recipes")[2]
    for out in (tmp_path, tmp_path / "named" / name):
        copy = Path(cli("examples", name, "--out", out).out.strip())
        assert copy in (tmp_path / name, out)
        assert copy.read_bytes() == (ROOT / "cluster/deploy" / name).read_bytes()


@pytest.mark.parametrize("is_shared", [True, False])
def test_a_slurm_node_that_ends_removes_its_folder_unless_the_head_shares_it(tmp_path, is_shared):
    script = (ROOT / "cluster/deploy/slurm.sh").read_text()
    node = script[script.index("node() {") :].partition("\n}\n")[0]
    (folder := tmp_path / "ray").mkdir()
    if is_shared:
        (folder / "head.log").touch()
    command = "bash", "-c", f"ray() {{ false; }}\n{node}\n}}\nTMPDIR=$0; node head:1", folder
    assert "Ray has ended" in subprocess.run(command, capture_output=True, text=True).stdout
    assert folder.exists() == is_shared


def test_kuberay_waits_for_no_more_pods_than_it_must():
    job = yaml.safe_load((ROOT / "cluster/deploy/kuberay-job.yaml").read_text())
    (workers,) = job["spec"]["rayClusterSpec"]["workerGroupSpecs"]
    assert workers["replicas"] == workers["minReplicas"] < workers["maxReplicas"]
    assert job["spec"]["rayClusterSpec"]["enableInTreeAutoscaling"]


@pytest.fixture(scope="module")
def oldest(tmp_path_factory):
    """A Python with each library at its lower bound, and the newest of whatever those need."""
    pins = []
    for each in REQUIREMENTS:
        (bound,) = (limit.version for limit in each.specifier if limit.operator == ">=")
        pins.append(f"{each.name}[{','.join(each.extras)}]=={bound}")
    venv.create(folder := tmp_path_factory.mktemp("oldest"), with_pip=True)
    tools = "hypothesis", "jsonschema", "moto[server]", "openpyxl", "playwright", "pytest"
    install = folder / "bin/python", "-m", "pip", "install", "--quiet"
    subprocess.run([*install, *pins, *tools, "--editable", ROOT], check=True)
    return folder / "bin/python"


# Between them, these use every library.
BROAD_TESTS = (
    "assessments/test_porpoise.py",
    *(f"cluster/test_{name}.py" for name in ("embedded", "engine", "joined", "runs", "storage")),
    "data/test_cases.py",
    "data/test_forms.py",
    "indices/test_regression.py",
    "limits/test_limit.py",
    "reporting/test_report.py",
    "reporting/test_terminal.py",
    *(f"running/test_{name}.py" for name in ("encoding", "folders", "releases")),
    "test_compiled.py",
    "trials/test_files.py",
)


@pytest.mark.slow
def test_the_oldest_libraries_pass_the_tests(oldest, tmp_path):
    # The schema's wording is pydantic's. And on one address, an old Ray may give the driver the
    # very node that a test kills: the next test kills separate hosts instead.
    left_out = "-k", "not (published_schema or one_that_dies or killed_node)"
    command = oldest, "-m", "pytest", "-q", *left_out, *(f"tests/{name}" for name in BROAD_TESTS)
    with Network(tmp_path) as network:
        host = network.add_host()
        host.environment = {k: v for k, v in host.environment.items() if "RAY_AUTH" not in k}
        tests = host.start("env", f"--chdir={ROOT}", *command)
        assert tests.process.wait(3600) == 0, tests.output


@pytest.mark.slow
@pytest.mark.parametrize(
    "chosen",
    [["test_hosts.py"], ["test_runs.py", "-k", "not (killed_node or random_moments)"]],
    ids=["the faults of separate hosts", "jobs and failing cells"],
)
def test_the_oldest_ray_passes_the_slow_tests(oldest, chosen):
    command = oldest, "-m", "pytest", "-q", "-m", "slow", *chosen
    ran = subprocess.run(command, cwd=ROOT / "tests/cluster", capture_output=True, text=True)
    assert (ran.returncode, "skipped" in ran.stdout) == (0, False), ran.stdout
