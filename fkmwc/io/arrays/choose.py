"""Choose the samples, the labels and the ids among a file's variables, and say what was left."""

import re
from collections import Counter
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.wording import listing
from fkmwc.exceptions import InputError
from fkmwc.io.arrays.candidates import (
    Labels,
    Samples,
    as_labels,
    as_samples,
    is_pairwise,
    label_candidates,
    same_partition,
    sample_candidates,
)
from fkmwc.io.arrays.orient import join
from fkmwc.io.arrays.variables import Variable, flatten, named_variables
from fkmwc.io.dataset import Kind
from fkmwc.io.infer import clues, names
from fkmwc.io.infer.names import Sign
from fkmwc.io.infer.pairwise import is_square, is_symmetric
from fkmwc.io.infer.rows import from_rows, transposed
from fkmwc.io.options import ReadOptions, says_none
from fkmwc.io.table import Column, Table, from_frames, is_column_number


def from_variables(tree: dict[str, Any], options: ReadOptions) -> Table:
    """The table in a tree of variables, which is as `variables.flatten` takes it."""
    variables = flatten(tree)
    has_matrix = any(v.arrays and not v.is_text and not v.is_vector for v in variables)
    offered = _labels_on_offer(variables, options) if has_matrix else []
    samples = _choose_samples(variables, offered, options)
    if samples is None or samples.members[0].is_text:
        return _from_columns(list(samples.members) if samples else variables, variables, options)
    offered = offered or _labels_on_offer(variables, options)
    labels, problem = _choose_labels(samples, offered, options)
    several = options.kind is None and options.view is None and len(samples.splits[0]) > 1
    if several and is_pairwise(samples) and is_symmetric(samples.splits[0][0]):
        raise InputError(f"{samples} holds several graphs or kernels. Choose one with `view`.")

    notes = [f"Numbers from {samples} (`variable`)."]
    X, views, y = join(samples, labels, options, notes)
    if labels is not None and len(labels.y) != X.shape[0]:
        problem = f"{labels} has {len(labels.y)} labels for {X.shape[0]} samples; see `samples`."
    elif labels is not None:
        y = labels.y
        notes.append(f"Labels from {labels} (`labels`).")
    used = {*samples.members, *(labels.members if labels else ())}
    unused = [variable for variable in variables if variable not in used]
    if ids := _id_variable(unused, X.shape[0], options):
        unused.remove(ids)
        notes.append(f"Ids from {ids} (`id`).")
    if unused:
        notes.append(f"Left out: {listing(map(str, unused), 20)}.")
    hint = _hint(samples.name)
    compares = is_square(X) and options.kind != "features" and (hint or is_symmetric(X))
    return Table(
        X,
        notes=notes,
        labels=None if y is None else Column.beside(labels.members[0].name if labels else "", y),
        label_problem=problem,
        ids=None if ids is None else Column.beside(ids.short_name, ids.arrays[0]),
        views=views,
        only_features=bool(views or compares or samples.splits[0][0].ndim != 2),
        hint=hint,
    )


def _hint(name: str) -> Kind | None:
    if names.suggests_distances(name):
        return "distances"
    return "graph" if names.suggests_graph(name) else None


def _from_columns(usable: list[Variable], variables: list[Variable], options: ReadOptions) -> Table:
    """Read a cell of text and numbers, or vectors of one length, as the table that they are."""
    import pandas as pd

    used = [v for v in usable if v.is_text and len(v.arrays) == 1 and v.arrays[0].ndim == 2]
    vectors = [v for v in usable if v.is_vector and len(v.arrays[0]) > 1]
    if len(used) == 1:
        grid = used[0].arrays[0] if used[0].cells is None else used[0].cells
        table = from_rows(list(enumerate(grid.tolist(), 1)), options)
        table = transposed(table, options) if options.samples == "columns" else table
    elif any(not vector.is_text for vector in vectors) and not used:
        lengths = Counter(len(vector.arrays[0]) for vector in vectors)
        n = max(lengths, key=lambda length: length * lengths[length])
        used = [vector for vector in vectors if len(vector.arrays[0]) == n]
        if (
            all(names.label_sign(vector.short_name) >= Sign.LIKELY for vector in used)
            and len(variables) > 1
        ):
            raise _no_samples(variables)
        # Multiplying turns logical vectors into 0 and 1.
        columns = (v.arrays[0] if v.is_text else v.arrays[0] * 1 for v in used)
        frame = pd.DataFrame(dict(enumerate(columns)))
        table = from_frames([frame], n, [vector.short_name for vector in used])
        # A lone vector is the feature, whatever it is called.
        table = replace(table, only_features=len(used) == 1)
    else:
        raise _no_samples(variables)
    table.notes.insert(0, f"Read {listing(map(str, used))} as a table (`variable`).")
    if unused := [variable for variable in variables if variable not in used]:
        table.notes.append(f"Left out: {listing(map(str, unused), 20)}.")
    return table


