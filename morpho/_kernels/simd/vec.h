/* The vector layer. Primitives include this header and are written once against it.
 *
 * Arithmetic, logic and comparisons are the compiler's own operators on the typed vectors
 * below. An instruction set's header supplies VEC_BYTES and only what has no operator:
 *
 *   vec_min_T, vec_max_T     for each T of FOR_EACH_TYPE; unspecified where a lane is NaN
 *   vec_any(v)               whether any bit is set
 *   vec_byte_mask(v)         one bit per byte of v, whose bytes are all 0 or 255
 *   vec_from_byte_mask(m)    its inverse
 *   VEC_WINDOW(a, b, n)      VEC_BYTES bytes of a followed by b, from constant offset n
 *   vec_zip(a, b, size, &low, &high)   interleaves elements of `size` bytes, per 16 bytes
 *   vec_load_blocks(p, stride)         16 bytes from each of p, p + stride, ...
 */
#ifndef MORPHO_VEC_H
#define MORPHO_VEC_H

#include <stdint.h>
#include <string.h>

#include "types.h"

#if __BYTE_ORDER__ != __ORDER_LITTLE_ENDIAN__
#error "morpho's kernels assume a little-endian CPU"
#endif

#define INLINE static inline __attribute__((always_inline))
#define PASTE_(a, b) a##_##b
#define PASTE(a, b) PASTE_(a, b)

/* The name under which this instruction set exports a table; see dispatch.h. */
#define KERNEL_TABLE(family) PASTE(PASTE(morpho, family), KERNEL_SET)

#ifdef KERNEL_SET_AVX2
#define VEC_BYTES 32
#else
#define VEC_BYTES 16
#endif

#define DECLARE_VECTOR(T) typedef T vec_##T __attribute__((vector_size(VEC_BYTES)));
FOR_EACH_TYPE(DECLARE_VECTOR)
typedef vec_u8 vec; /* Untyped bytes: cast to vec_T for arithmetic. */

INLINE vec vec_load(const void *from)
{
    vec v;
    memcpy(&v, from, sizeof v);
    return v;
}

INLINE void vec_store(void *to, vec v) { memcpy(to, &v, sizeof v); }

/* Take `yes` where the mask's bits are set, and `no` elsewhere. */
INLINE vec vec_select(vec mask, vec yes, vec no) { return (mask & yes) | (~mask & no); }

#define DEFINE_SPLAT(T) \
    INLINE vec vec_splat_##T(T value) { return (vec)(value - (vec_##T){0}); }
FOR_EACH_TYPE(DEFINE_SPLAT)

/* Minimum and maximum for a type that has no instruction for them. */
#define DEFINE_ORDER_BY_COMPARISON(T)                                \
    INLINE vec vec_min_##T(vec a, vec b)                             \
    {                                                                \
        return vec_select((vec)((vec_##T)a < (vec_##T)b), a, b);     \
    }                                                                \
    INLINE vec vec_max_##T(vec a, vec b)                             \
    {                                                                \
        return vec_select((vec)((vec_##T)a > (vec_##T)b), a, b);     \
    }

#if defined(KERNEL_SET_AVX2)
#include "vec_avx2.h"
#elif defined(KERNEL_SET_NEON)
#include "vec_neon.h"
#else
#include "vec_portable.h"
#endif

#endif
