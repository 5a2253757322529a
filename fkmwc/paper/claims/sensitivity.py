"""Claims 6 and 7, on what the scores depend on: λ, the start, and noise."""

import math
from collections.abc import Callable
from typing import NamedTuple

import pandas as pd

from fkmwc.bench.tables.experiment import CELL
from fkmwc.paper.claims.verdict import Claim, Comparison, Evidence, Finding, Verdict, by_share
from fkmwc.paper.study import PaperExperiment, Study, lambda_sweeps, paper_lambda_range

_STABLE_SPREAD = 0.05
_WITH_CENTROIDS = ("kmeans++", "fcm", "rsfkm", "msfcm", "rkm", "cdkm")


class _Stability(NamedTuple):
    """How one sweep of λ fares inside the paper's range."""

    bounds: tuple[int, int]
    uniform_above: float  # the λ from which uniform memberships are a local minimum
    lowest: float  # mean ACC
    highest: float
    fault: str  # why it is not stable; empty if it is
    within_noise: bool  # whether it is stable only because its spread may be chance

    def as_row(self) -> list[str]:
        stable = "yes, within noise" if self.within_noise else "yes"
        return [
            "{} to {}".format(*self.bounds),
            f"{self.uniform_above:.1f}",
            f"{self.lowest:.4f}",
            f"{self.highest:.4f}",
            f"no: {self.fault}" if self.fault else stable,
        ]


def stable_in_lambda(study: Study) -> Claim:
    """Claim 6, with a finding for each column whose λ was swept."""
    claim = Claim(
        "It is stable over a range of λ.",
        rule="A dataset and distance pass if, inside the paper's range of λ, memberships never "
        f"become uniform and mean ACC varies by at most {_STABLE_SPREAD}, or by at most two "
        "standard errors. Holds if all pass, and partly if more than half do.",
        needs="`fkmwc run lambda`",
    )
    experiment = study.source("lambda")
    if experiment is None:
        return claim
    sweeps = lambda_sweeps(experiment)
    rows = []
    for method in experiment.methods:
        cases = {
            experiment.label(dataset): case
            for dataset, runs in sweeps[sweeps["method"] == method].groupby("dataset")
            if (case := _stability(experiment, dataset, method, runs))
        }
        if not cases:
            continue
        rows += [[method, dataset, *case.as_row()] for dataset, case in cases.items()]
        failed = [f"{dataset} ({case.fault})" for dataset, case in cases.items() if case.fault]
        passed = len(cases) - len(failed)
        text = f"Stable in the paper's range on {passed} of {len(cases)}"
        if within_noise := sum(case.within_noise for case in cases.values()):
            text += f" ({within_noise} only within noise)"
        text += f"; not on {', '.join(failed)}." if failed else "."
        claim.findings.append(Finding(method, by_share(passed, len(cases)), text))
    header = ["Column", "Dataset", "Paper's λ", "Uniform above", "Lowest ACC", "Highest", "Stable"]
    claim.evidence.append(Evidence("Mean ACC inside the paper's range of λ", header, rows))
    claim.sources.append(experiment)
    return claim


def _stability(
    experiment: PaperExperiment, dataset: str, method: str, runs: pd.DataFrame
) -> _Stability | None:
    """None unless the paper gives a range of λ, and the sweep has two values inside it."""
    bounds = paper_lambda_range(experiment, dataset, method)
    if bounds is None:
        return None
    inside = runs[runs["lam"].between(*bounds)]
    acc = inside.groupby("lam")["acc"].agg(["mean", "sem"]).sort_values("mean")
    if len(acc) < 2:
        return None
    lowest, highest = acc.iloc[0], acc.iloc[-1]
    spread = highest["mean"] - lowest["mean"]
    fault, within_noise = "", False
    if inside["uniform"].any():
        fault = f"uniform at λ = {inside.loc[inside['uniform'], 'lam'].min():g}"
    elif round(spread, 4) > _STABLE_SPREAD:
        within_noise = bool(spread <= 2 * math.hypot(lowest["sem"], highest["sem"]))
        if not within_noise:
            fault = f"ACC varies by {spread:.3f}"
    uniform_above = runs["lam_uniform"].median()
    return _Stability(bounds, uniform_above, lowest["mean"], highest["mean"], fault, within_noise)


class _Sensitivity(NamedTuple):
    """One half of claim 7: to the start, or to outliers."""

    role: str
    basis: str
    # By dataset and method: a `value`, low for an insensitive method, and its standard `error`.
    measure: Callable[[PaperExperiment], pd.DataFrame]
    caption: str


def less_sensitive(study: Study) -> Claim:
    """Claim 7, with a finding for each FKMWC column on starts, and one on outliers."""
    claim = Claim(
        "It is less sensitive to the start, and to noise, than methods with centroids.",
        rule="Sensitivity to the start is the standard deviation of ACC over random starts, and to "
        "noise the ACC lost when outliers are added, each averaged over the datasets. A column is "
        "steadier or less steady than a rival if they differ by more than two standard errors. "
        "Holds if it is steadier than every rival, and partly if steadier than more than it "
        "trails. Too close to call if it differs from none. Cells with uniform memberships, and "
        "starts that are not random, are left out.",
        needs="`fkmwc run starts` and `fkmwc run outliers`",
    )
    untested = []
    for test in (
        _Sensitivity(
            "starts", "Start", _spread_over_starts, "Standard deviation of ACC over starts"
        ),
        _Sensitivity(
            "outliers",
            "Outliers",
            _loss_to_outliers,
            "ACC lost, in the mean over the shares of outliers",
        ),
    ):
        experiment = study.source(test.role)
        if experiment is None or not _add_findings(claim, test, experiment):
            needs = f"Needs `fkmwc run {test.role}`."
            untested.append(Finding(test.basis, Verdict.UNTESTED, needs))
    if claim.findings:
        claim.findings.extend(untested)
        claim.remarks.append("The paper makes this claim but has no experiment for it.")
        claim.remarks.append(
            "With squared Euclidean distances the model equals one with centroids (claim 4). What "
            "another distance gains is therefore due to that distance, not to dropping centroids."
        )
    return claim


