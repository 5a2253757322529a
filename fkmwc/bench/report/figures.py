"""The figures of any experiment. Each is drawn only if the results hold its data."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.ticker import MaxNLocator
from scipy.optimize import linear_sum_assignment
from sklearn.manifold import TSNE
from sklearn.metrics.cluster import contingency_matrix

from fkmwc._render import canvas
from fkmwc._utils.types import Array
from fkmwc._utils.wording import counted, listing
from fkmwc.bench.data import NOISE
from fkmwc.bench.store.subsample import load_subsample
from fkmwc.bench.tables.experiment import CELL, Experiment, complete_block
from fkmwc.bench.tables.statistics import rank

_SAMPLE_COLUMNS = 5
_BAR_GAP = 0.4  # in lines of text, which are the unit of the vertical axis
_SHORTEST_TIME = 1e-6  # a clock may read zero, which a logarithmic axis cannot show


def draw_ranks(experiment: Experiment) -> canvas.Plot | None:
    """The critical-difference diagram of the mean ranks in ACC."""
    ranking = rank(experiment.statistic("acc"))
    if ranking is None:
        return None
    ranks, critical = ranking.mean_ranks, ranking.critical_difference
    count, on_left = len(ranks), math.ceil(len(ranks) / 2)
    groups = unseparated(ranks.tolist(), critical)
    first_line = _BAR_GAP * len(groups) + 0.9
    figure = canvas.new_figure(0.9 + 0.24 * (first_line + on_left), 8.0)
    axes = figure.subplots()
    for place, (method, value) in enumerate(ranks.items()):
        # The outermost methods take the top lines, so that no lines cross.
        left = place < on_left
        edge, y = (1, first_line + place) if left else (count, first_line + count - 1 - place)
        axes.plot([value, value, edge], [0, y, y], color=canvas.GREY, linewidth=0.8, clip_on=False)
        name = canvas.short_name(str(method))
        text = f"{name}  {value:.2f}  " if left else f"  {value:.2f}  {name}"
        axes.text(edge, y, text, ha="right" if left else "left", va="center")
    for row, ends in enumerate(groups, 1):
        height = [_BAR_GAP * row] * 2
        axes.plot(
            ends, height, color=canvas.BLUE, linewidth=3, solid_capstyle="round", clip_on=False
        )
    axes.set(xlim=(1, count), ylim=(first_line + on_left - 0.5, 0), yticks=[])
    axes.set_xticks(range(1, count + 1, 1 + count // 20))
    axes.xaxis.tick_top()
    axes.grid(False)
    for side, spine in axes.spines.items():
        spine.set_visible(side == "top")
    axes.set_title(
        f"Mean rank in ACC over {ranking.n_datasets} datasets (critical difference {critical:.2f})"
    )
    return canvas.Plot(
        figure,
        "Critical-difference diagram",
        "Rank 1 is best. A thick bar joins methods whose mean ranks are closer than the critical "
        "difference, so that Nemenyi's test does not separate them at the 5% level.",
    )


def unseparated(ranks: Sequence[float], critical: float) -> list[tuple[float, float]]:
    """The ends of the longest stretches of ascending ranks that span less than `critical`."""
    groups: list[tuple[float, float]] = []
    for at, low in enumerate(ranks):
        close = [value for value in ranks[at + 1 :] if value - low < critical]
        if close and (not groups or close[-1] > groups[-1][1]):
            groups.append((low, close[-1]))
    return groups


def draw_time(experiment: Experiment) -> canvas.Plot | None:
    """Mean ACC against time, over the cells that were timed on the first method's machine."""
    runs, scores = experiment.chosen, experiment.statistic("acc")
    if runs.empty:
        return None
    first = next(method for method in experiment.methods if method in set(runs["method"]))
    machine = runs.loc[runs["method"] == first, "machine"].mode().iloc[0]
    here = runs["machine"].eq(machine).groupby([runs[key] for key in CELL]).all()
    here = here.unstack(fill_value=False)
    acc = complete_block(scores.where(here.reindex_like(scores).eq(True)))
    if acc.empty:
        return None
    elsewhere = [method for method in here if method not in acc and not here[method].any()]
    left_out = ""
    if elsewhere:
        left_out = (
            f" Left out, as timed on another machine: {listing(elsewhere)}. `fkmwc run --force` "
            "times them here."
        )
    times = experiment.statistic("seconds", "median").loc[acc.index, acc.columns]
    seconds = np.exp(np.log(times.clip(lower=_SHORTEST_TIME)).mean())
    means = acc.mean().sort_values(ascending=False, kind="stable")
    figure = canvas.new_figure(max(3.8, 0.5 + 0.22 * len(means)), 8.0)
    axes = figure.subplots()
    points = [
        axes.plot(
            seconds[method],
            mean,
            linestyle="none",
            markersize=9,
            markeredgecolor="white",
            markeredgewidth=0.5,
            **canvas.series_style(experiment.methods.index(method)),
        )[0]
        for method, mean in means.items()
    ]
    axes.set_xscale("log")
    axes.set_xlim(seconds.min() / 2, seconds.max() * 2)
    canvas.plain_log_ticks(axes.xaxis)
    axes.set(xlabel="Seconds a run", ylabel="Mean ACC")
    figure.legend(points, list(map(canvas.short_name, means.index)), loc="outside right upper")
    return canvas.Plot(
        figure,
        "Time against accuracy",
        f"Over the {counted(len(acc), 'dataset')} that all these methods finished on one machine "
        f"({listing(acc.index)}); the legend is in order of ACC. Time is the geometric mean of "
        "each dataset's median run. It includes building distances and graphs and starting an "
        f"outside program, but not compiling.{left_out}",
    )


