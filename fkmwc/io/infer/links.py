"""Recognise and read a list of links: two nodes a row, and perhaps a weight."""

import re
import unicodedata
from typing import TypeAlias

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import counted, listing, note_on_spellings, quoted
from fkmwc.exceptions import InputError
from fkmwc.io import limits
from fkmwc.io.dataset import Dataset, Kind
from fkmwc.io.infer import names
from fkmwc.io.infer.content import UNIX_SECONDS
from fkmwc.io.infer.names import Evidence
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Column, Table

Ends: TypeAlias = tuple[Column, Column]

_END_NAMES = (
    ("source", "target"),
    ("from", "to"),
    ("src", "dst"),
    ("node1", "node2"),
    ("nodea", "nodeb"),
)
_SHORT_END_NAMES = (("u", "v"), ("id1", "id2"))  # which mean links only in a narrow table
_COLUMN_OPTIONS = {"labels", "id", "keep", "samples"}  # which only a table of samples can take
_MOST_COLUMNS = 8
_FEWEST_LINKS = 10
_BUSY_RATE = 3  # the least λ at which `_skip_alike` counts a skipped number
_FEWEST_HOLES = 4


def find_ends(table: Table, options: ReadOptions) -> Ends | None:
    """The columns of the links' two ends, if the table is a list of links.

    The evidence is the option `kind`, then a header such as `source,target`, then two columns that
    draw on one set of nodes. Where it falls short, a note on the table names the option.
    """
    if table.annotations is not None:  # a network or cells, which their reader has made a matrix
        return None
    is_stated = options.kind == "edges" or (
        options.kind in ("graph", "distances") and 1 < table.width <= 3 < table.n_rows
    )
    may_guess = options.kind in (None, "graph") and _COLUMN_OPTIONS.isdisjoint(options.given())
    if not is_stated and (not may_guess or table.only_features or table.labels is not None):
        return None
    columns = _possible_ends(table)
    if len(columns) < 2:
        if is_stated:
            raise InputError("A list of links needs rows of two nodes, and perhaps a weight.")
        return None
    is_narrow = len(columns) <= 3 and table.width <= _MOST_COLUMNS
    named = _named_ends(columns, _END_NAMES + _SHORT_END_NAMES if is_narrow else _END_NAMES)
    first, second = ends = named or (columns[0], columns[1])
    if is_stated:
        return ends if options.kind != "distances" or len(columns) == 3 else None
    if not (first.is_discrete and second.is_discrete):
        return None
    if named:
        # A table of features may have a `source` and a `target` too, but they share no values.
        return ends if is_narrow or len(set(first.texts) & set(second.texts)) >= 3 else None
    if not is_narrow:
        return None
    # Names such as user_a and user_b, i and j, or none at all.
    is_pair = len({re.sub(r"^[ij]$|[\W_][abAB]$|\d$", "", column.name) for column in ends}) == 1
    shares_nodes = _share_nodes(first, second)
    if shares_nodes and (is_pair or not first.is_numeric):
        return ends
    if shares_nodes or (is_pair and table.names):
        table.notes.append(
            f"If {first.title} and {second.title} are linked nodes, say `kind: edges`."
        )
    return None


