"""The manual's prediction over a Dask array that is larger than its worker's memory."""

import re
from pathlib import Path

import dask
import numpy as np
import pytest
from dask.utils import parse_bytes

from fkmwc.metrics import accuracy

PAGE = Path(__file__).parents[2] / "docs" / "cluster.md"


@pytest.mark.slow
def test_a_fit_on_a_sample_labels_more_rows_than_the_worker_can_hold(home):
    [code] = re.findall(r"^```py\n(.*?)^```", PAGE.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    names = {"__name__": "__main__"}
    # A worker is killed at its limit. Do not let it try again, nor spill to disk.
    strict = {
        "scheduler.allowed-failures": 0,
        "worker.memory.target": False,
        "worker.memory.spill": False,
        "worker.memory.pause": False,
    }
    with dask.config.set({f"distributed.{key}": value for key, value in strict.items()}):
        exec(code, names)
    assert names["X"].nbytes > parse_bytes(re.search(r'memory_limit="(\w+)"', code)[1])
    assert accuracy(np.arange(len(names["X"])) % 4, names["labels"]) > 0.99
