"""`sweep.compare`: tune several procedures to one objective, and run them side by side."""

import contextlib
import dataclasses
import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from cluster.engine import Engine
from sweep.engine import check_engine_options, engines_for
from sweep.folders import report
from sweep.results import Results
from sweep.runs.plan import announce, estimate
from sweep.runs.run import fill_folder
from sweep.store import trial_folder
from sweep.store.folder import Folder, Location
from sweep.store.lock import exclusive
from sweep.store.verdicts import ladder
from sweep.tuning import target
from sweep.tuning.search import USUAL_EVALUATIONS, CellFailed, Evaluation, Evaluator, Span
from sweep.views.text.plain import clauses
from sweep.views.text.progress import notice
from sweep.views.text.terminal import as_opening, wrapped
from sweep.views.wording import printable, settings_text
from trials.errors import InputError, suggestion
from trials.study.assumptions import assumptions
from trials.study.cells import Cells, points
from trials.study.identity import digest
from trials.study.load import TrialsSource, load_study
from trials.study.study import Comparison, Method, Study

NO_REMOVALS = "no removals"
MOST_DESIGNS = 1000
_SAVED = ".tunings.json"  # hidden, since the folder has no manifest until the tuning is done
_OUTCOMES = {
    "none": "no value meets the objective",
    "every": "every value meets it",
    "failed": "no value was found, because a cell failed",
}


def compare(
    trials: TrialsSource,
    out: Location,
    *,
    by: str | Sequence[str] = (),
    columns: Mapping[str, Any] | None = None,
    replicates: int | None = None,
    workers: int | None = None,
    address: str | None = None,
    in_process: bool = False,
    timeout: float | None = None,
    progress: bool = True,
    **parameters: Any,
) -> Results:
    """Tune procedures to the trials' objective, and set them beside those that are fixed.

    A procedure is tuned if the trials leave its main parameter unset: the recovery factor, slope,
    rate or number. The folder gets the report and the brief too. If it is interrupted, the same
    call takes up the work again.

    Parameters
    ----------
    trials : str, path, Trials or dict
        A trial file, a shipped name, or the same keys in Python.
    out : str or path
        The result folder, as a path or a URI.
    by : str or list of str, optional
        Axes of the grid, such as `survey_interval`. Each combination of their values is tuned on
        its own. Across all other axes and scenarios, one value must meet the objective.
    columns : dict, optional
        For each of our names for a column, the heading that it has in your tables.
    replicates : int, optional
        Simulations of each cell, in place of the file's number.
    workers : int, optional
        The number of worker processes. By default there is one for each core.
    address : str, optional
        A Ray cluster to join, as `HOST:PORT` or `auto`.
    in_process : bool, default False
        Work in this process, without Ray.
    timeout : float, optional
        Seconds after which a cell is given up.
    progress : bool, default True
        Show progress on standard error.
    **parameters
        `seed`, or any parameter, as for `sweep.run`.

    Returns
    -------
    Results
        The run at the tuned values. Its `comparison` has a row for each procedure and design.

    Examples
    --------
    >>> results = sweep.compare("large-dolphin-stock", "runs/dolphins")
    >>> results.comparison[["procedure", "value", "first_limit", "objective_met"]]
    """
    check_engine_options(workers, address, in_process, timeout)
    study = load_study(trials, parameters | {"replicates": replicates, "columns": columns})
    # More replicates in the run than in the tuning could overturn a tuned procedure's verdict.
    most = ladder(study.replicates, study.precision)[-1]
    axes = _axes(study, by)
    tunable = [each for each in study.methods if _is_left_unset(each, study)]
    methods = tuple(
        target.as_tuned(each, str(each.main_parameter)) if each in tunable else each
        for each in study.methods
    )
    study = dataclasses.replace(study, methods=methods, replicates=most, precision=None)
    assumed = assumptions(study)
    notice(as_opening(assumed), progress)
    cost, folder = estimate(study), Folder(out)
    rounds = 1 + USUAL_EVALUATIONS * len(tunable) / len(study.methods)
    cost = cost._replace(core_seconds=rounds * cost.core_seconds)
    folder.check_writable(trial_folder.KIND)
    announce(cost, folder, 1 if in_process else workers, address, progress)
    with (
        exclusive(folder, trial_folder.KIND),
        engines_for(study, workers, address, in_process, timeout) as engines,
    ):
        engine = engines(cost.core_seconds)
        tuner = _Tuner(study, axes, folder, engine, timeout, progress)
        compared = tuner.compare(tunable)
        methods = (*study.methods, *tuner.no_removals_if_missed())
        study = dataclasses.replace(study, methods=methods, comparison=compared)
        results = fill_folder(study, assumed, folder, lambda seconds: engine, timeout, progress)
        report(results)
    return results


