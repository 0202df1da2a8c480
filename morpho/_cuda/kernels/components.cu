// Connected components, by a union-find without locks after Jaiganesh and Burtscher (2018).
//
// The stack is cut into segments of 32 pixels that follow each other in memory, and those into runs
// of one value. A run's first pixel is a node of the forest, and a thread takes a segment's runs.
// A tree's root is its first node, so counting roots numbers the components in raster order.

typedef INDEX Index; // u32 or u64.

// A bit for each of 32 pixels.
struct __align__(8) Segment {
    u32 changes; // It starts a row, or differs from the pixel before.
    u32 members; // It is not background.

    DEVICE u32 nodes() const { return (changes | 1) & members; }
};

#define FOR_EACH_BIT(bit, word) \
    for (u32 rest = word, bit; rest && (bit = __ffs(rest) - 1, true); rest &= rest - 1)

DEVICE u32 bits_up_to(int bit) { return ALL_LANES >> (31 - bit); }

// Return bits that are equal where the pixels are.
DEVICE u64 value_at(const void *image, Type type, Index at)
{
    u64 bits = load(image, type, at);
    return type.is_float() && bits == type.sign() ? 0 : bits;
}

struct Forest {
    const Segment *segments;
    Index *parents;

    DEVICE Forest(const u64 *words, Index *parents)
        : segments((const Segment *)words), parents(parents)
    {
    }

    DEVICE bool has(Index at) const { return segments[at / 32].members >> at % 32 & 1; }

    // Each node on the way is pointed at its grandparent. Any ancestor is right, so races are fine.
    DEVICE Index root_of(Index at) const
    {
        at = (at | 31) - __clz(segments[at / 32].nodes() & bits_up_to(at % 32));
        for (Index parent = load_relaxed(parents + at); parent != at;) {
            Index grandparent = load_relaxed(parents + parent);
            if (grandparent == parent)
                return parent;
            store_relaxed(parents + at, grandparent);
            at = parent, parent = grandparent;
        }
        return at;
    }

    DEVICE void unite(Index one, Index other) const
    {
        for (;;) {
            one = root_of(one), other = root_of(other);
            Index low = lesser(one, other), high = greater(one, other);
            if (low == high || atomicCAS(parents + high, high, low) == high)
                return;
        }
    }

    // Return the bits of the 32 pixels from `first` on, which may lie up to 31 before the stack.
    DEVICE Segment from(i64 first) const
    {
        Segment low = first < 0 ? Segment{} : segments[first >> 5];
        Segment high = segments[(first + 31) >> 5];
        return {__funnelshift_r(low.changes, high.changes, first & 31),
                __funnelshift_r(low.members, high.members, first & 31)};
    }
};

// Find the segments' bits, and make each node a root. A warp reads its 32 segments together.
KERNEL(256, 4)
find_runs(const void *image, Type type, Shape shape, bool has_background, u64 background,
          u64 *segments, Index *parents)
{
    constexpr int BATCH = 8; // Loads that are in flight together.
    Order<u64> order(type, true);
    Index size = shape.size(), width = shape.width;
    int lane = threadIdx.x % 32;
    FOR_EACH(number, parts_of(size, 32 * 32) * 32) {
        Segment own{};
        Index start = 32 * (number - lane);
        u64 last = value_at(image, type, start ? start - 1 : 0);
#pragma unroll 1
        for (int done = 0; done < 32; done += BATCH) {
            u64 values[BATCH];
#pragma unroll
            for (int k = 0; k < BATCH; k++)
                values[k] = value_at(image, type, lesser(start + 32 * (done + k) + lane, size - 1));
#pragma unroll
            for (int k = 0; k < BATCH; k++) {
                // The first lane gets the last pixel of the segment before.
                u64 value = values[k];
                u64 before = __shfl_sync(ALL_LANES, lane == 31 ? last : value, (lane + 31) % 32);
                bool is_member = !order.is_nan(value) && !(has_background && value == background);
                u32 changes = __ballot_sync(ALL_LANES, value != before);
                u32 members = __ballot_sync(ALL_LANES, is_member);
                own = lane == done + k ? Segment{changes, members} : own;
                last = value;
            }
        }
        if (Index first = 32 * number; first < size) {
            for (u64 bit = (width - first % width) % width; bit < 32; bit += width)
                own.changes |= 1u << bit;
            own.members &= bits_up_to(lesser<Index>(size - 1 - first, 31));
            ((Segment *)segments)[number] = own;
            FOR_EACH_BIT(bit, own.nodes())
                parents[first + bit] = first + bit;
        }
    }
}

