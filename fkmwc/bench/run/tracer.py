"""Follows a fit iteration by iteration, for `record: [trace]`."""

import time

import numpy as np

from fkmwc._utils.types import Array

_MAX_POINTS = 100
_GROWTH = 1.07  # keeps each of the first 15 iterations, and about 90 of 2,000


class Tracer:
    """A monitor that keeps the labels of ever fewer iterations. It never sees the true classes."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self._starts: list[list[tuple[int, float, Array]]] = []

    def __call__(self, iteration: int, membership: Array, objective: float) -> None:
        began = time.perf_counter()
        if iteration == 0 or not self._starts:
            self._starts.append([])
        points = self._starts[-1]
        if len(points) > 1 and points[-1][0] < points[-2][0] * _GROWTH:
            points.pop()  # it was kept only in case it was the last
        points.append((int(iteration), float(objective), membership.argmax(axis=1)))
        self.seconds += time.perf_counter() - began

    def points(self, objective: float) -> list[tuple[int, float, Array]]:
        """(iteration, objective, labels) along the start that ended at `objective`."""
        points = min(self._starts, key=lambda start: abs(start[-1][1] - objective), default=[])
        kept = np.linspace(0, len(points) - 1, min(len(points), _MAX_POINTS)).round().astype(int)
        return [points[at] for at in kept]
