"""Area and diameter filters by union-find, without a tree (after Meijster and Wilkinson).

Pixels are visited from the top level down, so the visited ones always form the components of a
threshold. A component is *small* until its area or diameter reaches the filter's threshold. Each
new pixel joins the small components around it. If the result is no longer small, or touches a
component that is not, the pixel is *kept*: it keeps its value, and the small components that it
has joined are *removed*, which lowers them to that value. A component that is still small at the
end is an *island*, the whole image or a part that NaN cuts off, and takes its own lowest value.

For threads and for the cache, the image is cut into bands, with a strip between them that is left
unvisited, the seam. Each band is filtered alone. A pixel that is kept there is kept in the whole
image too, since components only grow when the seams join in. Likewise a removed component that
touches no seam is final. So a last pass on one thread need only visit again the seams, the removed
components that touch them, and the kept pixels around those.
"""

from cpython.mem cimport PyMem_RawFree, PyMem_RawRealloc
from libc.stdint cimport INT64_MAX, int32_t, int64_t, uint8_t

from morpho._kernels.common.copies cimport copy_bytes
from morpho._kernels.common.levels cimport (
    Levels, bits_at, is_nan, key_at, levels_of, set_bits, sort_list, sort_range,
)
from morpho._kernels.runtime.polling cimport should_stop_at
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop
from morpho._kernels.trees.forest cimport (
    LOOK_AHEAD, Link, PixelGraph, border_flags, find_root, graph_of, highest_link, kept,
    mark_unvisited, outranks, prefetch_around, split_off, visited_neighbours,
)

import numpy as np


cdef enum:
    KNOWN_KEPT = 1  # The flag of an unvisited pixel that its band has kept.
    CHUNK = 2048

cdef enum Outcome:
    NO_MEMORY = -1
    DONE = 0
    STOPPED = 1

cdef struct Job:
    Levels levels
    PixelGraph graph
    void *links
    bint wide_links
    void *out
    int64_t size
    int64_t threshold
    bint by_diameter
    int64_t bands
    int64_t period  # From the start of one band to the start of the next.
    int64_t seam  # So many pixels that no neighbours lie on opposite sides.
    int64_t *scratch  # For each thread: an order, a spare one, and a list of neighbours.
    int64_t spare_at
    int64_t found_at
    int64_t scratch_size

cdef struct List:
    int64_t *items
    int64_t count
    int64_t capacity

# The bounding boxes of small sets: for each axis, the least place and the least negated place.
cdef struct Boxes:
    List numbers
    int64_t unused  # A box to reuse, which starts with the next one; -1 ends that chain.


cdef inline bint reserve(List *numbers, int64_t more) noexcept nogil:
    """Make room, and say whether there is."""
    cdef int64_t capacity = 2 * (numbers.count + more)
    cdef void *items
    if numbers.count + more > numbers.capacity:
        items = PyMem_RawRealloc(numbers.items, capacity * sizeof(int64_t))
        if items == NULL:
            return False
        numbers.items, numbers.capacity = <int64_t *>items, capacity
    return True


cdef inline void settle(Link *links, int64_t root, int64_t pixel) noexcept nogil:
    """Keep `pixel`, and level the set of `root` to it."""
    links[root] = <Link>pixel
    links[pixel] = kept(links)


cdef inline void join_by_area(
    Link *links, int64_t pixel, const int64_t *found, int64_t count, bint large, int64_t threshold
) noexcept nogil:
    """Add `pixel` to the sets of the neighbours `found`. A root's link is minus its area."""
    cdef int64_t i, other, root = pixel, area = 1, other_area
    for i in range(count):
        other = find_root(links, found[i])
        if links[other] <= kept(links):
            large = True
        elif other != root:
            other_area = -links[other]
            if other_area >= area:
                root, other = other, root
            links[other] = <Link>root
            area += other_area
    if large or area >= threshold:
        settle(links, root, pixel)
    else:
        links[root] = <Link>-area


cdef inline int64_t *box_at(Boxes *boxes, int64_t box, int ndim) noexcept nogil:
    return boxes.numbers.items + 2 * ndim * box


