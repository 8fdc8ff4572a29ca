"""Compiling kernels. Every private interface of numba is used here alone."""
