#include "balls.h"
#include "simd/lanes.h"

enum { LANES = VEC_BYTES / sizeof(f64), FEW_CELLS = 4 };

INLINE vec_f64 load(const f64 *from) { return (vec_f64)vec_load(from); }
INLINE vec_f64 larger(vec_f64 a, vec_f64 b) { return (vec_f64)vec_max_f64((vec)a, (vec)b); }

/* Rounds down, though a whole number may lose 1. Adding and subtracting rounds off the fraction. */
INLINE vec_f64 floor_or_less(vec_f64 v) { return (v - 0.5 + 0x1.8p52) - 0x1.8p52; }

/* Whether the corner of each ball's box that is nearest to the centre lies in the ball. */
INLINE vec is_needed(const f64 *radii, const i64 *around, const BallGrid *grid, int ndim)
{
    vec_f64 radius = load(radii), zero = {0}, corner = zero;
    for (int k = 0; k < ndim; k++) {
        const BallAxis *axis = grid->axes + k;
        vec_f64 neighbour = larger(load(radii + around[2 * k]), load(radii + around[2 * k + 1]));
        vec_f64 steps = larger(floor_or_less(STEPS_CEDED(grid, axis, radius, neighbour)), zero);
        vec_f64 gap = (vec_f64)((vec)steps & (vec)(neighbour > radius)) * axis->step;
        corner += gap * gap;
    }
    return (vec)(corner < radius * radius * grid->shrink) & (vec)(radius > grid->finest);
}

INLINE i64 list_in(i32 *columns, const f64 *radii, i64 x, i64 stop, const i64 *around,
                   const BallGrid *grid, int ndim)
{
    /* Vectors read both neighbours in the row, so its two ends are listed unexamined. */
    i64 count = 0, inner_stop = stop - (stop == grid->axes[ndim - 1].length);
    /* A tile's rows are short, so the CPU does not foresee which one is read next. */
    i64 ahead = ndim > 1 ? around[1] + 3 * around[2 * ndim - 3] : 0;
    if (x == 0) {
        columns[0] = 0;
        count += radii[x++] > grid->finest;
    }
    if (inner_stop - x >= LANES) {
        for (; x < inner_stop; x += LANES) {
            i64 at = at_most(x, inner_stop - LANES);
            __builtin_prefetch(radii + at + ahead);
            u64 needed = vec_byte_mask(is_needed(radii + at, around, grid, ndim)) >> 8 * (x - at);
            for (int lane = 0; lane < LANES; lane++) {
                columns[count] = x + lane;
                count += needed >> 8 * lane & 1;
            }
        }
        x = inner_stop;
    }
    for (; x < stop; x++) {
        columns[count] = x;
        count += radii[x] > grid->finest;
    }
    return count;
}

static i64 list_centres(i32 *restrict columns, const f64 *radii, i64 start, i64 stop,
                        const i64 *around, const BallGrid *grid)
{
    return grid->ndim == 2   ? list_in(columns, radii, start, stop, around, grid, 2)
           : grid->ndim == 3 ? list_in(columns, radii, start, stop, around, grid, 3)
                             : list_in(columns, radii, start, stop, around, grid, grid->ndim);
}

/* A ball, as seen from the first pixel of a node. */
typedef struct {
    i64 centre, first, last;
} Seen;

INLINE void enter(Seen *inner, const Seen *outer, const BallAxis *axes, int ndim, int level,
                  int cell)
{
    for (int k = 0; k < ndim; k++) {
        const CellAxis *cells = axes[k].levels + level;
        i64 start = (i64)(cell >> cells->field & ((1 << cells->bits) - 1)) << cells->shift;
        inner[k] = (Seen){outer[k].centre - start, outer[k].first - start, outer[k].last - start};
    }
}

