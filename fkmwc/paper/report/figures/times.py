"""Time against accuracy, for all methods."""

import numpy as np

from fkmwc._render import canvas
from fkmwc._utils.wording import counted
from fkmwc.bench.tables.ranks import complete_block
from fkmwc.paper.study import Study

_SHORTEST_TIME = 1e-6  # a clock may read zero, which a logarithmic axis cannot show


def draw(study: Study) -> canvas.Plot | None:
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
