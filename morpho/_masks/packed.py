"""Masks at a bit a pixel."""

from typing import Any, Self

import numpy as np

from .._core.arrays import Array
from .._engines.pixelwise import count_bits
from .base import Logic, Mask, Shape, as_words, frozen, state_array, words_shape


def _clear_unused_bits(words: Array, width: int) -> Array:
    if width % 64:
        words[:, -1] &= np.uint64(2 ** (width % 64) - 1)
    return words


class PackedImage(Mask):
    """An immutable 2-D mask that takes a bit a pixel.

    Erosion, dilation and the filters made of them return another `PackedImage`, so that a
    series of them never unpacks. So do ``&``, ``|``, ``^`` and ``~``; the right operand may
    also be an array or a `RunLengthImage`. ``np.asarray`` gives the bool array.

    Parameters
    ----------
    mask : array_like, PackedImage or RunLengthImage
        A 2-D image whose nonzero pixels are set.

    Examples
    --------
    >>> packed = morpho.PackedImage(np.eye(3))
    >>> ~packed
    <PackedImage 3x3, 6 set, 24 bytes>
    >>> np.asarray(packed)[0]
    array([ True, False, False])
    """

    __module__ = "morpho"  # Pickles must not name a private module.
    __slots__ = ("_words",)
    # Read-only uint64 rows. Pixel k is bit k % 64 of word k // 64, and unused bits are zero.
    _words: Array

    def __init__(self, mask: Any) -> None:
        words, self._shape = as_words(mask)
        self._words = frozen(words)

    @classmethod
    def _from_words(cls, words: Array, shape: Shape) -> Self:
        """Take over `words`, unchecked."""
        image = cls.__new__(cls)
        image._words, image._shape = frozen(words), shape
        return image

    @property
    def nbytes(self) -> int:
        """The memory that the pixels take, in bytes."""
        return self._words.nbytes

    def count(self) -> int:
        """Return the number of set pixels."""
        return count_bits(self._words)

    def __invert__(self) -> Self:
        return self._from_words(_clear_unused_bits(~self._words, self.shape[1]), self.shape)

    def _combine(self, other: Self, logic: Logic) -> Self:
        return self._from_words(logic(self._words, other._words), self.shape)

    def _to_words(self) -> Array:
        return self._words

    def _dump(self) -> dict[str, bytes]:
        return {"words": self._words.tobytes()}

    def _load(self, state: dict[str, Any], shape: Shape) -> None:
        height, pitch = words_shape(shape)
        words = state_array(state, "words", np.uint64, height * pitch).reshape(height, pitch)
        if shape[1] % 64 and (words[:, -1] >> np.uint64(shape[1] % 64)).any():
            raise ValueError("the pickled mask is damaged: it has pixels beyond its width")
        self._words, self._shape = frozen(words.copy()), shape
