"""What the search for an index would cost, without fitting anything."""

import os
from collections.abc import Mapping
from typing import Any

from cluster.engine import cores
from trials.errors import InputError
from trials.reading.document import load_document

_STARTUP_SECONDS = 4
_FOLDER_BYTES, _CANDIDATE_BYTES, _VALUE_BYTES = 50_000, 80, 4


def is_index_file(source: Any) -> bool:
    keys = load_document(source).data if isinstance(source, str | os.PathLike) else source
    return isinstance(keys, Mapping) and "sightings" in keys and "procedures" not in keys


def plan_index(
    source: Any, workers: int | None, columns: Mapping[str, Any] | None = None, **changes: Any
) -> dict[str, Any]:
    from sims.index.terms import candidate_count, rough_seconds
    from trials.indices.loading import load_search

    if changes:
        raise InputError(f"{next(iter(changes))} is for trials, and this is an index file.")
    search, workers = load_search(source, columns), workers or cores()
    manifest, terms = search.manifest, search.terms
    seconds = candidate_count(terms) * sum(rough_seconds(s.data, terms) for s in search.series)
    size = _CANDIDATE_BYTES * manifest["candidates"] + _VALUE_BYTES * search.table.size
    return {
        "name": manifest["settings"]["name"],
        "series": len(search.series),
        "candidates": manifest["candidates"],
        "cells": manifest["candidates"],
        "rows_used": len(search.table),
        **{name: manifest[name] for name in ("rows", "left_out", "warnings", "read")},
        "workers": workers,
        "seconds": round(_STARTUP_SECONDS + seconds / workers),
        "bytes": _FOLDER_BYTES + size,
    }
