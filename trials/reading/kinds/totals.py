"""Totals among their parts, told by their names and their sums, so that none is counted twice."""

import functools
import re
from collections import defaultdict
from collections.abc import Callable, Container, Mapping, Sequence

from trials.reading.kinds.headings import REMOVALS
from trials.reading.kinds.series import Series, name_key
from trials.reading.tables.cells import SYMBOLS
from trials.reading.tables.choices import NONE
from trials.reading.tables.columns import words
from trials.reading.tables.grid import CellGrid
from trials.reading.tables.record import listed
from trials.reading.tables.table import SourcedTable

_SIBLINGS = REMOVALS.wording.parts | words(
    "north south east west central northern southern eastern western inner middle outer"
)
_TOTAL = (
    r"(?:(?:sub|grand )?totals?|all|overall|combined|sum|whole|entire|both|pooled|gesamt|mean"
    r"|average|totaa?l[te]?|insgesamt|ensemble|(?:range|stock|region|basin)[- ]?wide)"
)
_PLAIN_TOTAL = re.compile(
    rf"{_TOTAL}(?: (?:{_TOTAL}|areas?|regions?|stocks?|species|strata|blocks|gears?|fleets"
    r"|fisheries|sources|survey|study|population))*:?",
    re.IGNORECASE,
)
_LIKE_A_TOTAL = re.compile(rf"^{_TOTAL}\b|\b{_TOTAL}\W*$", re.IGNORECASE)

Yearly = Mapping[int, float]


def is_total(name: str) -> bool:
    return bool(_PLAIN_TOTAL.fullmatch(name.strip(SYMBOLS)))


def totals_among(
    table: SourcedTable,
    amounts: Mapping[str, Yearly],
    first_rows: Mapping[str, int],
    might_be_sum: Callable[[str, list[str], bool], bool],
) -> list[str]:
    """The names that are totals of others. One that only looks like a total is refused.

    `might_be_sum` is asked of a name, those that add up to it, and whether they are all the others.
    """
    totals, no_other = totals_said(table.grid, amounts)
    for name in sorted((n for n in amounts if n not in totals), key=_is_called_total, reverse=True):
        others = [each for each in amounts if each not in totals]
        called = _is_called_total(name) or _joins(name, others)
        parts = _parts_of(name, others, amounts, called)
        heads = all(part.casefold().startswith(f"{name.casefold()} ") for part in parts)
        is_mean = name.casefold() in ("mean", "average") and len(others) > 2
        if (parts and (is_total(name) if no_other else called or heads)) or is_mean:
            totals.append(name)
            continue
        if no_other:
            continue
        siblings = all(_pattern(part) == _pattern(name) for part in parts)
        if not siblings and might_be_sum(name, parts, len(parts) == len(others) - 1):
            cause = f"is the sum of {listed(parts)}, so it may be their total"
        elif called and len(others) > 1 and (is_total(name) or not _is_outdone(name, amounts)):
            cause = "is named like a total, but is not the sum of the others in every year"
        else:
            continue
        raise table.refusal(
            first_rows[name],
            None,
            f"{name!r} {cause}. To leave it out, add {table.grid.own_option('total', name)}; to "
            f"count it with the others, add {table.grid.own_option('total', 'none')}.",
        )
    return totals


def totals_said(grid: CellGrid, names: Container[str]) -> tuple[list[str], bool]:
    """The names that the user calls totals, and whether the user says that no other is one."""
    said = [c for c in grid.chosen("total") if c.value in names or c.value.lower() in NONE]
    for choice in said:
        choice.used = True
    return [c.value for c in said if c.value in names], any(c.value not in names for c in said)


def _joins(name: str, names: list[str]) -> bool:
    """Whether it is made of others' names, as "North and South" is."""
    parts = re.split(r" ?[+&/] ?| and ", name)
    return len(parts) > 1 and set(map(name_key, parts)) <= set(map(name_key, names))


def _pattern(name: str) -> str:
    """The same for names of one series, as Area 1 and Area 2, East and West, or two gears."""
    parts = re.findall(r"[^\W\d_]+|\d+", name.casefold())
    return " ".join("?" if len(p) == 1 or p.isdigit() or p in _SIBLINGS else p for p in parts)


def _is_outdone(name: str, amounts: Mapping[str, Yearly]) -> bool:
    """Whether it is always smaller than another, as no total is."""
    return all(
        any(other.get(year, 0) > amount for other in amounts.values())
        for year, amount in amounts[name].items()
    )


@functools.lru_cache(maxsize=4096)
def _is_called_total(name: str) -> bool:
    return any(_LIKE_A_TOTAL.search(part.strip(SYMBOLS)) for part in name.split(", "))


def totals_of_areas(
    areas: Sequence[Series],
    amounts: Mapping[str, Yearly],
    might_be_sum: Callable[[str, list[str], bool], bool],
) -> list[str]:
    """Among the areas of each species; or among the species, if each has one area."""
    by_species = defaultdict(list)
    for series in areas:
        by_species[name_key(series.species)].append(series)
    groups = [list(areas)] if len(by_species) == len(areas) else list(by_species.values())
    totals = [each.name for each in areas if len(groups) > 1 and is_total(each.species)]
    for group in groups:
        shared = set.intersection(*(set(each.name.split(", ")) for each in group))
        own = {", ".join(p for p in e.name.split(", ") if p not in shared): e for e in group}
        if len(own) < len(group) or "" in own:
            own = {each.name: each for each in group}
        found = totals_among(
            group[0].table,
            {name: amounts[each.name] for name, each in own.items()},
            {name: each.rows[0] for name, each in own.items()},
            lambda name, parts, of_all, own=own: might_be_sum(  # type: ignore[misc]
                own[name].name, [own[part].name for part in parts], of_all
            ),
        )
        totals += [own[name].name for name in found]
    return totals


def _parts_of(
    name: str, names: list[str], amounts: Mapping[str, Yearly], called: bool
) -> list[str]:
    """All the others, or a run of its neighbours, if they add up to it in each of its years."""
    at = names.index(name)
    runs = [[each for each in names if each != name and not _is_called_total(each)]]
    runs += [names[start:at] for start in range(max(at - 12, 0), at)]
    runs += [names[at + 1 : end + 1] for end in range(at + 1, min(at + 13, len(names)))]
    for number, parts in enumerate(runs):
        share, several = 0.02 if called else 0 if number else 0.005, called
        for year, whole in amounts[name].items():
            terms = [amounts[part][year] for part in parts if year in amounts[part]]
            rounding = min(0.5 * len(terms), 0.02 * whole)
            if not terms or abs(whole - sum(terms)) > max(share * whole, rounding):
                break
            several |= sum(map(bool, terms)) > 1
        else:
            if several:
                return parts
    return []
