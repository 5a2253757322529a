"""ACC over random starts, and as outliers are added."""

from matplotlib.artist import Artist

from fkmwc._render import canvas
from fkmwc.paper.claims.robustness import outlier_runs
from fkmwc.paper.study import Study


def draw_starts(study: Study) -> canvas.Plot | None:
    experiment = study.source("starts")
    if experiment is None:
        return None
    runs, methods = experiment.chosen, experiment.methods
    datasets = [name for name in experiment.datasets if name in set(runs["dataset"])]
    figure, panels = canvas.panels(len(datasets), height=0.7 + 0.22 * len(methods))
    for position, (axes, dataset) in enumerate(zip(panels, datasets, strict=True)):
        for row, method in enumerate(methods):
            acc = runs.loc[(runs["dataset"] == dataset) & (runs["method"] == method), "acc"]
            if len(acc):
                axes.plot(acc, [row] * len(acc), linestyle="none", alpha=0.5, **canvas.look(row))
                axes.plot(acc.mean(), row, marker="|", markersize=13, color=canvas.BLACK)
        canvas.name_rows(axes, methods)
        axes.tick_params(labelleft=position % 3 == 0)
        axes.set(xlabel="ACC", title=canvas.label(experiment.label(dataset)))
    return canvas.Plot(
        figure,
        "ACC over random starts",
        "A marker is one run, and a bar their mean. A narrow row depends little on the start.",
    )


def draw_outliers(study: Study) -> canvas.Plot | None:
    experiment = study.source("outliers")
    if experiment is None:
        return None
    runs = outlier_runs(experiment)
    datasets = [name for name in experiment.datasets if name in set(runs["dataset"])]
    if not datasets:
        return None
    figure, panels = canvas.panels(len(datasets), height=2.6)
    entries: dict[str, Artist] = {}
    for axes, dataset in zip(panels, datasets, strict=True):
        for index, method in enumerate(experiment.methods):
            cell = runs[(runs["dataset"] == dataset) & (runs["method"] == method)]
            if len(cell):
                acc = cell.groupby(cell["outliers"] * 100)["acc"].agg(["mean", "sem"])
                line, look = "-" if experiment.solver(method) else "--", canvas.look(index)
                (entries[canvas.label(method)],) = axes.plot(acc["mean"], linestyle=line, **look)
                low, high = acc["mean"] - acc["sem"], acc["mean"] + acc["sem"]
                axes.fill_between(acc.index, low, high, color=look["color"], alpha=0.12, lw=0)
        axes.set(xlabel="Outliers added (%)", ylabel="Mean ACC")
        axes.set_title(canvas.label(experiment.label(dataset)))
    canvas.legend(figure, entries)
    return canvas.Plot(
        figure,
        "ACC as outliers are added",
        "Outliers are uniform in the data's bounding box, and only the original samples are "
        "scored. Solid lines are FKMWC, and a band is one standard error either way. A flat line "
        "is insensitive to this noise.",
    )
