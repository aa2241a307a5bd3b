"""The few columns of a summary that a reader looks at first."""

from typing import TYPE_CHECKING, Any, NamedTuple

from sweep.views.design import Design
from sweep.views.text.plain import objective_of
from sweep.views.wording import ANIMALS, numbers, printable, rounded_down, value_text

if TYPE_CHECKING:
    import pandas as pd

_METRICS = {
    "final_status_q05": ("final 5%", "{:.3f}"),
    "final_status_median": ("final median", "{:.3f}"),
    "final_status_q95": ("final 95%", "{:.3f}"),
    "lowest_status_q05": ("lowest 5%", "{:.3f}"),
    "first_limit_median": ("first limit", ANIMALS),
    "final_removals_median": ("final take", ANIMALS),
    "objective_probability": ("chance", "{:.3f}"),
}


class View(NamedTuple):
    """Columns of text, by heading."""

    labels: dict[str, list[str]]  # what each row is
    figures: dict[str, list[str]]
    legend: str = ""

    @property
    def header(self) -> list[str]:
        return [*self.labels, *self.figures]

    @property
    def rows(self) -> list[tuple[str, ...]]:
        return list(zip(*self.labels.values(), *self.figures.values(), strict=True))


def varying(trials: dict[str, Any], rows: "pd.DataFrame") -> list[str]:
    """The columns that tell these rows of the summary apart."""
    sampled = (trials["sample"] or {}).get("ranges", ())
    names = dict.fromkeys(["procedure", "scenario", *trials["grid"], *sampled, "subpopulation"])
    varied = [name for name in names if name in rows and rows[name].nunique(dropna=False) > 1]
    is_named = len(trials["procedures"]) > 1 or not varied  # though only one may have finished
    return list(dict.fromkeys(["procedure"] * is_named + varied))


def labels_of(design: Design, rows: "pd.DataFrame") -> dict[str, list[str]]:
    """These columns as text. A subpopulation goes by its area's name, if it has one."""
    labels = {name: as_text(rows[name]) for name in rows}
    if "subpopulation" in rows:
        names = {str(n): design.subpopulation(n) for n in rows["subpopulation"].unique()}
        names = {n: n if name == f"subpopulation {n}" else name for n, name in names.items()}
        labels["subpopulation"] = [names[number] for number in labels["subpopulation"]]
    return labels


def performance_view(trials: dict[str, Any], rows: "pd.DataFrame") -> View:
    design = Design(trials)
    labels = labels_of(design, rows[varying(trials, rows)])
    figures = {head: numbers(rows[name], pattern) for name, (head, pattern) in _METRICS.items()}
    figures = {head: column for head, column in figures.items() if any(column)}
    if rows["extinction_probability"].any():
        figures["extinct"] = numbers(rows["extinction_probability"], "{:.3f}")
    if rows["replicates"].nunique() > 1:
        figures["replicates"] = [f"{count:,}" for count in rows["replicates"]]
    verdicts = zip(rows["objective_met"], rows["objective_uncertain"], strict=True)
    figures["met"] = [("yes" if met else "no") + "?" * unsure for met, unsure in verdicts]
    legend = (
        f"Objective: {objective_of(design)}. Final and lowest are statuses, N/K. Limits and take "
        "are animals a year, as medians; the final take is that of the last 12 years."
    )
    if rows["objective_uncertain"].any():
        legend += " A ? marks a verdict within Monte Carlo error, which --precision can settle."
    return View(labels, figures, legend)


def digest_view(trials: dict[str, Any], summary: "pd.DataFrame") -> View:
    """A row for each procedure. A trial is met only if it is in every subpopulation."""
    design = Design(trials)
    by_cell = summary.groupby((summary["subpopulation"] == 0).cumsum())
    cells = by_cell.agg(
        procedure=("procedure", "first"),
        scenario=("scenario", "first"),
        met=("objective_met", "all"),
        unsure=("objective_uncertain", "any"),
        chance=("objective_probability", "min"),
        status=("final_status_median", "min"),
        extinct=("extinction_probability", "max"),
    ).assign(limit=by_cell["first_limit_median"].sum(min_count=1))
    sampled = ~cells["scenario"].isin(list(design.scenarios))
    each = cells.groupby("procedure", sort=False)
    counts = cells.assign(trials=True)[["trials", "met", "unsure"]].mul(~sampled, axis=0)
    counts = counts.groupby(cells["procedure"], sort=False).sum()
    figures = {name: numbers(counts[name], "{:,}") for name in counts}
    legend = f"Objective: {objective_of(design)}. Unsure verdicts are within Monte Carlo error."
    if sampled.any():  # a count would be read as a probability
        met = cells[sampled].groupby("procedure")["met"].mean().reindex(counts.index)
        words = {0.0: "nowhere", 1.0: "all over"}
        figures["met in sample"] = [words.get(x, "in part") if x >= 0 else "" for x in met]
        legend += " The counts leave out the sampled trials."
    figures["lowest first limit"] = numbers(each["limit"].min(), ANIMALS)
    figures["highest first limit"] = numbers(each["limit"].max(), ANIMALS)
    figures["worst chance"] = numbers(each["chance"].min(), "{:.3f}")
    figures["worst final median"] = numbers(each["status"].min(), "{:.3f}")
    if cells["extinct"].any():
        figures["worst extinct"] = numbers(each["extinct"].max(), "{:.3f}")
    figures = {head: column for head, column in figures.items() if any(column)}
    return View({"procedure": list(counts.index)}, figures, legend)


def comparison_view(trials: dict[str, Any], comparison: "pd.DataFrame") -> View:
    """What `sweep compare` prints."""
    by = [name for name in (trials.get("comparison") or {}).get("by", ()) if name in comparison]
    rows = comparison.to_dict("records")
    labels = {name: as_text(comparison[name]) for name in ("procedure", *by)}
    labels["parameter"] = as_text(comparison["parameter"])
    values = zip(numbers(comparison["value"]), comparison["tuned"], strict=True)
    is_close = [row["objective_uncertain"] and not row["tuned"] for row in rows]
    is_most = (comparison["rule"] == "fixed-number") & comparison["tuned"]
    limits = comparison["first_limit"].mask(is_most, comparison["first_limit"].map(rounded_down))
    figures = {
        "value": [f"{value or 'none'}*" if is_tuned else f"{value} " for value, is_tuned in values],
        "first limit": numbers(limits, ANIMALS),
        "mean take": numbers(comparison["mean_removals"], ANIMALS),
        "chance": numbers(comparison["objective_probability"], "{:.3f}"),
        "extinct": numbers(comparison["extinction_probability"], "{:.3f}"),
        "met": [
            ("yes" if row["objective_met"] else "no") + "?" * close
            if row["objective_probability"] >= 0  # it is NaN if a trial failed to run
            else ""
            for row, close in zip(rows, is_close, strict=True)
        ],
    }
    legend = [
        f"Objective: {objective_of(Design(trials))}. Limits and take are animals a year, as "
        "medians for the baseline. The chance and the risk of extinction are the worst trial's.",
        "A * marks a value that was tuned to the objective." * any(row["tuned"] for row in rows),
        "A ? marks a verdict within Monte Carlo error." * any(is_close),
        *dict.fromkeys(
            f"{printable(row['procedure'])}: {row['note']}" for row in rows if row["note"]
        ),
    ]
    return View(labels, figures, " ".join(filter(None, legend)))


def as_text(column: "pd.Series") -> list[str]:
    values = column.astype(object).where(column.notna(), None)
    return ["" if value is None else value_text(value, 6) for value in values]
