"""Our code on its way to nodes that have no copy of it: packed, checked and unpacked.

Ray's own `py_modules` can be given only when Ray starts, which the user's program may have done.
Ray sends this module by value, so it imports none of our code until that is in place.
"""

import contextlib
import hashlib
import importlib
import importlib.util
import io
import os
import socket
import sys
import tempfile
import uuid
import zipfile
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

_installed: list[str] = []


def pack(packages: Sequence[str], requirements: Sequence[str]) -> dict[str, Any]:
    """These packages' files, and the versions of the distributions that they need."""
    names = sorted({"cluster", *packages})
    files = package_files(names)
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as writer:
        for name, content in files.items():
            writer.writestr(name, content)
    versions = {}
    for name in sorted({"cloudpickle", *requirements}):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    packed = {"digest": digest(files), "archive": archive.getvalue()}
    return {"packages": names, "versions": versions, **packed}


def batch(run: str, references: list[Any], items: bytes, guarded: bool) -> Any:
    """Run a batch. Returns its report, or the reason why the whole run must stop."""
    import ray

    parcel, orders = references
    if parcel is not None and parcel.hex() not in _installed:
        if refusal := receive(ray.get(parcel)):
            return refusal
        _installed.append(parcel.hex())
    return importlib.import_module("cluster.node.worker").run_batch(run, orders, items, guarded)


def receive(shipment: dict[str, Any]) -> str | None:
    """Install the shipment, or say why this node cannot run it."""
    if problems := unmet(shipment["versions"]):
        return complaint({each: [socket.gethostname()] for each in problems}, shipment["versions"])
    install(shipment)
    return None


def unmet(versions: dict[str, str]) -> list[str]:
    """How this node's distributions differ from the versions wanted."""
    problems = []
    for name, wanted in versions.items():
        try:
            found = metadata.version(name)
            if found != wanted:
                problems.append(f"{name} is {found}, not {wanted}")
            elif name.isidentifier() and importlib.util.find_spec(name):
                importlib.import_module(name)
        except metadata.PackageNotFoundError:
            problems.append(f"{name} is missing")
        except Exception as error:
            problems.append(f"{name} cannot be imported ({error})")
    return problems


def complaint(hosts_by_problem: dict[str, list[str]], versions: dict[str, str]) -> str:
    lines = ["The cluster's libraries do not match those of this run:"]
    for problem, hosts in sorted(hosts_by_problem.items()):
        others = f" and {len(hosts) - 1} more" if len(hosts) > 1 else ""
        lines.append(f"  {problem}, on node {min(hosts)}{others}")
    pins = " ".join(f"{name}=={version}" for name, version in versions.items())
    return "\n".join([*lines, "On each node, run:", f"  pip install {pins}"])


def package_files(packages: list[str]) -> dict[str, bytes]:
    """The content of each file of these packages, as this process would import them."""
    files = {}
    for package in packages:
        spec = importlib.util.find_spec(package)
        if spec and spec.origin and spec.submodule_search_locations:
            folder = Path(spec.origin).parent
            for path in sorted(folder.rglob("*")):
                name = path.relative_to(folder.parent)
                is_litter = any(part.startswith((".", "__pycache__")) for part in name.parts)
                if path.is_file() and not is_litter:
                    files[name.as_posix()] = path.read_bytes()
    return files


def digest(files: dict[str, bytes]) -> str:
    total = hashlib.sha256()
    for name, content in sorted(files.items()):
        total.update(name.encode() + hashlib.sha256(content).digest())
    return total.hexdigest()[:16]


def install(shipment: dict[str, Any]) -> None:
    """Make the shipped packages the ones that this process imports.

    They get a lasting folder named after their content, which a node's workers share.
    """
    if digest(package_files(shipment["packages"])) == shipment["digest"]:
        return
    archive = zipfile.ZipFile(io.BytesIO(shipment["archive"]))
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    try:
        folder = _unpack(archive, Path(cache, "bycatch-sweep", "code", shipment["digest"]))
    except OSError:  # the home is full, or not ours to write to
        folder = _unpack(archive, Path(tempfile.mkdtemp(prefix="bycatch-sweep-")))
    sys.path.insert(0, str(folder))
    importlib.invalidate_caches()


def _unpack(archive: zipfile.ZipFile, folder: Path) -> Path:
    """Write each file that is absent or damaged. Other workers may be doing the same."""
    for name in archive.namelist():
        path, content = folder / name, archive.read(name)
        if not (path.is_file() and path.read_bytes() == content):
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_name(f".{uuid.uuid4().hex}")
            try:
                draft.write_bytes(content)
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)
    return folder
