"""Floats to and from fixed point: int32 for float32, and int64 for float64.

Only AVX-512 converts int64 in lanes. So of those, the leading 52 bits are moved in and out of a
float's mantissa, on every CPU alike.
"""

from collections.abc import Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mpi_shear.kernels.lanes.core import LanesType, declared, vectors_of

_DROPPED_BITS = 12
# Around it, the mantissa counts in steps of 2^12, from -2^63 to 2^63.
_MIDDLE, _MIDDLE_BITS = 1.5 * 2.0**64, 0x43F8 << 48


@intrinsic
def from_fixed_point(typing: Any, value: Any) -> Any:
    result = LanesType(types.Float(f"float{value.dtype.bitwidth}"), value.width, value.axes)

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        kind = context.get_value_type(result).element

        def change(words: Any) -> Any:
            if value.dtype.bitwidth == 32:
                return builder.sitofp(words, kind)
            leading = builder.lshr(words, words.type([_DROPPED_BITS] * value.width))
            bits = builder.xor(leading, words.type([_MIDDLE_BITS] * value.width))
            return builder.fsub(builder.bitcast(bits, kind), kind([_MIDDLE] * value.width))

        vectors = vectors_of(context, builder, values[0], value, value)
        return cgutils.pack_array(builder, list(map(change, vectors)))

    return result(value), generate


@intrinsic
def to_fixed_point(typing: Any, value: Any) -> Any:
    """Rounded to the nearest."""
    bits = value.dtype.bitwidth
    result = LanesType(types.Integer.from_bitwidth(bits), value.width, value.axes)

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        kind = ir.VectorType(ir.IntType(bits), value.width)

        def change(vector: Any) -> Any:
            if bits == 32:
                whole = declared(builder, f"llvm.rint.v{value.width}f32", vector.type, vector)
                return builder.fptosi(whole, kind)
            words = builder.bitcast(
                builder.fadd(vector, vector.type([_MIDDLE] * value.width)), kind
            )
            steps = builder.xor(words, kind([_MIDDLE_BITS] * value.width))
            return builder.shl(steps, kind([_DROPPED_BITS] * value.width))

        vectors = vectors_of(context, builder, values[0], value, value)
        return cgutils.pack_array(builder, list(map(change, vectors)))

    return result(value), generate
