"""Refuses a job that cannot fit in the memory of the machine, or of the container."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

import psutil

from fkmwc.exceptions import TooLargeError

# Asking the system for its free memory costs more than a job this small.
_ALWAYS_FITS_BYTES = 2**26
_OWN_CGROUPS, _CGROUP_ROOT = Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")
# The files of a cgroup's limit and usage, and the prefix of its statistics, in versions 1 and 2.
_V1 = ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_")
_V2 = ("memory.max", "memory.current", "")


def check_memory(n_bytes: int, what: str, alternatives: str) -> None:
    """Refuse a job before it starts when it needs more memory than is free."""
    if n_bytes > _ALWAYS_FITS_BYTES and n_bytes > (free := free_memory()):
        raise TooLargeError(
            f"{what} needs {n_bytes / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is free. "
            f"{alternatives}"
        )


def free_memory() -> int:
    """The bytes that this process can still take."""
    return int(min([psutil.virtual_memory().available, *_cgroup_headrooms()]))


def _cgroup_headrooms() -> Iterator[int]:
    """What is left under the limit of this process's control group, and of each one above it."""
    with suppress(OSError):  # not Linux
        for line in _OWN_CGROUPS.read_text().splitlines():
            _, controllers, place = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            root, names = (_CGROUP_ROOT / "memory", _V1) if controllers else (_CGROUP_ROOT, _V2)
            # A container often has its own group mounted as the root, so `place` may not exist.
            group = Path(place.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):  # no such group, or a limit of "max"
                    yield _headroom(root / folder, *names)


def _headroom(group: Path, limit_file: str, usage_file: str, prefix: str) -> int:
    headroom = int((group / limit_file).read_text()) - int((group / usage_file).read_text())
    with suppress(OSError):
        # Usage includes cached files, which the kernel drops before it kills.
        stats = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        headroom += sum(int(stats.get(f"{prefix}{age}_file", 0)) for age in ("active", "inactive"))
    return max(headroom, 0)
