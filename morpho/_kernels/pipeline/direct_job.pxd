# Steps on a small image, as direct_steps.pyx notes them and direct_filters.pyx takes them.

from libc.stdint cimport int64_t, uint8_t, uint64_t

from morpho._kernels.common.borders cimport Mode
from morpho._kernels.pipeline.slices cimport RowKernels


cdef enum:
    MAX_DIMS = 5
    MOST_BYTES = 1 << 17  # Of an image, padded or not.
    MOST_STEPS = 48
    MOST_CHORDS = 512
    MOST_TAPS = 2048
    MOST_SOURCES = 4
    MOST_TABLES = 4

cdef enum Kind:
    FILTER, REPEAT, LEAST, GREATEST, FROM
    MINUS, EXCESS, DISTANCE  # In the order of their table in lines.h.

# Pixels of the image's shape, anywhere in memory.
cdef struct View:
    uint8_t *data
    int64_t strides[MAX_DIMS]
    bint is_given  # It is the caller's: it may be kept, and a true byte may have any value.

cdef struct Chord:
    int64_t start, length  # In bytes from the window's first corner, and in pixels.

cdef struct Step:
    Kind kind
    int end  # The steps inside this one follow it, up to here.
    int64_t number  # The source of a combination, or the times of a repeat.
    bint maximum, is_box
    Mode mode
    uint64_t fill
    int first_chord, chord_count, tables
    int64_t corner, padded_bytes
    int64_t before[MAX_DIMS]
    int64_t padded[MAX_DIMS]
    int64_t strides[MAX_DIMS]
    int64_t sides[MAX_DIMS]

cdef struct Job:
    const RowKernels *lines
    int ndim, type_code, step_count, chord_count, source_count, depth, tables
    bint is_bool
    bint has_misfit  # Whether a difference was beyond the dtype's range.
    int64_t itemsize, size, rows, buffer_bytes, most_repeats
    int64_t shape[MAX_DIMS]
    int64_t dense[MAX_DIMS]  # The strides of a C-ordered image.
    uint8_t *memory  # A padded image, two results, the tables, and one image for each depth.
    View sources[MOST_SOURCES]
    Step steps[MOST_STEPS]
    Chord chords[MOST_CHORDS]