def _no_samples(variables: list[Variable]) -> InputError:
    found = listing(map(str, variables), 30) or "no variables"
    return InputError(
        f"Found no matrix of samples. The file has {found}. Save the samples as an array of "
        "numbers, or name them with `variable`."
    )


def _id_variable(unused: list[Variable], n: int, options: ReadOptions) -> Variable | None:
    """The vector that `id` names; else one of n distinct words, or of numbers named as ids."""
    fitting = [v for v in unused if v.is_vector and len(v.arrays[0]) == n]
    if options.id is not None:
        if says_none(options.id) or is_column_number(options.id):
            return None
        variable = named_variables(unused, options.id, "id")[0]
        if variable not in fitting:
            raise InputError(f"`id` names {variable}, but there are {n} samples.")
        return variable
    ids = [
        variable
        for variable in fitting
        if (variable.is_text or names.id_sign(variable.short_name) is Sign.CLEAR)
        and not names.feature_sign(variable.short_name.removesuffix("names"))
        and clues.is_distinct(variable.arrays[0])
    ]
    return max(ids, key=lambda variable: names.id_sign(variable.short_name), default=None)


def _labels_on_offer(variables: list[Variable], options: ReadOptions) -> list[Labels]:
    """What the option names, or else all that could be labels."""
    wanted = options.labels
    if wanted is None:
        return label_candidates(variables)
    if says_none(wanted) or is_column_number(wanted):
        return []
    parts = []
    for variable in named_variables(variables, wanted, "labels"):
        labels = as_labels(variable)
        if labels is None:
            raise InputError(
                f"{variable} cannot be the `labels`: they must be whole numbers, text or one-hot, "
                "with one class for each sample."
            )
        parts.append(labels)
    splits = tuple(split for part in parts for split in part.splits)
    return [Labels("labels", tuple(part.members[0] for part in parts), splits)]


def _choose_samples(
    variables: list[Variable], offered: list[Labels], options: ReadOptions
) -> Samples | None:
    """The best candidate; None if the file has only vectors and text."""
    if options.variable is not None:
        return _named_samples(named_variables(variables, options.variable, "variable"))
    candidates = sample_candidates(variables)
    clearly_labels = {
        member for labels in offered if labels.sign >= Sign.LIKELY for member in labels.members
    }
    candidates = [c for c in candidates if not clearly_labels.intersection(c.members)]
    if options.kind in ("distances", "graph"):
        candidates = [c for c in candidates if is_square(c.splits[0][0])] or candidates
    if not candidates:
        return None
    scores = {candidate: _score(candidate, offered, options) for candidate in candidates}
    best = [candidate for candidate in candidates if scores[candidate] == max(scores.values())]
    groups = [set(candidate.members) for candidate in best if len(candidate.members) > 1]
    best = [c for c in best if not any(set(c.members) < group for group in groups)]
    best = [c for c in best if len(c.splits) == 1] or best  # the whole, beside its own splits
    best = [c for c in best if not any(_repeats(c, other) for other in best)]
    largest = max(best, key=lambda candidate: candidate.size)
    rivals = [c for c in best if c is largest or _rivals(c, largest, offered)]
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


def _choose_labels(
    samples: Samples, offered: list[Labels], options: ReadOptions
) -> tuple[Labels | None, str | None]:
    """The labels, if there are any; or else why none were taken, if some seem to be there."""
    offered = [labels for labels in offered if not set(labels.members) & set(samples.members)]
    fitting = [labels for labels in offered if samples.fits(labels)]
    if not fitting:
        for labels in offered:
            problem = (
                f"{labels} looks like labels, but its length fits no side of {samples}. "
                "Name the right ones with `variable` and `labels`."
            )
            if options.labels is not None:
                raise InputError(problem)
            # Beside a named variable, labels that do not fit belong to the file's other samples.
            is_expected = options.variable is None and labels.sign is Sign.CLEAR
            if is_expected and len(np.unique(labels.y)) < len(labels.y):
                return None, problem
        return None, None

    def score(labels: Labels) -> tuple[Sign, bool]:
        return labels.sign, _same_split(samples, labels)

    best = [labels for labels in fitting if score(labels) == max(map(score, fitting))]
    if all(same_partition(best[0].y, labels.y) for labels in best[1:]):
        return best[0], None
    return None, (
        f"Several variables could be the labels: {listing(map(str, best))}. "
        f"Choose one, as in `labels: {best[0].members[0].name}`."
    )


