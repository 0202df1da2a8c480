"""The max-tree as `parent` and `order` arrays (after Berger et al.), and the passes over one.

Parents come before their children in `order`, and a root is its own parent. A node's first pixel
stands for it: it is the parent of the node's other pixels and of the nodes just above.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.intrinsics cimport prefetch
from morpho._kernels.common.levels cimport Levels, bits_at, key_at, levels_of, set_bits, sort_range
from morpho._kernels.components.forest cimport load_relaxed, store_relaxed
from morpho._kernels.runtime.polling cimport should_stop_at
from morpho._kernels.runtime.team cimport Task, Worker, run_tasks, should_stop, threads_for
from morpho._kernels.trees.forest cimport (
    LOOK_AHEAD,
    PixelGraph,
    Link,
    find_root,
    graph_of,
    kept,
    mark_unvisited,
    outranks,
    prefetch_around,
    split_off,
    visited_neighbours,
)

import numpy as np


cdef enum:
    PRUNED_PER_TASK = 1 << 16

cdef struct Tree:
    Levels levels
    int64_t *parent
    int64_t *order
    int64_t count  # Of the pixels in `order`.

cdef struct Building:
    Tree tree
    PixelGraph graph
    void *links
    bint wide_links
    int64_t *found

# A pass over a tree. Each task says which of the other fields it uses.
cdef struct Walk:
    Tree tree
    uint8_t *marks
    int64_t *numbers
    int64_t *sizes
    int64_t stride
    int64_t length
    int64_t fault

cdef struct Pruning:
    Levels levels
    int64_t *ancestors
    const int64_t *sizes
    void *out
    uint64_t fill
    int64_t threshold, size


cdef Tree tree_of(
    image, const int64_t[::1] parent, const int64_t[::1] order, bint reverse=False
) except *:
    """The arrays must outlive the result. Only `order` may be empty, as it is if all is NaN."""
    cdef Levels levels = levels_of(address_of(image), image.dtype, reverse, equal_zeros=True)
    cdef const int64_t *first = &order[0] if len(order) else NULL
    return Tree(levels, <int64_t *>&parent[0], <int64_t *>first, len(order))


cdef inline int64_t pixel_at(const Tree *tree, int64_t i, int direction) noexcept nogil:
    """Return a pixel of the order, and prefetch for a later step of a walk in that direction."""
    cdef int64_t ahead = i + 2 * LOOK_AHEAD * direction
    if 0 <= ahead < tree.count:
        prefetch(tree.parent + tree.order[ahead])
        prefetch(<const char *>tree.levels.pixels + tree.order[ahead] * tree.levels.itemsize)
    return tree.order[i]


cdef inline bint same_level(const Tree *tree, int64_t pixel, int64_t other) noexcept nogil:
    return key_at(&tree.levels, pixel) == key_at(&tree.levels, other)


cdef bint chain_pixels(const Building *job, Link *links, Worker *worker) noexcept nogil:
    """Make each pixel, from the top down, the parent of the latest pixels of the sets it joins.

    A set is a component of the pixels visited so far, and its latest pixel is its lowest, so the
    root of its subtree. That differs from the set's root in the union-find, which is chosen to keep
    paths short, and whose link holds the latest pixel's complement. Says whether it was completed.
    """
    cdef PixelGraph graph = job.graph
    cdef int64_t *parent = job.tree.parent
    cdef const int64_t *order = job.tree.order
    cdef int64_t *found = job.found
    cdef int64_t i, j, pixel, root, other, flags
    cdef bint unused
    for i in range(job.tree.count - 1, -1, -1):
        if i >= LOOK_AHEAD:
            prefetch_around(&graph, links, order[i - LOOK_AHEAD])
            prefetch(parent + order[i - LOOK_AHEAD])
        pixel = root = order[i]
        parent[pixel] = pixel
        flags = kept(links) - 1 - links[pixel]
        for j in range(visited_neighbours(&graph, links, pixel, flags, found, &unused)):
            other = find_root(links, found[j])
            if other != root:
                parent[~links[other]] = pixel
                if root == pixel or outranks(other, root):
                    root, other = other, root
                links[other] = <Link>root
        links[pixel] = <Link>root
        links[root] = <Link>~pixel
        if (i & graph.poll_mask) == 0 and should_stop(worker):
            return False
    return True


cdef void point_at_first_pixels(Tree tree, Worker *worker) noexcept nogil:
    """Shorten the chains of equal pixels, so that every parent is the first pixel of its node."""
    cdef int64_t i, pixel, below
    for i in range(tree.count):
        pixel = pixel_at(&tree, i, 1)
        below = tree.parent[pixel]
        if same_level(&tree, below, tree.parent[below]):
            tree.parent[pixel] = tree.parent[below]
        if should_stop_at(worker, i):
            return


cdef void build_with(Building *job, Link *links, Worker *worker) noexcept nogil:
    cdef Tree *tree = &job.tree
    if not mark_unvisited(&job.graph, links, 0, tree.count, worker):
        return
    tree.count = sort_range(&tree.levels, 0, tree.count, tree.order, tree.parent, worker)
    if chain_pixels(job, links, worker):
        point_at_first_pixels(tree[0], worker)


cdef int build_task(void *context, int64_t _, Worker *worker) noexcept nogil:
    cdef Building *job = <Building *>context
    if job.wide_links:
        build_with(job, <int64_t *>job.links, worker)
    else:
        build_with(job, <int32_t *>job.links, worker)
    return 0


def build(image, const int64_t[::1] steps, links, parent, order, bint reverse):
    """Fill `parent` and `order`, and return how many pixels are in the tree: NaN is left out."""
    cdef const int64_t[::1] shape = np.array(image.shape, np.int64)
    cdef PixelGraph graph = graph_of(len(shape), &shape[0], len(steps) // 2, &steps[0])
    found = np.empty(graph.neighbours, np.int64)
    cdef Building job = Building(
        tree_of(image, parent, order, reverse), graph, address_of(links, writable=True),
        links.itemsize == 8, <int64_t *>address_of(found, writable=True),
    )
    run_tasks(build_task, &job, 1, 1)
    return job.tree.count


cdef int run(Task task, Walk *walk) except -1:
    return run_tasks(task, walk, 1, 1)


cdef int find_fault(void *context, int64_t _, Worker *worker) noexcept nogil:
    """Set `fault`, with `marks` for the pixels seen."""
    cdef Walk *walk = <Walk *>context
    cdef int64_t i, pixel, below, count = walk.tree.count
    for i in range(count):
        pixel = walk.tree.order[i]
        if not 0 <= pixel < count or walk.marks[pixel]:
            break
        below = walk.tree.parent[pixel]
        if i == 0:
            if below != pixel:
                break
        elif not 0 <= below < count or not walk.marks[below]:
            break
        walk.marks[pixel] = True
        if should_stop_at(worker, i):
            break
    else:
        return 0
    walk.fault = i
    return 0


def first_fault(const int64_t[::1] parent, const int64_t[::1] order):
    """Return the first place in `order` at which the arrays are not one tree, or -1."""
    cdef Walk walk
    seen = np.zeros(len(order), np.uint8)
    walk.tree = tree_of(seen, parent, order)
    walk.marks, walk.fault = <uint8_t *>address_of(seen, writable=True), -1
    run(find_fault, &walk)
    return walk.fault


cdef int number_leaves(void *context, int64_t _, Worker *worker) noexcept nogil:
    """Number in `numbers` the first pixels of the leaves, with `marks` for the other nodes."""
    cdef Walk walk = (<Walk *>context)[0]
    cdef int64_t i, pixel, below, leaves = 0
    for i in range(walk.tree.count - 1, -1, -1):
        pixel = pixel_at(&walk.tree, i, -1)
        below = walk.tree.parent[pixel]
        if below == pixel or not same_level(&walk.tree, pixel, below):
            if not walk.marks[pixel]:
                leaves += 1
                walk.numbers[pixel] = leaves
            walk.marks[below] |= below != pixel
        if should_stop_at(worker, i):
            break
    return 0


cdef int spread_numbers(void *context, int64_t _, Worker *worker) noexcept nogil:
    """Copy `numbers` from the first pixel of each leaf to its other pixels."""
    cdef Walk walk = (<Walk *>context)[0]
    cdef int64_t i, pixel, below
    for i in range(walk.tree.count):
        pixel = pixel_at(&walk.tree, i, 1)
        below = walk.tree.parent[pixel]
        if not walk.marks[below]:
            walk.numbers[pixel] = walk.numbers[below]
        if should_stop_at(worker, i):
            break
    return 0


def label_leaves(image, parent, order, labels):
    """Number the leaves from the end of `order`, in 64-bit `labels` that start as zeros."""
    cdef Walk walk
    has_children = np.zeros(image.size, np.uint8)
    walk.tree = tree_of(image, parent, order)
    walk.marks = <uint8_t *>address_of(has_children, writable=True)
    walk.numbers = <int64_t *>address_of(labels, writable=True)
    run(number_leaves, &walk)
    run(spread_numbers, &walk)


cdef int add_areas(void *context, int64_t _, Worker *worker) noexcept nogil:
    """Count the pixels of each subtree in `sizes`, which start as zeros."""
    cdef Walk walk = (<Walk *>context)[0]
    cdef int64_t i, pixel, area
    for i in range(walk.tree.count - 1, -1, -1):
        pixel = pixel_at(&walk.tree, i, -1)
        area = walk.sizes[pixel] + 1
        walk.sizes[walk.tree.parent[pixel]] += area
        walk.sizes[pixel] = area  # Last, as a root is its own parent.
        if should_stop_at(worker, i):
            break
    return 0


cdef int widen_to_extents(void *context, int64_t _, Worker *worker) noexcept nogil:
    """Raise `sizes` to each subtree's extent along the axis of this `stride` and `length`.

    Two `numbers` a pixel hold how far its subtree reaches, from either end of the axis.
    """
    cdef Walk walk = (<Walk *>context)[0]
    cdef int64_t i, pixel, line, place, forward, backward
    cdef int64_t *below
    for i in range(walk.tree.count - 1, -1, -1):
        pixel = line = pixel_at(&walk.tree, i, -1)
        split_off(&line, walk.stride)
        place = split_off(&line, walk.length)
        forward = max(walk.numbers[2 * pixel], place + 1)
        backward = max(walk.numbers[2 * pixel + 1], walk.length - place)
        walk.sizes[pixel] = max(walk.sizes[pixel], forward + backward - walk.length)
        below = walk.numbers + 2 * walk.tree.parent[pixel]
        below[0], below[1] = max(below[0], forward), max(below[1], backward)
        if should_stop_at(worker, i):
            break
    return 0


def measure_subtrees(image, parent, order, bint by_diameter):
    """Return the area or the diameter of each pixel's subtree; 0 for those not in `order`."""
    cdef Walk walk
    sizes = np.zeros(image.size, np.int64)
    walk.tree = tree_of(image, parent, order)
    walk.sizes, walk.stride = <int64_t *>address_of(sizes, writable=True), image.size
    if not by_diameter:
        run(add_areas, &walk)
        return sizes
    reaches = np.empty(2 * image.size, np.int64)
    walk.numbers = <int64_t *>address_of(reaches, writable=True)
    for length in image.shape:
        reaches.fill(0)
        walk.stride, walk.length = walk.stride // length, length
        run(widen_to_extents, &walk)
    return sizes


