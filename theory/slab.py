"""A slab by the Navier–Stokes equations, with the converged coefficients (step F9).

Heights are in L, and everything else in the mean density and the walls' unit of temperature.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid, solve_bvp

from theory.coverage import NoTheoryError
from theory.inputs import Array
from theory.prediction import predict

#: The slip of the velocity and the jump of the temperature at a diffuse wall, in √π λ/2. These
#: are for elastic hard spheres (Rogozin, 2016; github.com/olegrog/latex), and serve here for all
#: grains.
SLIP, JUMP = 1.25395, 2.40014
#: Strides from a gas that is easy to solve to the one that is wanted: the shortest, and the most.
SHORTEST_STRIDE, MOST_STRIDES = 1e-3, 80
TOLERANCE, MOST_NODES, FIRST_NODES = 1e-6, 3000, 61


@dataclass(frozen=True)
class Slab:
    dim: int
    knudsen: float
    vibrating: bool
    wall_speed: float
    wall_temperature: float
    gravity: float
    #: Reduced. `zeta` is what no thermostat makes up for.
    eta: float
    kappa: float
    mu: float
    zeta: float
    #: Those of the elastic gas, to whose gradients SLIP and JUMP refer.
    elastic_eta: float
    elastic_kappa: float

    @property
    def eta0(self) -> float:
        """η0/√T: the mean free path times √2 K, where a grain collides at the rate K ν0 ⟨g⟩."""
        d = self.dim
        return (
            math.sqrt(2) * (d + 2) / 8 * math.gamma(d / 2) / math.gamma((d + 1) / 2) * self.knudsen
        )

    @property
    def kappa0(self) -> float:
        """κ0/√T."""
        return self.dim * (self.dim + 2) / (2 * (self.dim - 1)) * self.eta0

    def slopes(self, _: Array, state: Array, unknown: Array) -> Array:
        """Of ln p, ln T, the heat flux, the flow and the mass below, along y."""
        log_pressure, log_temperature, heat_flux, _, _ = state
        pressure, temperature, (stress,) = np.exp(log_pressure), np.exp(log_temperature), unknown
        density, speed = pressure / temperature, np.sqrt(temperature)
        pressure_slope = -self.gravity / temperature
        # q = −κ T′ − μ n′, with n′/n = p′/p − T′/T.
        drive = -heat_flux / (self.kappa0 * speed * temperature) - self.mu * pressure_slope
        shear_rate = -stress / (self.eta * self.eta0 * speed)
        cooling = self.dim / 2 * pressure * self.zeta * density * speed / self.eta0
        heating = -stress * shear_rate
        temperature_slope = drive / (self.kappa - self.mu)
        return np.array([pressure_slope, temperature_slope, heating - cooling, shear_rate, density])

    def walls(self, floor: Array, lid: Array, unknown: Array) -> Array:
        """What is zero when the walls' conditions hold, and the slab holds the whole mass."""
        (stress,), mass = unknown, [floor[4], lid[4] - 1]
        if self.vibrating:  # the floor's power is its speed times the pressure
            return np.array([floor[2] - np.exp(floor[0]), lid[2], floor[3], stress, *mass])
        at_floor = self._thermal_wall(floor, stress, 1, -self.wall_speed / 2, 1.0)
        at_lid = self._thermal_wall(lid, stress, -1, self.wall_speed / 2, self.wall_temperature)
        return np.array([*at_floor, *at_lid, *mass])

    def _thermal_wall(
        self, gas: Array, stress: float, inward: int, velocity: float, temperature: float
    ) -> list[float]:
        """Each jump is a length times the gradient that an elastic gas needs for the flux."""
        log_pressure, log_temperature, heat_flux, flow, _ = gas
        length = math.sqrt(math.pi) / 2 * self.knudsen  # at the mean density
        contact = np.exp(log_pressure - log_temperature / 2) / length
        viscosity, conductivity = self.elastic_eta * self.eta0, self.elastic_kappa * self.kappa0
        return [
            inward * stress + viscosity * contact / SLIP * (flow - velocity),
            inward * heat_flux
            + conductivity * contact / JUMP * (np.exp(log_temperature) - temperature),
        ]


