"""Open, complete and report on a result folder, of trials, an assessment or an index."""

import os
from typing import TYPE_CHECKING, Any

from sweep.results import Results, write_pages
from sweep.store import trial_folder
from sweep.store.folder import Folder, Location
from trials.indices import stored as index_folder
from trials.study.bundle import with_current_rules

if TYPE_CHECKING:
    from sweep.assessments.results import Assessment
    from sweep.indices.results import Index


def load(out: Location) -> "Results | Assessment | Index":
    """Open a result folder, even while a run writes to it. No code in the folder is run.

    Parameters
    ----------
    out : str or path
        The result folder, as a path or a URI.

    Returns
    -------
    Results, Assessment or Index
        Whichever the folder holds.

    Examples
    --------
    >>> sweep.load("runs/demo").summary
    """
    folder = Folder(out)
    kind = folder.read_manifest().get("kind")
    if kind == trial_folder.KIND:
        return Results(folder)
    if kind == index_folder.KIND:
        from sweep.indices.results import Index

        return Index(folder)
    from sweep.assessments.results import Assessment

    return Assessment(folder)


def rerun(
    out: Location,
    *,
    workers: int | None = None,
    address: str | None = None,
    in_process: bool = False,
    timeout: float | None = None,
    progress: bool = True,
) -> "Results | Assessment | Index":
    """Run a folder's failed and pending cells, and those in damaged files.

    A rule of your own is read from its file again if that exists; otherwise the folder's copy runs.
    If the results of trials change, any report and brief in the folder are drawn again.

    Parameters
    ----------
    out : str or path
        The result folder, as a path or a URI.
    workers : int, optional
        The number of worker processes. By default there is one for each core.
    address : str, optional
        A Ray cluster to join, as `HOST:PORT` or `auto`.
    in_process : bool, default False
        Work in this process, without Ray.
    timeout : float, optional
        Seconds after which a cell is recorded as failed.
    progress : bool, default True
        Show progress on standard error.

    Returns
    -------
    Results, Assessment or Index
        All that the folder now holds.

    Examples
    --------
    >>> sweep.rerun("runs/demo").status
    """
    folder = Folder(out)
    manifest = folder.read_manifest()
    options: dict[str, Any] = {
        "workers": workers,
        "address": address,
        "in_process": in_process,
        "timeout": timeout,
        "progress": progress,
    }
    if manifest.get("kind") == index_folder.KIND:
        from sweep.indices.running import rerun as rerun_index

        return rerun_index(folder, **options)
    if manifest.get("kind") != trial_folder.KIND:
        from sweep.assessments import running

        return running.rerun(folder, **options)
    from sweep.runs.run import run_study

    study = with_current_rules(trial_folder.stored_study(folder, manifest))
    return run_study(study, folder, thorough=True, **options)


def report(out: "Location | Results | Assessment | Index") -> str:
    """Write `report.html` and its figures into a result folder, and for trials `brief.html`.

    Parameters
    ----------
    out : str, path, Results, Assessment or Index
        The result folder, or the results that were read from it.

    Returns
    -------
    str
        The report's path or URI.

    Examples
    --------
    >>> sweep.report("runs/demo")
    """
    from sweep.views.pages.page import PAGE

    results = load(out) if isinstance(out, str | os.PathLike) else out
    folder = results._folder
    write_pages(folder, results._report())
    return folder.path(PAGE) if folder.is_local else f"{str(folder).rstrip('/')}/{PAGE}"
