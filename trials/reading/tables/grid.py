"""A table laid out plainly: one heading a column, and one value a cell.

R's row names get a heading, years across the page become rows, and a cell such as 7,400 (0.35)
becomes two.
"""

import dataclasses
import functools
import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from trials.errors import InputError
from trials.reading.formats.sheets import ROW_NAMES, USUAL_LIMIT, Row, SizeLimit, check_size
from trials.reading.formats.sources import Source, open_sheets
from trials.reading.tables.cells import SYMBOLS, Entry, cell_text, is_missing, is_note
from trials.reading.tables.choices import Choice, Choices, TableName, option
from trials.reading.tables.columns import Column, Heading, spelling, words
from trials.reading.tables.header import Header, find_header
from trials.reading.tables.numbers import Convention
from trials.reading.tables.record import Reading, listed

_SAMPLE = 200  # rows from each end, from which evidence about a column is drawn
_NUMBER = r"\d[\d.,' ]*?"
_PAIR = re.compile(
    rf"(\*?{_NUMBER}[{SYMBOLS}a-h]?) ?(?:[(\[]([^()\[\]]+)[)\]]|(?:±|\+/?-) ?(.+?))[{SYMBOLS}]*"
)
_LABELLED = re.compile(r"(cv|s\.?e\.?|sd|(?:\d\d ?% ?)?c[il])[ =:]*(.*)", re.IGNORECASE)
_INTERVAL = re.compile(rf"[(\[]?({_NUMBER}) ?(?:[-‐‑‒–—−;]|to|, ) ?({_NUMBER})[)\]]?[{SYMBOLS}]*")
_TIGHT_INTERVAL = re.compile(r"[(\[](\d{4,}(?:\.\d+)?),(\d{4,}(?:\.\d+)?)[)\]]")
_IN_BRACKETS = re.compile(
    r"(% ?)?\b(?:(cvs?|coefficients? of variation)|s\.?e\.?s?|standard errors?)(?: ?\(%\))?"
    r"(?: [a-z]+){0,3} in (?:parenthes|brackets)",
    re.IGNORECASE,
)
_OF_SUMMARIES = words("mean average avg total sum since")
_OF_NAMES = words("gear fleet fishery metier cause country nation flag area region stock species")
_OF_INTERVALS = words("ci cl cri hpd hdi confidence credible interval limits")
_OF_ERRORS = _OF_INTERVALS | words("cv se sd error deviation variation")


