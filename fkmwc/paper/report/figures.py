"""The figures on the paper. Each is drawn only if the results hold its data."""

import math
from collections.abc import Callable, Mapping
from typing import Any

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fkmwc._render import canvas
from fkmwc._utils.types import Array
from fkmwc.bench.report import figures as general
from fkmwc.bench.tables.experiment import CELL, metric_title
from fkmwc.paper import comparison
from fkmwc.paper import published as paper
from fkmwc.paper.study import Study, lambda_sweeps, paper_lambda_range
from fkmwc.paper.tries import Explanation, placements

_STRIP_COLUMNS = 4
_PUBLISHED: dict[str, Any] = {"marker": "|", "ms": 11, "mew": 1.6, "color": canvas.BLACK}
_UNEXPLAINED: dict[str, Any] = {"marker": "X", "ms": 7, "color": canvas.VERMILION}
_TRACED = {"objective": "Objective J"} | {name: metric_title(name) for name in paper.METRICS}
_LINES = ("-", "--", "-.", ":")


def draw_headline(study: Study) -> canvas.Plot | None:
    if not (pairs := comparison.pairs(study.main)):
        return None
    figure = canvas.new_figure(4.4, 5.4)
    _headline_panel(figure.subplots(), pairs, study.main.labels_chose_settings)
    caption = "Each point is one cell of the ACC table; on the line it equals the paper's."
    return canvas.Plot(figure, "Accuracy here and in the paper", caption)


def draw_default(study: Study) -> canvas.Plot | None:
    scores = comparison.default_against_paper(study.source("untuned"))
    if scores is None:
        return None
    figure = canvas.new_figure(4.2, 5.4)
    _default_panel(figure.subplots(), scores)
    reached = (scores["default"].round(4) >= scores["paper"]).sum()
    return canvas.Plot(
        figure,
        "This package's default beside the paper's best",
        "The default is FKMWC(n_clusters=K), whose distance is this package's and not the paper's. "
        "It was developed on these datasets, so this is no evidence of how it does on others. Its "
        f"mean ACC is {scores['default'].mean():.3f}, against {scores['paper'].mean():.3f} for the "
        f"best of the paper's eleven columns, which it reaches on {reached} of {len(scores)} "
        "datasets.",
    )


def _headline_panel(axes: Axes, pairs: list[comparison.Pair], tuned: bool) -> None:
    values = [value for pair in pairs for value in (pair.mean, pair.paper)]
    ends = [min(values) - 0.05, max(values) + 0.05]
    margin = comparison.BASELINE_MARGIN
    axes.fill_between(
        ends,
        [end - margin for end in ends],
        [end + margin for end in ends],
        color=canvas.PALE,
        linewidth=0,
        label=f"Within {margin}",
    )
    axes.plot(ends, ends, color=canvas.GREY, linewidth=0.8)
    groups = ((False, "Baselines", canvas.BLUE, "o"), (True, "Ours columns", canvas.VERMILION, "^"))
    for ours, name, colour, marker in groups:
        if points := [(pair.paper, pair.mean) for pair in pairs if pair.ours == ours]:
            x, y = zip(*points, strict=True)
            axes.scatter(x, y, 32, colour, marker=marker, edgecolors="white", lw=0.4, label=name)
    axes.set(xlim=ends, ylim=ends, xlabel="ACC in the paper", ylabel="Mean ACC here")
    axes.set_title("The paper's table, rerun" + (" (labels chose the settings)" if tuned else ""))
    axes.legend(loc="upper left")


