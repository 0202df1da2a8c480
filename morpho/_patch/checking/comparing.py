"""How two results differ."""

import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._core.arrays import Array

# Takes a property's name, if any, morpho's values and the original's. Gives how far rounding moves
# each of them, or all.
Rounding = Callable[[str, Array, Array], Any]


class Difference(NamedTuple):
    differing: int = 0  # Values.
    values: int = 0
    largest: float = 0
    form: str = ""  # What else differs, such as the dtype.
    is_rounding: bool = False


class _OtherForm(Exception):
    """The message says how."""


def _expect(what: str, ours: Any, theirs: Any) -> None:
    if ours != theirs:
        raise _OtherForm(f"the {what} is {ours}, not {theirs}")


def _pairs(ours: Any, theirs: Any) -> Iterator[tuple[Array, Array]]:
    """Yield the values of two results of one form."""
    _expect("type", type(ours).__name__, type(theirs).__name__)
    if isinstance(theirs, np.ndarray):
        _expect("shape", ours.shape, theirs.shape)
        _expect("dtype", ours.dtype, theirs.dtype)
        if theirs.flags.f_contiguous and not ours.flags.f_contiguous:
            raise _OtherForm("it is not Fortran-ordered")
        if theirs.dtype.hasobject:
            yield from _pairs(list(ours.flat), list(theirs.flat))
        else:
            yield np.asarray(ours), np.asarray(theirs)
    elif isinstance(theirs, list | tuple):
        _expect("length", len(ours), len(theirs))
        pairs = [pair for both in zip(ours, theirs, strict=True) for pair in _pairs(*both)]
        is_alike = len({part.dtype for _, part in pairs}) == 1 and pairs[0][0].ndim == 0
        yield from [_joined(pairs)] if is_alike else pairs
    elif isinstance(theirs, slice):
        yield from _pairs((ours.start, ours.stop), (theirs.start, theirs.stop))
    elif hasattr(theirs, "in_values"):  # scikit-image's ArrayMap.
        yield from _pairs((ours.in_values, ours.out_values), (theirs.in_values, theirs.out_values))
    elif theirs is not None:
        yield np.asarray(ours), np.asarray(theirs)


def _joined(pairs: list[tuple[Array, Array]]) -> tuple[Array, Array]:
    ours, theirs = (np.concatenate(side, axis=None) for side in zip(*pairs, strict=True))
    return ours, theirs


def _differing(ours: Array, theirs: Array) -> Array:
    if theirs.dtype.kind == "b":  # True is any byte but 0.
        ours, theirs = ours.view(np.uint8) != 0, theirs.view(np.uint8) != 0
    return (ours != theirs) & ((ours == ours) | (theirs == theirs))


def _gaps(ours: Array, theirs: Array) -> Array:
    if theirs.dtype.kind in "iu":
        high, low = np.maximum(ours, theirs), np.minimum(ours, theirs)
        return (high.astype(np.uint64) - low.astype(np.uint64)).astype(float)
    if theirs.dtype.kind != "f":
        return np.ones(theirs.size)
    with np.errstate(over="ignore"):
        return np.nan_to_num(abs(ours.astype(float) - theirs), nan=np.inf, posinf=np.inf)


def tolerance_of(values: Any) -> float:
    """Measurements agree to nine digits of their scale, or to five if made from float32."""
    dtype = np.asarray(values).dtype
    return 1e-5 if dtype.kind == "f" and dtype.itemsize < 8 else 1e-9


def magnitude(array: Array) -> float:
    return float(abs(array[np.isfinite(array)].astype(float)).max(initial=0))


def _parts(ours: Any, theirs: Any) -> list[tuple[str, Array, Array]]:
    """Name the pairs of a table by their property, whose columns share one scale."""
    if not isinstance(theirs, dict) or not isinstance(ours, dict):
        return [("", *pair) for pair in _pairs(ours, theirs)]
    _expect("list of keys", list(ours), list(theirs))
    groups: dict[str, list[tuple[Array, Array]]] = {}
    for key in theirs:
        groups.setdefault(re.sub(r"[\W_\d]+$", "", key), []).extend(_pairs(ours[key], theirs[key]))
    return [(name, *_joined(group)) for name, group in groups.items() if group]


def difference(ours: Any, theirs: Any, rounding: Rounding | None = None) -> Difference | None:
    """Return None for equal results. NaN equals NaN, and 0.0 equals -0.0."""
    try:
        parts = _parts(ours, theirs)
    except _OtherForm as error:
        return Difference(form=str(error))
    differing, largest, is_rounding = 0, 0.0, True
    for name, part, wanted in parts:
        differs = _differing(part, wanted)
        if (gaps := _gaps(part[differs], wanted[differs])).size:
            differing, largest = differing + gaps.size, max(largest, gaps.max())
            most = rounding(name, part, wanted) if rounding and wanted.dtype.kind == "f" else 0
            is_rounding &= bool(np.all(gaps <= np.broadcast_to(most, wanted.shape)[differs]))
    values = sum(part.size for _, part, _ in parts)
    return Difference(differing, values, largest, "", is_rounding) if differing else None
