"""The results of an assessment, as pandas tables."""

import functools
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from sims.arrays import Floats
from sims.assessment.problem import Quantity
from sweep.store.folder import MANIFEST, Folder
from sweep.store.trial_folder import read_failures
from sweep.views.tables import AssessmentTables, ScenarioFit
from sweep.views.text.estimates import estimates_view
from sweep.views.text.formats import as_html, failure_lines
from trials.assessments import stored
from trials.assessments.loading import FitScenario, stored_scenarios
from trials.errors import DamagedFile, InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Assessment:
    """A folder of fits, as it stood when `sweep.assess` or `sweep.load` returned it.

    Parameters
    ----------
    folder : Folder
        The open result folder. Use `sweep.load` rather than making an `Assessment` yourself.

    Examples
    --------
    >>> fits = sweep.assess("porpoise-assessment", "runs/fit", scenarios="scenario-1")
    >>> fits.summary.query("name == 'growth_rate'")[["scenario", "median", "q025", "q975"]]
    """

    def __init__(self, folder: Folder) -> None:
        self._folder = folder
        self.manifest: dict[str, Any] = folder.read_manifest()
        """The settings, each scenario's options and data, and the versions."""
        self.read: dict[str, Any] = self.manifest.get("read", {})
        """For each table: its sheet, the heading taken for each column, and what was left out."""
        try:
            self._keys = {each["name"]: each["key"] for each in self.manifest["scenarios"]}
        except (KeyError, TypeError):
            raise InputError(f"{folder}: {MANIFEST} is damaged. Use `sweep assess`.") from None
        self.warnings: list[str] = []
        """Which fits have not converged, what the data do not determine, and any damaged file."""
        try:
            checks = folder.read_table("diagnostics.parquet").to_pandas()
        except (FileNotFoundError, DamagedFile) as error:
            checks = pd.DataFrame(columns=["scenario", "key", "warning"])
            self.warnings += [str(error)] * isinstance(error, DamagedFile)
        self.diagnostics: pd.DataFrame = checks[checks["key"] == checks["scenario"].map(self._keys)]
        """One row a scenario: R-hat, effective size, divergences, and whether it converged."""
        self.warnings += filter(None, self.diagnostics["warning"])
        self.warnings += self._cautions()
        causes, done = read_failures(folder), set(self.diagnostics["scenario"])
        failed = [
            (name, *causes[key].partition("\n")[::2])
            for name, key in self._keys.items()
            if key in causes and name not in done
        ]
        self.failures = pd.DataFrame(failed, columns=["scenario", "cause", "traceback"])
        """One row for each scenario that could not be fitted."""

    @property
    def status(self) -> dict[str, int]:
        """How many scenarios there are, as `cells`, and how many are done, failed and pending."""
        cells, done, failed = len(self._keys), len(self.diagnostics), len(self.failures)
        return {"cells": cells, "done": done, "failed": failed, "pending": cells - done - failed}

    @functools.cached_property
    def summary(self) -> pd.DataFrame:
        """One row for each parameter and derived quantity of each scenario."""
        return self._table("summary")

    @functools.cached_property
    def decisions(self) -> pd.DataFrame:
        """The projections, under each multiple of the recent bycatch rate."""
        return self._table("decisions")

    @functools.cached_property
    def comparison(self) -> pd.DataFrame:
        """AIC and Bayes factors, among the scenarios that were fitted to the same data."""
        return self._table("comparison")

    def draws(self) -> pd.DataFrame:
        """Read the posterior draws of every sampled scenario.

        Returns
        -------
        pandas.DataFrame
            One row a draw, with its `scenario`, `chain` and `draw`, and one column a quantity.

        Examples
        --------
        >>> draws = sweep.load("runs/fit").draws()
        >>> draws.groupby("scenario")["growth_rate"].median()
        """
        return self._table("draws")

    def plot(self, kind: str, scenario: str | None = None) -> "Figure":
        """Draw one of the report's figures.

        Parameters
        ----------
        kind : {"population", "priors", "fit"}
            Abundance and bycatch through time, each posterior against its prior, or the model's
            fit to each data set.
        scenario : str, optional
            The scenario to draw. By default it is the first that has finished.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> fits = sweep.load("runs/fit")
        >>> fits.plot("population", "scenario-1").savefig("population.png")
        """
        from sweep.views.figures import assessment, panels

        finished = {each.name: each for each in self._finished()}
        if not finished:
            raise InputError("No fit has finished.")
        panels.check_choice("scenario", scenario := scenario or next(iter(finished)), finished)
        return assessment.plot(read_fit(self._folder, finished[scenario]), kind)

    def _report(self) -> dict[str, bytes]:
        from sweep.views.pages.assessment import report

        return report(self._tables(), self._finished(), functools.partial(read_fit, self._folder))

    def _cautions(self) -> list[str]:
        """Release 1 saved none, but a lone mode whose K has no standard error is suspect."""
        if "cautions" in self.diagnostics:
            return list(dict.fromkeys(c for each in self.diagnostics["cautions"] for c in each))
        if "mode" not in list(self.diagnostics.get("method", ())):
            return []
        try:
            rows = self.summary[self.summary["name"] == "carrying_capacity"]
        except DamagedFile as error:
            return [str(error)]
        return [
            f"The data may not determine carrying_capacity (K) in {name}, since it has no "
            "standard error. `sweep rerun` finds out."
            for name in rows["scenario"][rows["se"].isna() & rows["median"].isna()].unique()
        ]

    def _tables(self) -> AssessmentTables:
        return AssessmentTables._make(getattr(self, name) for name in AssessmentTables._fields)

    def _finished(self) -> list[FitScenario]:
        done = set(self.diagnostics["scenario"])
        return [each for each in stored_scenarios(self.manifest) if each.name in done]

    def _table(self, name: str) -> pd.DataFrame:
        if self.diagnostics.empty:
            return pd.DataFrame(columns=["scenario"])
        table = self._folder.read_needed(f"{name}.parquet").to_pandas()
        return table[table["scenario"].isin(self.diagnostics["scenario"])]

    def __repr__(self) -> str:
        counts = ", ".join(
            f"{self.status[state]} {state}" for state in ("done", "failed", "pending")
        )
        title = f"<Assessment of {self.manifest['settings']['name']} in {self._folder}: {counts}>"
        warnings = (f"WARNING: {warning}" for warning in self.warnings)
        return "\n".join([title, *warnings, *failure_lines(self.failures)])

    def _repr_html_(self) -> str:
        notes = [*self.warnings, *failure_lines(self.failures)]
        return as_html(repr(self).partition("\n")[0], estimates_view(self.summary), notes)


def read_fit(folder: Folder, scenario: FitScenario) -> ScenarioFit:
    def read(piece: str) -> tuple[list[Quantity], Floats, dict]:
        return stored.piece_content(folder.read_needed(stored.piece_file(scenario.key, piece)))

    quantities, mode, notes = read(stored.MODE)
    settings = scenario.settings
    shape = (settings.chains, settings.draws) if scenario.options.method == "nuts" else (0, 0)
    chains, divergent = np.empty((*shape, len(quantities))), np.zeros(shape, bool)
    for number in range(len(chains)):
        _, chains[number], chain_notes = read(stored.chain_piece(number))
        divergent[number, chain_notes["divergent"]] = True
    prior = read(stored.PRIOR)[1] if len(chains) else mode[:0]
    found = notes["log_likelihood"], notes["converged"]
    return ScenarioFit(scenario, quantities, mode, *found, chains, divergent, prior, notes)
