"""A real history of surveys and removals, area by area, on the calendar that all rules share.

A survey of year t sees the population before year t's removals. The limit for year Y uses
removals up to Y − 1 and surveys up to Y.
"""

import math
import numbers
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from trials.errors import InputError
from trials.reading.kinds import headings
from trials.reading.kinds.removals import Deaths, Removals, read_removals
from trials.reading.kinds.series import Series, name_key
from trials.reading.kinds.surveys import Need, Survey, read_surveys, surveys_for
from trials.reading.tables import Choices, Source
from trials.reading.tables.cells import FIRST_YEAR, LAST_YEAR, Entry
from trials.reading.tables.choices import option
from trials.reading.tables.columns import spelling
from trials.reading.tables.record import MAX_LISTED_ROWS, PROSE, Read
from trials.reading.tables.table import SourcedTable

RECENT_YEARS = 5  # over which today's removals are averaged
_SERIES = ("survey_years", "estimates", "cvs", "removals")  # with `n_min`, all that trials keep
_STATED_VALUE = re.compile(r"([=:,]|\bof|\bis|\bto)? ?(?<![\w.])(\d*[.,]?\d{1,9}(?: ?%)?)(?!\w)")


class Setting(NamedTuple):
    """A value of a rule's parameter that a table gives."""

    name: str
    value: Any
    place: str


@dataclass(frozen=True)
class AreaHistory:
    name: str
    survey_years: tuple[int, ...]  # calendar years in order; two surveys may share one
    estimates: tuple[float, ...]  # NaN where the table has none and the rule needs none
    cvs: tuple[float, ...]  # likewise; 0 for a census
    removals: tuple[float, ...]  # without gaps, ending in the year before the limit's; or empty
    n_min: float | None = None  # of the latest survey, as given
    # The rest is for limits alone.
    species: str = field(default="", compare=False)
    settings: tuple[Setting, ...] = field(default=(), compare=False)
    deaths: tuple[Deaths, ...] = field(default=(), compare=False)  # by source
    fishery_deaths: float | None = field(default=None, compare=False)  # a year, if told apart
    undetermined: str = field(default="", compare=False)  # why a stock can have no limit

    def latest(self) -> tuple[float, float]:
        """The latest year's estimate and CV. Its surveys are pooled, on the log scale."""
        count = self.survey_years.count(self.survey_years[-1]) if self.survey_years else 1
        pairs = list(zip(self.estimates[-count:], self.cvs[-count:], strict=True))
        pairs = [pair for pair in pairs if pair[0] > 0] or pairs[-1:]
        if len(pairs) == 1:
            return pairs[0]
        weights = [1 / math.log1p(max(cv, 1e-9) ** 2) for _, cv in pairs]
        mean = sum(w * math.log(n) for w, (n, _) in zip(weights, pairs, strict=True)) / sum(weights)
        return math.exp(mean), math.sqrt(math.expm1(1 / sum(weights)))


@dataclass(frozen=True)
class History:
    year: int  # the calendar year that the limit is for
    areas: tuple[AreaHistory, ...]  # in order of first appearance
    read: Read = field(default_factory=dict, compare=False)

    def to_json(self) -> dict[str, Any]:
        areas = [
            {"name": area.name}
            | {key: list(getattr(area, key)) for key in _SERIES}
            | ({} if area.n_min is None else {"n_min": area.n_min})
            for area in self.areas
        ]
        return {"year": self.year, "areas": areas}

    @classmethod
    def from_json(cls, data: dict[str, Any]) -> "History":
        areas = (
            AreaHistory(
                area["name"],
                **{key: tuple(area[key]) for key in _SERIES},  # type: ignore[arg-type]
                n_min=area.get("n_min"),
            )
            for area in data["areas"]
        )
        return cls(data["year"], tuple(areas))


@dataclass(frozen=True)
class Purpose:
    """What the tables are read for, and so what they must hold."""

    who: str
    need: Callable[[Mapping[str, Any]], Need]  # of the surveys, given an area's own settings
    needs_removals: bool = True  # whether they must reach the limit's year without a gap
    parameters: tuple[str, ...] = ()  # those that a table may give
    is_limit: bool = False  # if not, the table's own parameters cannot be followed
    defaults: Mapping[str, Any] = field(default_factory=dict)  # those that the user did not set


TRIALS = Purpose("a trial", lambda _: "cv", parameters=("recovery_factor", "assumed_growth_rate"))


