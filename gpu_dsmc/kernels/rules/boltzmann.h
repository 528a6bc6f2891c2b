// Dilute collisions: the chance is proportional to the relative speed, and the impact parameter is
// uniform.

// Spheres scatter isotropically. For disks, n is the cosine of the angle of impact times its
// cosine and its sine.
INLINE void draw_impact(word bits, real* n) {
#if DIM == 3
    direction(bits, n);
#else
    const real sine = centred<16>(bits >> 16);
    n[0] = fused(-sine, sine, 1.0f);
    n[1] = sine * root(n[0]);
#endif
}

// Returns the chance.
INLINE real collide(const Plan& plan, const Pair& pair, const Dice& dice, Particle& a, Particle& b,
                    real* sums) {
    const real *g = pair.g, *n = dice.n;
    real transfer[DIM];
#if DIM == 3
    UNROLL for (int i = 0; i < 3; ++i) transfer[i] = fused(-pair.speed, n[i], g[i]);
    const float share = 0.5f * plan.half_restitution;  // that was twice the normal velocity
#else
    transfer[0] = fused(-n[1], g[1], n[0] * g[0]);
    transfer[1] = fused(n[1], g[0], n[0] * g[1]);
    const float share = plan.half_restitution;
#endif
    const real chance = plan.collision_chance * pair.speed;
    exchange(dice.u < chance, splat(share), transfer, a, b, sums);
    return chance;
}

INLINE void plan_rule(const Drive&, Plan&) {}
INLINE double cubed_approach(const double* sums) { return sums[G3] / (DIM + 1); }
INLINE double total_stress(const Drive&, double kinetic, const double*, double) { return kinetic; }
INLINE double stiffness(const Drive&) { return 1; }
