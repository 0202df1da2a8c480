"""Max-trees of 8- and 16-bit images by flooding (after Salembier et al., Nistér and Stewénius).

A node of the tree is a connected component of the pixels at or above a level. The flood always
goes on from the highest pixel that it has seen. When it sees a higher neighbour, it sets its pixel
aside and begins a child node there; when no pixel of its level is waiting, the node is complete and
its parent goes on. The waiting pixels lie on one stack for each level.

The flood needs no memory for the stacks. It works on a padded copy of the pixels, the *cells*,
each of which goes through three states. An unseen cell holds its level. A waiting one holds the
complement of the next cell on its stack, and a finished one the complement of its node's number.
So only unseen cells are not negative. The padding counts as finished, in node 0.

Each band of the image is flooded alone, in the cache and on its own thread. Only the nodes that
touch a boundary between bands, a *seam*, can be parts of larger components. Those become the
vertices of a small graph, with an edge to each one's parent and to its neighbours across the seam.
Union-find over these edges, from the top level down, gives that part of the whole image's tree, and
the bands then write their results. For an area filter, a node that has reached the threshold is
*large*. Its ancestors are large too and keep their levels, so the graph leaves them out.
"""

from cpython.mem cimport PyMem_RawCalloc, PyMem_RawFree, PyMem_RawMalloc
from libc.stdint cimport INT32_MAX, int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memset

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.common.intrinsics cimport leading_zeros
from morpho._kernels.common.levels cimport Levels, bits_at, levels_of, set_bits, sort_range
from morpho._kernels.common.lists cimport List, reserve
from morpho._kernels.runtime.polling cimport Throttle, should_stop_after, should_stop_at
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop

import numpy as np


cdef enum:
    MOST_NEIGHBOURS = 26
    WORDS = 1024  # Of a bit for each level.
    GROUPS = 16  # Of 64 words.
    STEPS_PER_POLL = 65536

cdef struct Node:
    int32_t level
    int32_t weight  # Its area. Where the tree itself is wanted, its first pixel replaces that.
    int32_t parent  # On a seam, the complement of its place among the band's vertices instead.

cdef struct Vertex:
    int32_t level, weight, parent
    int32_t link  # Towards the lowest vertex of its set.

cdef struct Pair:
    int32_t one, other

cdef struct Edge:
    Pair ends
    int32_t level

cdef struct Band:
    int64_t first  # Its first pixel.
    int64_t rows, width
    int32_t *cells  # From its first pixel on.
    int64_t length  # In cells, without the margins.
    List nodes
    List vertices  # Pairs of a node and its parent.
    List edges
    int64_t vertices_before
    int64_t listed_before  # In the list of nodes, where those begin that are not vertices.

cdef struct Job:
    Levels levels
    int flip  # Turns a pixel into its level, and back.
    int64_t height, pitch, plane  # Rows per step along the first axis; cells per row and per step.
    int64_t margin
    int neighbours
    int64_t offsets[MOST_NEIGHBOURS]
    Band *bands
    int64_t band_count, size
    Vertex *vertices
    Pair *joins  # The edges in order; then, as `one`, the vertices that got a parent, in turn.
    int64_t join_count
    int32_t threshold
    void *out
    int64_t *order  # Only for a tree.
    # Only for the list of nodes that attributes.pyx takes.
    int64_t *parents
    int64_t *areas
    void *node_levels


cdef inline int32_t *row_of(const Job *job, const Band *band, int64_t row) noexcept nogil:
    if job.height == 1:
        return band.cells + row * job.plane
    return band.cells + row // job.height * job.plane + row % job.height * job.pitch


