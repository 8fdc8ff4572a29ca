"""Checking arguments and grids, and warning about results."""
