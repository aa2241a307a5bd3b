"""A specification as the user wrote it, able to say where each mistake stands."""

import os
import typing
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, Field, ValidationError
from pydantic_core import ErrorDetails

from trials.errors import InputError, suggestion
from trials.reading.tables import TableName
from trials.reading.text import read_text, similar_file
from trials.reading.yaml_reader import KeyPath, read_yaml
from trials.shipped import shipped_files

MAX_BYTES = 10_000_000
_TABLES = (".csv", ".tsv", ".xls", ".xlsx", ".xlsm", ".xlsb", ".ods", ".parquet")
MAX_REPORTED = 10

Model = TypeVar("Model", bound=BaseModel)
DocumentSource = str | os.PathLike[str] | Mapping[str, Any]


class Mistake(ValueError):
    """Raised by a validator to blame a key below the one that it validates."""

    def __init__(self, path: KeyPath, message: str) -> None:
        super().__init__(f"{dotted(path)} {message}".strip())
        self.path = path
        self.message = message


@dataclass(frozen=True)
class Document:
    """Plain data. `Document(data)` wraps what was built in Python rather than read from a file."""

    data: Any
    source: str = ""
    folder: Path = field(default_factory=Path.cwd)  # what its paths are relative to
    lines: Mapping[KeyPath, int] = field(default_factory=dict)
    places: dict[KeyPath, str] = field(default_factory=dict)  # for keys that came from elsewhere

    def error(self, path: KeyPath, message: str) -> InputError:
        """An error such as `trials.yaml:12: grid.survey_bais <message>`."""
        for length in range(len(path), 0, -1):
            if place := self.places.get(path[:length]):
                return InputError(" ".join(filter(None, (place, dotted(path[length:]), message))))
        known = (path[:length] for length in range(len(path), 0, -1))
        line = next((self.lines[key] for key in known if key in self.lines), 1)
        place = f"{self.source}:{line}:" if self.source else ""
        return InputError(" ".join(filter(None, (place, dotted(path), message))))

    def validate(self, model: type[Model]) -> Model:
        try:
            return model.model_validate(self.data)
        except ValidationError as error:
            mistakes = explain(error, model, self.data)
        messages = [str(self.error(each.path, each.message)) for each in mistakes[:MAX_REPORTED]]
        if len(mistakes) > MAX_REPORTED:
            messages.append(f"... and {len(mistakes) - MAX_REPORTED} more.")
        raise InputError("\n".join(messages))


def load_document(source: DocumentSource) -> Document:
    """Read a YAML or JSON file, the shipped file of that name, or a mapping with a file's keys."""
    if isinstance(source, Mapping):
        return Document(dict(source))
    name = os.fspath(source)
    path = Path(name).expanduser()
    folder = path.absolute().parent
    shipped = shipped_files()
    if not os.path.isfile(path) and name in shipped:
        path, folder = shipped[name], Path.cwd()
    elif not os.path.exists(path) and not path.suffix and len(path.parts) == 1:
        advice = similar_file(path) or suggestion(name, shipped)
        raise InputError(f"{name} is neither a file nor a shipped name.{advice}")
    try:
        data, lines = read_yaml(read_text(path, MAX_BYTES), name)
        if not isinstance(data, dict):
            found = "is empty" if data is None else "is not a list of `key: value` lines"
            raise InputError(
                f"{name}:1: the file {found}. `sweep examples` has files to start from."
            )
    except InputError:
        if path.suffix.lower() not in _TABLES or not os.path.isfile(path):
            raise
        raise InputError(
            f"{name} is a table of data, but this command needs a YAML file that names the table. "
            "`sweep examples` has such files to copy and edit. For a limit, give the table to "
            "`sweep limit --surveys`."
        ) from None
    return Document(data, name, folder, lines)


def parse_value(text: str, place: str, key: str = "") -> Any:
    """One value, written as it would be in a trial file."""
    try:
        return read_yaml(text, "", key)[0]
    except InputError as error:
        raise InputError(f"{place}: cannot read {text}: {str(error).split(': ', 1)[1]}") from None