cdef inline int64_t new_box(Boxes *boxes, int ndim) noexcept nogil:
    """Return the number of an empty box, or -1 if memory ran out."""
    cdef int64_t box = boxes.unused
    cdef int side
    if box >= 0:
        boxes.unused = box_at(boxes, box, ndim)[0]
    elif reserve(&boxes.numbers, 2 * ndim):
        box = boxes.numbers.count // (2 * ndim)
        boxes.numbers.count += 2 * ndim
    else:
        return -1
    for side in range(2 * ndim):
        box_at(boxes, box, ndim)[side] = INT64_MAX
    return box


cdef inline void drop_box(Boxes *boxes, int64_t box, int ndim) noexcept nogil:
    box_at(boxes, box, ndim)[0] = boxes.unused
    boxes.unused = box


cdef inline void absorb_box(Boxes *boxes, int64_t box, int64_t other, int ndim) noexcept nogil:
    cdef int64_t *sides = box_at(boxes, box, ndim)
    cdef int side
    for side in range(2 * ndim):
        sides[side] = min(sides[side], box_at(boxes, other, ndim)[side])
    drop_box(boxes, other, ndim)


cdef inline int64_t extend_box(
    const PixelGraph *graph, int64_t *sides, int64_t pixel
) noexcept nogil:
    """Make a box hold `pixel`, and return its diameter."""
    cdef int64_t place, diameter = 0
    cdef int axis
    for axis in range(graph.ndim - 1, -1, -1):
        place = split_off(&pixel, graph.shape[axis]) if axis else pixel
        sides[0], sides[1] = min(sides[0], place), min(sides[1], -place)
        diameter = max(diameter, 1 - sides[0] - sides[1])
        sides += 2
    return diameter


cdef inline Outcome join_by_diameter(
    Link *links, int64_t pixel, const int64_t *found, int64_t count, bint large, int64_t threshold,
    const PixelGraph *graph, Boxes *boxes,
) noexcept nogil:
    """As `join_by_area`, but a root's link is the complement of its box's number."""
    cdef int64_t i, other, root = pixel, box = -1
    for i in range(count):
        other = find_root(links, found[i])
        if links[other] <= kept(links):
            large = True
        elif box < 0:
            root, box = other, ~links[other]
        elif other != root:
            absorb_box(boxes, box, ~links[other], graph.ndim)
            if outranks(other, root):
                root, other = other, root
            links[other] = <Link>root
    if not large:
        if box < 0:
            box = new_box(boxes, graph.ndim)
            if box < 0:
                return NO_MEMORY
        if extend_box(graph, box_at(boxes, box, graph.ndim), pixel) < threshold:
            links[pixel] = <Link>root
            links[root] = <Link>~box
            return DONE
    if box >= 0:
        drop_box(boxes, box, graph.ndim)
    settle(links, root, pixel)
    return DONE


cdef Outcome descend(
    const Job *job, Link *links, const int64_t *order, int64_t count, Worker *worker
) noexcept nogil:
    """Visit the pixels of `order`, from its end."""
    cdef PixelGraph graph = job.graph
    cdef Boxes boxes = Boxes(List(NULL, 0, 0), -1)
    cdef int64_t *found = job.scratch + worker.slot * job.scratch_size + job.found_at
    cdef int64_t i, pixel, flags, visited, threshold = job.threshold
    cdef bint large, by_diameter = job.by_diameter
    cdef Outcome outcome = DONE
    for i in range(count - 1, -1, -1):
        if i >= LOOK_AHEAD:
            prefetch_around(&graph, links, order[i - LOOK_AHEAD])
        if (i & graph.poll_mask) == 0 and should_stop(worker):
            outcome = STOPPED
            break
        pixel = order[i]
        flags = kept(links) - 1 - links[pixel]
        if flags <= KNOWN_KEPT and highest_link(&graph, links, pixel) == kept(links):
            links[pixel] = kept(links)  # Most pixels only extend a slope that is kept.
            continue
        visited = visited_neighbours(&graph, links, pixel, flags, found, &large)
        large |= flags & KNOWN_KEPT
        if not by_diameter:
            join_by_area(links, pixel, found, visited, large, threshold)
        elif join_by_diameter(links, pixel, found, visited, large, threshold, &graph, &boxes):
            outcome = NO_MEMORY
            break
    PyMem_RawFree(boxes.numbers.items)
    return outcome


