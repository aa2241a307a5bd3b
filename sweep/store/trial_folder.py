"""The files of a folder of trial results that are not parts: trials, failures and summary."""

import collections
import contextlib
import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sweep.store.cell_table import CELLS, CellTable, Note
from sweep.store.comparison import COMPARISON
from sweep.store.folder import MANIFEST, Folder
from sweep.store.ledger import Ledger, Wanted
from sweep.store.parts import METRICS
from sweep.store.verdicts import verdicts
from trials.errors import Conflict, DamagedFile, InputError
from trials.study.bundle import pack_study, unpack_study
from trials.study.cells import Cells
from trials.study.identity import MODEL_VERSION, digest, identified, science
from trials.study.study import Study
from trials.world.cautions import FEW_ANIMALS

KIND = "trials"
SUMMARY = "summary.parquet"
FAILURES = "failures.parquet"
INPUTS = "inputs"
PAGES = ("report.html", "brief.html")
_LEAVE_CELLS_ALONE = (
    *("replicates", "precision", "trajectories", "objective", "metrics"),
    *("name", "folder", "read"),
)
_MOST_COMPARED = 100_000  # cells whose identities are worked out afresh when a folder is opened


def save_study(
    folder: Folder,
    study: Study,
    assumptions: dict[str, Any],
    note: Note,
    advance: Callable[[float], None],
    thorough: bool,
) -> tuple[CellTable, Wanted]:
    """Make these the folder's trials, and list their cells unless it has that list already."""
    trials, files = pack_study(study)
    deciding = {key: value for key, value in trials.items() if key not in _LEAVE_CELLS_ALONE}
    stamp = digest([science(), json.dumps(deciding)])  # their order counts too
    manifest = {
        "seed": study.seed,
        "model_version": MODEL_VERSION,
        "science": science(),
        "cells": Cells(study).count,
        "cells_stamp": stamp,
        "trials": trials,
        "read": study.inputs.read,
        "assumptions": assumptions,
    }
    if not folder.exists(MANIFEST):
        folder.write_manifest(KIND, manifest)  # first of all, it marks the folder as ours
    for name, content in files.items():
        folder.write_bytes(f"{INPUTS}/{name}", content)
    stored = _stored_cells(folder, stamp, thorough)
    cells = stored or CellTable.of(study, stamp, note, advance)
    if folder.read_manifest().get("trials") != trials:
        folder.delete(SUMMARY)
        withdraw_conclusions(folder)
    folder.write_manifest(KIND, manifest)
    if not stored:
        folder.write_bytes(CELLS, cells.content)
    return cells, Wanted.by(trials)


def withdraw_conclusions(folder: Folder) -> None:
    """Before the results change, so that even a killed run leaves no advice that they outdate."""
    for name in (*PAGES, COMPARISON):
        folder.delete(name)


def withdraw_outdated_report(folder: Folder, content: dict[str, Any]) -> None:
    """Of an assessment or an index, before `content` takes the place of another manifest's."""
    earlier = folder.read_manifest() if folder.exists(MANIFEST) else {}
    if earlier | json.loads(json.dumps(content)) != earlier:
        folder.delete(PAGES[0])


def stored_study(folder: Folder, manifest: dict[str, Any]) -> Study:
    try:
        return unpack_study(manifest["trials"], lambda name: folder.read_bytes(f"{INPUTS}/{name}"))
    except InputError as error:
        raise InputError(f"{folder}: {error}") from None
    except (KeyError, TypeError, ValueError, AttributeError):
        raise damaged_manifest(folder) from None


def damaged_manifest(folder: Folder) -> InputError:
    return InputError(
        f"{folder}: {MANIFEST} has lost part of its trials. "
        "Use `sweep run` with the trial file: finished cells are kept."
    )


def read_cells(folder: Folder, manifest: dict[str, Any]) -> CellTable:
    """The manifest's cells: from their list, or afresh if a run has not yet written that."""
    stamp = manifest["cells_stamp"]
    return _stored_cells(folder, stamp) or CellTable.of(stored_study(folder, manifest), stamp)


