"""The report's figures. Each is drawn only if the results hold its data."""

from fkmwc._render.canvas import Picture, render, styled
from fkmwc.paper.report.figures import (
    convergence,
    headline,
    lambdas,
    outliers,
    ranks,
    spread,
    times,
)
from fkmwc.paper.study import Study

# By file name.
FIGURES = {
    "headline": headline.draw,
    "published": spread.draw_published,
    "lambda": lambdas.draw,
    "convergence": convergence.draw,
    "starts": spread.draw_starts,
    "outliers": outliers.draw,
    "time": times.draw,
    "ranks": ranks.draw,
}


def draw_all(study: Study) -> dict[str, Picture]:
    with styled():
        plots = ((name, draw(study)) for name, draw in FIGURES.items())
        return {name: render(plot) for name, plot in plots if plot is not None}
