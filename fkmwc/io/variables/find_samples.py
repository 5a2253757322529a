"""Decide which of a file's variables holds the samples."""

import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Matrix
from fkmwc._utils.wording import listing
from fkmwc.exceptions import InputError
from fkmwc.io.infer import names
from fkmwc.io.infer.names import Evidence
from fkmwc.io.infer.square import is_square, is_symmetric
from fkmwc.io.options import ReadOptions
from fkmwc.io.variables.groups import Labels, Samples, split_groups
from fkmwc.io.variables.tree import Variable, named_variables


def choose_samples(
    variables: list[Variable], possible_labels: list[Labels], options: ReadOptions
) -> Samples | None:
    """The variables that `variable` names, or else the candidate of the highest `_Rank`.

    Returns None if the file has only vectors and text. Candidates that tie are an error, unless all
    but the largest are parts or copies of it, or are small beside it.
    """
    if options.variable is not None:
        return _named_samples(named_variables(variables, options.variable, "variable"))
    candidates = _sample_candidates(variables)
    clearly_labels = {
        member
        for labels in possible_labels
        if labels.evidence >= Evidence.LIKELY
        for member in labels.members
    }
    candidates = [c for c in candidates if not clearly_labels.intersection(c.members)]
    if options.kind in ("distances", "graph"):
        candidates = [c for c in candidates if is_square(c.first)] or candidates
    if not candidates:
        return None
    ranks = {candidate: _rank(candidate, possible_labels, options) for candidate in candidates}
    best = [candidate for candidate in candidates if ranks[candidate] == max(ranks.values())]
    best = _without_parts_and_copies(best)
    largest = max(best, key=lambda candidate: candidate.size)
    rivals = [c for c in best if c is largest or _is_rival(c, largest, possible_labels)]
    if len(rivals) == 1:
        return largest
    if options.view is not None and all(len(c.members) == len(c.splits[0]) == 1 for c in rivals):
        return _named_samples([candidate.members[0] for candidate in rivals])
    first, second = (",".join(member.name for member in c.members) for c in rivals[:2])
    raise InputError(
        f"Several variables could be the samples. The file has {listing(map(str, variables), 30)}. "
        f"Choose with `variable: {first}`, or join views or splits with "
        f"`variable: {first},{second}`."
    )


def is_pairwise(samples: Samples) -> bool:
    """Whether it compares samples with each other: graphs, kernels or distances."""
    first = samples.first
    if first.ndim == 3 and first.shape[0] == first.shape[1] > first.shape[2]:
        return is_symmetric(first[:, :, 0]) or names.suggests_graph(samples.name)
    if not all(is_square(view) for split in samples.splits for view in split):
        return False
    return not names.feature_evidence(samples.name) or is_symmetric(first)


def _named_samples(members: list[Variable]) -> Samples:
    """Several variables are splits if their names say so, and views otherwise."""
    if len(members) == 1:
        return _as_samples(members[0])
    for member in members:
        if member.is_text:
            raise InputError(f"{member} holds text, so `variable` cannot join it to numbers.")
    for candidate in _sample_candidates(members):
        if len(candidate.splits) > 1 and list(candidate.members) == members:
            return candidate
    return Samples("", tuple(members), (tuple(a for member in members for a in member.arrays),))


def _sample_candidates(variables: list[Variable]) -> list[Samples]:
    """Every matrix alone, every family such as X1 and X2, and every set of splits."""
    singles = [_as_samples(variable) for variable in variables if variable.is_matrix]
    families = _numbered_families(singles)
    joined = [
        Samples(name, sum((p.members for p in parts), ()), tuple(p.splits[0] for p in parts))
        for name, parts in split_groups(singles + families).items()
        if _can_be_joined([part.splits[0] for part in parts])
    ]
    return singles + families + joined


def _as_samples(variable: Variable) -> Samples:
    """One variable as samples. Each kernel in a stack of them is a view."""
    arrays = variable.arrays
    if len(arrays) == 1 and not variable.is_text and _is_kernel_stack(arrays[0]):
        arrays = tuple(np.moveaxis(arrays[0], 2, 0))
    return Samples(variable.short_name, (variable,), (arrays,))


