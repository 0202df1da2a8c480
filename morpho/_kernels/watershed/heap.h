/* A textbook binary heap by (key, age), whose order among equal entries is scikit-image's.
 *
 * That order follows from where each entry lies, so only the way to find the places may differ.
 * The heap begins at index 1, which keeps siblings in one cache line.
 */
#ifndef MORPHO_HEAP_H
#define MORPHO_HEAP_H

#include <stdint.h>

typedef struct {
    uint64_t key;
    uint32_t age, pixel;
} PixelEntry;

typedef struct {
    uint64_t key, age;
    int64_t pixel, source;
} ClaimEntry;

/* The key above the age above the `pixel_bits`, where all three fit. */
typedef struct {
    uint64_t bits;
} PackedEntry;

/* As one wide number, so that the comparison needs no branch. */
#define KEY_AND_AGE(entry) ((unsigned __int128)(entry).key << 64 | (entry).age)
#define BY_FIELDS(a, b) (KEY_AND_AGE(a) < KEY_AND_AGE(b))
#define BY_HIGH_BITS(a, b) (((a).bits | pixel_bits) < (b).bits)

#define DEFINE_HEAP(Entry, PRECEDES)                                                               \
    /* Adds an entry; `count` includes it. */                                                      \
    static inline void push_##Entry(Entry *heap, int64_t count, Entry entry, uint64_t pixel_bits)  \
    {                                                                                              \
        for (; count > 1 && PRECEDES(entry, heap[count >> 1]); count >>= 1)                        \
            heap[count] = heap[count >> 1];                                                        \
        heap[count] = entry;                                                                       \
    }                                                                                              \
    /* Removes the first entry; `count` includes it. The gap sinks to a leaf, and rises again      \
     * to where the last entry belongs (Wegener, 1993), which is seldom far. */                    \
    static inline void pop_##Entry(Entry *heap, int64_t count, uint64_t pixel_bits)                \
    {                                                                                              \
        Entry last = heap[count--];                                                                \
        int64_t gap = 1;                                                                           \
        while (2 * gap < count) {                                                                  \
            if (16 * gap < count) /* A fetch beyond the heap would walk the page tables. */        \
                for (unsigned line = 0; line < 16 * sizeof(Entry); line += 64)                     \
                    __builtin_prefetch((const char *)(heap + 16 * gap) + line);                    \
            int64_t child = 2 * gap + PRECEDES(heap[2 * gap + 1], heap[2 * gap]);                  \
            heap[gap] = heap[child];                                                               \
            gap = child;                                                                           \
        }                                                                                          \
        if (2 * gap == count) {                                                                    \
            heap[gap] = heap[count];                                                               \
            gap = count;                                                                           \
        }                                                                                          \
        for (; gap > 1 && !PRECEDES(heap[gap >> 1], last); gap >>= 1)                              \
            heap[gap] = heap[gap >> 1];                                                            \
        heap[gap] = last;                                                                          \
    }

DEFINE_HEAP(PixelEntry, BY_FIELDS)
DEFINE_HEAP(ClaimEntry, BY_FIELDS)
DEFINE_HEAP(PackedEntry, BY_HIGH_BITS)

#endif
