// Pixelwise steps, exact for every dtype. They wait for memory, so the dtype is an argument.

// What a kernel can report of the pixels that it has seen, as bits of one word.
enum { HAS_NAN = 1, HAS_FRACTION = 2, OVERFLOWS = 4, ROUNDS = 8, EXCEEDS = 16, DIFFERS = 32 };

DEVICE void report(u32 *findings, u32 found)
{
    if (findings && found & ~load_relaxed(findings))
        atomicOr(findings, found);
}

// An integer of any dtype, or the difference of two.
struct Whole {
    u64 magnitude;
    bool is_negative;
};

DEVICE Whole whole_of(u64 bits, Type type)
{
    bool is_negative = type.kind == 'i' && bits & type.sign();
    return {is_negative ? (0 - bits) & type.ones() : bits, is_negative};
}

DEVICE u64 encoded(Whole whole, Type type, u32 &found)
{
    if (type.is_float()) {
        double value = whole.magnitude;
        u64 bits = narrowed(whole.is_negative ? -value : value, type);
        double kept = fabs(widened(bits, type));
        found |= kept >= power_of_two(64) || (u64)kept != whole.magnitude ? OVERFLOWS : 0;
        return bits;
    }
    u64 largest = type.kind == 'i' ? type.sign() - !whole.is_negative
                                   : whole.is_negative ? 0 : type.ones();
    found |= whole.magnitude > largest ? OVERFLOWS : 0;
    if (type.is_bool())
        return whole.magnitude != 0;
    return whole.is_negative ? 0 - whole.magnitude : whole.magnitude;
}

DEVICE u64 encoded(double value, Type type, u32 &found)
{
    bool is_nan = value != value, is_fraction = !is_nan && trunc(value) != value;
    found |= (is_nan ? HAS_NAN : 0) | (is_fraction ? HAS_FRACTION : 0);
    if (type.is_float()) {
        u64 bits = narrowed(value, type);
        if (double kept = widened(bits, type); kept != value && !is_nan)
            found |= fabs(kept) == UNBOUNDED ? OVERFLOWS : ROUNDS;
        return bits;
    }
    if (is_fraction || !(fabs(value) < power_of_two(64))) {
        found |= OVERFLOWS;
        return 1; // Such a value is true in a mask.
    }
    return encoded(Whole{(u64)fabs(value), value < 0}, type, found);
}

DEVICE double rounded(double value, Type type) { return widened(narrowed(value, type), type); }

DEVICE double next_below(double value, Type type)
{
    Order<u64> order(type, true);
    return widened(order.bits(order.key(narrowed(value, type)) - 1), type);
}

// Without a `result`, only report what the conversion would find.
KERNEL(256, 4)
convert(const void *image, Type from, i64 size, void *result, Type to, u32 *findings)
{
    u32 found = 0;
    FOR_EACH(at, size) {
        u64 bits = load(image, from, at);
        bits = from.is_float() ? encoded(widened(bits, from), to, found)
                               : encoded(whole_of(bits, from), to, found);
        if (result)
            store(result, to, at, bits);
    }
    report(findings, found);
}

// With `stops_at_zero`, a difference of integers is never negative.
KERNEL(256, 4)
subtract(const void *high, const void *low, Type from, i64 size, bool stops_at_zero, void *result,
         Type to, u32 *findings)
{
    Order<u64> order(from, true);
    u32 found = 0;
    FOR_EACH(at, size) {
        u64 one = load(high, from, at), other = load(low, from, at), bits;
        if (from.is_float()) {
            double first = widened(one, from), second = widened(other, from);
            if (fabs(first - second) == UNBOUNDED && greater(fabs(first), fabs(second)) < UNBOUNDED)
                found |= OVERFLOWS;
            bits = encoded(first - second, to, found);
        } else {
            one = order.key(one), other = order.key(other);
            one = stops_at_zero ? greater(one, other) : one;
            bits = encoded(Whole{greater(one, other) - lesser(one, other), one < other}, to, found);
        }
        store(result, to, at, bits);
    }
    report(findings, found);
}

// Take the lower of a pixel and its ceiling or, without `rising`, the higher. NaN in either wins.
// Each ceiling serves `run` pixels in a row.
KERNEL(256, 4)
limit(const void *image, const void *ceilings, i64 run, Type type, i64 size, bool rising,
      void *result, u32 *findings)
{
    Order<u64> order(type, rising);
    u32 found = 0;
    FOR_EACH(at, size) {
        u64 bits = load(image, type, at), ceiling = load(ceilings, type, run > 1 ? at / run : at);
        if (order.key(bits) > order.key(ceiling)) {
            found |= order.is_nan(ceiling) || order.is_float_zero(bits | ceiling) ? 0 : EXCEEDS;
            bits = ceiling;
        }
        store(result, type, at, bits);
    }
    report(findings, found);
}

