// Flat filters by chords, after Urbach and Wilkinson (2008), and runs of geodesic steps.

constexpr int THREADS = 256;

enum Border { CONSTANT, NEAREST, REFLECT, MIRROR, WRAP };

// Return the position that stands for one beyond an axis, or -1 for the constant.
DEVICE i64 folded(i64 position, i64 size, int border)
{
    if ((u64)position < (u64)size)
        return position;
    if (border == CONSTANT)
        return -1;
    if (border == NEAREST)
        return position < 0 ? 0 : size - 1;
    i64 period = border == WRAP ? size : border == REFLECT ? 2 * size : greater(2 * size - 2, 1ll);
    position %= period;
    position += position < 0 ? period : 0;
    return position < size ? position : period - position - (border == REFLECT);
}

// A part of a window that lies in one plane, and is small enough for shared memory.
struct Piece {
    i64 z, y, x;       // The offset of its corner.
    i64 rows, columns; // Of the region that it covers as it moves over a tile.
    i64 along;         // The step in that region from one pixel of a chord to the next.
    i64 first, stop;   // Its chords, from short to long.
};

// A run of a piece, as two that may overlap, of `length` pixels each. That is a power of two.
struct Chord {
    int length, head, tail, unused;
};

// Make each key the maximum of itself and the one `shift` further on.
DEVICE void widen(Pixel *keys, int count, int shift)
{
    // A batch writes only below what later batches read, so one buffer is enough.
    constexpr int BATCH = 8;
    count -= shift;
    for (int start = 0; start < count; start += BATCH * THREADS) {
        Pixel highest[BATCH];
#pragma unroll
        for (int k = 0; k < BATCH; k++) {
            int at = start + k * THREADS + threadIdx.x;
            highest[k] = at < count ? greater(keys[at], keys[at + shift]) : 0;
        }
        __syncthreads();
#pragma unroll
        for (int k = 0; k < BATCH; k++)
            if (int at = start + k * THREADS + threadIdx.x; at < count)
                keys[at] = highest[k];
    }
    __syncthreads();
}

// Give each pixel the maximum over a window. A tile has SHARE pixels for each thread.
//
// NaN counts for nothing, and the result is NaN wherever `gaps`, if given, is.
KERNEL(THREADS, 2)
filter(const Pixel *image, const Pixel *gaps, Pixel *result, Shape shape, Type type, bool maximum,
       int border, u64 outside, const i64 *table, int piece_count, int tile_width)
{
    Order<Key> order = order_of(type, maximum);
    const Piece *pieces = (const Piece *)table;
    const Chord *chords = (const Chord *)(pieces + piece_count);
    int rows_apart = THREADS / tile_width, tile_height = SHARE * rows_apart;
    int row = threadIdx.x / tile_width, column = threadIdx.x % tile_width;
    i64 across = parts_of(shape.width, tile_width), down = parts_of(shape.height, tile_height);

    FOR_EACH_BLOCK(tile, shape.slices * shape.depth * down * across) {
        i64 plane = tile / (across * down), z = plane % shape.depth;
        i64 top = tile / across % down * tile_height, left = tile % across * tile_width;
        Key highest[SHARE];
#pragma unroll
        for (int k = 0; k < SHARE; k++)
            highest[k] = order.lowest();

        for (const Piece *piece = pieces; piece < pieces + piece_count; piece++) {
            // Find where the region's rows start and which columns it has, or else -1.
            int rows = piece->rows, columns = piece->columns, cells = rows * columns;
            i64 *starts = (i64 *)shared_memory, *places = starts + rows;
            Pixel *keys = (Pixel *)(places + columns);
            i64 from_z = folded(z + piece->z, shape.depth, border);
            for (int k = threadIdx.x; k < rows; k += THREADS) {
                i64 y = folded(top + piece->y + k, shape.height, border);
                i64 start = ((plane - z + from_z) * shape.height + y) * shape.width;
                starts[k] = (from_z | y) < 0 ? -1 : start;
            }
            for (int k = threadIdx.x; k < columns; k += THREADS)
                places[k] = folded(left + piece->x + k, shape.width, border);
            __syncthreads();

            // Load it. The product is an exact quotient, for a region has under 2**16 cells.
            constexpr int BATCH = 6;
            u32 reciprocal = 0xffffffffu / columns + 1;
            for (int first = threadIdx.x; first < cells; first += BATCH * THREADS) {
                Pixel pixels[BATCH];
#pragma unroll
                for (int k = 0; k < BATCH; k++) {
                    int at = lesser(first + k * THREADS, cells - 1), y = __umulhi(at, reciprocal);
                    i64 start = starts[y], place = places[at - y * columns];
                    pixels[k] = (start | place) < 0 ? (Pixel)outside : image[start + place];
                }
#pragma unroll
                for (int k = 0; k < BATCH; k++)
                    if (first + k * THREADS < cells)
                        keys[first + k * THREADS] = order.key(pixels[k]);
            }
            __syncthreads(); // Chords read what other threads have loaded.

            // Each key is the maximum of a run, whose length doubles as the chords need it.
            const Pixel *own = keys + row * columns + column;
            int length = 1, along = piece->along, step = rows_apart * columns;
            for (int number = piece->first, stop = piece->stop; number < stop; number++) {
                Chord chord = chords[number];
                for (; length < chord.length; length *= 2)
                    widen(keys, cells, length * along);
#pragma unroll
                for (int k = 0; k < SHARE; k++)
                    highest[k] = greater(highest[k], greater<Key>(own[k * step + chord.head],
                                                                  own[k * step + chord.tail]));
            }
            __syncthreads();
        }

        i64 at = (plane * shape.height + top + row) * shape.width + left + column;
        int rows_left = lesser<i64>(shape.height - top, tile_height);
#pragma unroll
        for (int k = 0; k < SHARE; k++, at += rows_apart * shape.width)
            if (row + k * rows_apart < rows_left && left + column < shape.width)
                result[at] = order.bits(gaps && order.is_nan(gaps[at]) ? 0 : highest[k]);
    }
}

