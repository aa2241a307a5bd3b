"""`comparison.parquet`: the procedures that `sweep compare` tuned or judged, side by side."""

from typing import Any

import numpy as np
import pyarrow as pa

from sims.doubts import Doubt
from sweep.store.cell_table import column_of
from trials.spec.trials import BASELINE
from trials.study.cells import Cell, Cells
from trials.study.study import Comparison, Study

COMPARISON = "comparison.parquet"
_FIGURES = ("first_limit", "mean_removals")  # for the whole stock, in the baseline scenario
_RESULTS = {
    **dict.fromkeys((*_FIGURES, "objective_probability"), pa.float64()),
    **dict.fromkeys(("objective_met", "objective_uncertain"), pa.bool_()),
    "extinction_probability": pa.float64(),
}
_SETTING = {
    **dict.fromkeys(("rule", "parameter"), pa.string()),
    **{"value": pa.float64(), "tuned": pa.bool_(), "outcome": pa.string()},
}
_NOTES = {
    "none": "No setting meets the objective, not even one that allows no removals.",
    "every": "It meets the objective at every setting, so it is shown at its usual one.",
    "failed": "It could not be tuned, so it is judged at its usual setting.",
    "unfinished": "Some of its trials failed to run, so it cannot be judged.",
    "outdated": "Its tuning no longer holds. Run `sweep compare` again.",
    "above 1": "Its recovery factor is above 1, the most that United States law allows.",
    "hopeless": "The stock misses the objective even with no removals at all.",
}


def comparison_table(
    study: Study, compared: Comparison, summary: Any, done: np.ndarray
) -> pa.Table:
    """`summary` is a DataFrame of the cells that are `done`, in order."""
    starts = [*np.flatnonzero(summary["subpopulation"] == 0), len(summary)]
    places = dict(zip(np.flatnonzero(done).tolist(), map(range, starts, starts[1:]), strict=True))
    groups: dict[str, dict[str, list[tuple[Cell, range | None]]]] = {
        method.name: {} for method in study.methods
    }
    for number, cell in enumerate(Cells(study)):
        row = f"{compared.design(cell.point)} {cell.point.get(cell.method.main_parameter or '')}"
        groups[cell.method.name].setdefault(row, []).append((cell, places.get(number)))
    rows = [_row(compared, each, summary) for rows in groups.values() for each in rows.values()]
    columns = {key: column_of([row[key] for row in rows]) for key in ("procedure", *compared.by)}
    for name, kind in (_SETTING | _RESULTS | {"note": pa.string()}).items():
        columns[name] = pa.array([row.get(name) for row in rows], kind)
    return pa.table(columns)


def _row(
    compared: Comparison, cells: list[tuple[Cell, range | None]], summary: Any
) -> dict[str, Any]:
    first = cells[0][0]
    method = first.method
    _, outcome = compared.tuned.get(method.name, {}).get(compared.design(first.point), (0, "fixed"))
    value = first.settings.get(method.main_parameter or "")
    is_finished = all(place is not None for _, place in cells)
    every = summary.iloc[[at for _, place in cells for at in place or ()]]
    met, unsure = every["objective_met"], every["objective_uncertain"]
    note = outcome
    if not is_finished:
        note = "unfinished"
    elif outcome == ("none" if met.all() else "found"):  # a correction has changed its results
        outcome, note = "fixed", "outdated"
    elif method.rule == "none" and not met.all():
        note = "hopeless"
    elif method.rule == "pbr" and outcome == "found" and first.settings["recovery_factor"] > 1:
        note = "above 1"
    row = {name: first.point.get(name) for name in compared.by} | {
        "procedure": method.name,
        "rule": method.rule,
        "parameter": method.main_parameter,
        "value": None if outcome == "none" or isinstance(value, Doubt) else value,
        "tuned": outcome not in ("fixed", "failed"),
        "outcome": outcome,
        "note": _NOTES.get(note, ""),
        "objective_met": is_finished and met.all(),
        "objective_uncertain": is_finished and unsure.any() and (met | unsure).all(),
    }
    if not is_finished:
        return row
    row["objective_probability"] = every["objective_probability"].min()
    row["extinction_probability"] = every["extinction_probability"].max()
    baseline = [list(place or ()) for cell, place in cells if cell.scenario.name == BASELINE]
    for name in _FIGURES if outcome != "none" else ():
        medians = summary[f"{name}_median"].to_numpy()
        row[name] = np.median([medians[place].sum() for place in baseline])
    return row