def read_history(
    surveys: "Source | None",
    removals: "Source | None",
    *,
    folder: Path | None = None,
    year: int | None = None,
    purpose: Purpose = TRIALS,
    choices: Choices | None = None,
) -> History:
    """What was known when the limit for `year` was due. Later rows are checked, then left out.

    By default `year` is the later of the last survey's year and the year after the last removal.
    """
    if surveys is None and removals is None:
        raise InputError("A history needs a table of surveys or of removals.")
    choices, columns = choices or Choices(), headings.parameter_columns(purpose.parameters)
    surveyed = [] if surveys is None else read_surveys(surveys, folder, choices, columns)
    if surveyed:
        check_prose(surveyed[0].table, purpose)
    shared = is_one_table(surveys, removals)
    removed = [] if removals is None else read_removals(removals, folder, choices, shared)
    if year is None:
        year = max(
            [series.table["year"][row] for series in surveyed for row in series.rows]
            + [each.known_years[-1] + 1 for each in removed if each.known_years]
        )
    year = calendar_year(year)
    beside = surveys is not None and removals is None and purpose.is_limit
    if beside:
        removed = _removals_beside(surveys, surveyed, folder, purpose, choices)
    areas = []
    for name, seen, taken in _pair_areas(surveyed, removed):
        settings = _own_settings(seen, year, purpose) if seen else ()
        need = purpose.need({each.name: each.value for each in settings})
        found = surveys_for(seen, year, need, purpose.who) if seen else []
        history = taken.history(year, purpose.needs_removals) if taken and not beside else ()
        deaths = taken.deaths(year + beside) if taken else ()
        species = seen.species if seen else ""
        need = "minimum" if purpose is TRIALS else need  # PBR may be among its rules
        areas.append(area_history(name, found, need, history, species, settings, deaths))
    tables = {"surveys": surveyed[:1], "removals": [each.series for each in removed[:1]]}
    if surveyed and all(area.n_min is None for area in areas):
        surveyed[0].table.give_back("n_min")
    read = {name: each[0].table.reading.to_json() for name, each in tables.items() if each}
    return History(year, tuple(areas), read)


def is_one_table(first: "Source | None", second: "Source | None") -> bool:
    return first is second or (isinstance(first, str | Path) and str(first) == str(second))


def calendar_year(year: Any) -> int:
    if not (isinstance(year, numbers.Real) and year in range(FIRST_YEAR, LAST_YEAR + 1)):
        raise InputError(f"year is {year!r}, but it should be a calendar year, such as 2025.")
    return int(float(year))


def area_history(
    name: str,
    surveys: Sequence[Survey],
    need: Need,
    removals: tuple[float, ...],
    species: str,
    settings: tuple[Setting, ...],
    deaths: tuple[Deaths, ...],
) -> AreaHistory:
    years = tuple(each.year for each in surveys if each.year)
    alone = bool(surveys) and years.count(surveys[-1].year) < 2
    return AreaHistory(
        name,
        years,
        tuple(math.nan if each.estimate is None else each.estimate for each in surveys),
        tuple(math.nan if each.cv is None else each.cv for each in surveys),
        removals,
        surveys[-1].n_min if alone and need == "minimum" else None,
        species,
        settings,
        deaths,
    )


def settings_in(table: SourcedTable, row: int, names: Sequence[str]) -> list[Setting]:
    values = {name: table.value(row, name) for name in names}
    factor = values.get("recovery_factor")
    if isinstance(factor, int | float) and factor > 1 and "recovery_factor" not in table.stated:
        heading = table.headings["recovery_factor"]
        raise table.refusal(
            row,
            "recovery_factor",
            f"a recovery factor of {factor} is above 1. If it is in percent, add "
            f"{option('percent', heading)}; if it is right, {option('recovery_factor', heading)}.",
        )
    return [
        Setting(name, value, table.where(row, name))
        for name, value in values.items()
        if value is not None
    ]


def check_prose(table: SourcedTable, purpose: Purpose) -> None:
    """Refuse to use a default where a title or a footnote gives another value, as in Fr = 0.1."""
    columns = headings.parameter_columns(name for name in purpose.defaults if name not in table)
    kinds = (*PROSE, "nothing in the columns read")  # in a row of data, FR may be France
    prose = [row for row in table.reading.rows_left_out if row["why"] in kinds]
    for row in prose[:MAX_LISTED_ROWS]:
        for found in _STATED_VALUE.finditer(text := row["text"][:5000]):
            before = re.findall(r"\w+", text[max(found.start() - 60, 0) : found.start()])
            names = {spelling("".join(before[-count:])) for count in range(1, 6)}
            number = Entry.of(found[2]).number
            value = min(number.readings.values()) if number else math.nan
            for column in columns:
                # Other names, as in "Appendix F 1" and "bycatch rate of 2%", need their = sign.
                is_plain = column.wording.core and value <= 1 and names & {*column.keys} - {"f"}
                is_named = is_plain or (found[1] == "=" and names & {*column.keys})
                default = purpose.defaults[column.name]
                if is_named and number and value != default:
                    raise table.grid.refusal(
                        f"this seems to give {column.name} as {found[2]}, but only a column can. "
                        f"To use that, add --set {column.name}={value:g}; if it does not apply, "
                        f"set another value. The default is {default}.",
                        f"{table.source}, {row['row']}",
                    )


