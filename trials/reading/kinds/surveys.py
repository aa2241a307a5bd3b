"""Surveys: an estimate with its CV, SE, variance or interval; or N_min; or a census."""

import itertools
import math
import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from statistics import NormalDist
from typing import Literal, NamedTuple

from trials.reading.kinds import headings
from trials.reading.kinds.series import (
    PLACE,
    Series,
    check_area_count,
    check_no_classes,
    split_rows,
    telling_apart,
)
from trials.reading.kinds.totals import is_total, totals_of_areas
from trials.reading.tables import Choices, Column, Source
from trials.reading.tables.cells import LARGEST_BARE_CV, absence, is_census, year_span
from trials.reading.tables.choices import option
from trials.reading.tables.columns import NOTE_HEADING, words
from trials.reading.tables.grid import open_grid
from trials.reading.tables.table import SourcedTable

# What a rule needs of the surveys: nothing; the latest estimate; that with its CV, or else N_min;
# every estimate with its CV; or every estimate with a CV above 0.
Need = Literal["nothing", "estimate", "minimum", "cv", "error"]

_OF_A_REPEAT = words(
    "survey month date dates day season period platform method vessel ship cruise replicate id"
)
_OF_A_SURVEY = _OF_A_REPEAT | words(
    "methods observer observers author authors institute agency project programme program type "
    "design model analysis quality status weather aircraft corrected correction used ref doi url"
)
_MINIMUM = re.compile(r"n[ _.]?min|min(?:imum)?(?: (?:count|estimate|abundance))?", re.IGNORECASE)
_LEVEL_IN_PROSE = re.compile(r"\b(\d\d) ?% ?(?:CI|CL|CrI|confidence|credible|interval)", re.I)
_NAME_THEM = f"name its column with {option('cv')}, or else as se, variance, or lower and upper"
_FAR_ABOVE = 10  # times its estimate, for an N_min


class Survey(NamedTuple):
    year: int
    estimate: float | None
    cv: float | None
    n_min: float | None
    row: int


def read_surveys(
    source: Source, folder: Path | None, choices: Choices, parameters: Sequence[Column]
) -> list[Series]:
    columns: tuple[Column, ...] = (
        headings.YEAR,
        *headings.ABUNDANCE_COLUMNS,
        headings.AREA,
        headings.SPECIES,
    )
    columns += tuple(parameters)
    grid = open_grid(source, columns, folder, "surveys", choices, across="estimate")
    check_area_count(grid)
    headings.errors_of_deaths(grid)
    table = SourcedTable(grid, columns)
    settle_errors(table)
    rows = []
    for row in range(len(table)):
        if table.value(row, "estimate") is not None or table.value(row, "n_min") is not None:
            rows.append(row)
        elif any(table[name][row] for name in headings.MEASURES_OF_ERROR if name in table):
            name = "estimate" if "estimate" in table else "n_min"
            cause = absence(table.text(row, name))
            raise table.refusal(row, name, f"{cause}. Fill it in, or add {table.skip_option(row)}.")
        else:
            table.leave_row(row, "no estimate")
    if not rows:
        raise table.refusal(0, "estimate", "the column is empty. Fill it in.")
    areas = split_rows(table, rows)
    for series in areas:
        check_no_classes(table, series.rows, [])
        _check_repeats(series)
        _check_one_population(series)
    return _without_totals(table, areas)


def settle_errors(table: SourcedTable) -> None:
    """Keep the measures of error that are needed: the CV, then SE, variance and interval."""
    measures = {
        "cv": ("cv",),
        "se": ("se",),
        "variance": ("variance",),
        "lower": ("lower", "upper"),
    }
    asked = {name for name, group in measures.items() if table.stated & {*group} & {*table.columns}}
    known = [False] * len(table)
    for name, group in measures.items():
        if all(known) or (asked and name not in asked) or not all(each in table for each in group):
            for each in group:
                table.give_back(each)
        else:
            known = [was or cell is not None for was, cell in zip(known, table[name], strict=True)]
    if "n_min" in table and "estimate" in table and "n_min" not in table.stated:
        in_range = any(table.grid.headings[at].words & {"max", "maximum"} for at in table.others)
        if in_range or "count" in table.heading("n_min").words:  # it is not PBR's N_min
            table.give_back("n_min")


