"""Our ACC against the paper's, and the untuned default against the paper's best."""

import pandas as pd
from matplotlib.axes import Axes

from fkmwc._render import canvas
from fkmwc.paper.comparison import agreement, untuned
from fkmwc.paper.study import Study


def draw(study: Study) -> canvas.Plot | None:
    pairs = agreement.pairs(study.main)
    default = untuned.default_against_paper(study.source("untuned"))
    count = bool(pairs) + (default is not None)
    if not count:
        return None
    figure = canvas.blank(4.2, 5.0 * count)
    panels = list(figure.subplots(1, count, squeeze=False)[0])
    captions = []
    if pairs:
        _cells(panels[0], pairs, study.main.labels_chose_settings)
        captions.append(
            "Each point is one cell of the ACC table; on the line it equals the paper's."
        )
    if default is not None:
        _default(panels[-1], default)
        reached = (default["default"].round(4) >= default["paper"]).sum()
        captions.append(
            "The default is FKMWC(n_clusters=K), whose distance is this package's and not the "
            f"paper's. Its mean ACC is {default['default'].mean():.3f}, against "
            f"{default['paper'].mean():.3f} for the best of the paper's eleven columns, which it "
            f"reaches on {reached} of {len(default)} datasets. All were used in its development."
        )
    return canvas.Plot(figure, "Accuracy here and in the paper", " ".join(captions))


def _cells(axes: Axes, pairs: list[agreement.Pair], tuned: bool) -> None:
    values = [value for pair in pairs for value in (pair.mean, pair.paper)]
    ends = [min(values) - 0.05, max(values) + 0.05]
    margin = agreement.BASELINE_MARGIN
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


def _default(axes: Axes, scores: pd.DataFrame) -> None:
    series = (
        ("paper", -0.19, "#B0B0B0", "Paper's best, tuned with labels"),
        ("default", 0.19, canvas.GREEN, "fkmwc's default, no labels"),
    )
    for column, offset, colour, name in series:
        rows = [row + offset for row in range(len(scores))]
        bars = axes.barh(rows, scores[column], 0.36, color=colour, label=name)
        axes.bar_label(bars, fmt="%.3f", padding=2, fontsize=8)
    canvas.name_rows(axes, list(scores.index))
    axes.set_ylim(top=-1.2 - 0.03 * len(scores))
    stand_in = "   († stand-in dataset)" if any("†" in name for name in scores.index) else ""
    axes.set(xlim=(0, 1.1), xlabel=f"ACC{stand_in}", title="With nothing to tune")
    axes.grid(False, axis="y")
    axes.legend(loc="upper left", ncols=2, fontsize=8, columnspacing=1, handlelength=1)
