"""Charges a run for the distances and graphs that an earlier run built for it."""

import time
from collections.abc import Callable, Hashable
from typing import Any

from fkmwc._utils.cache import Workspace


class TimedWorkspace(Workspace):
    """Keeps with each build the seconds spent on it, and on each build that it drew on."""

    def __init__(self) -> None:
        super().__init__()
        self.restart_clock()

    def restart_clock(self) -> None:
        self._drawn_on: dict[object, float] = {}  # by build, so that none counts twice
        self._spent = 0.0

    @property
    def seconds_saved(self) -> float:
        """What the builds that were found ready had cost, since the clock was restarted."""
        return max(sum(self._drawn_on.values()) - self._spent, 0.0)

    def fetch(self, source: object, key: Hashable, build: Callable[[], Any]) -> Any:
        value, seconds = super().fetch(source, key, lambda: self._timed(build))
        self._drawn_on |= seconds
        return value

    def _timed(self, build: Callable[[], Any]) -> tuple[Any, dict[object, float]]:
        outer, self._drawn_on = self._drawn_on, {}
        spent_before, began = self._spent, time.perf_counter()
        try:
            value = build()
        finally:
            inner, self._drawn_on = self._drawn_on, outer
        own = time.perf_counter() - began - (self._spent - spent_before)
        self._spent += own
        return value, {**inner, object(): own}
