"""The row scheduler: holds a program from _engines/pipeline, and deals its tiles to threads.

`run_tile` streams one tile through the nodes, slice by slice. It knows bytes, strides and table
entries, but no dtype.
"""

cimport cython
from cpython.buffer cimport PyBUF_STRIDED, PyBUF_STRIDED_RO, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t, uint8_t, uintptr_t
from libc.stdlib cimport calloc, free, malloc
from libc.string cimport memset

from morpho._kernels.common.bits cimport BitKernels, bits_kernels
from morpho._kernels.common.borders cimport CONSTANT, MIRROR, NEAREST, REFLECT, WRAP, border_index
from morpho._kernels.common.copies cimport cache_aligned, fill_pattern
from morpho._kernels.pipeline.program cimport (
    AND_NOT, DISTANCE, EXCESS, GATHER, GATHER_RUNS, LOAD, SLIDE, SUBTRACT, TO_HIGHEST, TO_LOWEST,
    TO_NAN, Code, Node, Tap,
)
from morpho._kernels.pipeline.slices cimport (
    BOOL_BYTES, MAX_SLICE_AXES, PLAIN, WORDS, Ahead, Box, Difference, Frame, Image, NanCheck,
    RowKernels, SeparableKernels, lines_kernels, pad_slice, separable_kernels, subtract_box,
    transfer,
)
from morpho._kernels.runtime.atomics cimport exchange
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, should_stop, threads_for
from morpho._kernels.simd.types cimport FIRST_FLOAT

KINDS = dict(
    load=LOAD, gather=GATHER, gather_runs=GATHER_RUNS, slide=SLIDE, and_not=AND_NOT,
    minus=SUBTRACT, excess=EXCESS, distance=DISTANCE,
    to_lowest=TO_LOWEST, to_highest=TO_HIGHEST, to_nan=TO_NAN,
)
MODES = dict(nearest=NEAREST, reflect=REFLECT, mirror=MIRROR, wrap=WRAP)


# A node's progress through one tile.
cdef struct State:
    uint8_t *ring  # Like every slice's address, this points at the tile's origin.
    int64_t stride, span  # The bytes of a slice, and of the ring; an image's rows have no span.
    int64_t shift  # Row r is at `shift + r * stride`, plus the span if that is negative.
    int64_t first_row, stop_row, begin, length, phase
    bint by_rows  # Whether a difference takes the rows of a slice one by one.
    Box box, limit

cdef enum:
    MOST_FETCHES = 32
    MOST_SPARE = 16 << 20  # Bytes kept for the next call.
    MOST_CACHED_BYTES = 8 << 20  # Of an image that is likely to stay in the last cache.
    MOST_STREAMING_TAPS = 32  # So few take no longer than reading the image does.
    TASKS_PER_THREAD = 8  # At most, unless there are more tiles.

# A part of an image's next row, which one gather fetches while it computes.
cdef struct Fetch:
    uintptr_t start
    int64_t stride

# One thread's working memory.
cdef struct Space:
    const Code *code
    const RowKernels *lines
    const SeparableKernels *separable
    const BitKernels *bits
    State *states
    const uint8_t **taps
    int *shifts
    uint8_t *slices
    uint8_t *constants
    Fetch fetches[MOST_FETCHES]
    int fetch_count, fetch_shift, turn
    int64_t now
    bint has_misfit  # Whether a difference was beyond the dtype's range.

# The rows of one tile that a task has yet to make.
cdef struct Part:
    int64_t tile, start, stop
    bint has_misfit

# The header of a call's working memory, which follows it.
cdef struct Block:
    int64_t size

cdef struct Job:
    const Code *code
    const RowKernels *lines
    const SeparableKernels *separable
    const BitKernels *bits
    Image *images  # The sources, then the result.
    Part *parts
    int64_t source_count, space_bytes
    int64_t skew  # Bytes by which slices are off the cache's lines.
    uint8_t *is_ready  # For each thread, whether its constant slices are filled.
    uint8_t *memory


cdef inline uint8_t *stored_slice(const State *state, int64_t row) noexcept nogil:
    cdef int64_t at = state.shift + row * state.stride
    return state.ring + (at + (state.span & at >> 63))


