"""Turn columns of cells, typed or not, into a `Table`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fkmwc._utils.types import Array
from fkmwc._utils.wording import quoted
from fkmwc.io import numbers
from fkmwc.io.table import Table

_SAMPLED_CELLS = 2000


def from_frame(frame: pd.DataFrame, names: Sequence[str], decimal: str | None = None) -> Table:
    """`decimal` is the mark to assume in a column whose own numbers show none."""
    is_plain = np.array([dtype.kind in "fiu" for dtype in frame.dtypes], dtype=bool)
    values = np.empty(frame.shape, order="F")
    written, notes = {}, []
    for at, (_, cells) in enumerate(frame.items()):
        if is_plain[at]:
            values[:, at] = cells.to_numpy(float, na_value=np.nan)
            if cells.dtype.kind != "f" and values[:, at].max() >= 2**53:  # ids too long for floats
                written[at] = cells.astype(str).to_numpy(object)
            continue
        written[at] = np.array(_texts(cells), dtype=object)
        values[:, at], example = _parse(written[at], decimal)
        if example:
            title = quoted(names[at]) if names[at] else f"column {at + 1}"
            notes.append(f"In {title}, {example} (`decimal`).")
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
