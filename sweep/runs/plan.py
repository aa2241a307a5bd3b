"""What a run would assume and cost, without running it."""

import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from cluster.engine import cores
from sims.metrics import YEAR_COLUMNS, Extras
from sweep.engine import check_engine_options
from sweep.runs.cost import CELL_SECONDS, replicate_seconds
from sweep.runs.index_plan import is_index_file, plan_index
from sweep.store.folder import Folder
from sweep.views.text.progress import notice
from sweep.views.text.terminal import wrapped
from sweep.views.wording import count, duration, size_on_disk
from trials.errors import InputError
from trials.study.assumptions import assumptions
from trials.study.cells import Cells
from trials.study.load import TrialsSource, load_study
from trials.study.study import Study
from trials.world.defaults import complete

_CELLS_SAMPLED = 500
_STARTUP_SECONDS = 4
_LONG_SECONDS = 20  # a run that takes longer first prints its estimate
# Bytes on disk, for each subpopulation.
_CELL_BYTES, _REPLICATE_BYTES, _YEAR_BYTES = 600, 8.2, 4.2  # the last two for each column
_FOLDER_BYTES = 60_000


class Estimate(NamedTuple):
    core_seconds: float
    bytes: float

    def seconds(self, workers: int | None) -> float:
        return _STARTUP_SECONDS + self.core_seconds / (workers or cores())


def plan(
    trials: TrialsSource,
    *,
    workers: int | None = None,
    columns: Mapping[str, Any] | None = None,
    **changes: Any,
) -> dict[str, Any]:
    """Check some trials, and estimate what they would cost to run.

    Parameters
    ----------
    trials : str, path, Trials or dict
        A trial file, a shipped name, or the same keys in Python. An index file serves too.
    workers : int, optional
        The number of cores to estimate for. By default it is this machine's.
    columns : dict, optional
        Which heading of the tables is which column, as in `{"estimate": "N_hat"}`.
    **changes
        `replicates`, `trajectories`, `seed` or any parameter, as for `sweep.run`.

    Returns
    -------
    dict
        The numbers of `procedures`, `scenarios`, `cells` and `replicates`, with a rough time in
        `seconds` and size in `bytes`. Neither counts the replicates that a precision may add.
        `read` says how each table was read.
        `assumptions` says what was derived or assumed about the start, and holds any warnings.
        For an index file it has the numbers of `series`, `candidates`, `rows` and `rows_used`,
        with `left_out`, `warnings` and `read`.

    Examples
    --------
    >>> sweep.plan("porpoise-robustness", workers=8)["seconds"]
    """
    check_engine_options(workers, None, False)
    changes |= {"columns": columns}
    if is_index_file(trials):
        return plan_index(trials, workers, **{k: v for k, v in changes.items() if v is not None})
    study = load_study(trials, changes)
    cells, cost, workers = Cells(study), estimate(study), workers or cores()
    return {
        "name": study.name,
        "procedures": len(study.methods),
        "scenarios": len(study.scenarios),
        "cells": cells.count,
        "replicates": study.replicates,
        "total_replicates": cells.count * study.replicates,
        "workers": workers,
        "seconds": round(cost.seconds(workers)),
        "bytes": round(_FOLDER_BYTES + cost.bytes),
        "assumptions": assumptions(study),
        "read": study.inputs.read,
    }


def estimate(study: Study) -> Estimate:
    cells = Cells(study)
    sample = np.random.default_rng(0).choice(cells.count, min(cells.count, _CELLS_SAMPLED), False)
    costs, columns = [], len(Extras(tuple(study.metrics), tuple(study.uncertain)).replicate_columns)
    for cell in map(cells.__getitem__, sample.tolist()):
        values = complete(cell.given, study.inputs)
        size = _CELL_BYTES + _REPLICATE_BYTES * columns * study.replicates
        size += _YEAR_BYTES * len(YEAR_COLUMNS) * values["years"] * study.trajectories
        seconds = CELL_SECONDS + study.replicates * replicate_seconds(values, cell.method)
        costs.append((seconds, size * len(values["carrying_capacity"])))
    return Estimate(*(cells.count * np.mean(costs, axis=0)).tolist())


def announce(
    cost: Estimate, folder: Folder, workers: int | None, address: str | None, progress: bool
) -> None:
    """Refuse work that would not fit the disk, and say how long any long work will take."""
    if folder.is_local:
        root = Path(folder.path(""))
        free = shutil.disk_usage(next(each for each in (root, *root.parents) if each.exists())).free
        if cost.bytes > free:
            raise InputError(
                f"{folder}: these results would take about {size_on_disk(cost.bytes)}, and the "
                f"disk has {size_on_disk(free)} free. Choose another place, or ask for fewer cells "
                "or replicates, or for --no-trajectories."
            )
    if (seconds := cost.seconds(workers)) >= _LONG_SECONDS:
        time = f"{duration(seconds)} on {count(workers or cores(), 'core')}"
        if address and not workers:
            time = f"{duration(cost.core_seconds)} of one core, shared over the cluster"
        words = f"This will take about {time}, and {size_on_disk(cost.bytes)} of disk."
        notice("\n".join(wrapped(words)), progress)
