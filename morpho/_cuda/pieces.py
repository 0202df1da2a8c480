"""Cuts a window into pieces and chords that suit a block's shared memory."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np

from .._core.arrays import Array
from .._core.windows import Window
from .device import THREADS

_SHARED_BYTES = 48 * 1024  # What every GPU gives a block unasked.
_TILE_WIDTHS = (32, 64, 128, 256)
# Accesses to memory for each cell of a region: to load it, and to double its run.
_TO_LOAD, _TO_DOUBLE = 8, 3


def share_of(itemsize: int) -> int:
    """Return a thread's pixels in a tile. The widest need the room for their halo."""
    return 8 if itemsize == 8 else 16


class Plan(NamedTuple):
    table: Array  # The kernel's `Piece`s, followed by its `Chord`s.
    pieces: int
    tile: tuple[int, int]
    shared_bytes: int


def _region(tile: tuple[int, int], piece: tuple[int, ...]) -> tuple[int, int]:
    return tile[0] + piece[0] - 1, tile[1] + piece[1] - 1


def _bytes_for(region: tuple[int, int], itemsize: int) -> int:
    return math.prod(region) * itemsize + 8 * sum(region)


def _count(whole: tuple[int, ...], part: tuple[int, ...]) -> int:
    return math.prod(math.ceil(side / step) for side, step in zip(whole, part, strict=True))


def _largest_piece(sides: tuple[int, ...], tile: tuple[int, int], itemsize: int) -> tuple[int, ...]:
    """Cut a window's plane into equal pieces, along the longer side, until their region fits."""
    cuts = [math.ceil(side / _SHARED_BYTES) for side in sides]
    while True:
        piece = tuple(math.ceil(side / cut) for side, cut in zip(sides, cuts, strict=True))
        if _bytes_for(_region(tile, piece), itemsize) <= _SHARED_BYTES:
            return piece
        longer = piece[1] > piece[0]
        cuts[longer] += 1 + cuts[longer] // 8


def _best_tile(sides: tuple[int, ...], plane: tuple[int, ...], itemsize: int) -> tuple[int, int]:
    def cost(tile: tuple[int, int]) -> float:
        piece = _largest_piece(sides, tile, itemsize)
        cells = math.prod(_region(tile, piece)) * (_TO_LOAD + _TO_DOUBLE * math.log2(max(piece)))
        lookups = 2 * min(piece) * math.prod(tile)
        return _count(plane, tile) * _count(sides, piece) * (cells + lookups)

    return min(((THREADS * share_of(itemsize) // width, width) for width in _TILE_WIDTHS), key=cost)


def _chords(cells: Array, steps: tuple[int, int]) -> Array:
    """Return the runs along a piece's last axis. `steps` lead along its axes, in the region."""
    starts, lengths = Window((0, 0), (len(cells) - 1, cells.shape[1] - 1), cells).chords()
    heads, powers = starts @ steps, 1 << (np.frexp(lengths)[1] - 1)
    chords = np.stack([powers, heads, heads + (lengths - powers) * steps[1], 0 * heads], axis=1)
    return chords[np.argsort(powers, kind="stable")].astype(np.int32)


def plan(window: Window, plane: tuple[int, ...], itemsize: int) -> Plan:
    """Plan a filter by a window of three axes, on planes of this shape."""
    cells, sides = window.dense(), window.shape[1:]
    tile = _best_tile(sides, plane, itemsize)
    rows, columns = largest = _largest_piece(sides, tile, itemsize)
    pieces, chords, first = [], [], 0
    for corner in product(*map(range, (0, 0, 0), window.shape, (1, rows, columns))):
        z, y, x = corner
        if not (piece := cells[z, y : y + rows, x : x + columns]).any():
            continue
        region = _region(tile, piece.shape)
        if sides[1] == 1:  # A column's chords run down.
            along, runs = region[1], _chords(piece.T, (1, region[1]))
        else:
            along, runs = 1, _chords(piece, (region[1], 1))
        pieces.append([*np.add(window.low, corner), *region, along, first, first + len(runs)])
        chords.append(runs)
        first += len(runs)
    table = np.append(np.array(pieces, np.int64), np.concatenate(chords).view(np.int64))
    return Plan(table, len(pieces), tile, _bytes_for(_region(tile, largest), itemsize))
