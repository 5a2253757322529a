import csv
import io
import re
import shutil
import subprocess

import pandas as pd
import pytest

from fkmwc._utils import escape
from fkmwc.bench.tables.formats import summary_table, write_tables
from fkmwc.paper import published as paper
from fkmwc.paper.study import PaperExperiment

AWKWARD = [
    r"a_b & 50% #1 {x} $y$ ~^\input{z}",
    "[x]|*y* <b>`z`</b>",
    "=1+1",
    "Zoë λ 细胞 --",
    "two\nlines",
]
needs_pdflatex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is absent")


@pytest.fixture
def table(fkmwc):
    return lambda folder, *options: fkmwc("table", "--results", folder, *options)


@pytest.fixture
def awkward(store, cell):
    return store([run for d in AWKWARD for m in AWKWARD for run in cell(d, m, [0.5, 0.6, None])])


def read_csv(result):
    return pd.read_csv(io.StringIO(result.stdout), index_col="dataset")


def line(result, start):
    return next(row.split() for row in result.stdout.splitlines() if row.strip().startswith(start))


@pytest.mark.parametrize("metric", paper.METRICS)
def test_rows_and_columns_are_the_papers_whatever_the_order_run(store, paper_runs, table, metric):
    result = table(store(paper_runs()[::-1]), "--metric", metric, "--format", "csv")
    pd.testing.assert_frame_equal(read_csv(result), paper.table(metric))
    assert all(re.fullmatch(r"\w+(,0\.\d{4}){11}", row) for row in result.stdout.splitlines()[1:])
    assert "stand-in" in result.stderr
    assert "AR, USPS" in result.stderr


def test_the_packaged_values_are_the_papers():
    assert sum(paper.table(metric).count().sum() for metric in paper.METRICS) == 231
    assert paper.table("acc").max(axis=1).mean() == pytest.approx(0.672, abs=5e-4)


def test_other_names_keep_the_configs_order(store, cell, table):
    runs = cell("b", "Ours_d", [0.5]) + cell("a", "mine", [0.5]) + cell("a", "Ksum", [0.5])
    means = read_csv(table(store(runs), "--format", "csv"))
    assert (list(means.index), list(means)) == (["b", "a"], ["Ours_d", "mine", "Ksum"])


@pytest.mark.parametrize(
    ("name", "bold"), [("text", "*{}"), ("markdown", "**{}**"), ("latex", r"\textbf{{{}}}")]
)
def test_the_best_and_its_ties_are_bold(store, cell, table, name, bold):
    runs = cell("d", "a", [0.9]) + cell("d", "b", [0.90001]) + cell("d", "c", [0.2])
    output = table(store(runs), "--format", name).stdout
    assert output.count(bold.format("0.9000")) == 2
    assert bold.format("0.2000") not in output


def test_the_fastest_leads_in_seconds(store, cell, table):
    runs = cell("d1", "a", [0.9], seconds=2.0) + cell("d1", "b", [0.1], seconds=1.0)
    assert line(table(store(runs), "--metric", "seconds"), "d1") == ["d1", "2.0000", "*1.0000"]


def test_every_metric_comes_from_the_setting_with_the_best_acc(store, cell, table):
    runs = cell("d1", "a", [0.7, 0.7], params={"lam": 1}, nmi=0.2)
    runs += cell("d1", "a", [0.3, 0.9], params={"lam": 2}, nmi=0.8)
    result = table(store(runs), "--metric", "nmi")
    assert line(result, "d1") == ["d1", "*0.2000"]
    assert "True labels chose" in result.stdout


@pytest.mark.parametrize("name", ["text", "markdown", "latex", "csv"])
@pytest.mark.parametrize("chose", [True, False])
def test_a_table_says_when_labels_chose(store, cell, table, name, chose):
    result = table(store(cell("d", "a", [0.5]), labels_chose_settings=chose), "--format", name)
    assert ("labels chose" in (result.stderr if name == "csv" else result.stdout)) == chose


