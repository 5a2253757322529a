"""What a column's numbers suggest that it holds, when no name says."""

from collections.abc import Sequence

import numpy as np

from fkmwc._utils.types import Array

# With fewer samples, a measurement counts up or repeats by chance too often.
FEWEST_SAMPLES = 6
_MOST_COMPARED_COLUMNS = 200


def is_whole(values: Array) -> bool:
    if values.dtype.kind in "biu":
        return True
    head = values[:64]
    return all(np.all((part == np.round(part)) & (np.abs(part) < 2**63)) for part in (head, values))


def is_distinct(values: Array) -> bool:
    return len(np.unique(values)) == len(values)


def counts_rows(values: Array) -> bool:
    """Whether the values are consecutive whole numbers, in any order."""
    return (
        len(values) >= FEWEST_SAMPLES
        and is_whole(values)
        and float(values.max()) - float(values.min()) == len(values) - 1
        and is_distinct(values)
    )


def looks_like_ids(first: Array, others: Sequence[Array], named: bool) -> bool:
    """Whether a first column is row numbers, rising ids, or long unnamed serial numbers."""
    if not others or not is_whole(first):
        return False
    if counts_rows(first):
        return True
    if len(first) < 20:
        return False
    steps = np.diff(first.astype(float))
    if steps.min() > 0:
        # In a table whose other columns rise too, rising says nothing.
        return not all(np.all(other[1:] > other[:-1]) for other in _some(others))
    largest = max(float(np.abs(other).max()) for other in _some(others))
    nearly_distinct = len(np.unique(first)) >= 0.9 * len(first)
    return not named and nearly_distinct and float(np.median(first)) > max(1e5, 100 * largest)


def is_codes(values: Array) -> bool:
    """Whether the values could be class numbers: few, whole, repeated, and from about zero."""
    if len(values) < FEWEST_SAMPLES or not is_whole(values):
        return False
    codes = np.unique(values).astype(float)
    return bool(
        2 <= len(codes) <= len(values) / 2
        and -1 <= codes[0] <= 2
        and codes[-1] - codes[0] <= 2 * len(codes)
    )


def is_grouped(values: Array) -> bool:
    """Whether equal values stand together, as in a file sorted by class (or two such, joined)."""
    if len(values) < FEWEST_SAMPLES or not is_whole(values):
        return False
    sizes = np.unique(values, return_counts=True)[1]
    n_runs = 1 + np.count_nonzero(values[1:] != values[:-1])
    return bool(
        len(sizes) >= 2
        and np.median(sizes) >= 3
        and sizes.min() >= 2
        and sizes.max() <= 0.95 * len(values)
        and (n_runs == len(sizes) or n_runs <= min(2 * len(sizes), len(values) / 10))
    )


def label_column(columns: Sequence[Array], named: bool) -> int | None:
    """The place of the first or last column, if it clearly holds classes.

    A column that somebody named, and not as labels, must also be sorted by class.
    """
    if len(columns) < 2:
        return None
    edges = (len(columns) - 1, 0)
    for edge in edges:
        others = _some([column for at, column in enumerate(columns) if at != edge])
        values = columns[edge]
        if (
            is_grouped(values)
            and (is_codes(values) or not named)
            and sum(map(is_grouped, others)) < len(others) / 2
        ):
            return edge
    for edge in () if named else edges:
        others = _some([column for at, column in enumerate(columns) if at != edge])
        if is_codes(columns[edge]) and _stands_out(columns[edge], others):
            return edge
    return None


def doubtful_columns(columns: Sequence[Array]) -> list[int]:
    """The places of features that could also be ids or classes, for a note to name."""
    if len(columns) < 2:
        return []
    places = range(len(columns)) if len(columns) <= _MOST_COMPARED_COLUMNS else ()
    codes = [at for at in places if is_codes(columns[at]) or is_grouped(columns[at])]
    if not places or len(codes) > len(columns) / 2:
        codes = [at for at in (0, len(columns) - 1) if is_codes(columns[at])]
    serials = [at for at in places if counts_rows(columns[at]) or _is_long_serial(columns[at])]
    first = columns[0]
    if len(first) >= FEWEST_SAMPLES and is_whole(first) and is_distinct(first):
        serials.append(0)
    return sorted({*codes, *serials})


def _is_long_serial(values: Array) -> bool:
    is_long = len(values) >= FEWEST_SAMPLES and values.min() >= 1000 and is_whole(values)
    return bool(is_long and is_distinct(values))


def _stands_out(codes: Array, others: Sequence[Array]) -> bool:
    sizes = np.unique(codes, return_counts=True)[1]
    if np.median(sizes) < 3:
        return False
    if sum(map(is_whole, others)) < len(others) / 2:
        return True
    if len(codes) < 50:
        return False
    # Among pixels or counts, classes are of like size and have a range of their own.
    span = (codes.min(), codes.max())
    alike = sum((other.min(), other.max()) == span for other in others)
    return bool(sizes.min() >= 0.25 * sizes.max() and alike <= len(others) / 10)


def _some(columns: Sequence[Array]) -> Sequence[Array]:
    return columns[:: 1 + len(columns) // _MOST_COMPARED_COLUMNS]
