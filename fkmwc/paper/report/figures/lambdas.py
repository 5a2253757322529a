"""The paper's Figure 1: the three scores against λ."""

import math

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from fkmwc._render import canvas
from fkmwc.bench.tables.experiment import METRIC_NAMES
from fkmwc.paper import published as paper
from fkmwc.paper.study import Study, lambda_sweeps, paper_lambda_range


def draw(study: Study) -> canvas.Plot | None:
    experiment = study.source("lambda")
    if experiment is None:
        return None
    sweeps = dict(iter(lambda_sweeps(experiment).groupby(["dataset", "method"])))
    cells = [(d, m) for m in experiment.methods for d in experiment.datasets if (d, m) in sweeps]
    if not cells:
        return None
    figure, panels = canvas.panels(len(cells), height=2.1)
    entries: dict[str, Artist] = {}
    for axes, (dataset, method) in zip(panels, cells, strict=True):
        entries |= _panel(axes, sweeps[dataset, method])
        if bounds := paper_lambda_range(experiment, dataset, method):
            entries["The paper's range"] = axes.axvspan(*bounds, color=canvas.PALE, zorder=0)
        axes.set_title(f"{canvas.label(experiment.label(dataset))} ({canvas.label(method)})")
    canvas.legend(figure, entries)
    return canvas.Plot(
        figure,
        "Scores against λ (as in the paper's Figure 1)",
        "Means over the repeats. Right of the dashed line, memberships of 1/K are a local minimum "
        "of J. A hollow marker means that runs ended there: their labels come from differences "
        "too small to matter, even where they score well.",
    )


def _panel(axes: Axes, runs: pd.DataFrame) -> dict[str, Artist]:
    means = runs.groupby("lam")[[*paper.METRICS, "uniform"]].mean()
    collapsed = means[means["uniform"] > 0]
    entries: dict[str, Artist] = {}
    # Purity often equals ACC, so each metric's markers are smaller than the last one's.
    for index, metric in enumerate(paper.METRICS):
        style = canvas.look(index)
        style.update(markersize=(5.5, 4, 3.5)[index], linewidth=1.1)
        (entries[METRIC_NAMES[metric]],) = axes.plot(means[metric], **style)
        axes.plot(collapsed[metric], linestyle="none", markerfacecolor="white", **style)
    if pd.notna(threshold := runs["lam_uniform"].median()) and threshold > 0:
        line = axes.axvline(threshold, color=canvas.BLACK, linestyle="--", linewidth=1)
        entries["Uniform above this λ"] = line
    if means.index[0] > 0:
        axes.set_xscale("log")
    else:
        # The linear part ends on a tick, so that no other label crowds the 0.
        decade = 10.0 ** math.floor(math.log10(means.index[1]))
        axes.set_xscale("symlog", linthresh=decade, linscale=0.7)
        axes.set_xlim(-0.3 * decade, 1.5 * max(means.index[-1], threshold))
    canvas.plain_log_ticks(axes.xaxis)
    axes.set(xlabel="λ", ylabel="Score")
    return entries
