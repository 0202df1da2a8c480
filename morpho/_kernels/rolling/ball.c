#include "ball.h"
#include "simd/lanes.h"

#define SIDE BALL_BLOCK
#define LANES (VEC_BYTES / 4)
#define ROW_VECTORS (SIDE / LANES)
#define INFINITE __builtin_inf()
#define SLACK 0x1p-21 /* Eight roundings of a float32. */
#define FAR 1e30      /* Larger differences are clamped, so that float32 holds theirs. */
#define MOST_ROOTS 49 /* The squares of the top level that a block's reach can meet. */

/* Reads or writes element `at` of f32 or f64, as the constant `wide` says. */
#define GET(array, at) (wide ? ((const f64 *)(array))[at] : ((const f32 *)(array))[at])
#define PUT(array, at, value) \
    (wide ? (((f64 *)(array))[at] = (value)) : (((f32 *)(array))[at] = (f32)(value)))

typedef struct {
    const Rolling *job;
    i64 top, left;
    f64 base;  /* Bounds are differences from this, which keeps their digits on a pedestal. */
    f64 worst; /* The highest of the results so far. */
    f32 radius, diameter, slack;
    _Alignas(MAX_VEC_BYTES) f64 best[SIDE * SIDE]; /* Minus infinity where there is no pixel. */
    _Alignas(MAX_VEC_BYTES) f32 ceiling[SIDE * SIDE];
    _Alignas(MAX_VEC_BYTES) u64 contacts[SIDE * SIDE];
} Block;

typedef struct {
    f64 least; /* No sum of a pixel in the square and its depth is lower, anywhere in the block. */
    i64 row, column;
    int level;
} Square;

static const f32 STEPS[SIDE] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

INLINE u32 contact_number(i64 row, i64 column) { return (u32)row << 16 | (u16)column; }

/* The distance between a block and a square along one axis, given where both start. */
INLINE i64 gap(i64 block, i64 square, int level)
{
    i64 before = square - (block + SIDE - 1), after = block - (square + ((i64)1 << level) - 1);
    i64 larger = before > after ? before : after;
    return larger > 0 ? larger : 0;
}

INLINE i64 table_pitch(const Rolling *job) { return 2 * (job->reach[1] + SIDE) + 1; }

INLINE Square square_at(const Block *block, int level, i64 row, i64 column, int wide)
{
    const Rolling *job = block->job;
    const Level *plane = &job->levels[level];
    i64 down = gap(block->top, row << level, level);
    i64 across = gap(block->left, column << level, level);
    f64 least = INFINITE;
    if (row < plane->rows && column < plane->columns && down <= job->reach[0] &&
        across <= job->reach[1]) {
        across |= !(down | across); /* Each result starts from its own pixel. */
        least = (f64)GET(plane->values, row * plane->columns + column) +
                GET(job->depths, down * table_pitch(job) + job->reach[1] + SIDE + across);
    }
    return (Square){least < INFINITE ? least : INFINITE, row, column, level};
}

/* Bounds a row of results from above. */
INLINE void raise_ceiling(Block *block, int row, int wide)
{
    typedef f64 Doubles __attribute__((vector_size(2 * VEC_BYTES)));
    for (int at = row * SIDE; at < (row + 1) * SIDE; at += LANES) {
        vec_f32 height;
        if (wide) {
            Doubles best;
            memcpy(&best, block->best + at, sizeof best);
            height = __builtin_convertvector(best - block->base, vec_f32);
        } else {
            height = (vec_f32)vec_load((const f32 *)block->best + at) - (f32)block->base;
        }
        height = (vec_f32)vec_max_f32((vec)height, vec_splat_f32(-FAR));
        vec_f32 size = (vec_f32)((vec)height & ~vec_splat_f32(-0.0));
        vec_store(block->ceiling + at, (vec)(height + size * (f32)SLACK + block->slack));
    }
}

INLINE void find_worst(Block *block, int wide)
{
    Operation larger = wide ? vec_max_f64 : vec_max_f32;
    const u8 *best = (const u8 *)block->best;
    vec high[2] = {vec_load(best), vec_load(best + VEC_BYTES)};
    for (int at = 2; at < SIDE * SIDE * (wide ? 8 : 4) / VEC_BYTES; at++)
        high[at % 2] = larger(high[at % 2], vec_load(best + at * VEC_BYTES));
    vec both = larger(high[0], high[1]);
    f64 worst = -INFINITE;
    for (int lane = 0; lane < (wide ? LANES / 2 : LANES); lane++)
        worst = GET(&both, lane) > worst ? GET(&both, lane) : worst;
    block->worst = worst;
}

