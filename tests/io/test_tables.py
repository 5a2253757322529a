"""Tables as people and spreadsheets save them."""

import io
import re
import zipfile
from itertools import product

import numpy as np
import openpyxl
import pandas as pd
import pytest

from fkmwc.exceptions import InputError
from fkmwc.io.readers import delimited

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
    **{f"separated by {mark!r}": CLEAN.replace(",", mark) for mark in ("\t", ";", "|", "  ", ", ")},
    "uneven tabs": CLEAN.replace(",", "\t").replace(f"{IDS[3]}\t", f"{IDS[3]}\t\t"),
    "tabs and spaces": re.sub(r"(?m)^(\w+),(.*),", r"\1\t\2\t", CLEAN).replace(",", "  "),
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
    "a footer with no title": f"{CLEAN},,,,\n,,-1.2,7,\n,,0.5,9,\n",
    "a footer of statistics": f"{CLEAN}\nmin,1,2,3,\nmax,4,5,6,\n\n,7,,,\n\nSource: our survey\n",
    "a workbook with a footer": workbook(data=[*ROWS, [], [None, 1.5, 2, 3], [None, "n:", 24]]),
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
        ("No", np.arange(N) % 12),
        ("year", 2020 + codes),
        ("date", 45_000 + codes),
        ("colour", y),
    ],
)
def test_ids_and_labels_are_not_features(read_text, name, values):
    frame = pd.concat([pd.Series(values, name=name), FEATURES], axis=1)
    dataset = read_text(frame.to_csv(index=False))
    np.testing.assert_array_equal(dataset.X, X)
    assert repr(name) in " ".join(dataset.notes)


@pytest.mark.parametrize(
    ("name", "values"),
    [
        ("rooms", codes + 1),
        ("rooms", np.sort(codes) + 1),
        ("income", np.sort(rng.choice(900, N, replace=False))),
        ("amount", rng.integers(10**8, 10**9, N)),
        ("built", 1990 + codes),
        ("when", 45_000 + codes),
    ],
)
def test_an_uncertain_column_is_kept_and_named(read_text, name, values):
    frame = pd.concat([pd.Series(values, name=name), FEATURES], axis=1)
    dataset = read_text(frame.to_csv(index=False))
    np.testing.assert_array_equal(dataset.X, frame)
    assert f"could be labels, ids or dates: {name!r}" in dataset.notes[-1]


@pytest.mark.parametrize("name", ["NO", "NO2(GT)", "index", "Number", "acid"])
def test_a_measurement_with_a_misleading_name_is_a_feature(read_text, name):
    frame = FEATURES.assign(**{name: np.random.default_rng(1).choice(300, N, replace=False)})
    np.testing.assert_array_equal(read_text(frame.to_csv(index=False)).X, frame)


def test_the_middle_of_a_wide_table_is_features(read_text):
    genes = pd.DataFrame(rng.poisson(50, (N, 300))).add_prefix("g").rename(columns={"g99": "ID2"})
    np.testing.assert_array_equal(read_text(genes.to_csv(index=False)).X, genes)


@pytest.mark.parametrize(
    ("marker", "row", "header"),
    [
        # The first row could pass for a header or units, and the last for a footer.
        *product(["", "NA", "<0.1", "ND"], [0, N - 1], [True, False]),
        *product(["?", "NaN", "#DIV/0!"], [0], [False]),
        *product(["", "#DIV/0!", "ND"], [5], [True]),
    ],
)
def test_a_missing_value_costs_no_sample(read_text, marker, row, header):
    frame = FEATURES.astype(object)
    frame.iloc[row, 1] = marker
    dataset = read_text(frame.to_csv(index=False, header=header))
    np.testing.assert_array_equal(dataset.X, np.where(frame == marker, np.nan, X))
    title = "'width'" if header else "2"
    assert dataset.place(row, 1) == f"line {row + 1 + header}, column {title}"
    assert (f"such as {marker!r}" in dataset.notes[-1]) == (marker in ("<0.1", "ND"))


def test_a_word_in_the_only_column_of_numbers(read_text):
    dataset = read_text("place,mass\np1,about 4\np2,1.5\np3,2\np4,7\n")
    np.testing.assert_array_equal(dataset.X[:, 0], [np.nan, 1.5, 2, 7])


