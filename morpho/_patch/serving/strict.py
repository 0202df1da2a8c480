"""What `strict` adds: morpho takes only the calls that the original would answer with its bits.

morpho takes many calls that scikit-image refuses, and each release refuses others. So the original
is asked, with a small piece of the image, once for each kind of call.
"""

from typing import Any

import numpy as np

from ..._core import traits
from ..._core.arrays import Array
from . import corrections
from .call import Call, Declined
from .releases import release_of

_SIDE, _MOST_KINDS = 6, 1024
_WINDOWS = ("footprint", "kernel")
_refusals: dict[tuple, str] = {}  # By the kind of call; empty where the original takes it.


def _kind_of(value: Any) -> Any:
    """Return what may decide whether the original takes a value, apart from an array's content."""
    if isinstance(value, np.ndarray):
        sides = tuple(min(side, _SIDE + side % 2) for side in value.shape)
        return type(value), value.dtype, sides, value.flags.num
    if isinstance(value, tuple | list):
        return type(value), *map(_kind_of, value[: 2 * _SIDE])
    return type(value), value if isinstance(value, int | float | str | np.generic) else None


def _piece(array: Array, centre: tuple[Any, ...], longest: int) -> Array:
    """Return a copy of the part around `centre`, whose sides are odd where the array's are."""
    box: list[Any] = []
    for at, side in zip(centre, array.shape, strict=True):
        length = min(side, longest + side % 2)
        start = max(0, min(at - length // 2, side - length))
        box.append(slice(start, start + length))
    piece = array[(*box, ...)].copy("K")
    if not array.flags.forc:
        piece = np.stack([piece, piece], axis=-1).astype(array.dtype)[..., 0]
    piece.flags.writeable = array.flags.writeable
    return piece


def _miniature(call: Call) -> Call:
    image = call.first
    if not isinstance(image, np.ndarray) or not image.size:
        return call.on_copies()
    # Around an object, since an empty mask takes short cuts.
    guide = call["mask"] if np.shape(call["mask"]) == image.shape else image
    centre = np.unravel_index(np.argmax(guide), image.shape)
    pieces: dict[int, Array] = {}

    def shrunk(name: str, value: Any) -> Any:
        if name in ("parent", "tree_traverser"):
            return None
        if name == "seed_point" and isinstance(value, tuple | list):
            return type(value)(place * 0 for place in value)
        if isinstance(value, tuple | list) and name in _WINDOWS:
            return type(value)(shrunk(name, item) for item in value)
        if not isinstance(value, np.ndarray):
            return value
        if name in _WINDOWS and call["offset"] is None and max(value.shape, default=0) > _SIDE:
            return np.ones_like(_piece(value, (0,) * value.ndim, 2))
        if name not in _WINDOWS and value.shape[: image.ndim] == image.shape:
            whole = (*centre, *[0] * (value.ndim - image.ndim))
            return pieces.setdefault(id(value), _piece(value, whole, _SIDE))
        return value

    return call.changed(shrunk).on_copies()


def _refusal_of(call: Call) -> str:
    if (
        call.target.is_scipys
    ):  # morpho.ndimage refuses all that SciPy does, but for the rows' cases.
        return ""
    kind = (call.target.original, *((name, _kind_of(value)) for name, value in call.items()))
    if (refusal := _refusals.get(kind)) is None:
        miniature, refusal = _miniature(call), ""
        try:
            miniature.theirs_quietly()
        except Exception as error:
            refusal = f"the original may raise {type(error).__name__}"
        if len(_refusals) >= _MOST_KINDS:
            _refusals.clear()
        if refusal or np.any(miniature.first):  # An empty mask proves nothing about others.
            _refusals[kind] = refusal
    return refusal


def check_inputs(call: Call) -> None:
    """Decline the array-likes on which the original may fail before it has converted them."""
    if call.target.is_scipys and release_of("scipy") >= (1, 15):
        return
    for _, value in call.items():
        is_other = hasattr(type(value), "__array__") and not isinstance(
            value, np.ndarray | np.generic
        )
        if is_other or (value is call.first and isinstance(value, list | tuple)):
            raise Declined(f"strict: a {type(value).__name__}")


def exact_result(call: Call, found: int) -> Any:
    """Return morpho's result if the original would give the same, and else decline the call."""
    if found & traits.ODD_BYTES and call.has_odd_bytes:
        raise Declined("strict: true bytes other than 1")
    for one in call.target.handbacks:
        if one.only_strict and one.traits & found and one.applies(call):
            raise Declined(f"strict: {one.reason}")
    errors = call.target.corrections
    suspects = corrections.suspected(errors, call, found)
    noted = [one for one in errors if one.note]
    # A call that has written its output cannot be taken back.
    for one in [*suspects, *noted] if call.outputs else suspects:
        if not one.differs or call.outputs:
            raise Declined(f"strict: {one.error}")
    if corrections.OVERFLOW in errors and call.writes_to_input:
        raise Declined("strict: an overflow would leave the input changed")
    if refusal := _refusal_of(call):
        raise Declined(f"strict: {refusal}")
    if not suspects and not noted:
        return call.ours()
    result, applied = corrections.attempt(call, suspects, noted, asks_the_original=False)
    if applied:
        raise Declined(f"strict: {applied.error}")
    return result
