"""The outline of all that a bool mask holds."""

from ..._core.arrays import Array
from ..._core.dtypes import mask_bytes
from ..._kernels.measure.plane_outlines import measure_plane
from .objects import Frame, Objects

_SHORT_ROW = 16  # Pixels. With shorter rows, a transposed copy pays.


def _with_long_rows(mask: Array) -> Array:
    """The order of the axes changes no perimeter and no Euler number."""
    if mask.shape[-1] < _SHORT_ROW:
        return mask.swapaxes(mask.shape.index(max(mask.shape)), -1)
    return mask.T if mask.flags.fnc and len(mask) >= _SHORT_ROW else mask


def outline_of_plane(mask: Array, *, by_corners: bool = False) -> list[float]:
    """Return the numbers of "outline". `by_corners` makes a border of 8 neighbours, not of 4."""
    return measure_plane(mask_bytes(_with_long_rows(mask)), by_corners)


def euler_numbers_of_volume(mask: Array) -> Array:
    """Return those of the least and of the full connectivity."""
    numbers = Objects.of(_with_long_rows(mask)).measure(["euler"], Frame((1, 1, 1)))["euler"]
    return numbers.sum(axis=1)  # Over one object, or none.
