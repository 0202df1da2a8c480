"""Calls with `axes`: each slice that those axes span is processed alone."""

import math
import time
from collections.abc import Callable, Iterator
from itertools import chain, islice
from typing import Any

import numpy as np

from .._core.arrays import Array, as_image, check_out, check_shape, deliver, is_masked_array
from .._core.axes import as_spatial_axes
from .._core.side_by_side import side_by_side
from .._core.threads import get_workers
from .._masks.base import Mask
from .._operators.call import Arguments, Call
from .._operators.declaration import Declaration
from .joining import JOINS, Layout

# Python's share of a call holds the GIL, so threads gain only on slices that take longer.
_SECONDS_FOR_THREADS = 100e-6
# Handing a batch of slices to a thread takes some tens of microseconds.
_SECONDS_A_BATCH = 1e-3
# The kernels share a larger slice among the threads themselves.
_MOST_PIXELS_FOR_THREADS = 1 << 18
_OF_ONE_IMAGE = ("parent", "tree_traverser", "channel_axis")


def _as_array(value: Any, name: str) -> Any:
    if name == "intensity_image" and isinstance(getattr(value, "dtype", None), np.dtype):
        return value  # If it lies on disk, it is read a slice at a time.
    if not is_masked_array(value):
        return as_image(value, name)
    as_image(value.data, name)
    return value


def _images(declared: Declaration, given: Arguments) -> dict[str, Array]:
    """Return the arguments that are cut into slices. An intensity image may end in channels."""
    names = list(given)[: declared.images]
    names += [name for name in declared.beside if np.iterable(given.get(name))]
    images = {name: _as_array(given[name], name) for name in names}
    shape = images[names[0]].shape
    for name, array in images.items():
        if name != "intensity_image" or array.shape[:-1] != shape:
            check_shape(array, name, shape, names[0])
    return images


def _results(one: Callable[[Any], Any], layout: Layout, in_turn: bool) -> Iterator[Any]:
    """Yield each slice's result, in order. Threads take over once a slice shows that they pay."""
    places = np.ndindex(layout.others)
    yield one(next(places))
    for place in places:
        start = time.perf_counter()
        result = one(place)
        seconds = time.perf_counter() - start
        yield result
        is_small = math.prod(layout.spatial) <= _MOST_PIXELS_FOR_THREADS
        if is_small and not in_turn and seconds > _SECONDS_FOR_THREADS and get_workers() > 1:
            count = math.ceil(_SECONDS_A_BATCH / seconds)
            batches = iter(lambda: list(islice(places, count)), [])  # noqa: B023
            shared = side_by_side(
                lambda batch: list(map(one, batch)), batches, get_workers(), False
            )
            yield from chain.from_iterable(shared)


def _by_loop(
    call: Call, images: Arguments, layout: Layout, out: Any, on_slice: Callable[[Arguments], Any]
) -> Iterator[Any]:
    given = {name: tuple(it) if isinstance(it, Iterator) else it for name, it in call.given.items()}
    if not math.prod(layout.others):  # A blank slice shows the dtypes and shapes of no results.
        ndim = call.image.ndim
        blank = {n: np.zeros(layout.spatial + a.shape[ndim:], a.dtype) for n, a in images.items()}
        return iter([on_slice(given | blank)])
    stacks = {name: layout.by_slice(a) for name, a in images.items() if isinstance(a, np.ndarray)}
    stored = {name: array for name, array in images.items() if name not in stacks}
    new_out = np.ma.empty if out is not None and is_masked_array(call.image) else np.empty

    def one(place: tuple[int, ...]) -> Any:
        arrays = {name: stack[place] for name, stack in stacks.items()}
        for name, array in stored.items():
            arrays[name] = layout.read(array, place)
        if out is not None:  # The caller's own stays as it is if a slice fails.
            arrays["out"] = new_out(layout.spatial, out.dtype)
        return on_slice(given | arrays)

    # The slices of a shared generator must draw from it in order.
    return _results(one, layout, in_turn=not isinstance(given.get("rng"), int | None))


def _suits_hook(call: Call, images: Arguments, out: Any) -> bool:
    """A function may compute in the dtype of its `out`, which a hook does not see."""
    return (
        call.image.size > 0
        and "out" not in call.given
        and (out is None or out.dtype in (call.image.dtype, bool))
        and all(isinstance(image, np.ndarray) for image in images.values())
        and not any(map(is_masked_array, [*call.given.values(), out]))
    )


def call_by_slices(
    call: Call, declared: Declaration, axes: Any, on_slice: Callable[[Arguments], Any]
) -> Any:
    """Make a call along these axes. `on_slice` makes it on the arguments of one slice."""
    given = call.given
    name, image = next(iter(given.items()))
    if isinstance(image, Mask):
        if as_spatial_axes(axes, 2) != (0, 1):
            raise TypeError(
                f"{name} is a {type(image).__name__}, which is one plane; "
                f"leave out axes, or pass np.asarray({name})"
            )
        return on_slice(given)
    if not getattr(image, "ndim", 0):
        image = given[name] = as_image(image, name)
    axes = as_spatial_axes(axes, image.ndim)
    all_axes = {"axes": tuple(range(len(axes)))}
    if axes == tuple(range(image.ndim)):
        return on_slice(given | all_axes)
    given |= (images := _images(declared, given))
    image = images[name]
    for name in _OF_ONE_IMAGE:
        if given.get(name) is not None:
            raise ValueError(f"{name} describes a single image; leave it out, or leave out axes")
    # The function itself judges any other `out`, such as the dtype that `median` takes.
    out: Any = given.pop("out", None) if isinstance(given.get("out"), np.ndarray | None) else None
    check_out(out.data if is_masked_array(out) else out, image.shape)
    layout = Layout.of(image.shape, axes)
    if declared.stack and _suits_hook(call, images, out):
        result = declared.stack(call, axes)
        if result is not NotImplemented:
            return deliver(result, out)
    given |= all_axes
    gives = "coordinates" if given.get("indices") else declared.gives
    result = JOINS[gives](_by_loop(call, images, layout, out, on_slice), layout, call)
    if is_masked_array(out):
        np.copyto(out.data, np.asarray(result))
        out.mask = np.ma.getmaskarray(result)
        return out
    return deliver(result, out)