cdef bint load_cells(const Job *job, const Band *band, Pair *span, Worker *worker) noexcept nogil:
    """Fill the cells, and `span` with their lowest and highest level. Say whether that ended."""
    cdef Throttle throttle = Throttle(worker, period=STEPS_PER_POLL, overhead=8, work=0)
    cdef int32_t *cells
    cdef int32_t *padding = band.cells - job.margin
    cdef int64_t row, k, at = band.first, width = band.width
    cdef const uint8_t *narrow = <const uint8_t *>job.levels.pixels
    cdef const uint16_t *wide = <const uint16_t *>job.levels.pixels
    cdef int flip = job.flip, lowest = 65535, highest = 0
    for row in range(band.rows):
        cells = row_of(job, band, row)
        memset(padding, 255, 4 * (cells - padding))
        if job.levels.itemsize == 1:
            lowest, highest = 0, 255
            for k in range(width):
                cells[k] = narrow[at + k] ^ flip
        else:
            for k in range(width):
                cells[k] = wide[at + k] ^ flip
                lowest, highest = min(lowest, cells[k]), max(highest, cells[k])
        padding, at = cells + width, at + width
        if should_stop_after(&throttle, width):
            return False
    memset(padding, 255, 4 * (band.cells + band.length + job.margin - padding))
    span[0] = Pair(lowest, highest)
    return True


# Which levels have cells on their stacks. The `tops` of the others are 0.
cdef struct Stacks:
    uint64_t occupied[WORDS]
    uint64_t summary[GROUPS]  # A bit for each word of `occupied` that may not be 0.


cdef inline void push(
    Stacks *stacks, int32_t *tops, int32_t *cells, int64_t cell, int64_t level, bint is_deep
) noexcept nogil:
    cells[cell] = ~tops[level]
    tops[level] = <int32_t>cell
    stacks.occupied[level >> 6] |= <uint64_t>1 << (level & 63)
    if is_deep:
        stacks.summary[level >> 12] |= <uint64_t>1 << (level >> 6 & 63)


cdef inline int64_t leave_level(Stacks *stacks, int64_t level, bint is_deep) noexcept nogil:
    """Note that the highest stack is empty, and return the next one's level, or -1."""
    cdef int64_t group, word = level >> 6
    stacks.occupied[word] &= ~(<uint64_t>1 << (level & 63))
    while not stacks.occupied[word]:
        if is_deep:
            group = word >> 6
            stacks.summary[group] &= ~(<uint64_t>1 << (word & 63))
            while group >= 0 and not stacks.summary[group]:
                group -= 1
            word = 64 * group + 63 - leading_zeros(stacks.summary[group]) if group >= 0 else -1
        else:
            word -= 1
        if word < 0:
            return -1
    return 64 * word + 63 - leading_zeros(stacks.occupied[word])


# The commonest case has a flood of its own: four neighbours, and levels below 256.
cdef struct Cross:
    int64_t offsets[4]

cdef struct Anywhere:
    int64_t offsets[MOST_NEIGHBOURS]

ctypedef fused Around:
    Cross
    Anywhere


cdef int flood(
    const Job *job, Band *band, int32_t *tops, Around *given, bint is_deep, Worker *worker
) noexcept nogil:
    """Build the band's nodes. The parents of the unfinished ones form a stack."""
    cdef Stacks stacks
    cdef Around around = given[0]
    cdef int32_t *cells = band.cells - job.margin
    cdef Node *nodes = <Node *>band.nodes.items
    cdef int64_t other, found, parent, cell = job.margin, level = cells[cell], node = 1, steps = 0
    cdef int k, neighbours = job.neighbours
    if Around is Cross:
        neighbours, is_deep = 4, False
    memset(stacks.occupied, 0, sizeof(stacks.occupied) if is_deep else 32)
    memset(stacks.summary, 0, sizeof(stacks.summary))
    nodes[0], nodes[1], band.nodes.count = Node(-1, INT32_MAX, 0), Node(level, 0, 0), 2
    while True:
        for k in range(neighbours):
            other = cell + around.offsets[k]
            found = cells[other]
            if found > level:
                break
            if found >= 0:
                push(&stacks, tops, cells, other, found, is_deep)
        else:
            cells[cell] = ~node
            nodes[node].weight += 1
            steps += 1
            if should_stop_at(worker, steps):
                return 0
            if not tops[level]:
                level = leave_level(&stacks, level, is_deep)
                if level < 0:
                    return 0
                parent = nodes[node].parent
                if nodes[parent].level < level:
                    if not reserve(&band.nodes, 1, sizeof(Node)):
                        return -1
                    nodes = <Node *>band.nodes.items
                    nodes[band.nodes.count] = Node(level, 0, parent)
                    nodes[node].parent = parent = band.nodes.count
                    band.nodes.count += 1
                nodes[parent].weight += nodes[node].weight
                node = parent
            cell = tops[level]
            tops[level] = ~cells[cell]
            continue
        # A higher neighbour begins a node at once, and this cell waits for another turn.
        push(&stacks, tops, cells, cell, level, is_deep)
        if not reserve(&band.nodes, 1, sizeof(Node)):
            return -1
        nodes = <Node *>band.nodes.items
        nodes[band.nodes.count] = Node(found, 0, node)
        cell, level, node = other, found, band.nodes.count
        band.nodes.count += 1


