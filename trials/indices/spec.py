"""The index file's structure."""

from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from sims.index.terms import Form, Term, candidate_count
from trials.reading.document import Mistake, Name
from trials.reading.tables.columns import spelling
from trials.spec.parameters import Spec, whole_number

MAX_CANDIDATES = 1_000_000
MAX_TERMS = 25  # factors, and as many splines


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str | int | float) else value


def _in_order(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if len(set(values)) < len(values):
        raise ValueError("repeats a value. Keep one.")
    return tuple(sorted(values))


def _to_try(item: Any) -> Any:
    checks = Field(min_length=1), BeforeValidator(_as_list), AfterValidator(_in_order)
    return Annotated[tuple[item, ...], *checks]


_SplineDfs: Any = _to_try(whole_number(ge=0, le=20))
_SurfaceDfs: Any = _to_try(whole_number(ge=0, le=10))
_Switches: Any = _to_try(bool)


class SurfaceSpec(Spec):
    """Two covariates that share their degrees of freedom."""

    x: Name = "longitude"
    y: Name = "latitude"
    df: _SurfaceDfs
    product: _Switches = (False, True)
    """Whether the model has the product of the two splines, besides their sum."""


class IndexFile(Spec):
    name: Name | None = None
    sightings: Any
    """A table with one row for each stretch of effort."""
    count: Name = "count"
    effort: Name = "effort"
    year: Name = "year"
    date: Name = "date"
    """The column that gives the year and `day_of_year`, where the table lacks those."""
    factors: Annotated[
        tuple[Name, ...], Field(max_length=MAX_TERMS), BeforeValidator(_as_list)
    ] = ()
    """Each is tried in and out."""
    splines: Annotated[dict[Name, _SplineDfs], Field(max_length=MAX_TERMS)] = {}  # noqa: RUF012
    """The degrees of freedom to try: 0 is absent, and 1 is linear."""
    surface: SurfaceSpec | None = None
    by: Name | None = None
    """A column whose values each get a separate series."""

    @model_validator(mode="before")
    @classmethod
    def _is_an_index(cls, data: dict[str, Any]) -> dict[str, Any]:
        for key, kind, command in (
            ("procedures", "a trial", "run"),
            ("model", "an assessment", "assess"),
        ):
            if key in data and "sightings" not in data:
                raise Mistake((key,), f"makes this {kind} file. Use `sweep {command}`.")
        return {
            key: value
            for key, value in data.items()
            if value is not None or key not in cls.model_fields
        }

    @model_validator(mode="after")
    def _check_columns_and_size(self) -> "IndexFile":
        uses: dict[str, str] = {}
        named: list[tuple[Any, str | None]] = [
            *(((key,), getattr(self, key)) for key in ("year", "date", "count", "effort", "by")),
            *((("factors", at), name) for at, name in enumerate(self.factors)),
            *((("splines", name), name) for name in self.splines),
            *((("surface", key), getattr(self.surface, key, None)) for key in "xy"),
        ]
        for path, name in named:
            if name is None:
                continue
            if earlier := uses.get(spelling(name)):
                mend = "Year is always in the model." if earlier == "year" else "Keep one."
                raise Mistake(path, f"names the column {name}, as {earlier} does. {mend}")
            uses[spelling(name)] = path[0]
        if (count := candidate_count(self.terms)) > MAX_CANDIDATES:
            raise Mistake(("splines" if self.splines else "factors",), too_many(count))
        return self

    @property
    def terms(self) -> tuple[Term, ...]:
        terms = [Term("factor", (name,), (Form(0), Form(1))) for name in self.factors]
        terms += [
            Term("spline", (name,), tuple(map(Form, dfs))) for name, dfs in self.splines.items()
        ]
        if surface := self.surface:
            forms = tuple(Form(df, product) for df in surface.df for product in surface.product)
            terms.append(Term("surface", (surface.x, surface.y), forms))
        return tuple(terms)


def too_many(count: int) -> str:
    return (
        f"and the other terms make {count:,} candidates, but the limit is {MAX_CANDIDATES:,}. "
        "Try fewer degrees of freedom, or fewer terms."
    )
