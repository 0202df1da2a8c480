"""The arguments of ``skimage.filters.rank``, with its warnings and exception types."""

from typing import Any, NamedTuple

import numpy as np

from ..._core.arguments import as_real, warn
from ..._core.arrays import (
    Array,
    as_image,
    as_mask,
    check_loadable,
    check_out,
    check_shape,
    deliver,
    has_nan,
    is_masked_array,
)
from ..._engines.ranks.selection import Cells, cells_of


class Request(NamedTuple):
    image: Array  # Of native integers.
    cells: Cells
    present: Array | None
    out: Array | None
    masked: Any  # The image as it was given, if that is a masked array.

    def finish(self, result: Array) -> Array:
        """Return the result by way of `out`, and with the image's mask."""
        if self.masked is None:
            return deliver(result, self.out)
        from ..masked import with_mask

        missing = np.ma.getmaskarray(self.masked)
        result = with_mask(result, self.masked, missing, self.masked.data[missing])
        if self.out is None:
            return result
        deliver(np.asarray(result), np.asarray(self.out))
        if isinstance(self.out, np.ma.MaskedArray):
            self.out.mask = missing
        return self.out


def footprint_along(footprint: Array, axes: tuple[int, ...], ndim: int) -> Array:
    """Return a slice's footprint as that of its stack, with a length of 1 on the other axes."""
    widened = footprint.reshape(footprint.shape + (1,) * (ndim - len(axes)))
    return np.moveaxis(widened, range(len(axes)), axes)


def _as_array(value: Any) -> Array:
    if type(value) is not np.ndarray:
        check_loadable(value, "image")
        value = np.asarray(value)
    if value.ndim not in (2, 3):
        raise ValueError(f"`image` must have 2 or 3 dimensions, got {value.ndim}")
    if not value.size:
        raise ValueError(f"image has shape {value.shape}; it must not be empty")
    return value


def _as_bytes(image: Array, missing: Array | None) -> Array:
    """Scale floats from 0 to 1, or a volume of bools, to uint8."""
    from skimage.util import img_as_ubyte

    if as_image(image).dtype.kind == "b" and image.ndim == 2:
        raise ValueError("image is bool; its dtype cannot be bool, so view it as uint8")
    warn(
        f"Possible precision loss converting image of type {image.dtype} to uint8; "
        "use skimage.util.img_as_ubyte first, or morpho.ndimage for any dtype"
    )
    return img_as_ubyte(image if missing is None else np.where(missing, False, image))


def _as_shift(value: Any, name: str) -> int:
    if type(value) is not int:
        if isinstance(value, bool | np.bool_):
            warn(f"Parameter `{name}` is boolean and will be interpreted as int; use an int")
        if (value := as_real(value, name)) % 1:
            raise ValueError(f"{name} is {value}; it must be a whole number")
        value = int(value)
    if not -128 <= value < 128:
        raise OverflowError(f"{name} is {value}; it must be from -128 to 127")
    return value


def _as_cells(footprint: Any, ndim: int, shifts: tuple[Any, Any, Any]) -> Cells:
    if not hasattr(footprint, "__array_interface__"):
        raise ValueError(
            f"footprint is a {type(footprint).__name__}; it must be an array, "
            "and footprint sequences are not supported"
        )
    marks = np.asarray(footprint, bool)
    if marks.ndim != ndim:
        raise ValueError(f"footprint is {marks.ndim}-D; it must be {ndim}-D, like the image")
    if ndim == 2 and _as_shift(shifts[2], "shift_z"):
        raise ValueError(f"shift_z is {shifts[2]}; for a 2-D image it must be 0")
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


def _as_present(mask: Any, missing: Array | None, shape: tuple[int, ...]) -> Array | None:
    if mask is None:
        return None if missing is None else ~missing
    present = as_mask(mask, "mask")
    check_shape(present, "mask", shape)
    return present if missing is None else present & ~missing


def _as_out(out: Any, shape: tuple[int, ...]) -> Array:
    if np.shape(out) == (*shape, 1):
        out = out[..., 0]
    check_out(out.data if is_masked_array(out) else out, shape)
    if not out.flags.c_contiguous:
        raise ValueError("out is not C-contiguous; it must be")
    return out


def as_request(
    image: Any, footprint: Any, out: Any, mask: Any, shifts: tuple[Any, Any, Any]
) -> Request:
    pixels, masked, missing = _as_array(image), None, None
    if pixels is not image and is_masked_array(image):
        masked, missing = image, np.ma.getmaskarray(image)
    if pixels.dtype.kind not in "iu":
        if has_nan(pixels):
            missing = np.isnan(pixels) if missing is None else np.isnan(pixels) | missing
        pixels = _as_bytes(pixels, missing)
    elif not pixels.dtype.isnative:
        pixels = pixels.astype(pixels.dtype.newbyteorder("="))
    cells = _as_cells(footprint, pixels.ndim, shifts)
    present = _as_present(mask, missing, pixels.shape)
    if out is not None:
        if out is pixels or out is masked:
            raise NotImplementedError("out is the image; a rank filter cannot work in place")
        out = _as_out(out, pixels.shape)
    return Request(pixels, cells, present, out, masked)
