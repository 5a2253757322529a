"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from fkmwc._utils.types import Array

_MISSING_WORDS = "NA N/A n.a. NaN -NaN <NA> <null> null None ? - -- . .. ... – —"
_SPREADSHEET_ERRORS = "#N/A #DIV/0! #VALUE! #REF! #NAME? #NUM! #NULL!"
MISSING = frozenset(
    spelling
    for word in ["", *_MISSING_WORDS.split(), *_SPREADSHEET_ERRORS.split()]
    for spelling in (word, word.lower(), word.upper(), word.title())
)
_CENSORED = re.compile(r"[<>≤≥]=? ?-?[\d.,]+")  # <0.1
_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+-]?\d*,\d+(e[+-]?\d+)?", re.IGNORECASE)
# 1,234,567.8 or 1.234,5. The groups: the whole part, its separator, the decimal mark, the fraction.
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")  # 1,234 or 1.234
_CURRENCY = re.compile(r"^([+-]?)[$€£¥] ?| ?[$€£¥]$")


def is_number(text: str) -> bool:
    return not math.isnan(parse(text, "."))


def is_word(text: str) -> bool:
    """Whether it could be a name: it is not missing, not a number, and not a bound such as <0.1."""
    return not (text in MISSING or is_number(text) or _CENSORED.fullmatch(text))


def is_ambiguous(text: str) -> bool:
    """Whether it is like 1,234: about one, or above a thousand."""
    return _AMBIGUOUS.fullmatch(_strip_symbols(text)[0]) is not None


def parse(text: str, decimal: str) -> float:
    """The number, or NaN. `decimal` decides only what the text itself leaves open."""
    text, factor = _strip_symbols(text)
    if _AMBIGUOUS.fullmatch(text):
        return factor * float(re.sub("[.,]", "." if decimal in text else "", text))
    if _PLAIN.fullmatch(text) or _DECIMAL_COMMA.fullmatch(text):
        return factor * float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        whole, separator, _, fraction = grouped.groups()
        return factor * float(f"{whole.replace(separator, '')}.{fraction or 0}")
    return math.nan


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that most of the unambiguous numbers show, if any shows one."""
    votes = {".": 0, ",": 0}
    for text in texts:
        text = _strip_symbols(text)[0]
        if _AMBIGUOUS.fullmatch(text):
            continue
        if grouped := _GROUPED.fullmatch(text):
            mark = grouped[3] or {".": ",", ",": "."}.get(grouped[2])
            if mark:
                votes[mark] += 1
        elif _DECIMAL_COMMA.fullmatch(text):
            votes[","] += 1
        elif "." in text and _PLAIN.fullmatch(text):
            votes["."] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def as_text(value: object) -> str:
    """A typed cell as it would be written: 3 for 3.0, and nothing for a missing value."""
    if not isinstance(value, float):
        return "" if value is None else str(value).strip()
    if math.isnan(value):
        return ""
    return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(float(value))


def is_whole(values: Array) -> bool:
    """Whether all the values are whole numbers that fit in 64 bits."""
    if values.dtype.kind in "biu" or len(values) == 0:
        return True
    # The first few values usually show a fraction, which spares a pass over the rest.
    is_integral = all(np.array_equal(part, np.floor(part)) for part in (values[:64], values))
    return is_integral and max(values.max(), -values.min()) < 2**63


def _strip_symbols(text: str) -> tuple[str, float]:
    """The digits without currency, percent or an accountant's sign, and what those multiply by."""
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).replace("−", "-").replace("–", "-")
    factor = 1.0
    if text.startswith("(") and text.endswith(")"):
        text, factor = text[1:-1], -1.0
    elif text.endswith("-") and not text.startswith("-"):
        text, factor = text[:-1], -1.0
    if text.endswith("%"):
        text, factor = text[:-1].rstrip(), factor / 100
    return _CURRENCY.sub(r"\1", text), factor
