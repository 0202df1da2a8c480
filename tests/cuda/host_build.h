// The part of CUDA C++ that the kernels use, for the host's compiler. See `host_blocks.cpp`.
#include <utility>

#define __align__(bytes) alignas(bytes)
#define __device__
#define __global__
#define __forceinline__ inline
#define __launch_bounds__(...)

namespace host {
typedef unsigned long long Word;
struct Axis { unsigned x; };
struct Thread { Axis thread, block, threads, blocks; Word *shared; };
enum Meeting { SHUFFLE, VOTE, WARP_BARRIER, BLOCK_BARRIER };

// The running thread of the kernel. It is the same whenever that thread asks.
__attribute__((const)) const Thread *current();
// Wait for the warp or the block, which must come by the same line. Return what each lane brought.
const Word *meet(Meeting kind, int line, Word brought);
// Note a store that other blocks may not see before the launch ends.
void note_store(void *to, int bytes);

inline int lane() { return current()->thread.x % 32; }

template <class T> T shuffle(int line, unsigned lanes, T value, int from)
{
    if (lanes != 0xffffffffu)
        __builtin_trap();
    const Word *values = meet(SHUFFLE, line, value);
    return from < 0 || from > 31 ? value : values[from];
}

inline unsigned ballot(int line, bool vote)
{
    const Word *votes = meet(VOTE, line, vote);
    unsigned bits = 0;
    for (int lane = 0; lane < 32; lane++)
        bits |= votes[lane] << lane;
    return bits;
}

// A parameter's kind and size, as NumPy would name them: "i4", "V32", or "*u1" for a pointer.
template <class T> struct Parameter {
    static constexpr char kind()
    {
        if constexpr (__is_class(T))
            return 'V';
        else
            return __is_same(T, bool) ? 'b' : T(0.5) == 0.5 ? 'f' : T(-1) < T(0) ? 'i' : 'u';
    }
    static void name(int *&to) { *to++ = 0, *to++ = kind(), *to++ = sizeof(T); }
};
template <class T> struct Parameter<T *> {
    static void name(int *&to) { Parameter<T>::name(to), to[-3] = 1; }
};
template <class T> struct Parameter<const T *> {
    static void name(int *&to) { Parameter<T *>::name(to), to[-3] = 2; }
};
template <> struct Parameter<void> {
    static void name(int *&to) { *to++ = 0, *to++ = 'V', *to++ = 0; }
};

template <class... Ts> int describe(void (*)(Ts...), int *to)
{
    (Parameter<Ts>::name(to), ...);
    return sizeof...(Ts);
}

template <class... Ts, std::size_t... numbers>
void call(void (*kernel)(Ts...), void **arguments, std::index_sequence<numbers...>)
{
    kernel(*(Ts *)arguments[numbers]...);
}

template <class... Ts> void call(void (*kernel)(Ts...), void **arguments)
{
    call(kernel, arguments, std::index_sequence_for<Ts...>());
}
} // namespace host

#define EXPORT(kernel)                                                            \
    extern "C" int describe_##kernel(int *to) { return host::describe(kernel, to); } \
    extern "C" void call_##kernel(void **arguments) { host::call(kernel, arguments); }

#ifndef HOST_BLOCKS
#define threadIdx (host::current()->thread)
#define blockIdx (host::current()->block)
#define blockDim (host::current()->threads)
#define gridDim (host::current()->blocks)
#define shared_memory (host::current()->shared)

#define __syncthreads() host::meet(host::BLOCK_BARRIER, __LINE__, 0)
#define __syncwarp() host::meet(host::WARP_BARRIER, __LINE__, 0)
#define __shfl_sync(lanes, value, from) host::shuffle(__LINE__, lanes, value, from)
#define __shfl_up_sync(lanes, value, by) host::shuffle(__LINE__, lanes, value, host::lane() - by)
#define __shfl_down_sync(lanes, value, by) host::shuffle(__LINE__, lanes, value, host::lane() + by)
#define __shfl_xor_sync(lanes, value, by) host::shuffle(__LINE__, lanes, value, host::lane() ^ by)
#define __ballot_sync(lanes, vote) host::ballot(__LINE__, vote)
#define __any_sync(lanes, vote) (host::ballot(__LINE__, vote) != 0)

#define atomicAdd(to, value) __atomic_fetch_add(to, value, __ATOMIC_RELAXED)
#define atomicOr(to, value) __atomic_fetch_or(to, value, __ATOMIC_RELAXED)
#define atomicExch(to, value) __atomic_exchange_n(to, value, __ATOMIC_RELAXED)
template <class T> T load_relaxed(const T *from) { return __atomic_load_n(from, __ATOMIC_RELAXED); }
template <class T> void store_relaxed(T *to, T value)
{
    host::note_store(to, sizeof(T));
    __atomic_store_n(to, value, __ATOMIC_RELAXED);
}
template <class T> T atomicCAS(T *to, T old, T value)
{
    __atomic_compare_exchange_n(to, &old, value, false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
    return old;
}
template <class T> void atomicMax(T *to, T value)
{
    for (T old; (old = load_relaxed(to)) < value && atomicCAS(to, old, value) != old;) {
    }
}

#define __popc __builtin_popcount
#define __ffs __builtin_ffs
#define __clz __builtin_clz
#define fabs __builtin_fabs
#define rint __builtin_rint
#define sqrt __builtin_sqrt
#define trunc __builtin_trunc
#define __longlong_as_double(bits) __builtin_bit_cast(double, bits)
#define __double_as_longlong(value) __builtin_bit_cast(long long, value)
inline unsigned __funnelshift_r(unsigned low, unsigned high, unsigned by)
{
    return ((host::Word)high << 32 | low) >> by % 32;
}
inline unsigned __umulhi(unsigned a, unsigned b) { return (host::Word)a * b >> 32; }
inline host::Word __umul64hi(host::Word a, host::Word b) { return (unsigned __int128)a * b >> 64; }
#endif