cdef inline const uint8_t *slice_at(Space *space, int64_t index, int64_t row) noexcept nogil:
    """Return a node's slice for any row, inside the image or not."""
    cdef const Code *code = space.code
    cdef const Node *node = &code.nodes[index]
    cdef bint is_outside = row < 0 or row >= code.frame.shape[0]
    if is_outside and not node.is_partial and (node.direct or not code.periodic):
        if node.mode == CONSTANT and not code.periodic:
            return space.constants + node.fill * code.slice_bytes + code.lead_bytes
        row = border_index(row, code.frame.shape[0], WRAP if code.periodic else node.mode)
    return stored_slice(&space.states[index], row)


cdef inline Ahead next_fetch(Space *space, const uint8_t *idle) noexcept nogil:
    if space.turn >= space.fetch_count:
        return Ahead(<uintptr_t>idle, 63)
    cdef Fetch *fetch = &space.fetches[space.turn]
    space.turn += 1
    return Ahead(fetch.start + space.now * fetch.stride, space.fetch_shift)


cdef inline void gather(
    Space *space, const Node *node, uint8_t *to, int64_t count, int64_t length
) noexcept nogil:
    if space.code.frame.storage != PLAIN:
        space.lines.gather_bits[node.maximum](to, space.taps, space.shifts, count, length)
    elif node.kind == GATHER_RUNS:
        space.separable.gather_runs[space.code.type_code][node.maximum](
            to, space.taps, count, length, next_fetch(space, to)
        )
    else:
        space.lines.gather[space.code.type_code][node.maximum](
            to, space.taps, count, length, next_fetch(space, to)
        )


cdef inline void pick(
    Space *space, const Node *node, State *state, uint8_t *to, const uint8_t *a, const uint8_t *b
) noexcept nogil:
    space.taps[0], space.taps[1] = a + state.begin, b + state.begin
    space.shifts[0] = space.shifts[1] = 0
    gather(space, node, to + state.begin, 2, state.length)


cdef inline void pick_twice(
    Space *space, const Node *node, State *state, uint8_t *first, uint8_t *second,
    const uint8_t *a, const uint8_t *b, const uint8_t *c,
) noexcept nogil:
    """Pick between `a` and `b` for `first`, and between that and `c` for `second`."""
    cdef const uint8_t *taps[3]
    if space.code.frame.storage != PLAIN:
        pick(space, node, state, first, a, b)
        pick(space, node, state, second, first, c)
        return
    taps[0], taps[1], taps[2] = a + state.begin, b + state.begin, c + state.begin
    space.separable.cascade[space.code.type_code][node.maximum](
        first + state.begin, second + state.begin, taps, state.length, next_fetch(space, first)
    )


cdef inline void slide(
    Space *space, const Node *node, State *state, uint8_t *to, int64_t row
) noexcept nogil:
    """Take a long window along axis 0, after van Herk (1992) and Gil and Werman (1993).

    Each window is a suffix of the block of rows where it starts and a prefix of the next.
    """
    cdef int64_t index = node.taps[0].node, size = space.code.slice_bytes, i
    cdef int64_t low = row + node.taps[0].rows, high = row + node.taps[1].rows
    cdef uint8_t *prefix = space.slices + (node.slot + node.ring) * size
    cdef uint8_t *suffixes = prefix + size
    cdef uint8_t *suffix
    cdef const uint8_t *longest = slice_at(space, index, high)
    cdef const uint8_t *earlier = <const uint8_t *>prefix if state.phase > 1 else longest
    cdef int64_t last = min(node.extra - 1, state.stop_row - row) - 1  # Later ones are never read.
    if state.phase == 0:
        for i in range(high - low, 0, -2):
            suffix = suffixes + min(i - 1, last) * size if i > 1 else to
            pick_twice(
                space, node, state, suffixes + min(i, last) * size, suffix, longest,
                slice_at(space, index, low + i), slice_at(space, index, low + i - 1),
            )
            longest = suffix
        if (high - low) % 2 == 0:
            pick(space, node, state, to, longest, slice_at(space, index, low))
    else:
        pick_twice(space, node, state, prefix, to, earlier, longest, suffixes + state.phase * size)
    state.phase = 0 if state.phase == high - low else state.phase + 1


