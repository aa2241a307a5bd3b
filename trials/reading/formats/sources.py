"""Any source as sheets: a file of any format, a shipped table's name or a DataFrame."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from trials.errors import InputError, suggestion
from trials.reading.formats.delimited import delimited_sheets
from trials.reading.formats.frames import frame_sheet, parquet_sheet
from trials.reading.formats.sheets import Sheet, SizeLimit
from trials.reading.formats.workbooks import workbook_sheets
from trials.reading.text import decode, read_bytes, similar_file
from trials.shipped import shipped_tables

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"


def open_sheets(source: Source, folder: Path | None, label: str, limit: SizeLimit) -> list[Sheet]:
    """Every reading of the source that may hold the table. The format is told from the content."""
    if not isinstance(source, str | os.PathLike):
        return [frame_sheet(source, label, limit)]
    name = os.fspath(source)
    path, title = _locate(name, folder or Path())
    content = read_bytes(path, limit.bytes)
    if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return workbook_sheets(content, name.removesuffix(f"#{title}"), title, limit)
    if title:
        raise InputError(f"{name}: only a workbook has sheets. Leave out #{title}.")
    if content.startswith(b"PAR1"):
        return [parquet_sheet(content, name, limit)]
    return delimited_sheets(decode(content, name), name, limit)


def _locate(name: str, folder: Path) -> tuple[Path, str]:
    """The file, and the sheet that `file.xlsx#Sheet` asks for."""
    path = folder / os.path.expanduser(name)
    if os.path.exists(path) and not os.path.isdir(path):
        return path, ""
    shipped = shipped_tables()
    if known := shipped.get(name.replace(os.sep, "/").removesuffix(".csv")):
        return known, ""
    workbook, _, title = name.rpartition("#")
    if workbook and os.path.isfile(book := folder / os.path.expanduser(workbook)):
        return book, title
    if not path.suffix and not os.path.exists(path):
        advice = similar_file(path) or suggestion(name, shipped)
        raise InputError(f"{name} is neither a file nor a shipped table.{advice}")
    return path, ""