def _own_settings(series: Series, year: int, purpose: Purpose) -> tuple[Setting, ...]:
    """Of each parameter, the latest value that the area's rows give."""
    table = series.table
    latest: dict[str, tuple[int, Setting]] = {}
    for row in sorted(series.rows, key=table["year"].__getitem__):
        when = table["year"][row]
        for setting in settings_in(table, row, purpose.parameters) if when <= year else ():
            heading = table.headings[setting.name]
            if not purpose.is_limit:
                raise table.grid.refusal(
                    f"the column {heading!r} gives {setting.name}, which {purpose.who} takes from "
                    f"its procedures. Set it there, and add {option('ignore', heading)}."
                )
            before, earlier = latest.get(setting.name, (0, setting))
            if before == when and earlier.value != setting.value:
                cause = (
                    f"the rows of {when} differ. Make them alike, or add {table.skip_option(row)}."
                )
                raise table.refusal(row, setting.name, cause)
            latest[setting.name] = when, setting
    return tuple(setting for _, setting in latest.values())


def _removals_beside(
    source: Source, surveyed: list[Series], folder: Path | None, purpose: Purpose, choices: Choices
) -> list[Removals]:
    """The deaths in a table of surveys, when no other table gives them."""
    table, column = surveyed[0].table, headings.REMOVALS
    said = {at for each in table.grid.chosen(*column.keys) for at in table.grid.find(each.value)}
    found = [
        table.grid.label(at)
        for at in table.others
        for heading in [table.grid.headings[at]]
        if at in said or column.answers_to(heading) or column.may_fall_back_on(heading)
        if table.grid.holds_numbers(at)
    ]
    if found and purpose.needs_removals:
        raise table.grid.refusal(
            f"the column {found[0]!r} holds removals, which {purpose.who} would use. Give this "
            f"table as the removals too, or add {option('ignore', found[0])}."
        )
    if not found:
        return []
    try:
        removed = read_removals(source, folder, choices, shared=True)
        _pair_areas(surveyed, removed)
    except InputError as error:
        cause = str(error).splitlines()[0]
        table.reading.note(f"Its removals are not set beside the limit: {cause}")
        return []
    for heading in removed[0].series.table.reading.columns.values():
        if heading in table.reading.columns_left_out:
            table.reading.columns_left_out.remove(heading)
    return removed


def same_animals(seen: Series, taken: Series) -> bool:
    """One table may name an area by its species too, where the other has no need to."""
    if seen.species and taken.species and name_key(seen.species) != name_key(taken.species):
        return False
    return bool(seen.parts and taken.parts) and (
        taken.parts <= seen.labels or seen.parts <= taken.labels
    )


def _pair_areas(
    surveyed: list[Series], removed: list[Removals]
) -> list[tuple[str, Series | None, Removals | None]]:
    if not (surveyed and removed):
        return [(each.name, each, None) for each in surveyed] or [
            (each.series.name, None, each) for each in removed
        ]
    taken = [each.series for each in removed]
    alone = len(surveyed) == len(taken) == 1 and not (surveyed[0].parts and taken[0].parts)
    if alone and len({name_key(each.species) for each in (*surveyed, *taken)} - {""}) < 2:
        return [((surveyed if surveyed[0].parts else taken)[0].name, surveyed[0], removed[0])]
    pairs = {}
    for these, those in ((taken, surveyed), (surveyed, taken)):
        for at, series in enumerate(these):
            alike = [i for i, other in enumerate(those) if same_animals(series, other)]
            alike = [i for i in alike if those[i].parts == series.parts] or alike
            if len(alike) != 1:
                raise _unpaired(series, those)
            pairs[at] = alike[0]  # the second pass, over the surveys, is what remains
    return [(series.name, series, removed[pairs[at]]) for at, series in enumerate(surveyed)]


def _unpaired(series: Series, those: list[Series]) -> InputError:
    def called(each: Series) -> str:
        return each.name if each.species in each.name else f"{each.name} ({each.species})"

    table, other = series.table, those[0].table
    named = those[0].parts or those[0].species
    has = (
        f"whose areas are {', '.join(map(called, those))}" if named else "which has no area column"
    )
    advice = f"Give both tables the same areas, or name the column with {option('area')}."
    for each in (table, other):
        if "removals" in each and (heading := each.reading.columns.get("area")):
            advice += f" To add up the removals' areas, add {option('source', heading)}."
    cause = f"{called(series)!r} is not in {other.source}, {has}. {advice}"
    return table.refusal(series.rows[0], "area" if "area" in table else None, cause)
