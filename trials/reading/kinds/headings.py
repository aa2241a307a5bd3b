"""The columns of surveys, removals and stocks, and the field's words for them."""

import dataclasses
import functools
import itertools
from collections.abc import Iterable

from trials.errors import OTHER_NAMES
from trials.reading.tables.columns import Column, Heading, Wording, words
from trials.reading.tables.grid import CellGrid

MAX_ANIMALS = 1e12

_BOUNDS = words(
    "ci cl cri hpd hdi confidence conf credible interval limit limits bound bounds level"
)
_LEVELS = words("95 90 80 99 68 50 10 2 5 97 025 975 05 q")
_LOWER = words("lower low lo lwr lcl lci lb ll")
_UPPER = words("upper high hi up upr ucl uci ub ul")
_ERRORS = (
    words("cv cvs se sd var variance error deviation ci cl min max minimum maximum nmin nmax")
    | words("percentile quantile")
    | _LOWER
    | _UPPER
)
_ABUNDANCE = words("abundance abund estimate estimates est n nhat nbest nest population pop census")
_OF_ABUNDANCE = words("estimated best total size hat point mean corrected of stock survey count")
_ANIMALS = words("animals individuals indivs ind nind")
_NOT_THE_POPULATION = words(
    "group groups school schools pod pods cluster clusters sighting sightings sighted detections "
    "seen observed obs pup pups calves female females male males adult adults mature transects"
)
_DEATHS = words(
    "removals removal removed bycatch bycatches bycaught catch catches take takes kill kills "
    "killed deaths mortality mortalities si msi"
)
_OF_DEATHS = words(
    "total estimated estimate est annual yearly mean average human caused anthropogenic animals "
    "number of no n best and serious injury m by incidental per year all reported recent "
    "avg yr years five combined"
)
FISHING = words("fishery fisheries fish fishing commercial")
_CAUSES = words(
    "gillnet gillnets gill net nets driftnet driftnets setnet setnets trammel fyke trawl trawls "
    "trawlers longline longlines seine seines pot pots trap traps hunt hunting harvest strike "
    "strikes entanglement entanglements subsistence other others handline handlines dredge weir "
    "gns gnd gtr otb otm ptb ptm tbb lls lld fpo"
)
_NOT_DEATHS = words(
    "observed obs rate effort coverage alive live released limit quota pbr threshold abundance "
    "population hauls trips days sets vessels cumulative natural"
)


def _animals(name: str, synonyms: Iterable[str], wording: Wording, **options: object) -> Column:
    column = Column(name, "animals", tuple(synonyms), False, 0, MAX_ANIMALS, True, wording)
    return dataclasses.replace(column, **options)  # type: ignore[arg-type]


def _either_way(first: str, second: str) -> list[str]:
    pairs = itertools.product(first.split(","), second.split(","))
    return [" ".join(each) for pair in pairs for each in (pair, pair[::-1])]


YEAR = Column(
    "year",
    "year",
    ("yr", "years", "survey year", "calendar year", "année", "jahr", "año", "ano", "år", "jaar"),
    wording=Wording(
        core=words("year years yr"),
        filler=words("survey of last latest most recent calendar abundance estimate s"),
        last_resort=(
            *_either_way("season,date,dates,period", "survey,"),
            *("last survey", "latest survey", "fishing season", "fishing year"),
            *_either_way("end", "year,date"),
        ),
    ),
)
AREA = Column(
    "area",
    "text",
    ("stock", "stock name", "management unit", "assessment unit", "management area", "area name",
     "region", "subarea"),
    required=False,
    ranked=True,
)  # fmt: skip
SPECIES = Column(
    "species",
    "text",
    ("common name", "species name", "comm name", "scientific name", "latin name", "taxon", "spp",
     "sp", "species code", "espèce", "especie", "art", "soort"),
    required=False,
    blank=True,
    ranked=True,
)  # fmt: skip

