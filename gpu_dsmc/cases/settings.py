"""Every setting of a simulation, each declared once.

Flags, file keys, checks, store axes, random keys, table columns and figure labels follow from
these declarations. This module must stay quick to import.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gpu_dsmc.cases.allowed_values import Real, Switch, Velocities, Whole, Word, Words
from gpu_dsmc.cases.declaring import Axis, Baths, declarations, declare
from gpu_dsmc.cases.experiment_kinds import EXPERIMENTS
from gpu_dsmc.cases.quantities import MEASURABLE
from gpu_dsmc.cases.restitution_laws import CONSTANT, Restitution
from gpu_dsmc.cases.schedules import CUMULANT, DRAG, DURATION, NOISE, TEMPERATURE, Stages, Start
from gpu_dsmc.cases.thermostats import THERMOSTATS

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

MAX_REPLICAS = 2**32
#: The largest packing fraction of disks and of spheres.
CLOSE_PACKING = {2: 0.9068, 3: 0.7404}
SEED = Whole(0, 2**64 - 1)
#: In m/s². A bed's `acceleration` is a multiple of it, whatever its gravity.
EARTHS_GRAVITY = 9.81

_VISCOUS = Baths(
    lambda bath, _: bath.viscous, "is a setting of the langevin bath, which is not used"
)


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """Axes stand in the order of a store's dimensions."""

    dim: int = declare(
        Whole(2, 3),
        "the dimension: 2 for disks, 3 for spheres",
        3,
        axis=Axis("dimension", "d", tex="d"),
    )
    packing_fraction: float = declare(
        Real(0, CLOSE_PACKING[2]),
        "the share φ of the volume that the grains fill; 0 is the dilute limit",
        0.0,
        axis=Axis("packing fraction φ", "φ", r"packing fraction $\phi$", r"\phi"),
    )
    shear_rate: float | None = declare(
        Real(1e-6, 10),
        "the shear rate; heating starts with it, and shear holds it fixed",
        unit="units of ν0",
        axis=Axis(
            "imposed shear rate a*", "a*", "shear rate $a^*$", "a^*", name="imposed_shear_rate"
        ),
        experiments={"heating": 0.05, "shear": 0.1},
        baths=Baths(
            lambda bath, _: bath.anti_drag_share or bath.noise_share,
            "needs a thermostat: with none the cooling sets the rate, and langevin takes stokes",
        ),
    )
    noise: float | None = declare(
        NOISE,
        "the heating rate dT/dt of the stochastic thermostat",
        unit="units of χν0 T at the reference temperature",
        axis=Axis("heating rate of the noise", "noise", "heating rate of the noise"),
        experiments={"relaxation": 0.1},
        baths=Baths(
            lambda bath, _: bath.noise_share,
            "is the strength of the stochastic thermostat, which is not used",
        ),
    )
    initial_a2: float | None = declare(
        CUMULANT,
        "the fourth cumulant a2 of the initial velocities; 0 is a Maxwellian",
        sweep_default="0",
        axis=Axis("initial fourth cumulant a2", "a2(0)", "initial $a_2$", "a_2(0)"),
        experiments={"relaxation": None},
        excludes=("initial_velocities", "start"),
    )
    initial_temperature: float | None = declare(
        TEMPERATURE,
        "the temperature at the start, in units of the reference temperature",
        axis=Axis("initial temperature", "T(0)", "initial temperature", "T(0)"),
        experiments={"relaxation": None, "shear": None, "slab": None},
        baths=Baths(
            lambda bath, experiment: bath.viscous or experiment in ("relaxation", "slab"),
            "chooses between a sheared suspension's steady states, so it needs langevin",
        ),
        excludes=("start",),
        implied=1.0,
    )
    start: str | None = declare(
        Start(),
        "pairs of an initial temperature and an initial a2, such as 1.1/0.5,1/-0.35",
        axis=Axis("initial temperature and a2", "T(0)/a2(0)", tex="T(0)/a_2(0)"),
        experiments={"relaxation": None},
        excludes=("initial_a2", "initial_temperature", "initial_velocities"),
    )
    stokes: float | None = declare(
        Real(1e-3, 1e3),
        "the Stokes number under langevin, which is the shear rate divided by the drag",
        axis=Axis("Stokes number", "St", "Stokes number", r"\mathrm{St}"),
        experiments={"shear": None},
        baths=_VISCOUS,
        required=True,
    )
    drag: float | None = declare(
        DRAG,
        "the drag coefficient γ of the langevin bath",
        unit="units of χν0 at the bath's temperature",
        axis=Axis("drag of the bath", "γ", r"drag $\gamma/\chi\nu_0$", r"\gamma/\chi\nu_0"),
        baths=_VISCOUS,
        required=True,
    )
    initial_spin_temperature: float | None = declare(
        Real(0, 1e4),
        "rough grains' initial rotational temperature, divided by the translational one",
        axis=Axis("initial spin temperature", "θ(0)", "initial spin temperature", r"\theta(0)"),
        experiments={"relaxation": None},
        implied=1.0,
    )
    inertia: float | None = declare(
        Real(0.05, 1),
        "the reduced moment of inertia 4I/mσ²; uniform spheres have 0.4, and disks 0.5",
        axis=Axis("moment of inertia 4I/mσ²", "4I/mσ²", r"inertia $4I/m\sigma^2$", r"4I/m\sigma^2"),
    )
    friction: float | None = declare(
        Real(0, 100),
        "Coulomb's coefficient of friction; without it, rough contacts never slide",
        axis=Axis("coefficient of friction", "friction", "coefficient of friction", r"\mu_f"),
    )
    beta: float | None = declare(
        Real(-1, 1),
        "the tangential restitution; -1 is smooth, and with friction the default is 0",
        axis=Axis("tangential restitution β", "β", r"tangential restitution $\beta$", r"\beta"),
        implied=-1.0,
    )
    walls: str | None = declare(
        Word(("thermal", "vibrating")),
        "thermal, or vibrating for a floor that moves as a sawtooth under an elastic lid",
        axis=Axis("kind of walls", "walls"),
        experiments={"slab": "thermal"},
    )
    gravity: float | None = declare(
        Real(0, 1000),
        "gravity towards the floor: mgL/T in a slab, and g in a bed, where it is in m/s² and 9.81 "
        "by default",
        axis=Axis("gravity mgL/T", "g", "gravity $mgL/T$", "mgL/T"),
        experiments={"slab": 0.0, "bed": EARTHS_GRAVITY},
        implied=0.0,
    )
    wall_temperature: float | None = declare(
        Real(0.01, 100),
        "the temperature of a thermal lid, divided by that of the floor",
        axis=Axis("temperature of the lid", "T(lid)", "temperature of the lid", r"T_\mathrm{lid}"),
        experiments={"slab": 1.0},
        implied=1.0,
        needs_thermal_walls=True,
    )
    wall_speed: float | None = declare(
        Real(-100, 100),
        "the speed of a thermal lid along x, relative to the floor",
        unit="units of √(T/m)",
        axis=Axis("relative speed of the walls", "U", "wall speed $U$", "U"),
        experiments={"slab": 0.0},
        implied=0.0,
        needs_thermal_walls=True,
    )
    knudsen: float | None = declare(
        Real(0.005, 1e6),
        "the mean free path at the mean density, divided by the distance L between the walls",
        axis=Axis("Knudsen number", "Kn", "Knudsen number", r"\mathrm{Kn}"),
        experiments={"slab": 0.1},
        excludes=("width",),
    )
    width: float | None = declare(
        Real(0.1, 1e6),
        "the distance between the walls in grain diameters; give it with packing_fraction, "
        "instead of knudsen",
        axis=Axis("width in diameters", "L/σ", r"width $L/\sigma$", r"L/\sigma"),
        experiments={"slab": None},
        excludes=("knudsen",),
    )
    diameter: float | None = declare(
        Real(1e-9, 1e3),
        "the diameter of the grains",
        unit="m",
        axis=Axis("diameter of a grain", "diameter", "diameter", "d_p"),
        experiments={"bed": None},
    )
    height: float | None = declare(
        Real(1e-9, 1e6),
        "the height of the lid above the floor's mean position; without it, the top is open",
        unit="m",
        axis=Axis("height of the lid", "lid", "height of the lid", r"H_\mathrm{lid}"),
        experiments={"bed": None},
    )
    friction_wall: float | None = declare(
        Real(0, 100),
        "the coefficient of friction between a grain and the floor or the lid",
        axis=Axis("friction of the walls", "wall friction", "friction of the walls", r"\mu_w"),
        experiments={"bed": None},
        implied="friction",
    )
    alpha_wall: float | None = declare(
        Real(0, 1),
        "the restitution between a grain and the floor or the lid",
        axis=Axis("restitution of the walls", "α(wall)", "restitution of the walls", r"\alpha_w"),
        experiments={"bed": None},
        implied="alpha",
    )
    monolayers: float | None = declare(
        Real(1e-3, 1000),
        "the number of grains above an area σ² of the floor, or for disks above a length σ",
        axis=Axis("monolayers", "monolayers", "monolayers", "N_l"),
        experiments={"bed": None},
    )
    frequency: float | None = declare(
        Real(1e-3, 1e6),
        "the frequency of the floor's vibration",
        unit="Hz",
        axis=Axis("frequency of the floor", "f", "frequency", "f"),
        experiments={"bed": None},
    )
    amplitude: float | None = declare(
        Real(1e-12, 1e3),
        "the amplitude A of the floor's motion A sin ωt, which is half of its travel",
        unit="m",
        axis=Axis("amplitude of the floor", "amplitude", "amplitude", r"A_\mathrm{floor}"),
        experiments={"bed": None},
        excludes=("acceleration",),
    )
    acceleration: float | None = declare(
        Real(1e-6, 1e6),
        "the floor's peak acceleration Aω², divided by 9.81 m/s²; give it or amplitude",
        axis=Axis(
            "acceleration Aω² over 9.81 m/s²", "Aω²/g", r"acceleration $\Gamma$", r"A\omega^2/g"
        ),
        experiments={"bed": None},
        excludes=("amplitude",),
    )
    alpha_guest: float | None = declare(
        Real(0, 1),
        "the restitution between two grains of a mixture's second species",
        axis=Axis(
            "restitution of two guests",
            "α22",
            r"restitution $\alpha_{22}$",
            r"\alpha_{22}",
        ),
        implied="alpha",
    )
    alpha_cross: float | None = declare(
        Real(0, 1),
        "the restitution between grains of a mixture's two different species",
        axis=Axis(
            "restitution of a guest and a host",
            "α12",
            r"restitution $\alpha_{12}$",
            r"\alpha_{12}",
        ),
        implied="alpha",
    )
    mole_fraction: float | None = declare(
        Real(0, 1),
        "the second species' share of all grains; 0 is a tracer",
        axis=Axis("mole fraction of the guest", "x", "mole fraction", "x"),
        implied=0.0,
    )
    size_ratio: float | None = declare(
        Real(0.1, 10),
        "the diameter of a mixture's second species, divided by that of the first",
        axis=Axis(
            "guest's diameter over the host's",
            "σ2/σ1",
            "size ratio",
            r"\sigma_2/\sigma_1",
        ),
        implied=1.0,
    )
    mass_ratio: float | None = declare(
        Real(1e-3, 1e3),
        "the grain mass of a mixture's second species, divided by that of the first",
        axis=Axis("guest's mass over the host's", "m2/m1", "mass ratio", "m_2/m_1"),
        implied=1.0,
    )
    impact_speed: float | None = declare(
        Real(1e-6, 1e6),
        "the approach speed at which a restitution law equals alpha, and the unit of a table's "
        "speeds",
        unit="units of √(T/m) at the reference temperature, or in m/s in a bed",
        axis=Axis(
            "the restitution law's unit of speed, in √(T/m)",
            "g0",
            r"impact speed $g_0/\sqrt{T/m}$",
            "g_0",
        ),
        implied=1.0,
    )
    thermostat: str = declare(
        Word(THERMOSTATS),
        f"any of {', '.join(THERMOSTATS)}; none is free cooling, and the default between walls",
        "gaussian",
        sweep_default="gaussian,stochastic",
        axis=Axis("thermostat", "", always_swept=True),
    )
    alpha: float = declare(
        Real(0, 1),
        "the coefficients of normal restitution, as 0.6,0.8 or START:STOP:STEP",
        sweep_default="0.6:1.0:0.05",
        axis=Axis(
            "restitution coefficient α",
            "α",
            r"restitution coefficient $\alpha$",
            r"\alpha",
            always_swept=True,
        ),
    )

    #: A word, or rows of a speed over `impact_speed` and a restitution. A function becomes those.
    restitution: Any = declare(
        Restitution(),
        "how α depends on the approach speed: constant, viscoelastic, a file with the columns "
        "speed and restitution, or a store whose law is to be used",
        CONSTANT,
    )
    experiment: str = declare(
        Word(EXPERIMENTS), f"what to run: {', '.join(EXPERIMENTS)}", "transport", numerical=True
    )
    measure: tuple[str, ...] = declare(
        Words("quantity", (*MEASURABLE, "all")),
        f"the quantities to measure: any of {', '.join(MEASURABLE)}, or all",
        ("eta",),
        experiments={"transport": ("eta",)},
        extendable=True,
        numerical=True,
    )
    precision: float = declare(
        Real(1e-7, 1e3),
        "the standard error wanted: absolute for mu, cumulants and stresses, and relative for the "
        "rest",
        1e-3,
        extendable=True,
        numerical=True,
    )
    replicas: int = declare(
        Whole(1, MAX_REPLICAS),
        "the number of independent runs of each case",
        1,
        sweep_default="5",
        extendable=True,
        numerical=True,
    )
    particles: int = declare(
        Whole(100, 10**9),
        "the number of particles in a replica; a bed has 2,000 by default",
        100_000,
        numerical=True,
    )
    max_collisions: float = declare(
        Real(1, 1e15),
        "a replica stops after this many collisions, even if it has not met its precision",
        1e11,
        extendable=True,
        numerical=True,
    )
    duration: float | None = declare(
        DURATION,
        "the length of the run",
        unit="units of 1/(χν0)",
        experiments={"heating": 200.0, "relaxation": 20.0},
        numerical=True,
    )
    stages: str | None = declare(
        Stages(),
        "baths that act one after another, such as 'duration=5 noise=1,duration=9 noise=0.1'",
        experiments={"relaxation": None},
    )
    layers: int | None = declare(
        Whole(1, 1000),
        "the number of heights in a profile",
        experiments={"slab": 50, "bed": 50},
        numerical=True,
    )
    profile_height: float | None = declare(
        Real(1e-9, 1e6),
        "the top of the profiles; by default it is the lid, or else 40 diameters",
        unit="m",
        experiments={"bed": None},
        numerical=True,
    )
    times: int | None = declare(
        Whole(2, 10_000),
        "the number of times that are recorded, including the start",
        experiments={"relaxation": 101},
        numerical=True,
    )
    spacing: str | None = declare(
        Word(("even", "log")),
        "the spacing of the recorded times: even or log",
        experiments={"relaxation": "even"},
        numerical=True,
    )
    final_velocities: bool | None = declare(
        Switch(),
        "keep each replica's velocities at the end",
        experiments={"relaxation": False},
        numerical=True,
    )
    initial_velocities: "NDArray[np.float64] | None" = declare(
        Velocities(),
        "start from a file with a row per particle, or from a store's final velocities",
        experiments={"relaxation": None},
        excludes=("initial_a2", "start"),
    )


SETTINGS = declarations(Settings)
#: The physical settings by their coordinates' names, outermost first.
AXES = {own.axis.name or name: name for name, own in SETTINGS.items() if own.axis}


def axis_of(coordinate: str) -> Axis:
    axis = SETTINGS[AXES[coordinate]].axis
    assert axis
    return axis