def _named_samples(members: list[Variable]) -> Samples:
    """Several variables are splits if their names say so, and views otherwise."""
    if len(members) == 1:
        return as_samples(members[0])
    for member in members:
        if member.is_text:
            raise InputError(f"{member} holds text, so `variable` cannot join it to numbers.")
    for candidate in sample_candidates(members):
        if len(candidate.splits) > 1 and list(candidate.members) == members:
            return candidate
    return Samples("", tuple(members), (tuple(a for member in members for a in member.arrays),))


class _Score(NamedTuple):
    """The evidence that a candidate is the samples. Each field outweighs all those below it."""

    is_not_named_otherwise: bool
    fits_named_labels: bool
    is_of_wanted_kind: bool
    name: Sign
    fits_any_labels: bool


def _score(samples: Samples, offered: list[Labels], options: ReadOptions) -> _Score:
    name = samples.name
    fitting = [
        labels.sign
        for labels in offered
        if samples.fits(labels) and not set(labels.members) & set(samples.members)
    ]
    is_labels = any(labels.members == samples.members for labels in offered)
    is_aside = is_labels or names.is_bookkeeping(name) or names.label_sign(name) is Sign.CLEAR
    if options.kind in ("distances", "graph"):
        suggests = names.suggests_graph if options.kind == "graph" else names.suggests_distances
        sign = Sign.WEAK if suggests(name) else Sign.NONE
    else:
        # The name of a struct counts too: data.train and data.test.
        of_struct = min(names.feature_sign(samples.members[0].name), Sign.WEAK)
        sign = max(names.feature_sign(name), of_struct)
    if sign is Sign.NONE and names.label_sign(name):
        sign = Sign.AGAINST
    return _Score(
        is_not_named_otherwise=not is_aside or sign is Sign.LIKELY,
        fits_named_labels=max(fitting, default=Sign.NONE) >= Sign.WEAK,
        is_of_wanted_kind=not (options.kind in (None, "features") and is_pairwise(samples)),
        name=sign,
        fits_any_labels=bool(fitting),
    )


def _repeats(candidate: Samples, other: Samples) -> bool:
    """Whether it is the other again: as a stack of images, or with a column of labels."""
    a, b = candidate.splits[0][0], other.splits[0][0]
    if a.ndim == 4 and (a.shape[0] * a.shape[1], *a.shape[2:]) == b.shape:
        return True
    if b.ndim != 2 or sparse.issparse(a) or sparse.issparse(b) or other.size != b.size:
        return False
    if a.ndim > 2:
        return candidate.size == b.size and bool(np.isclose(a.sum(dtype=float), b.sum(dtype=float)))
    return a.ndim == 2 and any(np.array_equal(part, b) for part in (a[:, 1:], a[:, :-1]))


def _rivals(candidate: Samples, largest: Samples, offered: list[Labels]) -> bool:
    """Whether a candidate is neither a copy of the largest nor a small thing beside it."""
    a, b = candidate.splits[0][0], largest.splits[0][0]
    if candidate.size == largest.size and a.shape == b.shape:
        differ = (a != b).sum() if sparse.issparse(a) or sparse.issparse(b) else np.any(a != b)
        return bool(differ) or len(candidate.splits[0]) > 1
    labelled = any(candidate.fits(labels) for labels in offered)
    return labelled or a.shape[0] == b.shape[0] or candidate.size * 10 > largest.size


def _same_split(samples: Samples, labels: Labels) -> bool:
    """Whether both are of the same split, or number: Xtest and ytest, X2 and Y2."""

    def marks(name: str) -> tuple[int | None, list[str]]:
        split = names.split_of(name)
        return None if split is None else split[0], re.findall(r"\d+", name)

    return marks(samples.members[0].name) == marks(labels.members[0].name)
