/* Counts of small neighbourhoods in a plane, from which perimeters and Euler numbers follow. */
#ifndef MORPHO_OUTLINE_H
#define MORPHO_OUTLINE_H

#include "object.h"
#include "simd/dispatch.h"

typedef struct {
    /* Border pixels, by the way in which the border passes them (Benkrid and Crookes, 2000). */
    i64 straight, diagonal, bent;
    /* Pixels without a neighbour before them in their row, their column, or a diagonal. */
    i64 row_entries, column_entries, diagonal_entries;
    i64 euler_by_edges, euler_by_corners;
} Outline;

/* An object's box is cut into upright strips, whose rows are words of bits. They overlap, so that
 * each has all the neighbours of its own pixels. */
enum { STRIP_MARGIN = 2, STRIP_WIDTH = 64 - 2 * STRIP_MARGIN };

typedef struct {
    i64 y;
    u64 rows[3];    /* Row y, which is being painted, and the two above it. */
    u64 borders[2]; /* The border pixels of rows y - 2 and y - 3. */
} Strip;

/* The last pixel's right neighbour must belong to a strip too. */
static inline i64 count_strips(i64 width) { return (width + STRIP_MARGIN) / STRIP_WIDTH + 1; }

/* A C-ordered plane of bytes, of which the nonzero ones are the object. */
typedef struct {
    const u8 *pixels;
    i64 height, width;
} Plane;

enum { EMPTY_ROWS = 2 }; /* Those after a strip's last row that finish all its counts. */

typedef struct OutlineKernels {
    /* Returns -1 if memory ran out. */
    int (*count)(Outline *outline, Object *object);
    /* Adds the counts of rows `top` to `stop` - 1, which may lie below the plane, of some strips.
     * Those begin as zeros. `by_corners` also counts a pixel as border if only its corner touches
     * the background. */
    void (*count_in_plane)(Outline *outline, const Plane *plane, Strip *strips, i64 first_strip,
                           i64 strip_count, i64 top, i64 stop, bool by_corners);
} OutlineKernels;

DECLARE_NARROW_KERNELS(OutlineKernels, outline)

/* Writes the perimeter, Crofton's from two and from four directions, the entries of rows, columns
 * and diagonals, and the Euler numbers of the least and of the full connectivity. */
static inline void write_outline(const Outline *n, double *out)
{
    const double pi = 3.14159265358979323846, root = 1.41421356237309504880;
    i64 axial_entries = n->row_entries + n->column_entries;
    out[0] = n->straight + n->diagonal * root + n->bent * ((1 + root) / 2);
    out[1] = axial_entries * (pi / 2);
    out[2] = axial_entries * (pi / 4) + n->diagonal_entries * (pi / (4 * root));
    out[3] = n->row_entries, out[4] = n->column_entries, out[5] = n->diagonal_entries;
    out[6] = n->euler_by_edges, out[7] = n->euler_by_corners;
}

#endif
