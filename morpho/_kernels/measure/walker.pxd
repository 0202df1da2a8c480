# Returns how many numbers it wrote; see measure_one.
cdef int measure_into(
    double *numbers, bytes runs, int code, frame, tuple box, intensities, int type_code,
    masked,
) except -1
