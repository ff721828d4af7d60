"""Operators and functions, lane by lane."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, type_callable

from mpi_shear.kernels.lanes.core import LanesType, declared, splat, vectors_of

_DIGITS_AND_BIAS = {32: (23, 127), 64: (52, 1023)}


def _broadcast(*kinds: Any) -> LanesType | None:
    lanes = [kind for kind in kinds if isinstance(kind, LanesType)]
    if not lanes:
        return None
    widest = max(lanes, key=lambda kind: kind.axes)
    fits = (widest, widest.with_axes(1))
    return widest if all(k in fits or isinstance(k, types.Number) for k in kinds) else None


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    return declared(builder, name, kind, *vectors)


def _lane_by_lane(operation: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        operands = [
            vectors_of(context, builder, value, kind, signature.return_type)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        results = [operation(builder, *vectors) for vectors in zip(*operands, strict=True)]
        return cgutils.pack_array(builder, results)

    return generate


def _define_operator(symbols: Sequence[Any], on_floats: str | None, on_bits: str | None) -> None:
    def operation(builder: Any, left: Any, right: Any) -> Any:
        name = on_bits if isinstance(left.type.element, ir.IntType) else on_floats
        return getattr(builder, str(name))(left, right)

    for symbol in symbols:
        type_callable(symbol)(lambda context: lambda left, right: _broadcast(left, right))
        for kinds in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
            lower_builtin(symbol, *kinds)(_lane_by_lane(operation))


_define_operator((operator.add, operator.iadd), "fadd", "add")
_define_operator((operator.sub, operator.isub), "fsub", "sub")
_define_operator((operator.mul,), "fmul", "mul")
_define_operator((operator.truediv,), "fdiv", None)
_define_operator((operator.and_,), None, "and_")
_define_operator((operator.or_,), None, "or_")
_define_operator((operator.xor, operator.ixor), None, "xor")
_define_operator((operator.lshift,), None, "shl")
_define_operator((operator.rshift,), None, "lshr")


@intrinsic
def fma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a * b + c, rounded once where the CPU can."""
    result = _broadcast(a, b, c)
    return result and (
        result(a, b, c),
        _lane_by_lane(lambda builder, *vectors: _call(builder, "fmuladd", *vectors)),
    )