// How far `lower` moves pixels, and `mark_tall` wants them apart.
struct Height {
    u64 whole;        // For integers.
    double real;      // For floats.
    double allowance; // A further part of a float's own magnitude, for rounding.
    double pedestal;  // A float of larger magnitude gets none, but is sure to move by `real`.
    double largest;   // What any higher float becomes.
    Type sums;        // The floats in which a pixel and `real` meet.
};

// Move pixels down or, without `rising`, up. Integers stop at their limits.
KERNEL(256, 4)
lower(const void *image, Type type, i64 size, bool rising, Height height, void *result)
{
    Order<u64> order(type, rising);
    double sign = rising ? 1 : -1;
    FOR_EACH(at, size) {
        u64 bits = load(image, type, at);
        if (type.is_float()) {
            double value = sign * widened(bits, type);
            double moved = rounded(value - height.real, height.sums);
            if (fabs(value) > height.pedestal && fabs(value) < UNBOUNDED) {
                moved = rounded(moved, type);
                if (rounded(value - moved, type) < height.real)
                    moved = next_below(moved, type);
            } else if (height.allowance) {
                moved = rounded(moved - rounded(height.allowance * fabs(value), type), height.sums);
            }
            bits = narrowed(sign * (value > height.largest ? height.largest : moved), type);
        } else {
            bits = order.bits(greater(order.key(bits), height.whole) - height.whole);
        }
        store(result, type, at, bits);
    }
}

KERNEL(256, 4)
mark_tall(const void *high, const void *low, Type type, i64 size, Height height, u8 *marks)
{
    Order<u64> order(type, true);
    FOR_EACH(at, size) {
        u64 one = load(high, type, at), other = load(low, type, at);
        marks[at] = type.is_float()
                        ? rounded(widened(one, type) - widened(other, type), type) >= height.real
                        : order.key(one) - order.key(other) >= height.whole;
    }
}

// Keep the marked pixels, and those on the border of the last `axes` axes. Others become `rest`.
KERNEL(256, 4)
keep_marked(const void *image, Type type, Shape shape, const u8 *markers, int axes, u64 rest,
            void *result)
{
    FOR_EACH(at, shape.size()) {
        bool is_kept = markers && markers[at];
        i64 left = at;
        for (int axis = 0; axis < axes; axis++) {
            i64 size = shape.side_from_last(axis), position = left % size;
            is_kept |= position == 0 || position == size - 1;
            left /= size;
        }
        store(result, type, at, is_kept ? load(image, type, at) : rest);
    }
}

// Mark the pixels whose key is that of `wanted`. All NaN share one.
KERNEL(256, 4)
mark_equal(const void *image, Type type, i64 size, u64 wanted, u8 *marks)
{
    Order<u64> order(type, true);
    FOR_EACH(at, size)
        marks[at] = order.key(load(image, type, at)) == order.key(wanted);
}

// Take `chosen` where there is a mark, and `image` elsewhere. Each of `chosen` serves `run` pixels.
KERNEL(256, 4)
choose(const u8 *marks, const void *chosen, i64 run, const void *image, Type type, i64 size,
       void *result)
{
    FOR_EACH(at, size)
        store(result, type, at, marks[at] ? load(chosen, type, at / run) : load(image, type, at));
}

KERNEL(256, 4)
compare(const void *image, const void *other, Type type, i64 size, u32 *findings)
{
    u32 found = 0;
    FOR_EACH(at, size)
        found |= load(image, type, at) != load(other, type, at) ? DIFFERS : 0;
    report(findings, found);
}

// Raise each slice's key, which starts as 0, to the highest of its pixels. A warp takes a `part`.
KERNEL(256, 4)
find_highest(const void *image, Type type, i64 slices, i64 pixels, i64 part, bool rising, u64 *keys)
{
    Order<u64> order(type, rising);
    i64 parts = parts_of(pixels, part);
    FOR_EACH(item, slices * parts * 32) {
        i64 slice = item / 32 / parts, first = item / 32 % parts * part;
        u64 highest = 0;
        for (i64 at = first + item % 32; at < lesser(first + part, pixels); at += 32)
            highest = greater(highest, order.key(load(image, type, slice * pixels + at)));
        for (int distance = 16; distance; distance /= 2)
            highest = greater(highest, __shfl_xor_sync(ALL_LANES, highest, distance));
        if (item % 32 == 0)
            atomicMax(keys + slice, highest);
    }
}

KERNEL(256, 4)
decode_keys(const u64 *keys, i64 size, bool rising, void *result, Type type)
{
    Order<u64> order(type, rising);
    FOR_EACH(at, size)
        store(result, type, at, order.bits(keys[at]));
}