ESTIMATE = _animals(
    "estimate",
    ("abundance", "N", "abundance estimate", "estimated abundance", "estimates", "est", "N hat",
     "N best", "N est", "population", "population size", "population estimate", "stock size"),
    Wording(
        core=_ABUNDANCE,
        filler=_OF_ABUNDANCE,
        unlike=_ERRORS | _NOT_THE_POPULATION | _DEATHS | words("density year yr trend index"),
        rival=_ABUNDANCE - {"n"} | words("corrected revised adjusted ncorr nadj"),
        faint=_ANIMALS | words("n total best number ntot ntotal nanimals nindiv nindivs"),
    ),
    required=True,
)  # fmt: skip
_OF_ESTIMATE = _ABUNDANCE | _OF_ABUNDANCE | _ANIMALS
_NOT_OF_ESTIMATE = (
    _DEATHS | FISHING | _NOT_THE_POPULATION | words("encounter er g esw detection p human")
)
_SPREAD = Wording(filler=_OF_ESTIMATE, unlike=_NOT_OF_ESTIMATE | words("density d log ln"))
CV = Column(
    "cv",
    "cv",
    (
        *("coefficient of variation", "cvs", "CV N", "abundance CV", "estimate CV", "survey CV"),
        *("RSE", "relative standard error"),
    ),
    required=False,
    minimum=0,
    maximum=100,
    blank=True,
    wording=Wording(words("cv cvs"), _OF_ESTIMATE, _NOT_OF_ESTIMATE, rival=words("cv")),
    expected=True,
)
_STAND_IN = {"instead_of": ("cv",), "lenient": True, "spare_beside": "cv", "unit_of": "estimate"}
SE = _animals(
    "se",
    _either_way(
        "standard error,std error,std err,standard deviation,std dev,stdev",
        ",N,estimate,abundance,of N,of estimate,of the estimate,of abundance",
    ),
    dataclasses.replace(_SPREAD, core=words("se sd")),
    **_STAND_IN,
)
VARIANCE = _animals(
    "variance",
    (),
    dataclasses.replace(_SPREAD, core=words("var variance")),
    kind="variance",
    maximum=None,
    **_STAND_IN,
)
LOWER, UPPER = (
    _animals(
        name,
        (*(f"{name[0]}{n}{of}" for n in (95, 90, 80) for of in ("", "CI", "CL")), *points.split()),
        dataclasses.replace(_SPREAD, core=core, filler=_OF_ESTIMATE | _BOUNDS | _LEVELS),
        **_STAND_IN,
    )
    for name, core, points in (
        ("lower", _LOWER, "2.5% q2.5 q025 X2.5 5% q05 q5"),
        ("upper", _UPPER, "97.5% q97.5 q975 X97.5 95% q95"),
    )
)
N_MIN = _animals(
    "n_min",
    (
        *_either_way("min,minimum", "N,abundance,estimate,population,count,population size"),
        *_either_way("min,minimum", "population estimate,abundance estimate"),
        *_either_way("20th percentile", "N,abundance,estimate,"),
        *("direct count", "total count", "minimum number alive", "minimum number known alive"),
    ),
    Wording(core=words("nmin")),
    instead_of=("estimate", "cv"),
    lenient=True,
    at_least=True,
    unit_of="estimate",
)
ABUNDANCE_COLUMNS = (ESTIMATE, CV, SE, VARIANCE, LOWER, UPPER, N_MIN)
MEASURES_OF_ERROR = ("cv", "se", "variance", "lower", "upper")

