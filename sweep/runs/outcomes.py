"""What is sent to a worker, and what comes back."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from sims.arrays import Floats, Ints, Singles
from sims.metrics import Measurements, Performance
from sweep.store.parts import Drafts


class Item(NamedTuple):
    """Replicates `first` up to `stop` of a cell that has `replicates` in all."""

    cell: int  # its number in the study
    first: int
    stop: int
    replicates: int
    settings: dict[str, Any] | None  # in place of the rule's own
    identity: str = ""


@dataclass(frozen=True, eq=False)
class Items(Sequence[Item]):
    """A batch, held as arrays so that the driver never handles its items one by one."""

    spans: Ints  # a row for each of `cell`, `first`, `stop` and `replicates`
    settings: dict[str, Any] | None
    identities: pa.Array

    def __len__(self) -> int:
        return len(self.identities)

    def __getitem__(self, at: Any) -> Any:
        return Item._make((*self.spans[:, at].tolist(), self.settings, self.identities[at].as_py()))

    def __iter__(self) -> Iterator[Item]:
        return map(self.__getitem__, range(len(self)))


class Piece(NamedTuple):
    """Some replicates of a cell that is spread over several items."""

    item: Item
    measurements: Measurements
    draws: int


class Failed(NamedTuple):
    cell: int
    cause: str  # one line, and then any traceback


class Finished(NamedTuple):
    """Whole cells, end to end: by cell, then subpopulation, then replicate or year."""

    cells: Ints
    subpopulations: Ints  # of each cell
    replicates: Ints
    years: Ints  # entries in each trajectory; 0 when they are not kept
    draws: Ints  # in the posterior that a cell is conditioned on; 0 for none
    overall: Floats  # (cell_columns, rows)
    by_replicate: Floats  # (replicate_columns, rows)
    by_year: Singles  # (YEAR_COLUMNS, rows)

    @classmethod
    def of(cls, cell: int, performance: Performance, draws: int) -> "Finished":
        overall, by_replicate, by_year = performance
        sizes = np.array([[cell], *np.c_[[*by_replicate.shape[1:], by_year.shape[2], draws]]])
        rows = (array.reshape(len(array), -1) for array in (by_replicate, by_year))
        return cls._make((*sizes, overall, *rows))

    @classmethod
    def joined(cls, blocks: Sequence["Finished"]) -> "Finished":
        return cls(*(np.concatenate(arrays, axis=-1) for arrays in zip(*blocks, strict=True)))

    @property
    def size(self) -> int:
        return sum(array.nbytes for array in self)


class Delivery(NamedTuple):
    """A batch's outcomes, and the time that each of its items took."""

    outcomes: list[Finished | Piece | Failed]
    seconds: list[float]
    drafts: Drafts | None = None  # its finished cells, if the worker has encoded them itself
    drafted_size: int = 0  # their bytes in memory
