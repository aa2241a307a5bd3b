"""Numbers as people write them: 216,415 and 216 415, 0,2 and 20%."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal

_WRITTEN = re.compile(r"([-+]?) ?([0-9.,' _]*[0-9][.,]?)([eE][-+]?[0-9]{1,3})? ?(%?)")
_PLAIN = re.compile(r"[0-9]{1,15}(\.(?![0-9]{3}$)[0-9]{1,20})?")  # the usual case, for speed
_SIGNS = str.maketrans("−–’ʼ", "--''")


def _pattern(decimal: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9][0-9]{{0,2}}([{grouping}' _])[0-9]{{3}}(?:\2[0-9]{{3}})*"
    lakhs = (
        rf"[1-9][0-9]?(?:{grouping}[0-9]{{2}})+{grouping}[0-9]{{3}}" if decimal == "." else "(?!)"
    )
    return re.compile(rf"({grouped}|{lakhs}|[0-9]*)(?:[{decimal}](?P<fraction>[0-9]*))?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


@dataclass(frozen=True)
class Written:
    """A cell's number, under each decimal mark with which it makes sense."""

    readings: dict[str, float]
    percent: bool = False

    @property
    def ambiguous(self) -> bool:
        return len(set(self.readings.values())) > 1

    @property
    def decimal_mark(self) -> str | None:
        """The convention that this cell proves, as 0,2 and 1,234,567 do and 1,234 does not."""
        return next(iter(self.readings)) if len(self.readings) == 1 else None


def parse_number(text: str) -> Written | None:
    if plain := _PLAIN.fullmatch(text):
        return Written(dict.fromkeys("." if plain[1] else ".,", float(text)))
    if len(text) > 100 or re.search("[²³¹⁰-⁹]", text):  # a footnote mark is not a digit
        return None
    match = _WRITTEN.fullmatch(unicodedata.normalize("NFKC", text).translate(_SIGNS))
    if not match:
        return None
    sign, digits, exponent, percent = match.groups(default="")
    readings = {}
    for mark, pattern in _PATTERNS.items():
        parts = pattern.fullmatch(digits)
        if parts and not (exponent and re.search("[^0-9]", parts[1])):
            whole = re.sub("[^0-9]", "", parts[1])
            exact = Decimal(f"{sign}0{whole}.{parts['fraction'] or 0}{exponent}")
            readings[mark] = float(exact / 100 if percent else exact) + 0.0
    return Written(readings, bool(percent)) if readings else None


@dataclass(frozen=True)
class Convention:
    """What the rest of a table shows about its decimal mark."""

    in_column: frozenset[str]
    in_table: frozenset[str]
    separator: str
    mend: str  # the option that settles a doubt

    def settle(self, text: str, whole_numbers_usual: bool) -> str | None:
        """The decimal mark by which to read a cell such as 1,234 or 1.234; None if in doubt.

        Animals are seldom counted to three decimals, so in their columns only a decimal in the
        same column is proof enough that the mark is a decimal one.
        """
        mark, other = (",", ".") if "," in text else (".", ",")
        if self.in_column == {mark}:
            return mark
        if self.in_table == {other}:
            return other
        if "," in self.in_table or (self.separator == ";" and not self.in_table):
            return None
        return None if mark == "." and whole_numbers_usual else "."