def test_the_best_run_stands_beside_the_mean(store, cell, table):
    folder = store(cell("d1", "a", [0.4, 0.5, 0.9]))
    result = table(folder, "--std", "--best")
    assert line(result, "d1") == ["d1", "*0.6000"]
    assert line(result, "std") == ["std", "±0.2646"]
    assert line(result, "best run") == ["best", "run", "0.9000"]
    values = read_csv(table(folder, "--std", "--best", "--format", "csv")).loc["d1"]
    assert values.to_dict() == {"a": 0.6, "a std": 0.2646, "a best run": 0.9}


def test_cells_without_a_score_are_marked_and_failures_never_averaged(store, cell, table):
    runs = cell("ORL", "a", [0.8, None]) + cell("ORL", "b", [None, None]) + cell("Yale", "a", [0.4])
    folder = store(runs, missing=["AR"], repeats=2)
    result = table(folder)
    assert line(result, "AR") == ["AR", "missing", "missing"]
    assert line(result, "ORL") == ["ORL", "‡*0.8000", "‡failed"]
    assert line(result, "Yale") == ["Yale", "‡*0.4000", "not", "run"]
    notes = " ".join(result.stdout.split())
    assert "a on ORL: 1 of 2 runs failed" in notes
    assert "a on Yale: only 1 of 2 runs were made" in notes
    plain = table(folder, "--format", "csv").stdout
    assert plain == "dataset,a,b\nAR,,\nORL,0.8000,\nYale,0.4000,\n"


def test_breakdown_and_uniform_memberships_are_noted(store, cell, table):
    runs = cell("d", "a", [0.3], stop_reason="breakdown")
    runs += cell("d", "b", [0.9], warnings="UniformMembershipWarning")
    runs += cell("d", "c", [0.9], warnings="ConvergenceWarning")
    notes = " ".join(table(store(runs)).stdout.split())
    assert "a on d: 1 of 1 runs broke down" in notes
    assert "b on d: 1 of 1 runs ended with uniform" in notes
    assert "c on d" not in notes


def test_outliers_are_not_averaged_into_a_cell(store, cell, table):
    result = table(store(cell("d1", "a", [0.6]) + cell("d1", "a", [0.9], outliers=0.1)))
    assert line(result, "d1") == ["d1", "*0.6000"]
    assert "labels chose" not in result.stdout


def test_agreement_is_two_sided_for_baselines_and_one_sided_for_ours(store, paper_runs, table):
    shifts = {
        ("ORL", "Ksum"): 0.06,
        ("ORL", "RKM"): 0.0601,
        ("Yale", "RKM"): -0.07,
        ("ORL", "Ours_d"): 0.2,
        ("Yale", "Ours_d"): -0.03,
        ("USPS", "Ours_kd"): -0.0301,
    }
    notes = " ".join(table(store(paper_runs(shifts)), "--vs-paper").stdout.split())
    assert "47 of 49 baseline cells" in notes
    assert "Misses: RKM on ORL (+0.0601), RKM on Yale (-0.0700)." in notes
    assert "27 of 28 Ours cells" in notes
    assert "Misses: Ours_kd on USPS† (-0.0301)." in notes


def test_differences_are_ours_minus_the_papers_in_any_letter_case(store, cell, table):
    result = table(store(cell("ORL", "ksum", [0.6]) + cell("ORL", "mine", [0.7])), "--vs-paper")
    assert line(result, "paper") == ["paper", "0.6337"]
    assert line(result, "difference") == ["difference", "-0.0337"]


def test_a_namesake_of_another_shape_is_not_compared(store, cell, table):
    folder = store(cell("ORL", "Ksum", [0.6]), facts={"ORL": {"n_samples": 100}})
    output = table(folder, "--vs-paper").stdout
    assert "0.6337" not in output
    assert "another shape" in output