def draw_outliers(experiment: Experiment) -> canvas.Plot | None:
    """Mean ACC against the share of added outliers, with a panel for each dataset."""
    if experiment.runs["outliers"].nunique() < 2:
        return None
    runs = experiment.outlier_runs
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
                look = canvas.series_style(index)
                (entries[canvas.short_name(method)],) = axes.plot(acc["mean"], **look)
                low, high = acc["mean"] - acc["sem"], acc["mean"] + acc["sem"]
                axes.fill_between(acc.index, low, high, color=look["color"], alpha=0.12, lw=0)
        axes.set(xlabel="Outliers added (%)", ylabel="Mean ACC")
        axes.set_title(canvas.short_name(experiment.label(dataset)))
    canvas.legend(figure, entries)
    return canvas.Plot(
        figure,
        "ACC as outliers are added",
        "Outliers are uniform in the data's bounding box, and only the original samples are "
        "scored. A band is one standard error either way. A flat line is insensitive to them.",
    )


def draw_convergence(experiment: Experiment) -> canvas.Plot | None:
    """A panel for each traced cell, since two methods' objectives share no scale."""
    traced = experiment.chosen[experiment.chosen.index.isin(list(experiment.traces))]
    first = {(run.method, run.dataset): run.Index for run in traced[::-1].itertuples()}
    own = [method for method in experiment.own_methods if method in set(traced["method"])]
    cells = [(m, d) for m in own or experiment.methods for d in experiment.datasets]
    if not (cells := [cell for cell in cells if cell in first]):
        return None
    figure, panels = canvas.panels(len(cells), 2.0, width=canvas.PAGE_WIDTH)
    entries: dict[str, Artist] = {}
    for axes, (method, dataset) in zip(panels, cells, strict=True):
        trace = experiment.traces[first[method, dataset]].set_index("iteration")
        right = axes.twinx()
        (entries["Objective (left)"],) = axes.plot(trace["objective"], ".-", color=canvas.BLUE)
        (entries["ACC (right)"],) = right.plot(trace["acc"], "--", color=canvas.VERMILION)
        right.set_ylim(0, 1.05)
        right.grid(False)
        right.spines["right"].set_visible(True)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.set(
            xlabel="Iteration", title=canvas.short_name(f"{method} on {experiment.label(dataset)}")
        )
    canvas.legend(figure, entries)
    return canvas.Plot(figure, "Convergence", "The first repeat of the setting in the table.")


