"""Replaces a long run of erosions, or of dilations, by one whose window is the sum of theirs."""

import math
from itertools import groupby
from typing import Any

import numpy as np

from ..._core.windows import Window, trimmed
from .factors import chord_cost, factorise
from .steps import Filter, Framed, Repeat, Step, Steps

# These bound the time of planning to that of filtering a large image a few times.
_FEWEST_FILTERS = 3
_MOST_WORK = 4e8  # Cells visited in adding windows up.
_MOST_CELLS = 1 << 21
_SEARCH_NANOSECONDS = 1e7


def _terms(step: Step) -> list[tuple[Filter, int]]:
    """Return the filters of a step that is nothing else, and how often each runs."""
    if isinstance(step, Filter):
        return [(step, 1)]
    if isinstance(step, Repeat) and all(isinstance(inner, Filter) for inner in step.steps):
        return [(inner, step.times) for inner in step.steps if isinstance(inner, Filter)]
    return []


def _kind(step: Step) -> Any:
    """Return what steps must share to be added up, ending in whether the border allows it too."""
    kinds = {(*term[1:], term.mode == "wrap" or term.window.is_solid) for term, _ in _terms(step)}
    return kinds.pop() if len(kinds) == 1 else None


def _sum(terms: list[tuple[Window, int]]) -> Window | None:
    axes = range(len(terms[0][0].low))
    shape = [1 + sum((window.shape[axis] - 1) * times for window, times in terms) for axis in axes]
    if (size := math.prod(shape)) > _MOST_CELLS:
        return None
    visits = sum(int(np.count_nonzero(window.dense())) * times for window, times in terms)
    if visits * (size + 20_000) > _MOST_WORK:
        return None
    cells = np.ones([1] * len(axes), bool)
    for window, times in terms:
        starts = np.argwhere(window.dense()).tolist()
        for _ in range(times):
            grown = np.zeros(np.add(cells.shape, window.shape) - 1, bool)
            for start in starts:
                ends = (at + side for at, side in zip(start, cells.shape, strict=True))
                grown[tuple(map(slice, start, ends))] |= cells
            cells = grown
    low = tuple(sum(window.low[axis] * times for window, times in terms) for axis in axes)
    return trimmed(cells, low)


def _merged(steps: Steps, is_exact: bool) -> Steps:
    terms = [term for step in steps for term in _terms(step)]
    windows = [(term.window, times) for term, times in terms]
    if sum(times for _, times in terms) < _FEWEST_FILTERS or (total := _sum(windows)) is None:
        return steps
    apart = sum((1 + chord_cost(window)) * times for window, times in windows)
    to_beat = apart * (1 if is_exact else 0.4)
    if chord_cost(total) > to_beat and factorise(total, _SEARCH_NANOSECONDS).cost > to_beat:
        return steps
    merged = terms[0][0]._replace(window=total)
    reaches = [[far * times for far in window.reach] for window, times in windows]
    depth = tuple(map(sum, zip(*reaches, strict=True)))
    return (merged,) if is_exact else (Framed(merged, steps, depth),)


def add_up(steps: Steps) -> Steps:
    """Merge runs of folded steps where that is faster. Not valid where NaN blocks the way."""
    result: Steps = ()
    for kind, group in groupby(steps, _kind):
        alike = tuple(group)
        result += _merged(alike, is_exact=kind[-1]) if kind else alike
    return result
