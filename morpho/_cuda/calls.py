"""The way in for a call with an argument on a GPU."""

from collections.abc import Callable
from typing import Any

from .._operators.call import Arguments


def call_on_gpu(function: Callable[..., Any], given: Arguments) -> Any:
    """Make a call of a declared operator. `given` has the image first, and no defaults."""
    raise TypeError(
        f"{function.__name__} takes no array on a GPU; copy it to the host, as with "
        "`array.get()` or `tensor.cpu()`"
    )
