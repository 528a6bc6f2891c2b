"""How each thermostat enters the kinetic equation."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Thermostat:
    """The operator F = drag (ζ/2) ∂·V − noise (ζT/2m) ∂², acting on the scaled distribution.

    A freely cooling gas has the Gaussian operator in scaled velocities. Its falling temperature
    adds multiples of ζ to the linear equations, which `cools` switches on.
    """

    drag: float
    noise: float
    cools: float

    @property
    def b_eta(self) -> float:
        """The multiple of ζ that is taken from ν_η (b7)."""
        return self.drag - self.cools / 2

    @property
    def b_kappa(self) -> float:
        return 1.5 * self.drag + self.cools / 2

    @property
    def b_mu(self) -> float:
        return 1.5 * self.drag


THERMOSTATS = {
    "gaussian": Thermostat(drag=1, noise=0, cools=0),
    "stochastic": Thermostat(drag=0, noise=1, cools=0),
    "none": Thermostat(drag=1, noise=0, cools=1),
}


def thermostat_named(name: str) -> Thermostat:
    if name not in THERMOSTATS:
        raise ValueError(f"unknown thermostat {name!r}: choose from {', '.join(THERMOSTATS)}")
    return THERMOSTATS[name]
