"""Checks for the arguments that are not arrays."""

import math
import numbers
import operator
import sys
import warnings
from collections.abc import Collection
from itertools import accumulate
from types import FrameType
from typing import Any

import numpy as np


def unboxed(value: Any) -> Any:
    """Return the NumPy scalar in any library's array of one element, or else `value` itself."""
    if hasattr(value, "__array__") and all(size == 1 for size in getattr(value, "shape", (0,))):
        return np.asarray(value).reshape(())[()]
    return value


def as_integer(value: Any, name: str, minimum: int | None = None) -> int:
    try:
        number = value if type(value) is int else operator.index(unboxed(value))
    except TypeError:
        raise TypeError(f"{name} is {value!r}; it must be an integer") from None
    if minimum is not None and number < minimum:
        raise ValueError(f"{name} is {number}; it must be at least {minimum}")
    return number


def as_real(value: Any, name: str, minimum: float | None = None) -> int | float:
    """Return a Python number that is not NaN. Integers stay integers, so they stay exact."""
    number = value
    if type(value) is not int and type(value) is not float:
        if isinstance(number := unboxed(value), np.generic):
            number = number.item()
        if not isinstance(number, numbers.Real):
            raise TypeError(f"{name} is {value!r}; it must be a real number")
        number = int(number) if isinstance(number, numbers.Integral) else float(number)
    if number != number:
        raise ValueError(f"{name} is NaN; it must be a number")
    if minimum is not None and number < minimum:
        raise ValueError(f"{name} is {number}; it must be at least {minimum}")
    return number


def as_choice(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} is {value!r}; it must be one of {', '.join(map(repr, choices))}")
    return value


def as_dtype(value: Any, kinds: str, advice: str) -> np.dtype:
    """Return the `dtype` argument, of one of these kinds. `advice` names them in an error."""
    try:
        dtype = np.dtype(value)
    except (TypeError, ValueError):
        raise TypeError(f"dtype is {value!r}; {advice} of up to 64 bits") from None
    if dtype.kind not in kinds or dtype.itemsize > 8:
        raise TypeError(f"dtype is {dtype}; {advice} of up to 64 bits")
    return dtype


def as_connectivity(value: Any, ndim: int) -> int:
    """Return a connectivity from 1 to `ndim`; None means `ndim`."""
    connectivity = ndim if value is None else as_integer(value, "connectivity")
    if not 1 <= connectivity <= ndim:
        advice = f"for a {ndim}-D image it must be from 1 to {ndim}"
        # Other tools count the neighbours instead: 4 or 8 in 2-D, and 6, 18 or 26 in 3-D.
        counts = list(accumulate(math.comb(ndim, k) * 2**k for k in range(1, ndim + 1)))
        if connectivity in counts:
            meant = counts.index(connectivity) + 1
            advice += f". For {connectivity} neighbours, use connectivity={meant}"
        raise ValueError(f"connectivity is {connectivity}; {advice}")
    return connectivity


def clamp_connectivity(value: Any, ndim: int) -> int:
    """Return the nearest connectivity from 1 to `ndim`, where scikit-image takes any number."""
    if type(value) is int and 1 <= value <= ndim:
        return value
    number = ndim if value is None else as_real(value, "connectivity")
    # These count the neighbours of a smaller neighbourhood than the full one that they would get.
    if (ndim, number) in ((2, 4), (3, 6), (3, 18)):
        return as_connectivity(int(number), ndim)
    return int(max(1, min(number, ndim)))


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn in the name of the first caller outside morpho, however many layers lie between."""
    frame: FrameType | None = sys._getframe(1)
    level = 2
    while frame and frame.f_globals.get("__name__", "")[:7] == "morpho.":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)
