"""The report on a user's own experiment."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from fkmwc.bench.report import figures
from fkmwc.bench.report.page import render_page
from fkmwc.bench.report.sensitivity import draw_sensitivity
from fkmwc.bench.tables.experiment import Experiment


def grid_on_iris(project, grid, **keys):
    methods = [{"name": "Cut", "method": "mine:cut", "grid": grid}]
    project.write(datasets=["iris"], repeats=1, methods=methods, **keys)
    project.run()
    return Experiment.load(project.results)


def test_the_page_has_the_users_title_and_method_first(project, done):
    project.extend("title: Cuts <3\nmethods: ['mine:cut']")
    experiment = replace(Experiment.load(Path("results/more")), own_first=True)
    page = render_page(experiment, {})
    assert "<h1>Cuts &lt;3</h1>" in page
    assert re.findall(r'<th scope="row">(\w+)', page)[:2] == ["cut", "Mine"]
    means = experiment.statistic("acc").mean()
    assert f"cut has a mean ACC of {means['cut']:.3f}, and is number" in page
    assert "level with or worse than cut" in page
    assert "centroids" not in page


def test_one_parameter_gives_a_curve_of_the_scores_that_chose_it(project):
    experiment = grid_on_iris(project, {"column": [3, 0, 1]}, select={"by": "nmi", "repeats": 1})
    [axes] = draw_sensitivity(experiment, "Cut").figure.axes
    curve, ring = axes.lines
    scores = experiment.results.search.sort_values("params")["nmi"]
    assert [label.get_text() for label in axes.get_xticklabels()] == ["0", "1", "3"]
    assert list(curve.get_ydata()) == list(scores)
    assert list(ring.get_ydata()) == [scores.max()]


def test_two_parameters_give_a_heat_map(project):
    experiment = grid_on_iris(project, {"column": [0, 3], "pieces": [2, 3, 9]})
    [axes] = draw_sensitivity(experiment, "Cut").figure.axes
    expected = experiment.runs["acc"].to_numpy().reshape(2, 3)
    np.testing.assert_array_equal(axes.collections[0].get_array(), expected)
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("pieces", "column")


def test_three_parameters_give_a_curve_each_through_the_chosen_setting(project):
    experiment = grid_on_iris(project, {"column": [0, 3], "pieces": [None, 9], "K": [2, 3]})
    panels = draw_sensitivity(experiment, "Cut").figure.axes
    assert [axes.get_xlabel() for axes in panels] == ["K", "column", "pieces"]
    assert {axes.lines[1].get_ydata()[0] for axes in panels} == {experiment.runs["acc"].max()}


def test_the_samples_have_their_classes_colours_where_a_method_is_right(project):
    project.write_cells()
    project.write(datasets=["cells.csv"], methods=["mine:cut", "mine:singletons"], repeats=1)
    project.run()
    Path("cells.csv").unlink()
    panels = figures.draw_samples(Experiment.load(project.results), "cells").figure.axes
    true, right, apart = (axes.collections[0].get_facecolors() for axes in panels)
    np.testing.assert_array_equal(true, right)
    assert (len(np.unique(true, axis=0)), len(np.unique(apart, axis=0))) == (3, 30)


def test_time_is_drawn_from_one_machine_only(project):
    project.write(methods=["mine:cut", "mine:Nearest", "mine:soft"], repeats=1)
    project.run()
    experiment = Experiment.load(project.results)
    runs = experiment.results.runs
    runs.loc[runs["method"] == "Nearest", "machine"] = "shipped"
    plot = figures.draw_time(experiment)
    assert {text.get_text() for text in plot.figure.legends[0].texts} == {"cut", "soft"}
    assert "timed on another machine: Nearest." in plot.caption


@pytest.mark.slow
def test_sparse_pairwise_and_tiny_data_are_drawn(project):
    rng, y = np.random.default_rng(0), np.arange(60) % 2
    np.savez("pairs.npz", D=np.abs(y[:, None] - y) + 1 - np.eye(60), y=y)
    savemat("words.mat", {"X": sparse.csc_array(rng.poisson(0.1, (60, 90)) * 1.0), "Y": y})
    np.savez("few.npz", X=rng.normal(size=(4, 3)), y=y[:4])
    datasets = [{"path": "pairs.npz", "kind": "distances"}, "words.mat", "few.npz"]
    methods = [
        {"method": "mine:OnDistances", "datasets": "pairs"},
        {"method": "kmeans++", "datasets": ["words", "few"]},
    ]
    project.write(datasets=datasets, methods=methods, repeats=1)
    project.run()
    project.call("report")
    drawn = {path.stem for path in project.results.glob("figures/samples-*.pdf")}
    assert drawn == {"samples-pairs", "samples-words", "samples-few"}
