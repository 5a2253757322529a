"""Write to a results folder: its lock, its files, and the copies of superseded results."""

import contextlib
import itertools
import json
import shutil
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from fkmwc._utils.files import make_ignored_folder, remove_drafts, write_atomically
from fkmwc.bench.store.csvfile import RUN, RUN_COLUMNS, TRACE_COLUMNS, to_csv
from fkmwc.bench.store.records import RECORDS, Record
from fkmwc.bench.store.results import (
    KEPT,
    MANIFEST,
    RUNS,
    TRACES,
    Results,
    UnknownFormatError,
    load_results,
    stored_config,
)
from fkmwc.exceptions import InputError

_LOCK_SECONDS = 1


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold the folder for one command. The system frees the lock however that command ends."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give --out a folder.")
    readable_results(folder)  # refuses a foreign folder before anything is put into it
    make_ignored_folder(records := folder / RECORDS)
    try:
        lock = FileLock(records / ".lock").acquire(timeout=_LOCK_SECONDS)
    except Timeout:
        raise InputError(
            f"Another `fkmwc run` is writing to {folder}. Wait for it, or use another --out."
        ) from None
    with lock:
        remove_drafts(folder)
        remove_drafts(records)
        yield


def has_results(folder: Path) -> bool:
    return (folder / RUNS).is_file() or (folder / MANIFEST).is_file()


def readable_results(folder: Path) -> Results | None:
    """The folder's results, or None if they are absent or damaged. A foreign format is refused."""
    try:
        with warnings.catch_warnings(action="ignore"):
            results = load_results(folder)
        stored_config(results)
    except UnknownFormatError:
        raise
    except InputError:
        return None
    return results


def write_results(
    folder: Path,
    manifest: dict[str, Any],
    records: list[Record],
    optional: list[str],
    kept: list[str],
) -> None:
    """Replace the results. An `optional` column is written if a run has it.

    `kept` are the datasets whose runs stayed from an earlier command.
    """
    rows = [{**record["row"], "key": record["key"]} for record in records]
    present = [name for name in optional if any(name in row for row in rows)]
    texts: dict[str | Path, str] = {
        RUNS: to_csv(rows, [*RUN_COLUMNS, *present, "key"]),
        MANIFEST: json.dumps(manifest, indent=1, ensure_ascii=False) + "\n",
        KEPT: json.dumps(kept),
    }
    points = [
        record["row"] | dict.fromkeys(TRACE_COLUMNS) | point
        for record in records
        for point in record.get("trace", [])
    ]
    if points:
        axis = ["outliers"] if any(row["outliers"] for row in rows) else []
        texts[TRACES] = to_csv(points, [*RUN, *axis, *TRACE_COLUMNS])
    write_atomically({folder / name: text.encode() for name, text in texts.items()})
    if not points:
        (folder / TRACES).unlink(missing_ok=True)


def set_aside(folder: Path) -> Path:
    """Copy the present results to a folder that `fkmwc table --results` can open."""
    make_ignored_folder(copies := folder / "superseded")
    shutil.rmtree(draft := copies / ".draft", ignore_errors=True)
    draft.mkdir()
    present = [path for name in (MANIFEST, RUNS, TRACES) if (path := folder / name).is_file()]
    write_atomically({draft / path.name: path.read_bytes() for path in present})
    numbered = (copies / str(number) for number in itertools.count(1))
    return draft.rename(next(path for path in numbered if not path.exists()))
