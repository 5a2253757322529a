"""One file for each finished run, named by the run's key. They let a command carry on."""

import hashlib
import json
from dataclasses import dataclass
from pathlib import Path

from fkmwc._utils.files import write_atomically
from fkmwc.bench.fit import Record

_FILE = b'{"sha256":"%s","record":%s}\n'
_BODY = slice(len(_FILE % (b"0" * 64, b"")) - 2, -2)


@dataclass(frozen=True)
class Records:
    folder: Path

    def save(self, record: Record) -> None:
        """Keep a successful run. A failure may have a passing cause, so it is never kept."""
        if record["row"]["status"] == "ok":
            body = json.dumps(record, separators=(",", ":")).encode()
            write_atomically({self._path(record["key"]): _sealed(body)}, durable=False)

    def load(self, key: str) -> Record | None:
        """The record, or None if it is absent or damaged."""
        try:
            data = self._path(key).read_bytes()
        except OSError:
            return None
        if data != _sealed(data[_BODY]):
            return None
        record: Record = json.loads(data[_BODY])
        return record if record["key"] == key else None

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.json"


def without_labels(record: Record) -> Record:
    """What the tables need of a record, which is far smaller."""
    return {name: part for name, part in record.items() if name != "labels"}


def _sealed(body: bytes) -> bytes:
    return _FILE % (hashlib.sha256(body).hexdigest().encode(), body)