def test_a_column_that_is_odd_in_only_one_chunk(read_text, monkeypatch):
    monkeypatch.setattr(delimited, "_CHUNK_CELLS", 1)
    values = np.arange(9000) % 1999 / 1000
    lines = [f"{value},{value}" for value in values]
    lines[5000] = "ND,0"
    dataset = read_text("\n".join(["a,b", *lines]))
    values[5000] = np.nan
    np.testing.assert_array_equal(dataset.X, np.c_[values, np.nan_to_num(values)])


def test_odd_cells_far_down_a_long_file(read_text):
    lines = [f"{row % 7 / 4},{row % 5},{row % 3 / 8}" for row in range(1000)]
    lines[900:903] = ["# a comment, with, many, commas, in it", "", '0.5,oops,"1,000.5"']
    dataset = read_text("\n".join(["a,b,c", *lines]))
    assert dataset.X.shape == (998, 3)
    np.testing.assert_array_equal(dataset.X[900], [0.5, np.nan, 1000.5])
    assert dataset.place(900, 1) == "line 904, column 'b'"
    lines[950] += ",7"
    with pytest.raises(InputError, match="Line 952 has 4 cells"):
        read_text("\n".join(["a,b,c", *lines]))


def test_lines_are_counted_through_quoted_line_breaks(read_text):
    dataset = read_text('note,a,b\n"one\ntwo",1.5,2\nthree,2.5,\nfour,3.5,1\n')
    assert dataset.place(1, 1) == "line 4, column 'b'"


def test_a_row_of_missing_values_keeps_its_place(read_text):
    rows = [[np.nan, np.nan], [1.5, np.nan], [np.nan, np.nan], [2.5, 3], [4, 1]]
    for marker in ("", "NA"):
        content = pd.DataFrame(rows, columns=["a", "b"]).to_csv(index=False, na_rep=marker)
        np.testing.assert_array_equal(read_text(content.replace("2.5", "\n2.5")).X, rows)


@pytest.mark.parametrize(
    ("content", "line"),
    [
        ("a,b\n1.5,2\n,\n3,4\n5,7\n", 3),
        ("id,a,b\nx,1.5,\n\n,,\ny,3,4\nz,5,7\n", 4),
        ('id,a,b\n"x\nw",1.5,2\n,,\ny,3,4\nz,5,7\n', 4),
        ("a,b\n1.5,\n3,4\n5,7\n,\n\n", 5),
        ("a,b\n1.5,2\n3,4\n5,7\n,", 5),
        (",\n1.5,2\n3,4\n5,7\n", 1),
    ],
    ids=["numbers", "text", "quoted break", "last", "last and unended", "first"],
)
def test_a_row_of_empty_cells_that_is_left_out_is_noted(read_text, content, line):
    dataset = read_text(content)
    assert dataset.n_samples == 3
    assert f"Left out, as not data: line {line} (empty)." in dataset.notes


@pytest.mark.parametrize(
    "content",
    [
        f"{CLEAN}\n900,1,2,3,\n",
        f"{CLEAN}900,1,,,\n",
        f"{CLEAN}\n900,1,2,3,tea\n901,1,,,\n",
        CLEAN.replace("\n", "\n\n") + "900,1,,,\n",
        f"{CLEAN}Max,1,2,3,tea\n",
    ],
    ids=["no label", "no empty row", "beside a full row", "double-spaced", "named Max"],
)
def test_a_last_sample_is_no_footer(read_text, content):
    assert read_text(content).n_samples == len(content.split()) - 1


@pytest.mark.parametrize("names", [["year"], ["year", "day"]])
def test_dates_are_the_features_if_there_are_no_others(read_text, names):
    frame = pd.DataFrame({"year": 1960 + np.arange(N) * 2, "day": codes})[names]
    dataset = read_text(frame.assign(label=y).to_csv(index=False))
    np.testing.assert_array_equal(dataset.X, frame)
    assert "could be labels, ids or dates: 'year'" in " ".join(dataset.notes)


@pytest.mark.parametrize(
    ("options", "what"), [({}, "classes"), ({"keep": "class"}, "levels of 'class'")]
)
def test_names_that_differ_only_in_case_are_noted(read_text, options, what):
    notes = read_text(CLEAN.replace("tea", "Tea", 1), **options).notes
    assert f"count as separate {what}: 'Tea', 'tea'." in " ".join(notes)


