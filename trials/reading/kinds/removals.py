"""Removals: yearly deaths, perhaps from several sources that add up."""

import dataclasses
import re
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

from trials.reading.kinds import headings
from trials.reading.kinds.series import (
    MAX_AREAS,
    Series,
    check_area_count,
    check_spellings,
    name_key,
    span,
    split_rows,
    splits,
    telling_apart,
)
from trials.reading.kinds.totals import is_total, totals_among, totals_of_areas
from trials.reading.tables import Choices, Source
from trials.reading.tables.cells import absence, year_span
from trials.reading.tables.choices import option
from trials.reading.tables.columns import Heading, words
from trials.reading.tables.grid import CellGrid, open_grid
from trials.reading.tables.record import listed
from trials.reading.tables.table import SourcedTable

MAX_SOURCES = 1000

_OF_SOURCES = words("gear fleet fishery metier cause country nation flag sex")
_WITHIN_A_YEAR = words("month quarter season date day")
_NOT_A_SOURCE = words(
    "effort coverage cv sd variance observed estimated rate mean average alive released abundance "
    "limit pbr ci cl bound"
)
_NOT_A_SOURCE_ALONE = words("se lower upper 95 90")  # but "SE Alaska" and "Upper Bay" are
_OF_COUNTRIES = words("country nation flag")
_CLASSES = words("female females male males pup pups calves juveniles adult adults")
_AMONG_OTHERS = words("and incl including with")
_DAY_OR_MONTH = re.compile(r"\d[-/.]\d\d?[-/.]\d|[a-z]{3}", re.IGNORECASE)


class Deaths(NamedTuple):
    """One source's, in the years for which they are known."""

    source: str
    years: tuple[int, ...]
    numbers: tuple[float, ...]
    variances: tuple[float | None, ...]


class _Year(NamedTuple):
    number: float | None
    variance: float | None
    row: int


@dataclasses.dataclass
class Removals:
    """One area's removals."""

    series: Series
    sources: dict[str, dict[int, _Year]]

    @property
    def known_years(self) -> list[int]:
        each = self.sources.values()
        return sorted({year for years in each for year in years if years[year].number is not None})

    def deaths(self, before: int) -> tuple[Deaths, ...]:
        """Empty if none is known. Otherwise a source with no known year is there too."""
        found = []
        for name, cells in self.sources.items():
            if min(cells) >= before:
                continue
            years = [y for y in sorted(cells) if y < before and cells[y].number is not None]
            numbers = tuple(cells[year].number or 0.0 for year in years)
            found.append(Deaths(name, (*years,), numbers, tuple(cells[y].variance for y in years)))
        return tuple(found) if any(each.years for each in found) else ()

    def history(self, year: int, needed: bool) -> tuple[float, ...]:
        """The totals without gaps up to the year before. Empty if there are gaps and no need."""
        table, known = self.series.table, self.known_years
        for row in self.series.rows:
            if table["year"][row] >= year and table["year"][row] in known:
                table.leave_row(row, f"not before {year}")
        years = range(known[0], year) if known else range(0)
        gap = self._gap(years) if known else (self.series.rows[0], "removals", "none is known.")
        if gap:
            if needed:
                raise table.refusal(*gap)
            return ()
        cells = self.sources.values()
        return tuple(float(sum(c[y].number or 0 for c in cells if y in c)) for y in years)

    def _gap(self, years: range) -> tuple[int, str, str] | None:
        table, of_area, known = self.series.table, self.series.of_area, self.known_years
        mend = "with 0 if no animals were removed."
        for name, cells in self.sources.items():
            of = f"{of_area} from {name}" if len(self.sources) > 1 else of_area
            before = None
            for year in sorted(cells):
                if before is not None and before + 1 < year and before + 1 in years:
                    return cells[year].row, "year", (
                        f"there is a gap in the removals{of}, which are missing for "
                        f"{span(before + 1, year - 1)}. Give every year a row, {mend}"
                    )  # fmt: skip
                if cells[year].number is None and year in years:
                    cause = absence("" if table.parts else table.text(cells[year].row, "removals"))
                    return cells[year].row, "removals", (
                        f"{cause}, but the removals{of} are needed for {year}. Fill it in, {mend}"
                    )  # fmt: skip
                before = year
            if len(self.sources) > 1 and (min(cells) > known[0] or max(cells) < known[-1]):
                table.reading.note(f"There are rows{of} only for {span(min(cells), max(cells))}.")
        if missing := sorted(set(years) - set(known)):
            last = max(self.series.rows, key=table["year"].__getitem__)
            state = f"end in {known[-1]}" if missing[0] > known[-1] else f"lack {missing[0]}"
            return last, "year", (
                f"the removals{of_area} {state}, but a limit for {years.stop} needs them up to "
                f"{years[-1]}. Add {span(missing[0], missing[-1])}, {mend}"
            )  # fmt: skip
        return None


