import itertools
import re
import shutil
import subprocess
import sys
from html.parser import HTMLParser
from pathlib import Path

import pytest

from fkmwc.bench import locations
from fkmwc.bench.report.figures import unseparated
from fkmwc.paper import published as paper
from fkmwc.paper.report import figures
from fkmwc.paper.report.opening import opening
from fkmwc.paper.report.page import render_page
from fkmwc.paper.study import PaperExperiment, Study

NAME = '_<script>alert("x")</script> $\\bad{$ 细'


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.links, self.ids, self.text = set(), [], set(), ""
        self.feed(html)
        self.text = " ".join(self.text.split())

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]
        self.ids |= {value for name, value in attrs if name == "id"}

    def handle_data(self, data):
        self.text += data


def without_figures(folder):
    return Page(render_page(Study.load(folder), {}))


def answer(folder):
    """The opening paragraphs, without the one on single runs."""
    return " ".join(opening(Study.load(folder), []))


def files(folder):
    return {p.relative_to(folder).as_posix(): p.read_bytes() for p in folder.rglob("*.*")}


@pytest.fixture
def study(store, cell, paper_runs):
    """The paper's tables with small related results, whose user-given names are awkward."""
    sweep = [cell(NAME, NAME, [0.5], params={"lam": x}, lam=x, lam_uniform=7) for x in (0, 1, 9)]
    step = {"dataset": NAME, "method": NAME, "params": {}, "repeat": 0, "objective": 3.0}
    traces = [step | {"iteration": i, "acc": 0.5, "nmi": 0.5, "purity": 0.5} for i in (0, 9)]
    store([run for runs in sweep for run in runs], "lambda")
    store(cell(NAME, NAME, [0.5], stop_reason="breakdown"), "convergence", traces=traces)
    store(cell(NAME, NAME, [0.5, 0.6]), "starts")
    store(cell(NAME, NAME, [0.5]) + cell(NAME, NAME, [0.4], outliers=0.1), "outliers")
    store(cell("ORL", "Default", [0.7]) + cell("Yale", "Default", [0.5]), "untuned")
    store(paper_runs({("ORL", "Ours_d"): -0.1}, ["Ours_d"]), "literal")
    roles = ("lambda", "convergence", "starts", "outliers", "untuned", "literal")
    runs = paper_runs({("Yale", "RKM"): -0.07})
    return store(runs, "paper", related={role: role for role in roles}, description=NAME)


@pytest.mark.slow
def test_the_report_is_one_file_with_every_figure_beside_it(study, fkmwc):
    assert fkmwc("report", "--results", study).stdout.strip() == str(study / "report.html")
    written = files(study)
    page = Page(written["report.html"].decode())
    assert all(link.startswith("data:") or link[1:] in page.ids for link in page.links)
    assert sum(link.startswith("data:image/png") for link in page.links) == len(figures.FIGURES)
    assert "script" not in page.tags
    assert NAME in page.text
    for name in figures.FIGURES:
        assert written[f"figures/{name}.png"].startswith(b"\x89PNG")
        assert written[f"figures/{name}.pdf"].startswith(b"%PDF")


def test_the_page_gives_the_counts_the_misses_and_the_related_results(study):
    study = Study.load(study)
    text = Page(render_page(study, {})).text
    assert "48 of 49 baseline cells" in text
    assert "28 of 28 Ours cells" in text
    assert "RKM on Yale" in text
    assert "6 of 7 Ours cells" in text
    _band, baselines, ours = figures.FIGURES["headline"](study).figure.axes[0].collections
    assert (len(baselines.get_offsets()), len(ours.get_offsets())) == (49, 28)
    default = figures.FIGURES["default"](study).caption
    assert "mean ACC is 0.600, against 0.607" in default
    assert "on 1 of 2 datasets" in default
    assert "developed on these datasets" in default
    assert "developed on the paper's datasets, which favours Default." in text
    assert "7 datasets can show very little" in text