// Unite the runs of one value that touch.
KERNEL(256, 4)
join_neighbours(const void *image, Type type, Shape shape, int connectivity, const u64 *segments,
                Index *parents)
{
    Forest forest(segments, parents);
    Index width = shape.width, height = shape.height, depth = shape.depth;
    FOR_EACH(number, parts_of(shape.size(), 32)) {
        Segment own = forest.segments[number];
        Index first = 32 * number;
        if (own.members & ~own.changes & 1)
            forest.unite(first, first - 1);

        // The earlier rows: the one above in this plane, and three in the plane before.
#pragma unroll 1
        for (int row = 0; row < (depth > 1 ? 4 : 1); row++) {
            int back = row > 0, down = row ? row - 2 : -1, axes = back + (down != 0);
            i64 apart = (back * shape.height - down) * shape.width;
            if (axes > connectivity || apart == 0 || (i64)first + 31 < apart)
                continue;
            // Two runs first face each other where one starts. They meet at a corner where both do.
            Segment other = forest.from(first - apart);
            u32 straight = (own.changes | other.changes) & own.members & other.members;
            u32 corners = axes < connectivity ? own.changes & other.changes : 0;
#pragma unroll 1
            for (int kind = 0; kind < 3; kind++) {
                u32 found = !kind ? straight : corners & (kind == 1 ? own : other).members;
                FOR_EACH_BIT(bit, found) {
                    Index at = first + bit, line = at / width;
                    if ((i64)at >= shape.size() || line % height + down >= height ||
                        (back && line / height % depth == 0) || (kind && at == line * width))
                        continue;
                    Index one = at - (kind == 2), facing = at - apart - (kind == 1);
                    if (value_at(image, type, one) == value_at(image, type, facing))
                        forest.unite(one, facing);
                }
            }
        }
    }
}

// Unite all runs of one value in a slice. `table` has more `slots` for each slice than that has
// values. A slot holds 0, or 1 more than the pixel that has claimed it for its value.
KERNEL(256, 4)
join_equals(const void *image, Type type, Shape shape, Index *table, i64 slots,
            const u64 *segments, Index *parents)
{
    Index pixels = shape.size() / shape.slices;
    FOR_EACH(number, parts_of(shape.size(), 32))
        FOR_EACH_BIT(bit, ((const Segment *)segments)[number].nodes()) {
            Index at = 32 * number + bit, *own = table + at / pixels * slots;
            u64 value = value_at(image, type, at), hash = value * 0x9e3779b97f4a7c15; // Fibonacci.
            for (i64 slot = __umul64hi(hash, slots);; slot = slot + 1 < slots ? slot + 1 : 0) {
                Index held = load_relaxed(own + slot);
                if (!held && !(held = atomicCAS(own + slot, (Index)0, at + 1)))
                    break;
                if (value_at(image, type, held - 1) == value) {
                    parents[at] = held - 1;
                    break;
                }
            }
        }
}

// Give each segment a bit for each of its roots, and their count. That shortens the paths too.
KERNEL(256, 4)
find_roots(const u64 *segments, Index *parents, i64 size, u32 *roots, i64 *counts)
{
    Forest forest(segments, parents);
    FOR_EACH(number, parts_of(size, 32)) {
        u32 found = 0;
        FOR_EACH_BIT(bit, forest.segments[number].nodes()) {
            Index at = 32 * number + bit, root = forest.root_of(at);
            store_relaxed(parents + at, root);
            found |= (u32)(root == at) << bit;
        }
        roots[number] = found, counts[number] = __popc(found);
    }
}

// `totals` is the cumulative sum of the segments' counts.
KERNEL(256, 4)
number_components(const u64 *segments, Index *parents, i64 size, const u32 *roots,
                  const i64 *totals, void *labels, Type type)
{
    Forest forest(segments, parents);
    FOR_EACH(at, size) {
        i64 label = 0;
        if (forest.has(at)) {
            Index root = forest.root_of(at);
            label = totals[root / 32] - __popc(roots[root / 32] & ~bits_up_to(root % 32));
        }
        store(labels, type, at, label);
    }
}

// Count each component's pixels at its root, until they are more than `limit`.
KERNEL(256, 4)
count_pixels(const u64 *segments, Index *parents, i64 size, i64 limit, Index *areas)
{
    Forest forest(segments, parents);
    FOR_EACH(number, parts_of(size, 32)) {
        Segment own = forest.segments[number];
        FOR_EACH_BIT(bit, own.nodes()) {
            Index at = 32 * number + bit, root = forest.root_of(at);
            store_relaxed(parents + at, root);
            u32 ends = (own.changes | ~own.members) & ~bits_up_to(bit);
            if (load_relaxed(areas + root) <= (u64)limit)
                atomicAdd(areas + root, (Index)((ends ? __ffs(ends) - 1 : 32) - bit));
        }
    }
}

// Copy the image, with `background` in place of the components of at most `limit` pixels.
KERNEL(256, 4)
drop_small(const u64 *segments, Index *parents, i64 size, i64 limit, const Index *areas,
           const void *image, Type type, u64 background, void *result)
{
    Forest forest(segments, parents);
    FOR_EACH(at, size) {
        u64 bits = load(image, type, at);
        bool is_small = forest.has(at) && areas[forest.root_of(at)] <= (u64)limit;
        store(result, type, at, is_small ? background : bits);
    }
}
