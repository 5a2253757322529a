"""Join the chosen arrays into one matrix with a sample in each row."""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fkmwc._utils.arrays import as_dense
from fkmwc._utils.types import Array, Matrix
from fkmwc._utils.wording import dimensions, listing
from fkmwc.exceptions import InputError
from fkmwc.io.infer import content
from fkmwc.io.limits import check_free_memory
from fkmwc.io.options import ReadOptions
from fkmwc.io.variables.groups import MOST_VIEWS, Labels, Samples, n_sliced_samples

_CHANNELS = (3, 4)  # of a colour image
# How much of a stack `_looks_sliced` examines.
_COMPARED = 1000  # pixels, and samples
_COMPARED_CLASSES = 40


class Joined(NamedTuple):
    X: Matrix
    views: tuple[int, ...] = ()  # the width of each, if there are several
    y: Array | None = None  # the classes, if each had an array of its own


def join(samples: Samples, labels: Labels | None, options: ReadOptions, notes: list[str]) -> Joined:
    """Join the arrays into one matrix of floats, of shape (n_samples, n_features).

    They are one stack with a slice for each class, or an array for each class, or else splits to
    be joined end to end and views to be joined side by side. Images are flattened. The length of
    `labels` tells along which axis the samples lie. Adds to `notes`.
    """
    if _holds_slices(samples, labels, options):
        return _join_slices(samples.first, labels, options, notes)
    if labels is None and _holds_groups(samples, options):
        return _join_groups(samples, options, notes)
    return _join_views(samples, labels, options, notes)


def _join_views(
    samples: Samples, labels: Labels | None, options: ReadOptions, notes: list[str]
) -> Joined:
    splits = _regroup(samples, labels, notes)
    counts: list[int | None] = [None] * len(splits)
    if labels is not None and len(labels.splits) == len(splits):
        counts = [len(y) for y in labels.splits]
    views, axis_notes = [], []
    for at in range(len(splits[0])):
        parts = [split[at] for split in splits]
        axis = _sample_axis(parts, counts, splits[0], options)
        axis_notes.append(_describe_axis(parts[0], axis, labels is not None, options))
        views.append(_concatenate([_to_rows(part, axis) for part in parts], 0, samples))

    widths = tuple(view.shape[1] for view in views)
    if options.view is not None and options.view > len(views):
        raise InputError(f"`view` is {options.view}, but {samples} has only {len(views)}.")
    if options.view is not None or all(said == axis_notes[0] for said in axis_notes):
        notes += axis_notes[(options.view or 1) - 1]
    else:
        notes += [f"View {at}: {note}" for at, said in enumerate(axis_notes, 1) for note in said]
    if len(views) == 1:
        return Joined(as_floats(views[0]))
    all_widths = listing(map(str, widths), 30)
    if options.view is not None:
        notes.append(f"Read view {options.view} of {len(views)} ({all_widths} features; `view`).")
        return Joined(as_floats(views[options.view - 1]), widths)
    if options.kind in ("distances", "graph"):
        raise InputError(f"{samples} holds {len(views)} matrices. Choose one with `view`.")
    notes.append(
        f"Joined {len(views)} views side by side ({all_widths} features); `view` reads one."
    )
    return Joined(_concatenate([as_floats(view) for view in views], 1, samples), widths)


def _holds_slices(samples: Samples, labels: Labels | None, options: ReadOptions) -> bool:
    """Whether it is one stack of pixels × samples × classes."""
    first, *others = (array for split in samples.splits for array in split)
    n = None if others or options.view not in (None, 1) else n_sliced_samples(first.shape)
    if options.samples == "slices" and n is None:
        raise InputError(
            f"`samples: slices` needs one stack of pixels × samples × classes, not {samples}. "
            "Use rows or columns, or choose the stack with `variable`."
        )
    if n is None or options.samples is not None:
        return options.samples == "slices"
    if labels is None:
        return _looks_sliced(first)
    return len(labels.y) == n and n not in first.shape


def _join_slices(
    stack: Array, labels: Labels | None, options: ReadOptions, notes: list[str]
) -> Joined:
    *_, size, n_slices = stack.shape
    notes.append(f"Read as {n_slices} slices of {size} samples each (`samples`).")
    X = as_floats(_slices_to_rows(stack))
    if labels is not None or options.labels is not None:
        return Joined(X)
    notes.append("Each slice was taken as one class (`labels`).")
    return Joined(X, y=np.repeat(np.arange(1, n_slices + 1), size))


