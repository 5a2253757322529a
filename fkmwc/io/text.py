"""Turn a text file's bytes into a string, however it was saved."""

import codecs
import re

from fkmwc.exceptions import InputError

# UTF-32 first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# Those that Windows saves text in.
_CODE_PAGES = ["cp1251", "gb18030", "cp932", "cp949", "big5", "cp1252", "cp1253", "cp1256"]
_SAMPLE_BYTES = 2**16
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1b]")


def decode(data: bytes, encoding: str | None = None) -> str:
    """Return the text without a byte-order mark, and with every line ended by a line feed."""
    encoding = encoding or detect_encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"Line {line} is not valid {encoding}: the file is cut off, or has another encoding. "
            "Save it again as UTF-8."
        ) from None
    if len(_CONTROL.findall(text, 0, _SAMPLE_BYTES)) > 2:
        raise InputError("This is a binary file, not text. Check its name, or save it as UTF-8.")
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError(f"Line {line} holds a NUL byte, which no text does. Remove it.")
    # Old DOS programs end a file with Ctrl-Z; joined files have a mark in the middle.
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return re.sub(r"\r+\n?", "\n", text) if "\r" in text else text


def detect_encoding(data: bytes) -> str:
    """Name the encoding. An answer that does not start with "utf" is a guess."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    even, odd = sample[0::2].count(0), sample[1::2].count(0)
    if max(even, odd) > len(sample) / 4 and min(even, odd) < len(sample) / 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        lenient = data.decode("utf-8", errors="replace")
        n_bad = lenient.count("\ufffd")
        # Other encodings seldom form valid sequences, so this is UTF-8 with a fault to report.
        n_good = len(lenient) - len(lenient.encode("ascii", errors="ignore")) - n_bad
        return "utf-8" if n_good > 2 * n_bad else _legacy_encoding(data)
    return "utf-8"


def _legacy_encoding(data: bytes) -> str:
    foreign = b"\n".join(line for line in data[: 2**24].splitlines() if not line.isascii())
    foreign = foreign[:_SAMPLE_BYTES].rpartition(b"\n")[0] or foreign[:_SAMPLE_BYTES]
    # Detectors need more prose than a table has. Accents that stand alone in a word are Western.
    if re.search(rb"[\x80-\xff]{3}", foreign):
        from charset_normalizer import from_bytes

        if matches := list(from_bytes(foreign, cp_isolation=_CODE_PAGES)):
            # On a tie the library prefers a multi-byte code page, which turns Russian into Korean.
            return min(matches, key=lambda m: (m.chaos, m.encoding != "cp1251")).encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
