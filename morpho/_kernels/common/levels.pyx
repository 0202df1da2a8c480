"""Stable sorting of pixels by level, in linear time for every dtype."""

from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memset

from morpho._kernels.common.intrinsics cimport leading_zeros, trailing_zeros
from morpho._kernels.runtime.polling cimport should_stop_at
from morpho._kernels.runtime.team cimport Worker, should_stop


cdef enum:
    DIGIT_BITS = 11
    BUCKETS = 2048
    MOST_PASSES = 3  # What so many digits leave tied is sorted again, run by run.
    FEW = 24
    LANES = 4
    CHUNK = 16384  # Steps between two polls.

# The bits in which some keys differ: `width` of them, from bit `shift` of key - `lowest`.
cdef struct Spread:
    uint64_t lowest
    int shift
    int width
    int pixel_bits  # Enough to hold the index of any of the pixels.


cdef Levels levels_of(const void *pixels, object dtype, bint reverse, bint equal_zeros) except *:
    cdef Levels levels = Levels(pixels, dtype.itemsize, 0, 0, 0, equal_zeros, -<uint64_t>reverse)
    cdef int fraction_bits
    if dtype.kind in "if":
        levels.sign = <uint64_t>1 << (8 * levels.itemsize - 1)
    if dtype.kind == "f":
        fraction_bits = 10 if levels.itemsize == 2 else 23 if levels.itemsize == 4 else 52
        levels.magnitude = levels.sign - 1
        levels.infinity = levels.magnitude >> fraction_bits << fraction_bits
    return levels


cdef inline int bit_length(uint64_t bits) noexcept nogil:
    return 64 - leading_zeros(bits) if bits else 0


cdef inline int64_t counts_to_starts(int64_t *counts, int buckets, int64_t total) noexcept nogil:
    cdef int bucket
    for bucket in range(buckets):
        counts[bucket], total = total, total + counts[bucket]
    return total


cdef inline void deal_bytes(
    const uint8_t *pixels, int64_t start, int64_t stop, int64_t lane_size, int lanes,
    int64_t *places, int64_t *order,
) noexcept nogil:
    """Advance the place of each pixel's value and lane; if there is an `order`, put it there."""
    cdef int64_t first, pixel, place
    cdef int64_t *counter
    cdef int lane
    for first in range(start, stop):
        for lane in range(lanes):
            pixel = first + lane * lane_size
            counter = places + LANES * pixels[pixel] + lane
            place = counter[0]
            counter[0] = place + 1
            if order:
                order[place] = pixel


cdef inline bint deal_range(
    const uint8_t *pixels, int64_t start, int64_t stop, int64_t *places, int64_t *order,
    Worker *worker,
) noexcept nogil:
    """Deal parts of the range side by side, as equal neighbours would wait for one counter."""
    cdef int64_t lane_size = (stop - start) // LANES, first = start, end = start + lane_size
    while first < end:
        deal_bytes(pixels, first, min(first + CHUNK, end), lane_size, LANES, places, order)
        first += CHUNK
        if should_stop(worker):
            return False
    deal_bytes(pixels, start + LANES * lane_size, stop, 0, 1, places + LANES - 1, order)
    return True


cdef int64_t sort_bytes(
    const Levels *levels, int64_t start, int64_t stop, int64_t *order, Worker *worker
) noexcept nogil:
    cdef const uint8_t *pixels = <const uint8_t *>levels.pixels
    cdef uint8_t flip = <uint8_t>(levels.sign ^ levels.reverse)
    cdef int64_t places[256 * LANES]
    cdef int64_t total = 0
    cdef int key
    memset(places, 0, sizeof(places))
    if not deal_range(pixels, start, stop, places, NULL, worker):
        return -1
    for key in range(256):
        total = counts_to_starts(places + LANES * (key ^ flip), LANES, total)
    return total if deal_range(pixels, start, stop, places, order, worker) else -1


cdef void sort_few(const Levels *levels, int64_t count, int64_t *order) noexcept nogil:
    cdef uint64_t keys[FEW]
    cdef uint64_t key
    cdef int64_t i, place, pixel
    for i in range(count):
        pixel, place = order[i], i
        key = key_at(levels, pixel)
        while place and keys[place - 1] > key:
            keys[place], order[place] = keys[place - 1], order[place - 1]
            place -= 1
        keys[place], order[place] = key, pixel


