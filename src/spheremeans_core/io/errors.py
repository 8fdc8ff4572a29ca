"""Refusals that a caller tells apart from other bad input."""


class NoImage(ValueError):
    """A file of a general format, such as HDF5 or npy, holds something else."""
