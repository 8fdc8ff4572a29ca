"""The operations of `lanes` as LLVM vector instructions.

Importing this file fails if numba lacks anything that it uses.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import do_boundscheck
from numba.core.registry import cpu_target
from numba.extending import lower_builtin, models, register_model, type_callable

from .jit import intrinsic

_BOOL, _BYTE, _INT32 = ir.IntType(1), ir.IntType(8), ir.IntType(32)
_INTP = ir.IntType(8 * np.dtype(np.intp).itemsize)
_ELEMENTS = {
    types.boolean: _BOOL,
    types.float32: ir.FloatType(),
    types.float64: ir.DoubleType(),
}

# What the code generators below ask of their `context`. They run only when a kernel
# compiles, which is too late to fall back.
operator.attrgetter(
    "cast", "enable_boundscheck", "get_dummy_value", "get_value_type", "make_array"
)(cpu_target.target_context)


def _lane_bytes() -> int:
    """Return the size of one value: an eighth of the processor's vector registers.

    Several registers per value hide the latency of a sum and the cost of the loop
    around it. With more than these, a kernel's values no longer fit.
    """
    triple, _, listed = cpu_target.target_context.codegen().magic_tuple()
    features = listed.split(",")
    if "+avx512f" in features:
        return 4 * 64
    return 2 * 32 if "+avx" in features else 2 * 16 if "x86" in triple else 4 * 16


_BYTES = _lane_bytes()


def lane_count(dtype: np.dtype[Any]) -> int:
    """Return how many pixels of `dtype` one value holds."""
    return _BYTES // dtype.itemsize


class _Lanes(types.Type):
    def __init__(self, dtype: Any, count: int | None = None) -> None:
        self.dtype, self.count = dtype, count or 8 * _BYTES // dtype.bitwidth
        super().__init__(f"Lanes({dtype}, {self.count})")


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        element = _ELEMENTS[lanes.dtype]
        super().__init__(manager, lanes, ir.VectorType(element, lanes.count))


@intrinsic
def width(typing_context: Any, array: Any) -> Any:
    """Return `lane_count` for an array, as a constant that the compiler can fold."""
    count = _Lanes(array.dtype).count
    return types.intp(array), lambda *_: _INTP(count)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    lanes = _Lanes(kind.dtype)
    fields = context.make_array(kind)(context, builder, array)
    if context.enable_boundscheck:
        for end in (index, builder.add(index, index.type(lanes.count - 1))):
            do_boundscheck(context, builder, end, fields.nitems)
    pointer = context.get_value_type(lanes).as_pointer()
    return builder.bitcast(builder.gep(fields.data, [index]), pointer)


def _is_flat(array: Any) -> bool:
    return (array.ndim, array.layout) == (1, "C") and array.dtype in types.real_domain


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """Return the lanes that start at ``array[index]``."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=1)

    signature = _Lanes(array.dtype)(array, types.intp)
    return (signature, generate) if _is_flat(array) else None


