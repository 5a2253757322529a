"""The columns that set a cluster apart from the other samples, in the table's own units.

A trait is a range of a numeric column, or a level of a categorical one, that holds a much larger
share of the cluster than of the rest. Shares depend on no unit, so all kinds of column compete.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.random import Generator
from scipy import sparse
from sklearn.utils.sparsefuncs import mean_variance_axis

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.types import Array, Matrix
from fkmwc.explain.missing import fill_missing
from fkmwc.io.dataset import Dataset

MOST_ROWS = 10_000  # of the cluster, and of the rest; more are sampled
_SCREENING_ROWS = 1_000
_MOST_CANDIDATES = 30
_MOST_TRAITS = 5
_SMALL_EFFECT = 0.2  # Cohen's convention for h
# A range gets a second bound only if that widens the difference of the shares by this much.
_SECOND_BOUND = 0.1
# Rounding a bound may narrow that difference by this much.
_ROUNDING = 0.01


@dataclass(frozen=True)
class Trait:
    column: int
    condition: str  # such as "3 to 4.5"; for a category, its level
    inside: float  # the share of the cluster's known values that meet it
    outside: float  # the same for the other samples
    typical: str = ""  # such as "median 4.1 against 7"; nothing for a category

    @property
    def effect(self) -> float:
        """Cohen's h. Unlike the plain difference, it ranks 25% against 1% above 95% against 70%."""
        return 2 * (math.asin(math.sqrt(self.inside)) - math.asin(math.sqrt(self.outside)))


def find_traits(dataset: Dataset, is_member: Array, rng: Generator) -> list[Trait]:
    """The strongest traits of one cluster, the strongest first."""
    if is_member.all() or not is_member.any():
        return []
    members, others = (sample_rows(marked, MOST_ROWS, rng) for marked in (is_member, ~is_member))
    columns = _candidates(dataset, members[:_SCREENING_ROWS], others[:_SCREENING_ROWS])
    inside, outside = (take_block(dataset, rows, columns) for rows in (members, others))
    traits = []
    for column, own, rest in zip(columns, inside.T, outside.T, strict=True):
        own, rest = own[~np.isnan(own)], rest[~np.isnan(rest)]
        if own.size and rest.size:
            levels = dataset.categories.get(column)
            traits.append(
                _level(column, own, rest, levels) if levels else _range(column, own, rest)
            )
    traits.sort(key=lambda trait: -trait.effect)
    least = max(_SMALL_EFFECT, traits[0].effect / 3) if traits else 0
    return [trait for trait in traits[:_MOST_TRAITS] if trait.effect >= least]


def take_block(dataset: Dataset, rows: Array, columns: list[int]) -> Array:
    return as_dense(dataset.X[np.ix_(rows, np.array(columns, dtype=np.intp))])


def sample_rows(marked: Array, most: int, rng: Generator) -> Array:
    """Up to `most` of the marked rows, in random order."""
    rows = np.flatnonzero(marked)
    return rng.choice(rows, min(most, len(rows)), replace=False)


def format_number(value: float, spread: float = 0) -> str:
    """`value` to three digits, or to as many more as tell apart numbers that differ by `spread`."""
    unit = min(abs(value), 10 * spread or math.inf)
    if not 1e-5 < abs(value) < 1e15:
        return _grouped(value, ".3g")
    text = _grouped(value, f".{max(0, 2 - math.floor(math.log10(unit)))}f")
    return text.rstrip("0").rstrip(".") if "." in text else text


def _grouped(value: float, style: str) -> str:
    """With commas from five digits on, so that a year gets none. Adding 0 turns −0 into 0."""
    return format(value + 0, f",{style}" if abs(value) >= 10_000 else style)