def survey_of(table: SourcedTable, row: int) -> Survey:
    estimate = table.value(row, "estimate")
    n_min = (
        table.value(row, "n_min")
        if estimate is None or "n_min" not in table
        else table["n_min"][row]
    )
    if estimate is not None and n_min is None and "estimate" not in table.stated:
        _check_not_a_minimum(table, row)
    if estimate and n_min and n_min > _FAR_ABOVE * estimate:
        raise table.refusal(
            row,
            "n_min",
            f"an N_min of {n_min:,.10g} is not in the units of an estimate of {estimate:,.10g}. "
            f"Leave one out, with {option('n_min', 'none')} or {option('estimate', 'none')}.",
        )
    cv = None if estimate is None else _cv(table, row, estimate)
    if cv == 0:
        table.reading.note("An estimate with a CV of 0 is taken for a census, which has no error.")
    return Survey(table.value(row, "year") or 0, estimate, cv, n_min, row)


def _kinds(table: SourcedTable, row: int) -> dict[int, str]:
    """What the row's other cells say that its estimate is."""
    about = words("type method basis kind measure metric statistic")
    return {at: table.text(row, at) for at in table.others if table.grid.headings[at].words & about}


def _check_not_a_minimum(table: SourcedTable, row: int) -> None:
    for at, text in _kinds(table, row).items():
        if _MINIMUM.fullmatch(text):
            heading, label = table.headings["estimate"], table.grid.label(at)
            raise table.refusal(
                row,
                "estimate",
                f"{label!r} says that this is {text!r}. To use it as N_min, add "
                f"{option('n_min', heading)}; as an estimate, {option('ignore', label)}.",
            )


def _cv(table: SourcedTable, row: int, estimate: float) -> float | None:
    if (cv := table.value(row, "cv")) is not None:
        return cv
    name = "variance" if table.value(row, "se") is None else "se"
    if (spread := table.value(row, name)) is not None and estimate:
        se = spread if name == "se" else math.sqrt(spread)
        if se > LARGEST_BARE_CV * estimate or 0 < se < min(1, estimate / 1000):
            raise table.refusal(
                row,
                name,
                f"an SE of {se:g} is not in the units of an estimate of {estimate:,g}. If it is a "
                f"CV, add {option('cv', table.headings[name])}.",
            )
        source = "the SE" if name == "se" else "the square root of the variance,"
        table.reading.note(f"The CV is {source} over the estimate.")
        return se / estimate
    lower, upper = table.value(row, "lower"), table.value(row, "upper")
    if lower is None or upper is None:
        census = "census" in table.heading("estimate").words and "cv" not in table
        return 0.0 if census or any(map(is_census, _kinds(table, row).values())) else None
    if not 0 < lower <= estimate <= upper or upper > 1e6 * lower:
        raise table.refusal(
            row,
            "lower",
            f"{lower:,g} to {upper:,g} is no log-normal interval round {estimate:,g}. Correct it, "
            f"or {_NAME_THEM}.",
        )
    level = _level(table)
    table.reading.note(f"The CV is worked out from the interval, as a log-normal {level:g}% one.")
    spread = math.log(upper / lower) / (2 * NormalDist().inv_cdf(0.5 + level / 200))
    return math.sqrt(math.expm1(spread**2))


def _level(table: SourcedTable) -> float:
    """In percent: as the headings say, or else a title or a footnote, or else 95."""
    lower, upper = (table.heading(name) for name in ("lower", "upper"))
    low, high = (
        {float(each) for each in re.findall(r"(?<![\d.])\d\d?(?:\.\d)?(?!\d)", heading.text)}
        | {int(each) for each in heading.words if each in ("80", "90", "95", "99")}
        for heading in (lower, upper)
    )
    if len(low) == len(high) == 1 and min(low) + min(high) == 100 and low != high:
        return abs(min(high) - min(low))  # quantiles, such as 5% and 95%
    prose = " ".join(row["text"] for row in table.reading.rows_left_out)
    levels = low | high or set(map(float, _LEVEL_IN_PROSE.findall(prose))) or {95}
    if len(levels) > 1 or not 50 <= min(levels) < 100:
        raise table.grid.refusal(
            f"it is unclear how wide the interval from {lower.text!r} to {upper.text!r} is. "
            "Head its ends as in 'lower 90%' and 'upper 90%'."
        )
    return min(levels)


