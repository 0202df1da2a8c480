/* An object as every accumulator sees it: its runs of pixels, in raster order.
 *
 * Coordinates always have three axes. A plane lies at z = 0, and its results leave that axis out.
 */
#ifndef MORPHO_OBJECT_H
#define MORPHO_OBJECT_H

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "simd/types.h"

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

/* For sums that must be exact. A 32-bit CPU has no such integer, but only small images. */
#ifdef __SIZEOF_INT128__
typedef __int128 wide;
#else
typedef i64 wide;
#endif

static inline double to_double(wide value)
{
    return value == (i64)value ? (double)(i64)value : (double)value; /* The first is quicker. */
}

/* Pixels `start` to `stop` - 1 of a row. Two runs of one object and row never touch. */
typedef struct {
    u32 z, y, start, stop;
} Run;

typedef struct {
    const Run *runs;
    i64 count;
} Shape;

typedef struct {
    void *memory;
    size_t size;
} Buffer;

/* A thread keeps its buffers from one object to the next. */
enum { WORK, POINTS, FACES, LEVELS, CONVEX, FILLED, KEYS, UNMASKED, BUFFER_COUNT };

enum { BLOCK = 2048, BLOCK_SLACK = 8 }; /* Intensities are read this many at a time. */

/* What all objects of a call share. */
typedef struct {
    int ndim;
    double spacing[3], offset[3]; /* The offset is in pixels, and moves only centroids. */
    i64 origin[3];     /* Where coordinate 0 lies in the whole image. */
    bool from_zero;    /* Whether moments are about coordinate 0, rather than the box's corner. */
    bool in_one_sum;   /* Whether floats are added one by one, as in SciPy, unless that drifts. */
    const u8 *pixels;  /* The intensities, if any. */
    const u8 *end;     /* Memory from a pixel up to here can be read. */
    bool is_packed;    /* Whether they are just one object's, in a line. */
    const u8 *masked;  /* Nonzero where they are no data, or NULL. */
    i64 strides[3], mask_strides[3];
    int type_code;
    const struct ValueKernels *values;
    const struct OutlineKernels *outline;
    int (*should_stop)(void *worker);
} Setting;

typedef struct {
    const Setting *setting;
    Buffer *buffers;
    void *worker;      /* NULL for a job too short to interrupt. */
    Shape shape;
    const Run *last_run; /* Runs up to here can be read, of this object or of later ones. */
    int percent;       /* The argument of the running accumulator. */
    bool has_departed; /* Whether any sum has been corrected, despite `in_one_sum`. */
    i64 area, low[3], high[3];
    Shape convex;      /* Empty until an accumulator needs it. */
    bool is_gathered;  /* Whether `block` holds all the intensities. */
    bool has_keys;     /* Whether the buffer KEYS holds all their keys. */
    u64 extremes[2];   /* The keys of the intensities' range, reversed until it is known. */
    u64 block[BLOCK + BLOCK_SLACK];
} Object;

/* Returns a buffer of at least `size` bytes, with its contents kept, or NULL. */
static inline void *reserve(Object *object, int which, u64 size)
{
    Buffer *buffer = object->buffers + which;
    if (size > buffer->size || !buffer->memory) {
        size += size / 2 + 1024;
        void *memory = size <= SIZE_MAX ? realloc(buffer->memory, size) : NULL;
        if (!memory)
            return NULL;
        *buffer = (Buffer){memory, size};
    }
    return buffer->memory;
}

static inline void free_buffers(Buffer *buffers)
{
    for (int which = 0; which < BUFFER_COUNT; which++)
        free(buffers[which].memory);
}

/* Once this is true, an accumulator may return anything. */
static inline bool is_interrupted(const Object *object)
{
    return object->worker && object->setting->should_stop(object->worker);
}

/* Polls at one step in many of a loop over runs. */
static inline bool is_interrupted_at(const Object *object, i64 step)
{
    return (step & 0xFFFF) == 0xFFFF && is_interrupted(object);
}

/* Orders rows as memory does. */
static inline u64 row_of(const Run *run) { return (u64)run->z << 32 | run->y; }

static inline int first_axis(const Setting *setting) { return 3 - setting->ndim; }

/* The coordinate from which moments are taken. */
static inline i64 corner_of(const Object *object, int axis)
{
    return object->setting->from_zero ? 0 : object->low[axis];
}

static inline i64 area_of(Shape shape)
{
    i64 area = 0;
    for (i64 k = 0; k < shape.count; k++)
        area += shape.runs[k].stop - shape.runs[k].start;
    return area;
}

/* Turns to another object, which has at least one run. */
static inline void begin_object(Object *object, const Run *runs, i64 count)
{
    u32 top = UINT32_MAX, bottom = 0, left = UINT32_MAX, right = 0;
    i64 area = 0;
    for (const Run *run = runs; run < runs + count; run++) {
        area += run->stop - run->start;
        top = MIN(top, run->y), bottom = MAX(bottom, run->y);
        left = MIN(left, run->start), right = MAX(right, run->stop);
    }
    object->shape = (Shape){runs, count};
    object->area = area;
    object->low[0] = runs[0].z, object->high[0] = runs[count - 1].z + 1;
    object->low[1] = top, object->high[1] = bottom + 1;
    object->low[2] = left, object->high[2] = right;
    object->convex.count = 0;
    object->is_gathered = object->has_keys = false;
    object->extremes[0] = UINT64_MAX, object->extremes[1] = 0;
}

#endif
