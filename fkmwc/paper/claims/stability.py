"""Claim 6: the scores are stable over a range of λ."""

import math

import pandas as pd

from fkmwc.paper.claims.verdict import Claim, Evidence, Finding, by_share
from fkmwc.paper.experiment import PaperExperiment
from fkmwc.paper.study import Study, lambda_sweeps, paper_lambda_range

STABLE_SPREAD = 0.05
_EXCUSED = "yes, within noise"


def stable_in_lambda(study: Study) -> Claim:
    claim = Claim(
        "It is stable over a range of λ.",
        rule="A dataset and distance pass if, inside the paper's range of λ, memberships never "
        f"become uniform and mean ACC varies by at most {STABLE_SPREAD}, or by at most two "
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
        rows += [[method, dataset, *numbers] for dataset, (_, numbers) in cases.items()]
        failed = [f"{dataset} ({fault})" for dataset, (fault, _) in cases.items() if fault]
        passed = len(cases) - len(failed)
        text = f"Stable in the paper's range on {passed} of {len(cases)}"
        if excused := sum(numbers[-1] == _EXCUSED for _, numbers in cases.values()):
            text += f" ({excused} only within noise)"
        text += f"; not on {', '.join(failed)}." if failed else "."
        claim.findings.append(Finding(method, by_share(passed, len(cases)), text))
    header = ["Column", "Dataset", "Paper's λ", "Uniform above", "Lowest ACC", "Highest", "Stable"]
    claim.evidence.append(Evidence("Mean ACC inside the paper's range of λ", header, rows))
    claim.sources.append(experiment)
    return claim


def _stability(
    experiment: PaperExperiment, dataset: str, method: str, runs: pd.DataFrame
) -> tuple[str, list[str]] | None:
    """Why a sweep is unstable in the paper's range (empty if it is stable), and its numbers."""
    bounds = paper_lambda_range(experiment, dataset, method)
    if bounds is None:
        return None
    inside = runs[runs["lam"].between(*bounds)]
    acc = inside.groupby("lam")["acc"].agg(["mean", "sem"]).sort_values("mean")
    if len(acc) < 2:
        return None
    lowest, highest = acc.iloc[0], acc.iloc[-1]
    spread = highest["mean"] - lowest["mean"]
    fault, outcome = "", "yes"
    if inside["uniform"].any():
        fault = f"uniform at λ = {inside.loc[inside['uniform'], 'lam'].min():g}"
    elif round(spread, 4) > STABLE_SPREAD:
        if spread <= 2 * math.hypot(lowest["sem"], highest["sem"]):
            outcome = _EXCUSED
        else:
            fault = f"ACC varies by {spread:.3f}"
    return fault, [
        "{} to {}".format(*bounds),
        f"{runs['lam_uniform'].median():.1f}",
        f"{lowest['mean']:.4f}",
        f"{highest['mean']:.4f}",
        f"no: {fault}" if fault else outcome,
    ]
