"""The planner: picks each window's algorithm, and spells it out as a graph of small nodes.

The pipeline streams along axis 0. A node makes one *slice* (a row, in 2-D) at a time, nearly
always as the minimum or maximum of a few shifted slices of earlier nodes, its *taps*.
"""

import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any

from .._windows import Offsets, Window
from .steps import Combine, Filter

_MOST_DIRECT_TAPS = 5  # Beyond this, a table of shorter runs is cheaper than more taps.
_MOST_DIRECT_ROWS = 7  # Beyond this, van Herk's three operations a pixel are cheaper.
_MOST_TABLES = 24  # Beyond this, a table per chord length no longer fits the cache.


@dataclass(eq=False)
class Node:
    kind: str  # "load", "gather", "slide", or a pixelwise difference.
    taps: list[tuple["Node", Offsets]] = field(default_factory=list)
    maximum: bool = False
    source: int = 0
    # The whole images that this node's stage reads. A table, which is inside a stage, has none.
    inputs: list["Node"] = field(default_factory=list)
    # How the stage that reads this node sees past the image's border, and how far.
    mode: str = "ignore"
    fill: Any = None
    pad: Offsets = ()

    @property
    def is_table(self) -> bool:
        return self.kind == "gather" and not self.inputs


class _Runs:
    """Tables of the extremum over centred runs along one axis, each made from a shorter one."""

    def __init__(self, graph: "Graph", image: Node, axis: int, maximum: bool) -> None:
        self.graph, self.image, self.axis, self.maximum = graph, image, axis, maximum
        self.length, self.table = 1, image

    def cover(self, start: Offsets, length: int) -> list[tuple[Node, Offsets]]:
        """Return taps on the latest table that together cover a run."""
        axis, last = self.axis, length - self.length
        centre = start[axis] + (self.length - 1) // 2
        return [
            (self.table, (*start[:axis], centre + shift, *start[axis + 1 :]))
            for shift in (*range(0, last, self.length), last)
        ]

    def tabulate(self, length: int) -> None:
        start = tuple(-((length - 1) // 2) * (axis == self.axis) for axis in range(self.graph.ndim))
        table = Node("gather", self.cover(start, length), self.maximum)
        table.mode, table.fill = self.image.mode, self.image.fill
        self.length, self.table = length, self.graph.add(table)

    def approach(self, length: int) -> None:
        """Grow the tables, by equal factors, until a few taps cover `length`."""
        while length > _MOST_DIRECT_TAPS * self.length:
            ratio = length / self.length
            rounds = math.ceil(math.log(ratio, _MOST_DIRECT_TAPS) - 1e-9)
            self.tabulate(self.length * math.ceil(ratio ** (1 / max(rounds, 2)) - 1e-9))


class Graph:
    """Nodes in the order in which they run, and the name of each stage's algorithm."""

    def __init__(self, ndim: int) -> None:
        self.ndim = ndim
        self.nodes: list[Node] = []
        self.algorithms: list[str] = []
        self._origin = (0,) * ndim

    def add(self, node: Node) -> Node:
        node.pad = self._origin
        self.nodes.append(node)
        return node

    def load(self, source: int) -> Node:
        return self.add(Node("load", source=source))

    def combine(self, step: Combine, current: Node, other: Node, kind: str) -> Node:
        inputs = [other, current] if step.operation == "from" else [current, other]
        taps = [(node, self._origin) for node in inputs]
        self.algorithms.append("bound by the mask" if kind == "gather" else "difference")
        return self.add(Node(kind, taps, step.operation == "max", inputs=inputs))

    def filter(self, image: Node, step: Filter) -> Node:
        """Add a filter whose `cval` is the value outside the image, in any constant mode."""
        window = step.window
        if window.cells is not None:
            name, image = self._chords(image, step)
        else:
            names = []
            for axis in range(self.ndim):
                if window.reach[axis]:
                    name, image = self._line(image, step, axis)
                    names.append(name)
            name = f"separable ({', '.join(names)})" if len(names) > 1 else "".join(names)
        kind = "dilation" if step.maximum else "erosion"
        self.algorithms.append(f"{kind} by a {step.window}: {name or 'identity'}")
        return image

    def _stage(
        self, image: Node, step: Filter, kind: str, taps: list[tuple[Node, Offsets]]
    ) -> Node:
        return self.add(Node(kind, taps, step.maximum, inputs=[image]))

    @staticmethod
    def _border(image: Node, step: Filter, window: Window) -> None:
        image.mode, image.fill, image.pad = step.mode, step.cval, window.reach

    def _line(self, image: Node, step: Filter, axis: int) -> tuple[str, Node]:
        line = step.window.on_axes([axis if at == axis else None for at in range(self.ndim)])
        length = line.shape[axis]
        self._border(image, step, line)
        if axis == 0 and length > _MOST_DIRECT_ROWS:
            ends = [(image, line.low), (image, line.high)]
            return "van Herk", self._stage(image, step, "slide", ends)
        runs = _Runs(self, image, axis, step.maximum)
        if axis > 0:
            runs.approach(length)
        name = "doubling" if runs.length > 1 else "elementary"
        return name, self._stage(image, step, "gather", runs.cover(line.low, length))

    def _chords(self, image: Node, step: Filter) -> tuple[str, Node]:
        """Cover the window with runs along the last axis, after Urbach and Wilkinson (2008)."""
        self._border(image, step, step.window)
        starts, lengths = (array.tolist() for array in step.window.chords())
        uses = Counter(lengths)
        too_many_tables = len(uses) > _MOST_TABLES
        runs = _Runs(self, image, self.ndim - 1, step.maximum)
        taps = []
        for length, start in sorted(zip(lengths, starts, strict=True)):
            count = uses.pop(length, 0)
            if too_many_tables:
                while length > 2 * runs.length:
                    runs.tabulate(2 * runs.length)
            elif count:
                runs.approach(length)
                needed = math.ceil(length / runs.length)
                if count * needed > count + needed + 1:
                    runs.tabulate(length)
            taps += runs.cover(tuple(start), length)
        name = f"{len(lengths)} chords" if runs.length > 1 else "elementary"
        return name, self._stage(image, step, "gather", taps)
