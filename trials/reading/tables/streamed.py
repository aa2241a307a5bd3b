"""A long table of observations, read into arrays.

Its header, columns and cells are understood as those of any other table. But its rows are streamed
rather than held, and each distinct cell of a column is interpreted only once.
"""

import contextlib
import dataclasses
import datetime
import functools
import itertools
import math
import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sims.arrays import Floats, Ints
from trials.errors import InputError
from trials.reading.formats.sheets import Row, SizeLimit
from trials.reading.formats.sources import Source
from trials.reading.tables.cells import BadCell, Entry, cell_text, convert, is_error, is_missing
from trials.reading.tables.choices import Choices
from trials.reading.tables.columns import Column, Heading
from trials.reading.tables.grid import open_grid
from trials.reading.tables.matching import Matching
from trials.reading.tables.numbers import Convention
from trials.reading.tables.rows import check_alignment, data_rows
from trials.reading.tables.table import MAX_REPORTED

MAX_ROWS = 1_000_000

_LIMIT = SizeLimit(MAX_ROWS, cells=100_000_000, bytes=500_000_000, spare_rows=200)
_ROWS_AT_ONCE = 2000
# A number that can be read in only one way: three decimals might be a group of thousands.
_PLAIN = re.compile(r"-?\d{1,15}(?:([.,])(?:\d{1,2}|\d{4,30}))?", re.ASCII)
_TIME = re.compile(r"(?:T|,? )\d\d?:\d\d.*?(?= [12]\d{3}$|$)|(?<=\d)T\d{4,6}Z?$")
_YEAR_FIRST = re.compile(r"([12]\d{3})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?([12]\d{3})")
_SHORT_YEAR = re.compile(r"\d\d?[-/. ](?:\d\d?|[^\W\d]{3,9})[-/. ]\d\d")
_NEEDLESS_DECIMALS = re.compile(r"^(-?\d+)\.0+$")  # the label 2.0 is the label 2
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")