def not_a_switch(value: Any) -> Any:
    """A validator for numbers, since pydantic would take true for 1."""
    if type(value).__name__ == "bool":  # Python's or NumPy's
        raise ValueError(f"is {str(value).lower()}, but it should be a number.")
    return value


def _as_name(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


# YAML reads a name such as 2019 as a number.
Name = Annotated[str, Field(min_length=1, max_length=200), BeforeValidator(_as_name)]


def table_source(key: str, given: Any) -> str:
    """The table under this key: a path, a shipped name, `{path, columns}` or a DataFrame."""
    try:
        source = TableName.of(given)
    except InputError as error:
        raise Mistake((key,), str(error)) from None
    if not (isinstance(source, str) and source):
        raise Mistake((key,), "should be the path of a table, or a shipped table's name.")
    return source


def dotted(path: KeyPath) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")


def explain(error: ValidationError, model: Any, data: Any) -> list[Mistake]:
    """pydantic's findings in plain words, one for each key at fault."""
    mistakes: dict[KeyPath, Mistake] = {}
    for details in error.errors(include_url=False)[:1000]:
        path = _path_in(data, details)
        cause = details.get("ctx", {}).get("error")
        if isinstance(cause, Mistake):
            mistake = Mistake((*path, *cause.path), cause.message)
        elif details["type"] == "extra_forbidden":
            known = _keys_at(model, path[:-1])
            noun = "parameter" if path[0] == "base" else "known key"
            mistake = Mistake(path, f"is not a {noun}.{suggestion(path[-1], known)}")
        else:
            mistake = Mistake(path, _in_plain_words(details))
        mistakes.setdefault(mistake.path, mistake)
    return list(mistakes.values())


def _path_in(data: Any, details: ErrorDetails) -> KeyPath:
    """The error's location without the labels that pydantic adds for the members of a union."""
    path = []
    for key in details["loc"]:
        in_list = isinstance(data, list | tuple) and isinstance(key, int) and key < len(data)
        if in_list or (isinstance(data, Mapping) and key in data):
            path.append(key)
            data = data[key]
    if details["type"] == "missing":
        path.append(details["loc"][-1])
    return tuple(path)


def _keys_at(annotation: Any, path: KeyPath) -> list[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        fields = {info.alias or name: info for name, info in annotation.model_fields.items()}
        if not path:
            return list(fields)
        info = fields.get(str(path[0]))
        return _keys_at(info.annotation, path[1:]) if info else []
    if typing.get_origin(annotation) in (dict, list, tuple):
        path = path[1:]
    inner = (key for member in typing.get_args(annotation) for key in _keys_at(member, path))
    return list(dict.fromkeys(inner))


def _in_plain_words(details: ErrorDetails) -> str:
    kind, value = details["type"], details["input"]
    if kind == "missing":
        return "is missing. Add it."
    if kind in ("value_error", "assertion_error"):
        return str(details["ctx"]["error"])
    shown = "empty" if value is None else repr(value)
    shown = shown if len(shown) <= 60 else f"{shown[:57]}..."
    expected = details["msg"].replace("Input should", "it should").replace("valid ", "")
    expected = expected.partition(", unable to parse")[0].replace("a integer", "an integer")
    if kind in ("dict_type", "model_type"):
        expected = "it should be a set of `name: value` entries"
    elif kind in ("list_type", "tuple_type"):
        expected = "it should be a list, such as [1, 2]"
    elif kind in ("too_short", "string_too_short") and not value:
        return "is empty. Fill it in, or leave it out."
    elif kind == "too_long":
        limits = details["ctx"]
        return (
            f"has {limits['actual_length'] or 'more'} entries; the limit is {limits['max_length']}."
        )
    advice = ""
    if kind.startswith(("float", "int")) and isinstance(value, str) and value[:1].isdigit():
        advice = " Write it with a decimal point, and no quotes, percent sign or separators."
    return f"is {shown}, but {expected[0].lower()}{expected[1:]}.{advice}"
