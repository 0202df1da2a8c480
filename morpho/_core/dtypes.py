"""The dtypes in which kernels hold pixels.

`for_kernel` gives an array the form that kernels read, and `from_kernel` turns a kernel's result
back into the user's dtype.
"""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .arrays import Array

# A kernel table's index for each dtype, in the order of _kernels/simd/types.h.
TYPE_CODES = {
    np.dtype(name): code
    for code, name in enumerate(["u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8"])
}
_HALF, _SINGLE = np.dtype(np.float16), np.dtype(np.float32)
_STAND_INS: dict[np.dtype, np.dtype] = {
    np.dtype(bool): np.dtype(np.uint8),
    _HALF: _SINGLE,
}


def kernel_dtype(dtype: np.dtype) -> np.dtype:
    """Return the dtype of TYPE_CODES in which kernels hold values of `dtype` exactly."""
    if not dtype.isnative:
        dtype = dtype.newbyteorder("=")
    return _STAND_INS.get(dtype, dtype)


def mask_bytes(mask: Array) -> Array:
    """Return a bool array as contiguous uint8, for a kernel that reads any nonzero as true."""
    return np.ascontiguousarray(mask).view(np.uint8)


def _converted(floats: Array, dtype: np.dtype) -> Array | None:
    """Cast between float16 and float32, or return None for another layout, or if one overflows."""
    if not (floats.flags.c_contiguous and floats.flags.aligned):
        return None
    from .._kernels.pixelwise import halves

    result = np.empty(floats.shape, dtype)
    return result if halves.convert(floats, result) else None


def for_kernel(array: Array, *, copy: bool = False) -> Array:
    """Return `array` C-ordered, aligned and of `kernel_dtype`; bool becomes 0 and 1."""
    if not copy and array.dtype in TYPE_CODES and array.flags.carray:
        return array
    if array.dtype.kind == "b":
        raw = array.view(np.uint8)
        if copy or not raw.flags.c_contiguous or (raw.size and raw.max() > 1):
            return np.not_equal(raw, 0, order="C").view(np.uint8)
        return raw
    if array.dtype is _HALF and (singles := _converted(array, _SINGLE)) is not None:
        return singles
    copy = copy or not array.flags.aligned
    return array.astype(kernel_dtype(array.dtype), order="C", copy=copy)


def from_kernel(result: Array, dtype: DTypeLike) -> Array:
    """Undo `for_kernel`."""
    dtype = np.dtype(dtype)
    if dtype.kind == "b" and result.dtype == np.uint8:
        return result.view(bool)
    if (
        dtype is _HALF
        and result.dtype is _SINGLE
        and (halves := _converted(result, _HALF)) is not None
    ):
        return halves
    return result.astype(dtype, copy=False)


def limits(dtype: np.dtype) -> tuple[Any, Any]:
    """Return the lowest and the highest value of `dtype`, as Python numbers."""
    if dtype.kind == "f":
        return -np.inf, np.inf
    if dtype.kind == "b":
        return 0, 1
    bits = 8 * dtype.itemsize
    return (0, 2**bits - 1) if dtype.kind == "u" else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)


def clipped(value: float, dtype: np.dtype) -> Any:
    """Return the Python number that stands for a real `value` in `dtype`.

    It is clipped to the dtype's range, and for integers rounded toward zero. A float dtype keeps
    infinities and NaN, and no other takes NaN.
    """
    if dtype.kind != "f":
        lowest, highest = limits(dtype)
        return int(max(lowest, min(value, highest)))
    largest = float(np.finfo(dtype).max)
    if largest < abs(value) < np.inf:
        return largest if value > 0 else -largest
    return float(dtype.type(value))


def difference_dtype(dtype: np.dtype) -> np.dtype:
    """Return the dtype that holds any distance between two values of `dtype`."""
    return np.dtype(f"u{dtype.itemsize}") if dtype.kind == "i" else dtype


def word_of(value: Any, dtype: np.dtype) -> int:
    """Return the 64-bit word that repeats one value of `dtype`."""
    return np.full(8 // dtype.itemsize, value, dtype).view(np.int64).item()
