"""The flags and their help. Values stay text here: the functions behind the commands read them."""

import argparse
import re
from typing import Any, NoReturn

from gpu_dsmc.cases.allowed_values import Real, Velocities, Whole, Words
from gpu_dsmc.cases.declaring import Setting
from sweeps.errors import InputError
from sweeps.inputs.options import DESCRIBING, EXECUTING, READING, Switch
from theory.coverage import AT_REST, CONTACTS, PREDICTIONS, ROUGH

GAS = {name: own for name, own in reversed(DESCRIBING.items()) if own.axis}
_GAS_AND_LAW = GAS | {"restitution": DESCRIBING["restitution"]}
_THEORY = {name: own for name, own in _GAS_AND_LAW.items() if name in AT_REST}
MEASUREMENT = {name: own for name, own in DESCRIBING.items() if not own.axis} | READING
#: A job queue's workers come from the sweep file.
_ON_A_QUEUE = {
    name: own for name, own in EXECUTING.items() if name in ("backend", "checkpoint_seconds")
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
        + "\n\nexit status: 0 done, 1 a case failed, 2 bad input, 75 out of walltime, 130 stopped",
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
        "Simulate a grid of cases into a store, or resume it",
        "sweep --out paper.zarr",
        "sweep --alpha 0.5,0.8 --thermostat none --measure all --precision 3e-3 --out all.zarr",
        "examples --out examples",
        "sweep examples/dense_gas.toml --dry-run",
    )
    sweep.add_argument(
        "spec", nargs="?", metavar="SPEC.toml", help="a file of settings, which flags override"
    )
    sweep.add_argument("--out", metavar="STORE.zarr", help="the store to write the results to")
    _flag(sweep, "dry-run", "estimate the cases, time, memory and disk, and stop")
    _flag(sweep, "overwrite", "replace the store instead of resuming it")
    _sweep_options(sweep, EXECUTING)

    extend = command(
        "extend",
        "Add values, replicas, precision or quantities to a store, or resume it",
        "extend paper.zarr --alpha 0.5 --dim 2",
        "extend paper.zarr --precision 3e-4 --measure kappa",
    )
    extend.add_argument(
        "store",
        metavar="STORE",
        help="the store to add to; settings that are not given keep its values",
    )
    extend.add_argument(
        "spec", nargs="?", metavar="SPEC.toml", help="a file of settings, which flags override"
    )
    _flag(extend, "dry-run", "estimate the cases, time, memory and disk, and stop")
    _sweep_options(extend, EXECUTING, defaults=False)

    merge = command(
        "merge",
        "Join stores into a new one; a replica that is in several counts once",
        "merge mine.zarr theirs.zip --out both.zarr",
    )
    merge.add_argument(
        "stores", nargs="+", metavar="STORE", help="the stores to join, which are never changed"
    )
    merge.add_argument(
        "--out", required=True, metavar="STORE.zarr", help="the store to write the results to"
    )
    _flag(merge, "overwrite", "replace the store at --out, if there is one")

    theory = command(
        "theory",
        "Print the kinetic theory's predictions",
        "theory --alpha 0.5:1:0.1 --thermostat none --approximation converged",
        "theory --alpha 0.8 --packing-fraction 0:0.4:0.1 --format csv",
        "theory --packing-fraction 0.3 --diameter 5e-4 --density 2500 --granular-temperature 0.01",
    )
    _options(theory, _THEORY)
    theory.add_argument(
        "--approximation", metavar="NAME", help="sonine, modified or converged (sonine)"
    )
    _contact(theory)
    _format(theory)
    _si_units(theory)

    closure = command(
        "closure",
        "Write one material's coefficients for a two-fluid code, in SI",
        "closure --alpha 0.9 --diameter 5e-4 --density 2500 --out closure.c --plot closure.png",
        "closure --alpha 0.9 --friction 0.3 --diameter 5e-4 --density 2500 --format fortran",
        "closure --alpha 0.9 --diameter 3e-4 --density 2500 --format openfoam --out beads",
    )
    closure.add_argument(
        "--alpha", required=True, metavar="X", help="the coefficient of normal restitution"
    )
    closure.add_argument(
        "--diameter", required=True, metavar="X", help="the diameter of a sphere, in m"
    )
    closure.add_argument(
        "--density", required=True, metavar="X", help="the material density of a sphere, in kg/m³"
    )
    for name in ROUGH:
        closure.add_argument(f"--{name}", metavar="X", help=DESCRIBING[name].help)
    _contact(closure)
    closure.add_argument(
        "--format",
        metavar="NAME",
        help="csv, c, fortran, python or openfoam (from the ending of --out, or else csv)",
    )
    _flag(closure, "fit-shear", "simulate steady shear, and add functions of the shear rate")
    closure.add_argument(
        "--out",
        metavar="FILE",
        help="the file to write, or for openfoam the folder (standard output)",
    )
    closure.add_argument(
        "--plot",
        metavar="FILE",
        help="also draw the closure beside the commonly used ones, into this file",
    )
    closure.add_argument(
        "--packing-fraction",
        metavar="LIST",
        help="the packing fractions of a table (from 0.01 to the packing limit)",
    )
    closure.add_argument(
        "--granular-temperature",
        metavar="LIST",
        help="the granular temperatures T/m of a table or a plot, in m²/s² (0.01)",
    )

    show = command("show", "Print a store's results", "show paper.zarr --format csv")
    show.add_argument(
        "store", metavar="STORE", help="the store's folder, or a copy of it in one file"
    )
    _format(show)
    _flag(show, "histogram", "print the speed histogram instead")
    _si_units(show, of_a_store=True).add_argument(
        "--packing-fraction",
        metavar="X",
        help="the real packing fraction of a gas that was simulated as dilute; rates depend on it",
    )

    plot = command(
        "plot",
        "Draw what the stores hold, or the theory alone",
        "plot paper.zarr --overlay mine.csv --out figure1.pdf",
        "plot dense.zarr --x packing_fraction --thermostat gaussian --out dense.png",
        "plot --alpha 0.3,1 --panels eta,kappa,mu --out theory.svg",
    )
    plot.add_argument(
        "stores",
        nargs="*",
        metavar="STORE",
        help="the stores to draw; with none, only the theory is drawn",
    )
    plot.add_argument("--out", required=True, metavar="FILE", help="a .png, .pdf or .svg file")
    plot.add_argument(
        "--overlay",
        action="append",
        metavar="DATA.csv",
        help="a file of your own points to draw; may be repeated",
    )
    plot.add_argument(
        "--overlay-label",
        action="append",
        metavar="TEXT",
        help="the name to show instead of an overlay's file name, or '' for none; one per overlay",
    )
    plot.add_argument(
        "--label",
        action="append",
        dest="labels",
        metavar="TEXT",
        help="the text of an entry in the legend, or '' to leave it out; one per entry, in order",
    )
    plot.add_argument(
        "--legend",
        metavar="PLACE",
        help="where the legend goes: below, none, best, upper-left and so on",
    )
    plot.add_argument(
        "--panels",
        metavar="LIST",
        help="what to draw: names of quantities, distribution or tail (all of those). "
        "vortex_length and cluster_length are drawn only if you name them",
    )
    plot.add_argument(
        "--approximation",
        metavar="LIST",
        help=f"the theory to draw: {', '.join(PREDICTIONS)} (all that apply)",
    )
    plot.add_argument("--x", metavar="NAME", help="the setting on the x axis (each that is swept)")
    plot.add_argument("--xlim", metavar="LOW,HIGH", help="the range of the x axis")
    for flag in ("--xscale", "--yscale"):
        plot.add_argument(
            flag, metavar="NAME", help="linear or log (log if the data spans decades)"
        )
    sliced = {name: own for name, own in _GAS_AND_LAW.items() if name != "diameter"}
    _options(
        plot.add_argument_group(
            "the part of the stores to draw, or with no store, the gas to predict"
        ),
        sliced,
        False,
    )
    _si_units(plot, of_a_store=True)

    status = command("status", "Count done, pending and failed replicas", "status paper.zarr")
    status.add_argument(
        "store", metavar="STORE", help="the store, even while a sweep is writing it"
    )

    stop = command("stop", "Stop a running sweep, and cancel its jobs", "stop big.zarr")
    stop.add_argument("store", metavar="STORE", help="the store that the sweep is writing")

    submit = command(
        "submit",
        "Run a sweep on a job queue; it goes on after you log out",
        "examples --out examples",
        "submit examples/slurm.toml --out big.zarr --dry-run",
    )
    submit.add_argument("spec", metavar="SPEC.toml", help="a sweep file with a [cluster] table")
    submit.add_argument(
        "--out", required=True, metavar="STORE.zarr", help="the store to write the results to"
    )
    _flag(submit, "dry-run", "print the job scripts, and stop")
    _flag(submit, "wait", "stay in the foreground until the sweep ends")
    _flag(submit, "overwrite", "replace the store instead of resuming it")
    _flag(submit, "extend", "add the settings to the store's own, as the extend command does")
    _sweep_options(submit, _ON_A_QUEUE)

    doctor = command("doctor", "Check the back ends and devices, and time them", "doctor")
    doctor.add_argument(
        "--report",
        metavar="FILE",
        help="check every kind of kernel and time several sizes, and write a report to this file",
    )

    examples = command(
        "examples", "List the example files, or copy them", "examples", "examples --out examples"
    )
    examples.add_argument(
        "--out", metavar="FOLDER", help="copy them to this folder; existing files are never changed"
    )
    return parser


