"""SciPy's statistics by label."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np

from ..._core import departures, traits
from ..._engines.measure.statistics import adds_without_rounding
from ..serving.call import Call
from ..serving.corrections import correction, noted
from ..serving.handbacks import handback

drifting_sums = noted("statistic", "lets sums drift, wrap or cancel, or truncates `index`")
misranked = noted(
    "statistic", "ranks NaN as a value, or gives a label a value that it does not have"
)


@correction("rounds or wraps sums of large integers", traits.OTHER_INTEGERS)
def large_sums(call: Call) -> bool:
    values = call.image
    return values.dtype.kind in "iu" and values.size > 0 and not adds_without_rounding(values)


def with_scipys_ties(original: Callable[..., Any], ours: Callable[..., Any]) -> Callable[..., Any]:
    """Among equal extremes, SciPy picks the position that an unstable sort puts at the end."""

    @wraps(ours)
    def adapted(input: Any, labels: Any = None, index: Any = None) -> Any:
        result, heard = departures.during(ours, input, labels, index)
        for kind in heard:
            departures.note(kind)
        if "tie" not in heard:
            return result
        values = np.asarray(input)
        ranks = np.empty(values.size, np.min_scalar_type(-values.size))
        ranks[values.ravel().argsort()] = np.arange(values.size, dtype=ranks.dtype)
        ranks = lowest = ranks.reshape(values.shape)
        if "statistic" in heard:  # NaN is the minimum too.
            lowest = np.where(values != values, ranks.dtype.type(-1), ranks)
        if original.__name__ != "extrema":
            return ours(lowest if original.__name__ == "minimum_position" else ranks, labels, index)
        positions = ours(ranks, labels, index)[2:]
        first = positions[0] if lowest is ranks else ours(lowest, labels, index)[2]
        return (*result[:2], first, positions[1])

    return adapted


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
