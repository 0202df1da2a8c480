// Reconstruction on a queue of tiles, after Teodoro et al. (2013).
//
// A warp settles a tile of 32 x 32 pixels in shared memory by sweeps in four directions, and queues
// the neighbours that it can raise. Each launch is one round of the queue. Only a tile's visitor
// writes its pixels and they only rise, so a stale halo costs no more than another visit. In a
// volume, a tile has neighbours in the planes above and below it too.

constexpr int TILE = 32, SPAN = TILE + 2; // A tile in shared memory has a halo, and rows of PITCH.
constexpr int CELLS_A_LANE = (SPAN * SPAN + 31) / 32;

struct Job {
    Pixel *values;
    const Pixel *mask;
    Shape shape;
    Order<Key> order;
    int connectivity;
};

struct Tile {
    i64 start; // The index of its plane's first pixel.
    i64 z, top, left;
};

// A cell of a tile or its halo, and the nearest pixel of the image.
struct Cell {
    int row, column, at;
    i64 pixel;
    bool exists, is_in_image;

    DEVICE Cell(const Job &job, const Tile &tile, int turn)
    {
        int number = 32 * turn + threadIdx.x;
        row = number / SPAN, column = number % SPAN, at = row * PITCH + column;
        i64 y = tile.top + row - 1, x = tile.left + column - 1;
        exists = row < SPAN;
        is_in_image = exists && (u64)y < (u64)job.shape.height && (u64)x < (u64)job.shape.width;
        pixel = tile.start + (is_in_image ? y * job.shape.width + x : 0);
    }
};

// A tile's 26 neighbours are bits of a word.
constexpr int SELF = 13, NEXT_COLUMN = 1, NEXT_ROW = 3, NEXT_PLANE = 9;

DEVICE int side_of(int position) { return (position == SPAN - 1) - (position == 0); }

// Where the seed or the mask is NaN, so is the value, and nothing may raise it.
DEVICE Key ceiling_of(const Job &job, Pixel value, Pixel mask)
{
    return job.order.is_nan(value) ? 0 : job.order.key(mask);
}

DEVICE void load_tile(const Job &job, const Tile &tile, Pixel *values, Pixel *mask)
{
    constexpr int BATCH = 5; // Loads that are in flight together.
#pragma unroll 1
    for (int first = 0; first < CELLS_A_LANE; first += BATCH) {
        Pixel value[BATCH], bound[BATCH];
#pragma unroll
        for (int turn = 0; turn < BATCH; turn++) {
            Cell cell(job, tile, first + turn);
            value[turn] = load_relaxed(job.values + cell.pixel), bound[turn] = job.mask[cell.pixel];
        }
#pragma unroll
        for (int turn = 0; turn < BATCH; turn++) {
            Cell cell(job, tile, first + turn);
            if (cell.exists) {
                values[cell.at] = cell.is_in_image ? job.order.key(value[turn]) : 0;
                mask[cell.at] = cell.is_in_image ? ceiling_of(job, value[turn], bound[turn]) : 0;
            }
        }
    }
    __syncwarp();
}

// Return the highest key that differs from a cell along at most `axes` axes.
DEVICE Key highest_around(const Pixel *keys, int row, int column, int axes)
{
    Key highest = 0;
#pragma unroll
    for (int k = 0; k < 9; k++) {
        int down = k / 3 - 1, right = k % 3 - 1;
        int y = clamped(row + down, 0, SPAN - 1), x = clamped(column + right, 0, SPAN - 1);
        if ((down != 0) + (right != 0) <= axes)
            highest = greater<Key>(highest, keys[y * PITCH + x]);
    }
    return highest;
}

// Return the step to the plane above or below. At a volume's end, the other one stands in for it.
DEVICE int step_within(const Job &job, const Tile &tile, int direction)
{
    return (u64)(tile.z + direction) < (u64)job.shape.depth ? direction : -direction;
}

