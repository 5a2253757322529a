"""The report's table of the telling columns against the clusters."""

from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.types import Array
from fkmwc.explain.findings import Findings
from fkmwc.explain.traits import MOST_ROWS, column_name, number, sample_rows

_MOST_COLUMNS = 16


class Cell(NamedTuple):
    text: str
    lean: float  # from −1, below all the samples, to 1, above them all


class Line(NamedTuple):
    name: str
    statistic: str
    cells: list[Cell]  # one for each profile, then one for all the samples


def overview(findings: Findings, rng: Generator) -> list[Line]:
    dataset, labels = findings.job.dataset, findings.job.model.labels_
    if dataset.kind != "features" or len(findings.profiles) < 2:
        return []
    # Every cluster's first trait, then every second, and so on.
    by_rank = zip_longest(*(profile.traits for profile in findings.profiles))
    telling = [trait.column for traits in by_rank for trait in traits if trait]
    everything = range(dataset.n_features) if dataset.n_features <= _MOST_COLUMNS else []
    columns = list(dict.fromkeys([*telling, *everything]))[:_MOST_COLUMNS]
    groups = [*(labels == profile.cluster for profile in findings.profiles), labels >= 0]
    blocks = [
        as_dense(dataset.X[np.ix_(sample_rows(group, MOST_ROWS, rng), columns)]) for group in groups
    ]
    lines = []
    for at, column in enumerate(columns):
        known = [block[~np.isnan(block[:, at]), at] for block in blocks]
        if known[-1].size:
            levels = dataset.categories.get(column)
            statistic, cells = _commonest(known, levels) if levels else _averages(known)
            lines.append(Line(column_name(dataset, column), statistic, cells))
    return lines


def _averages(groups: list[Array]) -> tuple[str, list[Cell]]:
    everyone = np.sort(groups[-1])
    # A median says little of a column that mostly holds one value.
    is_lumpy = np.mean(everyone == np.median(everyone)) >= 0.5
    statistic, average = ("mean", np.mean) if is_lumpy else ("median", np.median)
    spread = float(everyone.std())

    def cell(values: Array) -> Cell:
        if not values.size:
            return Cell("–", 0)
        ranks = everyone.searchsorted(values, "left") + everyone.searchsorted(values, "right")
        return Cell(number(float(average(values)), spread), ranks.mean() / everyone.size - 1)

    return statistic, [cell(values) for values in groups]


def _commonest(groups: list[Array], levels: tuple[str, ...]) -> tuple[str, list[Cell]]:
    def cell(codes: Array) -> Cell:
        if not codes.size:
            return Cell("–", 0)
        code = np.bincount(codes.astype(np.int64)).argmax()
        share, overall = np.mean(codes == code), np.mean(groups[-1] == code)
        return Cell(f"{share:.0%} {levels[code]}", float(share - overall))

    return "commonest", [cell(codes) for codes in groups]
