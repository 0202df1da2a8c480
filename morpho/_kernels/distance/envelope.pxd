# The lower envelope of parabolas along one line (Maurer, Qi and Raghavan, 2003).
#
# Which of two almost equally near sites wins depends on rounding. The order of the operations
# below makes it the one that SciPy picks, so that distances agree to the last bit.

from libc.math cimport HUGE_VAL
from libc.stdint cimport int64_t, uint32_t

from morpho._kernels.runtime.polling cimport should_stop_at
from morpho._kernels.runtime.team cimport Worker


cdef struct Site:
    double position
    double square

cdef struct Envelope:
    double *squares
    uint32_t *winners  # If not NULL, notes which pixel each square came from.
    Site *sites  # Scratch space, with room for one more than the line's length.
    double spacing
    Worker *worker


cdef inline bint is_hidden(Site u, Site v, Site w, double spacing) noexcept nogil:
    """Say whether `v` is nowhere on the line as near as the sites on either side of it."""
    cdef double a = (v.position - u.position) * spacing, b = (w.position - v.position) * spacing
    cdef double c = a + b
    return c * v.square - b * u.square - a * w.square > a * b * c


cdef inline double square_at(Site site, double position, double spacing) noexcept nogil:
    cdef double offset = (site.position - position) * spacing
    return site.square + offset * offset


cdef inline int64_t gather_sites(Envelope line, int64_t start, int64_t stop) noexcept nogil:
    """Stack the sites that are nearest somewhere in this stretch, and count them."""
    cdef int64_t x, count = 0
    cdef Site site, top = Site(0, 0), under = top
    for x in range(start, stop):
        if should_stop_at(line.worker, x):
            return -1
        if line.squares[x] == HUGE_VAL:
            continue
        site = Site(<double>x, line.squares[x])
        while count >= 2 and is_hidden(under, top, site, line.spacing):
            count -= 1
            top, under = under, line.sites[max(count - 2, 0)]
        line.sites[count] = site
        top, under = site, top
        count += 1
    return count


cdef inline bint lower_stretch(Envelope line, int64_t start, int64_t stop) noexcept nogil:
    cdef int64_t x, count = gather_sites(line, start, stop)
    cdef Site *site = line.sites
    cdef double best, rival
    if count <= 0:
        return count == 0
    site[count] = Site(0, HUGE_VAL)
    for x in range(start, stop):
        if should_stop_at(line.worker, x):
            return False
        best, rival = square_at(site[0], x, line.spacing), square_at(site[1], x, line.spacing)
        while rival < best:
            site += 1
            best, rival = rival, square_at(site[1], x, line.spacing)
        line.squares[x] = best
        if line.winners:
            line.winners[x] = <uint32_t>site.position
    return True


cdef inline bint lower_envelope(Envelope line, int64_t length) noexcept nogil:
    """Lower each square to the least that any pixel offers; return False if interrupted.

    Nothing reaches past a zero, so the stretches between zeros are solved one by one.
    """
    cdef int64_t start, x = 0
    while x < length:
        if line.squares[x] == 0:
            if line.winners:
                line.winners[x] = <uint32_t>x
            x += 1
            continue
        start = max(x - 1, 0)
        while x < length and line.squares[x] != 0:
            x += 1
        if not lower_stretch(line, start, min(x + 1, length)):
            return False
    return True
