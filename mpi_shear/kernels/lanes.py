"""A numba type for SIMD arithmetic: `axes` vectors of `width` lanes each.

A lane is one replica, and the axes are the components of a vector in space, so `a - b` subtracts
two positions in every replica at once. A plain number, or a value with one axis, is broadcast.
Nothing is reordered or approximated, so a lane's result does not depend on the width.

Kernels learn the type, the width and the dimension from a `layout` argument (see `layout_of`),
which makes numba compile a version of them for each.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from mpi_shear.arrays import Array

Lanes = Any  # for annotations: these values exist only in compiled code
Layout = tuple[tuple[Any, ...], ...]
_INDEX = ir.IntType(32)


def layout_of(dtype: Any, width: int, axes: int) -> Layout:
    return ((np.dtype(dtype).type(0),) * width,) * axes


def aligned_zeros(shape: tuple[int, ...], dtype: Any) -> Array:
    """Zeros that start on a cache line, so that no vector straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    start = -memory.ctypes.data % 64
    return memory[start : start + size].view(dtype).reshape(shape)


class LanesType(types.Type):
    def __init__(self, dtype: Any, width: int, axes: int) -> None:
        self.dtype, self.width, self.axes = dtype, width, axes
        super().__init__(name=f"Lanes_{dtype}_{width}_{axes}")

    def with_axes(self, axes: int) -> "LanesType":
        return LanesType(self.dtype, self.width, axes)


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        vector = ir.VectorType(manager.lookup(kind.dtype).get_value_type(), kind.width)
        super().__init__(manager, kind, ir.ArrayType(vector, kind.axes))


def _splat(builder: Any, number: Any, width: int) -> Any:
    empty = ir.Constant(ir.VectorType(number.type, width), ir.Undefined)
    first = builder.insert_element(empty, number, _INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(_INDEX, width), None))


def _vectors(context: Any, builder: Any, value: Any, kind: Any, wanted: LanesType) -> list[Any]:
    """One LLVM vector for each axis of `wanted`."""
    if isinstance(kind, LanesType):
        return [builder.extract_value(value, axis % kind.axes) for axis in range(wanted.axes)]
    number = context.cast(builder, value, kind, wanted.dtype)
    return [_splat(builder, number, wanted.width)] * wanted.axes


def _broadcast(*kinds: Any) -> LanesType | None:
    lanes = [kind for kind in kinds if isinstance(kind, LanesType)]
    if not lanes:
        return None
    widest = max(lanes, key=lambda kind: kind.axes)
    fits = (widest, widest.with_axes(1))
    return widest if all(k in fits or isinstance(k, types.Number) for k in kinds) else None


def _call(builder: Any, name: str, *vectors: Any) -> Any:
    kind = vectors[0].type
    signature = ir.FunctionType(kind, [kind] * len(vectors))
    name = f"llvm.{name}.v{kind.count}{kind.element.intrinsic_name}"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), vectors)


