from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

from morpho._kernels.common.bits cimport BitKernels
from morpho._kernels.components.compare cimport AtLeast, Best, Changes, Equal, Within
from morpho._kernels.components.runs cimport CHUNK, RunKernels, Runs


cdef enum:
    MAX_LINKED_AXES = 16
    MAX_BANDS = 256

# A row of the table that _engines/components/adjacency.py makes and explains.
cdef struct Step:
    int32_t code, is_widened, from_starts, witnesses

cdef struct Band:
    int64_t word, end  # Its words.
    int64_t first_start  # The first pixel whose run it owns.
    int64_t runs, runs_before
    int64_t carry  # The weight that it holds of the run before its own.
    int64_t labels, labels_before

# The words that are worked on at once.
cdef struct Chunk:
    int64_t word, count
    int64_t first, stop  # Its pixels.
    uint64_t known_faces
    uint64_t faces[2 * MAX_LINKED_AXES][CHUNK]

cdef struct Job

ctypedef void (*Pick)(const Job *job, Chunk *chunk, uint64_t *words) noexcept nogil
ctypedef void (*Visit)(const Job *job, Chunk *chunk) noexcept nogil

cdef struct Job:
    # What `plan` fills in.
    const RunKernels *kernels
    const BitKernels *packing
    Within within
    Changes changes
    Equal equal
    const void *pixels
    int itemsize, ndim, threads
    int64_t stride[MAX_LINKED_AXES + 1]  # The image's size, and then the stride of each axis.
    const Step *steps
    int64_t step_count, band_count
    bint by_value, along_rows, wide

    # What the caller chooses; all but the first may stay 0.
    Pick find_pixels
    Pick find_marks  # A component with a mark has a weight above 0.
    bint by_area  # Or else the weight is its area.
    int64_t limit  # Light components weigh at most this.
    bint numbering  # Number the light components, and give the others 0; or else:
    bint keep_heavy  # Whether the heavy components get 1 and the light ones 0, or the reverse.
    Visit write  # Is given each chunk in the end.

    # For the caller's functions.
    const void *bounds
    const uint8_t *markers
    const int32_t *neighbours
    int64_t neighbour_count, margin
    int64_t *owners
    uint64_t *ties
    AtLeast at_least
    Best best
    void *out
    bint invert, wide_out, peaks

    # What `solve` finds.
    Runs runs
    void *forest  # Each run's value.
    int64_t components
    Band bands[MAX_BANDS]

cdef int plan(Job *job, pixels, int type_code, tuple adjacency, double nanoseconds) except -1
cdef object solve(Job *job)
cdef int visit_chunks(Job *job, Visit visit) except -1
cdef int64_t take_step(const Job *job, Chunk *chunk, int64_t code, uint64_t *blocked) noexcept nogil


cdef extern from * nogil:
    """
    #define load_relaxed(at) __atomic_load_n(at, __ATOMIC_RELAXED)
    #define store_relaxed(at, value) __atomic_store_n(at, value, __ATOMIC_RELAXED)
    #define swap_if(at, old, value) __sync_bool_compare_and_swap(at, old, value)
    """
    # On integers of any width.
    int64_t load_relaxed(const void *at)
    void store_relaxed(void *at, int64_t value)
    bint swap_if(void *at, int64_t old, int64_t value)