def test_names_stay_text_in_csv_markdown_and_the_terminal(awkward, table):
    rows = list(csv.reader(io.StringIO(table(awkward, "--format", "csv").stdout)))
    assert rows[0][3] == rows[3][0] == "'=1+1"
    grid = [r for r in table(awkward, "--format", "markdown").stdout.splitlines() if r[:1] == "|"]
    assert [len(re.findall(r"(?<!\\)\|", row)) for row in grid] == [7] * 7
    assert r"\[x\]\|\*y\* \<b\>\`z\`\</b\>" in grid[0]
    assert "two lines" in summary_table(PaperExperiment.load(awkward))


def test_escapes():
    assert escape.one_line("a\x1b[31m\u2028b") == "a [31m b"
    assert escape.markdown("Ours_d _x_") == r"Ours_d \_x\_"
    assert escape.latex("Zoë_λ细--") == r"Zo\"{e}\_$\lambda$(U+7EC6)-{}-"


def compile_latex(path):
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", path.name]
    done = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-2000:]
    return done.stdout


@needs_pdflatex
def test_latex_compiles_with_booktabs_alone(awkward, store, paper_runs, table, tmp_path):
    options = ("--format", "latex", "--std", "--best", "--vs-paper")
    body = [table(folder, *options).stdout for folder in (awkward, store(paper_runs(), "paper"))]
    every_character = escape.latex("".join(map(chr, range(0x500))) + "±×−†‡–—’")
    path = tmp_path / "document.tex"
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    path.write_text("\n".join([start, *body, every_character, r"\end{document}"]), "ascii")
    assert "Output written" in compile_latex(path)


@needs_pdflatex
def test_the_stored_latex_compiles_and_fits_the_page(store, paper_runs):
    folder = store(paper_runs())
    write_tables(PaperExperiment.load(folder))
    assert "Overfull" not in compile_latex(folder / "tables.tex")


def test_stored_tables_equal_the_printed_ones(store, paper_runs, table):
    folder = store(paper_runs())
    write_tables(PaperExperiment.load(folder))
    for name, file in [("csv", "nmi.csv"), ("text", "tables.txt"), ("markdown", "tables.md")]:
        printed = table(folder, "--metric", "nmi", "--format", name).stdout
        assert printed in (folder / file).read_text("utf-8")


