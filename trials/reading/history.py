"""A real history of surveys and removals, area by area, on the calendar that all rules share.

A survey of year t sees the population before year t's removals. The limit for year Y uses
removals up to Y − 1 and surveys up to Y.
"""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from trials.errors import InputError
from trials.reading.kinds import headings
from trials.reading.kinds.removals import Deaths, Removals, read_removals
from trials.reading.kinds.series import Series, name_key
from trials.reading.kinds.surveys import Need, Survey, read_surveys, surveys_for
from trials.reading.settings import TRIALS, Purpose, Setting, check_prose, own_settings
from trials.reading.tables import Choices, Source
from trials.reading.tables.cells import FIRST_YEAR, LAST_YEAR
from trials.reading.tables.choices import option
from trials.reading.tables.record import Read

RECENT_YEARS = 5  # over which today's removals are averaged
_SERIES = ("survey_years", "estimates", "cvs", "removals")  # with `n_min`, all that trials keep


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
        settings = own_settings(seen, year, purpose) if seen else ()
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
    choices.repeat_for("removals", table.grid.chosen("skip"))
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