def read_links(name: str, table: Table, ends: Ends, options: ReadOptions) -> Dataset:
    """The graph, or the distances if the links carry them, among the nodes that `ends` name.

    X has shape (n_nodes, n_nodes): sparse for a graph, and dense for distances.
    """
    if unfit := _COLUMN_OPTIONS.intersection(options.given()):
        raise InputError(f"`{min(unfit)}` has no meaning for a list of links. Remove it.")
    dropped = table.find_all(options.drop, "drop")
    columns = map(table.column, range(table.width))
    others = [c for c in columns if c not in ends and not c.missing_mask.all()]
    weight = _weight_column([column for column in others if column not in dropped])
    weights = np.ones(table.n_rows) if weight is None else weight.values
    bad = (ends[0].texts == "") | (ends[1].texts == "") | ~((weights >= 0) & (weights < np.inf))
    if bad.any():
        row = int(bad.argmax())
        cells = " ".join(column.texts[row] for column in filter(None, (*ends, weight)))
        cure = f", or ignore the weights with `drop: {weight.place + 1}`" if weight else ""
        raise InputError(
            f"{table.line(row).capitalize()} ({quoted(cells.strip())}) is not two nodes with a "
            f"weight of zero or more. Correct it{cure}."
        )
    pairs, nodes = _number_nodes(ends)
    is_distance = options.kind == "distances" or (weight and names.suggests_distances(weight.name))
    notes = [
        *(note.replace("sample", "link") for note in table.notes),
        f"Read {counted(table.n_rows, 'link')} between {ends[0].title} and {ends[1].title} as "
        f"{'distances' if is_distance else 'an undirected graph'}; `kind: features` reads them as "
        "samples. Nodes are in order of first appearance.",
        "Every link has weight 1." if weight is None else f"Weights from {weight.title} (`drop`).",
        *note_on_spellings(nodes, "nodes"),
    ]
    if unused := [column.title for column in others if column is not weight]:
        notes.append(f"Left out: {listing(unused)}.")
    X = _distances(pairs, weights, nodes) if is_distance else undirected(pairs, weights, len(nodes))
    kind: Kind = "distances" if is_distance else "graph"
    return Dataset(name, X, ids=tuple(nodes), id_name="node", kind=kind, notes=tuple(notes))


def undirected(pairs: Array, weights: Array, n_nodes: int) -> Matrix:
    """The graph of those links. Repeated ones add up, and of two directions the heavier counts."""
    directed = sparse.csr_matrix((weights, tuple(pairs.T)), shape=(n_nodes, n_nodes))
    return directed.maximum(directed.T).tocsr()


def _possible_ends(table: Table) -> list[Column]:
    """The first columns, without empty ones, row numbers, and those that only describe links."""
    columns = [table.column(at) for at in range(min(table.width, _MOST_COLUMNS))]
    if not any(table.names):
        columns = [column for column in columns if not _is_time_or_type(column)]
    elif len(columns) > 2 and names.is_unnamed(columns[0].name) and columns[0].is_distinct:
        columns = columns[1:]
    return [column for column in columns if not column.missing_mask.all()]


def _is_time_or_type(column: Column) -> bool:
    """Whether it is a link's time in Unix's seconds, or its one type, as in `a binds b`."""
    if column.is_numeric:
        first, last = UNIX_SECONDS
        return column.place > 1 and bool(first < column.numbers.min() < last)
    return column.place > 0 and column.n_distinct == 1


def _named_ends(columns: list[Column], pairs: tuple[tuple[str, str], ...]) -> Ends | None:
    titles = {
        re.sub("(node|n)?(id)?$", "", "".join(names.words(c.name))): c for c in reversed(columns)
    }
    found = ((titles[start], titles[end]) for start, end in pairs if {start, end} <= titles.keys())
    return next(found, None)


def _share_nodes(first: Column, second: Column) -> bool:
    """Whether two columns draw on one set of names or serial numbers, as no two features do."""
    if len(first.values) < _FEWEST_LINKS or first.is_numeric != second.is_numeric:
        return False
    if not first.is_numeric:
        n_shared = len(set(first.texts) & set(second.texts))
        return n_shared >= max(5, min(first.n_distinct, second.n_distinct) / 4)
    return _share_node_numbers(first.values, second.values)


