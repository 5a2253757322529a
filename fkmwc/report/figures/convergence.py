"""The paper's Figure 2: the objective and the three scores against iteration."""

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from fkmwc.report import paper
from fkmwc.report.experiment import CELL, METRIC_NAMES
from fkmwc.report.figures import canvas
from fkmwc.report.study import Study

_COLUMNS = {"objective": "Objective J"} | {name: METRIC_NAMES[name] for name in paper.METRICS}
_LINES = ("-", "--", "-.", ":")
_RUN = [*CELL, "params", "repeat"]


def draw(study: Study) -> canvas.Plot | None:
    experiment = study.source("convergence")
    if experiment is None or experiment.results.traces is None:
        return None
    first_runs = experiment.chosen.sort_values("repeat").drop_duplicates(CELL)
    traces = experiment.results.traces
    keys = [*_RUN, "outliers"] if "outliers" in traces else _RUN
    traces = traces.merge(first_runs[[*keys, "stop_reason"]], on=keys)
    datasets = [name for name in experiment.datasets if name in set(traces["dataset"])]
    methods = [name for name in experiment.methods if name in set(traces["method"])]
    if not datasets:
        return None
    figure, panels = canvas.panels(len(datasets) * len(_COLUMNS), 1.75, len(_COLUMNS))
    entries: dict[str, Artist] = {}
    cells = [(dataset, column) for dataset in datasets for column in _COLUMNS]
    for axes, (dataset, column) in zip(panels, cells, strict=True):
        for index, method in enumerate(methods):
            trace = traces[(traces["dataset"] == dataset) & (traces["method"] == method)]
            if len(trace):
                entries[canvas.label(method)] = _curve(axes, trace, column, index)
        axes.set_xscale("symlog", linthresh=1, linscale=0.4)
        axes.set_xlim(left=-0.3)
        canvas.plain_log_ticks(axes.xaxis)
        axes.set(xlabel="Iteration", ylabel=_COLUMNS[column])
        axes.set_title(canvas.label(experiment.label(dataset)))
    if (traces["stop_reason"] == "breakdown").any():
        entries["Broke down"] = Line2D([], [], color=canvas.BLACK, marker="X", ms=8, ls="none")
    canvas.legend(figure, entries)
    return canvas.Plot(
        figure,
        "Objective and scores against iteration (the paper's Figure 2)",
        "The first repeat of each column. A dot marks where a run stopped, and a cross where it "
        "broke down by losing a cluster or leaving the finite numbers.",
    )


def _curve(axes: Axes, trace: pd.DataFrame, column: str, index: int) -> Artist:
    trace = trace.sort_values("iteration")
    colour, end = canvas.look(index)["color"], trace.iloc[-1]
    (line,) = axes.plot(
        trace["iteration"], trace[column], color=colour, linestyle=_LINES[index % len(_LINES)]
    )
    marker, size = ("X", 8) if end["stop_reason"] == "breakdown" else ("o", 4)
    axes.plot(end["iteration"], end[column], color=colour, marker=marker, markersize=size)
    return line
