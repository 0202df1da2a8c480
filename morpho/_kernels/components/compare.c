#include "compare.h"
#include "simd/vec.h"

/* Packs 64 bytes that are each 0 or 255. */
INLINE u64 pack_flags(const u8 *flags)
{
    u64 word = 0;
    for (int at = 0; at < 64; at += VEC_BYTES)
        word |= (u64)vec_byte_mask(vec_load(flags + at)) << at;
    return word;
}

/* Evaluates `test` at each pixel `at` from `lowest` on. The compiler vectorises the whole words. */
#define PACK_EACH(test, lowest)                                                \
    for (; first < stop; first += 64) {                                        \
        if (first >= lowest && stop - first >= 64) {                           \
            u8 flags[64];                                                      \
            for (i64 bit = 0, at = first; bit < 64; bit++, at++)               \
                flags[bit] = -(test);                                          \
            *words++ = pack_flags(flags);                                      \
        } else {                                                               \
            u64 word = 0;                                                      \
            for (i64 at = first; at < stop && at < first + 64; at++)           \
                word |= (u64)(at >= lowest && (test)) << (at - first);         \
            *words++ = word;                                                   \
        }                                                                      \
    }

#define DEFINE_COMPARISONS(T)                                                                  \
    static void within_##T(u64 *words, const void *raw, i64 first, i64 stop, const void *ends) \
    {                                                                                          \
        const T *pixels = raw, low = ((const T *)ends)[0], high = ((const T *)ends)[1];        \
        PACK_EACH((low <= pixels[at]) & (pixels[at] <= high), 0)                               \
    }                                                                                          \
    static void changes_##T(u64 *words, const void *raw, i64 first, i64 stop)                  \
    {                                                                                          \
        const T *pixels = raw;                                                                 \
        PACK_EACH(pixels[at] != pixels[at - 1], 1)                                             \
    }
FOR_EACH_TYPE(DEFINE_COMPARISONS)

#define WITHIN(T) within_##T,
#define CHANGES(T) changes_##T,
const CompareKernels KERNEL_TABLE(compare) = {{FOR_EACH_TYPE(WITHIN)}, {FOR_EACH_TYPE(CHANGES)}};