def _candidates(dataset: Dataset, members: Array, others: Array) -> list[int]:
    """All columns of a narrow table; else the categories and those whose means differ most."""
    if dataset.n_features <= _MOST_CANDIDATES:
        return list(range(dataset.n_features))
    own, rest = (fill_missing(dataset.X[rows]).astype(np.float64) for rows in (members, others))
    (mean, variance), (mean_of_rest, variance_of_rest) = _moments(own), _moments(rest)
    spread = np.sqrt(variance + variance_of_rest)
    gain = (mean - mean_of_rest) / np.maximum(spread, 1e-100)
    # For counts, show only the columns that are high in the cluster: the low ones are other
    # clusters' traits.
    is_counts = (rest != 0).sum() < math.prod(rest.shape) / 2 and rest.min() >= 0
    best = np.argsort(-(gain if is_counts else np.abs(gain)), kind="stable")[:_MOST_CANDIDATES]
    if is_counts:
        best = best[gain[best] > 0]
    return sorted({*best.tolist(), *dataset.categories})


def _moments(X: Matrix) -> tuple[Array, Array]:
    """The mean and the variance of each column."""
    if sparse.issparse(X):
        return tuple(mean_variance_axis(X, axis=0))
    return X.mean(axis=0), X.var(axis=0)


def _level(column: int, own: Array, rest: Array, levels: tuple[str, ...]) -> Trait:
    inside, outside = (
        np.bincount(codes.astype(np.int64), minlength=len(levels)) / codes.size
        for codes in (own, rest)
    )
    best = int((inside - outside).argmax())
    return Trait(column, levels[best], inside[best], outside[best])


def _range(column: int, own: Array, rest: Array) -> Trait:
    """The range in which the cluster's share most exceeds that of the rest, with round bounds."""
    own, rest = np.sort(own).astype(np.float64), np.sort(rest).astype(np.float64)
    values = np.union1d(own, rest)
    # Cut i lies just below values[i]; the last cut lies above them all.
    cuts = np.append(values, np.inf)
    inside, outside = own.searchsorted(cuts) / own.size, rest.searchsorted(cuts) / rest.size
    lead, last = inside - outside, len(values)
    stop = int((lead - np.minimum.accumulate(lead)).argmax())
    start, stop = max(
        [
            (int(lead.argmin()), last),
            (0, int(lead.argmax())),
            (int(lead[: stop + 1].argmin()), stop),
        ],
        key=lambda ends: (
            lead[ends[1]] - lead[ends[0]] - _SECOND_BOUND * (0 < ends[0] < ends[1] < last)
        ),
    )
    if not lead[stop] > lead[start]:
        return Trait(column, "", 0, 0)

    low = high = None
    if start > 0:
        low, start = _round_bound(values, -lead, start, "left")
    if stop < last:
        high, stop = _round_bound(values, lead, stop, "right")
    if stop - start == 1:
        condition = f"is {_grouped(values[start], '.7g')}"
    elif high is None:
        condition = "above 0" if start == 1 and values[0] == 0 else f"{low} or more"
    else:
        condition = f"up to {high}" if low is None else f"{low} to {high}"
    within, beyond = (max(share[stop] - share[start], 0.0) for share in (inside, outside))
    return Trait(column, condition, within, beyond, _typical(own, rest))


def _round_bound(
    values: Array, lead: Array, best: int, side: Literal["left", "right"]
) -> tuple[str, int]:
    """The roundest inclusive bound that is nearly as good as the cut `best`, and its own cut."""
    middle = (values[best - 1] + values[best]) / 2
    largest = max(abs(values[best - 1]), abs(values[best]))
    first = -math.floor(math.log10(largest))
    for digits in range(first, first + 15):
        nearest = round(float(middle), digits)
        across = round(nearest + math.copysign(10.0**-digits, middle - nearest), digits)
        for bound in (nearest, across):
            cut = int(values.searchsorted(bound, side))
            if 0 < cut < len(values) and lead[cut] >= lead[best] - _ROUNDING:
                return _grouped(bound, ".15g"), cut
    return _grouped(middle, ".17g"), best


def _typical(own: Array, rest: Array) -> str:
    """The medians, or the means where those are equal, as in a column that is mostly zero."""
    name, average = (
        ("mean", np.mean) if np.median(own) == np.median(rest) else ("median", np.median)
    )
    first, second = float(average(own)), float(average(rest))
    spread = abs(first - second)
    return f"{name} {format_number(first, spread)} against {format_number(second, spread)}"
