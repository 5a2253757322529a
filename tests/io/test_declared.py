"""What a format declares outranks any guess: ARFF, workbooks, PHYLIP and single-cell files."""

import io
import re
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

from fkmwc.exceptions import InputError

nan = np.nan
ARFF = """@relation r % 100% made up
@attribute u numeric % in {a,b}
@attribute flag {0,1}
@attribute code {1,2,30}
@attribute class {'50%',a@b,NA} % was {x,y}
@data % three rows each
"""
ARFF_ROWS = {
    "dense": "4.87,1,30,'50%' % it's 1,2\n2,0,1,a@b%\n3,0,?,NA\n",
    "mixed quotes": "4.87,1,'30',\"50%\"\n2,\t0,1,'a@b'\n3 , 0,?,NA % \"\n",
    "spaces": "4.87 1 30 '50%'\n2 0 1 a@b % x\n3\t0 ? NA\n",
    "sparse": "{0 4.87,1 1,2 30,3 '50%'} % batch 0 100\n{0 2,3 a@b}\n{0 3,2 ?,3 NA} %\n",
}


@pytest.mark.parametrize("form", ARFF_ROWS)
def test_arff_comments_and_nominal_codes(read_text, form):
    content = ARFF + 3 * ARFF_ROWS[form]
    dataset = read_text(content)
    assert sparse.csr_array(dataset.X).toarray().tolist() == 3 * [[4.87, 1], [2, 0], [3, 0]]
    assert dataset.y.tolist() == 3 * ["50%", "a@b", "NA"]
    assert "'code' (text)" in " ".join(dataset.notes)
    kept = read_text(content, keep="code")
    assert kept.categories == {2: ("1", "30")}
    np.testing.assert_array_equal(kept.X[:3, 2], [1, 0, nan])


def test_arff_dates_and_strings_are_no_magnitudes(read_case, read_text):
    dataset = read_case("declared_types.arff")
    assert dataset.feature_names == ("u", "v")
    assert "'code' (text), 'seen' (dates)" in " ".join(dataset.notes)
    dataset = read_text("@relation r\n@attribute v real\n@attribute s string\n@data\n1.5,70\n2,3\n")
    assert (dataset.feature_names, dataset.ids) == (("v",), ("70", "3"))


def test_a_comment_adds_nothing_to_a_sparse_value(read_case):
    np.testing.assert_array_equal(
        read_case("sparse_comments.arff").X.toarray(), read_case("comments.arff").X
    )


def test_keel_names_its_output(read_text):
    header = "@relation r\n@attribute ill {y,n}\n@attribute v real [0,9]\n@attribute sex {f,m}\n"
    dataset = read_text(f"{header}@inputs v, sex\n@outputs ill\n@data\n" + "y,1,f\nn,2,f\nn,3,m\n")
    assert dataset.y.tolist() == ["y", "n", "n"]


def saved(book):
    book.save(file := io.BytesIO())
    return file.getvalue()


