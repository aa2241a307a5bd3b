"""Which rows hold data. A row is left out only if it is plainly something else, and is recorded."""

import re
from collections.abc import Mapping, Sequence

from trials.errors import InputError
from trials.reading.tables.cells import (
    SYMBOLS,
    Entry,
    cell_text,
    is_amount,
    is_error,
    is_missing,
    is_note,
    year_span,
)
from trials.reading.tables.columns import NOTE_HEADING, Column
from trials.reading.tables.grid import CellGrid

_COMMENT = re.compile(r"#(?:$|[ #]|\d{4}\b)")
_SUMMARY = re.compile(
    r"(?:[\w-]+ ){0,3}(?:(?:sub)?totals?|sum|mean|average|avg|median|s\.?d|min(?:imum)?"
    r"|max(?:imum)?|all years|overall|summe|gesamt|mittel(?:wert)?|moyenne)\b.{0,40}|cv|s\.?e\.?",
    re.IGNORECASE,
)
_MEAN = re.compile(r"(?:[\w-]+ )?(?:mean|average|avg|median)", re.IGNORECASE)

Positions = dict[Column, list[int]]


def data_rows(grid: CellGrid, positions: Positions) -> tuple[list[int], bool]:
    """The rows of data, and whether a header or a title stands between them."""
    kinds = {at: c.kind for c, each in positions.items() for at in each if at < grid.width}
    header = [grid.headings[at].text for at in kinds]
    dated = any(column.kind in ("year", "age") and not column.blank for column in positions)
    numbered = grid.headings[0].text == "#"
    reasons: dict[int, str] = {}
    kept: list[int] = []
    for row, (number, raw) in enumerate(grid.rows):
        used = [cell_text(raw[at]) if at < len(raw) else "" for at in kinds]
        if not any(used) and not any(map(cell_text, raw)):
            continue
        if choice := grid.skipped.get(str(number).partition(" ")[0]):
            choice.use_only_for(grid.sheet.source, grid.name)
            reasons[row] = "skipped as asked"
        elif _COMMENT.match(first := cell_text(raw[0])) and not (is_error(first) or numbered):
            reasons[row] = "a comment"
        elif used == header:
            reasons[row] = "the header again"
        elif all(map(is_missing, used)) and (dated or not any(used)):
            reasons[row] = "nothing in the columns read"
        elif dated and _is_summary(dict(zip(kinds, used, strict=True)), kinds, first):
            reasons[row] = "a summary"
        else:
            kept.append(row)
    while kept and _is_footnote(grid.rows[kept[-1]][1], kinds, dated):
        reasons[kept.pop()] = "a footnote"
    left = [(each, "a title or a note") for each in grid.titles]
    for (number, raw), why in left + [(grid.rows[row], reasons[row]) for row in sorted(reasons)]:
        grid.reading.leave_row(f"{grid.sheet.row_word} {number}", map(cell_text, raw), why)
    breaks = (row for row, why in reasons.items() if why.startswith(("the header", "nothing")))
    return kept, bool(kept) and any(kept[0] < row < kept[-1] for row in breaks)


def _is_summary(used: dict[int, str], kinds: Mapping[int, str], first: str) -> bool:
    """A total or a mean of the rows, in place of their year or age."""
    for at, kind in kinds.items():
        if kind in ("year", "age") and not used[at].isdigit():
            span = year_span(used[at])
            labels = [label.strip(SYMBOLS) for label in (first, *used.values())]
            if span:
                return span[1] - span[0] > 1 and any(map(_MEAN.fullmatch, labels))
            if re.fullmatch(r"\D*\d{4}\D*", used[at]):  # "2019 total" is one year's
                return False
            return any(map(_SUMMARY.fullmatch, [used[at].strip(SYMBOLS)] if used[at] else labels))
    return False


def _is_footnote(raw: Sequence[object], kinds: Mapping[int, str], dated: bool) -> bool:
    texts = list(map(cell_text, raw))
    filled = {at: text for at, text in enumerate(texts) if text}
    (_, first), *rest = filled.items()
    if any(kinds.get(at) == "year" and year_span(text) for at, text in filled.items()):
        return is_note(texts) and len(filled) == 2
    if is_note(texts) and (dated or first[0] not in SYMBOLS or not rest):
        return True
    if not dated:  # a name alone may be a stock with no data, or a scenario that changes nothing
        return not rest and (first[0] in SYMBOLS or (first.count(" ") > 5 and first[-1] == "."))
    if is_error(first) or any(is_amount(text) for at, text in rest if at in kinds):
        return False
    return bool(re.search(r"[^\W\d]{3}", first)) and not re.match(r"\W*\d{4}\b.*\d", first)


def check_alignment(grid: CellGrid, row: int, positions: Positions, place: str) -> None:
    """Refuse a row in which a separator inside a number has pushed the cells along."""
    width, separator = grid.width, grid.sheet.separator
    texts = [cell.strip() for cell in grid.rows[row][1]]
    kinds = {at: column.kind for column, each in positions.items() for at in each if at < width}
    for at, kind in kinds.items():
        if kind == "text" or at + 1 in kinds or at + 1 >= len(texts) or separator not in ", ":
            continue
        key = grid.headings[at + 1].key if at + 1 < width else ""
        for_notes = not key or NOTE_HEADING.fullmatch(key)
        pair = f"{texts[at]}{separator}{texts[at + 1]}"
        if (len(texts) > width and re.fullmatch(r"-?\d+[, ]\d[\d.]*", pair)) or (
            for_notes and re.fullmatch(r"[1-9]\d{0,2}[, ]\d{3}(?:\.\d+)?", pair)
        ):
            raise InputError(
                f"{place}: a number seems split across two cells, in {separator.join(texts)[:60]}. "
                "Write numbers with a decimal point and no thousands separator, or in quotes."
            )
    extra = [text for text in texts[width:] if text]
    free_text = kinds.get(width - 1) in ("text", "value")
    if (
        extra
        and (Entry.of(extra[0]).number or free_text)
        and (width - 1 in kinds or _shifted(texts, width))
    ):
        raise InputError(
            f"{place}: there are {width + len(extra)} cells under {width} headings. "
            f"Give every column a heading, and put quotes round a cell that holds {separator!r}."
        )


def _shifted(texts: list[str], width: int) -> bool:
    """A note may run on past the last heading, but a number there has been pushed along."""
    return Entry.of(texts[width - 1]).number is not None
