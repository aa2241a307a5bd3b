"""What a workbook shows, and its bare values hide.

calamine reads an error as an empty cell or as 0, 8000¹ as 80001, and 150% as a plain 1.5. So each
format is searched for such cells. A packed one has its size checked too, before it is loaded as a
full rectangle, since one far-off cell could fill the memory.
"""

import html
import io
import itertools
import re
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any
from xml.etree import ElementTree

from trials.errors import InputError
from trials.reading.formats.sheets import UNSAVED_FORMULA, Percentage, SizeLimit, check_size

UNPACKING = 4  # unpacked, a workbook may be this many times the limit of a file

_RAISED = str.maketrans("0123456789abcdefgh", "⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰ")
_ROW_OR_CELL = re.compile(rb'<(row|c)\b(?=(?:[^>]*? r="([A-Z]*)(\d+)")?)([^>]*)>')
_VALUE = re.compile(rb"\s*(<f[^>]*/>|<f[^>]*>[^<]*</f>)?\s*(?:<v>([^<]*)</v>)?")
_STYLE = re.compile(rb'\bs="(\d+)"')
_RUN = re.compile(rb"<r>(.*?)</r>", re.DOTALL)
_RUN_TEXT = re.compile(rb"<t[^>]*>([^<]*)</t>")
_OFFICE, _TABLE, _TEXT, _ODS_STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style")
)

Place = tuple[int, int]  # a row and a column, from 0


@dataclass
class Markup:
    """One sheet's."""

    shown: dict[Place, Any] = field(default_factory=dict)
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # those that calamine misses


def read_markup(content: bytes, name: str, limit: SizeLimit) -> dict[str, Markup]:
    """By the sheet's title. There is none for a format that cannot be searched, as xlsb cannot."""
    if not content.startswith(b"PK"):
        return _xls(content)
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > UNPACKING * limit.bytes:
            raise InputError(
                f"{name} is too large: the limit is {UNPACKING * limit.bytes / 1e6:g} MB unpacked."
            )
        if "xl/workbook.xml" in archive.namelist():
            return _xlsx(archive, name, limit)
        return _ods(archive, name, limit) if "content.xml" in archive.namelist() else {}


def _rich_text(runs: Iterable[tuple[str, bool]]) -> str:
    """Each run is a piece of text, and whether it is a superscript."""
    return "".join(text.translate(_RAISED) if raised else text for text, raised in runs)


def _is_percent(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)


