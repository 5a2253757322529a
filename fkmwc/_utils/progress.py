"""The progress bar of a long fit."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from tqdm import tqdm

# A fit that ends within this many seconds shows nothing.
DELAY_SECONDS = 2.0
_REFRESH_SECONDS = 0.25


class Progress:
    """How far a fit is: the steps that it has finished, and what it is doing now."""

    def __init__(self) -> None:
        self.n_finished, self.stage = 0, "reading the samples"

    def next_step(self, stage: str) -> None:
        self.n_finished, self.stage = self.n_finished + 1, stage

    def __call__(self, stage: str) -> None:
        """Name a stage within the present step."""
        self.stage = stage


@contextmanager
def progress_bar(verbose: bool | int, n_steps: int) -> Iterator[Progress]:
    """With `verbose`, draw the progress on standard error while the block runs."""
    progress = Progress()
    if not verbose:
        yield progress
        return
    finished = threading.Event()

    # A thread draws, since one stage can last for minutes without a word.
    def draw(bar: Any) -> None:
        while not finished.wait(_REFRESH_SECONDS):
            bar.set_description_str(progress.stage, refresh=False)
            bar.update(progress.n_finished - bar.n)

    layout = "Clustering |{bar:20}| {elapsed} {desc}"
    with tqdm(
        total=n_steps, bar_format=layout, delay=DELAY_SECONDS, miniters=0, leave=False
    ) as bar:
        thread = threading.Thread(target=draw, args=(bar,), daemon=True)
        thread.start()
        try:
            yield progress
        finally:
            finished.set()
            thread.join()
