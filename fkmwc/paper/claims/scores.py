"""Claims 1 to 3: one column of the tables beats others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import pandas as pd

from fkmwc.bench.tables.experiment import metric_title
from fkmwc.paper import published as paper
from fkmwc.paper.claims.verdict import (
    Claim,
    Comparison,
    Evidence,
    Finding,
    Verdict,
    by_comparisons,
    combine,
)
from fkmwc.paper.comparison import agreements
from fkmwc.paper.study import PaperExperiment, Study

# A claim about seven datasets is not judged on half of them or fewer.
_MIN_DATASETS = 4
_ALL = len(paper.DATASETS)
_CONTROL = "KM-same-start"  # its column in configs/control.yaml


@dataclass(frozen=True)
class _Contrast:
    """A column's runs on one dataset, and those of its best rival there."""

    dataset: str
    ours: pd.Series
    theirs: pd.Series
    rival: str
    n_samples: float

    @property
    def comparison(self) -> Comparison:
        # Two standard errors of the difference, and at least what one sample adds to ACC.
        noise = max(2 * math.hypot(self.ours.sem(), self.theirs.sem()), 1 / self.n_samples)
        return Comparison(self.ours.mean() - self.theirs.mean(), noise)


def beats_kmeans(study: Study) -> Claim:
    """Claim 1. A control from the same start shows how much of the lead is the model's."""
    claim = _judge_lead(
        study, "Ours_d beats K-Means++ on all seven sets.", "Ours_d", ["K-Means++"], _ALL
    )
    control = study.source("control")
    if control is None or not claim.findings:
        return claim
    contrasts = _contrasts(control, "Ours_d", control, [_CONTROL], "acc")
    if len(contrasts) >= _MIN_DATASETS:
        finding = _finding("Against k-means from the same start", contrasts, _ALL)
        share = _start_and_model_text(control, study.main)
        claim.findings.append(replace(finding, text=f"{finding.text}{share}"))
        claim.evidence.append(_evidence("The same start", "Ours_d", contrasts))
        claim.sources.append(control)
    return claim


def beats_every_baseline(study: Study) -> Claim:
    """Claim 2, against the baselines at their defaults and against those of the main table."""
    claim = _judge_lead(study, "Ours_kd beats every baseline.", "Ours_kd", paper.BASELINES, _ALL)
    main, defaults = study.main, study.source("defaults")
    if defaults is None or not claim.findings:
        return claim
    contrasts = _contrasts(main, "Ours_kd", defaults, paper.BASELINES, "acc")
    if len(contrasts) < _MIN_DATASETS:
        return claim
    alike, *literal = claim.findings
    basis = f"{alike.basis}, against the baselines at their defaults"
    at_defaults = _finding(basis, contrasts, _ALL)
    alike = replace(alike, basis=f"{alike.basis}, against baselines treated alike")
    claim.findings = [
        replace(at_defaults, text=f"{at_defaults.text} {_best_column_text(main, defaults)}"),
        replace(alike, text=f"{alike.text} {_best_column_text(main, main)}"),
        *literal,
    ]
    claim.evidence.insert(0, _evidence(basis, "Ours_kd", contrasts))
    claim.remarks.append(
        "Baselines at their defaults are the nearer to the paper's own, but true labels then help "
        "the Ours columns alone. Tuning both sides is the fairer test of the methods."
    )
    claim.sources.append(defaults)
    return claim


def kernel_beats_euclidean(study: Study) -> Claim:
    """Claim 3."""
    return _judge_lead(study, "Ours_ker beats Ours_d on six sets.", "Ours_ker", ["Ours_d"], 6)


def datasets_led(
    main: PaperExperiment, rivals: PaperExperiment, columns: Sequence[str]
) -> dict[str, bool]:
    """On each dataset with all the scores, whether the best of `columns` beats every baseline."""

    def means(experiment: PaperExperiment, methods: Sequence[str]) -> pd.DataFrame:
        cells = {cell: runs["acc"].mean() for cell, runs in experiment.cells.items()}
        table = pd.Series(cells).unstack() if cells else pd.DataFrame()
        return table.reindex(columns=list(methods)).dropna().round(4)

    leads = means(main, columns).max(axis=1) - means(rivals, paper.BASELINES).max(axis=1)
    return {dataset: bool(lead > 0) for dataset, lead in leads.dropna().items()}


def _best_column_text(main: PaperExperiment, rivals: PaperExperiment) -> str:
    led, baselines = datasets_led(main, rivals, paper.OURS), agreements(rivals)[0]
    text = f"The best Ours column is ahead on {sum(led.values())} of {len(led)}. " if led else ""
    return f"{text}These baselines match the paper's in {baselines.count} cells."


