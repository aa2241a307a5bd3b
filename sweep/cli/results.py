"""`sweep status`, `summary` and `report`, and what a finished run prints."""

import enum
import json
import math
import shutil
import sys
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

import sweep
from sweep.cli import options
from sweep.views.wording import printable

if TYPE_CHECKING:
    from sweep.assessments.results import Assessment
    from sweep.indices.results import Index
    from sweep.results import Results

MOST_CELLS_PRINTED = 50_000  # after a run; `sweep summary` prints any number
MOST_FAILURES_SHOWN = 10


class Format(enum.StrEnum):
    table = "table"
    csv = "csv"
    markdown = "markdown"
    json = "json"


def register(app: typer.Typer) -> None:
    for command in (status, summary, report):
        app.command()(command)


def status(folder: options.FolderArgument, as_json: options.Json = False) -> None:
    """Count done, failed and pending cells, and say why each failed."""
    results = sweep.load(folder)
    if as_json:
        failures = results.failures.to_dict("records") if results.status["failed"] else []
        print(
            json.dumps(
                results.status | {"failures": failures, "warnings": results.warnings}, indent=1
            )
        )
    else:
        print("\n".join([_counts(results), *_failure_lines(results, None)]))
    print_warnings(results.warnings)
    if results.status["failed"]:
        raise typer.Exit(1)


def summary(
    folder: options.FolderArgument,
    where: Annotated[
        list[str] | None,
        typer.Option(metavar="CONDITION", help="NAME=VALUE or a pandas query. May be repeated."),
    ] = None,
    kind: Annotated[
        Format, typer.Option("--format", help="csv and json hold every column.")
    ] = Format.table,
) -> None:
    """Print the performance table."""
    from sweep.results import Results
    from sweep.views.text import estimates, formats, index, overview
    from sweep.views.text.selecting import select
    from sweep.views.text.terminal import as_table

    results = sweep.load(folder)
    rows = results.summary
    for condition in (where or []) if len(rows.columns) else ():
        rows = select(rows, condition)
    if kind == Format.csv:
        print(formats.as_csv(rows), end="")
    elif kind == Format.json:
        print(formats.as_json(rows))
    elif rows.empty:
        print("No row matches." if len(results.summary) else "Nothing has finished yet.")
    else:
        render = formats.as_markdown if kind == Format.markdown else as_table
        if isinstance(results, Results):
            print(render(overview.performance_view(results.manifest["trials"], rows)))
        elif isinstance(results, sweep.Index):
            print(render(index.index_view(rows, results.trend)))
        else:
            print(render(estimates.estimates_view(rows, whole=len(rows) == len(results.summary))))
    print_warnings(results.warnings)
    if results.status["failed"] or results.status["pending"]:
        print(f"{_counts(results)} Only finished ones are shown.", file=sys.stderr)


def report(folder: options.FolderArgument) -> None:
    """Write DIR/report.html and, for trials, the one-page brief."""
    results = sweep.load(folder)
    print(sweep.report(results))
    print_warnings(results.warnings)


def conclude(
    results: "Results | Assessment | Index", location: str, ending: Sequence[str] = ()
) -> None:
    """Print a run's results and failures, and exit with 1 if there were any failures."""
    print_reading(results.manifest.get("read", {}))
    if 0 < results.status["done"] <= MOST_CELLS_PRINTED:
        print(_outline(results))
    lines = [_counts(results), *_failure_lines(results, MOST_FAILURES_SHOWN)]
    commands = ("status", "rerun") if results.status["failed"] else ("summary", "report")
    first, second = (options.command_line(c, options.without_secrets(location)) for c in commands)
    hints = [f"Next: {first}", f"  or: {second}"]
    lines += [*ending, *hints] if results.status["failed"] else ending or hints
    print("", *lines, sep="\n", file=sys.stderr)
    print_warnings(results.warnings)
    if results.status["failed"]:
        raise typer.Exit(1)


def _outline(results: "Results | Assessment | Index") -> str:
    from sweep.results import Results
    from sweep.views.text import estimates, index, overview
    from sweep.views.text.terminal import as_table, wrapped

    if isinstance(results, Results):
        trials, rows = results.manifest["trials"], results.summary
        if results.comparison is not None:
            return as_table(overview.comparison_view(trials, results.comparison))
        screenful = shutil.get_terminal_size().lines if sys.stdout.isatty() else math.inf
        if len(rows) <= screenful:
            table = as_table(overview.performance_view(trials, rows))
            if table.count("\n") < screenful or len(rows) == rows["procedure"].nunique():
                return table
        digest = overview.digest_view(trials, rows)
        whole = f" `sweep summary` prints all {len(rows):,} rows."
        return as_table(digest._replace(legend=digest.legend + whole))
    if isinstance(results, sweep.Index):
        return index.outline(results._tables())
    views = estimates.overviews(results._tables())
    views["Projections"] = estimates.decisions_view(results.decisions)
    tables = (f"{heading}\n{as_table(view)}" for heading, view in views.items())
    title = [results.manifest["settings"]["name"], estimates.finding(results._tables())]
    return "\n\n".join([*("\n".join(wrapped(printable(each))) for each in title), *tables])


def _counts(results: "Results | Assessment | Index") -> str:
    counts = results.status
    states = ", ".join(f"{counts[state]:,} {state}" for state in ("done", "failed", "pending"))
    noun = {"assessment": "Fits", "index": "Candidates"}.get(results.manifest["kind"], "Cells")
    return f"{noun}: {states}."


def _failure_lines(results: "Results | Assessment | Index", most: int | None) -> list[str]:
    """Each failure's labels and cause. A traceback is shown the first time that it occurs."""
    from sweep.views.text.terminal import wrapped

    if not results.status["failed"]:
        return []
    lines, traces = [], set()
    for failure in results.failures.iloc[:most].to_dict("records"):
        cause, trace = failure.pop("cause"), failure.pop("traceback", "")
        labels = ", ".join(f"{name} {value}" for name, value in failure.items())
        lines += ["", *wrapped(printable(labels)), *wrapped(printable(cause), "  ")]
        if (frames := trace.rpartition("\n")[0]) not in traces:
            traces.add(frames)
            lines += [
                each for line in trace.splitlines() for each in wrapped(printable(line), "    ")
            ]
    if most and len(results.failures) > most:
        lines += ["", f"... and {len(results.failures) - most:,} more."]
    return lines


def print_reading(read: dict[str, Any]) -> None:
    from sweep.views.text.terminal import wrapped
    from trials.reading.tables.record import describe

    for paragraph in describe(read):
        print(*wrapped(printable(paragraph)), "", sep="\n", file=sys.stderr)


def print_warnings(warnings: list[str]) -> None:
    from sweep.views.text.terminal import as_warning

    for warning in warnings:
        print(f"\n{as_warning(warning)}", file=sys.stderr)


def print_error(error: Exception) -> None:
    """On a terminal its sentences are wrapped. Paths, and indented commands, stay whole."""
    width = min(shutil.get_terminal_size().columns, 80)
    for line in str(error).split("\n"):
        if sys.stderr.isatty() and not line.startswith(" "):
            line = textwrap.fill(line, width, break_long_words=False, break_on_hyphens=False)
        print(line, file=sys.stderr)
