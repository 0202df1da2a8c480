"""The commonest properties of a lazy region, in one compiled call each.

A loop over regions is bound by the interpreter. These getters take only the usual case, and leave
every other to the general ones in _operators/measure/lazy_region.py, whose cache they share.
"""

from libc.math cimport fabs
from libc.stdint cimport UINT64_MAX

from morpho._kernels.measure.walker cimport measure_into
from morpho._kernels.simd.types cimport FIRST_FLOAT, FIRST_SIGNED, CODE_f32, item_size

from numpy import float32, float64, ndarray

from morpho._kernels.measure.grouping import runs_of


cdef extern from "Python.h":
    """
    /* What float.__new__ does for a subclass, without the parsing of arguments. */
    static PyObject *new_float(PyObject *type, double value)
    {
        PyObject *result = ((PyTypeObject *)type)->tp_alloc((PyTypeObject *)type, 0);
        if (result)
            ((PyFloatObject *)result)->ob_fval = value;
        return result;
    }
    """
    object new_float(object subclass, double value)

cdef enum:
    MOST_NUMBERS = 64
    SMALL_BOX = 1 << 16

cdef double EXACT_INTEGERS = 2.0**53

cdef enum Kind:
    AREA
    POINT
    AXIS
    MEAN
    EXTREME


cdef class CompiledGetter:
    """Reads a property from `place` among the numbers of the accumulator with this `code`."""

    cdef object general
    cdef dict type_codes
    cdef Kind kind
    cdef int code, place

    def __init__(self, general, dict type_codes, str kind, int code, int place):
        self.general, self.type_codes, self.code, self.place = general, type_codes, code, place
        self.kind = <Kind><int>("area", "point", "axis", "mean", "extreme").index(kind)

    def __call__(self, region):
        cdef dict own = region.__dict__
        geometry, value = own["_geometry"], None
        if own["_cache_active"] is True and geometry is not None:
            value = self.read(own, own["_cache"], geometry)
        return self.general(region) if value is None else value

    cdef int type_code_of(self, array) except -2:
        return self.type_codes.get(array.dtype, -1) if type(array) is ndarray else -1

    cdef bytes find_runs(self, dict own, dict cache):
        labels, label = own["_label_image"], own["label"]
        cdef int code = self.type_code_of(labels)
        if "image" in cache or type(label) is not int or not 0 <= code < FIRST_FLOAT:
            return None
        if not 0 < label <= UINT64_MAX >> (64 - 8 * item_size(code) + (code >= FIRST_SIGNED)):
            return None
        runs = cache["_runs"] = runs_of(labels[own["slice"]], label)
        return runs

    cdef object find_intensities(self, dict own, dict cache):
        image = own["_intensity_image"]
        if "image_intensity" in cache or self.type_code_of(image) < 0:
            return None
        if (box := image[own["slice"]]).size >= SMALL_BOX:
            return None
        box = cache["_intensities"] = box.copy("K")
        return box

    cdef object read(self, dict own, dict cache, geometry):
        cdef double numbers[MOST_NUMBERS]
        cdef int k, count, type_code = 0
        if self.kind == AREA and (area := cache.get("area")) is not None:
            return area
        if self.kind == AXIS and "_inertia" in cache:
            return None
        cdef bytes runs = cache.get("_runs")
        if runs is None:
            runs = self.find_runs(own, cache)
        if not runs:
            return None
        values = None
        if self.kind == MEAN or self.kind == EXTREME:
            if (values := cache.get("_intensities")) is None:
                values = self.find_intensities(own, cache)
            if own["_multichannel"] or (type_code := self.type_code_of(values)) < 0:
                return None
        box = own["slice"] if self.kind == POINT else ()
        count = measure_into(numbers, runs, self.code, geometry.frame, box, values, type_code, None)
        cdef double number = numbers[self.place]
        if self.kind == AREA and type(pixel_area := geometry.pixel_area) is float64:
            area = cache["area"] = new_float(float64, number * <double>pixel_area)
            return area
        if self.kind == POINT:
            return tuple([new_float(float64, numbers[k]) for k in range(count)])
        if self.kind == AXIS and number and not numbers[0]:  # Neither zero nor ill-conditioned.
            return number
        if self.kind == MEAN:
            return float32(number) if type_code == CODE_f32 else new_float(float64, number)
        if self.kind == EXTREME and fabs(number) < EXACT_INTEGERS:
            return new_float(float64, number)
        return None
