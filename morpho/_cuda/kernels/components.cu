// Connected components, by a union-find without locks after Jaiganesh and Burtscher (2018).
//
// A tree's root is its first pixel, so counting the roots numbers the components in raster order.
// A warp takes a segment of 32 pixels that follow each other in memory. INDEX is u32 or u64.

typedef INDEX Index;
constexpr Index NO_PARENT = ~(Index)0;

#define FOR_EACH_IN_SEGMENTS(at, count) FOR_EACH(at, parts_of(count, 32) * 32)

DEVICE u32 lanes_up_to(int lane) { return ALL_LANES >> (31 - lane); }

// Return bits that are equal where the pixels are.
DEVICE u64 value_at(const void *image, Type type, Index at)
{
    u64 bits = load(image, type, at);
    return type.is_float() && bits == type.sign() ? 0 : bits;
}

// Each pixel on the way is pointed at its grandparent. Any ancestor is right, so races do no harm.
DEVICE Index root_of(Index *parents, Index at)
{
    for (Index parent = load_relaxed(parents + at); parent != at;) {
        Index grandparent = load_relaxed(parents + parent);
        if (grandparent == parent)
            return parent;
        store_relaxed(parents + at, grandparent);
        at = parent, parent = grandparent;
    }
    return at;
}

DEVICE void unite(Index *parents, Index one, Index other)
{
    for (;;) {
        one = root_of(parents, one), other = root_of(parents, other);
        Index low = lesser(one, other), high = greater(one, other);
        if (low == high || atomicCAS(parents + high, high, low) == high)
            return;
    }
}

// Point each pixel at the start of its run of equal values, within its row and its segment.
KERNEL(256, 4)
find_runs(const void *image, Type type, Shape shape, bool has_background, u64 background,
          Index *parents)
{
    Order<u64> order(type, true);
    int lane = threadIdx.x % 32;
    FOR_EACH_IN_SEGMENTS(at, shape.size()) {
        bool exists = at < shape.size();
        u64 value = exists ? value_at(image, type, at) : 0;
        bool starts = __shfl_up_sync(ALL_LANES, value, 1) != value;
        starts |= lane == 0 || (Index)at % (Index)shape.width == 0;
        int start = 31 - __clz(__ballot_sync(ALL_LANES, starts) & lanes_up_to(lane));
        bool is_background = order.is_nan(value) || (has_background && value == background);
        if (exists)
            parents[at] = is_background ? NO_PARENT : at - (lane - start);
    }
}

// Unite the runs of one value that touch. Of the pixels along a contact, only the first does so.
KERNEL(256, 4)
join_neighbours(const void *image, Type type, Shape shape, int connectivity, Index *parents)
{
    Index width = shape.width, height = shape.height, depth = shape.depth;
    FOR_EACH(pixel, shape.size()) {
        Index at = pixel;
        if (load_relaxed(parents + at) == NO_PARENT)
            continue;
        u64 value = value_at(image, type, at);
        auto is_alike = [&](Index other) { return value_at(image, type, other) == value; };
        Index x = at % width, y = at / width % height;
        bool has_left = x > 0, has_right = x + 1 < width;
        bool joins_left = has_left && is_alike(at - 1);
        if (joins_left && at % 32 == 0)
            unite(parents, at, at - 1);

        // The earlier rows: the one above in this plane, and three in the plane before.
        int rows = depth > 1 && at / (width * height) % depth ? 4 : 1;
#pragma unroll 1
        for (int row = 0; row < rows; row++) {
            int back = row > 0, down = row ? row - 2 : -1, axes = back + (down != 0);
            if (axes > connectivity || y + down >= height)
                continue;
            Index facing = at + (down - back * height) * width;
            if (is_alike(facing)) {
                if (!joins_left || !is_alike(facing - 1))
                    unite(parents, at, facing);
            } else if (axes < connectivity) {
                if (has_left && !joins_left && is_alike(facing - 1))
                    unite(parents, at, facing - 1);
                if (has_right && is_alike(facing + 1) && !is_alike(at + 1))
                    unite(parents, at, facing + 1);
            }
        }
    }
}

// Unite all runs of one value in a slice. `table` has more `slots` for each slice than that has
// pixels. A slot holds 0, or 1 more than the pixel that has claimed it for its value.
KERNEL(256, 4)
join_equals(const void *image, Type type, Shape shape, Index *table, i64 slots, Index *parents)
{
    FOR_EACH(at, shape.size()) {
        if (parents[at] != (Index)at)
            continue;
        u64 value = value_at(image, type, at), hash = value * 0x9e3779b97f4a7c15; // Fibonacci's.
        Index *own = table + at / (shape.size() / shape.slices) * slots;
        for (i64 slot = __umul64hi(hash, slots);; slot = slot + 1 < slots ? slot + 1 : 0) {
            Index held = load_relaxed(own + slot);
            if (!held && !(held = atomicCAS(own + slot, (Index)0, (Index)at + 1)))
                break;
            if (value_at(image, type, held - 1) == value) {
                parents[at] = held - 1;
                break;
            }
        }
    }
}

// Give each segment a bit for each of its roots, and their count.
KERNEL(256, 4)
find_roots(const Index *parents, i64 size, u32 *roots, i64 *counts)
{
    FOR_EACH_IN_SEGMENTS(at, size) {
        u32 found = __ballot_sync(ALL_LANES, at < size && parents[at] == (Index)at);
        if (at % 32 == 0)
            roots[at / 32] = found, counts[at / 32] = __popc(found);
    }
}

// `totals` is the cumulative sum of the segments' counts.
KERNEL(256, 4)
number_components(Index *parents, i64 size, const u32 *roots, const i64 *totals, void *labels,
                  Type type)
{
    FOR_EACH(at, size) {
        i64 label = 0;
        if (load_relaxed(parents + at) != NO_PARENT) {
            Index root = root_of(parents, at);
            label = totals[root / 32] - __popc(roots[root / 32] & ~lanes_up_to(root % 32));
        }
        store(labels, type, at, label);
    }
}

// Count each component's pixels at its root, until they are more than `limit`.
KERNEL(256, 4)
count_pixels(Index *parents, i64 size, i64 limit, Index *areas)
{
    int lane = threadIdx.x % 32;
    FOR_EACH_IN_SEGMENTS(at, size) {
        bool belongs = at < size && load_relaxed(parents + at) != NO_PARENT;
        Index root = belongs ? root_of(parents, at) : NO_PARENT;
        bool starts = __shfl_up_sync(ALL_LANES, root, 1) != root || lane == 0;
        u32 later = __ballot_sync(ALL_LANES, starts) & ~lanes_up_to(lane);
        if (belongs && starts && load_relaxed(areas + root) <= (u64)limit)
            atomicAdd(areas + root, (Index)((later ? __ffs(later) - 1 : 32) - lane));
    }
}

// Copy the image, with `background` in place of the components of at most `limit` pixels.
KERNEL(256, 4)
drop_small(const void *image, Type type, i64 size, u64 background, Index *parents,
           const Index *areas, i64 limit, void *result)
{
    FOR_EACH(at, size) {
        bool belongs = load_relaxed(parents + at) != NO_PARENT;
        bool is_small = belongs && areas[root_of(parents, at)] <= (u64)limit;
        store(result, type, at, is_small ? background : load(image, type, at));
    }
}