@intrinsic
def store(typing_context: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write `lanes` from ``array[index]`` on."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        *place, values = arguments
        builder.store(values, _address(context, builder, array, *place), align=1)
        return context.get_dummy_value()

    signature = types.void(array, types.intp, _Lanes(array.dtype))
    return (signature, generate) if _is_flat(array) else None


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Ask for the lanes at `index` to be brought into cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        first = builder.bitcast(builder.gep(data, [arguments[1]]), _BYTE.as_pointer())
        kind = ir.FunctionType(ir.VoidType(), [first.type, *[_INT32] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        reading_data = [_INT32(flag) for flag in (0, 3, 1)]
        for line in range(0, _BYTES, 64):
            builder.call(function, [builder.gep(first, [_INTP(line)]), *reading_data])
        return context.get_dummy_value()

    return (types.void(array, types.intp), generate) if _is_flat(array) else None


def _spread(context: Any, builder: Any, kind: Any, value: Any, lanes: _Lanes) -> Any:
    if isinstance(kind, _Lanes):
        return value
    vector = context.get_value_type(lanes)(None)
    scalar = context.cast(builder, value, kind, lanes.dtype)
    vector = builder.insert_element(vector, scalar, _INT32(0))
    first = ir.VectorType(_INT32, lanes.count)(None)
    return builder.shuffle_vector(vector, vector, first)


@intrinsic
def zeros(typing_context: Any, array: Any) -> Any:
    """Return lanes of 0 in the precision of `array`."""
    lanes = _Lanes(array.dtype)
    return lanes(array), lambda context, *_: context.get_value_type(lanes)(None)


@intrinsic
def is_single(typing_context: Any, lanes: Any) -> Any:
    """Tell, as a constant that the compiler can fold, whether `lanes` are float32."""
    single = lanes.dtype.bitwidth == 32
    return types.boolean(lanes), lambda *_: _BOOL(single)


@intrinsic
def where(typing_context: Any, condition: Any, yes: Any, no: Any) -> Any:
    """Choose lane by lane. One of the choices may be a scalar."""
    lanes = yes if isinstance(yes, _Lanes) else no

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(
            arguments[0],
            _spread(context, builder, yes, arguments[1], lanes),
            _spread(context, builder, no, arguments[2], lanes),
        )

    return lanes(condition, yes, no), generate


@intrinsic
def any_of(typing_context: Any, condition: Any) -> Any:
    """Tell whether a comparison holds in any lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        bits = builder.bitcast(arguments[0], ir.IntType(condition.count))
        return builder.icmp_unsigned("!=", bits, bits.type(0))

    return types.boolean(condition), generate


def _elementwise(name: str) -> Any:
    @intrinsic
    def apply(typing_context: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            vector = arguments[0].type
            function = builder.module.declare_intrinsic(
                f"llvm.{name}.v{lanes.count}f{lanes.dtype.bitwidth}",
                fnty=ir.FunctionType(vector, [vector]),
            )
            return builder.call(function, arguments)

        return lanes(lanes), generate

    return apply


sqrt, rint, absolute = map(_elementwise, ("sqrt", "rint", "fabs"))


@intrinsic
def power_of_two(typing_context: Any, lanes: Any) -> Any:
    """Return 2ⁿ for whole numbers n in the range of normal exponents."""
    bits = lanes.dtype.bitwidth
    fraction, bias = (23, 127) if bits == 32 else (52, 1023)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = arguments[0].type
        integers = ir.VectorType(ir.IntType(bits), lanes.count)
        # Adding 2**fraction moves a whole number into the lowest bits of the float.
        shifted = builder.fadd(
            arguments[0], vector([2.0**fraction + bias] * lanes.count)
        )
        exponent = builder.bitcast(shifted, integers)
        exponent = builder.shl(exponent, integers([fraction] * lanes.count))
        return builder.bitcast(exponent, vector)

    return lanes(lanes), generate


def _define(operation: Any, emit: Callable[..., Any], compares: bool = False) -> None:
    @type_callable(operation)
    def infer(typing_context: Any) -> Any:
        def result(x: Any, y: Any) -> Any:
            lanes = x if isinstance(x, _Lanes) else y
            if not isinstance(lanes, _Lanes):
                return None
            return _Lanes(types.boolean, lanes.count) if compares else lanes

        return result

    @lower_builtin(operation, _Lanes, _Lanes)
    @lower_builtin(operation, _Lanes, types.Number)
    @lower_builtin(operation, types.Number, _Lanes)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x, y = signature.args
        lanes = x if isinstance(x, _Lanes) else y
        left = _spread(context, builder, x, arguments[0], lanes)
        return emit(builder, left, _spread(context, builder, y, arguments[1], lanes))


# Allow only fused multiply-adds. Other fast-math flags reorder sums or assume no NaN.
_define(operator.add, lambda b, x, y: b.fadd(x, y, flags=["contract"]))
_define(operator.sub, lambda b, x, y: b.fsub(x, y, flags=["contract"]))
_define(operator.mul, lambda b, x, y: b.fmul(x, y, flags=["contract"]))
_define(operator.truediv, lambda b, x, y: b.fdiv(x, y))
_define(operator.or_, lambda b, x, y: b.or_(x, y))
_define(operator.and_, lambda b, x, y: b.and_(x, y))
_define(operator.lt, lambda b, x, y: b.fcmp_ordered("<", x, y), compares=True)
_define(operator.gt, lambda b, x, y: b.fcmp_ordered(">", x, y), compares=True)
_define(operator.eq, lambda b, x, y: b.fcmp_ordered("==", x, y), compares=True)
_define(operator.ne, lambda b, x, y: b.fcmp_unordered("!=", x, y), compares=True)
