"""A call of an operator, taken apart so that it can be made again on other arrays."""

import functools
import inspect
from collections.abc import Callable
from typing import Any

from .._core.arrays import Array

Arguments = dict[str, Any]

_signature = functools.cache(inspect.signature)


class Call:
    def __init__(self, function: Callable[..., Any], given: Arguments, missing: Any = None) -> None:
        self.function = function
        self.given = given  # The image comes first, and the defaults are left out.
        self.missing = missing  # In a call with masked arrays, the pixels that any of them masks.

    @property
    def image(self) -> Array:
        return next(iter(self.given.values()))

    def __getitem__(self, name: str) -> Any:
        if name in self.given:
            return self.given[name]
        return _signature(self.function).parameters[name].default

    def on(self, image: Array, **others: Any) -> Any:
        """Call the function on another image."""
        return self.function(image, **(dict(list(self.given.items())[1:]) | others))


def bound(function: Callable[..., Any], args: tuple[Any, ...], kwargs: Arguments) -> Arguments:
    """Return a call's arguments by name, in the order of the parameters."""
    return _signature(function).bind(*args, **kwargs).arguments
