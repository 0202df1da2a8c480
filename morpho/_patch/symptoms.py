"""Tests for the table of corrections, which tell from a call's arguments if the original may err.

They must never miss an error. A false alarm only costs time: that of asking the original.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.dtypes import limits
from .._core.pixelwise import value_range
from .call import Call
from .targets import release_of


def _inputs(call: Call) -> Iterator[Array]:
    yield call.image
    for name, value in call.items():
        is_other = name not in call.target.outputs and name != call.target.names[0]
        if is_other and isinstance(value, np.ndarray):
            yield value


def is_wide(array: Array) -> bool:
    return array.dtype.kind in "iu" and array.itemsize == 8


def has_huge_integers(call: Call) -> bool:
    image = call.image
    return (
        is_wide(image) and image.size > 0 and max(abs(int(v)) for v in value_range(image)) >= 2**52
    )


def has_odd_bytes(call: Call) -> bool:
    masks = (array for array in _inputs(call) if array.dtype.kind == "b")
    return any(mask.view(np.uint8).max(initial=0) > 1 for mask in masks)


def computes_with_odd_bytes(call: Call) -> bool:
    """Functions that only compare pixels err if the true bytes differ among themselves."""
    if not has_odd_bytes(call):
        return False
    if call.target.name in ("skeletonize", "thin") or call["tolerance"] is not None:
        return True
    raw = call.image.view(np.uint8) if call.image.dtype.kind == "b" else np.zeros(1)
    return bool(((raw != 0) & (raw != raw.max(initial=0))).any())


def loses_pixels_as_bytes(mask: Array) -> bool:
    if mask.itemsize == 1 or mask.dtype.kind not in "iuf":
        return False
    with np.errstate(invalid="ignore"):
        return np.count_nonzero(mask.astype(np.uint8)) != np.count_nonzero(mask)


def overlaps(call: Call) -> bool:
    name, is_scipys = call.target.name, call.target.package == "scipy.ndimage"
    for output in call.outputs:
        inputs = list(_inputs(call))
        if name.startswith("binary_") or call["behavior"] == "ndimage":
            inputs = inputs[1:]  # SciPy copies the image if it must.
        elif name.endswith("1d") or name in ("label", "remove_small_objects"):  # Safe in place.
            inputs = [a for a in inputs if a.__array_interface__ != output.__array_interface__]
        elif not is_scipys and output is call.first:
            inputs = inputs[1:]
        if any(np.may_share_memory(array, output) for array in inputs):
            return True
    return False


def footprints(call: Call) -> list[tuple[Array, int]]:
    """Return a footprint, or scikit-image's sequence of them, as arrays and their repeats."""
    if (footprint := call["footprint"]) is None:
        return [(np.zeros((3,) * call.image.ndim), 1)]  # Only its shape matters; it is no box.
    match footprint:
        case [[np.ndarray(), times], *_] if np.isscalar(times):
            return [(np.asarray(cells), times) for cells, times in footprint]
    return [(np.asarray(footprint), 1)]


def _is_box(call: Call) -> bool:
    """Say whether SciPy filters one axis after the other, which spares it some errors."""
    name, is_scipys = call.target.name, call.target.package == "scipy.ndimage"
    if call["structure"] is not None or name.startswith(("median", "rank", "percentile")):
        return False
    if is_scipys and call["footprint"] is None:
        return True
    # scikit-image pads even sides with zeros.
    return all(c.all() and (is_scipys or c.size % 2) for c, _ in footprints(call))


def has_huge_border(call: Call) -> bool:
    if not is_wide(call.image):
        return False
    if (mode := call["mode"]) == "ignore":
        return call.target.name != "dilation" and not _is_box(call)
    return mode == "max" or (mode == "constant" and abs(call["cval"]) > 2**53)


