"""Filling holes by pseudo-harmonic interpolation."""
