"""Stocks, one a row: each with its abundance, its own settings and its yearly deaths."""

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence

from trials.reading.kinds import headings
from trials.reading.kinds.removals import check_all_animals, settle_spread
from trials.reading.kinds.series import Series, name_key, naming_columns, splits
from trials.reading.kinds.surveys import settle_errors
from trials.reading.kinds.totals import is_total, totals_said
from trials.reading.tables import Choices, Column, Source
from trials.reading.tables.cells import year_span
from trials.reading.tables.choices import option
from trials.reading.tables.columns import Heading
from trials.reading.tables.grid import CellGrid, open_grid
from trials.reading.tables.table import SourcedTable

MAX_STOCKS = 10_000

_SUM_OF_YEARS = re.compile(
    r"\b([1-9]\d?)[- ]?y(?:ea)?rs? (?:total|sum)|(?:total |sum )?(?:over|in) ([1-9]\d?) y(?:ea)?rs",
    re.IGNORECASE,
)
_STOCK = dataclasses.replace(
    headings.AREA,
    name="stock",
    synonyms=(
        "stock name",
        "stock area",
        "area",
        "name",
        "row names",
        "population",
        *headings.AREA.synonyms,
    ),
)


def read_stocks(
    source: Source,
    choices: Choices,
    parameters: Sequence[Column],
    needs_abundance: bool,
    needs_deaths: bool,
) -> list[Series]:
    """A bad cell is left for its stock to report, so that it does not stop the others."""
    wording = headings.REMOVALS.wording
    if needs_deaths:
        wording = dataclasses.replace(wording, telling=wording.core | {"hcm"})
    deaths = dataclasses.replace(headings.REMOVALS, at_least=True, wording=wording)
    optional = (headings.YEAR, deaths, *headings.spread_of_removals(alone=False))
    estimate, *errors = headings.ABUNDANCE_COLUMNS
    numbers = (
        dataclasses.replace(estimate, required=needs_abundance),
        *errors,
        *(dataclasses.replace(column, required=False, blank=True) for column in optional),
        headings.FISHERY_REMOVALS,
        *parameters,
    )
    lenient = (dataclasses.replace(column, lenient=True) for column in numbers)
    columns = (*lenient, _STOCK, headings.SPECIES)
    grid = open_grid(source, columns, None, "stocks", choices)
    grid.choices_of_deaths = choices.for_table("removals")
    too_many = grid.refusal(f"the limit is {MAX_STOCKS:,} stocks. Split the table.")
    if sum(any(raw) for _, raw in grid.rows) > 2 * MAX_STOCKS:
        raise too_many
    _settle_deaths(grid)
    table = SourcedTable(grid, columns)
    years = [grid.label(at) for at in table.others if year_span(grid.headings[at].text)]
    if needs_deaths and len(years) > 1 and "removals" not in (*table.columns, *table.stated):
        raise grid.refusal(
            f"the columns {years[0]} to {years[-1]} may be yearly deaths. If so, give this table "
            f"as the removals too; if not, add {option('removals', 'none')}."
        )
    check_all_animals(table)
    settle_errors(table)
    settle_spread(table)
    stocks = _named(table)
    if len(stocks) > MAX_STOCKS:
        raise too_many
    return stocks


def _settle_deaths(grid: CellGrid) -> None:
    """Say whose a bare CV is, and make a total of several years a yearly mean."""
    for at, kind in headings.errors_of_deaths(grid).items():
        label = grid.label(at)
        raise grid.refusal(
            f"the column {label!r} follows the deaths. If it is theirs, add "
            f"{option(f'removals_{kind}', label)}; if it is the estimate's, {option(kind, label)}."
        )
    for at, heading in enumerate(grid.headings):
        found = _SUM_OF_YEARS.search(heading.text)
        if found and not heading.words & {"mean", "average", "avg", "annual", "yearly"}:
            plain = Heading.of(heading.text, heading.text.replace(found[0], ""))
            if plain.words & headings.REMOVALS.wording.core:
                share = plain.multiple / int(found[1] or found[2])
                grid.headings[at] = dataclasses.replace(plain, multiple=share)


def _named(table: SourcedTable) -> list[Series]:
    """A name is the stock's own, with its species or its region if another stock has it too."""
    rows = range(len(table))
    species = [name or "" for name in table["species"]] if "species" in table else [""] * len(table)
    keys = [table["stock"]] if "stock" in table else []
    if any(species) and (not keys or splits(species, keys, rows)):
        keys.insert(0, species)
    for at, _ in naming_columns(table):
        if splits(texts := table.texts(at), keys, rows):
            keys.append(texts)
            table.reading.take("stock", table.grid.label(at))
    if not keys and len(table) > 1:
        raise table.grid.refusal(f"there is no column stock. Name it, with {option('stock')}.")
    stocks: dict[tuple[str, ...], Series] = {}
    totals, no_other = totals_said(table.grid, {name for each in keys for name in each})
    of_species = Counter(map(name_key, species))
    for row in rows:
        names = [each[row] for each in keys if each[row]]
        has_parts = of_species[name_key(species[row])] > 1 or not species[row]
        is_named_so = is_total(species[row]) or (has_parts and any(map(is_total, names)))
        if set(names) & set(totals) or (is_named_so and len(table) > 1 and not no_other):
            table.leave_row(row, "a total")
            continue
        key = tuple(map(name_key, names))
        if key in stocks:
            raise table.refusal(
                row,
                None,
                f"{', '.join(names)!r} is repeated, from {table.rows[stocks[key].rows[0]]}. Give "
                f"several years of a stock as surveys, or add {table.skip_option(row)}.",
            )
        labels = frozenset((*key, name_key(species[row])))
        name = ", ".join(names) or table.rows[row]
        stocks[key] = Series(table, name, frozenset(key), labels, species[row], [row])
    if not stocks:
        raise table.grid.refusal("there is nothing but totals.")
    return list(stocks.values())