cdef bint read_keys(
    Levels levels, int64_t count, const int64_t *order, uint64_t *keys, Spread *spread,
    Worker *worker,
) noexcept nogil:
    """Fill `keys` and `spread`, and say whether that was completed."""
    cdef uint64_t key, first = key_at(&levels, order[0])
    cdef uint64_t lowest = first, highest = first, differing = 0, pixels = 0
    cdef int64_t i
    for i in range(count):
        pixels |= order[i]
        key = key_at(&levels, order[i])
        keys[i] = key
        lowest, highest = min(lowest, key), max(highest, key)
        differing |= key ^ first
        if should_stop_at(worker, i):
            return False
    spread.lowest = lowest
    spread.shift = trailing_zeros(differing) if differing else 0
    spread.width = bit_length((highest - lowest) >> spread.shift)
    spread.pixel_bits = bit_length(pixels)
    return True


cdef bint sort_by_digit(
    const uint64_t *words, uint64_t *target, int64_t count, int shift, int bits, Worker *worker
) noexcept nogil:
    """Copy `words` in the order of `bits` bits from `shift`; say whether that was completed."""
    cdef int64_t places[BUCKETS]
    cdef uint64_t word, digit, mask = (1 << bits) - 1
    cdef int64_t i, place
    memset(places, 0, sizeof(int64_t) << bits)
    for i in range(count):
        places[(words[i] >> shift) & mask] += 1
        if should_stop_at(worker, i):
            return False
    counts_to_starts(places, 1 << bits, 0)
    for i in range(count):
        word = words[i]
        digit = (word >> shift) & mask
        place = places[digit]
        places[digit] = place + 1
        target[place] = word
        if should_stop_at(worker, i):
            return False
    return True


cdef int64_t sort_list(
    const Levels *levels, int64_t count, int64_t *order, int64_t *spare, Worker *worker
) noexcept nogil:
    """Sort the pixels in `order`, by radix, and return `count`, or -1 if interrupted.

    Each pixel is packed into one word: its index in the low bits, and above them the leading bits
    of its key, counted from the lowest key. A few passes sort those words. Where the keys had more
    bits than fitted, `unpack` sorts each run of tied words again, whose keys now differ in fewer.
    """
    cdef uint64_t *words = <uint64_t *>spare
    cdef uint64_t *target = <uint64_t *>order
    cdef Spread spread
    cdef int64_t i
    cdef int done = 0
    if count <= FEW:
        sort_few(levels, count, order)
        return count
    if not read_keys(levels[0], count, order, words, &spread, worker):
        return -1
    if spread.width == 0:
        return count

    cdef int widest = min(DIGIT_BITS, bit_length(count)), low = spread.pixel_bits
    cdef int width = min(spread.width, MOST_PASSES * widest, 64 - low)
    cdef int passes = (width + widest - 1) // widest
    cdef int bits = (width + passes - 1) // passes
    cdef int shift = spread.shift + spread.width - width
    cdef uint64_t lowest = spread.lowest
    for i in range(count):
        words[i] = (words[i] - lowest) >> shift << low | <uint64_t>order[i]
        if should_stop_at(worker, i):
            return -1
    while done < width:
        if not sort_by_digit(words, target, count, low + done, bits, worker):
            return -1
        words, target = target, words
        done += bits
    return unpack(levels, words, count, low, width < spread.width, order, spare, worker)


cdef int64_t unpack(
    const Levels *levels, const uint64_t *words, int64_t count, int pixel_bits, bint has_ties,
    int64_t *order, int64_t *spare, Worker *worker,
) noexcept nogil:
    """Turn sorted words, held in `order` or `spare`, into pixels, and settle their ties."""
    cdef uint64_t word, mask = (<uint64_t>1 << pixel_bits) - 1
    cdef int64_t i, start = 0
    for i in range(count):
        word = words[i]
        order[i] = word & mask
        if has_ties and (i + 1 == count or (words[i + 1] ^ word) > mask):
            if i > start and sort_list(levels, i + 1 - start, order + start, spare, worker) < 0:
                return -1
            start = i + 1
        if should_stop_at(worker, i):
            return -1
    return count


cdef int64_t sort_range(
    const Levels *levels, int64_t start, int64_t stop, int64_t *order, int64_t *spare,
    Worker *worker,
) noexcept nogil:
    """Sort the pixels from `start` to `stop`, leaving out NaN. Bytes need no `spare`."""
    cdef Levels own = levels[0]
    cdef int64_t pixel, count = 0
    if own.itemsize == 1:
        return sort_bytes(levels, start, stop, order, worker)
    for pixel in range(start, stop):
        order[count] = pixel
        count += not is_nan(&own, pixel)
        if should_stop_at(worker, pixel):
            return -1
    return sort_list(levels, count, order, spare, worker)
