"""Turn a text file's bytes into a string, however it was saved."""

import codecs
import re

from fkmwc._utils.wording import quoted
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
_CODE_PAGES = ["cp1251", "gb18030", "cp932", "cp949", "big5", "cp874"]
_CODE_PAGES += ["cp1252", "cp1253", "cp1255", "cp1256"]
# Each language's letters beyond ASCII, with its Latin code page; the first that fits is taken.
_ALPHABETS = (
    ("cp1252", ("àâæçéèêëîïôœùûüÿ", "áàâãçéêíóôúüºª", "àèéìòù", "åäöšžõü")),
    ("cp1254", ("çğıİöşüâîû",)),
    ("cp1252", ("áæðéíóöúýþ",)),
    ("cp1250", ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž")),
    ("cp1250", ("áéíóöőúüű", "ăâîşţ", "čćđšž")),
)
_COMMON_WESTERN = set("áàâãäåæçéèêëíîïñóôöøúüßšž")
# Hebrew has no capitals, and five of its letters stand only at the end of a word.
_HEBREW_WORD = re.compile(rb"[\xe0-\xe9\xeb\xec\xee\xf0-\xf2\xf4\xf6-\xfa]*[\xe0-\xfa]")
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


def to_utf8(data: bytes, encoding: str | None) -> tuple[bytes, list[str]]:
    """The text as `decode` gives it but in UTF-8, and a note if its encoding is a guess."""
    is_clean = data.isascii() and not any(byte in data for byte in (b"\0", b"\x1a", b"\x1b"))
    if is_clean and encoding is None:
        decode(data[:_SAMPLE_BYTES], "ascii")  # refuses a binary file
        if b"\r" in data:
            data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        return data, []
    found = encoding or detect_encoding(data)
    text, notes = decode(data, found), []
    if encoding is None and not found.startswith("utf"):
        # A few words cannot settle a code page, so show one for the user to judge.
        word = re.search(r"\w{0,10}[^\x00-\x7f][\w\x80-\U0010ffff]{0,10}", text)
        example = f", which gives {quoted(word[0])}" if word else ""
        notes.append(f"The text is not UTF-8. Guessed {found}{example} (`encoding`).")
    return text.encode(errors="replace"), notes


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
    """The likeliest Windows code page, judged by the lines that are not ASCII."""
    foreign = b"\n".join(line for line in data[: 2**24].splitlines() if not line.isascii())
    foreign = foreign[: foreign.find(b"\n", _SAMPLE_BYTES) + 1 or 16 * _SAMPLE_BYTES]
    # Detectors need more prose than a table has, so Latin scripts are told by their alphabets.
    if latin := _latin_code_page(foreign):
        return latin
    if re.search(rb"[\x80-\xff]{3}", foreign):
        words = re.findall(rb"[\xc0-\xff]+", foreign)
        if len(set(b"".join(words))) >= 8 and all(map(_HEBREW_WORD.fullmatch, words)):
            return "cp1255"
        from charset_normalizer import from_bytes

        if matches := list(from_bytes(foreign, cp_isolation=_CODE_PAGES)):
            # On a tie the library prefers a multi-byte code page, which turns Russian into Korean.
            return min(matches, key=lambda m: (m.chaos, m.encoding != "cp1251")).encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"


def _latin_code_page(foreign: bytes) -> str | None:
    """The code page under which the words are one language's, unless they look Western anyway."""
    words = re.findall(rb"[A-Za-z\x80-\xff]+", foreign.replace(b"\xf5e", b"oe"))  # Portuguese õe
    mixed = b"".join(word for word in words if re.search(rb"[A-Za-z].*[A-Za-z]", word))
    accents = bytes(set(mixed) - set(range(128)) - set(b"\x91\x92\x93\x94\x96\x97\xa0\xb0"))
    if set(accents.decode("cp1252", "replace").lower()) <= _COMMON_WESTERN:
        return None
    for code_page, alphabets in _ALPHABETS:
        letters = set(accents.decode(code_page, "replace"))
        if any(letters <= set(alphabet + alphabet.upper()) for alphabet in alphabets):
            return code_page
    return None
