"""Claim 7: less sensitive to the start and to noise than methods with centroids."""

import math
from collections.abc import Callable

import pandas as pd

from fkmwc.report.claims.verdict import (
    Claim,
    Comparison,
    Evidence,
    Finding,
    Verdict,
    by_comparisons,
    combine,
)
from fkmwc.report.experiment import CELL, Experiment
from fkmwc.report.study import Study

NEEDED_SHARE = 0.75
_WITH_CENTROIDS = ("kmeans++", "fcm", "rsfkm", "msfcm", "rkm", "cdkm")

# By dataset and method: a `value` that is low for an insensitive method, and its standard `error`.
_Sensitivity = Callable[[Experiment], pd.DataFrame]


def less_sensitive(study: Study) -> Claim:
    claim = Claim(
        "It is less sensitive to the start, and to noise, than methods with centroids.",
        rule="Each FKMWC column meets each method with centroids on each dataset. It wins on the "
        "start if its ACC has the smaller standard deviation over random starts, and on noise if "
        "it loses less ACC when outliers are added. Holds if it wins three meetings in four, and "
        "partly if more than half. Columns that use the authors' rule decide, where there are "
        "any. A cell with uniform memberships is left out.",
        needs="`fkmwc run starts` and `fkmwc run outliers`",
    )
    parts: list[tuple[str, str, _Sensitivity, str, str]] = [
        ("starts", "Start", _spread, "Smaller spread", "Standard deviation of ACC over starts"),
        ("outliers", "Outliers", _loss, "Smaller loss", "ACC lost, in the mean over the shares"),
    ]
    untested = []
    for role, basis, measure, lead_in, caption in parts:
        experiment = study.source(role)
        cells = measure(experiment).dropna(subset="value") if experiment else pd.DataFrame()
        meetings = _meetings(experiment, cells) if experiment else {}
        if experiment is None or not meetings:
            untested.append(Finding(basis, Verdict.UNTESTED, f"Needs `fkmwc run {role}`."))
            continue
        claim.findings.append(_finding(experiment, basis, lead_in, meetings))
        claim.evidence.extend(_evidence(experiment, caption, cells, meetings))
        claim.sources.append(experiment)
    if claim.findings:
        claim.findings.extend(untested)
        claim.remarks.append("The paper makes this claim but has no experiment for it.")
    return claim


def _usable(runs: pd.DataFrame) -> pd.DataFrame:
    # A collapsed method is steady only because it has stopped clustering.
    return runs[~runs.groupby(CELL)["uniform"].transform("any").astype(bool)]


def _spread(experiment: Experiment) -> pd.DataFrame:
    random_start = [
        method
        for method in experiment.methods
        if not experiment.solver(method) or experiment.params(method).get("init") == "random"
    ]
    runs = _usable(experiment.chosen[experiment.chosen["method"].isin(random_start)])
    acc = runs.groupby(CELL)["acc"]
    # The standard error of a standard deviation, for normal scores.
    return pd.DataFrame({"value": acc.std(), "error": acc.std() / (2 * (acc.count() - 1)) ** 0.5})


def outlier_runs(experiment: Experiment) -> pd.DataFrame:
    """The runs, at every share of outliers, of the settings that the table shows."""
    return experiment.ok.merge(experiment.chosen[[*CELL, "params"]].drop_duplicates())


def _loss(experiment: Experiment) -> pd.DataFrame:
    runs = _usable(outlier_runs(experiment))
    is_clean = runs["outliers"] == runs["outliers"].min()
    clean = runs[is_clean].groupby(CELL)["acc"].agg(["mean", "sem"])
    shares = runs[~is_clean].groupby([*CELL, "outliers"])["acc"].agg(["mean", "sem"])
    noisy = shares.assign(variance=shares["sem"] ** 2).groupby(CELL)
    variance = clean["sem"] ** 2 + noisy["variance"].mean() / noisy.size()
    return pd.DataFrame({"value": clean["mean"] - noisy["mean"].mean(), "error": variance**0.5})


def _meetings(experiment: Experiment, cells: pd.DataFrame) -> dict[str, list[Comparison]]:
    rivals = [m for m in experiment.methods if experiment.method_key(m) in _WITH_CENTROIDS]
    meetings: dict[str, list[Comparison]] = {}
    for method in filter(experiment.solver, experiment.methods):
        for dataset in experiment.datasets:
            for rival in rivals:
                if (dataset, method) in cells.index and (dataset, rival) in cells.index:
                    ours, theirs = cells.loc[dataset, method], cells.loc[dataset, rival]
                    noise = 2 * math.hypot(ours["error"], theirs["error"])
                    lead = theirs["value"] - ours["value"]
                    meetings.setdefault(method, []).append(Comparison(lead, noise))
    return meetings


def _verdict(meetings: list[Comparison]) -> Verdict:
    return by_comparisons(meetings, math.ceil(NEEDED_SHARE * len(meetings)))


def _finding(
    experiment: Experiment, basis: str, lead_in: str, meetings: dict[str, list[Comparison]]
) -> Finding:
    deciding = [m for m in meetings if experiment.solver(m) == "multiplicative"] or list(meetings)
    counts = [f"{sum(c.won for c in meetings[m])} of {len(meetings[m])} for {m}" for m in deciding]
    every = [c for method in deciding for c in meetings[method]]
    text = f"{lead_in} in {', '.join(counts)}; "
    text += f"{sum(c.close for c in every)} of these {len(every)} meetings are within noise."
    return Finding(basis, combine(_verdict(meetings[method]) for method in deciding), text)


def _evidence(
    experiment: Experiment, caption: str, cells: pd.DataFrame, meetings: dict[str, list[Comparison]]
) -> list[Evidence]:
    values = cells["value"].unstack().reindex(index=experiment.datasets, columns=experiment.methods)
    rows = [
        [experiment.label(dataset), *("–" if pd.isna(v) else f"{v:z.4f}" for v in row)]
        for dataset, row in values.iterrows()
    ]
    tally = [
        [
            method,
            f"{sum(c.won for c in found)} of {len(found)}",
            str(sum(c.won and not c.close for c in found)),
            str(sum(not c.won and not c.close for c in found)),
            _verdict(found).value,
        ]
        for method, found in meetings.items()
    ]
    header = ["Column", "Won", "Won beyond noise", "Lost beyond noise", "Verdict"]
    return [
        Evidence(caption, ["Dataset", *experiment.methods], rows),
        Evidence("Its meetings with the methods that have centroids", header, tally),
    ]
