"""A real Ray cluster: a head and worker nodes, as separate processes on loopback."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import sysconfig
import time
import uuid
import venv
from pathlib import Path

import platformdirs
import psutil

from cluster.client.connections import private_environment
from cluster.client.driver import end_processes, private_folder

# `ray start --address` refuses to run where Ray is kept to loopback, so a node starts as it does
# in Ray's own test clusters.
NODE = """
import signal, sys
from ray._private.node import Node
from ray._private.parameter import RayParams
ports = dict(min_worker_port=0, max_worker_port=0, dashboard_agent_listen_port=0)
options = RayParams(gcs_address=sys.argv[1], num_cpus=1, object_store_memory=200_000_000, **ports)
node = Node(options, head=False, shutdown_at_exit=False, spawn_reaper=False)
print("runtime started")
signal.pause()
"""
KERNELS = os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("bycatch-sweep")
OURS = ("bycatch", "cluster", "sims", "sweep", "trials")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=300):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s in vain"
        time.sleep(0.05)
    return result


def bare_python(folder, without=()):
    """An interpreter with our libraries, less those named, and with no trace of this project."""
    venv.create(folder, symlinks=True)
    libraries = Path(sysconfig.get_path("purelib", "venv", {"base": str(folder)}))
    for entry in Path(platformdirs.__file__).parents[1].iterdir():
        if entry.suffix != ".pth" and not entry.name.startswith((*OURS, *without)):
            (libraries / entry.name).symlink_to(entry)
    return folder / "bin" / "python"


class Cluster:
    """The head has no CPUs, so all work goes to nodes that cannot import this project.

    `cache` is where the nodes unpack our code. They use the kernels that we have compiled.
    """

    def __init__(self, cache, jobs=False):
        self.folder = private_folder()
        self.address = f"127.0.0.1:{free_port()}"
        self.jobs_address = f"http://127.0.0.1:{free_port()}"
        self.python = bare_python(self.folder / "python")
        self.nodes = []
        self._environment = private_environment(self.folder) | {
            "AWS_EC2_METADATA_DISABLED": "true",
            "RAY_TMPDIR": str(self.folder),
            "RAY_USAGE_STATS_REPORT_URL": f"http://127.0.0.1:{free_port()}",
            "RAY_health_check_period_ms": "1000",
            "NUMBA_CACHE_DIR": KERNELS,
            "XDG_CACHE_HOME": str(cache),
        }
        self._environment.pop("PYTHONPATH", None)
        self.credentials = {
            name: self._environment[name] for name in ("RAY_AUTH_MODE", "RAY_AUTH_TOKEN")
        }
        self.head = self._start(
            self.python,
            *("-m", "ray.scripts.scripts", "start", "--block", "--head", "--disable-usage-stats"),
            *("--min-worker-port=0", "--max-worker-port=0"),
            f"--dashboard-agent-listen-port={free_port()}",  # given 0, Ray 2.52 loses track of it
            "--object-store-memory=200000000",
            "--num-cpus=0",
            f"--port={self.address.rpartition(':')[2]}",
            f"--temp-dir={self.folder}",
            f"--include-dashboard={jobs}",
            "--dashboard-host=127.0.0.1",
            f"--dashboard-port={self.jobs_address.rpartition(':')[2]}",
            f"--ray-client-server-port={free_port()}",
        )

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for node in list(self.nodes):
            self.kill(node)
        shutil.rmtree(self.folder, ignore_errors=True)

    def add_node(self, without=()):
        """Start a node with one CPU, lacking these libraries, and wait until it has joined."""
        python = bare_python(self.folder / uuid.uuid4().hex, without) if without else self.python
        return self._start(python, "-c", NODE, self.address)

    def kill(self, node):
        """End a node and all its processes without warning, as a power cut would."""
        end_processes(node.pid)
        node.wait()
        self.nodes.remove(node)

    def busy_workers(self, node):
        found = []
        for process in psutil.Process(node.pid).children(recursive=True):
            with contextlib.suppress(psutil.Error):
                if "".join(process.cmdline()).startswith("ray::batch"):
                    found.append(process)
        return found

    def _start(self, python, *options):
        log = self.folder / f"{uuid.uuid4().hex}.log"
        with log.open("w") as output:
            node = subprocess.Popen(
                [python, "-u", *options],
                cwd=self.folder,
                env=self._environment,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        self.nodes.append(node)
        try:
            wait_until(lambda: "runtime started" in log.read_text() or node.poll() is not None)
            assert node.poll() is None, log.read_text()
        except BaseException:
            self.kill(node)
            raise
        return node


class Program:
    """A command run as from a terminal, whose every descendant can be found by a mark."""

    def __init__(self, *command, cwd=None, env=None):
        self._mark = uuid.uuid4().hex
        search_path = str(Path(__file__).parent)
        self.process = subprocess.Popen(
            [sys.executable, *map(str, command)],
            cwd=cwd,
            env=os.environ | {"PYTHONPATH": search_path, "TEST_MARK": self._mark} | (env or {}),
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            start_new_session=True,
        )
        self._seen = set()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        for process in self.survivors():
            with contextlib.suppress(psutil.Error):
                process.kill()
        self.process.__exit__(*error)

    def finish(self, seconds=240):
        self.out, self.err = self.process.communicate(timeout=seconds)
        return self.process.returncode

    def survivors(self):
        """Ray's workers overwrite their environment, so those seen earlier are remembered."""
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if process.environ().get("TEST_MARK") == self._mark:
                    self._seen.update([process, *process.children(recursive=True)])
        alive = []
        for process in self._seen:
            with contextlib.suppress(psutil.Error):
                if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                    alive.append(process)
        return alive
