"""What each procedure does, in animals and in plain words."""

import json
import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sweep.views.design import level
from sweep.views.findings import Findings, Outcome, tally, worst_first
from sweep.views.text import plain
from sweep.views.wording import chance, count, left_out, listed, percent, rounded_down
from trials.spec.procedures import RULES

_CLEAR_SPLIT = 0.5  # a boundary holds at least this much more of the misses than of the passes


class Verdict(NamedTuple):
    """One procedure; or in a comparison, one procedure under one design of monitoring."""

    name: str
    rule: str  # with its settings, in words
    monitoring: str  # the design in words, if several were compared
    cell: pd.Series  # its reference trial, of which the next three are medians
    first_limit: float
    take: float
    animals: tuple[float, float, float]  # in the last year: 5%, median and 95%
    areas: dict[str, float]  # each one's first limit, if there are several
    chance: float  # of reaching the objective's level, in its worst trial
    extinction: float  # in its worst trial
    met: bool | None  # in every trial; None if it has missed in none but some are unfinished
    passes: int  # trials
    is_close: bool  # whether Monte Carlo error could reverse `met`
    tuning: str  # a comparison's `outcome`: found, none, every, failed or fixed
    headline: str
    remarks: list[str]
    worst: tuple[str, str] | None  # where it does worst, and the status that it ends at
    shares: list[tuple[Outcome, float]]  # of its trials outside any sample, if there are several


def verdicts(findings: Findings, most: int) -> tuple[list[Verdict], list[str]]:
    """For the first few procedures, and a note of any others."""
    keys = [*findings.design.compared_levels, "variant"]
    groups = [cells for _, cells in findings.cells.groupby(keys)]
    found = [_verdict(findings, cells) for cells in groups[:most]]
    return found, left_out(len(found), len(groups), "procedure")


def _verdict(findings: Findings, cells: pd.DataFrame) -> Verdict:
    design = findings.design
    cell = findings.at_reference(cells).iloc[0]
    values = findings.tables.cells.loc[cell.name]
    rows = findings.rows[findings.rows["number"].isin(cells["number"])]
    compared = _compared(findings, cell, values)
    tuning = compared.get("outcome", "fixed")
    first_limit, take, final, areas = _in_animals(findings, rows[rows["number"] == cell["number"]])
    if compared.get("first_limit") is not None:  # the numbers that the command printed
        first_limit, take = (float(compared[name]) for name in ("first_limit", "mean_removals"))
        areas = areas if math.isclose(sum(areas.values()), first_limit, rel_tol=1e-4) else {}
    if tuning == "none":
        rule = "no setting meets the objective"
    elif tuning == "found" and values["rule"] == "fixed-number":
        rule = "the largest fixed number that meets the objective"
        first_limit = rounded_down(first_limit)
        areas = {name: rounded_down(limit) for name, limit in areas.items()}
    else:
        rule = _rule(findings, values, compared["parameter"] if tuning == "found" else "")
    counts, unsampled = tally(cells), cells[~cells["sampled"]]
    misses = counts[Outcome.BARELY_MISSED : Outcome.FAILED]
    met = False if misses.any() else None if counts[Outcome.FAILED :].any() else True
    is_close = counts[Outcome.BARELY_MET] if met else misses.any() and not misses[1:].any()
    monitoring = {axis: design.axes[axis][cell[level(axis)]] for axis in design.compared}
    remarks = [compared.get("note", ""), _of_sample(findings, cells), _caveats(cells, tuning)]
    return Verdict(
        name=design.variant_name(cell),
        rule=rule,
        monitoring=plain.clauses(monitoring),
        cell=cell,
        first_limit=first_limit,
        take=take,
        animals=final,
        areas=areas,
        chance=rows["objective_probability"].min(),
        extinction=rows["extinction_probability"].max(),
        met=met,
        passes=counts[: Outcome.BARELY_MISSED].sum(),
        is_close=bool(is_close) and tuning != "found",  # a tuned one is on the edge by design
        tuning=tuning,
        headline=_headline(findings, cells, tuning),
        remarks=list(filter(None, remarks)),
        worst=_worst(findings, cells),
        shares=[
            (Outcome(at), 100 * n / len(unsampled)) for at, n in enumerate(tally(unsampled)) if n
        ]
        * (len(unsampled) > 1),
    )


