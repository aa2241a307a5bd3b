"""Raw cells turned into the values that a column asks for."""

import datetime
import functools
import math
import numbers
import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from trials.reading.formats.sheets import UNSAVED_FORMULA, Percentage
from trials.reading.tables.choices import option
from trials.reading.tables.columns import Column, Heading
from trials.reading.tables.numbers import Convention, Written, parse_number

FIRST_YEAR, LAST_YEAR = 1000, 3000
LARGEST_BARE_CV = 3  # anything larger is more likely a percentage
LARGEST_NUMBER = 1e15
SIZES = ("carrying_capacity", "initial_abundance")  # the parameters that are numbers of animals
SYMBOLS = "*†‡§¶⁰¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉᶠᵍʰ"  # footnote marks that can be nothing else

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff\u202a\u202c\xad"))
_MISSING = re.compile(
    r"|n\.?/?[ad]\.?|<na>|nan|[-‐‑‒–—―−]{1,3}|\.{1,3}|…|\?|unk\.?|unkn?own|undet(?:\.|ermined)?"
    r"|missing|null|no (?:data|survey|estimate)|not (?:available|surveyed|estimated)",
    re.IGNORECASE,
)
_ERROR = re.compile(r"#(?:[A-ZÄÖÜ¡¿/_0]{3,}[!?]|N/[ADV]|NV|#+|GETTING_DATA)|Err:\d{3}")
_MARKED = re.compile(
    rf"[*†‡§]* ?(.*?[\d%])(?: ?(?:[{SYMBOLS}][{SYMBOLS},]*|\^?[a-h](?:,[a-h])*|[(\[][a-h\d][)\]]))?"
)
_NOTE = re.compile(r"(?:(?:data )?sources?|notes?|n\.?b\.?) ?:", re.IGNORECASE)
_CENSUS = re.compile(r"census|(?:(?:total|direct|complete|full) )?count", re.IGNORECASE)
_PLUS_GROUP = re.compile(
    r"(?:(?:≥|>=|\+) ?(\d+)|(\d+) ?(?:\+|plus|(?:and|or|&) (?:over|older|more)))(?: ?y(?:ea)?rs?)?"
)
_AMOUNT = re.compile(r"(?:ca?|circa|approx\w*|about|at least|over)?\W*\d", re.IGNORECASE)
_AT_LEAST = re.compile(r"(?:≥|>=) ?(.+)")
_YEAR = r"[12]\d{3}"
_SEASON = re.compile(rf"({_YEAR}) ?([-‐‑‒–—−/_]|to) ?(\d\d?)")
_DATE = re.compile(
    rf"({_YEAR})[-/.]\d\d?[-/.]\d\d?(?:[T ][\d:.]+(?:Z|[-+][\d:]+)?)?"
    rf"|(?:\d\d?[-/.]){{1,2}}({_YEAR})(?: [\d:]+)?"
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}"
_DAY, _MONTH_NUMBER = r"(?:[0-2]?\d|3[01])", r"(?:0?[1-9]|1[0-2])"
_SHORT_DATE = re.compile(  # as a spreadsheet writes them: 15-Jul-16, 7/15/16 and 15.07.16
    rf"(?:{_DAY}[- ]{_MONTH}[- ]|{_DAY}[/.]{_MONTH_NUMBER}[/.]|{_MONTH_NUMBER}/{_DAY}/)(\d\d)",
    re.IGNORECASE,
)
_PACKED_DATE = re.compile(r"((?:19|20)\d\d)(?:0[1-9]|1[0-2])(?:[0-2]\d|3[01])")
_TIME_WORDS = re.compile(
    rf"\b(?:{_MONTH}|spring|summer|autumn|fall|winter|season|to|and|\d\d?(?:st|nd|rd|th))\b"
    r"|^FY|\(?\b(?:prelim(?:inary)?|prov(?:isional)?|rev(?:ised)?|est(?:imated)?)\b\.?\)?$"
    r"|(?<=\d{4})p$",
    re.IGNORECASE,
)


class BadCell(Exception):
    """The cause and the mend. The table adds the place."""


@dataclass(frozen=True)
class Entry:
    text: str
    number: Written | None = None
    marked: bool = False  # whether a footnote mark stood beside the number

    @classmethod
    def of(cls, raw: Any) -> "Entry":
        text = cell_text(raw)
        if isinstance(raw, str):
            return _written(text)
        if text and isinstance(raw, numbers.Real | Decimal) and not isinstance(raw, bool):
            readings = dict.fromkeys(".,", float(text) + 0.0)
            return cls(text, Written(readings, isinstance(raw, Percentage)))
        return cls(text)

    @property
    def rough_value(self) -> float | None:
        """Its number, for weighing evidence: 1,234 is taken to be a whole one."""
        return max(self.number.readings.values()) if self.number else None

    def __str__(self) -> str:
        return repr(self.text if len(self.text) <= 40 else f"{self.text[:37]}...")


