"""A table's columns as checked values, each able to say where it stands."""

import dataclasses
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from trials.errors import InputError
from trials.reading.formats.sources import Source
from trials.reading.tables.cells import SIZES, BadCell, Entry, cell_text, convert
from trials.reading.tables.choices import NONE, Choices, option
from trials.reading.tables.columns import NOTE_HEADING, Column, Heading
from trials.reading.tables.grid import CellGrid, open_grid
from trials.reading.tables.matching import Matching
from trials.reading.tables.record import Reading, listed
from trials.reading.tables.rows import check_alignment, data_rows

MAX_REPORTED = 5

_UNIT_IN_PROSE = re.compile(
    r"thousand(?! island)|million|hundreds|tausend|millier|\bmiles de\b|['’]000"
    r"|\b000['’]?s\b|\b1,?000s\b|\bk (?:animals|individuals)"
    r"|(?:\bin |\bunits? of |\bby |\()1[, .]?000\b(?! ?(?:km|m\b|h))"
    r"|\(000\)|[x×*] ?1[, ]?000?\b|10(?:[³⁴⁶]|\^\d)|\b(?:tonnes|tons)\b|\blog(?:10|[- ]scale)",
    re.IGNORECASE,
)
_UNIT_IN_A_NOTE = re.compile(r"(?:^|\bin |\()(?:thousands|millions)(?! of)|[x×] ?1,?000\b", re.I)
_DENSITY = re.compile(r"(?:animals|individuals|ind\.?) ?(?:per|/) ?(?:sq\S* )?(?:km|nm)", re.I)
_SHORTER_THAN_A_YEAR = frozenset(("month", "months", "mo", "week", "weeks", "day", "days"))


@dataclass
class Table:
    """`table["year"]` is a list with one value a row; `"area" in table` tests for a column."""

    source: str
    columns: dict[str, list[Any]]
    headings: dict[str, str]  # as the user wrote them
    rows: list[str]  # such as "row 3", counted as a spreadsheet or an editor does
    reading: Reading = field(default_factory=lambda: Reading(""))

    def __len__(self) -> int:
        return len(self.rows)

    def __contains__(self, name: str) -> bool:
        return name in self.columns

    def __getitem__(self, name: str) -> list[Any]:
        return self.columns[name]

    def where(self, row: int, column: str | None = None) -> str:
        """A place such as `surveys.csv, row 3, column CV`. `row` counts data rows from 0."""
        place = f"{self.source}, {self.rows[row]}"
        return f"{place}, column {self.headings.get(column, column)}" if column else place


