"""Records of four numbers, one to a bead, as the four axes of 16 lanes.

A record comes by one load, and a transpose makes the lanes. That beats gathering each axis.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mpi_shear.kernels.lanes.core import INDEX, LanesType, select_lanes, vectors_of

WIDTH = 16
RECORD = 4


def joined(builder: Any, vectors: Sequence[Any]) -> Any:
    if len(vectors) == 1:
        return vectors[0]
    half = len(vectors) // 2
    first, second = joined(builder, vectors[:half]), joined(builder, vectors[half:])
    return select_lanes(builder, first, second, range(2 * first.type.count))


def transposed_blocks(builder: Any, vectors: Sequence[Any]) -> list[Any]:
    """Each of the four blocks of 4 x 4 by itself, which takes only the cheapest shuffles."""

    def mix(pair: Sequence[Any], pattern: Sequence[int]) -> Any:
        lanes = [4 * block + p % 4 + WIDTH * (p // 4) for block in range(4) for p in pattern]
        return select_lanes(builder, pair[0], pair[1], lanes)

    low, high = ([mix(vectors[i : i + 2], p) for i in (0, 2)] for p in ((0, 4, 1, 5), (2, 6, 3, 7)))
    return [mix(pair, p) for pair in (low, high) for p in ((0, 1, 4, 5), (2, 3, 6, 7))]


def _vector_at(builder: Any, memory: Any, start: Any, element: Any, count: int) -> Any:
    return builder.bitcast(builder.gep(memory, [start]), ir.VectorType(element, count).as_pointer())


def _listed(context: Any, builder: Any, memory: Any, starts: Any, dtype: Any) -> list[Any]:
    element, wide = context.get_value_type(dtype), context.get_value_type(types.intp)
    numbers = [builder.load(builder.gep(starts, [INDEX(lane)])) for lane in range(WIDTH)]
    return [_vector_at(builder, memory, builder.zext(n, wide), element, RECORD) for n in numbers]


def _group(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> list[Any]:
    group = context.cast(builder, values[1], signature.args[1], types.intp)
    start = builder.gep(values[0], [builder.mul(group, group.type(WIDTH * RECORD))])
    element = context.get_value_type(signature.args[0].dtype)
    return [_vector_at(builder, start, INDEX(WIDTH * i), element, WIDTH) for i in range(RECORD)]


@intrinsic
def gather_records(typing: Any, memory: Any, starts: Any) -> Any:
    """The records that begin at memory[starts[lane]]."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        places = _listed(context, builder, values[0], values[1], memory.dtype)
        records = [builder.load(place, align=4) for place in places]
        vectors = [joined(builder, records[first::4]) for first in range(4)]
        return cgutils.pack_array(builder, transposed_blocks(builder, vectors))

    return LanesType(memory.dtype, WIDTH, RECORD)(memory, starts), generate


@intrinsic
def add_to_records(typing: Any, memory: Any, starts: Any, value: Any) -> Any:
    """The counterpart of `gather_records`. Lanes are added in order, and may share a record."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        axes = vectors_of(context, builder, values[2], value, value)
        axes += [ir.Constant(axes[0].type, None)] * (RECORD - len(axes))
        vectors = transposed_blocks(builder, axes)
        for lane, place in enumerate(_listed(context, builder, values[0], values[1], memory.dtype)):
            block, first = divmod(lane, 4)
            vector = vectors[first]
            record = select_lanes(builder, vector, vector, range(4 * block, 4 * block + 4))
            builder.store(builder.fadd(builder.load(place, align=4), record), place, align=4)
        return context.get_dummy_value()

    return types.none(memory, starts, value), generate


@intrinsic
def load_records(typing: Any, memory: Any, group: Any) -> Any:
    """The 16 consecutive records of a group. Lane 4 a + b has record 4 b + a: the cheapest."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        places = _group(context, builder, signature, values)
        vectors = [builder.load(place, align=4) for place in places]
        return cgutils.pack_array(builder, transposed_blocks(builder, vectors))

    return LanesType(memory.dtype, WIDTH, RECORD)(memory, group), generate


@intrinsic
def store_records(typing: Any, memory: Any, group: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        vectors = transposed_blocks(builder, vectors_of(context, builder, values[2], value, value))
        for vector, place in zip(vectors, _group(context, builder, signature, values), strict=True):
            builder.store(vector, place, align=4)
        return context.get_dummy_value()

    fits = value == LanesType(memory.dtype, WIDTH, RECORD)
    return (types.none(memory, group, value), generate) if fits else None


@intrinsic
def leading(typing: Any, record: Any, like: Any) -> Any:
    """The first axes of a record: as many as `like` has."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        vectors = vectors_of(context, builder, values[0], record, record)
        return cgutils.pack_array(builder, vectors[: like.axes])

    return record.with_axes(like.axes)(record, like), generate


@intrinsic
def with_leading(typing: Any, record: Any, value: Any) -> Any:
    """The record with its first axes replaced."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        old = vectors_of(context, builder, values[0], record, record)
        new = vectors_of(context, builder, values[1], value, value)
        return cgutils.pack_array(builder, new + old[len(new) :])

    return (record(record, value), generate) if record.dtype == value.dtype else None


@intrinsic
def record_of(typing: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        return cgutils.pack_array(builder, [builder.extract_value(value, 0) for value in values])

    return a.with_axes(RECORD)(a, b, c, d), generate


@intrinsic
def axis_per_field(typing: Any, example: Any, like: Any) -> Any:
    """Zeros like `like`, with an axis for each field of a NamedTuple."""
    result = like.with_axes(len(example))
    return result(example, like), lambda context, *_: context.get_constant_null(result)


@intrinsic
def as_fields(typing: Any, example: Any, value: Any) -> Any:
    """A NamedTuple of the class of `example`, whose fields are the axes of `value`."""
    result = types.NamedUniTuple(value.with_axes(1), len(example), example.instance_class)

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        vectors = vectors_of(context, builder, values[1], value, value)
        fields = [cgutils.pack_array(builder, [vector]) for vector in vectors]
        return context.make_tuple(builder, result, fields)

    return result(example, value), generate