def _default_panel(axes: Axes, scores: pd.DataFrame) -> None:
    series = (
        ("paper", -0.19, "#B0B0B0", "The paper's best"),
        ("default", 0.19, canvas.GREEN, "fkmwc's default"),
    )
    for column, offset, colour, name in series:
        rows = [row + offset for row in range(len(scores))]
        bars = axes.barh(rows, scores[column], 0.36, color=colour, label=name)
        axes.bar_label(bars, fmt="%.3f", padding=2, fontsize=8)
    canvas.name_rows(axes, list(scores.index))
    axes.set_ylim(top=-1.2 - 0.03 * len(scores))
    stand_in = "   († stand-in dataset)" if any("†" in name for name in scores.index) else ""
    axes.set(
        xlim=(0, 1.1), xlabel=f"ACC{stand_in}", title="The default was developed on these datasets"
    )
    axes.grid(False, axis="y")
    axes.legend(loc="upper left", ncols=2, fontsize=8, columnspacing=1, handlelength=1)


def draw_starts(study: Study) -> canvas.Plot | None:
    experiment = study.source("starts")
    if experiment is None:
        return None
    scores = dict(iter(experiment.chosen.groupby(CELL)["acc"]))
    runs = {
        (experiment.label(dataset), method): scores[dataset, method]
        for dataset in experiment.datasets
        for method in experiment.methods
        if (dataset, method) in scores
    }
    figure, rows = _strip_plot(runs)
    for cell, (axes, row) in rows.items():
        axes.plot(runs[cell].mean(), row, marker="|", markersize=13, color=canvas.BLACK)
    return canvas.Plot(
        figure,
        "ACC over random starts",
        "A dot is one run, and a bar their mean. A narrow row depends little on the start.",
    )


def draw_published(study: Study) -> canvas.Plot | None:
    cells = {(cell.dataset, cell.method): cell for cell in placements(study)}
    if not cells:
        return None
    figure, rows = _strip_plot({name: cell.runs for name, cell in cells.items()})
    for name, (axes, row) in rows.items():
        look = _UNEXPLAINED if cells[name].explanation is Explanation.NONE else _PUBLISHED
        axes.plot(cells[name].paper, row, **look)
    marks = {"The paper's value": _PUBLISHED, "The paper's value, not reached": _UNEXPLAINED}
    canvas.legend(figure, {text: Line2D([], [], ls="", **look) for text, look in marks.items()})
    return canvas.Plot(figure, "The paper's values among our runs", "A dot is one of our runs.")


def _strip_plot(
    runs: Mapping[tuple[str, str], Array],
) -> tuple[Figure, dict[tuple[str, str], tuple[Axes, int]]]:
    """A panel for each dataset, with a row of dots for each method.

    Returns the figure, and the panel and the row of each (dataset, method).
    """
    datasets, methods = (list(dict.fromkeys(names)) for names in zip(*runs, strict=True))
    figure, panels = canvas.panels(len(datasets), 0.7 + 0.2 * len(methods), _STRIP_COLUMNS)
    for position, (axes, dataset) in enumerate(zip(panels, datasets, strict=True)):
        canvas.name_rows(axes, methods)
        axes.tick_params(labelleft=position % _STRIP_COLUMNS == 0)
        axes.set(xlabel="ACC", title=canvas.short_name(dataset))
    rows = {cell: (panels[datasets.index(cell[0])], methods.index(cell[1])) for cell in runs}
    for cell, (axes, row) in rows.items():
        axes.plot(runs[cell], [row] * len(runs[cell]), "o", color=canvas.BLUE, alpha=0.4)
    return figure, rows


def draw_lambda(study: Study) -> canvas.Plot | None:
    experiment = study.source("lambda")
    if experiment is None:
        return None
    sweeps = dict(iter(lambda_sweeps(experiment).groupby(CELL)))
    cells = [(d, m) for m in experiment.methods for d in experiment.datasets if (d, m) in sweeps]
    if not cells:
        return None
    figure, panels = canvas.panels(len(cells), height=2.1)
    entries: dict[str, Artist] = {}
    for axes, (dataset, method) in zip(panels, cells, strict=True):
        entries |= _lambda_panel(axes, sweeps[dataset, method])
        if bounds := paper_lambda_range(experiment, dataset, method):
            entries["The paper's range"] = axes.axvspan(*bounds, color=canvas.PALE, zorder=0)
        axes.set_title(
            f"{canvas.short_name(experiment.label(dataset))} ({canvas.short_name(method)})"
        )
    canvas.legend(figure, entries)
    return canvas.Plot(
        figure,
        "Scores against λ (as in the paper's Figure 1)",
        "Means over the repeats. Right of the dashed line, memberships of 1/K are a local minimum "
        "of J. A hollow marker means that runs ended there: their labels come from differences "
        "too small to matter, even where they score well.",
    )


