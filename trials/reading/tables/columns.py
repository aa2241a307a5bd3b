"""What a table should hold, and the headings that people give it."""

import functools
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

Kind = Literal["year", "age", "integer", "animals", "variance", "number", "cv", "text", "value"]
Words = frozenset[str]

NOTE_HEADING = re.compile(
    r"(?:note|comment|remark|description|source|reference|citation|rationale|reason)s?\d*"
)

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_PERCENT = re.compile(r"%|(?<![a-z])(?:per ?cent(?:age)?|pct)(?![a-z])", re.IGNORECASE)
_FOOTNOTE = re.compile(r"(?<!km)(?<!nm)(?<!10)[⁰¹²³⁴-⁹ᵃᵇᶜᵈᵉᶠᵍʰ]+")
_WORD = re.compile(r"[A-Z]+(?![^\W\dA-Z_]{2})|[A-Z]?[^\W\dA-Z_]+|\d+")
_MULTIPLES = {
    1e3: r"thousands?|tausend|milliers?|(?<![\d,.])(?:[x×*] ?)?(?:1[, ]?|['’])?000(?![\d,])['’]?s?"
    r"|[x×*] ?10(?:³|\^3)|10(?:³|\^3)",
    1e6: r"millions?|[x×*]? ?10(?:⁶|\^6)",
    1e2: r"hundreds",
}
_MULTIPLE = {
    factor: re.compile(rf"(?<![a-z])(?:in[ _])?(?:{pattern})(?![a-z])", re.IGNORECASE)
    for factor, pattern in _MULTIPLES.items()
}
_OTHER_UNIT = re.compile(
    r"00|thousand|million|hundred|\b(?:k|log\d*|ln|x ?10|10 ?\^|1e\d|per|km)\b"
    r"|/ ?(?:\d|(?:km|nmi?|ha|h|hour|day|haul|set|trip|net)s?\b)"
    r"|\b(?:ton|tonne|kg|rate|t|ten|dozen|monthly|weekly|daily)s?\b|km[2²]|10[³⁴⁵⁶]",
    re.IGNORECASE,
)
_HARMLESS = re.compile(r"per (?:year|annum|cent)|\b(?:19|20)\d\d(?:/\d+)?\b", re.IGNORECASE)
_YEARLY = frozenset(("mean", "average", "avg", "annual"))
_SURFACE = re.compile(r"km|nmi?[2²]|\b(?:ha|sq|square)\b", re.IGNORECASE)


def words(text: str) -> Words:
    """A set of words, from a text that lists them with spaces between."""
    return frozenset(text.split())


