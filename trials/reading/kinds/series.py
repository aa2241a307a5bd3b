"""A table's rows, split by area, stock and species."""

import functools
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from trials.reading.kinds.headings import AREA
from trials.reading.tables.cells import SYMBOLS, Entry, is_missing
from trials.reading.tables.choices import option
from trials.reading.tables.columns import NOTE_HEADING, Heading, words
from trials.reading.tables.grid import CellGrid
from trials.reading.tables.table import SourcedTable

MAX_AREAS = 100
WHOLE_AREA = "all"  # the name of the one area of tables that name none

_POPULATIONS = words(
    "species sp spp taxon stock stocks population subpopulation subspecies ecotype dps herd bestand"
)
_PLACES = words(
    "area areas region subregion subarea unit mu au stratum strata block zone sector division site "
    "location locality colony island country nation basin ocean sea "
    "gebiet gebied omrade zona secteur"
)
_CLASSES = words("sex age stage class")
_NO_NAME = words(
    "km size surface file observer vessel ship boat state institute institution organisation "
    "organization agency author authors team"
)
_UNITS = words("animals individuals number numbers count n")
_ANIMAL = re.compile(
    r"\b(?:whale|dolphin|porpoise|seal|sea lion|walrus|beluga|narwhal|minke|humpback|bowhead|orca"
    r"|bottlenose|manatee|dugong|otter)s?$",
    re.IGNORECASE,
)
PLACE = re.compile(
    r"\b(?:(?:north|south|east|west)(?:ern)?|sea|bay|gulf|coast|shelf|sound|strait|offshore)\b",
    re.IGNORECASE,
)
_SURE_MARK = (
    r" ?[(\[](?:[a-h]|\d\d?|rev\w*|prov\w*|prelim\w*|updated|new|old|corrected)\.?[)\]]"
    r"|(?<=[a-z]{4}| Sea) [a-h]"
)
_MARK = re.compile(
    rf"(?<=.)(?:{_SURE_MARK}| ?[(\[]\w[)\]]| ?[a-hs]|(?<=\D)\d(?:,\d)*\)?|[#+^]\w?)$"
)


@dataclass
class Series:
    """One area's part of one table."""

    table: SourcedTable
    name: str
    parts: frozenset[str]  # the keys of the names that make up its own; none for WHOLE_AREA
    labels: frozenset[str]  # those, and the keys of its other names, such as its species
    species: str
    rows: list[int] = field(default_factory=list)

    @property
    def of_area(self) -> str:
        return f" for {self.name}" if self.parts else ""


@functools.lru_cache(maxsize=65_536)
def name_key(name: str) -> str:
    """The same for "North Sea", "north-sea" and "North Sea*", but not for 4.1 and 41."""
    folded = unicodedata.normalize("NFKC", name.strip(SYMBOLS + " ") or name).casefold()
    return re.sub(r"(?<!\d)[ ._-]|[ ._-](?!\d)", "", folded)


def span(first: int, last: int) -> str:
    return str(first) if first == last else f"{first} to {last}"


def naming_columns(table: SourcedTable) -> list[tuple[int, bool]]:
    """The columns not yet taken that may name populations or places, and whether the former."""
    found = []
    for at in table.others:
        heading, cells = table.grid.headings[at], table.grid.sample(at)
        if heading.words & _NO_NAME or NOTE_HEADING.search(heading.key) or _is_measure(table, at):
            continue
        if all(cell.text.casefold() in _UNITS for cell in cells if cell.text):
            continue
        animals = 2 * sum(bool(_ANIMAL.search(cell.text)) for cell in cells) > len(cells)
        places = 2 * sum(bool(PLACE.search(cell.text)) for cell in cells) > len(cells)
        places &= not heading.words & words("survey cruise project method platform")
        if animals or places or heading.words & (_POPULATIONS | _PLACES) or heading.key == "name":
            found.append((at, animals or bool(heading.words & _POPULATIONS)))
    return found


