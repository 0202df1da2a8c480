"""The steps that operators are made of, and the algebra that shortens a list of them.

Each class of step has a `kind`, by which the kernels, which cannot import it, tell it apart.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import NamedTuple

from ..._core.windows import Window, box, from_cells

MODES = ("reflect", "constant", "nearest", "mirror", "wrap", "max", "min", "ignore")
DIFFERENCES = ("minus", "from", "excess", "distance")

# Fused stages widen the halo that every band recomputes, so a pass takes only so many.
_FILTERS_PER_PASS = 8
_REACH_PER_PASS = 96
_MOST_UNSETTLING_REPEATS = 10_000


class Filter(NamedTuple):
    """The minimum or maximum over a window."""

    window: Window
    maximum: bool
    mode: str = "ignore"
    cval: float = 0

    @property
    def kind(self) -> str:
        return "filter"


class Combine(NamedTuple):
    """A pixelwise operation of the current image with a source, after the source's own steps.

    `operation` is "min", "max" or one of the `DIFFERENCES`:

    - "minus" is current - other, and "from" the reverse. Unsigned and bool pixels stop at 0.
    - "excess" is like "minus", but signed pixels stop at 0 too, and hold an unsigned result's bits.
    - "distance" is the absolute difference.

    Any other difference that the dtype cannot hold raises OverflowError.
    """

    operation: str
    source: int
    steps: tuple["Step", ...] = ()

    @property
    def kind(self) -> str:
        return "combine"


class Repeat(NamedTuple):
    steps: tuple["Step", ...]
    times: int

    @property
    def kind(self) -> str:
        return "repeat"


class Framed(NamedTuple):
    """Steps that equal one filter, except within `depth` of the border. Never part of a recipe."""

    inside: Filter
    steps: tuple["Step", ...]
    depth: tuple[int, ...]

    @property
    def kind(self) -> str:
        return "framed"


Step = Filter | Combine | Repeat | Framed
Steps = tuple[Step, ...]


def repeated(steps: Steps, times: int) -> Steps:
    if times <= 1:
        return steps * times
    if times > _MOST_UNSETTLING_REPEATS and not all(f.window.has_centre for f in filters_in(steps)):
        raise ValueError(
            f"{times} iterations or repeats of a footprint without its centre may never settle; "
            f"use at most {_MOST_UNSETTLING_REPEATS}"
        )
    return (Repeat(steps, times),)


def filters_in(steps: Iterable[Step]) -> Iterator[Filter]:
    for step in steps:
        if isinstance(step, Filter):
            yield step
        else:
            yield from filters_in(step.steps)


def is_difference(step: Step) -> bool:
    return type(step) is Combine and step.operation in DIFFERENCES


def bounds_of(steps: Steps) -> dict[int, int]:
    """Return the place of each filter that a source then bounds, with that source.

    Where the source holds NaN, the filter passes nothing on.
    """
    return {
        at: after.source
        for at, (step, after) in enumerate(pairwise(steps))
        if type(step) is Filter and type(after) is Combine
        if after.operation in ("min", "max") and not after.steps
    }


def turned_filter(step: Filter, order: tuple[int | None, ...]) -> Filter:
    window = step.window.on_axes(order)
    if window.cells is None:
        return step._replace(window=box(window.low, window.high))
    return step._replace(window=from_cells(window.cells, window.low))


def turned(steps: Steps, order: tuple[int | None, ...]) -> Steps:
    """Return a recipe for an image that is transposed by `order`, in which None adds an axis."""
    return tuple(
        turned_filter(step, order)
        if isinstance(step, Filter)
        else step._replace(steps=turned(step.steps, order))
        for step in steps
    )


def along(steps: Steps, axes: tuple[int, ...], ndim: int) -> Steps:
    """Return a recipe that takes each slice along `axes` alone, in a stack of `ndim` axes."""
    return turned(steps, tuple(axes.index(axis) if axis in axes else None for axis in range(ndim)))


def bytes_in(steps: Steps) -> int:
    """Return the memory that a cache keeps alive by holding these steps."""
    return 100 * len(steps) + sum(window.nbytes for window in {f.window for f in filters_in(steps)})


def _plainest_border(step: Filter) -> Filter:
    """Switch to "ignore" where the border cannot win, or only repeats what the window sees."""
    if step.mode == ("min" if step.maximum else "max") or (
        step.mode in ("reflect", "mirror", "nearest") and step.window.is_solid
    ):
        return Filter(step.window, step.maximum)
    return step


def _adds_up(step: Step) -> bool:
    """Whether the step followed by another of its kind is exactly one larger box."""
    return (
        isinstance(step, Filter)
        and step.window.cells is None
        and step.window.has_centre
        and step.mode not in ("reflect", "mirror")
    )


def _box_sum(*terms: tuple[Window, int]) -> Window:
    axes = range(len(terms[0][0].low))
    return box(
        tuple(sum(window.low[axis] * times for window, times in terms) for axis in axes),
        tuple(sum(window.high[axis] * times for window, times in terms) for axis in axes),
    )


def fold(steps: Steps, *, merge: bool = True) -> Steps:
    """Unroll short repeats, and `merge` runs of boxes, which is wrong where NaN blocks the way."""
    folded: list[Step] = []
    for step in steps:
        for part in _fold_one(step, merge):
            last = folded[-1] if folded else part
            if merge and folded and _adds_up(last) and _adds_up(part) and last[1:] == part[1:]:
                assert isinstance(last, Filter)
                assert isinstance(part, Filter)
                folded[-1] = last._replace(window=_box_sum((last.window, 1), (part.window, 1)))
            else:
                folded.append(part)
    return tuple(folded)


def _fold_one(step: Step, merge: bool) -> Steps:
    if isinstance(step, Filter):
        return (_plainest_border(step),)
    body = fold(step.steps, merge=merge)
    if isinstance(step, Combine):
        return (step._replace(steps=body),)
    assert isinstance(step, Repeat)
    if merge and len(body) == 1 and isinstance(body[0], Filter) and _adds_up(body[0]):
        return (body[0]._replace(window=_box_sum((body[0].window, step.times))),)
    return body * step.times if step.times <= _FILTERS_PER_PASS else (Repeat(body, step.times),)


def _fits_one_pass(steps: Steps) -> bool:
    filters = list(filters_in(steps))
    # A wrapping pass extends the image periodically, which suits no other border.
    if len({step.mode == "wrap" for step in filters}) > 1:
        return False
    reach = sum(max(step.window.reach) for step in filters)
    return len(filters) <= 2 or (len(filters) <= _FILTERS_PER_PASS and reach <= _REACH_PER_PASS)


def needs_own_passes(step: Step) -> bool:
    """Whether a folded step is too long to be fused with others."""
    if isinstance(step, Combine):
        return any(map(needs_own_passes, step.steps)) or not _fits_one_pass(step.steps)
    return not isinstance(step, Filter)


def split(steps: Steps) -> list[Steps]:
    """Group folded steps into passes over the image."""
    passes: list[Steps] = []
    for step in steps:
        if (
            passes
            and not needs_own_passes(step)
            and not needs_own_passes(passes[-1][-1])
            and _fits_one_pass((*passes[-1], step))
        ):
            passes[-1] += (step,)
        else:
            passes.append((step,))
    return passes
