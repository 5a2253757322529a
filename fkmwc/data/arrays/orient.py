"""Join the chosen arrays into one matrix with a sample in each row."""

import numpy as np
from scipy import sparse

from fkmwc._types import Matrix
from fkmwc.data import clues
from fkmwc.data.arrays.candidates import MOST_VIEWS, Labels, Samples
from fkmwc.data.limits import check_free_memory
from fkmwc.data.options import ReadOptions
from fkmwc.data.wording import dimensions, listing
from fkmwc.exceptions import InputError

_CHANNELS = (3, 4)


def join(
    samples: Samples, labels: Labels | None, options: ReadOptions, notes: list[str]
) -> tuple[Matrix, tuple[int, ...]]:
    """The matrix, and the width of every view if there are several."""
    splits = _regroup(samples, labels, options, notes)
    counts: list[int | None] = [None] * len(splits)
    if labels is not None and len(labels.splits) == len(splits):
        counts = [len(y) for y in labels.splits]
    views = []
    for at in range(len(splits[0])):
        parts = [split[at] for split in splits]
        axis = _sample_axis(parts, counts, splits[0], options)
        if at == (options.view or 1) - 1:
            notes += _describe_axis(parts[0], axis, labels is not None, options)
        views.append(_stack([_to_rows(part, axis) for part in parts], 0, samples))

    widths = tuple(view.shape[1] for view in views)
    if options.view is not None and options.view > len(views):
        raise InputError(f"--view is {options.view}, but {samples} has only {len(views)}.")
    if len(views) == 1:
        return _as_floats(views[0]), ()
    all_widths = listing(map(str, widths), 30)
    if options.view is not None:
        notes.append(f"Read view {options.view} of {len(views)} ({all_widths} features; --view).")
        return _as_floats(views[options.view - 1]), widths
    if options.kind in ("distances", "graph"):
        raise InputError(f"{samples} holds {len(views)} matrices. Choose one with --view.")
    notes.append(
        f"Joined {len(views)} views side by side ({all_widths} features); --view N reads one."
    )
    return _stack([_as_floats(view) for view in views], 1, samples), widths


def _regroup(
    samples: Samples, labels: Labels | None, options: ReadOptions, notes: list[str]
) -> tuple[tuple[Matrix, ...], ...]:
    """Turn a cell of single samples into one array, and a cell of pieces into splits."""
    arrays = samples.splits[0]
    if len(samples.splits) > 1 or len(arrays) == 1:
        return samples.splits
    n = None if labels is None else len(labels.y)
    shapes = {array.shape for array in arrays}
    if len(shapes) == 1 and (len(arrays) == n or (n is None and len(arrays) > MOST_VIEWS)):
        notes.append("Each entry of the cell is one sample.")
        dense = [array.toarray() if sparse.issparse(array) else array for array in arrays]
        return ((np.array([array.ravel(order="F") for array in dense]),),)
    as_pieces = tuple((array,) for array in arrays)
    if n is not None:
        return samples.splits if all(n in shape for shape in shapes) else as_pieces
    if any(len(shape) != 2 for shape in shapes) or len(shapes) == 1:
        return samples.splits
    same_rows, same_columns = (len({shape[axis] for shape in shapes}) == 1 for axis in (0, 1))
    if options.samples is None and same_columns and options.view is None:
        raise InputError(
            f"{samples} could be views with a sample in each column, or groups of samples in "
            "rows, and there are no labels to tell. Say which with --samples columns or "
            "--samples rows."
        )
    if {"rows": same_columns, "columns": same_rows}.get(options.samples or ""):
        return as_pieces
    return samples.splits


def _sample_axis(
    parts: list[Matrix], counts: list[int | None], views: tuple[Matrix, ...], options: ReadOptions
) -> int:
    """The axis of one view along which its samples lie; `parts` are that view's splits."""
    first = parts[0]
    last = first.ndim - 1
    if options.samples is not None:
        return 0 if options.samples == "rows" else last
    axes = list(dict.fromkeys([0, last, *range(last)]))
    tests = (
        lambda axis: all(n in (None, p.shape[axis]) for p, n in zip(parts, counts, strict=True)),
        lambda axis: len({part.shape[axis] for part in parts}) > 1,
        lambda axis: all(first.shape[axis] in view.shape for view in views),
        lambda axis: all(v.shape[-1 if axis else 0] == first.shape[axis] for v in views),
    )
    for test in tests:
        axes = [axis for axis in axes if test(axis)] or axes
    if len(axes) == 1 or 0 not in axes or last not in axes:
        return axes[0]
    if first.ndim > 2:
        return _stack_axis(first.shape)
    is_unlabelled_and_wide = counts[0] is None and first.shape[1] > 2 * first.shape[0]
    if is_unlabelled_and_wide and len(views) == 1 and not sparse.issparse(first):
        # A first or last row that is sorted by class shows that samples are in columns.
        row = clues.label_column(list(first), named=True) if options.labels is None else None
        if row is not None and clues.label_column(list(first.T), named=True) is None:
            return 1
    return 0


def _stack_axis(shape: tuple[int, ...]) -> int:
    last = len(shape) - 1
    if len(shape) == 4 and (shape[2] in _CHANNELS) != (
        shape[3] in _CHANNELS or shape[1] in _CHANNELS
    ):
        return last if shape[2] in _CHANNELS else 0
    if len(shape) == 3 and (shape[0] == shape[1]) != (shape[1] == shape[2]):
        return last if shape[0] == shape[1] else 0  # square images
    return 0 if shape[0] > shape[last] else last


def _describe_axis(array: Matrix, axis: int, labelled: bool, options: ReadOptions) -> list[str]:
    if array.ndim > 2:
        each = dimensions(array.shape[:axis] + array.shape[axis + 1 :])
        return [f"Each sample is a flattened {each} image, from axis {axis + 1} (--samples)."]
    if options.samples is not None or array.ndim == 1:
        return []
    if axis == 1:
        return [f"Samples are in columns{', as the labels show' if labelled else ''} (--samples)."]
    if not labelled and array.shape[1] > array.shape[0]:
        return ["Rows were read as samples, though there are more columns (--samples)."]
    return []


def _to_rows(array: Matrix, axis: int) -> Matrix:
    if array.ndim == 2:
        return array.T if axis else array
    # Keep the order of pixels that the image's own tool would give: MATLAB's, or NumPy's.
    if axis == array.ndim - 1:
        return array.reshape(-1, array.shape[axis], order="F").T
    return np.moveaxis(array, axis, 0).reshape(array.shape[axis], -1)


def _stack(blocks: list[Matrix], axis: int, samples: Samples) -> Matrix:
    if len(blocks) == 1:
        return blocks[0]
    if len({block.shape[1 - axis] for block in blocks}) > 1:
        raise InputError(
            f"The arrays of {samples} do not fit together. Choose one with --variable or --view, "
            "or say where the samples lie with --samples."
        )
    if any(map(sparse.issparse, blocks)):
        blocks = [sparse.csr_matrix(block) for block in blocks]
        return (sparse.hstack if axis else sparse.vstack)(blocks, format="csr")
    return np.concatenate(blocks, axis=axis)


def _as_floats(X: Matrix) -> Matrix:
    dtype = np.float32 if X.dtype.kind == "f" and X.dtype.itemsize <= 4 else np.float64
    if sparse.issparse(X):
        X = sparse.csr_matrix(X.astype(dtype))
        X.sum_duplicates()
        return X
    if X.dtype != dtype or not X.flags.c_contiguous:
        check_free_memory(X.size * np.dtype(dtype).itemsize)
    return np.ascontiguousarray(X, dtype=dtype)
