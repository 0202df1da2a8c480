#include "cubes.h"
#include "simd/vec.h"
#include "wavefront/shared.h"

#define INFINITE __builtin_inf()

enum { LANES = VEC_BYTES / sizeof(f64), ORIGIN = CUBE_PLANE + CUBE_ROW + CUBE_GAP };

/* Sets of planes have a bit for each. */
typedef struct {
    const Volume *volume;
    Cube *cube;
    i64 corner;               /* The index of its first voxel in the volume. */
    int first[3], stop[3];    /* The voxels that it owns. */
    u32 due[3][2];            /* By axis and direction, the planes that a sweep must step from. */
    u32 changed[3];
    u32 has_totals, has_weights; /* The planes of `turned` that are up to date. */
} Visit;

/* The planes across an axis: the axes of their rows and columns, and their strides. */
static const struct {
    int rows, columns;
    i64 plane, row;
} ACROSS[3] = {
    {1, 2, CUBE_PLANE, CUBE_ROW}, {0, 2, CUBE_ROW, CUBE_PLANE}, {0, 1, CUBE_PLANE, CUBE_ROW}};

INLINE i64 cell_at(int z, int y) { return ORIGIN + z * CUBE_PLANE + y * CUBE_ROW; }

INLINE i64 voxel_at(const Visit *visit, int z, int y)
{
    return visit->corner + (z * visit->volume->shape[1] + y) * visit->volume->shape[2];
}

INLINE void note_change(Visit *visit, int axis, u32 planes)
{
    visit->due[axis][0] |= planes, visit->due[axis][1] |= planes, visit->changed[axis] |= planes;
}

/* Lowers the plane at cell `at` from the one `back` away. Returns the columns that fell in the low
 * half of a word, and the rows in the high half. */
INLINE u64 lower_plane(const Visit *visit, Cells *cells, int axis, i64 at, i64 back, const int reach)
{
    const int rows = visit->cube->sides[ACROSS[axis].rows];
    const int columns = visit->cube->sides[ACROSS[axis].columns];
    const i64 pitch = ACROSS[axis].row;
    f64 factors[2][2];
    vec_u64 fallen = {0}, lanes = {0};
    u64 all = 0;
    for (int k = 0; k < 4; k++)
        factors[k / 2][k % 2] = visit->volume->factors[1 << axis | k / 2 << ACROSS[axis].rows |
                                                       k % 2 << ACROSS[axis].columns];
    for (int lane = 0; lane < LANES; lane++)
        lanes[lane] = 1 << lane;
    for (int y = 0; y < rows; y++, at += pitch)
        for (int x = 0; x < columns; x += LANES) {
            f64 *totals = cells->totals + at + x;
            const f64 *weights = cells->weights + at + x;
            const vec_f64 own = (vec_f64)vec_load(weights), old = (vec_f64)vec_load(totals);
            vec best = (vec)old;
            _Pragma("GCC unroll 3") for (int dy = -reach; dy <= reach; dy++)
                _Pragma("GCC unroll 3") for (int dx = -reach; dx <= reach; dx++) {
                    const i64 from = back + dy * pitch + dx;
                    const vec_f64 sum = own + (vec_f64)vec_load(weights + from);
                    const vec_f64 total = (vec_f64)vec_load(totals + from);
                    best = vec_min_f64(best, (vec)(total + factors[dy != 0][dx != 0] * sum));
                }
            vec_store(totals, best);
            fallen |= (vec_u64)((vec_f64)best < old) & (lanes << x | (u64)1 << 32 << y);
        }
    for (int lane = 0; lane < LANES; lane++)
        all |= fallen[lane];
    return all;
}

/* Copies the plane `x` across the last axis to `turned`, or back. */
INLINE void turn(const Cube *cube, f64 *cells, f64 *turned, int x, const int back)
{
    for (int z = 0; z < cube->sides[0]; z++) {
        f64 *column = cells + cell_at(z, 0) + x, *row = turned + cell_at(x, z);
        for (int y = 0; y < CUBE_SIDE; y++)
            if (back)
                column[y * CUBE_ROW] = row[y];
            else
                row[y] = column[y * CUBE_ROW];
    }
}

static void provide_turned(Visit *visit, int x)
{
    Cube *cube = visit->cube;
    if (!(visit->has_totals >> x & 1))
        turn(cube, cube->cells.totals, cube->turned.totals, x, 0);
    if (!(visit->has_weights >> x & 1))
        turn(cube, cube->cells.weights, cube->turned.weights, x, 0);
    visit->has_totals |= 1 << x, visit->has_weights |= 1 << x;
}

/* Returns the number of planes that it swept. */
static int sweep(Visit *visit, int axis, int is_backward)
{
    Cube *cube = visit->cube;
    Cells *cells = axis == 2 ? &cube->turned : &cube->cells;
    const int side = cube->sides[axis], step = is_backward ? -1 : 1;
    int count = 0;
    for (int taken = 1, from = is_backward ? side - 1 : 0; taken < side; taken++, from += step) {
        if (!(visit->due[axis][is_backward] >> from & 1))
            continue;
        const int to = from + step;
        const i64 at = ORIGIN + to * ACROSS[axis].plane, back = -step * ACROSS[axis].plane;
        if (axis == 2)
            provide_turned(visit, from), provide_turned(visit, to);
        const u64 fallen = visit->volume->has_diagonals
                               ? lower_plane(visit, cells, axis, at, back, 1)
                               : lower_plane(visit, cells, axis, at, back, 0);
        count++;
        if (!fallen)
            continue;
        note_change(visit, axis, 1 << to);
        note_change(visit, ACROSS[axis].rows, fallen >> 32);
        note_change(visit, ACROSS[axis].columns, (u32)fallen);
        if (axis == 2)
            turn(cube, cube->cells.totals, cube->turned.totals, to, 1);
        else
            visit->has_totals &= ~(u32)fallen;
    }
    visit->due[axis][is_backward] = 0;
    return count;
}

