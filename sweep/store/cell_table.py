"""`cells.parquet`: every cell of the trials, done or not, with its identity and parameters."""

import functools
import itertools
import json
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sims.arrays import Ints
from sims.doubts import Doubt
from trials.errors import DamagedFile
from trials.spec.parameters import BY_SUBPOPULATION, DEFAULTS, FALLBACKS, Parameters
from trials.spec.procedures import RULES
from trials.study.identity import identified
from trials.study.study import Method, Study

CELLS = "cells.parquet"
LABELS = ("cell", "procedure", "scenario", "subpopulation", "rule")
_NOTE = "estimated seconds"  # the space keeps it apart from any parameter
_CHUNK = 10_000
_TYPES = {bool: pa.bool_(), int: pa.int64(), float: pa.float64(), str: pa.string()}
_JSON = pa.large_string()  # marks a column whose values are written as JSON text
_SCHEMA_TYPES = {
    "array": _JSON,
    "number": pa.float64(),
    "integer": pa.int64(),
    "boolean": pa.bool_(),
}

Note = Callable[[dict[str, Any], Method], float]


class CellTable:
    """Held as Parquet bytes, which are few, and unpacked a chunk at a time."""

    def __init__(self, content: bytes) -> None:
        self.content = content
        index = self._file().read(["cell", "procedure", "subpopulation", _NOTE])
        self.stamp = self._file().schema_arrow.metadata[b"stamp"].decode()
        self.starts = np.flatnonzero(index["subpopulation"].to_numpy() == 0)
        self.rows = len(index)
        first_rows = index.take(self.starts).combine_chunks()
        self.ids = first_rows["cell"].chunk(0)
        self.procedures = first_rows["procedure"].chunk(0).dictionary_encode().indices.to_numpy()
        self.notes = first_rows[_NOTE].to_numpy()

    @classmethod
    def of(
        cls,
        study: Study,
        stamp: str,
        note: Note = lambda values, method: 0.0,
        advance: Callable[[float], None] = lambda cells: None,
    ) -> "CellTable":
        """`stamp` tells which trials the file lists. `note` gives a number to keep with a cell."""
        types = _column_types(study)
        plain = {name: pa.string() if kind == _JSON else kind for name, kind in types.items()}
        schema = pa.schema(plain, metadata={"stamp": stamp})
        sink, rows = pa.BufferOutputStream(), _rows(study, note)
        with pq.ParquetWriter(sink, schema, compression="zstd", write_page_checksum=True) as writer:
            while chunk := list(itertools.islice(rows, _CHUNK)):
                writer.write_table(pa.table(_columns(chunk, types, study), schema=schema))
                advance(len(chunk))
        return cls(sink.getvalue().to_pybytes())

    def _file(self) -> pq.ParquetFile:
        return pq.ParquetFile(pa.BufferReader(self.content), page_checksum_verification=True)

    def has_two_sexes(self) -> np.ndarray:
        if pa.field("two_sexes", pa.bool_()) not in self._file().schema_arrow:
            return np.zeros(len(self.ids), bool)  # or a user's rule has borrowed the name
        return self._file().read(["two_sexes"])[0].fill_null(False).to_numpy()[self.starts]

    def chunks(self) -> Iterator[tuple[Ints, pa.Table]]:
        """Rows of cell × subpopulation, each chunk with the cell number of every row."""
        file, first = self._file(), 0
        names = [name for name in file.schema_arrow.names if name != _NOTE]
        for group in range(file.num_row_groups):
            try:
                table = file.read_row_group(group, names).replace_schema_metadata()
            except (pa.ArrowInvalid, OSError):
                raise DamagedFile(f"{CELLS} is damaged. `sweep rerun` repairs it.") from None
            rows = np.arange(first, first := first + len(table))
            yield np.searchsorted(self.starts, rows, side="right") - 1, _with_defaults(table)


