// What can happen to one pair in one pass. Each event takes its own slice of the uniform number
// `u`: collisions from the bottom, the probes' jumps from the top. Where the slices overlap, the
// majorant is violated and the collision wins.

struct Particle {
    real v[DIM];
};

INLINE real dot(const real* a, const real* b) {
    real sum = a[0] * b[0];
    UNROLL for (int i = 1; i < DIM; ++i) sum += a[i] * b[i];
    return sum;
}

INLINE real positive_part(real x) { return pick(x > 0.0f, x, splat(0.0f)); }
INLINE real magnitude(real x) { return from_bits(bits_of(x) & 0x7FFFFFFFu); }

// Smooth inelastic collision: `transfer` is the normal relative velocity, as a vector.
INLINE void exchange(const Plan& plan, mask hit, const real* transfer, Particle& a, Particle& b) {
    const real share = pick(hit, splat(plan.half_restitution), splat(0.0f));
    UNROLL for (int i = 0; i < DIM; ++i) {
        const real change = share * transfer[i];
        a.v[i] -= change;
        b.v[i] += change;
    }
}

#if PROBE != PROBE_DENSE_SHEAR

// Boltzmann: the chance is proportional to the relative speed, the impact parameter is uniform.
// Returns the chance.
INLINE real collide(const Plan& plan, real u, word bits, const real* g, real speed, Particle& a,
                    Particle& b, real*) {
    real transfer[DIM];
#if DIM == 3
    real n[3];  // spheres scatter isotropically
    direction(bits, n);
    UNROLL for (int i = 0; i < 3; ++i) transfer[i] = 0.5f * (g[i] - speed * n[i]);
#else
    const real sine = centred(bits >> 16), along = 1.0f - sine * sine;
    const real across = sine * root(along);
    transfer[0] = along * g[0] - across * g[1];
    transfer[1] = along * g[1] + across * g[0];
#endif
    const real chance = plan.collision_chance * speed;
    exchange(plan, u < chance, transfer, a, b);
    return chance;
}

#else

// Enskog: the partner sits one diameter away along +n or -n, where the flow is faster or slower.
// The EXCESS sums are what this slip adds to averages over n that are known without it.
INLINE real collide(const Plan& plan, real u, word bits, const real* g, real, Particle& a,
                    Particle& b, real* sums) {
    real n[3];
    direction(bits, n);
    const real nxy = n[0] * n[1], normal = dot(n, g), slip = plan.slip * nxy;
    const real ahead = positive_part(normal - slip), behind = positive_part(-normal - slip);

    const real ahead2 = ahead * ahead, behind2 = behind * behind, normal2 = normal * normal;
    const real squares = ahead2 + behind2 - normal2;
    const real signed_squares = ahead2 - behind2 - normal * magnitude(normal);
    const real cubes = ahead2 * ahead + behind2 * behind - normal2 * magnitude(normal);
    const float share = plan.half_restitution;
    sums[EXCESS_LOSS] += cubes;
    sums[EXCESS_STRESS] +=
        share * (2.0f * share * cubes * nxy - signed_squares * (n[0] * g[1] + n[1] * g[0]));
    sums[EXCESS_XX] += squares * n[0] * n[0];
    sums[EXCESS_YY] += squares * n[1] * n[1];
    sums[EXCESS_ZZ] += squares * n[2] * n[2];
    sums[EXCESS_XY] += squares * nxy;

    const float per_speed = 2.0f * plan.collision_chance;
    const real chance = per_speed * (ahead + behind);
    const real approach = pick(u < per_speed * ahead, ahead, -behind);
    const real transfer[3] = {approach * n[0], approach * n[1], approach * n[2]};
    exchange(plan, u < chance, transfer, a, b);
    return chance;
}

#endif

#if PROBE == PROBE_HEAT

INLINE real softened(real v2) { return (float)SOFT_V2 / ((float)SOFT_V2 + v2); }

// The step times W(v), the rate at which a particle is selected against.
INLINE real handicap(const Plan& plan, const Particle& p) {
    const real t = softened(dot(p.v, p.v));
    const float* c = plan.selection;
    return p.v[0] * (c[0] + t * (c[1] + t * (c[2] + t * (c[3] + t * c[4]))));
}

// The sign says which particle is replaced.
INLINE real jump_chance(const Plan& plan, const Particle& a, const Particle& b) {
    if (plan.selection[0] == 0) return splat(0.0f);  // every selection has a constant term
    return handicap(plan, a) - handicap(plan, b);
}

// The particle with the larger W becomes a copy of its partner, which adds -(W - <W>) f to the
// kinetic equation.
INLINE void jump(real u, real chance, Particle& a, Particle& b) {
    const mask replace_a = u < chance, replace_b = u < -chance;
    UNROLL for (int i = 0; i < DIM; ++i) {
        a.v[i] = pick(replace_a, b.v[i], a.v[i]);
        b.v[i] = pick(replace_b, a.v[i], b.v[i]);
    }
}

#else

INLINE real jump_chance(const Plan& plan, const Particle&, const Particle&) {
    return splat(plan.flip_chance);
}

// Reversing v_x damps the shear stress and leaves an isotropic gas alone.
INLINE void jump(real u, real chance, Particle& a, Particle& b) {
    const mask flip = u < chance;
    a.v[0] = pick(flip, -a.v[0], a.v[0]);
    b.v[0] = pick(flip, -b.v[0], b.v[0]);
}

#endif
