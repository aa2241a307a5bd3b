"""The tables that assessments are fitted to, and the checks that need no model."""

import dataclasses
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from trials.assessments.spec import Options
from trials.errors import InputError
from trials.reading.document import Mistake
from trials.reading.kinds.headings import (
    AREA,
    CV,
    ESTIMATE,
    LOWER,
    MEASURES_OF_ERROR,
    SE,
    UPPER,
    YEAR,
)
from trials.reading.kinds.removals import read_removals
from trials.reading.kinds.series import (
    WHOLE_AREA,
    Series,
    check_no_classes,
    name_key,
    naming_columns,
    span,
    splits,
)
from trials.reading.kinds.surveys import lack, read_surveys, settle_errors, survey_of, surveys_for
from trials.reading.kinds.totals import is_total
from trials.reading.tables import Choices, Column, Table, read_table
from trials.reading.tables.cells import LAST_YEAR, is_plus_group
from trials.reading.tables.choices import option
from trials.reading.tables.columns import NOTE_HEADING, Wording, words
from trials.reading.tables.table import SourcedTable

MAX_YEARS = 500
MAX_ROWS = 5000
AND_OLDER = "and_older"  # whether each row's age is a plus group, in a table that has any

Tables = dict[str, Table]


def _count(name: str, *synonyms: str, required: bool = True) -> Column:
    return Column(name, "integer", synonyms, required, minimum=0, maximum=1e7)


def _effort(name: str, *synonyms: str, required: bool = True) -> Column:
    return Column(name, "number", synonyms, required, minimum=0, blank=not required)


_AGE = Column("age", "age", ("ages", "age class"), minimum=0, maximum=200)
_STAGE = Column("stage", "text", ("colour phase", "color phase", "phase"))
_KILLED = Column("count", "animals", ("N", "number", "animals", "kill"), minimum=0, maximum=1e7)
_COLUMNS = {
    "index": (
        YEAR,
        Column(
            "estimate",
            "number",
            ("index", "relative abundance", *ESTIMATE.synonyms),
            minimum=0,
            blank=True,
            wording=Wording(
                unlike=ESTIMATE.wording.unlike - {"index"},
                rival=words("index estimate standardised standardized corrected"),
            ),
        ),
        CV,
        *(dataclasses.replace(each, kind="number") for each in (SE, LOWER, UPPER)),
        Column("series", "text", required=False),
        AREA,
    ),
    "maturity": (_AGE, _count("immature"), _count("mature")),
    "pregnancy": (
        dataclasses.replace(YEAR, required=False),
        _count("not_pregnant", "non pregnant"),
        _count("pregnant"),
        AREA,
    ),
    "ages_at_death": (
        _AGE,
        _count("natural", "natural deaths", required=False),
        _count("bycatch", "bycaught", required=False),
        dataclasses.replace(YEAR, required=False),
        AREA,
    ),
    "fisheries": (
        YEAR,
        Column("fishery", "text", ("fleet", "metier"), wording=Wording(last_resort=("gear",))),
        _effort("effort", "total effort"),
        _effort("observed_effort", required=False),
        dataclasses.replace(_count("observed_bycatch", required=False), blank=True),
        AREA,
    ),
    "kill_by_stage": (YEAR, _STAGE, _KILLED),
    "kill_by_age": (YEAR, _STAGE, _AGE, _KILLED),
}
TABLE_KEYS = ("surveys", "removals", *_COLUMNS)
_ROW_NAMES = ("year", "area", "fishery", "series", "stage", "age")


class Observed(NamedTuple):
    """The points of a data set as the report draws them, in the order of their predictions."""

    group: Sequence[str]
    x: ArrayLike
    value: ArrayLike  # NaN where nothing was sampled
    cv: Sequence[float] | None = None


def read_data(key: str, source: str, folder: Path, choices: Choices, shared: bool) -> Table:
    """`shared` says that the removals' file holds the surveys too."""
    if key == "surveys":
        table = _surveys(source, folder, choices)
    elif key == "removals":
        table = _removals(source, folder, choices, shared)
    else:
        table = _samples(key, source, folder, choices)
    if len(table) > MAX_ROWS:
        raise InputError(f"{table.source} has {len(table):,} rows; the limit is {MAX_ROWS:,}.")
    table = _in_order(table, may_repeat=key == "surveys")
    for column in ("estimate", "cv"):
        if column in table and 0 in table[column]:
            raise InputError(
                f"{table.where(table[column].index(0), column)}: a log-normal estimate and its CV "
                "must be above 0. Correct it, or delete the row."
            )
    return table


def _surveys(source: str, folder: Path, choices: Choices) -> Table:
    areas = read_surveys(source, folder, choices, ())
    rows = [
        (area.table.rows[each.row], area.name, each.year, each.estimate, each.cv)
        for area in areas
        for each in surveys_for(area, LAST_YEAR, "error", "an assessment")
    ]
    areas[0].table.give_back("n_min")
    return _by_area(areas, ("area", "year", "estimate", "cv"), rows)


