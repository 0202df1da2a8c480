#include "layers.h"
#include "simd/lanes.h"

INLINE void extend_by(u8 *to, const u8 *bound, const u8 *from, const i64 *offsets, int count,
                      i64 length, Operation lower, Operation higher)
{
    const u8 *sources[MOST_STEPS];
    for (int step = 0; step < count; step++)
        sources[step] = from + offsets[step];
    for (i64 at = 0; at < length; at += VEC_BYTES) {
        vec best = vec_load(sources[0] + at);
#pragma GCC unroll 8
        for (int step = 1; step < count; step++)
            best = higher(best, vec_load(sources[step] + at));
        vec_store(to + at, lower(best, vec_load(bound + at)));
    }
}

#define DEFINE_PASSES(T)                                                                          \
    static void load_##T(void *keys, const void *pixels, i64 count, const Coding *coding)         \
    {                                                                                             \
        T sign = coding->sign, magnitude = coding->magnitude, infinity = coding->infinity;        \
        T flip = sign ^ coding->reverse;                                                          \
        for (i64 at = 0; at < count; at++) {                                                      \
            T bits = ((const T *)pixels)[at], key = bits ^ flip ^ (bits & sign ? magnitude : 0);  \
            ((T *)keys)[at] = (T)(bits & magnitude) > infinity ? 0 : key;                         \
        }                                                                                         \
    }                                                                                             \
    static void store_##T(void *out, const void *keys, const void *pixels, i64 count,             \
                          const Coding *coding)                                                   \
    {                                                                                             \
        T sign = coding->sign, magnitude = coding->magnitude, infinity = coding->infinity;        \
        T flip = sign ^ coding->reverse, floor = coding->floor;                                   \
        for (i64 at = 0; at < count; at++) {                                                      \
            T old = ((const T *)pixels)[at], key = ((const T *)keys)[at];                         \
            T bits = (key > floor ? key : floor) ^ flip;                                          \
            bits ^= bits & sign ? magnitude : 0;                                                  \
            ((T *)out)[at] = (T)(old & magnitude) > infinity ? old : bits;                        \
        }                                                                                         \
    }                                                                                             \
    static void extend_##T(u8 *to, const u8 *bound, const u8 *from, const i64 *offsets,           \
                           int count, i64 length)                                                 \
    {                                                                                             \
        if (count == 3)                                                                           \
            extend_by(to, bound, from, offsets, 3, length, vec_min_##T, vec_max_##T);             \
        else if (count == 7)                                                                      \
            extend_by(to, bound, from, offsets, 7, length, vec_min_##T, vec_max_##T);             \
        else                                                                                      \
            extend_by(to, bound, from, offsets, 9, length, vec_min_##T, vec_max_##T);             \
    }                                                                                             \
    static void join_##T(u8 *best, const u8 *ahead, const u8 *behind, i64 length)                 \
    {                                                                                             \
        for (i64 at = 0; at < length; at += VEC_BYTES) {                                          \
            vec through = vec_min_##T(vec_load(ahead + at), vec_load(behind + at));               \
            vec_store(best + at, vec_max_##T(vec_load(best + at), through));                      \
        }                                                                                         \
    }
#define FOR_EACH_KEY(X) X(u8) X(u16) X(u32) X(u64)
FOR_EACH_KEY(DEFINE_PASSES)

#define PASSES(T) {load_##T, store_##T, extend_##T, join_##T},
const LayerKernels KERNEL_TABLE(path_layers) = {{FOR_EACH_KEY(PASSES)}};
