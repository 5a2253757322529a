"""Build a `Table` from cells, and decide which of those that are text hold numbers."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array
from fkmwc.io import limits, numbers
from fkmwc.io.infer.header import read_head
from fkmwc.io.infer.sample_rows import keep_samples
from fkmwc.io.options import ReadOptions
from fkmwc.io.raw_table import Column, Table, column_title

if TYPE_CHECKING:
    import pandas as pd

_SAMPLED_CELLS = 2000


def from_rows(
    rows: list[tuple[int, list[Any]]], options: ReadOptions, line_word: str = "row"
) -> Table:
    """The table in a grid, such as a sheet. Each row comes with its number in the file.

    A cell is text or a number. Numbers are shown as text only to the search for the header, and
    reach the table with their own values.
    """
    import pandas as pd

    width = max((len(row) for _, row in rows), default=0)
    limits.check_table_shape(len(rows), width, sum(len(row) for _, row in rows))
    shown = ((line, list(map(numbers.as_text, row))) for line, row in rows)
    head = read_head(shown, options, line_word)
    body = [(line, row) for line, row in rows if line >= head.first_line]
    frame = pd.DataFrame([row for _, row in body], dtype=object)
    table = from_frames([frame], len(frame), head.names(width), head.decimal)
    lines = np.array([line for line, _ in body])
    return keep_samples(replace(table, lines=lines, line_word=line_word), head)


def transposed(table: Table, options: ReadOptions) -> Table:
    """The table whose rows are this one's columns, with its layout found anew."""
    if not table.written and not any(table.names):
        values = table.values.T
        return replace(
            table,
            values=values.tocsr() if sparse.issparse(values) else values,
            names=(),
            lines=None,
            line_word="column",
            ids=None,
            annotations=None,
            verbatim={},
        )
    limits.check_table_shape(table.n_rows, table.width, table.n_rows * table.width)
    columns = map(table.column, range(table.width))
    has_names = any(table.names)
    rows = [(c.place + 1, [c.name, *_cells(c)] if has_names else _cells(c)) for c in columns]
    turned = from_rows(rows, options.model_copy(update={"header": None}), "column")
    turned = replace(turned, notes=table.notes + turned.notes, typed_text=frozenset())
    # What named the columns names the samples, even if it is numbers such as times.
    are_ids = has_names and turned.column(0).is_distinct
    return turned.with_role("ids", 0) if are_ids else turned


def _cells(column: Column) -> list[Any]:
    """A cell as a number if its text adds nothing to that, and else as text, such as 007.

    Parsed again among decimal commas, the number 1.234 would become 1234.
    """
    values: list[float] = column.values.tolist()
    if column.written is None:
        return values
    pairs = zip(values, column.written.tolist(), strict=True)
    return [value if numbers.as_text(value) == text else text for value, text in pairs]


def from_frames(
    frames: Iterable["pd.DataFrame"],
    most_rows: int,
    names: Sequence[str],
    decimal: str | None = None,
) -> Table:
    """The table of frames that follow each other. Taking one at a time keeps memory low.

    A cell that is typed as a number keeps its value, and only text is parsed. `decimal` is the
    mark to assume in a column whose own numbers show none.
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
            written[at][rows], values[rows, at] = _texts_and_numbers(cells)

    values, notes = values[:end], []
    written = {at: texts[:end] for at, texts in sorted(written.items())}
    typed_text = frozenset(at for at in written if np.isnan(values[:, at]).all())
    for at, texts in written.items():
        if example := _parse_into(values[:, at], texts, decimal):
            notes.append(f"In {column_title(names[at], at)}, {example} (`decimal`).")
    return Table(values, names, written, notes=notes, typed_text=typed_text)


def _texts_and_numbers(cells: "pd.Series") -> tuple[list[str], list[float] | float]:
    """Each cell as it would be written, and the values of those that are typed as numbers."""
    try:
        return list(map(str.strip, cells.tolist())), np.nan
    except TypeError:  # some are missing values, numbers or dates
        typed = cells.astype(object).where(cells.notna(), None).tolist()
        values = [cell if type(cell) in (int, float) else np.nan for cell in typed]
        return list(map(numbers.as_text, typed)), values


def _parse_into(values: Array, texts: Array, decimal: str | None) -> str | None:
    """Fill in the NaN among `values` from `texts`.

    Returns how a number like 1,234 was read, if the column itself leaves that open.
    """
    import pandas as pd

    is_text = np.isnan(values)
    unparsed = texts[is_text]
    if decimal != ",":  # NumPy is fast, and enough if all the cells are plain numbers
        with suppress(ValueError):
            parsed = unparsed.astype(float)
            if "_" not in "".join(unparsed):  # Python reads 1_2 as 12
                values[is_text] = parsed
                return None
    sample = texts[:: 1 + len(texts) // _SAMPLED_CELLS].tolist()
    if sum(map(numbers.is_word, sample)) > 0.9 * len(sample) > 100:  # plainly text
        return None
    codes, distinct = pd.factorize(unparsed)
    ambiguous = next(filter(numbers.is_ambiguous, distinct), None)
    own = numbers.decimal_mark(pd.unique(texts)) if ambiguous else None
    mark = own or decimal or "."
    values[is_text] = np.array([numbers.parse(text, mark) for text in distinct])[codes]
    if ambiguous and own is None and mark not in ambiguous:
        return f"{ambiguous} was read as {numbers.parse(ambiguous, mark):g}"
    return None
