"""Curvature at the vertices of a sheet, by filtering, by fitting, or from one ring.

A constant marked "tuned" has no derivation. It was set with the errors on the shapes of
benchmarks/curvature_trial.py and curvature_accuracy.py in view, and is no exact
optimum. A "guard" bounds a degenerate case, and its value is a judgement. Terms such as
1e-30 only prevent a division by zero.
"""