cdef Outcome write_list(
    const Job *job, Link *links, const int64_t *pixels, int64_t count, List *islands, Worker *worker
) noexcept nogil:
    """Give the pixels the levels of their sets, but add those of islands to that list."""
    cdef const void *image = job.levels.pixels
    cdef void *out = job.out
    cdef int itemsize = job.levels.itemsize
    cdef int64_t i, root
    for i in range(count):
        root = find_root(links, pixels[i])
        if links[root] == kept(links):
            set_bits(out, itemsize, pixels[i], bits_at(image, itemsize, root))
        elif reserve(islands, 1):
            islands.items[islands.count] = pixels[i]
            islands.count += 1
            links[root] = <Link>~root
        else:
            return NO_MEMORY
        if should_stop_at(worker, i):
            return STOPPED
    return DONE


cdef Outcome write_islands(
    const Job *job, Link *links, const List *islands, Worker *worker
) noexcept nogil:
    """Level each island. Its root's link is the complement of its lowest pixel so far."""
    cdef int itemsize = job.levels.itemsize
    cdef int64_t i, root, lowest
    for i in range(islands.count):
        root = find_root(links, islands.items[i])
        if key_at(&job.levels, islands.items[i]) < key_at(&job.levels, ~links[root]):
            links[root] = <Link>~islands.items[i]
        if should_stop_at(worker, i):
            return STOPPED
    for i in range(islands.count):
        lowest = ~links[find_root(links, islands.items[i])]
        set_bits(job.out, itemsize, islands.items[i], bits_at(job.levels.pixels, itemsize, lowest))
        if should_stop_at(worker, i):
            return STOPPED
    return DONE


cdef Outcome write_range(
    const Job *job, Link *links, int64_t start, int64_t stop, Worker *worker
) noexcept nogil:
    """Copy the image from `start` to `stop`, and flatten its removed sets."""
    cdef int64_t removed[CHUNK]
    cdef int64_t pixel, count, end, size = job.levels.itemsize
    cdef List islands = List(NULL, 0, 0)
    cdef Outcome outcome = DONE
    while start < stop and not outcome:
        end, count = min(start + CHUNK, stop), 0
        copy_bytes(
            <char *>job.out + start * size, <const char *>job.levels.pixels + start * size,
            (end - start) * size,
        )
        for pixel in range(start, end):
            removed[count] = pixel
            count += links[pixel] > kept(links)
        outcome = write_list(job, links, removed, count, &islands, worker)
        if not outcome and should_stop(worker):
            outcome = STOPPED
        start = end
    outcome = outcome or write_islands(job, links, &islands, worker)
    PyMem_RawFree(islands.items)
    return outcome


cdef Outcome filter_band(const Job *job, Link *links, int64_t band, Worker *worker) noexcept nogil:
    cdef int64_t start = band * job.period
    cdef int64_t stop = start + job.period - job.seam if band + 1 < job.bands else job.size
    cdef int64_t *order = job.scratch + worker.slot * job.scratch_size
    cdef int64_t count = sort_range(&job.levels, start, stop, order, order + job.spare_at, worker)
    if count < 0 or not mark_unvisited(&job.graph, links, start, stop, worker):
        return STOPPED
    return descend(job, links, order, count, worker) or write_range(
        job, links, start, stop, worker
    )


cdef Outcome open_seam(const Job *job, Link *links, int64_t band, Worker *worker) noexcept nogil:
    """Prepare the seam after `band`. It is written as it is, which is final for NaN."""
    cdef int64_t stop = (band + 1) * job.period
    if not mark_unvisited(&job.graph, links, stop - job.seam, stop, worker):
        return STOPPED
    return write_range(job, links, stop - job.seam, stop, worker)


cdef Outcome list_seams(const Job *job, List *pixels, Worker *worker) noexcept nogil:
    cdef int64_t band, pixel
    if not reserve(pixels, job.bands * job.seam):
        return NO_MEMORY
    for band in range(1, job.bands):
        for pixel in range(band * job.period - job.seam, band * job.period):
            pixels.items[pixels.count] = pixel
            pixels.count += not is_nan(&job.levels, pixel)
            if should_stop_at(worker, pixel):
                return STOPPED
    return DONE


