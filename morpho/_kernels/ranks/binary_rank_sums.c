#include "binary_rank_sums.h"
#include "simd/vec.h"

enum { UNROLL = COUNTER_SLACK / 32 };
_Static_assert(UNROLL * VEC_BYTES <= COUNTER_SLACK, "rows have room for the last vectors");

/* Add to each lane the one `bytes` before it. A shift by a whole vector adds nothing. */
#define ADD_EARLIER(T, v, bytes)                                                                \
    if (sizeof(T) <= (bytes) && (bytes) < VEC_BYTES)                                            \
    v += (vec_##T)VEC_WINDOW((vec){0}, (vec)v, (VEC_BYTES - (bytes)) % VEC_BYTES)

#define DEFINE_COUNTERS(T)                                                                      \
    static void slide_pixels_##T(void *restrict sums, const void *in, const void *out, i64 n)   \
    {                                                                                           \
        for (i64 x = 0; x < n; x++)                                                             \
            ((T *)sums)[x] += (i8)((((const u8 *)out)[x] == 0) - (((const u8 *)in)[x] == 0));   \
    }                                                                                           \
                                                                                                \
    static void slide_counters_##T(void *restrict sums, const void *in, const void *out, i64 n) \
    {                                                                                           \
        for (i64 x = 0; x < n; x++)                                                             \
            ((T *)sums)[x] += ((const T *)in)[x] - ((const T *)out)[x];                         \
    }                                                                                           \
                                                                                                \
    static void accumulate_##T(void *totals, const void *values, i64 n)                         \
    {                                                                                           \
        enum { LANES = VEC_BYTES / sizeof(T) };                                                 \
        vec_##T carry = {0};                                                                    \
        for (i64 x = 0; x < n; x += LANES) {                                                    \
            vec_##T v = (vec_##T)vec_load((const T *)values + x);                               \
            ADD_EARLIER(T, v, 1);                                                               \
            ADD_EARLIER(T, v, 2);                                                               \
            ADD_EARLIER(T, v, 4);                                                               \
            ADD_EARLIER(T, v, 8);                                                               \
            ADD_EARLIER(T, v, 16);                                                              \
            vec_store((T *)totals + x, (vec)(v + carry));                                       \
            carry += v[LANES - 1];                                                              \
        }                                                                                       \
    }                                                                                           \
                                                                                                \
    static void add_spans_##T(void *sums, const u8 *const *ends, i64 spans, i64 n)              \
    {                                                                                           \
        for (i64 at = 0; at < n * (i64)sizeof(T); at += UNROLL * VEC_BYTES) {                   \
            vec_##T sum[UNROLL] = {{0}};                                                        \
            for (i64 span = 0; span < spans; span++)                                            \
                for (int k = 0; k < UNROLL; k++)                                                \
                    sum[k] += (vec_##T)vec_load(ends[2 * span + 1] + at + k * VEC_BYTES)        \
                              - (vec_##T)vec_load(ends[2 * span] + at + k * VEC_BYTES);         \
            for (int k = 0; k < UNROLL; k++)                                                    \
                vec_store((u8 *)sums + at + k * VEC_BYTES, (vec)sum[k]);                        \
        }                                                                                       \
    }                                                                                           \
                                                                                                \
    static void threshold_##T(u8 *restrict out, const void *high, const void *low, u64 least,   \
                              i64 n)                                                            \
    {                                                                                           \
        for (i64 x = 0; x < n; x++)                                                             \
            out[x] = (T)(((const T *)high)[x] - ((const T *)low)[x]) >= (T)least;               \
    }

DEFINE_COUNTERS(u8)
DEFINE_COUNTERS(u16)
DEFINE_COUNTERS(u32)
DEFINE_COUNTERS(u64)

#define COUNTERS(T) \
    {slide_pixels_##T, slide_counters_##T, accumulate_##T, add_spans_##T, threshold_##T}

const BinaryRankKernels KERNEL_TABLE(binary_rank) = {
    {COUNTERS(u8), COUNTERS(u16), COUNTERS(u32), COUNTERS(u64)}};
