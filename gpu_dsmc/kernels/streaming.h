// Thermostat, shear and probe forces between collisions, over a random waiting time.

// `byte` picks the waiting time; `noise` holds DIM standard normal numbers if NOISY.
INLINE void stream(const Plan& plan, word byte, const real* noise, Particle& p) {
    const mask brief = byte < (u32)WAIT_THRESHOLD_0, medium = byte < (u32)WAIT_THRESHOLD_1;
#define FOR_WAIT(c) pick(brief, splat(plan.c[0]), pick(medium, splat(plan.c[1]), splat(plan.c[2])))

#if PROBE != PROBE_HEAT
    p.v[0] -= FOR_WAIT(strain) * p.v[1];
#endif
    const real growth = FOR_WAIT(growth);
    UNROLL for (int i = 0; i < DIM; ++i) p.v[i] *= growth;

#if NOISY
    real kick[DIM];
    const real strength = FOR_WAIT(kick);
    UNROLL for (int i = 0; i < DIM; ++i) kick[i] = strength * noise[i];
#if PROBE != PROBE_HEAT
    kick[0] = FOR_WAIT(kick_xx) * noise[0] + FOR_WAIT(kick_xy) * noise[1];  // the noise is sheared
#endif
    UNROLL for (int i = 0; i < DIM; ++i) p.v[i] += kick[i];
#endif

#if PROBE == PROBE_HEAT
    // The force, to first order, from the average of v v_x along the path just taken.
    const real bend = FOR_WAIT(bend);
    real path[DIM];
    UNROLL for (int i = 0; i < DIM; ++i) {
#if NOISY
        path[i] = (p.v[i] - 0.5f * kick[i]) * (p.v[0] - 0.5f * kick[0])
                  + kick[i] * kick[0] * (1.0f / 12);
#else
        path[i] = p.v[i] * p.v[0];
#endif
    }
    UNROLL for (int i = 0; i < DIM; ++i) p.v[i] -= bend * path[i];
    p.v[0] += FOR_WAIT(drift);
#endif
#undef FOR_WAIT
}
