"""Which measurements morpho rounds otherwise than the originals, and by how much."""

from functools import cache
from typing import Any

import numpy as np

from .call import Call
from .comparing import Rounding, magnitude
from .targets import words

_STATISTICS = words("sum sum_labels mean variance standard_deviation center_of_mass", "ndimage.")
_OF_SHAPES = {"regionprops", "regionprops_table", "perimeter", "perimeter_crofton"}


def _tolerance(values: Any) -> float:
    dtype = np.asarray(values).dtype
    return 1e-5 if dtype.kind == "f" and dtype.itemsize < 8 else 1e-9


def rounding_of(call: Call) -> Rounding | None:
    """Measurements agree to nine digits of their scale, or to five if made from float32."""
    is_statistic = call.target.key in _STATISTICS
    if not is_statistic and call.target.key not in _OF_SHAPES:
        return None
    values, spacing = call.image if is_statistic else call["intensity_image"], call["spacing"]
    scale = cache(lambda: magnitude(np.asarray(values)))

    def most(name: str, largest: float) -> float:
        if is_statistic or "intensity" in name.lower():
            return _tolerance(values) * max(largest, scale())
        is_weighted = "weighted" in name.lower()
        return max(_tolerance(spacing), is_weighted * _tolerance(values)) * max(largest, 1)

    return most


def may_round(call: Call) -> bool:
    """Say whether morpho's result may lack the original's last bits."""
    key = call.target.key
    if key in _STATISTICS:
        from .._engines.measure.statistics import adds_without_rounding

        values = call.image
        return values.dtype.kind in "iu" and values.size > 0 and not adds_without_rounding(values)
    if key == "regionprops_table" and call["spacing"] is call["extra_properties"] is None:
        from .._operators.measure.regionprops import EXACT_PROPERTIES, current_name

        return not {*map(current_name, call["properties"])} <= EXACT_PROPERTIES
    return key in _OF_SHAPES
