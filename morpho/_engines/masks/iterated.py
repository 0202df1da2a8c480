"""Repeated erosions and dilations of a mask, within another mask or until nothing changes."""

from itertools import count
from typing import NamedTuple

import numpy as np

from ..._core.arrays import Array
from ..._core.axes import untransposed, vector_order
from ..._core.caches import Cache
from ..._core.windows import Window, around
from .. import wavefront
from ..components.select import fill_mask_holes, select_components
from ..pipeline.run import run
from ..pipeline.steps import Combine, Filter, Repeat, Steps, bytes_in, turned_filter
from . import fronts

_STEPS_PER_CHECK = 8  # As many as one pass takes.
_SHORTEST_ROUND = 0.8  # Nanoseconds a pixel of plain steps between two looks at the front.
_FEWEST_STEPS, _FEWEST_PIXELS = 4, 1 << 12  # Up to here, nothing is gained by planning.
_USUAL_STEPS = 12  # A small image has often settled after so many.
_THREADED_SIZE = 1 << 20  # Below so many pixels, NumPy combines two masks faster.


def _bounded(step: Filter) -> Steps:
    """Return a step that changes only the mask's pixels.

    Source 0 holds the pixels that may be true, and source 1 those that must be. With its centre, a
    window only moves pixels one way, and so needs one of them.
    """
    if step.window.has_centre:
        return step, Combine("min", 0) if step.maximum else Combine("max", 1)
    return step, Combine("min", 0), Combine("max", 1)


def _iterated(filters: tuple[Filter, ...], times: int, masked: bool) -> Steps:
    """Return the recipe that takes each filter so many times. Its sources are the `_bounds`."""
    bodies = [_bounded(step) if masked else (step,) for step in filters]
    if times == 1:
        return sum(bodies, ())
    return tuple(Repeat(body, times) for body in bodies)


_ITERATED = Cache(_iterated, lambda _, steps: bytes_in(steps))


def _bound(image: Array, mask: Array, *, upper: bool) -> Array:
    if image.size < _THREADED_SIZE:
        return np.logical_or(image, mask) if upper else np.greater(image, mask)
    return run((Combine("max" if upper else "minus", 0),), image, [mask])


def _bounds(filters: tuple[Filter, ...], image: Array, mask: Array) -> list[Array]:
    """Return the sources that keep `image` as it is outside `mask`."""
    if len(filters) == 1 and filters[0].window.has_centre:
        return [_bound(image, mask, upper=filters[0].maximum)] * 2
    return [_bound(image, mask, upper=True), _bound(image, mask, upper=False)]


def _in_rounds(step: Filter, image: Array, sources: list[Array], times: int) -> Array:
    """Take ever longer rounds of plain steps, and after each follow the front if it is sparse."""
    once = _ITERATED[(step,), 1, bool(sources)]
    length, shortest = 1, int(_SHORTEST_ROUND / fronts.step_cost(step, image.shape)) + 2
    # The pipeline merges the steps of a box that no mask stops.
    if step.window.has_centre and (sources or step.window.cells is not None):
        bound = sources[0 if step.maximum else 1] if sources else None
        while times > 2 * max(length, shortest):
            before = run(_ITERATED[(step,), length, bool(sources)], image, sources)
            image = run(once, before, sources)
            image, times = fronts.follow_front(step, before, image, bound, times - length - 1)
            length = max(2 * length, shortest)
    return run(_ITERATED[(step,), times, bool(sources)], image, sources) if times else image


def repeat_filters(
    filters: tuple[Filter, ...], image: Array, mask: Array | None, times: int, out: Array | None
) -> Array:
    """Take each filter so many times, on a non-empty bool image. The result may be `out`."""
    is_small = image.size <= _FEWEST_PIXELS
    if is_small or times <= _FEWEST_STEPS:
        image = np.ascontiguousarray(image) if is_small else image
        sources = [] if mask is None else _bounds(filters, image, mask)
        if times > 2 * _USUAL_STEPS and len(filters) == 1:
            before = run(_ITERATED[filters, _USUAL_STEPS - 1, mask is not None], image, sources)
            image = run(_ITERATED[filters, 1, mask is not None], before, sources)
            if image.tobytes() == before.tobytes():
                return image
            times -= _USUAL_STEPS
        return run(_ITERATED[filters, times, mask is not None], image, sources, out)
    if times >= image.size and all(step.window.has_centre for step in filters):
        for step in filters:  # No path is that long.
            image = until_stable(step, image, mask)
        return image
    order = vector_order(image, least=64)
    if is_turned := order != tuple(range(image.ndim)):
        filters = tuple(turned_filter(step, order) for step in filters)
        image = np.ascontiguousarray(image.transpose(order))
        mask = None if mask is None else np.ascontiguousarray(mask.transpose(order))
    sources = [] if mask is None else _bounds(filters, image, mask)
    for step in filters:
        image = _in_rounds(step, image, sources, times)
    return untransposed(image, order) if is_turned else image