class CellGrid:
    def __init__(
        self,
        name: str,
        header: Header,
        reading: Reading,
        choices: list[Choice],
        most_rows: int | None,
    ) -> None:
        self.name = name  # such as surveys
        self.sheet = header.sheet
        self.reading = reading
        self.choices = choices
        self.choices_of_deaths = choices  # those of stocks have a unit of their own
        self.headings = list(header.headings)
        number = header.top[header.first][0]
        self.place = f"{self.sheet.source}, row {number}" if number else self.sheet.source
        self.titles = header.top[: header.first]
        self.rows: list[Row] = [
            *header.top[header.after :],
            *itertools.islice(self.sheet.rows, most_rows),
        ]
        if self.sheet.separator:
            check_size(
                self.sheet.source,
                sum(len(raw) >= len(self.headings) for _, raw in self.rows),
                len(self.headings),
            )
        self.width = len(self.headings)  # before any column was split
        self.aligned = not self.sheet.separator  # whether a row's cells are surely in their places
        self._split: dict[int, list[Any]] = {}
        self._samples: dict[int, list[Entry]] = {}

    def column(self, at: int, rows: Sequence[int]) -> list[Any]:
        if at in self._split:
            return [self._split[at][row] for row in rows]
        return [raw[at] if at < len(raw := self.rows[row][1]) else None for row in rows]

    def sample(self, at: int) -> list[Entry]:
        if at not in self._samples:
            count = len(self.rows)
            rows = [*range(min(count, _SAMPLE)), *range(max(count - _SAMPLE, _SAMPLE), count)]
            self._samples[at] = list(map(Entry.of, self.column(at, rows)))
        return self._samples[at]

    def values(self, at: int) -> list[float | None]:
        return [cell.rough_value for cell in self.sample(at)]

    def holds_numbers(self, at: int) -> bool:
        filled = [cell for cell in self.sample(at) if not is_missing(cell.text)]
        return bool(filled) and 2 * sum(bool(cell.number) for cell in filled) >= len(filled)

    def label(self, at: int) -> str:
        """The heading, or the column's number where that does not tell it from another."""
        text = self.headings[at].text
        twice = at < self.width and [h.text for h in self.headings[: self.width]].count(text) > 1
        return f"#{at + 1}" if twice or not text else text

    def chosen(self, *names: str) -> list[Choice]:
        keys = set(map(spelling, names))
        return [choice for choice in self.choices if spelling(choice.name) in keys]

    def own_option(self, name: str, value: object) -> str:
        """As it would be typed for this table alone."""
        return option(f"{self.name}.{name}", value)

    @functools.cached_property
    def skipped(self) -> dict[str, Choice]:
        """By the row's number."""
        return {row: c for c in self.chosen("skip") for row in re.split("[+, ]+", c.value)}

    def conventions(self, columns: Mapping[int, Iterable[Entry]]) -> dict[int, Convention]:
        """What these columns of numbers show of their decimal mark, unless the user gives it."""
        marks = {
            at: frozenset(filter(None, (c.number.decimal_mark for c in cells if c.number)))
            for at, cells in columns.items()
        }
        for choice in self.chosen("decimal"):
            if choice.value not in (".", ","):
                raise InputError(f"{choice}: the decimal mark is a point or a comma.")
            choice.used, marks = True, dict.fromkeys(marks, frozenset(choice.value))
        in_table, mend = frozenset().union(*marks.values()), self.own_option("decimal", ".")
        return {
            at: Convention(marks.get(at, frozenset()), in_table, self.sheet.separator, mend)
            for at in range(len(self.headings))
        }

    def find(self, text: str) -> list[int]:
        """The columns with this heading, or with this number, as in #3."""
        if re.fullmatch(r"#\d{1,4}", text) and 0 < int(text[1:]) <= self.width:
            return [int(text[1:]) - 1]
        for form in (str, str.casefold, spelling):
            wanted = form(" ".join(text.split()))
            found = [at for at, each in enumerate(self.headings) if form(each.text) == wanted]
            if found and wanted:
                return found
        return []

    @property
    def seen(self) -> str:
        texts = [heading.text for heading in self.headings if heading.text]
        return listed(map(repr, dict.fromkeys(texts)), 60)

    def refusal(self, message: str, place: str = "") -> InputError:
        return InputError(f"{place or self.place}: {message}\nThe headings are {self.seen}.")

    def split_column(self, at: int, parts: list[tuple[Heading, Sequence[Any]]]) -> None:
        self._samples.pop(at, None)
        for number, (heading, cells) in enumerate(parts):
            position = len(self.headings) if number else at
            self.headings[position : position + 1] = [heading]
            self._split[position] = list(cells)


def open_grid(
    source: Source,
    columns: Sequence[Column],
    folder: Path | None,
    label: str,
    choices: Choices | None,
    across: str = "",
    streamed: SizeLimit | None = None,
) -> CellGrid:
    """`across` names the column that the cells belong to, if the years may run across the page.

    A table that is `streamed` has that limit. The grid holds only its first rows, and the caller
    takes the rest from `grid.sheet.rows`.
    """
    choices = choices or Choices()
    source = TableName.of(source) if isinstance(source, dict) else source
    mine = choices.for_table(label, source)
    source = source.source if isinstance(source, TableName) else source
    sheets = open_sheets(source, folder, label, streamed or USUAL_LIMIT)
    header = find_header(sheets, columns, mine)
    reading = Reading(header.sheet.source, header.sheet.title)
    reading.sheets_left_out = [
        sheet.title + " (hidden)" * sheet.hidden
        for sheet in sheets
        if sheet.title != header.sheet.title
    ]
    if header.sheet.caveat:
        reading.note(header.sheet.caveat)
    grid = CellGrid(label, header, reading, mine, 5 * _SAMPLE if streamed else None)
    _name_row_names(grid)
    if header.years and across:
        _turn(grid, header.years, columns, across)
    if any(column.kind == "animals" or column.name == "cv" for column in columns):
        for at in range(grid.width):
            _split_pairs(grid, at)
    choices.saw(grid.sheet.source, [column.name for column in columns], grid.seen)
    return grid


