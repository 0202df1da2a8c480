"""The planner: picks each window's algorithm, and spells it out as a graph of small nodes.

The pipeline streams along axis 0. A node makes one *slice* (a row, in 2-D) at a time, nearly
always as the minimum or maximum of a few shifted slices of earlier nodes, its *taps*.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from operator import add
from typing import Any

from ..._core.windows import Offsets, Window
from .factors import Factor, Factors, chord_cost, factorise
from .steps import Combine, Filter

_MOST_DIRECT_TAPS = 5  # Beyond this, a run is cheaper in two rounds than in one.
_MOST_ROUND_TAPS = 7  # So many are cheaper than another round before a gather of runs.
# Beyond these, van Herk's three operations a pixel are cheaper. On bits they are not fused.
_MOST_DIRECT_ROWS, _MOST_PACKED_ROWS = 4, 7
# A gather of runs has at most so many taps, each of which stands for so many pixels of a row.
RUN_PIXELS = 4
_LEAST_FACTORISED = 4e5  # Nanoseconds by chords; a search for factors is wasted on less.
_SHORTEST_SEARCH = 3e6
_BAND_ROWS = 512  # The usual height of a thread's share.


@dataclass(eq=False)
class Node:
    kind: str  # "load", "gather", "gather_runs", "slide", or another pixelwise operation.
    taps: list[tuple["Node", Offsets]] = field(default_factory=list)
    maximum: bool = False
    source: int = 0
    # The whole images that this node's stage reads. A node inside a stage has none.
    inputs: list["Node"] = field(default_factory=list)
    # How the stage that reads this node sees past the image's border, and how far.
    mode: str = "ignore"
    fill: Any = None
    pad: Offsets = ()

    @property
    def is_partial(self) -> bool:
        return self.kind == "gather" and not self.inputs


Taps = list[tuple[Node, Offsets]]


def _moved(offset: Offsets, axis: int, shift: int) -> Offsets:
    return (*offset[:axis], offset[axis] + shift, *offset[axis + 1 :])


def _shifted(taps: Taps, shifts: list[Offsets]) -> Taps:
    return [(node, tuple(map(add, offset, shift))) for node, offset in taps for shift in shifts]


def _starts(length: int, piece: int) -> list[int]:
    """Return where pieces start that cover a run."""
    return [*range(0, length - piece, piece), length - piece]


def _cover(length: int, piece: int) -> list[int]:
    """Return the centres of pieces that cover a run, counted from its start."""
    return [start + (piece - 1) // 2 for start in _starts(length, piece)]


def _run_lengths(length: int) -> list[int]:
    """Return run lengths that rise from `RUN_PIXELS` to this one, each a few times the last."""
    rounds = math.ceil(math.log(max(1, length / RUN_PIXELS**2), _MOST_ROUND_TAPS) - 1e-9)
    # A gather of runs takes two taps or four, and three cost as much as four.
    taps = 2 if 2 * RUN_PIXELS * (_MOST_DIRECT_TAPS - 1) ** rounds >= length else RUN_PIXELS
    lengths = [RUN_PIXELS, min(length, taps * RUN_PIXELS)]
    for left in range(rounds, 0, -1):
        ratio = math.ceil((length / lengths[-1]) ** (1 / left) - 1e-9)
        lengths.append(min(length, ratio * lengths[-1]))
    return lengths


def _ladder(chords: dict[int, list[Offsets]], axis: int) -> dict[int, list[Offsets]]:
    """Return rising run lengths, each a few times the last, and the centres of their runs.

    Together those runs cover the chords, which are given by their length and their starts.
    """
    rungs: dict[int, list[Offsets]] = {1: []}
    piece = 1
    for length, starts in sorted(chords.items()):
        while length > _MOST_DIRECT_TAPS * piece:
            rounds = max(2, math.ceil(math.log(length / piece, _MOST_DIRECT_TAPS) - 1e-9))
            piece *= math.ceil((length / piece) ** (1 / rounds) - 1e-9)
            rungs[piece] = []
        pieces = math.ceil(length / piece)
        # Chords get a rung of their own length if that saves any taps.
        if len(starts) * pieces > len(starts) + pieces:
            piece, rungs[length] = length, []
        rungs[piece] += [
            _moved(start, axis, at) for start in starts for at in _cover(length, piece)
        ]
    return rungs


class Graph:
    """Nodes in the order in which they run, and the name of each stage's algorithm."""

    def __init__(self, shape: tuple[int, ...], bits: int, can_gather_runs: bool) -> None:
        self.ndim = ndim = len(shape)
        self._vectors = math.prod(shape) * bits / 256
        self._most_direct_rows = _MOST_PACKED_ROWS if bits == 1 else _MOST_DIRECT_ROWS
        self._can_gather_runs = can_gather_runs
        self._rows = min(shape[0], _BAND_ROWS)
        self.nodes: list[Node] = []
        self.algorithms: list[str] = []
        self._origin = (0,) * ndim

    def _add(self, node: Node) -> Node:
        node.pad = self._origin
        self.nodes.append(node)
        return node

    def load(self, source: int) -> Node:
        return self._add(Node("load", source=source))

    def combine(self, step: Combine, current: Node, other: Node, kind: str) -> Node:
        inputs = [other, current] if step.operation == "from" else [current, other]
        taps = [(node, self._origin) for node in inputs]
        self.algorithms.append("bound by the mask" if kind == "gather" else "difference")
        return self._add(Node(kind, taps, step.operation == "max", inputs=inputs))

    def blank(self, current: Node, source: int, kind: str) -> Node:
        """Add a node that puts another value wherever the source holds NaN."""
        is_source = current.kind == "load" and current.source == source
        inputs = [current, current if is_source else self.load(source)]
        return self._add(Node(kind, [(node, self._origin) for node in inputs], inputs=inputs))

    def filter(self, image: Node, step: Filter) -> Node:
        """Add a filter whose `cval` is the value outside the image, in any constant mode."""
        window = step.window
        if window.cells is not None:
            name, image = self._footprint(image, step)
        else:
            names = []
            for axis in range(self.ndim):
                if window.reach[axis]:
                    name, image = self._line(image, step, axis)
                    names.append(name)
            name = f"separable ({', '.join(names)})" if len(names) > 1 else "".join(names)
        kind = "dilation" if step.maximum else "erosion"
        self.algorithms.append(f"{kind} by a {window}: {name or 'identity'}")
        return image

    def _footprint(self, image: Node, step: Filter) -> tuple[str, Node]:
        factors = Factors([], step.window, 0)
        if max(step.window.shape) > 3:
            nanoseconds = 0.75 * self._vectors * chord_cost(step.window)
            if nanoseconds >= _LEAST_FACTORISED:
                # So bounded, the search costs a first call little more than it saves.
                factors = factorise(step.window, max(nanoseconds, _SHORTEST_SEARCH), self._rows)
        outer, core, _ = factors
        chords = defaultdict(list)
        starts, lengths = core.chords()
        for start, length in zip(starts.tolist(), lengths.tolist(), strict=True):
            chords[length].append(tuple(start))
        name = "elementary" if max(core.shape) <= 3 else f"{len(lengths)} chords"
        if outer:
            name = f"{len(outer)} rounds of shifted copies, {name}"
        taps = self._copies(image, step.maximum, outer, chords)
        return name, self._stage("gather", image, step, step.window, taps)

    def _copies(
        self, image: Node, maximum: bool, outer: list[Factor], chords: dict[int, list[Offsets]]
    ) -> Taps:
        """Return the taps for some factors around a core of chords.

        A factor without a rest goes first, since it shortens the halo of all that follow.
        """
        later: list[tuple[Factor, Node]] = []
        for factor in outer:
            if factor.rest:
                later.append((factor, image))
            else:
                image = self._add(Node("gather", [(image, at) for at in factor.shifts], maximum))
        taps = self._chords(image, maximum, chords, self.ndim - 1)
        for factor, source in reversed(later):
            taps = _shifted(self._joined(taps, maximum), factor.shifts)
            taps += [(source, at) for at in factor.rest]
        return taps

    def _joined(self, taps: Taps, maximum: bool) -> Taps:
        """Return at most one tap that stands for all of these."""
        return [(self._add(Node("gather", taps, maximum)), self._origin)] if len(taps) > 1 else taps

    def _line(self, image: Node, step: Filter, axis: int) -> tuple[str, Node]:
        line = step.window.on_axes([axis if at == axis else None for at in range(self.ndim)])
        length = line.shape[axis]
        if axis == self.ndim - 1 and self._can_gather_runs and length >= RUN_PIXELS:
            taps = self._fours(image, step.maximum, line)
            return "doubling", self._stage("gather_runs", image, step, line, taps)
        if axis > 0:
            name = "doubling" if length > _MOST_DIRECT_TAPS else "elementary"
            taps = self._chords(image, step.maximum, {length: [line.low]}, axis)
            return name, self._stage("gather", image, step, line, taps)
        if length > self._most_direct_rows:
            ends = [(image, line.low), (image, line.high)]
            return "van Herk", self._stage("slide", image, step, line, ends)
        rows = [(image, _moved(line.low, 0, row)) for row in range(length)]
        return "elementary", self._stage("gather", image, step, line, rows)

    def _fours(self, image: Node, maximum: bool, line: Window) -> Taps:
        """Return the taps of a gather of runs that covers a line along the last axis."""
        taps = [(image, line.low)]
        # Shifts commute, so the long ones go first, and leave the shortest to that gather.
        for longer, shorter in pairwise(reversed(_run_lengths(line.shape[-1]))):
            moves = [_moved(self._origin, self.ndim - 1, at) for at in _starts(longer, shorter)]
            taps = _shifted(self._joined(taps, maximum), moves)
        return taps

    def _chords(
        self, image: Node, maximum: bool, chords: dict[int, list[Offsets]], axis: int
    ) -> Taps:
        """Filter by runs along an axis, after Urbach and Wilkinson (2008), but back to front.

        They widen every input row to every chord length, and keep all those rows. As in Horner's
        rule, we widen one partial result instead: the longest chords join it first, and so are
        widened most. The operations are as many, and only the input's rows need keeping.
        """
        taps: Taps = []
        longer = 0
        for length, centres in reversed(_ladder(chords, axis).items()):
            shifts = [at - (longer - 1) // 2 for at in _cover(longer, length)]
            moves = [_moved(self._origin, axis, shift) for shift in shifts]
            taps = _shifted(self._joined(taps, maximum), moves)
            taps += [(image, centre) for centre in centres]
            longer = length
        return taps

    def _stage(self, kind: str, image: Node, step: Filter, window: Window, taps: Taps) -> Node:
        image.mode, image.fill, image.pad = step.mode, step.cval, window.reach
        return self._add(Node(kind, taps, step.maximum, inputs=[image]))
