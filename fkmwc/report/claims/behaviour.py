"""Claims 4 to 6: the centroid form, convergence, and stability in λ."""

import math

import pandas as pd

from fkmwc.report import paper
from fkmwc.report.claims.verdict import Claim, Evidence, Finding, by_share, counted
from fkmwc.report.experiment import Experiment
from fkmwc.report.study import Study, lambda_sweeps, paper_lambda_range

OBJECTIVE_TOLERANCE = 1e-8
STEP_TOLERANCE = 1e-3
STABLE_SPREAD = 0.05

SOLVER_NAMES = {
    "multiplicative": "Authors' working rule",
    "printed": "Algorithm 1 as printed",
    "descent": "Descent",
}


def equals_centroid_form(study: Study) -> Claim:
    claim = Claim(
        "With λ = 0 the model is k-means, and with squared Euclidean distances it is regularised "
        "fuzzy k-means.",
        rule="A run passes if its J equals 2·Σ y‖x − u‖² + λ‖Y‖², with centroids u, to a relative "
        f"{OBJECTIVE_TOLERANCE:g}, and one update of that centroid form (Lloyd's step at λ = 0) "
        f"moves no membership by more than {STEP_TOLERANCE:g}. Holds if all runs pass, and partly "
        "if more than half do.",
        needs="`fkmwc run equivalence`",
    )
    experiment = study.source("equivalence")
    if experiment is None or "centroid_objective" not in experiment.ok:
        return claim
    runs = experiment.ok.dropna(subset="centroid_objective")
    scale = runs["objective"].abs().where(runs["objective"] != 0, 1.0)
    runs = runs.assign(gap=(runs["objective"] - runs["centroid_objective"]).abs() / scale)
    runs["passed"] = (runs["gap"] <= OBJECTIVE_TOLERANCE) & (
        runs["centroid_step"] <= STEP_TOLERANCE
    )
    rows = []
    for basis, part in (("λ = 0", runs[runs["lam"] == 0]), ("λ > 0", runs[runs["lam"] > 0])):
        if part.empty:
            continue
        passed = int(part["passed"].sum())
        form = "k-means" if basis == "λ = 0" else "regularised fuzzy k-means"
        text = f"{passed} of {counted(len(part), 'run')} end at a fixed point of {form}, "
        text += f"and the objectives differ by at most {part['gap'].max():.0e}."
        claim.findings.append(Finding(basis, by_share(passed, len(part)), text))
        rows += [
            [
                experiment.label(dataset),
                basis,
                f"{cell['passed'].sum()} of {len(cell)}",
                f"{cell['gap'].max():.1e}",
                f"{cell['centroid_step'].max():.1e}",
                f"{cell['partition_coefficient'].mean():.3f}",
            ]
            for dataset, cell in part.groupby("dataset")
        ]
    header = ["Dataset", "Runs", "Passed", "Largest gap in J", "Largest move", "Crispness"]
    caption = "J against the centroid form. Crispness is the partition coefficient: 1 when hard."
    claim.evidence.append(Evidence(caption, header, rows))
    claim.remarks.append(
        "The paper's Lemma 1 omits the factor 2, so its λ is twice the λ of the centroid form."
    )
    claim.sources.append(experiment)
    return claim


def converges(study: Study) -> Claim:
    claim = Claim(
        "It converges within 2,000 iterations.",
        rule="A run passes if it meets its stopping rule (the paper's is a change in J of at most "
        "0.001) within 2,000 iterations and does not break down. Holds if all runs pass, and "
        "partly if more than half do. Descent is this package's solver, so it is shown but not "
        "judged.",
        needs="`fkmwc run convergence`",
    )
    parts = []
    for experiment in filter(None, (study.source("convergence"), study.source("literal"))):
        runs = experiment.chosen
        solvers = {method: experiment.solver(method) for method in experiment.methods}
        labels = runs["dataset"].map(experiment.label)
        parts.append(runs.assign(solver=runs["method"].map(solvers), dataset=labels))
        claim.sources.append(experiment)
    if not parts:
        return claim
    runs = pd.concat(parts, ignore_index=True)
    runs["broke"] = runs["stop_reason"] == "breakdown"
    runs["passed"] = (runs["stop_reason"] == "converged") & (runs["n_iter"] <= paper.MAX_ITERATIONS)
    rows = []
    for solver, name in SOLVER_NAMES.items():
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
            for dataset, cell in part.groupby("dataset")
        ]
    header = ["Solver", "Dataset", "Converged", "Broke down", "Median iterations", "Most"]
    claim.evidence.append(Evidence("How the runs ended", header, rows))
    claim.remarks.append(
        "The working rule is the one that the paper's LaTeX source gives in a comment, as the "
        "version in the authors' code."
    )
    return claim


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
        text += f"; not on {', '.join(failed)}." if failed else "."
        claim.findings.append(Finding(method, by_share(passed, len(cases)), text))
    header = ["Column", "Dataset", "Paper's λ", "Uniform above", "Lowest ACC", "Highest", "Stable"]
    claim.evidence.append(Evidence("Mean ACC inside the paper's range of λ", header, rows))
    claim.sources.append(experiment)
    return claim


def _stability(
    experiment: Experiment, dataset: str, method: str, runs: pd.DataFrame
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
            outcome = "yes, within noise"
        else:
            fault = f"ACC varies by {spread:.2f}"
    return fault, [
        "{} to {}".format(*bounds),
        f"{runs['lam_uniform'].median():.1f}",
        f"{lowest['mean']:.4f}",
        f"{highest['mean']:.4f}",
        f"no: {fault}" if fault else outcome,
    ]