def _name_row_names(grid: CellGrid) -> None:
    """R's write.table gives the row names no heading, so every row has one cell too many."""
    rows = [raw for _, raw in grid.rows if any(raw)] if grid.sheet.separator else []
    if not rows or any(len(raw) != grid.width + 1 or not raw[-1] for raw in rows):
        return
    names = [raw[0] for raw in rows]
    counted = all(name.isdecimal() and len(name) < 4 for name in names[:100])
    spaced = grid.sheet.separator in "\t "
    named = spaced and not any(map(str.isdigit, "".join(name[:1] for name in names)))
    if len(set(names)) == len(names) and (
        (counted and (spaced or grid.sheet.quoted_row_names)) or (named and _lacks_text(grid))
    ):
        grid.headings.insert(0, Heading.of(ROW_NAMES))
        grid.width += 1


def _lacks_text(grid: CellGrid) -> bool:
    """A first heading such as year cannot be that of names."""
    return grid.headings[0].key in ("year", "age", "estimate", "abundance", "n")


def _turn(grid: CellGrid, years: dict[int, str], columns: Sequence[Column], across: str) -> None:
    """Make a row of each year. A row of the page is a source or an area, or else a column."""
    body = []
    for number, raw in grid.rows:
        texts = [cell_text(cell) for cell in raw]
        if any(texts[grid.width :]) and grid.sheet.separator:
            raise grid.refusal(
                f"there are {len(texts)} cells under {grid.width} headings. "
                f"Put quotes round a cell that holds {grid.sheet.separator!r}.",
                f"{grid.sheet.source}, row {number}",
            )
        filled = any(texts[at] for at in years if at < len(texts))
        if filled and texts[0][:1] != "#" and not is_note(texts):
            body.append((number, [*raw, *[None] * (grid.width - len(raw))]))
        elif any(texts):
            grid.titles.append((number, raw))
    check_size(grid.sheet.source, len(body) * len(years), 1)
    labels = [at for at in range(min(years)) if any(cell_text(raw[at]) for _, raw in body)]
    said = {at for choice in grid.choices for at in grid.find(choice.value)}
    known = any(
        at in said
        or grid.headings[at].words & _OF_NAMES
        or any(c.kind == "text" and c.answers_to(grid.headings[at]) for c in columns)
        for at in labels
    )
    for at, heading in enumerate(grid.headings):
        if heading.text and at not in years and at not in labels:
            _leave_beside_years(grid, at)
    grid.reading.note("The years run across the page.")
    if len(labels) == 1 and not known:
        check_size(grid.sheet.source, 1, len(body))
        grid.headings = [Heading.of("year"), *(Heading.of(raw[labels[0]]) for _, raw in body)]
        grid.rows = [(year, [year, *(raw[at] for _, raw in body)]) for at, year in years.items()]
        grid.sheet = dataclasses.replace(grid.sheet, row_word="year")
    else:
        grid.headings = [*(grid.headings[at] for at in labels), *map(Heading.of, ("year", across))]
        grid.rows = [
            (f"{number} ({year})", [*(raw[each] for each in labels), year, raw[at]])
            for number, raw in body
            for at, year in years.items()
        ]
    grid.width, grid.aligned = len(grid.headings), True


