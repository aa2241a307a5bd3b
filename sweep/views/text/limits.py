"""Limits in words and tables, for a terminal, a notebook or another program."""

import functools
import math
import re
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from rich.cells import cell_len, set_cell_size

from sims.rules.explanation import Interval
from sweep.views.areas import OLD_SURVEY_YEARS, AreaLimit, RecentRemovals
from sweep.views.text import formats
from sweep.views.text.formats import notebook_text
from sweep.views.text.overview import View
from sweep.views.text.terminal import WIDTH, as_read, as_table, wrapped
from sweep.views.wording import count, numbers, percent, printable, settings_text
from trials.reading.kinds.series import WHOLE_AREA, span
from trials.reading.tables.record import Read, describe

MOST_BLOCKS = 4  # more areas than this are shown as one table

_LABEL_WIDTH = 21
_ANIMAL = re.compile(r"(?:\w+ )?(?:whale|dolphin|porpoise|seal|lion|walrus|beluga|narwhal)\b")
_ORDER = ("exceeded", "not exceeded", "deaths unknown", "undetermined")

Block = tuple[str, list[tuple[str, str]]]  # a heading, and labelled lines


def animals(number: float) -> str:
    return f"{number:,.1f}" if number >= 10 else f"{number:.3g}"


def heading(area: AreaLimit) -> str:
    return "" if area.history.name == WHOLE_AREA else printable(area.history.name)


@dataclass(frozen=True)
class LimitsPage:
    rule: str
    parameters: Mapping[str, Any]
    year: int
    areas: tuple[AreaLimit, ...]
    read: Read
    are_stocks: bool

    @property
    def is_table(self) -> bool:
        return len(self.areas) > (1 if self.are_stocks else MOST_BLOCKS)

    @functools.cached_property
    def own(self) -> list[str]:
        """The parameters of which some area has a value of its own."""
        given = {each.name for area in self.areas for each in area.history.settings}
        return [name for name in self.parameters if name in given]

    @property
    def title(self) -> str:
        settings = ", ".join(
            f"{name} from the table"
            if name in self.own
            else f"{name}={textwrap.shorten(str(value), 60, placeholder='...')}"
            for name, value in self.parameters.items()
        )
        limits = "Limits" if self.is_table else "Limit"
        return printable(
            f"{limits} for {self.year} by {self.rule}" + f" ({settings})" * bool(settings)
        )

    @property
    def worst_first(self) -> list[AreaLimit]:
        return sorted(self.areas, key=lambda each: (_ORDER.index(each.verdict), -(each.ratio or 0)))

    def rows(self) -> list[dict[str, Any]]:
        own = ({name: area.parameters[name] for name in self.own} for area in self.areas)
        facts = (area.to_dict() for area in self.areas)
        return [
            row | {k: v for k, v in more.items() if k not in row}
            for row, more in zip(facts, own, strict=True)
        ]

    def as_text(self) -> str:
        lines = wrapped(self.title)
        if self.is_table:
            view, notes = self._view(self.worst_first, narrow=True)
            lines += ["", as_table(_fitted(view)), ""]
            lines += [line for note in notes for line in wrapped(note)]
        for name, rows in () if self.is_table else self._blocks():
            lines += ["", name] if name else [""]
            for label, text in rows:
                first = f"  {label}".ljust(_LABEL_WIDTH)
                lines += textwrap.wrap(
                    text, WIDTH, initial_indent=first, subsequent_indent=" " * _LABEL_WIDTH
                )
        read = as_read(self.read)
        return "\n".join(lines + ["", *read] * bool(read))

    @property
    def read_in_words(self) -> list[str]:
        return list(map(printable, describe(self.read)))

    def as_markdown(self) -> str:
        view, notes = self._view(list(self.areas))
        paragraphs = map(formats.escaped, (*notes, *self.read_in_words))
        return "\n\n".join((formats.escaped(self.title), formats.as_markdown(view), *paragraphs))

    def as_csv(self) -> str:
        import pandas as pd

        rows = self.rows()
        for row in rows:
            for name in ("survey_years", "removal_years", "notes"):
                row[name] = " ".join(map(str, row[name]))
        return formats.as_csv(pd.DataFrame(rows))

    def as_html(self) -> str:
        left = 'style="text-align: left"'
        lines = [f"<tr><th colspan=12 {left}>{notebook_text(self.title)}</th></tr>"]
        notes: list[str] = []
        if self.is_table:
            view, notes = self._view(self.worst_first)
            for tag, row in (("th", view.header), *(("td", row) for row in view.rows)):
                cells = (f"<{tag} {left}>{notebook_text(cell)}</{tag}>" for cell in row)
                lines.append(f"<tr>{''.join(cells)}</tr>")
        for name, rows in () if self.is_table else self._blocks():
            if name:
                lines.append(f"<tr><th colspan=2 {left}>{notebook_text(name)}</th></tr>")
            lines += [
                f"<tr><td {left}>{label}</td><td {left}>{notebook_text(text)}</td></tr>"
                for label, text in rows
            ]
        below = "".join(f"<p>{notebook_text(each)}</p>" for each in (*notes, *self.read_in_words))
        table = f"<table>{''.join(lines)}</table>"
        return f'<div class="tex2jax_ignore mathjax_ignore">{table}{below}</div>'

    def _blocks(self) -> list[Block]:
        blocks = [(heading(area), _rows(area, self.own)) for area in self.areas]
        if total := self._total():
            blocks.append(("All areas", [("Sum of the limits", total)]))
        return blocks

    def _total(self) -> str:
        """The limits are added up only if nothing suggests that they are of different species."""
        histories = [area.history for area in self.areas]
        species = {each.species.casefold() for each in histories}
        named = {found for each in histories for found in _ANIMAL.findall(each.name.casefold())}
        taken = self.read.get("surveys", {}).get("columns", {}).get("area", "").casefold()
        maybe = species == {""} and (len(named) > 1 or re.search("stock|species|taxon", taken))
        if self.are_stocks or len(histories) < 2 or len(species) > 1 or maybe:
            return ""
        return f"{animals(sum(area.limit or 0 for area in self.areas))} animals a year"

    def _view(self, areas: list[AreaLimit], narrow: bool = False) -> tuple[View, list[str]]:
        """The table, and the sentences that go below it."""
        notes = [
            list(filter(None, (area.history.undetermined, _why_zero(area), *area.cautions)))
            for area in areas
        ]
        distinct = dict.fromkeys(note for each in notes for note in each)
        marks = {note: str(number) for number, note in enumerate(distinct, start=1)}
        recent: list[Any] = [area.recent or RecentRemovals(math.nan, None, ()) for area in areas]
        columns = {
            "limit": ["" if area.limit is None else animals(area.limit) for area in areas],
            "deaths": ["" if math.isnan(each.mean) else animals(each.mean) for each in recent],
            "CV": numbers((each.cv for each in recent), "{:.2f}"),
            "ratio": [_ratio(area.ratio) for area in areas],
            "chance": [_chance(area.exceeded_probability) for area in areas],
            "verdict": [area.verdict for area in areas],
            "goal": [
                {None: "", True: "met", False: "no"}[each.zero_mortality_met] for each in areas
            ],
            "survey": [f"{area.survey_year or ''}{'*' * area.has_old_survey}" for area in areas],
            "note": [",".join(marks[note] for note in each) for each in notes],
        }
        if set(columns["verdict"]) == {"deaths unknown"}:
            del columns["verdict"]
        if narrow:
            columns = _narrowed(columns)
        columns = {name: cells for name, cells in columns.items() if any(cells)}
        names = [_full_name(area) for area in areas]
        view = View({"stock" if self.are_stocks else "area": names}, columns)
        below = [
            self._tally(),
            _legend(columns),
            *(f"{n}. {printable(t)}" for t, n in marks.items()),
        ]
        return view, list(filter(None, below))

    def _tally(self) -> str:
        verdicts = [area.verdict for area in self.areas]
        words = ("over the limit", "within it", "with no known deaths to compare", "undetermined")
        parts = [
            f"{n:,} {w}" for v, w in zip(_ORDER, words, strict=True) if (n := verdicts.count(v))
        ]
        whole = count(len(verdicts), "stock" if self.are_stocks else "area")
        total = self._total()
        return f"{whole}: {', '.join(parts)}." + f" The limits add up to {total}." * bool(total)


