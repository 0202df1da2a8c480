"""The row scheduler: holds a program from morpho/_pipeline, and deals its tiles to threads.

It knows bytes, strides and table entries, but no dtype.
"""

cimport cython
from cpython.buffer cimport PyBUF_STRIDED, PyBUF_STRIDED_RO, PyBuffer_Release, PyObject_GetBuffer
from libc.stdint cimport int64_t, uint8_t
from libc.stdlib cimport calloc, free, malloc

from morpho._kernels.pipeline.program cimport (
    DISTANCE, EXCESS, GATHER, LOAD, SLIDE, SUBTRACT, Code, Node, Tap,
)
from morpho._kernels.pipeline.slices cimport (
    BOOL_BYTES, CONSTANT, MIRROR, NEAREST, PLAIN, REFLECT, WORDS, WRAP, Frame, Image, lines_kernels,
)
from morpho._kernels.pipeline.streaming cimport Job, run_tile, space_bytes
from morpho._kernels.runtime.bits cimport bits_kernels
from morpho._kernels.runtime.copies cimport cache_aligned, fill_pattern
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport run_tasks, threads_for

KINDS = dict(
    load=LOAD, gather=GATHER, slide=SLIDE, subtract=SUBTRACT, distance=DISTANCE, excess=EXCESS
)
MODES = dict(nearest=NEAREST, reflect=REFLECT, mirror=MIRROR, wrap=WRAP)


cdef void *checked(void *memory) except NULL:
    if memory == NULL:
        raise MemoryError("morpho could not allocate the rows for this footprint")
    return memory


@cython.no_gc
cdef class Program:
    """One pass over images of one shape and dtype. It may run on many threads at once."""

    cdef Code code
    cdef bint flat
    cdef Program owner  # Of the nodes and fills, if they are another program's.
    cdef readonly double nanoseconds

    def __init__(self, nodes, layout, fills, type_code, storage, periodic, flat, nanoseconds):
        cdef Code *code = &self.code
        cdef Frame *frame = &code.frame
        cdef int axis
        self.flat, self.nanoseconds = flat, nanoseconds
        code.type_code, code.periodic, code.is_float = type_code, periodic, storage == "f"
        code.slices, code.slice_bytes = layout.slices, layout.slice_bytes
        code.lead_bytes, code.halo = layout.lead_bytes, layout.halos[0]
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

    cdef int read_node(self, Node *node, dict given) except -1:
        cdef int axis
        cdef int64_t index, offset
        node.kind, node.mode = KINDS[given["kind"]], MODES.get(given["mode"], CONSTANT)
        node.maximum, node.is_partial = given["maximum"], given["is_partial"]
        node.direct, node.padded = given["direct"], any(given["pad"][1:])
        node.source, node.fill = given["source"], given["fill"]
        node.ring, node.slot, node.extra = given["ring"], given["slot"], given["extra"]
        for axis in range(self.code.frame.ndim):
            node.before[axis], node.after[axis] = given["before"][axis], given["after"][axis]
            node.pad[axis] = given["pad"][axis]
        node.tap_count = len(given["taps"])
        node.taps = <Tap *>checked(calloc(node.tap_count + 1, sizeof(Tap)))
        self.code.most_taps = max(self.code.most_taps, node.tap_count)
        for index in range(node.tap_count):
            node.taps[index].node, node.taps[index].rows, offset = given["taps"][index]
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
        other.nanoseconds = self.nanoseconds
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

    cdef int64_t bands_for(self, int64_t tiles, int threads) noexcept:
        """Cut axis 0 so that threads share evenly, and finer where halos make that cheap."""
        cdef int64_t rows = self.code.frame.shape[0], bands = 1
        if threads == 1:
            return 1
        while bands * tiles % threads and bands * tiles < 8 * threads:
            bands += 1
        while bands * tiles < 8 * threads and rows > 2 * bands * 48 * (self.code.halo + 1):
            bands *= 2
        return min(bands, rows)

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

    def run(self, list sources, result):
        """Fill `result`. Return False, with it unfinished, if a source holds NaN."""
        cdef const Code *code = &self.code
        cdef Job job
        cdef int64_t index, slot, tiles = 1
        for index in range(1, code.frame.ndim):
            tiles *= (code.frame.shape[index] + code.tile[index] - 1) // code.tile[index]
        cdef int threads = threads_for(self.nanoseconds)
        job.code, job.source_count, job.saw_nan = code, len(sources), 0
        job.lines, job.bits = lines_kernels(kernel_set()), bits_kernels(kernel_set())
        job.bands, job.space_bytes = self.bands_for(tiles, threads), space_bytes(code)
        threads = min(threads, job.bands * tiles)
        cdef int64_t image_bytes = (job.source_count + 1) * sizeof(Image)
        job.images = <Image *>checked(malloc(image_bytes + 64 + threads * job.space_bytes))
        try:
            job.memory = cache_aligned(<uint8_t *>job.images + image_bytes)
            for index in range(job.source_count):
                self.bind(&job.images[index], sources[index], PyBUF_STRIDED_RO)
            self.bind(&job.images[job.source_count], result, PyBUF_STRIDED)
            for slot in range(threads):
                for index in range(code.fill_count):
                    fill_pattern(
                        job.memory + slot * job.space_bytes
                        + (code.slices - code.fill_count + index) * code.slice_bytes,
                        code.fills[index],
                        code.slice_bytes,
                    )
            run_tasks(run_tile, &job, job.bands * tiles, threads)
        finally:
            free(job.images)
        return not job.saw_nan
