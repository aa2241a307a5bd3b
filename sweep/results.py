"""The results of trials, as pandas tables."""

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from sweep.store import trial_folder
from sweep.store.cell_table import CellTable
from sweep.store.comparison import COMPARISON
from sweep.store.folder import Folder
from sweep.store.ledger import Ledger, Wanted
from sweep.store.parts import REPLICATES, TRAJECTORIES
from sweep.views.tables import TrialTables
from sweep.views.text.formats import as_html, failure_lines
from sweep.views.text.overview import performance_view
from trials.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_STATES = ("done", "failed", "pending")


class Results:
    """A folder of trial results, as it stood when `sweep.run` or `sweep.load` returned it.

    Parameters
    ----------
    folder : Folder
        The open result folder. Use `sweep.load` rather than making `Results` yourself.
    cells, ledger : optional
        The folder's list of cells and its record of what is saved, if they are already read.

    Examples
    --------
    >>> results = sweep.run("porpoise-tunings", "runs/demo")
    >>> results.summary.groupby("procedure")["objective_met"].mean()
    """

    def __init__(
        self, folder: Folder, cells: CellTable | None = None, ledger: Ledger | None = None
    ) -> None:
        self._folder = folder
        self.manifest: dict[str, Any] = folder.read_manifest()
        """The resolved trials, the seed, and the versions of the format and the packages."""
        self.read: dict[str, Any] = self.manifest.get("read", {})
        """For each table: its sheet, the heading taken for each column, and what was left out."""
        try:
            self._wanted = Wanted.by(self.manifest["trials"])
            self._cells = cells or trial_folder.read_cells(folder, self.manifest)
        except (KeyError, TypeError):
            raise trial_folder.damaged_manifest(folder) from None
        self._causes = trial_folder.read_failures(folder)
        self._ledger = ledger or Ledger(folder, self._cells.ids, self._wanted)
        failed = pc.is_in(self._cells.ids, pa.array(list(self._causes), pa.string()))
        unfinished = np.where(failed.to_numpy(zero_copy_only=False), 1, 2)
        self._states = np.where(self._ledger.found >= 0, 0, unfinished).astype(np.int8)
        self.warnings = trial_folder.warnings(folder, self.manifest, self._cells, self._ledger)
        """What to know before acting on these results, such as damaged or outdated cells."""

    @property
    def status(self) -> dict[str, int]:
        """How many cells there are, and how many are done, failed and pending."""
        counts = np.bincount(self._states, minlength=len(_STATES)).tolist()
        return {"cells": len(self._states), **dict(zip(_STATES, counts, strict=True))}

    @functools.cached_property
    def summary(self) -> "pd.DataFrame":
        """One row for each subpopulation of each finished cell: parameters and performance."""

        def read(ledger: Ledger) -> pa.Table:
            return pa.concat_tables(trial_folder.summary_chunks(self._cells, ledger, self._wanted))

        return self._frame(read)

    @functools.cached_property
    def cells(self) -> "pd.DataFrame":
        """The same rows for every cell, finished or not: parameters, and a `state`."""
        chunks = (
            table.append_column("state", pa.array(_STATES).take(self._states[numbers]))
            for numbers, table in self._cells.chunks()
        )
        return pa.concat_tables(chunks).to_pandas()

    @functools.cached_property
    def failures(self) -> "pd.DataFrame":
        """One row for each failed cell, with its `cause` and any `traceback`."""
        chunks = (
            table.select(["cell", "procedure", "scenario"]).filter(
                (self._states[numbers] == 1) & (table["subpopulation"].to_numpy() == 0)
            )
            for numbers, table in self._cells.chunks()
        )
        table = pa.concat_tables(chunks)
        causes = [self._causes[cell].partition("\n") for cell in table["cell"].to_pylist()]
        for name, part in (("cause", 0), ("traceback", 2)):
            table = table.append_column(
                name, pa.array([each[part] for each in causes], pa.string())
            )
        return table.to_pandas()

    @functools.cached_property
    def comparison(self) -> "pd.DataFrame | None":
        """One row for each procedure and design, if `sweep.compare` finished this folder."""
        try:
            return self._folder.read_table(COMPARISON).to_pandas()
        except FileNotFoundError:
            return None

    def replicates(self, cells: str | Iterable[str] | None = None) -> "pd.DataFrame":
        """Read the metrics of each replicate.

        Parameters
        ----------
        cells : str or list of str, optional
            Values of the summary's `cell` column. By default every finished cell is read.

        Returns
        -------
        pandas.DataFrame
            One row for each replicate and subpopulation of each cell.

        Examples
        --------
        >>> results = sweep.load("runs/demo")
        >>> results.replicates(results.summary.query("procedure == 'PBR1'")["cell"])
        """
        return self._rows(REPLICATES, cells)

    def trajectories(self, cells: str | Iterable[str] | None = None) -> "pd.DataFrame":
        """Read the yearly quantiles of status, limit, removals and abundance.

        Parameters
        ----------
        cells : str or list of str, optional
            Values of the summary's `cell` column. By default every finished cell is read.

        Returns
        -------
        pandas.DataFrame
            One row for each year and subpopulation of each cell, or none if they were not kept.

        Examples
        --------
        >>> results = sweep.load("runs/demo")
        >>> results.trajectories(results.summary.query("procedure == 'PBR1'")["cell"])
        """
        rows = self._rows(TRAJECTORIES, cells)
        at_level = rows["objective_level"] == np.float32(self._wanted.objective.level)
        return rows.assign(objective_share=rows["objective_share"].where(at_level))

    def plot(self, kind: str, where: Mapping[str, Any] | None = None, **options: Any) -> "Figure":
        """Draw one of the report's figures.

        Parameters
        ----------
        kind : str
            One of `heatmap`, `trajectories`, `initial-status`, `effects`, `failure-map`,
            `trade-off`, `subpopulations` and `doubts`.
        where : dict, optional
            Columns of `cells`, each with the value or the list of values to keep.
        **options
            `by` for the heatmap, `quantity` for trajectories, and `x` and `y` for the failure map.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> results = sweep.load("runs/demo")
        >>> results.plot("trajectories", {"procedure": "PBR1"}, quantity="removals")
        """
        from sweep.views.figures.trials import plot

        return plot(self._tables(), kind, where, **options)

    def _report(self) -> dict[str, bytes]:
        from sweep.views.pages.trials import report

        return report(self._tables())

    def _tables(self) -> TrialTables:
        return TrialTables._make(getattr(self, name) for name in TrialTables._fields)

    def _rows(self, table: str, cells: str | Iterable[str] | None) -> "pd.DataFrame":
        ids = self._cells.ids
        if cells is None:
            chosen = ids.unique()
        else:
            names = [cells] if isinstance(cells, str) else map(str, cells)
            chosen = pa.array(list(dict.fromkeys(names)), pa.string())
        numbers = pc.index_in(chosen, ids)
        if numbers.null_count:
            unknown = chosen.filter(numbers.is_null())[0]
            raise InputError(
                f"{self._folder} has no cell {unknown}. See the summary's `cell` column."
            )

        def read(ledger: Ledger) -> pa.Table:
            found = ledger.found[numbers.to_numpy()]
            return ledger.read(table, ledger.whole(found[found >= 0]))

        return self._frame(read)

    def _frame(self, read: Callable[[Ledger], pa.Table]) -> "pd.DataFrame":
        try:
            table = read(self._ledger)
        except FileNotFoundError:  # a later run has moved our cells, to or from the archive
            self._folder.read_manifest()
            self._ledger = Ledger(self._folder, self._cells.ids, self._wanted)
            self._ledger.found[self._states != 0] = -1
            table = read(self._ledger)
        return table.to_pandas()

    def _lines(self) -> list[str]:
        """A title, and then any warnings and the causes of any failures."""
        counts = ", ".join(f"{self.status[state]:,} {state}" for state in _STATES)
        title = f"<Results of {self.manifest['trials']['name']} in {self._folder}: {counts}>"
        causes = failure_lines(self.failures) if self.status["failed"] else []
        return [title, *(f"WARNING: {warning}" for warning in self.warnings), *causes]

    def __repr__(self) -> str:
        return "\n".join(self._lines())

    def _repr_html_(self) -> str:
        title, *notes = self._lines()
        return as_html(title, performance_view(self.manifest["trials"], self.summary), notes)


def write_pages(folder: Folder, files: dict[str, bytes]) -> None:
    """Save a report of any kind, and remove the figures that only an earlier one had."""
    from sweep.views.pages.page import FIGURES, is_our_figure

    for name, content in files.items():
        folder.write_bytes(name, content)
    for file, size in folder.sizes(FIGURES).items():
        name = f"{FIGURES}/{file}"
        is_stale = size and name not in files and file.endswith((".svg", ".png"))
        if is_stale and is_our_figure(file, folder.read_bytes(name)):
            folder.delete(name)
