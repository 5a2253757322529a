"""Claim 4: the model equals its form with centroids."""

from fkmwc._utils.wording import counted
from fkmwc.paper.claims.verdict import Claim, Evidence, Finding, by_share
from fkmwc.paper.study import Study

OBJECTIVE_TOLERANCE = 1e-8
STEP_TOLERANCE = 1e-3


def equals_centroid_form(study: Study) -> Claim:
    claim = Claim(
        "With λ = 0 the model is k-means, and with squared Euclidean distances it is regularised "
        "fuzzy k-means.",
        rule="A converged run passes if its J equals 2·Σ y‖x − u‖² + λ‖Y‖², with centroids u, "
        f"to a relative {OBJECTIVE_TOLERANCE:g}, and one update of that centroid form (Lloyd's "
        f"step at λ = 0) moves no membership by more than {STEP_TOLERANCE:g}. Holds if all runs "
        "pass, and partly if more than half do.",
        needs="`fkmwc run equivalence`",
    )
    experiment = study.source("equivalence")
    if experiment is None or "centroid_objective" not in experiment.ok:
        return claim
    runs = experiment.ok.dropna(subset="centroid_objective")
    runs = runs[~runs["stop_reason"].isin(["breakdown", "max_iter"])]  # these are no minima of J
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
        text += "with the same objective."
        claim.findings.append(Finding(basis, by_share(passed, len(part)), text))
        rows += [
            [
                experiment.label(dataset),
                basis,
                f"{cell['passed'].sum()} of {len(cell)}",
                f"{cell['gap'].max():.2g}",
                f"{cell['centroid_step'].max():.2g}",
                f"{cell['partition_coefficient'].mean():.3f}",
            ]
            for dataset, cell in part.groupby("dataset")
        ]
    header = [
        "Dataset",
        "Runs",
        "Passed",
        "Largest gap in J",
        "Largest move",
        "Partition coefficient",
    ]
    caption = "The gap in J is relative. The partition coefficient is 1 for hard memberships."
    claim.evidence.append(Evidence(caption, header, rows))
    claim.remarks.append(
        "The paper's Lemma 1 omits the factor 2, so its λ is twice the λ of the centroid form."
    )
    claim.sources.append(experiment)
    return claim
