"""What each procedure does, in animals and in plain words, and the conclusion from them all."""

import json
import math
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sweep.views.design import level
from sweep.views.findings import Findings, Outcome, tally, worst_first
from sweep.views.text import plain
from sweep.views.wording import about, animals, chance, count, left_out, listed, percent
from trials.spec.procedures import RULES

_MOST_NAMED = 3  # procedures in one clause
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
    rule = "no setting meets the objective" if tuning == "none" else _rule(findings, values)
    if tuning == "found" and values["rule"] == "fixed-number":  # rounding up would allow too much
        unit = 1 if first_limit >= 100 else 10 if first_limit >= 1 else 100
        first_limit = float(np.floor(first_limit * unit * (1 + 1e-6))) / unit
        rule = "the largest fixed number that meets the objective"
    elif tuning == "found":
        rule += " (tuned)"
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


def _rule(findings: Findings, values: pd.Series) -> str:
    """With its main parameter, and any other that is not at its default."""
    procedure = findings.tables.manifest["trials"]["procedures"][values["procedure"]]
    names = [*procedure["settings"], *findings.design.rule_axes[values["procedure"]]]
    if rule := RULES.get(procedure["rule"]):
        usual = {name: field.default for name, field in rule.model_fields.items()}
        names = [name for name in names if name == rule.tuned or values[name] != usual.get(name)]
    settings = values[list(dict.fromkeys(names))].dropna().to_dict()
    return plain.rule_in_words(procedure["rule"], settings)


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


def at_usual_monitoring(findings: Findings, found: list[Verdict]) -> list[Verdict]:
    usual = findings.at_reference(pd.DataFrame([each.cell for each in found])).index[0]
    monitoring = next(each.monitoring for each in found if each.cell.name == usual)
    return [each for each in found if each.monitoring == monitoring]


def conclusion(findings: Findings, found: list[Verdict], today: Mapping[str, float]) -> str:
    """The answer, in one or two sentences. `today` is each area's recent bycatch a year."""
    found = at_usual_monitoring(findings, found)
    answer, total = _answer(findings, found, today), findings.cells["variant"].nunique()
    limits = [
        f"if {found[0].monitoring}" * bool(found[0].monitoring),
        f"among the first {len(found)} of {total:,} rules" * (len(found) < total),
    ]
    if not (scope := ", ".join(filter(None, limits))):
        return answer
    opening = re.sub(r"^(A|All|No|Split|The|There) ", lambda word: word[0].lower(), answer)
    return f"{scope[0].upper()}{scope[1:]}, {opening}"


def _answer(findings: Findings, found: list[Verdict], today: Mapping[str, float]) -> str:
    procedures = findings.tables.manifest["trials"]["procedures"]
    kinds: dict[str, list[Verdict]] = {"none": [], "fixed-number": [], "rules": []}
    for each in found:
        rule = procedures[each.cell["procedure"]]["rule"]
        is_apart = rule in kinds and each.tuning in ("fixed", "found") and each.met is not None
        kinds[rule if is_apart else "rules"].append(each)
    untouched, steady, rules = kinds.values()
    objective = "the objective" + " in every case tried" * findings.has_several_trials
    if all(each.met is None for each in found):
        return "There is no conclusion yet, since some simulations failed or have not been run."
    if untouched and not any(each.met for each in found):
        odds = chance(untouched[0].chance) + " in the hardest case" * findings.has_several_trials
        return (
            f"The population misses the objective even with no bycatch{_doubt(untouched)}: "
            f"its chance is {odds}."
        )
    if all(each.met is None for each in rules):
        return _of_steady(findings, steady or untouched, today, objective)
    if steady:
        second = _of_rules(findings, rules, {}, "it", "other rule")[0]
        return f"{_of_steady(findings, steady, today, objective)} {second}"
    kind = "rule that allows bycatch" if untouched else "rule"
    return " ".join(filter(None, _of_rules(findings, rules, today, objective, kind)))


def _of_rules(
    findings: Findings, found: list[Verdict], today: Mapping[str, float], objective: str, kind: str
) -> tuple[str, str]:
    """Which of them meet the objective; and how today's bycatch compares, or which is closest."""
    passing = [each for each in found if each.met]
    missing = [each for each in found if each.met is False]
    if not passing:
        best = max(missing, key=lambda each: (each.passes, each.chance))
        odds = chance(best.chance) + " in the hardest case" * findings.has_several_trials
        if len(found) == 1:
            return (
                f"{quoted(best)} does not meet {objective}{_doubt(found)}: its chance is {odds}.",
                "",
            )
        which = kind + ", of those with complete results," * (len(missing) < len(found))
        closest = f"{quoted(best)} comes closest, with a chance of {odds}."
        if sum(each.passes == best.passes for each in missing) == 1 and best.passes:
            closest = f"{quoted(best)} meets it most often."
        elif sum(each.chance >= best.chance for each in missing) > 1 or not best.chance:
            closest = ""
        return f"No {which} meets {objective}{_doubt(missing)}.", closest
    names = listed(map(quoted, passing))
    if len(passing) > _MOST_NAMED:
        names = f"All {len(found)} rules" if len(passing) == len(found) else f"{len(passing)} rules"
    first = f"{names} {'meets' if len(passing) == 1 else 'meet'} {objective}"
    first += _once_tuned(passing) + _doubt(passing)
    limits = [each.first_limit for each in passing]
    if not np.isnan(limits).any():
        first += f", with {_limits_in_words(limits)} animals a year"
        first += " in the baseline" * findings.has_several_trials
    if missing:
        others = listed(map(quoted, missing))
        others = others if len(missing) <= _MOST_NAMED else f"{len(missing)} others"
        first += f"; {others} {'does' if len(missing) == 1 else 'do'} not{_doubt(missing)}"
    if not today or np.isnan(limits).any():
        return f"{first}.", ""
    total = sum(today.values())
    beside = _beside(total, passing) + _by_area(today, passing)
    return f"{first}.", f"Today's bycatch, about {about(total)} a year, is {beside}."