def _xls(content: bytes) -> dict[str, Markup]:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=content,
        logfile=io.StringIO(),
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )
    formats = {key for key, each in book.format_map.items() if _is_percent(each.format_str or "")}
    percent = {at for at, style in enumerate(book.xf_list) if style.format_key in formats}
    raised = {at for at, font in enumerate(book.font_list) if font.escapement == 1}
    found = {sheet.name: Markup() for sheet in book}
    for sheet in book:
        shown = found[sheet.name].shown
        for row, cells in enumerate(sheet.get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    shown[row, column] = xlrd.error_text_from_code.get(cell.value, "#N/A")
                elif cell.ctype == xlrd.XL_CELL_NUMBER and cell.xf_index in percent:
                    shown[row, column] = Percentage(cell.value)
        for place, runs in sheet.rich_text_runlist_map.items():
            text, starts = sheet.cell_value(*place), [(0, None), *runs, (None, None)]
            shown[place] = _rich_text(
                (text[start:end], font in raised)
                for (start, font), (end, _) in itertools.pairwise(starts)
            )
    return found


def _xlsx(archive: zipfile.ZipFile, name: str, limit: SizeLimit) -> dict[str, Markup]:
    strings = _part(archive, "xl/sharedStrings.xml")
    items = re.split(rb"<si[ >/]", strings)[1:] if b"superscript" in strings else []
    raised = {b"%d" % at: _runs(item) for at, item in enumerate(items) if b"superscript" in item}
    percent = _percent_styles(archive)
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    files = {
        link.get("Id"): "xl/" + link.get("Target", "").lstrip("/").removeprefix("xl/")
        for link in links
    }
    return {
        sheet.get("name", ""): _scan(_part(archive, files[link]), name, raised, percent, limit)
        for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).findall(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and link in files
    }


def _part(archive: zipfile.ZipFile, file: str) -> bytes:
    """Without the prefix that some programs give every tag, as in <x:c>."""
    xml = archive.read(file) if file in archive.namelist() else b""
    root = re.search(rb"<(\w+:)?\w", xml)
    return re.sub(rb"(</?)" + root[1], rb"\1", xml) if root and root[1] else xml


def _runs(xml: bytes) -> str:
    return _rich_text(
        (html.unescape(b"".join(_RUN_TEXT.findall(run)).decode()), b"superscript" in run)
        for run in _RUN.findall(xml)
    )


def _percent_styles(archive: zipfile.ZipFile) -> set[bytes]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = {"9", "10"} | {
        each.get("numFmtId")
        for each in styles.findall("{*}numFmts/{*}numFmt")
        if _is_percent(each.get("formatCode", ""))
    }
    cells = enumerate(styles.findall("{*}cellXfs/{*}xf"))
    return {b"%d" % at for at, style in cells if style.get("numFmtId") in formats}


def _scan(
    xml: bytes, name: str, raised: dict[bytes, str], percent: set[bytes], limit: SizeLimit
) -> Markup:
    """A row or a cell that does not give its place follows the one before."""
    shown: dict[Place, Any] = {}
    inline = b"superscript" in xml
    row = column = height = width = 0
    for tag in _ROW_OR_CELL.finditer(xml):
        kind, letters, number, attributes = tag.groups()
        if kind == b"row":
            row, column = int(number or row + 1), 0
            continue
        row, column = int(number or row), column + 1
        if letters:
            column = sum((letter - 64) * 26**i for i, letter in enumerate(reversed(letters)))
        if attributes.endswith(b"/"):
            continue
        if row > height or column > width:
            height, width = max(height, row), max(width, column)
            check_size(name, height, width, limit)
        inside = _VALUE.match(xml, tag.end())
        formula, value = inside.groups() if inside else (None, None)
        at = row - 1, column - 1
        if b't="e"' in attributes:
            shown[at] = (value or b"#N/A").decode()
        elif formula and not value and b't="str"' not in attributes:
            shown[at] = UNSAVED_FORMULA
        elif b't="s"' in attributes:
            if value in raised:
                shown[at] = raised[value]
        elif b't="inlineStr"' in attributes:
            if inline and b"superscript" in (text := xml[tag.end() : xml.find(b"</c>", tag.end())]):
                shown[at] = _runs(text)
        elif value and percent and not re.search(rb't="[^n]', attributes):
            style = _STYLE.search(attributes)
            if style and style[1] in percent:
                shown[at] = Percentage(value)
    return Markup(shown)


def _ods(archive: zipfile.ZipFile, name: str, limit: SizeLimit) -> dict[str, Markup]:
    """Rows and cells that are alike are stored once, with the number of times that they repeat."""
    found: dict[str, Markup] = {}
    raised: set[str | None] = set()
    sheet, row, width = Markup(), 0, 0
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        if element.tag == f"{_ODS_STYLE}style":
            heights = (each.get(f"{_ODS_STYLE}text-position", "") for each in element)
            if any(re.match("super|[1-9]", each) for each in heights):
                raised.add(element.get(f"{_ODS_STYLE}name"))
        elif element.tag == f"{_TABLE}table":
            found[element.get(f"{_TABLE}name", "")] = sheet
            sheet, row, width = Markup(), 0, 0
        elif element.tag == f"{_TABLE}table-row":
            rows, end = range(row, row + _times(element, "rows-repeated")), 0
            for cell in element:
                columns = range(end, end + _times(cell, "columns-repeated"))
                end, shown = columns.stop, _ods_cell(cell, raised)
                if shown is None and not cell.get(f"{_OFFICE}value-type"):
                    continue
                width = max(width, end)
                check_size(name, rows.stop, width, limit)
                if shown is not None:
                    sheet.shown |= dict.fromkeys(itertools.product(rows, columns), shown)
                if (span := _times(cell, "rows-spanned")) > 1:
                    sheet.merged.append(((row, columns[0]), (row + span - 1, columns[0])))
            row = rows.stop
            element.clear()
    return found


def _times(element: ElementTree.Element, what: str) -> int:
    return int(element.get(f"{_TABLE}number-{what}", 1))


def _ods_cell(cell: ElementTree.Element, raised: set[str | None]) -> Any:
    """None if its bare value will do."""
    kind, paragraphs = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    runs = []
    for paragraph in paragraphs:
        runs.append((f" {paragraph.text or ''}", False))
        for span in paragraph:  # one with no text stands for spaces
            is_raised = span.get(f"{_TEXT}style-name") in raised
            runs += [("".join(span.itertext()) or " ", is_raised), (span.tail or "", False)]
    text, formula = _rich_text(runs).strip(), cell.get(f"{_TABLE}formula")
    if "error" in cell.attrib.values() or (formula and text.startswith(("#", "Err:"))):
        return text or "#N/A"
    if formula and not (kind or paragraphs):
        return UNSAVED_FORMULA
    if kind == "percentage":
        return Percentage(cell.get(f"{_OFFICE}value", "nan"))
    return text if any(is_raised for _, is_raised in runs) else None
