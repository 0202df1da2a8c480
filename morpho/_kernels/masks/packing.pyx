"""Whole images between a byte a pixel and a bit a pixel. Neither array may be empty."""

from libc.stdint cimport int64_t, uint8_t, uint64_t

from morpho._kernels.common.bits cimport BitKernels, bits_kernels
from morpho._kernels.runtime.dispatch cimport kernel_set
from morpho._kernels.runtime.team cimport Worker, run_tasks, threads_for


cdef enum:
    WORDS_PER_TASK = 4096

cdef struct Job:
    const BitKernels *bits
    uint8_t *pixels
    uint64_t *words
    int64_t width, pitch, total  # Pixels in a row, words in a row, and words in all.
    bint to_words


cdef int convert_words(void *context, int64_t index, Worker *worker) noexcept nogil:
    cdef Job *job = <Job *>context
    cdef int64_t at = index * WORDS_PER_TASK, stop = min(at + WORDS_PER_TASK, job.total)
    cdef int64_t column = at % job.pitch * 64, count
    cdef uint8_t *pixels = job.pixels + at // job.pitch * job.width + column
    while at < stop:
        count = min(job.width - column, (stop - at) * 64)
        if job.to_words:
            job.bits.pack(job.words + at, pixels, count)
        else:
            job.bits.unpack(pixels, job.words + at, count)
        at += (count + 63) // 64
        pixels += count
        column = 0
    return 0


cdef int convert(
    const uint8_t[:, ::1] pixels, const uint64_t[:, ::1] words, bint to_words
) except -1:
    cdef int64_t total = words.shape[0] * words.shape[1]
    cdef Job job = Job(
        bits_kernels(kernel_set()), <uint8_t *>&pixels[0, 0], <uint64_t *>&words[0, 0],
        pixels.shape[1], words.shape[1], total, to_words,
    )
    return run_tasks(convert_words, &job, (total - 1) // WORDS_PER_TASK + 1, threads_for(3 * total))


def pack(pixels, words):
    """Fill `words` from `pixels`."""
    convert(pixels, words, to_words=True)


def unpack(pixels, words):
    """Fill `pixels` from `words`."""
    convert(pixels, words, to_words=False)
