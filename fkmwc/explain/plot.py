"""The picture of the samples: a colour for each cluster, paler where the membership is lower."""

import io

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from scipy import sparse

from fkmwc._render import canvas
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import counted
from fkmwc.explain.fitting import Job
from fkmwc.explain.layout import Layout

_MOST_IN_LEGEND = 24
_FEWEST_NUMBERED, _MOST_NUMBERED = 8, 40  # from 8 clusters on, colours repeat
_MOST_LINKS = 4_000
_PALEST = 0.05  # of the full colour, at a membership of 1/K


def picture_file(job: Job, layout: Layout, suffix: str) -> bytes:
    file = io.BytesIO()
    with canvas.styled():
        draw_samples(job, layout).savefig(file, format=suffix[1:].lower(), dpi=150)
    return file.getvalue()


def draw_samples(job: Job, layout: Layout, height: float = 6, width: float = 8) -> Figure:
    """The samples at their places, with a network's links behind them. Sizes are in inches."""
    dataset, n_clusters = job.dataset, job.model.n_clusters_
    labels, largest = job.model.labels_[layout.rows], job.model.membership_[layout.rows].max(axis=1)
    sizes = np.bincount(job.model.labels_, minlength=n_clusters)
    shade = Normalize(1 / n_clusters if n_clusters > 1 else 0, 1, clip=True)
    area = float(np.clip(20_000 / max(len(labels), 1), 4, 60))

    figure = canvas.new_figure(height, width)
    axes = figure.add_subplot()
    if dataset.kind == "graph":
        _draw_links(axes, dataset.X, layout)
    handles = []
    for cluster in range(n_clusters):
        dot, shown = canvas.series_style(cluster), labels == cluster
        strength = _PALEST + (1 - _PALEST) * np.asarray(shade(largest[shown]))
        axes.scatter(
            layout.points[shown, 0],
            layout.points[shown, 1],
            s=area,
            marker=dot["marker"],
            facecolors=1 - strength[:, None] * (1 - to_rgba_array(dot["color"])),
            edgecolors=dot["color"],
            linewidths=area / 90,
        )
        if _FEWEST_NUMBERED <= n_clusters <= _MOST_NUMBERED and shown.any():
            _write_number(axes, cluster, layout.points[shown])
        name = f"{cluster} ({sizes[cluster]:,})"
        handles.append(Line2D([], [], linestyle="", markersize=6, label=name, **dot))

    title = f"{canvas.short_name(dataset.name)}: {counted(n_clusters, 'cluster')}"
    if len(labels) < dataset.n_samples:
        title += f", {len(labels):,} of {counted(dataset.n_samples, job.noun)}"
    axes.set_title(title)
    if layout.axis_names is None:
        axes.set(xticks=[], yticks=[], xlabel=f"t-SNE: near {job.noun}s are alike")
        axes.spines[:].set_visible(False)
    else:
        first, second = map(canvas.short_name, layout.axis_names)
        axes.set(xlabel=first, ylabel=second)
    if n_clusters <= _MOST_IN_LEGEND:
        figure.legend(handles=handles, loc="outside right upper", title="Cluster (size)")
    greys = LinearSegmentedColormap.from_list("shade", [str(1 - _PALEST), "black"])
    scale = ScalarMappable(shade, greys)
    figure.colorbar(
        scale, ax=axes, location="bottom", shrink=0.3, fraction=0.04, label="Largest membership"
    )
    return figure


def _write_number(axes: Axes, cluster: int, points: Array) -> None:
    x, y = points[np.abs(points - np.median(points, axis=0)).sum(axis=1).argmin()]
    halo = [withStroke(linewidth=3, foreground="white")]
    axes.annotate(
        str(cluster), (x, y), (4, 4), textcoords="offset points", weight="bold", path_effects=halo
    )


def _draw_links(axes: Axes, graph: Matrix, layout: Layout) -> None:
    """The heaviest links between the nodes shown. Ties fall at random, as the nodes' order is."""
    among = sparse.csr_array(graph[np.ix_(layout.rows, layout.rows)])
    links = sparse.triu(among + among.T, k=1, format="coo")
    heaviest = np.lexsort((links.col - links.row, -links.data))[:_MOST_LINKS]
    ends = layout.points[np.column_stack([links.row, links.col])[heaviest]]
    faint = float(np.clip(8 / np.sqrt(len(ends) + 1), 0.1, 0.5))
    axes.add_collection(
        LineCollection(list(ends), colors=canvas.GREY, alpha=faint, linewidths=0.5, zorder=0.6)
    )
