"""`sweep verify`."""

from collections import Counter
from typing import Annotated

import typer

import sweep
from sweep.cli import options
from sweep.views.wording import numbers

_LEGEND = (
    "Where the result is ok, the target is the published figure. Where it differs, the target is "
    "the figure of a plain implementation that is in the tests, for the reason with that number."
)


def register(app: typer.Typer) -> None:
    app.command()(verify)


def verify(
    full: Annotated[
        bool, typer.Option("--full", help="Add the tunings and the assessment: some minutes.")
    ] = False,
    workers: options.Workers = None,
    in_process: options.InProcess = False,
) -> None:
    """Recompute the published figures. Exits with 1 on a miss."""
    from sweep.views.text.overview import View
    from sweep.views.text.terminal import as_table, wrapped

    checks = sweep.verify(full, workers=workers, in_process=in_process)
    reasons = list(dict.fromkeys(checks["reason"][checks["outcome"] == "differs"]))
    for group, rows in checks.groupby("group", sort=False):
        figures = {key: numbers(rows[key]) for key in ("published", "target", "ours", "tolerance")}
        figures["result"] = [
            {"reproduced": "ok", "missed": "MISSED"}.get(outcome)
            or f"differs ({reasons.index(why) + 1})"
            for outcome, why in zip(rows["outcome"], rows["reason"], strict=True)
        ]
        print(as_table(View({str(group): list(rows["figure"])}, figures)), end="\n\n")
    print(*wrapped(_LEGEND), sep="\n")
    for number, reason in enumerate(reasons, 1):
        print(*wrapped(f"({number}) {reason}"), sep="\n")
    counts = Counter(checks["outcome"])
    print(
        f"\nOf {len(checks)} figures:\n"
        f"{counts['reproduced']:4} reproduce the published figure\n"
        f"{counts['differs']:4} differ for a stated reason, and match a plain implementation\n"
        f"{counts['missed']:4} miss"
    )
    raise typer.Exit(counts["missed"] > 0)
