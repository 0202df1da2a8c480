# A skeleton as a graph, read from a bitmap as it is needed.
#
# Two touching pixels are linked, unless a third pixel touches both and that link is the longest of
# their triangle. Otherwise each corner of a line would count as a fork. A link's length is here the
# number of axes that it moves along; among equals, the one whose ends come later is the longer.
# A full 2 x 2 square loses its last link too, or two lines that cross in one would make a loop.
#
# The bitmap has a clear pixel after the last along every axis, and a margin at both ends, so all
# neighbours can be read. A *position* is the number of a bit in it. A *direction* is the place of a
# neighbour in a flattened 3 x ... x 3 window, so directions are in raster order.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy

from morpho._kernels.common.intrinsics cimport trailing_zeros


cdef enum:
    MOST_AXES = 10  # So that a direction fits into 16 bits.
    TRIPLES_PER_WORD = 21
    PLANAR_ROW = 8  # The entries for each 3 x 3 window in the table of links.

cdef enum:  # Neighbours, as bits of a 3 x 3 x 3 window.
    BEFORE_PLANE = 1 << 4
    BEFORE_ROW = 1 << 10
    ALONG_COLUMN = 1 << 10 | 1 << 16
    ALONG_ROW = 1 << 12 | 1 << 14

cdef struct Direction:
    int64_t in_bitmap, in_image  # The offsets to the neighbour.
    double length
    uint32_t forward, backward  # A bit for each axis along which it moves that way.

cdef struct Graph:
    uint64_t *bitmap
    const Direction *directions
    int32_t direction_count
    const int32_t *planar_links  # In 2-D, what `links_at` returns for each window; or else NULL.
    const uint32_t *bypasses  # In 3-D, the neighbours that bypass each direction; or else NULL.


cdef inline uint64_t triple_at(const Graph *graph, int64_t first) noexcept nogil:
    """Return three bits from a position on."""
    cdef uint16_t bits
    memcpy(&bits, <const uint8_t *>graph.bitmap + (first >> 3), 2)
    return bits >> (first & 7) & 7


cdef inline uint64_t link_order(const Direction *directions, int one, int other) noexcept nogil:
    """Return a number that is larger for the longer of two links within a window."""
    cdef uint64_t axes = 0
    cdef uint32_t moves = (
        (directions[one].forward ^ directions[other].forward)
        | (directions[one].backward ^ directions[other].backward)
    )
    while moves:
        moves &= moves - 1
        axes += 1
    return axes << 32 | <uint64_t>min(one, other) << 16 | max(one, other)


cdef inline bint is_bypassed(
    const Graph *graph, int direction, const int32_t *touching, int count
) noexcept nogil:
    """Say whether one of the `touching` pixels has two shorter links to a link's ends."""
    cdef const Direction *directions = graph.directions
    cdef const Direction *own = directions + direction
    cdef int k, third, centre = graph.direction_count // 2
    for k in range(count):
        third = touching[k]
        if third == direction or (
            own.forward & directions[third].backward | own.backward & directions[third].forward
        ):
            continue
        if link_order(directions, centre, direction) > max(
            link_order(directions, centre, third), link_order(directions, direction, third)
        ):
            return True
    return False


cdef inline bint closes_square(
    const Graph *graph, int direction, const int32_t *touching, int count
) noexcept nogil:
    """Say whether a link along one axis has a parallel one a step back along an earlier axis."""
    cdef int k, found, centre = graph.direction_count // 2
    cdef int back = 3 * (direction - centre if direction > centre else centre - direction)
    while back <= centre:
        found = 0
        for k in range(count):
            found += touching[k] == centre - back or touching[k] == direction - back
        if found == 2:
            return True
        back *= 3
    return False


cdef inline void choose_links(
    const Graph *graph, const int32_t *touching, int count, int32_t *links
) noexcept nogil:
    """Write how many of the `touching` directions are links, and then those."""
    cdef uint32_t moves, forward = 0, backward = 0
    cdef const Direction *own
    cdef int k
    cdef bint is_linked
    # A neighbour along one axis bypasses every diagonal that leans its way.
    for k in range(count):
        own = graph.directions + touching[k]
        moves = own.forward | own.backward
        if not moves & (moves - 1):
            forward, backward = forward | own.forward, backward | own.backward
    links[0] = 0
    for k in range(count):
        own = graph.directions + touching[k]
        moves = own.forward | own.backward
        if moves & (moves - 1):
            is_linked = not (
                own.forward & forward | own.backward & backward
                or is_bypassed(graph, touching[k], touching, count)
            )
        else:
            is_linked = not closes_square(graph, touching[k], touching, count)
        if is_linked:
            links[0] += 1
            links[links[0]] = touching[k]


cdef inline uint64_t window_at(const Graph *graph, int64_t position, int first) noexcept nogil:
    """Return a bit for each neighbour from the direction `first` on, as many as fit."""
    cdef uint64_t window = 0
    cdef int k
    for k in range(min(<int>TRIPLES_PER_WORD, (graph.direction_count - first) // 3)):
        window |= triple_at(graph, position + graph.directions[first + 3 * k].in_bitmap) << 3 * k
    return window


cdef inline void choose_solid_links(
    const Graph *graph, uint32_t window, int32_t *links
) noexcept nogil:
    """As `choose_links`, from a 3 x 3 x 3 window."""
    cdef uint32_t rest = window & ~(1 << 13)
    cdef int direction, count = 0
    # The links that close squares: along the last two axes with the plane before, and along the
    # last axis with the row before.
    if window & BEFORE_PLANE:
        rest &= ~(window << 9 & (ALONG_ROW | ALONG_COLUMN))
    if window & BEFORE_ROW:
        rest &= ~(window << 3 & ALONG_ROW)
    while rest:
        direction = trailing_zeros(rest)
        rest &= rest - 1
        links[count + 1] = direction
        count += not window & graph.bypasses[direction]
    links[0] = count


cdef inline int list_touching(const Graph *graph, int64_t position, int32_t *found) noexcept nogil:
    cdef int direction, first = 0, count = 0, total = graph.direction_count
    cdef uint64_t window
    while first < total:
        window = window_at(graph, position, first)
        while window:
            direction = first + trailing_zeros(window)
            window &= window - 1
            found[count] = direction
            count += direction != total // 2
        first += 3 * TRIPLES_PER_WORD
    return count


cdef inline const int32_t *links_at(
    const Graph *graph, int64_t position, int32_t *scratch
) noexcept nogil:
    """Return the number of a pixel's links, followed by their directions in ascending order.

    `scratch` has room for twice the directions, and may hold the result.
    """
    cdef int64_t pitch
    if graph.planar_links:
        pitch = graph.directions[7].in_bitmap
        return graph.planar_links + PLANAR_ROW * (
            triple_at(graph, position - 1 - pitch)
            | triple_at(graph, position - 1) << 3
            | triple_at(graph, position - 1 + pitch) << 6
        )
    if graph.bypasses:
        choose_solid_links(graph, window_at(graph, position, 0), scratch)
        return scratch
    cdef int32_t *touching = scratch + graph.direction_count
    choose_links(graph, touching, list_touching(graph, position, touching), scratch)
    return scratch