def _is_measure(table: SourcedTable, at: int) -> bool:
    """Whether it holds amounts, as "Area surveyed" does, rather than the codes of places."""
    heading = table.grid.headings[at]
    codes = words("id code name no number ices fao management assessment")
    if heading.words <= _PLACES | _POPULATIONS | codes:
        return False
    return table.grid.holds_numbers(at) or bool(heading.words & words("status trend type"))


def check_area_count(grid: CellGrid, most: int = MAX_AREAS) -> None:
    """Refuse far too many areas at once, before any cell is converted."""
    named = [at for at, heading in enumerate(grid.headings) if AREA.answers_to(heading)]
    if named and len(grid.rows) > 100 * most and not grid.chosen("area", "ignore", "source"):
        rows = range(len(grid.rows))
        if all(len(set(map(str, grid.column(at, rows)))) > 10 * most for at in named):
            raise grid.refusal(f"the limit is {most:,} areas.")


def split_rows(table: SourcedTable, rows: list[int], most: int = MAX_AREAS) -> list[Series]:
    """In order of first appearance. A name is made of as few columns as tell the series apart."""
    _check_numeric_area(table, rows)
    keys = [table["area"]] if "area" in table else []
    labels, species = [], _species(table, rows)
    if species:
        labels.append(species)
        if splits(species, keys, rows):
            keys.insert(0, species)
    for at, of_animals in naming_columns(table):
        texts, label = table.texts(at), table.grid.label(at)
        labels.append(texts)
        if not splits(texts, keys, rows):
            continue
        years = [list(map(str, table["year"]))]
        surely = of_animals or splits(texts, keys + years, rows)
        if "area" in table.stated and (table.grid.holds_numbers(at) or not surely):
            continue
        if table.grid.headings[at].key == "name" and not surely:  # it names the surveys
            continue
        if not (surely and all(texts[row] for row in rows)):
            whole = "+".join(filter(None, (table.headings.get("area"), label)))
            raise table.grid.refusal(
                f"the column {label!r} differs between rows, so they may be of different places or "
                f"animals. If so, add {option('area', whole)}; if not, {option('ignore', label)}."
            )
        keys.append(texts)
        table.reading.take("area", label)
    found: dict[tuple[str, ...], Series] = {}
    for row in rows:
        key = tuple(name_key(names[row]) for names in keys)
        if key not in found:
            name = ", ".join(names[row] for names in keys) or WHOLE_AREA
            others = frozenset(name_key(names[row]) for names in labels)
            of = species[row] if species else ""
            found[key] = Series(table, name, frozenset(key), others | set(key), of)
        found[key].rows.append(row)
        if len(found) > most:
            raise table.refusal(row, None, f"the limit is {most:,} areas.")
    for names in keys:
        check_spellings(table, names, rows, "area")
    return list(found.values())


def splits(names: Sequence[str], keys: Sequence[Sequence[str]], rows: Iterable[int]) -> bool:
    """Whether the names differ between rows that are alike in all the keys."""
    first: dict[tuple[str, ...], str] = {}
    for row in rows:
        name, key = name_key(names[row]), tuple(name_key(each[row]) for each in keys)
        if name and first.setdefault(key, name) != name:
            return True
    return False


def _species(table: SourcedTable, rows: list[int]) -> list[str]:
    names = [name for row in rows if (name := table.value(row, "species"))]
    if len(set(map(name_key, names))) < 2:
        return names[:1] * len(table)
    for row in rows:
        if not table["species"][row]:
            raise table.refusal(row, "species", "the cell is empty. Fill it in.")
    return table["species"]


