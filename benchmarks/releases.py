"""This release beside release 1, which is taken from git. All times are processor times.

It takes about ten minutes, most of them for release 1.

python benchmarks/releases.py [replicates] [features] [growth] [narrow] [compiling] [grid]

The two take turns, and each keeps its least time, so that a machine's drift favours neither.
"""

import contextlib
import io
import itertools
import json
import os
import platform
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yardstick

TURNS = 21
RELEASE_1 = "1d9deb7"
HERE = Path(__file__).resolve().parent
RULES = {
    "PBR": {"rule": "pbr", "recovery_factor": 0.46},
    "CLA": {"rule": "cla"},
    "RLA": {"rule": "rla"},
}
AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": ""}
HISTORY = {
    "surveys": "harbour-porpoise/surveys-2018",
    "removals": "harbour-porpoise/removals-2018-high",
}
FOUR_DOUBTS = {
    "max_growth_rate": [0.02, 0.06],
    "history_bias": [1, 2],
    "survey_bias": {"median": 1, "cv": 0.2},
    "bycatch_bias": {"median": 1, "cv": 0.4},
}

Row = tuple[str, ...]


class Release:
    """One tree of source, with a process that times its cells."""

    def __init__(self, tree: Path, cache: Path, **environment: str) -> None:
        self.tree, self.cache = tree, cache
        own = {"PYTHONPATH": str(tree), "NUMBA_CACHE_DIR": str(cache)}
        self.environment = os.environ | own | environment
        self.seeds = itertools.count(1)  # so that no timing finds its work already done
        self.probe: Any = None

    def replicate(self, trials: dict[str, Any]) -> float:
        self.probe = self.probe or subprocess.Popen(
            [sys.executable, HERE / "probe.py"],
            cwd=self.tree,
            env=self.environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        print(json.dumps(trials | {"seed": next(self.seeds)}), file=self.probe.stdin, flush=True)
        return float(self.probe.stdout.readline())

    def run(self, name: str, **environment: str) -> float:
        """A whole `sweep run` in one process."""
        with tempfile.TemporaryDirectory() as out:
            before = sum(os.times()[2:4])
            command = (
                "from sweep.cli import main; main()",
                "run",
                name,
                "--in-process",
                "--out",
                out,
            )
            subprocess.run(
                [sys.executable, "-c", *command],
                cwd=self.tree,
                env=self.environment | environment,
                check=True,
                capture_output=True,
            )
            return sum(os.times()[2:4]) - before

    def close(self) -> None:
        if self.probe:
            self.probe.communicate()


def cell(rule: str, replicates: int = 512, in_grid: bool = False, **base: Any) -> dict[str, Any]:
    """In a grid, another cell of the same population and seed has been run before."""
    earlier = {"earlier": {"rule": "pbr", "recovery_factor": 0.3}} if in_grid else {}
    return {"replicates": replicates, "base": base, "procedures": earlier | {rule: RULES[rule]}}


def least(*timings: tuple[Release, dict[str, Any]], turns: int = TURNS) -> list[float]:
    rounds = [[release.replicate(trials) for release, trials in timings] for _ in range(turns)]
    return list(map(min, zip(*rounds, strict=True)))


def in_units(name: str, old: Release, new: Release, trials: dict[str, Any]) -> Row:
    turns = [
        (yardstick.seconds_per_replicate(30), old.replicate(trials), new.replicate(trials))
        for _ in range(TURNS)
    ]
    unit, then, now = map(min, zip(*turns, strict=True))
    return name, f"{then / unit:.3f}", f"{now / unit:.3f}", f"{now / then:.2f}"


def replicates(old: Release, new: Release) -> Iterator[Row]:
    yield in_units("PBR in a grid", old, new, cell("PBR", in_grid=True))
    yield in_units("PBR in a grid, with 100 replicates", old, new, cell("PBR", 100, True))
    yield in_units("PBR alone", old, new, cell("PBR"))
    for rule in ("CLA", "RLA"):
        yield in_units(f"{rule} in a grid", old, new, cell(rule, 128, True))
        depleted = cell(rule, 128, True, initial_status=0.05)
        yield in_units(f"{rule} in a grid, from status 0.05", old, new, depleted)


def features(old: Release, new: Release) -> Iterator[Row]:
    """Release 1 has neither feature, so it runs the same cell without."""
    plain, real = cell("PBR"), cell("PBR", **HISTORY)
    for name, before, after in (
        ("PBR alone, with a real history and four draws", real, real | {"uncertain": FOUR_DOUBTS}),
        ("PBR alone, with two sexes", plain, cell("PBR", two_sexes=True)),
    ):
        then, now = least((old, before), (new, after))
        yield name, "", "", f"{now / then:.2f}"


def growth(old: Release, new: Release) -> Iterator[Row]:
    def dispersing(groups: int) -> dict[str, Any]:
        return cell("PBR", 48, carrying_capacity=[100_000] * groups, dispersal=0.01)

    for name, usual, tenfold in (
        ("RLA, ten times the surveys", cell("RLA", 128), cell("RLA", 32, survey_interval=1)),
        ("CLA, ten times the years", cell("CLA", 128), cell("CLA", 32, years=2000)),
        ("RLA, ten times the years", cell("RLA", 128), cell("RLA", 32, years=2000)),
        ("10 to 100 subpopulations, with dispersal", dispersing(10), dispersing(100)),
    ):
        small = least((old, usual), (new, usual), turns=3)
        large = old.replicate(tenfold), *least((new, tenfold), turns=3)
        then, now = (big / little for big, little in zip(large, small, strict=True))
        yield name, f"{then:.0f}×", f"{now:.1f}×", ""


def narrow(old: Release, new: Release) -> Iterator[Row]:
    name = "PBR alone, compiled for AVX2"
    if platform.machine().lower() not in ("x86_64", "amd64"):
        yield name, "needs an x86 processor", "", ""
        return
    with (
        contextlib.closing(Release(old.tree, old.cache / "avx2", **AVX2)) as old,
        contextlib.closing(Release(new.tree, new.cache / "avx2", **AVX2)) as new,
    ):
        yield in_units(name, old, new, cell("PBR"))


def compiling(old: Release, new: Release) -> Iterator[Row]:
    def extra(release: Release) -> float:
        with tempfile.TemporaryDirectory() as cache:
            cold, warm = (release.run("porpoise-tunings", NUMBA_CACHE_DIR=cache) for _ in range(2))
        return cold - warm

    then, now = extra(old), extra(new)
    yield "Compiling, on the first run", f"{then:.1f} s", f"{now:.1f} s", f"{now / then:.2f}"


def grid(old: Release, new: Release) -> Iterator[Row]:
    least((old, cell("CLA", 8)), (new, cell("CLA", 8)), turns=1)  # compiles
    then, now = old.run("porpoise-robustness"), new.run("porpoise-robustness")
    yield "`porpoise-robustness`", f"{then:.0f} s", f"{now:.0f} s", f"{now / then:.2f}"


def main(asked: list[str]) -> None:
    archive = subprocess.run(["git", "archive", RELEASE_1], cwd=HERE.parent, capture_output=True)
    if archive.returncode:
        sys.exit(f"Release 1 is commit {RELEASE_1}, which this needs a full git clone to find.")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        cache = Path(os.environ.get("NUMBA_CACHE_DIR", folder))
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder / "release-1", filter="data")
        with (
            contextlib.closing(Release(folder / "release-1", cache / "old")) as old,
            contextlib.closing(Release(HERE.parent, cache / "new")) as new,
        ):
            parts = grid, replicates, narrow, growth, compiling, features
            chosen = (part for part in parts if part.__name__ in asked or not asked)
            heading = [("", "Release 1", "Now", "Now ÷ release 1"), ("---",) * 4]
            for row in itertools.chain(heading, *(part(old, new) for part in chosen)):
                print(f"| {' | '.join(row)} |", flush=True)
    print()


if __name__ == "__main__":
    main(sys.argv[1:])