def _is_kernel_stack(array: Matrix) -> bool:
    """Whether it is samples × samples × views."""
    is_shaped = array.ndim == 3 and array.shape[0] == array.shape[1] > array.shape[2]
    return is_shaped and all(map(is_symmetric, np.moveaxis(array, 2, 0)))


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
        views = tuple(single.first for _, single in numbered)
        counts_up = [n - numbered[0][0] for n, _ in numbered] == list(range(len(numbered)))
        if len(views) > 1 and counts_up and set.intersection(*(set(v.shape) for v in views)):
            members = tuple(single.members[0] for _, single in numbered)
            families.append(Samples(stem.rpartition(".")[2], members, (views,)))
    return families


def _can_be_joined(splits: list[tuple[Matrix, ...]]) -> bool:
    """Whether the splits differ in their number of samples at most."""
    return all(
        len(split) == len(splits[0])
        and all(
            a.ndim == b.ndim and np.count_nonzero(np.subtract(a.shape, b.shape)) <= 1
            for a, b in zip(split, splits[0], strict=True)
        )
        for split in splits[1:]
    )


class _Rank(NamedTuple):
    """The evidence that a candidate is the samples. Each field outweighs all those below it."""

    is_not_named_otherwise: bool
    fits_named_labels: bool
    is_of_wanted_kind: bool
    name: Evidence
    fits_any_labels: bool


def _rank(samples: Samples, possible_labels: list[Labels], options: ReadOptions) -> _Rank:
    name = samples.name
    fitting = [
        labels.evidence
        for labels in possible_labels
        if samples.fits(labels) and not set(labels.members) & set(samples.members)
    ]
    is_labels = any(labels.members == samples.members for labels in possible_labels)
    is_named_otherwise = (
        is_labels or names.is_bookkeeping(name) or names.label_evidence(name) is Evidence.CLEAR
    )
    if options.kind in ("distances", "graph"):
        suggests = names.suggests_graph if options.kind == "graph" else names.suggests_distances
        evidence = Evidence.WEAK if suggests(name) else Evidence.NONE
    else:
        # The name of a struct counts too: data.train and data.test.
        of_struct = min(names.feature_evidence(samples.members[0].name), Evidence.WEAK)
        evidence = max(names.feature_evidence(name), of_struct)
    if evidence is Evidence.NONE and names.label_evidence(name):
        evidence = Evidence.AGAINST
    return _Rank(
        is_not_named_otherwise=not is_named_otherwise or evidence is Evidence.LIKELY,
        fits_named_labels=max(fitting, default=Evidence.NONE) >= Evidence.WEAK,
        is_of_wanted_kind=not (options.kind in (None, "features") and is_pairwise(samples)),
        name=evidence,
        fits_any_labels=bool(fitting),
    )


def _without_parts_and_copies(candidates: list[Samples]) -> list[Samples]:
    groups = [set(candidate.members) for candidate in candidates if len(candidate.members) > 1]
    kept = [c for c in candidates if not any(set(c.members) < group for group in groups)]
    kept = [c for c in kept if len(c.splits) == 1] or kept  # the whole, beside its own splits
    return [c for c in kept if not any(_is_copy(c, other) for other in kept)]


def _is_copy(candidate: Samples, other: Samples) -> bool:
    """Whether it is the other again: as a stack of images, or with a column of labels."""
    a, b = candidate.first, other.first
    if a.ndim == 4 and (a.shape[0] * a.shape[1], *a.shape[2:]) == b.shape:
        return True
    if b.ndim != 2 or sparse.issparse(a) or sparse.issparse(b) or other.size != b.size:
        return False
    if a.ndim > 2:
        return candidate.size == b.size and bool(np.isclose(a.sum(dtype=float), b.sum(dtype=float)))
    return a.ndim == 2 and any(np.array_equal(part, b) for part in (a[:, 1:], a[:, :-1]))


def _is_rival(candidate: Samples, largest: Samples, possible_labels: list[Labels]) -> bool:
    """Whether a candidate is neither a copy of the largest nor a small thing beside it."""
    a, b = candidate.first, largest.first
    if candidate.size == largest.size and a.shape == b.shape:
        differ = (a != b).sum() if sparse.issparse(a) or sparse.issparse(b) else np.any(a != b)
        return bool(differ) or len(candidate.splits[0]) > 1
    labelled = any(candidate.fits(labels) for labels in possible_labels)
    return labelled or a.shape[0] == b.shape[0] or candidate.size * 10 > largest.size
