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

/* Without a branch. No key has all its bits set. */
#define PRECEDES(a, b) ((a).key < (b).key + ((a).age < (b).age))

#define DEFINE_HEAP(Entry)                                                                      \
    /* Adds an entry; `count` includes it. */                                                   \
    static inline void push_##Entry(Entry *heap, int64_t count, Entry entry)                    \
    {                                                                                           \
        for (; count > 1 && PRECEDES(entry, heap[count >> 1]); count >>= 1)                     \
            heap[count] = heap[count >> 1];                                                     \
        heap[count] = entry;                                                                    \
    }                                                                                           \
    /* Removes the first entry; `count` includes it. The gap sinks to a leaf, and rises again   \
     * to where the last entry belongs (Wegener, 1993), which is seldom far. */                 \
    static inline void pop_##Entry(Entry *heap, int64_t count)                                  \
    {                                                                                           \
        Entry last = heap[count--];                                                             \
        int64_t gap = 1, child = 2;                                                             \
        for (; child < count; gap = child, child *= 2) {                                        \
            const char *below = (const char *)((uintptr_t)heap + 8 * child * sizeof(Entry));    \
            for (unsigned line = 0; line < 16 * sizeof(Entry); line += 64)                      \
                __builtin_prefetch(below + line);                                               \
            child += PRECEDES(heap[child + 1], heap[child]);                                    \
            heap[gap] = heap[child];                                                            \
        }                                                                                       \
        if (child == count) {                                                                   \
            heap[gap] = heap[child];                                                            \
            gap = child;                                                                        \
        }                                                                                       \
        for (; gap > 1 && !PRECEDES(heap[gap >> 1], last); gap >>= 1)                           \
            heap[gap] = heap[gap >> 1];                                                         \
        heap[gap] = last;                                                                       \
    }

DEFINE_HEAP(PixelEntry)
DEFINE_HEAP(ClaimEntry)

#endif
