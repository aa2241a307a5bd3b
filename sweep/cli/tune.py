"""`sweep tune` and `sweep compare`."""

import dataclasses
import json
from typing import Annotated

import typer

import sweep
from sweep.cli import options
from sweep.cli.results import conclude, print_error, print_warnings


def register(app: typer.Typer) -> None:
    for command in (compare, tune):
        app.command()(command)


def tune(
    trials: options.TrialsArgument,
    procedure: Annotated[
        str | None, typer.Option(metavar="NAME", help="The procedure, if there are several.")
    ] = None,
    parameter: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="[default: the one that scales its limit]"),
    ] = None,
    bounds: Annotated[
        tuple[float, float] | None,
        typer.Option("--range", metavar="LOW HIGH", help="[default: every valid value]"),
    ] = None,
    replicates: options.Replicates = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    workers: options.Workers = None,
    address: options.Address = None,
    in_process: options.InProcess = False,
    timeout: options.Timeout = None,
    as_json: options.Json = False,
) -> None:
    """Find the most permissive setting that meets the objective."""
    from sweep.tuning.search import CellFailed

    try:
        tuning = sweep.tune(
            trials,
            procedure,
            parameter=parameter,
            bounds=bounds,
            workers=workers,
            address=address,
            in_process=in_process,
            timeout=timeout,
            **options.changes(
                settings, columns=options.parse_columns(columns), replicates=replicates
            ),
        )
    except CellFailed as failure:
        print_error(failure)
        raise typer.Exit(1) from None
    if as_json:
        fields = dataclasses.asdict(tuning) | {"curve": tuning.curve.to_dict("records")}
        print(json.dumps(fields, indent=1))
    else:
        print(tuning)


def compare(
    trials: options.TrialsArgument,
    out: options.Out,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME", help="Tune for each value of this grid axis. May be repeated."
        ),
    ] = None,
    replicates: options.Replicates = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    workers: options.Workers = None,
    address: options.Address = None,
    in_process: options.InProcess = False,
    timeout: options.Timeout = None,
    as_json: options.Json = False,
) -> None:
    """Tune procedures to one objective, and write a one-page brief."""
    from sweep.views.text import formats

    changes = options.changes(
        settings, columns=options.parse_columns(columns), replicates=replicates, by=by or ()
    )
    with options.resumable():
        results = sweep.compare(
            trials,
            out,
            workers=workers,
            address=address,
            in_process=in_process,
            timeout=timeout,
            **changes,
        )
    pages = {
        name: f"{str(results._folder).rstrip('/')}/{name}.html" for name in ("brief", "report")
    }
    if as_json:
        found = {"comparison": json.loads(formats.as_json(results.comparison)), **pages}
        found |= {name: results.manifest[name] for name in ("assumptions", "read")}
        print(json.dumps(found | {"warnings": results.warnings}, indent=1))
        print_warnings(results.warnings)
    else:
        conclude(results, out, [f"The {name} is {path}" for name, path in pages.items()])
    if results.status["failed"] or results.manifest["trials"]["comparison"]["warnings"]:
        raise typer.Exit(1)
