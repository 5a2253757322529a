"""One file for each finished run, named by the run's key. They let a command carry on."""

import hashlib
import json
from pathlib import Path
from typing import Any, TypeAlias

from fkmwc._utils.files import write_atomically

RECORDS = "records"

# What came of a run: `key`, `row` (its cells of runs.csv), and perhaps `warnings` and `trace`.
# Only its file keeps the `labels`.
Record: TypeAlias = dict[str, Any]

_FILE = b'{"sha256":"%s","record":%s}\n'
_BODY = slice(len(_FILE % (b"0" * 64, b"")) - 2, -2)


def save_record(folder: Path, record: Record) -> Record:
    """Keep a run in a results folder, unless it failed: that may have had a passing cause."""
    if record["row"]["status"] == "ok":
        body = json.dumps(record, separators=(",", ":")).encode()
        write_atomically({_path(folder, record["key"]): _sealed(body)}, durable=False)
    return _without_labels(record)


def load_record(folder: Path, key: str) -> Record | None:
    """The record, or None if it is absent or damaged."""
    try:
        data = _path(folder, key).read_bytes()
    except OSError:
        return None
    if data != _sealed(data[_BODY]):
        return None
    record = json.loads(data[_BODY])
    return _without_labels(record) if record["key"] == key else None


def _path(folder: Path, key: str) -> Path:
    return folder / RECORDS / f"{key}.json"


def _without_labels(record: Record) -> Record:
    return {name: part for name, part in record.items() if name != "labels"}


def _sealed(body: bytes) -> bytes:
    return _FILE % (hashlib.sha256(body).hexdigest().encode(), body)