@pytest.mark.parametrize(
    ("misses", "verdict", "cases"),
    [
        (0, "Yes, its scores do.", "all 28"),
        (7, "Mostly.", "21 of 28"),
        (8, "Only in part.", "20 of 28"),
        (14, "Mostly not.", "14 of 28"),
    ],
)
def test_the_answer_follows_the_agreement(store, paper_runs, misses, verdict, cases):
    shifts = dict.fromkeys(list(itertools.product(paper.DATASETS, paper.OURS))[:misses], -0.1)
    text = answer(store(paper_runs(shifts, paper.OURS)))
    assert re.search(
        rf"{verdict} Here, the method's [^.]+\.03 below the paper's in {cases} cases", text
    )


def test_the_answer_says_how_the_literal_runs_fare(store, paper_runs):
    shifts = dict.fromkeys(itertools.product(["AR", "ORL"], paper.OURS), -0.1)
    store(paper_runs(shifts, paper.OURS), "literal")
    main = paper_runs({("ORL", "Ours_d"): -0.1, ("Yale", "RKM"): 0.2})
    text = without_figures(store(main, related={"literal": "literal"})).text
    assert "random starts, that holds in only 20 of 28." in text
    assert (
        "every baseline on all 7 datasets. In our runs, it is ahead on 6 (Ours_kd alone on 5)."
        in text
    )
    assert "above all our repeats in 8 of 28 cases" in text
    assert "could reach none of those, and nothing that we tried reaches 1. A value that" in text
    assert text.count("no evidence of a fault in the paper") == 2
    assert "Not reached by anything that we tried: 2 of 77. Ours_d on ORL (+0.0990), RKM on" in text


def test_the_answer_counts_breakdowns(store, cell, paper_runs):
    runs = cell("d", "a", [0.1] * 3, params={"solver": "printed"}, stop_reason="breakdown")
    runs[0]["stop_reason"] = "converged"
    store(runs, "convergence")
    text = answer(store(paper_runs(methods=["Ours_d"]), related={"convergence": "convergence"}))
    assert "as printed broke down in 2 of 3 runs" in text


def test_the_answer_tells_close_cells_from_higher_ones(store, paper_runs):
    shifts = {("ORL", "Ours_d"): 0.0301, ("AR", "Ours_d"): 0.03, ("Yale", "Ours_d"): -0.1}
    text = answer(store(paper_runs(shifts, paper.OURS), description="Grids were widened."))
    assert "27 of 28 cases: 26 within 0.03 of it, and 1 higher. Grids were widened." in text


def test_claim_2_is_given_against_tuned_and_untuned_baselines(store, paper_runs):
    store(paper_runs(methods=paper.BASELINES), "defaults")
    tuned = paper_runs({(dataset, "ULGE"): 0.3 for dataset in ("ORL", "Yale", "JAFFE")})
    main = store(tuned, related={"defaults": "defaults"}, labels_chose_settings=True)
    text = without_figures(main).text
    assert "match the paper's in 49 of 49 cells, it is ahead here on 7 (Ours_kd alone on 6)" in text
    assert "tuned too, it is ahead on 4 (Ours_kd alone on 3)" in text
    assert "at their defaults: partly holds. Ahead on 6 of 7" in text
    assert "treated alike: does not hold. Ahead on 3 of 7" in text


def test_a_method_added_under_an_earlier_release_gets_its_own_report(store, cell, paper_runs):
    runs = paper_runs() + [run for d in paper.DATASETS for run in cell(d, "Mine", [0.1, 0.2])]
    related = {"literal": "literal"}
    assert not PaperExperiment.load(store(runs, related=related)).is_reproduction
    assert PaperExperiment.load(store(paper_runs(), related=related)).is_reproduction


@pytest.mark.parametrize(
    ("critical", "groups"),
    [(0.5, []), (1.5, [(1, 2), (2, 3)]), (2.5, [(1, 3), (3, 5)]), (9, [(1, 5)])],
)
def test_a_bar_joins_the_ranks_within_the_critical_difference(critical, groups):
    assert unseparated([1, 2, 3, 5], critical) == groups


