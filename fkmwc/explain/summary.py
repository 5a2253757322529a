"""The findings as a few lines for the terminal. Whatever comes from the file is quoted."""

import numpy as np

from fkmwc import metrics
from fkmwc._utils.types import Array
from fkmwc._utils.wording import counted, listing, quoted
from fkmwc.explain.findings import Findings, Profile, score_labels

_CLUSTERS_SHOWN = 20
_TRAITS_SHOWN = 3
_SAMPLES_SHOWN = 5
_NAMES_WIDTH = 60


def summarize(findings: Findings) -> str:
    largest = sorted(findings.profiles, key=lambda profile: -profile.size)[:_CLUSTERS_SHOWN]
    shown = sorted(largest, key=lambda profile: profile.cluster)
    lines = [
        *_clusters(findings, shown),
        *_differences(findings, shown),
        *note_on_unused_columns(findings),
        *_fuzziness(findings),
        *_ambiguous(findings),
    ]
    return "\n".join(lines + _against_labels(findings.scores))


def summarize_assignment(labels: Array, n_clusters: int, classes: Array | None) -> str:
    """How many new rows each cluster got, and the scores if the file has true classes."""
    sizes = np.bincount(labels, minlength=n_clusters)
    lines = [f"Assigned {counted(len(labels), 'sample')}", "  cluster     size"]
    shown = np.sort(np.argsort(-sizes, kind="stable")[:_CLUSTERS_SHOWN]).tolist()
    lines += [f"{cluster:>9}{sizes[cluster]:>9,}" for cluster in shown]
    lines += _other_sizes(sizes, shown)
    return "\n".join(lines + _against_labels(score_labels(classes, labels)))


def list_scores(scores: dict[str, float]) -> str:
    return ", ".join(
        f"{name.upper() if len(name) <= 3 else name} {value:.4f}"  # short names are acronyms
        for name, value in scores.items()
    )


def _against_labels(scores: dict[str, float]) -> list[str]:
    return [f"Against the labels, which the fit never saw: {list_scores(scores)}"] if scores else []


def _other_sizes(sizes: Array, shown: list[int]) -> list[str]:
    rest = np.delete(sizes, shown)
    if not rest.size:
        return []
    return [f"  and {rest.size:,} more, of sizes {rest.min():,} to {rest.max():,}"]


def note_on_unused_columns(findings: Findings) -> list[str]:
    dataset, used = findings.job.dataset, findings.job.model.distance_.get("columns")
    unused = [] if used is None else sorted(set(range(dataset.n_features)) - set(used))
    names = listing((quoted(dataset.column_name(column)) for column in unused), 6)
    return [f"Set aside by the fit as uninformative: {names}."] if names else []


def _name(findings: Findings, name: str) -> str:
    return name if findings.job.dataset.ids is None else quoted(name, _NAMES_WIDTH - 10)


def _clusters(findings: Findings, shown: list[Profile]) -> list[str]:
    model = findings.job.model
    head = counted(model.n_clusters_, "cluster")
    if tried := model.cluster_scores_:
        head += f", chosen from {min(tried)} to {max(tried)} (--k-range)"
    lines = [head, "  cluster     size  mean membership  most typical"]
    for profile in shown:
        names = [_name(findings, name) for name in profile.typical]
        while len(names) > 1 and len(", ".join(names)) > _NAMES_WIDTH:
            names.pop()
        figures = f"{profile.cluster:>9}{profile.size:>9,}{profile.mean_membership:>17.2f}"
        lines.append(f"{figures}  {', '.join(names)}")
    return lines + _other_sizes(findings.sizes, [profile.cluster for profile in shown])


def _differences(findings: Findings, shown: list[Profile]) -> list[str]:
    """The lines on each cluster's traits, or on its cohesion."""
    dataset, lines = findings.job.dataset, []
    for profile in shown:
        remarks = [profile.cohesion] if profile.cohesion else []
        for trait in profile.traits[:_TRAITS_SHOWN]:
            is_level = trait.column in dataset.categories
            remarks.append(
                f"{trait.inside:>4.0%} against {trait.outside:>3.0%}  "
                f"{quoted(dataset.column_name(trait.column))} "
                + (
                    f"is {quoted(trait.condition)}"
                    if is_level
                    else f"{trait.condition} ({trait.typical})"
                )
            )
        lines += [f"{'' if at else profile.cluster:>9}  {text}" for at, text in enumerate(remarks)]
    if dataset.kind == "features":
        return lines and ["What sets each cluster apart, in it against in the rest:", *lines]
    return lines and ["How closely each cluster holds together:", *lines]


def _fuzziness(findings: Findings) -> list[str]:
    model = findings.job.model
    if model.n_clusters_ == 1:
        return []
    coefficient = metrics.partition_coefficient(model.membership_)
    return [
        f"Fuzziness: partition coefficient {coefficient:.2f}, between {1 / model.n_clusters_:.2f} "
        "(uniform) and 1 (hard) (--fuzziness)"
    ]


def _ambiguous(findings: Findings) -> list[str]:
    lines = [
        f"  {_name(findings, name)}: "
        + ", ".join(f"{share:.2f} in cluster {cluster}" for cluster, share in shares)
        for name, shares in findings.ambiguous[:_SAMPLES_SHOWN]
    ]
    return ["Most ambiguous:", *lines] if lines else ["No sample is ambiguous."]
