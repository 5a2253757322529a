"""A graph from a list of links: two nodes a row, and perhaps a weight."""

import numpy as np
from scipy import sparse

from fkmwc._types import Array
from fkmwc.data import names
from fkmwc.data.dataset import Dataset
from fkmwc.data.options import ReadOptions
from fkmwc.data.tables.grid import Grid
from fkmwc.data.tables.numbers import decimal_mark, is_number, is_word, parse
from fkmwc.data.wording import counted, quoted
from fkmwc.exceptions import InputError

_END_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
    ("fromnodeid", "tonodeid"),
)


def is_edge_list(grid: Grid, options: ReadOptions) -> bool:
    if options.kind is None:
        return _names_the_ends(grid.cells[0].tolist())
    if options.kind != "graph":
        return options.kind == "edges"
    rows = _data_rows(grid)
    return bool(rows.sum() > 3 and (grid.cells[rows, 3:] == "").all())  # too narrow to be square


def read_edges(name: str, grid: Grid, options: ReadOptions) -> Dataset:
    for option in {"labels", "id", "keep", "drop", "samples"}.intersection(options.given()):
        raise InputError(f"--{option} has no meaning for a list of links. Remove it.")
    rows = _data_rows(grid) & (grid.lines >= (options.header or 0))
    cells, lines = grid.cells[rows].tolist(), grid.lines[rows].tolist()
    if len(cells) < 2 or len(cells[0]) < 2:
        raise InputError("A list of links needs rows of two nodes, and perhaps a weight.")
    header = None
    if options.header or (options.header is None and _is_header(cells[0], cells[1])):
        header, cells, lines = cells[0], cells[1:], lines[1:]
    weight_at = _weight_column(header, cells)
    weights = np.ones(len(cells))
    if weight_at is not None:
        texts = [row[weight_at] for row in cells]
        mark = options.decimal or decimal_mark(texts) or "."
        weights = np.array([parse(text, mark) for text in texts])
    for row, line, weight in zip(cells, lines, weights, strict=True):
        if not (row[0] and row[1] and 0 <= weight < np.inf):
            raise InputError(
                f"{grid.row_word.capitalize()} {line} ({quoted(' '.join(row).strip())}) is not two "
                "nodes with a weight of zero or more. Correct it or remove it."
            )
    nodes = dict.fromkeys(node for row in cells for node in row[:2])
    place = {node: at for at, node in enumerate(nodes)}
    ends = np.array([(place[row[0]], place[row[1]]) for row in cells])
    directed = sparse.csr_matrix((weights, tuple(ends.T)), shape=(len(nodes), len(nodes)))
    used = 2 if weight_at is None else 3
    notes = [
        *grid.notes,
        f"Read {counted(len(cells), 'link')} from {grid.row_word} {lines[0]} on (--header), as an "
        "undirected graph (--kind). Nodes are in order of first appearance.",
        "Every link has weight 1."
        if weight_at is None
        else f"Weights from column {weight_at + 1}.",
    ]
    if any(any(row[used:]) for row in cells):
        notes.append("Left out: the other columns.")
    graph = directed.maximum(directed.T).tocsr()
    return Dataset(name, graph, ids=tuple(nodes), id_name="node", kind="graph", notes=tuple(notes))


def _data_rows(grid: Grid) -> Array:
    first = grid.cells[:, 0]
    is_comment = np.strings.startswith(first, "# ") | (first == "#") | (first == "%")
    return ~is_comment


def _names_the_ends(row: list[str]) -> bool:
    return tuple("".join(names.words(text)) for text in row[:2]) in _END_NAMES


def _is_header(first: list[str], second: list[str]) -> bool:
    words_over_numbers = (is_word(a) and is_number(b) for a, b in zip(first, second, strict=True))
    return _names_the_ends(first) or any(words_over_numbers)


def _weight_column(header: list[str] | None, cells: list[list[str]]) -> int | None:
    for at, title in enumerate(header or ()):
        if names.suggests_distances(title):
            raise InputError(
                f"The links carry {quoted(title)}, but a link's weight must grow with closeness. "
                "Give the distances as a square matrix, or turn them into similarities."
            )
        if at >= 2 and "weight" in title.lower():
            return at
    has_third = len(cells[0]) > 2 and any(is_number(row[2]) for row in cells)
    return 2 if has_third and not (header and names.id_rank(header[2])) else None
