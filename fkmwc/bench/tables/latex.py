"""A table of scores as LaTeX. What would not fit a page is split, so that it stays legible."""

import itertools
import math
import re
from collections.abc import Iterator
from dataclasses import replace

from fkmwc._utils.escape import latex as escape
from fkmwc.bench.tables.scores import ScoreTable
from fkmwc.bench.tables.typesetting import (
    SETTINGS_HEAD,
    SETTINGS_TITLE,
    Layout,
    Line,
    Style,
    lay_out,
)

_STYLE = Style(escape, r"\textbf{%s}", r"\underline{%s}", minus="$-$", before_mark="")
# Widths are in points at \footnotesize, which is 8 pt. The article class has lines of 345 pt.
_FITS_AT_FULL_SIZE = 230
_WIDEST = 385  # shrinks to 7 pt on such a line, and not at all across two columns
_COLUMN_GAP = 6
_LINES_A_PAGE, _FEWEST_LINES = 50, 20
_NOTE_LINE, _SETTING_LINE = 85, 35  # characters
_SMALL = [
    r"\footnotesize\setlength{\tabcolsep}{3pt}",
    r"\providecommand{\resizebox}[3]{\scriptsize #3}% if graphicx is not loaded",
]
_SHRINK = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


def as_latex(table: ScoreTable) -> str:
    """table* environments that need booktabs, labelled tab:EXPERIMENT-METRIC."""
    layout = lay_out(table, _STYLE)
    if len(_column_blocks(layout)) > 1:
        layout = lay_out(table, replace(_STYLE, std_line=""))
    pages = _score_pages(layout, table.notes)
    caption = f"{escape(table.title)}. The best is bold, and the second best underlined."
    floats = _floats(pages, caption, _label(table.experiment, *table.metrics))
    if table.settings:
        label = _label(table.experiment, "settings")
        floats += _floats(list(_settings_pages(table)), f"{SETTINGS_TITLE}.", label)
    return "\n".join([r"% Needs \usepackage{booktabs,graphicx}.", *floats, ""])


def latex_document(tables: list[ScoreTable]) -> str:
    r"""A file that compiles alone, and that a paper can \input as well."""
    return "\n".join(
        [
            r"% Inside a document, \@nodocument is \relax and the preamble is skipped.",
            r"\expandafter\ifx\csname @nodocument\endcsname\relax",
            r"  \def\starttables{}\def\stoptables{}",
            r"\else",
            r"  \def\starttables{\documentclass{article}\usepackage{booktabs,graphicx}"
            r"\begin{document}}",
            r"  \def\stoptables{\end{document}}",
            r"\fi",
            r"\starttables",
            *map(as_latex, tables),
            r"\stoptables",
            "",
        ]
    )


def _score_pages(layout: Layout, notes: list[str]) -> list[list[str]]:
    """The lines of each float: as many blocks of the table as fit a page, and last the notes."""
    note_lines = sum(math.ceil(len(note) / _NOTE_LINE) for note in notes)
    room = max(_LINES_A_PAGE - note_lines, _FEWEST_LINES)
    blocks = [part for block in _column_blocks(layout) for part in _row_blocks(block, room)]
    is_full_size = (
        len(blocks) == 1 and sum(_widths(layout)) <= _FITS_AT_FULL_SIZE and len(layout.lines) < 25
    )
    pages: list[list[str]] = []
    left = 0
    for block in blocks:
        if _height(block) > left:
            pages.append([] if is_full_size else list(_SMALL))
            left = room
        else:
            pages[-1].append(r"\par\medskip")
        pages[-1] += _tabular(block) if is_full_size else [_SHRINK, *_tabular(block), "}"]
        left -= _height(block)
    pages[-1].append(r"\par\smallskip\raggedright")
    pages[-1] += [rf"{{\footnotesize {escape(note)}\par}}" for note in notes]
    return pages


def _floats(pages: list[list[str]], caption: str, label: str) -> list[str]:
    first = rf"\caption{{{caption}}}\label{{{label}}}"
    later = rf"\tablename~\ref{{{label}}}, continued.\par"
    return [
        line
        for at, page in enumerate(pages)
        for line in (
            *(r"\begin{table*}", r"\centering", later if at else first, r"\smallskip"),
            *(*page, r"\end{table*}"),
        )
    ]


