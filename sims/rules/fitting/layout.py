"""What the kernels pass to each other. The package's docstring defines the terms."""

from typing import NamedTuple

import numpy as np

from sims.arrays import Floats, Ints, Singles
from sims.vectors import WIDTH, Vectors, formula, vectors


class Beliefs(NamedTuple):
    """A rule's priors and likelihood."""

    max_growth_rate: float
    likelihood_weight: float
    biased_surveys: bool
    modelled_depletion: bool  # D is the model's N/K, and not the latest estimate over K
    least_abundance: float = 0.0  # if positive, the model's N is held there
    estimate_shift: float = 0.0  # each estimate is multiplied by exp(this × its variance)


class Control(NamedTuple):
    """How a limit is read from the posterior."""

    protection_level: float
    quantile: float
    plug_in: bool = False


class Evidence(NamedTuple):
    """What is known of one replicate."""

    removals: Floats  # (years,)
    survey_times: Ints  # (surveys,), years of removals before each survey
    estimates: Floats  # (surveys,)
    variances: Floats  # (surveys,)


class Seen(NamedTuple):
    """How much of the evidence some nodes have been through."""

    years: int
    surveys: int
    zeros: int  # the surveys that saw no animal
    precision: float  # A
    log_estimate: float  # the mean of ln estimateᵢ
    unit: float  # the number of animals that counts as 1 in all the kernels


class Nodes(NamedTuple):
    """A block of model populations. The fields lie end to end, with a vector for each column."""

    inverse_capacity: Vectors  # 1/K, which is 0 in the first column
    doubt: Vectors
    shortfall: Vectors
    deficit: Vectors
    scatter: Vectors
    unseen: Vectors  # Z, which is left alone until there is an estimate of zero


class FitPrior(NamedTuple):
    """The prior is uniform on `position` up to `end`, and D = `start` + `slope` × position."""

    position: Vectors  # one of the fields of Nodes
    end: float
    start: float
    slope: float


class Segments(NamedTuple):
    """A block's posterior. Each segment is taken as uniform, with its true mean and variance."""

    mass: Vectors  # to be multiplied by its row's SCALE
    inverse_capacity: Vectors
    inverse_capacity_range: Vectors  # how much that changes across the segment
    depletion: Vectors
    depletion_range: Vectors
    spare: Vectors


class Workings(NamedTuple):
    """What one step leaves for the next, for each column of the block in hand."""

    likelihood: Vectors  # its logarithm
    mean_error: Vectors  # m, or a floor where the likelihood no longer depends on it
    need: Vectors  # how much the segment needs nodes
    first: Vectors  # the last three are for any step's own use
    second: Vectors
    third: Vectors  # this one has three vectors for each field of each node


class Grid(NamedTuple):
    """The size of an integration, and room to work on one replicate at a time."""

    columns: int
    roughness: float  # nodes are spread anew when they are rougher than this
    tolerance: float  # the relative error that is allowed in a limit
    is_stern: bool  # whether it is so fine that a surprise only restarts it
    rows: Singles  # (fields, rows), with the fields that are numbered below
    segments: Singles  # Segments for each block
    spare: Singles  # two sets of Nodes, then the Workings
    terms: Singles  # as many vectors as `segments`, for the search for a quantile


# The fields of `Grid.rows`. As Python's integers, each would have the kernels compiled anew.
ROW_FIELDS = np.arange(12)
POINT, WEIGHT = ROW_FIELDS[:2]  # Gauss-Legendre, on (0, 1)
ROOT = ROW_FIELDS[2]  # √(R / greatest R)
PEAK = ROW_FIELDS[3]  # the logarithm of what the segments' masses have been divided by
SCALE, MASS = ROW_FIELDS[4:6]  # the row's factor to a posterior that sums to 1, and its share
DEPLETION, CAPACITY, MISFIT, ERROR = ROW_FIELDS[6:10]  # its three means, and its relative error
DEPLETION_SLIDE, CAPACITY_SLIDE = ROW_FIELDS[10:]  # how D and 1/K change across half of it

SOUND, NEEDS_ROWS, NEEDS_COLUMNS, NEEDS_WINDOW, SURPRISED = range(5)
PROGRESS = np.dtype(
    [
        *Seen.__annotations__.items(),
        ("placed", bool),  # whether the nodes can be carried forward
        ("least_capacity", float),  # K at the end of each row, when they were laid out
        ("low", float),  # the window, in √(R / greatest R)
        ("high", float),
        ("next_low", float),  # the one that it needs
        ("next_high", float),
        ("misfit", float),  # at the latest limit
        ("surprise", float),  # the sum of its recent changes
        ("restarts", int),  # times that carried nodes have been given up
        ("verdict", int),  # on the latest limit
    ],
    align=True,
)


@formula
def six_fields(store: Singles, at: int, columns: int) -> tuple[Vectors, ...]:
    """The fields of Nodes, Segments or Workings that start at the vector numbered `at`."""
    a, b, c = vectors(store, at), vectors(store, at + columns), vectors(store, at + 2 * columns)
    at += 3 * columns
    d, e, f = vectors(store, at), vectors(store, at + columns), vectors(store, at + 2 * columns)
    return a, b, c, d, e, f


@formula
def by_block(rows: Singles, field: int) -> Vectors:
    """One field of `Grid.rows`, as a vector for each block."""
    return vectors(rows, field * rows.shape[1] // WIDTH)
