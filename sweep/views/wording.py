"""Numbers and values as a report writes them."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

from trials.errors import count as count

ANIMALS = "animals"  # in place of a pattern, it asks `numbers` for `animals`


def printable(text: str) -> str:
    """With line ends and terminal control codes spelled out."""
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


def percent(share: float) -> str:
    """Never 0% or 100% unless it is exactly that."""
    if 0 < share < 0.01:
        return "under 1%"
    return "over 99%" if 0.99 < share < 1 else f"{share:.0%}"


def risk(share: float) -> str:
    """That no replicate met a fate does not prove that none can."""
    return "–" if math.isnan(share) else percent(share) if share else "none seen"


def chance(share: float) -> str:
    """As a percentage, rounded down as `probability` is."""
    if math.isnan(share):
        return "–"
    return percent(share) if share < 0.01 else f"{math.floor(round(100 * share, 6))}%"


def animals(number: float) -> str:
    """A limit or a take, in which a fraction of an animal matters only if there are few."""
    if math.isnan(number):
        return "–"
    if number >= 1:
        return f"{number:,.{int(number < 100)}f}".removesuffix(".0")
    return f"{round(number, 4):.2g}"


def rounded_down(most: float) -> float:
    """To the figures that `animals` prints, where rounding up would allow too much."""
    unit = 1 if most >= 100 else 10 if most >= 1 else 100
    return most if math.isnan(most) else math.floor(most * unit * (1 + 1e-6)) / unit


def about(number: float) -> str:
    """An estimated number of animals, to three figures."""
    return animals(
        float(f"{number:.3g}") if number >= 100 else round(number, 1 if number < 10 else 0)
    )


def listed(items: Iterable[str]) -> str:
    """Such as "a, b and c"."""
    *others, last = list(items) or [""]
    return f"{', '.join(others)} and {last}" if others else last


def probability(share: float) -> str:
    """Rounded down, so that a miss never reads as the objective's own figure."""
    return f"{math.floor(round(100 * share, 6)) / 100:.2f}"


def value_text(value: Any, digits: int = 10) -> str:
    value = value.item() if hasattr(value, "dtype") else value  # one of NumPy's numbers
    if isinstance(value, list | tuple):
        return f"[{', '.join(value_text(each, digits) for each in value)}]"
    if isinstance(value, float):
        return f"{value:.0f}" if value.is_integer() and abs(value) < 1e15 else f"{value:.{digits}g}"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


def significant(value: float) -> str:
    """Four figures, or every one before the point."""
    return f"{value:,.0f}" if 1000 <= abs(value) < 1e12 else f"{value:.4g}"


def numbers(column: Iterable[float], pattern: str = "") -> list[str]:
    """A number that is missing is left blank."""
    write = animals if pattern == ANIMALS else pattern.format if pattern else significant
    return ["" if value is None or math.isnan(value) else write(value) for value in column]


def settings_text(settings: Mapping[str, Any], digits: int = 10) -> str:
    return ", ".join(f"{name}={value_text(value, digits)}" for name, value in settings.items())


def left_out(shown: int, total: int, noun: str, which: str = "first") -> list[str]:
    """A sentence that owns up to an omission, if there is one."""
    some = f"the {which} {shown:,}" if which else f"{shown:,}"
    return [f"Shows {some} of {count(total, noun)}."] if shown < total else []


def duration(seconds: float) -> str:
    return _roughly(seconds, {"days": 86_400, "hours": 3600, "minutes": 60, "seconds": 1})


def size_on_disk(size: float) -> str:
    return _roughly(size, {"TB": 1e12, "GB": 1e9, "MB": 1e6, "kB": 1e3})


def _roughly(amount: float, units: dict[str, float]) -> str:
    unit = next((name for name, size in units.items() if amount >= 2 * size), list(units)[-1])
    return f"{float(f'{amount / units[unit]:.2g}'):,g} {unit}"