/* Finds where the cube lies, and writes its sides. */
static void place(Visit *visit, const i64 *numbers, int *sides)
{
    for (int axis = 0; axis < 3; axis++) {
        const i64 length = visit->volume->shape[axis];
        const int first = visit->first[axis] = numbers[axis] > 0;
        const i64 start = numbers[axis] * CUBE_STEP - first, rest = length - start;
        visit->corner = visit->corner * length + start;
        visit->stop[axis] = first + CUBE_STEP < rest ? first + CUBE_STEP : rest;
        sides[axis] = visit->stop[axis] + (visit->stop[axis] < rest);
    }
}

static int owns_marker(const Visit *visit)
{
    int found = 0;
    for (int z = visit->first[0]; z < visit->stop[0]; z++)
        for (int y = visit->first[1]; y < visit->stop[1]; y++)
            for (int x = visit->first[2]; x < visit->stop[2]; x++)
                found |= visit->volume->totals[voxel_at(visit, z, y) + x] == 0;
    return found;
}

static void load(const Visit *visit, const int *sides)
{
    const Volume *volume = visit->volume;
    const i64 stride = volume->shape[2] * sizeof(f64);
    Cube *cube = visit->cube;
    if (memcmp(sides, cube->sides, sizeof cube->sides)) { /* The infinities lie elsewhere now. */
        for (int at = 0; at < CUBE_CELLS; at++)
            cube->cells.totals[at] = cube->cells.weights[at] = cube->turned.totals[at] =
                cube->turned.weights[at] = INFINITE;
        memcpy(cube->sides, sides, sizeof cube->sides);
    }
    for (int z = 0; z < sides[0]; z++) {
        const i64 cell = cell_at(z, 0), voxel = voxel_at(visit, z, 0);
        copy_shared((u8 *)(cube->cells.totals + cell), CUBE_ROW * sizeof(f64),
                    (const u8 *)(volume->totals + voxel), stride, sides[1], sides[2], sizeof(f64));
        copy_shared((u8 *)(cube->cells.weights + cell), CUBE_ROW * sizeof(f64),
                    (const u8 *)(volume->weights + voxel), stride, sides[1], sides[2], sizeof(f64));
    }
}

/* Returns 0 for the shell before the owned voxels, 1 for those, and 2 for the shell after. */
INLINE int part_of(const Visit *visit, int axis, int at)
{
    return (at >= visit->first[axis]) + (at >= visit->stop[axis]);
}

INLINE void note_offer(f64 *offer, f64 total, const f64 *held)
{
    f64 old;
    load_pixel(held, &old);
    total = total < old ? total : INFINITE;
    *offer = total < *offer ? total : *offer;
}

/* Stores the rows that it owns, and notes what the shell's owners can gain. */
static void store(const Visit *visit, f64 *offers)
{
    const int *sides = visit->cube->sides, first = visit->first[2], stop = visit->stop[2];
    for (u32 planes = visit->changed[0]; planes; planes &= planes - 1)
        for (u32 rows = visit->changed[1]; rows; rows &= rows - 1) {
            const int z = __builtin_ctz(planes), y = __builtin_ctz(rows);
            const f64 *totals = visit->cube->cells.totals + cell_at(z, y);
            f64 *held = visit->volume->totals + voxel_at(visit, z, y);
            f64 *line = offers + 9 * part_of(visit, 0, z) + 3 * part_of(visit, 1, y);
            if (first)
                note_offer(line, totals[0], held);
            if (stop < sides[2])
                note_offer(line + 2, totals[stop], held + stop);
            if (line == offers + 12)
                copy_shared((u8 *)(held + first), 0, (const u8 *)(totals + first), 0, 1,
                            stop - first, sizeof(f64));
            else
                for (int x = first; x < stop; x++)
                    note_offer(line + 1, totals[x], held + x);
        }
}

static int settle(const Volume *volume, const i64 *numbers, int needs_marker, Cube *cube,
                  f64 *offers)
{
    Visit visit = {volume, cube};
    int sides[3], count = 0, before;
    place(&visit, numbers, sides);
    if (needs_marker && !owns_marker(&visit))
        return -1;
    load(&visit, sides);
    /* A cube was stable when its last visit ended, so only steps in from the shell can be new. */
    for (int axis = 0; axis < 3; axis++) {
        visit.due[axis][0] = needs_marker ? ~0u : visit.first[axis];
        visit.due[axis][1] = needs_marker ? ~0u : 1u << visit.stop[axis];
    }
    do {
        before = count;
        for (int direction = 0; direction < 6; direction++)
            count += sweep(&visit, direction % 3, direction / 3);
    } while (count > before);
    for (int part = 0; part < 27; part++)
        offers[part] = INFINITE;
    store(&visit, offers);
    return count;
}

const CubeKernels KERNEL_TABLE(cubes) = {settle};
