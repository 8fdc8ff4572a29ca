"""Discrete spherical means: Veronese maps, weights, lattices, scattered points."""
