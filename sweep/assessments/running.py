"""Fit the scenarios that a folder lacks."""

import contextlib
import importlib.util
import math
from collections.abc import Generator, Mapping, Sequence
from typing import Any

import pandas as pd
import pyarrow as pa

from cluster.engine import Done, Engine, Lost, Work
from sweep.assessments.results import Assessment, read_fit
from sweep.assessments.tables import comparison, tables_of
from sweep.assessments.worker import FitPiece, fit, keep_compiled_code, pieces_of
from sweep.engine import check_engine_options, engine_for
from sweep.store.folder import Folder, Location
from sweep.store.lock import exclusive
from sweep.store.trial_folder import withdraw_outdated_report, write_failures
from sweep.views.text.progress import notice, progress_bar
from trials.assessments import stored
from trials.assessments.loading import (
    FitScenario,
    how_read,
    load_scenarios,
    stored_scenarios,
)
from trials.errors import DamagedFile, InputError, shell_word
from trials.reading.document import DocumentSource

_ON_NODES = ("jax", "jaxlib", "numpyro")
_TABLES = ("summary", "draws", "decisions", "comparison", "diagnostics")  # the last marks them done


def assess(
    file: DocumentSource,
    out: Location,
    *,
    scenarios: str | Sequence[str] = (),
    columns: Mapping[str, Any] | None = None,
    workers: int | None = None,
    address: str | None = None,
    in_process: bool = False,
    timeout: float | None = None,
    progress: bool = True,
) -> Assessment:
    """Fit a population model to data. Fits that the folder already holds are not made again.

    Parameters
    ----------
    file : str, path or dict
        An assessment file, a name from `sweep.examples()`, or a dict with a file's keys, in which
        a table may be a DataFrame.
    out : str or path
        The result folder, as a path or a URI.
    scenarios : str or list of str, optional
        The scenarios to fit. By default all are fitted.
    columns : dict, optional
        Which heading of the tables is which column, as in `{"natural": "stranded"}`.
    workers : int, optional
        The number of worker processes. By default there is one for each core.
    address : str, optional
        A Ray cluster to join, as `HOST:PORT` or `auto`.
    in_process : bool, default False
        Work in this process, without Ray.
    timeout : float, optional
        Seconds after which a fit is recorded as failed.
    progress : bool, default True
        Show progress on standard error.

    Returns
    -------
    Assessment
        The estimates, diagnostics and projections. Read its `warnings` before using them.

    Examples
    --------
    >>> fits = sweep.assess("porpoise-assessment", "runs/fit", scenarios="scenario-1")
    >>> fits.decisions
    """
    check_installed()
    only = [scenarios] if isinstance(scenarios, str) else scenarios
    chosen = load_scenarios(file, only, columns)
    return _complete(chosen, Folder(out), workers, address, in_process, timeout, progress)


def rerun(folder: Folder, **options: Any) -> Assessment:
    check_installed()
    return _complete(stored_scenarios(Assessment(folder).manifest), folder, **options)


def check_installed() -> None:
    if not all(map(importlib.util.find_spec, ("jax", "numpyro", "arviz"))):
        raise InputError(
            "Assessments need NumPyro and ArviZ. "
            f"In the project's folder, run: pip install {shell_word('.[assess]')}\n"
            "If you installed a wheel, put the wheel's file name in place of the dot."
        )


def _complete(
    scenarios: list[FitScenario],
    folder: Folder,
    workers: int | None,
    address: str | None,
    in_process: bool,
    timeout: float | None,
    progress: bool,
) -> Assessment:
    check_engine_options(workers, address, in_process, timeout)
    with exclusive(folder, stored.KIND):
        content = {
            "seed": scenarios[0].settings.seed,
            "settings": scenarios[0].settings.model_dump(mode="json"),
            "scenarios": [each.to_json() for each in scenarios],
            "read": how_read(scenarios),
        }
        withdraw_outdated_report(folder, content)
        folder.write_manifest(stored.KIND, content, "jax", "numpyro", "arviz")
        missing = [_missing(folder, each) for each in scenarios]
        causes: dict[str, str] = {}
        finished = {
            at: tables_of(read_fit(folder, e)) for at, e in enumerate(scenarios) if not missing[at]
        }
        _write_tables(folder, finished)
        write_failures(folder, causes)
        if not any(missing):
            return Assessment(folder)
        notice("Fitting. Each new model is compiled first, which can take a minute.", progress)
        with (
            engine_for(workers, address, in_process, *_ON_NODES) as engine,
            progress_bar(sum(map(len, missing)), "chains and modes", progress) as advance,
            contextlib.closing(_outcomes(engine, scenarios, missing, timeout)) as outcomes,
        ):
            for (at, name), result in outcomes:
                advance(1)
                if isinstance(result, str):
                    causes[scenarios[at].key] = result
                    write_failures(folder, causes)
                    continue
                folder.write_bytes(stored.piece_file(scenarios[at].key, name), result)
                missing[at].remove(name)
                if not missing[at]:
                    finished[at] = tables_of(read_fit(folder, scenarios[at]))
                    _write_tables(folder, finished)
        return Assessment(folder)


def _missing(folder: Folder, scenario: FitScenario) -> list[str]:
    missing = []
    for piece in pieces_of(scenario):
        try:
            table = folder.read_table(stored.piece_file(scenario.key, piece))
        except (FileNotFoundError, DamagedFile):
            missing.append(piece)
            continue
        # A lone mode from release 1 lacks what shows whether the data determine it.
        if scenario.options.method == "mode" and "on_bound" not in stored.piece_content(table)[2]:
            missing.append(piece)
    return missing


def _outcomes(
    engine: Engine, scenarios: list[FitScenario], missing: list[list[str]], timeout: float | None
) -> Generator[tuple[FitPiece, bytes | str], None, None]:
    """Each piece with its file, or with the cause of its failure.

    A worker compiles a model before its first piece of it. So a scenario's pieces share a task,
    unless that would leave workers idle. A lone mode is too quick to count.
    """
    shares = math.ceil(engine.slots / max(sum(len(names) > 1 for names in missing), 1))
    batches = [
        [FitPiece(at, name) for name in names[share::shares]]
        for at, names in enumerate(missing)
        for share in range(min(shares, len(names)))
    ]
    work = Work(fit, prepare=(keep_compiled_code,), shared=scenarios)
    for outcome in engine.run(work, batches, timeout):
        if isinstance(outcome, Done):
            yield from zip(outcome.items, outcome.result, strict=True)
        elif isinstance(outcome, Lost):
            yield outcome.item, outcome.cause


def _write_tables(folder: Folder, finished: dict[int, dict[str, pd.DataFrame]]) -> None:
    if not finished:
        for name in reversed(_TABLES):
            folder.delete(f"{name}.parquet")
        return
    fits = [finished[at] for at in sorted(finished)]
    tables = {name: pd.concat([each[name] for each in fits], ignore_index=True) for name in fits[0]}
    tables["comparison"] = comparison(tables["diagnostics"])
    for name in _TABLES:
        folder.write_table(
            f"{name}.parquet", pa.Table.from_pandas(tables[name], preserve_index=False)
        )