INLINE u64 cells_in_box(const Seen *ball, const BallAxis *axes, int ndim, int level)
{
    u64 found = ~(u64)0;
    for (int k = 0; k < ndim; k++) {
        const CellAxis *cells = axes[k].levels + level;
        i64 first = ball[k].first > 0 ? ball[k].first >> cells->shift : 0;
        i64 stop = at_most((ball[k].last >> cells->shift) + 1, NODE_CELLS);
        found &= cells->from[first] & ~cells->from[stop];
    }
    return found;
}

/* The cells whose nearest pixel lies in the ball. Distances in pixels are exact. */
INLINE u64 cells_in_ball(const Seen *ball, f64 square, const BallAxis *axes, int ndim, int level)
{
    vec_u64 found = {0}, bits;
    for (int lane = 0; lane < LANES; lane++)
        bits[lane] = (u64)1 << lane;
    for (int cell = 0; cell < NODE_CELLS; cell += LANES, bits <<= LANES) {
        vec_f64 sum = {0}, zero = {0};
        for (int k = 0; k < ndim; k++) {
            const CellAxis *cells = axes[k].levels + level;
            vec_f64 gap = load(cells->middles + cell) - (f64)ball[k].centre;
            if (level)
                gap = larger(larger(gap, -gap) - cells->middles[0], zero);
            gap *= axes[k].step;
            sum = k ? sum + gap * gap : gap * gap;
        }
        found |= (vec_u64)(sum < square) & bits;
    }
    u64 all = 0;
    for (int lane = 0; lane < LANES; lane++)
        all |= found[lane];
    return all;
}

/* The unpainted cells of a node that the ball may reach. A few are quicker entered than tested. */
INLINE u64 cells_to_visit(u64 node, const Seen *ball, f64 square, const BallAxis *axes, int ndim,
                          int level)
{
    u64 cells = node & cells_in_box(ball, axes, ndim, level), beyond_few = cells;
    for (int k = 0; level && k < FEW_CELLS; k++)
        beyond_few &= beyond_few - 1;
    return beyond_few ? cells & cells_in_ball(ball, square, axes, ndim, level) : cells;
}

#define FOR_EACH_CELL(cell, cells) \
    for (u64 rest = (cells), cell; rest && (cell = __builtin_ctzll(rest), 1); rest &= rest - 1)

INLINE void paint_in(Unpainted *tile, const Extent *box, f64 square, f64 value,
                     const BallGrid *grid, int ndim)
{
    const BallAxis *axes = grid->axes;
    Seen top[MAX_AXES], middle[MAX_AXES], leaf[MAX_AXES];
    for (int k = 0; k < ndim; k++) {
        i64 start = tile->origin[k];
        top[k] = (Seen){box[k].centre - start, box[k].first - start, box[k].last - start};
    }
    FOR_EACH_CELL(i, cells_to_visit(tile->root, top, square, axes, ndim, 2)) {
        enter(middle, top, axes, ndim, 2, i);
        u64 *leaves = tile->leaves + NODE_CELLS * i, finished = 0;
        FOR_EACH_CELL(j, cells_to_visit(tile->middle[i], middle, square, axes, ndim, 1)) {
            enter(leaf, middle, axes, ndim, 1, j);
            u64 covered = cells_to_visit(leaves[j], leaf, square, axes, ndim, 0);
            f64 *out = tile->out + grid->offsets[2][i] + grid->offsets[1][j];
            FOR_EACH_CELL(pixel, covered)
                out[grid->offsets[0][pixel]] = value;
            leaves[j] ^= covered;
            finished |= (u64)!leaves[j] << j;
        }
        tile->middle[i] ^= finished;
        tile->root ^= (u64)!tile->middle[i] << i;
    }
}

static void paint(Unpainted *restrict tile, const Extent *box, f64 square, f64 value,
                  const BallGrid *restrict grid)
{
    if (grid->ndim == 2)
        paint_in(tile, box, square, value, grid, 2);
    else if (grid->ndim == 3)
        paint_in(tile, box, square, value, grid, 3);
    else
        paint_in(tile, box, square, value, grid, grid->ndim);
}

const BallKernels KERNEL_TABLE(balls) = {list_centres, paint};
