/* Copies between strided arrays and padded tiles. Baseline code. */
#ifndef MORPHO_RANKS_PADDING_H
#define MORPHO_RANKS_PADDING_H

#include "ranks/tile.h"
#include "common/borders.h"
#include "common/copies.h"

enum { MOST_AXES = MAX_AXES + 2 };

/* An array that goes on beyond its ends. */
typedef struct {
    const u8 *pixels;
    int ndim, size;
    i64 channels; /* If over 1, they are interleaved along the last axis. */
    i64 shape[MOST_AXES], stride[MOST_AXES];
    Mode mode;
    i64 fill; /* The constant, repeated to eight bytes. */
} Source;

#define COPY_STRIDED(size) \
    _Pragma("GCC unroll 4") for (i64 i = 0; i < count; i++) \
    memcpy(to + i * to_stride, from + i * from_stride, size)

static inline void copy_line(u8 *to, i64 to_stride, const u8 *from, i64 from_stride, i64 count,
                             int size)
{
    if (count > 2 && to_stride == size && from_stride == size)
        copy_rows(to, 0, from, 0, 1, count * size);
    else if (size == 1)
        COPY_STRIDED(1);
    else if (size == 2)
        COPY_STRIDED(2);
    else if (size == 4)
        COPY_STRIDED(4);
    else
        COPY_STRIDED(8);
}

/* Returns the element that the border shows at a position outside the last axis. */
static inline i64 shown_at(const Source *source, i64 at)
{
    i64 width = source->shape[source->ndim - 1], channels = source->channels;
    if (channels <= 1)
        return border_index(at, width, source->mode);
    i64 channel = (at % channels + channels) % channels;
    return border_index((at - channel) / channels, width / channels, source->mode) * channels +
           channel;
}

/* Copies a block of the last two axes whose rows all lie inside the array. */
static void pad_rows(const Source *source, const u8 *from, i64 rows, i64 first, i64 count, u8 *to,
                     i64 pitch)
{
    int size = source->size, x = source->ndim - 1;
    i64 width = source->shape[x], stride = source->stride[x], down = source->stride[x - 1];
    i64 begin = first < 0 ? (-first < count ? -first : count) : 0;
    i64 end = width - first < count ? width - first : count;
    end = end < begin ? begin : end;
    if (end > begin) {
        const u8 *inside = from + (first + begin) * stride;
        if (stride == size)
            copy_rows(to + begin * size, pitch, inside, down, rows, (end - begin) * size);
        else if (stride == 0 && down == 0 && size == 1)
            for (i64 row = 0; row < rows; row++)
                memset(to + row * pitch + begin, *inside, end - begin);
        else
            for (i64 row = 0; row < rows; row++)
                copy_line(to + row * pitch + begin * size, size, inside + row * down, stride,
                          end - begin, size);
    }
    for (i64 at = begin ? 0 : end; at < count; at = at + 1 == begin ? end : at + 1)
        if (source->mode == CONSTANT)
            copy_line(to + at * size, pitch, (const u8 *)&source->fill, 0, rows, size);
        else
            copy_line(to + at * size, pitch, from + shown_at(source, first + at) * stride, down,
                      rows, size);
}

/* Copies `extent` pixels from `first` on, along `axis` and those after it, to a tile whose pixels
 * lie `step` apart. `from` is NULL beyond a constant border. */
static void pad(const Source *source, int axis, const u8 *from, const i64 *first,
                const i64 *extent, u8 *to, const i64 *step)
{
    int x = source->ndim - 1;
    i64 length = source->shape[axis], pitch = step[axis] * source->size;
    for (i64 done = 0, rows; done < extent[axis]; done += rows, to += rows * pitch) {
        i64 at = first[axis] + done;
        int is_inside = 0 <= at && at < length;
        const u8 *part = NULL;
        if (from && (is_inside || source->mode != CONSTANT))
            part = from + source->stride[axis] *
                              (is_inside ? at : border_index(at, length, source->mode));
        rows = 1;
        if (axis < x - 1)
            pad(source, axis + 1, part, first, extent, to, step);
        else if (!part)
            fill_pattern(to, source->fill, extent[x] * source->size);
        else {
            if (is_inside)
                rows = length - at < extent[axis] - done ? length - at : extent[axis] - done;
            pad_rows(source, part, rows, first[x], extent[x], to, pitch);
        }
    }
}

/* Whether each pixel of a row lies in a cache line of its own, as in a Fortran-ordered array. */
static inline int is_scattered(i64 stride) { return stride >= 64 || stride <= -64; }

/* Pads a tile. Scattered rows go in strips, whose cache lines stay until they are read in full. */
static void pad_tile(const Source *source, const i64 *first, const i64 *extent, u8 *to,
                     const i64 *step)
{
    enum { STRIP = 8 };
    int x = source->ndim - 1;
    if (!is_scattered(source->stride[x]) || extent[x - 1] == 1) {
        pad(source, 0, source->pixels, first, extent, to, step);
        return;
    }
    i64 start[MOST_AXES], strip[MOST_AXES];
    memcpy(start, first, x * sizeof *first), memcpy(strip, extent, x * sizeof *extent);
    for (i64 at = 0; at < extent[x]; at += STRIP) {
        start[x] = first[x] + at, strip[x] = extent[x] - at < STRIP ? extent[x] - at : STRIP;
        pad(source, 0, source->pixels, start, strip, to + at * source->size, step);
    }
}

static void copy_view(const View *to, const View *from, int size)
{
    for (i64 z = 0; z < to->shape[Z]; z++)
        for (i64 y = 0; y < to->shape[Y]; y++)
            copy_line(row_of(to, z, y), to->stride[X], row_of(from, z, y), size, to->shape[X],
                      size);
}

#endif