cdef inline void compute(
    Space *space, const Node *node, State *state, uint8_t *to, int64_t row
) noexcept nogil:
    cdef const Tap *taps = node.taps
    cdef const State *states = space.states
    cdef const uint8_t **slices = space.taps
    cdef Difference difference
    cdef int64_t i, begin = state.begin, reach = node.reach
    if node.kind == SLIDE:
        slide(space, node, state, to, row)
        return
    if reach <= row < space.code.frame.shape[0] - reach:
        for i in range(node.tap_count):
            slices[i] = stored_slice(&states[taps[i].node], row + taps[i].rows)
            slices[i] += begin + taps[i].offset
    else:
        for i in range(node.tap_count):
            slices[i] = slice_at(space, taps[i].node, row + taps[i].rows) + (begin + taps[i].offset)
    if space.code.frame.storage != PLAIN:
        for i in range(node.tap_count):
            space.shifts[i] = taps[i].shift
    if node.kind <= GATHER_RUNS:
        gather(space, node, to + state.begin, node.tap_count, state.length)
        return
    if node.kind >= TO_LOWEST:
        difference = space.lines.blank[space.code.type_code - FIRST_FLOAT][node.kind - TO_LOWEST]
    elif node.kind == AND_NOT:
        difference = space.lines.and_not
    elif space.code.frame.storage != PLAIN:
        difference = space.lines.exclusive_or
    else:
        difference = space.lines.difference[space.code.type_code][node.kind - SUBTRACT]
    # The bytes between a slice's rows may have raised the alarm, and would then do so again.
    state.by_rows = state.by_rows or difference(to + begin, slices[0], slices[1], state.length)
    if state.by_rows:
        space.has_misfit |= subtract_box(
            &space.code.frame, to, slices[0] - begin, slices[1] - begin, &state.box, difference
        )


cdef inline void start_node(
    Job *job, Space *space, int64_t index, const Box *tile, int64_t *corners
) noexcept nogil:
    """Work out which rows, and which bytes of each slice, a node computes for this tile."""
    cdef const Code *code = job.code
    cdef const Node *node = &code.nodes[index]
    cdef State *state = &space.states[index]
    cdef int axis, ndim = code.frame.ndim
    cdef int64_t first = 0, last = 0, low, high
    cdef Image *image
    state.box = Box(tile.origin, corners, corners + ndim)
    state.limit = Box(tile.origin, corners + 2 * ndim, corners + 3 * ndim)
    for axis in range(ndim):
        low = corners[2 * ndim + axis] = tile.start[axis] - node.before[axis]
        high = corners[3 * ndim + axis] = tile.stop[axis] + node.after[axis]
        if axis == 0 and not code.periodic:
            low, high = max(low, -node.above), min(high, code.frame.shape[0] + node.below)
        elif axis > 0 and not node.is_partial:
            low, high = max(low, 0), min(high, code.frame.shape[axis])
        corners[axis], corners[ndim + axis] = low, high
        first += (low - tile.start[axis]) * code.frame.pitch[axis]
        last += (high - 1 - tile.start[axis]) * code.frame.pitch[axis]
    if code.frame.storage == PLAIN:
        state.begin = first * (code.frame.bits >> 3)
        state.length = (last + 1 - first) * (code.frame.bits >> 3)
    else:
        state.begin = (first >> 6) * 8
        state.length = (last >> 6) * 8 + 8 - state.begin
    state.first_row, state.stop_row = corners[0], corners[ndim]
    state.phase, state.by_rows = 0, False
    state.ring, state.stride = space.slices + node.slot * code.slice_bytes, code.slice_bytes
    state.span, state.shift = node.ring * state.stride, -state.first_row * state.stride
    if node.direct:
        image = &job.images[node.source if node.kind == LOAD else job.source_count]
        state.ring = image.data + tile.start[1] * (code.frame.bits >> 3)
        state.stride, state.span, state.shift = image.stride[0], 0, 0


