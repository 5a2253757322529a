import pytest

from fkmwc.paper import claims
from fkmwc.paper import published as paper
from fkmwc.paper.claims.verdict import Verdict, combine
from fkmwc.paper.study import Study

HOLDS, PARTLY, UNCLEAR, FAILS, UNTESTED = Verdict
CLAIM_1 = ["K-Means++", "Ours_d"]  # the columns that it compares


def claim(folder, number):
    return claims.judge(Study.load(folder))[number - 1]


def verdicts(found):
    return {finding.basis: finding.verdict for finding in found.findings}


def test_the_papers_own_table_contradicts_claim_2_on_usps(store, paper_runs):
    judged = claims.judge(Study.load(store(paper_runs())))
    assert [c.verdict for c in judged] == [HOLDS, PARTLY, HOLDS, *[UNTESTED] * 4]
    assert "6 of 7; not on USPS† (-0.011)" in judged[1].findings[0].text
    assert "The paper's own tables: of 7 datasets, ahead on 6 in ACC, 5 in NMI" in str(judged[1])


def test_nothing_is_tested_without_the_papers_cells(store, cell):
    folder = store(cell("iris", "Ours_d", [0.9, 0.9]) + cell("iris", "K-Means++", [0.5, 0.5]))
    assert {c.verdict for c in claims.judge(Study.load(folder))} == {UNTESTED}


@pytest.mark.parametrize(("losses", "verdict"), [(0, HOLDS), (1, PARTLY), (3, PARTLY), (4, FAILS)])
def test_claim_1_follows_the_scores(store, paper_runs, losses, verdict):
    shifts = {(dataset, "Ours_d"): -0.2 for dataset in paper.DATASETS[:losses]}
    assert claim(store(paper_runs(shifts, CLAIM_1)), 1).verdict is verdict


@pytest.mark.parametrize(("wobble", "verdict"), [(0.05, UNCLEAR), (0.0, FAILS)])
def test_small_losses_within_noise_are_too_close_to_call(store, cell, wobble, verdict):
    runs = []
    for dataset in paper.DATASETS:
        runs += cell(dataset, "Ours_d", [0.52 - wobble, 0.52 + wobble])
        runs += cell(dataset, "Ours_ker", [0.5 - wobble, 0.5 + wobble])
    assert claim(store(runs), 3).verdict is verdict


def test_literal_runs_meet_the_main_baselines(store, paper_runs):
    shifts = {(dataset, "Ours_d"): -0.2 for dataset in paper.DATASETS}
    store(paper_runs(shifts, paper.OURS), "literal")
    folder = store(paper_runs(), labels_chose_settings=True, related={"literal": "literal"})
    found = claim(folder, 1)
    assert verdicts(found) == {"Tuned": HOLDS, "Literal": FAILS}
    assert found.verdict is PARTLY


@pytest.mark.parametrize(("gain", "verdict"), [(0.02, HOLDS), (-0.02, FAILS)])
def test_the_control_splits_claim_1_into_the_start_and_the_model(store, cell, gain, verdict):
    main, control = [], []
    for dataset in paper.DATASETS:
        main += cell(dataset, "K-Means++", [0.5] * 2) + cell(dataset, "Ours_d", [0.7] * 2)
        control += cell(dataset, "KM-same-start", [0.6] * 2)
        control += cell(dataset, "Ours_d", [0.6 + gain] * 2)
    store(control, "control")
    tuned, same_start = claim(store(main, related={"control": "control"}), 1).findings
    assert (tuned.verdict, same_start.verdict) == (HOLDS, verdict)
    assert f"gains +0.100 over K-Means++, and the model {gain:+.3f} on top" in same_start.text


def test_wins_within_noise_are_too_close_to_call(store, paper_runs):
    assert claim(store(paper_runs(methods=CLAIM_1, wobble=0.1)), 1).verdict is UNCLEAR


