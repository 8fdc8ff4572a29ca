"""Mesh repair, curvature, and surfaces from labels."""
