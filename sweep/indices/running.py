"""Fit the candidates that a folder lacks, and then work out the index."""

import contextlib
import time
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from cluster.engine import Done, Engine, Lost, Work
from sims.arrays import Floats, Ints
from sims.index.terms import MODEL_VERSION, rough_seconds
from sweep.engine import check_engine_options, engines_for
from sweep.indices.results import Index
from sweep.indices.saved import SavedCandidates
from sweep.indices.tables import TABLES, tables_of
from sweep.indices.worker import CandidateFit, fit_candidate
from sweep.runs.batches import BATCH_SECONDS, SHARES_OF_THE_REST, TASKS_A_SECOND
from sweep.store.folder import Folder, Location
from sweep.store.lock import exclusive
from sweep.store.trial_folder import withdraw_outdated_report
from sweep.views.text.progress import notice, progress_bar
from trials.errors import DamagedFile, InputError
from trials.indices import stored
from trials.indices.loading import IndexSearch, load_search
from trials.reading.document import DocumentSource

_SAVING_SECONDS = 2.0  # or a fiftieth of the time so far, if that is longer


def index(
    file: DocumentSource,
    out: Location,
    *,
    columns: Mapping[str, Any] | None = None,
    workers: int | None = None,
    address: str | None = None,
    in_process: bool = False,
    timeout: float | None = None,
    progress: bool = True,
) -> Index:
    """Make a standardised yearly index of abundance from effort and sightings.

    Every candidate negative-binomial model is fitted, and those within 2 AIC of the best are
    averaged (Winship 2009, chapter 2). Candidates that the folder holds are not fitted again.

    Parameters
    ----------
    file : str, path or dict
        An index file, a name from `sweep.examples()`, or a dict with a file's keys, in which
        `sightings` may be a DataFrame.
    out : str or path
        The result folder, as a path or a URI.
    columns : dict, optional
        The heading of any column whose name in the index file is not its heading.
    workers : int, optional
        The number of worker processes. By default there is one for each core.
    address : str, optional
        A Ray cluster to join, as `HOST:PORT` or `auto`.
    in_process : bool, default False
        Work in this process, without Ray.
    timeout : float, optional
        Seconds after which a candidate is recorded as failed.
    progress : bool, default True
        Show progress on standard error.

    Returns
    -------
    Index
        The index, its trend and the models. Read its `warnings` before using them.

    Examples
    --------
    >>> found = sweep.index("simulated-index", "runs/simulated-index")
    >>> found.trend[["trend", "lower", "upper"]]
    """
    search = load_search(file, columns)
    return _complete(search, Folder(out), workers, address, in_process, timeout, progress)


def rerun(folder: Folder, **options: Any) -> Index:
    manifest = Index(folder).manifest
    again = "Run `sweep index` on its file again."
    if manifest["model_version"] != MODEL_VERSION:
        raise InputError(f"{folder} was fitted by another version of the model. {again}")
    try:
        table = folder.read_table(_sightings_file(manifest)).to_pandas()
    except (FileNotFoundError, DamagedFile):
        raise InputError(f"{folder}: its copy of the sightings is damaged. {again}") from None
    return _complete(IndexSearch.of(manifest, table), folder, **options)


def _sightings_file(manifest: dict[str, Any]) -> str:
    return f"{stored.fits_folder(manifest['key'])}/sightings.parquet"


def _complete(
    search: IndexSearch,
    folder: Folder,
    workers: int | None,
    address: str | None,
    in_process: bool,
    timeout: float | None,
    progress: bool,
) -> Index:
    check_engine_options(workers, address, in_process, timeout)
    with exclusive(folder, stored.KIND):
        withdraw_outdated_report(folder, search.manifest)
        for name in reversed(TABLES):
            folder.delete(f"{name}.parquet")
        folder.write_manifest(stored.KIND, search.manifest)
        folder.write_table(_sightings_file(search.manifest), pa.Table.from_pandas(search.table))
        saved = SavedCandidates(folder, search.manifest)
        for file in saved.damaged:
            notice(f"{folder}: {file} is damaged, so its candidates are fitted again.", progress)
            folder.delete(file)
        saved.crashed.clear()
        saved.save([])
        if len(missing := saved.missing()):
            costs = [rough_seconds(each.data, search.terms) for each in search.series]
            seconds = np.array(costs)[missing // saved.in_a_series]
            with engines_for(
                None, workers, address, in_process, timeout, "threadpoolctl"
            ) as choose:
                engine = choose(seconds.sum())
                _fit(search, saved, engine, _batches(engine, missing, seconds), timeout, progress)
        for name, table in tables_of(search, saved).items():
            folder.write_table(f"{name}.parquet", pa.Table.from_pandas(table, preserve_index=False))
        return Index(folder)


def _batches(engine: Engine, numbers: Ints, seconds: Floats) -> Iterator[list[int]]:
    """Of about a second each, and shorter near the end, so that the workers finish together."""
    ends, first = np.cumsum(seconds), 0
    while first < len(numbers):
        begun, slots = ends[first] - seconds[first], engine.slots
        share = (ends[-1] - begun) / (SHARES_OF_THE_REST * slots)
        length = min(share, max(BATCH_SECONDS, slots / TASKS_A_SECOND))
        stop = max(int(np.searchsorted(ends, begun + length)), first + 1)
        yield numbers[first:stop].tolist()
        first = stop


def _fit(
    search: IndexSearch,
    saved: SavedCandidates,
    engine: Engine,
    batches: Iterator[list[int]],
    timeout: float | None,
    progress: bool,
) -> None:
    work = Work(fit_candidate, shared=(search.terms, [each.data for each in search.series]))
    unsaved: list[CandidateFit] = []
    started = latest = time.monotonic()
    try:
        with progress_bar(len(saved.missing()), "candidates", progress) as advance:
            for outcome in engine.run(work, batches, timeout):
                if isinstance(outcome, Done):
                    unsaved += outcome.result
                    advance(len(outcome.items))
                elif isinstance(outcome, Lost):
                    saved.crashed[outcome.item] = outcome.cause
                    advance(1)
                if (now := time.monotonic()) - latest > max(_SAVING_SECONDS, (now - started) / 50):
                    saved.save(unsaved)
                    unsaved, latest = [], now
    except BaseException:
        with contextlib.suppress(OSError):
            saved.save(unsaved)
        raise
    saved.save(unsaved)
