"""What a user does first, as a script for any Python that has the package and nothing else.

It works in the current folder, and prints one line of JSON: what ran, and digests of velocities.
"""

import hashlib
import importlib.metadata
import json
import platform
import ssl
import subprocess
import sys
import time
from pathlib import Path

import numpy as np

import sweeps
from gpu_dsmc.diagnostics.agreement import EACH_PIECE, EACH_SLAB, run_variant
from gpu_dsmc.running.choice import select_backend

COMMAND = [sys.executable, "-m", "sweeps"]
SMALL = "--alpha 0.8 --replicas 2 --particles 4000 --seed 1 --backend cpu --workers 2"
#: Every experiment, and every solver of the theory. Each has a variable that must be there.
SWEEPS = {
    "transport": ("--thermostat gaussian --measure eta,a2 --precision 0.05", "eta_converged"),
    "heating": ("--experiment heating --thermostat gaussian --duration 20", "eta_converged"),
    "shear": ("--experiment shear --thermostat none --precision 0.05", "p_xy_sonine"),
    "relaxation": (
        "--experiment relaxation --thermostat none --duration 2 --final-velocities",
        "temperature_converged",
    ),
    "slab": ("--experiment slab --knudsen 1 --precision 0.05", "temperature_navier_stokes"),
    "bed": (
        "--experiment bed --diameter 2e-3 --frequency 30 --acceleration 5 --monolayers 0.5 "
        "--precision 0.05",
        "power",
    ),
    "mixture": (
        "--thermostat stochastic --mass-ratio 2 --measure temperature_ratio --precision 0.05",
        "temperature_ratio_converged",
    ),
}


def command(arguments):
    result = subprocess.run([*COMMAND, *arguments.split()], capture_output=True, timeout=1800)
    output, messages = (text.decode(errors="replace") for text in (result.stdout, result.stderr))
    assert result.returncode == 0, f"{arguments}: status {result.returncode}\n{messages}"
    assert "Traceback" not in messages, messages
    return output, messages


def digest(array):
    return hashlib.sha256(np.ascontiguousarray(array).tobytes()).hexdigest()[:16]


def sweep_each_experiment():
    for name, (flags, prediction) in SWEEPS.items():
        command(f"sweep {SMALL} {flags} --out {name}.zarr")
        dataset = sweeps.open_store(f"{name}.zarr")
        assert (dataset.status == "done").all(), dataset.message.values
        assert dataset[prediction].notnull().all(), name
    transport = sweeps.open_store("transport.zarr")
    assert abs(transport.eta - transport.eta_converged).max() < 0.03


def kill_and_resume():
    """A sweep that is killed at its first checkpoint ends with the numbers of an unbroken one."""
    flags = f"sweep {SMALL} --thermostat gaussian --precision {precision_for_seconds()}"
    broken = f"{flags} --checkpoint-seconds 0.05 --out broken.zarr"
    driver = subprocess.Popen([*COMMAND, *broken.split()], stderr=subprocess.DEVNULL)
    while not list(Path("broken.zarr.work").glob("checkpoints/*.npz")):
        assert driver.poll() is None, "the sweep ended before its first checkpoint"
        time.sleep(0.02)
    driver.kill()
    driver.wait()
    assert sweeps.status("broken.zarr").pending
    command(broken)
    command(f"{flags} --out whole.zarr")
    resumed, whole = (sweeps.open_store(f"{name}.zarr") for name in ("broken", "whole"))
    assert resumed.eta_replica.equals(whole.eta_replica)


def precision_for_seconds():
    """An emulated processor needs less work to last until a checkpoint."""
    return 3e-3 if "--emulated" in sys.argv else 3e-4


def plot():
    _, messages = command("plot transport.zarr relaxation.zarr --out figure.png")
    # A slow machine reports its progress, but nothing may warn.
    assert all(line.startswith("plotting for ") for line in messages.splitlines()), messages
    assert Path("figure.png").read_bytes().startswith(b"\x89PNG")


def main():
    assert "\\u" not in command("sweep --help")[0]
    sweep_each_experiment()
    kill_and_resume()
    plot()
    velocities = {
        str(variant): digest(run_variant("cpu", variant, rounds=30)[0])
        for variant in [*EACH_PIECE, *EACH_SLAB]
    }
    velocities["relaxation"] = digest(sweeps.open_store("relaxation.zarr").final_velocities)
    versions = [f"Python {platform.python_version()}", ssl.OPENSSL_VERSION.rsplit(" ", 3)[0]]
    versions += [f"{name} {importlib.metadata.version(name)}" for name in ("numpy", "distributed")]
    ran = ", ".join([platform.system(), *versions, select_backend("cpu").summary])
    print(json.dumps({"ran": ran, "velocities": velocities}))


if __name__ == "__main__":
    main()
