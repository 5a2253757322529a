"""All methods side by side: time against accuracy, and mean ranks."""

import numpy as np

from fkmwc._render import canvas
from fkmwc._utils.wording import counted
from fkmwc.bench.tables.ranks import complete_block, rank
from fkmwc.paper.study import Study

_SHORTEST_TIME = 1e-6  # a clock may read zero, which a logarithmic axis cannot show


def draw_time(study: Study) -> canvas.Plot | None:
    acc = complete_block(study.main.statistic("acc"))
    if acc.empty:
        return None
    times = study.main.statistic("seconds", "median").loc[acc.index, acc.columns]
    seconds = np.exp(np.log(times.clip(lower=_SHORTEST_TIME)).mean())
    means = acc.mean().sort_values(ascending=False, kind="stable")
    figure = canvas.blank(max(3.8, 0.5 + 0.22 * len(means)), 8.0)
    axes = figure.subplots()
    points = [
        axes.plot(
            seconds[method],
            mean,
            linestyle="none",
            markersize=9,
            markeredgecolor="white",
            markeredgewidth=0.5,
            **canvas.look(study.main.methods.index(method)),
        )[0]
        for method, mean in means.items()
    ]
    axes.set_xscale("log")
    axes.set_xlim(seconds.min() / 2, seconds.max() * 2)
    canvas.plain_log_ticks(axes.xaxis)
    axes.set(xlabel="Seconds a run", ylabel="Mean ACC")
    figure.legend(points, list(map(canvas.label, means.index)), loc="outside right upper")
    return canvas.Plot(
        figure,
        "Time against accuracy",
        f"Over the {counted(len(acc), 'dataset')} that all these methods finished; the legend is "
        "in order of ACC. Time is the geometric mean of each dataset's median run. It includes "
        "building distances and graphs, but not compiling.",
    )


def draw_ranks(study: Study) -> canvas.Plot | None:
    ranking = rank(study.main.statistic("acc"))
    if ranking is None:
        return None
    ranks = ranking.mean_ranks
    figure = canvas.blank(0.9 + 0.27 * len(ranks), 8.0)
    axes = figure.subplots()
    half = ranking.critical_difference / 2
    axes.errorbar(ranks, range(len(ranks)), xerr=half, fmt="o", color=canvas.BLUE, capsize=3, ms=6)
    canvas.name_rows(axes, list(ranks.index))
    values = axes.secondary_yaxis("right")
    values.set_yticks(range(len(ranks)), [f"{value:.2f}" for value in ranks])
    axes.set_xticks(range(1, len(ranks) + 1, 1 + len(ranks) // 20))
    axes.set_xlabel(f"Mean rank in ACC over {ranking.n_datasets} datasets (1 is best)")
    return canvas.Plot(
        figure,
        "Mean ranks",
        f"Each bar is as long as Nemenyi's critical difference, {ranking.critical_difference:.2f}. "
        "Two methods differ at the 5% level only if their bars do not overlap.",
    )
