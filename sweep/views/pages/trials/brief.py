"""The brief: one printed page of advice, for readers who are not modellers."""

import contextlib
import itertools
import math
from typing import Any

from rich.cells import cell_len

from sweep.views.figures.style import shorten
from sweep.views.figures.trials.trajectories import outlook
from sweep.views.findings import Findings, NothingToDraw
from sweep.views.pages.page import Page
from sweep.views.pages.trials import verdict
from sweep.views.pages.trials.conclusion import (
    at_usual_monitoring,
    conclusion,
    extinction_in_words,
    quoted,
)
from sweep.views.pages.trials.start import StartingPoint
from sweep.views.pages.trials.verdict import Verdict
from sweep.views.text import plain
from sweep.views.wording import animals, listed

BRIEF = "brief.html"
_MOST_ROWS, _FEWEST_ROWS, _MOST_WARNINGS, _MOST_NOUNS = 12, 4, 4, 4
_ROOMY_ROWS = 6  # beyond these, a rule's words follow its name on the same line
_NAME, _SENTENCE = 36, 330  # letters
_PAGE, _LINE = 9.5, 0.178  # inches: the page less the figure's legend, and a line at full size
_LOWEST, _TALLEST = 1.6, 3.0  # inches, of the figure's panels
_LETTERS = 104  # in a line at full size
_FIXED_LINES = 16  # the headings, and what every brief says
_MONITORING = {"survey_interval", "survey_cv", "data_lag"}  # of each, less is better
_CLEAR_GAIN = 1.05  # the least ratio of takes that is worth a sentence
_SIZES = (1.0, 0.93, 0.86, 0.8)  # of the type; rows are left out before it gets any smaller


def add_brief(page: Page, findings: Findings, found: list[Verdict], start: StartingPoint) -> None:
    manifest, design = findings.tables.manifest, findings.design
    found = [each._replace(name=_name(each)) for each in found]
    usual = at_usual_monitoring(findings, found)
    words: dict[str, Any] = {
        "title": shorten(manifest["trials"]["name"], 60),
        "conclusion": conclusion(findings, found, start.today),
        "today": start.today,
        "notes": _notes(findings, found),
        "assumptions": [_clipped(each) for each in start.assumptions()],
        "warnings": _warnings(findings, found),
    }
    rows, size, inches = _fitted(words, found, usual[0].monitoring)
    # A rule that no setting suits ran with no bycatch, which its name would hide.
    drawn = [each for each in usual if each.cell["finished"] and each.tuning != "none"]
    drawn.sort(key=lambda each: not each.met)
    named = [(e.name, e.cell) for e in sorted(drawn[: 8 if inches > 2.5 else 6], key=_place)]
    figure = ""
    with contextlib.suppress(NothingToDraw):
        figure = page.drawn("outlook", lambda: outlook(findings, named, len(drawn), inches))
    page.render(
        "brief.html",
        BRIEF,
        **words,
        size=size,
        inches=inches,
        rows=rows,
        is_roomy=len(rows) <= _ROOMY_ROWS,
        other_rows=findings.cells.groupby(["variant", *design.compared_levels]).ngroups - len(rows),
        figure=figure,
        objective=plain.objective_of(design),
        take=findings.take,
        manifest=manifest,
        job="run" if findings.tables.comparison is None else "compare",
        shorten=shorten,
    )


def _name(found: Verdict) -> str:
    """A variant's name gives parameters, so their values stand alone. Its rule says the rest."""
    procedure = found.cell["procedure"]
    values = [each.partition("=")[2] for each in found.name[len(procedure) :].split(", ")]
    return shorten(procedure + f" ({', '.join(filter(None, values))})" * any(values), _NAME)


def _place(found: Verdict) -> tuple[int, int]:
    return found.cell["trial"], found.cell["variant"]


def _fitted(
    words: dict[str, Any], found: list[Verdict], monitoring: str
) -> tuple[list[Verdict], float, float]:
    """The rows, the type's size and the figure's height with which everything fits one page.

    The rows that are kept are those under the usual `monitoring`, and that meet the objective.
    """
    ranked = sorted(found, key=lambda each: (each.monitoring != monitoring, not each.met))
    choices = [(_MOST_ROWS, size) for size in _SIZES]
    choices += [(most, _SIZES[-1]) for most in range(_MOST_ROWS - 1, _FEWEST_ROWS - 1, -1)]
    for most, size in [*choices, (_FEWEST_ROWS, 0.7)]:
        spare = _PAGE - _lines(words, ranked[:most], _LETTERS / size) * _LINE * size
        if spare >= _LOWEST:
            break
    rows = sorted(ranked[:most], key=lambda e: _place(e) if monitoring else (e.cell["variant"], 0))
    return rows, size, min(max(spare, _LOWEST), _TALLEST)