def navier_stokes(settings: Mapping[str, Any], layers: int) -> dict[str, Any]:
    """Each profile's mean over the layers, and the wall fluxes."""
    alpha, thermostat, dim = settings["alpha"], settings["thermostat"], int(settings["dim"])
    if thermostat not in ("none", "stochastic") or settings.get("packing_fraction"):
        raise NoTheoryError("a slab's theory is for a dilute gas, free or under stochastic")
    gas, elastic = (predict(own, thermostat, dim, approximation="converged") for own in (alpha, 1))
    slab = Slab(
        dim,
        settings["knudsen"],
        settings["walls"] == "vibrating",
        settings.get("wall_speed", 0.0),
        settings.get("wall_temperature", 1.0),
        settings.get("gravity", 0.0),
        eta=float(gas.eta),
        kappa=float(gas.kappa),
        mu=float(gas.mu),
        zeta=float(gas.zeta) * (thermostat == "none" and alpha < 1),
        elastic_eta=float(elastic.eta),
        elastic_kappa=float(elastic.kappa),
    )
    if slab.vibrating and not slab.zeta:
        raise NoTheoryError("a vibrated gas that loses no energy has no steady state")
    return _averaged(slab, _solved(slab), layers)


def _solved(slab: Slab) -> Any:
    """By continuation from a uniform gas."""
    y, solution, done, stride = np.linspace(0, 1, FIRST_NODES), None, 0.0, 1.0
    for _ in range(MOST_STRIDES):
        share = min(done + stride, 1)
        nearer = _on_the_way(slab, share)
        if solution is None:
            mesh, guess, stress = y, _uniform(nearer, y), np.zeros(1)
        else:  # thinned, or the mesh would only ever grow
            mesh = np.interp(y, np.linspace(0, 1, len(solution.x)), solution.x)
            guess, stress = solution.sol(mesh), solution.p
        with np.errstate(all="ignore"):
            trial = solve_bvp(
                nearer.slopes,
                nearer.walls,
                mesh,
                guess,
                stress,
                tol=TOLERANCE,
                max_nodes=MOST_NODES,
            )
        if trial.success and share == 1:
            return trial
        if trial.success:
            solution, done, stride = trial, share, 1.5 * stride
        elif (stride := (share - done) / 3) < SHORTEST_STRIDE:
            break
    raise NoTheoryError("no steady solution of the Navier–Stokes equations was found")


def _on_the_way(slab: Slab, share: float) -> Slab:
    return replace(
        slab,
        wall_speed=share * slab.wall_speed,
        wall_temperature=slab.wall_temperature**share,
        gravity=share * slab.gravity,
        zeta=share * slab.zeta,
    )


def _uniform(slab: Slab, y: Array) -> Array:
    """Over a vibrating floor, at the temperature at which its power p equals the cooling."""
    speed = slab.eta0 / (slab.dim / 2 * slab.zeta) if slab.vibrating else 1.0
    log_temperature = np.full_like(y, 2 * math.log(speed))
    heat_flux = slab.vibrating * speed**2 * (1 - y)
    return np.array([log_temperature, log_temperature, heat_flux, 0 * y, y])


def _averaged(slab: Slab, solution: Any, layers: int) -> dict[str, Any]:
    edges = np.linspace(0, 1, layers + 1)
    # Several points between any two of the solver's, which crowd where the gas changes fast.
    nodes = np.union1d(solution.x, np.union1d(edges, np.linspace(0, 1, 501)))
    y = np.union1d(
        edges, np.interp(np.arange(0, len(nodes) - 1, 1 / 8), np.arange(len(nodes)), nodes)
    )
    log_pressure, log_temperature, heat_flux, flow, _ = solution.sol(y)
    pressure, density = np.exp(log_pressure), np.exp(log_pressure - log_temperature)

    def by_layer(profile: Array) -> Array:
        """Summed from the lid down, so that a thin atmosphere is not lost in rounding."""
        above = cumulative_trapezoid(profile[::-1], -y[::-1], initial=0)[::-1]
        return -layers * np.diff(above[np.searchsorted(y, edges)])

    stress, layer_density = float(solution.p[0]), by_layer(density)
    per_grain = 1 / np.where(layer_density > 0, layer_density, np.nan)
    return {
        "number_density": layer_density,
        "velocity": by_layer(density * flow) * per_grain,
        "temperature": by_layer(pressure) * per_grain,
        "p_xy": np.full(layers, stress),
        "p_yy": by_layer(pressure),
        "heat_flux": by_layer(heat_flux),
        "wall_stress": stress,
        "mean_temperature": float(by_layer(pressure).mean()),
        # In a wall's own frame, the gas that slips along it also carries work.
        "floor_heat": float(heat_flux[0] + stress * (flow[0] + slab.wall_speed / 2)),
        "lid_heat": -float(heat_flux[-1] + stress * (flow[-1] - slab.wall_speed / 2)),
    }
