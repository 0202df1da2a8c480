"""Least-cost paths in a volume, by sweeps within cubes (cubes.h) on the wavefront's tile queue.

The cube with the lowest offer comes first. Where paths wind so much that the sweeps would take
longer than Dijkstra's algorithm, they give up.
"""

from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uintptr_t

from morpho._kernels.common.buffers cimport address_of
from morpho._kernels.distance.arrays cimport items_of
from morpho._kernels.runtime.atomics cimport fetch_add, load_acquire, store_release
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport threads_for
from morpho._kernels.wavefront.queue cimport Visit, offer, propagate

from numpy import zeros


cdef extern from "distance/cubes.h" nogil:
    enum:
        CUBE_STEP, MAX_VEC_BYTES

    ctypedef struct Volume:
        double *totals
        const double *weights
        int64_t shape[3]
        double factors[8]
        bint has_diagonals

    ctypedef struct Cube:
        pass

    ctypedef struct CubeKernels:
        int (*settle)(const Volume *, const int64_t *, bint, Cube *, double *) noexcept nogil

    const CubeKernels *cubes_kernels(int kernel_set)

cdef enum:
    VISIT_PLANES = 16  # Loading and storing a cube take about as long as so many planes.
    FIRST_CUBES = 4  # The budget starts with that for so many, since those of markers cost most.

cdef struct Job:
    Volume volume
    const CubeKernels *kernels
    int64_t counts[3]  # Of cubes along each axis.
    char *cubes
    int64_t cube_bytes
    char *is_reached
    int64_t planes_a_cube
    int64_t budget  # The planes that may yet be swept. It grows with each cube that is reached.
    int64_t has_given_up


cdef bint visit_cube(void *context, Visit *visit) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef int64_t rows = job.counts[1], columns = job.counts[2], tile = visit.tile, gain
    cdef int64_t[3] numbers = [tile // columns // rows, tile // columns % rows, tile % columns]
    cdef double offers[27]
    cdef int part, planes
    if load_acquire(&job.has_given_up):
        return False
    cdef Cube *cube = <Cube *>(job.cubes + visit.worker.slot * job.cube_bytes)
    planes = job.kernels.settle(&job.volume, numbers, visit.first, cube, offers)
    if planes < 0:
        return True
    gain = (0 if job.is_reached[tile] else job.planes_a_cube) - planes - VISIT_PLANES
    job.is_reached[tile] = True
    if fetch_add(&job.budget, gain) + gain < 0:
        store_release(&job.has_given_up, 1)
    for part in range(27):
        if offers[part] < INFINITY:
            tile = ((part // 9 - 1) * rows + part // 3 % 3 - 1) * columns + part % 3 - 1
            offer(visit, visit.tile + tile, -offers[part])
    return False


def sweep(totals, weights, factors, bint has_diagonals, int64_t planes_a_cube):
    """Lower the `totals`, which start as 0 or infinity, and say whether that is complete.

    Both arrays are C-ordered float64 volumes, and the `factors` are as in cubes.h. Each thread may
    sweep `planes_a_cube` for each cube that the paths reach.
    """
    cdef Job job
    cdef int64_t size = totals.size, cubes = 1
    cdef int k
    job.kernels = cubes_kernels(kernel_set())
    job.volume.totals = <double *>items_of(totals, size, 8, writable=True)
    job.volume.weights = <const double *>items_of(weights, size, 8)
    job.volume.has_diagonals = has_diagonals
    for k in range(8):
        job.volume.factors[k] = factors[k]
    for k in range(3):
        job.volume.shape[k] = totals.shape[k]
        job.counts[k] = (job.volume.shape[k] + CUBE_STEP - 1) // CUBE_STEP
        cubes *= job.counts[k]
    cdef int threads = <int>min(threads_for(20.0 * size), cubes)
    job.planes_a_cube, job.has_given_up = planes_a_cube * threads, 0
    job.budget = FIRST_CUBES * job.planes_a_cube
    job.cube_bytes = (sizeof(Cube) // MAX_VEC_BYTES + 1) * MAX_VEC_BYTES
    memory, reached = zeros(threads * job.cube_bytes + MAX_VEC_BYTES, "u1"), zeros(cubes, "u1")
    job.cubes = <char *>address_of(memory, True)
    job.cubes += -<uintptr_t>job.cubes % MAX_VEC_BYTES
    job.is_reached = <char *>address_of(reached, True)
    propagate(visit_cube, &job, cubes, threads)
    return not job.has_given_up
