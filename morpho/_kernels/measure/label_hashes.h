/* Hash tables of labels that are too high to index a table: open addressing, with linear probing.
 * Label 0 marks a free slot. Only the first pixel of a run is looked up. */
#ifndef MORPHO_LABEL_HASHES_H
#define MORPHO_LABEL_HASHES_H

#include <stdlib.h>

#include "label_tables.h"

typedef struct {
    u64 label, value;
} Slot;

typedef struct {
    Slot *slots;
    int bits; /* There are 2^bits slots, or none. */
    i64 count;
    bool has_zero;
} Hash;

/* Returns the label's slot, or else the free one where it belongs. The hash is Knuth's. */
static inline Slot *slot_of(Hash hash, u64 label)
{
    u64 at = (label ^ label >> 29) * 0x9E3779B97F4A7C15 >> (64 - hash.bits);
    while (hash.slots[at].label != label && hash.slots[at].label)
        at = (at + 1) & (UINT64_MAX >> (64 - hash.bits));
    return hash.slots + at;
}

/* Makes room for `count` labels. Returns -1 if memory ran out. */
static int reserve_slots(Hash *hash, i64 count)
{
    /* A table that fits the cache is kept emptier, so that the first probe nearly always hits. */
    i64 wanted = count < 1 << 15 ? 8 * count : 2 * count;
    Hash larger = *hash;
    for (larger.bits = 10; (i64)1 << larger.bits < wanted;)
        larger.bits++;
    if (larger.bits <= hash->bits)
        return 0;
    if (!(larger.slots = calloc((size_t)1 << larger.bits, sizeof(Slot))))
        return -1;
    for (i64 at = 0; hash->slots && at < (i64)1 << hash->bits; at++)
        if (hash->slots[at].label)
            *slot_of(larger, hash->slots[at].label) = hash->slots[at];
    free(hash->slots);
    *hash = larger;
    return 0;
}

enum { LABELS_PER_RESERVE = 256 };

/* Adds the labels of some pixels. Returns -1 if memory ran out. */
static inline int collect_labels(Hash *shared, const void *labels, int itemsize, i64 count)
{
    Hash hash = *shared;
    int status = 0;
    for (i64 first = 0; first < count; first += LABELS_PER_RESERVE) {
        i64 stop = first + LABELS_PER_RESERVE < count ? first + LABELS_PER_RESERVE : count;
        if ((status = reserve_slots(&hash, hash.count + LABELS_PER_RESERVE)))
            break;
#define COLLECT(T)                                                    \
    for (i64 at = first; at < stop;) {                                \
        T label = ((const T *)labels)[at];                            \
        Slot *slot = slot_of(hash, label);                            \
        hash.has_zero |= !label;                                      \
        if (slot->label != label)                                     \
            slot->label = label, hash.count++;                        \
        while (++at < stop && ((const T *)labels)[at] == label)       \
            ;                                                         \
    }
        BY_SIZE(itemsize, COLLECT)
    }
    *shared = hash;
    return status;
}

/* Writes the value of each pixel's label, and 0 for label 0. */
static inline void look_up_labels(void *restrict to, Hash hash, const void *labels, int itemsize,
                                  i64 count)
{
#define LOOK_UP(T)                                                              \
    for (i64 at = 0; at < count;) {                                             \
        T label = ((const T *)labels)[at], value = slot_of(hash, label)->value; \
        do                                                                      \
            ((T *)to)[at] = value;                                              \
        while (++at < count && ((const T *)labels)[at] == label);               \
    }
    BY_SIZE(itemsize, LOOK_UP)
}

#endif
