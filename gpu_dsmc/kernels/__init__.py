"""Assembles the C++ source of a kernel variant, for the host compiler or for NVRTC."""

from importlib.resources import files

import numpy as np

from gpu_dsmc import layout
from gpu_dsmc.layout import Variant

#: The physics, shared by host and device, in the order of its dependencies.
_SHARED = ("random.h", "collisions.h", "streaming.h", "moments.h", "group.h", "control.h")
_C_TYPES = {"uint32": "u32", "uint64": "u64", "float32": "float", "float64": "double"}
_CONSTANTS = (
    "ROWS",
    "PASSES",
    "THREEFRY_ROUNDS",
    "VIOLATION_TARGET",
    "MAX_STRAIN",
    "BALANCE_GAIN",
    "SOFT_V2",
    "ROUND_THREADS",
    "FINISH_THREADS",
    "SPEED_BINS",
    "SPEED_BIN_WIDTH",
)


def host_source(variant: Variant) -> str:
    return _assemble(variant, "host_types.h", *_SHARED, "host_loops.cpp")


def device_source(variant: Variant) -> str:
    return _assemble(variant, "device_types.h", *_SHARED, "device_loops.cu")


def _assemble(variant: Variant, *names: str) -> str:
    folder = files(__name__)
    parts = [f'#line 1 "{name}"\n{(folder / name).read_text(encoding="utf-8")}' for name in names]
    return "\n".join([_declarations(variant), *parts])


def _declarations(variant: Variant) -> str:
    macros = {
        "DIM": variant.dim,
        "NOISY": int(variant.noisy),
        "PROBE": int(variant.probe),
        "RATE_CONSTANT": layout.rate_constant(variant.dim),
        "SUM_COUNT": len(variant.sums),
        "COLUMN_COUNT": len(variant.columns),
        **{name: getattr(layout, name) for name in _CONSTANTS},
        **{f"WAIT_{i}": wait for i, wait in enumerate(layout.WAITS)},
        **{f"WAIT_THRESHOLD_{i}": value for i, value in enumerate(layout.WAIT_THRESHOLDS)},
        **{
            f"{kind.__name__.upper()}_{member.name}": int(member)
            for kind in (layout.Purpose, layout.Probe, layout.ShearMode)
            for member in kind
        },
    }
    return "\n".join(
        [
            *(f"#define {name} {value!r}" for name, value in macros.items()),
            "typedef unsigned int u32;",
            "typedef unsigned long long u64;",
            f"enum Column {{ {', '.join(name.upper() for name in variant.columns)} }};",
            _struct("Gas", layout.GAS),
            _struct("Drive", layout.DRIVE),
            _struct("Plan", layout.PLAN),
        ]
    )


def _struct(name: str, dtype: np.dtype) -> str:
    members = " ".join(
        f"{_C_TYPES[dtype[field].base.name]} {field}{list(dtype[field].shape) or ''};"
        for field in dtype.names or ()
    )
    return (
        f"struct {name} {{ {members} }};\n"
        f'static_assert(sizeof({name}) == {dtype.itemsize}, "{name} is padded");'
    )