def sheet_of(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


def test_a_merged_cell_has_its_value_in_each_row(read_text):
    rows = [["A title"], ["species", "size"], [None, "u", "v"]]
    book = sheet_of(rows + [[name, at / 4, 7.5 - at] for at, name in enumerate("aaabbb")])
    for cells in ("A1:C1", "A2:A3", "B2:C2", "A4:A6", "A7:A9", "C5:C6"):
        book.active.merge_cells(cells)
    dataset = read_text(saved(book))
    assert (dataset.feature_names, dataset.y.tolist()) == (("u", "v"), list("aaabbb"))
    assert dataset.X[:, 1].tolist() == [7.5, 6.5, 6.5, 4.5, 3.5, 2.5]


def with_saved_values(content, values, is_stale):
    book, file, values = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO(), iter(values)
    with zipfile.ZipFile(file, "w") as changed:
        for name in book.namelist():
            xml = re.sub(
                r"</f><v( ?/|></v)>",
                lambda _: f"</f><v>{next(values)}</v>",
                book.read(name).decode(),
            )
            changed.writestr(name, xml if is_stale else xml.replace('fullCalcOnLoad="1"', ""))
    return file.getvalue()


@pytest.mark.parametrize(
    ("values", "is_stale", "is_read"),
    [
        (["", "", ""], False, False),
        ([0, 0, 0], True, False),
        ([0, 0, 0], False, True),
        ([0, 2, 0], True, True),
    ],
    ids=["no values", "stale zeros", "calculated zeros", "supplied values"],
)
def test_formulas_count_only_if_they_were_calculated(read_text, values, is_stale, is_read):
    book = sheet_of([["a", "ratio"], *([a, "=A2*2"] for a in (1.5, 7, 2))])
    dataset = read_text(with_saved_values(saved(book), values, is_stale))
    assert dataset.X[:, 1:].ravel().tolist() == values * is_read
    assert ("no saved values were read as empty in 'ratio'" in " ".join(dataset.notes)) != is_read


def test_unsaved_totals_are_left_out_and_a_sheet_of_formulas_is_refused(read_text):
    rows = [["name", "a"], ["x", 1.5], ["y", 2], ["z", 4], ["Total", "=SUM(B2:B4)"]]
    assert read_text(saved(sheet_of(rows))).X.tolist() == [[1.5], [2], [4]]
    with pytest.raises(InputError, match=r"no saved values.*recalculate"):
        read_text(saved(sheet_of([["name", "a"], *([name, "=1+1"] for name in "xyz")])))


def test_a_sheets_numbers_keep_their_values_beside_decimal_commas(read_text):
    dataset = read_text(saved(sheet_of([["id", "a"], [1.234, 1.234], [2.5, "2,5"], [7, "3,25"]])))
    assert (dataset.ids[0], dataset.X.ravel().tolist()) == ("1.234", [1.234, 2.5, 3.25])


def test_a_sheets_numbers_keep_their_values_when_it_is_transposed(read_text):
    rows = [["gene", "s1", "s2"], ["g1", 1.234, "2,5"], ["g2", "4,5", 2.125], ["g3", "0,5", "7,5"]]
    dataset = read_text(saved(sheet_of(rows)), samples="columns")
    assert dataset.X.tolist() == [[1.234, 4.5, 0.5], [2.5, 2.125, 7.5]]


D = squareform(pdist(np.random.default_rng(0).normal(size=(9, 2)) * 8)).round(3)
NAMES = {
    "touching": "Species_{:02}",
    "touching, with a space": "Sample {:03}",
    "touching digits": "12345678{:02}",
    "like numbers": "56{}.1     ",
    "long, like numbers": "12345678901{}.5\t",
}


@pytest.mark.parametrize("width", [9, 4], ids=["a line a row", "wrapped"])
@pytest.mark.parametrize("end", [lambda row: 9, lambda row: row], ids=["square", "lower"])
@pytest.mark.parametrize("form", NAMES)
def test_phylip_names(read_text, form, end, width):
    lines = ["    9"]
    for row in range(9):
        cells = [f"{value:.3f}" for value in D[row, : end(row)]]
        parts = ("  ".join(cells[at : at + width]) for at in range(0, len(cells), width))
        lines.append(NAMES[form].format(row) + "\n ".join(parts))
    dataset = read_text("\n".join(lines))
    assert dataset.ids == tuple(NAMES[form].format(row).strip() for row in range(9))
    np.testing.assert_array_equal(dataset.X, D)


def test_each_genome_of_a_10x_file_can_be_chosen(read_case):
    first = read_case("two_genomes.h5")
    assert first.n_features == 7
    assert "the genome 'hg19', not 'mm10' (`variable`)" in first.notes[0]
    with pytest.raises(InputError, match=r"no such genome.*'hg19', 'mm10'"):
        read_case("two_genomes.h5", variable="rn6")


def hdf5(arrays, attributes=()):
    with h5py.File(content := io.BytesIO(), "w") as file:
        file.update(arrays)
        for name in attributes:
            file[name].attrs.update(attributes[name])
    return content.getvalue()


def parts(name, matrix):
    return {f"{name}/{part}": getattr(matrix, part) for part in ("data", "indices", "indptr")}


def test_a_genome_among_the_genes_of_a_later_10x_file(read_text):
    counts = sparse.csr_array(np.arange(12).reshape(3, 4))
    arrays = parts("matrix", counts) | {"matrix/shape": [4, 3], "matrix/barcodes": list("xyz")}
    arrays |= {"matrix/features/name": list("abcd"), "matrix/features/genome": ["hg", "mm"] * 2}
    assert "joins the genomes 'hg', 'mm'" in read_text(hdf5(arrays)).notes[0]
    mouse = read_text(hdf5(arrays), variable="mm")
    assert (mouse.feature_names, mouse.X.toarray().tolist()) == (
        ("b", "d"),
        [[1, 3], [5, 7], [9, 11]],
    )


CELLS = {"X": np.ones((6, 2)), "obs/_index": list("uvwxyz"), "var/_index": list("ab")}


@pytest.mark.parametrize("values", [[1, 2, 0] * 2, [True, False, False] * 2, ["a", "b", "a"] * 2])
def test_anndata_masks_mark_missing_values(read_text, values):
    arrays = CELLS | {"obs/label/values": values, "obs/label/mask": [False, False, True] * 2}
    assert read_text(hdf5(arrays)).label_problem.startswith("'label' has no label for 2 samples")
    assert read_text(hdf5(arrays | {"obs/label/mask": [False] * 6})).y.tolist() == values


def test_anndata_levels_may_be_nullable_strings(read_text):
    levels = {"obs/label/categories/values": ["B", "T"], "obs/label/categories/mask": [False] * 2}
    assert (
        read_text(hdf5(CELLS | levels | {"obs/label/codes": [1, 0] * 3})).y.tolist()
        == ["T", "B"] * 3
    )


@pytest.mark.parametrize(
    ("name", "metric"), [("distances", "precomputed"), ("connectivities", "adjacency")]
)
def test_anndata_neighbours(read_text, name, metric):
    graph = sparse.csr_array(D[:6, :6] * np.eye(6, k=1))
    encoding = {f"obsp/{name}": {"encoding-type": "csr_matrix", "shape": (6, 6)}}
    for content in (
        hdf5(CELLS | parts(f"obsp/{name}", graph), encoding),
        hdf5(CELLS | {f"obsp/{name}": D[:6, :6]}),
    ):
        assert read_text(content, variable=name).metric == metric
    content = hdf5(CELLS | parts(f"obsp/{name}", graph), encoding)
    assert abs(read_text(content, variable=name).X - graph).max() == 0
    assert read_text(content, variable=name, kind="graph").kind == "graph"


def test_a_loom_layer_can_be_chosen(read_text):
    arrays = {
        "matrix": np.ones((2, 3)),
        "layers/spliced": np.eye(2, 3),
        "col_attrs/CellID": list("xyz"),
    }
    content = hdf5(arrays | {"row_attrs/Gene": list("ab")})
    np.testing.assert_array_equal(read_text(content, variable="spliced").X, np.eye(3, 2))


def test_parquet_categories_are_no_magnitudes_and_a_null_vector_is_missing(read_text):
    vectors = [np.float32([at, 0.5]) for at in range(5)]
    frame = pd.DataFrame({"v": [None, *vectors], "shop": pd.Categorical(["1", "2", "30"] * 2)})
    dataset = read_text(frame.to_parquet(), labels="none")
    np.testing.assert_array_equal(dataset.X, [[nan, nan], *vectors])
    assert (dataset.X.dtype, dataset.feature_names) == (np.float32, ("v_0", "v_1"))
