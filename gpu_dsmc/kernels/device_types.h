// The kernels' numbers on the device. A thread is the one lane, so a `real` is a scalar.
#pragma once

#define LANES 1
#define INLINE static __device__ __forceinline__
#define UNROLL _Pragma("unroll")
#define NO_UNROLL _Pragma("unroll 1")
#define DRAW_AHEAD 0

typedef unsigned int u32;
typedef unsigned long long u64;
typedef float real;
typedef u32 word;
typedef bool mask;

INLINE real splat(float x) { return x; }
INLINE word splat(u32 x) { return x; }
INLINE real pick(mask condition, real yes, real no) { return condition ? yes : no; }
INLINE word pick(mask condition, word yes, word no) { return condition ? yes : no; }
INLINE mask both(mask a, mask b) { return a && b; }
INLINE mask below(word x, int limit) { return (int)x < limit; }
INLINE real signed_to_real(word x) { return (float)(int)x; }
INLINE word bits_of(real x) { return __float_as_uint(x); }
INLINE real from_bits(word x) { return __uint_as_float(x); }
INLINE double root(double x) { return sqrt(x); }
INLINE float root(float x) { return sqrtf(x); }
INLINE real fused(real a, real b, real c) { return __fmaf_rn(a, b, c); }
INLINE word rank(word x, int first, int second) { return 2 - below(x, first) - below(x, second); }
INLINE real look_up(const float* table, word index) { return table[index]; }
INLINE mask either(mask a, mask b) { return a || b; }
INLINE bool any(mask condition) { return condition; }
INLINE word lane_numbers() { return 0; }

struct alignas(16) Four {
    float of[4];
};

template <int WIDTH>
INLINE void load_rows(const float* at, int, mask used, real* rows) {
    UNROLL for (int k = 0; k < WIDTH / 4; ++k) {
        Four four = {};
        if (used) four = ((const Four*)at)[k];
        UNROLL for (int i = 0; i < 4; ++i) rows[4 * k + i] = four.of[i];
    }
}

template <int WIDTH>
INLINE void store_rows(const real* rows, float* at) {
    UNROLL for (int k = 0; k < WIDTH; k += 4) *(Four*)(at + k) = {{rows[k], rows[k + 1], rows[k + 2], rows[k + 3]}};
}

template <int WIDTH>
INLINE void gather_rows(const float* records, word index, mask used, real* rows) {
    load_rows<WIDTH>(records + (u64)WIDTH * index, 0, used, rows);
}

template <int COUNT>
INLINE void scatter_rows(float* at, int stride, word index, mask used, const real* rows) {
    UNROLL for (int i = 0; used && i < COUNT; ++i) at[(u64)stride * index + i] = rows[i];
}

INLINE void store(real x, mask used, float* at) {
    if (used) *at = x;
}

INLINE word whole_part(real x) { return (int)x; }
INLINE word at_most(word x, u32 limit) { return x < limit ? x : limit; }
INLINE real gather(const float* table, word index) { return table[index]; }
INLINE real gather_at_once(const float* table, word index) { return table[index]; }
INLINE u32 exponent_of(float x) { return bits_of(x) >> 23 & 255; }
INLINE void add_to(double* total, double term) { atomicAdd(total, term); }
INLINE void add_quanta(u64* total, float quanta) { atomicAdd(total, (u64)(long long)quanta); }
INLINE void add_quanta(u64* totals, word index, real quanta) { add_quanta(totals + index, quanta); }

template <int COUNT>
INLINE void add_quanta(u64* totals, word first, mask used, const real* terms, float per_quantum) {
    UNROLL for (int i = 0; i < COUNT; ++i) {
        if (used && terms[i] != 0) add_quanta(totals + first + i, terms[i] * per_quantum);
    }
}
