"""scikit-image's measurements of shapes and regions."""

from functools import cache

import numpy as np

from ..._core import traits
from ..checking.comparing import Rounding, magnitude, tolerance_of
from ..serving.call import Call
from ..serving.handbacks import handback


def rounding(call: Call) -> Rounding:
    values, spacing = call["intensity_image"], call["spacing"]
    scale = cache(lambda: magnitude(np.asarray(values)))

    def most(name: str, largest: float) -> float:
        if "intensity" in name.lower():
            return tolerance_of(values) * max(largest, scale())
        is_weighted = "weighted" in name.lower()
        return max(tolerance_of(spacing), is_weighted * tolerance_of(values)) * max(largest, 1)

    return most


@handback("morpho rounds otherwise", traits.ANY, only_strict=True)
def rounds(call: Call) -> bool:
    return True


@handback("morpho rounds otherwise", traits.ANY, only_strict=True)
def columns_round(call: Call) -> bool:
    from ..._operators.measure.regionprops import EXACT_PROPERTIES, current_name

    if call["spacing"] is not None or call["extra_properties"] is not None:
        return True
    return not {*map(current_name, call["properties"])} <= EXACT_PROPERTIES
