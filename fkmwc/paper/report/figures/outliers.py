"""ACC as outliers are added."""

from matplotlib.artist import Artist

from fkmwc._render import canvas
from fkmwc.paper.claims.robustness import outlier_runs
from fkmwc.paper.study import Study


def draw(study: Study) -> canvas.Plot | None:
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