def _uneven_axis(samples: Samples) -> int | None:
    """The one axis along which the arrays differ in length, if there is just one."""
    shapes = {array.shape for split in samples.splits for array in split}
    if len({len(shape) for shape in shapes}) > 1:
        return None
    uneven = [axis for axis, sides in enumerate(zip(*shapes, strict=True)) if len(set(sides)) > 1]
    return uneven[0] if len(uneven) == 1 else None


def _holds_groups(samples: Samples, options: ReadOptions) -> bool:
    """Whether unlabelled arrays each hold a group of the samples, rather than a view of all."""
    axis, first = _uneven_axis(samples), samples.splits[0]
    if axis is None or len(first) == 1 or first[0].ndim == 1 or options.view is not None:
        return False
    if options.samples is not None:
        return axis == (0 if options.samples == "rows" else first[0].ndim - 1)
    # Splits and stacks of images differ only in their number of samples.
    if len(samples.splits) > 1 or first[0].ndim > 2:
        return len({array.shape for array in first}) > 1
    if axis == 0:
        raise InputError(
            f"{samples} could be views with a sample in each column, or groups of samples in "
            "rows, and there are no labels to tell. Say which with `samples: columns` or "
            "`samples: rows`."
        )
    return False


def _join_groups(samples: Samples, options: ReadOptions, notes: list[str]) -> Joined:
    axis = _uneven_axis(samples) or 0
    groups = [(at, array) for split in samples.splits for at, array in enumerate(split, 1)]
    notes += _describe_axis(groups[0][1], axis, False, options)
    X = as_floats(_concatenate([_to_rows(array, axis) for _, array in groups], 0, samples))
    if options.labels is not None:
        return Joined(X)
    notes.append("Each array was taken as one class (`labels`).")
    return Joined(X, y=np.concatenate([np.full(array.shape[axis], at) for at, array in groups]))


def _regroup(
    samples: Samples, labels: Labels | None, notes: list[str]
) -> tuple[tuple[Matrix, ...], ...]:
    """Turn a cell of single samples into one array, and a cell of pieces into splits."""
    arrays = samples.splits[0]
    if len(samples.splits) > 1 or len(arrays) == 1:
        return samples.splits
    n = None if labels is None else len(labels.y)
    shapes = {array.shape for array in arrays}
    if len(shapes) == 1 and (len(arrays) == n or (n is None and len(arrays) > MOST_VIEWS)):
        notes.append("Each entry of the cell is one sample.")
        return ((np.array([as_dense(array).ravel(order="F") for array in arrays]),),)
    if n is None or all(n in shape for shape in shapes):
        return samples.splits
    return tuple((array,) for array in arrays)


def _sample_axis(
    parts: list[Matrix], counts: list[int | None], views: tuple[Matrix, ...], options: ReadOptions
) -> int:
    """The axis of one view along which its samples lie.

    `parts` are that view's splits, `counts` their numbers of labels, and `views` the first split.
    """
    first = parts[0]
    last = first.ndim - 1
    if options.samples is not None:
        return 0 if options.samples == "rows" else last
    axes = list(dict.fromkeys([0, last, *range(last)]))

    def fits_labels(axis: int) -> bool:
        return all(n in (None, part.shape[axis]) for part, n in zip(parts, counts, strict=True))

    def differs_among_splits(axis: int) -> bool:
        return len({part.shape[axis] for part in parts}) > 1

    def is_in_every_view(axis: int) -> bool:
        return all(first.shape[axis] in view.shape for view in views)

    def is_same_side_of_every_view(axis: int) -> bool:
        return all(view.shape[-1 if axis else 0] == first.shape[axis] for view in views)

    # From the strongest test to the weakest. One that no axis passes is ignored.
    for test in (fits_labels, differs_among_splits, is_in_every_view, is_same_side_of_every_view):
        axes = [axis for axis in axes if test(axis)] or axes
    if len(axes) == 1 or 0 not in axes or last not in axes:
        return axes[0]
    if first.ndim > 2:
        return _image_axis(first.shape)
    is_unlabelled_and_wide = counts[0] is None and first.shape[1] > 2 * first.shape[0]
    if is_unlabelled_and_wide and len(views) == 1 and not sparse.issparse(first):
        # A first or last row of classes shows that samples are in columns.
        row = content.label_column(list(first)) if options.labels is None else None
        if row is not None and content.label_column(list(first.T)) is None:
            return 1
    return 0


