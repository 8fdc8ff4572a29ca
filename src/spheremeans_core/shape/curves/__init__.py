"""Curvature of the outlines of 2D labels.

A constant marked "tuned" has no derivation. It was set with the errors on the lobed
shapes, blobs and ellipses of benchmarks/outlines.py in view, and is no exact optimum.
A "guard" bounds a degenerate case, and its value is a judgement. Terms such as 1e-30
only prevent a division by zero.
"""
