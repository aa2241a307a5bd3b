"""Run the cells that a folder lacks."""

import contextlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from cluster.engine import Engine
from sims.arrays import Ints
from sweep.engine import check_engine_options, engines_for
from sweep.results import Results, write_pages
from sweep.runs.batches import Workload, execute
from sweep.runs.cost import replicate_seconds
from sweep.runs.encoding import encoding_on_workers
from sweep.runs.plan import Estimate, announce, estimate
from sweep.runs.recorder import Recorder
from sweep.runs.worker import work_on
from sweep.store import trial_folder
from sweep.store.cell_table import CellTable
from sweep.store.comparison import COMPARISON, comparison_table
from sweep.store.folder import MANIFEST, Folder, Location
from sweep.store.ledger import Ledger
from sweep.store.lock import exclusive
from sweep.views.text.progress import notice, progress_bar
from sweep.views.text.terminal import as_opening
from trials.study.assumptions import assumptions
from trials.study.cells import Cells
from trials.study.load import TrialsSource, load_study
from trials.study.study import Study

_QUICK_SUMMARY_CELLS = 100_000  # beyond this, an interrupted run stops without writing a summary


def run(
    trials: TrialsSource,
    out: Location,
    *,
    replicates: int | None = None,
    precision: float | None = None,
    trajectories: bool | None = None,
    workers: int | None = None,
    address: str | None = None,
    in_process: bool = False,
    timeout: float | None = None,
    progress: bool = True,
    columns: Mapping[str, Any] | None = None,
    **parameters: Any,
) -> Results:
    """Run the cells of some trials that a folder lacks, and return all its results.

    A cell that raises an error, crashes or runs out of time is listed in the results' `failures`,
    and the others finish.

    Parameters
    ----------
    trials : str, path, Trials or dict
        A trial file, a shipped name, or the same keys in Python.
    out : str or path
        The result folder, as a path or a URI.
    replicates : int, optional
        Simulations of each cell, in place of the file's number.
    precision : float, optional
        Give cells whose verdict is in doubt more replicates, down to this standard error.
    trajectories : bool, optional
        Whether to keep each cell's yearly quantiles, in place of the file's choice.
    workers : int, optional
        The number of worker processes. By default there is one for each core, and a small job
        of built-in rules runs in this process.
    address : str, optional
        A Ray cluster to join, as `HOST:PORT` or `auto`.
    in_process : bool, default False
        Work in this process, without Ray.
    timeout : float, optional
        Seconds after which a cell is recorded as failed.
    progress : bool, default True
        Show progress on standard error.
    columns : dict, optional
        Which heading of the tables is which column, as in `{"estimate": "N_hat"}`.
    **parameters
        `seed`, or any parameter, as in `survey_cv=0.3`. Each sets the baseline, and replaces a
        grid axis of that name.

    Returns
    -------
    Results
        All that the folder now holds.

    Examples
    --------
    >>> results = sweep.run("porpoise-tunings", "runs/demo", survey_cv=0.3)
    >>> results.summary.query("not objective_met")
    """
    overrides = {"replicates": replicates, "precision": precision, "trajectories": trajectories}
    return run_study(
        load_study(trials, parameters | overrides | {"columns": columns}),
        Folder(out),
        workers=workers,
        address=address,
        in_process=in_process,
        timeout=timeout,
        progress=progress,
    )


def run_study(
    study: Study,
    folder: Folder,
    *,
    workers: int | None = None,
    address: str | None = None,
    in_process: bool = False,
    timeout: float | None = None,
    progress: bool = True,
    thorough: bool = False,
) -> Results:
    """With `thorough`, every file is read through, and what is damaged or outdated is remade."""
    check_engine_options(workers, address, in_process, timeout)
    assumed = assumptions(study)
    notice(as_opening(assumed), progress)

    def weigh(share: float) -> None:
        cost = Estimate._make(share * each for each in estimate(study))
        announce(cost, folder, 1 if in_process else workers, address, progress)

    folder.check_writable(trial_folder.KIND)
    if is_new := not folder.exists(MANIFEST):
        weigh(1)
    engines = engines_for(study, workers, address, in_process, timeout)
    with exclusive(folder, trial_folder.KIND), engines as engine:
        if is_new:
            engine(0)  # if Ray is sure to be needed, it can start while the cells are listed
        pages = [name for name in trial_folder.PAGES if folder.exists(name)]
        results = fill_folder(
            study, assumed, folder, engine, timeout, progress, thorough, None if is_new else weigh
        )
        if not all(map(folder.exists, pages)):
            notice("Drawing the report and the brief again, for the new results.", progress)
            with contextlib.suppress(ModuleNotFoundError):  # a cluster's head may not draw
                write_pages(folder, results._report())
    return results


