import math

import pytest

from fkmwc.paper import published as paper
from fkmwc.paper.datasets.sources import PAPER_DATASETS
from fkmwc.paper.study import Study
from fkmwc.paper.tries import Explanation, placements

CHANCE, BEST_RUN, SETTING, VARIANT, STAND_IN, NONE = Explanation


@pytest.fixture
def place(store, cell):
    """Place the paper's Ours_d among literal runs. Scores are given as differences from it."""

    def make(literal, searched=(), tuned=None, dataset="ORL"):
        value = paper.table("acc").loc[dataset, "Ours_d"]

        def runs(differences):
            return cell(dataset, "Ours_d", [value + difference for difference in differences])

        if searched:
            store(runs([*searched, *literal]), "search")
        store(runs(literal), "literal", related={"tune": "search"} if searched else {})
        main = store(runs(tuned or literal), related={"literal": "literal"})
        (placement,) = placements(Study.load(main))
        return placement

    return make


@pytest.mark.parametrize(
    ("runs", "reached", "excess", "tries", "explanation"),
    [
        ([-0.02, -0.01, -0.01, 0], 1, 0, 4, CHANCE),
        ([0, 0], 2, 0, 1, CHANCE),
        ([-0.03, -0.02, -0.01], 0, 0.01, 43.96, BEST_RUN),  # two standard deviations
        ([-0.04, -0.03, -0.02], 0, 0.02, 740.8, NONE),  # three
        ([-0.2, -0.001, -0.001], 0, 0.001, 4, BEST_RUN),  # never fewer tries than we made in vain
        ([-0.01, -0.01], 0, 0.01, math.inf, NONE),
        ([0.01, 0.02], 2, -0.01, 1, NONE),  # picking the best run cannot lower a score
    ],
)
def test_the_tries_follow_from_our_runs(place, runs, reached, excess, tries, explanation):
    found = place(runs)
    assert (found.reached, found.excess, found.explanation) == (reached, excess, explanation)
    assert found.tries == pytest.approx(tries, rel=1e-3)


@pytest.mark.parametrize("side", [-1, 1])
def test_other_runs_explain_a_value_only_if_they_get_as_far(place, side):
    runs = [0.1 * side, 0.11 * side]
    assert place(runs, searched=[0]).explanation is SETTING
    assert place(runs, tuned=[0, -0.1 * side]).explanation is VARIANT
    assert place(runs, searched=[0.01 * side]).explanation is NONE
    assert place(runs, dataset="USPS").explanation is STAND_IN


def test_all_77_cells_are_placed_and_no_others(store, cell, paper_runs):
    runs = paper_runs() + cell("ORL", "Mine", [0.5, 0.6]) + cell("iris", "RKM", [0.5, 0.6])
    assert [found.tries for found in placements(Study.load(store(runs)))] == [2] * 77


def test_the_columns_that_look_like_single_runs_are_those_that_the_report_names():
    acc = paper.table("acc")
    sizes = [PAPER_DATASETS[name].shape[0] for name in acc.index]
    nearest = acc.mul(sizes, axis=0).round().div(sizes, axis=0)
    whole = ((nearest - acc).abs() < 1e-4).all()
    assert set(acc.columns[whole]) == {*paper.OURS, "RKM", "MSFCM", "ULGE"}
