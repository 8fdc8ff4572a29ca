"""Running an operation: tiles, halos, boundaries, regions and dask."""
