"""A few lines on a fit: its clusters, its fuzziness, its ambiguous samples and its scores."""

import numpy as np

from fkmwc import metrics
from fkmwc._utils.wording import counted, quoted
from fkmwc.estimator import FKMWC
from fkmwc.io.dataset import Dataset

_CLUSTERS_SHOWN = 20
_SAMPLES_SHOWN = 5
_SCORES = {"ACC": "acc", "NMI": "nmi", "purity": "purity", "ARI": "ari"}


def summarize(dataset: Dataset, model: FKMWC) -> str:
    parts = [_clusters(dataset, model), _fuzziness(model), _ambiguous(dataset, model)]
    if dataset.y is not None:
        scores = (
            f"{title} {metrics.SCORES[key](dataset.y, model.labels_):.4f}"
            for title, key in _SCORES.items()
        )
        parts.append(f"Against the labels, which the fit never saw: {', '.join(scores)}")
    return "\n".join(filter(None, parts))


def _name(dataset: Dataset, row: int) -> str:
    return f"sample {row + 1}" if dataset.ids is None else quoted(dataset.ids[row], 24)


def _clusters(dataset: Dataset, model: FKMWC) -> str:
    count, tried = model.n_clusters_, model.cluster_scores_
    head = counted(count, "cluster")
    if tried:
        head += f", chosen from {min(tried)} to {max(tried)} (--k-range)"
    lines = [head, "  cluster     size  mean membership  most typical"]
    for cluster in range(min(count, _CLUSTERS_SHOWN)):
        own = model.membership_[model.labels_ == cluster, cluster]
        line = f"  {cluster:>7}{own.size:>9,}"
        if own.size:
            line += f"{own.mean():>17.2f}  {_name(dataset, model.exemplars_[cluster][0])}"
        lines.append(line)
    if count > _CLUSTERS_SHOWN:
        rest = np.bincount(model.labels_, minlength=count)[_CLUSTERS_SHOWN:]
        lines.append(f"  and {len(rest):,} more, of sizes {rest.min():,} to {rest.max():,}")
    return "\n".join(lines)


def _fuzziness(model: FKMWC) -> str:
    if model.n_clusters_ == 1:
        return ""
    coefficient = metrics.partition_coefficient(model.membership_)
    return (
        f"Fuzziness: partition coefficient {coefficient:.2f}, between {1 / model.n_clusters_:.2f} "
        "(uniform) and 1 (hard) (--fuzziness)"
    )


def _ambiguous(dataset: Dataset, model: FKMWC) -> str:
    largest = model.membership_.max(axis=1)
    lines = []
    for row in np.argsort(largest, kind="stable")[:_SAMPLES_SHOWN]:
        if largest[row] < 0.99:
            shares = model.membership_[row]
            top = [j for j in np.argsort(-shares, kind="stable")[:3] if shares[j] >= 0.005]
            split = ", ".join(f"{shares[j]:.2f} in cluster {j}" for j in top)
            lines.append(f"  {_name(dataset, row)}: {split}")
    return "\n".join(["Most ambiguous:", *lines]) if lines else "No sample is ambiguous."
