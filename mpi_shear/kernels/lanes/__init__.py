"""A numba type for SIMD arithmetic: `axes` vectors of `width` lanes each.

A lane is one replica, and the axes are the components of a vector in space, so `a - b` subtracts
two positions in every replica at once. A plain number, or a value with one axis, is broadcast.
Nothing is reordered or approximated, so a lane's result does not depend on the width.

Kernels learn the type, the width and the dimension from a `layout` argument (see `layout_of`),
which makes numba compile a version of them for each.
"""

from mpi_shear.kernels.lanes.arithmetic import (
    any_reaches_two,
    convert,
    dot,
    fma,
    fnma,
    frexp,
    polynomial,
    sqrt,
    where_reaches_two,
)
from mpi_shear.kernels.lanes.core import Lanes, Layout, axes_of, layout_of, zeros
from mpi_shear.kernels.lanes.memory import (
    address_of,
    aligned_zeros,
    load,
    offset,
    prefetch,
    spread,
    spread_pair,
    store,
)
from mpi_shear.kernels.lanes.shapes import (
    flow_of,
    gradient_of,
    halves,
    join,
    stack,
    with_x,
    x_of,
    y_of,
)

__all__ = [
    "Lanes",
    "Layout",
    "address_of",
    "aligned_zeros",
    "any_reaches_two",
    "axes_of",
    "convert",
    "dot",
    "flow_of",
    "fma",
    "fnma",
    "frexp",
    "gradient_of",
    "halves",
    "join",
    "layout_of",
    "load",
    "offset",
    "polynomial",
    "prefetch",
    "spread",
    "spread_pair",
    "sqrt",
    "stack",
    "store",
    "where_reaches_two",
    "with_x",
    "x_of",
    "y_of",
    "zeros",
]