def _label(*words: str) -> str:
    return "tab:" + re.sub(r"[^A-Za-z0-9]+", "-", "-".join(words)).strip("-")


def _tabular(layout: Layout) -> list[str]:
    n_values = len(layout.head[0]) - layout.n_labels
    spaced = any(len(group) > 1 for group in layout.body)
    lines = [rf"\begin{{tabular}}{{{'l' * layout.n_labels}{'r' * n_values}}}", r"\toprule"]
    lines += [*map(_spanning, layout.head[:-1]), _line(layout.head[-1])]
    for part in filter(None, (layout.body, layout.summaries)):
        for at, group in enumerate(part):
            if at == 0:
                lines.append(r"\midrule")
            elif spaced:
                lines.append(r"\addlinespace[2pt]")
            lines += map(_line, group)
    return [*lines, r"\bottomrule", r"\end{tabular}"]


def _line(cells: Line) -> str:
    return " & ".join(cells) + r" \\"


def _spanning(cells: Line) -> str:
    """A dataset's name over all its metrics."""
    runs = ((name, len(list(same))) for name, same in itertools.groupby(cells))
    return _line([rf"\multicolumn{{{count}}}{{c}}{{{name}}}" for name, count in runs])


def _column_blocks(layout: Layout) -> list[Layout]:
    """The fewest blocks of about equal width that fit. Each repeats the labels."""
    widths, first = _widths(layout), layout.n_labels
    room = _WIDEST - sum(widths[:first])
    columns = range(first, len(widths))
    units = [list(same) for _, same in itertools.groupby(columns, layout.head[0].__getitem__)]
    if any(sum(widths[at] for at in unit) > room for unit in units):
        units = [[at] for at in columns]  # one dataset's metrics are too many to stay together
    blocks: list[list[int]] = [[]]
    for count in range(1, len(units) + 1):
        ends = [math.ceil(len(units) * at / count) for at in range(count + 1)]
        blocks = [[at for unit in units[a:b] for at in unit] for a, b in itertools.pairwise(ends)]
        if all(sum(widths[at] for at in block) <= room for block in blocks):
            break
    return [layout.with_columns(block) for block in blocks]


def _row_blocks(layout: Layout, room: int) -> Iterator[Layout]:
    block = replace(layout, body=[], summaries=[])
    for at, group in enumerate((*layout.body, *layout.summaries)):
        if (block.body or block.summaries) and _height(block) + len(group) > room:
            yield block
            block = replace(layout, body=[], summaries=[])
        (block.body if at < len(layout.body) else block.summaries).append(group)
    yield block


def _height(layout: Layout) -> int:
    """In lines, with the rules and the space between groups."""
    return len(layout.lines) + 3 + sum(len(group) > 1 for group in layout.body) // 4


def _widths(layout: Layout) -> list[float]:
    lines = layout.lines[len(layout.head) - 1 :]  # a name that spans columns needs no room in each
    return [max(map(_width, column)) + _COLUMN_GAP for column in zip(*lines, strict=True)]


def _width(cell: str) -> float:
    """An estimate from Computer Modern's widths."""
    text = re.sub(r"\\[a-z]+|[\\{}]", "", re.sub(r"\$.*?\$", "+", cell.strip()))
    widths = (2.6 if c in " .,()il" else 6.6 if c.isupper() or c in "+=m" else 4.3 for c in text)
    return sum(widths) + 3.5 * (r"\textbf" in cell)


def _settings_pages(table: ScoreTable) -> Iterator[list[str]]:
    start = [r"\footnotesize", r"\begin{tabular}{llrp{0.5\linewidth}}", r"\toprule"]
    start += [_line(SETTINGS_HEAD), r"\midrule"]
    end = [r"\bottomrule", r"\end{tabular}"]
    lines: list[str] = []
    height = 0
    for setting in table.settings:
        *names, params = map(escape, setting.texts)
        if height >= _LINES_A_PAGE - 4:
            yield [*start, *lines, *end]
            lines, height = [], 0
        lines.append(" & ".join([*names, rf"\raggedright {params} \tabularnewline"]))
        height += 1 + len(params) // _SETTING_LINE
    yield [*start, *lines, *end]
