"""Distances, graphs and lists of links."""

import numpy as np
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

from fkmwc.exceptions import InputError

N = 24
rng = np.random.default_rng(0)
X = np.round(rng.normal(size=(N, 3)) * [1, 10, 100], 2)
IDS = tuple(f"{7 * row:03}" for row in range(1, N + 1))
TAXA = tuple(f"Homo no{row}" for row in range(N))
D = np.round(squareform(pdist(X)), 2)
NAMED = pd.DataFrame(D, IDS, IDS)


def ragged(part, names=IDS, separator=" "):
    rows = [[*names[at : at + 1], *map("{:.2f}".format, part(D[at], at))] for at in range(N)]
    return "".join(separator.join(row) + "\n" for row in rows)


def wrapped(name, row):
    pieces = (" ".join(map("{:.2f}".format, row[at : at + 7])) for at in range(0, N, 7))
    return f"{name:<11}" + "\n  ".join(pieces) + "\n"


DISTANCES = {
    "bare": NAMED.to_csv(index=False, header=False),
    "named": NAMED.to_csv(),
    "named above": NAMED.rename(columns="s{}".format).to_csv(index=False),
    "named on the left": NAMED.to_csv(header=False),
    "named on the right": NAMED.assign(name=IDS).to_csv(index=False),
    "columns in another order": NAMED.iloc[:, ::-1].to_csv(),
    "lower half": NAMED.where(np.tri(N, dtype=bool)).to_csv(),
    "upper half": NAMED.where(~np.tri(N, dtype=bool)).to_csv(),
    "as R prints it": NAMED.where(np.tri(N, k=-1, dtype=bool)).iloc[1:, :-1].to_csv(),
    "ragged, under a header": f",{','.join(IDS)}\n"
    + ragged(lambda row, at: row[: at + 1], IDS, ","),
    "ragged, with a diagonal": ragged(lambda row, at: row[: at + 1]),
    "ragged, with tabs": ragged(lambda row, at: row[:at], TAXA, "\t"),
    "ragged, with no names": ragged(lambda row, at: row[:at], (), ","),
    "ragged upper half": ragged(lambda row, at: row[at + 1 :]),
    "PHYLIP, wrapped": f"  {N}\n" + "".join(map(wrapped, TAXA, D)),
    "PHYLIP, lower half": f"{N}\n" + ragged(lambda row, at: row[:at], TAXA),
    "a pair a row": "from,to,distance\n"
    + "".join(f"s{i},s{j},{D[i, j]}\n" for i in range(N) for j in range(i + 1, N)),
}


@pytest.mark.parametrize("variant", DISTANCES)
def test_distances(read_text, variant):
    dataset = read_text(DISTANCES[variant])
    assert (dataset.kind, dataset.metric) == ("distances", "precomputed")
    np.testing.assert_array_equal(dataset.X, D)
    if "Homo" in DISTANCES[variant]:
        assert dataset.ids == TAXA


@pytest.mark.parametrize("separator", ["\n", ","])
def test_condensed_distances(read_text, separator):
    dataset = read_text(separator.join(map(str, squareform(D[:8, :8]))), kind="distances")
    np.testing.assert_array_equal(dataset.X, D[:8, :8])


def test_numbered_rows_and_columns(read_text):
    dataset = read_text(pd.DataFrame(D).to_csv())
    assert (dataset.kind, dataset.ids) == ("distances", tuple(map(str, range(N))))


def test_a_missing_distance_is_located(read_text):
    incomplete = NAMED.copy()
    incomplete.iloc[1, 2] = incomplete.iloc[2, 1] = np.nan
    with pytest.raises(InputError, match="Line 3, column '021' is no number"):
        read_text(incomplete.to_csv(), kind="distances")


def test_similarities_never_pass_for_distances(read_text):
    kernel = np.exp(-D / D.mean())
    assert read_text(pd.DataFrame(kernel).to_csv(index=False)).kind == "graph"
    with pytest.raises(InputError, match="`kind: distances` or `kind: graph`"):
        read_text(pd.DataFrame(kernel - np.eye(N)).to_csv(index=False))


def test_correlations_become_distances(read_text):
    r = pd.DataFrame(X).T.add_prefix("s").corr()
    dataset = read_text(r.to_csv())
    assert dataset.kind == "distances"
    np.testing.assert_allclose(dataset.X, 1 - r, atol=1e-12)


LINKS = "zoë,bo,1.5\nbo,cy,2\ncy,zoë,1\ndi,cy,3\n"
EDGE_LISTS = {
    "named": (f"source,target,weight\n{LINKS}", {}),
    "a title, units and a total": (f"Calls\n\nFrom,To,Minutes\n,,-\n{LINKS}Total,,7.5\n", {}),
    "columns reversed": ("weight,target,source\n1.5,bo,zoë\n2,cy,bo\n1,zoë,cy\n3,cy,di\n", {}),
    "a pandas index": (",from,to,n\n0,zoë,bo,1.5\n1,bo,cy,2\n2,cy,zoë,1\n3,di,cy,3\n", {}),
    "one name decomposed": ("src,dst,w\n" + LINKS.replace("ë", "e\u0308", 1), {}),
    "both directions": (f"{LINKS}bo,zoë,1.5\n", {"kind": "edges"}),
    "spaces and comments": ("# from to\n" + LINKS.replace(",", " "), {"kind": "graph"}),
}


