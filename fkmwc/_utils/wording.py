"""Small pieces of notes and error messages."""

import difflib
from collections import Counter
from collections.abc import Iterable, Sequence


def listing(items: Iterable[str], most: int = 12) -> str:
    items = list(items)
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(items[:most]) + more


def quoted(text: str, most: int = 40) -> str:
    """A file's own text, cut short and with control characters made visible."""
    return repr(str(text) if len(text) <= most else f"{text[:most]}…")


def note_on_spellings(texts: Sequence[str], what: str) -> list[str]:
    """Point out distinct names that may be one name typed in two ways."""
    folded = Counter(text.casefold().rstrip(".") for text in texts)
    alike = [text for text in texts if folded[text.casefold().rstrip(".")] > 1]
    if not alike:
        return []
    return [
        "Names that differ only in letter case or a final period count as separate "
        f"{what}: {listing(map(quoted, alike), 6)}."
    ]


def dimensions(shape: Sequence[int]) -> str:
    return "×".join(str(side) for side in shape)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence, led by a space, that offers the nearest known name; "" if none is near."""
    spellings = {word.casefold(): word for word in known}
    close = difflib.get_close_matches(name.casefold(), spellings, n=1)
    return f" Did you mean {spellings[close[0]]!r}?" if close else ""
