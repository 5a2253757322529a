"""The page of `--report`: the findings, their figures and a table of the clusters side by side."""

from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.random import Generator

from fkmwc import __version__, metrics
from fkmwc._render import canvas
from fkmwc._render.page import fill_template
from fkmwc._utils.escape import one_line
from fkmwc._utils.types import Array
from fkmwc.explain.findings import Findings
from fkmwc.explain.layout import Layout
from fkmwc.explain.plot import draw_samples
from fkmwc.explain.summary import list_scores, note_on_unused_columns
from fkmwc.explain.traits import MOST_ROWS, format_number, sample_rows, take_block

_CLEAR, _AMBIGUOUS = 0.9, 0.6  # bounds on a sample's largest membership
_SMALL_FIGURE = (2.8, 5.6)  # inches high and wide
_MOST_COLUMNS = 16


def report_page(findings: Findings, layout: Layout, account: list[str], command: str) -> bytes:
    """`account` says how the file was read, and `command` repeats the run."""
    job, model = findings.job, findings.job.model
    largest = model.membership_.max(axis=1)
    with canvas.styled():
        figures = {"samples": draw_samples(job, layout, 5.4, canvas.WIDTH)}
        if model.n_clusters_ > 1:
            figures["spread"] = _draw_spread(largest, model.n_clusters_)
        if model.cluster_scores_:
            figures["counts"] = _draw_counts(model.cluster_scores_, model.n_clusters_)
        pictures = {name: canvas.png(figure) for name, figure in figures.items()}
    filters = {
        "colour": lambda cluster: canvas.series_style(cluster)["color"],
        "column": lambda column: job.dataset.column_name(column),
        "one_line": one_line,
        "percent": _percent,
    }
    page = fill_template(
        "fkmwc.explain",
        "report.html",
        filters,
        findings=findings,
        dataset=job.dataset,
        model=model,
        pictures=pictures,
        overview=_overview(findings, np.random.default_rng(0)),
        clear=(_CLEAR, np.mean(largest >= _CLEAR)),
        between=(_AMBIGUOUS, np.mean(largest < _AMBIGUOUS)),
        coefficient=metrics.partition_coefficient(model.membership_),
        scores=list_scores(findings.scores),
        most_rows=MOST_ROWS,
        account=[*account, *note_on_unused_columns(findings)],
        command=command,
        version=__version__,
    )
    return page.encode(errors="replace")


def _percent(share: float) -> str:
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def _draw_spread(largest: Array, n_clusters: int) -> Figure:
    figure = canvas.new_figure(*_SMALL_FIGURE)
    axes = figure.add_subplot()
    counts, edges = np.histogram(largest.clip(max=1), np.linspace(0, 1, 21))
    axes.bar(edges[:-1], counts / len(largest), 0.047, align="edge", color=canvas.BLUE)
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    lowest = edges[edges <= 1 / n_clusters][-1]
    axes.set(xlabel="Largest membership", ylabel="Share of the samples", xlim=(lowest, 1))
    return figure


def _draw_counts(scores: dict[int, float], chosen: int) -> Figure:
    figure = canvas.new_figure(*_SMALL_FIGURE)
    axes = figure.add_subplot()
    axes.plot(*zip(*sorted(scores.items()), strict=True), marker="o", color=canvas.BLUE)
    axes.plot(chosen, scores[chosen], marker="o", markersize=9, color=canvas.VERMILION)
    axes.xaxis.set_major_locator(MaxNLocator(20, integer=True, min_n_ticks=1))
    axes.set(xlabel="Number of clusters", ylabel="Score")
    return figure


class ShadedCell(NamedTuple):
    text: str
    lean: float  # the shade, from −1 for low to 1 for high or near


class Line(NamedTuple):
    name: str
    statistic: str
    cells: list[ShadedCell]  # one for each profile, and for a column one more for all the samples


def _overview(findings: Findings, rng: Generator) -> list[Line]:
    """The table of the clusters side by side: against the columns, or against each other."""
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
            [
                ShadedCell(format_number(mean, means.std()), near)
                for mean, near in zip(*row, strict=True)
            ]
            for row in zip(means, nearness, strict=True)
        ]
    return [Line(f"Cluster {at}", "", cells) for at, cells in zip(clusters, table, strict=True)]


def _by_column(findings: Findings, rng: Generator) -> list[Line]:
    """Each cluster's average or commonest level, in the columns that tell the clusters apart."""
    dataset, labels = findings.job.dataset, findings.job.model.labels_
    # Every cluster's first trait, then every second, and so on.
    by_rank = zip_longest(*(profile.traits for profile in findings.profiles))
    of_traits = [trait.column for traits in by_rank for trait in traits if trait]
    everything = range(dataset.n_features) if dataset.n_features <= _MOST_COLUMNS else []
    columns = list(dict.fromkeys([*of_traits, *everything]))[:_MOST_COLUMNS]
    groups = [*(labels == profile.cluster for profile in findings.profiles), labels >= 0]
    blocks = [take_block(dataset, sample_rows(group, MOST_ROWS, rng), columns) for group in groups]
    lines = []
    for at, column in enumerate(columns):
        known = [values[~np.isnan(values[:, at]), at] for values in blocks]
        if known[-1].size:
            levels = dataset.categories.get(column)
            statistic, cells = _commonest(known, levels) if levels else _averages(known)
            lines.append(Line(dataset.column_name(column), statistic, cells))
    return lines


def _averages(groups: list[Array]) -> tuple[str, list[ShadedCell]]:
    """A cell for each group, shaded by its mean rank among all samples, which are the last."""
    pooled = np.sort(groups[-1])
    # A median says little of a column that mostly holds one value.
    is_mostly_one_value = np.mean(pooled == np.median(pooled)) >= 0.5
    statistic, average = ("mean", np.mean) if is_mostly_one_value else ("median", np.median)
    spread = float(pooled.std())

    def cell(values: Array) -> ShadedCell:
        if not values.size:
            return ShadedCell("–", 0)
        ranks = pooled.searchsorted(values, "left") + pooled.searchsorted(values, "right")
        return ShadedCell(
            format_number(float(average(values)), spread), ranks.mean() / pooled.size - 1
        )

    return statistic, [cell(values) for values in groups]


def _commonest(groups: list[Array], levels: tuple[str, ...]) -> tuple[str, list[ShadedCell]]:
    def cell(codes: Array) -> ShadedCell:
        if not codes.size:
            return ShadedCell("–", 0)
        code = np.bincount(codes.astype(np.int64)).argmax()
        share, overall = np.mean(codes == code), np.mean(groups[-1] == code)
        return ShadedCell(f"{share:.0%} {levels[code]}", float(share - overall))

    return "commonest", [cell(codes) for codes in groups]
