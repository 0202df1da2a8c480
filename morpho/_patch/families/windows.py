"""What SciPy does with the window and the border of any filter, also for scikit-image."""

import math
from typing import Any

import numpy as np

from ..._core import traits
from ..._core.arrays import Array
from ..._core.dtypes import limits
from ..serving.call import Call
from ..serving.corrections import correction
from .common import TRUE_BYTES, differs_near, has_nan_input

REFLECTIONS = "reads out of bounds when it reflects an image four times"
_PLACES = 4


def footprints(call: Call) -> list[tuple[Array, int]]:
    """Return a footprint, or scikit-image's sequence of them, as arrays and their repeats."""
    if (footprint := call["footprint"]) is None:
        return [(np.zeros((3,) * call.image.ndim), 1)]  # Only its shape matters; it is no box.
    match footprint:
        case [[np.ndarray(), times], *_] if np.isscalar(times):
            return [(np.asarray(cells), times) for cells, times in footprint]
    return [(np.asarray(footprint), 1)]


def _windows(call: Call) -> list[tuple[Any, int]]:
    """Return the sides of each window, and its repeats."""
    if call["footprint"] is not None:
        return [(cells.shape, times) for cells, times in footprints(call)]
    if call["structure"] is not None:
        return [(np.shape(call["structure"]), 1)]
    return [(3 if call["size"] is None else call["size"], 1)]


def is_box(call: Call) -> bool:
    """Say whether SciPy takes extremes one axis after the other, which spares it some errors."""
    if call["structure"] is not None:
        return False
    if call.target.is_scipys:
        return call["footprint"] is None or bool(np.all(call["footprint"]))
    # scikit-image pads even sides with zeros.
    return all(cells.all() and cells.size % 2 for cells, _ in footprints(call))


def reflects_four_times(call: Call) -> bool:
    modes, shape = call["mode"], call.image.shape
    if not {"reflect", "grid-mirror"} & {*([modes] if isinstance(modes, str) else modes)}:
        return False
    if not shape:
        return False
    if call["axes"] is not None:
        shape = tuple(shape[axis] for axis in sorted(np.ravel(call["axes"]) % len(shape)))
    sides, shift = np.array(shape), np.abs(0 if call["origin"] is None else call["origin"])
    reaches = (np.asarray(window) // 2 + shift for window, _ in _windows(call))
    return any(((reach >= 4 * sides) & (sides > 1)).any() for reach in reaches)


@correction("wraps or rounds a `cval` that the image's dtype cannot hold", given=("cval",))
def unfit_cval(call: Call) -> bool:
    if not (cval := call["cval"]) or "constant" not in str(call["mode"]):
        return False
    dtype = call.image.dtype
    if dtype.kind == "f":
        return float(np.finfo(dtype).max) < abs(cval) < math.inf or call.dtype != dtype
    lowest, highest = limits(dtype)
    return not max(lowest, -(2**53)) <= cval <= min(highest, 2**53) or bool(cval % 1)


def _shows_beside_nan(call: Call, result: Array) -> bool:
    """Ask the original about a few places where the data end."""
    if call.image.ndim < 2 or "wrap" in str(call["mode"]):
        return False
    missing = np.isnan(call.image).ravel()
    edges = np.flatnonzero(missing[1:] != missing[:-1])
    # An opening filters twice, and with an origin each filter may reach by a whole side.
    reach = 2 * sum(int(np.max(sides)) * max(int(times), 1) for sides, times in _windows(call))
    places = edges[:: edges.size // _PLACES + 1]
    is_cheaper = _PLACES * (2 * reach) ** call.image.ndim < call.image.size
    return is_cheaper and any(differs_near(call, result, place, reach) for place in places)


@correction("spreads or drops NaN by the order of its scan", traits.NAN, shows=_shows_beside_nan)
def nan(call: Call) -> bool:
    return has_nan_input(call)


@correction(TRUE_BYTES, given=("out", "output"))
def true_bytes_as_numbers(call: Call) -> bool:
    return call.image.dtype.kind == "b" and call.dtype.kind != "b" and call.has_odd_bytes


@correction("applies a footprint that a sequence repeats 0 times", traits.PAIRS)
def no_repeats(call: Call) -> bool:
    return any(times == 0 for _, times in footprints(call))
