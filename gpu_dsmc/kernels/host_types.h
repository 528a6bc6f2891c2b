// On the host, one `real` is a SIMD vector that holds a value for each of LANES groups.

#if defined(__AVX512F__)
#define LANES 16
#elif defined(__AVX2__)
#define LANES 8
#else
#define LANES 4
#endif

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 32")
#define NO_UNROLL _Pragma("GCC unroll 1")

typedef float real __attribute__((vector_size(4 * LANES)));
typedef u32 word __attribute__((vector_size(4 * LANES)));
typedef int mask __attribute__((vector_size(4 * LANES)));

INLINE real splat(float x) { return x - real{}; }
INLINE word splat(u32 x) { return x + word{}; }
INLINE real pick(mask condition, real yes, real no) { return condition ? yes : no; }
INLINE real signed_to_real(word x) { return __builtin_convertvector((mask)x, real); }
INLINE word bits_of(real x) { return (word)x; }
INLINE real from_bits(word x) { return (real)x; }
INLINE double root(double x) { return __builtin_sqrt(x); }
INLINE float root(float x) { return __builtin_sqrtf(x); }

INLINE real root(real x) {
#if defined(__AVX2__) && !defined(__AVX512F__)
    return __builtin_ia32_sqrtps256(x);
#else
    for (int lane = 0; lane < LANES; ++lane) x[lane] = __builtin_sqrtf(x[lane]);
    return x;
#endif
}
