"""What a run's time is corrected for: builds that it shared, and the tracing of its iterations.

A build is the result of a `@shared` function, such as a distance matrix. The first run on a dataset
makes it and later ones find it ready, but each run is charged for it, so that times are comparable.
"""

import time
from collections.abc import Callable, Hashable
from typing import Any, TypeAlias

import numpy as np

from fkmwc._utils.cache import Workspace
from fkmwc._utils.types import Array

Point: TypeAlias = tuple[int, float, Array]  # an iteration, its objective and its labels

_MAX_POINTS = 100
_GROWTH = 1.07  # keeps each of the first 15 iterations, and about 90 of 2,000


class TimedWorkspace(Workspace):
    """Keeps with each build the seconds spent on it, and on each build that it used."""

    def __init__(self) -> None:
        super().__init__()
        self.restart_clock()

    def restart_clock(self) -> None:
        self._used: dict[object, float] = {}  # by build, so that none counts twice
        self._spent = 0.0  # on the builds that were made, not found

    @property
    def seconds_saved(self) -> float:
        """What the builds that were found ready had cost, since the clock was restarted."""
        return max(sum(self._used.values()) - self._spent, 0.0)

    def fetch(self, source: object, key: Hashable, build: Callable[[], Any]) -> Any:
        value, seconds = super().fetch(source, key, lambda: self._timed(build))
        self._used |= seconds
        return value

    def _timed(self, build: Callable[[], Any]) -> tuple[Any, dict[object, float]]:
        """The build, and the seconds of it and of each build inside it, counted apart."""
        outer, self._used = self._used, {}
        spent_before, began = self._spent, time.perf_counter()
        try:
            value = build()
        finally:
            inner, self._used = self._used, outer
        own = time.perf_counter() - began - (self._spent - spent_before)
        self._spent += own
        return value, {**inner, object(): own}


class Tracer:
    """A monitor that keeps the labels at geometrically spaced iterations of each start.

    They are scored after the fit, so that the method is handed nothing that knows the classes.
    """

    def __init__(self) -> None:
        self.seconds = 0.0
        self._starts: list[list[Point]] = []

    def __call__(self, iteration: int, membership: Any, objective: float) -> None:
        """`membership` is N×K, or the N labels."""
        began = time.perf_counter()
        if not self._starts or iteration <= self._starts[-1][0][0]:
            self._starts.append([])
        points = self._starts[-1]
        if len(points) > 1 and points[-1][0] < points[-2][0] * _GROWTH:
            points.pop()  # it was kept only in case it was the last
        state = np.asarray(membership)
        labels = state.argmax(axis=1) if state.ndim == 2 else state.copy()
        points.append((int(iteration), float(objective), labels))
        self.seconds += time.perf_counter() - began

    def points(self, objective: float | None, labels: Array) -> list[Point]:
        """The start that gave the result: by its last objective if known, else by its labels."""

        def distance(start: list[Point]) -> float:
            _, last, found = start[-1]
            return float(np.mean(found != labels)) if objective is None else abs(last - objective)

        points = min(self._starts, key=distance, default=[])
        kept = np.linspace(0, len(points) - 1, min(len(points), _MAX_POINTS)).round().astype(int)
        return [points[at] for at in kept]
