"""In every format of workbook, a cell is read as it is shown, and an error is never a default."""

import re
import struct
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont

import sweep

# `misleading.xls` holds these sheets too, with the same formats.
SHEETS = {
    "error": [["year", "N", "cv", "Fr"], [2020, 8000, 0.2, "#DIV/0!"]],
    "superscript": [["year", "N", "cv"], [2020, "8000¹", 0.2]],
    "percent": [["year", "N", "CV (%)"], [2020, 8000, "150%"]],
    "merged": [
        ["area", "year", "N", "cv", "Fr"],
        ["A", 2020, 8000, 0.2, 0.1],
        ["B", 2020, 900, 0.2, None],
    ],
}
OASIS = "urn:oasis:names:tc:opendocument:xmlns"
ODS_CELLS = {
    "#DIV/0!": '<table:table-cell table:formula="of:=1/0" office:value-type="string" '
    'office:string-value=""><text:p>#DIV/0!</text:p></table:table-cell>',
    "Err:502": '<table:table-cell table:formula="of:=SQRT(-1)" office:value-type="float" '
    'office:value="0"><text:p>Err:502</text:p></table:table-cell>',
    "8000¹": '<table:table-cell office:value-type="string"><text:p>8000'
    '<text:span text:style-name="T1">1</text:span></text:p></table:table-cell>',
    "150%": '<table:table-cell office:value-type="percentage" office:value="1.5">'
    "<text:p>150%</text:p></table:table-cell>",
    0.1: '<table:table-cell office:value-type="float" office:value="0.1" '
    'table:number-rows-spanned="2"><text:p>0.1</text:p></table:table-cell>',
    None: "<table:covered-table-cell/>",
    "": '<table:table-cell table:number-columns-repeated="3"/>',
}


def zipped(path, parts):
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def ods(path, sheets, repeats=1):
    """As LibreOffice does, it pads each sheet with a million empty rows."""

    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        plain = f"<table:table-cell office:value-type={kind}><text:p>{value}</text:p>"
        return ODS_CELLS.get(value, f"{plain}</table:table-cell>")

    def row(cells, times):
        start = f'<table:table-row table:number-rows-repeated="{times}">'
        return f"{start}{''.join(map(cell, ['', *cells, '']))}</table:table-row>"

    tables = "".join(
        f'<table:table table:name="{title}">{row([], 2)}'
        f"{''.join(row(cells, repeats) for cells in rows)}{row([], 10**6)}</table:table>"
        for title, rows in sheets.items()
    )
    spaces = " ".join(f'xmlns:{n}="{OASIS}:{n}:1.0"' for n in ("office", "table", "text", "style"))
    content = (
        f"<office:document-content {spaces}><office:automatic-styles>"
        '<style:style style:name="T1"><style:text-properties style:text-position="super 58%"/>'
        "</style:style></office:automatic-styles><office:body>"
        f"<office:spreadsheet>{tables}</office:spreadsheet></office:body></office:document-content>"
    )
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped(path, {"mimetype": kind, "META-INF/manifest.xml": "<m/>", "content.xml": content})


def xlsx(path, rewrite=lambda xml: xml):
    book = openpyxl.Workbook()
    for title, rows in SHEETS.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    mark = TextBlock(InlineFont(vertAlign="superscript"), "1")
    book["superscript"]["B2"] = CellRichText("8000", mark)
    book["percent"]["C2"].value, book["percent"]["C2"].number_format = 1.5, "0%"
    book["merged"].merge_cells("E2:E3")
    book.save(path)
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name).decode() for name in archive.namelist()}
    return zipped(path, {n: rewrite(xml) if "sheets/" in n else xml for n, xml in parts.items()})


def with_prefixes(xml):
    return re.sub(r"<(/?)(?=\w)", r"<\1x:", xml).replace("xmlns=", "xmlns:x=")


BOOKS = {
    "xlsx": xlsx,
    "xlsx with prefixes": lambda path: xlsx(path, with_prefixes),
    "xlsx without places": lambda path: xlsx(path, lambda xml: re.sub(r' r="\w+"', "", xml)),
    "xls": lambda path: Path(__file__).parent / "cases" / "misleading.xls",
    "ods": lambda path: ods(path, SHEETS),
}


@pytest.fixture(params=BOOKS, scope="module")
def book(request, tmp_path_factory):
    return BOOKS[request.param](tmp_path_factory.mktemp("books") / "book")


@pytest.mark.parametrize(
    ("sheet", "cause"),
    [("error", "column Fr: '#DIV/0!' is a spreadsheet's error"), ("merged", "merged cell")],
)
def test_a_cell_with_no_value_of_its_own_is_never_a_default(book, sheet, cause):
    with pytest.raises(sweep.InputError, match=cause):
        sweep.limit("pbr", f"{book}#{sheet}")


@pytest.mark.parametrize(("sheet", "limit"), [("superscript", 67.72), ("percent", 32.08)])
def test_a_number_is_read_as_it_is_shown(book, sheet, limit):
    assert sweep.limit("pbr", f"{book}#{sheet}").limit == pytest.approx(limit, rel=1e-3)


def test_an_error_that_is_saved_as_zero_is_no_census(tmp_path):
    book = ods(tmp_path / "book.ods", {"a": [["year", "N", "cv"], [2020, 8000, "Err:502"]]})
    with pytest.raises(sweep.InputError, match="row 4, column cv: 'Err:502' is a spreadsheet's"):
        sweep.limit("pbr", book)


def test_repeated_rows_count_towards_the_limit_on_size(tmp_path):
    with pytest.raises(sweep.InputError, match="too large"):
        sweep.limit("pbr", ods(tmp_path / "book.ods", SHEETS, repeats=10**6))


def test_a_binary_workbook_says_what_cannot_be_seen(tmp_path):
    def record(kind, body=b""):
        return bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7]) + (
            bytes([len(body)]) + body
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    cells = b""
    for number, row in enumerate([["year", "Nmin"], ["2020", "3000"]]):
        cells += record(0, struct.pack("<I", number))
        cells += b"".join(record(6, struct.pack("<II", c, 0) + text(v)) for c, v in enumerate(row))
    sheet = record(156, struct.pack("<II", 0, 1) + text("a") + text("Surveys"))
    size = record(148, struct.pack("<4I", 0, 1, 0, 1))
    parts = {
        "_rels/.rels": '<Relationships><Relationship Id="a" Target="xl/workbook.bin" Type="http://'
        'schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/>'
        "</Relationships>",
        "xl/_rels/workbook.bin.rels": '<Relationships><Relationship Id="a" '
        'Target="worksheets/sheet1.bin" Type="http://schemas.openxmlformats.org/officeDocument/'
        '2006/relationships/worksheet"/></Relationships>',
        "xl/workbook.bin": sheet + record(144) + record(132),
        "xl/worksheets/sheet1.bin": size + record(145) + cells + record(146),
    }
    found = sweep.limit("pbr", zipped(tmp_path / "book.xlsb", parts))
    assert found.limit == 30
    assert "save it as .xlsx" in found.read["surveys"]["notes"][0]
