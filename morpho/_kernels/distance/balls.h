/* The vector steps of the local thickness, which thickness.pyx explains. */
#ifndef MORPHO_BALLS_H
#define MORPHO_BALLS_H

#include "simd/dispatch.h"
#include "simd/types.h"

/* A tile's tree has this many levels of nodes. A node is a word with a bit for each of its 64
 * cells, which are pixels at level 0, and otherwise the nodes of the level below. */
enum { TREE_LEVELS = 3, NODE_CELLS = 64 };

/* How the cells of one level's nodes lie along one axis. */
typedef struct {
    int shift, bits;          /* A cell is 2**shift pixels long, and a node 2**bits cells. */
    int field;                /* Where in a cell's number those bits lie. */
    u64 from[NODE_CELLS + 1]; /* The cells from each place along the axis on. */
    f64 middles[NODE_CELLS];  /* Each cell's middle, in pixels from the node's first. */
} CellAxis;

typedef struct {
    i64 length, stride;
    f64 step, inverse; /* The spacing, and 1 over it. */
    CellAxis levels[TREE_LEVELS];
} BallAxis;

typedef struct {
    int ndim;
    BallAxis *axes;
    f64 finest;   /* The smallest spacing. */
    f64 shrink;   /* Takes a squared radius to just inside the sphere. */
    f64 tie_bias; /* Scales a larger neighbour's squared radius, to settle ties in power. */
    i64 offsets[TREE_LEVELS][NODE_CELLS]; /* In the image, from a node's first pixel to a cell's. */
} BallGrid;

/* Along one axis, a ball's centre and the ends of its box. */
typedef struct {
    i32 centre, first, last;
} Extent;

/* The pixels of a tile that are yet to be painted. Cell c of node n is node 64 n + c below. */
typedef struct {
    u64 root, middle[NODE_CELLS], leaves[NODE_CELLS * NODE_CELLS];
    i64 origin[MAX_AXES];
    f64 *out; /* At the origin. */
} Unpainted;

/* The pixels fewer than this many steps from a centre, on the side away from a larger neighbour,
 * have at least as much power in the neighbour's ball. The floor is yet to be taken. */
#define STEPS_CEDED(grid, axis, radius, neighbour)                        \
    (((neighbour) * (neighbour) * (grid)->tie_bias - (radius) * (radius)) \
         * (0.5 * (axis)->inverse * (axis)->inverse) + 0.5)

typedef struct {
    /* Lists the columns from `start` to `stop` of a row whose balls may be needed, and counts them.
     * `around` has the offsets to the pixels before and after along each axis, or 0 for none. */
    i64 (*list_centres)(i32 *columns, const f64 *radii, i64 start, i64 stop, const i64 *around,
                        const BallGrid *grid);
    /* Writes `value` to the unpainted pixels that lie in a box, which meets the tile, and whose
     * squared distance from the box's centre is below `square`. */
    void (*paint)(Unpainted *tile, const Extent *box, f64 square, f64 value, const BallGrid *grid);
} BallKernels;

DECLARE_KERNELS(BallKernels, balls)

#endif