cdef inline bint advance(Job *job, Space *space, int64_t index, int64_t row) noexcept nogil:
    """Make a node's next slice, and say whether it read a NaN."""
    cdef const Code *code = job.code
    cdef const Node *node = &code.nodes[index]
    cdef State *state = &space.states[index]
    cdef NanCheck check = job.lines.has_nan[code.type_code] if code.stops_at_nan else NULL
    cdef bint saw_nan = False
    if state.shift + row * state.stride == state.span:
        state.shift -= state.span
    cdef uint8_t *to = <uint8_t *>slice_at(space, index, row)
    if node.kind != LOAD:
        compute(space, node, state, to, row)
    elif node.direct:
        saw_nan = check != NULL and check(to + state.begin, state.length)
    else:
        if row < 0 or row >= code.frame.shape[0]:
            row = border_index(row, code.frame.shape[0], WRAP)
        saw_nan = transfer(
            &code.frame, to, &job.images[node.source], row, &state.box,
            outward=False, bits=job.bits, check=check,
        )
    if node.padded:
        pad_slice(
            &code.frame, to, &state.box, &state.limit, node.pad, code.margin, node.mode,
            space.constants + node.fill * code.slice_bytes,
        )
    return saw_nan


cdef inline void plan_fetches(Job *job, Space *space) noexcept nogil:
    """Share the rows that the next step reads and writes among this step's gathers.

    Otherwise memory would idle while they compute, and they while a new row arrives.
    """
    cdef const Code *code = job.code
    cdef const Node *node
    cdef const Image *image
    cdef int64_t index, gathers = 0, streams = 1, part, start
    cdef int axis
    space.fetch_count = space.fetch_shift = 0
    for index in range(code.node_count):
        streams += code.nodes[index].kind == LOAD
        gathers += GATHER <= code.nodes[index].kind <= SLIDE
    if code.frame.shape[0] == 1 or streams > MOST_FETCHES:
        return
    while streams << (space.fetch_shift + 1) <= min(gathers, <int64_t>MOST_FETCHES):
        space.fetch_shift += 1
    for part in range(1 << space.fetch_shift):
        for index in range(code.node_count):
            node = &code.nodes[index]
            if node.kind == LOAD or index == code.node_count - 1:
                image = &job.images[node.source if node.kind == LOAD else job.source_count]
                start = (node.lead + 1) * image.stride[0]
                start += part * space.states[index].length >> space.fetch_shift
                for axis in range(1, code.frame.ndim):
                    start += space.states[index].box.start[axis] * image.stride[axis]
                space.fetches[space.fetch_count] = Fetch(
                    <uintptr_t>image.data + start, image.stride[0]
                )
                space.fetch_count += 1


cdef inline int64_t *open_space(Job *job, Space *space, int slot) noexcept nogil:
    """Divide a thread's memory as `space_bytes` counts it; return the part for box corners."""
    cdef const Code *code = job.code
    cdef uint8_t *memory = job.memory + slot * job.space_bytes
    space.code, space.lines, space.bits = code, job.lines, job.bits
    space.separable, space.has_misfit = job.separable, False
    space.slices = memory + code.lead_bytes + job.skew
    space.constants = memory + (code.slices - code.fill_count) * code.slice_bytes
    space.states = <State *>(memory + code.slices * code.slice_bytes)
    cdef int64_t *corners = <int64_t *>(space.states + code.node_count)
    space.taps = <const uint8_t **>(corners + 4 * code.frame.ndim * code.node_count)
    space.shifts = <int *>(space.taps + code.most_taps)
    cdef int64_t index
    if not job.is_ready[slot]:
        job.is_ready[slot] = True
        for index in range(code.fill_count):
            memory = space.constants + index * code.slice_bytes
            fill_pattern(memory, code.fills[index], code.slice_bytes)
    return corners


cdef inline int64_t space_bytes(const Code *code) noexcept nogil:
    cdef int64_t size = code.slices * code.slice_bytes + code.most_taps * 12
    size += code.node_count * (sizeof(State) + 4 * code.frame.ndim * sizeof(int64_t))
    return (size + 127) // 128 * 128


