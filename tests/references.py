"""Reference values that the product never reads."""

import csv
import math
from pathlib import Path

DATA = Path(__file__).parent / "data"


def _converged():
    with (DATA / "converged.csv").open() as file:
        return {
            (int(row.pop("dim")), row.pop("thermostat"), float(row.pop("alpha"))): {
                name: float(value) for name, value in row.items()
            }
            for row in csv.DictReader(file)
        }


#: From an independent Galerkin solver, good to 1e-4, by (dim, thermostat, alpha).
CONVERGED = _converged()

#: Dilute spheres with no thermostat, from the public DSMC runs in SHEREY36/MD_LAMMPS.
STEADY_SHEAR = {
    0.5: {"p_xx": 1.669, "p_yy": 0.632, "p_zz": 0.699, "p_xy": -0.572},
    0.9: {"p_xx": 1.156, "p_yy": 0.913, "p_zz": 0.931, "p_xy": -0.331},
}
STEADY_SHEAR_ERROR = 0.004


def elastic_enskog_viscosity(phi, dilute=CONVERGED[3, "gaussian", 1.0]["eta"]):
    """Enskog's η* for elastic spheres, given its dilute value. It is 2.09871 at φ = 0.2."""
    chi = (1 - phi / 2) / (1 - phi) ** 3
    y = 4 * phi * chi
    return (dilute * (1 + 0.4 * y) ** 2 + 48 / (25 * math.pi) * y**2) / chi