def lack(table: SourcedTable, survey: Survey, need: Need, who: str) -> tuple[str, str] | None:
    """The column at fault and the cause, if the survey does not give what is needed."""
    if need == "nothing" or (need == "minimum" and table.value(survey.row, "n_min") is not None):
        return None
    if survey.estimate is None:
        if survey.n_min is None:
            return "estimate", "there is no estimate" + " or N_min" * (need == "minimum")
        more = "" if need == "estimate" else " and its CV"
        return "n_min", f"there is only N_min, but {who} needs the estimate{more}"
    if survey.cv is None and need != "estimate":
        either = " or N_min" * (need == "minimum")
        for name in headings.MEASURES_OF_ERROR:
            if name in table:
                cause = absence(table.text(survey.row, name)).replace("the cell", "the CV's cell")
                return name, f"{cause}, but {who} needs the estimate's CV{either}"
        return "estimate", f"there is no column cv, but {who} needs the estimate's CV{either}"
    if survey.cv == 0 and need == "error":
        name = "cv" if "cv" in table else "estimate"
        return name, f"a CV of 0 makes the estimate exact, but {who} needs one with some error"
    return None


def surveys_for(series: Series, year: int, need: Need, who: str) -> list[Survey]:
    """Those up to `year`, in an order that does not depend on that of the rows."""
    table = series.table
    surveys = [survey_of(table, row) for row in series.rows]
    surveys.sort(key=lambda each: (each.year, *(value or 0 for value in each[1:4])))
    if (first := surveys[0]).year > year:
        raise table.refusal(
            first.row,
            "year",
            f"the first survey{series.of_area} is in {first.year}, so there is none for a limit in "
            f"{year}. Ask for {first.year} or later.",
        )
    for survey in surveys:
        if survey.year > year:
            table.leave_row(survey.row, f"after {year}")
    surveys = [each for each in surveys if each.year <= year]
    latest = [each for each in surveys if each.year == surveys[-1].year]
    if len(latest) > 1 and need != "nothing":
        need = "error" if need == "error" else "cv"
        who += f", to pool the {len(latest)} surveys of {latest[0].year},"
    for survey in latest if need in ("estimate", "minimum") else surveys:
        if fault := lack(table, survey, need, who):
            mends = ["Fill it in", _NAME_THEM, f"add {table.skip_option(survey.row)}"]
            if need == "minimum" and "estimate" in table and "n_min" not in table:
                mends.append(f"for a census, add {option('n_min', table.headings['estimate'])}")
            raise table.refusal(
                survey.row,
                fault[0],
                f"{fault[1]}. {'; or '.join(mends)}.",
            )
    return surveys