cdef int run_tile(void *context, int64_t task, Worker *worker) noexcept nogil:
    """Make the rows of a part, or those before the first that depends on a NaN."""
    cdef Job *job = <Job *>context
    cdef Part *part = &job.parts[task]
    cdef const Code *code = job.code
    cdef Space space
    cdef int64_t *corners = open_space(job, &space, worker.slot)
    cdef int64_t start[MAX_SLICE_AXES]
    cdef int64_t stop[MAX_SLICE_AXES]
    cdef Box tile = Box(&start[0], &start[0], &stop[0])
    cdef int64_t count, index, now, row, last = code.node_count - 1, number = part.tile
    # Reading the clock would show in the time of a short step.
    cdef int64_t unpolled = 31 * (code.slice_bytes * code.node_count * code.most_taps < 1 << 22)
    cdef int axis
    for axis in range(code.frame.ndim - 1, 0, -1):
        count = (code.frame.shape[axis] + code.tile[axis] - 1) // code.tile[axis]
        start[axis] = number % count * code.tile[axis]
        stop[axis] = min(start[axis] + code.tile[axis], code.frame.shape[axis])
        number //= count
    start[0], stop[0] = part.start, part.stop
    cdef int64_t first = start[0]
    for index in range(code.node_count):
        start_node(job, &space, index, &tile, corners + 4 * code.frame.ndim * index)
        first = min(first, space.states[index].first_row - code.nodes[index].lead)
    plan_fetches(job, &space)
    # Each node runs ahead of the result by as many rows as its readers need.
    for now in range(first, stop[0]):
        if now & unpolled == 0 and should_stop(worker):
            break
        space.now, space.turn = now, 0
        for index in range(code.node_count):
            row = now + code.nodes[index].lead
            if space.states[index].first_row <= row < space.states[index].stop_row:
                if advance(job, &space, index, row):
                    part.start, part.has_misfit = max(part.start, now), space.has_misfit
                    return 0
        if now >= start[0] and (not code.nodes[last].direct or code.nodes[last].kind == LOAD):
            transfer(
                &code.frame, <uint8_t *>slice_at(&space, last, now), &job.images[job.source_count],
                now, &tile, outward=True, bits=job.bits, check=NULL,
            )
    part.start, part.has_misfit = part.stop, space.has_misfit
    return 0


cdef void *checked(void *memory) except NULL:
    if memory == NULL:
        raise MemoryError("morpho could not allocate the rows for this footprint")
    return memory


# The address of the last call's working memory, or 0. Fresh pages can cost many threads more than
# their bands do. Callers swap it atomically, so that a block has one owner even without a GIL.
cdef int64_t spare = 0


cdef Block *take_block(int64_t size) except NULL:
    cdef Block *block = <Block *><uintptr_t>exchange(&spare, 0)
    if block == NULL or block.size < size:
        free(block)
        block = <Block *>checked(malloc(sizeof(Block) + size))
        block.size = size
    return block


cdef void return_block(Block *block) noexcept:
    if block.size <= MOST_SPARE:
        block = <Block *><uintptr_t>exchange(&spare, <int64_t><uintptr_t>block)
    free(block)


cdef double startup_rows(const Code *code) noexcept:
    """Return the nodes' rows beyond a band, each weighed by its accesses to memory."""
    cdef const Node *node
    cdef double weight, weights = 0, rows = 0
    cdef int64_t index
    for index in range(code.node_count):
        node = &code.nodes[index]
        weight = 5 if node.kind == SLIDE else 3 if node.kind == LOAD else node.tap_count + 1
        rows += weight * (node.before[0] + node.after[0] + node.extra / 4.0)
        weights += weight
    return rows / weights + 2


cdef int kernel_set_for(const Code *code) noexcept:
    """Step down from 64-byte vectors for a pass that waits for memory, which they slow down."""
    cdef int chosen = kernel_set()
    cdef int64_t index, taps = 0
    cdef double size = code.frame.bits / 8.0
    for index in range(code.frame.ndim):
        size *= code.frame.shape[index]
    for index in range(code.node_count):
        taps += code.nodes[index].tap_count
    if size > MOST_CACHED_BYTES and taps <= MOST_STREAMING_TAPS:
        while lines_kernels(chosen).vector_bytes > 32:
            chosen -= 1
    return chosen


