"""The picture of `--plot`: a colour for each cluster, paler where the membership is lower."""

import io

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgba_array
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fkmwc._render.canvas import label, look, styled
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import counted
from fkmwc.explain.layout import lay_out
from fkmwc.io.dataset import Dataset

_MOST_IN_LEGEND = 24
_PALEST = 0.05  # of the full colour, at a membership of 1/K


def draw(dataset: Dataset, X: Matrix, membership: Array, suffix: str, seed: int) -> bytes:
    file = io.BytesIO()
    with styled():
        make_figure(dataset, X, membership, seed).savefig(file, format=suffix[1:].lower(), dpi=150)
    return file.getvalue()


def make_figure(dataset: Dataset, X: Matrix, membership: Array, seed: int) -> Figure:
    n_samples, n_clusters = membership.shape
    labels, largest = membership.argmax(axis=1), membership.max(axis=1)
    layout = lay_out(dataset, X, largest, seed)
    shade = Normalize(1 / n_clusters if n_clusters > 1 else 0, 1)
    size = float(np.clip(12_000 / len(layout.rows), 4, 45))

    figure = Figure(figsize=(8, 6), layout="constrained")
    axes = figure.add_subplot()
    handles = []
    for cluster in range(n_clusters):
        dot, shown = look(cluster), labels[layout.rows] == cluster
        strength = _PALEST + (1 - _PALEST) * np.asarray(shade(largest[layout.rows][shown]))
        faces = 1 - strength.clip(0, 1)[:, None] * (1 - to_rgba_array(dot["color"]))
        axes.scatter(
            layout.points[shown, 0],
            layout.points[shown, 1],
            s=size,
            marker=dot["marker"],
            facecolors=faces,
            edgecolors=dot["color"],
            linewidths=size / 90,
        )
        name = f"{cluster} ({np.count_nonzero(labels == cluster):,})"
        handles.append(Line2D([], [], linestyle="", markersize=6, label=name, **dot))

    title = f"{label(dataset.name)}: {counted(n_clusters, 'cluster')}"
    if len(layout.rows) < n_samples:
        title += f", {len(layout.rows):,} of {n_samples:,} samples drawn at random"
    axes.set_title(title)
    first, second = layout.axis_names
    is_users = bool(dataset.feature_names) and dataset.n_features <= 2
    axes.set(xlabel=label(first) if is_users else first)
    axes.set(ylabel=label(second) if is_users else second)
    if n_clusters <= _MOST_IN_LEGEND:
        figure.legend(handles=handles, loc="outside right upper", title="Cluster (size)")
    greys = LinearSegmentedColormap.from_list("shade", [str(1 - _PALEST), "black"])
    scale = ScalarMappable(shade, greys)
    figure.colorbar(scale, ax=axes, location="bottom", shrink=0.45, label="Largest membership")
    return figure
