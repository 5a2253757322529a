"""Download a pinned file, and keep it only if its checksum is right."""

import hashlib
import ssl
import time
import warnings
from collections.abc import Iterable, Iterator
from http import HTTPStatus
from pathlib import Path

import requests
from tqdm import tqdm
from urllib3 import Retry
from urllib3.exceptions import InvalidHeader

from fkmwc._utils.files import write_atomically
from fkmwc.exceptions import InputError
from fkmwc.paper.datasets import catalogue
from fkmwc.paper.datasets.sources import PAPER_DATASETS, PaperDataset, is_known_file

GITHUB = "https://raw.githubusercontent.com"
_TIMEOUT_SECONDS = 30
_CHUNK_BYTES = 2**15
_BUSY = (HTTPStatus.TOO_MANY_REQUESTS, HTTPStatus.SERVICE_UNAVAILABLE)
# Seconds before each retry, if a busy server does not say how long to wait.
_BACKOFF = (2, 4, 8, 16)
_LONGEST_WAIT = 300
_CAUSES = {
    requests.exceptions.ProxyError: "the proxy could not be reached, or refused",
    requests.Timeout: "the server did not answer in time",
    requests.ConnectionError: "the server could not be reached",
    requests.exceptions.ChunkedEncodingError: "the download was cut off",
}


def still_missing(
    names: Iterable[str], folder: Path | None
) -> tuple[list[PaperDataset], list[str]]:
    """What to download of `names`, or of all datasets, and a note on each of the others.

    A file that is there is never replaced, whatever it holds.
    """
    named = list(map(catalogue.canonical_name, names))
    wanted, notes = [], []
    for name in dict.fromkeys(named or PAPER_DATASETS):
        source = PAPER_DATASETS.get(name)
        if source is None:
            notes.append(f"{name} is built in.")
        elif path := catalogue.find(name, [folder] if folder else None):
            own = "" if is_known_file(source, path) else " It is not the known file, and is kept."
            notes.append(f"{name} is already at {path}.{own}")
        elif source.pinned:
            wanted.append(source)
        elif named:
            raise InputError(catalogue.how_to_get(name))
        else:
            notes.append(catalogue.how_to_get(name))
    return wanted, notes


def url(source: PaperDataset, mirror: str | None = None) -> str:
    if source.pinned is None:
        raise InputError(f"{source.name} may not be passed on, so it is never downloaded.")
    return f"{(mirror or GITHUB).rstrip('/')}/{source.pinned}"


def download(source: PaperDataset, folder: Path, mirror: str | None = None) -> Path:
    """Save the dataset in `folder` and return its path. A failure raises and leaves no file."""
    try:
        with _get_with_retries(url(source, mirror)) as response:
            response.raise_for_status()
            content = _read_body(response, source)
    except requests.RequestException as error:
        raise InputError(f"{source.name} was not saved: {_cause(error)}.") from error
    if hashlib.sha256(content).hexdigest() != source.sha256:
        raise InputError(
            f"{source.name} was not saved: its checksum is wrong, so the download was cut off or "
            "is another file."
        )
    path = folder / f"{source.name}.mat"
    write_atomically({path: content})
    return path


def _cause(error: requests.RequestException) -> str:
    """Why a request failed, in the user's terms."""
    # requests calls a failed TLS handshake a ConnectionError, so look for that first.
    for inner in _wrapped_errors(error):
        if isinstance(inner, ssl.SSLCertVerificationError):
            return (
                f"the server's certificate was refused ({inner.verify_message.rstrip('.')}). If "
                "your network inspects HTTPS, point REQUESTS_CA_BUNDLE at its certificate"
            )
        if isinstance(inner, ssl.SSLError):
            return f"the secure connection failed ({inner.reason or inner})"
    return next((text for kind, text in _CAUSES.items() if isinstance(error, kind)), str(error))


def _wrapped_errors(error: BaseException | None) -> Iterator[BaseException]:
    while error is not None:
        yield error
        wrapped = (part for part in error.args if isinstance(part, BaseException))
        error = error.__cause__ or next(wrapped, error.__context__)


def _get_with_retries(address: str) -> requests.Response:
    """Retry while the server is busy. urllib3's own retries would not tell the user of the wait."""
    backoffs = iter(_BACKOFF)
    while True:
        response = requests.get(address, stream=True, timeout=_TIMEOUT_SECONDS)
        if response.status_code not in _BUSY or (backoff := next(backoffs, None)) is None:
            return response
        response.close()
        try:
            wait = Retry().parse_retry_after(response.headers["Retry-After"])
        except (KeyError, InvalidHeader):
            wait = backoff
        if wait > _LONGEST_WAIT:
            raise requests.HTTPError(f"the server is busy, and asks for {wait / 60:,.0f} minutes")
        warnings.warn(f"The server is busy. Asking for {address} in {wait:.0f} s.", stacklevel=2)
        time.sleep(wait)


def _read_body(response: requests.Response, source: PaperDataset) -> bytes:
    content = bytearray()
    with tqdm(
        desc=source.name, total=source.n_bytes, unit="B", unit_scale=True, disable=None
    ) as bar:
        for chunk in response.iter_content(_CHUNK_BYTES):
            content += chunk
            if len(content) > source.n_bytes:  # another file, which might never end
                break
            bar.update(len(chunk))
    return bytes(content)
