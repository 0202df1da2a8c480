from libc.stdint cimport int32_t, int64_t, uint64_t


cdef extern from "components/runs.h" nogil:
    enum:
        CHUNK "CHUNK_WORDS"
        GUARD_WORDS
        FEWEST_STRIPES
        SPARE_VALUES

    ctypedef struct Runs:
        uint64_t *bits
        uint64_t *starts
        int64_t *before

    ctypedef struct Link:
        int64_t distance
        bint from_starts
        const uint64_t *blocked
        const uint64_t *sharp

    ctypedef struct RunKernels:
        void (*stripe)(
            uint64_t *words, int64_t word, int64_t count, int64_t period, int64_t begin, int64_t end
        ) noexcept nogil
        void (*overlay)(uint64_t *words, const uint64_t **bitmaps, int count) noexcept nogil
        int64_t (*find_starts)(
            const Runs *runs, int64_t word, int64_t count, const uint64_t *breaks, bint continued
        ) noexcept nogil
        int64_t (*number)(
            const Runs *runs, int64_t word, int64_t count, int64_t last_run
        ) noexcept nogil
        void (*weigh)(int64_t *areas, const Runs *runs, int64_t word, int64_t count) noexcept nogil
        int64_t (*find_marked)(
            int64_t *found, const Runs *runs, int64_t word, int64_t count, const uint64_t *marks
        ) noexcept nogil
        void (*find_meetings)(
            uint64_t *meetings, const Runs *runs, int64_t word, int64_t count, const Link *link
        ) noexcept nogil
        void (*attach_stripes)(
            int32_t *forest, const Runs *runs, int64_t word, int64_t count, uint64_t *meetings,
            int64_t distance,
        ) noexcept nogil
        int64_t (*contacts)(
            int64_t *pairs, const Runs *runs, int64_t word, int64_t count,
            const uint64_t *meetings, int64_t distance,
        ) noexcept nogil
        void (*look_back)(
            uint64_t *words, const Runs *runs, int64_t word, int64_t count, int64_t distance,
            int64_t size,
        ) noexcept nogil
        int64_t (*value_at)(
            const Runs *runs, int64_t at, const void *values, bint wide
        ) noexcept nogil
        void (*choose)(
            uint64_t *words, const Runs *runs, int64_t word, int64_t count,
            const void *values, bint wide,
        ) noexcept nogil
        void (*paint)(
            void *image, bint wide_image, const Runs *runs, int64_t first, int64_t stop,
            const void *values, bint wide,
        ) noexcept nogil
        void (*copy_chosen)(
            void *to, const void *source, int itemsize, const uint64_t *words, int64_t count
        ) noexcept nogil
        int64_t (*list_edges)(
            int64_t *edges, uint64_t *changes, int64_t first, int64_t stop
        ) noexcept nogil

    const RunKernels *runs_kernels(int kernel_set)