def test_a_verdict_from_fewer_datasets_or_baselines_says_so(store, paper_runs):
    runs = paper_runs(methods=["Ours_kd", "RKM"])
    text = claim(store(runs[:16]), 2).findings[0].text
    assert "4 of 4 sets that were run. Not compared, for lack of runs: K-Means++, Ksum" in text
    assert claim(store(runs), 2).verdict is PARTLY
    assert claim(store(runs[:12]), 2).verdict is UNTESTED


@pytest.mark.parametrize(
    ("parts", "verdict"),
    [
        ([HOLDS, HOLDS], HOLDS),
        ([HOLDS, FAILS], PARTLY),
        ([HOLDS, UNTESTED], PARTLY),
        ([UNCLEAR, FAILS], FAILS),
        ([UNCLEAR, UNTESTED], UNCLEAR),
    ],
)
def test_the_parts_of_a_claim_combine(parts, verdict):
    assert combine(parts) is verdict


@pytest.mark.parametrize(
    ("objective", "step", "verdict"), [(10.0, 1e-5, HOLDS), (5.0, 0.0, FAILS), (10.0, 0.1, FAILS)]
)
def test_claim_4_needs_the_same_objective_and_a_fixed_point(store, cell, objective, step, verdict):
    runs = cell("d", "hard", [0.5], lam=0, centroid_objective=10.0, centroid_step=0.0)
    runs += cell("d", "soft", [0.5], lam=5, centroid_objective=objective, centroid_step=step)
    unfinished = {"stop_reason": "max_iter", "centroid_objective": 10.0, "centroid_step": 1.0}
    runs += cell("d", "slow", [0.5], lam=0, **unfinished)
    assert verdicts(claim(store(runs), 4)) == {"λ = 0": HOLDS, "λ > 0": verdict}


@pytest.mark.parametrize(
    ("stop_reason", "n_iter", "verdict"),
    [("converged", 2000, HOLDS), ("converged", 2001, FAILS), ("max_iter", 2000, FAILS)],
)
def test_claim_5_judges_each_of_the_papers_rules(store, cell, stop_reason, n_iter, verdict):
    ending = {"stop_reason": stop_reason, "n_iter": n_iter}
    runs = cell("d", "works", [0.5], params={"solver": "multiplicative"}, **ending)
    runs += cell("d", "printed", [0.1], params={"solver": "printed"}, stop_reason="breakdown")
    runs += cell("d", "descent", [0.5], stop_reason="converged")
    store(runs, "convergence")
    found = claim(store(cell("d", "a", [0.5]), related={"convergence": "convergence"}), 5)
    assert verdicts(found) == {"Authors' working rule": verdict, "Algorithm 1 as printed": FAILS}


@pytest.mark.parametrize(
    ("acc_at", "verdict"),
    [
        ({0: 0.1, 1900: 0.5, 4000: 0.51}, HOLDS),
        ({0: 0.1, 1900: 0.5, 3000: 0.6, 4000: 0.5}, PARTLY),
        ({0: 0.1, 1900: 0.5, 2000: 0.5}, None),
    ],
)
def test_claim_5_follows_the_scores_past_the_limit(store, cell, acc_at, verdict):
    params = {"solver": "multiplicative"}
    runs = cell("d", "a", [0.5] * 3, params=params, stop_reason="converged", n_iter=9)
    runs[0] |= {"stop_reason": "max_iter", "n_iter": max(acc_at)}
    point = {"dataset": "d", "method": "a", "params": params, "objective": 1.0}
    traces = [point | {"repeat": 0, "iteration": at, "acc": acc} for at, acc in acc_at.items()]
    traces += [point | {"repeat": repeat, "iteration": 9, "acc": 0.5} for repeat in (1, 2)]
    found = verdicts(claim(store(runs, traces=traces), 5))
    assert found["Authors' working rule"] is PARTLY
    assert found.get("The working rule's scores") is verdict


