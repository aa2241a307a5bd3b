"""The report on a run of trials."""

import contextlib
import functools
import re
from importlib import resources

from markupsafe import Markup

from sweep.views.figures.style import styled
from sweep.views.figures.trials import FIGURES, effects, heatmap
from sweep.views.findings import Findings, NothingToDraw, Outcome
from sweep.views.pages.page import PAGE, Page
from sweep.views.pages.trials import listing, verdict
from sweep.views.pages.trials.brief import add_brief
from sweep.views.pages.trials.conclusion import conclusion, extinction_in_words
from sweep.views.pages.trials.explorer import explorer
from sweep.views.pages.trials.start import StartingPoint
from sweep.views.tables import TrialTables
from sweep.views.text import plain
from sweep.views.wording import listed

_MOST_VERDICTS = 100
_HEADINGS = {  # of the figures that the page shows. The explorer stands in for the others.
    "doubts": "Which doubt matters most",
    "effects": "What matters most",
    "failure-map": "Where the rule fails",
    "initial-status": "By initial status",
    "trade-off": "Conservation against removals",
    "subpopulations": "By subpopulation",
}


@styled()
def report(tables: TrialTables) -> dict[str, bytes]:
    """The report, the brief and their figures, by their paths within the result folder."""
    findings, page = Findings(tables), Page()
    design, start = findings.design, StartingPoint(findings)
    found, omissions = verdict.verdicts(findings, _MOST_VERDICTS)
    add_brief(page, findings, found, start)
    data = explorer(findings)
    figures = _figures(page, findings, shows_heatmap=not data["isWhole"])
    return page.render(
        "trials.html",
        PAGE,
        title=tables.manifest["trials"]["name"],
        conclusion=conclusion(findings, found, start.today),
        objective=plain.objective_of(design),
        extinction=extinction_in_words(findings, found),
        last_year=plain.year_in_words(design.years, design.first_year),
        tables=tables,
        start=start.facts(),
        assumptions=plain.assumptions_in_words(tables.manifest.get("assumptions")),
        reference=_reference(findings),
        pooling=verdict.pooling(findings),
        verdicts=found,
        worst=verdict.worst_in_words(found),
        take=findings.take,
        outcomes=[Outcome(each) for each in sorted(findings.cells["outcome"].unique())],
        omissions=omissions,
        explorer=data,
        plotly=_plotly(),
        figures=figures,
        headings={kind: heading for kind, heading in _HEADINGS.items() if kind in figures},
        doubt=effects.greatest_doubt(findings) if "doubts" in figures else "",
        failures=listing.failures(findings),
        rows=listing.every_row(findings),
        settings=listing.settings(tables),
    )


def _figures(page: Page, findings: Findings, shows_heatmap: bool) -> dict[str, Markup]:
    """Every figure that can be drawn is saved, whether or not the page shows it."""
    draws = {kind: functools.partial(draw, findings) for kind, draw in FIGURES.items()}
    pools_both = findings.design.world_axes and findings.cells["scenario"].nunique() > 1
    if heatmap.is_pooled(findings) and pools_both:
        draws["heatmap-by-grid"] = functools.partial(heatmap.draw, findings, by="grid")
    figures = {}
    for kind, draw in draws.items():
        with contextlib.suppress(NothingToDraw):
            figures[kind] = (
                page.drawn(kind, draw) if kind in _HEADINGS else page.figure(kind, *draw())
            )
    return figures | ({} if shows_heatmap else {"heatmap": Markup()})


def _reference(findings: Findings) -> str:
    """Which trial the numbers of animals belong to, if there is a choice."""
    design, cells = findings.design, findings.cells
    cell = cells[cells["trial"] == findings.reference].iloc[0]
    changes = {
        name: value for name, value in design.changes(cell).items() if name not in design.compared
    }
    if not findings.has_several_trials:
        return ""
    words = "the baseline" + f", in which {plain.clauses(changes)}" * bool(changes)
    outside = [f"the {plain.noun(name)}" for name in findings.outside_sample()]
    return words + f". It lies outside the sampled range of {listed(outside)}" * bool(outside)


def _plotly() -> Markup:
    """plotly.js, from its Python package. Nothing in a script may look like its end."""
    script = (resources.files("plotly") / "package_data" / "plotly.min.js").read_text("utf-8")
    return Markup(re.sub(r"<(?=/script|!--)", r"\\x3C", script, flags=re.IGNORECASE))
