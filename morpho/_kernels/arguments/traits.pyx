"""Finds what is unusual about a call's arguments, in one compiled call.

A front end then looks closer, in Python, only at calls with a trait that matters to it. Doing so
for every call would show on a small image.
"""

from cpython.buffer cimport (
    PyBUF_RECORDS_RO, PyBuffer_IsContiguous, PyBuffer_Release, PyObject_GetBuffer,
)
from cpython.long cimport PyLong_AsLongLongAndOverflow
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from morpho._kernels.pixelwise.chunks cimport Job, Loop, run

import numpy as np

from morpho._kernels.pixelwise.ranges import holds_nan


cdef extern from "arguments/bit_search.h" nogil:
    ctypedef struct Pattern:
        uint64_t kept, added, wanted

    Loop search_words

cdef enum:
    _ANY = 1 << 0
    _FOREIGN = 1 << 1
    _GIVEN = 1 << 2
    _NAN = 1 << 3
    _HUGE = 1 << 4
    _ODD_BYTES = 1 << 5
    _NOT_C_ORDER = 1 << 6
    _OUTPUT = 1 << 7
    _LONG_WINDOW = 1 << 8
    _THIN = 1 << 9
    _LINE = 1 << 10
    _VOLUME = 1 << 11
    _FLOAT = 1 << 12
    _SIGNED = 1 << 13
    _UNSIGNED = 1 << 14
    _WIDE = 1 << 15
    _INFINITE = 1 << 16
    _BOOL = 1 << 17
    _OTHER_INTEGERS = 1 << 18
    _SIGNED_ARGUMENT = 1 << 19
    _PAIRS = 1 << 20

ANY = _ANY  # Every call has it.
FOREIGN = _FOREIGN  # Only keywords, an unknown one, or values other than arrays, numbers and text.
GIVEN = _GIVEN  # One of the watched parameters is given, and is not None.
# Of any input. An array that cannot be scanned as one block counts as having these four.
NAN = _NAN
INFINITE = _INFINITE
HUGE = _HUGE  # Holds integers that a double may round.
ODD_BYTES = _ODD_BYTES  # Holds bools whose byte is neither 0 nor 1.
# Of any argument.
NOT_C_ORDER = _NOT_C_ORDER
OUTPUT = _OUTPUT  # Is an array to write to.
LONG_WINDOW = _LONG_WINDOW  # Is, or has a side of, over 4 times the image's shortest side.
PAIRS = _PAIRS  # Is a tuple of tuples, as a sequence of footprints is.
SIGNED_ARGUMENT = _SIGNED_ARGUMENT  # Is a further input, whose dtype has negative numbers.
# Of the image, which is the first array.
THIN = _THIN  # Has a side of less than 3, or none. So has a call without any array.
LINE = _LINE  # Has one axis.
VOLUME = _VOLUME  # Has more than two axes.
BOOL = _BOOL
FLOAT = _FLOAT
SIGNED = _SIGNED
UNSIGNED = _UNSIGNED
WIDE = _WIDE  # Has 64-bit integers.
OTHER_INTEGERS = _OTHER_INTEGERS  # Has integers other than native uint8 and uint16.

cdef object NDARRAY = np.ndarray
cdef object NUMBER = np.number

cdef struct Found:
    int traits
    int64_t shortest, longest  # The image's shortest side, or -1; the longest among the rest.


cdef uint64_t ALL = ~0ULL, ONES = 0x0101010101010101ULL, TWICE = 0x100000001ULL
# Signed values may span 2**53 around zero, so that their differences are exact too.
cdef Pattern HUGE_SIGNED = Pattern(ALL, 1ULL << 52, ALL << 53)
cdef Pattern HUGE_UNSIGNED = Pattern(ALL, 0, ALL << 53)
cdef Pattern ABOVE_ONE = Pattern(ALL, 0, ~ONES)
# An exponent of all ones carries into the sign.
cdef Pattern INFINITE_64 = Pattern(0x7FFULL << 52, 1ULL << 52, 1ULL << 63)
cdef Pattern INFINITE_32 = Pattern(TWICE * 0xFF << 23, TWICE << 23, TWICE << 31)


cdef bint may_hold(const Py_buffer *view, const Pattern *pattern) except -1:
    if view.format[1] or not PyBuffer_IsContiguous(view, b"A"):
        return True
    cdef Job job
    cdef uint64_t rest = 0
    job.loop, job.to, job.found, job.setting = search_words, NULL, 0, pattern
    job.first = job.second = <uint8_t *>view.buf
    job.size, job.itemsize = view.len // 8, 8
    run(&job)
    if view.len % 8:
        memcpy(&rest, job.first + 8 * job.size, view.len % 8)
    return job.found or ((rest & pattern.kept) + pattern.added) & pattern.wanted != 0