/* Stores the squared distance of each of a block's rows or columns from a square. */
INLINE void squared_gaps(f32 *to, i64 block, i64 square, int level)
{
    for (int part = 0; part < ROW_VECTORS; part++) {
        vec_f32 at = (vec_f32)vec_load(STEPS + part * LANES) + (f32)(block - square);
        vec beyond = vec_max_f32((vec)-at, (vec)(at - (f32)(((i64)1 << level) - 1)));
        vec_f32 distance = (vec_f32)vec_max_f32(beyond, (vec){0});
        vec_store(to + part * LANES, (vec)(distance * distance));
    }
}

/* A pixel that lies `g` below a result lowers it within a squared distance of g (2 radius - g). */
INLINE vec_f32 squared_reach(const Block *block, int at, f32 floor)
{
    vec below = (vec)((vec_f32)vec_load(block->ceiling + at) - floor);
    vec_f32 g = (vec_f32)vec_min_f32(below, vec_splat_f32(block->radius));
    return g * (block->diameter - g);
}

/* What a square's minimum and its place are to the test. */
typedef struct {
    f32 down[SIDE], across[SIDE], floor;
} Probe;

INLINE void prepare(Probe *probe, const Block *block, const Square *square, f64 value)
{
    f64 height = value - block->base;
    height = height > FAR ? FAR : height < -FAR ? -2 * FAR : height;
    probe->floor = (f32)(height - __builtin_fabs(height) * SLACK);
    squared_gaps(probe->down, block->top, square->row << square->level, square->level);
    squared_gaps(probe->across, block->left, square->column << square->level, square->level);
}

/* Returns whether the probe may lower any result in some rows. */
INLINE int may_lower(const Block *block, const Probe *probe, int first, int count)
{
    vec found = {0};
    for (int part = 0; part < ROW_VECTORS; part++) {
        vec most[2] = {vec_splat_f32(-1), vec_splat_f32(-1)};
        for (int i = 0; i < count; i++) {
            vec_f32 reach = squared_reach(block, (first + i) * SIDE + part * LANES, probe->floor);
            most[i % 2] = vec_max_f32(most[i % 2], (vec)(reach - probe->down[first + i]));
        }
        vec_f32 across = (vec_f32)vec_load(probe->across + part * LANES);
        found |= (vec)((vec_f32)vec_max_f32(most[0], most[1]) > across);
    }
    return vec_any(found);
}

/* Lowers a row of results to a pixel's value plus the depths. Only f64 keeps the contacts. */
INLINE void lower_row(Block *block, int row, const u8 *depths, f64 value, u32 number, int wide)
{
    int bytes = SIDE * (wide ? 8 : 4);
    u8 *best = (u8 *)block->best + row * bytes, *contacts = (u8 *)(block->contacts + row * SIDE);
    for (int at = 0; at < bytes; at += VEC_BYTES) {
        vec depth = vec_load(depths + at), old = vec_load(best + at);
        vec sum = wide ? (vec)((vec_f64)depth + value) : (vec)((vec_f32)depth + (f32)value);
        vec wins = wide ? (vec)((vec_f64)sum < (vec_f64)old) : (vec)((vec_f32)sum < (vec_f32)old);
        vec_store(best + at, vec_select(wins, sum, old));
        if (wide)
            vec_store(contacts + at,
                      vec_select(wins, vec_splat_u64(number), vec_load(contacts + at)));
    }
}

/* Lets the ball touch one pixel, in the rows where that may lower it. */
INLINE void touch(Block *block, const Square *pixel, const Probe *probe, f64 value, int wide)
{
    const Rolling *job = block->job;
    u32 number = contact_number(pixel->row, pixel->column), rows = 0;
    for (int row = 0; row < SIDE; row++)
        rows |= (u32)may_lower(block, probe, row, 1) << row;
    for (; rows; rows &= rows - 1) {
        int row = __builtin_ctz(rows);
        i64 down = __builtin_llabs(block->top + row - pixel->row);
        if (down > job->reach[0])
            continue;
        i64 start = down * table_pitch(job) + job->reach[1] + SIDE + block->left - pixel->column;
        const u8 *depths = (const u8 *)job->depths + start * (wide ? 8 : 4);
        lower_row(block, row, depths, value, number, wide);
        raise_ceiling(block, row, wide);
    }
    find_worst(block, wide);
}

