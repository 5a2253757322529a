"""Decide which of a file's variables holds the labels."""

import re
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import listing
from fkmwc.exceptions import InputError
from fkmwc.io.infer import content, names
from fkmwc.io.infer.names import Evidence, Split
from fkmwc.io.numbers import is_whole
from fkmwc.io.options import ReadOptions, says_none
from fkmwc.io.raw_table import is_column_number
from fkmwc.io.variables.groups import MOST_VIEWS, Labels, Samples, split_groups
from fkmwc.io.variables.tree import Variable, named_variables


class _Rank(NamedTuple):
    """The evidence that a candidate is the labels. The first field outweighs the second."""

    name: Evidence
    is_of_same_split: bool


def label_candidates(variables: list[Variable], options: ReadOptions) -> list[Labels]:
    """What the option names, or else all that could be labels."""
    wanted = options.labels
    if wanted is None:
        return _detect_labels(variables)
    if says_none(wanted) or is_column_number(wanted):
        return []
    parts = []
    for variable in named_variables(variables, wanted, "labels"):
        labels = _as_labels(variable)
        if labels is None:
            raise InputError(
                f"{variable} cannot be the `labels`: they must be whole numbers, text or one-hot, "
                "with one class for each sample."
            )
        parts.append(labels)
    splits = tuple(split for part in parts for split in part.splits)
    return [Labels("labels", tuple(part.members[0] for part in parts), splits)]


def choose_labels(
    samples: Samples, candidates: list[Labels], options: ReadOptions
) -> tuple[Labels | None, str | None]:
    """The labels, if there are any; or else why none were taken, if some seem to be there."""
    candidates = [labels for labels in candidates if not set(labels.members) & set(samples.members)]
    fitting = [labels for labels in candidates if samples.fits(labels)]
    if not fitting:
        for labels in candidates:
            problem = (
                f"{labels} looks like labels, but its length fits no side of {samples}. "
                "Name the right ones with `variable` and `labels`."
            )
            if options.labels is not None:
                raise InputError(problem)
            # Beside a named variable, labels that do not fit belong to the file's other samples.
            is_expected = options.variable is None and labels.evidence is Evidence.CLEAR
            if is_expected and len(np.unique(labels.y)) < len(labels.y):
                return None, problem
        return None, None

    ranks = {labels: _Rank(labels.evidence, _same_split(samples, labels)) for labels in fitting}
    best = [labels for labels in fitting if ranks[labels] == max(ranks.values())]
    if all(_same_partition(best[0].y, labels.y) for labels in best[1:]):
        return best[0], None
    return None, (
        f"Several variables could be the labels: {listing(map(str, best))}. "
        f"Choose one, as in `labels: {best[0].members[0].name}`."
    )


def _detect_labels(variables: list[Variable]) -> list[Labels]:
    """Every variable that could hold classes, and every set of splits of such."""
    singles = [labels for variable in variables if (labels := _as_labels(variable)) is not None]
    joined = [
        Labels(name, sum((p.members for p in parts), ()), tuple(p.y for p in parts))
        for name, parts in split_groups(singles).items()
        if len({part.y.dtype.kind == "U" for part in parts}) == 1
    ]
    return [labels for labels in singles + joined if _has_classes(labels)]


def _as_labels(variable: Variable) -> Labels | None:
    """The classes in a vector, a one-hot matrix, or a cell with one of those for each view."""
    is_named = names.label_evidence(variable.short_name) >= Evidence.LIKELY
    decode = _decode_named if is_named else _decode
    decoded = [decode(array) for array in variable.arrays[: MOST_VIEWS + 1]]
    vectors = [vector for vector in decoded if vector is not None]
    if not vectors or len(vectors) < len(variable.arrays):
        return None
    # The same labels, once for each view.
    if all(_same_partition(vectors[0], vector) for vector in vectors[1:]) and all(
        len(np.unique(vector)) > 1 for vector in vectors[1:]
    ):
        vectors = vectors[:1]
    return Labels(variable.short_name, (variable,), tuple(vectors))


def _decode(array: Matrix) -> Array | None:
    """The classes in a vector of words or whole numbers, or in a one-hot matrix; else None."""
    if array.ndim == 1:
        if array.dtype.kind == "U":
            return array if (array != "").all() else None
        return array.astype(np.int64) if is_whole(array) else None
    if array.ndim != 2 or array.dtype.kind == "U" or array.max() != 1:
        return None
    if sparse.issparse(array):
        array = array.tocsr()
    if not np.isin(array.data if sparse.issparse(array) else array, (-1, 0, 1)).all():
        return None
    for axis in (1, 0):
        if array.shape[axis] <= array.shape[1 - axis] and np.all((array == 1).sum(axis=axis) == 1):
            return np.asarray(array.argmax(axis=axis), dtype=np.int64).ravel()
    return None


def _decode_named(array: Matrix) -> Array | None:
    """Under a likely name, classes may also be fractions, or the letters of one string.

    They may also come once for each view, side by side.
    """
    if array.ndim == 2 and not sparse.issparse(array):
        copies = array if array.shape[0] < array.shape[1] else array.T
        if (copies == copies[0]).all():
            array = copies[0]
    if array.ndim == 1:
        is_string = array.dtype.kind == "U" and len(array) == 1 and " " not in array[0]
        values = np.array(list(array[0])) if is_string else array
        is_fractions = array.dtype.kind == "f" and not is_whole(array)
        if (is_string or is_fractions) and 0 < 5 * len(np.unique(values)) <= len(values):
            return np.asarray(values)
    return _decode(array)


def _has_classes(labels: Labels) -> bool:
    """Whether the values repeat as classes do. A likely name lowers the bar."""
    n, n_classes = len(labels.y), len(np.unique(labels.y))
    if labels.evidence >= Evidence.LIKELY:
        return n > 1 and (n_classes < n or n <= content.FEWEST_SAMPLES)
    return labels.evidence is not Evidence.AGAINST and 2 <= n_classes <= n / 2


def _same_partition(a: Array, b: Array) -> bool:
    if len(a) != len(b):
        return False
    n_pairs = len(set(zip(a.tolist(), b.tolist(), strict=True)))
    return n_pairs == len(np.unique(a)) == len(np.unique(b))


def _same_split(samples: Samples, labels: Labels) -> bool:
    """Whether both are of the same split, or number: Xtest and ytest, X2 and Y2."""

    def marks(name: str) -> tuple[Split | None, list[str]]:
        found = names.split_of(name)
        return None if found is None else found.split, re.findall(r"\d+", name)

    return marks(samples.members[0].name) == marks(labels.members[0].name)