def _narrowed(columns: dict[str, list[str]]) -> dict[str, list[str]]:
    """The chance joins the verdict, and the survey's age joins the notes."""
    short = {"exceeded": "yes", "not exceeded": "no", "deaths unknown": ""}
    chances, surveys = columns.pop("chance"), columns.pop("survey")
    narrowed = {}
    for name, cells in columns.items():
        if name in ("limit", "deaths"):
            narrowed[name] = [
                f"{float(cell.replace(',', '')):,.0f}" if "," in cell else cell for cell in cells
            ]
        elif name == "verdict":
            pairs = zip(cells, chances, strict=True)
            narrowed["exceeded"] = [f"{short.get(v, v)} {c}".strip() for v, c in pairs]
        elif name == "note":
            pairs = zip(cells, surveys, strict=True)
            narrowed[name] = [",".join(filter(None, ("old" * ("*" in s), n))) for n, s in pairs]
        else:
            narrowed[name] = cells
    return narrowed


def _legend(columns: Mapping[str, list[str]]) -> str:
    meanings = {
        "limit": "Limits and deaths are animals a year."
        if "deaths" in columns
        else "Limits are animals a year.",
        "ratio": "The ratio is deaths over the limit.",
        "chance": "The chance is that the true deaths exceed it.",
        "goal": "The zero-mortality goal is fishery deaths of at most a tenth of PBR.",
    }
    sentences = [meanings[name] for name in meanings if name in columns]
    if any("*" in cell for cell in columns.get("survey", ())):
        sentences.append(f"A survey marked * is more than {OLD_SURVEY_YEARS} years old.")
    if any("%" in cell for cell in columns.get("exceeded", ())):
        sentences.append("A percentage is the chance that the true deaths exceed the limit.")
    if any("old" in cell for cell in columns.get("note", ())):
        sentences.append(f"An old survey is more than {OLD_SURVEY_YEARS} years old.")
    return " ".join(sentences)