@pytest.mark.parametrize("variant", EDGE_LISTS)
def test_lists_of_links(read_text, variant):
    content, options = EDGE_LISTS[variant]
    dataset = read_text(content, **options)
    assert (dataset.kind, dataset.ids) == ("graph", ("zoë", "bo", "cy", "di"))
    assert dataset.X.toarray().tolist() == [
        [0, 1.5, 1, 0],
        [1.5, 0, 2, 0],
        [1, 2, 0, 3],
        [0, 0, 3, 0],
    ]


PAIRS = np.argwhere(np.triu(rng.random((40, 40)) < 0.2, 1))
SNAP = "# Undirected graph: a.txt\n# Nodes: 40 Edges: 150\n# FromNodeId\tToNodeId\n"


@pytest.mark.parametrize(
    ("top", "separator"),
    [
        ("", "\t"),
        (SNAP, "\t"),
        (SNAP, " "),
        ("% sym unweighted\n", " "),
        ("V1\tV2\n", " "),
        ("user_a\tuser_b\n", "\t"),
    ],
    ids=["bare", "SNAP", "SNAP with spaces", "KONECT", "R", "paired names"],
)
@pytest.mark.parametrize(
    "nodes",
    [np.arange(40), np.arange(1, 41), rng.choice(10**6, 40), [f"n{at}" for at in range(40)]],
    ids=["from 0", "from 1", "with holes", "names"],
)
def test_links_are_recognised_by_their_content(read_text, top, separator, nodes):
    lines = "".join(f"{nodes[a]}\t{nodes[b]}\n" for a, b in PAIRS)
    dataset = read_text((top + lines).replace("\t", separator))
    assert dataset.metric == "adjacency"
    found = {
        frozenset(dataset.ids[at] for at in pair) for pair in np.transpose(dataset.X.nonzero())
    }
    assert found == {frozenset(str(nodes[at]) for at in pair) for pair in PAIRS}


@pytest.mark.parametrize("is_mutual", [False, True], ids=["one direction", "both"])
@pytest.mark.parametrize("highest", [46, 55, 80, 110])
def test_links_may_skip_node_numbers(read_text, highest, is_mutual):
    pairs = np.sort(np.random.default_rng(0).choice(highest, 40, replace=False))[PAIRS]
    pairs = np.vstack([pairs, pairs[:, ::-1]]) if is_mutual else pairs
    dataset = read_text("\n".join(f"{a} {b}" for a, b in pairs))
    assert (dataset.kind, dataset.n_samples) == ("graph", 40)


@pytest.mark.parametrize(("n", "side", "step"), [(200, 100, 1), (3000, 10**5, 1), (300, 40, 10)])
def test_points_with_whole_coordinates_are_no_graph(read_text, n, side, step):
    points = step * rng.normal(side / 2, side / 8, (n, 2)).clip(0).round()
    np.testing.assert_array_equal(
        read_text(pd.DataFrame(points, dtype=int).to_csv(index=False, header=False)).X, points
    )


FORMS = {
    "as NetworkX writes them": lambda a, b: f"{a} {b} {{'weight': 1}}",
    "with times": lambda a, b: f"{a} {b} 1 {10**9 + a * b}",
    "with a type": lambda a, b: f"{a} binds {b}",
    "each many times": lambda a, b: "\n".join([f"{a} {b}"] * 5),
}


@pytest.mark.parametrize("form", FORMS)
def test_links_with_more_than_their_ends(read_text, form):
    dataset = read_text("\n".join(FORMS[form](a, b) for a, b in PAIRS))
    assert (dataset.kind, dataset.n_samples, dataset.X.nnz) == ("graph", 40, 2 * len(PAIRS))


def test_a_count_of_nodes_and_links_is_no_link(read_text):
    dataset = read_text("\n".join(f"{a} {b}" for a, b in [(40, len(PAIRS)), *PAIRS]))
    assert (dataset.n_samples, dataset.X.nnz) == (40, 2 * len(PAIRS))


def test_named_columns_that_could_be_links_are_pointed_out(read_text):
    dataset = read_text(pd.DataFrame(PAIRS, columns=["boss", "clerk"]).to_csv(index=False))
    assert dataset.kind == "features"
    assert "say `kind: edges`" in " ".join(dataset.notes)


def test_features_with_a_source_and_a_target_are_no_graph(read_text):
    frame = pd.DataFrame(X).add_prefix("f").assign(source="web", target=np.arange(N) % 3)
    np.testing.assert_array_equal(read_text(frame.to_csv(index=False)).X, X)
