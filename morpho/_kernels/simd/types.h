/* The pixel types. Their order is that of TYPE_CODES in morpho/_core/arrays.py. */
#ifndef MORPHO_TYPES_H
#define MORPHO_TYPES_H

#include <stdint.h>

typedef uint8_t u8;
typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;
typedef int8_t i8;
typedef int16_t i16;
typedef int32_t i32;
typedef int64_t i64;
typedef float f32;
typedef double f64;

#define FOR_EACH_TYPE(X) X(u8) X(u16) X(u32) X(u64) X(i8) X(i16) X(i32) X(i64) X(f32) X(f64)
#define TYPE_COUNT 10

#define IS_FLOAT(T) ((T)0.5 != 0)
#define IS_SIGNED(T) ((T)-1 < (T)1)
#define HIGHEST(T) \
    (IS_FLOAT(T) ? (T)__builtin_inf() : (T)(UINT64_MAX >> (64 - 8 * sizeof(T) + IS_SIGNED(T))))
#define LOWEST(T) (IS_SIGNED(T) ? (T)(-HIGHEST(T) - 1) : (T)0)

#endif
