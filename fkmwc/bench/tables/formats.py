"""Write a table of scores as text, Markdown, LaTeX or CSV."""

import csv
import io
import textwrap
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from fkmwc._utils import escape
from fkmwc.bench.tables.scores import Cell, Row, ScoreTable

_NOTE_WIDTH = 100
# About as many characters as fit across a page in LaTeX's normal size.
_PAGE_CHARACTERS = 70


@dataclass(frozen=True)
class _Style:
    escape: Callable[[str], str]
    bold: str  # with %s for the number
    std_beside_mean: bool = True


def as_text(table: ScoreTable) -> str:
    # A terminal is too narrow for eleven columns of mean ± std, so std gets a line of its own.
    style = _Style(escape.one_line, "*%s", std_beside_mean=False)
    lines = [_header(table, style)]
    for row in (*table.rows, *table.summaries):
        lines += _lines(table, row, style)
    header, *body = ["  ".join(line).rstrip() for line in _aligned(lines)]
    rule = "-" * _width(header)
    if table.summaries:
        body.insert(-len(table.summaries), rule)
    notes = [
        textwrap.fill(escape.one_line(note), _NOTE_WIDTH, break_on_hyphens=False)
        for note in ("* Best in its row.", *table.notes)
    ]
    title = escape.one_line(table.title)
    return "\n".join([title, "", header, rule, *body, "", *notes, ""])


def as_markdown(table: ScoreTable) -> str:
    style = _Style(escape.markdown, "**%s**")
    lines = [_header(table, style), [":--", *["--:"] * len(table.methods)]]
    for row in (*table.rows, *table.summaries):
        lines += _lines(table, row, style)
    grid = "\n".join(f"| {' | '.join(line)} |" for line in _aligned(lines))
    caption = escape.markdown(f"{table.title}, with the best in bold.")
    return "\n\n".join([caption, grid, *map(escape.markdown, table.notes)]) + "\n"


def as_latex(table: ScoreTable) -> str:
    """A table* environment that needs booktabs, and shrinks to the page if graphicx is loaded."""
    style = _Style(escape.latex, r"\textbf{%s}")
    body: list[str] = []
    for at, row in enumerate((*table.rows, *table.summaries)):
        lines = _lines(table, row, style)
        if at == len(table.rows):
            body.append(r"\midrule")
        elif body and len(lines) > 1:
            body.append(r"\addlinespace")
        # A signed number is set as mathematics, for a real minus.
        body += [
            " & ".join([label, *(f"${t}$" if t[:1] in ("+", "-") else t for t in texts)]) + r" \\"
            for label, *texts in lines
        ]
    tabular = [
        rf"\begin{{tabular}}{{l{'r' * len(table.methods)}}}",
        r"\toprule",
        " & ".join(_header(table, style)) + r" \\",
        r"\midrule",
        *body,
        r"\bottomrule",
        r"\end{tabular}",
    ]
    width = sum(max(len(name), 15 if table.std else 6) + 3 for name in table.methods)
    if width + max((len(row.label) for row in table.rows), default=0) > _PAGE_CHARACTERS:
        tabular = [
            r"\providecommand{\resizebox}[3]{\tiny\tabcolsep=2pt #3}% if graphicx is not loaded",
            r"\resizebox{\linewidth}{!}{%",
            *tabular,
            "}",
        ]
    notes = [rf"\par{{\footnotesize {escape.latex(note)}\par}}" for note in table.notes]
    return "\n".join(
        [
            r"% Needs \usepackage{booktabs}.",
            r"\begin{table*}",
            r"\centering",
            rf"\caption{{{escape.latex(table.title)}, with the best in bold.}}",
            r"\smallskip",
            *tabular,
            r"\par\smallskip\raggedright",
            *notes,
            r"\end{table*}",
            "",
        ]
    )


def latex_document(tables: list[ScoreTable]) -> str:
    return "\n".join(
        [
            r"\documentclass{article}",
            r"\usepackage{booktabs,graphicx}",
            r"\begin{document}",
            *map(as_latex, tables),
            r"\end{document}",
            "",
        ]
    )


def as_csv(table: ScoreTable) -> str:
    """Numbers only, with gaps left empty. Each option adds a column after every method's."""
    suffixes = {"mean": ""}
    if table.std:
        suffixes["std"] = " std"
    if table.best:
        suffixes["best_run"] = " best run"
    if table.reference:
        suffixes |= {"reference": f" {table.reference}", "difference": " difference"}
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    names = [method + suffix for method in table.methods for suffix in suffixes.values()]
    writer.writerow(
        ["dataset", *(escape.spreadsheet_cell(escape.one_line(name)) for name in names)]
    )
    for row in (*table.rows, *table.summaries):
        values = [_decimals(getattr(cell, field)) for cell in row.cells for field in suffixes]
        writer.writerow([escape.spreadsheet_cell(escape.one_line(row.dataset)), *values])
    return text.getvalue()


FORMATS = {"text": as_text, "markdown": as_markdown, "latex": as_latex, "csv": as_csv}


def _header(table: ScoreTable, style: _Style) -> list[str]:
    return ["Dataset", *map(style.escape, table.methods)]


def _lines(table: ScoreTable, row: Row, style: _Style) -> list[list[str]]:
    """A dataset's means, then a line for each extra that was asked for."""
    means = [_mean(cell, style, table.std and style.std_beside_mean) for cell in row.cells]
    extras = [[f"  {name}", *texts] for name, texts in _extras(table, row, style) if any(texts)]
    return [[style.escape(row.label), *means], *extras]


def _extras(table: ScoreTable, row: Row, style: _Style) -> Iterator[tuple[str, list[str]]]:
    if table.std and not style.std_beside_mean:
        yield "std", [_decimals(cell.std, "±") for cell in row.cells]
    if table.best:
        yield "best run", [_decimals(cell.best_run) for cell in row.cells]
    if table.reference:
        yield table.reference, [_decimals(cell.reference) for cell in row.cells]
        yield "difference", [_decimals(cell.difference, sign="+") for cell in row.cells]


def _mean(cell: Cell, style: _Style, with_std: bool) -> str:
    text = cell.gap or _decimals(cell.mean)
    if cell.leads:
        text = style.bold % text
    if with_std:
        text += style.escape(_decimals(cell.std, " ± "))
    return style.escape("‡") + text if cell.flagged else text


def _decimals(value: float | None, prefix: str = "", sign: str = "") -> str:
    return "" if value is None else f"{prefix}{value:{sign}z.4f}"


def _aligned(lines: list[list[str]]) -> list[list[str]]:
    widths = [max(map(_width, column)) for column in zip(*lines, strict=True)]

    def pad(text: str, column: int) -> str:
        space = " " * (widths[column] - _width(text))
        return space + text if column else text + space

    return [[pad(text, column) for column, text in enumerate(line)] for line in lines]


def _width(text: str) -> int:
    """Columns taken in a terminal."""
    letters = (char for char in text if not unicodedata.combining(char))
    return sum(2 if unicodedata.east_asian_width(char) in "WF" else 1 for char in letters)
