"""Claim 5: it converges within 2,000 iterations."""

import pandas as pd

from fkmwc._utils.wording import counted
from fkmwc.paper import published as paper
from fkmwc.paper.claims.verdict import Claim, Evidence, Finding, by_share
from fkmwc.paper.experiment import PaperExperiment
from fkmwc.paper.study import Study

SETTLED_ACC = 0.01

_SOLVER_NAMES = {
    "printed": "Algorithm 1 as printed",
    "multiplicative": "Authors' working rule",
    "descent": "Descent",
}


def converges(study: Study) -> Claim:
    claim = Claim(
        "It converges within 2,000 iterations.",
        rule="A run converges if it meets the paper's stopping rule, a change in J of at most "
        "0.001, within 2,000 iterations and does not break down. The paper also says that the "
        "scores settle by then: a traced run does so if it converges, or if it goes on and its "
        f"ACC moves by at most {SETTLED_ACC}. Each part holds if all runs pass, and partly if more "
        "than half do. Descent is this package's solver, so it is shown but not judged.",
        needs="`fkmwc run convergence`",
    )
    claim.sources.extend(filter(None, (study.source("convergence"), study.source("literal"))))
    if not claim.sources:
        return claim
    runs = pd.concat(map(_endings, claim.sources), ignore_index=True)
    rows = []
    for solver, name in _SOLVER_NAMES.items():
        part = runs[runs["solver"] == solver]
        if len(part) and solver != "descent":
            verdict = by_share(int(part["passed"].sum()), len(part))
            claim.findings.append(Finding(name, verdict, _convergence_text(part)))
        rows += [
            [
                name,
                dataset,
                f"{cell['passed'].sum()} of {len(cell)}",
                str(cell["broke"].sum()),
                f"{cell['n_iter'].median():,.0f}",
                f"{cell['n_iter'].max():,.0f}",
            ]
            for dataset, cell in part.groupby("label")
        ]
    traced = runs[runs["solver"] == "multiplicative"].dropna(subset="late_move")
    if len(traced):
        claim.findings.append(_settling(traced))
    header = ["Solver", "Dataset", "Converged", "Broke down", "Median iterations", "Most"]
    claim.evidence.append(Evidence("How the runs ended", header, rows))
    claim.remarks.append(
        "The working rule is the one that the paper's LaTeX source gives in a comment, as the "
        "version in the authors' code. It is not in the published text."
    )
    return claim


def _endings(experiment: PaperExperiment) -> pd.DataFrame:
    """The successful runs, with how each ended."""
    runs = experiment.ok
    passed = (runs["stop_reason"] == "converged") & (runs["n_iter"] <= paper.MAX_ITERATIONS)
    return runs.assign(
        solver=runs["method"].map({name: experiment.solver(name) for name in experiment.methods}),
        label=runs["dataset"].map(experiment.label),
        broke=runs["stop_reason"] == "breakdown",
        passed=passed,
        late_move=_late_moves(experiment, passed),
    )


def _late_moves(experiment: PaperExperiment, passed: pd.Series) -> pd.Series:
    """How far each run's ACC moved after the paper's last iteration; NaN where that is unknown."""
    moves = pd.Series(float("nan"), index=experiment.ok.index)
    for run, trace in experiment.traces.items():
        within = int((trace["iteration"] <= paper.MAX_ITERATIONS).sum())
        if passed[run]:
            moves[run] = 0.0
        elif within < len(trace):
            late = trace["acc"].iloc[max(within - 1, 0) :]
            moves[run] = late.max() - late.min()
    # If a slow run was stopped at the limit, the others are only the ones that did well.
    cut_short = moves.isna() & (experiment.ok["stop_reason"] == "max_iter")
    return moves.mask(cut_short.groupby(experiment.ok["method"]).transform("any"))


def _settling(runs: pd.DataFrame) -> Finding:
    moving = runs[runs["late_move"].round(4) > SETTLED_ACC]
    settled = len(runs) - len(moving)
    text = f"ACC has settled by then in {settled} of {counted(len(runs), 'traced run')}"
    if len(moving):
        text += f"; on {', '.join(moving['label'].unique())} it moves later, "
        text += f"by up to {moving['late_move'].max():.2f}"
    return Finding("The working rule's scores", by_share(settled, len(runs)), f"{text}.")


def _convergence_text(runs: pd.DataFrame) -> str:
    passed = runs[runs["passed"]]
    text = f"{len(passed)} of {counted(len(runs), 'run')} converged"
    if len(passed):
        text += f", in a median of {passed['n_iter'].median():,.0f} iterations"
    if uniform := passed["uniform"].sum():
        text += f" ({uniform} to uniform memberships)"
    if broke := runs["broke"].sum():
        text += f"; {broke} broke down"
    if slow := (~runs["passed"] & ~runs["broke"]).sum():
        text += f"; {slow} had not stopped by then"
    return f"{text}."
