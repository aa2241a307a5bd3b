"""What the user says of a table: which column is which, and how to settle a doubt."""

import hashlib
import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from trials.errors import InputError, shell_word, suggestion
from trials.reading.tables.columns import spelling

# These names settle a doubt, where the others name a column.
DIRECTIONS = ("ignore", "skip", "total", "unit", "percent", "decimal")
NONE = ("", "none")


def option(name: str, value: object = "HEADING") -> str:
    """The option as it would be typed."""
    return f"--column {shell_word(f'{name}={value}')}"


class TableName(str):
    """A DataFrame, or a path with its `columns`, as the text that names it in results."""

    source: Any
    columns: dict[str, tuple[str, ...]]

    @classmethod
    def of(cls, value: Any) -> Any:
        """Any other value is returned as it is, but for a path, which becomes text."""
        source, columns = value, {}
        if isinstance(value, Mapping):
            for key in value.keys() - {"path", "columns"}:
                raise InputError(f"has the key {key}, but a table has only path and columns.")
            source, columns = value.get("path"), _checked(value.get("columns"))
            if (
                not (isinstance(source, str | os.PathLike) or _is_frame(source))
                or str(source) == ""
            ):
                raise InputError("needs a path, as in {path: surveys.csv, columns: {cv: CV_N}}.")
        label = source
        if _is_frame(source):
            label = f"DataFrame {hashlib.sha256(source.to_csv().encode()).hexdigest()[:8]}"
        elif isinstance(source, os.PathLike):
            label = source = os.fspath(source)
        if not (columns or _is_frame(source)):
            return source
        said = ", ".join(f"{name}={'+'.join(each)}" for name, each in columns.items())
        name = cls(f"{label} ({said})" if said else label)
        name.source, name.columns = source, columns
        return name


def _is_frame(value: Any) -> bool:
    return hasattr(value, "to_csv")


def _checked(columns: Any) -> dict[str, tuple[str, ...]]:
    if not isinstance(columns, Mapping | None):
        raise InputError("columns should pair names with headings, as in {estimate: N_hat}.")
    checked = {}
    for name, value in (columns or {}).items():
        values = value if isinstance(value, list | tuple) else [value]
        if not values or not all(isinstance(each, str | int | float | None) for each in values):
            raise InputError(f"columns: {name} should be a heading, or a list of headings.")
        checked[str(name)] = tuple("" if each is None else str(each).strip() for each in values)
    return checked


@dataclass
class Choice:
    """One `NAME=HEADING`, or `TABLE.NAME=HEADING`."""

    name: str
    value: str
    binding: bool  # whether it was made for this very table, which must then have the heading
    table: str = ""
    used: bool = False
    _served: str = ""

    def __str__(self) -> str:
        return option(f"{self.table}.{self.name}".lstrip("."), self.value)

    def use_only_for(self, place: str, table: str) -> None:
        """A row's number, or a unit, that is right for one table is wrong for another."""
        if self._served not in ("", place):
            mend = f"Name the table, as in {option(f'{table}.{self.name}', self.value)}"
            if self.table:
                mend = (
                    f"In the file, give one {{path: ..., columns: {{{self.name}: {self.value}}}}}"
                )
            raise InputError(f"{self} would apply to both {self._served} and {place}. {mend}.")
        self.used, self._served = True, place


class Choices:
    """The `--column` options of one command. Each serves every table that has its heading.

    A name such as `surveys.year` serves that table alone.
    """

    def __init__(self, columns: Mapping[str, Any] | None = None) -> None:
        self._choices = [
            Choice(name, value, bool(table), table)
            for key, values in _checked(columns).items()
            for table, _, name in [key.rpartition(".")]
            for value in values
        ]
        self._tables: set[str] = set()
        self._names: dict[str, None] = dict.fromkeys(DIRECTIONS)
        self._seen: dict[str, str] = {}

    def for_table(self, label: str, source: Any = None) -> list[Choice]:
        """Those that may serve this table, less any that a more particular one replaces."""
        self._tables.add(spelling(label))
        own = source.columns if isinstance(source, TableName) else {}
        found = [Choice(name, each, True) for name, values in own.items() for each in values]
        for table in (spelling(label), ""):
            settled = {choice.name for choice in found} - {"ignore", "skip"}
            found += [
                c for c in self._choices if spelling(c.table) == table and c.name not in settled
            ]
        return found

    def repeat_for(self, label: str, choices: list[Choice]) -> None:
        self._choices += [Choice(each.name, each.value, True, label, used=True) for each in choices]

    def saw(self, source: str, names: list[str], headings: str) -> None:
        self._names |= dict.fromkeys(names)
        self._seen[source] = headings

    def check_used(self) -> None:
        """Call this once every table is read: a choice that served none is a slip."""
        for choice in self._choices:
            if choice.used:
                continue
            if not self._seen:
                raise InputError(f"{choice}: there is no table for it to apply to.")
            if choice.table and spelling(choice.table) not in self._tables:
                cause = f"there is no table named {choice.table}."
            elif choice.name not in self._names:
                hint = suggestion(choice.name, self._names)
                cause = f"{choice.name} is not a column that is read here.{hint}"
            else:
                cause = f"no table has {choice.value!r}, or has a use for it."
            seen = (f"{source} has the headings {each}." for source, each in self._seen.items())
            raise InputError("\n".join((f"{choice}: {cause}", *seen)))