def _check_numeric_area(table: SourcedTable, rows: list[int]) -> None:
    """Numbers under Area may be the areas' codes, or their sizes."""
    if "area" not in table or "area" in table.stated:
        return
    years = defaultdict(set)
    for row in rows:
        years[table["area"][row]].add(table["year"][row])
    values = [Entry.of(name).rough_value for name in years if not is_missing(name)]
    if not values or None in values:
        return
    named = [at for at, _ in naming_columns(table) if not table.grid.holds_numbers(at)]
    differ = any(
        splits(table["area"], [table.texts(at)], rows)
        or splits(table.texts(at), [table["area"]], rows)
        for at in named
    )
    large = max(filter(None, values), default=0) >= 100
    alike = len(set(map(frozenset, years.values()))) == 1
    if (differ and not alike) or (large and (named or not alike)):
        heading = table.headings["area"]
        instead = option("area", table.grid.label(named[0])) if named else option("ignore", heading)
        raise table.grid.refusal(
            f"the column {heading!r} holds numbers, which may be the areas' sizes. If so, add "
            f"{instead}; if they name the areas, add {option('area', heading)}."
        )


def check_spellings(table: SourcedTable, names: Sequence[str], rows: list[int], role: str) -> None:
    """Names that differ by an asterisk are one. A letter or a digit might mark another place."""
    years: dict[str, set[int]] = defaultdict(set)
    first: dict[str, int] = {}
    for row in rows:
        years[names[row]].add(table["year"][row])
        first.setdefault(names[row], row)
    usual: dict[str, str] = {}
    for name in years:
        usual.setdefault(name_key(name), name)
    stems = dict(usual)
    for name, row in first.items():
        same = usual[name_key(name)]
        if same.casefold() != name.casefold():
            if years[same] & years[name]:
                raise table.refusal(
                    row,
                    None,
                    f"{name!r} looks like {same!r} in {table.rows[first[same]]}, and they have a "
                    f"year in common. Name them further apart, or add {table.skip_option(row)}.",
                )
            table.reading.note(f"{name!r} is taken to be {same!r}.")
        bare = usual.get(name_key(_MARK.sub("", name)), same)
        stem = name_key(re.sub(f"(?:{_SURE_MARK})$", "", name))
        if bare == same and stem not in _PLACES | _POPULATIONS:  # each may have a mark of its own
            bare = stems.setdefault(stem, same)
        if bare != same and not years[bare] & years[name] and role not in table.stated:
            alone = len(usual) == 2 and role in table.headings
            mend = f"add {option('ignore', table.headings[role])}" if alone else "spell them alike"
            raise table.refusal(
                row,
                None,
                f"{name!r} may be {bare!r} with a footnote mark. If so, {mend}; if not, "
                f"add {option(role, table.headings.get(role, 'HEADING'))}.",
            )


def check_no_classes(table: SourcedTable, rows: list[int], keys: Sequence[Sequence[str]]) -> None:
    """Rows for one sex or age are not for the whole population."""
    for at in table.others:
        heading = table.grid.headings[at]
        is_class = heading.words <= _CLASSES | {"group"} and heading.words & _CLASSES
        if is_class and splits(table.texts(at), keys, rows):
            raise table.grid.refusal(
                f"the column {heading.text!r} splits the rows, but each should be for all the "
                f"animals. If each is, add {option('ignore', heading.text)}."
            )


def telling_apart(table: SourcedTable, first: int, second: int) -> list[tuple[int, Heading]]:
    """The columns of names or codes, among those not read, in which two rows differ."""
    return [
        (at, table.grid.headings[at])
        for at in table.others
        if table.text(first, at) != table.text(second, at)
        and (not table.grid.holds_numbers(at) or _holds_codes(table.grid, at))
    ]


def _holds_codes(grid: CellGrid, at: int) -> bool:
    """Whether it runs 1, 2, 3 and so on, and is no column of row numbers."""
    values = set(grid.values(at)) - {None}
    numbering = grid.headings[at].key in ("", "1", "x", "no", "nr", "row", "index", "unnamed0")
    return not numbering and values == set(range(1, len(values) + 1))