def _sweep_options(
    parser: argparse.ArgumentParser, execution: dict[str, Setting], defaults: bool = True
) -> None:
    _options(
        parser.add_argument_group("the gas" + " (defaults in brackets)" * defaults), GAS, defaults
    )
    _options(parser.add_argument_group("the measurement"), MEASUREMENT, defaults)
    _options(parser.add_argument_group("where it runs"), execution)


def _options(group: Any, settings: dict[str, Setting], defaults: bool = True) -> None:
    for name, setting in settings.items():
        metavars: dict[type, str] = {Real: "X", Whole: "N", Words: "LIST", Velocities: "FILE"}
        usual = "LIST" if setting.axis else metavars.get(type(setting.kind), "NAME")
        metavar = getattr(setting.kind, "metavar", usual)
        owners = f"{', '.join(setting.experiments)}: " if setting.experiments else ""
        default = usual_value(setting) if defaults else ""
        about = f"{owners}{setting.help_with_unit}" + f" ({default})" * bool(default)
        switch = isinstance(setting.kind, Switch)
        form = {"action": "store_const", "const": True} if switch else {"metavar": metavar}
        group.add_argument(f"--{name.replace('_', '-')}", help=about, **form)


def usual_value(setting: Setting) -> str:
    each = list(setting.experiments.values()) if setting.experiments else [setting.default]
    each = each if setting.implied is None else [setting.implied]
    return setting.sweep_default or ", ".join(
        ",".join(value)
        if isinstance(value, tuple)
        else value
        if isinstance(value, str)
        else f"{value:g}"
        for value in each
        if value is not None and value is not False
    )


