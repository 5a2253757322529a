"""The paper's Figure 2: the objective and the three scores against iteration."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fkmwc._render import canvas
from fkmwc.bench.tables.experiment import CELL, METRIC_NAMES
from fkmwc.paper import published as paper
from fkmwc.paper.study import Study

_COLUMNS = {"objective": "Objective J"} | {name: METRIC_NAMES[name] for name in paper.METRICS}
_LINES = ("-", "--", "-.", ":")


def draw(study: Study) -> canvas.Plot | None:
    experiment = study.source("convergence")
    if experiment is None:
        return None
    traced = experiment.chosen[experiment.chosen.index.isin(list(experiment.traces))]
    runs = traced.sort_values("repeat", kind="stable").drop_duplicates(CELL)
    datasets = [name for name in experiment.datasets if name in set(runs["dataset"])]
    methods = [name for name in experiment.methods if name in set(runs["method"])]
    if not datasets:
        return None
    figure, panels = canvas.panels(len(datasets) * len(_COLUMNS), 1.75, len(_COLUMNS))
    last = max(1, *(experiment.traces[index]["iteration"].max() for index in runs.index))
    entries: dict[str, Artist] = {}
    marks: dict[str, Artist] = {}
    cells = [(dataset, column) for dataset in datasets for column in _COLUMNS]
    for axes, (dataset, column) in zip(panels, cells, strict=True):
        for index, run in runs[runs["dataset"] == dataset].iterrows():
            broke = run["stop_reason"] == "breakdown"
            entries[canvas.label(run["method"])] = _curve(
                axes, experiment.traces[index], column, methods.index(run["method"]), broke
            )
            if broke:
                marks["Broke down"] = Line2D([], [], color=canvas.BLACK, marker="X", ms=8, ls="")
        if last > paper.MAX_ITERATIONS:
            marks[f"{paper.MAX_ITERATIONS:,} iterations"] = axes.axvline(
                paper.MAX_ITERATIONS, color=canvas.GREY, linestyle=":", linewidth=1
            )
        axes.set_xscale("symlog", linthresh=1, linscale=0.4)
        axes.set_xlim(-0.3, 1.6 * last)
        axes.set_ymargin(0.1)
        canvas.plain_log_ticks(axes.xaxis)
        axes.set(xlabel="Iteration", ylabel=_COLUMNS[column])
        axes.set_title(canvas.label(experiment.label(dataset)))
    canvas.legend(figure, entries | marks)
    return canvas.Plot(
        figure,
        "Objective and scores against iteration (as in the paper's Figure 2)",
        "The first repeat of each column. J should fall. A dot marks where a run stopped, and a "
        "cross where it broke down: a cluster emptied, after which the rule gives NaN.",
    )


def _curve(axes: Axes, trace: pd.DataFrame, column: str, index: int, broke: bool) -> Artist:
    colour, end = canvas.look(index)["color"], trace.iloc[-1]
    (line,) = axes.plot(
        trace["iteration"], trace[column], color=colour, linestyle=_LINES[index % len(_LINES)]
    )
    marker, size = ("X", 8) if broke else ("o", 4)
    axes.plot(end["iteration"], end[column], color=colour, marker=marker, markersize=size)
    return line