def draw_samples(experiment: Experiment, dataset: str) -> canvas.Plot | None:
    """The dataset's stored subsample in a plane, coloured by its classes and by each method."""
    facts = experiment.facts(dataset)
    subsample = load_subsample(experiment.results.folder, facts) if "checksum" in facts else None
    runs = experiment.chosen[experiment.chosen["dataset"] == dataset].drop_duplicates("method")
    if subsample is None or runs.empty:
        return None
    colourings, absent = {"True labels": subsample.classes}, []
    for method in experiment.methods:
        for run in runs[runs["method"] == method].itertuples():
            if (labels := experiment.results.labels(run.key)) is None:
                absent.append(method)
            else:
                title = f"{canvas.short_name(method)}\nACC {run.acc:.3f}"
                colourings[title] = _matched(subsample.classes, labels[subsample.rows])
    points, layout = _in_two_dimensions(subsample.points)
    columns = math.ceil(len(colourings) / math.ceil(len(colourings) / _SAMPLE_COLUMNS))
    side = min(canvas.PAGE_WIDTH / columns, 2.4)
    rows = math.ceil(len(colourings) / columns)
    figure = canvas.new_figure(rows * (side + 0.3), columns * side)
    n_colours = max(int(codes.max()) for codes in colourings.values()) + 1
    colours = np.vstack([_colours(n_colours), [0.7, 0.7, 0.7, 1]])  # the last is for noise
    size = float(np.clip(900 * side / len(points), 2, 14))
    for at, (title, codes) in enumerate(colourings.items(), 1):
        axes = figure.add_subplot(rows, columns, at, xticks=[], yticks=[])
        axes.scatter(points[:, 0], points[:, 1], s=size, c=colours[codes], linewidths=0)
        axes.set_title(title, fontsize=8)
        axes.spines[:].set(visible=True, color="#CCCCCC")
    which = "The samples"
    if len(points) < facts["n_samples"]:
        which = f"{len(points):,} random samples of {facts['n_samples']:,}"
    return canvas.Plot(
        figure,
        f"The samples of {dataset}",
        f"{which}, placed by {layout}, under the true labels and under each method's first repeat. "
        "A cluster has the colour of the class that it is paired with."
        + (f" No labels are stored for {listing(absent)}." if absent else ""),
    )


def _in_two_dimensions(points: Array) -> tuple[Array, str]:
    """The points' places in a plane, and the caption's words for what placed them."""
    count = len(points)
    if points.shape[1] <= 2 or count < 5 or not np.ptp(points, axis=0).any():
        return np.column_stack([points, np.zeros(count)])[:, :2], "their own features"
    tsne = TSNE(perplexity=min(30, (count - 1) / 3), max_iter=500, random_state=0)
    return tsne.fit_transform(points), "t-SNE"


def _matched(classes: Array, labels: Array) -> Array:
    """The labels, renumbered so that as many samples as possible have their class's number."""
    known, clusters = np.unique(classes), np.unique(labels, return_inverse=True)[1]
    counts = contingency_matrix(classes, clusters)[known != NOISE]
    paired_classes, paired = linear_sum_assignment(counts, maximize=True)
    numbers = np.full(clusters.max() + 1, NOISE)
    numbers[paired] = known[known != NOISE][paired_classes]
    surplus = numbers == NOISE
    numbers[surplus] = known.max() + 1 + np.arange(surplus.sum())
    return numbers[clusters]


def _colours(count: int) -> Array:
    """Twenty distinct colours, the darker ten first, and then a rainbow in scattered order."""
    distinct = colormaps["tab20"](np.r_[0:20:2, 1:20:2])
    return np.vstack([distinct, colormaps["turbo"](np.arange(max(count - 20, 0)) * 0.618 % 1)])