@intrinsic
def fnma(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """c - a * b, rounded once where the CPU can."""
    result = _broadcast(a, b, c)
    return result and (
        result(a, b, c),
        _lane_by_lane(lambda builder, x, y, z: _call(builder, "fmuladd", builder.fneg(x), y, z)),
    )


@intrinsic
def sqrt(typing: Any, value: Any) -> Any:
    return value(value), _lane_by_lane(lambda builder, vector: _call(builder, "sqrt", vector))


@intrinsic
def rint(typing: Any, value: Any) -> Any:
    return value(value), _lane_by_lane(lambda builder, vector: _call(builder, "rint", vector))


@intrinsic
def to_integers(typing: Any, value: Any, like: Any) -> Any:
    """Whole floats as the signed integers of `like`, lanes or an array."""
    result = LanesType(like.dtype, value.width, value.axes)

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        kind, vectors = (
            context.get_value_type(result).element,
            vectors_of(context, builder, values[0], value, value),
        )
        return cgutils.pack_array(builder, [builder.fptosi(vector, kind) for vector in vectors])

    return result(value, like), generate


@intrinsic
def power_of_two(typing: Any, exponent: Any) -> Any:
    """For a whole exponent within the range of the type."""
    size = exponent.dtype.bitwidth
    digits, bias = _DIGITS_AND_BIAS[size]

    def operation(builder: Any, vector: Any) -> Any:
        word, width = ir.IntType(size), exponent.width
        whole = builder.fptosi(vector, ir.VectorType(word, width))
        biased = builder.add(whole, splat(builder, word(bias), width))
        return builder.bitcast(
            builder.shl(biased, splat(builder, word(digits), width)), vector.type
        )

    return exponent(exponent), _lane_by_lane(operation)


def _words(builder: Any, vector: Any) -> Any:
    """The bits of a vector of floats."""
    bits = 32 if isinstance(vector.type.element, ir.FloatType) else 64
    return builder.bitcast(vector, ir.VectorType(ir.IntType(bits), vector.type.count))


def _reaches_two(builder: Any, words: Any) -> Any:
    """|x| >= 2, or NaN: exactly when the top bit of the exponent is set."""
    word = words.type.element
    top = splat(builder, word(1 << (word.width - 2)), words.type.count)
    return builder.icmp_unsigned("!=", builder.and_(words, top), ir.Constant(words.type, None))


@intrinsic
def any_reaches_two(typing: Any, first: Any, second: Any) -> Any:
    """Whether either value reaches 2 in size in any lane. The compiler is told that it is rare."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        words = [_words(builder, builder.extract_value(value, 0)) for value in values]
        mask = builder.bitcast(_reaches_two(builder, builder.or_(*words)), ir.IntType(first.width))
        found = builder.icmp_unsigned("!=", mask, mask.type(0))
        return declared(builder, "llvm.expect.i1", found.type, found, found.type(0))

    return types.boolean(first, second), generate


@intrinsic
def where_reaches_two(typing: Any, value: Any, chosen: Any, other: Any) -> Any:
    """`chosen` in the lanes where |value| >= 2, and `other` elsewhere."""
    return chosen(value, chosen, other), _lane_by_lane(
        lambda builder, x, a, b: builder.select(_reaches_two(builder, _words(builder, x)), a, b)
    )


@intrinsic
def dot(typing: Any, a: Any, b: Any) -> Any:
    """The sum of a * b over the axes."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        left = vectors_of(context, builder, values[0], a, a)
        right = vectors_of(context, builder, values[1], b, a)
        total = builder.fmul(left[-1], right[-1])
        for axis in reversed(range(a.axes - 1)):
            total = _call(builder, "fmuladd", left[axis], right[axis], total)
        return cgutils.pack_array(builder, [total])

    return a.with_axes(1)(a, b), generate


def _converter(context: Any, builder: Any, source: LanesType, dtype: Any) -> Callable[..., Any]:
    target = ir.VectorType(context.get_value_type(dtype), source.width)
    if source.dtype == dtype:
        return lambda vector: vector
    if isinstance(source.dtype, types.Integer):
        return lambda vector: builder.sitofp(vector, target)
    resize = builder.fpext if dtype.bitwidth > source.dtype.bitwidth else builder.fptrunc
    return lambda vector: resize(vector, target)


@intrinsic
def convert(typing: Any, value: Any, like: Any) -> Any:
    """`value` in the precision of `like`, lanes or an array. Bits are read as signed integers."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        change = _converter(context, builder, value, like.dtype)
        vectors = vectors_of(context, builder, values[0], value, value)
        return cgutils.pack_array(builder, [change(vector) for vector in vectors])

    return LanesType(like.dtype, value.width, value.axes)(value, like), generate


def _polynomial(builder: Any, coefficients: Sequence[Any], x: Any) -> Any:
    if len(coefficients) > 4:  # two chains of half the length, which the CPU overlaps
        square = builder.fmul(x, x)
        even, odd = (_horner(builder, coefficients[first::2], square) for first in (0, 1))
        return _call(builder, "fmuladd", odd, x, even)
    return _horner(builder, coefficients, x)


def _horner(builder: Any, coefficients: Sequence[Any], x: Any) -> Any:
    *lower, total = coefficients
    for coefficient in reversed(lower):
        total = _call(builder, "fmuladd", total, x, coefficient)
    return total


@intrinsic
def polynomial(typing: Any, coefficients: Any, value: Any) -> Any:
    """For a tuple of coefficients that starts with the constant."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        vectors = [
            vectors_of(context, builder, number, coefficients.dtype, value)[0]
            for number in cgutils.unpack_tuple(builder, values[0])
        ]
        x = builder.extract_value(values[1], 0)
        return cgutils.pack_array(builder, [_polynomial(builder, vectors, x)])

    return value(coefficients, value), generate


@intrinsic
def frexp(typing: Any, value: Any) -> Any:
    """e and m with value = 2^e m and 1 <= m < 2, for a positive value with one axis."""
    size = value.dtype.bitwidth
    digits, bias = _DIGITS_AND_BIAS[size]

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        def constant(number: int) -> Any:
            return splat(builder, ir.IntType(size)(number), value.width)

        vector = builder.extract_value(values[0], 0)
        bits = _words(builder, vector)
        exponent = builder.sub(builder.lshr(bits, constant(digits)), constant(bias))
        mantissa = builder.sub(bits, builder.shl(exponent, constant(digits)))
        parts = builder.sitofp(exponent, vector.type), builder.bitcast(mantissa, vector.type)
        packed = [cgutils.pack_array(builder, [part]) for part in parts]
        return context.make_tuple(builder, signature.return_type, packed)

    return types.UniTuple(value, 2)(value), generate
