"""Masked arrays, for functions with SciPy's `input` and `output`."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._core.scipy_arguments import as_input, as_output
from .._operators.declaration import Declaration
from .._operators.masked import call_masked


def filter_masked(
    compute: Callable[[Array, Any, Array | None], Array], input: Any, output: Any
) -> Any:
    """Filter a masked `input`, and give the result its mask.

    `compute` gets the plain image, a plain `output`, and the masked pixels or None.
    """
    image, is_array = as_input(input), isinstance(output, np.ndarray)
    if is_array:
        as_output(output, image.shape, image.dtype)  # For SciPy's types of errors.
    if not image.ndim:
        return np.ma.MaskedArray(compute(image, output, None), input.mask)

    def plain(input: Array, out: Array | None, missing: Array | None = None) -> Array:
        return compute(input, out if is_array else output, missing)

    declared = Declaration(
        reads="grey", nan="no data", masked=lambda call: plain(**call.given, missing=call.missing)
    )
    return call_masked(plain, declared, {"input": input, "out": output if is_array else None})
