"""Statistics of a single group of values.

NumPy reduces them, which gives SciPy's dtypes and its pairwise sums. Where that would wrap,
overflow or round too early, the kernels take over.
"""

from typing import Any

import numpy as np

from .._core import departures
from .._core.arrays import Array, check_fits
from .._engines.measure import statistics
from .._engines.measure.objects import is_real, is_wide

# NumPy adds the rows of a strided array one by one, so float32 drifts from about this size on.
_LONG_SUM = 1 << 16


def _as_one_label(values: Array) -> tuple[Array, Array, Array]:
    return values.reshape(-1), np.zeros(values.size, np.uint8), np.zeros(1, int)


def _by_kernel(values: Array, statistic: str) -> np.float64:
    return statistics.from_sums(*_as_one_label(values), statistic)[0]


def _is_beyond_numpy(values: Array) -> bool:
    if not values.size:
        return False
    if values.dtype.kind in "iu":
        return values.itemsize > 2 and not statistics.adds_without_rounding(values)
    is_long_and_strided = values.size > _LONG_SUM and not values.flags.forc
    return values.dtype.char == "e" or (values.dtype.char == "f" and is_long_and_strided)


def _whole_sum(values: Array) -> Any:
    total, wide = values.sum(), values.astype(f"{values.dtype.kind}8", copy=False)
    word = wide.dtype.type
    exact = (int((wide >> word(32)).sum()) << 32) + int((wide & word(2**32 - 1)).sum())
    if exact != int(total):
        raise OverflowError(
            f"the sum of input is {exact}, which {total.dtype} cannot hold; "
            "convert input to float64, or give labels and a list as index"
        )
    return total


def _by_numpy(values: Array, statistic: str) -> tuple[Any, bool]:
    """Return the statistic, and whether a rounded mean has spoilt it."""
    # A scalar would give the quotient another type where long double has 64 bits.
    count = np.array(values.size, np.float64)
    if statistic in ("sum", "mean"):
        return values.sum() if statistic == "sum" else values.sum() / count, False
    distances = values - values.mean()
    squares = (distances * (distances if is_real(values) else distances.conjugate())).sum()
    is_spoilt = False
    if is_real(values) and values.size:
        drift, precision = float(distances.sum()), 1e-6 if squares.itemsize == 4 else 1e-12
        is_spoilt = drift * drift > precision * values.size * float(squares)
    return squares / count if statistic == "variance" else np.sqrt(squares / count), is_spoilt


def from_sums(values: Array, statistic: str) -> Any:
    if _is_beyond_numpy(values):
        if statistic == "sum" and values.dtype.kind != "f":
            return _whole_sum(values)
    elif values.dtype.char in "fd":
        with np.errstate(over="ignore"):
            result, is_spoilt = _by_numpy(values, statistic)
        if not is_spoilt and (
            abs(result) < np.inf or not np.isfinite(values).all() or not values.size
        ):
            return result
    else:
        result, is_spoilt = _by_numpy(values, statistic)
        if not is_spoilt:
            return result
    departures.note("statistic")
    result = _by_kernel(values, statistic)
    if statistic != "sum":
        return result
    check_fits(np.array([result]), values.dtype, "the sum", "convert input to float64")
    return values.dtype.type(result)


def median(values: Array) -> Any:
    if not (is_real(values) and values.size):
        return np.median(values)
    if not is_wide(values.dtype) or statistics.adds_without_rounding(values):
        with np.errstate(over="ignore"):
            if abs(result := np.median(values)) != np.inf:
                return result
    dtype = values.dtype.type if values.dtype.kind == "f" else np.float64
    return dtype(statistics.medians(*_as_one_label(values))[0, 0])


def _check_filled(values: Array) -> None:
    if values.size == 0:
        raise ValueError("no pixel has this index in labels, so there is no extreme")


def extreme(values: Array, side: int) -> Any:
    _check_filled(values)
    return values.max() if side else values.min()


def place_of_extreme(values: Array, side: int) -> tuple[Any, Any]:
    """Return the extreme, and the flat index of the first pixel that has it."""
    _check_filled(values)
    value = values.flat[place := values.argmax() if side else values.argmin()]
    if value != value:
        departures.note("statistic")
    return value, place
