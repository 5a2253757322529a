"""Stacks of pixels × samples × classes, in which subspace clustering's datasets are saved."""

import math

import numpy as np

from fkmwc._utils.types import Array

_COMPARED = 1000  # pixels, and samples
_COMPARED_CLASSES = 40


def n_sliced_samples(shape: tuple[int, ...]) -> int | None:
    return math.prod(shape[-2:]) if len(shape) in (3, 4) else None


def slices_to_rows(stack: Array) -> Array:
    """The samples of the first class, then those of the second, and so on."""
    return stack.reshape(-1, math.prod(stack.shape[-2:]), order="F").T


def looks_sliced(stack: Array) -> bool:
    """Whether the last two axes are samples and classes, rather than the sides of an image."""
    if stack.ndim not in (3, 4) or min(stack.shape) < 2:
        return False
    stack = stack.reshape(-1, *stack.shape[-2:], order="F")
    n_pixels, n_samples, n_classes = stack.shape
    if n_pixels <= 2 * n_classes:
        return False
    stack = stack[:_COMPARED, :_COMPARED, :_COMPARED_CLASSES].astype(np.float32)
    with np.errstate(all="ignore"):
        spreads = [stack.var(axis=axis, ddof=1).mean() for axis in range(3)]
        # About 1 where the order along an axis means nothing, and far less along an image's side.
        pixels, samples, classes = (
            np.mean(np.diff(stack, axis=axis) ** 2) / (2 * spread)
            for axis, spread in enumerate(spreads)
        )
    is_smooth = pixels < min(0.6, samples, classes)
    is_alike_within_slices = samples > 0.6 and spreads[1] < 0.7 * min(spreads[0], spreads[2])
    is_image_side = classes < 0.7 or (samples < 0.5 and n_pixels <= 2 * n_samples)
    return bool(not is_image_side and (is_smooth or is_alike_within_slices))