def _flag(parser: argparse.ArgumentParser, name: str, about: str) -> None:
    parser.add_argument(f"--{name}", action="store_true", help=about)


def _format(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--format",
        default="table",
        type=str.lower,
        help="table, csv, json, markdown or latex (table)",
    )
    parser.add_argument(
        "--columns", metavar="LIST", help="print only these columns, in this order (all)"
    )


def _contact(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--contact",
        metavar="NAME",
        help="the formula for the pair correlation of spheres at contact, χ or g0: "
        f"{', '.join(CONTACTS)} (the first)",
    )
    parser.add_argument(
        "--packing-limit",
        metavar="X",
        help="the largest packing fraction; every formula but the first diverges there (0.64)",
    )


def _si_units(parser: argparse.ArgumentParser, of_a_store: bool = False) -> Any:
    group = parser.add_argument_group("for SI units")
    group.add_argument("--diameter", metavar="X", help="the diameter of a grain, in m")
    group.add_argument(
        "--density",
        metavar="X",
        help="the material density of a grain, in kg/m³, or kg/m² for disks",
    )
    group.add_argument(
        "--granular-temperature", metavar="X", help="the granular temperature T/m, in m²/s²"
    )
    if of_a_store:
        group.add_argument(
            "--strain-rate",
            metavar="X",
            help="shear: the real shear rate in 1/s, instead of --granular-temperature",
        )
    return group


def _examples(*examples: str) -> str:
    return "examples:\n" + "\n".join(f"  gpu-dsmc {example}" for example in examples)
