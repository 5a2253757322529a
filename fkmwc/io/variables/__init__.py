"""Find the table among the variables of a MATLAB, NumPy or HDF5 file."""

from collections import Counter
from dataclasses import replace
from typing import Any

from fkmwc._utils.wording import listing
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Kind
from fkmwc.io.infer import content, names
from fkmwc.io.infer.names import Evidence
from fkmwc.io.infer.square import is_square, is_symmetric
from fkmwc.io.infer.tabulate import from_frames, from_rows, transposed
from fkmwc.io.options import ReadOptions, says_none
from fkmwc.io.raw_table import Column, Table, is_column_number
from fkmwc.io.variables.find_labels import choose_labels, labels_on_offer
from fkmwc.io.variables.find_samples import choose_samples, is_pairwise
from fkmwc.io.variables.orient import join
from fkmwc.io.variables.tree import Variable, flatten, named_variables


def from_variables(tree: dict[str, Any], options: ReadOptions) -> Table:
    """The table in a tree of variables, which is as `variables.tree.flatten` takes it."""
    variables = flatten(tree)
    has_matrix = any(v.arrays and not v.is_text and not v.is_vector for v in variables)
    offered = labels_on_offer(variables, options) if has_matrix else []
    samples = choose_samples(variables, offered, options)
    if samples is None or samples.members[0].is_text:
        return _from_columns(list(samples.members) if samples else variables, variables, options)
    offered = offered or labels_on_offer(variables, options)
    labels, problem = choose_labels(samples, offered, options)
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
    is_square_of_pairs = is_square(X) and options.kind != "features" and (hint or is_symmetric(X))
    return Table(
        X,
        notes=notes,
        labels=None if y is None else Column.beside(labels.members[0].name if labels else "", y),
        label_problem=problem,
        ids=None if ids is None else Column.beside(ids.short_name, ids.arrays[0]),
        views=views,
        only_features=bool(views or is_square_of_pairs or samples.splits[0][0].ndim != 2),
        kind_hint=hint,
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
            all(names.label_evidence(vector.short_name) >= Evidence.LIKELY for vector in used)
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
        if (variable.is_text or names.id_evidence(variable.short_name) is Evidence.CLEAR)
        and not names.feature_evidence(variable.short_name.removesuffix("names"))
        and content.is_distinct(variable.arrays[0])
    ]
    return max(ids, key=lambda variable: names.id_evidence(variable.short_name), default=None)
