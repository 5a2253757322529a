"""Download a pinned file, and keep it only if its checksum is right."""

import logging
from pathlib import Path

import pooch
from tqdm import tqdm

from fkmwc.exceptions import InputError
from fkmwc.paper.datasets.sources import Source

GITHUB = "https://raw.githubusercontent.com"
_TIMEOUT_SECONDS = 30
_CHUNK_BYTES = 2**15
# What the network library's errors mean, by the name of their class.
_CAUSES = {
    "ChunkedEncodingError": "the download was cut off",
    "ConnectionError": "the server could not be reached",
    "ConnectTimeout": "the server could not be reached",
    "ReadTimeout": "the server did not answer in time",
}


def url(source: Source, mirror: str | None = None) -> str:
    if source.pinned is None:
        raise InputError(f"{source.name} may not be passed on, so it is never downloaded.")
    return f"{(mirror or GITHUB).rstrip('/')}/{source.pinned}"


def download(source: Source, folder: Path, mirror: str | None = None) -> Path:
    address, name = url(source, mirror), f"{source.name}.mat"
    pooch.get_logger().setLevel(logging.WARNING)
    bar = tqdm(desc=source.name, total=source.n_bytes, unit="B", unit_scale=True, disable=None)
    progress = _Progress(bar, source.n_bytes)
    get = pooch.HTTPDownloader(progress, _CHUNK_BYTES, timeout=_TIMEOUT_SECONDS)
    try:
        with bar:
            pooch.retrieve(address, f"sha256:{source.sha256}", name, folder, downloader=get)
    except OSError as error:
        cause = _CAUSES.get(type(error).__name__, str(error))
    except ValueError:
        cause = "its checksum is wrong, so the download was cut off or is another file"
    else:
        # pooch leaves it private, which would be of no use in a shared folder.
        (folder / name).chmod(folder.stat().st_mode & 0o644)
        return folder / name
    raise InputError(f"{source.name} was not saved: {cause}.")


class _Progress:
    """What pooch reports to. It also ends a download that outgrows the known file."""

    def __init__(self, bar: tqdm, n_bytes: int) -> None:
        self.bar, self.n_bytes = bar, n_bytes
        self.total = self.n_reported = 0
        self.is_done = False

    def update(self, n_bytes: int) -> None:
        if self.is_done:
            return
        self.n_reported += n_bytes
        # pooch reports whole chunks, also for short ones.
        if self.n_reported > 100 * max(self.n_bytes, _CHUNK_BYTES):
            raise ValueError("the file is too long")
        self.bar.update(min(self.n_reported, self.n_bytes) - self.bar.n)

    def reset(self) -> None:
        self.is_done = True

    def close(self) -> None:
        self.bar.close()
