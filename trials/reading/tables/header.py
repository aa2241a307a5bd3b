"""Finding the header row, and with it the sheet and the separator."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from trials.errors import InputError
from trials.reading.formats.sheets import ROW_NAMES, Row, Sheet
from trials.reading.tables.cells import Entry, cell_text, is_missing, year_span
from trials.reading.tables.choices import Choice
from trials.reading.tables.columns import Column, Heading, spelling, words

MAX_TITLE_ROWS = 100

_QUALIFIERS = words("min minimum pup pups calves groups sightings observed")
_PREFIXED_YEAR = re.compile(r"([A-Za-z]{1,12})[ _.]?(\d{4}.{0,8})")
_DEATHS = re.compile("catch|remov|take|death|kill|mortal", re.IGNORECASE)


@dataclass(frozen=True)
class Header:
    """One or two rows read as headings. Its sheet's `rows` go on from those in `top`."""

    sheet: Sheet
    top: list[Row]  # the sheet's first rows that are not empty
    first: int  # where the header begins among them
    after: int  # where the rows below it begin
    headings: list[Heading]
    years: dict[int, str]  # by position, if the years run across the page
    rank: tuple[int, ...]  # how well it serves; the first is 0 if it lacks a required column


def find_header(sheets: list[Sheet], columns: Sequence[Column], choices: list[Choice]) -> Header:
    """The first row that best names the columns, in the one sheet that has such a row."""
    found, unreadable = [], []
    for sheet in sheets:
        top: list[Row] = []
        try:
            rows = (row for row in sheet.rows if any(map(cell_text, row[1])))
            top.extend(itertools.islice(rows, MAX_TITLE_ROWS))
        except InputError as error:
            unreadable.append(error)
            continue
        if best := _best_header(sheet, top, columns, choices):
            found.append(best)
    header = max(found, key=_merit, default=None)
    if unreadable and not (header and header.rank[0]):
        raise unreadable[0]
    if header is None:
        names = [column.name for column in columns if column.required]
        hidden = [sheet.title for sheet in sheets if sheet.hidden]
        raise InputError(
            f"{sheets[0].source} is empty. It needs a header row with the columns "
            f"{', '.join(names)}."
            + (f" To read a hidden sheet, add #{hidden[0]} to the file's name." if hidden else "")
        )
    alike = [each.sheet.title for each in found if _rivals(each, header)]
    if len(alike) > 1 and header.sheet.title:
        raise InputError(
            f"{header.sheet.source.partition(', sheet ')[0]}: the sheets {', '.join(alike)} each "
            f"hold such a table. Choose one by adding #{alike[0]} to the file's name."
        )
    return header


def _rivals(other: Header, best: Header) -> bool:
    """A sheet of estimates without CVs may be the current one, unless they are of deaths."""
    about = " ".join((other.sheet.title, *(heading.text for heading in other.headings)))
    return other.rank[0] == best.rank[0] > 0 or (other.rank[0] > 1 and not _DEATHS.search(about))


def _merit(header: Header) -> tuple[int, ...]:
    """A title such as "Catch by year" names the columns too, when it is split at spaces."""
    return bool(header.rank[0]), header.sheet.separator != " ", *header.rank


def _best_header(
    sheet: Sheet, top: list[Row], columns: Sequence[Column], choices: list[Choice]
) -> Header | None:
    texts = [[cell_text(cell) for cell in cells] for _, cells in top]
    best: Header | None = None
    widest = 0
    for at, row in enumerate(texts):
        below = texts[at + 1] if at + 1 < len(texts) else []
        filled = sum(map(bool, row))
        if sheet.separator == " " and not _is_aligned(row, texts[at + 1 : at + 4]):
            continue
        years = _years_across(row, columns) if filled > widest and _has_years(columns) else {}
        if not row[0].startswith("#"):
            widest = max(widest, filled)
        if not years and 2 * sum(map(_is_number, row)) > filled and best:
            continue
        headings, after = [Heading.of(text) for text in row], at + 1
        if not years and at + 2 < len(texts) and _is_second_row(row, below, columns):
            headings, after = _joined(row, below), at + 2
        elif not years and at and _names_groups(texts[at - 1], row):
            headings, at = _told_apart(texts[at - 1], row), at - 1
        elif not years and at and _qualifies(texts[at - 1]):
            headings, at = _qualified(texts[at - 1], row), at - 1
        elif not years and row[0] in ("", ROW_NAMES):
            headings[0] = _row_names(headings, texts[at + 1 : at + 4], columns[0])
        filled = sum(bool(heading.text) for heading in headings)
        level, named = _rank(headings, columns, choices)
        if years and not level:
            level = 1
        else:
            years = {}
        if filled < 2 or (not level and any(map(_is_number, row))):  # data, split at a decimal mark
            named = 0
        rank = (level, named, min(filled, 2), 0 if level else filled)
        if best is None or (rank[0] > best.rank[0] if best.rank[0] else rank > best.rank):
            best = Header(sheet, top, at, after, headings, years, rank)
        if level == 3:
            break
    return best


