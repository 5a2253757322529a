"""The critical-difference diagram of Demšar (JMLR 7, 2006)."""

import math
from collections.abc import Sequence

from fkmwc._render import canvas
from fkmwc.bench.tables.ranks import rank
from fkmwc.paper.study import Study

_BAR_GAP = 0.4  # in lines of text, which are the unit of the vertical axis


def draw(study: Study) -> canvas.Plot | None:
    ranking = rank(study.main.statistic("acc"))
    if ranking is None:
        return None
    ranks, critical = ranking.mean_ranks, ranking.critical_difference
    count, on_left = len(ranks), math.ceil(len(ranks) / 2)
    groups = unseparated(ranks.tolist(), critical)
    first_line = _BAR_GAP * len(groups) + 0.9
    figure = canvas.blank(0.9 + 0.24 * (first_line + on_left), 8.0)
    axes = figure.subplots()
    for place, (method, value) in enumerate(ranks.items()):
        # The outermost methods take the top lines, so that no lines cross.
        left = place < on_left
        edge, y = (1, first_line + place) if left else (count, first_line + count - 1 - place)
        axes.plot([value, value, edge], [0, y, y], color=canvas.GREY, linewidth=0.8, clip_on=False)
        name = canvas.label(str(method))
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
