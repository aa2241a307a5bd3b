"""Arguments and options that several commands share."""

import contextlib
import re
import sys
from collections.abc import Iterator
from typing import Annotated, Any

import typer

from trials.errors import InputError, shell_word

TrialsArgument = Annotated[
    str, typer.Argument(metavar="TRIALS", help="A trial file, or a name from `sweep examples`.")
]
FolderArgument = Annotated[str, typer.Argument(metavar="DIR", help="A result folder: path or URI.")]
Out = Annotated[str, typer.Option(metavar="DIR", help="The result folder: a path or a URI.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Fix a parameter. May be repeated."),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=HEADING",
        help="Say which heading of a table is which column, as in estimate=N_hat. May be repeated.",
    ),
]
Replicates = Annotated[
    int | None, typer.Option(metavar="N", help="Replicates a cell, in place of the file's.")
]
Precision = Annotated[
    float | None,
    typer.Option(
        metavar="SE",
        help="Add replicates to cells whose verdict is in doubt, until it is clear or the "
        "standard error of its probability is this small.",
    ),
]
Trajectories = Annotated[
    bool | None,
    typer.Option(help="Keep each cell's yearly quantiles, or save the disk.", show_default=False),
]
Workers = Annotated[
    int | None, typer.Option(metavar="N", min=1, help="Worker processes. [default: one a core]")
]
Address = Annotated[
    str | None, typer.Option(metavar="HOST:PORT", help="Join this Ray cluster, or `auto`.")
]
InProcess = Annotated[bool, typer.Option("--in-process", help="Run here, without Ray.")]
Timeout = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Record a cell as failed if it runs longer than this."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]

_SECRET = re.compile(r"sig=|[^=]*(secret|token|password|key)", re.IGNORECASE)
_NOT_PARAMETERS = (
    *("trials", "out", "workers", "address", "in_process", "timeout", "progress"),
    *("procedure", "parameter", "bounds"),
)


def parse_settings(settings: list[str] | None) -> dict[str, Any]:
    """`--set` options by name. Values are read as in a trial file."""
    from trials.reading.document import parse_value

    values = {}
    for setting in settings or []:
        name, equals, text = (part.strip() for part in setting.partition("="))
        if not (name and equals and text):
            raise InputError(f"--set {setting}: write NAME=VALUE, as in --set survey_cv=0.3")
        if name in values:
            raise InputError(f"--set gives {name} twice. Keep one.")
        values[name] = parse_value(text, f"--set {name}", name)
    return values


def parse_columns(columns: list[str] | None) -> dict[str, list[str]] | None:
    """`--column` options by name."""
    headings: dict[str, list[str]] = {}
    for column in columns or []:
        name, equals, heading = (part.strip() for part in column.partition("="))
        if not (name and equals):
            raise InputError(f"--column {column}: write NAME=HEADING, as in --column cv=CV_N")
        headings.setdefault(name, []).append(heading)
    return headings or None


def changes(settings: list[str] | None, **flags: Any) -> dict[str, Any]:
    """What `--set` and these flags change in the trials, as keywords for the Python API."""
    values = parse_settings(settings)
    for name in values.keys() & {*_NOT_PARAMETERS, *flags}:
        if name in _NOT_PARAMETERS or flags[name] is not None:
            raise InputError(f"--set {name}: this is not a parameter. See --help for the options.")
    return values | {name: value for name, value in flags.items() if value is not None}


def command_line(*arguments: str) -> str:
    """A `sweep` command that can be pasted into this system's shell."""
    return " ".join(["sweep", *map(shell_word, arguments)])


def without_secrets(location: str) -> str:
    """A folder's path or URI, with the options that reach it but no password or signature."""
    if "://" not in location:
        return location
    address, _, query = location.partition("?")
    address = re.sub(r"://[^/@]*:[^@]*@", "://", address, count=1)
    kept = [each for each in query.split("&") if each and not _SECRET.match(each)]
    return f"{address}?{'&'.join(kept)}" if kept else address


@contextlib.contextmanager
def resumable() -> Iterator[None]:
    """On Ctrl-C or SIGTERM, print the command that takes up the work again, and exit with 130."""
    try:
        yield
    except KeyboardInterrupt:
        command = command_line(*sys.argv[1:])
        print(f"Interrupted. Finished work is saved. To resume:\n  {command}", file=sys.stderr)
        raise typer.Exit(130) from None
