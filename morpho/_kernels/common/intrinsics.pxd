# The builtins of GCC and Clang that kernels use.

from libc.stdint cimport uint32_t, uint64_t


cdef extern from * nogil:
    # Neither count of zeros takes 0.
    int leading_zeros "__builtin_clzll"(uint64_t word)
    int trailing_zeros "__builtin_ctzll"(uint64_t word)
    int popcount "__builtin_popcount"(uint32_t bits)
    void prefetch "__builtin_prefetch"(const void *address)
