"""The rows of a table of sightings that can be used, with an account of those that cannot."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from sims.arrays import Floats
from trials.errors import InputError
from trials.indices.spec import IndexFile
from trials.reading.tables import Choices, Column
from trials.reading.tables.columns import spelling
from trials.reading.tables.record import listed
from trials.reading.tables.streamed import StreamedTable

MAX_COUNT = 100_000  # animals in one row
MAX_YEARS = 200
MAX_LEVELS = 500
MAX_SERIES = 100
_DAY_OF_YEAR = spelling("day_of_year")
_PARTS_OF_A_DATE = ("month", "day")
_CODES_FOR_MISSING = (-9999, -999, -99, -9, 99, 999, 9999)
# How many times larger or smaller than usual the effort of a year's median row, or of any, may be.
_ODD_YEAR_EFFORT, _ODD_ROW_EFFORT = 20, 500
_DISTINCT_ROWS = 20  # so many rows do not all come in pairs by chance


class Usable(NamedTuple):
    """`table` has `series`, `year`, `count`, `effort`, and a `covariate_column` for each term."""

    table: pd.DataFrame
    read: dict[str, Any]
    rows: int  # of data in the file
    left_out: list[dict[str, Any]]  # each has `why`, `rows`, `animals` and the `first` row
    warnings: list[str]


def covariate_column(name: str) -> str:
    return f"covariate {name}"


def of_series(name: str) -> str:
    return f" in series {name}" if name else ""


def read_sightings(file: IndexFile, folder: Path, choices: Choices) -> Usable:
    terms = [term for term in file.terms if any(form.df for form in term.forms)]
    smooth = [name for term in terms if term.kind != "factor" for name in term.names]
    days = next((name for name in smooth if spelling(name) == _DAY_OF_YEAR), None)
    given = file.model_fields_set
    dates = () if "date" in given else ("datetime", "timestamp", "survey date")
    columns = [
        Column(file.count),
        Column(file.effort),
        *(Column(name, "text") for name in (*file.factors, file.by) if name),
        *(Column(name, required=name != days) for name in smooth),
        Column(file.year, "year", () if "year" in given else ("yr",), "year" in given),
        Column(file.date, "year", dates, "date" in given),
    ]
    taken = {spelling(column.name): column.name for column in columns}
    parts = [taken.get(name, name) for name in _PARTS_OF_A_DATE] if days else []
    spare = [name for name in parts if name not in taken.values()]
    columns += [Column(name, "text", required=False) for name in spare]
    records = StreamedTable(file.sightings, columns, folder, "sightings", choices)
    values = {file.count: _counts(records, file.count), file.effort: _efforts(records, file.effort)}
    values |= _calendar(records, file, days, parts)
    if {file.date, days} & {*records}:
        for name in spare:
            records.reading.leave_column(name)
    values |= {name: records.numbers(name) for name in smooth if name not in values}
    table = pd.DataFrame(
        {
            "series": _labels(records, file.by, MAX_SERIES) if file.by else "",
            "year": values[file.year],
            "count": values[file.count],
            "effort": values[file.effort],
            **{covariate_column(name): _labels(records, name, MAX_LEVELS) for name in file.factors},
            **{covariate_column(name): values[name] for name in smooth},
        }
    ).astype({"series": "category"})
    names = [file.by or "", file.year, file.count, file.effort, *file.factors, *smooth]
    sieve = _Sieve(records, table)
    sieve.drop_incomplete(dict(zip(table, names, strict=True)))
    sieve.drop_unestimable()
    sieve.check_years()
    sieve.check_repeats()
    sieve.check_effort(file.effort)
    numeric = {"count": file.count, "effort": file.effort}
    for column, name in (numeric | {covariate_column(name): name for name in smooth}).items():
        sieve.check_codes(column, name)
    kept = sieve.table.sort_values(["series", "year"], kind="stable", ignore_index=True)
    kept = kept.astype({"year": "int64", "count": "int64"})
    read = {"sightings": records.reading.to_json()}
    return Usable(kept, read, len(records), sieve.left_out, sieve.warnings)


def _counts(records: StreamedTable, name: str) -> Floats:
    counts = records.numbers(name)
    for faulty, cause in (
        (counts < 0, "is negative. Give the animals seen, or leave the cell empty if unknown."),
        (counts % 1 > 0, "is not a whole number. Give the animals seen, not a rate or estimate."),
        (counts > MAX_COUNT, f"is too large: the limit is {MAX_COUNT:,} animals in a row."),
    ):
        records.refuse(name, faulty, lambda row: f"{counts[row]:.10g} {cause}")  # noqa: B023
    return counts


def _efforts(records: StreamedTable, name: str) -> Floats:
    efforts = records.numbers(name)
    cause = "is negative. Give the effort, or leave the cell empty if it is unknown."
    records.refuse(name, efforts < 0, lambda row: f"{efforts[row]:g} {cause}")
    return efforts


def _calendar(
    records: StreamedTable, file: IndexFile, days: str | None, parts: list[str]
) -> dict[str, Floats]:
    """The year and any day of the year: from their own columns, or else from the date.

    `parts` names the columns of the month and the day, which serve if there is no date.
    """
    values = {name: records.numbers(name) for name in (file.year, days) if name and name in records}
    if days and {*records} & {file.year, file.date, days, *parts} == {file.year, *parts}:
        values[days] = records.days_of_year(values[file.year], *parts)
        records.reading.note(f"The year, the month and the day give {days}.")
    if lacking := [name for name in (file.year, days) if name and name not in values]:
        if file.date not in records:
            raise records.grid.refusal(
                f"there is no column {' or '.join(lacking)}, and no date to work it out from. "
                "If one has another heading, name it in the index file, as in `date: HEADING`."
            )
        dated = dict(zip((file.year, days), records.dates(file.date, days in lacking), strict=True))
        values |= {name: dated[name] for name in lacking}
        records.reading.note(f"The date gives {' and '.join(lacking)}.")
    else:
        records.reading.leave_column(file.date)
    return values


def _labels(records: StreamedTable, name: str, most: int) -> pd.Categorical:
    labels, codes = records.labels(name)
    if len(labels) > most:
        raise InputError(
            f"{records.source}: {name} has {len(labels):,} different values; the limit is {most}. "
            "Group them, or if they are measurements, put the column under splines."
        )
    return pd.Categorical.from_codes(codes, labels)


def _named(years: pd.MultiIndex) -> str:
    return listed((f"{year:.0f}{of_series(series)}" for series, year in years), 20)


class _Sieve:
    """Every candidate must be fitted to the same rows, or their AICs could not be compared."""

    def __init__(self, records: StreamedTable, table: pd.DataFrame) -> None:
        self.records, self.table = records, table
        self.left_out: list[dict[str, Any]] = []
        self.warnings: list[str] = []

    def _drop(self, unusable: pd.Series, why: str) -> None:
        if unusable.any():
            rows = self.table[unusable]
            self.left_out.append(
                {
                    "why": why,
                    "rows": len(rows),
                    "animals": int(rows["count"].sum()),
                    "first": self.records.row(rows.index[0]),
                }
            )
            self.table = self.table[~unusable]

    def _years(self) -> pd.DataFrame:
        return self.table.groupby(["series", "year"], observed=True)[["count", "effort"]].sum()

    def drop_incomplete(self, names: dict[str, str]) -> None:
        surveyed = self._years().index
        for column, name in names.items():
            self._drop(self.table[column].isna(), f"{name} is missing")
        self._drop(self.table["effort"] == 0, f"{names['effort']} is zero")
        if not self.left_out:
            return
        causes = "; ".join(
            f"{each['rows']:,} where {each['why']} (first in {each['first']})"
            for each in self.left_out
        )
        if self.table.empty:
            raise InputError(f"{self.records.source}: no row can be used: {causes}.")
        lost = len(self.records) - len(self.table)
        warning = f"{lost:,} of {len(self.records):,} rows were left out: {causes}."
        if any(each["why"] == f"{names['count']} is missing" for each in self.left_out):
            warning += (
                " If an empty count means that none were seen, write 0, or the index is wrong."
            )
        self.warnings.append(warning)
        if len(gone := surveyed.difference(self._years().index)):
            self.warnings.append(
                f"No rows are left for {_named(gone)}, so the index has a gap there."
            )

    def drop_unestimable(self) -> None:
        """A year without sightings has no finite log rate, and a series needs two years."""
        for series, years in self._years().groupby(level="series", observed=True):
            years, own = years.droplevel("series"), self.table["series"] == series
            if len(years) > MAX_YEARS:
                raise InputError(f"{self.records.source}: the limit is {MAX_YEARS} years.")
            empty = years[years["count"] == 0]
            if len(years) - len(empty) < 2:
                cause = "an index needs sightings in two years or more"
                if own.all():
                    seen = years.index.difference(empty.index)
                    found = f"some only in {seen[0]:.0f}" if len(seen) else "none"
                    raise InputError(
                        f"{self.records.source}: {cause}, and there are {found}{of_series(series)}."
                    )
                self._drop(own, f"series {series} has sightings in fewer than two years")
                self.warnings.append(f"Series {series} was left out, since {cause}.")
            elif len(empty):
                named = listed((f"{year:.0f}" for year in empty.index), None) + of_series(series)
                self._drop(own & self.table["year"].isin(empty.index), f"no sightings in {named}")
                usual = empty["effort"].sum() * years["count"].sum() / years["effort"].sum()
                self.warnings.append(
                    f"There were no sightings in {named}, where the average rate would give "
                    f"{usual:,.1f} animals. Such a year has no finite estimate, so its "
                    f"{self.left_out[-1]['rows']:,} rows were left out. That hides a low year from "
                    "the index, from its trend and from any assessment that uses it."
                )

    def check_years(self) -> None:
        """Warn of a year that rests on a few rows, or whose empty stretches seem to be missing."""
        counts = self.table["count"]
        marked = self.table[["series", "year"]].assign(rows=1, zeros=counts == 0, ones=counts == 1)
        years = marked.groupby(["series", "year"], observed=True).sum()
        usual = years["rows"].groupby(level="series", observed=True).transform("median")
        doubts = {
            "There are very few rows in {}. The trend weighs all years alike, so check the dates, "
            "and consider leaving those rows out.": 50 * years["rows"] < usual,
            "No row of {} has a count of 0, though many have 1. If the stretches on which nothing "
            "was seen are missing, add them, or the index is wrong.": (years["zeros"] == 0)
            & (years["ones"] >= (years["rows"] / 10).clip(lower=10)),
        }
        for warning, applies in doubts.items():
            if applies.any():
                self.warnings.append(warning.format(_named(years.index[applies])))

    def check_repeats(self) -> None:
        """Warn of a year that was pasted in twice. Single rows may well be alike."""
        rows = self.table[["series", "year"]].assign(
            content=pd.util.hash_pandas_object(self.table, index=False)
        )
        copies = rows.groupby(list(rows), observed=True, sort=False).size()
        years = (copies % 2).groupby(level=["series", "year"], observed=True).agg(["size", "sum"])
        if (doubled := (years["size"] >= _DISTINCT_ROWS) & (years["sum"] == 0)).any():
            self.warnings.append(
                f"Every row of {_named(years.index[doubled])} stands twice. If those are copies, "
                "remove them, or the CVs are too small."
            )

    def check_effort(self, name: str) -> None:
        """Warn of a year, or else of a row, whose effort seems to be in another unit."""
        table = self.table
        relative = table["effort"] / table.groupby("series", observed=True)["effort"].transform(
            "median"
        )
        years = relative.groupby([table["series"], table["year"]], observed=True).median()
        odd_years = years.index[~years.between(1 / _ODD_YEAR_EFFORT, _ODD_YEAR_EFFORT)]
        is_brief = (relative < 1 / _ODD_ROW_EFFORT) & (table["count"] > 0)
        odd = table["effort"][is_brief | (relative > _ODD_ROW_EFFORT)]
        if len(odd_years):
            self.warnings.append(
                f"{name} is usually over {_ODD_YEAR_EFFORT} times larger or smaller in "
                f"{_named(odd_years)} than in the other rows. If its unit differs there, convert "
                "it, or the index is wrong."
            )
        elif len(odd):
            self.warnings.append(
                f"{name} is {odd.iloc[0]:g} in {self.records.row(odd.index[0])}, over "
                f"{_ODD_ROW_EFFORT} times larger or smaller than usual. Check the "
                f"{len(odd):,} such row(s), since one alone can move its year's index."
            )

    def check_codes(self, column: str, name: str) -> None:
        """A number such as −999, far from all the others, probably stands for a missing value."""
        values = self.table[column]
        others = values[~values.isin(_CODES_FOR_MISSING)]
        reach = others.max() - others.min()
        odd = values[(values < others.min() - reach) | (values > others.max() + reach)]
        if reach > 0 and len(odd):
            self.warnings.append(
                f"{name} is {odd.iloc[0]:g} in {self.records.row(odd.index[0])}, far from its "
                f"other values, and is taken as it stands in {len(odd):,} such row(s). "
                "If that is a code for a missing value, empty those cells."
            )