def _removals(source: str, folder: Path, choices: Choices, shared: bool) -> Table:
    areas = read_removals(source, folder, choices, shared)
    end = max(year for area in areas for year in area.known_years) + 1
    rows = []
    for area in areas:
        removals = area.history(end, needed=True)
        for year, number in enumerate(removals, start=end - len(removals)):
            rows.append((f"the row for {year}", area.series.name, year, number))
    return _by_area([area.series for area in areas], ("area", "year", "removals"), rows)


def _by_area(areas: list[Series], names: tuple[str, ...], rows: Sequence[tuple[Any, ...]]) -> Table:
    table = areas[0].table
    if len({name_key(area.species) for area in areas}) > 1:
        raise table.grid.refusal("it holds several species, but an assessment is of one.")
    places, *cells = map(list, zip(*rows, strict=True))
    columns = dict(zip(names, cells, strict=True))
    if set(columns["area"]) == {WHOLE_AREA}:
        del columns["area"]
    return Table(table.source, columns, table.headings, places, table.reading)


def _samples(key: str, source: str, folder: Path, choices: Choices) -> Table:
    wanted = _COLUMNS[key]
    table = read_table(source, wanted, folder=folder, label=key, choices=choices)
    _check_other_columns(table, wanted)
    columns, rows = _index(table) if key == "index" else (dict(table.columns), table.rows)
    older = ["age" in table and is_plus_group(table.text(row, "age")) for row in range(len(table))]
    if any(older):
        _check_plus_groups(table, older, key)
        columns[AND_OLDER] = older
    for name in ("area", "fishery", "series", "stage"):
        if name in table:
            _check_names(table, name)
    return Table(table.source, columns, table.headings, rows, table.reading)


def _index(table: SourcedTable) -> tuple[dict[str, list[Any]], list[str]]:
    """The columns and the rows that have an estimate, with any measure of error as a CV."""
    settle_errors(table)
    errors, kept = [name for name in MEASURES_OF_ERROR if name in table], []
    for row in range(len(table)):
        survey = survey_of(table, row)
        if survey.estimate is None and not any(table[name][row] for name in errors):
            table.leave_row(row, "no estimate")
        elif fault := lack(table, survey, "error", "an assessment"):
            raise table.refusal(row, fault[0], f"{fault[1]}. Fill it in.")
        else:
            kept.append(survey)
    if not kept:
        raise table.refusal(0, "estimate", "the column is empty. Fill it in.")
    names = [name for name in table.columns if name not in errors]
    columns = {name: [table[name][each.row] for each in kept] for name in names}
    return columns | {"cv": [each.cv for each in kept]}, [table.rows[each.row] for each in kept]


def _check_other_columns(table: SourcedTable, wanted: Sequence[Column]) -> None:
    """Refuse one that splits the rows, or that may hold the counts which the table lacks."""
    grid, rows = table.grid, list(range(len(table)))
    keys = [table[name] for name in ("area", "fishery", "series") if name in table]
    if "stage" not in table:
        check_no_classes(table, rows, keys)
    for at, _ in naming_columns(table):
        if splits(table.texts(at), keys, rows):
            label = grid.label(at)
            as_area = f"If it names areas, add {option('area', label)}. " * (AREA in wanted)
            raise grid.refusal(
                f"the column {label!r} differs between rows, which would be pooled. {as_area}"
                f"To pool them, add {option('ignore', label)}."
            )
    lacking = [
        column.name
        for column in wanted
        if column.kind in ("integer", "number")
        and column.name not in MEASURES_OF_ERROR
        and column.name not in (*table.columns, *table.stated)
    ]
    for at in table.others if lacking else ():
        heading = grid.headings[at]
        if heading.key and grid.holds_numbers(at) and not _explains_itself(table, at):
            raise grid.refusal(
                f"there is no column {lacking[0]}, and {heading.text!r} would be left out. If it "
                f"is that one, add {option(lacking[0], heading.text)}; if it is not needed, add "
                f"{option('ignore', heading.text)}."
            )


def _explains_itself(table: SourcedTable, at: int) -> bool:
    heading = table.grid.headings[at]
    return heading.key in ("x", "id", "unnamed0") or bool(NOTE_HEADING.search(heading.key))


def _check_plus_groups(table: SourcedTable, older: list[bool], key: str) -> None:
    """No row of a sample may be for an age that its plus group covers."""
    names = [name for name in _ROW_NAMES if name in table and name != "age"]
    samples = [tuple(_folded(table[name][row]) for name in names) for row in range(len(table))]
    groups = {samples[row]: row for row in range(len(table)) if older[row]}
    for row, sample in enumerate(samples):
        group = groups.get(sample, row)
        if group != row and (older[row] or table["age"][row] >= table["age"][group]):
            plus = table.text(group, "age")
            raise table.refusal(row, "age", f"this age overlaps {plus}, in {table.rows[group]}.")
    for text in dict.fromkeys(table.text(row, "age") for row in groups.values()):
        use = "is fitted at its youngest age" if key == "maturity" else "holds all older ages too"
        table.reading.note(f"The plus group {text} {use}.")