class _Adjacency(NamedTuple):
    """A connectivity along some axes. The others hold separate images."""

    connectivity: int
    order: tuple[int, ...]  # Of all axes, with the separate ones first.
    separate: int  # Their number.

    def stacked(self, image: Array, *, wall: bool) -> Array:
        """Join the separate images into one, with a wall after each."""
        if not self.separate:
            return image
        image = image.transpose(self.order)
        length, *rest = image.shape[self.separate :]
        stack = np.full((*image.shape[: self.separate], length + 1, *rest), wall)
        stack[(slice(None),) * self.separate + (slice(length),)] = image
        return stack.reshape(-1, *rest)

    def unstacked(self, stack: Array, image: Array) -> Array:
        if not self.separate:
            return stack
        shape = list(image.transpose(self.order).shape)
        shape[self.separate] += 1
        kept = stack.reshape(shape)[(slice(None),) * self.separate + (slice(-1),)]
        return kept.transpose(np.argsort(self.order))


def _adjacency(window: Window) -> _Adjacency | None:
    """Describe a window for the components engine, if that can take it."""
    axes = [axis for axis, reach in enumerate(window.reach) if reach]
    others = [axis for axis, reach in enumerate(window.reach) if not reach]
    if any((window.low[axis], window.high[axis]) != (-1, 1) for axis in axes):
        return None
    for connectivity in range(1, len(axes) + 1):
        if np.array_equal(window.dense().squeeze(), around(len(axes), connectivity).dense()):
            return _Adjacency(connectivity, (*others, *axes), len(others))
    return None


_ADJACENCIES = Cache(_adjacency, lambda key, _: key[0].nbytes)


def _settled(steps: Steps, image: Array, sources: list[Array]) -> Array:
    """Repeat steps that may move pixels either way, and find cycles as Brent (1980) does."""
    earlier = image
    for rounds in count(1):
        following = run(steps, image, sources)
        if np.array_equal(following, image):
            break
        image = run((Repeat(steps, _STEPS_PER_CHECK - 1),), following, sources)
        if np.array_equal(image, earlier):
            raise ValueError(
                "structure lacks its centre, and the image never settles under it; "
                "iterations must be at least 1"
            )
        if rounds & (rounds - 1) == 0:
            earlier = image
    return following


def until_stable(step: Filter, image: Array, mask: Array | None) -> Array:
    """Repeat a filter of a bool image that is not empty, until nothing changes."""
    sources = [] if mask is None else _bounds((step,), image, mask)
    steps = _ITERATED[(step,), 1, mask is not None]
    if not step.window.has_centre:
        return _settled(steps, image, sources)
    bound = np.full(image.shape, step.maximum) if mask is None else sources[0]
    # The border has all its effect in the first step.
    is_seeded = step.mode == ("max" if step.maximum else "min")
    seed = run(steps, image, sources) if is_seeded else image
    if (adjacency := _ADJACENCIES[step.window,]) is None:
        return wavefront.reconstruct(seed, bound, step.maximum, step.window.mirrored)
    marks = adjacency.stacked(seed if step.maximum else np.logical_not(seed), wall=False)
    bound = adjacency.stacked(bound, wall=not step.maximum)
    result = select_components(bound, adjacency.connectivity, marks, holes=not step.maximum)
    return adjacency.unstacked(result, image)


def fill_unreached(window: Window, image: Array) -> Array:
    """Fill the false pixels that repeated dilations by a window do not reach from outside."""
    adjacency = _ADJACENCIES[window,]
    # The background between stacked images must reach the stack's border, along a second axis.
    if adjacency is None or 0 < adjacency.separate == image.ndim - 1:
        nothing = np.zeros(image.shape, bool)
        reached = until_stable(
            Filter(window, maximum=True, mode="max"), nothing, np.logical_not(image)
        )
        return np.logical_not(reached)
    filled = fill_mask_holes(adjacency.stacked(image, wall=False), None, adjacency.connectivity)
    return adjacency.unstacked(filled, image)