def test_the_page_says_how_many_settings_each_method_tried(store, cell):
    runs = [run for k in range(3) for run in cell("d", "a", [0.5], params={"k": k})]
    store(runs + cell("d", "b", [0.5]), "tune")
    runs = [run for dataset in "de" for method in "ab" for run in cell(dataset, method, [0.5])]
    text = without_figures(store(runs, related={"tune": "tune"}, labels_chose_settings=True)).text
    assert "True labels chose the settings in an earlier search: a on d." in text
    assert "Settings tried on each dataset: a 3 (1 on e), b 1." in text


def test_absent_and_damaged_related_results_are_named_and_skipped(store, cell, paper_runs):
    (store(cell("d", "a", [0.5]), "lambda") / "manifest.json").write_text("{")
    related = {"literal": "literal", "lambda": "lambda"}
    folder = store(paper_runs(methods=["K-Means++", "Ours_d"]), related=related)
    text = without_figures(folder).text
    assert "The literal results are left out" in text
    assert "The lambda results are left out" in text
    assert "Needs fkmwc run lambda" in text
    assert str(folder.parent) not in text


def test_absent_related_results_are_taken_from_the_shipped_ones(store, cell, tmp_path):
    literal = store(cell("ORL", "Ours_d", [0.1]), "literal")
    folder = store(cell("ORL", "Ours_d", [0.9]), related={"literal": "literal"})
    assert not Study.load(folder).notices
    (tmp_path / "shipped").mkdir()
    shutil.move(literal, tmp_path / "shipped" / "literal")
    text = without_figures(folder).text
    assert "The results of literal are those shipped with fkmwc" in text
    assert "0 of 1 Ours cells" in text


def test_shipped_results_are_named_and_not_written_to(store, cell, fkmwc, home, monkeypatch):
    folder = store(cell("d", "a", [0.5]), "paper")
    before = files(folder)
    monkeypatch.setattr(locations, "shipped_results", lambda: folder.parent)
    (home / "elsewhere").mkdir()
    monkeypatch.chdir(home / "elsewhere")
    page = Path(fkmwc("report").stdout.strip())
    assert page == Path("fkmwc-report", "report.html")
    assert "results that are shipped with fkmwc" in page.read_text("utf-8")
    fkmwc("report", "--out", "mine")
    assert files(Path("mine")) == files(page.parent)
    assert files(folder) == before


@pytest.mark.slow
def test_a_copy_elsewhere_gives_the_same_bytes_and_loads_no_solver(store, cell, fkmwc, tmp_path):
    folder = store(cell("ORL", "Ksum", [0.5, 0.6]))
    copy = shutil.copytree(folder, tmp_path / "elsewhere")
    fkmwc("report", "--results", folder)
    code = (
        "import sys; from fkmwc.cli import main;"
        "main(['report', '--results', sys.argv[1]], standalone_mode=False); print(*sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code, copy], capture_output=True, check=True)
    assert files(copy) == files(folder)
    assert not re.search(rb"fkmwc\.(estimator|solvers|baselines)", done.stdout)


@pytest.mark.parametrize(
    ("n_datasets", "n_methods", "scores", "drawn"),
    [
        (1, 1, [0.5], {"time"}),
        (2, 2, [None], set()),
        pytest.param(9, 8, [0.5, None], {"time", "ranks"}, marks=pytest.mark.slow),
    ],
)
def test_any_experiment_has_a_report(store, cell, fkmwc, n_datasets, n_methods, scores, drawn):
    cells = [(f"d{i}", f"{NAME}{j}") for i in range(n_datasets) for j in range(n_methods)]
    folder = store([run for dataset, method in cells for run in cell(dataset, method, scores)])
    (folder / "figures").mkdir()
    (folder / "figures" / "lambda.png").write_bytes(b"from earlier results")
    (folder / "report.html").write_text('<figure id="figure-lambda">')
    (folder / "figures" / "mine.png").write_bytes(b"the user's")
    fkmwc("report", "--results", folder)
    assert {path.stem for path in (folder / "figures").iterdir()} == drawn | {"mine"}
    page = Page((folder / "report.html").read_text("utf-8"))
    assert f"d{n_datasets - 1}" in page.text
    assert "The paper's claims" not in page.text
    assert not re.search(r"\bnan\b", page.text)
    assert "script" not in page.tags
