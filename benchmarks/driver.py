"""How many cores one driver could keep busy, projected from its measured costs.

python benchmarks/driver.py

The driver, Ray and the folder are real, and batches have the size that they would on a large
cluster. Only the simulations are left out: each task returns a real batch that was made beforehand.
"""

import contextlib
import functools
import itertools
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np
import psutil
import pyarrow as pa
from commands import table

from cluster.engine import Bulky, Engine, Work
from sweep.engine import engine_for
from sweep.runs import batches, encoding
from sweep.runs.cost import replicate_seconds
from sweep.runs.outcomes import Delivery, Finished, Item
from sweep.runs.recorder import MOST_BYTES, Recorder
from sweep.runs.worker import work_on
from sweep.store import parts, trial_folder
from sweep.store.folder import Folder
from sweep.store.ledger import Wanted
from sweep.store.lock import exclusive
from trials.study.load import load_study

SLOTS = 2000
WARM_UP, TASKS = 20, 40
QUICK_CELL = 0.01  # seconds, for faster processors or cheaper rules
WRITING_CORES = 4  # of the driver's machine, where workers cannot reach the folder
NETWORK_BYTES_A_SECOND = 25e9 / 8


class Sample(NamedTuple):
    """A real batch of `porpoise-robustness` that fills a part. The seconds are for each cell."""

    folder: Path  # which holds its encoded files
    cells: int
    size: int
    encoded: int
    listing: float
    working: float  # to simulate and encode
    wanted: Wanted


def sample(folder: Path) -> Sample:
    study, out = load_study("porpoise-robustness", {}), Folder(folder)
    started = time.process_time()
    table, wanted = trial_folder.save_study(
        out, study, {}, replicate_seconds, lambda _: None, False
    )
    listed, work = table.ids, work_on(study)
    listing = (time.process_time() - started) / len(listed)
    for step in work.prepare:
        step(work.shared)
    # Each world's cells stay together, since they share its run without removals.
    chosen = [cell for cell in range(len(listed)) if cell // len(study.methods) % 13 == 0]
    whole = (Item(cell, 0, study.replicates, study.replicates, None) for cell in chosen)
    blocks, seconds = zip(*(work.each(item, work.shared) for item in whole), strict=True)
    count = MOST_BYTES // blocks[0].size
    finished = Finished.joined([blocks[at % len(blocks)] for at in range(count)])
    started = time.process_time()
    tables = encoding.tables_of(finished, listed.take(np.arange(count) % len(listed)), wanted)
    files = parts.encode(tables, wanted.marks, encoding.COMPRESSION)
    working = np.mean(seconds) + (time.process_time() - started) / count
    for name, content in files.items():
        content.tofile(folder / name)
    encoded = sum(map(len, files.values()))
    return Sample(folder, count, finished.size, encoded, listing, working, wanted)


def replay(real: Sample, location: str, is_shared: bool, items: list[Any]) -> Delivery | Bulky:
    """In a worker, in place of simulating and encoding."""
    # So that memory is used again, as in a long run. A virtual machine's first use is far slower.
    for published in Path(location).glob("*/part-*"):
        published.unlink(missing_ok=True)
    files = {name: np.asarray(np.memmap(real.folder / name, mode="r")) for name in parts.TABLES}
    rest = Delivery([], [real.working] * len(items), None, real.size * len(items) // real.cells)

    def draft() -> Delivery:
        started = time.thread_time()
        delivery = encoding._draft(location, "", files, rest)
        with open(f"{location}.writing", "a") as log:
            print((time.thread_time() - started) * len(items) / real.cells, file=log)
        return delivery

    return encoding._draft(location, "", files, rest) if is_shared else Bulky(draft)


def driver_seconds() -> float:
    """The processor time of this process and of its Ray driver, with all their threads."""
    ours = psutil.Process(), *psutil.Process().children()
    return sum(sum(each.cpu_times()[:2]) for each in ours)


def costs(engine: Engine, real: Sample, path: Path, is_shared: bool) -> tuple[float, float]:
    """Seconds a cell: of the threads that write parts, and of all the rest of the driver."""
    cells = np.arange(2 * (WARM_UP + TASKS) * real.cells)
    each = np.full(len(cells), real.working / 100)
    names = pa.array(cells.astype(np.uint64) + 10**19).cast(pa.string())  # as long as identities
    workload = batches.Workload(cells, np.full_like(cells, 100), each, cells % 6, names)
    work = Work(lambda item, shared: 0, functools.partial(replay, real, str(path), is_shared))
    large: Any = SimpleNamespace(slots=SLOTS, run=engine.run)
    (log := Path(f"{path}.writing")).touch()
    done: list[float] = []

    def clock() -> np.ndarray:
        recorder.save()
        writing = sum(map(float, log.read_text().split()))
        return np.array([writing, driver_seconds() - writing])

    with exclusive(folder := Folder(path), trial_folder.KIND):
        recorder = Recorder(folder, None, real.wanted, {})
        recorder.summarise = lambda: None  # it is held to 1% of a run
        outcomes = batches.execute(large, work, workload, advance=done.append, keep=recorder.add)
        with contextlib.closing(outcomes):
            while len(done) < WARM_UP:
                recorder.add(next(outcomes))
            started = clock()
            while len(done) < WARM_UP + TASKS:
                recorder.add(next(outcomes))
            writing, rest = (clock() - started) / sum(done[WARM_UP:])
    return writing, rest


def main(folder: Path) -> None:
    batches.SHARES_OF_THE_REST = 1e-6  # the middle of a long run, before batches shrink
    measured = sample(folder / "sample")
    print(f"A cell is {measured.encoded / measured.cells / 1e3:.1f} kB once encoded.")
    print(f"Listing it before the run takes {1e6 * measured.listing:.0f} µs.\n")
    rows = [("A worker", "The folder", "The driver", "Writing", "Cores", "… at 25 Gbit/s")]
    with engine_for(2, None, False) as engine:
        for working, is_shared in itertools.product((measured.working, QUICK_CELL), (True, False)):
            real = measured._replace(working=working)
            writing, rest = costs(engine, real, folder / str(len(rows)), is_shared)
            cores = working / max(rest, writing / WRITING_CORES)
            fed = NETWORK_BYTES_A_SECOND * working * real.cells / real.encoded
            rows.append(
                (
                    f"{1e3 * working:.0f} ms",
                    "shared" if is_shared else "the driver's own",
                    f"{1e6 * rest:.1f} µs",
                    "" if is_shared else f"{1e6 * writing:.1f} µs",
                    f"{round(cores, -2):,.0f}",
                    "" if is_shared else f"{round(min(cores, fed), -2):,.0f}",
                )
            )
    table(*rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        main(Path(temporary))