def _with_defaults(table: pa.Table) -> pa.Table:
    """Parameters that were added after the cells were listed stood at their defaults."""
    for name, kind in _world_types().items():
        if name not in table.column_names:
            value = (DEFAULTS | FALLBACKS)[name]
            scalar = (
                pa.scalar(_text(value)).cast(pa.string())
                if kind == _JSON
                else pa.scalar(value, kind)
            )
            table = table.append_column(name, pa.repeat(scalar, len(table)))
    added = {name for rule in RULES.values() for name in rule.model_fields} - {*table.column_names}
    rules = table["rule"].combine_chunks().dictionary_encode()
    usual = [
        RULES[rule]().model_dump() if rule in RULES else {} for rule in rules.dictionary.to_pylist()
    ]
    for name in sorted(added.intersection(itertools.chain(*usual))):
        table = table.append_column(name, pa.array(e.get(name) for e in usual).take(rules.indices))
    return table


def _rows(study: Study, note: Note) -> Iterator[tuple[dict[str, Any], dict[str, Any]]]:
    """Each cell's own columns, and those of its world."""
    for identity, cell, values in identified(study):
        method = cell.method
        own = method.parameters | cell.settings
        own["cell"], own["procedure"], own["rule"] = identity, method.name, method.rule
        own["scenario"], own[_NOTE] = cell.scenario.name, note(values, method)
        if study.uncertain:
            own, values = _without_draws(own, own), _without_draws(values, cell.given)
        yield own, values


def _without_draws(values: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    """A parameter that is drawn for each replicate has no one value, so it is left empty."""
    return values | {name: None for name, value in given.items() if isinstance(value, Doubt)}


def _columns(
    chunk: list[tuple[dict[str, Any], dict[str, Any]]], types: dict[str, pa.DataType], study: Study
) -> dict[str, pa.Array]:
    groups = np.array([len(values["survey_mixing"]) for _, values in chunk])
    cell_of_row = np.repeat(np.arange(len(chunk)), groups)
    columns = {}
    for name, kind in types.items():
        if name == "subpopulation":
            columns[name] = pa.array(counting_within(groups), kind)
        elif name in BY_SUBPOPULATION and name in study.world_names:
            lists = (each[name] or [None] * len(each["survey_mixing"]) for _, each in chunk)
            columns[name] = pa.array(itertools.chain.from_iterable(lists), kind)
        else:
            side = name in study.world_names
            entries = [pair[side].get(name) for pair in chunk]
            if kind == _JSON:
                entries, kind = list(map(_text_of_tuple if side else _text, entries)), pa.string()
            columns[name] = pa.array(entries, kind).take(cell_of_row)
    return columns


def counting_within(lengths: Ints) -> Ints:
    """0, 1, 2, ... afresh for each run of these lengths."""
    return np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)


def _text(value: Any) -> str | None:
    return value if value is None or isinstance(value, str) else json.dumps(value)


_text_of_tuple = functools.lru_cache(maxsize=1024)(_text)


def _column_types(study: Study) -> dict[str, pa.DataType]:
    types = dict.fromkeys(LABELS, pa.string()) | {"subpopulation": pa.int32()}
    for name in dict.fromkeys(name for method in study.methods for name in method.parameters):
        values = [method.parameters.get(name) for method in study.methods]
        values += [*study.grid.get(name, ()), *(each.changes.get(name) for each in study.scenarios)]
        types[name] = _type_of(values)
    world = {name: kind for name, kind in _world_types().items() if name in study.world_names}
    return types | world | {_NOTE: pa.float64()}


def _type_of(values: list[Any]) -> pa.DataType:
    kinds = {type(value) for value in values if value is not None} or {str}
    if kinds <= {int, float} and (float in kinds or max(abs(v or 0) for v in values) >= 2**53):
        kinds = {float}
    return _TYPES.get(kinds.pop(), _JSON) if len(kinds) == 1 else _JSON


def column_of(values: list[Any]) -> pa.Array:
    """Lists, and values of mixed kinds, are JSON text."""
    kind = _type_of(values)
    return pa.array(map(_text, values), pa.string()) if kind == _JSON else pa.array(values, kind)


@functools.cache
def _world_types() -> dict[str, pa.DataType]:
    """Each parameter's column follows from its annotation. Lists are JSON text."""
    types = {}
    for name, schema in Parameters.model_json_schema()["properties"].items():
        kind = schema.get("anyOf", [schema])[0].get("type")
        types[name] = _SCHEMA_TYPES.get("number" if name in BY_SUBPOPULATION else kind, pa.string())
    return types
