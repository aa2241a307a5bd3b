"""Performance metrics (Winship 2009, eqs 4.25-4.33; Hammond, Paradinas and Smout 2018)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sims.arrays import Floats, Ints, Singles

QUANTILES = {"q05": 0.05, "median": 0.5, "q95": 0.95}
RECOVERY_TARGET = 0.8
FINAL_YEARS = 12


class Course(NamedTuple):
    """What happened to a batch of replicates."""

    status: Floats  # (years + 1, subpopulations, replicates)
    limit: Floats  # (years, subpopulations, replicates)
    removals: Floats  # (years, subpopulations, replicates)
    capacity: Floats  # (subpopulations, replicates), in year 0
    abundance: Floats  # (years + 1, subpopulations, replicates)
    drawn: dict[str, Floats]  # by parameter; each broadcasts to (subpopulations, replicates)


class Standard(NamedTuple):
    """What a replicate is judged by."""

    unit: str  # status, abundance or share_of_start; or mnpl, for the status over `mnpl`
    level: float
    year: int
    throughout: bool  # whether the worst year up to `year` counts
    mnpl: Floats | float = 1.0  # by replicate


def _ratio(top: Floats, bottom: Floats, where_undefined: float = np.nan) -> Floats:
    return np.divide(top, bottom, out=np.full(top.shape, where_undefined), where=bottom > 0)


def _total(by_year: Floats) -> Floats:
    """Add the years in order: NumPy's own sum would round differently for a batch of one."""
    if by_year[:1].size > 1:
        return by_year.sum(axis=0)
    return np.cumsum(np.concatenate([np.zeros((1, *by_year.shape[1:])), by_year]), axis=0)[-1]


def final_status(course: Course, untouched: Floats) -> Floats:
    return course.status[-1]


def lowest_status(course: Course, untouched: Floats) -> Floats:
    return course.status.min(axis=0)


def total_limit(course: Course, untouched: Floats) -> Floats:
    return _total(course.limit) / course.capacity


def realized_protection(course: Course, untouched: Floats) -> Floats:
    """The lowest status in a year with removals; NaN if there was no such year."""
    lowest = np.where(course.removals > 0, course.status[:-1], np.inf).min(axis=0)
    return np.where(np.isfinite(lowest), lowest, np.nan)


def limit_variability(course: Course, untouched: Floats) -> Floats:
    changes = np.abs(np.diff(course.limit, axis=0))
    return _ratio(_total(changes), _total(course.limit[:-1]))


def final_removals(course: Course, untouched: Floats) -> Floats:
    return course.removals[-FINAL_YEARS:].mean(axis=0)


def status_vs_no_removals(course: Course, untouched: Floats) -> Floats:
    return _ratio(course.status[-1], untouched[-1])


def first_limit(course: Course, untouched: Floats) -> Floats:
    return course.limit[0]


def mean_removals(course: Course, untouched: Floats) -> Floats:
    return _total(course.removals) / len(course.removals)


def final_abundance(course: Course, untouched: Floats) -> Floats:
    return course.abundance[-1]


def lowest_abundance(course: Course, untouched: Floats) -> Floats:
    return course.abundance.min(axis=0)


# From a batch's course and its status without removals, to (subpopulations, replicates). A value
# that is undefined is NaN.
Metric = Callable[[Course, Floats], Floats]
REPLICATE_METRICS: tuple[Metric, ...] = (
    final_status,
    lowest_status,
    total_limit,
    realized_protection,
    limit_variability,
    final_removals,
    status_vs_no_removals,
    first_limit,
    mean_removals,
    final_abundance,
    lowest_abundance,
)
_NAMES = tuple(metric.__name__ for metric in REPLICATE_METRICS)
_SERIES = ("status", "limit", "removals", "abundance")


def _ranged(*names: str) -> tuple[str, ...]:
    return tuple(f"{name}_{at}" for name in names for at in QUANTILES)


CELL_COLUMNS = (
    *_ranged(*_NAMES, "recovery_delay", "relative_recovery_delay"),
    "extinction_probability",
)
YEAR_COLUMNS = (*_ranged(*_SERIES), "objective_share")


class Extras(NamedTuple):
    """The columns that only some trials have."""

    metrics: tuple[str, ...] = ()  # the user's own
    drawn: tuple[str, ...] = ()  # parameters that are drawn for each replicate

    @property
    def cell_columns(self) -> tuple[str, ...]:
        return *CELL_COLUMNS, *_ranged(*self.metrics), *(f"{name}_mean" for name in self.metrics)

    @property
    def replicate_columns(self) -> tuple[str, ...]:
        return *_NAMES, *self.metrics, *self.kept, "judged_status", "judged_value"

    @property
    def kept(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(("initial_abundance", *self.drawn)))


class Measurements(NamedTuple):
    """Some replicates of a cell. Each array joins along its last axis."""

    metrics: Floats  # (metrics, subpopulations, replicates)
    others: Floats  # the rest of `replicate_columns`
    series: Singles  # the status without removals, then `_SERIES`: (series, years + 1, ..., ...)
    meeting: Ints  # replicates at or above the objective's level: (years + 1, subpopulations, 1)


