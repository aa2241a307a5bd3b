"""The `sweep` command. Each command is a call of the Python API, imported only when it runs."""

import os
import signal
import sys
from typing import Annotated

import typer

from cluster.errors import ClusterError
from sweep import __version__
from sweep.cli import assess, index, jobs, limit, results, trials, tune, verify
from trials.errors import InputError, StorageError

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 80},
)

for _commands in (trials, results, tune, limit, index, assess, jobs, verify):
    _commands.register(app)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"bycatch-sweep {__version__}")
        raise typer.Exit


@app.callback()
def _sweep(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Test, tune and apply the rules that set bycatch limits for marine mammals.

    \b
    Set a limit from your surveys:
      sweep limit --rule pbr --surveys FILE
    Ask whether a bycatch is sustainable, and get a one-page brief:
      sweep compare small-porpoise-stock --out runs/stock
    Test rules over a grid of trials:
      sweep run porpoise-tunings --out runs/demo
    Find a file to copy and edit:
      sweep examples

    Exit status: 0 success, 1 some cells failed, 2 bad input, 130 interrupted.
    """


def main() -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # Windows would write a file or a pipe in a code page that lacks most letters.
            stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="replace")
    try:
        app(prog_name="sweep")
    except (InputError, ClusterError, StorageError) as error:
        results.print_error(error)
        sys.exit(1 if isinstance(error, StorageError) else 2)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
