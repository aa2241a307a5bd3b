"""Hand a call to a Ray Jobs server, which carries on after this process has gone."""

import contextlib
import importlib.util
import pickle
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from cluster.client.connections import JOIN_SECONDS, LOOPBACK, client_environment
from cluster.client.driver import Driver, private_folder
from cluster.errors import ClusterError
from cluster.node import shipment

_OVERRIDES = ("RAY_ADDRESS", "RAY_API_SERVER_ADDRESS")  # Ray would prefer these to our address


@contextlib.contextmanager
def connect(address: str) -> Iterator[Driver]:
    """Its `call` reaches a `cluster.jobs.api.JobsApi`."""
    is_local(address)  # refuses a malformed one
    if not all(map(importlib.util.find_spec, ("aiohttp", "ray"))):
        raise ClusterError(
            'Jobs need the cluster extra. In the project\'s folder, run: pip install ".[cluster]"\n'
            "If you installed a wheel, put the wheel's file name in place of the dot."
        )
    environment = {
        name: value for name, value in client_environment().items() if name not in _OVERRIDES
    }
    silent = (
        f"Cannot reach a Ray Jobs server at {address}. Check the address, and that the head "
        "was started with its dashboard."
    )
    with contextlib.closing(Driver(private_folder(), environment, lost=silent)) as driver:
        driver.start("cluster.jobs.api:JobsApi", (address, silent), JOIN_SECONDS, failure=silent)
        yield driver


def is_local(address: str) -> bool:
    """Whether the Jobs server at this address is on this machine."""
    with contextlib.suppress(ValueError):
        parts = urlsplit(address)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return parts.hostname in LOOPBACK
    raise ClusterError(
        f"{address!r} is not the address of a Ray Jobs server. Write it as http://head-node:8265."
    )


def job_files(
    function: str, argument: Any, packages: Sequence[str], requirements: Sequence[str]
) -> dict[str, bytes]:
    """The working folder of a job that calls `function`, a "module:name" within `packages`.

    Its result is the job's exit status. `argument` must be made of built-in types.
    """
    scripts = Path(__file__).with_name("job_start.py"), Path(shipment.__file__)
    orders = pickle.dumps((shipment.pack(packages, requirements), function, argument))
    return {"orders.pickle": orders} | {script.name: script.read_bytes() for script in scripts}
