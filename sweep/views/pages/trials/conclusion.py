"""The sentences that open the report and the brief: what follows from all the verdicts."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from sweep.views.findings import Findings
from sweep.views.pages.trials.verdict import Verdict
from sweep.views.text import plain
from sweep.views.wording import about, animals, chance, listed, percent

_MOST_NAMED = 3  # procedures in one clause


def at_usual_monitoring(findings: Findings, found: list[Verdict]) -> list[Verdict]:
    usual = findings.at_reference(pd.DataFrame([each.cell for each in found])).index[0]
    monitoring = next(each.monitoring for each in found if each.cell.name == usual)
    return [each for each in found if each.monitoring == monitoring]


def conclusion(findings: Findings, found: list[Verdict], today: Mapping[str, float]) -> str:
    """The answer, in one or two sentences. `today` is each area's recent bycatch a year."""
    found = at_usual_monitoring(findings, found)
    answer = plain.singular(_answer(findings, found, today))
    total = findings.cells["variant"].nunique()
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
    second = f"Today's bycatch, about {about(total)} a year, is {beside}{_unrecorded(findings)}."
    return f"{first}.", second


def _unrecorded(findings: Findings) -> str:
    """Today's bycatch is the record's, which the trials themselves may take to be too low."""
    if "history_bias" in findings.design.borrowed:
        return ""
    is_whole = (findings.tables.cells["history_bias"] <= 1).all()  # a drawn one is empty
    return "" if is_whole else "; that is as recorded, and the true number may be higher"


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
            so = f", against about {about(sum(today.values()))} today{_unrecorded(findings)}"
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
