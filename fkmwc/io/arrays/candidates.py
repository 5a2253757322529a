"""The ways in which a file's variables could be its samples or its labels."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array, Matrix
from fkmwc.io.arrays.variables import Variable
from fkmwc.io.infer import clues, names
from fkmwc.io.infer.names import Sign
from fkmwc.io.infer.pairwise import is_square, is_symmetric
from fkmwc.io.numbers import is_whole

MOST_VIEWS = 20  # a longer cell of arrays of one shape holds a sample in each


@dataclass(frozen=True, eq=False)
class Samples:
    """Arrays to be joined: splits end to end, and the views of each side by side."""

    name: str  # without the words for splits and the numbers of views
    members: tuple[Variable, ...]
    splits: tuple[tuple[Matrix, ...], ...]

    def __str__(self) -> str:
        return " + ".join(map(str, self.members))

    @property
    def size(self) -> int:
        return sum(int(np.prod(view.shape)) for split in self.splits for view in split)

    def fits(self, labels: "Labels") -> bool:
        if len(labels.splits) != len(self.splits):
            return len(self.splits) == 1 and self._holds_pieces(labels)
        pairs = zip(self.splits, labels.splits, strict=True)
        return all(_has_samples(views, len(y)) for views, y in pairs) or self._holds_pieces(labels)

    def _holds_pieces(self, labels: "Labels") -> bool:
        """Whether a cell's arrays are pieces of one set of samples, rather than views of it."""
        pieces = self.splits[0]
        if len(self.splits) > 1 or len(pieces) < 2 or any(piece.ndim != 2 for piece in pieces):
            return False
        n = sum(map(len, labels.splits))
        return any(
            sum(piece.shape[axis] for piece in pieces) == n
            and len({piece.shape[1 - axis] for piece in pieces}) == 1
            for axis in (0, 1)
        )


@dataclass(frozen=True, eq=False)
class Labels:
    """A vector of classes for each split."""

    name: str
    members: tuple[Variable, ...]
    splits: tuple[Array, ...]

    def __str__(self) -> str:
        return " + ".join(map(str, self.members))

    @property
    def y(self) -> Array:
        return np.concatenate(self.splits)

    @property
    def sign(self) -> Sign:
        """How strongly the name says labels. Among variables, `y` does so clearly."""
        sign = names.label_sign(self.name)
        if sign < Sign.LIKELY and names.is_bookkeeping(self.name):
            return Sign.AGAINST
        if sign is Sign.NONE and "y" in names.words(self.name):
            return Sign.WEAK
        return Sign.CLEAR if self.name.lower() == "y" else sign


def sample_candidates(variables: list[Variable]) -> list[Samples]:
    """Every matrix alone, every family such as X1 and X2, and every set of splits."""
    singles = [
        as_samples(variable)
        for variable in variables
        if variable.arrays and not variable.is_text and not variable.is_vector
    ]
    families = _numbered_families(singles)
    joined = [
        Samples(name, sum((p.members for p in parts), ()), tuple(p.splits[0] for p in parts))
        for name, parts in _split_groups(singles + families).items()
        if _can_follow([part.splits[0] for part in parts])
    ]
    return singles + families + joined


def as_samples(variable: Variable) -> Samples:
    arrays = variable.arrays
    if len(arrays) == 1 and not variable.is_text and _is_kernel_stack(arrays[0]):
        arrays = tuple(np.moveaxis(arrays[0], 2, 0))
    return Samples(variable.short_name, (variable,), (arrays,))


def _is_kernel_stack(array: Matrix) -> bool:
    """Whether it is samples × samples × views."""
    is_shaped = array.ndim == 3 and array.shape[0] == array.shape[1] > array.shape[2]
    return is_shaped and all(map(is_symmetric, np.moveaxis(array, 2, 0)))


def label_candidates(variables: list[Variable]) -> list[Labels]:
    singles = [labels for variable in variables if (labels := as_labels(variable)) is not None]
    joined = [
        Labels(name, sum((p.members for p in parts), ()), tuple(p.y for p in parts))
        for name, parts in _split_groups(singles).items()
        if len({part.y.dtype.kind == "U" for part in parts}) == 1
    ]
    return [labels for labels in singles + joined if _has_classes(labels)]


