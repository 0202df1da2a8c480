from libc.stdint cimport int64_t

from morpho._kernels.pipeline.direct_job cimport Chord, Job


cdef int tables_for(const Chord *chords, int count, int64_t *accesses) noexcept
cdef double read_steps(Job *job, tuple steps, int depth, double limit) except -1