def _compared(findings: Findings, cell: pd.Series, values: pd.Series) -> dict[str, Any]:
    """This cell's row of the comparison, if there is one."""
    rows, design = findings.tables.comparison, findings.design
    if rows is None:
        return {}
    rows = rows[rows["procedure"] == cell["procedure"]]
    for name in findings.tables.manifest["trials"]["comparison"]["by"]:
        if name in design.axes and cell[level(name)] >= 0:
            value = design.axes[name][cell[level(name)]]
            rows = rows.loc[[each in (value, json.dumps(value)) for each in rows[name]]]
    if len(rows) > 1:  # its main parameter is an axis of the grid
        rows = rows[rows["value"] == values[rows["parameter"].iloc[0]]]
    if rows.empty:
        return {}
    row = rows.iloc[0].to_dict()
    # A row that pools several variants gives the limit of none of them.
    pooled = {*design.rule_axes[row["procedure"]]} - {row["parameter"], *rows}
    return row | {"first_limit": None} if pooled and row["outcome"] != "none" else row


def _rule(findings: Findings, values: pd.Series, tuned: str) -> str:
    """With its main parameter, and any other that is not at its default."""
    procedure = findings.tables.manifest["trials"]["procedures"][values["procedure"]]
    names = [*procedure["settings"], *findings.design.rule_axes[values["procedure"]]]
    if rule := RULES.get(procedure["rule"]):
        usual = {name: field.default for name, field in rule.model_fields.items()}
        names = [name for name in names if name == rule.tuned or values[name] != usual.get(name)]
    settings = values[list(dict.fromkeys(names))].dropna().to_dict()
    return plain.rule_in_words(procedure["rule"], settings, tuned)


def _in_animals(
    findings: Findings, rows: pd.DataFrame
) -> tuple[float, float, tuple[float, float, float], dict[str, float]]:
    """One cell's first limit, yearly take and final abundance, over all its subpopulations."""
    if not rows["finished"].all():
        return math.nan, math.nan, (math.nan,) * 3, {}
    limits = rows["first_limit_median"].to_numpy()
    if np.isnan(limits).any() and len(series := findings.trajectories(rows)):
        limits = series.loc[series["year"] == 0, "limit_median"].to_numpy(float)
    replicates = findings.tables.replicates(rows["cell"])
    final = replicates["final_abundance"].astype(float)
    capacity = findings.capacity(rows, 1.0)[replicates["subpopulation"]]
    final = final.fillna(replicates["final_status"] * capacity)
    low, median, high = (
        final.groupby(replicates["replicate"]).sum(min_count=1).quantile([0.05, 0.5, 0.95])
    )
    names = map(findings.design.subpopulation, rows["subpopulation"])
    has_own = len(rows) > 1 and not findings.design.is_fished_mixed
    areas = dict(zip(names, limits, strict=True)) if has_own else {}
    take = rows[f"{findings.take}_median"].sum(skipna=False)
    return limits.sum(), take, (low, median, high), areas


def _headline(findings: Findings, cells: pd.DataFrame, tuning: str) -> str:
    """Sampled trials are not counted: their share would be read as a probability."""
    unsampled = cells[~cells["sampled"]]
    counts = tally(unsampled)
    met, judged = counts[: Outcome.BARELY_MISSED].sum(), counts[: Outcome.FAILED].sum()
    trials = count(judged, "trial" if judged == len(unsampled) else "finished trial")
    if tuning == "none":
        return "cannot meet the objective."
    if not judged:
        return "has no finished trial" + " outside the sample" * bool(cells["finished"].any()) + "."
    if len(unsampled) == 1:
        odds = chance(unsampled["objective_probability"].iloc[0])
        place = " in the baseline" * (len(cells) > 1)
        return (
            f"{'meets' if met else 'misses'} the objective{place}: its chance of success is {odds}."
        )
    besides = " outside the sample" * bool(findings.design.ranges)
    if judged == 1:
        return f"{'meets' if met else 'misses'} the objective in its {trials}{besides}."
    some = {0: "none of", judged: "all"}.get(met, f"{met:,} of")
    return f"meets the objective in {some} {trials}{besides}."


