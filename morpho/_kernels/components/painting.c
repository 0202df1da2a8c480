#include "painting.h"
#include "simd/vec.h"

#define PAINT_WORDS(T)                                                              \
    {                                                                               \
        const T own = *(const T *)value;                                            \
        for (T *restrict to = pixels; count > 0; count -= 64, to += 64) {           \
            u64 word = *words++;                                                    \
            if (count < 64) {                                                       \
                if (to == pixels) {                                                 \
                    for (word &= ~(~0ULL << count); word; word &= word - 1)         \
                        to[__builtin_ctzll(word)] = own;                            \
                    return;                                                         \
                }                                                                   \
                to -= 64 - count, word <<= 64 - count; /* End on a whole word. */   \
            }                                                                       \
            if (!~word) {                                                           \
                for (int k = 0; k < 64; k++)                                        \
                    to[k] = own;                                                    \
            } else if (word) {                                                      \
                i8 flags[64];                                                       \
                for (int k = 0; k < 64; k += VEC_BYTES)                             \
                    vec_store(flags + k, vec_from_byte_mask(word >> k));            \
                for (int k = 0; k < 64; k++)                                        \
                    to[k] ^= (to[k] ^ own) & (T)flags[k];                           \
            }                                                                       \
        }                                                                           \
    }

static void paint(void *pixels, int itemsize, const void *value, const u64 *words, i64 count)
{
    if (itemsize == 1) PAINT_WORDS(u8)
    else if (itemsize == 2) PAINT_WORDS(u16)
    else if (itemsize == 4) PAINT_WORDS(u32)
    else PAINT_WORDS(u64)
}

const PaintingKernels KERNEL_TABLE(painting) = {paint};