cdef Outcome reopen_removed(
    const Job *job, Link *links, List *pixels, Worker *worker
) noexcept nogil:
    """Add to `pixels`, as unvisited, the removed sets they touch and the kept pixels around."""
    cdef PixelGraph graph = job.graph
    cdef int64_t i, pixel, other, flags, done = 0
    while done < pixels.count:
        pixel = pixels.items[done]
        done += 1
        if (done & graph.poll_mask) == 0 and should_stop(worker):
            return STOPPED
        flags = kept(links) - 1 - links[pixel]
        if flags & KNOWN_KEPT:
            continue
        if not reserve(pixels, graph.neighbours):
            return NO_MEMORY
        for i in range(graph.neighbours):
            other = pixel + graph.offsets[i]
            if not flags & graph.blockers[i] and links[other] >= kept(links):
                links[other] = kept(links) - 1 - (
                    border_flags(&graph, other) | KNOWN_KEPT * (links[other] == kept(links))
                )
                pixels.items[pixels.count] = other
                pixels.count += 1
    return DONE


cdef Outcome filter_list(const Job *job, Link *links, List *pixels, Worker *worker) noexcept nogil:
    cdef int64_t count = pixels.count
    if not reserve(pixels, count):
        return NO_MEMORY
    if sort_list(&job.levels, count, pixels.items, pixels.items + count, worker) < 0:
        return STOPPED
    cdef List islands = List(NULL, 0, 0)
    cdef Outcome outcome = (
        descend(job, links, pixels.items, count, worker)
        or write_list(job, links, pixels.items, count, &islands, worker)
        or write_islands(job, links, &islands, worker)
    )
    PyMem_RawFree(islands.items)
    return outcome


cdef Outcome close_seams(const Job *job, Link *links, Worker *worker) noexcept nogil:
    cdef List pixels = List(NULL, 0, 0)
    cdef Outcome outcome = (
        list_seams(job, &pixels, worker)
        or reopen_removed(job, links, &pixels, worker)
        or filter_list(job, links, &pixels, worker)
    )
    PyMem_RawFree(pixels.items)
    return outcome


cdef int open_seam_task(void *context, int64_t band, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>context
    if job.wide_links:
        return min(0, open_seam(job, <int64_t *>job.links, band, worker))
    return min(0, open_seam(job, <int32_t *>job.links, band, worker))


cdef int band_task(void *context, int64_t band, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>context
    if job.wide_links:
        return min(0, filter_band(job, <int64_t *>job.links, band, worker))
    return min(0, filter_band(job, <int32_t *>job.links, band, worker))


cdef int close_seams_task(void *context, int64_t _, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>context
    if job.wide_links:
        return min(0, close_seams(job, <int64_t *>job.links, worker))
    return min(0, close_seams(job, <int32_t *>job.links, worker))


def filter_image(
    image, out, const int64_t[::1] steps, links, *, int64_t threshold, bint by_diameter,
    bint closing, int64_t bands, int threads,
):
    """Filter a contiguous `image` that is not empty into `out`, in at most `bands` bands."""
    cdef const uint8_t[::1] image_bytes = image.reshape(-1).view(np.uint8)
    cdef uint8_t[::1] out_bytes = out.reshape(-1).view(np.uint8), link_bytes = links.view(np.uint8)
    cdef const int64_t[::1] shape = np.array(image.shape, np.int64)
    cdef Job job
    # Telling the zeros apart changes no value, and makes the sign of each independent of `bands`.
    job.levels = levels_of(&image_bytes[0], image.dtype, reverse=closing, equal_zeros=False)
    job.graph = graph_of(len(shape), &shape[0], len(steps) // 2, &steps[0])
    job.links, job.wide_links = &link_bytes[0], links.itemsize == 8
    job.out, job.size = &out_bytes[0], image.size
    job.threshold, job.by_diameter = threshold, by_diameter

    job.seam = job.graph.offsets[job.graph.neighbours - 1]
    job.bands = max(1, min(bands, job.size // (2 * job.seam)))
    job.period = job.size // job.bands
    threads = min(threads, job.bands)
    job.spare_at = job.period + job.size % job.bands
    job.found_at = job.spare_at * (1 if job.levels.itemsize == 1 else 2)
    job.scratch_size = job.found_at + job.graph.neighbours + 16  # Threads share no cache line.
    cdef int64_t[::1] scratch = np.empty(threads * job.scratch_size, np.int64)
    job.scratch = &scratch[0]

    run_tasks(open_seam_task, &job, job.bands - 1, threads)
    run_tasks(band_task, &job, job.bands, threads)
    run_tasks(close_seams_task, &job, job.bands > 1, 1)
