"""Tables as people and spreadsheets save them."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.spatial.distance import pdist, squareform

from fkmwc.exceptions import InputError

N = 24
rng = np.random.default_rng(0)
X = np.round(rng.normal(size=(N, 3)) * [1, 10, 100], 2)
IDS = tuple(f"{7 * row:03}" for row in range(1, N + 1))
y = rng.permutation(np.repeat(["café", "tea", "juice"], N // 3))
codes = np.unique(y, return_inverse=True)[1]
FEATURES = pd.DataFrame(X, columns=["length", "width", "mass"])
FRAME = FEATURES.assign(id=IDS, **{"class": y})[["id", "length", "width", "mass", "class"]]
CLEAN = FRAME.to_csv(index=False, lineterminator="\n")
HEADER, BODY = CLEAN.split("\n", 1)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


ROWS = [list(FRAME), *FRAME.to_numpy().tolist()]
SAME_AS_CLEAN = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")},
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    **{f"parted by {mark!r}": CLEAN.replace(",", mark) for mark in ("\t", ";", "|", "  ", ", ")},
    "uneven tabs": CLEAN.replace(",", "\t").replace(f"{IDS[3]}\t", f"{IDS[3]}\t\t"),
    "decimal commas": FRAME.to_csv(index=False, sep=";", decimal=","),
    "quoted decimal commas": FRAME.to_csv(index=False, decimal=","),
    "all quoted": FRAME.to_csv(index=False, quoting=1),
    "a hint for Excel": "sep=;\n" + CLEAN.replace(",", ";"),
    "a title": f"Drinks, 2024\n\n{CLEAN}",
    "comments": f"# exported today\n# by: lab 3\n{CLEAN}",
    "group names above": f",size,size,,\n{CLEAN}",
    "units": f"{HEADER}\n,cm,cm,kg,\n{BODY}",
    "dashes for units": f"{HEADER}\n,-,-,-,\n{BODY}",
    "no header": BODY,
    "blank rows": CLEAN.replace("\n", "\n\n,,,,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "a total": f"{CLEAN}Total,1,2,3,\n",
    "a footnote": f"{CLEAN}Source: our own survey\n",
    "joined files": CLEAN.replace(f"\n{IDS[9]},", f"\n{HEADER}\n{IDS[9]},"),
    "a pandas index": FRAME.to_csv(),
    "remarks and dates": FRAME.assign(note="fine, I think", day="2024-01-31").to_csv(index=False),
    "the real minus sign": CLEAN.replace("-", "−"),
    "a Markdown table": "".join(
        f"| {line.replace(',', ' | ')} |\n"
        for line in [HEADER, "---,--:,--:,--:,---", *BODY.split()]
    ),
    "a workbook": workbook(data=ROWS),
    "a workbook with notes": workbook(notes=[["Survey", 2024]], data=[["Drinks"], [], *ROWS]),
}


@pytest.mark.parametrize("variant", SAME_AS_CLEAN)
def test_reads_as_the_clean_file(read_text, variant):
    dataset = read_text(SAME_AS_CLEAN[variant])
    np.testing.assert_array_equal(dataset.X, X)
    assert (dataset.ids, dataset.y.tolist(), dataset.kind) == (IDS, y.tolist(), "features")


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("CustomerID", rng.permutation(N) * 37 + 5),
        ("subject", np.arange(N) // 2),
        ("Unnamed: 0", np.arange(N)),
        ("whatever", np.arange(N) + 1),
        ("postal", [f"0{1000 + row}" for row in range(N)]),
        ("Label", codes),
        ("y", codes),
        ("true_cluster", codes),
        ("quality", np.sort(codes)),
        ("colour", y),
    ],
)
def test_ids_and_labels_are_not_features(read_text, name, values):
    frame = pd.concat([pd.Series(values, name=name), FEATURES], axis=1)
    dataset = read_text(frame.to_csv(index=False))
    np.testing.assert_array_equal(dataset.X, X)
    assert repr(name) in " ".join(dataset.notes)


@pytest.mark.parametrize("values", [codes + 1, rng.integers(10**8, 10**9, N)])
def test_a_doubtful_column_is_kept_and_named(read_text, values):
    dataset = read_text(FEATURES.assign(rooms=values).to_csv(index=False))
    assert dataset.n_features == 4
    assert "could be labels or ids: 'rooms'" in dataset.notes[-1]


@pytest.mark.parametrize("header", ["x,y,z", "0,1,2", "1990,2000,2010", "# a,b,c"])
def test_names_of_features(read_text, header):
    dataset = read_text(f"{header}\n{FEATURES.to_csv(index=False, header=False)}")
    np.testing.assert_array_equal(dataset.X, X)


def test_row_names_as_r_writes_them(read_text):
    dataset = read_text(FEATURES.set_axis(IDS).to_csv(sep=" ", index_label=False, quoting=2))
    np.testing.assert_array_equal(dataset.X, X)
    assert dataset.ids == IDS


def test_options(read_text):
    assert read_text(CLEAN, drop="length,MASS").feature_names == ("width",)
    assert read_text(CLEAN, labels="none").y is None
    assert read_text(CLEAN, keep="id").X[0, 0] == 7
    turned = read_text(FEATURES.set_axis([f"s{id}" for id in IDS]).T.to_csv(), samples="columns")
    np.testing.assert_array_equal(turned.X, X)
    assert read_text("name,v\nЮля,1.5\nЯн,2".encode("cp1251"), encoding="cp1251").ids[0] == "Юля"
    assert read_text("a;b\n1,234;1\n2,345;7", decimal=",").X[0, 0] == 1.234
    two = workbook(a=ROWS, b=ROWS[:11])
    with pytest.raises(InputError, match=r"'a', 'b'.*--sheet"):
        read_text(two, "two.xlsx")
    assert read_text(two, "two.xlsx", sheet="B").n_samples == 10


def test_a_guessed_encoding_is_shown(read_text):
    assert "Guessed cp1252, which gives 'café'" in read_text(CLEAN.encode("cp1252")).notes[0]
    assert read_text("name,v\nАнна Петров,1.5\nbo,2\n".encode("cp1251")).ids[0] == "Анна Петров"


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("a,b\n1.5,2\n3,\n4,5\n", {}, "Line 3, column 'b' is empty"),
        ("a,b\n1.5,2\nNaN,1\n4,5\n", {}, "Line 3, column 'a' holds 'NaN'"),
        ("a,b\n1.5,2\n3,inf\n4,5\n", {}, "Line 3, column 'b' holds 'inf'"),
        ("a,b\n1.5,2\n3,about 4\n4,5\n", {}, "holds 'about 4'"),
        ("a,b,c\n1.5,2,3\n3,4,5\n4,", {}, "may be cut off"),
        ("a,b\n1.5,2\n3,4,5\n6,7\n", {}, "Line 3 has 3 cells"),
        ('a,b\n1.5,"2\n3,4\n5,6\n', {}, "Line 2 opens a quote"),
        ("a;b\n1,234;1\n2,345;7\n", {}, "decimals or thousands"),
        ("a\tb\tc\n1.5\t2\t3\n3\t\t4\n4\t5\t6\n", {}, "Line 3, column 'b' is empty"),
        ("1 1:0.5 2:3 4:1\n0 1:2 3:1 4:2\n", {}, "a LIBSVM file"),
        ("@relation r\n@attribute a real\n@data\n1\n2\n", {}, "an ARFF file"),
        ("a,b\n", {}, "no rows of data"),
        ("a,b\nx,y\nz,w\n", {}, "no column of numbers"),
        (CLEAN.encode().replace(b"tea", b"t\xe9a", 1), {}, r"Line \d+ is not valid utf-8"),
        ("a,b\n1,2\x00\n", {}, "Line 2 holds a NUL"),
        (CLEAN, {"labels": "clas"}, "Did you mean 'class'"),
        (CLEAN, {"sheet": "a"}, "no meaning for text"),
    ],
)
def test_refusals(read_text, content, options, message):
    with pytest.raises(InputError, match=message):
        read_text(content, **options)


D = np.round(squareform(pdist(X)), 2)
NAMED = pd.DataFrame(D, IDS, IDS)
DISTANCES = {
    "bare": NAMED.to_csv(index=False, header=False),
    "named": NAMED.to_csv(),
    "named above": NAMED.rename(columns="s{}".format).to_csv(index=False),
    "named on the left": NAMED.to_csv(header=False),
    "named on the right": NAMED.assign(name=IDS).to_csv(index=False),
    "columns in another order": NAMED.iloc[:, ::-1].to_csv(),
    "lower half": NAMED.where(np.tri(N, dtype=bool)).to_csv(),
}


@pytest.mark.parametrize("variant", DISTANCES)
def test_distances(read_text, variant):
    dataset = read_text(DISTANCES[variant])
    assert dataset.kind == "distances"
    np.testing.assert_array_equal(dataset.X, D)


def test_similarities_never_pass_for_distances(read_text):
    kernel = np.exp(-D / D.mean())
    assert read_text(pd.DataFrame(kernel).to_csv(index=False)).kind == "graph"
    with pytest.raises(InputError, match="--kind distances or --kind graph"):
        read_text(pd.DataFrame(kernel - np.eye(N)).to_csv(index=False))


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


def test_features_with_a_source_and_a_target_are_no_graph(read_text):
    dataset = read_text(FEATURES.assign(source="web", target=codes).to_csv(index=False))
    np.testing.assert_array_equal(dataset.X, X)


def test_labels_with_gaps_are_never_dropped_without_the_reason(read_text):
    lines = ["a,b,class", *(f"{row / 7},{row % 3 / 7},{row % 2}" for row in range(10))]
    with pytest.raises(InputError, match=r"Line 12 has no label.*cut off"):
        read_text("\n".join([*lines, "0.5,0.2"]))
    dataset = read_text("\n".join([*lines, "0.5,0.2,", "0.1,0.3,1"]))
    assert dataset.X.shape == (12, 2)
    assert "some are missing" in " ".join(dataset.notes)


@pytest.mark.parametrize(
    ("labels", "n_classes"), [("0 1 NA", 0), ("0 1 ?", 0), ("a b ?", 0), ("EU AS NA", 3)]
)
def test_a_missing_label_is_not_a_class(read_text, labels, n_classes):
    rows = [f"{at / 7},{at % 5 / 7},{label}" for at, label in enumerate(labels.split()[::-1] * 4)]
    dataset = read_text("\n".join(["a,b,class", *rows]))
    assert dataset.X.shape == (12, 2)
    assert (0 if dataset.y is None else len(set(dataset.y))) == n_classes


@pytest.mark.parametrize("dtype", [bool, int, float])
def test_one_hot_columns_are_one_column_of_labels(read_text, dtype):
    frame = pd.DataFrame({"a": np.arange(12) / 7, "b": 0.5, "class": list("xyz") * 4})
    dataset = read_text(pd.get_dummies(frame, dtype=dtype).to_csv(index=False))
    assert dataset.X.shape == (12, 2)
    assert dataset.y.tolist() == ["class_x", "class_y", "class_z"] * 4
