/* The only ways in which a tile touches pixels that other threads may be using.
 *
 * Adjacent tiles run at once, and one may read a pixel while its owner raises it. The result rests
 * on three facts, none of which needs the CPU to keep these reads and writes in order:
 *
 * 1. A pixel has one writer at a time. Its tile passes from thread to thread under a region's lock.
 * 2. Values only rise, so any value that a pixel ever held is safe to spread. A stale read can
 *    only make a tile gain too little, or make an offer that is needless.
 * 3. What a tile missed, it is offered. The writer offers after its writes, under the lock under
 *    which the next visit begins, and so that visit reads them.
 *
 * What is left is that no read may mix the bytes of an old and a new value. Relaxed atomics promise
 * that, for single pixels. The wide moves below are a data race in C. They rely on the compiler to
 * make one instruction of a volatile access, and on the CPU never to split it inside an aligned
 * pixel. x86-64 and ARM64 cores split accesses only at aligned boundaries of 8 bytes or more,
 * though their manuals promise less. Other CPUs move a pixel at a time. Nothing here may become a
 * memcpy, which is free to copy single bytes.
 */
#ifndef MORPHO_SHARED_H
#define MORPHO_SHARED_H

#include "simd/types.h"

#define load_pixel(at, into) __atomic_load(at, into, __ATOMIC_RELAXED)
#define store_pixel(at, from) __atomic_store(at, from, __ATOMIC_RELAXED)

#ifdef VEC_BYTES
#if defined(__x86_64__) || defined(__aarch64__)
#define MOVE(T, to, from)                                          \
    do {                                                           \
        typedef T Loose __attribute__((aligned(1), may_alias));    \
        *(volatile Loose *)(to) = *(const volatile Loose *)(from); \
    } while (0)

/* The last move overlaps the one before it. */
#define MOVE_ROWS(T)                                                    \
    for (; rows > 0; rows--, to += to_stride, from += from_stride) {    \
        for (int at = 0; at < length - (int)sizeof(T); at += sizeof(T)) \
            MOVE(T, to + at, from + at);                                \
        MOVE(T, to + length - sizeof(T), from + length - sizeof(T));    \
    }

typedef u8 sixteen_bytes __attribute__((vector_size(16)));

INLINE void copy_shared(u8 *to, i64 to_stride, const u8 *from, i64 from_stride, int rows,
                        int columns, int size)
{
    const int length = columns * size;
    if (length >= VEC_BYTES) MOVE_ROWS(vec)
    else if (length >= 16) MOVE_ROWS(sixteen_bytes)
    else if (length >= 8) MOVE_ROWS(u64)
    else if (length >= 4) MOVE_ROWS(u32)
    else if (length >= 2) MOVE_ROWS(u16)
    else if (length >= 1) MOVE_ROWS(u8)
}

INLINE vec load_shared(const u8 *from, int size)
{
    typedef vec Loose __attribute__((aligned(1), may_alias));
    (void)size;
    return *(const volatile Loose *)from;
}
#else
#define MOVE_ROWS(T)                                                 \
    for (; rows > 0; rows--, to += to_stride, from += from_stride) { \
        for (int at = 0; at < columns; at++) {                       \
            T pixel;                                                 \
            load_pixel((const T *)from + at, &pixel);                \
            store_pixel((T *)to + at, &pixel);                       \
        }                                                            \
    }

INLINE void copy_shared(u8 *to, i64 to_stride, const u8 *from, i64 from_stride, int rows,
                        int columns, int size)
{
    if (size == 8) MOVE_ROWS(u64)
    else if (size == 4) MOVE_ROWS(u32)
    else if (size == 2) MOVE_ROWS(u16)
    else MOVE_ROWS(u8)
}

INLINE vec load_shared(const u8 *from, int size)
{
    vec v;
    copy_shared((u8 *)&v, 0, from, 0, 1, VEC_BYTES / size, size);
    return v;
}
#endif
#endif

#endif
