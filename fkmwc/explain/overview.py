"""The report's table of the clusters side by side: against the columns, or against each other."""

from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fkmwc._utils.types import Array
from fkmwc.explain.findings import Findings
from fkmwc.explain.traits import MOST_ROWS, block, column_name, number, sample_rows

_MOST_COLUMNS = 16


class ShadedCell(NamedTuple):
    text: str
    lean: float  # the shade, from −1 for low to 1 for high or near


class Line(NamedTuple):
    name: str
    statistic: str
    cells: list[ShadedCell]  # one for each profile, and for a column one more for all the samples


def overview(findings: Findings, rng: Generator) -> list[Line]:
    if len(findings.profiles) < 2:
        return []
    is_table = findings.job.dataset.kind == "features"
    return _by_column(findings, rng) if is_table else _by_cluster(findings)


def _by_cluster(findings: Findings) -> list[Line]:
    """Where each cluster's links go, or its mean distance to each cluster."""
    dataset, labels = findings.job.dataset, findings.job.model.labels_
    clusters = [profile.cluster for profile in findings.profiles]
    members = (labels[:, None] == clusters).astype(dataset.X.dtype)
    between = (members.T @ (dataset.X @ members)).astype(np.float64)
    between += between.T
    if dataset.kind == "graph":
        degrees = np.ravel(dataset.X.sum(axis=0)) + np.ravel(dataset.X.sum(axis=1))
        totals = degrees @ members
        shares = between / np.where(totals > 0, totals, 1)[:, None]
        table = [
            [ShadedCell(f"{share:.0%}" if share else "", share**0.5) for share in row]
            for row in shares
        ]
    else:
        sizes = findings.sizes[clusters]
        means = between / (2 * np.maximum(np.outer(sizes, sizes) - np.diag(sizes), 1))
        nearness = (means.max() - means) / (np.ptp(means) or 1)
        table = [
            [ShadedCell(number(mean, means.std()), near) for mean, near in zip(*row, strict=True)]
            for row in zip(means, nearness, strict=True)
        ]
    return [Line(f"Cluster {at}", "", cells) for at, cells in zip(clusters, table, strict=True)]


def _by_column(findings: Findings, rng: Generator) -> list[Line]:
    dataset, labels = findings.job.dataset, findings.job.model.labels_
    # Every cluster's first trait, then every second, and so on.
    by_rank = zip_longest(*(profile.traits for profile in findings.profiles))
    telling = [trait.column for traits in by_rank for trait in traits if trait]
    everything = range(dataset.n_features) if dataset.n_features <= _MOST_COLUMNS else []
    columns = list(dict.fromkeys([*telling, *everything]))[:_MOST_COLUMNS]
    groups = [*(labels == profile.cluster for profile in findings.profiles), labels >= 0]
    blocks = [block(dataset, sample_rows(group, MOST_ROWS, rng), columns) for group in groups]
    lines = []
    for at, column in enumerate(columns):
        known = [values[~np.isnan(values[:, at]), at] for values in blocks]
        if known[-1].size:
            levels = dataset.categories.get(column)
            statistic, cells = _commonest(known, levels) if levels else _averages(known)
            lines.append(Line(column_name(dataset, column), statistic, cells))
    return lines


def _averages(groups: list[Array]) -> tuple[str, list[ShadedCell]]:
    everyone = np.sort(groups[-1])
    # A median says little of a column that mostly holds one value.
    is_lumpy = np.mean(everyone == np.median(everyone)) >= 0.5
    statistic, average = ("mean", np.mean) if is_lumpy else ("median", np.median)
    spread = float(everyone.std())

    def cell(values: Array) -> ShadedCell:
        if not values.size:
            return ShadedCell("–", 0)
        ranks = everyone.searchsorted(values, "left") + everyone.searchsorted(values, "right")
        return ShadedCell(number(float(average(values)), spread), ranks.mean() / everyone.size - 1)

    return statistic, [cell(values) for values in groups]


def _commonest(groups: list[Array], levels: tuple[str, ...]) -> tuple[str, list[ShadedCell]]:
    def cell(codes: Array) -> ShadedCell:
        if not codes.size:
            return ShadedCell("–", 0)
        code = np.bincount(codes.astype(np.int64)).argmax()
        share, overall = np.mean(codes == code), np.mean(groups[-1] == code)
        return ShadedCell(f"{share:.0%} {levels[code]}", float(share - overall))

    return "commonest", [cell(codes) for codes in groups]
