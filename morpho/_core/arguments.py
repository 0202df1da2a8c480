"""Checks for the arguments that are not arrays."""

import numbers
import operator
from collections.abc import Collection
from typing import Any

import numpy as np


def as_integer(value: Any, name: str, minimum: int | None = None) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name} is {value!r}; it must be an integer") from None
    if minimum is not None and number < minimum:
        raise ValueError(f"{name} is {number}; it must be at least {minimum}")
    return number


def as_real(value: Any, name: str, minimum: float | None = None) -> int | float:
    """Return a Python number that is not NaN. Integers stay integers, so they stay exact."""
    if isinstance(value, np.generic | np.ndarray) and value.ndim == 0:
        value = value.item()
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} is {value!r}; it must be a real number")
    number = int(value) if isinstance(value, numbers.Integral) else float(value)
    if number != number:
        raise ValueError(f"{name} is NaN; it must be a number")
    if minimum is not None and number < minimum:
        raise ValueError(f"{name} is {number}; it must be at least {minimum}")
    return number


def as_choice(value: Any, name: str, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} is {value!r}; it must be one of {', '.join(map(repr, choices))}")
    return value


def as_connectivity(value: Any, ndim: int) -> int:
    """Return a connectivity from 1 to `ndim`; None means `ndim`."""
    connectivity = ndim if value is None else as_integer(value, "connectivity")
    if not 1 <= connectivity <= ndim:
        raise ValueError(
            f"connectivity is {connectivity}; for a {ndim}-D image it must be from 1 to {ndim}"
        )
    return connectivity


def clamp_connectivity(value: Any, ndim: int) -> int:
    """Return the nearest connectivity from 1 to `ndim`, where scikit-image takes any number."""
    return ndim if value is None else int(max(1, min(as_real(value, "connectivity"), ndim)))
