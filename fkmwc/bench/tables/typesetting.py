"""Lay a table of scores out as lines of text cells, in the markup of a format."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from fkmwc.bench.tables.experiment import metric_title
from fkmwc.bench.tables.scores import MARKS, Cell, Row, ScoreTable

Line: TypeAlias = list[str]

SETTINGS_TITLE = "The setting in each cell, and how many were tried"
SETTINGS_HEAD = ["Method", "Dataset", "Tried", "Setting"]


@dataclass(frozen=True)
class Style:
    """The markup of a format."""

    escape: Callable[[str], str]
    best: str  # with %s for the number
    second: str = "%s"
    minus: str = "-"
    before_mark: str = " "
    std_line: str | None = None  # if set, std stands under the mean, on a line with this label


@dataclass(frozen=True)
class Layout:
    """A table's cells as text, not yet aligned or ruled."""

    head: list[Line]
    n_labels: int  # the leading columns, which name a line
    # The lines of each dataset, or of each method if the table is transposed.
    body: list[list[Line]]
    summaries: list[list[Line]]

    @property
    def lines(self) -> list[Line]:
        return [*self.head, *(line for group in (*self.body, *self.summaries) for line in group)]

    def with_columns(self, columns: Sequence[int]) -> "Layout":
        """The labels, and these columns of values."""

        def cut(lines: list[Line]) -> list[Line]:
            return [[*line[: self.n_labels], *(line[at] for at in columns)] for line in lines]

        body, summaries = list(map(cut, self.body)), list(map(cut, self.summaries))
        return Layout(cut(self.head), self.n_labels, body, summaries)


def lay_out(table: ScoreTable, style: Style) -> Layout:
    """A line for each row, or each method if transposed, and under it a line for each extra."""
    rows, several = [*table.rows, *table.summaries], len(table.metrics) > 1
    row_labels = [[r.label, metric_title(r.metric)] if several else [r.label] for r in rows]
    row_labels = [list(map(style.escape, labels)) for labels in row_labels]
    methods = list(map(style.escape, table.methods))
    texts = [[_texts(table, row, cell, style) for cell in row.cells] for row in rows]
    if table.options.transpose:
        head = [["", *names] for names in zip(*row_labels, strict=True)] or [[""]]
        head[-1][0] = "Method"
        body = [_lines([name], [cells[at] for cells in texts]) for at, name in enumerate(methods)]
        return Layout(head, 1, body, [])
    groups: dict[tuple[bool, str], list[Line]] = {}
    for at, (labels, cells) in enumerate(zip(row_labels, texts, strict=True)):
        lines = groups.setdefault((at >= len(table.rows), rows[at].label), [])
        lines += _lines(["", *labels[1:]] if lines else labels, cells)
    body = [lines for (is_summary, _), lines in groups.items() if not is_summary]
    summaries = [lines for (is_summary, _), lines in groups.items() if is_summary]
    corner = ["Dataset", "Metric"] if several else ["Dataset"]
    return Layout([[*corner, *methods]], len(corner), body, summaries)


def _lines(labels: list[str], cells: list[dict[str, str]]) -> list[Line]:
    """The means, then a line for each extra that any of the cells has."""
    lines = [[*labels, *(cell["mean"] for cell in cells)]]
    for name in list(cells[0])[1:] if cells else []:
        if any(texts := [cell[name] for cell in cells]):
            lines.append([*[""] * (len(labels) - 1), f"  {name}", *texts])
    return lines


def _texts(table: ScoreTable, row: Row, cell: Cell, style: Style) -> dict[str, str]:
    """What a cell shows, by the label of its line."""

    def number(value: float | None, sign: str = "") -> str:
        return row.number(value, sign).replace("-", style.minus)

    mean = cell.why_empty or {1: style.best, 2: style.second}.get(cell.place, "%s") % number(
        cell.mean
    )
    texts = {"mean": style.escape("‡") + mean if cell.flagged else mean}
    if table.options.std and style.std_line is not None:
        texts[style.std_line] = "" if cell.std is None else style.escape("±") + number(cell.std)
    elif table.options.std and cell.std is not None:
        texts["mean"] += style.escape(" ± ") + number(cell.std)
    if cell.outcome:
        texts["mean"] += style.before_mark + style.escape(MARKS[cell.outcome])
    if table.options.best:
        texts["best run"] = number(cell.best_run)
    if table.reference:
        texts |= {
            table.reference: number(cell.reference),
            "difference": number(cell.difference, "+"),
        }
    return texts