@pytest.mark.parametrize("command", ["table", "report"])
def test_a_missing_folder_is_a_clear_error(fkmwc, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    assert "nowhere" in fkmwc(command, "--results", "nowhere", status=1).stderr


def test_with_no_results_the_shipped_ones_are_shown_and_named(fkmwc, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = fkmwc("table")
    assert "shipped results" in result.stderr
    assert "Yale" in result.stdout


def test_results_paper_is_the_default_and_is_named(fkmwc, store, cell, tmp_path, monkeypatch):
    store(cell("d", "a", [0.5]), "paper")
    monkeypatch.chdir(tmp_path)
    result = fkmwc("table", "--format", "csv")
    assert result.stdout == "dataset,a\nd,0.5000\n"
    assert "paper" in result.stderr


@pytest.fixture
def two_by_two(store, cell):
    scores = {"a": [0.9, 0.91], "b": [0.5, 0.52]}
    runs = [r for d in ("d1", "d2") for m in scores for r in cell(d, m, scores[m], nmi=0.12345)]
    return store(runs + cell("d1", "b", [0.1, 0.1], params={"k": 3, "init": "random"}))


def test_several_metrics_percent_digits_and_transpose(two_by_two, table):
    options = (two_by_two, "--metric", "acc, NMI", "--percent")
    assert line(table(*options), "d1") == ["d1", "ACC", "*90.50", "51.00"]
    assert line(table(*options, "--digits", 0), "NMI") == ["NMI", "*12", "*12"]
    turned = table(*options, "--transpose", "--digits", 1)
    assert line(turned, "b") == ["b", "51.0", "*12.3", "51.0", "*12.3"]
    assert "Best in its column" in turned.stdout
    lines = table(*options, "--format", "csv").stdout.splitlines()
    assert lines[:2] == ["dataset,metric,a,b", "d1,acc,90.50,51.00"]
    lines = table(*options, "--format", "csv", "--transpose").stdout.splitlines()
    assert lines[0] == "method,d1 acc,d1 nmi,d2 acc,d2 nmi"
    assert line(table(two_by_two, "--metric", "seconds", "--percent"), "d1")[1] == "*0.1000"


def test_against_marks_and_counts_each_rivals_cells(two_by_two, table):
    result = table(two_by_two, "--against", "A")
    assert line(result, "d1") == ["d1", "*0.9050", "0.5100", "−"]
    assert [line(result, name)[-1] for name in ("Better", "Level", "Worse")] == ["0", "0", "2"]
    assert "Welch" in result.stdout
    assert line(result, "Wilcoxon") == ["Wilcoxon", "p", "0.5000"]
    assert (
        read_csv(table(two_by_two, "--against", "b", "--format", "csv"))["a outcome"]["d1"]
        == "better"
    )


def test_params_gives_each_cells_setting_and_the_number_tried(store, cell, table):
    runs = cell("d", "a", [0.9], params={"k": 3, "init": "random"}) + cell("d", "a", [0.1])
    folder = store(runs + cell("d", "b", [0.5]))
    assert table(folder, "--params").stdout.splitlines()[-2:] == [
        "a       d            2  init=random, k=3",
        "b       d            1  defaults",
    ]
    values = read_csv(table(folder, "--params", "--format", "csv")).loc["d"]
    assert (values["a params"], values["a tried"]) == ('{"init": "random", "k": 3}', 2)


@pytest.mark.parametrize(("flag", "value"), [("--metric", "acc,nmj"), ("--against", "c")])
def test_an_unknown_name_is_refused_with_the_choices(two_by_two, fkmwc, flag, value):
    assert (
        "is not one of a" in fkmwc("table", "--results", two_by_two, flag, value, status=2).stderr
    )


def test_times_from_two_machines_are_not_compared(store, cell, table):
    runs = cell("d1", "a", [0.9], seconds=2.0, machine="x") + cell("d1", "b", [0.1], machine="y")
    runs += cell("d2", "a", [0.9], seconds=3.0, machine="x") + cell("d2", "b", [0.1], machine="x")
    result = table(store(runs), "--metric", "seconds", "--mean")
    assert line(result, "d1") == ["d1", "2.0000", "0.1000"]
    assert line(result, "Mean") == ["Mean", "(1)", "3.0000", "*0.1000"]
    assert "more than one machine, and so not compared: d1." in result.stdout


@needs_pdflatex
@pytest.mark.skipif(not shutil.which("pdftohtml"), reason="poppler is absent")
@pytest.mark.parametrize("more", [[], ["--metric", "acc,nmi,purity", "--transpose", "--params"]])
def test_latex_of_13_methods_can_be_input_and_read(store, cell, paper_runs, table, tmp_path, more):
    added = [r for d in paper.DATASETS for m in ("Mine", "Theirs") for r in cell(d, m, [0.1, 0.2])]
    folder = store(paper_runs() + added)
    write_tables(PaperExperiment.load(folder))
    text = table(folder, "--format", "latex", "--std", "--against", "Mine", *more).stdout
    assert r"\underline{0.3728}" in text  # the second best on AR
    (tmp_path / "table.tex").write_text(text)
    label = re.search(r"\\label\{(tab:mine-acc.*?)\}", text)[1]
    stored = r"\clearpage\input{results/mine/tables}" * bool(more)
    (path := tmp_path / "paper.tex").write_text(
        r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
        rf"\input{{table}}{stored} Table \ref{{{label}}} ends the paper.\end{{document}}"
    )
    compile_latex(path)
    assert not re.search("Overfull|too large|undefined", compile_latex(path))
    command = ["pdftohtml", "-xml", "-stdout", "-zoom", "3", path.with_suffix(".pdf")]
    xml = subprocess.check_output(command, encoding="utf-8")
    points = {font: int(size) / 3 for font, size in re.findall(r'id="(\d+)" size="(\d+)"', xml)}
    fonts = re.findall(r'font="(\d+)">[^\n]*0\.\d{4}', xml)
    assert min(points[font] for font in fonts) >= 7
    assert "ends the paper" in xml