def _axes(study: Study, by: str | Sequence[str]) -> list[str]:
    names = list(dict.fromkeys([by] if isinstance(by, str) else by))
    designs = 1
    for name in names:
        if name not in study.grid:
            others = suggestion(name, study.grid) if study.grid else ""
            raise InputError(
                f"--by {name}: the grid has no such axis.{others} To compare designs, list their "
                "values in the trial file, as in `grid: {survey_interval: [3, 6, 12]}`."
            )
        designs *= len(study.grid[name])
    if designs > MOST_DESIGNS:
        raise InputError(f"--by makes {designs:,} designs; the limit is {MOST_DESIGNS:,}.")
    return names


def _is_left_unset(method: Method, study: Study) -> bool:
    """A scenario's value does not count: it is for the procedures that are not tuned."""
    return method.main_parameter not in (None, *method.stated, *method.drawn, *study.grid)


def _search(evaluate: Evaluator, span: Span, usual: float) -> tuple[float, str]:
    """The value to run at, and the outcome."""
    evaluate(usual)
    value = evaluate.edge(span)
    if value is None:
        return span.cautious, "none"
    return (usual, "every") if value == span.permissive else (value, "found")


class _Tuner:
    """Keeps every evaluation in the folder, so that an interrupted search repeats none."""

    def __init__(
        self,
        study: Study,
        by: list[str],
        folder: Folder,
        engine: Engine,
        timeout: float | None,
        progress: bool,
    ) -> None:
        self.study, self.by, self.folder = study, by, folder
        self.options, self.progress = (engine, timeout, progress), progress
        self.saved: dict[str, list[Any]] = {}
        with contextlib.suppress(FileNotFoundError, ValueError, KeyError, TypeError):
            content = json.loads(folder.read_bytes(_SAVED))
            self.saved = content["saved"] if content["check"] == digest(content["saved"]) else {}

    def compare(self, methods: list[Method]) -> Comparison:
        """Tune each procedure for each design. A search that fails does not stop the others."""
        compared, warnings = Comparison(self.by, {each.name: {} for each in methods}), []
        for method in methods:
            parameter = str(method.main_parameter)
            span = Span(*target.choose_bounds(method, parameter, None))
            usual = float(method.parameters[parameter])
            for point, evaluate in self._evaluators(method, parameter):
                named = ", ".join(filter(None, [method.name, settings_text(point)]))
                try:
                    value, outcome = _search(evaluate, span, usual)
                except CellFailed as failure:
                    value, outcome = usual, "failed"
                    cause = str(failure).partition("\n")[0]
                    design = f" if {clauses(point)}" * bool(point)
                    warnings.append(
                        f"{method.name} could not be tuned{design}, so it is judged at its usual "
                        f"setting. Run `sweep compare` again once this is mended: a{cause[1:]}"
                    )
                compared.tuned[method.name][compared.design(point)] = value, outcome
                words = f"Tuned {named}: {_OUTCOMES.get(outcome, f'{parameter} {value:g}')}."
                notice("\n".join(wrapped(printable(words), "", "  ")), self.progress)
        return compared._replace(warnings=warnings)

    def no_removals_if_missed(self) -> list[Method]:
        """A procedure that shows so, if the stock misses the objective even without removals."""
        if any(each.rule == "none" or each.name == NO_REMOVALS for each in self.study.methods):
            return []
        method = Method(NO_REMOVALS, "none", {}, None)
        statuses = (evaluate(0).status for _, evaluate in self._evaluators(method, ""))
        with contextlib.suppress(CellFailed):  # the run will record the cause
            return [method] if min(statuses) < self.study.objective.level else []
        return []

    def _evaluators(
        self, method: Method, parameter: str
    ) -> Iterator[tuple[dict[str, Any], Evaluator]]:
        study = target.narrowed(self.study, method, parameter)
        axes = Cells(study).axes(method)
        for point in points({name: axes[name] for name in self.by if name in axes}):
            grid = study.grid | {name: [value] for name, value in point.items()}
            design = dataclasses.replace(study, grid=grid)
            yield point, Evaluator(design, parameter, *self.options, recall=self._recall)

    def _recall(self, key: str, evaluate: Callable[[], Evaluation]) -> Evaluation:
        if key not in self.saved:
            self.saved[key] = list(evaluate())
            content = {"saved": self.saved, "check": digest(self.saved)}
            self.folder.write_bytes(_SAVED, json.dumps(content).encode())
        return Evaluation._make(self.saved[key])
