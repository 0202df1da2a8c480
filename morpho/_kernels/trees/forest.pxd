# Union-find over the pixels of an N-D image, for algorithms that visit them in order of level.
#
# Each pixel has one signed integer, its link, whose range tells the pixel's state:
#
#   link >= 0        visited; the link is the index of another pixel of the same set
#   KEPT < link < 0  the root of a set; the algorithm stores what it likes here, such as -area
#   link == KEPT     the root of a set that has passed a filter's threshold, and so keeps its level
#                    and takes no more unions
#   link < KEPT      not visited yet; KEPT - 1 - link holds the pixel's flags
#
# So one load tells all about a neighbour. Flag bits 2 * axis + 1 and 2 * axis + 2 say that the
# pixel comes first or last along an axis, which spares the image any padding. Bit 0 is up to the
# algorithm.

from libc.stdint cimport int32_t, int64_t, uint32_t, uint64_t

from morpho._kernels.common.intrinsics cimport prefetch
from morpho._kernels.runtime.polling cimport should_stop_at
from morpho._kernels.runtime.team cimport Worker


ctypedef fused Link:
    int32_t
    int64_t

cdef enum:
    LOOK_AHEAD = 12  # How many pixels of a sorted list to prefetch.

# Which pixels of a flattened image are neighbours.
cdef struct PixelGraph:
    int ndim
    const int64_t *shape
    int64_t neighbours
    const int64_t *offsets
    const int64_t *blockers  # For each neighbour, the flags of the pixels that lack it.
    int64_t pitch  # The offset of the next row.
    int64_t poll_mask  # Poll whenever a count of visits has none of these bits.


cdef inline PixelGraph graph_of(
    int ndim, const int64_t *shape, int64_t neighbours, const int64_t *steps
) noexcept nogil:
    """`steps` holds the offsets and then the blockers."""
    cdef int64_t visits = 1
    while visits * neighbours < 1 << 16:
        visits *= 2
    cdef int64_t pitch = shape[ndim - 1] if ndim > 1 else 0
    return PixelGraph(ndim, shape, neighbours, steps, steps + neighbours, pitch, visits - 1)


cdef inline Link kept(const Link *links) noexcept nogil:
    """Return KEPT for this type of link."""
    return -(<Link>1 << (8 * sizeof(Link) - 2))


cdef inline int64_t split_off(int64_t *pixel, int64_t length) noexcept nogil:
    """Divide `pixel` by an axis's length, and return the place along that axis."""
    cdef int64_t whole = pixel[0]
    if (whole | length) >> 32:
        pixel[0] = whole // length
    else:
        pixel[0] = <uint32_t>whole // <uint32_t>length  # Several times faster on many CPUs.
    return whole - pixel[0] * length


cdef inline int64_t border_flags(const PixelGraph *graph, int64_t pixel) noexcept nogil:
    cdef int64_t place, flags = 0
    cdef int axis
    for axis in range(graph.ndim - 1, -1, -1):
        place = split_off(&pixel, graph.shape[axis]) if axis else pixel
        flags |= <int64_t>(2 * (place == 0) + 4 * (place == graph.shape[axis] - 1)) << 2 * axis
    return flags


cdef inline bint mark_unvisited(
    const PixelGraph *graph, Link *links, int64_t start, int64_t stop, Worker *worker
) noexcept nogil:
    """Reset the links from `start` to `stop`, and say whether that was completed."""
    cdef int64_t width = graph.shape[graph.ndim - 1]
    cdef int64_t first = <int64_t>1 << (2 * graph.ndim - 1), last = 2 * first
    cdef int64_t pixel, row = start - start % width
    cdef Link inner
    while row < stop:
        inner = kept(links) - 1 - (border_flags(graph, row) & (first - 1))
        for pixel in range(max(row, start), min(row + width, stop)):
            links[pixel] = inner
            if should_stop_at(worker, pixel):
                return False
        if row >= start:
            links[row] -= first
        row += width
        if row <= stop:
            links[row - 1] -= last
    return True


cdef inline void prefetch_around(
    const PixelGraph *graph, const Link *links, int64_t pixel
) noexcept nogil:
    # In integers, because these addresses may lie outside the array.
    cdef size_t address = <size_t>(links + pixel), row = graph.pitch * sizeof(Link)
    prefetch(<void *>(address - row))
    prefetch(<void *>address)
    prefetch(<void *>(address + row))


cdef inline Link highest_link(
    const PixelGraph *graph, const Link *links, int64_t pixel
) noexcept nogil:
    """Return the highest link around a pixel that is not on the border."""
    cdef const Link *at = links + pixel
    cdef Link highest = max(links[pixel - 1], links[pixel + 1])
    cdef int64_t i
    if graph.neighbours == 4:
        return max(highest, max(at[-graph.pitch], at[graph.pitch]))
    for i in range(graph.neighbours // 2 - 1):
        highest = max(highest, max(at[graph.offsets[i]], at[-graph.offsets[i]]))
    return highest


cdef inline int64_t visited_neighbours(
    const PixelGraph *graph, const Link *links, int64_t pixel, int64_t flags, int64_t *found,
    bint *meets_kept,
) noexcept nogil:
    """List the neighbours of an unvisited pixel whose links exceed KEPT, and count them.

    A neighbour beyond the border is replaced by the pixel itself, which is never listed.
    """
    cdef int64_t i, other, count = 0
    cdef Link link
    cdef bint any_kept = False
    # Which neighbours those are is unpredictable, so nothing here branches on it.
    if flags <= 1 and graph.neighbours == 4:
        for i in range(4):
            other = pixel + graph.offsets[i]
            link = links[other]
            found[count] = other
            count += link > kept(links)
            any_kept |= link == kept(links)
    else:
        for i in range(graph.neighbours):
            other = pixel + (graph.offsets[i] & -<int64_t>((flags & graph.blockers[i]) == 0))
            link = links[other]
            found[count] = other
            count += link > kept(links)
            any_kept |= link == kept(links)
    meets_kept[0] = any_kept
    return count


cdef inline int64_t hop(const Link *links, int64_t pixel) noexcept nogil:
    """Follow a link, or stay at a root, without a branch."""
    cdef int64_t link = links[pixel]
    return link ^ ((link ^ pixel) & -<int64_t>(link < 0))


cdef inline int64_t find_root(Link *links, int64_t pixel) noexcept nogil:
    """Follow the links to their end. Two hops nearly always do; a longer path is halved."""
    cdef int64_t beyond, root = hop(links, hop(links, pixel))
    while links[root] >= 0:
        links[pixel] = <Link>root
        beyond = hop(links, links[root])
        pixel, root = root, beyond
        links[pixel] = <Link>root
    return root


cdef inline bint outranks(int64_t root, int64_t other) noexcept nogil:
    """Order roots by a hash: that keeps paths as short as ranks do, and takes no memory."""
    cdef uint64_t golden = 0x9E3779B97F4A7C15ULL
    return <uint64_t>root * golden > <uint64_t>other * golden
