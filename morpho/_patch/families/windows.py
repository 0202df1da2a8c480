"""What SciPy does with the window and the border of any filter, also for scikit-image."""

import platform
from typing import Any

import numpy as np

from ..._core.arrays import Array
from ..._core.dtypes import limits
from ..serving.call import Call
from ..serving.corrections import correction

REFLECTIONS = "reads out of bounds when it reflects an image four times"
_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")


def footprints(call: Call) -> list[tuple[Array, int]]:
    """Return a footprint, or scikit-image's sequence of them, as arrays and their repeats."""
    if (footprint := call["footprint"]) is None:
        return [(np.zeros((3,) * call.image.ndim), 1)]  # Only its shape matters; it is no box.
    match footprint:
        case [[np.ndarray(), times], *_] if np.isscalar(times):
            return [(np.asarray(cells), times) for cells, times in footprint]
    return [(np.asarray(footprint), 1)]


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
    return any(((reach >= 4 * sides) & (sides > 1)).any() for reach in reaches)


@correction(
    "casts values beyond the dtype's range otherwise than on x86-64",
    given=() if _IS_X86 else ("structure", "output", "out", "cval"),
)
def open_casts(call: Call) -> bool:
    given, wanted = call.image.dtype, call.dtype
    lowest, highest = limits(given)
    if given.kind == wanted.kind == "f":
        return False
    is_inside = lowest <= call["cval"] <= min(highest, 2**53)
    return call["structure"] is not None or not np.can_cast(given, wanted) or not is_inside
