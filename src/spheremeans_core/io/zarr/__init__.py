"""OME-Zarr images and bare Zarr arrays."""
