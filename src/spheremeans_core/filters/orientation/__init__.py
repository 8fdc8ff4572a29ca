"""The direction of fibres and sheets, from the structure tensor.

`choosing` finds the settings. `operation` runs `kernels` with the `taps` of those
settings. `sums` makes the table and the histogram, and `measuring` is the public face.
"""
