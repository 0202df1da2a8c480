/* Copies between strided blocks of memory. Baseline code, shared by the schedulers. */
#ifndef MORPHO_COPIES_H
#define MORPHO_COPIES_H

#include <string.h>

#include "simd/types.h"

/* A long memcpy may use `rep movsb`, which crawls on AMD's Zen 3 if the target lies just after the
 * source within a page. Arrays of whole pages that were allocated in a row lie so. */
static inline void copy_bytes(void *to, const void *from, i64 length)
{
    i64 at = 0;
    if (length > 2048 && ((uintptr_t)to - (uintptr_t)from - 1) % 4096 < 63)
        for (; at + 64 <= length; at += 64)
            memcpy((u8 *)to + at, (const u8 *)from + at, 64);
    memcpy((u8 *)to + at, (const u8 *)from + at, length - at);
}

/* Two overlapping moves of a constant size copy any length up to twice that size. */
#define COPY_SHORT_ROWS(size)                                        \
    for (; rows > 0; rows--, to += to_stride, from += from_stride) { \
        memcpy(to, from, size);                                      \
        memcpy(to + length - size, from + length - size, size);      \
    }

static inline void copy_rows(u8 *to, i64 to_stride, const u8 *from, i64 from_stride, i64 rows,
                             i64 length)
{
    if (length > 64 || length == 0)
        for (i64 row = 0; row < rows; row++)
            copy_bytes(to + row * to_stride, from + row * from_stride, length);
    else if (length > 32) COPY_SHORT_ROWS(32)
    else if (length >= 16) COPY_SHORT_ROWS(16)
    else if (length >= 8) COPY_SHORT_ROWS(8)
    else if (length >= 4) COPY_SHORT_ROWS(4)
    else if (length >= 2) COPY_SHORT_ROWS(2)
    else COPY_SHORT_ROWS(1)
}

/* Repeats an eight-byte pattern, which itself repeats a pixel. */
static inline void fill_pattern(u8 *to, i64 pattern, i64 length)
{
    i64 at = 0;
    for (; at + 8 <= length; at += 8)
        memcpy(to + at, &pattern, 8);
    memcpy(to + at, &pattern, length - at);
}

/* Asks for a line in the second-level cache. The address need not be valid. */
static inline void prefetch(uintptr_t base, i64 offset)
{
    __builtin_prefetch((const void *)(base + offset), 0, 2);
}

static inline u8 *cache_aligned(void *memory)
{
    return (u8 *)memory + (-(uintptr_t)memory & 63);
}

#endif
