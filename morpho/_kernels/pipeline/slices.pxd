from libc.stdint cimport int64_t, uint8_t, uintptr_t

from morpho._kernels.common.bits cimport BitKernels
from morpho._kernels.common.borders cimport Mode
from morpho._kernels.simd.types cimport TYPE_COUNT


cdef extern from "pipeline/slices.h" nogil:
    enum:
        MAX_SLICE_AXES, MAX_VEC_BYTES

    ctypedef enum Storage:
        PLAIN, BOOL_BYTES, WORDS

    ctypedef struct Frame:
        int ndim
        Storage storage
        int64_t bits
        int64_t shape[MAX_SLICE_AXES]
        int64_t pitch[MAX_SLICE_AXES]
        int64_t stride[MAX_SLICE_AXES]

    ctypedef struct Image:
        uint8_t *data
        int64_t stride[MAX_SLICE_AXES]

    ctypedef struct Box:
        const int64_t *origin
        const int64_t *start
        const int64_t *stop

    ctypedef int (*NanCheck)(const uint8_t *line, int64_t length) noexcept nogil

    bint transfer(
        const Frame *frame,
        uint8_t *slice,
        const Image *image,
        int64_t row,
        const Box *box,
        bint outward,
        const BitKernels *bits,
        NanCheck check,
    )
    void pad_slice(
        const Frame *frame,
        uint8_t *slice,
        const Box *box,
        const Box *limit,
        const int64_t *pad,
        const int64_t *margin,
        Mode mode,
        const uint8_t *constant,
    )


cdef extern from "pipeline/lines.h" nogil:
    ctypedef struct Ahead:
        uintptr_t start "from"
        int shift

    ctypedef void (*Gather)(uint8_t *, const uint8_t **, int64_t, int64_t, Ahead) noexcept nogil
    ctypedef void (*GatherBits)(
        uint8_t *, const uint8_t **, const int *, int64_t, int64_t
    ) noexcept nogil
    ctypedef int (*Difference)(uint8_t *, const uint8_t *, const uint8_t *, int64_t) noexcept nogil

    ctypedef struct RowKernels:
        int vector_bytes
        Gather gather[TYPE_COUNT][2]
        GatherBits gather_bits[2]
        Difference difference[TYPE_COUNT][3]
        Difference and_not
        Difference exclusive_or
        NanCheck has_nan[TYPE_COUNT]
        Difference blank[2][3]

    const RowKernels *lines_kernels(int kernel_set)


cdef extern from "pipeline/slices.h" nogil:
    bint subtract_box(
        const Frame *frame,
        uint8_t *slice,
        const uint8_t *first,
        const uint8_t *second,
        const Box *box,
        Difference difference,
    )


cdef extern from "pipeline/separable.h" nogil:
    ctypedef void (*Cascade)(uint8_t *, uint8_t *, const uint8_t **, int64_t, Ahead) noexcept nogil

    ctypedef struct SeparableKernels:
        Cascade cascade[TYPE_COUNT][2]
        Gather gather_runs[TYPE_COUNT][2]

    const SeparableKernels *separable_kernels(int kernel_set)
