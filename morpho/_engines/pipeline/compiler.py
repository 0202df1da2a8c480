"""Turns the steps of one pass into a program for the row scheduler."""

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..._core.arrays import TYPE_CODES, kernel_dtype, limits, word_of
from ..._kernels.pipeline import rows
from .graph import Graph, Node
from .layout import Layout, round_up
from .steps import Combine, Filter, Steps, filters_in

# Rows shorter than this many bytes cost more to schedule than to filter.
_SHORT_ROW = 512
# Up to this many pixels, planning takes longer than running, so similar shapes share a plan.
_SMALL_IMAGE = 1 << 18


@dataclass(frozen=True)
class Plan:
    program: rows.Program
    inner_axes: int  # How many of the last axes must be contiguous in every array.
    dtype: np.dtype  # Of the result.
    packs: bool  # Whether pixels are bits inside the pipeline.
    summary: tuple[str, ...]


def border_value(step: Filter, dtype: np.dtype) -> Any:
    """Return the value outside the image, rounded toward zero and into the dtype's range."""
    lowest, highest = limits(dtype)
    if step.mode != "constant" or step.cval != step.cval:
        use_lowest = step.mode == "min" or (step.mode != "max" and step.maximum)
        return lowest if use_lowest else highest
    if dtype.kind != "f":
        return int(max(lowest, min(step.cval, highest)))
    with np.errstate(over="ignore"):
        return float(dtype.type(step.cval))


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


def _lower(graph: Graph, steps: Steps, source: int, axes: list, dtype: np.dtype) -> Node:
    """Add steps to the graph. A program's first array is the image, and the sources follow."""
    current = graph.load(source)
    for step in steps:
        if isinstance(step, Filter):
            window, cval = step.window.on_axes(axes), border_value(step, dtype)
            current = graph.filter(current, step._replace(window=window, cval=cval))
            continue
        assert isinstance(step, Combine)
        subtract = "excess" if dtype.kind == "b" else "subtract"
        kind = {"min": "gather", "max": "gather", "distance": "distance"}.get(step.operation)
        other = _lower(graph, step.steps, 1 + step.source, axes, dtype)
        current = graph.combine(step, current, other, kind or subtract)
    return current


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
    return pixels * (layout.bits / 256 * 0.3 * accesses + max(layout.bits, 8) / 8 * 0.06)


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


@lru_cache(maxsize=256)
def compile_pass(
    steps: Steps, shape: tuple[int, ...], dtype: np.dtype, order: tuple[int, ...], packed: bool
) -> Plan:
    """Plan a pass over arrays of this shape, whose axes are the steps' axes in this `order`."""
    shared = _shared_shape(steps, shape, order)
    plan = _plan(steps, shared, dtype, order, packed)
    return replace(plan, program=plan.program.shrunk(shape))


@lru_cache(maxsize=256)
def _plan(
    steps: Steps, shape: tuple[int, ...], dtype: np.dtype, order: tuple[int, ...], packed: bool
) -> Plan:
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
    graph = Graph(len(axes))
    _lower(graph, steps, 0, axes, dtype)
    layout = Layout(graph, (1,) * flat + outer, bits, periodic)
    direct = graph.ndim == 2 and not packs
    number = {node: index for index, node in enumerate(graph.nodes)}
    program = rows.Program(
        nodes=[_describe(node, number, layout, direct) for node in graph.nodes],
        layout=layout,
        fills=_fill_patterns(layout, stored),
        type_code=TYPE_CODES[stored],
        storage="words" if packed else "bool" if packs else stored.kind,
        periodic=periodic,
        flat=flat,
        nanoseconds=_nanoseconds(graph, layout),
    )
    tile = "x".join(map(str, layout.tile[1:]))
    cache = f"{'bits' if packs else stored}, slices of {tile}, "
    cache += f"{layout.slices * layout.slice_bytes / 1024:.0f} KiB of cache a thread"
    return Plan(
        program, pixel_axes + 1, dtype if packs else stored, packs, (*graph.algorithms, cache)
    )
