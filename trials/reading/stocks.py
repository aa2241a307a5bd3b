"""A table of stocks as histories of one survey each. A stock with too little data says why."""

import dataclasses
import datetime
from collections import defaultdict

from trials.errors import InputError
from trials.reading.history import (
    AreaHistory,
    History,
    area_history,
    calendar_year,
    is_one_table,
    same_animals,
)
from trials.reading.kinds import headings
from trials.reading.kinds.removals import Deaths, Removals, read_removals, variance_of
from trials.reading.kinds.series import Series
from trials.reading.kinds.stocks import MAX_STOCKS, read_stocks
from trials.reading.kinds.surveys import lack, survey_of
from trials.reading.settings import Purpose, check_prose, settings_in
from trials.reading.tables import Choices, Source


def read_stock_histories(
    source: Source, removals: "Source | None", year: int | None, purpose: Purpose, choices: Choices
) -> History:
    """By default `year` is the latest in the tables, as for surveys; or else the present one."""
    columns = headings.parameter_columns(purpose.parameters)
    stocks = read_stocks(source, choices, columns, purpose.need({}) != "nothing", removals is None)
    table = stocks[0].table
    check_prose(table, purpose)
    shared = is_one_table(source, removals)
    removed = [] if removals is None else read_removals(removals, None, choices, shared, MAX_STOCKS)
    if year is None:
        years = [each for each in table.columns.get("year", ()) if each]
        years += [each.known_years[-1] + 1 for each in removed if each.known_years]
        year = max(years, default=datetime.date.today().year)
    year = calendar_year(year)
    taken = _by_stock(stocks, removed)
    areas = tuple(_history(each, taken.get(each.name), year, purpose) for each in stocks)
    if all(area.n_min is None for area in areas):
        table.give_back("n_min")
    read = {"stocks": table.reading.to_json()}
    if removed:
        read["removals"] = removed[0].series.table.reading.to_json()
    return History(year, areas, read)


def _by_stock(stocks: list[Series], removed: list[Removals]) -> dict[str, Removals]:
    labelled = defaultdict(list)
    for stock in stocks:
        for label in stock.labels:
            labelled[label].append(stock)
    found: dict[str, Removals] = {}
    for each in removed:
        series = each.series
        near = min((labelled[part] for part in series.parts), key=len, default=[])
        alike = [stock for stock in near if same_animals(stock, series)] if series.parts else stocks
        if len(alike) != 1 or found.setdefault(alike[0].name, each) is not each:
            raise series.table.refusal(
                series.rows[0],
                None,
                f"{series.name!r} is not the name of one stock in {stocks[0].table.source}. "
                "Name the stocks alike in both tables.",
            )
    return found


def _history(stock: Series, taken: Removals | None, year: int, purpose: Purpose) -> AreaHistory:
    table, (row,) = stock.table, stock.rows
    try:
        area = _with_abundance(stock, taken, year, purpose)
    except InputError as error:
        reason = str(error).splitlines()[0].removeprefix(f"{table.source}, ")
        area = AreaHistory(stock.name, (), (), (), (), species=stock.species, undetermined=reason)
    deaths: tuple[Deaths, ...] = ()
    if taken:
        deaths = taken.deaths(year)
    elif "removals" in table and (number := table["removals"][row]) is not None:
        deaths = (Deaths("", (), (number,), (variance_of(table, row),)),)
    elif fault := table.faults.get(("removals", row)):
        table.reading.note(f"The deaths of {stock.name} are left out: {fault}")
    fishery = table["fishery_removals"][row] if "fishery_removals" in table else None
    return dataclasses.replace(area, deaths=deaths, fishery_deaths=fishery)


def _with_abundance(
    stock: Series, taken: Removals | None, year: int, purpose: Purpose
) -> AreaHistory:
    table, (row,) = stock.table, stock.rows
    settings = tuple(settings_in(table, row, purpose.parameters))
    need = purpose.need({each.name: each.value for each in settings})
    has_minimum = need == "minimum" and table.value(row, "n_min") is not None
    for name in ("year", *("estimate", *headings.MEASURES_OF_ERROR) * has_minimum):
        if fault := table.faults.pop((name, row), None):  # the limit does not depend on it
            table.reading.note(f"The {name} of {stock.name} is left out: {fault}")
    survey = survey_of(table, row)
    removals = taken.history(year, purpose.needs_removals) if taken else ()
    area = area_history(stock.name, [survey], need, removals, stock.species, settings, ())
    reason = (lack(table, survey, need, purpose.who) or ("", ""))[1]
    if survey.year > year:
        reason = f"its survey is after {year}"
    return dataclasses.replace(area, undetermined=reason and f"{reason[0].upper()}{reason[1:]}.")
