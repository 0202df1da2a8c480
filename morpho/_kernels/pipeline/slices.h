/* Moves slices between images and ring buffers, and makes up their borders. Baseline code. */
#ifndef MORPHO_SLICES_H
#define MORPHO_SLICES_H

#include "common/bits.h"
#include "common/borders.h"
#include "common/copies.h"
#include "lines.h"

#define MAX_SLICE_AXES (MAX_AXES + 1) /* With the extra first axis. */

/* How an image holds its pixels. With the last two, slices hold a bit a pixel. */
typedef enum { PLAIN, BOOL_BYTES, WORDS } Storage;

/* What all slices of a pass have in common. Axis 0 runs across slices. */
typedef struct {
    int ndim;
    Storage storage;
    i64 bits; /* Of one pixel in a slice. */
    i64 shape[MAX_SLICE_AXES];
    i64 pitch[MAX_SLICE_AXES];  /* In pixels. */
    i64 stride[MAX_SLICE_AXES]; /* In bytes. */
} Frame;

typedef struct {
    u8 *data;
    i64 stride[MAX_SLICE_AXES];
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
    i64 at[MAX_SLICE_AXES];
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

/* Takes a difference within a box of plain slices, and returns whether it did not fit. Unlike one
 * call for the whole slice, it leaves out the arbitrary bytes between the rows. */
static inline int subtract_box(const Frame *frame, u8 *slice, const u8 *first, const u8 *second,
                               const Box *box, Difference difference)
{
    int last = frame->ndim - 1, found = 0;
    i64 length = (box->stop[last] - box->start[last]) * frame->stride[last];
    i64 at[MAX_SLICE_AXES];
    for (int axis = 1; axis <= last; axis++)
        at[axis] = box->start[axis];
    do {
        i64 offset = in_slice(frame, slice, box, at, last + 1) - slice;
        for (i64 i = rows_before(box, last); i > 0; i--, offset += frame->stride[last - 1])
            found |= difference(slice + offset, first + offset, second + offset, length);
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

static inline u64 reversed_bits(u64 word)
{
    word = (word >> 1 & 0x5555555555555555) | (word & 0x5555555555555555) << 1;
    word = (word >> 2 & 0x3333333333333333) | (word & 0x3333333333333333) << 2;
    word = (word >> 4 & 0x0f0f0f0f0f0f0f0f) | (word & 0x0f0f0f0f0f0f0f0f) << 4;
    return __builtin_bswap64(word);
}

/* Copies `count` bits within each row, from positions that move by `direction`: -1, 0 or 1. */
static inline void copy_bits(u8 *row, i64 step, i64 rows, i64 to, i64 from, i64 count,
                             int direction)
{
    for (i64 some; count > 0; count -= some, to += some, from += direction * some) {
        /* So many that neither side leaves its word. */
        some = direction < 0 ? (from & 63) + 1 : direction > 0 ? 64 - (from & 63) : 64;
        some = some < 64 - (to & 63) ? some : 64 - (to & 63);
        some = some < count ? some : count;
        u64 mask = ~0ull >> (64 - some) << (to & 63);
        for (i64 i = 0; i < rows; i++) {
            u64 *words = (u64 *)(row + i * step), bits = words[from >> 6] >> (from & 63);
            if (direction == 0 || some == 1)
                bits = -(bits & 1);
            else if (direction < 0)
                bits = reversed_bits(words[from >> 6] << (63 - (from & 63)));
            words[to >> 6] = (words[to >> 6] & ~mask) | (bits << (to & 63) & mask);
        }
    }
}

/* Copies `count` pixels of `size` bytes, from positions that move by `direction`. */
static inline void copy_pixels(u8 *to, const u8 *from, i64 count, i64 size, int direction)
{
    u64 word;
    if (direction > 0) {
        copy_bytes(to, from, count * size);
        return;
    }
    if (direction == 0 && size == 1) {
        memset(to, *from, count);
        return;
    }
    for (; direction < 0 && size == 1 && count >= 8; count -= 8, to += 8, from -= 8) {
        memcpy(&word, from - 7, 8);
        word = __builtin_bswap64(word);
        memcpy(to, &word, 8);
    }
    copy_rows(to, size, from, direction * size, count, size);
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
        /* The border is made of stretches that run through the image, or stay at one pixel. */
        for (i64 at = start, count; at < stop; at += count) {
            i64 length = frame->shape[axis], from = border_index(at, length, mode);
            i64 next = at + 1 < stop ? border_index(at + 1, length, mode) : from;
            int direction = next == from + 1 ? 1 : next == from - 1 ? -1 : 0;
            count = direction > 0 ? length - from : direction < 0 ? from + 1 : 1;
            count = mode == NEAREST || count > stop - at ? stop - at : count;
            if (in_bits) {
                copy_bits(row, step, rows, at - origin, from - origin, count, direction);
                continue;
            }
            u8 *to = row + (at - origin) * size - margin;
            const u8 *source = row + (from - origin) * size - margin;
            if (count > 4)
                for (i64 i = 0; i < rows; i++)
                    copy_pixels(to + i * step, source + i * step, count, size, direction);
            else
                for (i64 i = 0; i < count; i++)
                    copy_rows(to + i * size, step, source + direction * i * size, step, rows, size);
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
    i64 at[MAX_SLICE_AXES];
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