def test_na_between_spaces_is_a_missing_value(read_text):
    dataset = read_text("a b\n1.5 2\n3 NA\n4 5\n")
    np.testing.assert_array_equal(dataset.X, [[1.5, 2], [3, np.nan], [4, 5]])


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("a,b,c\n1.5,2,3\n3,4,5\n6,7,8\n4,", "line 5, ends in empty cells: is the file cut off?"),
        ("a;b\n1,234;1\n2,345;7\n3;4\n", "decimal comma"),
        ('a,b\n"1,234",1\n"2,345",7\n3,4\n', "1,234 was read as 1234"),
        ("a,b\n" + "1.5,-999\n2.5,3\n-1,4\n" * 3, "-999 occurs often"),
    ],
)
def test_a_guess_is_noted(read_text, content, note):
    assert note in " ".join(read_text(content).notes)


def test_kept_text_is_a_category(read_text):
    dataset = read_text(CLEAN.replace(y[0], "", 1).replace("é", "e\u0301", 2), keep="class")
    assert (dataset.y, dataset.categories) == (None, {3: ("café", "juice", "tea")})
    np.testing.assert_array_equal(dataset.X[:, 3], [np.nan, *codes[1:]])
    assert dataset.samples()[3].tolist()[1:] == y.tolist()[1:]


@pytest.mark.parametrize("header", [True, False])
def test_a_table_of_categories(read_text, header):
    votes = pd.DataFrame(rng.choice(["y", "n", "?"], (60, 4)), columns=list("abcd"))
    dataset = read_text(votes.to_csv(index=False, header=header))
    assert (
        dataset.samples().astype(object).fillna("?").to_numpy().tolist()
        == votes.to_numpy().tolist()
    )


def test_levels_that_are_mostly_numbers_are_no_header(read_text):
    cars = np.column_stack([rng.choice(levels.split(), 80) for levels in ("2 4 more", "lo hi") * 2])
    cars[0] = "more", "lo", "more", "hi"
    dataset = read_text("\n".join(map(",".join, cars)))
    assert dataset.samples().to_numpy().tolist() == cars.tolist()


def test_samples_named_for_their_day_are_no_row_of_time_points(read_text):
    assert read_text("when,a,b\nDay 1,2.5,7\nDay 2,3,9\nDay 3,8,1\n").ids[0] == "Day 1"


def test_uneven_time_points_are_a_header(read_text):
    profiles = pd.DataFrame(rng.normal(8, 3, (N, 7)), columns=[0, 1, 2, 4, 8, 12, 24])
    np.testing.assert_array_equal(read_text(profiles.to_csv(index=False)).X, profiles)


GENES = pd.DataFrame(X, [f"g{row}" for row in range(N)], ["t0", "t1", "t2"])
GENE_ROWS = GENES.to_csv(sep="\t", header=False, lineterminator="\n")
EXPRESSION = {
    "Mfuzz": f"GENE\tt0\tt1\tt2\nTIME\t0\t15\t30\n{GENE_ROWS}",
    "hours as names": f"gene\t0\t0.5\t7\n{GENE_ROWS}",
    "GCT": f"#1.2\n{N}\t3\nName\tDescription\tt0\tt1\tt2\n"
    + re.sub(r"(g\d+)", r"\1\tna", GENE_ROWS),
    "Cluster": "YORF\tGWEIGHT\tt0\tt1\tt2\nEWEIGHT\t\t1\t1\t1\n"
    + re.sub(r"(g\d+)", r"\1\t1", GENE_ROWS),
    "GEO": '!Series_title\t"A, b"\n' * 40
    + '!Sample_taxid\t"9606"\t"9606"\t"9606"\n!series_matrix_table_begin\n'
    + f'"ID_REF"\t"GSM1"\t"GSM2"\t"GSM3"\n{GENE_ROWS}!series_matrix_table_end\n',
    "a size above": f"{N}\t3\n{GENE_ROWS}",
}


@pytest.mark.parametrize("variant", EXPRESSION)
def test_gene_expression(read_text, variant):
    dataset = read_text(EXPRESSION[variant])
    np.testing.assert_array_equal(dataset.X, X)
    assert dataset.ids == tuple(GENES.index)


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
    times = GENES.set_axis([0, 4, 24], axis=1).to_csv(index_label="time")
    hours = read_text(times, samples="columns", header=1)
    assert (hours.ids, hours.X.tolist()) == (("0", "4", "24"), X.T.tolist())
    assert read_text("a,b\n2.5,1.10\n3,1.2\n7,4\n", id="2").ids[0] == "1.10"
    two = workbook(a=ROWS, b=ROWS[:11])
    assert "Read sheet 'a', not 'b' (`sheet`)." in read_text(two, "two.xlsx").notes
    assert read_text(two, "two.xlsx", sheet="B").n_samples == 10


