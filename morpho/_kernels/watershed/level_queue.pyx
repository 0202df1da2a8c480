"""A queue by rising 64-bit keys, first in, first out among equal ones.

It is a radix heap, after Ahuja, Mehlhorn, Orlin and Tarjan (1990). An item lies in the bucket of
the highest byte in which its key differs from the current level. Keys of one byte so get a bucket
each, as in Meyer's hierarchical queue, and wider ones need not be ranked beforehand.
"""

from libc.stdint cimport int64_t, uint64_t, uintptr_t
from libc.stdlib cimport free, malloc
from libc.string cimport memset

from morpho._kernels.common.intrinsics cimport prefetch, trailing_zeros


cdef enum:
    FIRST_SLAB = 1 << 15
    LARGEST_SLAB = 1 << 18


cdef inline char **link_of(char *block) noexcept nogil:
    return <char **>block


cdef LevelQueue *new_queue(int key_bytes) noexcept nogil:
    """Return an empty queue at level 0, or NULL."""
    cdef size_t size = sizeof(LevelQueue) - (BUCKETS - 256 * key_bytes) * sizeof(Bucket)
    cdef LevelQueue *queue = <LevelQueue *>malloc(sizeof(LevelQueue))
    if queue:
        memset(queue, 0, size)
        queue.slab_bytes = FIRST_SLAB
    return queue


cdef void free_queue(LevelQueue *queue) noexcept nogil:
    cdef char *slab
    while queue and queue.slabs:
        slab = queue.slabs
        queue.slabs = link_of(slab)[0]
        free(slab)
    free(queue)


cdef char *new_chunk(LevelQueue *queue) noexcept nogil:
    cdef char *chunk = queue.spare
    cdef char *slab
    if chunk:
        queue.spare = link_of(chunk)[0]
        return chunk
    if queue.fresh == queue.fresh_end:
        slab = <char *>malloc(queue.slab_bytes + CHUNK_BYTES)
        if slab == NULL:
            return NULL
        link_of(slab)[0], queue.slabs = queue.slabs, slab
        queue.fresh = slab + CHUNK_BYTES - <uintptr_t>slab % CHUNK_BYTES
        queue.fresh_end = queue.fresh + queue.slab_bytes
        queue.slab_bytes = min(2 * queue.slab_bytes, <int64_t>LARGEST_SLAB)
    queue.fresh += CHUNK_BYTES
    return queue.fresh - CHUNK_BYTES


cdef char *extend_bucket(LevelQueue *queue, int64_t index) noexcept nogil:
    """Give an empty or full bucket another chunk, and return its first place, or NULL."""
    cdef Bucket *bucket = &queue.buckets[index]
    cdef char *chunk = new_chunk(queue)
    if chunk == NULL:
        return NULL
    link_of(chunk)[0] = NULL
    if bucket.tail:
        link_of(bucket.tail - CHUNK_BYTES)[0] = chunk
    else:
        bucket.head, bucket.least, bucket.greatest = chunk, ~<uint64_t>0, 0
        if index < 256:
            bucket.least = bucket.greatest = queue.level >> 8 << 8 | index
        queue.filled[index >> 6] |= <uint64_t>1 << (index & 63)
        queue.filled_words |= <uint64_t>1 << (index >> 6)
    return chunk + CHUNK_BYTES - CHUNK_ROOM


cdef inline char *detach_lowest(LevelQueue *queue) noexcept nogil:
    """Empty the lowest bucket, rise to its least key, and return its first chunk."""
    cdef int word = trailing_zeros(queue.filled_words)
    cdef Bucket *bucket = &queue.buckets[64 * word + trailing_zeros(queue.filled[word])]
    queue.filled[word] &= queue.filled[word] - 1
    queue.filled_words ^= <uint64_t>(queue.filled[word] == 0) << word
    queue.level, queue.is_mixed = bucket.least, bucket.least != bucket.greatest
    queue.reading_end, bucket.tail = bucket.tail, NULL
    return bucket.head


cdef int64_t take_items(LevelQueue *queue, char **items) noexcept nogil:
    """Point at the next items, valid until the next call, and return their bytes; 0 at the end."""
    cdef char *done = queue.reading
    cdef char *chunk = NULL
    cdef int line
    if done:
        chunk = link_of(done)[0]
        link_of(done)[0], queue.spare = queue.spare, done
    if chunk == NULL and queue.filled_words:
        chunk = detach_lowest(queue)
    queue.reading = chunk
    if chunk == NULL:
        return 0
    items[0] = chunk + CHUNK_BYTES - CHUNK_ROOM
    if link_of(chunk)[0] == NULL:
        return queue.reading_end - items[0]
    for line in range(CHUNK_BYTES // 64):
        prefetch(link_of(chunk)[0] + 64 * line)
    return CHUNK_ROOM
