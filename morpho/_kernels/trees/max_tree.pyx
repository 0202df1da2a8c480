"""The max-tree as `parent` and `order` arrays (after Berger et al.), and the passes over one.

Parents come before their children in `order`, and a root is its own parent. A node's first pixel
stands for it: it is the parent of the node's other pixels and of the nodes just above.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.intrinsics cimport prefetch
from morpho._kernels.common.levels cimport Levels, bits_at, key_at, levels_of, set_bits, sort_range
from morpho._kernels.runtime.polling cimport should_stop_at
from morpho._kernels.runtime.team cimport Task, Worker, run_tasks, should_stop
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
    visited_neighbours,
)

import numpy as np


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
    int64_t fault

cdef struct Listing:
    Tree tree
    void *owners
    int owner_size
    int64_t *parents
    int64_t *areas
    void *levels
    int64_t count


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


cdef int number_nodes(void *context, int64_t _, Worker *worker) noexcept nogil:
    cdef Listing job = (<Listing *>context)[0]
    cdef int itemsize = job.tree.levels.itemsize
    cdef int64_t i, pixel, below, node, count = 0
    for i in range(job.tree.count):
        pixel = pixel_at(&job.tree, i, 1)
        below = job.tree.parent[pixel]
        node = count if below == pixel else bits_at(job.owners, job.owner_size, below)
        if below == pixel or not same_level(&job.tree, pixel, below):
            job.parents[count] = node
            set_bits(job.levels, itemsize, count, bits_at(job.tree.levels.pixels, itemsize, pixel))
            node, count = count, count + 1
        set_bits(job.owners, job.owner_size, pixel, node)
        job.areas[node] += 1
        if should_stop_at(worker, i):
            return 0
    for node in range(count - 1, -1, -1):
        if job.parents[node] != node:
            job.areas[job.parents[node]] += job.areas[node]
        if should_stop_at(worker, node):
            return 0
    (<Listing *>context).count = count
    return 0


def list_nodes(image, parent, order, owners):
    """Return the parents, levels and areas of the nodes of attributes.pyx, and fill in `owners`.

    Pixels that are not in `order` are NaN, and get a last node, which is a root.
    """
    cdef bint has_nan = len(order) < image.size
    cdef int64_t most = len(order) + has_nan
    parents, areas = np.empty(most, np.int64), np.zeros(most, np.int64)
    levels = np.empty(most, image.dtype)
    cdef Listing job = Listing(
        tree_of(image, parent, order), address_of(owners, True), owners.itemsize,
        <int64_t *>address_of(parents, True), <int64_t *>address_of(areas, True),
        address_of(levels, True), 0,
    )
    run_tasks(number_nodes, &job, 1, 1)
    if has_nan:
        parents[job.count], levels[job.count], areas[job.count] = job.count, np.nan, 1
        np.copyto(owners, job.count, where=np.isnan(image))
    return tuple([array[:job.count + has_nan] for array in (parents, levels, areas)])
