/* The vectorised steps of the Euclidean distance transform. */
#ifndef MORPHO_DISTANCE_LINES_H
#define MORPHO_DISTANCE_LINES_H

#include "simd/dispatch.h"
#include "simd/types.h"

#define NOWHERE UINT32_MAX /* The position or squared distance of a site that does not exist. */

enum {
    SEARCH_CAP = 32767, /* Two such squares still add up within 16 bits. */
    SEARCH_REACH = 192, /* Above the root of SEARCH_CAP, plus one round of steps. */
    BAND = 32,          /* Rows of a 2-D image that pass through both axes while in the cache. */
    STRIP = 4096,       /* The most columns that are swept together. */
};

/* What is stored for a squared distance. */
typedef enum { SQUARE_U32, ROOT_F32, ROOT_F64, WITHIN_LIMIT, BEYOND_LIMIT } Form;

/* A block of columns, in which each pixel learns the row of its column's nearest site. */
typedef struct {
    u32 *nearest; /* Starts at row `origin`. */
    const u8 *mask;
    i64 width, pitch; /* The pitch of both arrays, in pixels. */
    i64 origin;
    int sites_are_set;
} Columns;

/* A search among the nearby pixels of a line, which is exact for squares below `cap`. */
typedef struct {
    u16 *squares; /* With SEARCH_REACH values of `cap` on either side. */
    u16 *found;   /* With room for SEARCH_REACH more values. */
    i64 length;
    u16 cap;
    int may_saturate;
    u32 penalties[SEARCH_REACH]; /* The squared length of each step, twice over in 16 bits. */
} Search;

typedef struct {
    /* Each visits rows `start` to `stop` - 1, and reads the row that it would have seen before. */
    void (*sweep_down)(const Columns *columns, i64 start, i64 stop);
    void (*sweep_up)(const Columns *columns, i64 start, i64 stop);
    /* Writes the rows of the first and of the last site among at most BAND rows. */
    void (*find_ends)(const Columns *columns, i64 start, i64 stop, u32 *first, u32 *last);
    /* Fills the places where `rows` has no site from `others`. */
    void (*inherit)(u32 *rows, const u32 *others, i64 count);
    /* Turns the rows of sites into their squared distances from `row`. */
    void (*square_offsets)(u32 *line, i64 count, u32 row, u32 weight);
    /* The same in floating point, where a missing site is infinitely far. */
    void (*measure_offsets)(f64 *squares, const u32 *line, i64 count, u32 row, f64 spacing);
    void (*widen)(f64 *squares, const u32 *line, i64 count);
    /* Returns 0 if it gave up, because a square reached the cap and may not saturate. */
    int (*search)(const Search *search, const u32 *squares);
    void (*store_u16)(void *to, const u16 *squares, i64 count, Form form, f64 limit);
    void (*store_f64)(void *to, const f64 *squares, i64 count, Form form, f64 limit);
} EuclideanKernels;

DECLARE_KERNELS(EuclideanKernels, distance_lines)

#endif
