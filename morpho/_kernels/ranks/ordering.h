/* Sorts a tile's pixels, so that their ranks can stand for their values in any type. */
#ifndef MORPHO_RANKS_ORDERING_H
#define MORPHO_RANKS_ORDERING_H

#include "ranks/tile.h"
#include "simd/vec.h"

enum { DIGIT_BITS = 12, FEW_KEYS = 24 };

typedef struct {
    u64 *keys;    /* Unsigned numbers in the order of the pixels' values. */
    u32 *order;   /* The offsets of the present pixels by rising value, and then the others. */
    u32 *digits;  /* These two are as long as `order`, and free after the sort. */
    u64 *spare;
    u32 *buckets; /* For two digits. */
    i64 present;
} Ordering;

static Ordering ordering_in(uintptr_t *next, i64 length)
{
    Ordering ordering = {0};
    ordering.keys = take(next, 8 * length);
    ordering.order = take(next, 4 * length);
    ordering.digits = take(next, 4 * length);
    ordering.spare = take(next, 8 * length);
    ordering.buckets = take(next, 4 * (2 << DIGIT_BITS));
    return ordering;
}

INLINE int bit_length(u64 value) { return value ? 64 - __builtin_clzll(value) : 0; }

#define EACH(i) _Pragma("GCC unroll 4") for (i64 i = 0; i < count; i++)

static void start_buckets(u32 *buckets, i64 count)
{
    u32 total = 0;
    EACH(i) {
        u32 own = buckets[i];
        buckets[i] = total, total += own;
    }
}

static void sort_offsets(const Ordering *ordering, u32 *order, i64 count);

/* Finishes a sort by the keys' bits from `shift` up. Only ties that are out of order need more. */
static void sort_ties(const Ordering *ordering, u32 *order, i64 count, u64 low, int shift)
{
    const u64 *keys = ordering->keys;
    u64 previous = 0;
    for (i64 i = 0; i < count; i++) {
        u64 key = keys[order[i]];
        if (__builtin_expect(key < previous, 0)) {
            u64 digits = (key - low) >> shift;
            i64 start = i - 1;
            while (start > 0 && (keys[order[start - 1]] - low) >> shift == digits)
                start--;
            while (i + 1 < count && (keys[order[i + 1]] - low) >> shift == digits)
                i++;
            sort_offsets(ordering, order + start, i + 1 - start);
        }
        previous = key;
    }
}

/* A radix sort by the two leading digits of the keys' range. Those leave few ties. `source` lists
 * the offsets, or is NULL for all of the tile's. */
INLINE void sort_between(const Ordering *ordering, const u32 *source, u32 *order, i64 count,
                         u64 low, u64 high)
{
    const u64 *keys = ordering->keys;
    u32 *restrict digits = ordering->digits, *first = ordering->buckets;
    u64 *spare = ordering->spare;
    int bits = bit_length(high - low), digit = bit_length(count);
    digit = digit < DIGIT_BITS ? digit : DIGIT_BITS;
    int is_single = bits <= digit;
    digit -= digit > 8;
    digit = bits < 2 * digit ? (bits + 1) / 2 : digit;
    int shift = bits > 2 * digit ? bits - 2 * digit : 0;
    for (i64 i = 0; i < count; i++)
        digits[i] = (keys[source ? source[i] : i] - low) >> shift;
    if (is_single) {
        u32 *offsets = (u32 *)spare;
        if (source)
            memcpy(offsets, source, 4 * count);
        memset(first, 0, 4 * (high - low + 1));
        EACH(i) first[digits[i]]++;
        start_buckets(first, high - low + 1);
        EACH(i) order[first[digits[i]]++] = source ? offsets[i] : i;
        return;
    }
    u32 *second = first + (1 << digit), mask = (1 << digit) - 1;
    memset(first, 0, 8 << digit);
    EACH(i) {
        u32 own = digits[i];
        first[own & mask]++, second[own >> digit]++;
    }
    start_buckets(first, mask + 1), start_buckets(second, mask + 1);
    EACH(i) {
        u64 own = digits[i];
        spare[first[own & mask]++] = own >> digit << 32 | (source ? source[i] : i);
    }
    EACH(i) {
        u64 own = spare[i];
        order[second[own >> 32]++] = own;
    }
    if (shift)
        sort_ties(ordering, order, count, low, shift);
}