def _judge_lead(
    study: Study, statement: str, method: str, rivals: Sequence[str], n_wins: int
) -> Claim:
    """Judge that `method` has a higher mean ACC than all `rivals`, on `n_wins` of seven datasets.

    There is a finding for the main runs, and one for the literal runs if the study has them.
    """
    rival_name = rivals[0] if len(rivals) == 1 else "the best baseline"
    where = "every dataset" if n_wins == _ALL else f"{n_wins} in {_ALL} datasets"
    claim = Claim(
        statement,
        rule=f"Holds if the mean ACC of {method} is above that of {rival_name} on "
        f"{where}, and partly if on more than half. A difference is within noise when it is at "
        "most two standard errors or one sample.",
        needs=f"{method} and {rivals[0] if len(rivals) == 1 else 'the baselines'} on at least "
        f"{_MIN_DATASETS} of the paper's datasets, as in `fkmwc run paper`",
    )
    bases = {"Tuned" if study.main.labels_chose_settings else "These runs": study.main}
    if literal := study.source("literal"):
        bases["Literal"] = literal
    for basis, experiment in bases.items():
        # The literal runs have no baselines of their own, so they meet the main ones.
        rival_runs = experiment if rivals[0] in paper.OURS else study.main
        present = set(map(paper.method_name, rival_runs.chosen["method"]))
        absent = [rival for rival in rivals if rival not in present]
        found = {m: _contrasts(experiment, method, rival_runs, rivals, m) for m in paper.METRICS}
        if len(found["acc"]) < _MIN_DATASETS:
            continue
        claim.findings.append(_finding(basis, found["acc"], n_wins, absent))
        claim.evidence.append(_evidence(basis, method, found["acc"]))
        wins = {m: sum(each.comparison.won for each in found[m]) for m in paper.METRICS}
        claim.remarks.append(f"{basis}: {_wins_text(wins, len(found['acc']))}")
    if claim.findings:
        tables = {metric: paper.table(metric) for metric in paper.METRICS}
        wins = {m: int((t[method] > t[list(rivals)].max(axis=1)).sum()) for m, t in tables.items()}
        claim.remarks.append(f"The paper's own tables: {_wins_text(wins, _ALL)}")
    return claim


def _contrasts(
    experiment: PaperExperiment,
    method: str,
    rival_runs: PaperExperiment,
    rivals: Sequence[str],
    metric: str,
) -> list[_Contrast]:
    """`method` against its best rival, on each of the paper's datasets where both have runs."""
    contrasts = []
    for dataset in experiment.datasets:
        known = experiment.paper_dataset(dataset) or ""
        theirs = {
            rival: rival_runs.cells[known, rival][metric]
            for rival in rivals
            if (known, rival) in rival_runs.cells
        }
        if theirs and (known, method) in experiment.cells:
            best = max(theirs, key=lambda rival: theirs[rival].mean())
            ours, label = experiment.cells[known, method][metric], experiment.label(dataset)
            n_samples = experiment.facts(dataset).get("n_samples") or math.inf
            contrasts.append(_Contrast(label, ours, theirs[best], best, n_samples))
    return contrasts


def _start_and_model_text(control: PaperExperiment, main: PaperExperiment) -> str:
    """Split Ours_d's lead over K-Means++ into what the start gives and what the model adds."""
    start, both = (
        {c.dataset: c.comparison.lead for c in _contrasts(control, m, main, ["K-Means++"], "acc")}
        for m in (_CONTROL, "Ours_d")
    )
    leads = pd.DataFrame({"start": start, "both": both}).dropna().mean()
    return (
        f" In mean ACC, that start gains {leads['start']:+z.3f} over K-Means++, and the model "
        f"{leads['both'] - leads['start']:+z.3f} on top."
    )


def _finding(
    basis: str, contrasts: list[_Contrast], n_wins: int, absent: Sequence[str] = ()
) -> Finding:
    """The verdict on these contrasts. `absent` names the rivals that were not run."""
    comparisons = {contrast.dataset: contrast.comparison for contrast in contrasts}
    won = [c for c in comparisons.values() if c.won]
    text = f"Ahead on {len(won)} of {len(contrasts)}"
    if len(contrasts) < _ALL:
        text += " sets that were run"
    if close := sum(c.close for c in won):
        text += f" ({close} within noise)"
    lost = [
        f"{dataset} ({c.lead:+z.3f}{', within noise' if c.close else ''})"
        for dataset, c in comparisons.items()
        if not c.won
    ]
    if lost:
        text += f"; not on {', '.join(lost)}"
    # With fewer datasets, the same share of them must be won.
    needed = math.ceil(len(contrasts) * n_wins / _ALL)
    verdict = by_comparisons(list(comparisons.values()), needed)
    if absent:
        text += f". Not compared, for lack of runs: {', '.join(absent)}"
        verdict = combine([verdict, Verdict.UNTESTED])
    return Finding(basis, verdict, f"{text}.")


def _evidence(basis: str, method: str, contrasts: list[_Contrast]) -> Evidence:
    rows = []
    for contrast in contrasts:
        c = contrast.comparison
        outcome = ("ahead" if c.won else "not ahead") + (", within noise" if c.close else "")
        scores = [f"{contrast.ours.mean():.4f}", contrast.rival, f"{contrast.theirs.mean():.4f}"]
        rows.append([contrast.dataset, *scores, f"{c.lead:+z.4f}", c.noise_text, outcome])
    header = ["Dataset", method, "Rival", "Its ACC", "Difference", "Noise", "Outcome"]
    return Evidence(f"{basis}: mean ACC", header, rows)


def _wins_text(wins: dict[str, int], total: int) -> str:
    counts = ", ".join(f"{count} in {metric_title(metric)}" for metric, count in wins.items())
    return f"of {total} datasets, ahead on {counts}."
