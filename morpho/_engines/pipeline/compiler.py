"""Turns the steps of one pass into a program for the row scheduler."""

import math
from typing import Any, NamedTuple

import numpy as np

from ..._core.caches import Cache
from ..._core.dtypes import TYPE_CODES, clipped, kernel_dtype, limits, word_of
from ..._kernels.pipeline import rows
from ..._kernels.runtime import team
from .graph import Graph, Node
from .layout import Layout, round_up
from .steps import Combine, Filter, Steps, bounds_of, bytes_in, filters_in, is_difference

# Rows shorter than this many bytes cost more to schedule than to filter.
_SHORT_ROW = 512
# Up to this many pixels, planning takes longer than running, so similar shapes share a plan.
_SMALL_IMAGE = 1 << 18
# Rough times of reading or writing 32 bytes in the cache, and of streaming one byte of the image.
_ACCESS_NANOSECONDS, _BYTE_NANOSECONDS = 0.3, 0.06


class Plan(NamedTuple):
    program: rows.Program
    inner_axes: int  # How many of the last axes must be contiguous in every array.
    dtype: np.dtype  # Of the result.
    packs: bool  # Whether pixels are bits inside the pipeline.
    tile: list[int]
    threads: int  # For how many the tile makes room.
    summary: tuple[str, ...]


def border_value(step: Filter, dtype: np.dtype) -> Any:
    """Return the value outside the image, rounded toward zero and into the dtype's range."""
    lowest, highest = limits(dtype)
    if step.mode != "constant" or step.cval != step.cval:
        use_lowest = step.mode == "min" or (step.mode != "max" and step.maximum)
        return lowest if use_lowest else highest
    return clipped(step.cval, dtype)


def _fitted(steps: Steps, shape: tuple[int, ...], order: tuple[int, ...]) -> Steps:
    return tuple(
        step._replace(window=step.window.on_axes(order).fitted(shape, step.mode))
        if isinstance(step, Filter)
        else step._replace(steps=_fitted(step.steps, shape, order))
        for step in steps
    )


def _pixel_axes(shape: tuple[int, ...], reach: list[int], itemsize: int) -> int:
    """Count the short last axes that no window reaches along, such as colour channels."""
    count = 0
    while (
        count < len(shape) - 1
        and not reach[-1 - count]
        and math.prod(shape[-1 - count :]) * itemsize < _SHORT_ROW
    ):
        count += 1
    return count


class _Lowering(NamedTuple):
    """Adds steps to a graph. A program's first array is the image, and the sources follow.

    NaN stays where the arrays have it. So `around_nan`, those places are looked up in the arrays
    again, to be made neutral before each filter and NaN at the end.
    """

    graph: Graph
    axes: list
    dtype: np.dtype
    around_nan: bool

    def lower(self, steps: Steps) -> None:
        current, arrays = self._add(steps, 0)
        if not is_difference(steps[-1]):
            self._blank(current, arrays, "to_nan")

    def _blank(self, current: Node, arrays: list[int], kind: str) -> Node:
        for array in dict.fromkeys(arrays) if self.around_nan else ():
            current = self.graph.blank(current, array, kind)
        return current

    def _add(self, steps: Steps, array: int) -> tuple[Node, list[int]]:
        """Return the last node, and the arrays that it depends on."""
        current, arrays = self.graph.load(array), [array]
        bounds = bounds_of(steps)
        for at, step in enumerate(steps):
            if isinstance(step, Filter):
                arrays += [1 + bounds[at]] if at in bounds else []
                window, cval = step.window.on_axes(self.axes), border_value(step, self.dtype)
                current = self._blank(
                    current, arrays, "to_lowest" if step.maximum else "to_highest"
                )
                current = self.graph.filter(current, step._replace(window=window, cval=cval))
                continue
            assert isinstance(step, Combine)
            other, more = self._add(step.steps, 1 + step.source)
            arrays += more
            kind = "minus" if step.operation == "from" else step.operation
            if not is_difference(step):
                kind = "gather"
            elif self.dtype.kind == "b" and kind != "distance":
                kind = "and_not"
            else:  # A difference passes NaN on, and must not overflow where there is no data.
                current = self._blank(current, arrays, "to_nan")
            current = self.graph.combine(step, current, other, kind)
        return current, arrays


def _fill_patterns(layout: Layout, dtype: np.dtype) -> list[int]:
    """Return each border value, repeated to fill a 64-bit word."""
    if layout.bits == 1:
        return [-fill for fill in layout.fills]
    return [word_of(fill, dtype) for fill in layout.fills]


def _describe(node: Node, number: dict[Node, int], layout: Layout, direct: bool) -> dict[str, Any]:
    is_end = number[node] == len(number) - 1 if node.kind != "load" else not any(node.pad[1:])
    return {
        "kind": node.kind,
        "maximum": node.maximum,
        "source": node.source,
        "is_partial": node.is_partial,
        "direct": direct and is_end,
        "mode": node.mode,
        "fill": 0 if node.fill is None else layout.fills.index(node.fill),
        "pad": node.pad,
        "taps": [
            (number[tapped], offset[0], sum(map(math.prod, zip(offset, layout.pitch, strict=True))))
            for tapped, offset in node.taps
        ],
        **vars(layout.places[node]),
    }


