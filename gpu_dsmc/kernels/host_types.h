// The kernels' numbers on the host. One `real` is a SIMD vector, with a lane for each of LANES groups
// or tracks. device_types.h has the same functions.
#pragma once

#if defined(__AVX512F__)
#define LANES 16
#elif defined(__AVX2__)
#define LANES 8
#else
#define LANES 4
#endif

#if defined(__AVX2__)
#include <immintrin.h>
#elif defined(__SSE2__)
#include <emmintrin.h>
#endif

#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 32")
#define NO_UNROLL _Pragma("GCC unroll 1")
// Registers are few and the cache is near, so random numbers get a loop of their own.
#define DRAW_AHEAD 1

typedef unsigned int u32;
typedef unsigned long long u64;
typedef float real __attribute__((vector_size(4 * LANES)));
typedef real loose_real __attribute__((aligned(4)));
typedef u32 word __attribute__((vector_size(4 * LANES)));
typedef int mask __attribute__((vector_size(4 * LANES)));

INLINE real splat(real x) { return x; }
INLINE real splat(float x) { return x - real{}; }
INLINE word splat(u32 x) { return x + word{}; }
INLINE real pick(mask condition, real yes, real no) { return condition ? yes : no; }
INLINE word pick(mask condition, word yes, word no) { return condition ? yes : no; }
INLINE mask both(mask a, mask b) { return a & b; }
INLINE mask below(word x, int limit) { return (mask)x < limit; }  // for x under 2^31
INLINE real signed_to_real(word x) { return __builtin_convertvector((mask)x, real); }
INLINE word bits_of(real x) { return (word)x; }
INLINE real from_bits(word x) { return (real)x; }
INLINE double root(double x) { return __builtin_sqrt(x); }
INLINE float root(float x) { return __builtin_sqrtf(x); }

INLINE real root(real x) {
#if LANES == 8
    return _mm256_sqrt_ps(x);
#else
    for (int lane = 0; lane < LANES; ++lane) x[lane] = __builtin_sqrtf(x[lane]);
    return x;
#endif
}

#if LANES == 16
INLINE real fused_vectors(real a, real b, real c) { return _mm512_fmadd_ps(a, b, c); }
#elif LANES == 8
INLINE real fused_vectors(real a, real b, real c) { return _mm256_fmadd_ps(a, b, c); }
#else
INLINE real fused_lanes(real a, real b, real c) {
    for (int lane = 0; lane < LANES; ++lane) c[lane] = __builtin_fmaf(a[lane], b[lane], c[lane]);
    return c;
}

#if defined(__SSE2__) && !defined(__FMA__)
static __attribute__((noinline, cold)) real fused_slowly(real a, real b, real c) { return fused_lanes(a, b, c); }

// With no such instruction, work in double precision. Rounding twice can only go wrong where the
// first result lies half-way between two floats.
INLINE real fused_vectors(real a, real b, real c) {
    const auto low = [](real x) { return _mm_cvtps_pd(x); };
    const auto high = [](real x) { return _mm_cvtps_pd(_mm_movehl_ps(x, x)); };
    const __m128d first = low(a) * low(b) + low(c), second = high(a) * high(b) + high(c);
    const word last_bits = (word)_mm_shuffle_ps((real)first, (real)second, 0x88);
    if (_mm_movemask_ps((real)(last_bits << 3 == 0x80000000u))) return fused_slowly(a, b, c);
    return _mm_movelh_ps(_mm_cvtpd_ps(first), _mm_cvtpd_ps(second));
}
#else
INLINE real fused_vectors(real a, real b, real c) { return fused_lanes(a, b, c); }
#endif
#endif

// a b + c, rounded once.
template <class B, class C>
INLINE real fused(real a, B b, C c) { return fused_vectors(a, splat(b), splat(c)); }

// How many of two thresholds x has reached, and the entry of a table that this picks.
INLINE word rank(word x, int first, int second) {
    return (word)(below(x, first) + below(x, second) + 2);
}

INLINE real look_up(const float* table, word index) {
#if LANES == 8
    const real twice = {table[0], table[1], table[2], table[3], table[0], table[1], table[2], table[3]};
    return _mm256_permutevar_ps(twice, (__m256i)index);
#else
    return pick(index == 0, splat(table[0]), pick(index == 1, splat(table[1]), splat(table[2])));
#endif
}

INLINE mask either(mask a, mask b) { return a | b; }

// A bit for each lane.
INLINE u32 lanes_of(mask condition) {
#if LANES == 16
    return _mm512_test_epi32_mask((__m512i)condition, (__m512i)condition);
#elif LANES == 8
    return _mm256_movemask_ps((real)condition);
#else
    return (condition[0] & 1) | (condition[1] & 2) | (condition[2] & 4) | (condition[3] & 8);
#endif
}

INLINE bool any(mask condition) { return lanes_of(condition); }

INLINE word lane_numbers() {
    word numbers;
    for (u32 lane = 0; lane < LANES; ++lane) numbers[lane] = lane;
    return numbers;
}