// Raise a tile by the planes above and below it, and say whether it changed.
DEVICE bool take_from_planes(const Job &job, const Tile &tile, Pixel *values, const Pixel *mask,
                             Pixel *beside)
{
    i64 plane = job.shape.height * job.shape.width;
    i64 above = step_within(job, tile, -1) * plane, below = step_within(job, tile, 1) * plane;
#pragma unroll 8
    for (int turn = 0; turn < CELLS_A_LANE; turn++) {
        Cell cell(job, tile, turn);
        Key highest = greater(job.order.key(load_relaxed(job.values + cell.pixel + above)),
                              job.order.key(load_relaxed(job.values + cell.pixel + below)));
        if (cell.exists)
            beside[cell.at] = cell.is_in_image ? highest : 0;
    }
    __syncwarp();
    bool changed = false;
    for (int row = 1, column = threadIdx.x + 1; row <= TILE; row++) {
        int at = row * PITCH + column;
        Key offer = highest_around(beside, row, column, job.connectivity - 1);
        offer = lesser<Key>(offer, mask[at]);
        if (offer > values[at])
            values[at] = offer, changed = true;
    }
    __syncwarp();
    return __any_sync(ALL_LANES, changed);
}

// Carry values across the tile, and say whether it changed. Each lane has a line, which starts at
// the halo's cell `at`; `step` leads along it, and `side` to the next lane's.
DEVICE bool sweep(Pixel *values, const Pixel *mask, int at, int step, int side, bool diagonals)
{
    constexpr int BATCH = 8; // Reads come first, so that only the shuffles wait for each other.
    int lane = threadIdx.x;
    bool is_outer = lane == 0 || lane == 31, changed = false;
    Key carried = values[at];
#pragma unroll 1
    for (int done = 0; done < TILE; done += BATCH, at += BATCH * step) {
        Key old[BATCH], ceiling[BATCH], halo[BATCH];
#pragma unroll
        for (int k = 0; k < BATCH; k++) {
            old[k] = values[at + (k + 1) * step], ceiling[k] = mask[at + (k + 1) * step];
            halo[k] = diagonals && is_outer ? values[at + k * step + (lane ? side : -side)] : 0;
        }
#pragma unroll
        for (int k = 0; k < BATCH; k++) {
            if (diagonals) // A lane without a neighbour gets its own value back.
                carried = greater(greater(carried, halo[k]),
                                  greater(__shfl_up_sync(ALL_LANES, carried, 1),
                                          __shfl_down_sync(ALL_LANES, carried, 1)));
            carried = greater(old[k], lesser(carried, ceiling[k]));
            if (carried != old[k])
                values[at + (k + 1) * step] = carried, changed = true;
        }
    }
    __syncwarp(); // The next sweep reads the other lanes' lines.
    return __any_sync(ALL_LANES, changed);
}

// The lane's cell on an edge of the tile: the top, left, bottom or right one.
struct Edge {
    int at, inward, side;
    int neighbour, neighbour_side; // The bit of the tile beyond, and the step to the next one.

    DEVICE Edge(int number)
    {
        bool is_column = number & 1, is_far = number & 2;
        int across = is_column ? 1 : PITCH;
        side = is_column ? PITCH : 1;
        at = (threadIdx.x + 1) * side + (is_far ? TILE : 1) * across;
        inward = is_far ? -across : across;
        neighbour = SELF + (is_far ? 1 : -1) * (is_column ? NEXT_COLUMN : NEXT_ROW);
        neighbour_side = is_column ? NEXT_ROW : NEXT_COLUMN;
    }
};

// Sweep until all four directions in a row leave the tile as it is. Say whether any did not.
DEVICE bool settle(Pixel *values, const Pixel *mask, bool diagonals)
{
    bool changed = false;
#pragma unroll 1
    for (int turn = 0, settled = 0; settled < 4; turn++, settled++) {
        Edge edge(turn & 3);
        if (sweep(values, mask, edge.at - edge.inward, edge.inward, edge.side, diagonals))
            changed = true, settled = 0;
    }
    return changed;
}

// Return the tiles in this plane that the lane's cell on an edge can raise.
DEVICE u32 raised_in_plane(const Pixel *values, const Pixel *mask, Edge edge, bool diagonals)
{
    u32 woken = 0;
    for (int shift = -diagonals; shift <= diagonals; shift++) {
        int to = edge.at - edge.inward + shift * edge.side;
        int corner = side_of(threadIdx.x + 1 + shift);
        if (lesser(values[edge.at], mask[to]) > values[to])
            woken |= 1u << (edge.neighbour + corner * edge.neighbour_side);
    }
    return woken;
}

