/* Searches a chunk of 64-bit words for one in which `(word & kept) + added` has a `wanted` bit.
 * That one form finds huge integers, infinite floats, and bytes above 1. */
#ifndef MORPHO_BIT_SEARCH_H
#define MORPHO_BIT_SEARCH_H

#include <string.h>

#include "pixelwise/chunks.h"

typedef struct {
    u64 kept, added, wanted;
} Pattern;

LOOP(search_words)
{
    typedef u64 Pair __attribute__((vector_size(16)));
    const Pattern pattern = *(const Pattern *)setting;
    const u8 *bytes = a;
    Pair bits[4] = {{0}}, pair;
    u64 word, all = 0;
    i64 at = 0;
    for (; at + 8 <= size; at += 8) {
        for (int k = 0; k < 4; k++) {
            memcpy(&pair, bytes + 8 * at + sizeof(pair) * k, sizeof(pair));
            bits[k] |= (pair & pattern.kept) + pattern.added;
        }
    }
    for (; at < size; at++) {
        memcpy(&word, bytes + 8 * at, sizeof(word));
        all |= (word & pattern.kept) + pattern.added;
    }
    pair = bits[0] | bits[1] | bits[2] | bits[3];
    *(u8 *)to = ((all | pair[0] | pair[1]) & pattern.wanted) != 0;
}

#endif
