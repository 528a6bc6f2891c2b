"""The workers that a sweep runs on: threads, or Dask on this machine, in jobs or elsewhere."""
