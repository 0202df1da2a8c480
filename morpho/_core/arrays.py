"""The one place that checks and normalises arrays, for every operator.

An operator passes each input through `as_image` or `as_mask` and its `out` through `check_out`
before it computes anything. `for_kernel` then gives the form that kernels read, and
`from_kernel` turns a kernel's result back into the user's dtype.
"""

import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._kernels.scans import passes
from .axes import is_fortran

Array = NDArray[Any]

# A kernel table's index for each dtype, in the order of _kernels/simd/types.h.
TYPE_CODES = {
    np.dtype(name): code
    for code, name in enumerate(["u1", "u2", "u4", "u8", "i1", "i2", "i4", "i8", "f4", "f8"])
}
_STAND_INS: dict[np.dtype, np.dtype] = {
    np.dtype(bool): np.dtype(np.uint8),
    np.dtype(np.float16): np.dtype(np.float32),
}
_BLOCK_BYTES = 1 << 17
_HUGE_PAGE = 1 << 21
_ALWAYS_MAPPED = 1 << 25  # From this size on, glibc never reuses freed memory.


def check_dtype(dtype: np.dtype, name: str) -> None:
    if dtype.kind not in "biuf" or dtype.itemsize > 8:
        raise TypeError(
            f"{name} has dtype {dtype}; it must be bool, an integer or a float of up to 64 bits"
        )


def as_image(value: Any, name: str = "image") -> Array:
    """Return `value` as a real array with at least one axis, without copying an array."""
    if type(value) is not np.ndarray:
        if getattr(value, "_mask", None) is not None and np.ma.is_masked(value):
            raise ValueError(
                f"{name} is a masked array with masked pixels; fill them first, "
                f"for example with {name}.filled(np.nan)"
            )
        try:
            value = np.asarray(value)
        except ValueError as error:
            raise ValueError(f"{name} is not a rectangular array: {error}") from None
    if value.dtype not in TYPE_CODES:
        check_dtype(value.dtype, name)
    if value.ndim == 0:
        raise ValueError(f"{name} is a scalar; it must have at least one dimension")
    return value


def is_lazy(value: Any) -> bool:
    """Say whether `value` is a Dask array, without importing Dask."""
    return isinstance(value, getattr(sys.modules.get("dask.array"), "Array", ()))


def as_mask(value: Any, name: str = "image") -> Array:
    """Return a bool array that is true where `value` is nonzero.

    A bool input is not copied, so its true bytes may be other than 1. Masked pixels are false.
    """
    if type(value) is not np.ndarray and isinstance(value, np.ma.MaskedArray):
        check_dtype(value.dtype, name)
        value = value.filled(0)
    array = as_image(value, name)
    if array.dtype.kind == "b":
        return array
    refuse_nan(array, name)
    return array != 0


def has_nan(array: Array) -> bool:
    if array.dtype.kind != "f" or array.size == 0:
        return False
    if (found := passes.holds_nan(array)) is not None:
        return found
    # The minimum propagates NaN, and needs no temporary.
    return bool(np.isnan(array.min()))


def refuse_nan(array: Array, name: str = "image") -> None:
    if has_nan(array):
        raise ValueError(f"{name} holds NaN, which has no meaning here; replace it first")


def check_ndim(array: Array, name: str, *allowed: int) -> None:
    if array.ndim not in allowed:
        wanted = " or ".join(f"{ndim}-D" for ndim in allowed)
        raise ValueError(f"{name} is {array.ndim}-D; it must be {wanted}")


def check_shape(array: Any, name: str, shape: tuple[int, ...], other: str = "image") -> None:
    if array.shape != shape:
        raise ValueError(f"{name} has shape {array.shape}; it must match {other}, of shape {shape}")


def check_out(out: Any, shape: tuple[int, ...], name: str = "out") -> None:
    """Check that `out` is None or can take a result of this shape."""
    if out is None:
        return
    if not isinstance(out, np.ndarray):
        raise TypeError(f"{name} is a {type(out).__name__}; it must be a NumPy array")
    check_dtype(as_image(out, name).dtype, name)
    check_shape(out, name, shape)
    if not out.flags.writeable:
        raise ValueError(f"{name} is read-only; it must be writeable")


def deliver(result: Array, out: Array | None) -> Array:
    """Return `result`, by way of `out` if there is one."""
    if out is None:
        return result
    if out is not result:
        np.copyto(out, result, casting="unsafe")
    return out