def _lane_by_lane(operation: Callable[..., Any]) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        operands = [
            _vectors(context, builder, value, kind, signature.return_type)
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
_define_operator((operator.mul,), "fmul", None)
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


def _words(builder: Any, vector: Any) -> Any:
    """The bits of a vector of floats."""
    bits = 32 if isinstance(vector.type.element, ir.FloatType) else 64
    return builder.bitcast(vector, ir.VectorType(ir.IntType(bits), vector.type.count))


def _reaches_two(builder: Any, words: Any) -> Any:
    """|x| >= 2, or NaN: exactly when the top bit of the exponent is set."""
    word = words.type.element
    top = _splat(builder, word(1 << (word.width - 2)), words.type.count)
    return builder.icmp_unsigned("!=", builder.and_(words, top), ir.Constant(words.type, None))


@intrinsic
def any_reaches_two(typing: Any, first: Any, second: Any) -> Any:
    """Whether either value reaches 2 in size in any lane. The compiler is told that it is rare."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        words = [_words(builder, builder.extract_value(value, 0)) for value in values]
        mask = builder.bitcast(_reaches_two(builder, builder.or_(*words)), ir.IntType(first.width))
        found = builder.icmp_unsigned("!=", mask, mask.type(0))
        expect = ir.FunctionType(found.type, [found.type] * 2)
        hint = cgutils.get_or_insert_function(builder.module, expect, "llvm.expect.i1")
        return builder.call(hint, [found, found.type(0)])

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
        left = _vectors(context, builder, values[0], a, a)
        right = _vectors(context, builder, values[1], b, a)
        total = builder.fmul(left[-1], right[-1])
        for axis in reversed(range(a.axes - 1)):
            total = _call(builder, "fmuladd", left[axis], right[axis], total)
        return cgutils.pack_array(builder, [total])

    return a.with_axes(1)(a, b), generate


def _axis_picker(choose: Callable[[int], Sequence[int]]) -> Any:
    @intrinsic
    def pick(typing: Any, value: Any) -> Any:
        axes = choose(value.axes)

        def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            return cgutils.pack_array(builder, [builder.extract_value(values[0], a) for a in axes])

        return value.with_axes(len(axes))(value), generate

    return pick


x_of = _axis_picker(lambda axes: (0,))
y_of = _axis_picker(lambda axes: (1,))
# The two components in each shear plane: xy in 2D, and xy, xz, yz in 3D.
flow_of = _axis_picker(lambda axes: (0,) if axes == 2 else (0, 0, 1))
gradient_of = _axis_picker(lambda axes: (1,) if axes == 2 else (1, 2, 2))


@intrinsic
def with_x(typing: Any, value: Any, x: Any) -> Any:
    """`value` with its first axis replaced."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return builder.insert_value(values[0], builder.extract_value(values[1], 0), 0)

    return value(value, x), generate


@intrinsic
def stack(typing: Any, x: Any, y: Any, z: Any, like: Any) -> Any:
    """A vector with as many axes as `like`. In 2D, `z` is dropped."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        parts = [builder.extract_value(value, 0) for value in values[: like.axes]]
        return cgutils.pack_array(builder, parts)

    return x.with_axes(like.axes)(x, y, z, like), generate


@intrinsic
def axes_of(typing: Any, value: Any) -> Any:
    """The number of axes, as a constant that the compiler can branch on."""
    return types.intp(value), lambda context, *_: context.get_constant(types.intp, value.axes)


@intrinsic
def zeros(typing: Any, layout: Any) -> Any:
    result = LanesType(layout.dtype.dtype, layout.dtype.count, layout.count)
    return result(layout), lambda context, *_: ir.Constant(context.get_value_type(result), None)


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
        vectors = _vectors(context, builder, values[0], value, value)
        return cgutils.pack_array(builder, [change(vector) for vector in vectors])

    return LanesType(like.dtype, value.width, value.axes)(value, like), generate


@intrinsic
def address_of(typing: Any, array: Any) -> Any:
    """A C-ordered array's first element. Unlike arrays, pointers cost nothing to pass around."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return context.make_array(array)(context, builder, values[0]).data

    return (types.CPointer(array.dtype)(array), generate) if array.layout == "C" else None


def _pointers(
    context: Any, builder: Any, signature: Any, values: Sequence[Any], kind: LanesType, step: int
) -> list[Any]:
    """Where each axis of item `values[1]` starts, in memory that holds `step` numbers an axis."""
    item = context.cast(builder, values[1], signature.args[1], types.intp)
    start = builder.gep(values[0], [builder.mul(item, item.type(kind.axes * step))])
    return [builder.gep(start, [item.type(axis * step)]) for axis in range(kind.axes)]


@intrinsic
def load(typing: Any, memory: Any, item: Any, like: Any) -> Any:
    """memory[item], where the memory has shape (items, axes, lanes) as in `like`."""
    result = LanesType(memory.dtype, like.width, like.axes)

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        pointer = context.get_value_type(result).element.as_pointer()
        places = _pointers(context, builder, signature, values, result, result.width)
        vectors = [builder.load(builder.bitcast(place, pointer), align=4) for place in places]
        return cgutils.pack_array(builder, vectors)

    return result(memory, item, like), generate


@intrinsic
def store(typing: Any, memory: Any, item: Any, value: Any) -> Any:
    """memory[item] = value, where the memory has shape (items, axes, lanes)."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        for axis, place in enumerate(
            _pointers(context, builder, signature, values, value, value.width)
        ):
            vector = builder.extract_value(values[2], axis)
            builder.store(vector, builder.bitcast(place, vector.type.as_pointer()), align=4)
        return context.get_dummy_value()

    return (types.none(memory, item, value), generate) if memory.dtype == value.dtype else None


@intrinsic
def spread(typing: Any, memory: Any, item: Any, like: Any) -> Any:
    """memory[item] in every lane, where the memory has shape (items, axes)."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        places = _pointers(context, builder, signature, values, like, 1)
        vectors = [_splat(builder, builder.load(place), like.width) for place in places]
        return cgutils.pack_array(builder, vectors)

    return LanesType(memory.dtype, like.width, like.axes)(memory, item, like), generate


@intrinsic
def polynomial(typing: Any, coefficients: Any, value: Any) -> Any:
    """Horner's rule, unrolled, for a tuple of coefficients that starts with the constant."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        x = builder.extract_value(values[1], 0)
        *lower, total = [
            _vectors(context, builder, number, coefficients.dtype, value)[0]
            for number in cgutils.unpack_tuple(builder, values[0])
        ]
        for coefficient in reversed(lower):
            total = _call(builder, "fmuladd", total, x, coefficient)
        return cgutils.pack_array(builder, [total])

    return value(coefficients, value), generate


def _select_lanes(builder: Any, first: Any, second: Any, lanes: range) -> Any:
    mask = ir.Constant(ir.VectorType(_INDEX, len(lanes)), list(lanes))
    return builder.shuffle_vector(first, second, mask)


@intrinsic
def join(typing: Any, first: Any, second: Any) -> Any:
    """Two values side by side, as one of twice the width."""
    width = 2 * first.width

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        left, right = (_vectors(context, builder, value, first, first) for value in values)
        joined = [
            _select_lanes(builder, *both, range(width)) for both in zip(left, right, strict=True)
        ]
        return cgutils.pack_array(builder, joined)

    return LanesType(first.dtype, width, first.axes)(first, second), generate


@intrinsic
def halves(typing: Any, value: Any) -> Any:
    """The inverse of `join`."""
    half = LanesType(value.dtype, value.width // 2, value.axes)

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        vectors = _vectors(context, builder, values[0], value, value)
        parts = [
            cgutils.pack_array(builder, [_select_lanes(builder, v, v, lanes) for v in vectors])
            for lanes in (range(half.width), range(half.width, value.width))
        ]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(half, 2)(value), generate


@intrinsic
def spread_pair(typing: Any, memory: Any, item: Any, like: Any) -> Any:
    """The two numbers of memory[item], each in half of the lanes. Shape (items, axes, 2)."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        vectors = []
        for place in _pointers(context, builder, signature, values, like, 2):
            numbers = builder.load(place), builder.load(builder.gep(place, [_INDEX(1)]))
            both = [_splat(builder, number, like.width // 2) for number in numbers]
            vectors.append(_select_lanes(builder, both[0], both[1], range(like.width)))
        return cgutils.pack_array(builder, vectors)

    return like(memory, item, like), generate


@intrinsic
def offset(typing: Any, memory: Any, count: Any) -> Any:
    """The address `count` numbers further on."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return builder.gep(values[0], [context.cast(builder, values[1], count, types.intp)])

    return memory(memory, count), generate


@intrinsic
def frexp(typing: Any, value: Any) -> Any:
    """e and m with value = 2^e m and 1 <= m < 2, for a positive value with one axis."""
    size = value.dtype.bitwidth
    digits, bias = (23, 127) if size == 32 else (52, 1023)

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        def constant(number: int) -> Any:
            return _splat(builder, ir.IntType(size)(number), value.width)

        vector = builder.extract_value(values[0], 0)
        bits = _words(builder, vector)
        exponent = builder.sub(builder.lshr(bits, constant(digits)), constant(bias))
        mantissa = builder.sub(bits, builder.shl(exponent, constant(digits)))
        parts = builder.sitofp(exponent, vector.type), builder.bitcast(mantissa, vector.type)
        packed = [cgutils.pack_array(builder, [part]) for part in parts]
        return context.make_tuple(builder, signature.return_type, packed)

    return types.UniTuple(value, 2)(value), generate