cdef int scan(array, const Py_buffer *view, char code, int wanted) except -1:
    if code in b"fd" and wanted & _INFINITE:  # This search finds NaN too.
        return (_INFINITE | _NAN) * may_hold(view, &INFINITE_64 if code == b"d" else &INFINITE_32)
    if code in b"efdg" and wanted & _NAN:
        return 0 if holds_nan(array) is False else _INFINITE | _NAN
    if code in b"lLqQ" and view.itemsize == 8 and wanted & _HUGE:
        return _HUGE * may_hold(view, &HUGE_SIGNED if code in b"lq" else &HUGE_UNSIGNED)
    if code == b"?" and wanted & _ODD_BYTES:
        return _ODD_BYTES * may_hold(view, &ABOVE_ONE)
    return 0


cdef int note_array(Found *found, array, int wanted, bint is_output) except -1:
    cdef Py_buffer view
    cdef int axis
    try:
        PyObject_GetBuffer(array, &view, PyBUF_RECORDS_RO)
    except (ValueError, BufferError):  # Dates have no buffer.
        found.traits |= _FOREIGN
        return 0
    cdef char code = view.format[view.format[0] in b"<>=@|!^"]
    if not PyBuffer_IsContiguous(&view, b"C"):
        found.traits |= _NOT_C_ORDER
    if is_output:
        found.traits |= _OUTPUT
    elif found.shortest >= 0:
        found.traits |= _SIGNED_ARGUMENT * (code in b"bhilqefd")
        for axis in range(view.ndim):
            found.longest = max(found.longest, view.shape[axis])
    else:
        found.shortest = view.len if view.ndim else 0
        for axis in range(view.ndim):
            found.shortest = min(found.shortest, view.shape[axis])
        found.traits |= (
            _THIN * (found.shortest < 3) | _LINE * (view.ndim == 1) | _VOLUME * (view.ndim > 2)
            | _BOOL * (code == b"?") | _FLOAT * (code in b"efd") | _SIGNED * (code in b"bhilq")
            | _UNSIGNED * (code in b"BHILQ") | _WIDE * (code in b"lLqQ" and view.itemsize == 8)
            | _OTHER_INTEGERS * (code in b"bhilqILQ" or (code == b"H" and view.format[1] != 0))
        )
    try:
        if not is_output:
            found.traits |= scan(array, &view, code, wanted)
    finally:
        PyBuffer_Release(&view)
    return 0


cdef int note(Found *found, value, int wanted, bint is_output) except -1:
    cdef int overflow
    kind = type(value)
    if kind is NDARRAY:
        note_array(found, value, wanted, is_output)
    elif kind is int:
        found.longest = max(found.longest, PyLong_AsLongLongAndOverflow(value, &overflow))
    elif kind is tuple and found.shortest >= 0:
        for item in <tuple>value:
            found.traits |= _PAIRS * (type(item) is tuple)
            note(found, item, wanted, is_output)
    elif kind is list and found.shortest >= 0 and value:  # Only a list of names is usual.
        for item in <list>value:
            if type(item) is not str:
                found.traits |= _FOREIGN
                break
    elif kind is float or isinstance(value, NUMBER):
        if value != value:
            found.traits |= _NAN
        if kind is not float:
            found.traits |= _LONG_WINDOW
    elif not (value is None or kind is bool or kind is str):
        found.traits |= _FOREIGN
    return 0


cdef class Screen:
    """Looks for the `wanted` traits in the calls of one function.

    `known` has its keywords. `outputs` and `watched` have parameters, by name and by place.
    """

    cdef frozenset known, outputs, watched
    cdef int wanted

    def __init__(self, frozenset known, frozenset outputs, frozenset watched, int wanted):
        self.known, self.outputs, self.watched, self.wanted = known, outputs, watched, wanted

    def traits(self, tuple args, dict kwargs):
        cdef Found found = Found(_ANY, -1, 0)
        for key, value in enumerate(args):
            if value is not None:
                note(&found, value, self.wanted, key in self.outputs)
                found.traits |= _GIVEN * (key in self.watched)
        if not args:  # The image may be any of the keywords.
            found.traits |= _FOREIGN
        for key, value in kwargs.items():
            if key not in self.known:
                found.traits |= _FOREIGN
            elif value is not None:
                note(&found, value, self.wanted, key in self.outputs)
                found.traits |= _GIVEN * (key in self.watched)
        if found.shortest < 0:
            found.traits |= _THIN
        if found.longest > 4 * found.shortest:
            found.traits |= _LONG_WINDOW
        return found.traits & self.wanted