@functools.lru_cache(maxsize=4096)
def _written(text: str) -> Entry:
    if text[:1].isalpha():
        return Entry(text)
    if number := parse_number(text):
        return Entry(text, number)
    number = parse_number(unmarked(text))
    return Entry(text, number, bool(number))


def cell_text(raw: Any) -> str:
    if isinstance(raw, str):
        if not raw.isascii():
            raw = unicodedata.normalize("NFC", raw).translate(_INVISIBLE)
        text = " ".join(raw.split())
        return text[2:-1] if text.startswith('="') and text.endswith('"') else text
    if raw is None or (isinstance(raw, float) and math.isnan(raw)):
        return ""
    if isinstance(raw, bool):
        return str(raw).lower()
    if isinstance(raw, float):
        return repr(float(raw)).removesuffix(".0")
    if isinstance(raw, datetime.date):
        return raw.isoformat()[:10]
    return str(raw.tolist() if hasattr(raw, "tolist") else raw)


def is_missing(text: str) -> bool:
    """Whether the cell is empty, or says that its value is unknown, as NA and a dash do."""
    return bool(_MISSING.fullmatch(text.rstrip(SYMBOLS)))


def is_error(text: str) -> bool:
    return text == UNSAVED_FORMULA or bool(_ERROR.fullmatch(text))


def is_amount(text: str) -> bool:
    """Whether the cell begins with a number, if only a rough one such as <5 or ca. 200."""
    return bool(_AMOUNT.match(text))


def is_note(texts: list[str]) -> bool:
    """Whether a row is a note with no number but a year, as "Source: Hammond, 2013" is."""
    first, *rest = filter(None, texts)
    numbers = [text for text in rest if Entry.of(text).number]
    marked = first[0] in SYMBOLS and first.count(" ") and not re.search(r"\d{4}", first)
    cited = len(numbers) == 1 and year_span(numbers[0]) and len(rest) < 3
    return bool(_NOTE.match(first) or (marked and rest)) and bool(cited or not numbers)


def unmarked(text: str) -> str:
    """A number or a year without its footnote mark. 10³ is a power, and keeps it."""
    match = _MARKED.fullmatch(text) if len(text) < 100 else None
    return match[1] if match and not re.fullmatch("10[²³⁴-⁹]", text) else text


def is_census(text: str) -> bool:
    return bool(_CENSUS.fullmatch(text))


def is_plus_group(text: str) -> bool:
    return bool(_PLUS_GROUP.fullmatch(text.rstrip(SYMBOLS).lower()))


