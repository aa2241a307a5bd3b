"""The assessment file's structure."""

from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from trials.errors import suggestion
from trials.reading.document import Mistake, Name
from trials.reading.tables.cells import FIRST_YEAR, LAST_YEAR
from trials.spec.parameters import Spec, number, whole_number
from trials.spec.priors import Prior

MAX_SCENARIOS = 200
MAX_STAGES = 20


_Year: Any = whole_number(ge=FIRST_YEAR, le=LAST_YEAR)
_Age: Any = whole_number(ge=2, le=200)
_MaturityAge: Any = whole_number(ge=0, le=200)
_Factor: Any = number(ge=0, le=100)
_Span: Any = whole_number(ge=1, le=200)
_Spread: Any = number(ge=0, le=2)
_Seed: Any = whole_number(ge=0, lt=2**63)
_Chains: Any = whole_number(ge=2, le=64)
_Iterations: Any = whole_number(ge=20, le=50_000)
_Acceptance: Any = number(ge=0.5, lt=1)
_TableSource = Any  # a path, a shipped table's name or a DataFrame; the reader checks it


class Projection(Spec):
    """The futures of the decision table."""

    years: _Span = 5
    multiples: Annotated[tuple[_Factor, ...], Field(min_length=1, max_length=20)] = (0, 0.5, 1, 2)
    """Of the recent rate of bycatch."""
    recent_years: _Span = 3
    """The last years with known bycatch, over which that rate is averaged."""


class Options(Spec):
    """What a scenario may set in either model."""

    method: Literal["nuts", "mode"] = "nuts"
    """`nuts` samples the posterior and finds its mode; `mode` only finds the mode."""
    target_acceptance: _Acceptance = 0.8
    """Higher values make NUTS take smaller steps."""
    first_year: _Year | None = None
    last_year: _Year | None = None
    surveys: _TableSource = None
    removals: _TableSource = None
    priors: dict[str, Prior] = {}  # noqa: RUF012 (pydantic copies it)
    weights: dict[str, _Factor] = {}  # noqa: RUF012
    """What each data set's log-likelihood is multiplied by."""
    profiles: Annotated[tuple[str, ...], Field(max_length=50)] = ()
    """The quantities to find profile intervals for."""


class RateChange(Spec):
    """Bycatch per unit of effort is multiplied by `factor` in some years."""

    factor: _Factor
    first_year: _Year
    last_year: _Year | None = None
    fisheries: tuple[Name, ...] = ()
    """By default all."""


class WinshipOptions(Options):
    species: Literal["harbour-porpoise", "common-dolphin"] = "harbour-porpoise"
    """Whose paper gives the defaults for `max_age`, `old_age` and the age at maturity."""
    max_age: _Age | None = None
    old_age: _Age | None = None
    """Where a fifth age group begins."""
    survival: Literal["groups", "siler"] = "groups"
    vulnerability: Literal["equal", "groups"] = "equal"
    density_dependent: bool = False
    start: Literal["below-capacity", "at-capacity"] = "below-capacity"
    calf_abandonment: bool = False
    birth_rates: Literal["shared", "separate"] = "shared"
    dispersal: Literal["none", "constant", "rising"] = "none"
    rate_changes: Annotated[tuple[RateChange, ...], Field(max_length=100)] = ()
    age_likelihood: Literal["multinomial", "dirichlet-multinomial"] = "multinomial"
    extra_index_variance: bool = False
    """Whether each series of the index varies by more than its CVs say, by an estimated amount."""
    fisheries: _TableSource = None
    index: _TableSource = None
    maturity: _TableSource = None
    pregnancy: _TableSource = None
    ages_at_death: _TableSource = None


class HoyleMaunderOptions(Options):
    stages: Annotated[tuple[Name, ...], Field(min_length=2, max_length=MAX_STAGES)] = (
        "neonate",
        "two-tone",
        "speckled",
        "mottled",
        "fused",
    )
    max_age: _Age = 40
    plus_group: bool = True
    maturity_age: _MaturityAge = 11
    recruitment_sd: _Spread = 0.15
    """Of the yearly deviates, on the log scale; 0 for none."""
    vulnerability: Literal["equal", "shared", "by-stage", "logistic"] = "by-stage"
    fully_vulnerable: tuple[Name, ...] = ()
    """The stages whose vulnerability is 1; by default the last."""
    density_weights: dict[Name, Any] = {}  # noqa: RUF012
    """What an animal of a stage adds to crowding: a number, or a list by age. By default 1."""
    kill_by_stage: _TableSource = None
    kill_by_age: _TableSource = None


OPTIONS: dict[str, type[Options]] = {
    "winship": WinshipOptions,
    "hoyle-maunder": HoyleMaunderOptions,
}


class Settings(Spec):
    """What holds for all scenarios."""

    model: str
    name: Name | None = None
    seed: _Seed = 1
    chains: _Chains = 4
    warmup: _Iterations = 400
    draws: _Iterations = 2500
    """Kept from each chain."""
    projection: Projection = Projection()


class AssessmentFile(Settings):
    base: dict[str, Any]
    scenarios: Annotated[dict[Name, dict[str, Any] | None], Field(max_length=MAX_SCENARIOS)] = {}  # noqa: RUF012
    sensitivity: dict[str, _Factor] = {}  # noqa: RUF012
    """Data sets to give another weight, one at a time, in fits of the mode."""

    @model_validator(mode="before")
    @classmethod
    def _is_an_assessment(cls, data: dict[str, Any]) -> dict[str, Any]:
        if "procedures" in data and "model" not in data:
            raise Mistake(("procedures",), "makes this a trial file. Run it with `sweep run`.")
        if "sightings" in data and "model" not in data:
            raise Mistake(("sightings",), "makes this an index file. Use `sweep index`.")
        if isinstance(model := data.get("model"), str) and model not in OPTIONS:
            raise Mistake(
                ("model",), f"is {model!r}, which is not a model.{suggestion(model, OPTIONS)}"
            )
        optional = ("scenarios", "sensitivity", "projection")
        return {
            key: value for key, value in data.items() if value is not None or key not in optional
        }
