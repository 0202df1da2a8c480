"""The max-tree as `parent` and `order` arrays (after Berger et al.), and the passes over one.

Parents come before their children in `order`, and a root is its own parent. A node's first pixel
stands for it: it is the parent of the node's other pixels and of the nodes just above.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from morpho._kernels.runtime.buffers cimport address_of
from morpho._kernels.runtime.polling cimport should_stop_at
from morpho._kernels.runtime.team cimport Task, Worker, run_tasks, should_stop
from morpho._kernels.trees.forest cimport (
    LOOK_AHEAD, Grid, Link, find_root, grid_of, kept, mark_unvisited, outranks, prefetch,
    prefetch_around, split_off, visited_neighbours,
)
from morpho._kernels.trees.levels cimport Levels, bits_at, key_at, levels_of, set_bits, sort_range

import numpy as np


cdef struct Tree:
    Levels levels
    int64_t *parent
    int64_t *order
    int64_t count  # Of the pixels in `order`.

cdef struct Building:
    Tree tree
    Grid grid
    void *links
    bint wide_links
    int64_t *found

# A pass over a tree. Each task says which of the other fields it uses.
cdef struct Walk:
    Tree tree
    uint8_t *marks
    int64_t *numbers
    void *out
    uint64_t fill
    int64_t threshold
    int64_t stride
    int64_t length
    int64_t fault


cdef Tree tree_of(image, const int64_t[::1] parent, const int64_t[::1] order) except *:
    """The arrays must be contiguous and not empty, and outlive the result."""
    cdef Levels levels = levels_of(address_of(image), image.dtype, reverse=False, equal_zeros=True)
    return Tree(levels, <int64_t *>&parent[0], <int64_t *>&order[0], len(order))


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

    A root's link is the complement of its set's latest pixel. Says whether it was completed.
    """
    cdef Grid grid = job.grid
    cdef int64_t *parent = job.tree.parent
    cdef const int64_t *order = job.tree.order
    cdef int64_t *found = job.found
    cdef int64_t i, j, pixel, root, other, flags
    cdef bint unused
    for i in range(job.tree.count - 1, -1, -1):
        if i >= LOOK_AHEAD:
            prefetch_around(&grid, links, order[i - LOOK_AHEAD])
            prefetch(parent + order[i - LOOK_AHEAD])
        pixel = root = order[i]
        parent[pixel] = pixel
        flags = kept(links) - 1 - links[pixel]
        for j in range(visited_neighbours(&grid, links, pixel, flags, found, &unused)):
            other = find_root(links, found[j])
            if other != root:
                parent[~links[other]] = pixel
                if root == pixel or outranks(other, root):
                    root, other = other, root
                links[other] = <Link>root
        links[pixel] = <Link>root
        links[root] = <Link>~pixel
        if (i & grid.poll_mask) == 0 and should_stop(worker):
            return False
    return True


cdef void point_at_first_pixels(Tree tree, Worker *worker) noexcept nogil:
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
    if not mark_unvisited(&job.grid, links, 0, tree.count, worker):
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


def build(image, const int64_t[::1] steps, links, parent, order):
    """Fill `parent` and `order`, and return how many pixels are in the tree: NaN is left out."""
    cdef const int64_t[::1] shape = np.array(image.shape, np.int64)
    cdef Grid grid = grid_of(len(shape), &shape[0], len(steps) // 2, &steps[0])
    found = np.empty(grid.neighbours, np.int64)
    cdef Building job = Building(
        tree_of(image, parent, order), grid, address_of(links, writable=True),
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


cdef int mark_by_area(void *context, int64_t _, Worker *worker) noexcept nogil:
    """Set `marks` where a subtree reaches `threshold`. `numbers` start as zeros."""
    cdef Walk walk = (<Walk *>context)[0]
    cdef int64_t i, pixel, area
    for i in range(walk.tree.count - 1, -1, -1):
        pixel = pixel_at(&walk.tree, i, -1)
        area = walk.numbers[pixel] + 1
        walk.marks[pixel] = area >= walk.threshold
        walk.numbers[walk.tree.parent[pixel]] += area
        if should_stop_at(worker, i):
            break
    return 0


cdef int mark_by_extent(void *context, int64_t _, Worker *worker) noexcept nogil:
    """As `mark_by_area`, along the axis of this `stride` and `length`.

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
        walk.marks[pixel] |= forward + backward - walk.length >= walk.threshold
        below = walk.numbers + 2 * walk.tree.parent[pixel]
        below[0], below[1] = max(below[0], forward), max(below[1], backward)
        if should_stop_at(worker, i):
            break
    return 0


cdef int level_unmarked(void *context, int64_t _, Worker *worker) noexcept nogil:
    """Write to `out` the level of the nearest node with `marks`, or `fill`."""
    cdef Walk walk = (<Walk *>context)[0]
    cdef int itemsize = walk.tree.levels.itemsize
    cdef int64_t i, pixel
    cdef uint64_t bits
    for i in range(walk.tree.count):
        pixel = pixel_at(&walk.tree, i, 1)
        if walk.marks[pixel]:
            bits = bits_at(walk.tree.levels.pixels, itemsize, pixel)
        else:
            bits = bits_at(walk.out, itemsize, walk.tree.parent[pixel]) if i else walk.fill
        set_bits(walk.out, itemsize, pixel, bits)
        if should_stop_at(worker, i):
            break
    return 0


cdef int measure(Task task, Walk *walk, int numbers_per_pixel) except -1:
    numbers = np.zeros(walk.tree.count * numbers_per_pixel, np.int64)
    walk.numbers = <int64_t *>address_of(numbers, writable=True)
    return run(task, walk)


def prune(image, parent, order, out, *, int64_t threshold, bint by_diameter, uint64_t fill):
    """Filter `image` into `out`, by a tree that has no fault."""
    cdef Walk walk
    large = np.zeros(image.size, np.uint8)
    walk.tree, walk.marks = tree_of(image, parent, order), <uint8_t *>address_of(large)
    walk.out, walk.fill, walk.threshold = address_of(out, writable=True), fill, threshold
    if by_diameter:
        walk.stride = image.size
        for length in image.shape:
            walk.stride, walk.length = walk.stride // length, length
            measure(mark_by_extent, &walk, 2)
    else:
        measure(mark_by_area, &walk, 1)
    run(level_unmarked, &walk)