class StreamedTable:
    """Each method gives one column, with an entry for each row of data.

    A column of the kind `year` may be asked for as `numbers`, or as `dates`.
    """

    def __init__(
        self,
        source: Source,
        columns: Sequence[Column],
        folder: Path | None,
        label: str,
        choices: Choices | None = None,
    ) -> None:
        self.grid = grid = open_grid(source, columns, folder, label, choices, streamed=_LIMIT)
        positions = Matching(grid, columns).positions
        for column, each in positions.items():
            if len(each) > 1:
                raise grid.refusal(f"--column gives {column.name} several. Keep one.")
        self._columns = {column.name: (column, at) for column, (at,) in positions.items()}
        self.source, self.reading = grid.sheet.source, grid.reading
        self.reading.columns = {name: grid.label(at) for name, (_, at) in self._columns.items()}
        taken = [at for _, at in self._columns.values()]
        self.reading.columns_left_out += [
            grid.label(at) for at, each in enumerate(grid.headings) if each.text and at not in taken
        ]
        self._cells: dict[str, tuple[list[Any], Ints]] = {}  # the distinct ones, and each row's
        self._row_numbers: list[object] = []
        unusual = self._stream()
        grid.rows = list(unusual.values())
        rows = data_rows(grid, positions)[0]
        for row in () if grid.aligned else rows:
            check_alignment(grid, row, positions, f"{self.source}, row {grid.rows[row][0]}")
        self._keep_all_but(np.delete(np.array(list(unusual), int), rows))
        if not len(self):
            raise grid.refusal("there are no rows below the header. Add the data.")
        if len(self) > MAX_ROWS:
            raise InputError(f"{self.source} has {len(self):,} rows; the limit is {MAX_ROWS:,}.")

    def _stream(self) -> dict[int, Row]:
        """Take in every row, and return by position those that may not be rows of data."""
        grid, width, skipped = self.grid, self.grid.width, self.grid.skipped
        dated = [at for column, at in self._columns.values() if column.kind == "year"] or [0]
        numbering = {name: defaultdict[Any, int](itertools.count().__next__) for name in self}
        codes: dict[str, list[Ints]] = {name: [np.empty(0, np.int32)] for name in self}
        unusual: dict[int, Row] = {}
        rows = itertools.chain(grid.rows, grid.sheet.rows)
        while chunk := list(itertools.islice(rows, _ROWS_AT_ONCE)):
            cells = []
            for position, (number, raw) in enumerate(chunk, len(self._row_numbers)):
                if (
                    len(raw) != width
                    or not str(raw[dated[0]])[:1].isdigit()
                    or str(raw[0])[:1] == "#"
                    or (skipped and str(number) in skipped)
                ):
                    unusual[position] = number, raw
                    raw = [*raw, *[None] * (width - len(raw))]
                cells.append(raw)
            self._row_numbers += [number for number, _ in chunk]
            for name, (_, at) in self._columns.items():
                numbers = numbering[name]
                try:
                    codes[name].append(np.array([numbers[raw[at]] for raw in cells], np.int32))
                except TypeError:
                    raise grid.refusal(f"{name} holds lists. Give one value a cell.") from None
        self._cells = {name: (list(numbering[name]), np.concatenate(codes[name])) for name in self}
        return unusual

    def _keep_all_but(self, rows: Ints) -> None:
        if len(rows):
            kept = np.delete(np.arange(len(self)), rows)
            self._row_numbers = [self._row_numbers[row] for row in kept.tolist()]
            for name, (cells, codes) in self._cells.items():
                used, codes = np.unique(codes[kept], return_inverse=True)
                self._cells[name] = [cells[at] for at in used.tolist()], codes

    def __len__(self) -> int:
        return len(self._row_numbers)

    def __iter__(self) -> Iterator[str]:
        """The names of the columns that were found."""
        return iter(self._columns)

    def row(self, row: int) -> str:
        """Such as `row 3`, counted as a spreadsheet or an editor does."""
        return f"{self.grid.sheet.row_word} {self._row_numbers[row]}"

    def where(self, row: int, name: str) -> str:
        return f"{self.source}, {self.row(row)}, column {self.grid.label(self._columns[name][1])}"

    def refuse(self, name: str, faulty: Any, cause: Callable[[int], str]) -> None:
        """Refuse the table if any row is faulty, naming the first few."""
        rows = np.flatnonzero(faulty).tolist()
        lines = [f"{self.where(row, name)}: {cause(row)}" for row in rows[:MAX_REPORTED]]
        if len(rows) > MAX_REPORTED:
            lines.append(f"... and {len(rows) - MAX_REPORTED:,} more.")
        if lines:
            raise InputError("\n".join(lines))

    def _each(self, name: str, read: Callable[[Any], Any]) -> tuple[list[Any], Ints]:
        """Each distinct cell as `read` has it, and which of them each row has."""
        cells, codes = self._cells[name]
        values, faults = [], {}
        for at, cell in enumerate(cells):
            try:
                values.append(read(cell))
            except BadCell as cause:
                faults[at] = str(cause)
                if len(faults) > 100 * MAX_REPORTED:
                    break
        self.refuse(name, np.isin(codes, list(faults)), lambda row: faults[codes[row]])
        return values, codes

    @functools.cached_property
    def _conventions(self) -> dict[int, Convention]:
        """From the first thousands of distinct cells of each column of numbers."""
        numbers = {
            at: map(Entry.of, self._cells[name][0][:3000])
            for name, (column, at) in self._columns.items()
            if column.kind not in ("text", "year")
        }
        return self.grid.conventions(numbers)

    def numbers(self, name: str) -> Floats:
        """NaN where a value is missing. The caller checks their range."""
        column, at = self._columns[name]
        column, heading = dataclasses.replace(column, blank=True), Heading.of("")
        convention = self._conventions[at]

        def read(cell: Any) -> float | None:
            if column.kind == "number":
                if type(cell) in (float, int) and abs(cell) < 1e15:
                    return cell
                if isinstance(cell, str) and _PLAIN.fullmatch(cell):
                    return float(cell.replace(",", "."))
            return convert(Entry.of(cell), column, heading, convention)

        values, codes = self._each(name, read)
        return np.array(values, float)[codes] + 0.0

    def labels(self, name: str) -> tuple[list[str], Ints]:
        """The distinct labels in order, letter case aside, and each row's; −1 where missing."""

        def read(cell: Any) -> str:
            if is_error(text := cell_text(cell)):
                raise BadCell(f"{text!r} is a spreadsheet's error. Mend its formula.")
            return "" if is_missing(text) else _NEEDLESS_DECIMALS.sub(r"\1", text)

        texts, codes = self._each(name, read)
        spellings = {text.casefold(): text for text in reversed(texts) if text}
        places = {key: at for at, key in enumerate(sorted(spellings, key=_natural_order))}
        by_text = np.array([places.get(text.casefold(), -1) for text in texts])
        return [spellings[key] for key in places], by_text[codes]

    def dates(self, name: str, needs_days: bool) -> tuple[Floats, Floats]:
        """The year, and the day of the year; NaN where missing.

        Whether the day or the month comes first is told from the whole column.
        """
        parse = functools.cache(_date_readings)
        readings, codes = self._each(name, lambda cell: parse(_TIME.sub("", cell_text(cell))))
        proofs = {next(iter(each)): at for at, each in enumerate(readings) if len(each) == 1}
        if len(proofs) > 1:
            rows = [int(np.argmax(codes == proofs[order])) for order in ("day", "month")]
            raise InputError(
                f"{self.where(rows[0], name)}: the day comes first here, but the month does in "
                f"{self.row(rows[1])}. Write every date as year-month-day."
            )
        if not proofs and needs_days:
            doubtful = np.array([len(set(each.values())) > 1 for each in readings])
            cause = "the day and the month could be either way round. Write year-month-day."
            self.refuse(name, doubtful[codes], lambda row: cause)
        order = next(iter(proofs), "day")
        dates = (each.get(order) for each in readings)
        parts = [(d.year, d.timetuple().tm_yday) if d else (math.nan, math.nan) for d in dates]
        years, days = np.array(parts, float)[codes].T
        return years, days

    def days_of_year(self, years: Floats, month: str, day: str) -> Floats:
        """From separate columns. A month may be a number or a name; NaN where any is missing."""
        import pandas as pd

        def read(cell: Any) -> float:
            text = cell_text(cell).lower()
            if is_missing(text):
                return math.nan
            if text[:3] in _MONTHS:
                return _MONTHS.index(text[:3]) + 1
            if re.fullmatch(r"\d\d?(?:\.0+)?", text) and float(text) <= 31:
                return float(text)
            raise BadCell(f"{text[:40]!r} is not a month or a day. Give its number.")

        parts = pd.DataFrame({"year": years})
        for part, name in (("month", month), ("day", day)):
            values, codes = self._each(name, read)
            parts[part] = np.array(values, float)[codes]
        known = parts.notna().all(axis=1)
        dates = pd.to_datetime(parts[known], errors="coerce").reindex(parts.index)
        cause = "there is no day {day:g} in month {month:g} of {year:g}. Correct it."
        self.refuse(day, known & dates.isna(), lambda row: cause.format(**parts.iloc[row]))
        return dates.dt.day_of_year.to_numpy(float)


