"""Curvature of surfaces, in four stages.

`meshing` turns labels into surfaces, and `repair` cleans the meshes that users bring.
`estimating` finds the curvature of either, and `tabulating` sums it up.
"""