def year_span(text: str) -> tuple[int, int] | None:
    """The first and last year of a year, a season, a range or a date; None for anything else."""
    text = unmarked(text)
    if len(text) > 60:
        return None
    if date := _DATE.fullmatch(text):
        return (int(date[1] or date[2]),) * 2
    text = _TIME_WORDS.sub(" ", text).strip(" ,.-–/")
    if season := _SEASON.fullmatch(text):
        first, step = int(season[1]), 10 ** len(season[3])
        last = first + (int(season[3]) - first) % step
        if last > first and (last // step == first // step or last - first <= 10):
            return first, last
        return (first, first) if 1 <= int(season[3]) <= 12 else None  # a month
    years = [int(year) for year in re.findall(rf"(?<!\d){_YEAR}(?!\d)", text)]
    rest = re.sub(rf"(?<!\d){_YEAR}(?!\d)", "", text)
    if not years or years != sorted(years) or years[-1] - years[0] > 100:
        return None
    days = r"(?:\d\d?\b[-–, ]*){0,2}"
    return (years[0], years[-1]) if re.fullmatch(days + r"[-‐‑‒–—−/_,;&+ ]*", rest) else None


def convert(cell: Entry, column: Column, heading: Heading, convention: Convention) -> Any:
    if is_error(cell.text):
        raise BadCell(f"{cell} is a spreadsheet's error. Mend its formula, or give the value.")
    if not cell.text or (column.kind != "text" and not cell.number and is_missing(cell.text)):
        if column.blank:
            return None
        raise BadCell(f"{absence(cell.text)}. Fill it in, or leave the row out.")
    is_code = not cell.number or re.fullmatch(r"\d+[a-h]", cell.text)
    if column.kind == "text" or (column.kind == "value" and is_code):
        return cell.text
    if column.kind == "year":
        return _year(cell, heading)
    if column.at_least and (bound := _AT_LEAST.fullmatch(cell.text)):
        cell = Entry.of(bound[1])
    if column.kind == "cv" and cell.text[0] + cell.text[-1] == "()":
        cell = Entry.of(cell.text[1:-1])
    if column.kind == "age" and re.fullmatch("< ?1", cell.text):
        return 0
    if column.kind == "cv" and is_census(cell.text):
        return 0.0
    if column.kind == "age" and (plus := _PLUS_GROUP.fullmatch(cell.text.rstrip(SYMBOLS).lower())):
        cell = Entry.of(plus[1] or plus[2])
    value = _number(cell, column, heading, convention)
    if column.kind == "value":
        return int(value) if value.is_integer() and abs(value) < LARGEST_NUMBER else value
    if column.minimum is not None and value < column.minimum:
        cause = "negative" if column.minimum == 0 else f"below {column.minimum:g}"
        raise BadCell(f"{cell.text} is {cause}. Give a number of {column.minimum:g} or more.")
    maximum = LARGEST_NUMBER if column.maximum is None else column.maximum
    if abs(value) > LARGEST_NUMBER or value > maximum:
        raise BadCell(f"{cell.text} is too large: the limit is {maximum:,.0f}.")
    if column.kind in ("integer", "age"):
        if not value.is_integer():
            raise BadCell(f"{cell.text} is not a whole number. Correct it.")
        return int(value)
    return value


def absence(text: str) -> str:
    return f"{text!r} is not a number" if text else "the cell is empty"


def _year(cell: Entry, heading: Heading) -> int:
    value = cell.rough_value
    if value is not None and value.is_integer() and FIRST_YEAR <= value <= LAST_YEAR:
        return int(value)
    if date := _SHORT_DATE.fullmatch(cell.text):
        return int(date[1]) + (2000 if int(date[1]) < 50 else 1900)
    if date := _PACKED_DATE.fullmatch(cell.text):
        return int(date[1])
    if heading.words & {"date", "month"} and re.fullmatch(f"{_YEAR}-{_MONTH_NUMBER}", cell.text):
        return int(cell.text[:4])
    span = year_span(cell.text)
    if span is None:
        raise BadCell(f"{cell} is not a year. Write it in full, as in 2005 or 2005/06.")
    if re.match(r"1905-0[3-9]-", cell.text):  # the day that a spreadsheet makes of 1900 to 2100
        raise BadCell(f"{cell} is probably a year that is shown as a date. Show it as a number.")
    return span[1]


def _number(cell: Entry, column: Column, heading: Heading, convention: Convention) -> float:
    written = cell.number
    if written is None:
        raise BadCell(
            f"{cell} is not a number. Give the number alone, with notes in another column."
        )
    value = min(written.readings.values(), key=abs)
    if written.ambiguous and column.kind != "cv":
        counted = column.kind in ("animals", "variance", "integer") or column.name in SIZES
        whole_numbers_usual = counted and heading.multiple <= 1
        mark = convention.settle(cell.text, whole_numbers_usual)
        if mark is None:
            whole, decimal = re.sub("[.,]", "", cell.text), re.sub("(?<=[.,]...)", "0", cell.text)
            raise BadCell(
                f"{cell} is ambiguous: it may be a decimal, or have a thousands separator. "
                f"Write {whole} or {decimal}, or give the decimal mark, as in {convention.mend}"
            )
        value = written.readings[mark]
    if written.percent and column.kind not in ("cv", "value"):
        raise BadCell(f"{cell} is a percentage. Give the number itself.")
    if heading.percent and not written.percent:
        if 0 < value < 1:
            raise BadCell(
                f"{cell.text} under a heading in percent is ambiguous. "
                f"Write {value * 100:g}% or {value:g}%, or add {option('percent', 'none')}."
            )
        return float(Decimal(repr(value)) / 100)
    if column.kind == "cv" and not written.percent and value > LARGEST_BARE_CV:
        raise BadCell(
            f"a CV of {cell.text} is {value:.0%}. If it is a percentage, write {value:g}% or "
            f"{value / 100:g}, or add {option('percent', heading.text)}."
        )
    return (
        value if heading.multiple == 1 else float(Decimal(repr(value)) * Decimal(heading.multiple))
    )