def reflects_four_times(call: Call) -> bool:
    modes, shape = call["mode"], call.image.shape
    if not {"reflect", "grid-mirror"} & {*([modes] if isinstance(modes, str) else modes)}:
        return False
    if call["footprint"] is not None:
        windows: list[Any] = [cells.shape for cells, _ in footprints(call)]
    else:
        windows = [call["size"] if call["structure"] is None else np.shape(call["structure"])]
    if windows[0] is None:
        return False
    if call["axes"] is not None:
        shape = tuple(shape[axis] for axis in sorted(np.ravel(call["axes"]) % len(shape)))
    sides, shift = np.array(shape), np.abs(0 if call["origin"] is None else call["origin"])
    reaches = (np.asarray(window) // 2 + shift for window in windows)
    return any(((reach >= 4 * sides) & (sides > 1)).any() for reach in reaches) and not _is_box(
        call
    )


def has_origin_outside(call: Call) -> bool:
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


def iterates_in_a_mask(call: Call) -> bool:
    """Say whether SciPy follows the changing pixels, as it does if the structure has its centre."""
    if call["mask"] is None or call["iterations"] == 1 or call["brute_force"]:
        return False
    cells = np.asarray(call["structure"])
    has_usual_centre = cells.ndim and cells.size % 2 and not np.any(call["origin"])
    return not has_usual_centre or bool(cells.flat[cells.size // 2])


def casts_beyond_the_range(call: Call) -> bool:
    given, wanted = call.image.dtype, call.dtype
    lowest, highest = limits(given)
    if given.kind == wanted.kind == "f":
        return False
    is_inside = lowest <= call["cval"] <= min(highest, 2**53)
    return call["structure"] is not None or not np.can_cast(given, wanted) or not is_inside


def has_short_margin(call: Call) -> bool:
    """The watershed pads both ends of an axis by `offset`, whatever the window needs."""
    if (offset := call["offset"]) is None:
        return False
    sides = np.array(np.shape(call["connectivity"]) or 3)
    return bool((2 * np.asarray(offset) < sides - 1).any())


def has_infinite_extremum(call: Call) -> bool:
    image, is_maxima = call.image, call.target.name == "h_maxima"
    if image.dtype.kind != "f" or not image.size:
        return False
    return bool(value_range(image)[is_maxima] == (math.inf if is_maxima else -math.inf))


def has_heights_that_wrap(call: Call) -> bool:
    image = call.image
    if image.dtype.kind != "i" or not image.size:
        return False
    low, high = map(int, value_range(image))
    return high - low > limits(image.dtype)[1]


def has_inexact_bounds(call: Call) -> bool:
    """scikit-image computes them in the tolerance's own type."""
    tolerance, image = call["tolerance"], call.image
    if tolerance is None or (type(tolerance) is int and not is_wide(image)):
        return False
    seed = image[tuple(np.ravel(call["seed_point"]))].item()
    exact = abs(np.asarray(tolerance).item())
    if is_wide(image) and abs(seed) + exact >= 2**53:
        return True
    with np.errstate(over="ignore"):
        try:
            bounds = seed - abs(tolerance), seed + abs(tolerance)
        except OverflowError:  # The original raises it too.
            return False
    return [np.asarray(bound).item() for bound in bounds] != [seed - exact, seed + exact]


def lacks_background(call: Call) -> bool:
    return bool(call.image.all()) and (call["mask"] is None or bool(np.all(call["mask"])))


def has_other_out(call: Call) -> bool:
    out = call["out"]
    return out is not None and out is not call.first and not np.array_equal(out, call.first)


def thins_in_place(call: Call) -> bool:
    is_bool = isinstance(call.first, np.ndarray) and call.first.dtype.kind == "b"
    return is_bool and release_of("skimage") < (0, 25)


def is_flat_in_a_volume(call: Call) -> bool:
    from .._operators.objects.hulls import is_flat

    return bool(call["offset_coordinates"]) and is_flat(call.image)


def _takes_scipys_line_filter(call: Call) -> bool:
    return call.image.ndim == 1 and call["behavior"] != "rank" and release_of("scipy") >= (1, 15)


def has_gaps_on_a_line(call: Call) -> bool:
    footprint = call["footprint"]
    return footprint is not None and _takes_scipys_line_filter(call) and not np.all(footprint)


def _on_the_line(value: Any, default: int) -> Any:
    """Return an argument that has a number for each axis, of which there is one."""
    return default if value is None else value if type(value) is int else np.max(value)


def has_a_short_line(call: Call) -> bool:
    if call.image.ndim != 1 or (mode := call["mode"]) in ("nearest", "constant"):
        return False
    footprint = call["footprint"]
    window = _on_the_line(call["size"], 3) if footprint is None else np.size(footprint)
    before = window // 2 + _on_the_line(call["origin"], 0)
    is_short = max(before, window - 1 - before) > call.image.size - (mode == "mirror")
    return bool(is_short) and _takes_scipys_line_filter(call)


def ranks_an_unfit_border(call: Call) -> bool:
    image, cval = call.image, call["cval"]
    if call["mode"] not in ("constant", "grid-constant") or image.dtype.kind == "f":
        return False
    lowest, highest = limits(image.dtype)
    fits = max(lowest, -(2**53)) <= cval <= min(highest, 2**53)
    return not fits and (image.ndim == 1 or is_wide(image))


def writes_raw_bytes(call: Call) -> bool:
    given = call.image.dtype
    return call.dtype != given and given in ("f4", "f8", "i8") and _takes_scipys_line_filter(call)


def has_labels_beyond_a_plane(call: Call) -> bool:
    return call["labels"] is not None and call.image.ndim != 2 and release_of("skimage") < (0, 27)
