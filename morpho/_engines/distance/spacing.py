"""The shape and spacing of the pixel grid, as the distance kernels need them."""

import math
from typing import Any

import numpy as np

from ..._core.arguments import as_real

# Within these bounds the cube of a length neither overflows nor underflows.
FINEST, COARSEST = 1e-90, 1e90
_LONGEST = 2**32 - 1
_MOST_STEPS = 2**31 - 1
_LARGEST_FRAME = 1 << 18  # In pixels. The threads share a larger one.


def as_spacing(spacing: Any, ndim: int) -> list[float]:
    """Return a positive length for each axis."""
    if spacing is None or (type(spacing) is int and spacing == 1):
        return [1.0] * ndim
    per_axis = np.iterable(spacing) and getattr(spacing, "ndim", 1) > 0
    per_axis = per_axis and not isinstance(spacing, str | bytes)
    lengths = [as_real(each, "spacing") for each in (spacing if per_axis else [spacing] * ndim)]
    if len(lengths) != ndim:
        raise ValueError(
            f"spacing has {len(lengths)} values; for a {ndim}-D image it must be one number, "
            f"or a sequence of {ndim}"
        )
    if not all(FINEST <= length <= COARSEST for length in lengths):
        raise ValueError(
            f"spacing is {spacing!r}; it must be positive, from {FINEST} to {COARSEST}"
        )
    return [float(length) for length in lengths]


def check_steps(shape: tuple[int, ...]) -> None:
    if sum(shape) > _MOST_STEPS:
        raise ValueError(
            f"image has shape {shape}; for steps and indices to fit into 32 bits, "
            f"its sides must add up to at most {_MOST_STEPS}"
        )


def check_extent(shape: tuple[int, ...]) -> None:
    """Refuse a shape in which the Euclidean kernel cannot number positions in 32 bits."""
    if max(shape) > _LONGEST:
        raise ValueError(f"image has shape {shape}; its sides must be at most {_LONGEST}")


def has_small_frames(shape: tuple[int, ...], axes: tuple[int, ...]) -> bool:
    """Say whether a stack's slices span its last axes, in order, and each suits one thread."""
    is_last = axes == tuple(range(len(shape) - len(axes), len(shape)))
    return is_last and math.prod(shape[axes[0] :]) <= _LARGEST_FRAME
