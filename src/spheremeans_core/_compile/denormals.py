"""Treating denormal numbers as zero inside a kernel.

Diffusion into a dark background makes ever smaller values, and x86 processors can take
a hundred times longer on those below about 1e-38. Elsewhere both calls do nothing.
"""

import platform
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .jit import intrinsic

FLUSHES = platform.machine().lower() in ("x86_64", "amd64")
_FLUSH_RESULTS_AND_INPUTS = 0x8040


def _call_with_state(builder: Any, instruction: str, state: Any) -> Any:
    slot = cgutils.alloca_once_value(builder, state)
    if FLUSHES:
        signature = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t])
        name = f"llvm.x86.sse.{instruction}"
        function = cgutils.get_or_insert_function(builder.module, signature, name)
        builder.call(function, [builder.bitcast(slot, cgutils.voidptr_t)])
    return builder.load(slot)


@intrinsic
def flush_denormals(typing_context: Any) -> Any:
    """Start flushing in this thread; return the state for `restore_denormals`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        state = _call_with_state(builder, "stmxcsr", cgutils.int32_t(0))
        flushing = builder.or_(state, cgutils.int32_t(_FLUSH_RESULTS_AND_INPUTS))
        _call_with_state(builder, "ldmxcsr", flushing)
        return state

    return types.int32(), generate


@intrinsic
def restore_denormals(typing_context: Any, state: Any) -> Any:
    """Undo `flush_denormals`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        _call_with_state(builder, "ldmxcsr", arguments[0])
        return context.get_dummy_value()

    return types.void(types.int32), generate