def _caveats(cells: pd.DataFrame, tuning: str) -> str:
    counts, unsampled = tally(cells), tally(cells[~cells["sampled"]])
    close = unsampled[Outcome.BARELY_MET] + unsampled[Outcome.BARELY_MISSED]
    doubts = {
        "Too close to call": close * (tuning != "found"),
        "Failed to run": counts[Outcome.FAILED],
        "Not yet run": counts[Outcome.PENDING],
    }
    if len(cells) == 1:
        return " ".join(f"{words}." for words, n in doubts.items() if n)
    return " ".join(f"{words}: {count(n, 'trial')}." for words, n in doubts.items() if n)


def _of_sample(findings: Findings, cells: pd.DataFrame) -> str:
    """Where in the sampled ranges it misses, by the one boundary that best parts its misses."""
    cells = cells[cells["sampled"] & cells["finished"]]
    missed = (cells["outcome"] >= Outcome.BARELY_MISSED).to_numpy()
    if not len(cells):
        return ""
    if missed.all() or not missed.any():
        return f"It {'misses' if missed.any() else 'meets'} the objective all across the sample."
    best = (_CLEAR_SPLIT, f"in {'most' if missed.mean() > 0.5 else 'some'} places")
    for name in findings.design.ranges:
        values = findings.tables.cells.loc[cells.index, name].to_numpy(float)
        order = np.argsort(values)
        gap = (~missed[order]).cumsum() / (~missed).sum() - missed[order].cumsum() / missed.sum()
        at = np.argmax(np.abs(gap[:-1]) * (np.diff(values[order]) > 0))
        boundary = plain.amount(name, float(f"{values[order][at : at + 2].mean():.2g}"))
        side = "above" if gap[at] > 0 else "below"
        if np.split(missed[order], [at + 1])[side == "below"].mean() > 0.5:
            continue  # it mostly misses on the better side too
        best = max(
            best, (abs(gap[at]), f"mostly where the {plain.noun(name)} is {side} {boundary}")
        )
    return f"Within the sampled ranges it misses the objective {best[1]}."


def _worst(findings: Findings, cells: pd.DataFrame) -> tuple[str, str] | None:
    cells = cells[~cells["sampled"]]
    missed = cells[cells["outcome"].between(Outcome.BARELY_MISSED, Outcome.FAR_MISSED)]
    if missed.empty:
        return None
    cell = worst_first(missed).iloc[0]
    changes = plain.clauses(findings.design.changes(cell)) if len(cells) > 1 else ""
    places = [f"when {changes}" if changes else "in the baseline"] * (len(cells) > 1)
    if (findings.rows["number"] == cell["number"]).sum() > 1:
        places.insert(0, f"in {findings.design.subpopulation(cell['subpopulation'])}")
    return (" ".join(places), percent(cell["final_status_median"])) if places else None


def worst_in_words(found: list[Verdict]) -> list[str]:
    """Procedures that do worst in the same trial share a sentence."""
    places: dict[str, dict[str, str]] = {}
    for each in found:
        if each.worst:
            places.setdefault(each.worst[0], {})[each.name] = each.worst[1]
    return [
        f"{listed(ends)} {'does' if len(ends) == 1 else 'do'} worst {place}. The median population "
        f"then ends at {listed(ends.values())} of carrying capacity."
        for place, ends in places.items()
    ]


def pooling(findings: Findings) -> str:
    """A comparison's limits are medians over any axes that it was not made `by`."""
    axes = [axis for axis in findings.design.world_axes if axis not in findings.design.compared]
    if findings.tables.comparison is None or not axes:
        return ""
    nouns = listed(f"the {plain.noun(axis)}" for axis in axes)
    return f"Limits and take, though, are medians over the values tried for {nouns}."
