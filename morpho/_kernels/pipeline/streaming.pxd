# Streams one tile of an image through a program's nodes, slice by slice.

from libc.stdint cimport int64_t, uint8_t, uintptr_t

from morpho._kernels.pipeline.program cimport EXCESS, GATHER, LOAD, SLIDE, SUBTRACT, Code, Node, Tap
from morpho._kernels.pipeline.slices cimport (
    CONSTANT, MAX_AXES, PLAIN, WRAP, Ahead, Box, Difference, Image, LineKernels, NanCheck,
    border_index, pad_slice, transfer,
)
from morpho._kernels.runtime.atomics cimport load_acquire, store_release
from morpho._kernels.runtime.bits cimport BitKernels
from morpho._kernels.runtime.team cimport Worker, should_stop


# A node's progress through one tile.
cdef struct State:
    uint8_t *ring  # Like every slice's address, this points at the tile's origin.
    int64_t stride, span  # The bytes of a slice, and of the ring; an image's rows have no span.
    int64_t shift  # Row r is at `shift + r * stride`, plus the span if that is negative.
    int64_t first_row, stop_row, begin, length, phase
    Box box, limit

cdef enum:
    MOST_FETCHES = 32

# A part of an image's next row, which one gather fetches while it computes.
cdef struct Fetch:
    uintptr_t start
    int64_t stride

# One thread's working memory.
cdef struct Space:
    const Code *code
    const LineKernels *lines
    const BitKernels *bits
    State *states
    const uint8_t **taps
    int *shifts
    uint8_t *slices
    uint8_t *constants
    Fetch fetches[MOST_FETCHES]
    int fetch_count, fetch_shift, turn
    int64_t now

cdef struct Job:
    const Code *code
    const LineKernels *lines
    const BitKernels *bits
    Image *images  # The sources, then the result.
    int64_t source_count, bands, space_bytes, saw_nan
    uint8_t *memory


cdef inline uint8_t *stored_slice(const State *state, int64_t row) noexcept nogil:
    cdef int64_t at = state.shift + row * state.stride
    return state.ring + (at + (state.span & at >> 63))


cdef inline const uint8_t *slice_at(Space *space, int64_t index, int64_t row) noexcept nogil:
    """Return a node's slice for any row, inside the image or not."""
    cdef const Code *code = space.code
    cdef const Node *node = &code.nodes[index]
    if (row < 0 or row >= code.frame.shape[0]) and (node.direct or not code.periodic):
        if node.mode == CONSTANT and not code.periodic:
            return space.constants + node.fill * code.slice_bytes + code.lead_bytes
        row = border_index(row, code.frame.shape[0], WRAP if code.periodic else node.mode)
    return stored_slice(&space.states[index], row)


cdef inline void gather(
    Space *space, const Node *node, uint8_t *to, int64_t count, int64_t length
) noexcept nogil:
    cdef Ahead ahead = Ahead(<uintptr_t>to, 63)
    cdef Fetch *fetch
    if space.code.frame.storage != PLAIN:
        space.lines.gather_bits[node.maximum](to, space.taps, space.shifts, count, length)
        return
    if space.turn < space.fetch_count:
        fetch = &space.fetches[space.turn]
        ahead = Ahead(fetch.start + space.now * fetch.stride, space.fetch_shift)
        space.turn += 1
    space.lines.gather[space.code.type_code][node.maximum](to, space.taps, count, length, ahead)


cdef inline void pick(
    Space *space, const Node *node, State *state, uint8_t *to, const uint8_t *a, const uint8_t *b
) noexcept nogil:
    space.taps[0], space.taps[1] = a + state.begin, b + state.begin
    space.shifts[0] = space.shifts[1] = 0
    gather(space, node, to + state.begin, 2, state.length)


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
    cdef const uint8_t *longest
    cdef const uint8_t *earlier
    cdef int64_t kept = min(node.extra - 1, state.stop_row - row)
    if state.phase == 0:
        longest = slice_at(space, index, high)
        for i in range(high - low, 0, -1):
            suffix = suffixes + min(i, kept - 1) * size
            pick(space, node, state, suffix, longest, slice_at(space, index, low + i))
            longest = suffix
        pick(space, node, state, to, longest, slice_at(space, index, low))
    else:
        longest = slice_at(space, index, high)
        earlier = <const uint8_t *>prefix if state.phase > 1 else longest
        pick(space, node, state, prefix, earlier, longest)
        pick(space, node, state, to, prefix, suffixes + state.phase * size)
    state.phase = 0 if state.phase == high - low else state.phase + 1