/* Puts a square on the stack, below those from `first` on that are more promising. */
INLINE int push(Square *stack, int first, int count, Square square, f64 worst)
{
    if (!(square.least < worst))
        return count;
    int at = count;
    for (; at > first && stack[at - 1].least < square.least; at--)
        stack[at] = stack[at - 1];
    stack[at] = square;
    return count + 1;
}

/* Starts each result from its own pixel, at which the ball's depth is 0. */
INLINE void open_block(Block *block, int rows, int columns, int wide)
{
    const Level *image = &block->job->levels[0];
    block->base = 0;
    for (int at = 0; at < SIDE * SIDE; at++) {
        PUT(block->best, at, -INFINITE);
        block->contacts[at] = contact_number(block->top + at / SIDE, block->left + at % SIDE);
    }
    for (int row = 0; row < rows; row++)
        for (int column = 0; column < columns; column++) {
            i64 at = (block->top + row) * image->columns + block->left + column;
            f64 value = GET(image->values, at);
            PUT(block->best, row * SIDE + column, value == value ? value : -INFINITE);
        }
    for (int at = 0; at < SIDE * SIDE && !block->base; at++)
        if (__builtin_fabs(GET(block->best, at)) < INFINITE)
            block->base = GET(block->best, at);
    for (int row = 0; row < SIDE; row++)
        raise_ceiling(block, row, wide);
    find_worst(block, wide);
}

INLINE void close_block(const Block *block, int rows, int columns, int wide)
{
    const Rolling *job = block->job;
    for (int row = 0; row < rows; row++) {
        i64 start = (block->top + row) * job->levels[0].columns + block->left;
        for (int column = 0; column < columns; column++) {
            f64 own = GET(job->levels[0].values, start + column);
            f64 best = GET(block->best, row * SIDE + column);
            PUT(job->result, start + column, own == own ? best : own);
        }
        for (int column = 0; job->contacts && column < columns; column++)
            job->contacts[start + column] = (u32)block->contacts[row * SIDE + column];
    }
}

INLINE void roll(const Rolling *job, i64 top, i64 left, int wide)
{
    Block block;
    block.job = job, block.top = top, block.left = left;
    block.radius = (f32)job->radius, block.diameter = (f32)(2 * job->radius * (1 + 2 * SLACK));
    block.slack = (f32)(job->radius * SLACK); /* The table's depths may be rounded down. */
    int rows = (int)at_most(SIDE, job->levels[0].rows - top);
    int columns = (int)at_most(SIDE, job->levels[0].columns - left), count = 0;
    open_block(&block, rows, columns, wide);

    Square stack[MOST_ROOTS + 3 * MOST_LEVELS];
    i64 first_row = top - at_most(job->reach[0], top), last_row = top + rows - 1 + job->reach[0];
    i64 first = left - at_most(job->reach[1], left), last = left + columns - 1 + job->reach[1];
    for (i64 row = first_row >> job->top; row <= last_row >> job->top; row++)
        for (i64 column = first >> job->top; column <= last >> job->top; column++) {
            Square root = square_at(&block, job->top, row, column, wide);
            count = push(stack, 0, count, root, block.worst);
        }

    while (count) {
        Square square = stack[--count];
        if (!(square.least < block.worst))
            continue;
        const Level *level = &job->levels[square.level];
        f64 value = GET(level->values, square.row * level->columns + square.column);
        Probe probe;
        prepare(&probe, &block, &square, value);
        if (!may_lower(&block, &probe, 0, SIDE))
            continue;
        if (!square.level) {
            touch(&block, &square, &probe, value, wide);
            continue;
        }
        for (int child = 0, siblings = count; child < 4; child++) {
            i64 row = 2 * square.row + child / 2, column = 2 * square.column + child % 2;
            Square part = square_at(&block, square.level - 1, row, column, wide);
            count = push(stack, siblings, count, part, block.worst);
        }
    }
    close_block(&block, rows, columns, wide);
}

static void roll_f32(const Rolling *job, i64 top, i64 left) { roll(job, top, left, 0); }
static void roll_f64(const Rolling *job, i64 top, i64 left) { roll(job, top, left, 1); }

const BallKernels KERNEL_TABLE(ball) = {.roll = {roll_f32, roll_f64}};