cdef inline int64_t first_large(const Pruning *job, int64_t pixel) noexcept nogil:
    """Return a pixel's first large ancestor, or else its root, and point the path straight at it.

    Other threads shorten the same paths meanwhile, but never beyond that ancestor.
    """
    cdef int64_t above, found = load_relaxed(job.ancestors + pixel)
    while job.sizes[found] < job.threshold:
        above = load_relaxed(job.ancestors + found)
        if above == found:
            break
        found = above
    while pixel != found and (above := load_relaxed(job.ancestors + pixel)) != found:
        store_relaxed(job.ancestors + pixel, found)
        pixel = above
    return found


cdef int prune_part(void *context, int64_t index, Worker *worker) noexcept nogil:
    cdef Pruning job = (<Pruning *>context)[0]
    cdef int64_t pixel, source, first = index * PRUNED_PER_TASK
    cdef uint64_t bits
    for pixel in range(first, min(first + PRUNED_PER_TASK, job.size)):
        source = first_large(&job, pixel) if 0 < job.sizes[pixel] < job.threshold else pixel
        bits = bits_at(job.levels.pixels, job.levels.itemsize, source)
        if 0 < job.sizes[source] < job.threshold:
            bits = job.fill
        set_bits(job.out, job.levels.itemsize, pixel, bits)
    return 0


def prune(image, ancestors, sizes, out, *, int64_t threshold, uint64_t fill):
    """Give each pixel the level of its first ancestor whose size reaches `threshold`, or `fill`.

    `ancestors` start as the parents in a tree that has no fault. They change, but go on serving
    for higher thresholds.
    """
    cdef Pruning job = Pruning(
        levels_of(address_of(image), image.dtype, reverse=False, equal_zeros=True),
        <int64_t *>address_of(ancestors, writable=True), <int64_t *>address_of(sizes),
        address_of(out, writable=True), fill, threshold, image.size,
    )
    run_tasks(prune_part, &job, (job.size - 1) // PRUNED_PER_TASK + 1, threads_for(3.0 * job.size))