@cython.no_gc
cdef class Program:
    """One pass over images of one shape and dtype. It may run on many threads at once."""

    cdef Code code
    cdef bint flat
    cdef Program owner  # Of the nodes and fills, if they are another program's.
    cdef double startup_rows  # What a band costs beside its own rows.
    cdef readonly double nanoseconds
    cdef readonly int64_t nbytes
    cdef readonly int most_threads

    def __init__(
        self, nodes, layout, fills, type_code, storage, stops_at_nan, periodic, flat, nanoseconds
    ):
        cdef Code *code = &self.code
        cdef Frame *frame = &code.frame
        cdef int axis
        self.flat, self.nanoseconds, self.most_threads = flat, nanoseconds, layout.most_threads
        code.type_code, code.periodic, code.stops_at_nan = type_code, periodic, stops_at_nan
        code.slices, code.slice_bytes = layout.slices, layout.slice_bytes
        code.lead_bytes = layout.lead_bytes
        frame.ndim, frame.bits = len(layout.shape), layout.bits
        frame.storage = {"bool": BOOL_BYTES, "words": WORDS}.get(storage, PLAIN)
        for axis in range(frame.ndim):
            frame.shape[axis], frame.pitch[axis] = layout.shape[axis], layout.pitch[axis]
            frame.stride[axis] = frame.pitch[axis] * frame.bits // 8
            code.tile[axis], code.margin[axis] = layout.tile[axis], layout.margin_bytes[axis]
        code.fill_count, code.most_taps = len(fills), 2
        code.fills = <int64_t *>checked(calloc(len(fills) + 1, sizeof(int64_t)))
        for index, pattern in enumerate(fills):
            code.fills[index] = pattern
        code.nodes = <Node *>checked(calloc(len(nodes), sizeof(Node)))
        code.node_count = len(nodes)
        for index, description in enumerate(nodes):
            self.read_node(&code.nodes[index], description)
        self.startup_rows = startup_rows(code)

    cdef int read_node(self, Node *node, dict given) except -1:
        cdef int axis
        cdef int64_t index, offset
        node.kind, node.mode = KINDS[given["kind"]], MODES.get(given["mode"], CONSTANT)
        node.maximum, node.is_partial = given["maximum"], given["is_partial"]
        node.direct, node.padded = given["direct"], any(given["pad"][1:])
        node.source, node.fill = given["source"], given["fill"]
        node.ring, node.slot, node.extra = given["ring"], given["slot"], given["extra"]
        node.lead, node.above, node.below = given["lead"], given["above"], given["below"]
        for axis in range(self.code.frame.ndim):
            node.before[axis], node.after[axis] = given["before"][axis], given["after"][axis]
            node.pad[axis] = given["pad"][axis]
        node.tap_count = len(given["taps"])
        node.taps = <Tap *>checked(calloc(node.tap_count + 1, sizeof(Tap)))
        self.code.most_taps = max(self.code.most_taps, node.tap_count)
        self.nbytes += sizeof(Node) + node.tap_count * sizeof(Tap)
        for index in range(node.tap_count):
            node.taps[index].node, node.taps[index].rows, offset = given["taps"][index]
            node.reach = max(node.reach, node.taps[index].rows, -node.taps[index].rows)
            if self.code.frame.storage == PLAIN:
                node.taps[index].offset = offset * (self.code.frame.bits >> 3)
            else:
                node.taps[index].offset, node.taps[index].shift = (offset >> 6) * 8, offset & 63
        return 0

    def shrunk(self, tuple shape):
        """Return this program for images that are no larger on any axis."""
        cdef Program other = Program.__new__(Program)
        cdef int axis
        other.code, other.flat, other.owner = self.code, self.flat, self
        other.nanoseconds, other.startup_rows = self.nanoseconds, self.startup_rows
        other.nbytes, other.most_threads = self.nbytes, self.most_threads
        for axis in range(self.flat, self.code.frame.ndim):
            other.code.frame.shape[axis] = shape[axis - self.flat]
            other.nanoseconds *= <double>other.code.frame.shape[axis] / self.code.frame.shape[axis]
        return other

    def __dealloc__(self):
        cdef int64_t index
        if self.owner is not None:
            return
        for index in range(self.code.node_count):
            free(self.code.nodes[index].taps)
        free(self.code.nodes)
        free(self.code.fills)

    cpdef int threads(self) except -1:
        """Return how many threads repay their start, and have room for their slices."""
        return min(threads_for(self.nanoseconds), self.most_threads)

    cdef inline double time_of(self, int64_t bands, int64_t tiles, int threads) noexcept:
        cdef int64_t rounds = (bands * tiles + threads - 1) // threads
        return rounds * (<double>self.code.frame.shape[0] / bands + self.startup_rows)

    cdef int64_t bands_for(self, int64_t tiles, int threads) noexcept:
        """Cut axis 0 so that the threads finish soonest, and finer where halos make that cheap."""
        cdef int64_t bands, rows = self.code.frame.shape[0]
        cdef int64_t most = min(TASKS_PER_THREAD * threads // tiles, rows)
        cdef double least = self.time_of(1, tiles, threads)
        if threads == 1:
            return 1
        for bands in range(2, most + 1):
            least = min(least, self.time_of(bands, tiles, threads))
        for bands in range(most, 1, -1):
            if self.time_of(bands, tiles, threads) <= 1.025 * least:
                return bands
        return 1

    cdef list shared_out(self, list parts, int threads):
        """Cut parts further if they are too few for the threads."""
        cdef int64_t start, stop, count, piece, rows = 0
        cdef list pieces = []
        for _, start, stop in parts:
            rows += stop - start
        for tile, start, stop in parts:
            count = ((stop - start) * threads + rows // 2) // rows
            count = max(1, min(count, <int64_t>((stop - start) / self.startup_rows)))
            for piece in range(count):
                pieces.append((
                    tile,
                    start + (stop - start) * piece // count,
                    start + (stop - start) * (piece + 1) // count,
                ))
        return pieces

    cdef int bind(self, Image *image, array, int flags) except -1:
        """Note an array's address and strides. The caller's reference keeps them valid."""
        cdef Py_buffer view
        cdef int axis
        PyObject_GetBuffer(array, &view, flags)
        image.data, image.stride[0] = <uint8_t *>view.buf, 0
        for axis in range(self.flat, self.code.frame.ndim):
            image.stride[axis] = view.strides[axis - self.flat]
        PyBuffer_Release(&view)
        return 0

    def run(self, list sources, result, list parts=None):
        """Fill `result`, or only some parts of it: triples of a tile and a range of rows.

        Return the parts that are left because they depend on a NaN, and whether a difference was
        beyond the dtype's range.
        """
        cdef const Code *code = &self.code
        cdef Job job
        cdef int64_t index, tasks, bands = 1, tiles = 1, rows = code.frame.shape[0]
        cdef int threads = self.threads()
        cdef Part *part
        if parts is None:
            for index in range(1, code.frame.ndim):
                tiles *= (code.frame.shape[index] + code.tile[index] - 1) // code.tile[index]
            bands = self.bands_for(tiles, threads)
            tasks = bands * tiles
        else:
            parts = self.shared_out(parts, threads)
            tasks = len(parts)
        threads = min(threads, tasks)
        job.code, job.source_count, job.space_bytes = code, len(sources), space_bytes(code)
        cdef int chosen = kernel_set_for(code)
        job.lines, job.bits = lines_kernels(chosen), bits_kernels(chosen)
        job.separable = separable_kernels(chosen)
        cdef int64_t size = (job.source_count + 1) * sizeof(Image) + tasks * sizeof(Part) + threads
        cdef Block *block = take_block(size + 64 + threads * job.space_bytes)
        job.images = <Image *>(block + 1)
        try:
            job.parts = <Part *>(job.images + job.source_count + 1)
            job.is_ready = <uint8_t *>(job.parts + tasks)
            job.memory = cache_aligned(job.is_ready + threads)
            memset(job.is_ready, 0, threads)
            for index in range(job.source_count):
                self.bind(&job.images[index], sources[index], PyBUF_STRIDED_RO)
            self.bind(&job.images[job.source_count], result, PyBUF_STRIDED)
            # Rows that are read in place and the slices that they fill can then both be aligned.
            job.skew = <uintptr_t>job.images[0].data % 64 if code.nodes[0].direct else 0
            for index in range(tasks):
                part = &job.parts[index]
                if parts is None:
                    part.tile, part.start = index % tiles, rows * (index // tiles) // bands
                    part.stop = rows * (index // tiles + 1) // bands
                else:
                    part.tile, part.start, part.stop = parts[index]
            run_tasks(run_tile, &job, tasks, threads)
            parts, has_misfit = [], False
            for index in range(tasks):
                part = &job.parts[index]
                has_misfit = has_misfit or part.has_misfit
                if part.start < part.stop:
                    parts.append((part.tile, part.start, part.stop))
            return parts, has_misfit
        finally:
            return_block(block)