def _image_axis(shape: tuple[int, ...]) -> int:
    """Whether images are stacked along the first axis, as in NumPy, or the last, as in MATLAB."""
    last = len(shape) - 1
    if len(shape) == 4 and (shape[2] in _CHANNELS) != (
        shape[3] in _CHANNELS or shape[1] in _CHANNELS
    ):
        return last if shape[2] in _CHANNELS else 0
    if len(shape) == 3 and (shape[0] == shape[1]) != (shape[1] == shape[2]):
        return last if shape[0] == shape[1] else 0  # square images
    return 0 if shape[0] > shape[last] else last


def _describe_axis(array: Matrix, axis: int, labelled: bool, options: ReadOptions) -> list[str]:
    """A note on where the samples lay, unless that was given or is plain."""
    if array.ndim > 2:
        each = dimensions(array.shape[:axis] + array.shape[axis + 1 :])
        note = f"Each sample is a flattened {each} image, from axis {axis + 1} (`samples`)."
        if not labelled and options.samples is None:
            note += " For pixels × samples × classes, use `samples: slices`."
        return [note]
    if options.samples is not None or array.ndim == 1:
        return []
    if axis == 1:
        return [f"Samples are in columns{', as the labels show' if labelled else ''} (`samples`)."]
    if not labelled and array.shape[1] > array.shape[0]:
        return ["Rows were read as samples, though there are more columns (`samples`)."]
    return []


def _to_rows(array: Matrix, axis: int) -> Matrix:
    if array.ndim == 2:
        return array.T if axis else array
    # Keep the order of pixels that the image's own tool would give: MATLAB's, or NumPy's.
    if axis == array.ndim - 1:
        return array.reshape(-1, array.shape[axis], order="F").T
    return np.moveaxis(array, axis, 0).reshape(array.shape[axis], -1)


def _concatenate(blocks: list[Matrix], axis: int, samples: Samples) -> Matrix:
    if len(blocks) == 1:
        return blocks[0]
    if len({block.shape[1 - axis] for block in blocks}) > 1:
        raise InputError(
            f"The arrays of {samples} do not fit together. Choose one with `variable` or `view`, "
            "or say where the samples lie with `samples`."
        )
    if any(map(sparse.issparse, blocks)):
        blocks = [sparse.csr_matrix(block) for block in blocks]
        return (sparse.hstack if axis else sparse.vstack)(blocks, format="csr")
    return np.concatenate(blocks, axis=axis)


def as_floats(X: Matrix) -> Matrix:
    """X in C order or CSR. It is float32 if it has floats that narrow, and else float64."""
    dtype = np.float32 if X.dtype.kind == "f" and X.dtype.itemsize <= 4 else np.float64
    if sparse.issparse(X):
        X = sparse.csr_matrix(X.astype(dtype))
        X.sum_duplicates()
        return X
    if X.dtype != dtype or not X.flags.c_contiguous:
        check_free_memory(X.size * np.dtype(dtype).itemsize)
    return np.ascontiguousarray(X, dtype=dtype)


def _slices_to_rows(stack: Array) -> Array:
    """The samples of the first class, then those of the second, and so on."""
    return stack.reshape(-1, math.prod(stack.shape[-2:]), order="F").T


def _looks_sliced(stack: Array) -> bool:
    """Whether the last two axes are samples and classes, rather than the sides of an image.

    An axis's roughness is the mean squared difference of neighbours along it, over twice the
    variance along it. That is about 1 where the order means nothing, as among samples, and far less
    along an image's side.
    """
    if stack.ndim not in (3, 4) or min(stack.shape) < 2:
        return False
    stack = stack.reshape(-1, *stack.shape[-2:], order="F")
    n_pixels, n_samples, n_classes = stack.shape
    if n_pixels <= 2 * n_classes:
        return False
    stack = stack[:_COMPARED, :_COMPARED, :_COMPARED_CLASSES].astype(np.float32)
    with np.errstate(all="ignore"):
        spreads = [stack.var(axis=axis, ddof=1).mean() for axis in range(3)]
        pixels, samples, classes = (  # the roughness of each axis
            np.mean(np.diff(stack, axis=axis) ** 2) / (2 * spread)
            for axis, spread in enumerate(spreads)
        )
    is_smooth = pixels < min(0.6, samples, classes)
    is_alike_within_slices = samples > 0.6 and spreads[1] < 0.7 * min(spreads[0], spreads[2])
    is_image_side = classes < 0.7 or (samples < 0.5 and n_pixels <= 2 * n_samples)
    return bool(not is_image_side and (is_smooth or is_alike_within_slices))
