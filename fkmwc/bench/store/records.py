"""One file for each finished run, named by the run's key. They let a command carry on."""

import hashlib
import json
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from fkmwc._utils.files import write_atomically
from fkmwc._utils.types import Array

RECORDS = "records"

# What came of a run: its `key` and its `row` (the cells of runs.csv). It may also have `labels`
# in the file's order, the digest of the code that it was `scored_by`, `warnings`, a `trace` and,
# if it failed, a `traceback`.
Record: TypeAlias = dict[str, Any]

_FILE = b'{"sha256":"%s","record":%s}\n'
_BODY = slice(len(_FILE % (b"0" * 64, b"")) - 2, -2)


def save_record(folder: Path, record: Record) -> None:
    """Keep a run in a results folder, unless it failed: that may have had a passing cause."""
    if record["row"]["status"] == "ok":
        body = json.dumps(record, separators=(",", ":"), default=np.ndarray.tolist).encode()
        write_atomically({_path(folder, record["key"]): _sealed(body)}, durable=False)


def load_record(folder: Path, key: str) -> Record | None:
    """The record, or None if it is absent or damaged."""
    try:
        data = _path(folder, key).read_bytes()
    except (OSError, ValueError):
        return None
    if data != _sealed(data[_BODY]):
        return None
    record = json.loads(data[_BODY])
    return record | {"labels": compact(record["labels"])} if record["key"] == key else None


def compact(labels: Any) -> Array:
    """Integer labels in the smallest type that holds them."""
    labels = np.asarray(labels)
    size = np.min_scalar_type(-max(-int(labels.min()), int(labels.max()) + 1))
    return labels.astype(size) if size.kind == "i" else labels


def _path(folder: Path, key: str) -> Path:
    return folder / RECORDS / f"{key}.json"


def _sealed(body: bytes) -> bytes:
    return _FILE % (hashlib.sha256(body).hexdigest().encode(), body)