def _nanoseconds(graph: Graph, layout: Layout) -> float:
    """Estimate one thread's time, to choose the number of threads."""
    accesses = sum(4 if node.kind == "slide" else len(node.taps) + 1 for node in graph.nodes)
    pixels = math.prod(layout.shape)
    vectors, stored_bytes = pixels * layout.bits / 256, pixels * max(layout.bits, 8) / 8
    return vectors * accesses * _ACCESS_NANOSECONDS + stored_bytes * _BYTE_NANOSECONDS


def _shared_shape(steps: Steps, shape: tuple[int, ...], order: tuple[int, ...]) -> tuple[int, ...]:
    """Round a small shape up, unless a window or a pixel's size depends on it."""
    if math.prod(shape) > _SMALL_IMAGE or len(shape) > 3:
        return shape
    reach = [max([0] + [step.window.reach[axis] for step in filters_in(steps)]) for axis in order]
    if any(far >= size for far, size in zip(reach, shape, strict=True)):
        return shape
    # Spare room along the first axis is never touched; along the others it is filtered too.
    units = [max(16, 1 << size.bit_length() >> 3) for size in shape]
    units[0] = max(64, 1 << (shape[0] - 1).bit_length())
    return tuple(
        round_up(size, units[axis]) if any(reach[axis:]) else size
        for axis, size in enumerate(shape)
    )


def _exact_plan(
    steps: Steps, shape: tuple[int, ...], dtype: np.dtype, order: tuple, form: str, threads: int
) -> Plan:
    plan = _SHARED_PLANS[steps, _shared_shape(steps, shape, order), dtype, order, form, threads]
    return plan._replace(program=plan.program.shrunk(shape))


def _plan(
    steps: Steps, shape: tuple[int, ...], dtype: np.dtype, order: tuple, form: str, threads: int
) -> Plan:
    # Tiles that one program left unfinished at a NaN must be tiles of the other.
    tile = (
        _SHARED_PLANS[steps, shape, dtype, order, "plain", threads].tile if form == "nan" else None
    )
    packed = form == "packed"
    steps = _fitted(steps, shape, order)
    filters = list(filters_in(steps))
    reach = [max([0] + [step.window.reach[axis] for step in filters]) for axis in range(len(shape))]
    periodic = any(step.mode == "wrap" for step in filters)
    stored = kernel_dtype(dtype)
    packs = packed or (dtype.kind == "b" and shape[-1] >= 64)
    pixel_axes = 0 if packs else _pixel_axes(shape, reach, stored.itemsize)
    outer = shape[: len(shape) - pixel_axes]
    bits = 1 if packs else 8 * stored.itemsize * math.prod(shape[len(outer) :])
    # Short rows are taken many at a time, as the single slice of an extra first axis.
    flat = len(outer) == 1 or (math.prod(outer[1:]) * bits < 8 * _SHORT_ROW and not periodic)
    axes = [None] * flat + list(range(len(outer)))
    graph = Graph((1,) * flat + outer, bits, can_gather_runs=bits == 8 * stored.itemsize)
    _Lowering(graph, axes, dtype, around_nan=form == "nan").lower(steps)
    layout = Layout(graph, (1,) * flat + outer, bits, periodic, tile, threads)
    direct = graph.ndim == 2 and not packs
    number = {node: index for index, node in enumerate(graph.nodes)}
    program = rows.Program(
        nodes=[_describe(node, number, layout, direct) for node in graph.nodes],
        layout=layout,
        fills=_fill_patterns(layout, stored),
        type_code=TYPE_CODES[stored],
        storage="words" if packed else "bool" if packs else "plain",
        stops_at_nan=stored.kind == "f" and form != "nan",
        periodic=periodic,
        flat=flat,
        nanoseconds=_nanoseconds(graph, layout),
    )
    sides = "x".join(map(str, layout.tile[1:]))
    cache = f"{'bits' if packs else stored}, slices of {sides}, "
    cache += f"{layout.slices * layout.slice_bytes / 1024:.0f} KiB of cache a thread"
    summary = (*graph.algorithms, cache)
    return Plan(
        program, pixel_axes + 1, dtype if packs else stored, packs, layout.tile, threads, summary
    )


def _weigh(key: tuple, plan: Plan) -> int:
    return bytes_in(key[0]) + plan.program.nbytes


_SHARED_PLANS = Cache(_plan, _weigh)
_PLANS = Cache(_exact_plan, _weigh)


def plan_pass(
    steps: Steps,
    shape: tuple[int, ...],
    dtype: np.dtype,
    order: tuple[int, ...],
    form: str = "plain",
) -> Plan:
    """Plan a pass over arrays of this shape, whose axes are the steps' axes in this `order`.

    The `form` is "plain", which stops at NaN, or "packed", for arrays of words.
    """
    plan = _PLANS[steps, shape, dtype, order, form, 1]
    if (threads := team.threads_for(plan.program.nanoseconds)) > plan.program.most_threads:
        return _PLANS[steps, shape, dtype, order, form, threads]
    return plan


def plan_around_nan(
    steps: Steps, shape: tuple[int, ...], dtype: np.dtype, order: tuple[int, ...], plain: Plan
) -> Plan:
    """Plan the pass that finishes what `plain` left at a NaN."""
    return _PLANS[steps, shape, dtype, order, "nan", plain.threads]
