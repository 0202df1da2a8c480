from morpho._kernels.pipeline.direct_job cimport Job, View


cdef bint take_steps(Job *job, View *view) noexcept
cdef void store(const Job *job, View view, const View *target) noexcept