static void sort_offsets(const Ordering *ordering, u32 *order, i64 count)
{
    const u64 *keys = ordering->keys;
    if (count <= FEW_KEYS) {
        for (i64 i = 1, at; i < count; i++) {
            u32 offset = order[i];
            for (at = i; at > 0 && keys[order[at - 1]] > keys[offset]; at--)
                order[at] = order[at - 1];
            order[at] = offset;
        }
        return;
    }
    u64 low = -1, high = 0;
    for (i64 i = 0; i < count; i++) {
        u64 key = keys[order[i]];
        low = key < low ? key : low, high = key > high ? key : high;
    }
    sort_between(ordering, order, order, count, low, high);
}

/* Flipping the sign bit orders signed numbers. Negative floats also need the other bits flipped. */
#define MAKE_KEYS(U, I)                                                                \
    {                                                                                  \
        const U *values = (const U *)tile->pixels, sign = (U)1 << (8 * sizeof(U) - 1); \
        U flip = type >= FIRST_SIGNED ? sign : 0, more = type >= FIRST_FLOAT ? -1 : 0; \
        U least = -1, most = 0;                                                        \
        for (i64 i = 0; i < length; i++) {                                             \
            U key = values[i] ^ (flip | ((I)values[i] < 0 ? more : 0));                \
            least = key < least ? key : least, most = key > most ? key : most;         \
            keys[i] = key;                                                             \
        }                                                                              \
        low = least, high = most;                                                      \
    }

/* The keys of the infinities, beyond which lie those of NaN. */
INLINE u64 lowest_key(int type)
{
    return type == CODE_f32 ? 0x007fffff : type == CODE_f64 ? 0x000fffffffffffff : 0;
}

INLINE u64 highest_key(int type)
{
    return type == CODE_f32 ? 0xff800000 : type == CODE_f64 ? 0xfff0000000000000 : UINT64_MAX;
}

typedef struct {
    u64 low, high;
} KeyRange;

INLINE KeyRange make_keys(u64 *restrict keys, const Layout *layout, const Tile *tile)
{
    u64 low, high;
    int type = layout->type, size = item_size(type);
    i64 length = layout->length;
    if (size == 1) MAKE_KEYS(u8, i8)
    else if (size == 2) MAKE_KEYS(u16, i16)
    else if (size == 4) MAKE_KEYS(u32, i32)
    else MAKE_KEYS(u64, i64)
    return (KeyRange){low, high};
}

static inline void order_tile(Ordering *ordering, const Layout *layout, const Tile *tile)
{
    const u64 *keys = ordering->keys;
    const KeyRange range = make_keys(ordering->keys, layout, tile);
    const u64 low = range.low, high = range.high;
    u32 *restrict order = ordering->order;
    int type = layout->type;
    i64 length = layout->length;
    const u8 *present = tile->present;
    u64 lowest = lowest_key(type), highest = highest_key(type);
    if (!present && low >= lowest && high <= highest) {
        sort_between(ordering, NULL, ordering->order, ordering->present = length, low, high);
        return;
    }
    i64 kept = 0, last = length - 1;
    for (i64 i = 0; i < length; i++) {
        int counts = (keys[i] - lowest <= highest - lowest) & (!present || present[i]);
        order[kept] = order[last] = i;
        kept += counts, last -= !counts;
    }
    sort_offsets(ordering, ordering->order, ordering->present = kept);
}

#endif
