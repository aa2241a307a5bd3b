"""What a rule asks of the tables, and the values that they give to its parameters."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from trials.reading.kinds import headings
from trials.reading.kinds.series import Series, name_key, naming_columns
from trials.reading.kinds.surveys import Need
from trials.reading.tables.cells import Entry
from trials.reading.tables.choices import option
from trials.reading.tables.columns import spelling
from trials.reading.tables.record import MAX_LISTED_ROWS, PROSE
from trials.reading.tables.table import SourcedTable

_STATED_VALUE = re.compile(r"([=:,]|\bof|\bis|\bto)? ?(?<![\w.])(\d*[.,]?\d{1,9}(?: ?%)?)(?!\w)")


class Setting(NamedTuple):
    """A value of a rule's parameter that a table gives."""

    name: str
    value: Any
    place: str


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
    """Refuse to use a default where a title or a note gives another value, as in Fr = 0.1."""
    columns = headings.parameter_columns(name for name in purpose.defaults if name not in table)
    for place, text in _prose(table) if columns else ():
        for found in _STATED_VALUE.finditer(text[:5000]):
            if not (number := Entry.of(found[2]).number):
                continue
            value = min(number.readings.values())
            before = re.findall(r"\w+", text[max(found.start() - 60, 0) : found.start()])
            names = {spelling("".join(before[-count:])) for count in range(1, 6)}
            for column in columns:
                own, default = names & column.keys.keys(), purpose.defaults[column.name]
                # Other names, as in "Appendix F 1" and "bycatch rate of 2%", need their = sign.
                is_plain = column.wording.core and value <= 1 and own != {"f"}
                if own and (is_plain or found[1] == "=") and value != default:
                    raise table.grid.refusal(
                        f"this seems to give {column.name} as {found[2]}, but only a column of its "
                        f"own can. To use that, add --set {column.name}={value:g}; if it does not "
                        f"apply, set another value. The default is {default}.",
                        f"{table.source}, {place}",
                    )


def _prose(table: SourcedTable) -> Iterator[tuple[str, str]]:
    """Titles, footnotes and cells of notes, with their places. In data, FR may be France."""
    for row in table.reading.rows_left_out[:MAX_LISTED_ROWS]:
        if row["why"] in (*PROSE, "nothing in the columns read"):
            yield row["row"], row["text"]
    for at in table.others:
        for text in {cell.text: None for cell in table.grid.sample(at) if "=" in cell.text}:
            yield f"column {table.grid.label(at)}", text


def _with_rows_between_surveys(series: Series) -> list[int]:
    """A year with no estimate may still be the one in which a recovery factor changed."""
    table = series.table
    columns = [table[name] for name in ("area", "species") if name in table]
    columns += [table.texts(at) for at, _ in naming_columns(table)]

    def names(row: int) -> tuple[str, ...]:
        return tuple(name_key(each[row] or "") for each in columns)

    own, sizes = set(map(names, series.rows)), [n for n in ("estimate", "n_min") if n in table]
    empty = (row for row in range(len(table)) if all(table[n][row] is None for n in sizes))
    return [*series.rows, *(row for row in empty if names(row) in own)]


def own_settings(series: Series, year: int, purpose: Purpose) -> tuple[Setting, ...]:
    """Of each parameter, the latest value that the area's rows give."""
    table = series.table
    latest: dict[str, tuple[int, Setting]] = {}
    rows = _with_rows_between_surveys(series) if any(n in table for n in purpose.parameters) else []
    for row in sorted(rows, key=table["year"].__getitem__):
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
