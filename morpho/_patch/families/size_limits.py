"""Follows the installed scikit-image on which sizes count as small.

Its releases differ in the default, in the keywords, and in whether the older keyword's own size
is removed. Asking the original is surer than reading its version.
"""

import inspect
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from .. import modes

_OLDER_KEYWORD = {"remove_small_objects": "min_size", "remove_small_holes": "area_threshold"}
_LONGEST_PROBE = 128


def following(original: Callable[..., Any], ours: Callable[..., Any]) -> Callable[..., Any]:
    """Return `ours` with the original's limits, and with its signature."""
    signature = inspect.signature(original)
    older = _OLDER_KEYWORD[original.__name__]

    @cache
    def largest_removed(*limit: float) -> int:
        # Every other row holds a run, one pixel longer than the last.
        runs = np.zeros((2 * _LONGEST_PROBE, _LONGEST_PROBE), bool)
        runs[::2] = np.tri(_LONGEST_PROBE, dtype=bool)
        mask = runs if older == "min_size" else ~runs
        with modes.quietly():
            return int(np.count_nonzero((original(mask, *limit) != mask)[:, 0]))

    def adapted(ar: Any, *args: Any, **kwargs: Any) -> Any:
        if not args and older not in kwargs:
            if "max_size" not in kwargs:
                kwargs["max_size"] = largest_removed()
        elif (limit := args[0] if args else kwargs[older]) is None or "max_size" in kwargs:
            raise TypeError(f"{older} is None, or comes with max_size")
        elif (is_inclusive := largest_removed(2) == 2) or (limit % 1 and largest_removed(2.5) < 2):
            args = (None, *args[1:]) if args else ()
            kwargs = {key: value for key, value in kwargs.items() if key != older}
            kwargs["max_size"] = limit if is_inclusive else limit - 1
        return ours(ar, *args, **kwargs)

    adapted.__signature__ = signature  # type: ignore[attr-defined]
    return adapted
