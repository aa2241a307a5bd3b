"""From an index file to the search that it asks for, with the data checked against its terms."""

import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sims.index.regression import DesignMatrix
from sims.index.terms import MODEL_VERSION, Sightings, Term, candidate_count, knots
from trials.indices.sightings import covariate_column, of_series, read_sightings
from trials.indices.spec import MAX_CANDIDATES, IndexFile, too_many
from trials.reading.document import Document, DocumentSource, Mistake, load_document, table_source
from trials.reading.tables import Choices
from trials.reading.tables.record import listed

_NEARLY_CONFOUNDED = 0.95  # of a term's variance that the years explain


@dataclass(frozen=True)
class IndexSeries:
    name: str  # empty if there is no `by`
    data: Sightings
    levels: dict[str, list[str]]  # by factor


@dataclass(frozen=True)
class IndexSearch:
    """Candidates are numbered through the series in turn."""

    manifest: dict[str, Any]  # the settings, and what was read, left out and warned of
    table: pd.DataFrame  # the rows that are used
    terms: tuple[Term, ...]
    series: list[IndexSeries]

    @classmethod
    def of(cls, manifest: dict[str, Any], table: pd.DataFrame) -> "IndexSearch":
        terms = IndexFile.model_validate(manifest["settings"]).terms
        groups = table.groupby("series", observed=True)
        return cls(manifest, table, terms, [_series(name, rows, terms) for name, rows in groups])


def _series(name: str, rows: pd.DataFrame, terms: tuple[Term, ...]) -> IndexSeries:
    years, year = np.unique(rows["year"], return_inverse=True)
    levels, codes, covariates = {}, {}, {}
    for term in terms:
        for each in term.names:
            if term.kind == "factor":
                column = rows[covariate_column(each)].cat.remove_unused_categories().cat
                levels[each], codes[each] = list(column.categories), column.codes.to_numpy(int)
            elif covariate_column(each) in rows:
                covariates[each] = rows[covariate_column(each)].to_numpy()
    counts, effort = rows["count"].to_numpy(), rows["effort"].to_numpy()
    return IndexSeries(name, Sightings(year, years, counts, effort, codes, covariates), levels)


def load_search(source: DocumentSource, columns: Mapping[str, Any] | None = None) -> IndexSearch:
    """From a file, a shipped name or a mapping with a file's keys."""
    document = load_document(source)
    file, choices = document.validate(IndexFile), Choices(columns)
    try:
        table = table_source("sightings", file.sightings)
    except Mistake as mistake:
        raise document.error(mistake.path, mistake.message) from None
    name = file.name or Path(document.source).stem or "index"
    usable = read_sightings(file.model_copy(update={"sightings": table}), document.folder, choices)
    choices.check_used()
    settings = file.model_dump(mode="json", exclude={"sightings"})
    manifest: dict[str, Any] = {
        "settings": settings | {"name": name, "sightings": str(table)},
        "model_version": MODEL_VERSION,
        "key": _key(usable.table, file.terms),
        "read": usable.read,
        "rows": usable.rows,
        "left_out": usable.left_out,
        "warnings": usable.warnings,
    }
    search = IndexSearch.of(manifest, usable.table)
    manifest["series"] = [each.name for each in search.series]
    manifest["candidates"] = candidate_count(search.terms) * len(search.series)
    if manifest["candidates"] > MAX_CANDIDATES:
        raise document.error(("by",), too_many(manifest["candidates"]))
    for series in search.series:
        for term in search.terms:
            usable.warnings.extend(_doubts(document, series, term))
    return search


def _key(table: pd.DataFrame, terms: tuple[Term, ...]) -> str:
    digest = hashlib.sha256(json.dumps([MODEL_VERSION, terms]).encode())
    for _, column in table.items():
        numbers = column.cat.codes if column.dtype == "category" else column
        digest.update(numbers.to_numpy("<f8").tobytes())
    return digest.hexdigest()[:20]


def _doubts(document: Document, series: IndexSeries, term: Term) -> Iterator[str]:
    """What a user should know of this term before trusting the index. It may be refused."""
    data, forms = series.data, [form for form in term.forms if form.df]
    name = " and ".join(term.names) + of_series(series.name)
    if not forms:
        return
    simplest = DesignMatrix(data, [(term, forms[0])])
    if simplest.basis.shape[1] == len(data.years):
        yield f"Nothing varies in {name}, so no model is changed by it."
        return
    if simplest.is_confounded:
        cause = (
            f"is confounded with year{of_series(series.name)}: its values do not overlap enough "
            "between the years to tell its effect from theirs."
        )
        if forms[0] == term.forms[0]:
            path = ("surface",) if term.kind == "surface" else ("splines", term.names[0])
            raise document.error(path, f"{cause} Add 0 to its degrees of freedom, or remove it.")
        yield (
            f"{' and '.join(term.names)} {cause} No model with it can be chosen, so any effect "
            "that it has is in the index, and looks like a change in abundance."
        )
        return
    if simplest.confounding > _NEARLY_CONFOUNDED:
        yield (
            f"{name} is nearly confounded with year, which explains "
            f"{min(simplest.confounding, 0.99):.0%} of one of its contrasts. If the chosen models "
            "leave it out, any effect that it has is in the index."
        )
    if term.kind == "factor":
        animals = np.bincount(data.levels[term.names[0]], data.animals)
        if unseen := [series.levels[term.names[0]][at] for at in np.flatnonzero(animals == 0)]:
            yield (
                f"{name} has no sightings at {listed(unseen)}. Such a level has no finite "
                "estimate, and its rows tell a model with this factor nothing about the years."
            )
        return
    for each in term.names:
        values = data.covariates[each]
        if short := [df for df in sorted({f.df for f in forms}) if len(knots(values, df)) <= df]:
            yield (
                f"{each}{of_series(series.name)} has too few distinct values for "
                f"{listed(short)} degrees of freedom. Knots that coincide were merged, and "
                "candidates that are then the same model count once."
            )
    x = data.covariates[term.names[0]]
    if term.kind == "surface" and -180 <= x.min() < -150 and 150 < x.max() <= 180:
        yield (
            f"{term.names[0]} runs from {x.min():g} to {x.max():g}. If the area straddles 180°, "
            "add 360 to its negative longitudes, so that neighbouring places have close values."
        )
