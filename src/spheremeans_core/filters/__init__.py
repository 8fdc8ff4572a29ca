"""Gradients and Laplacians on grids, with stencils made from spherical means."""