@functools.lru_cache(maxsize=16_384)
def spelling(name: str) -> str:
    """A heading without its letter case, accents, spaces and punctuation."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", name).casefold()))


@dataclass(frozen=True)
class Heading:
    text: str  # as written
    key: str  # its spelling, without what stood in brackets
    whole: str  # its spelling, with that
    outer: Words  # the words outside brackets
    words: Words
    unit: str  # what stood in brackets
    percent: bool
    multiple: float  # 1000 for "N (thousands)"
    group: str = ""  # the heading above it, in a header of two rows

    @classmethod
    def of(cls, cell: object, meaning: str | None = None, group: str = "") -> "Heading":
        """`meaning` is read in place of the text, for one part of a column that holds two."""
        text = "" if cell is None else " ".join(str(cell)[:200].split())
        return _heading(text, text if meaning is None else meaning, group)

    @property
    def in_other_units(self) -> bool:
        """Whether the unit says that the numbers are no counts, as "(tonnes)" does."""
        return bool(_OTHER_UNIT.search(_HARMLESS.sub("", self.unit)))

    @property
    def is_weight(self) -> bool:
        """As a catch of fish is."""
        return bool(self.words & {"t", "ton", "tons", "tonnes", "kg"}) and self.in_other_units


@functools.lru_cache(maxsize=4096)
def _heading(text: str, meaning: str, group: str) -> Heading:
    meaning, multiple = _FOOTNOTE.sub("", meaning), 1.0
    for factor, pattern in _MULTIPLE.items():
        if multiple == 1 and pattern.search(meaning) and not re.search(r"per|/| of th", meaning):
            meaning, multiple = pattern.sub("", meaning, count=1), factor
    plain = _PERCENT.sub(" ", meaning)
    name = _BRACKETS.sub(" ", plain)
    return Heading(
        text,
        spelling(name),
        spelling(plain),
        frozenset(map(spelling, _WORD.findall(name))),
        frozenset(map(spelling, _WORD.findall(plain))),
        " ".join(_BRACKETS.findall(meaning)),
        bool(_PERCENT.search(re.sub(r"\d ?%", "", meaning))),  # "95% CI" is not in percent
        multiple,
        group,
    )


@dataclass(frozen=True)
class Wording:
    """The words from which a column's headings are made, and those of its rivals.

    A heading is the column's if it has a `core` word, and no others but `filler`. A heading with a
    word that is `unlike` is neither the column's nor a rival. A rival is another column of numbers
    with a word from `rival`, or with one from `faint` and numbers at least as large.
    """

    core: Words = frozenset()
    filler: Words = frozenset()
    unlike: Words = frozenset()
    rival: Words = frozenset()
    faint: Words = frozenset()
    parts: Words = frozenset()  # of columns that add up to this one, such as gears
    telling: Words = frozenset()  # of a rival that is refused even if the column is not found
    last_resort: tuple[str, ...] = ()  # headings that serve only if there is no better


@dataclass(frozen=True, eq=False)
class Column:
    """One column that a caller wants.

    | Kind | Each cell becomes |
    |---|---|
    | `year` | an int, from a year, a date, or the last year of a season or range |
    | `age` | an int, from 10 or 10+ |
    | `integer` | an int |
    | `animals` | a float; stricter than `number` about 1.234, which may mean 1234 |
    | `variance` | the same, in the square of the unit of the column that is its `unit_of` |
    | `number` | a float |
    | `cv` | a float, from 0.2 or 20%; a bare 20 is refused |
    | `text` | a str |
    | `value` | its number if it is one, else its text |
    """

    name: str
    kind: Kind = "number"
    synonyms: tuple[str, ...] = ()
    required: bool = True  # whether the table must have the column, or one that stands in for it
    minimum: float | None = None
    maximum: float | None = None
    blank: bool = False  # whether a cell may be empty or NA, which gives None
    wording: Wording = Wording()
    expected: bool = False  # not required, but a sheet that has it is preferred
    instead_of: tuple[str, ...] = ()  # the columns that it stands in for
    lenient: bool = False  # whether a bad cell is a mistake only once its value is asked for
    ranked: bool = False  # whether, of several headings, the earliest synonym serves
    spare_beside: str = ""  # a column beside which a doubt about this one just leaves it out
    at_least: bool = False  # whether ≥20 is read as 20
    unit_of: str = ""  # the column whose thousands it is in, unless its own heading says

    @functools.cached_property
    def keys(self) -> dict[str, int]:
        """The spellings of its name and its synonyms, each with its place among them."""
        spellings = dict.fromkeys(map(spelling, (self.name, *self.synonyms)))
        return {key: at for at, key in enumerate(spellings)}

    @functools.cached_property
    def _last_resort(self) -> Words:
        return frozenset(map(spelling, self.wording.last_resort))

    def answers_to(self, heading: Heading) -> bool:
        if heading.whole in self.keys:
            return True
        if self.kind == "text" and _SURFACE.search(heading.unit):
            return False  # "Area (km²)" names no area
        return not heading.words & self.wording.unlike and self.resembles(heading)

    def resembles(self, heading: Heading) -> bool:
        """Whether the heading is this column's, if what stands in brackets is set aside."""
        core, filler = self.wording.core, self.wording.filler
        if heading.words & filler & _YEARLY:  # as in "Mean deaths 2016-2020"
            filler = filler | set(filter(str.isdigit, heading.words))
        return heading.key in self.keys or any(
            each & core and each - core <= filler for each in (heading.outer, heading.words)
        )

    def may_fall_back_on(self, heading: Heading) -> bool:
        return heading.key in self._last_resort
