"""The formats that NetworkX and pandas read for us."""

import json
import sys

import numpy as np
import pytest

from fkmwc.exceptions import InputError

GRAPH = [[0, 2.5, 1, 0], [2.5, 0, 2, 0], [1, 2, 0, 0], [0, 0, 0, 0]]
GML = """Creator "a test"
graph
[
  node [ id 7 label "Zoë" group 1 ] node [ id 1 label "b c" group 1 ]
  node [ id 2 label "007" group 2 ] node [ id 3 label "alone" group 2 ]
  edge [ source 7 target 1 value 2.5 ] edge [ source 2 target 7 ]
  edge [ source 1 target 2 ] edge [ source 2 target 1 ]
]"""
GRAPHML = """<?xml version="1.0" encoding="UTF-8"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
<key id="w" for="edge" attr.name="weight" attr.type="double"><default>2</default></key>
<key id="g" for="node" attr.name="group" attr.type="int"><default>2</default></key>
<graph edgedefault="directed">
<node id="Zoë"><data key="g">1</data></node><node id="b c"><data key="g">1</data></node>
<node id="007"/><node id="alone"/>
<edge source="Zoë" target="b c"><data key="w">2.5</data></edge><edge source="b c" target="Zoë"/>
<edge source="007" target="Zoë"><data key="w">1</data></edge><edge source="b c" target="007"/>
</graph></graphml>"""
VERTICES = '% a test\n*Vertices 4\n1 "Zoë"\n2 "b c" 0.1 0.2 0.5\n3 007\n4 "alone"\n'
NETWORKS = {
    "GML": GML,
    "GraphML": GRAPHML,
    "GraphML in UTF-16": GRAPHML.replace("UTF-8", "UTF-16").encode("utf-16"),
    "Pajek": f"{VERTICES}*Arcs\n1 2 2.5\n\n*Edges\n3 1\n2 3 2\n".replace("\n", "\r\n"),
    "Pajek matrix": f"{VERTICES}*Matrix\n" + "\n".join(" ".join(map(str, row)) for row in GRAPH),
}


@pytest.mark.parametrize("form", NETWORKS)
def test_networks(read_text, form):
    dataset = read_text(NETWORKS[form])
    assert (dataset.kind, dataset.ids) == ("graph", ("Zoë", "b c", "007", "alone"))
    assert dataset.X.toarray().tolist() == GRAPH
    assert dataset.y is None if "Pajek" in form else dataset.y.tolist() == [1, 1, 2, 2]


def test_nodes_without_names_of_their_own_get_their_numbers(read_text):
    assert read_text(GML.replace("alone", "007")).ids == ("7", "1", "2", "3")
    assert read_text("*Vertices 3\n*Edges\n1 3\n").ids == ("1", "2", "3")


def test_the_three_formats_give_one_graph(read_case):
    first, *others = (read_case(f"network.{suffix}") for suffix in ("gml", "graphml", "net"))
    for other in others:
        assert (other.ids, (other.X != first.X).nnz) == (first.ids, 0)


RECORDS = [
    {"id": "007", "size": {"cm": 1.5}, "vector": [0.1, 2], "label": "a"},
    {"label": "b", "vector": None, "size": {"cm": 0.1 + 0.2}, "id": "12"},
    {"id": "x", "vector": [None, 4], "label": "a"},
]
JSON = {
    "a list": json.dumps(RECORDS, indent=1),
    "lines": "\n\n".join(map(json.dumps, RECORDS)),
    "wrapped": json.dumps({"count": 3, "results": RECORDS}).encode("utf-8-sig"),
}


@pytest.mark.parametrize("form", JSON)
def test_json_records(read_text, form):
    dataset = read_text(JSON[form])
    assert dict(zip(dataset.feature_names, map(str, dataset.X.T.tolist()), strict=True)) == {
        "size.cm": str([1.5, 0.1 + 0.2, np.nan]),
        "vector_0": str([0.1, np.nan, np.nan]),
        "vector_1": str([2.0, np.nan, 4.0]),
    }
    assert (dataset.ids, dataset.y.tolist()) == (("007", "12", "x"), list("aba"))
    assert dataset.place(2, 0).startswith("record 3")


def test_json_rows_and_a_lone_record(read_text):
    assert read_text("[[1.5, 2, 0], [3, 4, 7]]").X.tolist() == [[1.5, 2, 0], [3, 4, 7]]
    assert read_text('{"a": 1.5, "b": [2, 3]}').X.tolist() == [[1.5, 2, 3]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GML[:-30], "not a whole GML file"),
        (GRAPHML[:-30], "not a whole GraphML file"),
        (GML.replace("2.5", "-2.5"), "link from '7' to '1' has the value '-2.5'"),
        (f"{VERTICES}*Edgeslist\n1 2 3\n", "edgeslist is not read"),
        (VERTICES.replace("alone", "007") + "*Edges\n1 4\n", "3 different names"),
        (JSON["a list"][:-9], "not a whole JSON file"),
        (JSON["lines"][:-9], "line 5 column"),
        ('{"a": {"0": 1.5, "1": 2}}', 'orient="records"'),
        ("// exported\n" + JSON["lines"], "not a whole JSON file.*line 1"),
        ("[{}]", "no columns"),
    ],
    ids=lambda value: value[:12],
)
def test_refusals(read_text, content, message):
    with pytest.raises(InputError, match=message):
        read_text(content)


def test_the_missing_library_is_named(read_text, monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    with pytest.raises(InputError, match="GML files need networkx: pip install networkx"):
        read_text(GML)
