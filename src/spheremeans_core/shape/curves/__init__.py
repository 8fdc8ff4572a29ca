"""Curvature along the outlines of 2D labels."""
