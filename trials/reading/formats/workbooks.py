"""Workbooks, with each cell as a spreadsheet shows it."""

import io
import re
from typing import Any

from trials.errors import InputError, suggestion
from trials.reading.formats.markup import Markup, read_markup
from trials.reading.formats.sheets import Sheet, SizeLimit, check_size, damage_reported

_OF_TIME = re.compile(r"\s*(?:\w+ )?(?:year|yr|season|date)\s*", re.IGNORECASE)
_UNSEEN = (
    "In a workbook of this kind, an error looks like an empty cell and a superscript like a digit. "
    "If it may have either, save it as .xlsx."
)


def workbook_sheets(content: bytes, name: str, wanted: str, limit: SizeLimit) -> list[Sheet]:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    sheets = []
    with damage_reported(name, "a workbook"):
        markups = read_markup(content, name, limit)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        titles = [t for t in book.sheet_names if not wanted or t.casefold() == wanted.casefold()]
        if not titles:
            raise InputError(f"{name} has no sheet {wanted}.{suggestion(wanted, book.sheet_names)}")
        visible = {m.name for m in book.sheets_metadata if m.visible == SheetVisibleEnum.Visible}
        for title in titles:
            source = f"{name}, sheet {title}" if len(book.sheet_names) > 1 else name
            if not wanted and title not in visible:
                sheets.append(Sheet(source, iter(()), title=title, hidden=True))
                continue
            sheet = book.get_sheet_by_name(title)
            check_size(source, sheet.total_height, sheet.total_width, limit)
            rows: list[list[Any]] = sheet.to_python(skip_empty_area=False)
            markup = markups.get(title, Markup())
            for (row, column), cell in markup.shown.items():
                rows.extend([] for _ in range(len(rows), row + 1))
                rows[row].extend([""] * (column + 1 - len(rows[row])))
                rows[row][column] = cell
            for (top, column), (bottom, _) in sheet.merged_cell_ranges or markup.merged:
                above = (str(row[column]) for row in rows[: min(top, 100)] if column < len(row))
                dated = bottom > top and any(map(_OF_TIME.fullmatch, above))
                _fill_down(rows[top : bottom + 1], column, dated)
            caveat = "" if title in markups else _UNSEEN
            sheets.append(Sheet(source, enumerate(rows, start=1), title=title, caveat=caveat))
    return sheets


def _fill_down(rows: list[list[Any]], column: int, dated: bool) -> None:
    """A merged name or year holds for each of its rows. Another number might be their total."""
    if rows and column < len(rows[0]):
        first = rows[0][column]
        for row in rows[1:]:
            shared = dated or isinstance(first, str)
            row[column : column + 1] = [first if shared else "(merged cell)"]
