"""The paper's seven claims, each with a verdict computed from stored results."""

from fkmwc.paper.claims import convergence, equivalence, robustness, scores, stability
from fkmwc.paper.claims.verdict import Claim
from fkmwc.paper.study import Study

_JUDGES = (
    scores.beats_kmeans,
    scores.beats_every_baseline,
    scores.kernel_beats_euclidean,
    equivalence.equals_centroid_form,
    convergence.converges,
    stability.stable_in_lambda,
    robustness.less_sensitive,
)


def judge(study: Study) -> list[Claim]:
    return [claim(study) for claim in _JUDGES]