def new_array(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """Return `np.empty`, but in whole huge pages where the memory is sure to be untouched.

    Otherwise its ends take small pages, and threads that write adjacent bands fault on one page.
    """
    array = np.empty(shape, dtype)
    if (size := array.nbytes) < _ALWAYS_MAPPED:
        return array
    del array
    memory = np.empty(size + 2 * _HUGE_PAGE, np.uint8)
    start = -memory.ctypes.data % _HUGE_PAGE
    return memory[start : start + size].view(dtype).reshape(shape)


def in_blocks(pixelwise: Callable[..., Array], dtype: DTypeLike, *arrays: Array) -> Array:
    """Apply a function to arrays of one shape, in pieces whose temporaries stay in the cache."""
    if is_fortran(arrays[0]):
        return in_blocks(pixelwise, dtype, *(array.T for array in arrays)).T
    result, step = new_array(arrays[0].shape, dtype), _BLOCK_BYTES // arrays[0].itemsize
    to, *lines = (array.reshape(-1) for array in (result, *arrays))
    for at in range(0, result.size, step):
        to[at : at + step] = pixelwise(*(line[at : at + step] for line in lines))
    return result


def kernel_dtype(dtype: np.dtype) -> np.dtype:
    """Return the dtype of TYPE_CODES in which kernels hold values of `dtype` exactly."""
    if not dtype.isnative:
        dtype = dtype.newbyteorder("=")
    return _STAND_INS.get(dtype, dtype)


def mask_bytes(mask: Array) -> Array:
    """Return a bool array as contiguous uint8, for a kernel that reads any nonzero as true."""
    return np.ascontiguousarray(mask).view(np.uint8)


def for_kernel(array: Array, *, copy: bool = False) -> Array:
    """Return `array` C-ordered, aligned and of `kernel_dtype`; bool becomes 0 and 1."""
    if not copy and array.dtype in TYPE_CODES and array.flags.carray:
        return array
    if array.dtype.kind == "b":
        raw = array.view(np.uint8)
        if copy or not raw.flags.c_contiguous or (raw.size and raw.max() > 1):
            return np.not_equal(raw, 0, order="C").view(np.uint8)
        return raw
    copy = copy or not array.flags.aligned
    return array.astype(kernel_dtype(array.dtype), order="C", copy=copy)


def from_kernel(result: Array, dtype: DTypeLike) -> Array:
    """Undo `for_kernel`."""
    dtype = np.dtype(dtype)
    if dtype.kind == "b" and result.dtype == np.uint8:
        return result.view(bool)
    return result.astype(dtype, copy=False)


def limits(dtype: np.dtype) -> tuple[Any, Any]:
    """Return the lowest and the highest value of `dtype`, as Python numbers."""
    if dtype.kind == "f":
        return -np.inf, np.inf
    if dtype.kind == "b":
        return 0, 1
    bits = 8 * dtype.itemsize
    return (0, 2**bits - 1) if dtype.kind == "u" else (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1)


def difference_dtype(dtype: np.dtype) -> np.dtype:
    """Return the dtype that holds any distance between two values of `dtype`."""
    return np.dtype(f"u{dtype.itemsize}") if dtype.kind == "i" else dtype


def word_of(value: Any, dtype: np.dtype) -> int:
    """Return the 64-bit word that repeats one value of `dtype`."""
    return np.full(8 // dtype.itemsize, value, dtype).view(np.int64).item()


def difference(high: Array, low: Array) -> Array:
    """Return `high` - `low`, in `difference_dtype`."""
    if high.dtype.kind == "b":
        return np.greater(high, low)
    if high.dtype.kind == "i":
        return np.subtract(high, low).view(difference_dtype(high.dtype))
    with np.errstate(invalid="ignore", over="ignore"):
        return np.subtract(high, low).astype(high.dtype, copy=False)


def exactly_as(array: Array, dtype: np.dtype) -> Array | None:
    """Return `array` in another dtype, or None if that would change a value."""
    if array.dtype == dtype:
        return array
    if array.size > _BLOCK_BYTES and exactly_as(array.flat[:: array.size // 251], dtype) is None:
        return None  # A sample spares most arrays that do not fit the whole check.

    def is_kept(old: Array, new: Array) -> Array:
        return ((new == old) & (new.astype(old.dtype) == old)) | ((new != new) & (old != old))

    with np.errstate(invalid="ignore", over="ignore"):
        cast = array.astype(dtype)
        return cast if in_blocks(is_kept, bool, array, cast).all() else None


def value_range(array: Array) -> tuple[Any, Any]:
    """Return the lowest and highest value of a nonempty array; NaN only if it holds no other."""
    if array.dtype.kind == "b":
        return np.bool_(array.all()), np.bool_(array.any())
    if array.flags.forc and array.flags.aligned and array.dtype in TYPE_CODES:
        pixels = array.ravel("K")
        while True:
            extremes = np.empty(2 * -(-pixels.size // passes.CHUNK), array.dtype)
            passes.ranges(extremes, pixels, TYPE_CODES[array.dtype])
            if (pixels := extremes).size == 2:
                return extremes[0], extremes[1]
    low = array.min()
    if low != low:
        return np.fmin.reduce(array, axis=None), np.fmax.reduce(array, axis=None)
    return low, array.max()