def as_labels(variable: Variable) -> Labels | None:
    """The classes in a vector, a one-hot matrix, or a cell with one of those for each view."""
    decode = _decode_named if names.label_sign(variable.short_name) >= Sign.LIKELY else _decode
    decoded = [decode(array) for array in variable.arrays[: MOST_VIEWS + 1]]
    vectors = [vector for vector in decoded if vector is not None]
    if not vectors or len(vectors) < len(variable.arrays):
        return None
    if all(same_partition(vectors[0], vector) for vector in vectors[1:]) and all(
        len(np.unique(vector)) > 1 for vector in vectors[1:]
    ):
        vectors = vectors[:1]
    return Labels(variable.short_name, (variable,), tuple(vectors))


def same_partition(a: Array, b: Array) -> bool:
    if len(a) != len(b):
        return False
    n_pairs = len(set(zip(a.tolist(), b.tolist(), strict=True)))
    return n_pairs == len(np.unique(a)) == len(np.unique(b))


def is_pairwise(samples: Samples) -> bool:
    """Whether it compares samples with each other: graphs, kernels or distances."""
    first = samples.splits[0][0]
    if first.ndim == 3 and first.shape[0] == first.shape[1] > first.shape[2]:
        return is_symmetric(first[:, :, 0]) or names.suggests_graph(samples.name)
    if not all(is_square(view) for split in samples.splits for view in split):
        return False
    return not names.feature_sign(samples.name) or is_symmetric(first)


def n_sliced_samples(shape: tuple[int, ...]) -> int | None:
    """The samples in a stack of pixels × samples × classes, as subspace clustering saves them."""
    return math.prod(shape[-2:]) if len(shape) in (3, 4) else None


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
    """Under a clear name, classes may also be fractions, or the letters of one string.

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
    n, n_classes = len(labels.y), len(np.unique(labels.y))
    if labels.sign >= Sign.LIKELY:
        return n > 1 and (n_classes < n or n <= clues.FEWEST_SAMPLES)
    return labels.sign is not Sign.AGAINST and 2 <= n_classes <= n / 2


def _has_samples(views: tuple[Matrix, ...], n: int) -> bool:
    one_each = len(views) == n and len({view.shape for view in views}) == 1
    sliced = len(views) == 1 and n == n_sliced_samples(views[0].shape)
    return one_each or sliced or all(n in view.shape for view in views)


def _numbered_families(singles: list[Samples]) -> list[Samples]:
    """X1, X2, X3 as the views of X."""
    groups: dict[str, list[tuple[int, Samples]]] = defaultdict(list)
    for single in singles:
        match = re.fullmatch(r"(.*?)(\d{1,6})(\D*)", single.members[0].name)
        if match and len(single.splits[0]) == 1 and "{" not in match[1]:
            groups[match[1] + match[3]].append((int(match[2]), single))
    families = []
    for stem, numbered in groups.items():
        numbered.sort(key=lambda pair: pair[0])
        views = tuple(single.splits[0][0] for _, single in numbered)
        counts_up = [n - numbered[0][0] for n, _ in numbered] == list(range(len(numbered)))
        if len(views) > 1 and counts_up and set.intersection(*(set(v.shape) for v in views)):
            members = tuple(single.members[0] for _, single in numbered)
            families.append(Samples(stem.rpartition(".")[2], members, (views,)))
    return families


def _split_groups(candidates: list[Any]) -> dict[str, list[Any]]:
    """Xtrain and Xtest under the name x, in that order."""
    groups: dict[tuple[str, int], dict[int, Any]] = defaultdict(dict)
    for candidate in candidates:
        parents = candidate.members[0].name.rpartition(".")[0]
        if split := names.split_of(f"{parents} {candidate.name}"):
            groups[split[1], len(candidate.members)][split[0]] = candidate
    return {
        name: [parts[place] for place in sorted(parts)]
        for (name, _), parts in groups.items()
        if len(parts) > 1
    }


def _can_follow(splits: list[tuple[Matrix, ...]]) -> bool:
    """Whether the splits differ in their number of samples at most."""
    return all(
        len(split) == len(splits[0])
        and all(
            a.ndim == b.ndim and np.count_nonzero(np.subtract(a.shape, b.shape)) <= 1
            for a, b in zip(split, splits[0], strict=True)
        )
        for split in splits[1:]
    )