class SourcedTable(Table):
    """A table that was just read, with what its caller needs to judge the rest of the file."""

    def __init__(self, grid: CellGrid, columns: Sequence[Column]) -> None:
        matching = Matching(grid, columns)
        positions = {c: matching.positions[c] for c in columns if c in matching.positions}
        self.grid, self.stated = grid, matching.stated
        self.others = list(matching.free)  # the columns that were neither taken nor set aside
        self.parts: dict[str, list[Any]] = {}  # by heading, if several columns were added up
        self.faults: dict[tuple[str, int], str] = {}  # the bad cells of lenient columns
        self._positions = {column.name: each for column, each in positions.items()}
        self._kept, self.interrupted = data_rows(grid, positions)
        if not self._kept:
            raise grid.refusal("there are no rows below the header. Add the data.")
        headings = {
            column.name: " + ".join(grid.headings[at].text or grid.label(at) for at in each)
            for column, each in positions.items()
        }
        rows = [f"{grid.sheet.row_word} {grid.rows[row][0]}" for row in self._kept]
        super().__init__(grid.sheet.source, {}, headings, rows, grid.reading)
        self.reading.columns = dict(headings)
        self.reading.columns_left_out += [
            grid.label(at)
            for at in sorted((*self.others, *matching.ignored))
            if grid.headings[at].text or any(cell.text for cell in grid.sample(at))
        ]
        if not grid.aligned:
            for index, row in enumerate(self._kept):
                check_alignment(grid, row, positions, self.where(index))
        self._convert(positions)

    def texts(self, at: int) -> list[str]:
        """Any column of the file, as it was written."""
        return list(map(cell_text, self.grid.column(at, self._kept)))

    def text(self, row: int, at: int | str) -> str:
        position = self._positions[at][0] if isinstance(at, str) else at
        return cell_text(self.grid.column(position, [self._kept[row]])[0])

    def heading(self, name: str) -> Heading:
        return self.grid.headings[self._positions[name][0]]

    def value(self, row: int, name: str) -> Any:
        """None if the column or the cell is missing. A bad cell is refused now."""
        if fault := self.faults.get((name, row)):
            raise self.refusal(row, name, fault)
        return self[name][row] if name in self else None

    def refusal(self, row: int, column: str | None, message: str) -> InputError:
        return self.grid.refusal(message, self.where(row, column))

    def skip_option(self, row: int) -> str:
        return self.grid.own_option("skip", "".join(self.rows[row].split()[1:2]))

    def leave_row(self, row: int, why: str) -> None:
        cells = map(cell_text, self.grid.rows[self._kept[row]][1])
        self.reading.leave_row(self.rows[row], cells, why)

    def give_back(self, name: str) -> None:
        """Leave out a column that turned out to be something else, or not to be needed."""
        if name in self:
            del self.columns[name]
            self.faults = {key: each for key, each in self.faults.items() if key[0] != name}
            self.reading.leave_column(name)

    def _convert(self, positions: dict[Column, list[int]]) -> None:
        places = [(column, at) for column, each in positions.items() for at in each]
        cells = {at: list(map(Entry.of, self.grid.column(at, self._kept))) for _, at in places}
        self._fill_blocks(places, cells)
        conventions = self.grid.conventions({at: cells[at] for c, at in places if c.kind != "text"})
        mistakes: list[tuple[int, str]] = []
        values: dict[int, list[Any]] = {}
        for column, at in places:
            heading, values[at] = self._with_unit(column, at), []
            for row, cell in enumerate(cells[at]):
                try:
                    values[at].append(convert(cell, column, heading, conventions[at]))
                except BadCell as cause:
                    values[at].append(None)
                    if column.lenient:
                        self.faults[column.name, row] = str(cause)
                    else:
                        place = f"{self.where(row)}, column {heading.text}"
                        mistakes.append((row, f"{place}: {cause}"))
                        if len(mistakes) > MAX_REPORTED:
                            break
            if not mistakes:
                self._note_changes(column, cells[at], values[at])
        if mistakes:
            raise self._refusal_of(sorted(mistakes))
        for column, each in positions.items():
            self.columns[column.name] = values[each[0]]
            if len(each) > 1:
                self.columns[column.name] = _joined(column, [values[at] for at in each])
                if column.kind != "text":
                    self.parts = {self.grid.label(at): values[at] for at in each}

    def _fill_blocks(self, places: list[tuple[Column, int]], cells: dict[int, list[Entry]]) -> None:
        """A name or a year that is written once, at the head of its rows, holds for them all."""
        keys = [at for c, at in places if c.ranked or (c.kind == "year" and c.required)]
        for at in keys:
            texts = [cell.text for cell in cells[at]]
            heads = list(filter(None, texts))
            blocks = sum(bool(text and not below) for text, below in itertools.pairwise(texts))
            if not texts[0] or blocks < 2 or len(set(heads)) < len(heads):
                continue
            filled: list[Entry] = []
            for cell in cells[at]:
                filled.append(cell if cell.text else filled[-1])
            others = ([cell.text for cell in cells[each]] for each in keys if each != at)
            if len(set(zip((cell.text for cell in filled), *others, strict=True))) == len(texts):
                cells[at] = filled
                self.reading.note(
                    f"An empty cell of {self.grid.label(at)!r} repeats the one above."
                )

    def _refusal_of(self, mistakes: list[tuple[int, str]]) -> InputError:
        lines = [line for _, line in mistakes[:MAX_REPORTED]]
        lines += ["... and more."] * (len(mistakes) > MAX_REPORTED)
        lines.append(
            f"The headings are {self.grid.seen}. Take another column with {option('NAME')}, or "
            f"leave a row out with {self.skip_option(mistakes[0][0])}."
        )
        return InputError("\n".join(lines))

    def _note_changes(self, column: Column, cells: list[Entry], values: list[Any]) -> None:
        if column.kind == "text":
            return
        changed = {
            cell.text: value
            for cell, value in zip(cells, values, strict=True)
            if isinstance(value, int | float)
            and (cell.marked or not cell.number or (column.kind == "year" and len(cell.text) > 6))
        }
        if changed:
            latest = reversed(changed.items())
            taken = listed((f"{text} as {value:.10g}" for text, value in latest), 12)
            self.reading.note(f"For {column.name}, took {taken}.")

    def _with_unit(self, column: Column, at: int) -> Heading:
        """The heading, with the multiple or the percent that its cells are in."""
        grid, heading = self.grid, self.grid.headings[at]
        for choice in grid.chosen("percent"):
            named = at in grid.find(choice.value)
            if named or (heading.percent and choice.value.lower() in NONE):
                choice.used, heading = True, dataclasses.replace(heading, percent=named)
        if column.kind == "text":
            return heading
        place = f"{grid.place}, column {heading.text}"
        if heading.percent and column.kind not in ("cv", "value"):
            as_cv = f"If it is a CV, add {option('cv', heading.text)}. " * (column.name == "se")
            raise grid.refusal(
                f"the heading is in percent, but {column.name} is a plain number. {as_cv}If these "
                f"are plain, add {option('percent', 'none')}; or {option('ignore', heading.text)}.",
                place,
            )
        of_animals = column.kind == "animals" or column.name in SIZES
        scaled = heading.in_other_units or heading.multiple != 1
        scaled |= column.kind == "age" and bool(heading.words & _SHORTER_THAN_A_YEAR)
        scaled |= column.kind == "cv" and bool(re.search("²|squared", heading.text))
        if scaled and not of_animals and column.name not in self.stated:
            raise grid.refusal(
                f"the heading gives a unit or a scale, but {column.name} is a plain number. If "
                f"these are plain, add {option(column.name, heading.text)}; or name another.",
                place,
            )
        multiple = self._multiple(column, heading) if of_animals else 1.0
        if column.kind == "variance" and column.unit_of in self._positions:
            multiple = self._multiple(column, self.heading(column.unit_of)) ** 2
        if multiple != 1:
            self.reading.note(f"{heading.text!r} is multiplied by {multiple:,.10g}.")
        return dataclasses.replace(heading, multiple=multiple)

    def _multiple(self, column: Column, heading: Heading) -> float:
        """How many animals a 1 stands for. An SE or a bound is in its estimate's unit.

        It is below 1 for a total of several years, which makes that a yearly mean.
        """
        grid, own = self.grid, heading.multiple
        if own == 1 and column.unit_of in self._positions:
            own = self.heading(column.unit_of).multiple
        name, choices = grid.name, grid.choices
        if "removals" in column.name:
            name, choices = "removals", grid.choices_of_deaths
        for choice in (each for each in choices if each.name == "unit"):
            unit = Entry.of(choice.value).rough_value
            if not unit or not 0 < unit <= 1e9:
                raise InputError(f"{choice}: give the number of animals that 1 stands for.")
            choice.use_only_for(f"the {name} in {self.source}", name)
            return unit * min(own, 1)
        doubt = "the heading" if heading.in_other_units else "" if own > 1 else self._unit_told()
        if doubt:
            thousands, plain = (option(f"{name}.unit", unit) for unit in (1000, 1))
            raise grid.refusal(
                f"{doubt} gives a unit or a scale. Say how many animals a 1 stands for, as in "
                f"{thousands}, or {plain} if these are plain counts.",
                f"{grid.place}, column {heading.text}",
            )
        return own

    def _unit_told(self) -> str:
        """A title, a footnote, a sheet's name or a column of units that speaks of a scale."""
        texts = [row["text"] for row in self.reading.rows_left_out] + [self.grid.sheet.title]
        elsewhere = any(heading.words & {"density", "d"} for heading in self.grid.headings)
        density = next(filter(_DENSITY.search, texts), "")
        if density and "estimate" in self._positions and not elsewhere:
            return repr(density[:80])
        for at in self.others:
            heading, sample = self.grid.headings[at], self.grid.sample(at)
            if heading.words & {"unit", "units", "scale", "multiplier"}:
                texts += [re.sub("^1000+$", r"x \g<0>", cell.text) for cell in sample]
            elif not heading.key or NOTE_HEADING.search(heading.key):
                texts += [cell.text for cell in sample if _UNIT_IN_A_NOTE.search(cell.text)]
        return next((repr(text[:80]) for text in texts if _UNIT_IN_PROSE.search(text)), "")


def _joined(column: Column, parts: list[list[Any]]) -> list[Any]:
    rows = zip(*parts, strict=True)
    if column.kind == "text":
        return [", ".join(filter(None, row)) for row in rows]
    return [None if None in row else sum(row) for row in rows]


def read_table(
    source: Source,
    columns: Sequence[Column],
    *,
    folder: Path | None = None,
    label: str = "DataFrame",
    choices: Choices | None = None,
) -> SourcedTable:
    """Read these columns from a file, a shipped table or a DataFrame, and record the others.

    A relative path starts from `folder`. Messages call a DataFrame `label`, and so does a choice
    that is for this table alone.
    """
    return SourcedTable(open_grid(source, columns, folder, label, choices), columns)
