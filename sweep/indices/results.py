"""The results of a search for an index, as pandas tables."""

import functools
from typing import TYPE_CHECKING, Any

import pandas as pd

from sims.index.terms import candidate
from sweep.indices.saved import SavedCandidates
from sweep.store.folder import MANIFEST, Folder
from sweep.views.tables import IndexTables
from sweep.views.text.formats import as_html
from sweep.views.text.index import index_view, model_text
from trials.errors import DamagedFile, InputError
from trials.indices import stored
from trials.indices.spec import IndexFile

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Index:
    """A folder with a sighting index, as it stood when `sweep.index` or `sweep.load` returned it.

    Its tables have a `series` column if the index file has `by`. They are empty until every
    candidate has been tried.

    Parameters
    ----------
    folder : Folder
        The open result folder. Use `sweep.load` rather than making an `Index` yourself.

    Examples
    --------
    >>> found = sweep.index("simulated-index", "runs/simulated-index")
    >>> found.index[["year", "estimate", "cv"]]
    """

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self.manifest: dict[str, Any] = folder.read_manifest()
        """The settings, what was read, the rows that were left out, and the versions."""
        try:
            self._terms = IndexFile.model_validate(self.manifest["settings"]).terms
            self.warnings: list[str] = list(self.manifest["warnings"])
            """What to know of the data and the fits before trusting the index."""
            self.read: dict[str, Any] = self.manifest["read"]
            """The table's sheet, the heading taken for each column, and what was left out."""
            saved = SavedCandidates(folder, self.manifest)
        except (KeyError, TypeError, ValueError, ZeroDivisionError):
            raise InputError(f"{folder}: {MANIFEST} is damaged. Use `sweep index`.") from None
        self._is_finished = folder.exists(stored.INDEX)
        self.diagnostics: pd.DataFrame = pd.DataFrame(columns=["warnings"])
        """One row a series: its best model, θ, the deviance explained and the autocorrelation."""
        try:
            self.diagnostics = folder.read_table(stored.DIAGNOSTICS).to_pandas()
            folder.read_table(stored.INDEX)  # so that damage to it is told of at once
        except FileNotFoundError:
            self._is_finished = False
        except DamagedFile as error:
            self.warnings.append(str(error))
        self.warnings += [warning for each in self.diagnostics["warnings"] for warning in each]
        self.warnings += [
            f"{folder}: {file} is damaged, so its candidates count as pending. "
            "`sweep rerun` repairs it."
            for file in saved.damaged
        ]
        self.failures: pd.DataFrame = self._failures(saved)
        """The candidates that crashed, and those of any series in which none can be chosen."""
        pending = len(set(saved.missing().tolist()) - saved.crashed.keys())
        self.status: dict[str, int] = {
            "cells": saved.count,
            "done": saved.count - pending - len(self.failures),
            "failed": len(self.failures),
            "pending": pending,
        }
        """How many candidates there are, as `cells`, and how many are done, failed and pending."""
        if not (self._is_finished or pending or len(self.failures)):
            self.warnings.append(f"{folder}: the index is not yet written. `sweep rerun` does so.")

    def _failures(self, saved: SavedCandidates) -> pd.DataFrame:
        fits = saved.fits()
        unusable = fits["aic"].isna().groupby(fits.index // saved.in_a_series).transform("sum")
        causes = fits["problem"][unusable == saved.in_a_series].to_dict()
        causes |= {n: cause for n, cause in saved.crashed.items() if n not in fits.index}
        rows = []
        for number, cause in sorted(causes.items()):
            series, own = divmod(number, saved.in_a_series)
            model = model_text(candidate(self._terms, own))
            rows.append((self.manifest["series"][series], own, model, *cause.partition("\n")[::2]))
        table = pd.DataFrame(rows, columns=["series", "candidate", "model", "cause", "traceback"])
        return table if self.manifest["settings"]["by"] else table.drop(columns="series")

    @functools.cached_property
    def index(self) -> pd.DataFrame:
        """One row a year: `estimate` and `cv`, averaged over models, and the best model's."""
        return self._table("index")

    @functools.cached_property
    def summary(self) -> pd.DataFrame:
        """The index, with its 95% interval, the raw rate, and each year's effort and count."""
        return self._table("summary")

    @functools.cached_property
    def trend(self) -> pd.DataFrame:
        """The mean yearly change as a share, such as −0.05, with its 95% interval."""
        return self._table("trend")

    @functools.cached_property
    def models(self) -> pd.DataFrame:
        """One row a candidate, best first: its terms, `aic`, `theta`, `converged` and `weight`."""
        return self._read("models") if len(self.diagnostics) else pd.DataFrame()

    @functools.cached_property
    def effects(self) -> pd.DataFrame:
        """What each factor and spline of the best model multiplies the sighting rate by."""
        return self._table("effects")

    def plot(self, kind: str = "index", series: str | None = None) -> "Figure":
        """Draw one of the report's figures.

        Parameters
        ----------
        kind : {"index", "effects", "surface", "effort", "autocorrelation"}, default "index"
            The raw and the standardised index, the best model's effects or its surface, the
            effort by year, or the autocorrelation of the residuals.
        series : str, optional
            The series to draw, if there are several. By default it is the first.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> sweep.load("runs/simulated-index").plot("effects").savefig("effects.png")
        """
        from sweep.views.figures.index import plot

        return plot(self._tables(), kind, series)

    def _report(self) -> dict[str, bytes]:
        from sweep.views.pages.index import report

        return report(self._tables())

    def _tables(self) -> IndexTables:
        return IndexTables._make(
            getattr(self, name) if hasattr(self, name) else self._table(name)
            for name in IndexTables._fields
        )

    def _table(self, name: str) -> pd.DataFrame:
        return self._read(name) if self._is_finished else pd.DataFrame()

    def _read(self, name: str) -> pd.DataFrame:
        return self._folder.read_needed(f"{name}.parquet").to_pandas()

    def _title(self) -> str:
        counts = ", ".join(
            f"{self.status[each]:,} {each}" for each in ("done", "failed", "pending")
        )
        return f"<Index of {self.manifest['settings']['name']} in {self._folder}: {counts}>"

    def __repr__(self) -> str:
        return "\n".join([self._title(), *(f"WARNING: {warning}" for warning in self.warnings)])

    def _repr_html_(self) -> str:
        return as_html(self._title(), index_view(self.summary, self.trend), self.warnings)
