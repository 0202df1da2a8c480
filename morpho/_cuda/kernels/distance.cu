// The exact Euclidean distance, one axis at a time, after Saito and Toriwaki (1994).
//
// Along a line, each pixel has a winner: the position that minimises its own square so far plus the
// square of the way there. A line without any site has the winner -1.

// An array as lines along one axis: `outer` blocks of `inner` lines that lie side by side.
struct Lines {
    i64 outer, length, inner;
};

// One of `count` items on a line. Items that follow each other are near in memory.
struct Place {
    i64 start; // The line's first pixel.
    int number;

    DEVICE Place(Lines lines, i64 count, i64 item)
    {
        i64 row = lines.inner > 1 ? item / lines.inner : item, block = row / count;
        start = block * lines.length * lines.inner + (item - row * lines.inner);
        number = row - block * count;
    }
};

DEVICE double square_of(double pixels, double spacing)
{
    return (pixels * spacing) * (pixels * spacing);
}

// On the first axis the winner is the nearest site. Its lines are cut into bands of 32 pixels.

// Give each band a bit for each site, which is a pixel of the truth `site`.
KERNEL(256, 4)
find_sites(const u8 *mask, bool site, Lines lines, u32 *sites)
{
    i64 bands = parts_of(lines.length, 32);
    FOR_EACH(item, lines.outer * bands * lines.inner) {
        Place band(lines, bands, item);
        const u8 *first = mask + band.start + 32 * band.number * lines.inner;
        int count = lesser<i64>(32, lines.length - 32 * band.number);
        u32 found = 0;
#pragma unroll 8
        for (int k = 0; k < count; k++)
            found |= (u32)((first[k * lines.inner] != 0) == site) << k;
        sites[item] = found;
    }
}

// Give each band the last site before it and, in the second half of `beyond`, the first after it.
KERNEL(256, 4)
carry_sites(const u32 *__restrict__ sites, Lines lines, int *__restrict__ beyond)
{
    int bands = parts_of(lines.length, 32);
    i64 count = lines.outer * lines.inner;
    FOR_EACH(item, 2 * count) {
        bool rises = item < count;
        i64 start = Place({lines.outer, bands, lines.inner}, 1, item % count).start;
        int *own = beyond + (rises ? 0 : count * bands), carried = -1;
#pragma unroll 8
        for (int turn = 0; turn < bands; turn++) {
            int band = rises ? turn : bands - 1 - turn;
            u32 found = sites[start + band * lines.inner];
            own[start + band * lines.inner] = carried;
            carried = found ? 32 * band + (rises ? 31 - __clz(found) : __ffs(found) - 1) : carried;
        }
    }
}

// `winners` may be null.
KERNEL(256, 4)
measure_to_sites(const u32 *sites, const int *beyond, Lines lines, double spacing, int *winners,
                 double *squares)
{
    i64 bands = parts_of(lines.length, 32), items = lines.outer * bands * lines.inner;
    FOR_EACH(item, items) {
        Place band(lines, bands, item);
        u32 found = sites[item];
        int before = beyond[item], later = beyond[items + item];
        int first = 32 * band.number, stop = lesser<i64>(lines.length, first + 32ll);
        for (int pixel = first; pixel < stop; pixel++, found >>= 1) {
            before = found & 1 ? pixel : before;
            int after = found ? pixel + __ffs(found) - 1 : later;
            bool looks_back = after < 0 || (before >= 0 && pixel - before <= after - pixel);
            int winner = looks_back ? before : after;
            i64 at = band.start + pixel * lines.inner;
            squares[at] = winner < 0 ? UNBOUNDED : square_of(winner - pixel, spacing);
            if (winners)
                winners[at] = winner;
        }
    }
}

// On the later axes, the winner never moves back as the pixel moves on. So a first launch solves a
// few pixels of each line, and each later one RADIX times as many, which search only between the
// winners of the solved pixels around them. Each launch is linear in the line's length.

struct Search {
    const double *line;
    i64 stride;
    double spacing;
    int pixel;
    double best = UNBOUNDED;
    int winner = -1;

    DEVICE void try_at(int position, double way)
    {
        if (double square = line[position * stride] + square_of(way, spacing); square < best)
            best = square, winner = position;
    }

    DEVICE void run(int low, int high)
    {
        try_at(pixel, 0);
        if (best == 0)
            return;
        // The ends of a long range bound the distance, and no winner is further along than that.
        if (high - low > 2 * RADIX) {
            try_at(low, low - pixel), try_at(high, high - pixel);
            i64 reach = lesser(sqrt(best) / spacing + 1, power_of_two(31));
            low = greater<i64>(low, pixel - reach), high = lesser<i64>(high, pixel + reach);
        }
        double way = low - pixel;
#pragma unroll 8
        for (int position = low; position <= high; position++, way++)
            try_at(position, way);
    }
};

// What the launch that solves every pixel writes.
enum Output { SQUARES, ROOTS, NEGATED_ROOTS_UNLESS_ZERO };

// Solve every `step`-th pixel of each line.
KERNEL(256, 4)
find_winners(const double *squares, Lines lines, double spacing, i64 step, int *winners,
             bool keeps_winners, int output, void *result, Type type)
{
    i64 count = parts_of(lines.length, step);
    FOR_EACH(item, lines.outer * count * lines.inner) {
        Place place(lines, count, item);
        int pixel = place.number * step, low = 0, high = lines.length - 1;
        bool is_solved = count > RADIX && place.number % RADIX == 0;
        if (count > RADIX) {
            i64 before = pixel - place.number % RADIX * step, after = before + RADIX * step;
            int one = winners[place.start + before * lines.inner], other = is_solved ? one : high;
            if (!is_solved && after <= high)
                other = winners[place.start + after * lines.inner];
            low = lesser(one, other), high = greater(one, other); // Rounding may swap near ties.
        }
        Search search{squares + place.start, lines.inner, spacing, pixel};
        if (low >= 0)
            search.run(low, high);

        i64 at = place.start + pixel * lines.inner;
        if (!is_solved && (step > 1 || keeps_winners))
            winners[at] = search.winner;
        if (step > 1)
            continue;
        if (output == SQUARES)
            ((double *)result)[at] = search.best;
        else if (search.best > 0)
            store(result, type, at, narrowed(sqrt(search.best) * (output == ROOTS ? 1 : -1), type));
        else if (output == ROOTS)
            store(result, type, at, 0);
    }
}

// Write one coordinate of each pixel's nearest site, or -1. `winners` has an image for each axis.
// The coordinate counts strides of `stride` pixels, modulo `length`. Sites themselves are skipped
// with `skips_sites`.
KERNEL(256, 4)
name_sites(const int *winners, Shape shape, int axes, i64 stride, i64 length, bool skips_sites,
           int *coordinates)
{
    FOR_EACH(at, shape.size()) {
        i64 site = at, apart = 1;
        for (int axis = axes - 1; axis >= 0 && site >= 0; axis--) {
            i64 size = shape.side_from_last(axes - 1 - axis);
            int winner = winners[axis * shape.size() + site];
            site = winner < 0 ? -1 : site + (winner - site / apart % size) * apart;
            apart *= size;
        }
        if (site != at || !skips_sites)
            coordinates[at] = site < 0 ? -1 : site / stride % length;
    }
}
