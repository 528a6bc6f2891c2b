// Counter-based random numbers. Only IEEE arithmetic and square roots are used, and nothing is
// fused, so that every instruction set and the GPU give the same bits.

// Threefry2x32-13 (Salmon, Moraes, Dror and Shaw, 2011), in place on BLOCKS counters at once.
template <int BLOCKS, class Word>
INLINE void threefry(const u32* key, Word* words) {
    const u32 schedule[3] = {key[0], key[1], 0x1BD11BDAu ^ key[0] ^ key[1]};
    const int rotations[8] = {13, 15, 26, 6, 17, 29, 16, 24};
    UNROLL for (int round = 0; round < THREEFRY_ROUNDS; ++round) {
        const int rotation = rotations[round % 8], stage = round / 4;
        UNROLL for (int b = 0; b < BLOCKS; ++b) {
            Word &x = words[2 * b], &y = words[2 * b + 1];
            if (round % 4 == 0) {
                x += schedule[stage % 3];
                y += schedule[(stage + 1) % 3] + (u32)stage;
            }
            x += y;
            y = (y << rotation | y >> (32 - rotation)) ^ x;
        }
    }
}

// 16 bits to the midpoints of equal cells of (0, 1), and of (-1, 1).
INLINE real uniform(word bits) { return (signed_to_real(bits) + 0.5f) * (1.0f / 65536); }
INLINE real centred(word bits) { return (signed_to_real(bits) - 32767.5f) * (1.0f / 32768); }

// A point on the unit circle, at the angle pi * centred(bits).
INLINE void circle(word bits, real& cosine, real& sine) {
    const real x = centred(bits), x2 = x * x;
    // Chebyshev fits of sqrt(2) times the sine and cosine of half the angle.
    const real s = x * (2.22144142f
                   + x2 * (-0.913530142f + x2 * (0.112696522f + x2 * (-0.00660751727f + x2 * 0.000213287674f))));
    const real c = 1.4142135f
                   + x2 * (-1.74471274f + x2 * (0.358716274f + x2 * (-0.0294305923f + x2 * 0.00121362511f)));
    sine = s * c;
    cosine = 1.0f - s * s;
}

INLINE real minus_two_log(real x) {
    // x = 2^exponent * mantissa, with the mantissa between sqrt(1/2) and sqrt(2).
    const word exponent = (bits_of(x) - 0x3F3504F3u) & 0xFF800000u;
    const real mantissa = from_bits(bits_of(x) - exponent);
    const real s = (mantissa - 1.0f) / (mantissa + 1.0f), s2 = s * s;
    return signed_to_real(exponent) * (-1.38629436f / 8388608)
           - s * (4.0f + s2 * (4.0f / 3 + s2 * (4.0f / 5 + s2 * (4.0f / 7))));
}

// Two standard normal numbers from 32 bits (Box-Muller).
INLINE void normals(word bits, real& first, real& second) {
    const real radius = root(minus_two_log(uniform(bits >> 16)));
    circle(bits & 0xFFFFu, first, second);
    first *= radius;
    second *= radius;
}

// A unit vector in three dimensions from 32 bits.
INLINE void direction(word bits, real* n) {
    n[2] = centred(bits >> 16);
    const real across = root(1.0f - n[2] * n[2]);
    circle(bits & 0xFFFFu, n[0], n[1]);
    n[0] *= across;
    n[1] *= across;
}
