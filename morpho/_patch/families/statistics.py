"""SciPy's statistics by label."""

from functools import cache

import numpy as np

from ..._core import traits
from ..._engines.measure.statistics import adds_without_rounding
from ..checking.comparing import Rounding, magnitude, tolerance_of
from ..serving.call import Call
from ..serving.handbacks import handback


def rounding(call: Call) -> Rounding:
    scale = cache(lambda: magnitude(call.image))
    return lambda _, largest: tolerance_of(call.image) * max(largest, scale())


@handback("morpho rounds otherwise", traits.ANY, only_strict=True)
def rounds(call: Call) -> bool:
    values = call.image
    return values.dtype.kind in "iu" and values.size > 0 and not adds_without_rounding(values)


@handback("index is a 0-d array", given=("index",))
def boxed_index(call: Call) -> bool:
    return isinstance(index := call["index"], np.ndarray) and not index.ndim


@handback("the original may raise an error", given=("index",), only_strict=True)
def highest_label(call: Call) -> bool:
    """SciPy adds 2 to the highest label, in its own dtype."""
    if (index := call["index"]) is None or np.isscalar(index):
        return False
    labels = np.asarray(call["labels"])
    may_wrap = labels.dtype.kind in "iu" and labels.itemsize < 8
    return may_wrap and bool(labels.max() >= np.iinfo(labels.dtype).max - 1)
