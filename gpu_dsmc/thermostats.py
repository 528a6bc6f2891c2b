"""The thermostats, as settings of a Drive."""

from typing import NamedTuple


class Thermostat(NamedTuple):
    """Heating by anti-drag and by white noise, each as a multiple of the cooling rate."""

    drag_share: float
    noise_share: float

    @property
    def cools(self) -> bool:
        return not (self.drag_share or self.noise_share)


THERMOSTATS = {
    "gaussian": Thermostat(drag_share=1.0, noise_share=0.0),
    "stochastic": Thermostat(drag_share=0.0, noise_share=1.0),
    "none": Thermostat(drag_share=0.0, noise_share=0.0),
}
