"""Tiles: the 16 pairs of two clusters of four beads. Lane 4 a + b is row a and column b.

A cluster is stored axis by axis, as (4 axes, 4 beads), so a tile needs no gather and no scatter.
"""

from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mpi_shear.kernels.compilation import has_feature
from mpi_shear.kernels.lanes.core import (
    INDEX,
    LanesType,
    declared,
    select_lanes,
    vectors_of,
)
from mpi_shear.kernels.lanes.records import RECORD, WIDTH, joined, transposed_blocks

CLUSTER = 4


def _spreader(entry: Callable[[int, int, int], int]) -> Any:
    """`entry` tells which of a cluster's 16 numbers goes to an axis, a row and a column."""

    @intrinsic
    def spread(typing: Any, memory: Any, cluster: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
            kind = ir.VectorType(context.get_value_type(memory.dtype), CLUSTER)
            number = context.cast(builder, values[1], cluster, types.intp)
            start = builder.gep(values[0], [builder.mul(number, number.type(WIDTH))])
            start = builder.bitcast(start, kind.as_pointer())
            parts = [builder.load(builder.gep(start, [INDEX(n)]), align=4) for n in range(RECORD)]
            axes = []
            for axis in range(RECORD):
                entries = [entry(axis, *divmod(lane, CLUSTER)) for lane in range(WIDTH)]
                used = sorted({each // CLUSTER for each in entries})  # one part is one broadcast
                source = joined(builder, [parts[part] for part in used])
                lanes = [each - CLUSTER * used[0] for each in entries]
                axes.append(select_lanes(builder, source, source, lanes))
            return cgutils.pack_array(builder, axes)

        return LanesType(memory.dtype, WIDTH, RECORD)(memory, cluster), generate

    return spread


# The records of memory[cluster], with a bead to each row or to each column.
as_rows = _spreader(lambda axis, row, column: CLUSTER * axis + row)
as_columns = _spreader(lambda axis, row, column: CLUSTER * axis + column)
# The same, where the memory has records end to end.
row_records = _spreader(lambda axis, row, column: RECORD * row + axis)
column_records = _spreader(lambda axis, row, column: RECORD * column + axis)


@intrinsic
def transposed(typing: Any, value: Any) -> Any:
    """Rows for columns, which turns four records into a cluster."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        vector = builder.extract_value(values[0], 0)
        lanes = [CLUSTER * b + a for a in range(CLUSTER) for b in range(CLUSTER)]
        return cgutils.pack_array(builder, [select_lanes(builder, vector, vector, lanes)])

    return value(value), generate


@intrinsic
def row_sums(typing: Any, value: Any) -> Any:
    """Each row's sum of a vector, as four records end to end."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        axes = vectors_of(context, builder, values[0], value, value)
        axes += [ir.Constant(axes[0].type, None)] * (RECORD - len(axes))
        a, b, c, d = transposed_blocks(builder, axes)
        return cgutils.pack_array(builder, [builder.fadd(builder.fadd(a, c), builder.fadd(b, d))])

    return value.with_axes(1)(value), generate


@intrinsic
def as_records(typing: Any, value: Any) -> Any:
    """A vector in four lanes, as four records end to end."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        axes = vectors_of(context, builder, values[0], value, value)
        whole = joined(builder, axes + [ir.Constant(axes[0].type, None)] * (RECORD - len(axes)))
        lanes = [CLUSTER * axis + bead for bead in range(CLUSTER) for axis in range(RECORD)]
        return cgutils.pack_array(builder, [select_lanes(builder, whole, whole, lanes)])

    return LanesType(value.dtype, WIDTH, 1)(value), generate


@intrinsic
def look_up_rows(typing: Any, table: Any, length: Any, starts: Any, like: Any) -> Any:
    """In each row, four entries of table[axis] from its start on. The shape is (axes, `length`)."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        size = context.cast(builder, values[1], length, types.intp)
        kind = ir.VectorType(context.get_value_type(like.dtype), CLUSTER).as_pointer()
        lanes = builder.extract_value(values[2], 0)
        firsts = [builder.extract_element(lanes, INDEX(n)) for n in range(0, WIDTH, CLUSTER)]
        vectors = []
        for axis in range(like.axes):
            entries = builder.gep(values[0], [builder.mul(size, size.type(axis))])
            places = [builder.bitcast(builder.gep(entries, [first]), kind) for first in firsts]
            vectors.append(joined(builder, [builder.load(place, align=4) for place in places]))
        return cgutils.pack_array(builder, vectors)

    return like(table, length, starts, like), generate


@intrinsic
def pick_in_rows(typing: Any, value: Any, column: Any) -> Any:
    """In each lane, what its row of `value` has in `column`."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        columns = builder.extract_value(values[1], 0)

        def by_instruction(vector: Any) -> Any:
            name = "llvm.x86.avx.vpermilvar.ps.256"
            parts = [
                [select_lanes(builder, each, each, lanes) for each in (vector, columns)]
                for lanes in (range(8), range(8, 16))
            ]
            return joined(builder, [declared(builder, name, p[0].type, *p) for p in parts])

        def by_comparing(vector: Any) -> Any:
            options = [
                select_lanes(builder, vector, vector, [n - n % CLUSTER + b for n in range(WIDTH)])
                for b in range(CLUSTER)
            ]
            chosen = options[0]
            for b in range(1, CLUSTER):
                is_b = builder.icmp_signed("==", columns, columns.type([b] * WIDTH))
                chosen = builder.select(is_b, options[b], chosen)
            return chosen

        quick = has_feature("avx") and value.dtype.bitwidth == 32
        vectors = vectors_of(context, builder, values[0], value, value)
        return cgutils.pack_array(
            builder, list(map(by_instruction if quick else by_comparing, vectors))
        )

    return value(value, column), generate
