"""Claims 1 to 3: one column of the tables beats others."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from fkmwc.bench.tables.experiment import METRIC_NAMES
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
from fkmwc.paper.experiment import PaperExperiment
from fkmwc.paper.study import Study

# A claim about seven datasets is not judged on half of them or fewer.
FEWEST_DATASETS = 4


@dataclass(frozen=True)
class _Score:
    method: str
    mean: float
    error: float  # of the mean


@dataclass(frozen=True)
class _Duel:
    dataset: str
    ours: _Score
    rival: _Score
    n_samples: float

    @property
    def comparison(self) -> Comparison:
        noise = max(2 * math.hypot(self.ours.error, self.rival.error), 1 / self.n_samples)
        return Comparison(self.ours.mean - self.rival.mean, noise)


def beats_kmeans(study: Study) -> Claim:
    return _claim(study, "Ours_d beats K-Means++ on all seven sets.", "Ours_d", ["K-Means++"], 7)


def beats_every_baseline(study: Study) -> Claim:
    return _claim(study, "Ours_kd beats every baseline.", "Ours_kd", paper.BASELINES, 7)


def kernel_beats_euclidean(study: Study) -> Claim:
    return _claim(study, "Ours_ker beats Ours_d on six sets.", "Ours_ker", ["Ours_d"], 6)


def _claim(study: Study, statement: str, method: str, rivals: Sequence[str], sets: int) -> Claim:
    rival_name = rivals[0] if len(rivals) == 1 else "the best baseline"
    claim = Claim(
        statement,
        rule=f"Holds if the mean ACC of {method} is above that of {rival_name} on "
        f"{'every dataset' if sets == 7 else f'{sets} in 7 datasets'}, and partly if on more than "
        "half. A difference is within noise when it is at most two standard errors or one sample.",
        needs=f"{method} and {rivals[0] if len(rivals) == 1 else 'the baselines'} on at least "
        f"{FEWEST_DATASETS} of the paper's datasets, as in `fkmwc run paper`",
    )
    bases = {"Tuned" if study.main.labels_chose_settings else "These runs": study.main}
    if literal := study.source("literal"):
        bases["Literal"] = literal
    for basis, experiment in bases.items():
        # The literal runs have no baselines of their own, so they meet the main ones.
        rival_side = experiment if rivals[0] in paper.OURS else study.main
        present = set(map(paper.method_name, rival_side.chosen["method"]))
        absent = [rival for rival in rivals if rival not in present]
        duels = {m: _duels(experiment, method, rival_side, rivals, m) for m in paper.METRICS}
        if len(duels["acc"]) < FEWEST_DATASETS:
            continue
        claim.findings.append(_finding(basis, duels["acc"], sets, absent))
        claim.evidence.append(_evidence(basis, method, duels["acc"]))
        wins = {m: sum(duel.comparison.won for duel in found) for m, found in duels.items()}
        claim.remarks.append(f"{basis}: {_wins_by_metric(wins, len(duels['acc']))}")
    if claim.findings:
        tables = {metric: paper.table(metric) for metric in paper.METRICS}
        wins = {m: int((t[method] > t[list(rivals)].max(axis=1)).sum()) for m, t in tables.items()}
        claim.remarks.append(f"The paper's own tables: {_wins_by_metric(wins, 7)}")
    return claim


def _duels(
    experiment: PaperExperiment,
    method: str,
    rival_side: PaperExperiment,
    rivals: Sequence[str],
    metric: str,
) -> list[_Duel]:
    ours, theirs = _scores(experiment, metric), _scores(rival_side, metric)
    duels = []
    for dataset in experiment.datasets:
        known = experiment.paper_dataset(dataset)
        opponents = [theirs[known, rival] for rival in rivals if (known, rival) in theirs]
        if known and (known, method) in ours and opponents:
            rival = max(opponents, key=lambda score: score.mean)
            n_samples = experiment.facts(dataset).get("n_samples") or math.inf
            duels.append(_Duel(experiment.label(dataset), ours[known, method], rival, n_samples))
    return duels


def _scores(
    experiment: PaperExperiment, metric: str
) -> dict[tuple[str | None, str | None], _Score]:
    """The cells under the paper's names for their dataset and method."""
    means, errors = experiment.statistic(metric), experiment.statistic(metric, "sem")
    return {
        (experiment.paper_dataset(dataset), paper.method_name(method)): _Score(
            method, mean, errors.loc[dataset, method]
        )
        for dataset in experiment.datasets
        for method, mean in means.loc[dataset].items()
        if pd.notna(mean)
    }


def _finding(basis: str, duels: list[_Duel], sets: int, absent: list[str]) -> Finding:
    comparisons = [duel.comparison for duel in duels]
    won = [c for c in comparisons if c.won]
    text = f"Ahead on {len(won)} of {len(duels)}"
    if len(duels) < len(paper.DATASETS):
        text += " sets that were run"
    if close := sum(c.close for c in won):
        text += f" ({close} within noise)"
    lost = [
        f"{duel.dataset} ({c.lead:+z.3f}{', within noise' if c.close else ''})"
        for duel, c in zip(duels, comparisons, strict=True)
        if not c.won
    ]
    if lost:
        text += f"; not on {', '.join(lost)}"
    verdict = by_comparisons(comparisons, math.ceil(len(duels) * sets / len(paper.DATASETS)))
    if absent:
        text += f". Not compared, for lack of runs: {', '.join(absent)}"
        verdict = combine([verdict, Verdict.UNTESTED])
    return Finding(basis, verdict, f"{text}.")


def _evidence(basis: str, method: str, duels: list[_Duel]) -> Evidence:
    rows = []
    for duel in duels:
        c = duel.comparison
        outcome = ("ahead" if c.won else "not ahead") + (", within noise" if c.close else "")
        scores = [f"{duel.ours.mean:.4f}", duel.rival.method, f"{duel.rival.mean:.4f}"]
        rows.append([duel.dataset, *scores, f"{c.lead:+z.4f}", c.noise_text, outcome])
    header = ["Dataset", method, "Rival", "Its ACC", "Difference", "Noise", "Outcome"]
    return Evidence(f"{basis}: mean ACC", header, rows)


def _wins_by_metric(wins: dict[str, int], total: int) -> str:
    counts = ", ".join(f"{count} in {METRIC_NAMES[metric]}" for metric, count in wins.items())
    return f"of {total} datasets, ahead on {counts}."
