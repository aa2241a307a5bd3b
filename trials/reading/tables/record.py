"""The record of how a table was read, and the same in words."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

MAX_LISTED_ROWS = 1000
MAX_ROW_TEXT = 200  # characters
PROSE = ("a title or a note", "a footnote", "a comment")  # why a row that held no data is left out

Read = dict[str, dict[str, Any]]  # each table's record as JSON, by the table's name


@dataclass
class Reading:
    source: str
    sheet: str = ""
    columns: dict[str, str] = field(default_factory=dict)  # the heading taken for each
    columns_left_out: list[str] = field(default_factory=list)
    rows_left_out: list[dict[str, str]] = field(default_factory=list)  # each: row, text and why
    sheets_left_out: list[str] = field(default_factory=list)
    notes: dict[str, None] = field(default_factory=dict)  # what was assumed, each said once

    def note(self, sentence: str) -> None:
        self.notes[sentence] = None

    def leave_row(self, row: str, cells: Iterable[str], why: str) -> None:
        text = ", ".join(filter(None, cells))
        self.rows_left_out.append({"row": row, "text": text, "why": why})

    def take(self, name: str, heading: str) -> None:
        """Record that a column serves as `name`, perhaps together with others."""
        self.columns[name] = " + ".join(filter(None, (self.columns.get(name), heading)))
        if heading in self.columns_left_out:
            self.columns_left_out.remove(heading)

    def leave_column(self, name: str) -> None:
        """Record that a column which was found is not needed after all."""
        heading = self.columns.pop(name, None)
        if heading and heading not in (*self.columns.values(), *self.columns_left_out):
            self.columns_left_out.append(heading)

    def to_json(self) -> dict[str, Any]:
        return {
            "source": self.source,
            "sheet": self.sheet or None,
            "columns": dict(self.columns),
            "left_out": {
                "columns": list(self.columns_left_out),
                "rows": [
                    row | {"text": row["text"][:MAX_ROW_TEXT]}
                    for row in self.rows_left_out[:MAX_LISTED_ROWS]
                ],
                "row_count": len(self.rows_left_out),
                "sheets": list(self.sheets_left_out),
            },
            "notes": list(self.notes),
        }


def add_reading(read: Read, name: str, record: dict[str, Any]) -> None:
    """A second table of one kind is `surveys 2`, and so on. No record is kept twice."""
    same_kind = [each for key, each in read.items() if key.split()[0] == name]
    if record not in same_kind:
        read[f"{name} {len(same_kind) + 1}" if same_kind else name] = record


def listed(items: Iterable[object], most: int | None = 6, count: int | None = None) -> str:
    """Up to `most` items with commas between, and how many more there are."""
    texts = list(map(str, items))
    more = (len(texts) if count is None else count) - len(texts[:most])
    return ", ".join(texts[:most]) + (f" and {more:,} more" if more else "")


def describe(read: Mapping[str, Mapping[str, Any]], most: int | None = 6) -> list[str]:
    """One paragraph a table. Its lists are cut short after `most` items."""
    return [_paragraph(name, record, most) for name, record in read.items()]


def _paragraph(name: str, record: Mapping[str, Any], most: int | None) -> str:
    source, sheet, left = record["source"], record["sheet"], record["left_out"]
    if sheet and not source.endswith(f", sheet {sheet}"):
        source += f", sheet {sheet}"
    taken = (
        column if heading == column else f"{column} from {heading!r}"
        for column, heading in record["columns"].items()
    )
    shown = left["rows"]
    if most and left["row_count"] > most // 2:  # a survey that was left out must not be crowded out
        shown = sorted(shown, key=lambda row: row["why"] in PROSE)
    rows = (
        f"{row['row']} ({row['why']}: {row['text'] if most is None else _cut(row['text'])})"
        for row in shown
    )
    omitted = [
        _counted("column", left["columns"]) + listed(map(repr, left["columns"]), most),
        listed(rows, most and most // 2, left["row_count"]),
        _counted("sheet", left["sheets"]) + listed(left["sheets"], most),
    ]
    sentences = [f"Read {name} from {source}: {', '.join(taken)}."]
    if any(omitted):
        sentences.append(f"Left out {'; '.join(filter(None, omitted))}.")
    notes = record["notes"][: most and 2 * most]
    if more := len(record["notes"]) - len(notes):
        notes = [*notes, f"The full record has {more:,} more notes."]
    return " ".join((*sentences, *notes))


def _counted(noun: str, items: list[str]) -> str:
    return f"the {noun}{'s' * (len(items) > 1)} " if items else ""


def _cut(text: str) -> str:
    return text if len(text) <= 30 else f"{text[:27]}..."