def fill_folder(
    study: Study,
    assumed: dict[str, Any],
    folder: Folder,
    engine: Callable[[float], Engine],
    timeout: float | None,
    progress: bool,
    thorough: bool = False,
    weigh: Callable[[float], None] | None = None,
) -> Results:
    """For a folder that is already held. `weigh` is first told what share of the cells must run."""
    with progress_bar(Cells(study).count, "cells listed", progress) as advance:
        cells, wanted = trial_folder.save_study(
            folder, study, assumed, replicate_seconds, advance, thorough
        )
    recorder = Recorder(folder, cells, wanted, trial_folder.read_failures(folder))
    try:
        ledger = _fill(study, recorder, engine, timeout, progress, thorough, weigh)
    except BaseException:
        with contextlib.suppress(OSError):
            recorder.save()
            if len(cells.ids) <= _QUICK_SUMMARY_CELLS:
                recorder.summarise()
        raise
    failed = cells.ids.take(np.array(sorted(recorder.failed_now), dtype=np.int64)).to_pylist()
    trial_folder.write_failures(folder, {cell: recorder.failures[cell] for cell in failed})
    trial_folder.write_summary(folder, cells, ledger, wanted)
    results = Results(folder, cells, ledger)
    if study.comparison:
        table = comparison_table(study, study.comparison, results.summary, ledger.found >= 0)
        folder.write_table(COMPARISON, table)
    return results


def _fill(
    study: Study,
    recorder: Recorder,
    engine: Callable[[float], Engine],
    timeout: float | None,
    progress: bool,
    thorough: bool,
    weigh: Callable[[float], None] | None,
) -> Ledger:
    """One round runs what is missing; with a precision, later ones add to the cells in doubt."""
    folder, cells = recorder.folder, recorder.cells
    work = encoding_on_workers(work_on(study), folder, recorder.wanted)
    tried = np.zeros(len(cells.ids), dtype=np.int64)  # with how many replicates
    recount = thorough
    while True:
        ledger = Ledger(folder, cells.ids, recorder.wanted, thorough)
        thorough = False
        for file in ledger.damaged:
            notice(f"{folder}: {file} is damaged, so its cells run again.", progress)
        if ledger.tidy() or ledger.damaged:
            ledger = Ledger(folder, cells.ids, recorder.wanted)
        needed = (ledger.found < 0) | ledger.lacking | (ledger.outdated & recount)
        missing = _distinct(cells, np.flatnonzero(needed))
        missing = missing[tried[missing] < ledger.replicates[missing]]
        if not len(missing):
            return ledger
        if weigh and not tried.any():
            weigh(len(missing) / len(cells.ids))
        trial_folder.withdraw_conclusions(folder)
        unit = "cells given more replicates" if tried.any() else "cells"
        tried[missing] = ledger.replicates[missing]
        workload = Workload.of(cells, missing, tried[missing])
        del ledger
        with progress_bar(len(missing), unit, progress) as advance:
            chosen = engine(workload.seconds().sum())
            outcomes = execute(
                chosen, work, workload, timeout=timeout, advance=advance, keep=recorder.add
            )
            with contextlib.closing(outcomes):
                for outcome in outcomes:
                    recorder.add(outcome)
        recorder.save()


def _distinct(cells: CellTable, numbers: Ints) -> Ints:
    """Cells that differ only in their labels are run once."""
    ids: pa.Array = cells.ids.take(numbers)
    return numbers[pc.index_in(ids, ids).to_numpy() == np.arange(len(numbers))]
