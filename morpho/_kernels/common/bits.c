#include "bits.h"
#include "simd/vec.h"

INLINE u64 pack_word(const u8 *bytes)
{
    u64 zeros = 0;
    for (int at = 0; at < 64; at += VEC_BYTES)
        zeros |= vec_byte_mask((vec)(vec_load(bytes + at) == 0)) << at;
    return ~zeros;
}

INLINE void unpack_word(u8 *bytes, u64 word)
{
    for (int at = 0; at < 64; at += VEC_BYTES)
        vec_store(bytes + at, vec_from_byte_mask(word >> at) & 1);
}

static void pack(u64 *words, const u8 *bytes, i64 count)
{
    for (; count >= 64; count -= 64, bytes += 64)
        *words++ = pack_word(bytes);
    if (count > 0 && VEC_BYTES == 64) {
        *words = ~vec_byte_mask((vec)(vec_load_short(bytes, count) == 0));
    } else if (count > 0) {
        u8 rest[64] = {0};
        memcpy(rest, bytes, count);
        *words = pack_word(rest);
    }
}

static void unpack(u8 *bytes, const u64 *words, i64 count)
{
    for (; count >= 64; count -= 64, bytes += 64)
        unpack_word(bytes, *words++);
    if (count > 0 && VEC_BYTES == 64) {
        vec_store_short(bytes, vec_from_byte_mask(*words) & 1, count);
    } else if (count > 0) {
        u8 rest[64];
        unpack_word(rest, *words);
        memcpy(bytes, rest, count);
    }
}

const BitKernels KERNEL_TABLE(bits) = {pack, unpack};