def _rank(
    headings: list[Heading], columns: Sequence[Column], choices: list[Choice]
) -> tuple[int, int]:
    """3 if it has all the columns that are expected, 2 if all that are required; and how many."""
    present, distinct = set(), {each.text: each for each in headings if each.whole}.values()
    for column in columns:
        chosen = [each.value for each in choices if spelling(each.name) in column.keys]
        said = {spelling(part) for each in chosen for part in (each, *each.split("+"))}
        if any(
            heading.whole in said
            or column.resembles(heading)
            or column.may_fall_back_on(heading)
            or heading.words & column.wording.parts
            for heading in distinct
        ):
            present |= {column.name, *column.instead_of}
    if not present or any(c.required and c.name not in present for c in columns):
        return 0, len(present)
    return 3 - any(c.expected and c.name not in present for c in columns), len(present)


def _is_number(text: str) -> bool:
    return text[:2].lstrip("*†+-−.")[:1].isdigit() and Entry.of(text).number is not None


def _is_aligned(row: list[str], below: list[list[str]]) -> bool:
    """Whether words make a header: prose has punctuation, and no row of numbers to match it."""
    return not any("," in text or ";" in text for text in row) and any(
        len(each) >= len(row) and any(map(_is_number, each)) for each in below
    )


def _has_years(columns: Sequence[Column]) -> bool:
    return any(column.kind == "year" and column.required for column in columns)


def _years_across(row: list[str], columns: Sequence[Column]) -> dict[int, str]:
    """R writes such headings as X2018, and people as bycatch_2018."""
    years = {}
    for at, text in enumerate(row):
        if found := _PREFIXED_YEAR.fullmatch(text):
            prefix = Heading.of(found[1])
            if prefix.key in ("x", "y") or any(
                c.required and c.answers_to(prefix) for c in columns
            ):
                text = found[2]
        if any(map(str.isdigit, text[:12])) and year_span(text):
            years[at] = text
    order = [year_span(text) or (0, 0) for text in years.values()]
    others = any(_is_number(text) for at, text in enumerate(row) if at not in years)
    if len(years) < 2 or others or order not in (sorted(order), sorted(order, reverse=True)):
        return {}
    return years if min(order)[0] >= 1500 and max(order)[1] <= 2200 else {}


def _is_second_row(upper: list[str], lower: list[str], columns: Sequence[Column]) -> bool:
    """Whether `lower` goes on with the header, as Estimate and CV do under Abundance."""
    if all(column.kind in ("text", "value") for column in columns) or sum(map(bool, upper)) < 2:
        return False
    if not any(lower) or lower[0].startswith("#") or any(map(year_span, lower)):
        return False
    if any(_is_number(text) and "%" not in text and "000" not in text for text in lower):
        return False
    if any(text and is_missing(text) for text in lower) or not any(lower[1:]):
        return False
    first = next(at for at, text in enumerate(upper) if text)
    under = lower[first] if first < len(lower) else ""
    wrapped = spelling(under) in ("year", "yr", "yyyy") and len(upper) == len(lower) and all(upper)
    return not any(lower[:first]) and (under in ("", upper[first]) or under[0] == "(" or wrapped)


def _row_names(headings: list[Heading], below: list[list[str]], key: Column) -> Heading:
    """A first column with no heading is the table's years or names, if no other column is."""
    firsts = [row[0] for row in below if any(map(_is_number, row[1:]))]
    if key.kind == "year":
        fit = all(map(year_span, firsts))
    else:
        fit = key.kind == "text" and all(text and not _is_number(text) for text in firsts)
    taken = any(key.resembles(each) or key.may_fall_back_on(each) for each in headings)
    if key.required and fit and firsts and firsts[0] == below[0][0] and not taken:
        return Heading.of(ROW_NAMES, key.name)
    return headings[0]


def _qualifies(upper: list[str]) -> bool:
    """Whether a word above a heading changes its meaning, as Minimum does above Estimate."""
    return not upper[0] and any(map(_is_qualifier, upper))


def _is_qualifier(text: str) -> bool:
    return text.count(" ") < 2 and bool(Heading.of(text).words & _QUALIFIERS)


def _qualified(upper: list[str], lower: list[str]) -> list[Heading]:
    pairs = itertools.zip_longest(upper[: len(lower)], lower, fillvalue="")
    return [Heading.of(f"{a} {below}" if _is_qualifier(a) else below) for a, below in pairs]


def _joined(upper: list[str], lower: list[str]) -> list[Heading]:
    headings, group = [], ""
    for above, below in itertools.zip_longest(upper, lower, fillvalue=""):
        group = above or (group if below else "")
        if below in ("", group):
            headings.append(Heading.of(group))
        else:
            unit = Heading.of(below).key in ("", "animals", "individuals", "number", "n", "no")
            meaning = f"{group} ({below.strip('()')})" if unit else f"{group} {below}"
            headings.append(Heading.of(f"{group} {below}", meaning, group))
    return headings


def _names_groups(upper: list[str], lower: list[str]) -> bool:
    """Whether the row above tells apart headings that are repeated, as those of two species are."""
    names = [text for text in lower if text]
    return len(set(names)) < len(names) and any(upper[1:]) and not any(map(_is_number, lower))


def _told_apart(upper: list[str], lower: list[str]) -> list[Heading]:
    headings, group = [], ""
    for above, below in itertools.zip_longest(upper, lower, fillvalue=""):
        group = above or group
        headings.append(Heading.of(f"{group} {below}" if lower.count(below) > 1 else below, below))
    return headings
