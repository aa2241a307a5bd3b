"""A table as rows of raw cells, before a header is looked for."""

import contextlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from trials.errors import InputError

Row: TypeAlias = tuple[object, Sequence[Any]]  # its number as the user sees it, and its cells

MAX_COLUMNS = 1_000
UNSAVED_FORMULA = "(formula with no saved value)"
ROW_NAMES = "(row names)"  # the heading given to those of R or pandas, which have none


@dataclass(frozen=True)
class Sheet:
    """One worksheet of a workbook, or one way to split a text file into cells."""

    source: str  # as messages name it
    rows: Iterator[Row]
    separator: str = ""  # of a text file
    title: str = ""  # of a worksheet
    row_word: str = "row"
    hidden: bool = False  # a worksheet that the workbook hides, and that was not asked for
    quoted_row_names: bool = False  # whether lines begin with a number in quotes, as R writes them
    caveat: str = ""  # what to tell the user of its format


class Percentage(float):
    """A number that a workbook shows in percent: 0.2 for 20%."""


@dataclass(frozen=True)
class SizeLimit:
    rows: int
    cells: int
    bytes: int
    spare_rows: int = 0  # for a title, a header and footnotes


USUAL_LIMIT = SizeLimit(rows=200_000, cells=20_000_000, bytes=50_000_000)


def check_size(name: str, rows: int, columns: int, limit: SizeLimit = USUAL_LIMIT) -> None:
    rows -= limit.spare_rows
    if rows > limit.rows or columns > MAX_COLUMNS or rows * columns > limit.cells:
        raise InputError(
            f"{name} is too large: the limits are {limit.rows:,} rows, {MAX_COLUMNS:,} columns "
            f"and {limit.cells:,} cells."
        )


@contextlib.contextmanager
def damage_reported(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        raise InputError(
            f"{name} cannot be read as {kind} ({error}). Save it again, or save it as CSV."
        ) from None
