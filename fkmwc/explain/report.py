"""The page of `--report`: the findings and their figures in one HTML file."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fkmwc import __version__, metrics
from fkmwc._render import canvas
from fkmwc._render.page import fill_template
from fkmwc._utils.escape import one_line
from fkmwc._utils.types import Array
from fkmwc.explain.findings import Findings
from fkmwc.explain.layout import Layout
from fkmwc.explain.overview import overview
from fkmwc.explain.plot import draw_samples
from fkmwc.explain.summary import list_scores, note_on_unused_columns
from fkmwc.explain.traits import MOST_ROWS, column_name

_CLEAR, _TORN = 0.9, 0.6  # bounds on a sample's largest membership
_SMALL_FIGURE = (2.8, 5.6)  # inches high and wide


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
        "colour": lambda cluster: canvas.look(cluster)["color"],
        "column": lambda column: column_name(job.dataset, column),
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
        overview=overview(findings, np.random.default_rng(0)),
        clear=(_CLEAR, np.mean(largest >= _CLEAR)),
        torn=(_TORN, np.mean(largest < _TORN)),
        coefficient=metrics.partition_coefficient(model.membership_),
        scores=list_scores(findings),
        most_rows=MOST_ROWS,
        account=[*account, *note_on_unused_columns(findings)],
        command=command,
        version=__version__,
    )
    return page.encode(errors="replace")


def _percent(share: float) -> str:
    return "<1%" if 0 < share < 0.005 else ">99%" if 0.995 <= share < 1 else f"{share:.0%}"


def _draw_spread(largest: Array, n_clusters: int) -> Figure:
    figure = canvas.blank(*_SMALL_FIGURE)
    axes = figure.add_subplot()
    counts, edges = np.histogram(largest.clip(max=1), np.linspace(0, 1, 21))
    axes.bar(edges[:-1], counts / len(largest), 0.047, align="edge", color=canvas.BLUE)
    axes.yaxis.set_major_formatter(lambda share, _: f"{100 * share:g}%")
    lowest = edges[edges <= 1 / n_clusters][-1]
    axes.set(xlabel="Largest membership", ylabel="Share of the samples", xlim=(lowest, 1))
    return figure


def _draw_counts(scores: dict[int, float], chosen: int) -> Figure:
    figure = canvas.blank(*_SMALL_FIGURE)
    axes = figure.add_subplot()
    axes.plot(*zip(*sorted(scores.items()), strict=True), marker="o", color=canvas.BLUE)
    axes.plot(chosen, scores[chosen], marker="o", markersize=9, color=canvas.VERMILION)
    axes.xaxis.set_major_locator(MaxNLocator(20, integer=True, min_n_ticks=1))
    axes.set(xlabel="Number of clusters", ylabel="Score")
    return figure