def _check_repeats(series: Series) -> None:
    """Two rows of one year are two surveys of the same animals, unless something says otherwise."""
    table = series.table
    measures = [
        name for name in ("estimate", *headings.MEASURES_OF_ERROR, "n_min") if name in table
    ]
    first: dict[int, int] = {}
    seen: dict[tuple[float, ...], int] = {}
    for row in series.rows:
        year = table["year"][row]
        twin = seen.setdefault((year, *(table[name][row] for name in measures)), row)
        if first.setdefault(year, row) == row:
            continue
        repeated = f"{year} is repeated{series.of_area}, from {table.rows[first[year]]}"
        for at, heading in telling_apart(table, first[year], row):
            places = [set(PLACE.findall(table.text(r, at).casefold())) for r in (first[year], row)]
            elsewhere = all(places) and places[0] != places[1]
            if elsewhere or not (heading.words & _OF_A_REPEAT or NOTE_HEADING.search(heading.key)):
                label = table.grid.label(at)
                raise table.refusal(
                    row,
                    "year",
                    f"{repeated}, and {label!r} tells the rows apart. If it names areas, add "
                    f"{option('area', label)}; if both surveys are of the same animals, add "
                    f"{option('ignore', label)}.",
                )
        spans = [year_span(table.text(r, "year")) or (year, year) for r in (first[year], row)]
        totals = [[is_total(table.text(r, at)) for at in table.others] for r in (first[year], row)]
        summary = abs(spans[0][0] - spans[1][0]) > 1 or totals[0] != totals[1]
        one, other = (survey_of(table, r) for r in (first[year], row))
        unlike = _unlike(one, other) or [one.estimate, other.estimate].count(0) == 1
        doubts = {
            "with the same numbers": twin != row,
            "and one seems to be a total or a mean of others": summary,
            "in what seems a second table": table.interrupted,
            "with an estimate too unlike it to be of the same animals": unlike,
        }
        if cause := next(filter(doubts.get, doubts), ""):
            raise table.refusal(
                row,
                "year",
                f"{repeated}, {cause}. Tell them apart in a column named area, or add "
                f"{table.skip_option(row)}.",
            )
        table.reading.note(
            f"The rows of {year}{series.of_area} are taken for surveys of the same animals."
        )


def _check_one_population(series: Series) -> None:
    """Under any heading, names that change just where the estimates leap may be of other stocks."""
    table, grid = series.table, series.table.grid
    rows = sorted(series.rows, key=table["year"].__getitem__)
    headers = [each["row"] for each in table.reading.rows_left_out if "header" in each["why"]]
    for pair in itertools.pairwise(rows) if headers else ():
        if _unlike(*(survey_of(table, row) for row in pair)):
            skip = grid.own_option("skip", headers[0].split()[1])
            raise table.refusal(
                pair[1],
                None,
                f"{headers[0]} may begin a second table, and the estimates are far apart. Tell "
                f"them apart in a column named area, or add {skip}.",
            )
    for at in table.others:
        heading, label = grid.headings[at], grid.label(at)
        if heading.words & _OF_A_SURVEY or NOTE_HEADING.search(heading.key):
            continue
        for pair in () if grid.holds_numbers(at) else itertools.pairwise(rows):
            names = {table.text(row, at) for row in pair} - {""}
            if len(names) > 1 and _unlike(*(survey_of(table, row) for row in pair)):
                whole = "+".join(filter(None, (table.headings.get("area"), label)))
                raise table.refusal(
                    pair[1],
                    None,
                    f"the column {label!r} differs from {table.rows[pair[0]]}, and the estimates "
                    f"are far apart. If it names places or animals, add {option('area', whole)}; "
                    f"if not, {option('ignore', label)}.",
                )


def _unlike(first: Survey, second: Survey) -> bool:
    """Whether they differ more than threefold, and by more than five standard errors."""
    if not (first.estimate and second.estimate):
        return False
    error = math.sqrt(sum(math.log1p((each.cv or 0) ** 2) for each in (first, second)))
    return abs(math.log(first.estimate / second.estimate)) > max(math.log(3), 5 * error)


def _without_totals(table: SourcedTable, areas: list[Series]) -> list[Series]:
    amounts: dict[str, dict[int, float]] = defaultdict(dict)
    cvs: dict[str, list[float]] = defaultdict(list)
    for series in areas:
        for survey in (survey_of(table, row) for row in series.rows):
            amounts[series.name][survey.year] = survey.estimate or survey.n_min or 0
            cvs[series.name].append(math.nan if survey.cv is None else survey.cv)
    by_name = {series.name: series for series in areas}

    def might_be_sum(name: str, parts: list[str], of_all: bool) -> bool:
        """A sum's CV is never above all of its parts'. A few neighbours may add up by chance."""
        own, largest = min(cvs[name]), max(cv for part in parts for cv in cvs[part])
        return not own > largest if of_all or len(amounts[name]) > 2 else own < largest

    totals = totals_of_areas(areas, amounts, might_be_sum)
    for name in totals:
        for row in by_name[name].rows:
            table.leave_row(row, "a total")
    if len(totals) == len(areas):
        raise table.grid.refusal("there is nothing but totals.")
    return [series for series in areas if series.name not in totals]
