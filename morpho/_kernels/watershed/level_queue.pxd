from libc.stdint cimport int64_t, uint64_t, uintptr_t

from morpho._kernels.common.intrinsics cimport leading_zeros


cdef enum:
    CHUNK_BYTES = 512  # A link to the next chunk, and then items. Chunks are aligned to this.
    CHUNK_ROOM = CHUNK_BYTES - 8  # The size of an item must divide this.
    BUCKETS = 8 * 256

cdef struct Bucket:
    char *head  # The first chunk.
    char *tail  # Where the next item goes; NULL in an empty bucket.
    uint64_t least, greatest

cdef struct LevelQueue:
    uint64_t level  # No key may be pushed below it.
    bint is_mixed  # Whether the items last taken have several keys, and must be pushed again.
    char *reading  # The chunk last taken, which leads to the rest of its bucket.
    char *reading_end
    char *spare
    char *fresh
    char *fresh_end
    char *slabs
    int64_t slab_bytes
    uint64_t filled_words
    uint64_t filled[BUCKETS >> 6]
    Bucket buckets[BUCKETS]

cdef LevelQueue *new_queue(int key_bytes) noexcept nogil
cdef void free_queue(LevelQueue *queue) noexcept nogil
cdef char *extend_bucket(LevelQueue *queue, int64_t index) noexcept nogil
cdef int64_t take_items(LevelQueue *queue, char **items) noexcept nogil


cdef inline char *place_in(LevelQueue *queue, int64_t index, int size) noexcept nogil:
    """Add an item to a bucket. Where keys have one byte, that is the whole of a push."""
    cdef char *place = queue.buckets[index].tail
    if <uintptr_t>place & (CHUNK_BYTES - 1) == 0:
        place = extend_bucket(queue, index)
        if place == NULL:
            return NULL
    queue.buckets[index].tail = place + size
    return place


cdef inline char *place_for(LevelQueue *queue, uint64_t key, int size) noexcept nogil:
    """Push an item, and return where to write it, or NULL if memory ran out."""
    cdef int shift = (63 ^ leading_zeros(key ^ queue.level | 1)) & 56
    cdef int64_t index = 32 * shift + (key >> shift & 255)
    cdef Bucket *bucket = &queue.buckets[index]
    cdef char *place = place_in(queue, index, size)
    bucket.least, bucket.greatest = min(bucket.least, key), max(bucket.greatest, key)
    return place
