"""The arguments of ``skimage.filters.rank``, with its conversions, warnings and exception types."""

from typing import Any, NamedTuple

import numpy as np

from ..._core.arguments import as_real, warn
from ..._core.arrays import Array, check_out, check_shape
from ..._engines.ranks.selection import Cells, cells_of

_PIXELS = (np.dtype(np.uint8), np.dtype(np.uint16))
_RESULTS = (*_PIXELS, np.dtype(np.float32), np.dtype(np.float64))


class Request(NamedTuple):
    image: Array
    cells: Cells
    present: Array | None
    out: Array | None


def _as_bytes(array: Array) -> Array:
    from skimage.util import img_as_ubyte

    return img_as_ubyte(array)


def _as_pixels(value: Any) -> Array:
    image = np.asarray(value)
    if image.ndim not in (2, 3):
        raise ValueError(f"`image` must have 2 or 3 dimensions, got {image.ndim}")
    if not image.size:
        raise ValueError(f"image has shape {image.shape}; it must not be empty")
    if image.dtype in _PIXELS:
        return image
    if image.dtype.kind == "b" and image.ndim == 2:
        raise ValueError("image is bool; its dtype cannot be bool, so view it as uint8")
    warn(
        f"Possible precision loss converting image of type {image.dtype} to uint8; "
        "use skimage.util.img_as_ubyte first, or morpho.ndimage for any dtype"
    )
    return _as_bytes(image)


def _as_shift(value: Any, name: str) -> int:
    if type(value) is not int:
        if isinstance(value, bool | np.bool_):
            warn(f"Parameter `{name}` is boolean and will be interpreted as int; use an int")
        value = int(as_real(value, name))
    if not -128 <= value < 128:
        raise OverflowError(f"{name} is {value}; it must be from -128 to 127")
    return value


def _as_cells(footprint: Any, ndim: int, shifts: tuple[Any, Any, Any]) -> Cells:
    if not hasattr(footprint, "__array_interface__"):
        raise ValueError(
            f"footprint is a {type(footprint).__name__}; it must be an array, "
            "and footprint sequences are not supported"
        )
    marks = np.asarray(footprint) > 0
    if marks.ndim != ndim:
        raise ValueError(f"footprint is {marks.ndim}-D; it must be {ndim}-D, like the image")
    low = []
    for side, axis in zip(marks.shape, (1, 0) if ndim == 2 else (0, 1, 2), strict=True):
        name = ("shift_x", "shift_y", "shift_z")[axis]
        if not 0 <= (anchor := side // 2 + _as_shift(shifts[axis], name)) < side:
            raise (AssertionError if ndim == 2 else ValueError)(
                f"{name} is {shifts[axis]}; the anchor must stay inside the footprint, "
                f"of shape {marks.shape}"
            )
        low.append(-anchor)
    return cells_of(marks.shape, tuple(low), marks)


def _as_present(mask: Any, shape: tuple[int, ...]) -> Array:
    present = np.asarray(mask)
    check_shape(present, "mask", shape)
    if present.dtype.kind != "b" and present.dtype != np.uint8:
        present = _as_bytes(present)
    return present.view(np.uint8) != 0


def _as_out(out: Any, image: Array) -> Array:
    if out is image:
        raise NotImplementedError("out is the image; a rank filter cannot work in place")
    if np.shape(out) == (*image.shape, 1):
        out = out[..., 0]
    check_out(out, image.shape)
    if out.dtype not in _RESULTS:
        raise TypeError(f"out has dtype {out.dtype}; it must be uint8, uint16, float32 or float64")
    if not out.flags.c_contiguous:
        raise ValueError("out is not C-contiguous; it must be")
    return out


def as_request(
    image: Any, footprint: Any, out: Any, mask: Any, shifts: tuple[Any, Any, Any]
) -> Request:
    image = _as_pixels(image)
    return Request(
        image,
        _as_cells(footprint, image.ndim, shifts),
        None if mask is None else _as_present(mask, image.shape),
        None if out is None else _as_out(out, image),
    )
