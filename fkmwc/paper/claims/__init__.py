"""The paper's seven claims, each with a verdict computed from stored results."""

from fkmwc.paper.claims import scores, sensitivity, solver
from fkmwc.paper.claims.verdict import Claim
from fkmwc.paper.study import Study

_JUDGES = (
    scores.beats_kmeans,
    scores.beats_every_baseline,
    scores.kernel_beats_euclidean,
    solver.equals_centroid_form,
    solver.converges,
    sensitivity.stable_in_lambda,
    sensitivity.less_sensitive,
)


def judge(study: Study) -> list[Claim]:
    """The claims in the order in which the report numbers them."""
    return [claim(study) for claim in _JUDGES]
