"""Binary filters and distances."""

from typing import Any

import numpy as np

from ..._core import traits
from ..._core.arrays import Array
from ..serving.call import Call
from ..serving.corrections import correction, noted
from .common import OVERLAP, loses_pixels_as_bytes

_SAMPLES = 31  # Pixels that mostly show a mask to be neither empty nor full.
# Whether each step of an isotropic operation erodes.
_STEPS = {
    "isotropic_erosion": (True,),
    "isotropic_dilation": (False,),
    "isotropic_opening": (True, False),
    "isotropic_closing": (False, True),
}


@correction(
    "reads out of bounds when the origin lies outside the structure",
    given=("origin", "origin1", "origin2"),
    is_unsafe=True,
)
def origin_outside(call: Call) -> bool:
    structure, origin = call["structure"], call["origin"]
    pairs = [(structure, origin)]
    if origin is None:  # The hit-or-miss transform's second pair defaults to its first.
        structure, origin, other = call["structure1"], call["origin1"], call["structure2"]
        other_origin = origin if call["origin2"] is None else call["origin2"]
        pairs = [(structure, origin), (structure if other is None else other, other_origin)]
    for structure, origin in pairs:
        if type(origin) is not int or origin:
            sides = np.array(3 if structure is None else np.shape(structure))
            if ((sides // 2 + origin < 0) | (sides // 2 + origin >= sides)).any():
                return True
    return False


_LONG_STRUCTURE = "writes out of bounds when it iterates with a structure longer than the image"


def _has_short_side(call: Call) -> bool:
    """SciPy takes the centre's neighbours for all pixels beyond it, if the structure is longer."""
    windows, sides = np.shape(call["structure"]), call.image.shape
    if not windows or max(windows) <= min(sides, default=0):
        return False
    if call["axes"] is not None:
        sides = tuple(np.take(sides, np.ravel(call["axes"])))
    centres = (np.array(windows) - 1) // 2 - np.abs(call["origin"])
    return bool(((centres + 1 < sides) & np.less(sides, windows)).any())


@correction(_LONG_STRUCTURE, given=("iterations",), is_unsafe=True)
def long_structure(call: Call) -> bool:
    return call["iterations"] != 1 and _has_short_side(call) and _follows_changes(call)


@correction(_LONG_STRUCTURE, given=("structure",), is_unsafe=True)
def long_spread(call: Call) -> bool:
    return _has_short_side(call) and _follows_changes(call)


@correction(OVERLAP, traits.OUTPUT)
def overlap_of_mask(call: Call) -> bool:
    """SciPy copies the image if it must, but no other input."""
    return any(np.may_share_memory(one, out) for out in call.outputs for one in call.inputs[1:])


def _iterates_in_a_mask(call: Call) -> bool:
    return call["mask"] is not None and _follows_changes(call)


def _follows_changes(call: Call) -> bool:
    """Say whether SciPy follows the changing pixels, as it does if the structure has its centre."""
    if call["iterations"] == 1 or call["brute_force"]:
        return False
    cells = np.asarray(call["structure"])
    has_usual_centre = cells.ndim and cells.size % 2 and not np.any(call["origin"])
    return not has_usual_centre or bool(cells.flat[cells.size // 2])


@correction(
    "takes a mask's fractions and multiples of 256 for zeros after the first iteration",
    given=("mask",),
)
def mask_of_bytes(call: Call) -> bool:
    return _iterates_in_a_mask(call) and loses_pixels_as_bytes(np.asarray(call["mask"]))


def _changes_the_mask(call: Call, _: Array) -> bool:
    """SciPy leaves -1 where the mask is true, and the first iteration's result elsewhere."""
    return bool(np.any(call["mask"]) or call.image.any())


@correction("overwrites an int8 mask when it iterates", given=("mask",), differs=_changes_the_mask)
def int8_mask(call: Call) -> bool:
    return _iterates_in_a_mask(call) and np.asarray(call["mask"]).dtype == np.int8


@correction("writes wrong pixels to a float output when it iterates in a mask", traits.OUTPUT)
def float_output(call: Call) -> bool:
    return _iterates_in_a_mask(call) and any(one.dtype.kind == "f" for one in call.outputs)


distance_without_background = noted(
    "no background", "measures from a corner in a mask without background", is_exact=True
)


@correction(
    "misreads a `metric` of wide numbers, and misses paths in a sparse one", given=("metric",)
)
def odd_metric(call: Call) -> bool:
    if isinstance(metric := call["metric"], str):
        return False
    cells = np.asarray(metric)
    steps = np.abs(np.indices(cells.shape) - 1).sum(axis=0)
    is_connectivity = np.array_equal(cells != 0, steps <= steps[cells != 0].max(initial=1))
    return cells.itemsize > 1 or not is_connectivity


def _depth_as_measured_there(mask: Array, spacing: Any) -> Array:
    """Without any background, SciPy measures from the pixel before the first along axis 0."""
    from ... import ndimage

    if not mask.all():
        return ndimage.distance_transform_edt(mask, spacing)
    offsets = np.indices(mask.shape, float)
    offsets[0] += 1
    steps = np.broadcast_to(np.asarray(1 if spacing is None else spacing, float), mask.ndim)
    return np.sqrt(np.add.reduce((offsets.T * steps).T ** 2))


def _corner_decides(call: Call, result: Array) -> bool:
    """A step without any pixel to measure from leaves morpho's result empty or full."""
    sample = result.flat[:: result.size // _SAMPLES + 1]
    if 0 < np.count_nonzero(sample) < sample.size or 0 < np.count_nonzero(result) < result.size:
        return False
    steps, mask = _STEPS[call.target.name], call.image
    if len(steps) == 1 and result.any() != steps[0]:
        return False
    for erodes in steps:
        depth = _depth_as_measured_there(mask if erodes else np.logical_not(mask), call["spacing"])
        mask = (depth > call["radius"]) == erodes
    return not np.array_equal(mask, result)


@correction(
    "measures from a corner in an empty or a full mask", traits.ANY, differs=_corner_decides
)
def no_background(call: Call) -> bool:
    return True
