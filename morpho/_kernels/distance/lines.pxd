from libc.stdint cimport int64_t, uint8_t, uint16_t, uint32_t


cdef extern from "distance/lines.h" nogil:
    const uint32_t NOWHERE

    enum:
        SEARCH_CAP
        SEARCH_REACH
        BAND
        STRIP

    ctypedef enum Form:
        SQUARE_U32
        ROOT_F32
        ROOT_F64
        WITHIN_LIMIT
        BEYOND_LIMIT

    ctypedef struct Columns:
        uint32_t *nearest
        const uint8_t *mask
        int64_t width
        int64_t pitch
        int64_t origin
        bint sites_are_set

    ctypedef struct Search:
        uint16_t *squares
        uint16_t *found
        int64_t length
        uint16_t cap
        bint may_saturate
        uint32_t penalties[SEARCH_REACH]

    ctypedef struct EuclideanKernels:
        void (*sweep_down)(const Columns *, int64_t start, int64_t stop) noexcept nogil
        void (*sweep_up)(const Columns *, int64_t start, int64_t stop) noexcept nogil
        void (*find_ends)(const Columns *, int64_t, int64_t, uint32_t *, uint32_t *) noexcept nogil
        void (*inherit)(uint32_t *rows, const uint32_t *others, int64_t count) noexcept nogil
        void (*square_offsets)(uint32_t *, int64_t, uint32_t row, uint32_t weight) noexcept nogil
        void (*measure_offsets)(double *, uint32_t *, int64_t, uint32_t row, double) noexcept nogil
        void (*widen)(double *squares, const uint32_t *line, int64_t count) noexcept nogil
        bint (*search)(const Search *, const uint32_t *squares) noexcept nogil
        void (*store_u16)(void *, const uint16_t *, int64_t, Form, double limit) noexcept nogil
        void (*store_f64)(void *, const double *, int64_t, Form, double limit) noexcept nogil

    const EuclideanKernels *distance_lines_kernels(int kernel_set)
