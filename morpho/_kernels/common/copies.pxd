from libc.stdint cimport int64_t, uint8_t, uintptr_t


cdef extern from "common/copies.h" nogil:
    void copy_bytes(void *to, const void *source, int64_t length)
    void copy_rows(
        uint8_t *to,
        int64_t to_stride,
        const uint8_t *source,
        int64_t source_stride,
        int64_t rows,
        int64_t length,
    )
    void fill_pattern(uint8_t *to, int64_t pattern, int64_t length)
    void prefetch(uintptr_t base, int64_t offset)
    uint8_t *cache_aligned(void *memory)