class Performance(NamedTuple):
    """A whole cell."""

    overall: Floats  # (cell_columns, subpopulations)
    by_replicate: Floats  # (replicate_columns, subpopulations, replicates)
    by_year: Singles  # (YEAR_COLUMNS, subpopulations, years + 1); NaN for the last year's removals


def measure(
    course: Course,
    untouched: Floats,
    standard: Standard,
    traced: int,
    trajectories: bool = True,
    own: Sequence[Metric] = (),
    kept: Sequence[str] = Extras().kept,
) -> Measurements:
    """Every replicate's metrics, and the yearly series of the first `traced` replicates.

    Without `trajectories`, only the two series that give the delays are kept.
    """
    metrics = np.array([metric(course, untouched) for metric in (*REPLICATE_METRICS, *own)])
    judged = _judged(course, standard)
    drawn = {"initial_abundance": course.abundance[0]} | course.drawn
    others = np.empty((len(kept) + 2, *metrics.shape[1:]))
    for row, name in zip(others, kept, strict=False):
        row[:] = drawn.get(name, np.nan)
    others[-2:] = course.status[standard.year], judged[standard.year]
    sources = [
        untouched,
        *(getattr(course, name) for name in _SERIES[: None if trajectories else 1]),
    ]
    series = np.empty((len(sources), *untouched[..., :traced].shape), np.float32)
    series[:, -1] = np.nan
    for row, source in zip(series, sources, strict=True):
        row[: len(source)] = source[..., :traced]
    meeting = (judged[: None if trajectories else 0] >= standard.level).sum(axis=-1, keepdims=True)
    return Measurements(metrics, others, series, meeting)


def _judged(course: Course, standard: Standard) -> Floats:
    """What is compared with the objective's level, in each year."""
    values = course.status if standard.unit in ("status", "mnpl") else course.abundance
    if standard.unit == "mnpl":
        values = values / standard.mnpl
    elif standard.unit == "share_of_start":
        values = _ratio(values, values[0], 0.0)
    return np.minimum.accumulate(values) if standard.throughout else values


def join(parts: list[Measurements]) -> Measurements:
    if len(parts) == 1:
        return parts[0]
    return Measurements._make(np.concatenate(each, axis=-1) for each in zip(*parts, strict=True))


def summarise(measurements: Measurements) -> Performance:
    """Sorts `measurements.series` in place."""
    metrics, others, series, meeting = measurements
    _, groups, replicates = metrics.shape
    series.sort(axis=-1)
    bands = _quantiles(series)  # (quantiles, series, years, subpopulations)
    ordered, ours = np.sort(metrics, axis=-1), len(REPLICATE_METRICS)
    ranges = _quantiles_of_defined(ordered).swapaxes(0, 1)
    overall = (
        ranges[:ours],
        *_recovery_delays(bands[:, 1], bands[1, 0]),
        (metrics[0] == 0).mean(axis=-1),
        ranges[ours:],
        _ratio(np.nansum(ordered[ours:], axis=-1), np.isfinite(ordered[ours:]).sum(axis=-1)),
    )
    by_year = np.empty((len(YEAR_COLUMNS), groups, len(meeting)), np.float32)
    if len(meeting):
        by_year[:-1] = bands[:, 1:].transpose(1, 0, 3, 2).reshape(-1, *by_year.shape[1:])
        by_year[-1] = meeting.sum(axis=-1).T / replicates
    return Performance(
        np.concatenate([each.reshape(-1, groups) for each in overall]),
        np.concatenate([metrics, others]),
        by_year,
    )


def _recovery_delays(status: Singles, untouched_median: Singles) -> tuple[Floats, Floats]:
    """Years late, and that over the years needed without removals.

    Both are NaN if it never recovers, or dies out, or would have died out without removals.
    """
    target = np.minimum(np.float32(RECOVERY_TARGET), untouched_median[-1])
    unhindered = (untouched_median >= target).argmax(axis=0)
    recovered = status[::-1] >= target  # the highest status gives the shortest delay
    is_defined = recovered.any(axis=1) & (status[::-1, -1] > 0) & (target > 0)
    delay = np.where(is_defined, recovered.argmax(axis=1) - unhindered, np.nan)
    return delay, delay / np.maximum(unhindered, 1)


def _quantiles(ordered: Singles) -> Singles:
    """Linear quantiles of the sorted last axis, on a new first axis."""
    last = ordered.shape[-1] - 1
    bands = []
    for quantile in QUANTILES.values():
        index, fraction = divmod(quantile * last, 1)
        below, above = ordered[..., int(index)], ordered[..., min(int(index) + 1, last)]
        bands.append(below + (above - below) * np.float32(fraction))
    return np.array(bands)


def _quantiles_of_defined(ordered: Floats) -> Floats:
    """The same for rows that end in NaNs, which are left out."""
    last = np.maximum((ordered == ordered).sum(axis=-1, keepdims=True) - 1, 0)
    position = last * np.array(list(QUANTILES.values()))
    index = position.astype(int)
    below = np.take_along_axis(ordered, index, axis=-1)
    above = np.take_along_axis(ordered, np.minimum(index + 1, last), axis=-1)
    return np.moveaxis(below + (above - below) * (position - index), -1, 0)
