"""scikit-image's measures of a whole mask."""

import numpy as np

from ..._core import traits
from ..checking.comparing import Rounding, magnitude, tolerance_of
from ..serving.call import Call
from ..serving.corrections import correction


def rounding(call: Call) -> Rounding:
    return lambda _name, _ours, theirs: tolerance_of(theirs) * max(magnitude(theirs), 1)


@correction(
    "weighs the pixels of a mask by their values", traits.FLOAT | traits.SIGNED | traits.UNSIGNED
)
def weighted_mask(call: Call) -> bool:
    return call.image.dtype.kind != "b" and not np.array_equal(call.image, call.image != 0)


@correction("takes negative pixels for background", traits.FLOAT | traits.SIGNED)
def negative_pixels(call: Call) -> bool:
    return call.image.dtype.kind in "if" and call.image.min(initial=0) < 0
