"""The progress bar of an experiment."""

import math
import sys
import threading
import time

from tqdm import tqdm

from fkmwc._utils.escape import one_line
from fkmwc.bench.run.fit import Run

_LAYOUT = "{percentage:3.0f}%|{bar:20}| [{elapsed}, {remaining} left] {desc}"
_TERMINAL_SECONDS, _LOG_SECONDS = 0.2, 15  # between two drawings


class Progress:
    """A bar that names the runs under way. It advances by work, so that the time left holds."""

    def __init__(self, work: int, n_runs: int) -> None:
        self._work, self._n_runs, self._n_ended = work, n_runs, 0
        self._running: dict[str, str] = {}  # by key
        self._bar = tqdm(
            total=work,
            desc=f"0/{n_runs:,} runs",
            bar_format=_LAYOUT,
            smoothing=0,
            mininterval=math.inf,
            maxinterval=math.inf,
        )
        self._closed = threading.Event()
        self._interval = _TERMINAL_SECONDS if sys.stderr.isatty() else _LOG_SECONDS
        self._drawn = -math.inf
        # A thread draws too, since a run that hangs is the one to name.
        self._ticker = threading.Thread(target=self._tick, daemon=True)
        self._ticker.start()

    def start(self, run: Run) -> None:
        doing = "tuning " * run.in_search
        self._running[run.key] = one_line(f"{doing}{run.column} on {run.dataset}")
        self._draw()

    def end(self, run: Run, work: int) -> None:
        self._running.pop(run.key, None)
        self._n_ended += 1
        self._bar.n = min(self._bar.n + work, self._work)

    def finish(self) -> None:
        """The winners of a search may have been stored already, and so not fitted."""
        self._n_runs, self._bar.n = self._n_ended, self._work

    def close(self) -> None:
        self._closed.set()
        self._ticker.join()
        self._describe()
        self._bar.close()

    def _tick(self) -> None:
        while not self._closed.wait(self._interval):
            self._draw()

    def _draw(self) -> None:
        if time.monotonic() - self._drawn >= self._interval:
            self._drawn = time.monotonic()
            self._describe()
            self._bar.refresh()

    def _describe(self) -> None:
        parts = [
            f"{self._n_ended:,}/{self._n_runs:,} runs",
            *dict.fromkeys(self._running.copy().values()),
        ]
        self._bar.set_description_str(", ".join(parts), refresh=False)
