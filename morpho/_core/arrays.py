"""The one place that checks arrays, for every operator.

An operator passes each input through `as_image` or `as_mask` and its `out` through `check_out`
before it computes anything.
"""

import math
import sys
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from .._kernels.pixelwise import ranges
from .hardware import memory_size

Array = NDArray[Any]

_ALWAYS_LOADABLE = 1 << 26  # Bytes that are not worth asking the system about.


def check_dtype(dtype: np.dtype, name: str) -> None:
    if dtype.kind not in "biuf" or dtype.itemsize > 8:
        raise TypeError(
            f"{name} has dtype {dtype}; it must be bool, an integer or a float of up to 64 bits"
        )


def check_loadable(value: Any, name: str) -> None:
    """Refuse an array on a GPU, and a lazy or stored one that the memory cannot hold."""
    if isinstance(value, np.ndarray | list | tuple):
        return
    if is_on_gpu(value):
        raise TypeError(
            f"{name} is on a GPU, which this function cannot use; copy it to the host, as with "
            f"{name}.get() in CuPy or {name}.cpu() in PyTorch"
        )
    shape, dtype = getattr(value, "shape", None), getattr(value, "dtype", None)
    if isinstance(shape, tuple) and isinstance(dtype, np.dtype):
        size = math.prod(shape) * dtype.itemsize
        if size > _ALWAYS_LOADABLE and size > (memory := memory_size()):
            raise MemoryError(
                f"{name} would take {size / 2**30:,.1f} GiB, and the memory has "
                f"{memory / 2**30:,.1f} GiB; use morpho.dask, which works chunk by chunk"
            )


def as_image(value: Any, name: str = "image") -> Array:
    """Return `value` as a real array with at least one axis, without copying an array."""
    if type(value) is not np.ndarray:
        if getattr(value, "_mask", None) is not None and np.ma.is_masked(value):
            raise ValueError(
                f"{name} is a masked array with masked pixels; fill them first, "
                f"for example with {name}.filled(np.nan)"
            )
        check_loadable(value, name)
        try:
            value = np.asarray(value)
        except ValueError as error:
            raise ValueError(f"{name} is not a rectangular array: {error}") from None
    check_dtype(value.dtype, name)
    if value.ndim == 0:
        raise ValueError(f"{name} is a scalar; it must have at least one dimension")
    return value


def as_filled_image(value: Any, name: str, fill: float) -> Array:
    """Like `as_image`, but a masked array becomes floats, with `fill` at its masked pixels."""
    if not is_masked_array(value):
        return as_image(value, name)
    return np.where(np.ma.getmask(value), fill, as_image(value.data, name))


def is_masked_array(value: Any) -> bool:
    """Say whether `value` is a masked array, without importing `numpy.ma`."""
    return isinstance(value, getattr(sys.modules.get("numpy.ma"), "MaskedArray", ()))


def is_lazy(value: Any) -> bool:
    """Say whether `value` is a Dask array, without importing Dask."""
    return isinstance(value, getattr(sys.modules.get("dask.array"), "Array", ()))


def is_on_gpu(value: Any) -> bool:
    """Say whether `value` is an array on a CUDA device, without importing its library."""
    # PyTorch raises from the interface of a tensor that needs gradients, and has it on its class.
    if hasattr(type(value), "is_cuda"):
        return value.is_cuda is True
    return hasattr(value, "__cuda_array_interface__")


def as_mask(value: Any, name: str = "image") -> Array:
    """Return a bool array that is true where `value` is nonzero.

    A bool input is not copied, so its true bytes may be other than 1. Masked pixels are false.
    """
    if type(value) is not np.ndarray and is_masked_array(value):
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
    if (found := ranges.holds_nan(array)) is not None:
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


def holds_all(dtype: np.dtype, other: np.dtype) -> bool:
    """Say whether a dtype holds every value of another. NumPy says so of float64 and int64."""
    rounds = other.kind in "iu" and dtype.kind == "f" and other.itemsize >= dtype.itemsize
    return np.can_cast(other, dtype) and not rounds


def _misfit(values: Array, dtype: np.dtype) -> Any:
    """Return a value that `dtype` cannot hold, or None. Floats may round to narrower floats."""
    kind = values.dtype.kind
    if kind != "f":
        ends = int(values.min()), int(values.max())
        if dtype.kind != "f":
            low, high = (0, 1) if dtype.kind == "b" else (np.iinfo(dtype).min, np.iinfo(dtype).max)
            return next((end for end in ends if not low <= end <= high), None)
        if max(map(abs, ends)) <= 2 << np.finfo(dtype).nmant:
            return None
    with np.errstate(invalid="ignore", over="ignore"):
        cast = values.astype(dtype)
        if kind == dtype.kind:
            wrong = np.isinf(cast) & np.isfinite(values)
        else:
            # A cast that saturates can come back unchanged, so the top is tested on its own.
            floats, whole = (values, dtype) if kind == "f" else (cast, values.dtype)
            beyond = 2.0 if whole.kind == "b" else float(np.iinfo(whole).max + 1)
            wrong = (cast.astype(values.dtype) != values) | (floats >= np.array([beyond]))
            wrong |= np.isinf(floats)
    return values[wrong][0].item() if wrong.any() else None


def check_fits(values: Array, dtype: DTypeLike, name: str = "out", cure: str = "") -> None:
    """Raise unless `name`, of this dtype, can hold all the values."""
    dtype = np.dtype(dtype)
    if not values.size or holds_all(dtype, values.dtype):
        return
    if (value := _misfit(values, dtype)) is not None:
        cure = cure or f"give {name} the dtype {values.dtype.name}"
        raise OverflowError(
            f"{name} has dtype {dtype.name}, which cannot hold the result {value}; {cure}"
        )


def deliver(result: Array, out: Array | None, name: str = "out") -> Array:
    """Return `result`, by way of `out` if there is one. That stays as it is unless all fits."""
    if out is None:
        return result
    if out is not result:
        if out.dtype != result.dtype:
            check_fits(np.asarray(result), out.dtype, name)
        np.copyto(out, result, casting="unsafe")
    return out
