"""The Zarr store: its layout (docs/store.md), and how it is read, resumed and written."""

from gpu_dsmc.backends.cupy_setup import ensure_cupy_cache

ensure_cupy_cache()  # Zarr imports CuPy wherever it is installed
