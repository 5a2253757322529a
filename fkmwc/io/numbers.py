"""Numbers as people and spreadsheets write them."""

import math
import re
import unicodedata
from collections.abc import Iterable

import numpy as np

from fkmwc._utils.types import Array

_GAP_WORDS = "NA N/A n.a. NaN -NaN <NA> <null> null None ? - -- . .. ... – —"
_SPREADSHEET_ERRORS = "#N/A #DIV/0! #VALUE! #REF! #NAME? #NUM! #NULL!"
MISSING = frozenset(
    spelling
    for word in ["", *_GAP_WORDS.split(), *_SPREADSHEET_ERRORS.split()]
    for spelling in (word, word.lower(), word.upper(), word.title())
)
_CENSORED = re.compile(r"[<>≤≥]=? ?-?[\d.,]+")
_PLAIN = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|inf|infinity)", re.IGNORECASE)
_COMMA = re.compile(r"[+-]?\d*,\d+(e[+-]?\d+)?", re.IGNORECASE)
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}([., '’])\d{3}(?:\2\d{3})*)(?:(?!\2)([.,])(\d+))?")
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_CURRENCY = re.compile(r"^([+-]?)[$€£¥] ?| ?[$€£¥]$")


def is_number(text: str) -> bool:
    return not math.isnan(parse(text, "."))


def is_word(text: str) -> bool:
    """Whether it could be a name: it is no gap, no number, and no bound such as <0.1."""
    return not (text in MISSING or is_number(text) or _CENSORED.fullmatch(text))


def is_ambiguous(text: str) -> bool:
    """Whether it is like 1,234: about one, or above a thousand."""
    return _EITHER.fullmatch(_bare(text)[0]) is not None


def parse(text: str, decimal: str) -> float:
    """The number, or NaN. `decimal` decides only what the text itself leaves open."""
    text, factor = _bare(text)
    if _EITHER.fullmatch(text):
        return factor * float(re.sub("[.,]", "." if decimal in text else "", text))
    if _PLAIN.fullmatch(text) or _COMMA.fullmatch(text):
        return factor * float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        whole, separator, _, fraction = grouped.groups()
        return factor * float(f"{whole.replace(separator, '')}.{fraction or 0}")
    return math.nan


def decimal_mark(texts: Iterable[str]) -> str | None:
    """The decimal mark that most of the unambiguous numbers show, if any shows one."""
    votes = {".": 0, ",": 0}
    for text in texts:
        text = _bare(text)[0]
        if _EITHER.fullmatch(text):
            continue
        if grouped := _GROUPED.fullmatch(text):
            mark = grouped[3] or {".": ",", ",": "."}.get(grouped[2])
            if mark:
                votes[mark] += 1
        elif _COMMA.fullmatch(text):
            votes[","] += 1
        elif "." in text and _PLAIN.fullmatch(text):
            votes["."] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


def as_text(value: object) -> str:
    """A typed cell as it would be written: 3 for 3.0, and nothing for a gap."""
    if not isinstance(value, float):
        return "" if value is None else str(value).strip()
    if math.isnan(value):
        return ""
    return str(int(value)) if value.is_integer() and abs(value) < 1e16 else repr(float(value))


def is_whole(values: Array) -> bool:
    if values.dtype.kind in "biu":
        return True
    if len(values) == 0:
        return True
    is_integral = all(np.array_equal(part, np.floor(part)) for part in (values[:64], values))
    return is_integral and max(values.max(), -values.min()) < 2**63


def _bare(text: str) -> tuple[str, float]:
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
