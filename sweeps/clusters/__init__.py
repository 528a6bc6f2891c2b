"""The Dask clusters that a sweep runs on: local, existing, or in a job queue."""
