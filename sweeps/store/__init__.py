"""The Zarr store: its layout (docs/store.md), and how it is read, resumed and written."""