#if LANES >= 8
// Four rows from eight records, those of the lanes from `first` on.
template <class Address>
INLINE void transposed(Address record, int first, int offset, __m256* rows) {
    __m256 twos[4];
    UNROLL for (int k = 0; k < 4; ++k) {
        const __m256 low = _mm256_castps128_ps256(_mm_loadu_ps(record(first + k) + offset));
        twos[k] = _mm256_insertf128_ps(low, _mm_loadu_ps(record(first + k + 4) + offset), 1);
    }
    const __m256 lower[] = {_mm256_unpacklo_ps(twos[0], twos[1]), _mm256_unpackhi_ps(twos[0], twos[1])};
    const __m256 upper[] = {_mm256_unpacklo_ps(twos[2], twos[3]), _mm256_unpackhi_ps(twos[2], twos[3])};
    UNROLL for (int k = 0; k < 2; ++k) {
        rows[2 * k] = _mm256_shuffle_ps(lower[k], upper[k], 0x44);
        rows[2 * k + 1] = _mm256_shuffle_ps(lower[k], upper[k], 0xEE);
    }
}
#endif

// Lanes are read more quickly from memory than from a register.
template <class Vector, class Lane>
INLINE void spill(Vector vector, Lane* lanes) {
    __builtin_memcpy(lanes, &vector, sizeof vector);
    __asm__("" : "+m"(*(Lane(*)[LANES])lanes));
}

// Each lane gets the WIDTH numbers of its `record`. That is a multiple of four.
template <int WIDTH, class Address>
INLINE void read_records(Address record, real* rows) {
    UNROLL for (int four = 0; four < WIDTH; four += 4) {
#if LANES == 16
        __m256 low[4], high[4];
        transposed(record, 0, four, low);
        transposed(record, 8, four, high);
        UNROLL for (int i = 0; i < 4; ++i) rows[four + i] = _mm512_insertf32x8(_mm512_castps256_ps512(low[i]), high[i], 1);
#elif LANES == 8
        transposed(record, 0, four, (__m256*)rows + four);
#else
        UNROLL for (int i = four; i < four + 4; ++i) rows[i] = real{record(0)[i], record(1)[i], record(2)[i], record(3)[i]};
#endif
    }
}

// Lane k gets the record at `at + k stride`. Unused lanes are read too, and get 0.
template <int WIDTH>
INLINE void load_rows(const float* at, int stride, mask used, real* rows) {
    read_records<WIDTH>([=](int lane) { return at + lane * stride; }, rows);
    UNROLL for (int i = 0; i < WIDTH; ++i) rows[i] = pick(used, rows[i], splat(0.0f));
}

// Each lane gets the record of its `index`. What unused lanes get has no meaning.
template <int WIDTH>
INLINE void gather_rows(const float* records, word index, mask used, real* rows) {
    u32 indices[LANES];
    spill(index & (word)used, indices);
    read_records<WIDTH>([&](int lane) { return records + (u64)WIDTH * indices[lane]; }, rows);
}

// The used lanes write COUNT numbers each, from `at + stride index` on.
template <int COUNT>
INLINE void scatter_rows(float* at, int stride, word index, mask used, const real* rows) {
    u32 indices[LANES], lanes = lanes_of(used);
    float numbers[COUNT][LANES];
    spill(index, indices);
    UNROLL for (int i = 0; i < COUNT; ++i) spill(rows[i], numbers[i]);
    const auto write = [&](int lane) {
        UNROLL for (int i = 0; i < COUNT; ++i) at[(u64)stride * indices[lane] + i] = numbers[i][lane];
    };
    if (COUNT == 1 && lanes == (1u << LANES) - 1) {
        UNROLL for (int lane = 0; lane < LANES; ++lane) write(lane);
    } else {
        for (; lanes; lanes &= lanes - 1) write(__builtin_ctz(lanes));
    }
}

// The used lanes are the first ones.
INLINE void store(real x, mask used, float* at) {
#if LANES == 16
    _mm512_mask_storeu_ps(at, _mm512_test_epi32_mask((__m512i)used, (__m512i)used), x);
#else
    if (used[LANES - 1]) *(loose_real*)at = x;
    else for (int lane = 0; used[lane]; ++lane) at[lane] = x[lane];
#endif
}

INLINE word whole_part(real x) { return (word)__builtin_convertvector(x, mask); }
INLINE word at_most(word x, u32 limit) { return x < limit ? x : splat(limit); }

INLINE real gather(const float* table, word index) {
    real entries;
    UNROLL for (int lane = 0; lane < LANES; ++lane) entries[lane] = table[index[lane]];
    return entries;
}

// The same by AVX-512's own instruction. That speeds up a uniform gas's round, but slows a bed's step.
INLINE real gather_at_once(const float* table, word index) {
#if LANES == 16
    return _mm512_i32gather_ps((__m512i)index, table, sizeof(float));
#else
    return gather(table, index);
#endif
}

INLINE u32 exponent_of(float x) {
    u32 bits;
    __builtin_memcpy(&bits, &x, sizeof bits);
    return bits >> 23 & 255;
}

INLINE void add_to(double* total, double term) { *total += term; }
INLINE void add_quanta(u64* total, float quanta) { *total += (u64)(long long)quanta; }

INLINE void add_quanta(u64* totals, word index, real quanta) {
    UNROLL for (int lane = 0; lane < LANES; ++lane) add_quanta(totals + index[lane], quanta[lane]);
}

// The used lanes add COUNT terms each, from `totals + first` on.
template <int COUNT>
INLINE void add_quanta(u64* totals, word first, mask used, const real* terms, float per_quantum) {
    for (u32 lanes = lanes_of(used); lanes; lanes &= lanes - 1) {
        const int lane = __builtin_ctz(lanes);
        UNROLL for (int i = 0; i < COUNT; ++i) add_quanta(totals + first[lane] + i, terms[i][lane] * per_quantum);
    }
}
