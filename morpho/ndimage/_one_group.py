"""Statistics of a single group of values.

NumPy reduces them, which gives SciPy's dtypes and its pairwise sums. Where that would wrap,
overflow or round too early, the kernels take over.
"""

import math
from typing import Any

import numpy as np

from .._core import departures
from .._core.arrays import Array, check_fits
from .._engines import pixelwise
from .._engines.measure import statistics
from .._engines.measure.objects import is_real

# NumPy adds the rows of a strided array one by one, so float32 drifts from about this size on.
_LONG_SUM = 1 << 16
_SHORT_SUM = 2**31  # Fewer integers of up to 32 bits cannot wrap a sum of 64.
_add = np.add.reduce


def _by_kernel(values: Array, statistic: str) -> Any:
    departures.note("statistic")
    labels, index = np.zeros(values.size, np.uint8), np.zeros(1, int)
    (result,) = statistics.from_sums(values.reshape(-1), labels, index, statistic)
    if statistic != "sum":
        return result
    check_fits(np.array([result]), values.dtype, "the sum", "convert input to float64")
    return values.dtype.type(result)


def _drifts(values: Array) -> bool:
    if (char := values.dtype.char) == "f":
        return values.size > _LONG_SUM and not values.flags.forc
    return char == "e" and values.size > 0


def _mended(plain: np.float32, values: Array) -> np.float32:
    """Replace a finite sum if it is off by several roundings, or if float32 holds the true one."""
    accurate = pixelwise.total(values.reshape(-1))
    if abs(accurate) < 1e38 and accurate != float(plain):
        rounded = np.float32(accurate)
        if float(rounded) == accurate or abs(float(plain) - accurate) > 2**-21 * abs(accurate):
            departures.note("statistic")
            return rounded
    return plain


def _is_finite(values: Array) -> bool:
    return values.size > 0 and is_real(values) and bool(np.isfinite(values).all())


def _of_wide_integers(values: Array, statistic: str) -> Any:
    total = statistics.exact_sum(values)
    dtype, lowest = (np.int64, -(2**63)) if values.dtype.kind == "i" else (np.uint64, 0)
    if lowest <= total < lowest + 2**64:
        return dtype(total) if statistic == "sum" else np.float64(total) / values.size
    if statistic == "sum":
        raise OverflowError(
            f"the sum of input is {total}, which {dtype.__name__} cannot hold; "
            "convert input to float64, or give labels and a list as index"
        )
    departures.note("statistic")
    return np.float64(total / values.size)


def _per_value(total: Any, values: Array) -> Any:
    if type(total) is np.float64:
        return total / values.size
    # A scalar would give the quotient another type where long double has 64 bits.
    return total / np.array(values.size, np.float64)


def _spread(values: Array, statistic: str) -> Any:
    if not (is_real(values) and values.size):
        distances = values - values.mean()
        squares = _add(distances * distances.conjugate(), None)
    else:
        precise = values.dtype.type if values.dtype.kind == "f" else np.float64
        with np.errstate(over="ignore"):
            mean = precise(float(_add(values, None, precise)) / values.size)
            distances = values - mean
            squares, drift = _add(distances * distances, None), float(_add(distances, None))
        # The mean's own rounding adds the square of the drift, and huge integers have been rounded.
        precision = 1e-6 if squares.itemsize == 4 else 1e-12
        is_huge = values.dtype.kind in "iu" and abs(mean) >= 2**52
        if is_huge or drift * drift > precision * values.size * float(squares):
            return _by_kernel(values, statistic)
    variance = _per_value(squares, values)
    return variance if statistic == "variance" else np.sqrt(variance)


def from_sums(values: Array, statistic: str) -> Any:
    dtype = values.dtype
    if (kind := dtype.kind) == "f" and dtype.itemsize < 8 and _drifts(values):
        return _by_kernel(values, statistic)
    is_spread = statistic not in ("sum", "mean")
    if not is_spread and kind in "iu" and (dtype.itemsize == 8 or values.size >= _SHORT_SUM):
        return _of_wide_integers(values, statistic)
    try:
        result = _spread(values, statistic) if is_spread else _add(values, None)
    except (RuntimeWarning, FloatingPointError):  # The program has made an overflow an error.
        if not _is_finite(values):
            raise
        result = math.inf
    if type(result) is np.float32 and not is_spread and values.size and math.isfinite(result):
        result = _mended(result, values)
    if statistic == "mean":
        result = _per_value(result, values)
    if kind == "f" and not math.isfinite(result) and _is_finite(values):
        return _by_kernel(values, statistic)
    return result


def median(values: Array) -> Any:
    if not (is_real(values) and values.size):
        return np.median(values)
    places = [(values.size - 1) // 2, values.size // 2, -1]
    lower, upper, highest = np.partition(values, places, axis=None)[places].tolist()
    middle = (lower + upper) / 2  # In Python's numbers, which round only the quotient.
    if values.dtype.kind != "f":
        if not -(2**52) < lower <= upper < 2**52:
            departures.note("statistic")
        return np.float64(middle)
    if abs(middle) > 1e38:  # The sum may have overflowed, in float32 or in float64.
        departures.note("statistic")
        middle = lower / 2 + upper / 2
    return values.dtype.type(middle if highest == highest else highest)


def _check_filled(values: Array) -> None:
    if values.size == 0:
        raise ValueError("no pixel has this index in labels, so there is no extreme")


def extreme(values: Array, side: int) -> Any:
    _check_filled(values)
    return (np.maximum if side else np.minimum).reduce(values, None)


def place_of_extreme(values: Array, side: int) -> tuple[Any, Any]:
    """Return the extreme, and the flat index of the first pixel that has it."""
    _check_filled(values)
    value = values.flat[place := values.argmax() if side else values.argmin()]
    if value != value:
        departures.note("statistic")
    return value, place