def _leave_beside_years(grid: CellGrid, at: int) -> None:
    """A heading such as "2021 so far" may be one more year."""
    heading = grid.headings[at]
    ignored = [each for each in grid.chosen("ignore") if at in grid.find(each.value)]
    for choice in ignored:
        choice.used = True
    dated = len(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", heading.text)) == 1
    if dated and not ignored and not heading.words & (_OF_SUMMARIES | _OF_ERRORS):
        raise grid.refusal(
            f"the column {heading.text!r} may be one more year. If so, head it with the year "
            f"alone; if not, add {option('ignore', heading.text)}."
        )
    grid.reading.columns_left_out.append(heading.text)


def _split_pairs(grid: CellGrid, at: int) -> None:
    """An interval in one cell, or an estimate with its CV, SE or interval in brackets."""
    heading = grid.headings[at]
    first = (cell_text(raw[at]) for _, raw in grid.rows[: 5 * _SAMPLE] if at < len(raw))
    texts = [text for text in first if len(text) < 100 and not text.replace(".", "").isdigit()]
    pairs = [pair for pair in map(_PAIR.fullmatch, texts) if pair]
    if heading.words & _OF_INTERVALS and not pairs:
        if any(map(_interval, texts)):
            grid.split_column(at, _bounds(heading, heading.text, _whole(grid, at)))
        elif at + 1 < grid.width and not grid.headings[at + 1].text and grid.holds_numbers(at + 1):
            for position, end in enumerate(("lower", "upper"), at):  # one heading over two columns
                grid.headings[position] = Heading.of(f"{heading.text} {end}")
        return
    meaning = _meaning(heading, pairs, _said_of_brackets(grid) if pairs else "")
    if meaning is None:
        return
    outside, inside = [], []
    for cell in _whole(grid, at):
        pair = _PAIR.fullmatch(cell_text(cell)[:100])
        second = pair and (pair[2] or pair[3])
        if second and ";" in heading.unit:  # "(CV; 95% CI)": the first is enough
            second = second.partition(";")[0]
        labelled = _LABELLED.fullmatch(second or "")
        if labelled and spelling(labelled[1]) not in spelling(meaning):
            pair = second = None  # one cell's SE among the others' CVs
        outside.append(pair[1] if pair else cell)
        inside.append(labelled[2] if labelled and pair else second)
    name = re.split(r"[(\[±]|\+/?-", heading.text)[0]
    main = dataclasses.replace(Heading.of(heading.text, name), multiple=heading.multiple)
    if not heading.words & _OF_ERRORS:
        main = heading
    if Heading.of(meaning).words & _OF_INTERVALS:
        extra = _bounds(heading, f"{name} {meaning}", inside)
    elif meaning:
        extra = [(Heading.of(heading.text, f"{name} {meaning}"), inside)]
    else:
        extra = [(Heading.of(f"{heading.text} in brackets", "in brackets"), inside)]
    grid.split_column(at, [(main, outside), *extra])


def _whole(grid: CellGrid, at: int) -> list[Any]:
    return grid.column(at, range(len(grid.rows)))


def _interval(text: str) -> re.Match[str] | None:
    return _INTERVAL.fullmatch(text) or _TIGHT_INTERVAL.fullmatch(text)


def _said_of_brackets(grid: CellGrid) -> str:
    """What a title or a footnote says, as in "SE in parentheses"."""
    for _, raw in (*grid.titles, *grid.rows[-20:]):
        if said := _IN_BRACKETS.search(" ".join(map(cell_text, raw))[:1000]):
            return "SE" if not said[2] else "CV %" if "%" in said[0] else "CV"
    return ""


def _meaning(heading: Heading, pairs: list[re.Match[str]], told: str) -> str | None:
    """What the second number in a cell is: "" if nothing says, and None if there is none."""
    seconds = [pair[2] or pair[3] for pair in pairs]
    labels = [each[1] for each in map(_LABELLED.fullmatch, seconds) if each]
    if seconds and heading.words & _OF_ERRORS:
        said = heading.unit.partition(";")[0] or re.split(r"±|\+/?-", heading.text)[-1]
        return labels[0] if labels and "%" not in said else said
    if labels:
        return labels[0]
    if any(map(_INTERVAL.fullmatch, seconds)):
        return "CI"
    numbers = [each for each in map(Entry.of, seconds) if each.number and len(each.text) > 1]
    if not numbers:
        return None
    if told:
        return told
    fractions = all(re.fullmatch(r"[01]?[.,]\d+|[\d.,]+ ?%", each.text) for each in numbers)
    sizes = [Entry.of(pair[1]).rough_value or 0 for pair in pairs]
    counts = all(size.is_integer() for size in map(float, sizes)) and max(sizes) >= 50
    large = all(pair[2] for pair in pairs) and (min(sizes) >= 100 or counts)  # too large for an SE
    return "CV" if fractions and large and heading.multiple == 1 else ""


def _bounds(heading: Heading, meaning: str, cells: list[Any]) -> list[tuple[Heading, Any]]:
    found = [_interval(cell_text(cell)[:100]) for cell in cells]
    plain = re.sub(r"[()\[\]]", " ", meaning)
    return [
        (
            Heading.of(heading.text, f"{plain} {end}"),
            [match[group] if match else cell for match, cell in zip(found, cells, strict=True)],
        )
        for group, end in enumerate(("lower", "upper"), 1)
    ]


def mend(grid: CellGrid, name: str, positions: Sequence[int]) -> str:
    """The options that would each take one of these columns."""
    return " or ".join(option(name, grid.label(at)) for at in positions[:3]) or option(name)
