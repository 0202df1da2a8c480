/* The two ways to take squared distances along a later axis, and what their callers share. */
#ifndef MORPHO_DISTANCE_LINES_H
#define MORPHO_DISTANCE_LINES_H

#include "simd/vec.h"
#include "transform.h"

#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define INFINITE __builtin_inf()

/* Each instruction set has its own copy of these functions. */
#define lower_envelope KERNEL_TABLE(lower_envelope)
#define nearest_of KERNEL_TABLE(nearest_of)
#define prepare_search KERNEL_TABLE(prepare_search)
#define search_lines KERNEL_TABLE(search_lines)
#define copy_squares KERNEL_TABLE(copy_squares)
#define copy_winners KERNEL_TABLE(copy_winners)

/* Runs a statement with `T` as the unsigned type of `size` bytes. */
#define WITH_SIZE(size, ...)                        \
    switch (size) {                                 \
    case 1: { typedef u8 T; __VA_ARGS__; } break;   \
    case 2: { typedef u16 T; __VA_ARGS__; } break;  \
    case 4: { typedef u32 T; __VA_ARGS__; } break;  \
    default: { typedef u64 T; __VA_ARGS__; } break; \
    }

INLINE int is_interrupted(Poll poll) { return poll.should_stop(poll.worker); }

typedef struct {
    f64 position, square;
} Site;

INLINE f64 square_at(Site site, f64 position, f64 spacing)
{
    f64 offset = (site.position - position) * spacing;
    return site.square + offset * offset;
}

/* One line, for the lower envelope of its parabolas (Maurer, Qi and Raghavan, 2003). */
typedef struct {
    f64 *squares;
    u32 *winners;    /* If not NULL, notes which pixel each square came from. */
    const u8 *edges; /* If not NULL, nonzero where the label differs from the one before. */
    Site *sites;     /* Scratch space, for three more than the length. */
    i64 length, edge_pitch;
    f64 spacing;
    Poll poll;
} Envelope;

/* Lowers each square to the least that any pixel offers; returns 0 if interrupted. */
int lower_envelope(const Envelope *line);
/* Returns the one that the envelope of these sites takes at position 0. They are overwritten. */
Site nearest_of(Site *sites, i64 count, f64 spacing);

enum {
    SEARCH_CAP = 32767, /* Two such squares still add up within 16 bits. */
    SEARCH_REACH = 192, /* Above the root of SEARCH_CAP, plus one round of steps. */
};

/* Pixels in a block of the search: the same on every CPU, so that all give up at the same line. */
INLINE i64 block_pixels(int is_real) { return is_real ? 16 : 32; }
/* The values by which a buffer of the search extends beyond each end of its lines. */
INLINE i64 search_margin(i64 length, i64 stride)
{
    return MIN(length + 4, SEARCH_REACH) * stride + 32;
}

/* A search among nearby pixels (Saito and Toriwaki, 1994), on u16 or f64 lanes. Its buffers hold
 * `stride` lines of `length` pixels, interleaved. */
typedef struct {
    u8 *before, *after; /* What each pixel offers to those after it, and to those before it. */
    u8 *found, *steps;  /* The least squares, and the steps to them. */
    const u8 *edges;    /* As for the envelope, with zeros at 0 and at `length`. */
    i64 length, stride;
    /* The rest is set by prepare_search. A u64 is a value repeated in lanes. */
    const Transform *transform;
    f64 spacing, cap;
    int reach, allowance;
    u64 caps, ceiling, penalties[SEARCH_REACH], bounds[SEARCH_REACH];
} Search;

void prepare_search(Search *search, const Transform *t, int axis);
/* Searches `lanes` adjacent lines whose pixels lie `pitch` apart. Returns 0 if it gave up, because
 * the distances are too long or it was interrupted. */
int search_lines(const Search *search, const void *squares, i64 pitch, i64 lanes, Poll poll);
/* These hand out what was found, in the same arrangement. */
void copy_squares(const Search *search, void *squares, i64 pitch, i64 lanes);
void copy_winners(const Search *search, u32 *winners, i64 pitch, i64 lanes);

#endif
