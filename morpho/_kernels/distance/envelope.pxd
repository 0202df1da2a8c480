# The lower envelope of parabolas along one line (Maurer, Qi and Raghavan, 2003).
#
# Which of two almost equally near sites wins depends on rounding. The order of the operations
# below makes it the one that SciPy picks, so that distances agree to the last bit.

from libc.math cimport HUGE_VAL
from libc.stdint cimport int64_t, uint32_t


cdef struct Site:
    double position
    double square


cdef inline bint is_hidden(Site u, Site v, Site w, double spacing) noexcept nogil:
    """Say whether `v` is nowhere on the line as near as the sites on either side of it."""
    cdef double a = (v.position - u.position) * spacing, b = (w.position - v.position) * spacing
    cdef double c = a + b
    return c * v.square - b * u.square - a * w.square - a * b * c > 0


cdef inline double square_at(Site site, double position, double spacing) noexcept nogil:
    cdef double offset = (site.position - position) * spacing
    return site.square + offset * offset


cdef inline int64_t gather_sites(
    Site *sites, const double *squares, int64_t start, int64_t stop, double spacing
) noexcept nogil:
    """Stack the sites that are nearest somewhere on the line, and count them."""
    cdef int64_t x, count = 0
    cdef Site site
    for x in range(start, stop):
        if squares[x] == HUGE_VAL:
            continue
        site = Site(<double>x, squares[x])
        while count >= 2 and is_hidden(sites[count - 2], sites[count - 1], site, spacing):
            count -= 1
        sites[count] = site
        count += 1
    return count


cdef inline void lower_stretch(
    double *squares, uint32_t *winners, Site *sites, int64_t start, int64_t stop, double spacing
) noexcept nogil:
    cdef Site *end = sites + gather_sites(sites, squares, start, stop, spacing)
    cdef double best, rival
    cdef int64_t x
    if end == sites:
        return
    for x in range(start, stop):
        best = square_at(sites[0], x, spacing)
        while sites + 1 < end:
            rival = square_at(sites[1], x, spacing)
            if best <= rival:
                break
            best = rival
            sites += 1
        squares[x] = best
        if winners:
            winners[x] = <uint32_t>sites.position


cdef inline void lower_envelope(
    double *squares, uint32_t *winners, Site *sites, int64_t length, double spacing
) noexcept nogil:
    """Lower each square to the least that any pixel offers, and note that pixel in `winners`.

    `winners` may be NULL, and `sites` is scratch space. Nothing reaches past a zero, so the
    stretches between zeros are solved one by one.
    """
    cdef int64_t start, x = 0
    while x < length:
        if squares[x] == 0:
            if winners:
                winners[x] = <uint32_t>x
            x += 1
            continue
        start = max(x - 1, 0)
        while x < length and squares[x] != 0:
            x += 1
        lower_stretch(squares, winners, sites, start, min(x + 1, length), spacing)
