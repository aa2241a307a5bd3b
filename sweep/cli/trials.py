"""`sweep examples`, `plan`, `run` and `rerun`."""

import json
from typing import Annotated

import typer

import sweep
from sweep.cli import options
from sweep.cli.results import conclude, print_reading, print_warnings
from sweep.views.wording import count, duration, printable, size_on_disk


def register(app: typer.Typer) -> None:
    for command in (examples, plan, run, rerun):
        app.command()(command)


def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="One to copy.")] = None,
    out: Annotated[
        str | None, typer.Option(metavar="PATH", help="The copy's file or folder. [default: here]")
    ] = None,
) -> None:
    """List the shipped trials, data and recipes, or copy one to edit."""
    import textwrap

    from trials.shipped import shipped_recipes

    if name:
        print(sweep.examples(name, out))
        return
    listed = sweep.examples()
    tables, recipes = [name for name in listed if "/" in name], list(shipped_recipes())
    groups = {
        "Trials, assessments and indices": [n for n in listed if n not in (*tables, *recipes)],
        "\nData tables": tables,
        "\nCluster recipes": recipes,
    }
    for title, names in groups.items():
        width = max(map(len, names)) + 4
        print(title)
        for each in names:
            first = f"  {each}".ljust(width)
            print(
                textwrap.fill(listed[each], 80, initial_indent=first, subsequent_indent=" " * width)
            )


def plan(
    trials: options.TrialsArgument,
    replicates: options.Replicates = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    trajectories: options.Trajectories = None,
    workers: options.Workers = None,
    as_json: options.Json = False,
) -> None:
    """Check trials or an index file, and estimate the time and disk."""
    from sweep.views.text.terminal import as_opening

    changes = options.changes(
        settings,
        columns=options.parse_columns(columns),
        replicates=replicates,
        trajectories=trajectories,
    )
    found = sweep.plan(trials, workers=workers, **changes)
    if as_json:
        print(json.dumps(found, indent=1))
        return
    cores = count(found["workers"], "core")
    if is_index := "candidates" in found:
        sizes = {name: f"{found[name]:,}" for name in ("series", "candidates")}
        sizes["rows"] = f"{found['rows_used']:,} used, of {found['rows']:,}"
    else:
        sizes = {name: f"{found[name]:,}" for name in ("procedures", "scenarios", "cells")}
        sizes["replicates"] = (
            f"{found['replicates']:,} a cell, {found['total_replicates']:,} in all"
        )
    sizes["time"] = f"about {duration(found['seconds'])} on {cores}"
    sizes["disk"] = f"about {size_on_disk(found['bytes'])}"
    print_reading(found["read"])
    if not is_index:
        print(as_opening(found["assumptions"]))
    print(f"{printable(found['name'])} is valid.")
    print(*(f"  {name:12}{size}" for name, size in sizes.items()), sep="\n")
    print_warnings((found if is_index else found["assumptions"])["warnings"])


def run(
    trials: options.TrialsArgument,
    out: options.Out,
    replicates: options.Replicates = None,
    settings: options.Settings = None,
    columns: options.Columns = None,
    precision: options.Precision = None,
    trajectories: options.Trajectories = None,
    workers: options.Workers = None,
    address: options.Address = None,
    in_process: options.InProcess = False,
    timeout: options.Timeout = None,
) -> None:
    """Run the cells that DIR lacks, and print the performance table."""
    changes = options.changes(
        settings,
        columns=options.parse_columns(columns),
        replicates=replicates,
        precision=precision,
        trajectories=trajectories,
    )
    with options.resumable():
        results = sweep.run(
            trials,
            out,
            workers=workers,
            address=address,
            in_process=in_process,
            timeout=timeout,
            **changes,
        )
    conclude(results, out)


def rerun(
    folder: options.FolderArgument,
    workers: options.Workers = None,
    address: options.Address = None,
    in_process: options.InProcess = False,
    timeout: options.Timeout = None,
) -> None:
    """Run a folder's failed and pending cells again."""
    with options.resumable():
        results = sweep.rerun(
            folder, workers=workers, address=address, in_process=in_process, timeout=timeout
        )
    conclude(results, folder)