def _stored_cells(folder: Folder, stamp: str, thorough: bool = False) -> CellTable | None:
    try:
        content = folder.read_bytes(CELLS)
    except FileNotFoundError:
        return None
    try:
        cells = CellTable(content)
        collections.deque(cells.chunks() if thorough else (), maxlen=0)
    except (pa.ArrowException, OSError):
        return None
    return cells if cells.stamp == stamp else None


def warnings(
    folder: Folder, manifest: dict[str, Any], cells: CellTable, ledger: Ledger
) -> list[str]:
    """What is doubtful in the trials, and what is damaged, outdated or missing in the folder."""
    found = [
        f"{file} is damaged, so its cells count as pending. `sweep rerun` repairs it."
        for file in ledger.damaged
    ]
    if manifest.get("science") != science() and (which := _corrected(folder, manifest, cells)):
        found.append(
            f"{which} saved before a correction to the model, a rule or a species. They are shown "
            'as they were saved. `sweep rerun` runs them again: see "Upgrading" in the manual.'
        )
    if lacking := ledger.lacking.sum():
        found.append(
            f"{lacking:,} of its cells were saved without some metrics, which are empty. "
            "`sweep rerun` fills them in."
        )
    doubts = manifest.get("assumptions", {}).get("warnings", [])
    too_few = [] if any("has one sex" in each for each in doubts) else _too_few(cells, ledger)
    untuned = (manifest["trials"].get("comparison") or {}).get("warnings", [])
    return [*untuned, *doubts, *too_few, *(f"{folder}: {each}" for each in found)]


def _too_few(cells: CellTable, ledger: Ledger) -> list[str]:
    done = np.flatnonzero(ledger.found >= 0)
    small = ledger.whole(np.unique(ledger.found[done[~cells.has_two_sexes()[done]]]))
    if not (ledger.column("lowest_abundance_q05")[small] < FEW_ANIMALS).any():
        return []
    return [
        f"The population can fall below {FEW_ANIMALS} animals, and the model does not tell "
        "females from males. That understates the risk of extinction, tenfold at ten animals. "
        "Set two_sexes: true."
    ]


def _corrected(folder: Folder, manifest: dict[str, Any], cells: CellTable) -> str:
    with contextlib.suppress(InputError, Conflict):
        if len(cells.ids) <= _MOST_COMPARED:
            now = zip(
                identified(stored_study(folder, manifest)), cells.ids.to_pylist(), strict=True
            )
            changed = sum(identity != saved for (identity, _, _), saved in now)
            return f"{changed:,} of its cells were" if changed else ""
    return "some of its cells may have been"


def read_failures(folder: Folder) -> dict[str, str]:
    """Why each cell failed when it was last tried, by its identity."""
    try:
        table = folder.read_table(FAILURES)
    except (FileNotFoundError, DamagedFile):
        return {}
    return dict(zip(table["cell"].to_pylist(), table["cause"].to_pylist(), strict=True))


def write_failures(folder: Folder, failures: dict[str, str]) -> None:
    if failures:
        folder.write_table(FAILURES, pa.table({"cell": [*failures], "cause": [*failures.values()]}))
    else:
        folder.delete(FAILURES)


def summary_chunks(cells: CellTable, ledger: Ledger, wanted: Wanted) -> Iterator[pa.Table]:
    """The finished cells' rows, in the order of the trials."""
    all_shares = ledger.shares
    for numbers, table in cells.chunks():
        found = ledger.found[numbers]
        table = table.filter(found >= 0)
        records = found[found >= 0] + table["subpopulation"].to_numpy()
        metrics = ledger.read(METRICS, records)
        columns = {name: metrics[name] for name in ("replicates", *wanted.extras.cell_columns)}
        shares, effective = all_shares[records], ledger.column("effective")[records]
        columns |= verdicts(shares, effective, wanted.objective.probability)
        for name, values in columns.items():
            table = table.append_column(
                name, [values] if isinstance(values, np.ndarray) else values
            )
        yield table


def write_summary(folder: Folder, cells: CellTable, ledger: Ledger, wanted: Wanted) -> None:
    chunks = summary_chunks(cells, ledger, wanted)
    first = next(chunks)
    with (
        folder.writing(SUMMARY) as stream,
        pq.ParquetWriter(stream, first.schema, write_page_checksum=True) as writer,
    ):
        writer.write_table(first)
        for chunk in filter(None, chunks):
            writer.write_table(chunk)
