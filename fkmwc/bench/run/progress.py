"""What the user is told of the fits: a progress bar, and then the warnings and failures."""

import math
import sys
import threading
import time
from collections import defaultdict

from tqdm import tqdm

from fkmwc._utils.escape import one_line
from fkmwc.bench.run.fit import Run
from fkmwc.bench.store.records import Record

_LAYOUT = "{percentage:3.0f}%|{bar:20}| [{elapsed}, {remaining} left] {desc}"
_TERMINAL_SECONDS, _LOG_SECONDS = 0.2, 15  # between two drawings
_KINDS_SHOWN = 8


class ProgressBar:
    """Names the runs under way. It advances by estimated work, since runs differ in length."""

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
        doing = "tuning " if run.in_search else ""
        self._running[run.key] = one_line(f"{doing}{run.column} on {run.dataset}")
        self._draw()

    def end(self, run: Run, work: int) -> None:
        self._running.pop(run.key, None)
        self._n_ended += 1
        self._bar.n = min(self._bar.n + work, self._work)

    def finish(self) -> None:
        """Fill the bar. The winners of a search were counted, but may have been stored."""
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


def describe_problems(records: dict[Run, Record]) -> list[str]:
    """A line for each kind of warning and failure of each column, with its first example."""
    warned: dict[tuple[str, str], list[str]] = defaultdict(list)
    failed: dict[tuple[str, str], list[str]] = defaultdict(list)
    for run, record in records.items():
        runs = "its search runs" if run.in_search else "its runs"
        # A search tries poor settings on purpose. Its warnings are in search.csv.
        if not run.in_search:
            for kind, message in record.get("warnings", {}).items():
                warned[run.column, kind].append(f"{runs}, first on {run.dataset}: {message}")
        if error := record["row"].get("error"):
            kind = runs + error.partition(":")[0]
            failed[run.column, kind].append(f"{runs}, first on {run.dataset}: {error}")
    lines = []
    for verb, kinds in (("warned", warned), ("failed", failed)):
        for (method, _), cases in list(kinds.items())[:_KINDS_SHOWN]:
            lines.append(f"{method} {verb} in {len(cases):,} of {cases[0]}")
        if len(kinds) > _KINDS_SHOWN:
            lines.append(f"Others {verb} too: see runs.csv.")
    return lines