def _add_findings(claim: Claim, test: _Sensitivity, experiment: PaperExperiment) -> bool:
    """Add what the experiment shows to the claim, and return whether it shows anything."""
    cells = test.measure(experiment).dropna(subset="value")
    if cells.empty or not (comparisons := _comparisons(experiment, cells)):
        return False
    for method, rivals in comparisons.items():
        claim.findings.append(_finding(f"{test.basis}, {method}", rivals))
    claim.evidence.extend(_evidence(experiment, test.caption, cells, comparisons))
    claim.sources.append(experiment)
    return True


def _without_uniform_cells(runs: pd.DataFrame) -> pd.DataFrame:
    # A method with uniform memberships is steady only because it has stopped clustering.
    return runs[~runs.groupby(CELL)["uniform"].transform("any").astype(bool)]


def _spread_over_starts(experiment: PaperExperiment) -> pd.DataFrame:
    """Each cell's standard deviation of ACC over random starts."""
    random_start = [
        method
        for method in experiment.methods
        if not experiment.solver(method) or experiment.params(method).get("init") == "random"
    ]
    runs = _without_uniform_cells(experiment.chosen[experiment.chosen["method"].isin(random_start)])
    acc = runs.groupby(CELL)["acc"]
    # The standard error of a standard deviation, for normal scores.
    return pd.DataFrame({"value": acc.std(), "error": acc.std() / (2 * (acc.count() - 1)) ** 0.5})


def _loss_to_outliers(experiment: PaperExperiment) -> pd.DataFrame:
    """Each cell's ACC with the fewest outliers, less its mean ACC at the other shares of them."""
    # The shares of one repeat have the same seed, so the repeat is the independent unit.
    runs = _without_uniform_cells(experiment.outlier_runs)
    acc = runs.pivot_table("acc", [*CELL, "repeat"], "outliers")
    if acc.shape[1] < 2:
        return pd.DataFrame(columns=["value", "error"])
    losses = (acc.iloc[:, 0] - acc.iloc[:, 1:].mean(axis=1, skipna=False)).groupby(CELL)
    return pd.DataFrame({"value": losses.mean(), "error": losses.sem()})


def _comparisons(
    experiment: PaperExperiment, cells: pd.DataFrame
) -> dict[str, dict[str, Comparison]]:
    """Each FKMWC column against each method with centroids, over the datasets that both have."""
    values, errors = cells["value"].unstack(), cells["error"].unstack()
    methods = [method for method in experiment.methods if method in values]
    rivals = [method for method in methods if experiment.method_key(method) in _WITH_CENTROIDS]
    comparisons: dict[str, dict[str, Comparison]] = {}
    for method in filter(experiment.solver, methods):
        for rival in rivals:
            leads = (values[rival] - values[method]).dropna()
            if len(leads):
                variance = (errors.loc[leads.index, [method, rival]].to_numpy() ** 2).sum()
                noise = 2 * variance**0.5 / len(leads)
                comparisons.setdefault(method, {})[rival] = Comparison(leads.mean(), noise)
    return comparisons


def _outcome(comparison: Comparison) -> str:
    if comparison.close:
        return "level with"
    return "steadier than" if comparison.lead > 0 else "less steady than"


def _finding(basis: str, comparisons: dict[str, Comparison]) -> Finding:
    groups = {
        outcome: [
            rival for rival, comparison in comparisons.items() if _outcome(comparison) == outcome
        ]
        for outcome in ("steadier than", "level with", "less steady than")
    }
    ahead, level, behind = map(len, groups.values())
    if ahead > behind:
        verdict = Verdict.PARTLY if level or behind else Verdict.HOLDS
    else:
        verdict = Verdict.FAILS if behind else Verdict.UNCLEAR
    text = "; ".join(f"{outcome} {', '.join(names)}" for outcome, names in groups.items() if names)
    return Finding(basis, verdict, f"{text[0].upper()}{text[1:]}.")


def _evidence(
    experiment: PaperExperiment,
    caption: str,
    cells: pd.DataFrame,
    comparisons: dict[str, dict[str, Comparison]],
) -> list[Evidence]:
    values = cells["value"].unstack().reindex(index=experiment.datasets, columns=experiment.methods)
    rows = [
        [experiment.label(dataset), *("–" if pd.isna(v) else f"{v:z.4f}" for v in row)]
        for dataset, row in values.iterrows()
    ]
    pairs = [
        [method, _outcome(comparison), rival, f"{-comparison.lead:+z.4f}", comparison.noise_text]
        for method, rivals in comparisons.items()
        for rival, comparison in rivals.items()
    ]
    return [
        Evidence(caption, ["Dataset", *experiment.methods], rows),
        Evidence("Over the datasets", ["Column", "Is", "Rival", "Difference", "Noise"], pairs),
    ]