// Take up to HALO geodesic steps in each plane, on squares of SIDE pixels that overlap.
//
// Bit 3 * y + x of `window` stands for the offset (y - 1, x - 1). `changed` is set if the last step
// did anything. A pixel that is NaN in the seed or the mask passes nothing on, and becomes NaN.
KERNEL(THREADS, BYTES < 8 ? 2 : 1)
geodesic_steps(const Pixel *seed, const Pixel *mask, Pixel *result, Shape shape, Type type,
               bool rising, int window, int steps, u32 *changed)
{
    constexpr int STRIP = SIDE * SIDE / THREADS, INNER = SIDE - 2 * HALO, PITCH = SIDE + 2;
    Order<Key> order = order_of(type, rising);
    int column = threadIdx.x % SIDE, first_row = threadIdx.x / SIDE * STRIP;
    Pixel *keys = (Pixel *)shared_memory, *own = keys + (first_row + 1) * PITCH + column + 1;
    i64 across = parts_of(shape.width, INNER), down = parts_of(shape.height, INNER);
    for (int at = threadIdx.x; at < PITCH * PITCH; at += THREADS)
        keys[at] = 0;
    __syncthreads();

    bool has_changed = false;
    FOR_EACH_BLOCK(tile, shape.slices * shape.depth * down * across) {
        // Each thread keeps a strip of a column in registers.
        i64 y = tile / across % down * INNER - HALO + first_row;
        i64 x = tile % across * INNER - HALO + column;
        i64 start = (tile / (across * down) * shape.height + y) * shape.width + x;
        Key values[STRIP], ceilings[STRIP];
        u32 written = 0, moved = 0; // A bit for each pixel of the strip.
#pragma unroll
        for (int k = 0; k < STRIP; k++) {
            bool is_inside = (u64)(y + k) < (u64)shape.height && (u64)x < (u64)shape.width;
            i64 at = is_inside ? start + k * shape.width : 0;
            Pixel value = seed[at], bound = mask[at];
            bool is_open = is_inside && !order.is_nan(value) && !order.is_nan(bound);
            values[k] = is_open ? order.key(value) : 0;
            ceilings[k] = is_open ? order.key(bound) : 0;
            if (is_inside && (u32)(first_row + k - HALO) < INNER && (u32)(column - HALO) < INNER)
                written |= 1u << k;
        }

        for (int step = 0; step < steps; step++) {
#pragma unroll
            for (int k = 0; k < STRIP; k++)
                own[k * PITCH] = values[k];
            __syncthreads();
            moved = 0;
#pragma unroll
            for (int k = 0; k < STRIP; k++) {
                Key highest = 0;
#pragma unroll
                for (int bit = 0; bit < 9; bit++) {
                    Key other = own[(k + bit / 3 - 1) * PITCH + bit % 3 - 1];
                    highest = window >> bit & 1 ? greater(highest, other) : highest;
                }
                highest = lesser(highest, ceilings[k]);
                moved |= (u32)(highest != values[k]) << k;
                values[k] = highest;
            }
            __syncthreads();
        }

        has_changed |= (moved & written) != 0;
#pragma unroll
        for (int k = 0; k < STRIP; k++)
            if (written >> k & 1)
                result[start + k * shape.width] = order.bits(values[k]);
    }
    if (has_changed)
        store_relaxed(changed, 1u);
}
