"""A large ball beneath a plane, by a search for the few pixels that it touches."""

import math

import numpy as np

from ..._core.arrays import Array
from ..._core.caches import Cache
from ..._core.dtypes import for_kernel
from ..._core.pixelwise import new_array
from ..._kernels.rolling import ball_search
from .shapes import Ball, Shape, ball_depths, reach_of

# Below these reaches, a sum for every offset is faster. Timed on tissue, with and without noise.
_SHORTEST_REACH, _SHORTEST_FOR_FLOAT32_OPENING = 70, 110
_LARGEST_RADIUS = 2.0**20  # Beyond it, the search's slack in float32 lets too many pixels pass.
_LONGEST_REACH = 2**14  # Contacts are numbered by 16 bits of each coordinate.


def suitable_reach(
    image: Array, shape: Ball | Array, depth: float, *, opening: bool
) -> Shape | None:
    """Return the `reach_of` a ball, if the search serves it on this image."""
    if image.ndim != 2 or not isinstance(shape, Ball):
        return None
    is_single = opening and image.dtype.char in "ef"
    shortest = _SHORTEST_FOR_FLOAT32_OPENING if is_single else _SHORTEST_REACH
    if not shortest <= shape.radius <= _LARGEST_RADIUS:
        return None
    reach = reach_of(shape, image.shape, depth)
    return reach if shortest <= min(reach) <= max(reach) <= _LONGEST_REACH else None


def _table(ball: Ball, reach: Shape, dtype: np.dtype) -> Array:
    half = ball_depths(ball, reach, dtype)[reach[0] :]
    return np.pad(half, [(0, 0), (ball_search.BLOCK,) * 2], constant_values=np.inf)


_TABLES = Cache(_table, lambda _, table: table.nbytes)


def _eroded(plane: Array, ball: Ball, reach: Shape, contacts: Array | None = None) -> Array:
    pyramid = [for_kernel(plane)]
    while 2 ** (len(pyramid) - 1) < max(max(reach) / 2, ball_search.BLOCK):
        rows, columns = pyramid[-1].shape
        pyramid.append(np.empty(((rows + 1) // 2, (columns + 1) // 2), plane.dtype))
        ball_search.halve(*pyramid[-2:])
    result, radius = new_array(plane.shape, plane.dtype), max(ball.radius, math.sqrt(ball.square))
    ball_search.search(pyramid, _TABLES[ball, reach, plane.dtype], radius, result, contacts)
    return result


def roll(plane: Array, ball: Ball, reach: Shape, *, opening: bool, of_integers: bool) -> Array:
    """Return the erosion of floats by the ball, or their opening.

    Where the ball touches one pixel from a centre and from its four neighbours, one of those lifts
    it as high over any pixel. That is exact but for the last digit, so an opening `of_integers`
    leaves such centres out. They are most, and they tie, so no bound would be rid of them.
    """
    if not opening:
        return _eroded(plane, ball, reach)
    contacts = new_array(plane.shape, np.uint32) if of_integers else None
    turned = _eroded(plane, ball, reach, contacts)
    if contacts is None:
        np.negative(turned, out=turned)
    else:
        ball_search.turn_edges(turned, contacts)
    opened = np.subtract(0, _eroded(turned, ball, reach), out=turned)
    # Rounding may have left it a little above. Integers are restored anyway.
    return opened if of_integers else np.minimum(opened, plane, out=opened)
