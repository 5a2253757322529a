"""Scores against true classes, and validity indices that need none."""

import importlib
from typing import TYPE_CHECKING, Any

from fkmwc.metrics._scores import (
    accuracy,
    ami,
    ari,
    fscore,
    nmi,
    nmi_max,
    precision,
    purity,
    recall,
)

if TYPE_CHECKING:
    from fkmwc.metrics._validity import fuzzy_silhouette, partition_coefficient, partition_entropy

__all__ = [
    "SCORES",
    "accuracy",
    "ami",
    "ari",
    "fscore",
    "fuzzy_silhouette",
    "nmi",
    "nmi_max",
    "partition_coefficient",
    "partition_entropy",
    "precision",
    "purity",
    "recall",
]

# Keyed by the names that results and tables use.
SCORES = {
    "acc": accuracy,
    "nmi": nmi,
    "nmi_max": nmi_max,
    "purity": purity,
    "ari": ari,
    "ami": ami,
    "fscore": fscore,
    "precision": precision,
    "recall": recall,
}


def __getattr__(name: str) -> Any:
    # The validity indices load scikit-learn, which `fkmwc table` does without.
    if name in __all__:
        return getattr(importlib.import_module("fkmwc.metrics._validity"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
