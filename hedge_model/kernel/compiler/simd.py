"""Eight float64 lanes as one numba value.

Numba's loop vectoriser needs fastmath for a sum, and falls back to scalar code on loops as short as ours
(two to twenty vectors). With an explicit vector type every inner loop is vector code, and sums are added
in one fixed order. LLVM maps the type to what the CPU has: one AVX-512 register, two AVX2, four NEON.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from .jit import inlined
from .records import intrinsic, item_address

LANES = 8
Vector = Any  # what the annotations call a value that exists in compiled code only
_FLOATS = ir.VectorType(ir.DoubleType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(64), LANES)
_INT32 = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float64x{LANES}")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _FLOATS)


_vector = _VectorType()


def _shuffle(builder: Any, value: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(value, value, ir.Constant(ir.VectorType(_INT32, len(lanes)), lanes))


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _vector:
        return value
    scalar = context.cast(builder, value, numba_type, types.float64)
    return _shuffle(builder, builder.insert_element(_FLOATS(ir.Undefined), scalar, _INT32(0)), [0] * LANES)


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Return what generates the code for `emit(builder, *vectors)`, where a scalar argument fills every lane."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    return generate


def _llvm(builder: Any, name: str, *arguments: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(arguments))
    return builder.call(builder.module.declare_intrinsic(f"llvm.{name}.v{LANES}f64", fnty=kind), arguments)


def _define(operation: Any, emit: Callable[..., Any]) -> None:
    type_callable(operation)(lambda context: lambda a, b: _vector if _vector in (a, b) else None)
    for pair in ((_VectorType, _VectorType), (_VectorType, types.Number), (types.Number, _VectorType)):
        lower_builtin(operation, *pair)(_lanewise(emit))


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)


@intrinsic
def splat(context: Any, x: Any) -> Any:
    """Return x in every lane."""
    return _vector(x), _lanewise(lambda builder, x: x)


@intrinsic
def ramp(context: Any, start: Any) -> Any:
    """Return start, start + 1, ..., start + 7."""
    return _vector(start), _lanewise(lambda b, x: b.fadd(x, _FLOATS([float(i) for i in range(LANES)])))


@intrinsic
def vector(context: Any, lanes: Any) -> Any:
    """Return a tuple of eight floats as a vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        result = _FLOATS(ir.Undefined)
        for i in range(len(lanes)):
            result = builder.insert_element(result, builder.extract_value(arguments[0], i), _INT32(i))
        return result

    return _vector(lanes), generate


@intrinsic
def fma(context: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a b + c, fused where the CPU can."""
    return _vector(a, b, c), _lanewise(lambda builder, *abc: _llvm(builder, "fmuladd", *abc))


@intrinsic
def sqrt(context: Any, x: Any) -> Any:
    return _vector(x), _lanewise(lambda builder, x: _llvm(builder, "sqrt", x))


@intrinsic
def if_less(context: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    """Return `then` in each lane where a < b, and `otherwise` in the rest, as where either is NaN."""

    def emit(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)

    return _vector(a, b, then, otherwise), _lanewise(emit)


@intrinsic
def total(context: Any, x: Any) -> Any:
    """Return the sum of the lanes."""

    def emit(builder: Any, x: Any) -> Any:
        while (half := x.type.count // 2) > 0:
            low, high = (_shuffle(builder, x, list(range(start, start + half))) for start in (0, half))
            x = builder.fadd(low, high)
        return builder.extract_element(x, _INT32(0))

    return types.float64(x), _lanewise(emit)


@intrinsic
def polynomial(context: Any, coefficients: Any, t: Any) -> Any:
    """Return the sum of coefficients[k] t^k, by two interleaved Horner chains to halve the latency."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if isinstance(coefficients, types.UniTuple):
            scalars = [builder.extract_value(arguments[0], k) for k in range(len(coefficients))]
        else:  # a list in a record
            first = builder.bitcast(arguments[0], ir.DoubleType().as_pointer())
            scalars = [builder.load(builder.gep(first, [_INT32(k)])) for k in range(coefficients.length)]
        terms = [_as_vector(context, builder, c, types.float64) for c in scalars]
        square = builder.fmul(arguments[1], arguments[1])
        for k in reversed(range(len(terms) - 2)):
            terms[k] = _llvm(builder, "fmuladd", terms[k + 2], square, terms[k])
        return _llvm(builder, "fmuladd", terms[1], arguments[1], terms[0])

    return _vector(coefficients, t), generate


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.bitcast(item_address(context, builder, signature.args[0], *arguments[:2]), _FLOATS.as_pointer())


@intrinsic
def load(context: Any, row: Any, j: Any) -> Any:
    """Return row[j : j + 8]."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _vector(row, types.int64), generate


@intrinsic
def store(context: Any, row: Any, j: Any, x: Any) -> Any:
    """Set row[j : j + 8] to x."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)
        return context.get_dummy_value()

    return types.none(row, types.int64, _vector), generate


ROUNDER = 1.5 * 2.0**52  # added to a float, it leaves the nearest integer in the low bits


@intrinsic
def _power_of_two(context: Any, rounded: Any) -> Any:
    """Return 2^k, given k + ROUNDER."""

    def emit(builder: Any, x: Any) -> Any:
        biased = builder.add(builder.bitcast(x, _INTEGERS), _INTEGERS([1023] * LANES))
        return builder.bitcast(builder.shl(biased, _INTEGERS([52] * LANES)), _FLOATS)

    return _vector(rounded), _lanewise(emit)


@intrinsic
def _exponent(context: Any, x: Any) -> Any:
    """Return floor(log2 x), for a positive x."""

    def emit(builder: Any, x: Any) -> Any:
        biased = builder.lshr(builder.bitcast(x, _INTEGERS), _INTEGERS([52] * LANES))
        return builder.sitofp(builder.sub(biased, _INTEGERS([1023] * LANES)), _FLOATS)

    return _vector(x), _lanewise(emit)


_LN2 = math.log(2)
_LN2_HIGH = 2977044471 / 2**32  # few enough bits that its product with an exponent is exact
_LN2_LOW = 1.9082149292705877e-10  # ln 2 - _LN2_HIGH
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13))
_ATANH_SERIES = tuple(2 / (2 * k + 1) for k in range(10))


@inlined
def exp(x: Vector) -> Vector:
    """Return e^x to rounding, with x clipped to +-700. NaN stays NaN."""
    x = if_less(x, -700.0, -700.0, if_less(700.0, x, 700.0, x))
    rounded = fma(x, 1 / _LN2, ROUNDER)
    k = rounded - ROUNDER
    return polynomial(_EXP_SERIES, fma(k, -_LN2_LOW, fma(k, -_LN2_HIGH, x))) * _power_of_two(rounded)


@inlined
def log(x: Vector) -> Vector:
    """Return ln x to rounding, for a normal positive x."""
    k = _exponent(x * 2.0**0.5)
    mantissa = x * _power_of_two(ROUNDER - k)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return fma(k, _LN2, s * polynomial(_ATANH_SERIES, s * s))