def read_removals(
    source: Source, folder: Path | None, choices: Choices, shared: bool, most: int = MAX_AREAS
) -> list[Removals]:
    """`shared` says that the same file holds the surveys."""
    names = (headings.YEAR, headings.REMOVALS, headings.AREA, headings.SPECIES, headings.SOURCE)
    grid = open_grid(source, names, folder, "removals", choices, across="removals")
    check_area_count(grid, most)
    headings.errors_of_deaths(grid)
    alone = not _holds_surveys(grid, shared)
    wording = headings.REMOVALS.wording
    if alone:  # an estimate beside the takes may be what they were raised to
        wording = dataclasses.replace(
            wording, rival=wording.rival | words("estimate estimated est")
        )
    column = dataclasses.replace(headings.REMOVALS, wording=wording)
    table = SourcedTable(grid, (names[0], column, *names[2:], *headings.spread_of_removals(alone)))
    if all(value is None for each in table.parts.values() or [table["removals"]] for value in each):
        raise table.refusal(0, "removals", "the column is empty. Fill it in.")
    _check_spans(table)
    check_all_animals(table)
    settle_spread(table)
    sources = _source_names(table)
    areas = split_rows(table, list(range(len(table))), most)
    found = [Removals(series, _by_source(series, sources)) for series in areas]
    if all(list(each.sources) == [""] for each in found):
        table.give_back("source")  # it cites where the numbers came from
    return _without_total_areas(table, found)


def _holds_surveys(grid: CellGrid, shared: bool) -> bool:
    """A column headed estimate may be of abundance, or of the deaths."""
    shared = shared or any(heading.whole == "removals" for heading in grid.headings)
    return any(
        shared or heading.key not in ("estimate", "est", "n") or _is_sparse(grid, at)
        for at, heading in enumerate(grid.headings)
        if headings.ESTIMATE.answers_to(heading)
    )


def _is_sparse(grid: CellGrid, at: int) -> bool:
    values = grid.values(at)
    return 2 * values.count(None) >= len(values) > 3


def check_all_animals(table: SourcedTable) -> None:
    """The deaths of one sex or age are only a part, but a limit is for all the animals."""
    if "removals" not in table or "removals" in table.stated or table.parts:
        return
    heading = table.heading("removals")
    if len(heading.words & _CLASSES) == 1 and not heading.words & _AMONG_OTHERS:
        raise table.grid.refusal(
            f"{heading.text!r} seems to count only some of the animals. If it counts them all, "
            f"add {option('removals', heading.text)}."
        )


def settle_spread(table: SourcedTable) -> None:
    """The CV of the fishery's deaths is not that of all deaths."""
    for name in ("removals_cv", "removals_se", "removals_variance"):
        if name in table and (table.parts or "removals" not in table):
            table.give_back(name)
        elif name in table and name not in table.stated:
            its_own = table.heading(name).words - table.heading("removals").words
            if its_own & headings.FISHING:
                table.give_back(name)


def variance_of(table: SourcedTable, row: int) -> float | None:
    number = table["removals"][row]
    for name, of in (("removals_variance", None), ("removals_se", 1), ("removals_cv", number)):
        if name in table and number is not None and (value := table[name][row]) is not None:
            return value if of is None else (value * of) ** 2
        if fault := table.faults.get((name, row)):
            table.reading.note(f"{table.where(row, name)} is left out: {fault}")
    return 0.0 if number == 0 else None


def _check_spans(table: SourcedTable) -> None:
    for row in range(len(table)):
        first, last = year_span(table.text(row, "year")) or (0, 0)
        if last - first > 1:
            raise table.refusal(
                row,
                "year",
                f"{table.text(row, 'year')} is several years, so its removals may be their sum or "
                f"their mean. Give each year a row, or add {table.skip_option(row)}.",
            )


def _source_names(table: SourcedTable) -> list[str]:
    """Each row's source: its gear, say, with its fleet or country if that splits the rows."""
    keys = [[name or "" for name in table["source"]]] if "source" in table else []
    fixed = [list(map(str, table[name])) for name in ("year", "area", "species") if name in table]
    for at in list(table.others):
        if table.grid.headings[at].words & _OF_SOURCES and not table.grid.holds_numbers(at):
            table.others.remove(at)
            if splits(texts := table.texts(at), fixed + keys, range(len(table))):
                keys.append(texts)
                table.reading.take("source", table.grid.label(at))
    return [", ".join(filter(None, each)) for each in zip(*keys, strict=True)] or [""] * len(table)


