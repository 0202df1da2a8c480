"""A call whose images have become stacks on a device."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.arrays import Array
from .._operators.call import Arguments, Call
from .device import DeviceArray, cupy

TO_HOST = "copy the arrays to the host, as with array.get() in CuPy or tensor.cpu() in PyTorch"


class Job(Call):
    def __init__(
        self,
        function: Callable[..., Any],
        given: Arguments,
        images: dict[str, DeviceArray],
        axes: tuple[int, ...],
        dtype: np.dtype,
    ) -> None:
        shape = next(iter(images.values())).shape
        # The caller's axes in the order of a stack, whose first axis stands for all that lead.
        self._order = (*(axis for axis in range(len(shape)) if axis not in axes), *axes)
        self._shape = tuple(shape[axis] for axis in self._order)
        self.ndim = len(axes)  # Of a slice.
        self.dtype = dtype  # Of the CPU's result.
        stacks = {name: self._stack(array) for name, array in images.items()}
        super().__init__(function, given | stacks)

    def _stack(self, array: DeviceArray) -> DeviceArray:
        ordered = cupy().ascontiguousarray(array.transpose(self._order))
        return ordered.reshape(-1, *self._shape[-self.ndim :])

    def unstacked(self, stack: DeviceArray) -> DeviceArray:
        """Return a view with the caller's axes. Any that precede the stack's stay in front."""
        leading = stack.shape[: -self.ndim - 1]
        back = sorted(range(len(self._order)), key=self._order.__getitem__)
        order = *range(len(leading)), *(axis + len(leading) for axis in back)
        return stack.reshape(*leading, *self._shape).transpose(order)

    @property
    def image(self) -> DeviceArray:
        return super().image

    @property
    def blank(self) -> Array:
        """An empty slice on the host, from which recipes read the dtype and the dimension."""
        return np.empty((0,) * self.ndim, self.image.dtype)

    def coordinates(self) -> list[tuple[int, int]]:
        """Return the stride within a stack, and the length, of each of the caller's axes."""
        places = map(self._order.index, range(len(self._order)))
        return [(math.prod(self._shape[place + 1 :]), self._shape[place]) for place in places]

    def refuse(self, what: str) -> TypeError:
        return TypeError(f"on a GPU, {self.function.__name__} takes no {what}; {TO_HOST}")
