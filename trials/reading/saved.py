"""The one reader of result folders, on any pyarrow filesystem. It checks formats and checksums."""

import base64
import contextlib
import json
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.fs as pafs
import pyarrow.parquet as pq

from trials.errors import DamagedFile, InputError, StorageError

FORMAT = "bycatch-sweep"
FORMAT_VERSION = 2
MANIFEST = "manifest.json"

Location = str | os.PathLike[str]


class SavedFolder:
    """Files under one path or URI. Names are relative to it, with forward slashes."""

    def __init__(self, location: Location) -> None:
        self.location = os.fspath(location)
        if "://" in self.location:
            try:
                self.filesystem, root = pafs.FileSystem.from_uri(self.location)
            except (pa.ArrowException, OSError) as error:
                # Arrow may repeat the URI's password, or go on to list every file that it tried.
                cause = str(error).replace(self.location, str(self)).partition("\n")[0]
                raise InputError(f"{self}: cannot open this URI: {cause}") from None
        else:
            self.filesystem = pafs.LocalFileSystem()
            root = Path(self.location).expanduser().absolute().as_posix()
        self.root = root.rstrip("/")
        self.is_local = isinstance(self.filesystem, pafs.LocalFileSystem)

    def __str__(self) -> str:
        """The location for messages, without any credentials or options that a URI carries."""
        scheme, separator, rest = self.location.partition("://")
        if not separator:
            return self.location
        return f"{scheme}://{rest.partition('?')[0].rpartition('@')[2]}"

    def path(self, name: str) -> str:
        return f"{self.root}/{name}" if name else self.root or "/"

    @contextlib.contextmanager
    def _reporting(self, action: str, name: str) -> Iterator[None]:
        try:
            yield
        except FileNotFoundError:
            raise
        except OSError as error:
            cause = os.strerror(error.errno) if error.errno else error
            advice = " Once that is mended, `sweep rerun` goes on from what is saved."
            problem = f"{self}: cannot {action} {name or 'it'}: {cause}."
            raise StorageError(problem + advice * (action == "write")) from error

    def _type(self, name: str) -> pafs.FileType:
        with self._reporting("read", name):
            return self.filesystem.get_file_info(self.path(name)).type

    def exists(self, name: str = "") -> bool:
        return self._type(name) != pafs.FileType.NotFound

    def sizes(self, subfolder: str = "") -> dict[str, int | None]:
        """The size in bytes of each entry of a subfolder, by name; None for a folder."""
        selector = pafs.FileSelector(self.path(subfolder), allow_not_found=True)
        with self._reporting("list", subfolder):
            entries = self.filesystem.get_file_info(selector)
        return dict(sorted((entry.base_name, entry.size) for entry in entries))

    def read_bytes(self, name: str) -> bytes:
        with (
            self._reporting("read", name),
            self.filesystem.open_input_stream(self.path(name), compression=None) as stream,
        ):
            return stream.read()

    @contextlib.contextmanager
    def parquet(self, name: str) -> Iterator[pq.ParquetFile]:
        """Damage to the file is a `DamagedFile`; trouble in reaching it is a `StorageError`."""
        content = self.read_bytes(name)
        try:
            file = pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)
            _check_footer(file)
            yield file
        except (pa.ArrowException, OSError, ValueError, KeyError) as error:
            if isinstance(error, MemoryError):
                raise
            raise DamagedFile(f"{self}: {name} is damaged. `sweep rerun` repairs it.") from error

    def read_table(self, name: str, columns: list[str] | None = None) -> pa.Table:
        with self.parquet(name) as file:
            return file.read(columns, use_threads=False)

    def read_needed(self, name: str) -> pa.Table:
        """A table that should be there, so that its absence is damage."""
        try:
            return self.read_table(name)
        except FileNotFoundError:
            raise DamagedFile(f"{self}: {name} is missing. `sweep rerun` repairs it.") from None

    def read_manifest(self) -> dict[str, Any]:
        """The manifest, if this is a result folder in a format that this release can read."""
        if not self.exists():
            raise InputError(f"{self}: there is no such folder.")
        if self._type("") == pafs.FileType.File:
            raise InputError(f"{self} is a file, not a result folder.")
        if not self.exists(MANIFEST):
            raise InputError(f"{self} is not a result folder: it has no {MANIFEST}.")
        try:
            manifest = json.loads(self.read_bytes(MANIFEST))
        except ValueError:
            raise InputError(f"{self}: {MANIFEST} is damaged, or is not ours.") from None
        if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
            raise InputError(f"{self} is not a result folder: its {MANIFEST} is not ours.")
        version = manifest.get("format_version")
        if not isinstance(version, int) or version > FORMAT_VERSION:
            raise InputError(
                f"{self} has format version {version}, and this release reads up to "
                f"{FORMAT_VERSION}. Install a newer bycatch-sweep."
            )
        return manifest


def _check_footer(file: pq.ParquetFile) -> None:
    """Checksums leave out the footer. Its names and notes must agree with Arrow's copy of them."""
    notes = file.metadata.metadata or {}
    if encoded := notes.get(b"ARROW:schema"):
        copy = pa.ipc.read_schema(pa.py_buffer(base64.b64decode(encoded)))
        if copy.names != file.schema_arrow.names or (copy.metadata or {}).items() - notes.items():
            raise ValueError("the footer disagrees with itself")


def named_folder(location: str, beside: Path) -> SavedFolder:
    """The folder that a file in `beside` names, by a URI or by a path from there."""
    return SavedFolder(location if "://" in location else beside / Path(location).expanduser())
