"""Runs that a cluster's head carries out by itself, as Ray jobs."""

import json
import os
import signal
import sys
import time
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any

from cluster.errors import ClusterError
from cluster.jobs import server as jobs
from sweep.engine import PACKAGES, REQUIREMENTS, check_engine_options
from sweep.folders import rerun
from sweep.runs.run import run_study
from sweep.store.folder import Folder, Location
from sweep.views.text.terminal import as_read
from trials.errors import InputError, StorageError
from trials.study.bundle import pack_study, unpack_study, with_stored_rules
from trials.study.load import TrialsSource, load_study

_POLL_SECONDS = 1
_NOTE = "bycatch-sweep"


class Job:
    """A submitted run. `Job(id, address)` finds one again, from any machine.

    Parameters
    ----------
    id : str
        The job's identifier, as `submit` gave it.
    address : str
        The address of the Ray Jobs server, such as ``http://head-node:8265``.

    Examples
    --------
    >>> job = sweep.Job("sweep-1a2b3c4d", "http://head-node:8265")
    >>> job.status()  # doctest: +SKIP
    'running'
    """

    def __init__(self, id: str, address: str) -> None:
        self.id = id
        self.address = address

    def status(self) -> str:
        """Ask the server how the job stands.

        Returns
        -------
        str
            ``pending``, ``running``, ``succeeded``, ``stopped`` or ``failed``. A job has failed
            if any of its cells has.

        Examples
        --------
        >>> job.status()  # doctest: +SKIP
        'succeeded'
        """
        with jobs.connect(self.address) as server:
            return server.call("describe", self.id)["state"]

    def log(self) -> str:
        """Fetch the job's log.

        Returns
        -------
        str
            All that the job has printed so far.

        Examples
        --------
        >>> print(job.log())  # doctest: +SKIP
        """
        with jobs.connect(self.address) as server:
            return server.call("log", self.id)

    def follow(self) -> str:
        """Print the job's log to standard error until the job ends. Ctrl-C leaves it running.

        Returns
        -------
        str
            The job's last status: ``succeeded``, ``failed`` or ``stopped``.

        Examples
        --------
        >>> job.follow()  # doctest: +SKIP
        'succeeded'
        """
        shown = 0
        with jobs.connect(self.address) as server:
            while True:
                found, log = server.call("describe", self.id), server.call("log", self.id)
                print(log[shown:], end="", file=sys.stderr, flush=True)
                shown = max(shown, len(log))
                if found["ended"]:
                    break
                time.sleep(_POLL_SECONDS)
        if found["state"] == "failed" and found["exit_status"] is None:
            print(found["message"], file=sys.stderr)  # Ray's own reason: the run never began
        return found["state"]

    def stop(self) -> None:
        """Stop the job. Its finished cells are kept.

        Returns
        -------
        None
            The call returns once the job has ended.

        Examples
        --------
        >>> job.stop()  # doctest: +SKIP
        """
        with jobs.connect(self.address) as server:
            server.call("stop", self.id)
            while not server.call("describe", self.id)["ended"]:
                time.sleep(_POLL_SECONDS / 4)

    def rerun(self) -> "Job":
        """Submit a new job for the failed and pending cells of this one, which must have ended.

        Returns
        -------
        Job
            The new job. It writes to the same folder, with the same options.

        Examples
        --------
        >>> job.rerun().follow()  # doctest: +SKIP
        'succeeded'
        """
        with jobs.connect(self.address) as server:
            found = server.call("describe", self.id)
        if _NOTE not in found["notes"]:
            raise InputError(f"Job {self.id} was not submitted by sweep.")
        if not found["ended"]:
            raise InputError(f"Job {self.id} is still {found['state']}. Wait for it, or stop it.")
        return _submit(self.address, json.loads(found["notes"][_NOTE]), None)

    def __repr__(self) -> str:
        return f"Job({self.id!r}, {self.address!r})"


def submit(
    trials: TrialsSource,
    out: Location,
    *,
    address: str,
    workers: int | None = None,
    timeout: float | None = None,
    columns: Mapping[str, Any] | None = None,
    **changes: Any,
) -> Job:
    """Validate trials here, and have a cluster's head run them while this machine leaves.

    This package's code, your rules and your data travel with the job. It needs the cluster extra.

    Parameters
    ----------
    trials : str, path, Trials or dict
        A trial file, the name of a shipped one, or the trials themselves.
    out : str or path
        The result folder, which the head writes: a URI, or an absolute path on the head.
    address : str
        The address of the Ray Jobs server, such as ``http://head-node:8265``.
    workers : int, optional
        The most cores to use at once. By default, the job uses all of the cluster's.
    timeout : float, optional
        The seconds after which a cell that is still running is recorded as failed.
    columns : dict, optional
        Which heading of the tables is which column, as in `{"estimate": "N_hat"}`.
    **changes
        ``replicates``, ``precision``, ``trajectories``, ``seed`` or any parameter, as for `run`.

    Returns
    -------
    Job
        The job, which carries on after this program has ended.

    Examples
    --------
    >>> server = "http://head-node:8265"
    >>> job = sweep.submit("porpoise-tunings", "s3://bucket/a", address=server)  # doctest: +SKIP
    >>> job.follow()  # doctest: +SKIP
    'succeeded'
    """
    check_engine_options(workers, address, False, timeout)
    out = os.fspath(out)
    if "://" not in out and jobs.is_local(address):
        out = os.path.abspath(os.path.expanduser(out))
    elif "://" not in out and not PurePosixPath(out).is_absolute():
        raise InputError(
            f"{out} would be lost with the job's temporary folder. Give a URI such as "
            "s3://bucket/runs/a, or an absolute path on the cluster's head."
        )
    study = load_study(trials, changes | {"columns": columns})
    for line in as_read(study.inputs.read):
        print(line, file=sys.stderr)
    bundle = tuple(pack_study(study))
    return _submit(address, {"out": out, "workers": workers, "timeout": timeout}, bundle)


def _submit(address: str, options: dict[str, Any], bundle: tuple[Any, ...] | None) -> Job:
    files = jobs.job_files("sweep.jobs:main", (options, bundle), PACKAGES, REQUIREMENTS)
    with jobs.connect(address) as server:
        return Job(server.call("submit", files, {_NOTE: json.dumps(options)}), address)


def main(orders: tuple[dict[str, Any], Any]) -> int:
    """On the head, run the bundled trials or else the folder's own. Exits as `sweep run` does."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    options, bundle = orders
    out = options.pop("out")
    try:
        if bundle is None:
            results = rerun(out, address="auto", **options)
        else:
            trials, files = bundle
            study = with_stored_rules(unpack_study(trials, files.__getitem__))
            results = run_study(study, Folder(out), address="auto", **options)
    except (InputError, ClusterError, StorageError) as error:
        print(error)
        return 1 if isinstance(error, StorageError) else 2
    except KeyboardInterrupt:
        print("Stopped. Finished work is saved.")
        return 130
    print(repr(results)[1:-1])
    return 1 if results.status["failed"] else 0
