"""How a method's score depends on the parameters of its grid."""

import json
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from fkmwc._render import canvas
from fkmwc.bench.tables.experiment import Experiment, metric_title

_MOST_ANNOTATED = 6  # values along a side of a heat map


def draw_sensitivity(experiment: Experiment, method: str) -> canvas.Plot | None:
    """A curve for one parameter, a heat map for two, and else a curve for each.

    The scores are those that chose the setting: of the search if there was one.
    """
    search, select = experiment.results.search, experiment.config.get("select")
    runs = experiment.main_runs if search is None else search
    metric = select["by"] if select and search is not None else "acc"
    runs = runs[(runs["method"] == method) & (runs["status"] == "ok")]
    panels: list[tuple[str, pd.DataFrame, list[str]]] = []
    for dataset in experiment.datasets:
        if chosen := experiment.settings.get((dataset, method)):
            grid = _grid(runs[runs["dataset"] == dataset], metric, chosen)
            panels += [(dataset, part, names) for part, names in _slices(grid)]
    if not panels:
        return None
    has_maps = any(len(names) == 2 for _, _, names in panels)
    figure, all_axes = canvas.panels(len(panels), 2.1, width=canvas.PAGE_WIDTH)
    for axes, (dataset, grid, names) in zip(all_axes, panels, strict=True):
        (_curve if len(names) == 1 else _heat_map)(axes, grid, names, metric_title(metric))
        axes.set_title(canvas.short_name(experiment.label(dataset)))
    caption = f"Mean {metric_title(metric)}"
    caption += " in the search, on other seeds than the tables'." if search is not None else "."
    caption += " The chosen setting is framed; darker is better." if has_maps else ""
    if any(len(names) == 1 for _, _, names in panels):
        caption += (
            " A ring marks the chosen setting, and a band is one standard deviation either way. "
            "Any other parameter has its chosen value."
        )
    return canvas.Plot(figure, f"Sensitivity of {method}", caption)


def _grid(runs: pd.DataFrame, metric: str, chosen: str) -> pd.DataFrame:
    """A row for each setting, indexed by the parameters that vary, as JSON."""
    scores = runs.groupby("params", sort=False)[metric].agg(["mean", "std"])
    settings = [{k: json.dumps(v) for k, v in json.loads(text).items()} for text in scores.index]
    values = pd.DataFrame(settings, dtype=object).fillna('"default"')
    varied = values.loc[:, values.nunique() > 1]
    if varied.empty:
        return pd.DataFrame()
    return scores.assign(chosen=scores.index == chosen).set_axis(pd.MultiIndex.from_frame(varied))


def _slices(grid: pd.DataFrame) -> list[tuple[pd.DataFrame, list[str]]]:
    """The part of the grid for each panel, and the parameters that vary in it."""
    if grid.empty:
        return []
    names = list(grid.index.names)
    if len(names) <= 2:
        return [(grid, names)]
    values = grid.index.to_frame(index=False)
    is_chosen = values == values.iloc[int(grid["chosen"].argmax())]
    parts = ((grid[is_chosen.drop(columns=n).all(axis=1).to_numpy()], [n]) for n in names)
    return [(part, name) for part, name in parts if len(part) > 1]


def _curve(axes: Axes, grid: pd.DataFrame, names: list[str], score: str) -> None:
    grid = grid.set_axis(grid.index.get_level_values(names[0]))
    grid = grid.loc[_in_order(grid.index)]
    x = np.arange(len(grid))  # evenly spaced, as in a heat map, whatever the grid's scale
    _name_ticks(axes.xaxis, list(grid.index))
    mean, std = grid["mean"].to_numpy(), grid["std"].fillna(0).to_numpy()
    axes.fill_between(x, mean - std, mean + std, color=canvas.BLUE, alpha=0.15, linewidth=0)
    axes.plot(x, mean, "o-", color=canvas.BLUE)
    chosen = grid["chosen"].to_numpy()
    axes.plot(x[chosen], mean[chosen], "o", ms=10, mfc="none", color=canvas.VERMILION)
    axes.set(xlabel=canvas.short_name(names[0]), ylabel=score)


def _heat_map(axes: Axes, grid: pd.DataFrame, names: list[str], score: str) -> None:
    rows, columns = (_in_order(grid.index.get_level_values(name)) for name in names)
    means = grid["mean"].unstack().reindex(index=rows, columns=columns).to_numpy()
    image = axes.pcolormesh(range(len(columns)), range(len(rows)), means, cmap="Blues")
    if max(means.shape) <= _MOST_ANNOTATED:
        digits = 3 if len(columns) < 5 else 2
        for (y, x), mean in np.ndenumerate(means):
            ink = "white" if mean > np.interp(0.6, (0, 1), image.get_clim()) else "black"
            text = "" if np.isnan(mean) else f"{mean:.{digits}f}"
            axes.text(x, y, text, ha="center", va="center", color=ink, fontsize=7)
    else:
        axes.figure.colorbar(image, ax=axes, label=score)
    for row, column in grid.index[grid["chosen"]]:
        x, y = columns.index(column), rows.index(row)
        axes.bar(x, 1, 1, y - 0.5, fill=False, edgecolor=canvas.VERMILION, lw=2, clip_on=False)
    _name_ticks(axes.xaxis, columns)
    _name_ticks(axes.yaxis, rows)
    axes.set(xlabel=canvas.short_name(names[1]), ylabel=canvas.short_name(names[0]))
    axes.grid(False)


def _name_ticks(axis: Any, texts: list[str]) -> None:
    values = [json.loads(text) for text in texts]
    names = [f"{v:g}" if _is_number(v) else canvas.short_name(str(v)) for v in values]
    step = 1 + len(names) // 12
    is_crowded = axis.axis_name == "x" and sum(len(name) + 2 for name in names[::step]) > 26
    axis.set_ticks(range(0, len(names), step), names[::step], rotation=60 if is_crowded else 0)


def _in_order(texts: pd.Index) -> list[str]:
    """Numbers in ascending order, and then the rest as the config has them."""

    def position(text: str) -> float:
        return value if _is_number(value := json.loads(text)) else np.inf

    return sorted(dict.fromkeys(texts), key=position)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)