def _full_name(area: AreaLimit) -> str:
    name, species = area.history.name, area.history.species
    return name if species.casefold() in name.casefold() else f"{species}, {name}"


def _fitted(view: View) -> View:
    """For a terminal. Long names lose their middle, so that each stock keeps to one line."""
    taken = sum(max(map(len, (name, *cells))) + 1 for name, cells in view.figures.items())
    room = max(WIDTH - taken, 20)

    def cut(name: str) -> str:
        if cell_len(name) <= room:
            return name
        tail = set_cell_size(name[::-1], room // 2)[::-1].lstrip()
        return f"{set_cell_size(name, room - 1 - room // 2).rstrip()}…{tail}"

    labels = {key: [cut(printable(name)) for name in names] for key, names in view.labels.items()}
    return view._replace(labels=labels)


def _why_zero(area: AreaLimit) -> str:
    return (area.explanation and area.explanation.why_zero) or ""


def _ratio(ratio: float | None) -> str:
    """Never 1.00 for deaths that are over the limit."""
    if ratio is None or ratio == math.inf:
        return "" if ratio is None else "inf"
    return f"{max(ratio, 1.01) if ratio > 1 + 1e-12 else ratio:,.{2 if ratio < 100 else 0}f}"


def _chance(chance: float | None) -> str:
    return "" if chance is None else percent(chance).replace("under ", "<").replace("over ", ">")


def _rows(area: AreaLimit, own: list[str]) -> list[tuple[str, str]]:
    if area.explanation is None:
        rows = [("Limit", f"undetermined. {printable(area.history.undetermined)}")]
        return rows + _removal_rows(area)
    rows = [("Limit", f"{animals(area.explanation.limit)} animals a year")]
    if why := _why_zero(area):
        rows.append(("Why it is zero", printable(why)))
    elif (share := area.share_of_abundance) is not None:
        pooled = "pooled " * (area.history.survey_years.count(area.survey_year or 0) > 1)
        when = f"{area.survey_year} " * bool(area.survey_year)
        latest = f"the {pooled}{when}estimate, {area.latest_estimate:,.0f}"
        rows.append(("Share of abundance", f"{100 * share:.3g}% of {latest}"))
    if area.history.n_min is not None:
        rows.append(("N_min", f"{area.history.n_min:,.10g}, as given"))
    elif area.rule == "pbr" and area.limit:
        share = area.parameters["assumed_growth_rate"] / 2 * area.parameters["recovery_factor"]
        point = f"the {100 * area.parameters['percentile']:g}% point of abundance"
        rows.append(("N_min", f"{area.limit / share:,.0f}, {point}"))
    if own:
        rows.append(
            ("Its settings", printable(settings_text({n: area.parameters[n] for n in own})))
        )
    years, undated = area.removal_years, area.history.estimates and not area.survey_year
    rows += [
        ("Surveys used", ", ".join(map(str, area.survey_years)) or ("one" if undated else "none")),
        ("Removals used", span(years[0], years[-1]) if years else "none"),
    ]
    if fit := area.explanation.fit:
        rows += [
            ("Depletion (N/K)", _interval(fit.depletion, "{:.2f}".format)),
            ("Growth rate", _interval(fit.growth_rate, "{:.3f}".format)),
            ("Carrying capacity", _interval(fit.carrying_capacity, _three_figures)),
        ]
    return rows + _removal_rows(area) + [("Note", printable(note)) for note in area.notes]


def _removal_rows(area: AreaLimit) -> list[tuple[str, str]]:
    if not (recent := area.recent):
        return []
    text = f"{animals(recent.mean)} animals a year"
    text += f" in {span(recent.years[0], recent.years[-1])}" if recent.years else ""
    rows = [("Recent removals", text + ("" if recent.cv is None else f" (CV {recent.cv:.2f})"))]
    if area.ratio is not None:
        verdict = area.verdict + f": {_ratio(area.ratio)} times the limit" * bool(area.limit)
        if (chance := area.exceeded_probability) is not None:
            verdict += f"; the chance that they exceed it is {percent(chance)}"
        rows.append(("Against the limit", verdict))
    if (goal := area.zero_mortality_goal) is not None:
        met = "met" if area.zero_mortality_met else "not met"
        rows.append(("Zero mortality", f"the goal, at most {animals(goal)} a year, is {met}"))
    return rows


def _interval(interval: Interval, write: Callable[[float], str]) -> str:
    low, median, high = map(write, interval)
    return f"{median} (90% interval {low} to {high})"


def _three_figures(number: float) -> str:
    return f"{float(f'{number:.3g}'):,.0f}"
