// The exact Euclidean distance, one axis at a time, after Saito and Toriwaki (1994).
//
// Along a line, each pixel wants the position that minimises that position's square so far plus the
// square of the way there. This winner never moves back as the pixel moves on. So a first launch
// solves a few pixels of each line, and each later one RADIX times as many, which search only
// between the winners of the solved pixels around them. Each launch is linear in the line's length.

// An array as lines along one axis: `outer` blocks of `inner` lines that lie side by side.
struct Lines {
    i64 outer, length, inner;
};

// What the launch that solves every pixel writes.
enum Output { SQUARES, ROOTS, NEGATED_ROOTS_WHERE_ZERO };

struct Search {
    const u8 *mask;        // For the first axis; its pixels of the truth `site` are the sites.
    const double *squares; // For the later ones.
    bool site;
    i64 stride;
    double spacing;
    double best;
    int winner;

    DEVICE double square_at(int position) const
    {
        if (squares)
            return squares[position * stride];
        return (mask[position * stride] != 0) == site ? 0 : UNBOUNDED;
    }

    DEVICE double way(int from, int to) const
    {
        double length = (to - from) * spacing;
        return length * length;
    }

    // Look outward from the pixel, among the positions from `low` to `high`.
    DEVICE void run(int pixel, int low, int high)
    {
        int left = clamped(pixel, low, high), right = lesser(left + 1, high);
        for (;; left = greater(left - 1, low), right = lesser(right + 1, high)) {
            double to_left = way(pixel, left), to_right = way(pixel, right);
            double by_left = square_at(left) + to_left, by_right = square_at(right) + to_right;
            if (by_left < best)
                best = by_left, winner = left;
            if (by_right < best)
                best = by_right, winner = right;
            if ((left == low || to_left >= best) && (right == high || to_right >= best))
                return;
        }
    }
};

// Solve every `step`-th pixel of each line. A line without any site has the winner -1.
KERNEL(256, 4)
find_winners(const u8 *mask, bool site, const double *squares, Lines lines, double spacing,
             i64 step, int *winners, bool keeps_winners, int output, void *result, Type type)
{
    i64 count = parts_of(lines.length, step);
    FOR_EACH(item, lines.outer * count * lines.inner) {
        i64 row = item / lines.inner, block = row / count, number = row - block * count;
        i64 start = block * lines.length * lines.inner + (item - row * lines.inner);
        i64 pixel = number * step, at = start + pixel * lines.inner;

        int low = 0, high = lines.length - 1;
        bool is_solved = false;
        if (count > RADIX) {
            i64 before = (number - number % RADIX) * step, after = before + RADIX * step;
            is_solved = before == pixel;
            int one = winners[start + before * lines.inner];
            int other = is_solved ? one : high;
            if (!is_solved && after <= high)
                other = winners[start + after * lines.inner];
            low = lesser(one, other), high = greater(one, other); // Rounding may swap near ties.
        }
        Search search{squares ? nullptr : mask + start, squares ? squares + start : nullptr,
                      site, lines.inner, spacing, UNBOUNDED, -1};
        if (low >= 0)
            search.run(pixel, low, high);

        if (!is_solved && (step > 1 || keeps_winners))
            winners[at] = search.winner;
        if (step > 1)
            continue;
        if (output == SQUARES)
            ((double *)result)[at] = search.best;
        else if (output == ROOTS)
            store(result, type, at, narrowed(sqrt(search.best), type));
        else if (!mask[at])
            store(result, type, at, narrowed(-sqrt(search.best), type));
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
