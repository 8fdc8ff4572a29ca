"""Curvature of surfaces: meshing labels or repairing meshes, then estimating."""