def _once_tuned(passing: list[Verdict]) -> str:
    """A rule that was tuned to the objective may well miss it at its usual setting."""
    tuned = [quoted(each) for each in passing if each.tuning == "found"]
    if len(tuned) == len(passing):
        return " once tuned"
    return f" ({listed(tuned) if len(tuned) < _MOST_NAMED else 'some'} once tuned)" * bool(tuned)


def _of_steady(
    findings: Findings, found: list[Verdict], today: Mapping[str, float], objective: str
) -> str:
    """Of fixed numbers. Of many, it gives the two on either side of the boundary."""
    most = [each.first_limit for each in found if each.tuning == "found" and each.met]
    is_split = len(findings.design.history["areas"]) > 1 or any(each.areas for each in found)
    steady = ("Split equally among the areas, a" if is_split else "A") + " steady bycatch"
    found = [each for each in found if each.tuning == "fixed" or not each.met]
    found = sorted(found, key=lambda each: each.first_limit)
    passing, missing = ([each for each in found if each.met is met] for met in (True, False))
    if len(found) > _MOST_NAMED:
        passing, missing = passing[-1:], missing[:1]

    def numbers(some: list[Verdict]) -> str:
        return " or ".join(f"{animals(each.first_limit)} ({each.name})" for each in some)

    verbs = (("does", passing), ("does not", missing))
    parts = [f"{numbers(some)} {verb}{_doubt(some)}" for verb, some in verbs if some]
    if most:
        so = f", so {' and '.join(parts)}" * bool(parts)
        if len(today) == 1 and not parts:
            so = f", against about {about(sum(today.values()))} today"
        return f"{steady} of up to {animals(max(most))} animals a year meets {objective}{so}."
    first = numbers(passing or missing).replace(" (", " animals a year (", 1)
    if not passing:
        return f"{steady} of {first} does not meet {objective}{_doubt(missing)}."
    but = f", but {parts[-1]}" * bool(missing)
    return f"{steady} of {first} meets {objective}{_doubt(passing)}{but}."


def quoted(found: Verdict) -> str:
    """A name that could be taken for the sentence's own words."""
    is_plain = found.name[:1].islower() or " " in found.name
    return f"“{found.name}”" if is_plain else found.name


def _doubt(some: list[Verdict]) -> str:
    close = [quoted(each) for each in some if each.is_close]
    whose = "" if len(some) == len(close) else f" for {listed(close) if len(close) < 3 else 'some'}"
    return f" (too close to call{whose})" * bool(close)


def _limits_in_words(limits: list[float]) -> str:
    texts = list(map(animals, limits))
    if len(set(texts)) == 1:
        return f"a first limit of {texts[0]}"
    if len(texts) <= _MOST_NAMED:
        return f"first limits of {listed(texts)}"
    return f"first limits from {animals(min(limits))} to {animals(max(limits))}"


def _beside(today: float, passing: list[Verdict]) -> str:
    above = [each for each in passing if today > each.first_limit * (1 + 1e-6)]
    if 0 < len(above) < len(passing):
        names = listed(map(quoted, above)) if len(above) < _MOST_NAMED else f"{len(above)} of them"
        return f"above the limit{'s' * (len(above) > 1)} of {names}"
    those = {1: "that limit", 2: "both limits"}.get(len(passing), "all of those limits")
    return f"{'above' if above else 'within'} {those}"


def _by_area(today: Mapping[str, float], passing: list[Verdict]) -> str:
    """A total within a rule's limit is not enough, since each area has a limit of its own."""
    within = [each for each in passing if sum(today.values()) <= each.first_limit * (1 + 1e-6)]
    if len(today) == 1 or not within:
        return ""
    if any(each.areas.keys() != today.keys() for each in within):
        return " in total, though each area has a limit of its own"
    over = [
        (area, quoted(each))
        for each in within
        for area, limit in each.areas.items()
        if today[area] > limit * (1 + 1e-6)
    ]
    if not over:
        return ", in every area" * (len(within) == len(passing))
    areas, rules = (list(dict.fromkeys(each)) for each in zip(*over, strict=True))
    where = listed(areas) if len(areas) <= _MOST_NAMED else f"{len(areas)} areas"
    whose = listed(rules) if len(rules) <= _MOST_NAMED else f"{len(rules)} rules"
    if len(over) < len(areas) * len(rules):
        return f" in total, but {whose} each set a limit that it exceeds in at least one area"
    whom = f" for {whose}" * (len(passing) > 1)
    return f" in total, {'but' if len(within) == len(passing) else 'and'} too high in {where}{whom}"


def extinction_in_words(findings: Findings, found: list[Verdict]) -> str:
    """Nothing, if no simulated population died out."""
    risky = [each for each in found if each.extinction > 0]
    if not risky:
        return ""
    worst, design = max(risky, key=lambda each: each.extinction), findings.design
    whole = "a subpopulation" if findings.has_subpopulations else "the population"
    year = plain.year_in_words(design.years, design.first_year)
    return (
        f"The risk that {whole} dies out by {year} is greatest under the rule {quoted(worst)}, "
        f"at {percent(worst.extinction)}{' in its hardest case' * findings.has_several_trials}."
    )
