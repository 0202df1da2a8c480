/* Loops over a run of pixels. Memory bounds them, so baseline code is enough. */
#ifndef MORPHO_PASSES_H
#define MORPHO_PASSES_H

#include <float.h>
#include <math.h>
#include <string.h>

#include "simd/types.h"

#define LANES 16 /* Compilers vectorise a reduction of floats only if it is spelt out in lanes. */

typedef u64 Flags __attribute__((vector_size(16)));

typedef struct {
    u64 whole;  /* For integers. */
    u64 flip;   /* Turns integers into unsigned ones whose peaks are wanted. */
    f64 real;   /* For floats. */
    f64 sign;   /* 1 for peaks, and -1 for pits. */
} Height;

/* A loop reads `size` pixels of `a`, and perhaps of `b`, and writes pixels or a summary. */
typedef void (*Loop)(void *to, const void *a, const void *b, i64 size, const Height *h);

#define LOOP(name) \
    static void name(void *restrict to, const void *a, const void *b, i64 size, const Height *h)

/* Writes the lowest and the highest value, which are NaN only if all are. */
#define DEFINE_RANGE(T)                                                         \
    LOOP(range_##T)                                                             \
    {                                                                           \
        const T *from = a;                                                      \
        T low[LANES], high[LANES];                                              \
        i64 at = 0;                                                             \
        while (at < size - 1 && from[at] != from[at])                           \
            at++;                                                               \
        for (int lane = 0; lane < LANES; lane++)                                \
            low[lane] = high[lane] = from[at];                                  \
        for (; at + LANES <= size; at += LANES) {                               \
            _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++)    \
            {                                                                   \
                T value = from[at + lane];                                      \
                low[lane] = value < low[lane] ? value : low[lane];              \
                high[lane] = value > high[lane] ? value : high[lane];           \
            }                                                                   \
        }                                                                       \
        _Pragma("GCC unroll 1") for (int lane = 0; lane < LANES; lane++, at++)  \
        {                                                                       \
            T value = from[at < size ? at : size - 1];                          \
            low[lane] = value < low[lane] ? value : low[lane];                  \
            high[lane] = value > high[lane] ? value : high[lane];               \
            low[0] = low[lane] < low[0] ? low[lane] : low[0];                   \
            high[0] = high[lane] > high[0] ? high[lane] : high[0];              \
        }                                                                       \
        ((T *)to)[0] = low[0], ((T *)to)[1] = high[0];                          \
    }
FOR_EACH_TYPE(DEFINE_RANGE)

/* `lower` moves pixels by the height; `reach` marks where `a` is that far beyond `b`. */
#define DEFINE_WHOLE(T)                                                         \
    LOOP(lower_##T)                                                             \
    {                                                                           \
        T flip = h->flip, amount = h->whole;                                    \
        for (i64 at = 0; at < size; at++) {                                     \
            T value = ((const T *)a)[at] ^ flip;                                \
            ((T *)to)[at] = (T)((value > amount ? value : amount) - amount) ^ flip; \
        }                                                                       \
    }                                                                           \
    LOOP(reach_##T)                                                             \
    {                                                                           \
        T flip = h->flip, amount = h->whole;                                    \
        for (i64 at = 0; at < size; at++) {                                     \
            T gap = (((const T *)a)[at] ^ flip) - (((const T *)b)[at] ^ flip);  \
            ((u8 *)to)[at] = gap >= amount;                                     \
        }                                                                       \
    }
DEFINE_WHOLE(u8) DEFINE_WHOLE(u16) DEFINE_WHOLE(u32) DEFINE_WHOLE(u64)

/* Floats also move by scikit-image's allowance for rounding. */
#define DEFINE_REAL(T, ALLOWANCE, LARGEST)                                      \
    LOOP(lower_##T)                                                             \
    {                                                                           \
        T sign = h->sign, amount = h->real;                                     \
        for (i64 at = 0; at < size; at++) {                                     \
            T value = sign * ((const T *)a)[at];                                \
            T moved = value - amount - ALLOWANCE * (T)fabs(value);              \
            ((T *)to)[at] = sign * (value > LARGEST ? LARGEST : moved);         \
        }                                                                       \
    }                                                                           \
    LOOP(reach_##T)                                                             \
    {                                                                           \
        T sign = h->sign, amount = h->real;                                     \
        for (i64 at = 0; at < size; at++)                                       \
            ((u8 *)to)[at] = sign * (((const T *)a)[at] - ((const T *)b)[at]) >= amount; \
    }                                                                           \
    LOOP(nan_##T)                                                               \
    {                                                                           \
        typedef T Pack __attribute__((vector_size(16)));                        \
        Pack pair[2];                                                           \
        Flags any = {0};                                                        \
        i64 at = 0, step = 2 * sizeof(Pack) / sizeof(T);                        \
        for (; at + step <= size; at += step) {                                 \
            memcpy(&pair[0], (const T *)a + at, sizeof(Pack));                  \
            memcpy(&pair[1], (const T *)a + at + step / 2, sizeof(Pack));       \
            any |= (Flags)(pair[0] != pair[0]) | (Flags)(pair[1] != pair[1]);   \
        }                                                                       \
        u8 found = (any[0] | any[1]) != 0;                                      \
        for (; at < size; at++)                                                 \
            found |= ((const T *)a)[at] != ((const T *)a)[at];                  \
        *(u8 *)to = found;                                                      \
    }
DEFINE_REAL(f32, 2e-6f, FLT_MAX)
DEFINE_REAL(f64, 2e-15, DBL_MAX)

#define RANGE(T) range_##T,
#define BY_SIZE(name) name##_u8, name##_u16, name##_u32, name##_u64
static const Loop RANGES[TYPE_COUNT] = {FOR_EACH_TYPE(RANGE)};
static const Loop LOWERS[TYPE_COUNT] = {BY_SIZE(lower), BY_SIZE(lower), lower_f32, lower_f64};
static const Loop REACHES[TYPE_COUNT] = {BY_SIZE(reach), BY_SIZE(reach), reach_f32, reach_f64};

#endif
