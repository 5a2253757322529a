"""Scores against true classes, and validity indices that need none."""

from fkmwc.metrics._scores import accuracy, ari, nmi, nmi_max, purity
from fkmwc.metrics._validity import fuzzy_silhouette, partition_coefficient, partition_entropy

__all__ = [
    "SCORES",
    "accuracy",
    "ari",
    "fuzzy_silhouette",
    "nmi",
    "nmi_max",
    "partition_coefficient",
    "partition_entropy",
    "purity",
]

# Keyed by the names that results and tables use.
SCORES = {"acc": accuracy, "nmi": nmi, "nmi_max": nmi_max, "purity": purity, "ari": ari}
