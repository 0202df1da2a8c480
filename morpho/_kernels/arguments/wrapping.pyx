"""Finds and clips the differences that have wrapped around, near the ends of lines."""

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

ctypedef fused pixel:
    uint8_t
    uint16_t
    uint32_t
    uint64_t


cdef inline bint clip_span(
    pixel *tophat, const pixel *image, Py_ssize_t size, pixel flip
) noexcept nogil:
    cdef pixel wrapped = 0
    cdef Py_ssize_t at
    for at in range(size):
        wrapped |= tophat[at] > <pixel>(image[at] ^ flip)
    if wrapped:
        for at in range(size):
            if tophat[at] > <pixel>(image[at] ^ flip):
                tophat[at] = 0
    return wrapped != 0


def clip_ends(
    pixel[::1] tophat, const pixel[::1] image, Py_ssize_t line, Py_ssize_t end, bint black
):
    """Zero the wrapped pixels among the first and last `end` of each `line`, and say if any were.

    A white top-hat has wrapped if it exceeds the image, and a black one if it exceeds the inverse.
    """
    if tophat.shape[0] != image.shape[0] or not 0 <= end <= line:
        raise ValueError("the arrays must match, and a line must hold its end")
    cdef pixel flip = <pixel>-black
    cdef Py_ssize_t size = tophat.shape[0], joint = 0, start, stop
    cdef bint found = False
    with nogil:
        # One line's end and the next one's start make one span.
        while size and end and joint <= size:
            start, stop = max(joint - end, 0), min(joint + end, size)
            found |= clip_span(&tophat[start], &image[start], stop - start, flip)
            joint += line
    return found
