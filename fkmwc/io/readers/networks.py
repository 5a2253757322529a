"""GML, GraphML and Pajek, through NetworkX."""

import re
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from fkmwc._utils.types import Array
from fkmwc._utils.wording import counted, quoted
from fkmwc.exceptions import InputError
from fkmwc.io import limits
from fkmwc.io.infer.links import undirected
from fkmwc.io.infer.roles import annotated_table
from fkmwc.io.numbers import as_text
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Table
from fkmwc.io.readers.source import Source, import_extra, reporting_damage
from fkmwc.io.text import to_utf8

_NAME_KEYS = ("name", "label")
_WEIGHT_KEYS = ("weight", "value")
_DRAWING_KEYS = ("id", "x", "y", "shape")  # which NetworkX gives every node of a Pajek file
_BYTES_PER_NODE = 500


def _read(
    format_name: str, parse: Callable[[Any, bytes], Any], source: Source, options: ReadOptions
) -> Table:
    """The graph that `parse` gives, as a sparse matrix with its nodes' attributes beside it."""
    networkx = import_extra("networkx", format_name)
    data, notes = to_utf8(source.text_bytes(), options.encoding)
    with reporting_damage(f"{format_name} file"), warnings.catch_warnings(action="ignore"):
        graph = parse(networkx, data)
    if not len(graph):
        raise InputError("The network has no nodes. Check that it was saved in full.")
    if options.drop or options.keep or options.samples:
        raise InputError("A network has no columns to `drop` or `keep`, and no `samples` to turn.")

    place = {node: at for at, node in enumerate(graph)}
    links = list(graph.edges(data=True))
    pairs = np.array([(place[a], place[b]) for a, b, _ in links], dtype=int).reshape(-1, 2)
    if not graph.is_directed():
        pairs.sort(axis=1)
    key, weights = _weights(links)
    notes.append(f"Read {counted(len(links), 'link')} as an undirected graph.")
    notes.append("Every link has weight 1." if key is None else f"Weights from {quoted(key)}.")
    X = undirected(pairs, weights, len(place))
    table = annotated_table(X, _annotations(graph), ["node"], options)
    return replace(table, notes=notes + table.notes, kind_hint="graph")


def _weights(links: list[tuple[Any, Any, dict[str, Any]]]) -> tuple[str | None, Array]:
    """The attribute that holds the weights, if any, and those. A link without it has weight 1."""
    keys = {key.casefold(): key for *_, attributes in links for key in attributes}
    key = next((keys[name] for name in _WEIGHT_KEYS if name in keys), None)
    weights = np.ones(len(links))
    for at, (a, b, attributes) in enumerate(links if key else ()):
        try:
            weights[at] = attributes.get(str(key), 1)
        except (TypeError, ValueError):
            weights[at] = np.nan
        if not 0 <= weights[at] < np.inf:
            raise InputError(
                f"The link from {quoted(str(a))} to {quoted(str(b))} has the {key} "
                f"{quoted(str(attributes[str(key)]))}, but needs a number of zero or more."
            )
    return key, weights


def _annotations(graph: Any) -> dict[str, Array]:
    """The nodes' names under "node", and each attribute that has plain values."""
    nodes = [attributes for _, attributes in graph.nodes(data=True)]
    columns = {}
    for key in dict.fromkeys(key for attributes in nodes for key in attributes):
        cells = [attributes.get(key) for attributes in nodes]
        if all(isinstance(cell, Real | None) and not isinstance(cell, bool) for cell in cells):
            columns[key] = np.array(cells, dtype=float if None in cells else None)
        elif not any(isinstance(cell, dict | list) for cell in cells):
            columns[key] = np.array(list(map(as_text, cells)), dtype=object)
    for key in [key for name in _NAME_KEYS for key in columns if key.casefold() == name]:
        if len(set(map(as_text, columns[key].tolist())) - {""}) == len(nodes):
            node_names = columns.pop(key)
            return {**columns, "node": node_names}
    return {**columns, "node": np.array(list(map(str, graph)), dtype=object)}


def _parse_gml(networkx: Any, data: bytes) -> Any:
    # NetworkX takes ASCII with entities, and refuses a repeated link unless it is told of them.
    text = data.decode().encode("ascii", "xmlcharrefreplace").decode()
    text = re.sub(r"(?m)^\s*multigraph\s+\d", "", text)
    text = re.sub(r"(?m)^\s*graph\s*\[", r"\g<0> multigraph 1 ", text, count=1)
    return networkx.parse_gml(text, label=None)


def _parse_graphml(networkx: Any, data: bytes) -> Any:
    # The text is UTF-8 by now, whatever its first line says.
    graph = networkx.parse_graphml(re.sub(r"^\s*<\?xml.*?\?>", "", data.decode()))
    for *_, attributes in graph.edges(data=True):
        attributes.update(graph.graph.get("edge_default", {}) | attributes)
    for _, attributes in graph.nodes(data=True):
        attributes.update(graph.graph.get("node_default", {}) | attributes)
    return graph


def _parse_pajek(networkx: Any, data: bytes) -> Any:
    """NetworkX needs a line for every vertex and then one section of links, so rewrite it so."""
    lines = [line.strip() for line in data.decode().split("\n")]
    text = "\n".join(line for line in lines if line and not line.startswith("%"))
    sections = re.findall(r"(?m)^\*(\w+)(.*)((?:\n[^*].*)*)", text)
    found = {name.lower() for name, _, rows in sections if rows}
    if lists := found & {"arcslist", "edgeslist"}:
        raise InputError(f"Pajek's *{lists.pop()} is not read. Save the links as *Arcs or *Edges.")
    _, count, listed = next(section for section in sections if section[0].lower() == "vertices")
    n_nodes = int(count.split()[0])
    limits.Budget(len(data)).add_array([n_nodes], _BYTES_PER_NODE)
    named = {row.split()[0]: row for row in listed.split("\n") if len(row.split()) > 1}
    vertices = [named.get(str(at), f"{at} {at}") for at in range(1, n_nodes + 1)]
    links = []
    for name, _, rows in sections:
        if name.lower() in ("arcs", "edges"):
            links += rows.split("\n")
        elif name.lower() == "matrix":  # NetworkX takes only whole numbers there
            cells = enumerate(rows.split())
            links += [f"{at // n_nodes + 1} {at % n_nodes + 1} {w}" for at, w in cells if float(w)]
    heading = "*edges" if found.isdisjoint(("arcs", "matrix")) else "*arcs"
    graph = networkx.parse_pajek([f"*vertices {n_nodes}", *vertices, heading, *links])
    if len(graph) != n_nodes:
        raise InputError(
            f"The file declares {n_nodes:,} vertices, but has {len(graph):,} different names. "
            "Give each a name of its own, and link only those that are declared."
        )
    for _, attributes in graph.nodes(data=True):
        for key in _DRAWING_KEYS:
            attributes.pop(key, None)
    return graph


read_gml = partial(_read, "GML", _parse_gml)
read_graphml = partial(_read, "GraphML", _parse_graphml)
read_pajek = partial(_read, "Pajek", _parse_pajek)
