// Dilute collisions: the chance is proportional to the relative speed, and the impact parameter is
// uniform.

// Returns the chance.
INLINE real collide(const Plan& plan, const Pair& pair, Particle& a, Particle& b, real* sums) {
    const real* g = pair.g;
    real transfer[DIM];
#if DIM == 3
    // Spheres scatter isotropically. This is twice the normal relative velocity.
    direction(pair.bits, transfer);
    UNROLL for (int i = 0; i < 3; ++i) transfer[i] = fused(-pair.speed, transfer[i], g[i]);
    const float share = 0.5f * plan.half_restitution;
#else
    const real sine = centred<16>(pair.bits >> 16), along = fused(-sine, sine, 1.0f);
    const real across = sine * root(along);
    transfer[0] = fused(-across, g[1], along * g[0]);
    transfer[1] = fused(across, g[0], along * g[1]);
    const float share = plan.half_restitution;
#endif
    const real chance = plan.collision_chance * pair.speed;
    exchange(pair.u < chance, splat(share), transfer, a, b, sums);
    return chance;
}

INLINE void plan_rule(const Drive&, Plan&) {}
INLINE double cubed_approach(const double* sums) { return sums[G3] / (DIM + 1); }
INLINE double total_stress(const Drive&, double kinetic, const double*, double) { return kinetic; }
INLINE double stiffness(const Drive&) { return 1; }