def _lambda_panel(axes: Axes, runs: pd.DataFrame) -> dict[str, Artist]:
    """Plot one sweep's mean scores against λ, and return the legend's entries."""
    means = runs.groupby("lam")[[*paper.METRICS, "uniform"]].mean()
    collapsed = means[means["uniform"] > 0]
    entries: dict[str, Artist] = {}
    # Purity often equals ACC, so each metric's markers are smaller than the last one's.
    for index, metric in enumerate(paper.METRICS):
        style = canvas.series_style(index)
        style.update(markersize=(5.5, 4, 3.5)[index], linewidth=1.1)
        (entries[metric_title(metric)],) = axes.plot(means[metric], **style)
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


def draw_convergence(study: Study) -> canvas.Plot | None:
    experiment = study.source("convergence")
    if experiment is None:
        return None
    traced = experiment.chosen[experiment.chosen.index.isin(list(experiment.traces))]
    runs = traced.sort_values("repeat", kind="stable").drop_duplicates(CELL)
    datasets = [name for name in experiment.datasets if name in set(runs["dataset"])]
    methods = [name for name in experiment.methods if name in set(runs["method"])]
    if not datasets:
        return None
    figure, panels = canvas.panels(len(datasets) * len(_TRACED), 1.75, len(_TRACED))
    last = max(1, *(experiment.traces[index]["iteration"].max() for index in runs.index))
    entries: dict[str, Artist] = {}
    marks: dict[str, Artist] = {}
    cells = [(dataset, column) for dataset in datasets for column in _TRACED]
    for axes, (dataset, column) in zip(panels, cells, strict=True):
        for index, run in runs[runs["dataset"] == dataset].iterrows():
            broke = run["stop_reason"] == "breakdown"
            entries[canvas.short_name(run["method"])] = _plot_trace(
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
        axes.set(xlabel="Iteration", ylabel=_TRACED[column])
        axes.set_title(canvas.short_name(experiment.label(dataset)))
    canvas.legend(figure, entries | marks)
    return canvas.Plot(
        figure,
        "Objective and scores against iteration (as in the paper's Figure 2)",
        "The first repeat of each column. J should fall. A dot marks where a run stopped, and a "
        "cross where it broke down: a cluster emptied, after which the rule gives NaN.",
    )


def _plot_trace(axes: Axes, trace: pd.DataFrame, column: str, index: int, broke: bool) -> Artist:
    colour, end = canvas.series_style(index)["color"], trace.iloc[-1]
    (line,) = axes.plot(
        trace["iteration"], trace[column], color=colour, linestyle=_LINES[index % len(_LINES)]
    )
    marker, size = ("X", 8) if broke else ("o", 4)
    axes.plot(end["iteration"], end[column], color=colour, marker=marker, markersize=size)
    return line


def draw_outliers(study: Study) -> canvas.Plot | None:
    experiment = study.source("outliers")
    return general.draw_outliers(experiment) if experiment else None


# By file name.
FIGURES: dict[str, Callable[[Study], canvas.Plot | None]] = {
    "headline": draw_headline,
    "default": draw_default,
    "published": draw_published,
    "lambda": draw_lambda,
    "convergence": draw_convergence,
    "starts": draw_starts,
    "outliers": draw_outliers,
    "time": lambda study: general.draw_time(study.main),
    "ranks": lambda study: general.draw_ranks(study.main),
}
