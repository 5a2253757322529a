"""A graph from a list of links: two nodes a row, and perhaps a weight."""

import unicodedata

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array
from fkmwc._utils.wording import counted, note_on_spellings, quoted
from fkmwc.exceptions import InputError
from fkmwc.io import names
from fkmwc.io.dataset import Dataset
from fkmwc.io.options import ReadOptions
from fkmwc.io.tables.grid import Grid
from fkmwc.io.tables.layout import is_summary, is_units
from fkmwc.io.tables.numbers import decimal_mark, is_number, is_word, parse

_END_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("fromnodeid", "tonodeid"),
)
_MOST_ROWS_ABOVE = 20
_MOST_COLUMNS = 8


def is_edge_list(grid: Grid, options: ReadOptions) -> bool:
    if options.kind not in (None, "graph"):
        return options.kind == "edges"
    if options.kind is None and {"labels", "id", "keep", "drop"}.intersection(options.given()):
        return False
    if (header := _named_header(grid)) is not None:
        below = grid.cells[header + 1 :]
        first, second = (set(below[:, at].tolist()) for at in _ends(grid.cells[header]) or ())
        # A table of features may have a `source` and a `target` too, but they name unlike things.
        is_narrow = np.count_nonzero(grid.cells[header] != "") <= 3
        if options.kind or is_narrow or len(first & second) >= 3:
            return True
    rows = ~_is_comment(grid)
    # Too narrow to be a square matrix.
    return bool(options.kind and rows.sum() > 3 and (grid.cells[rows, 3:] == "").all())


def read_edges(name: str, grid: Grid, options: ReadOptions) -> Dataset:
    for option in {"labels", "id", "keep", "drop", "samples"}.intersection(options.given()):
        raise InputError(f"--{option} has no meaning for a list of links. Remove it.")
    header, rows = _find_links(grid, options.header)
    cells, lines = grid.cells[rows].tolist(), grid.lines[rows].tolist()
    ends = (header and _ends(header)) or (0, 1)
    weight_at = _weight_column(header, cells, ends)
    weights = np.ones(len(cells))
    if weight_at is not None:
        texts = [row[weight_at] for row in cells]
        mark = options.decimal or decimal_mark(texts) or "."
        weights = np.array([parse(text, mark) for text in texts])
    for row, line, weight in zip(cells, lines, weights, strict=True):
        if not (all(row[at] for at in ends) and 0 <= weight < np.inf):
            raise InputError(
                f"{grid.row_word.capitalize()} {line} ({quoted(' '.join(row).strip())}) is not two "
                "nodes with a weight of zero or more. Correct it or remove it."
            )
    places: dict[str, int] = {}
    mentions = (unicodedata.normalize("NFKC", row[at]) for row in cells for at in ends)
    pairs = np.reshape([places.setdefault(node, len(places)) for node in mentions], (-1, 2))
    directed = sparse.csr_matrix((weights, tuple(pairs.T)), shape=(len(places), len(places)))
    notes = [
        *grid.notes,
        f"Read {counted(len(cells), 'link')} in {grid.row_word}s {lines[0]} to {lines[-1]} "
        "(--header) as an undirected graph (--kind). Nodes are in order of first appearance.",
        "Every link has weight 1."
        if weight_at is None
        else f"Weights from column {weight_at + 1}.",
        *note_on_spellings(list(places), "nodes"),
    ]
    if any(text and at not in (*ends, weight_at) for row in cells for at, text in enumerate(row)):
        notes.append("Left out: the other columns.")
    graph = directed.maximum(directed.T).tocsr()
    return Dataset(name, graph, ids=tuple(places), id_name="node", kind="graph", notes=tuple(notes))


def _find_links(grid: Grid, header_line: int | None) -> tuple[list[str] | None, Array]:
    """The header, and the rows below it without comments, units and totals."""
    cells = grid.cells
    rows = np.flatnonzero(~_is_comment(grid))
    header = _named_header(grid) if header_line is None else None
    if header_line:
        header = min(int(np.searchsorted(grid.lines, header_line)), len(cells) - 1)
    elif header_line is None and header is None and len(rows) > 1:
        pairs = zip(cells[rows[0]].tolist(), cells[rows[1]].tolist(), strict=True)
        header = rows[0] if any(is_word(a) and is_number(b) for a, b in pairs) else None
    if header is not None:
        rows = rows[rows > header]
        if rows.size and "" in cells[rows[0], :2] and is_units(cells[rows[0]].tolist()):
            rows = rows[1:]
    if rows.size and "" in cells[rows[-1], :2] and is_summary(cells[rows[-1], 0]):
        rows = rows[:-1]
    if rows.size == 0 or cells.shape[1] < 2:
        raise InputError("A list of links needs rows of two nodes, and perhaps a weight.")
    return None if header is None else cells[header].tolist(), rows


def _is_comment(grid: Grid) -> Array:
    first = grid.cells[:, 0]
    starts = np.strings.startswith(first, "# ") | np.strings.startswith(first, "```")
    return np.asarray(starts | (first == "#") | (first == "%"))


def _named_header(grid: Grid) -> int | None:
    top = enumerate(grid.cells[:_MOST_ROWS_ABOVE])
    return next((at for at, row in top if row[0] != "#" and _ends(row)), None)


def _ends(row: Array | list[str]) -> tuple[int, int] | None:
    """The columns of a link's two ends, if the row names them."""
    titles = ["".join(names.words(text)) for text in row[:_MOST_COLUMNS]]
    for start, end in _END_NAMES:
        if start in titles and end in titles:
            return titles.index(start), titles.index(end)
    return None


def _weight_column(
    header: list[str] | None, cells: list[list[str]], ends: tuple[int, int]
) -> int | None:
    others = [at for at in range(len(cells[0])) if at not in ends]
    if header is not None:
        for at in others:
            if "weight" in header[at].lower():
                return at
        for title in filter(names.suggests_distances, header):
            raise InputError(
                f"The links carry {quoted(title)}, but a link's weight must grow with closeness. "
                "Give the distances as a square matrix, or turn them into similarities."
            )
        others = [
            at
            for at in others
            if not (names.id_rank(header[at]) or names.is_date(header[at]))
            and not names.is_unnamed(header[at])
        ]
    return others[0] if others and any(is_number(row[others[0]]) for row in cells) else None
