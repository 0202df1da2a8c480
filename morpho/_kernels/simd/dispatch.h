/* Picks a table of primitives at run time. Baseline code: it must run on every CPU.
 *
 * A family of primitives defines `const Table KERNEL_TABLE(family)` in a C file that is built
 * once per instruction set, and puts DECLARE_KERNELS(Table, family) in its header. That gives
 * `family_kernels(set)`, where `set` comes from kernel_set() in runtime/dispatch.pyx. A family's
 * name must be unique in the whole tree: the linker would take either of two without a word.
 */
#ifndef MORPHO_DISPATCH_H
#define MORPHO_DISPATCH_H

#if defined(__x86_64__)
#define NATIVE_NAME "avx2"
#define NATIVE_TABLE(family) morpho_##family##_avx2
/* The compiler's probe reads CPUID, and XGETBV for the operating system's consent. */
#define NATIVE_SUPPORTED                                                \
    (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") && \
     __builtin_cpu_supports("bmi2"))
#elif defined(__aarch64__)
#define NATIVE_NAME "neon"
#define NATIVE_TABLE(family) morpho_##family##_neon
#define NATIVE_SUPPORTED 1
#else
#define NATIVE_NAME "portable"
#define NATIVE_TABLE(family) morpho_##family##_portable
#define NATIVE_SUPPORTED 0
#endif

#define DECLARE_KERNELS(Table, family)                                    \
    extern const Table morpho_##family##_portable, NATIVE_TABLE(family);  \
    static inline const Table *family##_kernels(int set)                  \
    {                                                                     \
        return set ? &NATIVE_TABLE(family) : &morpho_##family##_portable; \
    }

#endif
