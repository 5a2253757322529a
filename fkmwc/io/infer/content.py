"""What a column's numbers suggest that it holds, when no name says."""

from collections.abc import Sequence

import numpy as np

from fkmwc._utils.types import Array
from fkmwc.io.numbers import is_whole

# With fewer samples, a measurement counts up or repeats by chance too often.
FEWEST_SAMPLES = 6
MOST_COMPARED_COLUMNS = 200
LEAST_SERIAL_NUMBER = 10**5
UNIX_SECONDS = (6 * 10**8, 2.5 * 10**9)  # from 1989 to 2049
_DATE_RANGES = (
    (1800, 2100),  # years
    (25_569, 55_000),  # Excel's days, from 1970 to 2050
    (19_000_101, 21_001_231),  # YYYYMMDD
    UNIX_SECONDS,
)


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


def rises(values: Array) -> bool:
    return bool(np.all(values[1:] > values[:-1]))


def looks_like_serial_numbers(values: Array, least: float = LEAST_SERIAL_NUMBER) -> bool:
    """Whether the values are whole, seldom repeated, and mostly above `least`."""
    if len(values) < FEWEST_SAMPLES or not is_whole(values) or values.max() < least:
        return False
    return bool(np.median(values) >= least and len(np.unique(values)) >= 0.9 * len(values))


def looks_like_ids(first: Array, others: Sequence[Array]) -> bool:
    """Whether a first column with no name is rising ids or long serial numbers."""
    if len(first) < 20 or not is_whole(first):
        return False
    if rises(first):
        # In a table whose other columns rise too, rising says nothing.
        return not all(map(rises, others))
    largest = max(float(np.fmax.reduce(np.abs(other))) for other in others)
    return looks_like_serial_numbers(first, max(LEAST_SERIAL_NUMBER, 100 * largest))


def looks_like_dates(values: Array) -> bool:
    low, high = float(values.min()), float(values.max())
    return any(first <= low < high <= last for first, last in _DATE_RANGES) and is_whole(values)


def looks_like_classes(values: Array) -> bool:
    """Whether the values could be class numbers: few, whole, repeated, and from about zero."""
    if len(values) < FEWEST_SAMPLES or not is_whole(values) or not -1 <= values.min() <= 2:
        return False
    codes = np.unique(values).astype(float)
    return bool(2 <= len(codes) <= len(values) / 2 and codes[-1] - codes[0] <= 2 * len(codes))


def is_grouped(values: Array) -> bool:
    """Whether equal values stand together, as in a file sorted by class (or two such, joined)."""
    n_runs = 1 + int(np.count_nonzero(values[1:] != values[:-1]))
    if len(values) < max(FEWEST_SAMPLES, 2 * n_runs) or not is_whole(values):
        return False
    sizes = np.unique(values, return_counts=True)[1]
    return bool(
        len(sizes) >= 2
        and np.median(sizes) >= 3
        and sizes.min() >= 2
        and sizes.max() <= 0.95 * len(values)
        and (n_runs == len(sizes) or n_runs <= min(2 * len(sizes), len(values) / 10))
    )


def label_column(columns: Sequence[Array]) -> int | None:
    """Among columns with no names, the place of the last or first if it clearly holds classes."""
    if len(columns) < 2:
        return None
    step = 1 + len(columns) // MOST_COMPARED_COLUMNS
    edges = {len(columns) - 1: columns[:-1:step], 0: columns[1::step]}
    for edge, others in edges.items():
        if is_grouped(columns[edge]) and sum(map(is_grouped, others)) < len(others) / 2:
            return edge
    for edge, others in edges.items():
        if looks_like_classes(columns[edge]) and _stands_out(
            columns[edge], others, is_last=edge > 0
        ):
            return edge
    return None


def _stands_out(codes: Array, others: Sequence[Array], is_last: bool) -> bool:
    """Whether a column of class numbers is unlike the other columns."""
    sizes = np.unique(codes, return_counts=True)[1]
    if np.median(sizes) < 3:
        return False
    others = [other[~np.isnan(other)] for other in others]
    if sum(map(is_whole, others)) < len(others) / 2:
        return True
    # Among pixels or counts, classes have a range of their own. They are also of like size,
    # or else few and in the last column, which is their usual place.
    span = (codes.min(), codes.max())
    n_alike = sum((other.min(initial=np.inf), other.max(initial=0)) == span for other in others)
    is_even = sizes.min() >= 0.25 * sizes.max()
    is_usual = is_last and len(sizes) <= 10 < len(others) < 100 and sizes.max() <= 0.8 * len(codes)
    return bool(len(codes) >= 50 and n_alike <= len(others) / 10 and (is_even or is_usual))