def _check_names(table: SourcedTable, name: str) -> None:
    """A total would count its parts twice, and a footnote mark would make a second name."""
    spellings: dict[str, str] = {}
    for row, text in enumerate(table[name]):
        first = spellings.setdefault(name_key(text), text)
        if first.casefold() != text.casefold():
            raise table.refusal(row, name, f"{text!r} looks like {first!r}. Spell them alike.")
    for row, text in enumerate(table[name]):
        if is_total(text) and len(spellings) > 1 and name not in table.stated:
            raise table.refusal(
                row,
                name,
                f"{text!r} would count the others twice. Add {table.skip_option(row)} for each of "
                f"its rows; or, if it is no total, {option(name, table.headings[name])}.",
            )


def _in_order(table: Table, may_repeat: bool) -> Table:
    """Sorted, so that the order of a file's rows changes nothing. No two may be for one thing."""
    names = [name for name in _ROW_NAMES if name in table]
    first: dict[tuple[Any, ...], int] = {}
    for row in range(len(table)):
        key = tuple(_folded(table[name][row]) for name in names)
        key += (table["estimate"][row], table["cv"][row]) if may_repeat else ()
        if first.setdefault(key, row) != row:
            what = ", ".join(f"{name} {table[name][row]}" for name in names) or "the sample"
            raise InputError(
                f"{table.where(row)}: {what} is repeated, from {table.rows[first[key]]}. "
                "Combine the two rows."
            )
    order = [first[key] for key in sorted(first)]
    return dataclasses.replace(
        table,
        columns={name: [values[row] for row in order] for name, values in table.columns.items()},
        rows=[table.rows[row] for row in order],
    )


def _folded(value: Any) -> Any:
    return value.casefold() if isinstance(value, str) else value


def stored_table(key: str, columns: dict[str, list[Any]]) -> Table:
    """A table that was checked before it was kept with the results."""
    size = len(next(iter(columns.values())))
    return Table(key, columns, {}, [f"row {row + 1}" for row in range(size)])


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """In alphabetical order, letter case aside."""
    spellings: dict[str, str] = {}
    for name in names:
        spellings.setdefault(name.casefold(), name)
    return tuple(spellings[key] for key in sorted(spellings))


def positions(table: Table, column: str, names: Sequence[str], listed_by: str) -> Any:
    """Where each row's name stands among `names`."""
    known = {name.casefold(): position for position, name in enumerate(names)}
    for row, name in enumerate(table[column]):
        if name.casefold() not in known:
            raise InputError(
                f"{table.where(row, column)}: {name!r} is not in {listed_by}: {', '.join(names)}."
            )
    return np.array([known[name.casefold()] for name in table[column]])


def check_ages(table: Table, counts: Sequence[str], max_age: int) -> None:
    for row, age in enumerate(table["age"]):
        if age > max_age and any(table[column][row] for column in counts):
            raise InputError(
                f"{table.where(row, 'age')}: {age} is past max_age, which is {max_age}. "
                "Raise max_age."
            )


def modelled_years(options: Options, tables: Tables) -> tuple[int, ...]:
    """From `first_year` to `last_year`; by default all that the tables have."""
    dated = [table for table in tables.values() if "year" in table]
    years = [year for table in dated for year in table["year"]]
    if not years and not (options.first_year and options.last_year):
        raise Mistake((), "has no table with years. Give surveys, removals or other data.")
    first, last = options.first_year or min(years), options.last_year or max(years)
    for table in dated:
        for row, year in enumerate(table["year"]):
            if not first <= year <= last:
                key, limit = ("first_year", first) if year < first else ("last_year", last)
                raise InputError(
                    f"{table.where(row, 'year')}: {year} is beyond {key}, which is {limit}. "
                    f"Change {key}, or delete the row."
                )
    if not 2 <= last - first + 1 <= MAX_YEARS:
        raise Mistake(
            ("first_year",),
            f"and last_year make the model run from {first} to {last}, but it needs from 2 to "
            f"{MAX_YEARS} years. Set them, or check the years in the tables.",
        )
    return tuple(range(first, last + 1))


def removals_by_year(table: Table, years: Sequence[int], areas: Sequence[str]) -> Any:
    """(years, areas or 1). None before an area's first row; the last year's may be unknown."""
    by_area = "area" in table and len(areas) > 1
    column = positions(table, "area", areas, "the areas") if by_area else np.zeros(len(table), int)
    last = max(max(table["year"]), years[-1] - 1)
    for position, area in enumerate(areas if by_area else ("",)):
        rows = np.flatnonzero(column == position)
        if not len(rows):
            raise InputError(f"{table.source} has no rows for {area}. Add them, with 0 for none.")
        if (end := table["year"][rows[-1]]) < last:
            raise InputError(
                f"{table.where(rows[-1], 'year')}: the removals end in {end}, but the model needs "
                f"them up to {last}. Add {span(end + 1, last)}, with 0 if no animals were removed."
            )
    removals = np.zeros((last - years[0] + 1, column.max() + 1))
    removals[np.array(table["year"]) - years[0], column] = table["removals"]
    return removals


def proportions(counts: Any, totals: Any) -> Any:
    return np.divide(counts, totals, out=np.full(np.shape(counts), np.nan), where=totals > 0)
