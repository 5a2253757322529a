"""Keep users' names and ids as plain text in spreadsheet cells and file names."""

import hashlib
import re

_FORMULA_STARTS = ("=", "+", "-", "@")
_SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LONGEST_STEM = 80


def spreadsheet_cell(text: str) -> str:
    """Return `text`, behind an apostrophe if a spreadsheet would run it as a formula."""
    runs = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return f"'{text}" if runs and not _SIGNED_NUMBER.fullmatch(text) else text


def safe_filename(text: str) -> str:
    """Return one path component for `text` that is valid on every system.

    A name that had to change gets a digest of the original, so two names never share a file.
    """
    stem = re.sub(r"[^\w.+-]+", "_", text).lstrip(".-").rstrip(".")
    stem = stem.encode()[:_LONGEST_STEM].decode(errors="ignore")
    if _WINDOWS_DEVICE.fullmatch(stem):
        stem = f"_{stem}"
    if stem and stem == text:
        return stem
    digest = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:8]
    return f"{stem or '_'}-{digest}"
