"""Claims 4 and 5, on what the solvers find: the form with centroids, and convergence."""

import pandas as pd

from fkmwc._utils.wording import counted
from fkmwc.paper import published as paper
from fkmwc.paper.claims.verdict import Claim, Evidence, Finding, by_share
from fkmwc.paper.study import PaperExperiment, Study

_OBJECTIVE_TOLERANCE = 1e-8
_STEP_TOLERANCE = 1e-3
_SETTLED_ACC = 0.01

_SOLVER_NAMES = {
    "printed": "Algorithm 1 as printed",
    "multiplicative": "Authors' working rule",
    "descent": "Descent",
}


def equals_centroid_form(study: Study) -> Claim:
    """Claim 4, from the columns that `harness.measure_centroid_form` records."""
    claim = Claim(
        "With λ = 0 the model is k-means, and with squared Euclidean distances it is regularised "
        "fuzzy k-means.",
        rule="A converged run passes if its J equals 2·Σ y‖x − u‖² + λ‖Y‖², with centroids u, "
        f"to a relative {_OBJECTIVE_TOLERANCE:g}, and one update of that centroid form (Lloyd's "
        f"step at λ = 0) moves no membership by more than {_STEP_TOLERANCE:g}. Holds if all runs "
        "pass, and partly if more than half do.",
        needs="`fkmwc run equivalence`",
    )
    experiment = study.source("equivalence")
    if experiment is None or "centroid_objective" not in experiment.ok:
        return claim
    runs = experiment.ok.dropna(subset="centroid_objective")
    runs = runs[~runs["stop_reason"].isin(["breakdown", "max_iter"])]  # these are no minima of J
    scale = runs["objective"].abs().where(runs["objective"] != 0, 1.0)
    runs = runs.assign(mismatch=(runs["objective"] - runs["centroid_objective"]).abs() / scale)
    runs["passed"] = (runs["mismatch"] <= _OBJECTIVE_TOLERANCE) & (
        runs["centroid_step"] <= _STEP_TOLERANCE
    )
    rows = []
    for basis, form, part in (
        ("λ = 0", "k-means", runs[runs["lam"] == 0]),
        ("λ > 0", "regularised fuzzy k-means", runs[runs["lam"] > 0]),
    ):
        if part.empty:
            continue
        passed = int(part["passed"].sum())
        text = f"{passed} of {counted(len(part), 'run')} end at a fixed point of {form}, "
        text += "with the same objective."
        claim.findings.append(Finding(basis, by_share(passed, len(part)), text))
        rows += [
            [
                experiment.label(dataset),
                basis,
                f"{cell['passed'].sum()} of {len(cell)}",
                f"{cell['mismatch'].max():.2g}",
                f"{cell['centroid_step'].max():.2g}",
                f"{cell['partition_coefficient'].mean():.3f}",
            ]
            for dataset, cell in part.groupby("dataset")
        ]
    header = [
        "Dataset",
        "Runs",
        "Passed",
        "Largest difference in J",
        "Largest move",
        "Partition coefficient",
    ]
    caption = "The difference is relative. The partition coefficient is 1 for hard memberships."
    claim.evidence.append(Evidence(caption, header, rows))
    claim.remarks.append(
        "The paper's Lemma 1 omits the factor 2, so its λ is twice the λ of the centroid form."
    )
    claim.sources.append(experiment)
    return claim


def converges(study: Study) -> Claim:
    """Claim 5, for Algorithm 1 as printed and for the rule that the authors ran."""
    claim = Claim(
        "It converges within 2,000 iterations.",
        rule="A run converges if it meets the paper's stopping rule, a change in J of at most "
        "0.001, within 2,000 iterations and does not break down. The paper also says that the "
        "scores settle by then: a traced run does so if it converges, or if it goes on and its "
        f"ACC moves by at most {_SETTLED_ACC}. Each part holds if all runs pass, and partly if "
        "more than half do. Descent is this package's solver, so it is shown but not judged.",
        needs="`fkmwc run convergence`",
    )
    claim.sources.extend(filter(None, (study.source("convergence"), study.source("literal"))))
    if not claim.sources:
        return claim
    runs = pd.concat(map(_with_outcomes, claim.sources), ignore_index=True)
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
        claim.findings.append(_settling_finding(traced))
    header = ["Solver", "Dataset", "Converged", "Broke down", "Median iterations", "Most"]
    claim.evidence.append(Evidence("How the runs ended", header, rows))
    claim.remarks.append(
        "The working rule is the one that the paper's LaTeX source gives in a comment, as the "
        "version in the authors' code. It is not in the published text."
    )
    return claim


def _with_outcomes(experiment: PaperExperiment) -> pd.DataFrame:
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
    # A run that was cut off at the limit has no later scores. Counting only the other runs of its
    # method would favour that method, so none of them counts.
    cut_short = moves.isna() & (experiment.ok["stop_reason"] == "max_iter")
    return moves.mask(cut_short.groupby(experiment.ok["method"]).transform("any"))


def _settling_finding(runs: pd.DataFrame) -> Finding:
    moving = runs[runs["late_move"].round(4) > _SETTLED_ACC]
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
