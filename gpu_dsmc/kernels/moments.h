// The sums that the estimators and the control need. All are taken just before collisions.

INLINE void sample_particle(const Plan& plan, const Particle& p, real* sums) {
    const real x = p.v[0], v2 = dot(p.v, p.v), v4 = v2 * v2;
    sums[V4] += v4;
#if PROBE == PROBE_HEAT
    sums[SELECTED] += x * handicap(plan, p);
    sums[X_V2] += x * v2;
    const real t = softened(v2);
    real power = t;
    UNROLL for (int k = 0; k < 7; ++k) {
        sums[T1 + k] += power;
        if (k < 3) sums[X_T1 + k] += x * power;
        power *= t;
    }
#else
    sums[XX] += x * x;
    sums[YY] += p.v[1] * p.v[1];
    sums[XY] += x * p.v[1];
    sums[V6] += v4 * v2;
#endif
}

INLINE void sample_pair(const Particle& a, const Particle& b, const real* g, real g2, real speed,
                        real* sums) {
    sums[G3] += g2 * speed;
#if PROBE == PROBE_HEAT
    real centre[DIM];
    UNROLL for (int i = 0; i < DIM; ++i) centre[i] = 0.5f * (a.v[i] + b.v[i]);
    const real carried = g2 * centre[0], exchanged = dot(g, centre) * g[0];
    sums[CARRIED] += carried;
    sums[EXCHANGED] += exchanged;
    sums[G_CARRIED] += speed * carried;
    sums[G_EXCHANGED] += speed * exchanged;
#else
    const real gxy = g[0] * g[1];
    sums[GXY] += gxy;
    sums[G_GXY] += speed * gxy;
#endif
}

INLINE void sample_end(const Particle& p, real* sums) {
    UNROLL for (int i = 0; i < DIM; ++i) sums[END_X + i] += p.v[i];
    sums[END_V2] += dot(p.v, p.v);
}

// The histogram bin of particle `index`, or SPEED_BINS beyond the last one.
INLINE int speed_bin(const Gas& gas, const float* velocities, u64 particles, u64 index) {
    float v2 = 0;
    UNROLL for (int i = 0; i < DIM; ++i) {
        const float v = (velocities[i * particles + index] - (float)gas.mean[i]) * (float)gas.scale;
        v2 += v * v;
    }
    const float bin = root(0.5f * v2) * (float)(1 / SPEED_BIN_WIDTH);
    return bin < SPEED_BINS ? (int)bin : SPEED_BINS;
}
