"""The ACC of single runs: over random starts, and beside the paper's values."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from fkmwc._render import canvas
from fkmwc._utils.types import Array
from fkmwc.paper.comparison.tries import Explanation, placements
from fkmwc.paper.study import Study

_COLUMNS = 4
_PUBLISHED: dict[str, Any] = {"marker": "|", "ms": 11, "mew": 1.6, "color": canvas.BLACK}
_UNEXPLAINED: dict[str, Any] = {"marker": "X", "ms": 7, "color": canvas.VERMILION}


def draw_starts(study: Study) -> canvas.Plot | None:
    experiment = study.source("starts")
    if experiment is None:
        return None
    scores = dict(iter(experiment.chosen.groupby(["dataset", "method"])["acc"]))
    runs = {
        (experiment.label(dataset), method): scores[dataset, method]
        for dataset in experiment.datasets
        for method in experiment.methods
        if (dataset, method) in scores
    }
    figure, rows = _strips(runs)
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
    figure, rows = _strips({name: cell.runs for name, cell in cells.items()})
    for name, (axes, row) in rows.items():
        look = _UNEXPLAINED if cells[name].explanation is Explanation.NONE else _PUBLISHED
        axes.plot(cells[name].paper, row, **look)
    marks = {"The paper's value": _PUBLISHED, "The paper's value, unexplained": _UNEXPLAINED}
    canvas.legend(figure, {text: Line2D([], [], ls="", **look) for text, look in marks.items()})
    return canvas.Plot(figure, "The paper's values among our runs", "A dot is one of our runs.")


def _strips(
    runs: Mapping[tuple[str, str], Array],
) -> tuple[Figure, dict[tuple[str, str], tuple[Axes, int]]]:
    """A panel for each dataset and a row of dots for each method; gives each cell's row."""
    datasets, methods = (list(dict.fromkeys(names)) for names in zip(*runs, strict=True))
    figure, panels = canvas.panels(len(datasets), 0.7 + 0.2 * len(methods), _COLUMNS)
    for position, (axes, dataset) in enumerate(zip(panels, datasets, strict=True)):
        canvas.name_rows(axes, methods)
        axes.tick_params(labelleft=position % _COLUMNS == 0)
        axes.set(xlabel="ACC", title=canvas.label(dataset))
    rows = {cell: (panels[datasets.index(cell[0])], methods.index(cell[1])) for cell in runs}
    for cell, (axes, row) in rows.items():
        axes.plot(runs[cell], [row] * len(runs[cell]), "o", color=canvas.BLUE, alpha=0.4)
    return figure, rows
