# A pass as the row scheduler reads it: a list of nodes, each of which taps earlier ones.

from libc.stdint cimport int64_t

from morpho._kernels.common.borders cimport Mode
from morpho._kernels.pipeline.slices cimport MAX_SLICE_AXES, Frame


# The differences, and then the ways to blank NaN, are in the order of their tables in lines.h.
cdef enum Kind:
    LOAD, GATHER, GATHER_RUNS, SLIDE, AND_NOT
    SUBTRACT, EXCESS, DISTANCE
    TO_LOWEST, TO_HIGHEST, TO_NAN

cdef struct Tap:
    int64_t node
    int64_t rows  # The offset along axis 0.
    int64_t offset  # The offset within a slice: bytes, then bits.
    int shift

cdef struct Node:
    Kind kind
    Mode mode
    bint maximum, is_partial, padded
    bint direct  # Its slices are rows of an image, so it has no ring.
    int64_t source, fill, ring, slot, extra, tap_count
    int64_t lead, above, below  # As in the layout's `Place`.
    int64_t reach  # Of its taps, along axis 0.
    Tap *taps
    int64_t before[MAX_SLICE_AXES]
    int64_t after[MAX_SLICE_AXES]
    int64_t pad[MAX_SLICE_AXES]

cdef struct Code:
    Frame frame
    Node *nodes
    int64_t node_count, most_taps, fill_count, slices, slice_bytes, lead_bytes
    int64_t *fills
    int64_t tile[MAX_SLICE_AXES]
    int64_t margin[MAX_SLICE_AXES]
    int type_code
    bint periodic, stops_at_nan
