"""The time to read a CSV file, as a multiple of `pandas.read_csv`'s.

Run as `python -m benchmarks.reading [ROWS]`.
"""

import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.timing import duration, print_table
from fkmwc.io.readers import read_dataset

N_COLUMNS, N_REPEATS = 30, 3


def frames(n_rows: int) -> Iterator[tuple[str, pd.DataFrame]]:
    rng = np.random.default_rng(0)
    floats = pd.DataFrame(rng.normal(size=(n_rows, N_COLUMNS))).add_prefix("f")
    yield "Floats of 17 digits", floats
    yield "Floats of 4 decimals", floats.round(4)
    yield "Whole numbers", (100 * floats).astype(int)
    mixed = floats.round(4).mask(rng.random(floats.shape) < 0.01)
    mixed.insert(0, "id", [f"s{row}" for row in range(n_rows)])
    yield (
        "With ids, labels and empty cells",
        mixed.assign(label=rng.choice(["a", "b", "c"], n_rows)),
    )


def seconds(read: Callable[[Path], object], path: Path) -> float:
    """The least processor time of a few calls."""
    times = []
    for _ in range(N_REPEATS):
        started = time.process_time()
        read(path)
        times.append(time.process_time() - started)
    return min(times)


def rows(n_rows: int) -> Iterator[list[str]]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for name, frame in frames(n_rows):
            frame.to_csv(path, index=False)
            theirs, ours = seconds(pd.read_csv, path), seconds(read_dataset, path)
            yield [name, duration(theirs), duration(ours), f"{ours / theirs:.2f}"]


if __name__ == "__main__":
    n_rows = int(sys.argv[1]) if len(sys.argv) > 1 else 500_000
    header = ["Table", "pandas", "fkmwc", "Ratio"]
    print_table(f"Reading {n_rows:,}×{N_COLUMNS} CSV", header, rows(n_rows))
