"""Two kinds of kernel, with the options that keep this folder quick to compile.

Neither allocates, so numba need not count references to arrays. That would be most of
the generated code, and its atomic operations would make threads wait for each other.
"""

from functools import partial

from .._compile.jit import kernel

# Called from Python.
loop = partial(kernel, _nrt=False, no_cfunc_wrapper=True)
# Called from other kernels only.
helper = partial(loop, no_cpython_wrapper=True)
