"""The report's figures. Each is drawn only if the results hold its data."""

from fkmwc._render.canvas import Picture, render, styled
from fkmwc.paper.report.figures import convergence, headline, lambdas, methods, robustness
from fkmwc.paper.study import Study

# By file name.
FIGURES = {
    "headline": headline.draw,
    "lambda": lambdas.draw,
    "convergence": convergence.draw,
    "starts": robustness.draw_starts,
    "outliers": robustness.draw_outliers,
    "time": methods.draw_time,
    "ranks": methods.draw_ranks,
}


def draw_all(study: Study) -> dict[str, Picture]:
    with styled():
        plots = ((name, draw(study)) for name, draw in FIGURES.items())
        return {name: render(plot) for name, plot in plots if plot is not None}
