"""Picking axes, and joining and splitting lanes."""

from collections.abc import Callable, Sequence
from typing import Any

from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mpi_shear.kernels.lanes.core import LanesType, select_lanes, vectors_of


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
z_of = _axis_picker(lambda axes: (min(2, axes - 1),))  # in 2D, a stand-in
w_of = _axis_picker(lambda axes: (3,))
# The two components in each shear plane: xy in 2D, and xy, xz, yz in 3D.
flow_of = _axis_picker(lambda axes: (0,) if axes == 2 else (0, 0, 1))
gradient_of = _axis_picker(lambda axes: (1,) if axes == 2 else (1, 2, 2))
# Of values that have an axis for each shear plane, followed by one for each axis of space.
planes_of = _axis_picker(lambda axes: (0,) if axes == 3 else (0, 1, 2))
diagonal_of = _axis_picker(lambda axes: (1, 2) if axes == 3 else (3, 4, 5))
but_last = _axis_picker(lambda axes: range(axes - 1))


@intrinsic
def chained(typing: Any, first: Any, second: Any) -> Any:
    """The axes of `first`, and then those of `second`."""

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        both = zip(values, signature.args, strict=True)
        axes = [v for value, kind in both for v in vectors_of(context, builder, value, kind, kind)]
        return cgutils.pack_array(builder, axes)

    return first.with_axes(first.axes + second.axes)(first, second), generate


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
def join(typing: Any, first: Any, second: Any) -> Any:
    """Two values side by side, as one of twice the width."""
    width = 2 * first.width

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        left, right = (vectors_of(context, builder, value, first, first) for value in values)
        joined = [
            select_lanes(builder, *both, range(width)) for both in zip(left, right, strict=True)
        ]
        return cgutils.pack_array(builder, joined)

    return LanesType(first.dtype, width, first.axes)(first, second), generate


@intrinsic
def halves(typing: Any, value: Any) -> Any:
    """The inverse of `join`."""
    half = LanesType(value.dtype, value.width // 2, value.axes)

    def generate(context: Any, builder: Any, signature: Any, values: Sequence[Any]) -> Any:
        vectors = vectors_of(context, builder, values[0], value, value)
        parts = [
            cgutils.pack_array(builder, [select_lanes(builder, v, v, lanes) for v in vectors])
            for lanes in (range(half.width), range(half.width, value.width))
        ]
        return context.make_tuple(builder, signature.return_type, parts)

    return types.UniTuple(half, 2)(value), generate
