"""Volumes from tomography and from other programs."""