def _lines(words: dict[str, Any], rows: list[Verdict], letters: float) -> float:
    def lines(text: str, share: float = 1.0) -> int:
        return math.ceil(cell_len(text) / (share * letters))

    total = (
        _FIXED_LINES + 1.7 * lines(words["title"], 0.55) + 1.3 * lines(words["conclusion"], 0.75)
    )
    total += 0.8 * (len(words["today"]) > 1) + 0.8 * (len(words["today"]) > 2)
    total += sum(map(lines, [words["notes"], *words["assumptions"], *words["warnings"]]))
    for row in rows:
        if len(rows) <= _ROOMY_ROWS:
            total += 1.4 + 0.8 * lines(row.rule[:100], 0.52)
        else:
            total += 0.5 + 0.9 * lines(f"{row.name} {row.rule[:100]}", 0.55)
        total += 0.8 * (
            bool(row.areas) + (len(row.areas) > 2) + row.is_close * (len(rows) > _ROOMY_ROWS)
        )
    return total + 1.6 * len({each.monitoring for each in rows} - {""})


def _notes(findings: Findings, found: list[Verdict]) -> str:
    design = findings.design
    changed = [name for each in design.scenarios.values() for name in each["changes"]]
    varied = [
        name
        for name in (*design.world_axes, *changed, *design.ranges)
        if name not in design.compared
    ]
    nouns = [f"the {plain.noun(name)}" for name in dict.fromkeys(varied)]
    nouns[_MOST_NOUNS:] = ["more"] * (len(nouns) > _MOST_NOUNS)
    cases = (
        f"Each rule was tried in cases that differ in {listed(nouns) or 'name'}. The chance and "
        "the risk are for the hardest case, and the numbers of animals for the one described below."
    )
    notes = [
        cases * findings.has_several_trials,
        "That one lies outside the ranges that were sampled." * bool(findings.outside_sample()),
        verdict.pooling(findings),
        _monitoring(findings, found),
        "A tuned rule is set to allow the most bycatch that meets the objective."
        * any("(tuned)" in each.rule for each in found),
        "There is no figure, because the yearly results were not kept."
        * (not findings.tables.manifest["trials"]["trajectories"]),
    ]
    return " ".join(filter(None, notes))


def _monitoring(findings: Findings, found: list[Verdict]) -> str:
    """The rule that gains most from better monitoring, or from one other design over another."""
    design = findings.design
    is_monitoring = {*design.compared} <= _MONITORING

    def is_better(one: Verdict, other: Verdict) -> bool:
        ours, theirs = design.changes(one.cell), design.changes(other.cell)
        return not is_monitoring or all(ours[axis] <= theirs[axis] for axis in design.compared)

    tuned = [each for each in found if each.monitoring and each.tuning == "found" and each.take > 0]
    pairs = [
        (one, other)
        for one, other in itertools.permutations(tuned, 2)
        if one.cell["variant"] == other.cell["variant"] and is_better(one, other)
    ]
    if not pairs:
        return ""
    more, less = max(pairs, key=lambda pair: pair[0].take / pair[1].take)
    if more.take < _CLEAR_GAIN * less.take:
        is_whole = all(each.tuning in ("found", "fixed") for each in found)
        return "Better monitoring allows little or no more take." * (is_monitoring and is_whole)
    subject = "Monitoring matters" if is_monitoring else "These differences matter"
    return (
        f"{subject} most to {quoted(more)}, which allows an average of "
        f"{animals(more.take)} animals a year if {more.monitoring}, against "
        f"{animals(less.take)} if {less.monitoring}."
    )


def _warnings(findings: Findings, found: list[Verdict]) -> list[str]:
    status = findings.tables.status
    unfinished = "Some simulations failed or have not been run, so these results are incomplete."
    unbounded = listed(dict.fromkeys(each.name for each in found if each.tuning == "every"))
    table = findings.tables.comparison
    above = "tuned and rule == 'pbr' and value > 1"
    unlawful = "" if table is None else listed(table.query(above)["procedure"].unique())
    warnings = [
        extinction_in_words(findings, found),
        unfinished * bool(status["failed"] or status["pending"]),
        f"The objective sets no bound on {unbounded}, which is shown at its usual setting."
        * bool(unbounded),
        f"Tuning takes {unlawful} past a recovery factor of 1, the most that United States law "
        "allows." * bool(unlawful),
        *map(plain.without_jargon, findings.tables.warnings),
    ]
    warnings = [_clipped(each) for each in dict.fromkeys(warnings) if each]
    if len(warnings) > _MOST_WARNINGS + 1:
        more = len(warnings) - _MOST_WARNINGS
        warnings[_MOST_WARNINGS:] = [f"The full report has {more} more warnings."]
    return warnings


def _clipped(text: str) -> str:
    return text if len(text) <= _SENTENCE else text[:_SENTENCE].rpartition(" ")[0] + " …"