REMOVALS = _animals(
    "removals",
    ("bycatch", "catch", "removal", "catches", "bycatches", "removed", "take", "takes", "kill",
     "kills", "deaths", "mortality", "total removals", "total bycatch", "total catch",
     "estimated bycatch", "bycatch estimate"),
    Wording(
        core=_DEATHS,
        filler=_OF_DEATHS,
        unlike=_ERRORS | _NOT_DEATHS,
        rival=_DEATHS | words(
            "total sum struck lost landed hunted shot cull culled entangled injury injuries "
            "injured unreported extrapolated raised expanded hcm"
        ),
        faint=words("fleet fleetwide scaled corrected adjusted predicted modelled modeled"),
        parts=_CAUSES,
        last_resort=(
            *_either_way(",".join(sorted(FISHING)), ",".join(sorted(_DEATHS))),
            *_either_way("harvest,hunt", "total,"),
        ),
    ),
    required=True,
)  # fmt: skip
FISHERY_REMOVALS = _animals(
    "fishery_removals",
    (
        f"{prefix} {name}"
        for name in _either_way(",".join(sorted(FISHING)), ",".join(sorted(_DEATHS)))
        for prefix in ("", "annual", "total", "commercial", "estimated", "mean annual")
    ),
    Wording(),
    lenient=True,
    at_least=True,
)
SOURCE = Column(
    "source",
    "text",
    ("gear", "fleet", "fishery", "metier", "gear type", "fishery name", "cause", "cause of death"),
    required=False,
    blank=True,
    ranked=True,
)
_PARAMETER_HEADINGS = {
    "assumed_growth_rate": (*OTHER_NAMES["assumed_growth_rate"], "max_growth_rate"),
    **{name: OTHER_NAMES[name] for name in ("recovery_factor", "slope", "protection_level")},
}
_PARAMETER_WORDS = {
    "recovery_factor": Wording(
        core=words("recovery recov fr rf"),
        filler=words("factor f r value default used"),
        rival=words("recovery recov rec fr rf"),
    ),
    "assumed_growth_rate": Wording(
        core=words("rmax"),
        filler=words("value default used"),
        unlike=words("observed trend"),
        rival=words("r rmax growth productivity lambda"),
    ),
}


@functools.cache
def spread_of_removals(alone: bool) -> tuple[Column, ...]:
    """A bare `cv` is that of the removals only if the table holds no surveys."""
    names = {"cv": "cv", "se": "se,sd,standard error", "variance": "variance,var"}
    subjects = ",".join(
        f"{prefix} {name}"
        for name in sorted(_DEATHS)
        for prefix in ("", "total", "annual", "human", "estimated", *sorted(FISHING))
    )
    return tuple(
        Column(
            f"removals_{name}",
            "cv" if name == "cv" else "animals" if name == "se" else "variance",
            (
                *_either_way(subjects, f"{spellings},{name} of"),
                *(spellings.split(",") if alone else ()),
            ),
            required=False,
            minimum=0,
            blank=True,
            lenient=True,
            spare_beside="removals",
            unit_of="removals",
        )
        for name, spellings in names.items()
    )


def errors_of_deaths(grid: CellGrid) -> dict[int, str]:
    """Give a bare CV, SE or variance that follows the deaths to them, unless abundance needs it.

    Returns those that could be of either, by position.
    """
    headings, doubtful = grid.headings, {}
    kinds = {"cv": "cv", "se": "se", "var": "variance", "variance": "variance"}
    bare = {
        at: kinds[word]
        for at, heading in enumerate(headings[: grid.width])
        if (word := " ".join(w for w in heading.words if not w.isdigit())) in kinds  # R's CV.1
    }
    said = {at for choice in grid.choices for at in grid.find(choice.value)}
    for at, kind in bare.items():
        before = headings[at - 1]
        if not at or at in said or not (before.words & _DEATHS and grid.holds_numbers(at - 1)):
            continue
        others = headings[:at] + headings[at + 1 :]
        own = any(
            column.answers_to(each) for column in (CV, SE, VARIANCE, LOWER) for each in others
        )
        if own or not any(map(ESTIMATE.answers_to, others)):
            subject = " ".join(sorted(before.words & (FISHING | {"observed"}))[:1])
            meaning = f"{subject} removals {kind}" + " %" * headings[at].percent
            headings[at] = Heading.of(headings[at].text, meaning)
        else:
            doubtful[at] = kind
    return doubtful


def parameter_columns(names: Iterable[str]) -> tuple[Column, ...]:
    """A rule's parameters, under their own names or the field's."""
    return tuple(
        Column(
            name,
            "value",
            _PARAMETER_HEADINGS.get(name, ()),
            required=False,
            blank=True,
            wording=_PARAMETER_WORDS.get(name, Wording()),
        )
        for name in names
    )