cdef void find_first_pixels(const Job *job, const Band *band, Worker *worker) noexcept nogil:
    cdef Throttle throttle = Throttle(worker, period=STEPS_PER_POLL, overhead=8, work=0)
    cdef Node *nodes = <Node *>band.nodes.items
    cdef const int32_t *cells
    cdef int64_t row, k, first
    for row in range(band.rows - 1, -1, -1):
        cells, first = row_of(job, band, row), band.first + row * band.width
        for k in range(band.width - 1, -1, -1):
            nodes[~cells[k]].weight = first + k
        if should_stop_after(&throttle, band.width):
            return


cdef int list_vertices(
    const Job *job, Band *band, const int32_t *cells, Worker *worker
) noexcept nogil:
    """Make vertices of the nodes of a plane of cells, and of their parents up to a large one."""
    cdef Node *nodes = <Node *>band.nodes.items
    cdef int64_t k, node, parent
    for k in range(job.plane):
        node = ~cells[k]
        while node and (parent := nodes[node].parent) >= 0:
            if not reserve(&band.vertices, 1, sizeof(Pair)):
                return -1
            (<Pair *>band.vertices.items)[band.vertices.count] = Pair(node, parent)
            nodes[node].parent = ~band.vertices.count
            band.vertices.count += 1
            node = parent if nodes[node].weight < job.threshold else 0
        if should_stop_at(worker, k):
            break
    return 0


cdef int build_nodes(const Job *job, Band *band, Worker *worker) noexcept nogil:
    cdef Pair span
    cdef int status = -1
    if not load_cells(job, band, &span, worker):
        return 0
    cdef int32_t *tops = <int32_t *>PyMem_RawMalloc(4 * (span.other + 1))
    if tops and reserve(&band.nodes, 2, sizeof(Node)):
        memset(tops + span.one, 0, 4 * (span.other + 1 - span.one))
        if job.neighbours == 4 and span.other < 256:
            status = flood(job, band, tops, <Cross *>job.offsets, False, worker)
        else:
            status = flood(job, band, tops, <Anywhere *>job.offsets, span.other >= 256, worker)
    PyMem_RawFree(tops)
    return status


cdef int flood_band(void *raw, int64_t index, Worker *worker) noexcept nogil:
    """For a tree, the first task sorts the pixels instead, with the parents as spare room."""
    cdef Job *job = <Job *>raw
    if job.order:
        if index == 0:
            sort_range(&job.levels, 0, job.size, job.order, <int64_t *>job.out, worker)
            return 0
        index -= 1
    cdef Band band = job.bands[index]  # A copy, as neighbouring bands share cache lines.
    cdef int status = build_nodes(job, &band, worker)
    if status == 0 and not should_stop(worker):
        if job.order:
            find_first_pixels(job, &band, worker)
        if index > 0:
            status = list_vertices(job, &band, band.cells, worker)
        if index + 1 < job.band_count and status == 0:
            status = list_vertices(job, &band, band.cells + band.length - job.plane, worker)
    job.bands[index] = band
    return status


cdef inline int64_t vertex_of(const Band *band, int64_t node) noexcept nogil:
    return band.vertices_before + ~(<Node *>band.nodes.items)[node].parent


cdef inline bint add_edge(List *edges, int64_t one, int64_t other, int level) noexcept nogil:
    if not reserve(edges, 1, sizeof(Edge)):
        return False
    (<Edge *>edges.items)[edges.count] = Edge(Pair(one, other), level)
    edges.count += 1
    return True


