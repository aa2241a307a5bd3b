"""`sweep.tune`, and its answer."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from sweep.engine import check_engine_options, engines_for
from sweep.tuning import target
from sweep.tuning.search import USUAL_EVALUATIONS, CellFailed, Evaluation, Evaluator, Span
from sweep.views.text.overview import View
from sweep.views.text.plain import objective_in_words
from sweep.views.text.progress import notice
from sweep.views.text.terminal import as_opening, as_read, as_table, as_warning, wrapped
from sweep.views.wording import count, printable, value_text
from trials.reading.tables.record import Read
from trials.spec.objective import Objective
from trials.spec.procedures import RULES
from trials.study.assumptions import assumptions
from trials.study.cells import Cells
from trials.study.load import TrialsSource, load_study
from trials.study.study import Study

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

_INTERVAL_TOLERANCE = 0.005
_UNITS = {
    "status": "status",
    "mnpl": "status over MNPL",
    "abundance": "abundance",
    "share_of_start": "share of the start",
}


@dataclass(frozen=True, repr=False, eq=False)
class Tuning:
    """What `sweep.tune` found. Printing it gives the answer in words, and the values tried.

    Parameters
    ----------
    procedure : str
        The name of the procedure that was tuned.
    parameter : str
        The parameter that was varied.
    outcome : {"found", "none", "every"}
        Whether the objective holds up to some value, at none within `bounds`, or at every one.
    value : float or None
        The most permissive value that meets the objective in every cell, if one was found.
    interval : tuple of float, or None
        The 95% Monte Carlo interval of `value`.
    binding : dict
        The scenario, grid values and subpopulation of the cell that does worst.
    curve : pandas.DataFrame
        Each `value` tried, with the worst `objective_probability` and `status` of any cell.
        That `status` is in the objective's own unit, such as animals.
    bounds : tuple of float
        The least and the greatest value that could be tried.
    objective : dict
        The objective, with the keys that it has in a trial file.
    cells : int
        The number of cells in which the objective had to hold.
    replicates : int
        The number of replicates in each cell.
    read : dict, optional
        For each table: its sheet, the heading taken for each column, and what was left out.
    warnings : list of str, optional
        What is doubtful in the trials, as `sweep.plan` reports it.

    Examples
    --------
    >>> import sweep
    >>> tuning = sweep.tune("porpoise-tune-1", "PBR", replicates=200, in_process=True)
    >>> tuning.parameter, tuning.outcome
    ('recovery_factor', 'found')
    """

    procedure: str
    parameter: str
    outcome: Literal["found", "none", "every"]
    value: float | None
    interval: tuple[float, float] | None
    binding: dict[str, Any]
    curve: "pd.DataFrame"
    bounds: tuple[float, float]
    objective: dict[str, Any]
    cells: int
    replicates: int
    read: Read = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def plot(self) -> "Figure":
        """Draw each value that was tried against its chance, with the objective and the answer.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> import sweep
        >>> tuning = sweep.tune("porpoise-tune-1", "PBR", replicates=200, in_process=True)
        >>> tuning.plot().savefig("tuning.png")
        """
        from sweep.views.figures.tuning import draw

        found = self.curve, self.objective, self.value, self.interval
        return draw(self._verdict(), self.parameter, *found)

    def __repr__(self) -> str:
        binding = ", ".join(f"{name} {value_text(each)}" for name, each in self.binding.items())
        sentences = (
            *re.split(r"(?<=,) (?=not even zero removals.$)", self._verdict()),
            f"Objective: {objective_in_words(self.objective)}, in {count(self.cells, 'cell')} of "
            f"{self.replicates:,} replicates.",
            f"{'Binding' if self.outcome == 'found' else 'Worst'} cell: {binding}.",
        )
        lines = [line for sentence in sentences for line in wrapped(printable(sentence))]
        warnings = (f"\n{as_warning(each)}" for each in self.warnings)
        return "\n".join([*lines, *as_read(self.read), "", as_table(self._curve_view()), *warnings])

    def _verdict(self) -> str:
        low, high = self.bounds
        if self.interval:
            return (
                f"{self.procedure}: {self.parameter} = {self.value:g} (95% Monte Carlo interval "
                f"{self.interval[0]:.3g} to {self.interval[1]:.3g})"
            )
        span = f"value of {self.parameter} from {low:g} to {high:g} meets the objective"
        if self.outcome == "every":
            return f"{self.procedure}: every {span}."
        nothing_taken = low == 0 and self.parameter in {rule.tuned for rule in RULES.values()}
        return f"{self.procedure}: no {span}{', not even zero removals' * nothing_taken}."

    def _curve_view(self) -> View:
        curve, unit = self.curve, _UNITS[Objective(**self.objective).unit]
        pattern = "{:,.0f}" if unit == "abundance" else "{:.3f}"
        figures = {
            self.parameter: [f"{value:g}" for value in curve["value"]],
            "worst chance": [f"{value:.3f}" for value in curve["objective_probability"]],
            f"worst {unit}": [pattern.format(value) for value in curve["status"]],
            "met": ["yes" if met else "no" for met in curve["objective_met"]],
        }
        return View({}, figures, f"The {unit} is that reached with the objective's probability.")


def tune(
    trials: TrialsSource,
    procedure: str | None = None,
    *,
    parameter: str | None = None,
    bounds: Sequence[float] | None = None,
    replicates: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    in_process: bool = False,
    timeout: float | None = None,
    progress: bool = True,
    columns: Mapping[str, Any] | None = None,
    **parameters: Any,
) -> Tuning:
    """The most permissive value of a rule's parameter at which the objective holds in every cell.

    Performance is taken to worsen steadily from one bound to the other. Every value meets the
    same random numbers, and nothing is written to disk.

    Parameters
    ----------
    trials : path, str, dict or Trials
        A trial file, the name of a shipped example, or the same content in Python.
    procedure : str, optional
        The procedure to tune. It may be left out if the trials have only one.
    parameter : str, optional
        The parameter to vary. By default it is the one that multiplies the rule's limit: the
        recovery factor, the slope, the rate or the number.
    bounds : pair of float, optional
        The least and the greatest value to try. By default they span all valid values.
    replicates : int, optional
        Replicates in each cell, in place of the trial file's number.
    workers : int, optional
        The number of processes to simulate with.
    address : str, optional
        The address of a Ray cluster to join.
    in_process : bool, default False
        Simulate in this process, without Ray.
    timeout : float, optional
        The seconds after which a cell is given up.
    progress : bool, default True
        Show a progress bar for each value.
    columns : dict, optional
        Which heading of the tables is which column, as in `{"estimate": "N_hat"}`.
    **parameters
        Values for any of the trials' parameters, in place of those in `base`.

    Returns
    -------
    Tuning
        The value, its Monte Carlo interval, the cell that binds it and every value tried.

    Examples
    --------
    >>> import sweep
    >>> tuning = sweep.tune("porpoise-tune-1", "PBR", replicates=200, in_process=True)
    >>> tuning.interval[0] <= tuning.value <= tuning.interval[1]
    True
    """
    check_engine_options(workers, address, in_process, timeout)
    study = load_study(trials, parameters | {"replicates": replicates, "columns": columns})
    method = target.choose_method(study, procedure)
    parameter = target.choose_parameter(method, parameter)
    low, high = target.choose_bounds(method, parameter, bounds)
    study = target.narrowed(study, method, parameter)
    assumed = assumptions(study)
    notice(as_opening(assumed), progress and assumed["real"])
    with engines_for(study, workers, address, in_process, timeout) as engine:
        evaluate = Evaluator(study, parameter, engine(0), timeout, progress)
        evaluate.engine = engine(USUAL_EVALUATIONS * evaluate.workload.seconds().sum())
        try:
            evaluate(min(max(float(method.parameters[parameter]), low), high))
            rises = parameter == method.main_parameter or _limits_rise(evaluate, low, high)
            span = Span(low, high) if rises else Span(high, low)
            value = evaluate.edge(span)
            found = value is not None and value != span.permissive
            interval = _interval(evaluate, span) if found else None
            worst = evaluate(span.cautious if value is None else value)
        except CellFailed as failure:
            advice = "If only some values fail, --range can rule them out."
            raise CellFailed(f"{failure}\n{advice}") from None
    return Tuning(
        procedure=method.name,
        parameter=parameter,
        outcome="found" if found else "none" if value is None else "every",
        value=value if found else None,
        interval=interval,
        binding=_labels(study, worst, parameter),
        curve=_curve(evaluate),
        bounds=(low, high),
        objective=study.objective.model_dump(),
        cells=Cells(study).count,
        replicates=study.replicates,
        read=study.inputs.read,
        warnings=assumed["warnings"],
    )


def _limits_rise(evaluate: Evaluator, low: float, high: float) -> bool:
    return evaluate(low).status >= evaluate(high).status


def _interval(evaluate: Evaluator, span: Span) -> tuple[float, float]:
    """From where the objective surely holds to where it surely fails."""
    edges = (evaluate.edge(span, end, _INTERVAL_TOLERANCE) for end in ("pessimistic", "optimistic"))
    low, high = sorted(span.cautious if edge is None else edge for edge in edges)
    return low, high


def _labels(study: Study, worst: Evaluation, parameter: str) -> dict[str, Any]:
    cell = Cells(study)[worst.cell]
    values = cell.given | cell.settings
    sampled = cell.scenario.changes if cell.scenario.section == "sample" else ()
    names = [name for name in (*study.grid, *sampled) if name in values and name != parameter]
    labels = {name: values[name] for name in names}
    return {"scenario": cell.scenario.name, **labels, "subpopulation": worst.subpopulation}


def _curve(evaluate: Evaluator) -> Any:
    import pandas as pd

    return pd.DataFrame(
        {
            "value": value,
            "objective_probability": each.probability,
            "status": each.status,
            "objective_met": each.status >= evaluate.study.objective.level,
        }
        for value, each in sorted(evaluate.tried.items())
    )
