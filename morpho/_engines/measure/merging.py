"""Measurements of the chunks of an image, and how they add up to those of the whole."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from ..._core.arrays import Array
from . import columns
from .columns import COUNT, MEAN, MEAN_ERROR, STD, SUM, SUM_ERROR, Measured
from .objects import Box, Frame, Objects, add_sums, is_wide, measure_sums

_FROM_SUMS = {"centroid", "local_centroid", "inertia"}
_ADDITIVE = {"box", "total", "spread", "extremes", "mass"}


def adds_up(name: str) -> bool:
    """Say whether a property follows from measurements of an object's parts."""
    if name not in columns.PROPERTIES:
        return False
    return columns.accumulators_for([name], 3) <= _FROM_SUMS | _ADDITIVE


def accumulators_for(names: Iterable[str]) -> set[str]:
    wanted = columns.accumulators_for(names, 3)
    return {"box", *("sums" if name in _FROM_SUMS else name for name in wanted)}


def boxes_of(labels: Array, highest: int | None, box: Box) -> Measured:
    """Measure only the boxes of a chunk, in any number of dimensions."""
    objects = Objects.of(labels.reshape(-1, labels.shape[-1]), 1, highest)
    _, rows, starts, stops = objects.runs.T.astype(np.intp)
    places = np.unravel_index(rows, (*labels.shape[:-1], 1))[:-1]
    corner = np.array([[side.start] for side in box])
    lows = np.minimum.reduceat([*places, starts], objects.firsts[:-1], axis=1) + corner
    highs = np.maximum.reduceat([*places, stops - 1], objects.firsts[:-1], axis=1) + corner + 1
    areas = np.add.reduceat(stops - starts, objects.firsts[:-1])
    numbers = {"box": np.vstack([areas, lows, highs])}
    return Measured(objects.labels, numbers, np.ones(labels.ndim), None)


class _Groups:
    """Columns that are sorted by label, and reductions over those of each label."""

    def __init__(self, starts: Array, counts: Array) -> None:
        self.starts, self.counts = starts, counts

    def reduced(self, function: np.ufunc, values: Array) -> Array:
        return function.reduceat(values, self.starts, axis=-1)

    def spread_out(self, values: Array) -> Array:
        return np.repeat(values, self.counts, axis=-1)

    def sums_with_errors(self, values: Array, errors: Array) -> tuple[Array, Array]:
        """Add by Knuth's two-sum, so that large parts of opposite signs leave the right rest."""
        total, error = values[..., self.starts], self.reduced(np.add, errors)
        for rank in range(1, self.counts.max()):
            (longer,) = np.nonzero(self.counts > rank)
            total[..., longer], lost = _two_sum(
                total[..., longer], values[..., self.starts[longer] + rank]
            )
            error[..., longer] += lost
        return _two_sum(total, error)


def _two_sum(a: Array, b: Array) -> tuple[Array, Array]:
    part = (total := a + b) - a
    return total, np.where(np.isfinite(total), (a - (total - part)) + (b - part), 0)


def _totals(groups: _Groups, old: Array) -> Array:
    count = groups.reduced(np.add, old[COUNT])
    total, error = groups.sums_with_errors(old[SUM], old[SUM_ERROR])
    # The parts' means still serve where the sum overflows.
    shares = np.where(old[COUNT], old[MEAN] * (old[COUNT] / groups.spread_out(count)), 0)
    mean = np.where(np.isinf(total), groups.reduced(np.add, shares), total / count)
    return np.array([count, total, error, mean])


def _spreads(groups: _Groups, old: Array, totals: Array) -> Array:
    """Add the spread within the parts to that among them (Chan, Golub and LeVeque, 1979)."""
    shares = old[COUNT] / groups.spread_out(totals[COUNT])
    shifts = np.where(old[COUNT], old[MEAN] - groups.spread_out(totals[MEAN]) + old[MEAN_ERROR], 0)
    mean_error = groups.reduced(np.add, shares * shifts)
    about_mean = np.hypot(np.where(old[COUNT], old[STD], 0), shifts - groups.spread_out(mean_error))
    std = groups.reduced(np.hypot, np.sqrt(shares) * about_mean)
    return np.array([*totals, std**2, std, mean_error])


def _extremes(groups: _Groups, old: Array, dtype: np.dtype) -> Array:
    """Only the bytes of 64-bit integers say more than the doubles, so only those are kept true."""
    words = old[2:].view(dtype.newbyteorder("=") if is_wide(dtype) else np.uint64)
    sides = list(enumerate([np.minimum, np.maximum]))
    doubles = [groups.reduced(function, old[side]) for side, function in sides]
    exact = [groups.reduced(function, words[side]) for side, function in sides]
    return np.concatenate([doubles, np.array(exact).view(np.float64)])


def merge(parts: Sequence[Measured]) -> Measured:
    """Return one column for each label of any part."""
    labels = np.concatenate([part.labels for part in parts])
    if not len(labels):
        return parts[0]
    order = np.argsort(labels, kind="stable")
    labels, starts, counts = np.unique(labels[order], return_index=True, return_counts=True)
    groups, first = _Groups(starts, counts), parts[0]
    old = {
        name: np.concatenate([part[name] for part in parts], axis=-1).take(order, axis=-1)
        for name in first.numbers
    }
    areas, lows, highs = np.split(old["box"], [1, 1 + first.ndim])
    corners, ends = groups.reduced(np.minimum, lows), groups.reduced(np.maximum, highs)
    new = {"box": np.vstack([groups.reduced(np.add, areas), corners, ends])}
    if "sums" in old:
        new["sums"] = add_sums(old["sums"], starts)
    with np.errstate(all="ignore"):  # Infinite values, and parts whose values are all masked.
        if "total" in old:
            new["total"] = _totals(groups, old["total"])
        if "spread" in old:
            new["spread"] = _spreads(groups, old["spread"], new["total"])
    if "extremes" in old:
        new["extremes"] = _extremes(groups, old["extremes"], first.dtype)
    if "mass" in old:
        steps = (lows - groups.spread_out(corners)) * first.spacing[:, np.newaxis]
        for moment, step in zip(old["mass"][1:], steps, strict=True):
            moment += old["mass"][0] * step
        new["mass"] = groups.reduced(np.add, old["mass"])
    return replace(first, labels=labels, numbers=new)


def completed(whole: Measured) -> Measured:
    """Add the numbers that follow from the sums of coordinates."""
    if "sums" not in whole.numbers:
        return whole
    numbers = whole.numbers | measure_sums(whole["sums"], Frame(whole.spacing), whole.ndim)
    numbers["local_centroid"] = numbers["centroid"] - whole.corners * whole.spacing[:, np.newaxis]
    return replace(whole, numbers=numbers)
