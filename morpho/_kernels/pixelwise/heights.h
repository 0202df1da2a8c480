/* The first and the last pass of `h_maxima` and its kin. */
#ifndef MORPHO_HEIGHTS_H
#define MORPHO_HEIGHTS_H

#include <float.h>
#include <math.h>

#include "chunks.h"

typedef struct {
    u64 whole;  /* For integers. */
    u64 flip;   /* Turns integers into unsigned ones whose peaks are wanted. */
    f64 real;   /* For floats. */
    f64 sign;   /* 1 for peaks, and -1 for pits. */
} Height;

/* `lower` moves pixels by the height; `reach` marks where `a` is that far beyond `b`. */
#define DEFINE_WHOLE(T)                                                         \
    LOOP(lower_##T)                                                             \
    {                                                                           \
        const Height *h = setting;                                              \
        T flip = h->flip, amount = h->whole;                                    \
        for (i64 at = 0; at < size; at++) {                                     \
            T value = ((const T *)a)[at] ^ flip;                                \
            ((T *)to)[at] = (T)((value > amount ? value : amount) - amount) ^ flip; \
        }                                                                       \
    }                                                                           \
    LOOP(reach_##T)                                                             \
    {                                                                           \
        const Height *h = setting;                                              \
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
        const Height *h = setting;                                              \
        T sign = h->sign, amount = h->real;                                     \
        for (i64 at = 0; at < size; at++) {                                     \
            T value = sign * ((const T *)a)[at];                                \
            T moved = value - amount - ALLOWANCE * (T)fabs(value);              \
            ((T *)to)[at] = sign * (value > LARGEST ? LARGEST : moved);         \
        }                                                                       \
    }                                                                           \
    LOOP(reach_##T)                                                             \
    {                                                                           \
        const Height *h = setting;                                              \
        T sign = h->sign, amount = h->real;                                     \
        for (i64 at = 0; at < size; at++)                                       \
            ((u8 *)to)[at] = sign * (((const T *)a)[at] - ((const T *)b)[at]) >= amount; \
    }
DEFINE_REAL(f32, 2e-6f, FLT_MAX)
DEFINE_REAL(f64, 2e-15, DBL_MAX)

#define BY_SIZE(name) name##_u8, name##_u16, name##_u32, name##_u64
static const Loop LOWERS[TYPE_COUNT] = {BY_SIZE(lower), BY_SIZE(lower), lower_f32, lower_f64};
static const Loop REACHES[TYPE_COUNT] = {BY_SIZE(reach), BY_SIZE(reach), reach_f32, reach_f64};

#endif
