"""Turn columns of cells, typed or not, into a `Table`."""

from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from fkmwc._utils.types import Array
from fkmwc.io import numbers
from fkmwc.io.table import Table, column_title

_SAMPLED_CELLS = 2000


def from_frames(
    frames: Iterable[pd.DataFrame], most_rows: int, names: Sequence[str], decimal: str | None = None
) -> Table:
    """The frames follow each other; taking them one by one keeps a large file's memory low.

    `decimal` is the mark to assume in a column whose own numbers show none.
    """
    values = np.empty((most_rows, len(names)), order="F")
    written: dict[int, Array] = {}
    end = 0
    for frame in frames:
        rows = slice(end, end + len(frame))
        end = rows.stop
        values[rows, frame.shape[1] :] = np.nan
        for at, (_, cells) in enumerate(frame.items()):
            # Longer whole numbers are ids, which a float would round.
            is_plain = cells.dtype.kind == "f" or (cells.dtype.kind in "iu" and cells.max() < 2**53)
            if is_plain and at not in written:
                values[rows, at] = cells.to_numpy(float, na_value=np.nan)
                continue
            if at not in written:
                written[at] = np.empty(most_rows, dtype=object)
                written[at][: rows.start] = list(
                    map(numbers.as_text, values[: rows.start, at].tolist())
                )
            written[at][rows] = _texts(cells)

    values, notes = values[:end], []
    written = {at: texts[:end] for at, texts in sorted(written.items())}
    for at, texts in written.items():
        values[:, at], example = _parse(texts, decimal)
        if example:
            notes.append(f"In {column_title(names[at], at)}, {example} (`decimal`).")
    return Table(values, names, written, notes=notes)


def _texts(cells: pd.Series) -> list[str]:
    try:
        return list(map(str.strip, cells.tolist()))
    except TypeError:  # some are gaps, numbers or dates
        return list(map(numbers.as_text, cells.astype(object).where(cells.notna(), None).tolist()))


def _parse(texts: Array, decimal: str | None) -> tuple[Array, str | None]:
    """The numbers, and how one like 1,234 was read if the column itself leaves that open."""
    if decimal != ",":
        try:
            values = texts.astype(float)
            if "_" not in "".join(texts):  # Python reads 1_2 as 12
                return values, None
        except ValueError:
            pass
    sample = texts[:: 1 + len(texts) // _SAMPLED_CELLS].tolist()
    if sum(map(numbers.is_word, sample)) > 0.9 * len(sample) > 100:  # plainly text
        return np.full(len(texts), np.nan), None
    codes, distinct = pd.factorize(texts)
    ambiguous = next(filter(numbers.is_ambiguous, distinct), None)
    own = numbers.decimal_mark(distinct) if ambiguous else None
    mark = own or decimal or "."
    values = np.array([numbers.parse(text, mark) for text in distinct])[codes]
    if ambiguous and own is None and mark not in ambiguous:
        return values, f"{ambiguous} was read as {numbers.parse(ambiguous, mark):g}"
    return values, None
