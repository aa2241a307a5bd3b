"""`sweep limit`."""

import contextlib
import json
import sys
from typing import Annotated

import typer

from sweep.cli.options import Columns, Json, Settings, parse_columns, parse_settings
from sweep.cli.results import Format
from trials.errors import InputError


def register(app: typer.Typer) -> None:
    app.command()(limit)


def limit(
    rule: Annotated[
        str,
        typer.Option(
            "--rule",
            metavar="RULE",
            help="pbr, cla, iwc-cla, rla, fixed-rate, fixed-number, none, or your own as "
            "file.py:function.",
        ),
    ],
    surveys: Annotated[
        str | None,
        typer.Option(metavar="TABLE", help="A table of year, estimate, cv and perhaps area."),
    ] = None,
    stocks: Annotated[
        str | None,
        typer.Option(
            metavar="TABLE",
            help="In place of --surveys, one row a stock: its estimate and cv or its n_min, its "
            "own settings (Rmax, Fr) and its yearly deaths.",
        ),
    ] = None,
    removals: Annotated[
        str | None,
        typer.Option(
            metavar="TABLE", help="A table of year, removals and perhaps area and source."
        ),
    ] = None,
    year: Annotated[
        int | None,
        typer.Option(
            metavar="Y",
            help="The year that the limit is for. By default, the later of the last survey's year "
            "and the year after the last removal.",
        ),
    ] = None,
    settings: Settings = None,
    columns: Columns = None,
    kind: Annotated[
        Format | None,
        typer.Option("--format", help="csv and json hold every column. [default: table]"),
    ] = None,
    as_json: Json = False,
    plot: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Draw the fit, or deaths against limits: .png, .svg or .pdf."
        ),
    ] = None,
) -> None:
    """Set a limit from real data, and compare deaths with it.

    A TABLE is a CSV, TSV, Excel or Parquet file, or a name from `sweep examples`.

    \b
    For example:
      sweep limit --rule pbr --surveys common-dolphin/surveys
      sweep limit --rule pbr --stocks made-up/stocks
    """
    if as_json and kind not in (None, Format.json):
        raise InputError(f"--json and --format {kind} ask for different things. Keep one.")
    with contextlib.redirect_stdout(sys.stderr):  # a user's rule may print
        from sweep.limits.calculation import compute_limits

        limits = compute_limits(
            rule, surveys, removals, stocks, year, parse_columns(columns), parse_settings(settings)
        )
    if plot is not None:
        limits.plot(plot)
        print(f"Saved {plot}", file=sys.stderr)
    if as_json or kind == Format.json:
        print(json.dumps(limits.to_dict(), indent=2, default=str))
    elif kind == Format.csv:
        print(limits._page.as_csv(), end="")
        print(*limits._page.read_in_words, sep="\n", file=sys.stderr)
    else:
        print(limits._page.as_markdown() if kind == Format.markdown else limits)
