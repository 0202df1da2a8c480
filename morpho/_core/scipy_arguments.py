"""SciPy's conventions for images, results and borders, which scikit-image's median follows too."""

from typing import Any

import numpy as np

from .arguments import unboxed
from .arrays import Array, check_loadable

# The dtypes that SciPy's compiled code reads and writes, by their characters.
SUPPORTED = frozenset("?bBhHiIlLqQfd")
_MODES = {name: name for name in ("reflect", "constant", "nearest", "mirror", "wrap")}
_MODES |= {"grid-mirror": "reflect", "grid-constant": "constant", "grid-wrap": "wrap"}


class UnknownOptionError(ValueError, RuntimeError):
    """A ValueError, which programs that expect SciPy's RuntimeError still catch."""


def check_supported(dtype: np.dtype, name: str) -> None:
    if dtype.char not in SUPPORTED:
        raise (TypeError if dtype.kind == "c" else RuntimeError)(
            f"{name} has dtype {dtype}; it must be bool, an integer, float32 or float64"
        )


def as_input(value: Any, name: str = "input") -> Array:
    """Return a plain array of a supported dtype, which may be 0-D. A mask is dropped."""
    if type(value) is not np.ndarray:
        check_loadable(value, name)
        value = np.asarray(value)
    if value.dtype.char not in SUPPORTED:
        check_supported(value.dtype, name)
    return value


def as_output(output: Any, shape: tuple[int, ...], default: np.dtype) -> tuple[Array | None, Any]:
    """Return the array that `output` is, or None if it is a dtype or None; and the result's dtype.

    Nothing is allocated or written.
    """
    if output is None:
        return None, default if default.isnative else default.newbyteorder("=")
    if isinstance(output, type | np.dtype | str):
        array, dtype = None, np.dtype(output)
        if isinstance(output, str) and dtype.kind not in "iufc":
            raise RuntimeError(f"output is {output!r}; a string must name a numeric dtype")
    else:
        array = np.asarray(output)
        dtype = array.dtype
        if array.shape != shape:
            raise RuntimeError(f"output has shape {array.shape}; it must match input, {shape}")
        if not array.flags.writeable:
            raise ValueError("output is read-only; it must be writeable")
    if dtype.char not in SUPPORTED:
        raise RuntimeError(
            f"output has dtype {dtype}; it must be bool, an integer, float32 or float64"
        )
    return array, dtype


def as_border(mode: Any, cval: Any) -> tuple[str, float]:
    """Return one of the five modes, and its constant. An integer stays one, so it stays exact."""
    if not isinstance(mode, str) or mode not in _MODES:
        raise UnknownOptionError(
            f"mode is {mode!r}; it must be one of {', '.join(map(repr, _MODES))}"
        )
    if not hasattr(cval, "__float__"):
        raise TypeError(f"cval is {cval!r}; it must be a real number")
    if _MODES[mode] != "constant":
        return _MODES[mode], 0.0
    number = unboxed(cval)
    return "constant", int(number) if isinstance(number, int | np.integer) else float(number)
