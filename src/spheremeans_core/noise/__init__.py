"""Measuring an image's noise: its variance at each brightness, and its correlation."""