cdef int list_parents(const Job *job, const Band *band, List *edges, Worker *worker) noexcept nogil:
    """Fill in the band's vertices, and list the edges to their parents.

    Joining adds a child's area to its parent's again, so here it is taken out.
    """
    cdef const Node *nodes = <Node *>band.nodes.items
    cdef const Pair *members = <Pair *>band.vertices.items
    cdef int64_t k, below, first = band.vertices_before
    cdef Node node, parent
    for k in range(band.vertices.count):
        node = nodes[members[k].one]
        job.vertices[first + k] = Vertex(node.level, node.weight, -1, first + k)
    for k in range(band.vertices.count):
        node, parent = nodes[members[k].one], nodes[members[k].other]
        if members[k].other and node.weight < job.threshold:
            below = vertex_of(band, members[k].other)
            if not job.order and parent.weight < job.threshold:
                job.vertices[below].weight -= node.weight
            if not add_edge(edges, first + k, below, parent.level):
                return -1
        if should_stop_at(worker, k):
            break
    return 0


cdef int list_seam(const Job *job, const Band *band, List *edges, Worker *worker) noexcept nogil:
    """List the edges to the next band, but for repeats and those between large nodes."""
    cdef const Band *following = band + 1
    cdef const int32_t *cells = band.cells + band.length - job.plane
    cdef const int32_t *across
    cdef const Node *one
    cdef const Node *other
    cdef int64_t k, step
    for step in range(job.neighbours):
        if job.offsets[step] < 2 * job.plane - job.margin:  # It stays in the band.
            continue
        across = following.cells + job.offsets[step] - job.plane
        for k in range(job.plane):
            if should_stop_at(worker, k):
                return 0
            if cells[k] == -1 or across[k] == -1 or (
                k and cells[k] == cells[k - 1] and across[k] == across[k - 1]
            ):
                continue
            one = <Node *>band.nodes.items + ~cells[k]
            other = <Node *>following.nodes.items + ~across[k]
            if min(one.weight, other.weight) < job.threshold and not add_edge(
                edges, vertex_of(band, ~cells[k]), vertex_of(following, ~across[k]),
                min(one.level, other.level),
            ):
                return -1
    return 0


