"""Treating denormal numbers as zero inside a kernel.

Diffusion into a dark background makes ever smaller values, and x86 processors can take
a hundred times longer on those below about 1e-38. Elsewhere both calls do nothing.
"""

import platform
from typing import Any

from llvmlite import ir
from numba import types

from .jit import intrinsic, settings

FLUSHES = platform.machine().lower() in ("x86_64", "amd64")
_FLUSH_RESULTS_AND_INPUTS = 0x8040  # two bits of x86's MXCSR register
_STATE = ir.IntType(32)


def _call_with_state(builder: Any, instruction: str, state: Any) -> Any:
    with builder.goto_entry_block():  # Elsewhere, the stack would grow in a loop.
        slot = builder.alloca(_STATE)
    builder.store(state, slot)
    if FLUSHES:
        address = builder.bitcast(slot, ir.IntType(8).as_pointer())
        signature = ir.FunctionType(ir.VoidType(), [address.type])
        name = f"llvm.x86.sse.{instruction}"
        builder.call(builder.module.declare_intrinsic(name, fnty=signature), [address])
    return builder.load(slot)


@intrinsic
def flush_denormals(typing_context: Any) -> Any:
    """Start flushing in this thread; return the state for `restore_denormals`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        state = _call_with_state(builder, "stmxcsr", _STATE(0))
        flushing = builder.or_(state, _STATE(_FLUSH_RESULTS_AND_INPUTS))
        _call_with_state(builder, "ldmxcsr", flushing)
        return state

    return types.int32(), generate


@intrinsic
def restore_denormals(typing_context: Any, state: Any) -> Any:
    """Undo `flush_denormals`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _call_with_state(builder, "ldmxcsr", arguments[0])

    return types.int32(types.int32), generate


if settings.DISABLE_JIT:  # Plain Python cannot call an intrinsic.
    flush_denormals = restore_denormals = lambda state=0: state
