"""Thinning and the medial axis."""

import numpy as np

from ..._core import traits
from ..serving.call import Call
from ..serving.corrections import correction, noted
from ..serving.releases import release_of


@correction("reads out of bounds when true bytes are not 1", traits.ODD_BYTES, is_unsafe=True)
def true_bytes_as_index(call: Call) -> bool:
    return call.image.ndim == 2 and call["method"] != "lee" and call.has_odd_bytes


@correction("erases some objects of a volume whole", traits.VOLUME, differs=noted("last voxel"))
def last_voxel(call: Call) -> bool:
    return call.image.ndim == 3 and call["method"] in (None, "lee")


@correction(
    "overwrites a bool image",
    traits.ANY * (release_of("skimage") < (0, 25)),
    differs=lambda call, result: not np.array_equal(result, call.image),
)
def thin_in_place(call: Call) -> bool:
    return isinstance(call.first, np.ndarray) and call.first.dtype.kind == "b"


@correction("measures from a corner in a full mask", traits.ANY)
def no_background(call: Call) -> bool:
    return bool(call.image.all()) and (call["mask"] is None or bool(np.all(call["mask"])))
