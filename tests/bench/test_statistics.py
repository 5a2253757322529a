import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fkmwc.bench.tables.statistics import compare, describe_comparisons, holm, rank
from fkmwc.paper import published as paper


def test_a_table_with_one_order_in_every_row():
    scores = pd.DataFrame({"c": 0.1, "a": np.linspace(0.5, 0.9, 7), "b": np.linspace(0.2, 0.4, 7)})
    ranking = rank(scores)
    assert list(ranking.mean_ranks.items()) == [("a", 1), ("b", 2), ("c", 3)]
    # With full agreement χ² is n(k − 1), and its tail at two degrees of freedom is exp(−χ²/2).
    assert ranking.friedman == pytest.approx((14, np.exp(-7)))
    assert ranking.critical_difference == pytest.approx(2.343 * np.sqrt(2 / 7), rel=1e-3)
    assert [pair.holm for pair in ranking.pairs] == pytest.approx([3 * 2 / 2**7] * 3)
    assert [(p.better, p.worse) for p in ranking.pairs if p.nemenyi < 0.05] == [("a", "c")]


def test_holm():
    assert holm(np.array([0.04, 0.01, 0.03, 0.6])) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_seven_datasets_cannot_separate_eleven_methods_by_wilcoxon():
    ranking = rank(paper.table("acc"))
    assert ranking.mean_ranks.index[0] == "Ours_kd"
    assert min(pair.holm for pair in ranking.pairs) == ranking.smallest_holm == 55 / 64


def test_equal_methods_do_not_differ():
    ranking = rank(pd.DataFrame(0.5, index=list("xyz"), columns=list("abc")))
    assert ranking.friedman == (0, 1)
    assert {(pair.nemenyi, pair.holm) for pair in ranking.pairs} == {(1, 1)}


def test_missing_scores_are_left_out_and_named():
    scores = pd.DataFrame({"a": [0.5, 0.6, np.nan], "b": 0.4, "c": np.nan}, index=list("xyz"))
    ranking = rank(scores)
    assert (ranking.n_datasets, ranking.left_out, ranking.friedman) == (2, ["z", "c"], None)
    assert rank(scores.loc[["x"]]) is None
    assert rank(scores[["a"]]) is None


def test_each_rival_is_tested_as_scipy_tests_it():
    rng = np.random.default_rng(0)
    shifts = {"mine": 0, "above": 0.1, "alike": 0, "below": -0.1}
    scores = {name: rng.normal(0.5 + shift, 0.02, (7, 10)) for name, shift in shifts.items()}
    runs = pd.DataFrame(
        {"method": name, "dataset": dataset, "acc": value}
        for name, table in scores.items()
        for (dataset, _), value in np.ndenumerate(table)
    )
    found = compare(runs, "acc", 1, "mine")
    assert list(found) == ["above", "alike", "below"]
    for name, comparison in found.items():
        welch = stats.ttest_ind(scores[name], scores["mine"], axis=1, equal_var=False)
        assert [p for _, p in comparison.cells.values()] == pytest.approx(list(welch.pvalue))
        assert comparison.count("level") == (welch.pvalue >= 0.05).sum()
        means = scores[name].mean(axis=1), scores["mine"].mean(axis=1)
        assert comparison.p_value == pytest.approx(stats.wilcoxon(*means).pvalue)
    assert found["above"].count("better") == found["below"].count("worse") == 7
    assert found["above"].holm == pytest.approx(3 * 2 / 2**7)
    assert compare(runs, "acc", -1, "mine")["above"].count("worse") == 7


@pytest.mark.filterwarnings("error")
def test_scores_that_never_vary_and_single_runs():
    scores = {"mine": [0.1] * 3, "same": [0.1] * 3, "higher": [0.2] * 3, "once": [0.9]}
    runs = pd.DataFrame({"method": m, "dataset": "d", "acc": v} for m in scores for v in scores[m])
    found = compare(runs, "acc", 1, "mine")
    cells = {name: comparison.cells.get("d") for name, comparison in found.items()}
    assert cells == {"same": ("level", 1), "higher": ("better", 0), "once": None}
    assert "single run" in describe_comparisons(found, "mine")[0]