def _natural_order(label: str) -> tuple[float, str]:
    return float(label) if re.fullmatch(r"-?\d{1,15}(?:\.\d+)?", label) else math.inf, label


def _date_readings(text: str) -> dict[str, datetime.date]:
    """The date if the `day` comes first, and if the `month` does. Empty if it is missing."""
    if is_missing(text):
        return {}
    orders: dict[str, Sequence[str | int]] = {}
    if found := _YEAR_FIRST.fullmatch(text):
        orders = dict.fromkeys(("day", "month"), tuple(filter(None, found.groups())))
    elif found := _YEAR_LAST.fullmatch(text):
        first, mark, second, year = found.groups()
        orders = {"day": (year, second, first), "month": (year, first, second)}
        orders["month"] = orders["day" if mark == "." else "month"]
    elif len(text) < 40:
        words = re.findall(r"[a-z]{3,}", text.lower())
        months = [_MONTHS.index(word[:3]) + 1 for word in words if word[:3] in _MONTHS]
        numbers = sorted(re.findall(r"\d+", text), key=len)
        if len(months) == 1 and len(numbers) == 2 and re.fullmatch(r"[12]\d{3}", numbers[1]):
            orders = dict.fromkeys(("day", "month"), (numbers[1], months[0], numbers[0]))
    readings = {}
    for order, parts in orders.items():
        with contextlib.suppress(ValueError):
            readings[order] = datetime.date(*map(int, parts))
    if not readings:
        cause = "is not a date"
        if _SHORT_YEAR.fullmatch(text):
            cause = "has a year of only two digits"
        elif re.fullmatch(r"[1-5]\d{4}(?:[.,]\d+)?", text):
            cause = "is probably a spreadsheet's date that is shown as a number"
        raise BadCell(f"{text[:40]!r} {cause}. Write it in full, as in 2005-07-14.")
    return readings
