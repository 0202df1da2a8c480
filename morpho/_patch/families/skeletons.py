"""Thinning and the medial axis."""

import numpy as np

from ..._core import traits
from ..serving.call import Call
from ..serving.corrections import correction, noted
from ..serving.handbacks import handback
from ..serving.releases import release_of

_THINS_IN_PLACE = release_of("skimage") < (0, 25)


@correction("reads out of bounds when true bytes are not 1", traits.ODD_BYTES, is_unsafe=True)
def true_bytes_as_index(call: Call) -> bool:
    return call.image.ndim == 2 and call["method"] != "lee" and call.has_odd_bytes


last_voxel = noted(
    "last voxel", "erases some objects of a volume whole", traits.VOLUME, is_exact=True
)


@correction(
    "overwrites a bool image in scikit-image 0.24",
    traits.ANY * _THINS_IN_PLACE,
    differs=lambda call, result: not np.array_equal(result, call.image),
)
def thin_in_place(call: Call) -> bool:
    is_bool = isinstance(call.first, np.ndarray) and call.first.dtype.kind == "b"
    return is_bool and _THINS_IN_PLACE


@handback("this release keeps the order in memory", traits.NOT_C_ORDER * _THINS_IN_PLACE)
def turned_image(call: Call) -> bool:
    return _THINS_IN_PLACE and not call.image.flags.c_contiguous


@correction("takes a `mask` of integers for indices", given=("mask",))
def mask_as_indices(call: Call) -> bool:
    return call["mask"] is not None and np.asarray(call["mask"]).dtype.kind != "b"


@correction("measures from a corner in a full mask", traits.ANY)
def no_background(call: Call) -> bool:
    return bool(call.image.all()) and (call["mask"] is None or bool(np.all(call["mask"])))