// Return the tiles that the lane's cells can raise in the planes above and below.
DEVICE u32 raised_across(const Job &job, const Tile &tile, const Pixel *values)
{
    u32 woken = 0;
#pragma unroll 4
    for (int turn = 0; turn < CELLS_A_LANE; turn++) {
        Cell cell(job, tile, turn);
        Key offer = highest_around(values, cell.row, cell.column, job.connectivity - 1);
        int bit = SELF + side_of(cell.row) * NEXT_ROW + side_of(cell.column) * NEXT_COLUMN;
#pragma unroll
        for (int direction = -1; direction <= 1; direction += 2) {
            int step = step_within(job, tile, direction);
            i64 to = cell.pixel + step * job.shape.height * job.shape.width;
            Pixel value = load_relaxed(job.values + to);
            Key raised = lesser(offer, ceiling_of(job, value, job.mask[to]));
            if (cell.is_in_image && raised > job.order.key(value))
                woken |= 1u << (bit + step * NEXT_PLANE);
        }
    }
    return woken;
}

// Settle a tile and write it back. Return the neighbours that are due for a visit.
DEVICE u32 visit(const Job &job, const Tile &tile)
{
    Pixel *values = (Pixel *)shared_memory, *mask = values + SPAN * PITCH;
    bool diagonals = job.connectivity > 1, is_volume = job.shape.depth > 1;
    load_tile(job, tile, values, mask);
    // A pixel that stays as it is has been seen by its neighbours, or will be in the first round.
    Key before[4];
#pragma unroll
    for (int number = 0; number < 4; number++)
        before[number] = values[Edge(number).at];
    __syncwarp();

    bool changed = is_volume && take_from_planes(job, tile, values, mask, mask + SPAN * PITCH);
    changed |= settle(values, mask, diagonals);
    if (!changed)
        return 0;

    int rows = lesser<i64>(TILE, job.shape.height - tile.top);
    if (i64 x = tile.left + threadIdx.x; x < job.shape.width)
        for (int row = 0; row < rows; row++)
            store_relaxed<Pixel>(job.values + tile.start + (tile.top + row) * job.shape.width + x,
                                 job.order.bits(values[(row + 1) * PITCH + threadIdx.x + 1]));
    u32 woken = 0;
#pragma unroll
    for (int number = 0; number < 4; number++)
        if (values[Edge(number).at] != before[number])
            woken |= raised_in_plane(values, mask, Edge(number), diagonals);
    if (is_volume)
        woken |= raised_across(job, tile, values);
    for (int distance = 16; distance; distance /= 2)
        woken |= __shfl_xor_sync(ALL_LANES, woken, distance);
    __syncwarp(); // The next visit reuses the shared memory.
    return woken;
}

// Visit the tiles that are due in this round, which in the first are all.
//
// `values` lies nowhere above `mask`. `queues` has a half for even rounds and one for odd ones. Of
// the three `counts`, one is read, one is added to, and one is cleared for later. `due` has the
// last round for which each tile was queued.
KERNEL(32, BYTES < 8 ? 16 : 12)
spread(Pixel *values, const Pixel *mask, Shape shape, Type type, bool rising, int connectivity,
       i64 round, u64 *counts, i64 *queues, u64 *due)
{
    Job job{values, mask, shape, order_of(type, rising), connectivity};
    i64 across = parts_of(shape.width, TILE), down = parts_of(shape.height, TILE);
    i64 tiles = shape.slices * shape.depth * down * across;
    i64 now = round % 2 * tiles, next = tiles - now, count = round ? counts[round % 3] : tiles;
    int lane = threadIdx.x;
    if (blockIdx.x == 0 && lane == 0)
        counts[(round + 2) % 3] = 0;

    FOR_EACH_BLOCK(place, count) {
        i64 number = round ? queues[now + place] : place, plane = number / (across * down);
        Tile tile{plane * shape.height * shape.width, plane % shape.depth,
                  number / across % down * TILE, number % across * TILE};
        if (visit(job, tile) >> lane & 1) {
            int planes = lane / NEXT_PLANE - 1, rows = lane / NEXT_ROW % 3 - 1;
            i64 other = number + (planes * down + rows) * across + lane % 3 - 1;
            if (atomicExch(due + other, (u64)round + 1) <= (u64)round)
                queues[next + atomicAdd(counts + (round + 1) % 3, 1ull)] = other;
        }
    }
}
