"""Reconstructs all slices of a stack at once, by a window that does not reach across them."""

import math
from functools import lru_cache
from typing import Any

from ..._core.arrays import Array
from ..._core.axes import c_ordered, turned_back
from ..._core.windows import Window
from ..._engines.pipeline.steps import along
from .rebuilding import Rebuild, rebuild

# A larger slice keeps the threads busy by itself, and its temporaries stay in the cache.
_MOST_PIXELS = 1 << 18
# A line has a rule of its own, which from this length on saves more than a call costs.
_LONGEST_LINE = 1 << 10


@lru_cache(maxsize=64)
def within_slices(window: Window, axes: tuple[int, ...], ndim: int) -> Window:
    """Return a slice's window as one of the whole stack."""
    if axes == tuple(range(ndim)):
        return window
    return window.on_axes([axes.index(axis) if axis in axes else None for axis in range(ndim)])


def _order(ndim: int, axes: tuple[int, ...]) -> tuple[int, ...]:
    return (*(axis for axis in range(ndim) if axis not in axes), *axes)


def first_slice(image: Array, axes: tuple[int, ...]) -> Array:
    return image.transpose(_order(image.ndim, axes))[(0,) * (image.ndim - len(axes))]


def as_stack(image: Array, axes: tuple[int, ...]) -> Array:
    """Return the slices along one first axis. The kernels are fastest along the last axes."""
    turned = c_ordered(image.transpose(_order(image.ndim, axes)))
    return turned.reshape(-1, *(image.shape[axis] for axis in axes))


def from_stack(stack: Array, axes: tuple[int, ...], image: Array) -> Array:
    """Undo `as_stack`."""
    order = _order(image.ndim, axes)
    return turned_back(stack.reshape([image.shape[axis] for axis in order]), order, image)


def rebuild_slices(recipe: Rebuild, axes: tuple[int, ...], image: Array, *others: Array) -> Any:
    """Run a slice's recipe on each slice, or return NotImplemented where a loop does better."""
    most = _MOST_PIXELS if len(axes) > 1 else _LONGEST_LINE
    is_large = math.prod(image.shape[axis] for axis in axes) > most
    needs_copy = not image.transpose(_order(image.ndim, axes)).flags.c_contiguous
    if is_large or needs_copy or max(recipe.window.reach) > 1:
        return NotImplemented
    last, ndim = tuple(range(1, len(axes) + 1)), len(axes) + 1
    window, steps = within_slices(recipe.window, last, ndim), along(recipe.seed_steps, last, ndim)
    stacks = [as_stack(array, axes) for array in (image, *others)]
    rebuilt = rebuild(recipe._replace(window=window, seed_steps=steps), *stacks, stacked=True)
    return from_stack(rebuilt, axes, image)