cdef inline void compute(
    Space *space, const Node *node, State *state, uint8_t *to, int64_t row
) noexcept nogil:
    cdef const Tap *taps = node.taps
    cdef const State *states = space.states
    cdef const uint8_t **slices = space.taps
    cdef Difference difference
    cdef int64_t i, begin = state.begin, halo = space.code.halo
    if node.kind == SLIDE:
        slide(space, node, state, to, row)
        return
    if halo <= row < space.code.frame.shape[0] - halo:
        for i in range(node.tap_count):
            slices[i] = stored_slice(&states[taps[i].node], row + taps[i].rows)
            slices[i] += begin + taps[i].offset
    else:
        for i in range(node.tap_count):
            slices[i] = slice_at(space, taps[i].node, row + taps[i].rows) + (begin + taps[i].offset)
    if space.code.frame.storage != PLAIN:
        for i in range(node.tap_count):
            space.shifts[i] = taps[i].shift
    if node.kind == GATHER:
        gather(space, node, to + state.begin, node.tap_count, state.length)
        return
    if node.kind == EXCESS:
        difference = space.lines.and_not
    elif space.code.frame.storage != PLAIN:
        difference = space.lines.exclusive_or
    elif node.kind == SUBTRACT:
        difference = space.lines.subtract[space.code.type_code]
    else:
        difference = space.lines.distance[space.code.type_code]
    difference(to + state.begin, space.taps[0], space.taps[1], state.length)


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
        if not (code.periodic if axis == 0 else node.is_partial):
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
    state.phase = 0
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
    cdef NanCheck check = job.lines.has_nan[code.type_code] if code.is_float else NULL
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
            &code.frame, to, &job.images[node.source], row, &state.box, False, job.bits, check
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
        gathers += (code.nodes[index].kind == GATHER) + 2 * (code.nodes[index].kind == SLIDE)
    if code.frame.shape[0] == 1 or streams > MOST_FETCHES:
        return
    while streams << (space.fetch_shift + 1) <= min(gathers, <int64_t>MOST_FETCHES):
        space.fetch_shift += 1
    for part in range(1 << space.fetch_shift):
        for index in range(code.node_count):
            node = &code.nodes[index]
            if node.kind == LOAD or index == code.node_count - 1:
                image = &job.images[node.source if node.kind == LOAD else job.source_count]
                start = (node.before[0] + 1) * image.stride[0]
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
    space.slices = memory + code.lead_bytes
    space.constants = memory + (code.slices - code.fill_count) * code.slice_bytes
    space.states = <State *>(memory + code.slices * code.slice_bytes)
    cdef int64_t *corners = <int64_t *>(space.states + code.node_count)
    space.taps = <const uint8_t **>(corners + 4 * code.frame.ndim * code.node_count)
    space.shifts = <int *>(space.taps + code.most_taps)
    return corners


cdef inline int64_t space_bytes(const Code *code) noexcept nogil:
    cdef int64_t size = code.slices * code.slice_bytes + code.most_taps * 12
    size += code.node_count * (sizeof(State) + 4 * code.frame.ndim * sizeof(int64_t))
    return (size + 127) // 128 * 128


cdef inline int run_tile(void *context, int64_t number, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef const Code *code = job.code
    cdef Space space
    cdef int64_t *corners = open_space(job, &space, worker.slot)
    cdef int64_t start[MAX_AXES]
    cdef int64_t stop[MAX_AXES]
    cdef Box tile = Box(&start[0], &start[0], &stop[0])
    cdef int64_t count, index, now, row, last = code.node_count - 1
    # Reading the clock would show in the time of a short step.
    cdef int64_t unpolled = 31 * (code.slice_bytes * code.node_count * code.most_taps < 1 << 22)
    cdef int axis
    for axis in range(code.frame.ndim - 1, 0, -1):
        count = (code.frame.shape[axis] + code.tile[axis] - 1) // code.tile[axis]
        start[axis] = number % count * code.tile[axis]
        stop[axis] = min(start[axis] + code.tile[axis], code.frame.shape[axis])
        number //= count
    start[0] = code.frame.shape[0] * number // job.bands
    stop[0] = code.frame.shape[0] * (number + 1) // job.bands
    for index in range(code.node_count):
        start_node(job, &space, index, &tile, corners + 4 * code.frame.ndim * index)
    plan_fetches(job, &space)
    # Each node runs ahead of the result by as many rows as its readers need.
    for now in range(start[0] - 2 * code.halo, stop[0]):
        if (now & unpolled == 0 and should_stop(worker)) or load_acquire(&job.saw_nan):
            break
        space.now, space.turn = now, 0
        for index in range(code.node_count):
            row = now + code.nodes[index].before[0]
            if space.states[index].first_row <= row < space.states[index].stop_row:
                if advance(job, &space, index, row):
                    store_release(&job.saw_nan, 1)
        if now >= start[0] and (not code.nodes[last].direct or code.nodes[last].kind == LOAD):
            transfer(
                &code.frame, <uint8_t *>slice_at(&space, last, now), &job.images[job.source_count],
                now, &tile, True, job.bits, NULL,
            )
    return 0