def test_a_guessed_encoding_is_shown(read_text):
    assert "Guessed cp1252, which gives 'café'" in read_text(CLEAN.encode("cp1252")).notes[0]
    assert read_text("name,v\nАнна Петров,1.5\nbo,2\n".encode("cp1251")).ids[0] == "Анна Петров"


@pytest.mark.parametrize(
    ("encoding", "places"),
    [
        ("cp1250", "Łódź Gdańsk Kraków Białystok"),
        ("cp1250", "Plzeň Děčín Třebíč Brno"),
        ("cp1250", "Győr Pécs Hódmezővásárhely Eger"),
        ("cp1254", "İzmir Muğla Eskişehir Diyarbakır"),
        ("cp1255", "ירושלים חיפה אשדוד נתניה"),
        ("cp874", "กรุงเทพ เชียงใหม่ ภูเก็ต ขอนแก่น"),
        ("cp1252", "José Muñoz Søren Zoë"),
        ("cp1252", "Forlì Cantù Cefalù Roma"),
        ("cp1251", "Москва Казань Самара Пермь"),
    ],
)
def test_code_pages(read_text, encoding, places):
    rows = [f"{place},{at / 4}" for at, place in enumerate(places.split())]
    assert read_text("\n".join(["name,v", *rows]).encode(encoding)).ids == tuple(places.split())


def test_a_stray_cell_is_named_and_left_out(read_text):
    book = openpyxl.load_workbook(io.BytesIO(workbook(data=ROWS)))
    book.active["XFD3"] = book.active["B90000"] = 5
    book.save(file := io.BytesIO())
    dataset = read_text(file.getvalue())
    np.testing.assert_array_equal(dataset.X, X)
    assert "stray cells far from the table: XFD3, B90000" in dataset.notes[0]


def test_strict_ooxml_is_named(read_text):
    usual = b"schemas.openxmlformats.org/spreadsheetml/2006/main"
    book, file = zipfile.ZipFile(io.BytesIO(workbook(data=ROWS))), io.BytesIO()
    with zipfile.ZipFile(file, "w") as strict:
        for name in book.namelist():
            strict.writestr(
                name, book.read(name).replace(usual, b"purl.oclc.org/ooxml/spreadsheetml/main")
            )
    with pytest.raises(InputError, match="Strict OOXML"):
        read_text(file.getvalue())


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("a,b\n1.5,2\n3,inf\n4,5\n", {}, "Line 3, column 'b' is infinite"),
        ("a b c\n1.5 2 3\n3 4\n4 5 6\n7 8 9\n", {}, "Line 3 has 2 cells.*Write NA"),
        ("a,b\n" + "1.5,2\n" * 9000 + "," * 9000 + "x", {}, "Line 9,002 is the longest.*stray"),
        ("a,b\n1.5,2\n3,4,5\n6,7\n", {}, "Line 3 has 3 cells"),
        ('a,b\n1.5,"2\n3,4\n5,6\n', {}, "Line 2 opens a quote"),
        ("1 1:0.5 2:3 4:1\n0 1:2 3:1 4:2\n", {}, "a LIBSVM file"),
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


def test_incomplete_labels_are_never_dropped_without_the_reason(read_text):
    lines = ["a,b,class", *(f"{row / 7},{row % 3 / 7},{row % 2}" for row in range(10))]
    dataset = read_text("\n".join([*lines, "0.5,0.2,", "0.1,0.3,1"]))
    assert (dataset.X.shape, dataset.y) == ((12, 2), None)
    assert dataset.label_problem == "'class' has no label for 1 sample, the first in line 12."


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


def test_transposing_reads_no_number_anew(read_text):
    content = 'gene,s1,s2\ng1,1.065,"2,5"\ng2,0.25,3.5\ng3,0.5,4.5\ng4,ND,5.5\n'
    assert read_text(content).X[0].tolist() == [1.065, 2.5]
    assert read_text(content, samples="columns").X[:, 0].tolist() == [1.065, 2.5]
