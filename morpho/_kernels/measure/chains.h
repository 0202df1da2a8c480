/* One side of a convex hull in a plane, as a monotone chain (Andrew, 1979).
 *
 * Coordinates are doubled, which makes the middles of a pixel's edges whole numbers and all
 * arithmetic exact. A chain is a left side; the right one is the left one of the mirror image.
 */
#ifndef MORPHO_CHAINS_H
#define MORPHO_CHAINS_H

#include "simd/types.h"

typedef struct {
    i64 y, x;
} Point;

/* Adds a point, drops the corners that it hides, and returns the new length. */
static inline i64 extend(Point *chain, i64 count, i64 y, i64 x)
{
    if (count && chain[count - 1].y == y && chain[--count].x < x)
        x = chain[count].x;
    for (; count > 1; count--) {
        Point a = chain[count - 2], b = chain[count - 1];
        if ((b.x - a.x) * (y - a.y) < (x - a.x) * (b.y - a.y))
            break;
    }
    chain[count] = (Point){y, x};
    return count + 1;
}

/* Adds the middles of a pixel's upper, left and lower edge. */
static inline i64 extend_by_pixel(Point *chain, i64 count, i64 y, i64 x)
{
    count = extend(chain, count, y - 1, x);
    count = extend(chain, count, y, x - 1);
    return extend(chain, count, y + 1, x);
}

/* Returns the first column of a row that is not left of the edge from `a` to `b`, or with
 * `strictly`, that is right of it. */
static inline i64 first_inside(Point a, Point b, i64 row, int strictly)
{
    i64 rise = b.y - a.y, x = a.x * rise + (b.x - a.x) * (2 * row - a.y) + strictly;
    return x / (2 * rise) + (x % (2 * rise) > 0);
}

static inline i64 floor_divide(i64 a, i64 b) { return a / b - (a % b < 0); }

/* Returns the sum of `first_inside`, not strictly, over the rows that an edge crosses after `a`.
 *
 * That counts the lattice points under a line. Whole steps of its slope and height add up in closed
 * form, and the rest is the same problem with the axes swapped, as in Euclid's algorithm. */
static inline i64 sum_of_firsts(Point a, Point b)
{
    i64 row = (a.y >> 1) + 1, rows = (b.y >> 1) + 1 - row, sum = 0;
    i64 divisor = 2 * (b.y - a.y), slope = 2 * (b.x - a.x);
    i64 height = a.x * (b.y - a.y) + (b.x - a.x) * (2 * row - a.y) + divisor - 1;
    while (rows) {
        i64 whole_slope = floor_divide(slope, divisor);
        i64 whole_height = floor_divide(height, divisor);
        sum += whole_slope * (i64)((u64)rows * (rows - 1) / 2) + whole_height * rows;
        slope -= whole_slope * divisor, height -= whole_height * divisor;
        i64 top = slope * rows + height, swapped = slope;
        rows = top / divisor, height = top % divisor, slope = divisor, divisor = swapped;
    }
    return sum;
}

#endif