def _by_source(series: Series, names: list[str]) -> dict[str, dict[int, _Year]]:
    table, rows = series.table, series.rows
    if not splits(names, [list(map(str, table["year"]))], rows):
        names = [""] * len(table)
    check_spellings(table, names, rows, "source")
    spelled: dict[str, str] = {}
    sources: dict[str, dict[int, _Year]] = defaultdict(dict)
    times: dict[tuple[str, int], set[tuple[str, ...]]] = defaultdict(set)
    for row in rows:
        year = table["year"][row]
        for part, values in (table.parts or {"": table["removals"]}).items():
            name = ", ".join(filter(None, (names[row], part)))
            name = spelled.setdefault(name_key(name), name)
            cell = _Year(values[row], variance_of(table, row), row)
            if earlier := sources[name].get(year):
                _check_within_year(series, earlier.row, row, times[name, year])
                if (cell.number is None) != (earlier.number is None):
                    empty = row if cell.number is None else earlier.row
                    cause = f"this part of the removals of {year} is unknown. Fill it in, or add"
                    raise table.refusal(empty, "removals", f"{cause} {table.skip_option(empty)}.")
                number, variance = map(_added, cell[:2], earlier[:2])
                cell = _Year(number, variance, row)
            sources[name][year] = cell
        if len(sources) > MAX_SOURCES:
            raise table.refusal(row, None, f"the limit is {MAX_SOURCES:,} sources.")
    return _without_total_sources(table, dict(sources)) if len(sources) > 1 else dict(sources)


def _added(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else first + second


def _check_within_year(series: Series, first: int, row: int, seen: set[tuple[str, ...]]) -> None:
    """Rows of one year and source add up only if they are for different months or dates."""
    table = series.table
    columns: list[int | str] = [
        at for at in table.others if table.grid.headings[at].outer <= _WITHIN_A_YEAR
        and table.grid.headings[at].outer
    ]  # fmt: skip
    columns += ["year"] * all(_DAY_OR_MONTH.search(table.text(r, "year")) for r in (first, row))
    seen.add(tuple(table.text(first, at) for at in columns))
    when = tuple(table.text(row, at) for at in columns)
    if when not in seen and all(when) and not any(map(is_total, when)):
        for at in columns:
            if isinstance(at, int) and table.grid.label(at) in table.reading.columns_left_out:
                table.reading.take("source", table.grid.label(at))
        table.reading.note("The rows within a year are added up.")
        return
    label = next((table.grid.label(at) for at, _ in telling_apart(table, first, row)), "HEADING")
    whole = "+".join(filter(None, (table.headings.get("source"), label)))
    raise table.refusal(
        row,
        "year",
        f"{table['year'][row]} is repeated{series.of_area}, from {table.rows[first]}. If a column "
        f"tells apart rows that add up, add {option('source', whole)}; if it names areas, add "
        f"{option('area', label)}; or else add {table.skip_option(row)}.",
    )


def _without_total_sources(
    table: SourcedTable, sources: dict[str, dict[int, _Year]]
) -> dict[str, dict[int, _Year]]:
    rows = {name: next(iter(cells.values())).row for name, cells in sources.items()}
    amounts = {
        name: {year: cell.number for year, cell in cells.items() if cell.number is not None}
        for name, cells in sources.items()
    }

    def might_be_sum(name: str, parts: list[str], of_all: bool) -> bool:
        return of_all or len(amounts[name]) > 2  # a few neighbours may add up by chance

    totals = [] if table.parts else totals_among(table, amounts, rows, might_be_sum)
    for name in totals:
        for cell in sources[name].values():
            table.leave_row(cell.row, "a total")
    kept = {name: cells for name, cells in sources.items() if name not in totals}
    countries = Heading.of(table.reading.columns.get("source")).words & _OF_COUNTRIES
    for name in kept if not {"source", "removals"} & table.stated else ():
        own = Heading.of(name).words - headings.REMOVALS.wording.core
        bound = own - {"95", "90"} and own <= _NOT_A_SOURCE_ALONE and not countries
        if own & _NOT_A_SOURCE or bound:
            raise table.refusal(
                rows[name],
                None,
                f"{name!r} may be no source of deaths to add to the others. If it is one, add "
                f"{option('source', table.reading.columns.get('source', 'HEADING'))}; if not, add "
                f"{table.grid.own_option('total', name)} to leave its rows out.",
            )
    table.reading.note(f"The removals of {listed(kept)} are added up in each year.")
    return kept


def _without_total_areas(table: SourcedTable, areas: list[Removals]) -> list[Removals]:
    """An area of another name that is a total has no surveys, and is refused for that."""
    amounts: dict[str, dict[int, float]] = {}
    for each in areas:
        yearly = amounts[each.series.name] = defaultdict(float)
        for deaths in each.deaths(before=10_000):
            for year, number in zip(deaths.years, deaths.numbers, strict=True):
                yearly[year] += number
    rows = {each.series.name: each.series.rows for each in areas}
    if len(areas) > MAX_AREAS:  # stocks, which are never added up
        totals = [name for name in amounts if is_total(name)]
    else:
        totals = totals_of_areas([each.series for each in areas], amounts, lambda *_: False)
    for row in (row for name in totals for row in rows[name]):
        table.leave_row(row, "a total")
    return [each for each in areas if each.series.name not in totals]
