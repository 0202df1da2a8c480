"""Reads the demo's input as one grey plane: rightly, or not at all."""

import logging
import math
import os
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._core.arrays import Array
from .._core.dtypes import for_kernel

_TIFF_STARTS = (b"II", b"MM")
# Pillow opens many more, but misreads some: it ignores the offset of a FITS file's pixels.
_PICTURE_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "WEBP")
# For each TIFF orientation from 1: whether to transpose, and then which axes to reverse.
_ORIENTATIONS = [(turn, axes) for turn in (False, True) for axes in ((), (1,), (0, 1), (0,))]


class DemoError(Exception):
    """A problem with the user's files, in one line."""


class Picture(NamedTuple):
    plane: Array
    planes: int = 1  # How many the file holds, of which `plane` is the first.
    had_colours: bool = False


def _mean_of_colours(colours: Array) -> Array:
    return colours[..., :3].mean(axis=-1).astype(colours.dtype)


def _read_picture(path: Path) -> Picture:
    from PIL import Image, ImageOps, UnidentifiedImageError

    try:
        opened = Image.open(path, formats=_PICTURE_FORMATS)
    except UnidentifiedImageError:
        raise ValueError(f"its format is none of TIFF, {', '.join(_PICTURE_FORMATS)}") from None
    with opened:
        frames = getattr(opened, "n_frames", 1)
        picture = ImageOps.exif_transpose(opened)
        if picture.mode in ("1", "L", "F") or picture.mode.startswith("I"):
            return Picture(np.asarray(picture), frames)
        grey, alpha = map(np.asarray, picture.convert("RGBA").convert("LA").split())
        plane = grey if np.ptp(grey) or not np.ptp(alpha) else alpha  # An icon may be all alpha.
        return Picture(plane, frames, picture.mode != "LA")


def _first_plane(page: Any) -> Array:
    """Return a page's first plane upright and in full depth, with 0 for black."""
    space = page.photometric.name
    if space == "YCBCR" and page.compression.name == "JPEG":  # Its decoder gives RGB.
        space = "RGB"
    if space not in ("MINISBLACK", "MINISWHITE", "RGB", "PALETTE"):
        raise ValueError(f"its colour space is {space}, in {page.bitspersample} bits")
    # Its axes are separate samples, depth, height, width, and contiguous samples.
    pixels = page.asarray().reshape(page.shaped)[:, 0]
    samples = np.moveaxis(pixels, 0, -1).reshape(*pixels.shape[1:3], -1)
    plane = _mean_of_colours(samples) if space == "RGB" else samples[..., 0]
    if space == "PALETTE":
        plane = page.colormap.mean(axis=0).astype(np.uint16).take(plane)
    elif space == "MINISWHITE":
        plane = -plane if plane.dtype.kind == "f" else ~plane
    orientation = page.tags.valueof("Orientation", 1)
    transposes, axes = _ORIENTATIONS[orientation - 1 if 1 <= orientation <= 8 else 0]
    return np.flip(plane.T if transposes else plane, axes)


def _count_planes(series: Any) -> int:
    """Count a TIFF series' slices, frames and channels. Colours and alpha make one plane."""
    page = series.keyframe
    is_grey = page.photometric.name.startswith("MINIS")
    is_one = not is_grey or any(page.extrasamples)  # Samples that are not alpha have the kind 0.
    size = page.imagelength * page.imagewidth * (page.samplesperpixel if is_one else 1)
    return math.prod(series.shape) // max(size, 1)


def _read_tiff(path: Path) -> Picture:
    import tifffile

    logging.getLogger("tifffile").disabled = True
    with tifffile.TiffFile(path) as file:
        page = file.pages[0]
        if not isinstance(page.photometric, tifffile.PHOTOMETRIC):
            raise ValueError(f"its colour space, {page.photometric}, is unknown")
        plane = _first_plane(page)
        planes = sum(_count_planes(one) for one in file.series if not one.keyframe.is_reduced)
        return Picture(plane, max(planes, 1), not page.photometric.name.startswith("MINIS"))


def read(path: Path) -> Picture:
    """Return a file as one grey plane without NaN, which scikit-image cannot reconstruct."""
    if not os.path.isfile(path):
        problem = "not a file" if os.path.exists(path) else "no such file"
        raise DemoError(f"cannot read {path}: {problem}")
    try:
        with open(path, "rb") as file:
            reader = _read_tiff if file.read(2) in _TIFF_STARTS else _read_picture
        with warnings.catch_warnings(action="ignore"):
            picture = reader(path)
    except Exception as error:  # Decoders raise all kinds for a damaged file.
        cause = " ".join(str(error).split()) or "it is damaged"
        if "imagecodecs" in cause:
            cause = "its compression needs imagecodecs: pip install imagecodecs"
        raise DemoError(f"cannot read {path}: {cause}") from None
    if not picture.plane.size or picture.plane.dtype.kind not in "biuf":
        raise DemoError(f"cannot read {path}: not an image of real numbers")
    plane = for_kernel(picture.plane)
    finite = plane[np.isfinite(plane)]
    low, high = (finite.min(), finite.max()) if finite.size else (0, 0)
    return picture._replace(plane=np.nan_to_num(plane, nan=low, posinf=high, neginf=low))
