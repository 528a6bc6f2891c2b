"""The flags and their help. Values stay text here: the functions behind the commands read them."""

import argparse
import re
from typing import Any, NoReturn

from sweeps.errors import InputError

_GAS = {
    "alpha": ("LIST", "restitution coefficients: 0.6,0.8 or START:STOP:STEP (0.6:1.0:0.05)"),
    "thermostat": ("LIST", "gaussian, stochastic, or none for free cooling (gaussian,stochastic)"),
    "dim": ("LIST", "2 for disks, 3 for spheres (3)"),
    "packing-fraction": ("LIST", "0 is the dilute limit; above it, spheres only (0)"),
}
_MEASUREMENT = {
    "experiment": ("NAME", "transport, heating, shear or relaxation (transport)"),
    "measure": ("LIST", "for transport: any of eta,kappa,mu,a2,a3,zeta, or all (eta)"),
    "precision": ("X", "standard error: relative for eta, kappa, zeta, else absolute (1e-3)"),
    "replicas": ("N", "independent runs of each case (5)"),
    "particles": ("N", "particles in a replica (1e5)"),
    "seed": ("N", "64-bit seed (the store's, or one that is drawn and recorded)"),
    "max-collisions": ("N", "stop refining a replica after this many collisions (1e11)"),
    "shear-rate": ("LIST", "a*: held in shear (0.1), or at the start of heating (0.05)"),
    "duration": ("T", "in 1/ν0, of heating (200) or relaxation (20)"),
    "noise": ("X", "relaxation: dT/dt from the stochastic thermostat (0.1)"),
    "initial-a2": ("X", "relaxation: start with this a2 (a Maxwellian)"),
    "initial-velocities": ("FILE", "relaxation: start from a .npy or text file, a row a particle"),
}
_EXECUTION = {
    "backend": ("NAME", "auto, cuda, cpu or numpy (auto)"),
    "checkpoint-seconds": ("T", "how often a long replica is saved (60)"),
}
_LOCAL = {
    "workers": ("N", "local worker processes (one per GPU, or else per core)"),
    "scheduler": ("ADDRESS", "join a Dask cluster, by address or scheduler file"),
}


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # An abbreviation that works today would break when a flag is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )
        # Let values such as -1e-3 and -0.1,0.5 through to the checks that can explain them.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any) -> None:
        from importlib.metadata import version

        print(f"gpu-dsmc {version('gpu-dsmc')}")
        parser.exit()


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="gpu-dsmc",
        description="Transport coefficients of a heated granular gas, simulated and predicted.",
        epilog=_examples("sweep --out paper.zarr", "plot paper.zarr --out figure1.png")
        + "\n\nexit status: 0 done, 1 some case failed, 2 bad input, 130 interrupted",
    )
    parser.add_argument(
        "--version", action=_Version, nargs=0, default=argparse.SUPPRESS, help="show the version"
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *examples: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name, help=summary, description=f"{summary}.", epilog=_examples(*examples)
        )

    sweep = command(
        "sweep",
        "Simulate a grid of cases into a store, or resume or extend it",
        "sweep --out paper.zarr",
        "sweep --alpha 0.5,0.8 --thermostat none --measure all --precision 3e-3 --out all.zarr",
        "sweep examples/dense_gas.toml --dry-run",
    )
    sweep.add_argument("spec", nargs="?", metavar="SPEC.toml", help="flags override this file")
    sweep.add_argument("--out", metavar="STORE.zarr", help="where the results go")
    _flag(sweep, "dry-run", "estimate the cases, time, memory and disk, and stop")
    _sweep_options(sweep, _EXECUTION | _LOCAL)

    theory = command(
        "theory",
        "Print the kinetic theory's predictions",
        "theory --alpha 0.5:1:0.1 --thermostat none --approximation converged",
        "theory --alpha 0.8 --packing-fraction 0:0.4:0.1 --format csv",
    )
    _options(theory, _GAS | {"approximation": ("NAME", "sonine, modified or converged (sonine)")})
    _format(theory)

    show = command("show", "Print a store's results", "show paper.zarr --format csv")
    show.add_argument("store", metavar="STORE")
    _format(show)

    plot = command(
        "plot",
        "Draw what the stores hold, or the theory alone",
        "plot paper.zarr --overlay mine.csv --out figure1.pdf",
        "plot --alpha 0.3,1 --panels eta,kappa,mu --out theory.svg",
    )
    plot.add_argument("stores", nargs="*", metavar="STORE")
    plot.add_argument("--out", required=True, metavar="FILE", help="a .png, .pdf or .svg file")
    plot.add_argument("--overlay", metavar="DATA.csv", help="your own points: alpha, eta, eta_err")
    plot.add_argument("--panels", metavar="LIST", help="quantities, distribution or tail (all)")
    _options(
        plot.add_argument_group("with no store"),
        {
            "alpha": ("LIST", "the range of the curves (0.5,1)"),
            "thermostat": ("LIST", "gaussian, stochastic, none (all three)"),
            "dim": _GAS["dim"],
        },
    )

    status = command("status", "Count done, pending and failed replicas", "status paper.zarr")
    status.add_argument("store", metavar="STORE")

    submit = command(
        "submit",
        "Run a sweep on a job queue; it goes on after you log out",
        "submit examples/slurm.toml --out big.zarr --dry-run",
    )
    submit.add_argument("spec", metavar="SPEC.toml", help="a sweep file with a [cluster] table")
    submit.add_argument("--out", required=True, metavar="STORE.zarr", help="where the results go")
    _flag(submit, "dry-run", "print the job scripts, and stop")
    _flag(submit, "wait", "stay in the foreground until the sweep ends")
    _sweep_options(submit, _EXECUTION)

    command("doctor", "Check the back ends and devices, and time them", "doctor")
    return parser


def _sweep_options(parser: argparse.ArgumentParser, execution: dict[str, tuple[str, str]]) -> None:
    _flag(parser, "overwrite", "replace the store instead of resuming it")
    _options(parser.add_argument_group("the gas (defaults in brackets)"), _GAS)
    _options(parser.add_argument_group("the measurement"), _MEASUREMENT)
    _options(parser.add_argument_group("where it runs"), execution)


def _options(group: Any, options: dict[str, tuple[str, str]]) -> None:
    for name, (metavar, about) in options.items():
        group.add_argument(f"--{name}", metavar=metavar, help=about)


def _flag(parser: argparse.ArgumentParser, name: str, about: str) -> None:
    parser.add_argument(f"--{name}", action="store_true", help=about)


def _format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format", default="table", type=str.lower, help="table, csv or json (table)"
    )


def _examples(*examples: str) -> str:
    return "examples:\n" + "\n".join(f"  gpu-dsmc {example}" for example in examples)
