"""The reconstruction family.

The CPU's recipes say what spreads, along which neighbours and into which dtype. Their seeds and
finishes are NumPy code, so each is replaced here by the same step on a stack.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .._core.arguments import as_real, unboxed
from .._operators.filters import filter_steps
from .._operators.peaks.domes import extrema_recipe, transform_recipe
from .._operators.reconstruction.geodesic import (
    by_reconstruction_recipe,
    common_dtype,
    reconstruction_recipe,
)
from .._operators.reconstruction.holes import filling_recipe, removal_recipe, warn_if_all_border
from .._operators.reconstruction.rebuilding import Rebuild
from . import filters, pixels
from .device import DeviceArray, zeros
from .job import Job
from .pixels import Found
from .wavefront import connectivity_of, reconstruct


def _rebuilt(
    job: Job, recipe: Rebuild, seed: DeviceArray, mask: DeviceArray, *, scratch: bool = True
) -> DeviceArray:
    if (connectivity := connectivity_of(recipe.window)) is None:
        raise job.refuse("footprint other than the neighbours of a connectivity")
    rebuilt = reconstruct(seed, mask, connectivity, maximum=recipe.maximum, scratch=scratch)
    if recipe.clamped:
        bottoms = pixels.extremes(mask, highest=not recipe.maximum)
        pixels.limited(rebuilt, bottoms, from_above=not recipe.maximum, out=rebuilt)
    return rebuilt


def _fits(array: DeviceArray, dtype: np.dtype) -> bool:
    return not pixels.survey(array, dtype) & (Found.OVERFLOW | Found.ROUNDING)


def _pair(seed: DeviceArray, mask: DeviceArray, dtype: np.dtype) -> list[DeviceArray]:
    name, cure = "the pair of seed and mask", "give both one integer dtype"
    return [pixels.fitted(array, dtype, name, cure) for array in (seed, mask)]


def geodesic(job: Job, *, maximum: bool) -> DeviceArray:
    steps = filter_steps.geodesic(job["footprint"], job.ndim, job["steps"], maximum=maximum)
    seed, mask = job["seed"], job["mask"]
    return filters.run_geodesic(steps, *_pair(seed, mask, common_dtype(seed, mask, _fits)))


def reconstruction(job: Job) -> DeviceArray:
    recipe = reconstruction_recipe(job["method"], job["footprint"], job.ndim, job["offset"])
    seed, mask = job["seed"], job["mask"]
    is_narrow = seed.dtype == mask.dtype or _fits(seed, mask.dtype)
    dtype = mask.dtype if is_narrow else common_dtype(seed, mask, _fits)
    rebuilt = _rebuilt(job, recipe, *_pair(seed, mask, dtype), scratch=False)
    return pixels.fitted(rebuilt, job.dtype, "the reconstruction", f"pass dtype=np.{dtype.name}")


def by_reconstruction(job: Job, *, closing: bool) -> DeviceArray:
    footprint, connectivity = job["footprint"], job["connectivity"]
    recipe = by_reconstruction_recipe(footprint, job.ndim, connectivity, closing=closing)
    seed = filters.run(recipe.seed_steps, job.image, [])
    return _rebuilt(job, recipe, seed, job.image, scratch=seed is not job.image)


def _markers(job: Job) -> DeviceArray:
    if job["markers"] is not None:
        return pixels.as_mask(job["markers"], "markers")
    if job["axes"] is None:
        warn_if_all_border(job.image.shape[1:])
    return None


def _from_markers(
    job: Job, recipe: Rebuild, image: DeviceArray, markers: DeviceArray, *, border: bool
) -> DeviceArray:
    seed = pixels.marked_seed(image, markers, border=border, high=not recipe.maximum)
    return _rebuilt(job, recipe, seed, image)


def _filled_around_gaps(job: Job, draining: Rebuild, markers: DeviceArray) -> DeviceArray:
    """Take the steps of `holes.fill_around_gaps`."""
    image, spreading = job.image, draining._replace(maximum=True)
    if markers is None:
        sea = _from_markers(job, spreading, pixels.where_equal(image, math.nan), None, border=True)
        filled = _from_markers(job, draining, pixels.where(sea, -math.inf, image), sea, border=True)
    else:
        filled = _from_markers(job, draining, image, markers, border=False)
    pixels.limited(filled, image, from_above=False, out=filled)
    seed = pixels.where(pixels.where_equal(filled, math.inf), image, filled)
    return _rebuilt(job, spreading, seed, filled)


def fill_holes(job: Job) -> DeviceArray:
    image, markers = job.image, _markers(job)
    # A connectivity may count the other axes too.
    connectivity = min(job["connectivity"] or job.ndim, job.ndim)
    axes = tuple(range(job.ndim))
    recipe = filling_recipe(job.blank, connectivity, axes, marked=markers is not None)
    if image.dtype.kind == "f" and Found.NAN in pixels.survey(image):
        return _filled_around_gaps(job, recipe._replace(clamped=False), markers)
    return _from_markers(job, recipe, image, markers, border=markers is None)


def remove_marked_objects(job: Job) -> DeviceArray:
    recipe = removal_recipe(job.blank, job["connectivity"])
    rebuilt = _from_markers(job, recipe, job.image, _markers(job), border=job["markers"] is None)
    findings = pixels.Findings() if job.dtype.kind == "f" else None
    heights = pixels.difference(job.image, rebuilt, job.dtype, findings=findings)
    pixels.refuse_overflow(findings, job.dtype, "image", "convert it to a wider float")
    return heights


def _image_for(recipe: Rebuild, job: Job) -> DeviceArray:
    dtype = np.dtype(np.float64) if recipe.in_doubles else job.image.dtype
    return pixels.fitted(job.image, dtype, "an image moved by a fraction", "make h a whole number")


def levelled(job: Job, *, peaks: bool, residue: bool) -> DeviceArray:
    """Return an h-transform or, as its `residue`, what it takes away."""
    recipe = transform_recipe(job.blank, job["h"], job["connectivity"], peaks=peaks)
    image = _image_for(recipe, job)
    seed = pixels.lowered(image, pixels.height(image.dtype, as_real(job["h"], "h")), down=peaks)
    rebuilt = _rebuilt(job, recipe, seed, image)
    if not residue:
        return rebuilt
    high, low = (image, rebuilt) if peaks else (rebuilt, image)
    return pixels.difference(high, low, job.dtype)


def tall_extrema(job: Job, *, peaks: bool) -> DeviceArray:
    recipe = extrema_recipe(job.blank, job["h"], job["footprint"], peaks=peaks)
    image = _image_for(recipe, job)
    h: Any = as_real(job["h"], "h")
    if image.dtype.kind == "f" and isinstance(given := unboxed(job["h"]), np.floating):
        h = given
    height = pixels.height(image.dtype, h, with_allowance=True)
    rebuilt = _rebuilt(job, recipe, pixels.lowered(image, height, down=peaks), image)
    high, low = (image, rebuilt) if peaks else (rebuilt, image)
    marks = pixels.at_least_apart(high, low, height)
    if image.dtype.kind != "f" and h > 2**64 - 1:  # The kernels' heights end there.
        return zeros(image.shape, np.uint8)
    # A slice whose whole range is less than `h` has no tall extrema.
    high, low = pixels.extremes(image, highest=True), pixels.extremes(image, highest=False)
    has_any = pixels.at_least_apart(high, low, height)
    return pixels.limited(marks, has_any, from_above=True, out=marks)


OPERATORS: dict[str, Callable[[Job], Any]] = {
    "reconstruction": reconstruction,
    "geodesic_dilation": partial(geodesic, maximum=True),
    "geodesic_erosion": partial(geodesic, maximum=False),
    "opening_by_reconstruction": partial(by_reconstruction, closing=False),
    "closing_by_reconstruction": partial(by_reconstruction, closing=True),
    "fill_holes": fill_holes,
    "remove_marked_objects": remove_marked_objects,
    "h_maxima": partial(tall_extrema, peaks=True),
    "h_minima": partial(tall_extrema, peaks=False),
    "h_maxima_transform": partial(levelled, peaks=True, residue=False),
    "h_minima_transform": partial(levelled, peaks=False, residue=False),
    "h_domes": partial(levelled, peaks=True, residue=True),
    "h_basins": partial(levelled, peaks=False, residue=True),
}
