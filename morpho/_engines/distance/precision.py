"""The dtype in which distances are computed, and their way into a narrower one."""

import numpy as np

from ..._core.arrays import Array, check_fits
from ..._core.dtypes import limits

_LONGEST_FLOAT32 = float(np.finfo(np.float32).max)
_MOST_STEPS_IN_FLOAT32 = 2**24


def working_dtype(
    dtype: np.dtype, metric: str, shape: tuple[int, ...], spacing: list[float]
) -> np.dtype:
    """Return `dtype` if it holds every distance in such an image, or else the metric's default."""
    if dtype.itemsize == 8:
        return dtype
    if metric == "euclidean":
        fits = dtype.itemsize == 4 and sum(shape) * max(spacing) <= _LONGEST_FLOAT32
        return dtype if fits else np.dtype(np.float64)
    fits = dtype.itemsize == 4 and (dtype.kind != "f" or sum(shape) <= _MOST_STEPS_IN_FLOAT32)
    return dtype if fits else np.dtype(np.int32)


def narrowed(distances: Array, dtype: np.dtype) -> Array:
    """Return distances of the `working_dtype` as `dtype`, or raise if one does not fit."""
    if distances.dtype == dtype:
        return distances
    # With nothing to measure to, all steps are the integers' maximum, which stands for infinity.
    if distances.dtype.kind == "i" and distances.size:
        first = distances.item(0)
        if abs(first) == limits(distances.dtype)[1]:
            return np.full(distances.shape, limits(dtype)[1] * (1 if first > 0 else -1), dtype)
    check_fits(distances, dtype, "the distance map", "ask for a wider dtype")
    return distances.astype(dtype)
