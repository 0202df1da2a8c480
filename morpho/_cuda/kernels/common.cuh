// What all kernels share. `device.py` puts this text in front of each `.cu` file.
//
// CuPy compiles with float32 subnormals flushed to zero, so no kernel uses that type. Pixels are
// compared as integer keys, and arithmetic is in doubles, rounded to the pixels' type by hand.

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long long u64;
typedef long long i64;

#define DEVICE __device__ __forceinline__
// A block's threads, and how many blocks should fit a multiprocessor, which bounds the registers.
#define KERNEL(threads, blocks) extern "C" __global__ void __launch_bounds__(threads, blocks)
#define ALL_LANES 0xffffffffu

// Grids have one axis and a bounded size, so each thread or block takes many items.
#define FOR_EACH(at, count)                                                 \
    _Pragma("unroll 1")                                                     \
    for (i64 at = (i64)blockIdx.x * blockDim.x + threadIdx.x; at < (count); \
         at += (i64)gridDim.x * blockDim.x)
#define FOR_EACH_BLOCK(at, count) for (i64 at = blockIdx.x; at < (count); at += gridDim.x)

#ifdef __CUDACC__ // The tests' host build has its own.
extern __shared__ u64 shared_memory[];

// For memory that other blocks touch in the same launch. PTX makes these relaxed atomics.
template <class T> DEVICE T load_relaxed(const T *from) { return *(const volatile T *)from; }
template <class T> DEVICE void store_relaxed(T *to, T value) { *(volatile T *)to = value; }
#endif

template <class T> DEVICE T lesser(T a, T b) { return a < b ? a : b; }
template <class T> DEVICE T greater(T a, T b) { return a > b ? a : b; }
template <class T> DEVICE T clamped(T value, T low, T high)
{
    return lesser(greater(value, low), high);
}
DEVICE i64 parts_of(i64 whole, i64 part) { return (whole + part - 1) / part; }

// A C-ordered stack of volumes. A stack of planes has a depth of 1.
struct Shape {
    i64 slices, depth, height, width;

    DEVICE i64 size() const { return slices * depth * height * width; }
    DEVICE i64 side_from_last(int axis) const { return axis ? axis > 1 ? depth : height : width; }
};

// A NumPy dtype.
struct Type {
    int kind; // 'b', 'u', 'i' or 'f'.
    int bytes;

    DEVICE bool is_bool() const { return bytes == 1 && kind == 'b'; }
    DEVICE bool is_float() const { return bytes > 1 && kind == 'f'; }
    DEVICE u64 sign() const { return 1ull << (8 * bytes - 1); }
    DEVICE u64 ones() const { return is_bool() ? 1 : 2 * sign() - 1; }
    DEVICE int fraction_bits() const { return bytes == 2 ? 10 : bytes == 4 ? 23 : 52; }
    DEVICE u64 infinity() const { return (sign() - 1) >> fraction_bits() << fraction_bits(); }
};

// Return a pixel's bits. Any true byte is 1.
DEVICE u64 load(const void *image, Type type, i64 at)
{
    if (type.bytes == 1)
        return lesser<u32>(((const u8 *)image)[at], type.ones());
    if (type.bytes == 2)
        return ((const u16 *)image)[at];
    return type.bytes == 4 ? ((const u32 *)image)[at] : ((const u64 *)image)[at];
}

DEVICE void store(void *image, Type type, i64 at, u64 bits)
{
    if (type.bytes == 1)
        ((u8 *)image)[at] = bits;
    else if (type.bytes == 2)
        ((u16 *)image)[at] = bits;
    else if (type.bytes == 4)
        ((u32 *)image)[at] = bits;
    else
        ((u64 *)image)[at] = bits;
}

// Turns pixels into unsigned keys that rise with them or, without `rising`, fall. So a kernel that
// takes maxima of keys serves every dtype, and minima too. NaN is the key 0, below any float.
template <class Key> struct Order {
    Key sign, ones, magnitude, infinity, flip;

    DEVICE Order(Type type, bool rising)
        : sign(type.sign()), ones(type.ones()), magnitude(type.is_float() ? sign - 1 : 0),
          infinity(type.is_float() ? type.infinity() : 0),
          flip((type.kind == 'i' || type.kind == 'f' ? sign : 0) ^ (rising ? 0 : ones))
    {
    }
    DEVICE bool is_nan(Key bits) const { return (bits & magnitude) > infinity; }
    DEVICE bool is_float_zero(Key bits) const { return magnitude && !(bits & magnitude); }
    DEVICE Key key(Key bits) const
    {
        return is_nan(bits) ? 0 : lesser(bits, ones) ^ (bits & sign ? magnitude : 0) ^ flip;
    }
    DEVICE Key bits(Key key) const { return key ^ flip ^ ((key ^ flip) & sign ? magnitude : 0); }
    // The key of the lowest value that is not NaN.
    DEVICE Key lowest() const { return magnitude ^ infinity; }
};

DEVICE double double_of(u64 bits) { return __longlong_as_double(bits); }
DEVICE u64 bits_of(double value) { return __double_as_longlong(value); }
DEVICE double power_of_two(int exponent) { return double_of((u64)(1023 + exponent) << 52); }
#define UNBOUNDED double_of(0x7ff0000000000000)

// Return the value of a float of any size.
DEVICE double widened(u64 bits, Type type)
{
    if (type.bytes == 8)
        return double_of(bits);
    int fraction = type.fraction_bits(), bias = type.infinity() >> (fraction + 1);
    u64 magnitude = bits & (type.sign() - 1), moved = magnitude << (52 - fraction);
    double value = magnitude < type.infinity() ? double_of(moved) * power_of_two(1023 - bias)
                                               : double_of(moved | bits_of(UNBOUNDED));
    return bits & type.sign() ? -value : value;
}

// Return the bits of the nearest float of this type, with ties to even.
DEVICE u64 narrowed(double value, Type type)
{
    if (type.bytes == 8)
        return bits_of(value);
    if (value != value)
        return type.sign() - 1;
    int fraction = type.fraction_bits(), bias = type.infinity() >> (fraction + 1);
    u64 sign = bits_of(value) >> 63 ? type.sign() : 0;
    if (fabs(value) < power_of_two(1 - bias))
        return sign | (u64)rint(fabs(value) * power_of_two(bias - 1 + fraction));
    int dropped = 52 - fraction;
    u64 magnitude = bits_of(fabs(value)) - ((u64)(1023 - bias) << 52);
    magnitude += (1ull << (dropped - 1)) - 1 + (magnitude >> dropped & 1);
    return sign | lesser(magnitude >> dropped, type.infinity());
}

// Kernels that keep pixels in shared memory are compiled for each size of pixel.
#ifdef BYTES
#if BYTES == 8
typedef u64 Pixel;
typedef u64 Key;
#else
typedef u32 Key;
#if BYTES == 4
typedef u32 Pixel;
#elif BYTES == 2
typedef u16 Pixel;
#else
typedef u8 Pixel;
#endif
#endif

// A size that is constant lets the compiler drop the steps for other kinds.
DEVICE Order<Key> order_of(Type type, bool rising)
{
    return Order<Key>(Type{type.kind, BYTES}, rising);
}
#endif
