"""Measuring an image's noise, and estimating the error that any denoiser leaves.

`samples` takes crops of the image. `model` describes their noise, by the `levels` and
the `spectrum` of its cosine `blocks`. `risk` scores denoisers on those crops.

The thresholds here have no derivation, unless their comment gives one. They were set by
trial on generated noise, with the images of benchmarks/denoising_real.py in view.
"""
