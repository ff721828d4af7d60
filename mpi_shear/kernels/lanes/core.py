"""The type, and the LLVM vectors behind it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

Lanes = Any  # for annotations: these values exist only in compiled code
Layout = tuple[tuple[Any, ...], ...]
INDEX = ir.IntType(32)


def layout_of(dtype: Any, width: int, axes: int) -> Layout:
    return ((np.dtype(dtype).type(0),) * width,) * axes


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


def splat(builder: Any, number: Any, width: int) -> Any:
    empty = ir.Constant(ir.VectorType(number.type, width), ir.Undefined)
    first = builder.insert_element(empty, number, INDEX(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(INDEX, width), None))


def vectors_of(context: Any, builder: Any, value: Any, kind: Any, wanted: LanesType) -> list[Any]:
    """One LLVM vector for each axis of `wanted`."""
    if isinstance(kind, LanesType):
        return [builder.extract_value(value, axis % kind.axes) for axis in range(wanted.axes)]
    number = context.cast(builder, value, kind, wanted.dtype)
    return [splat(builder, number, wanted.width)] * wanted.axes


@intrinsic
def zeros(typing: Any, layout: Any) -> Any:
    result = LanesType(layout.dtype.dtype, layout.dtype.count, layout.count)
    return result(layout), lambda context, *_: ir.Constant(context.get_value_type(result), None)


@intrinsic
def axes_of(typing: Any, value: Any) -> Any:
    """The number of axes, as a constant that the compiler can branch on."""
    return types.intp(value), lambda context, *_: context.get_constant(types.intp, value.axes)


def declared(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Call one of LLVM's own functions."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def select_lanes(builder: Any, first: Any, second: Any, lanes: Sequence[int]) -> Any:
    mask = ir.Constant(ir.VectorType(INDEX, len(lanes)), list(lanes))
    return builder.shuffle_vector(first, second, mask)