def _share_node_numbers(a: Array, b: Array) -> bool:
    """Whether two columns of whole numbers are the ends of links, and not two measurements."""
    n = len(a)
    if not (a >= 0).all() or not (b >= 0).all() or np.mean(a == b) > 0.05:
        return False
    starts, ends = np.unique(a), np.unique(b)
    nodes = np.union1d(starts, ends)
    sources, targets = nodes.searchsorted(a), nodes.searchsorted(b)
    pairs = np.unique(sources * len(nodes) + targets)
    both_cover_nodes = len(nodes) / 4 <= min(len(starts), len(ends)) and len(starts) < n
    # Points on a grid draw on one set of numbers too, but some of them coincide, and some lie on
    # the diagonal.
    never_repeats = len(pairs) >= 0.99 * n
    out_degrees, in_degrees = (np.bincount(v, minlength=len(nodes)) for v in (sources, targets))
    n_loops_by_chance = out_degrees @ in_degrees / n
    avoids_loops = n_loops_by_chance > 5 and len(nodes) > _FEWEST_LINKS and np.all(a != b)
    if nodes[0] <= 1 and nodes[-1] < 1.1 * len(nodes):  # numbered without holes
        return bool(both_cover_nodes and (never_repeats or avoids_loops))

    step = np.gcd.reduce(np.diff(nodes).astype(np.int64))
    is_shared, is_next_shared = (np.isin(ends + shift, starts) for shift in (0, step))
    # With many holes, the same numbers turn up in both columns far more than the next ones do.
    if is_shared.sum() >= max(10, min(len(starts), len(ends)) / 4, 3 * is_next_shared.sum()):
        return True
    # With few, both columns skip the same numbers, which measurements have no reason to do.
    is_mutual = np.isin(targets * len(nodes) + sources, pairs).all()
    is_evident = is_mutual or avoids_loops or _skip_alike(a, b, step)
    return bool(both_cover_nodes and never_repeats and is_evident)


def _skip_alike(a: Array, b: Array, step: int) -> bool:
    """Whether numbers are skipped amid others that are so often used that chance cannot do it.

    A measurement would take a value about as often as it takes the next ones, λ times, and so
    miss it with probability exp(−λ).
    """
    nodes, uses = np.unique(np.append(a, b), return_counts=True)
    is_step = np.diff(nodes) == step
    # λ just after each used number, from the counts of three others around it.
    rates = (np.roll(uses, 1) + np.roll(uses, -1) + np.roll(uses, -2))[:-1] / 3
    is_busy = rates >= _BUSY_RATE
    n_holes, by_chance = np.sum(is_busy & ~is_step), np.exp(-rates[is_busy]).sum()
    return bool(np.all(a != b) and n_holes >= _FEWEST_HOLES + 3 * by_chance)


def _weight_column(others: list[Column]) -> Column | None:
    """The column named as weights or distances; else the first numbers that are no id or time."""
    for column in others:
        if "weight" in column.name.lower() or names.suggests_distances(column.name):
            return column
    for column in others:
        is_index = column.name.startswith("Unnamed") or (column.place == 0 and not column.name)
        is_other = (
            names.id_evidence(column.name) >= Evidence.LIKELY
            or names.is_date(column.name)
            or _is_time_or_type(column)
        )
        if column.is_numeric and not (is_index or is_other):
            return column
    return None


def _number_nodes(ends: Ends) -> tuple[Array, list[str]]:
    """Each link's pair of node numbers, and the nodes' names in order of first appearance."""
    import pandas as pd

    codes, spellings = pd.factorize(np.column_stack([end.texts for end in ends]).ravel())
    normal = [unicodedata.normalize("NFKC", text) for text in spellings]
    merged, nodes = pd.factorize(np.array(normal, dtype=object))
    return merged[codes].reshape(-1, 2), nodes.tolist()


def _distances(pairs: Array, lengths: Array, nodes: list[str]) -> Matrix:
    """The full matrix of the links' lengths. Every pair must have one."""
    n = len(nodes)
    if len(pairs) >= n * (n - 1) / 2:
        limits.check_free_memory(16 * n * n)
        X = np.full((n, n), np.nan)
        X[tuple(pairs.T)] = lengths
        np.fill_diagonal(X, 0)
        X = np.where(np.isnan(X), X.T, X)
        if not np.isnan(X).any():
            return X
    raise InputError(
        f"The links carry distances, but not for every pair of the {n:,} nodes. Give them all, "
        "turn them into weights that grow with closeness, or leave them out with `drop`."
    )
