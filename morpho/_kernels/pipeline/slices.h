/* Moves slices between images and ring buffers, and makes up their borders. Baseline code. */
#ifndef MORPHO_SLICES_H
#define MORPHO_SLICES_H

#include "runtime/bits.h"
#include "runtime/borders.h"
#include "runtime/copies.h"

#define MAX_AXES 65 /* NumPy's limit, and the extra first axis. */

/* How an image holds its pixels. With the last two, slices hold a bit a pixel. */
typedef enum { PLAIN, BOOL_BYTES, WORDS } Storage;

/* What all slices of a pass have in common. Axis 0 runs across slices. */
typedef struct {
    int ndim;
    Storage storage;
    i64 bits; /* Of one pixel in a slice. */
    i64 shape[MAX_AXES];
    i64 pitch[MAX_AXES];  /* In pixels. */
    i64 stride[MAX_AXES]; /* In bytes. */
} Frame;

typedef struct {
    u8 *data;
    i64 stride[MAX_AXES];
} Image;

/* A box of the image, in a slice whose address is that of the pixel at `origin`. */
typedef struct {
    const i64 *origin, *start, *stop;
} Box;

typedef int (*NanCheck)(const u8 *line, i64 length);

/* Steps through axes 1 to `axis` - 2 of a box; the axis after them is left to a row loop. */
static inline int next_plane(i64 *at, const Box *box, int axis)
{
    for (axis -= 2; axis >= 1; axis--) {
        if (++at[axis] < box->stop[axis])
            return 1;
        at[axis] = box->start[axis];
    }
    return 0;
}

static inline i64 rows_before(const Box *box, int axis)
{
    return axis > 1 ? box->stop[axis - 1] - box->start[axis - 1] : 1;
}

static inline u8 *in_slice(const Frame *frame, u8 *slice, const Box *box, const i64 *at, int axes)
{
    for (int axis = 1; axis < axes; axis++)
        slice += (at[axis] - box->origin[axis]) * frame->stride[axis];
    return slice;
}

/* Copies a box from the image to the slice, or back. Returns whether `check` found a NaN. */
static inline int transfer(const Frame *frame, u8 *slice, const Image *image, i64 row,
                           const Box *box, int outward, const BitKernels *bits, NanCheck check)
{
    int last = frame->ndim - 1, found = 0;
    i64 start = box->start[last] & (frame->storage == PLAIN ? -1 : -64);
    i64 count = box->stop[last] - start, rows = rows_before(box, last);
    i64 length = frame->storage == PLAIN ? count * (frame->bits >> 3) : (count + 63) / 64 * 8;
    i64 inner_step = frame->stride[last - 1], outer_step = image->stride[last - 1];
    i64 at[MAX_AXES];
    for (int axis = 1; axis < last; axis++)
        at[axis] = box->start[axis];
    do {
        u8 *inner = in_slice(frame, slice, box, at, last);
        u8 *outer = image->data + row * image->stride[0];
        for (int axis = 1; axis < last; axis++)
            outer += at[axis] * image->stride[axis];
        inner += (start - box->origin[last]) * frame->bits >> 3;
        outer += frame->storage == BOOL_BYTES ? start : start * frame->bits >> 3;
        if (frame->storage == BOOL_BYTES) {
            for (i64 i = 0; i < rows; i++)
                if (outward)
                    bits->unpack(outer + i * outer_step, (u64 *)(inner + i * inner_step), count);
                else
                    bits->pack((u64 *)(inner + i * inner_step), outer + i * outer_step, count);
        } else if (outward) {
            for (i64 i = 0; frame->storage == WORDS && count % 64 && i < rows; i++)
                ((u64 *)(inner + i * inner_step))[count / 64] &= ~(~0ull << count % 64);
            copy_rows(outer, outer_step, inner, inner_step, rows, length);
        } else {
            copy_rows(inner, inner_step, outer, outer_step, rows, length);
            if (check && outer_step == length)
                found |= check(outer, rows * length);
            else
                for (i64 i = 0; check && i < rows; i++)
                    found |= check(outer + i * outer_step, length);
        }
    } while (next_plane(at, box, last));
    return found;
}

static inline void put_bits(u8 *row, i64 step, i64 rows, i64 start, i64 stop, u64 pattern)
{
    for (i64 word = start >> 6; word * 64 < stop; word++) {
        u64 mask = start > word * 64 ? ~0ull << (start & 63) : ~0ull;
        mask &= stop < word * 64 + 64 ? ~(~0ull << (stop & 63)) : ~0ull;
        for (i64 i = 0; i < rows; i++) {
            u64 *at = (u64 *)(row + i * step) + word;
            *at = (*at & ~mask) | (pattern & mask);
        }
    }
}

/* Fills positions `start` to `stop` of an axis, in `rows` rows of everything after that axis. */
static inline void pad_span(const Frame *frame, u8 *row, i64 rows, int axis, i64 origin,
                            i64 start, i64 stop, Mode mode, const u8 *constant, i64 margin)
{
    i64 step = frame->stride[axis - 1], size = frame->stride[axis];
    int in_bits = frame->storage != PLAIN && axis == frame->ndim - 1;
    if (mode == CONSTANT && in_bits) {
        put_bits(row, step, rows, start - origin, stop - origin, *(const u64 *)constant);
    } else if (mode == CONSTANT) {
        copy_rows(row + (start - origin) * size - margin, step, constant, 0, rows,
                  (stop - start) * size);
    } else {
        for (i64 at = start; at < stop; at++) {
            i64 to = at - origin, from = border_index(at, frame->shape[axis], mode) - origin;
            if (!in_bits)
                copy_rows(row + to * size - margin, step, row + from * size - margin, step, rows,
                          size);
            for (i64 i = 0; in_bits && i < rows; i++) {
                u64 bit = ((u64 *)(row + i * step))[from >> 6] >> (from & 63) & 1;
                put_bits(row + i * step, 0, 1, to, to + 1, -bit);
            }
        }
    }
}

/* Extends a box by `pad` wherever it touches the border, but no further than `limit`.
 *
 * The last axis goes first, so that the others copy their corners along with whole rows.
 * `margin[axis]` is the bytes from the start of such a row to its pixel at the origin.
 */
static inline void pad_slice(const Frame *frame, u8 *slice, const Box *box, const Box *limit,
                             const i64 *pad, const i64 *margin, Mode mode, const u8 *constant)
{
    i64 at[MAX_AXES];
    for (int axis = frame->ndim - 1; axis >= 1; axis--) {
        i64 size = frame->shape[axis], rows = rows_before(box, axis);
        i64 start = limit->start[axis] > -pad[axis] ? limit->start[axis] : -pad[axis];
        i64 stop = limit->stop[axis] < size + pad[axis] ? limit->stop[axis] : size + pad[axis];
        if (start >= 0 && stop <= size)
            continue;
        for (int outer = 1; outer < axis; outer++)
            at[outer] = box->start[outer];
        do {
            u8 *row = in_slice(frame, slice, box, at, axis);
            i64 origin = box->origin[axis];
            if (start < 0)
                pad_span(frame, row, rows, axis, origin, start, 0, mode, constant, margin[axis]);
            if (stop > size)
                pad_span(frame, row, rows, axis, origin, size, stop, mode, constant, margin[axis]);
        } while (next_plane(at, box, axis));
    }
}

#endif