cdef int list_edges(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>raw
    cdef Band *band = &job.bands[index]
    cdef List edges = band.edges
    cdef int status = list_parents(job, band, &edges, worker)
    if status == 0 and index + 1 < job.band_count:
        status = list_seam(job, band, &edges, worker)
    band.edges = edges
    return status


cdef bint sort_edges(const Job *job, Pair *ordered, int64_t *places, Worker *worker) noexcept nogil:
    """Put the edges in order from the top level down, and say whether that was completed."""
    cdef int64_t band, k, total = 0, levels = 1 << 8 * job.levels.itemsize
    cdef const Edge *edges
    memset(places, 0, 8 * levels)
    for band in range(job.band_count):
        edges = <Edge *>job.bands[band].edges.items
        for k in range(job.bands[band].edges.count):
            places[edges[k].level] += 1
    for k in range(levels - 1, -1, -1):
        places[k], total = total, total + places[k]
    for band in range(job.band_count):
        edges = <Edge *>job.bands[band].edges.items
        for k in range(job.bands[band].edges.count):
            ordered[places[edges[k].level]] = edges[k].ends
            places[edges[k].level] += 1
        if should_stop(worker):
            return False
    return True


cdef inline int64_t lowest_of(Vertex *vertices, int64_t vertex) noexcept nogil:
    while vertices[vertex].link != vertex:
        vertices[vertex].link = vertices[vertices[vertex].link].link
        vertex = vertices[vertex].link
    return vertex


cdef void join_vertices(Job *job, int64_t count, Worker *worker) noexcept nogil:
    """Take the edges from the top level down, and make the lower end's set the other's parent."""
    cdef Vertex *vertices = job.vertices
    cdef Vertex *upper
    cdef Vertex *lower
    cdef Pair *edges = job.joins
    cdef int64_t k, one, other, joined = 0
    cdef bint is_tree = job.order != NULL
    for k in range(count):
        if should_stop_at(worker, k):
            return
        one, other = lowest_of(vertices, edges[k].one), lowest_of(vertices, edges[k].other)
        if one == other:
            continue
        upper, lower = vertices + one, vertices + other
        if upper.level < lower.level or (
            upper.level == lower.level and (upper.weight < lower.weight) == is_tree
        ):
            upper, lower = lower, upper
        upper.link = upper.parent = lower - vertices
        if not is_tree:
            lower.weight = min(<int64_t>lower.weight + upper.weight, job.threshold)
        edges[joined].one = upper - vertices
        joined += 1
    job.join_count = joined


cdef int settle_vertices(void *raw, int64_t _, Worker *worker) noexcept nogil:
    """Give each vertex its filtered level; or its node's first pixel, and as `link` its parent."""
    cdef const Job *job = <Job *>raw
    cdef Vertex *vertices = job.vertices
    cdef Vertex *upper
    cdef Vertex *lower
    cdef int64_t k
    cdef bint is_tree = job.order != NULL
    if is_tree:
        lower = vertices + lowest_of(vertices, 0)
        lower.link = lower.weight
    for k in range(job.join_count - 1, -1, -1):
        upper = vertices + job.joins[k].one
        lower = vertices + upper.parent
        if not is_tree:
            upper.level = lower.level if upper.weight < job.threshold else upper.level
        elif upper.level == lower.level:
            upper.weight, upper.link = lower.weight, lower.link
        else:
            upper.link = lower.weight
        if should_stop_at(worker, k):
            break
    return 0


cdef int join_bands(void *raw, int64_t _, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>raw
    cdef int64_t band, count = 0, levels = 1 << 8 * job.levels.itemsize
    for band in range(job.band_count):
        count += job.bands[band].edges.count
    cdef int64_t *places = <int64_t *>PyMem_RawMalloc(8 * levels)
    job.joins = <Pair *>PyMem_RawMalloc(count * sizeof(Pair))
    cdef int status = 0 if places and job.joins else -1
    if status == 0 and sort_edges(job, job.joins, places, worker):
        join_vertices(job, count, worker)
    PyMem_RawFree(places)
    return status


cdef void level_small_nodes(const Job *job, const Band *band, Worker *worker) noexcept nogil:
    """Give each small node its first large ancestor as its parent, and that one's level.

    A small node is small for every later threshold too, so its own level is not needed again.
    """
    cdef Node *nodes = <Node *>band.nodes.items
    cdef const Vertex *vertices = job.vertices + band.vertices_before
    cdef int64_t k, node, large, parent
    cdef int32_t threshold = job.threshold
    for k in range(band.vertices.count):
        nodes[(<Pair *>band.vertices.items)[k].one] = Node(vertices[k].level, INT32_MAX, 0)
    for k in range(band.nodes.count):
        node = large = k
        while nodes[large].weight < threshold:
            large = nodes[large].parent
        while node != large:
            parent = nodes[node].parent
            nodes[node].level, nodes[node].parent = nodes[large].level, large
            node = parent
        if should_stop_at(worker, k):
            return


cdef void point_at_parents(const Job *job, const Band *band, Worker *worker) noexcept nogil:
    """Replace each node's level by the parent of its first pixel."""
    cdef Node *nodes = <Node *>band.nodes.items
    cdef const Vertex *vertices = job.vertices + band.vertices_before
    cdef int64_t k
    for k in range(band.vertices.count):
        nodes[(<Pair *>band.vertices.items)[k].one] = Node(vertices[k].link, vertices[k].weight, -1)
    for k in range(band.nodes.count):
        if nodes[k].parent >= 0:
            nodes[k].level = nodes[nodes[k].parent or k].weight
        if should_stop_at(worker, k):
            return


cdef int write_band(void *raw, int64_t index, Worker *worker) noexcept nogil:
    cdef const Job *job = <Job *>raw
    cdef const Band *band = &job.bands[index]
    cdef Throttle throttle = Throttle(worker, period=STEPS_PER_POLL, overhead=8, work=0)
    cdef const Node *nodes = <Node *>band.nodes.items
    cdef const int32_t *cells
    cdef void *out = job.out
    cdef int64_t row, k, first, at = band.first, width = band.width
    cdef int flip = job.flip
    if job.order:
        point_at_parents(job, band, worker)
    else:
        level_small_nodes(job, band, worker)
    for row in range(band.rows):
        cells = row_of(job, band, row)
        if job.order:
            for k in range(width):
                first = nodes[~cells[k]].weight
                first ^= (first ^ nodes[~cells[k]].level) & -<int64_t>(first == at + k)
                (<int64_t *>out)[at + k] = first
        elif job.levels.itemsize == 1:
            for k in range(width):
                (<uint8_t *>out)[at + k] = nodes[~cells[k]].level ^ flip
        else:
            for k in range(width):
                (<uint16_t *>out)[at + k] = nodes[~cells[k]].level ^ flip
        at += width
        if should_stop_after(&throttle, width):
            break
    return 0


cdef inline void list_node(
    const Job *job, int64_t number, int64_t parent, int32_t level, int32_t area
) noexcept nogil:
    job.parents[number], job.areas[number] = parent, area
    set_bits(job.node_levels, job.levels.itemsize, number, level ^ job.flip)


cdef inline int64_t whole_of(const Job *job, int64_t number) noexcept nogil:
    """Return a listed node, or its parent if it is a part of that: parts have no children."""
    cdef int64_t parent = job.parents[number]
    cdef int size = job.levels.itemsize
    if bits_at(job.node_levels, size, number) == bits_at(job.node_levels, size, parent):
        return parent
    return number


cdef int number_vertices(void *raw, int64_t _, Worker *worker) noexcept nogil:
    """List the vertices, parents first, and leave each one's number as its `link`."""
    cdef const Job *job = <Job *>raw
    cdef Vertex *vertices = job.vertices
    cdef Vertex *upper = vertices + lowest_of(vertices, 0)
    cdef int64_t number, parent
    upper.link = 0
    list_node(job, 0, 0, upper.level, upper.weight)
    for number in range(1, job.join_count + 1):
        upper = vertices + job.joins[job.join_count - number].one
        upper.link, parent = number, whole_of(job, vertices[upper.parent].link)
        list_node(job, number, parent, upper.level, upper.weight)
        if should_stop_at(worker, number):
            break
    return 0


cdef int number_band(void *raw, int64_t index, Worker *worker) noexcept nogil:
    """List a band's other nodes, and write its owners. A weight becomes a number's complement."""
    cdef Job job = (<Job *>raw)[0]
    cdef const Band *band = &job.bands[index]
    cdef Throttle throttle = Throttle(worker, period=STEPS_PER_POLL, overhead=8, work=0)
    cdef Node *nodes = <Node *>band.nodes.items
    cdef const Pair *members = <Pair *>band.vertices.items
    cdef const int32_t *cells
    cdef int32_t *owners = <int32_t *>job.out + band.first
    cdef int64_t k, row, node, number, below, first, count = band.listed_before
    nodes[0].weight = ~0  # Where there is one band, its root gets 0, and so is its own parent.
    for k in range(band.vertices.count):
        nodes[members[k].one].weight = ~job.vertices[band.vertices_before + k].link
    for k in range(band.nodes.count):
        # Number the way from this node to the first that has a number, in falling order.
        node, first = k, count
        while nodes[node].weight > 0:
            node, count = nodes[node].parent, count + 1
        node, below = k, ~nodes[node].weight
        if below < job.bands[0].listed_before:
            below = whole_of(&job, below)
        for number in range(count - 1, first - 1, -1):
            list_node(
                &job, number, number - 1 if number > first else below, nodes[node].level,
                nodes[node].weight,
            )
            nodes[node].weight, node = ~number, nodes[node].parent
        if should_stop_at(worker, k):
            return 0
    for row in range(band.rows):
        cells = row_of(&job, band, row)
        for k in range(band.width):
            owners[k] = ~nodes[~cells[k]].weight
        owners += band.width
        if should_stop_after(&throttle, band.width):
            break
    return 0


cdef object cut_bands(Job *job, tuple shape):
    """Lay the bands out, and return what keeps their cells alive."""
    cdef int64_t k, start, steps, length = shape[0], ndim = len(shape)
    cdef int64_t width = shape[ndim - 1] if ndim > 1 else 1
    job.height = shape[1] if ndim == 3 else 1
    job.pitch = width + (ndim > 1)
    job.plane = job.pitch * (job.height + (ndim == 3))
    job.margin = job.plane + (job.pitch if ndim == 3 else 0) + (ndim > 1)
    memory = np.empty(length * job.plane + 2 * job.margin * job.band_count, np.int32)
    cdef int32_t *cells = <int32_t *>address_of(memory, writable=True)
    for k in range(job.band_count):
        start = length * k // job.band_count
        steps = length * (k + 1) // job.band_count - start
        job.bands[k].first = start * job.height * width
        job.bands[k].rows = steps * job.height if ndim > 1 else 1
        job.bands[k].width = width if ndim > 1 else steps
        job.bands[k].cells, job.bands[k].length = cells + job.margin, steps * job.plane
        cells += steps * job.plane + 2 * job.margin
    return memory


cdef class Flood:
    """The flooded bands of an image, joined at their seams.

    `image` is contiguous, of 8 or 16 bits, and has up to 3 axes. `offsets` lead to the neighbours
    in a copy that is a pixel longer along all axes but the first. Such a copy, with two more planes
    for each band, must have fewer than 2**31 pixels. `threshold` is the largest that `write` will
    get, and at most the image's size. `tree` is a pair of arrays, for the parents and their order.
    """

    cdef Job job
    cdef int threads
    cdef int64_t vertex_count
    cdef object image
    cdef list memory

    def __init__(
        self, image, offsets, *, bint closing, int64_t bands, int threads,
        int32_t threshold=INT32_MAX, tree=None,
    ):
        cdef Job *job = &self.job
        cdef int64_t k
        if len(offsets) > MOST_NEIGHBOURS or image.itemsize > 2:
            raise ValueError("the image has too many axes or levels to be flooded")
        self.image, self.threads = image, threads
        job.levels = levels_of(address_of(image), image.dtype, reverse=closing, equal_zeros=True)
        job.flip = (job.levels.sign ^ job.levels.reverse) & ((1 << 8 * job.levels.itemsize) - 1)
        job.size, job.neighbours, job.threshold = image.size, len(offsets), threshold
        for k in range(job.neighbours):
            job.offsets[k] = offsets[k]
        if tree is not None:
            job.out, job.order = address_of(tree[0], True), <int64_t *>address_of(tree[1], True)
        bands = min(bands, len(image))
        job.bands = <Band *>PyMem_RawCalloc(bands, sizeof(Band))
        if not job.bands:
            raise MemoryError("morpho could not allocate its working memory")
        job.band_count = bands
        self.memory = [tree, cut_bands(job, image.shape)]
        run_tasks(flood_band, job, bands + (tree is not None), threads)
        if bands > 1:
            for k in range(bands):
                job.bands[k].vertices_before = self.vertex_count
                self.vertex_count += job.bands[k].vertices.count
            self.memory.append(np.empty(self.vertex_count * sizeof(Vertex), np.uint8))
            job.vertices = <Vertex *>address_of(self.memory[2], writable=True)
            run_tasks(list_edges, job, bands, threads)
            run_tasks(join_bands, job, 1, 1)

    def __dealloc__(self):
        cdef int64_t k
        for k in range(self.job.band_count):
            PyMem_RawFree(self.job.bands[k].nodes.items)
            PyMem_RawFree(self.job.bands[k].vertices.items)
            PyMem_RawFree(self.job.bands[k].edges.items)
        PyMem_RawFree(self.job.bands)
        PyMem_RawFree(self.job.joins)

    def write(self, out, int32_t threshold=INT32_MAX):
        """Write a tree's parents, or else the area filter. Successive thresholds must not fall."""
        self.job.out, self.job.threshold = address_of(out, writable=True), threshold
        run_tasks(settle_vertices, &self.job, self.job.band_count > 1, 1)
        run_tasks(write_band, &self.job, self.job.band_count, self.threads)

    def list_nodes(self, owners):
        """Return the parents, levels, areas and cuts of attributes.pyx, and fill int32 `owners`."""
        cdef Job *job = &self.job
        cdef int64_t k, count = self.vertex_count
        for k in range(job.band_count):
            job.bands[k].listed_before = count
            count += job.bands[k].nodes.count - 1 - job.bands[k].vertices.count
        parents, areas = np.empty((2, count), np.int64)
        levels = np.empty(count, self.image.dtype)
        job.parents = <int64_t *>address_of(parents, writable=True)
        job.areas = <int64_t *>address_of(areas, writable=True)
        job.node_levels, job.out = address_of(levels, True), address_of(owners, True)
        run_tasks(number_vertices, job, job.band_count > 1, 1)
        run_tasks(number_band, job, job.band_count, self.threads)
        cuts = [job.bands[k].first for k in range(job.band_count)]
        return parents, levels, areas, np.array([*cuts, job.size], np.int64)
