"""Variables that are read as one: the views and splits of the samples, or of the labels."""

import math
from collections import defaultdict
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from fkmwc._utils.types import Array, Matrix
from fkmwc.io.infer import names
from fkmwc.io.infer.names import Evidence, Split
from fkmwc.io.variables.tree import Variable

MOST_VIEWS = 20  # a longer cell of arrays of one shape holds a sample in each


@dataclass(frozen=True, eq=False)
class Samples:
    """Arrays to be joined: splits end to end, and the views of each side by side.

    A split is some of the samples, such as the training set. A view is some of the features of all
    the samples. A plain matrix is one split with one view.
    """

    name: str  # without the words for splits and the numbers of views
    members: tuple[Variable, ...]
    splits: tuple[tuple[Matrix, ...], ...]  # indexed by split, then by view

    def __str__(self) -> str:
        return " + ".join(map(str, self.members))

    @property
    def first(self) -> Matrix:
        return self.splits[0][0]

    @property
    def size(self) -> int:
        return sum(int(np.prod(view.shape)) for split in self.splits for view in split)

    def fits(self, labels: "Labels") -> bool:
        """Whether the arrays can be read so that there is one sample for each label."""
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
    def evidence(self) -> Evidence:
        """How strongly the name says labels. Among variables, `y` does so clearly."""
        evidence = names.label_evidence(self.name)
        if evidence < Evidence.LIKELY and names.is_bookkeeping(self.name):
            return Evidence.AGAINST
        if evidence is Evidence.NONE and "y" in names.words(self.name):
            return Evidence.WEAK
        return Evidence.CLEAR if self.name.lower() == "y" else evidence


def n_sliced_samples(shape: tuple[int, ...]) -> int | None:
    """The samples in a stack of pixels × samples × classes, as subspace clustering saves them."""
    return math.prod(shape[-2:]) if len(shape) in (3, 4) else None


def _has_samples(views: tuple[Matrix, ...], n: int) -> bool:
    one_each = len(views) == n and len({view.shape for view in views}) == 1
    sliced = len(views) == 1 and n == n_sliced_samples(views[0].shape)
    return one_each or sliced or all(n in view.shape for view in views)


Group = TypeVar("Group", Samples, Labels)


def split_groups(candidates: list[Group]) -> dict[str, list[Group]]:
    """Xtrain and Xtest under the name x, in that order."""
    groups: dict[tuple[str, int], dict[Split, Group]] = defaultdict(dict)
    for candidate in candidates:
        parents = candidate.members[0].name.rpartition(".")[0]
        if found := names.split_of(f"{parents} {candidate.name}"):
            groups[found.rest, len(candidate.members)][found.split] = candidate
    return {
        name: [parts[split] for split in sorted(parts)]
        for (name, _), parts in groups.items()
        if len(parts) > 1
    }
