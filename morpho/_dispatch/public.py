"""The wrapper around each operator. It imports the rest only when a call needs it."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.arrays import is_masked_array, is_on_gpu
from .._operators.call import Arguments, Call, bound
from .._operators.declaration import Declaration, declaration_of
from .._operators.homes import plain

_ORDINARY = frozenset([np.ndarray, int, float, bool, str, tuple, list, type(None)])


def _in_memory(function: Callable[..., Any], declared: Declaration, given: Arguments) -> Any:
    if declared.masked is None or not any(map(is_masked_array, given.values())):
        return function(**given)
    from .._operators.masked import call_masked

    return call_masked(function, declared, given)


def _route(function: Callable[..., Any], declared: Declaration, given: Arguments) -> Any:
    if any(map(is_on_gpu, given.values())):
        from .._cuda.calls import call_on_gpu

        return call_on_gpu(function, given)
    if not declared.own_axes and (axes := given.pop("axes", None)) is not None:
        from .stacks import call_by_slices

        on_slice = functools.partial(_in_memory, function, declared)
        return call_by_slices(Call(function, given), declared, axes, on_slice)
    return _in_memory(function, declared, given)


def public(name: str) -> Callable[..., Any]:
    """Return a function of the flat namespace as users get it."""
    function = plain(name)
    if (declared := declaration_of(function)) is None:
        return function

    @functools.wraps(function)
    def operator(*args: Any, **kwargs: Any) -> Any:
        if not kwargs or "axes" not in kwargs:
            for value in (*args, *kwargs.values()) if kwargs else args:
                if type(value) not in _ORDINARY and (is_masked_array(value) or is_on_gpu(value)):
                    break
            else:
                return function(*args, **kwargs)
        return _route(function, declared, bound(function, args, kwargs))

    operator.__module__ = "morpho"  # Pickles must not name a private module.
    return operator
