"""Comparing lanes, and what goes across them: sums, masks and tables."""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mpi_shear.kernels.lanes.core import INDEX, LanesType, select_lanes, splat, vectors_of


def _first_lanes(*kinds: Any) -> LanesType:
    return max((k for k in kinds if isinstance(k, LanesType)), key=lambda kind: kind.axes)


@intrinsic
def select_below(typing: Any, x: Any, y: Any, chosen: Any, other: Any) -> Any:
    """`chosen` where x < y."""
    tested = _first_lanes(x, y)
    numbers = not any(isinstance(kind, LanesType) for kind in (chosen, other))
    result = tested if numbers else _first_lanes(chosen, other)
    result = result.with_axes(max(result.axes, tested.axes))
    wanted = [tested.with_axes(result.axes)] * 2 + [result] * 2

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        operands = [
            vectors_of(context, builder, *each)
            for each in zip(values, signature.args, wanted, strict=True)
        ]
        picked = [
            builder.select(_below(builder, a, b), c, d)
            for a, b, c, d in zip(*operands, strict=True)
        ]
        return cgutils.pack_array(builder, picked)

    return result(x, y, chosen, other), generate


def _below(builder: Any, a: Any, b: Any) -> Any:
    return builder.fcmp_ordered("<", a, b)


def _equal(builder: Any, a: Any, b: Any) -> Any:
    return builder.icmp_signed("==", a, b)


def _reducer(combine: Callable[..., Any]) -> Any:
    @intrinsic
    def reduce(typing: Any, value: Any) -> Any:
        result = types.UniTuple(value.dtype, value.axes)

        def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            numbers = []
            for vector in vectors_of(context, builder, values[0], value, value):
                while (width := vector.type.count) > 1:
                    halves = range(width // 2), range(width // 2, width)
                    vector = combine(
                        builder, *(select_lanes(builder, vector, vector, h) for h in halves)
                    )
                numbers.append(builder.extract_element(vector, INDEX(0)))
            return context.make_tuple(builder, result, numbers)

        return result(value), generate

    return reduce


# Each gives a tuple with a number for each axis.
lane_sums = _reducer(lambda builder, a, b: builder.fadd(a, b))
lane_maxima = _reducer(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), b, a))


def _masker(compare: Callable[..., Any]) -> Any:
    @intrinsic
    def mask(typing: Any, x: Any, y: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            (a,), (b,) = (
                vectors_of(context, builder, v, k, x) for v, k in zip(values, (x, y), strict=True)
            )
            bits = builder.bitcast(compare(builder, a, b), ir.IntType(x.width))
            return builder.zext(bits, context.get_value_type(types.intp))

        return types.intp(x, y), generate

    return mask


# A number with a bit for each lane, set where x < y or x == y.
mask_below, mask_equal = _masker(_below), _masker(_equal)


@intrinsic
def masked(typing: Any, mask: Any, value: Any) -> Any:
    """`value` in the lanes whose bit is set in a uint32, and 0 elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        word = ir.IntType(value.dtype.bitwidth)
        masks = splat(builder, builder.zext(values[0], word), value.width)
        to_sign = masks.type([word.width - 1 - lane for lane in range(value.width)])
        kept = builder.icmp_signed("<", builder.shl(masks, to_sign), masks.type(None))
        vectors = vectors_of(context, builder, values[1], value, value)
        return cgutils.pack_array(builder, [builder.select(kept, v, v.type(None)) for v in vectors])

    return (value(mask, value), generate) if mask == types.uint32 else None


@intrinsic
def look_up(typing: Any, table: Any, length: Any, index: Any, like: Any) -> Any:
    """table[axis, index] in each lane, where the table has shape (axes, `length`)."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        size = context.cast(builder, values[1], length, types.intp)
        indices, kind = builder.extract_value(values[2], 0), context.get_value_type(like).element
        vectors = []
        for axis in range(like.axes):
            row = builder.gep(values[0], [builder.mul(size, size.type(axis))])
            vector = ir.Constant(kind, ir.Undefined)
            for lane in map(INDEX, range(like.width)):
                number = builder.load(builder.gep(row, [builder.extract_element(indices, lane)]))
                vector = builder.insert_element(vector, number, lane)
            vectors.append(vector)
        return cgutils.pack_array(builder, vectors)

    return like(table, length, index, like), generate


@intrinsic
def lane_numbers(typing: Any, like: Any) -> Any:
    """0, 1, 2, ..., in the type of `like`."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        kind = context.get_value_type(like).element
        numbers = [kind.element(lane) for lane in range(like.width)]
        return cgutils.pack_array(builder, [ir.Constant(kind, numbers)])

    return like.with_axes(1)(like), generate