@pytest.mark.parametrize(
    ("at_10", "warned", "verdict"),
    [
        ([0.55, 0.55], "", HOLDS),
        ([0.5, 0.5], "", FAILS),
        ([0.6, 0.6], "UniformMembershipWarning", FAILS),
    ],
)
def test_claim_6_looks_only_inside_the_papers_range(store, cell, at_10, warned, verdict):
    runs = []
    for lam, scores in {1: [0.6, 0.6], 10: at_10, 50: [0.1, 0.1]}.items():
        params = {"distance": "sqeuclidean", "lam": lam}
        columns = {"lam": lam, "warnings": warned if lam == 10 else ""}
        runs += cell("ORL", "Ours_d", scores, params=params, lam_uniform=30, **columns)
    assert claim(store(runs), 6).verdict is verdict
    assert claim(store(runs, scale="none"), 6).verdict is UNTESTED


@pytest.mark.parametrize("fixes_lambda", [True, False])
def test_a_grid_of_another_parameter_is_no_sweep_of_lambda(store, cell, fixes_lambda):
    runs = []
    for k in (2, 4, 8):
        params = {"distance": "knn", "n_neighbors": k, "lam": k if fixes_lambda else "auto"}
        runs += cell("JAFFE", "a", [0.5], params=params, lam=k)
    assert Study.load(store(runs)).source("lambda") is None


def test_claim_6_says_when_only_noise_excuses_a_spread(store, cell):
    runs = []
    for lam, scores in {1: [0.5, 0.7], 10: [0.4, 0.6], 50: [0.1, 0.1]}.items():
        runs += cell("ORL", "a", scores, params={"distance": "sqeuclidean", "lam": lam}, lam=lam)
    (finding,) = claim(store(runs), 6).findings
    assert finding.verdict is HOLDS
    assert "1 of 1 (1 only within noise)" in finding.text


@pytest.fixture
def starts(store, cell):
    def write(scores, init="random", **columns):
        runs = cell("d", "Ours_d", scores * 10, params={"init": init}, **columns)
        return store(runs + cell("d", "FCM", [0.5, 0.6] * 10), "starts", keys={"FCM": "fcm"})

    return write


@pytest.mark.parametrize(
    ("scores", "verdict"), [([0.4, 0.41], HOLDS), ([0.5, 0.61], UNCLEAR), ([0.4, 0.9], FAILS)]
)
def test_claim_7_compares_the_spread_over_starts(starts, scores, verdict):
    assert verdicts(claim(starts(scores), 7)) == {"Start, Ours_d": verdict, "Outliers": UNTESTED}


@pytest.mark.parametrize(
    ("spreads", "verdict", "text"),
    [
        ((0.2, 0.05), PARTLY, "Steadier than a; level with b."),
        ((0.2, 0.01), FAILS, "Steadier than a; less steady than b."),
    ],
)
def test_claim_7_names_each_rival(store, cell, spreads, verdict, text):
    runs = cell("d", "Ours_d", [0.5, 0.55] * 10, params={"init": "random"})
    for name, spread in zip("ab", spreads, strict=True):
        runs += cell("d", name, [0.5, 0.5 + spread] * 10)
    finding = claim(store(runs, "starts", keys={"a": "kmeans++", "b": "fcm"}), 7).findings[0]
    assert (finding.verdict, finding.text) == (verdict, text)


def test_a_fixed_start_or_a_collapse_is_no_evidence_of_steadiness(starts):
    assert claim(starts([0.5, 0.5], init="auto"), 7).verdict is UNTESTED
    assert claim(starts([0.5, 0.5], warnings="UniformMembershipWarning"), 7).verdict is UNTESTED


@pytest.mark.parametrize(("noisy", "verdict"), [(0.45, HOLDS), (0.3, FAILS)])
def test_claim_7_compares_the_loss_to_outliers_and_not_the_level(store, cell, noisy, verdict):
    runs = cell("d", "Ours_d", [0.5] * 2) + cell("d", "Ours_d", [noisy] * 2, outliers=0.2)
    runs += cell("d", "km", [0.9] * 2) + cell("d", "km", [0.8] * 2, outliers=0.2)
    found = claim(store(runs, keys={"km": "kmeans++"}), 7)
    assert verdicts(found)["Outliers, Ours_d"] is verdict
    assert found.verdict is (PARTLY if verdict is HOLDS else FAILS)
