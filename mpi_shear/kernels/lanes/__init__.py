"""A numba type for SIMD arithmetic: `axes` vectors of `width` lanes each.

A lane is one replica or one bead, and the axes are the components of a vector in space, so `a - b`
subtracts two positions in every lane. A plain number, or a value with one axis, is broadcast.
Nothing is reordered or approximated, so a lane's result does not depend on the width.

Kernels learn the type, the width and the dimension from a `layout` argument (see `layout_of`),
which makes numba compile a version of them for each.
"""

from mpi_shear.kernels.lanes import elementary
from mpi_shear.kernels.lanes.arithmetic import (
    any_reaches_two,
    convert,
    dot,
    fma,
    fnma,
    frexp,
    polynomial,
    rint,
    sqrt,
    to_integers,
    where_reaches_two,
)
from mpi_shear.kernels.lanes.choices import (
    lane_maxima,
    lane_numbers,
    lane_sums,
    look_up,
    mask_below,
    mask_equal,
    masked,
    select_below,
)
from mpi_shear.kernels.lanes.core import Lanes, Layout, axes_of, layout_of, zeros
from mpi_shear.kernels.lanes.fixed_point import from_fixed_point, to_fixed_point
from mpi_shear.kernels.lanes.memory import (
    address_of,
    aligned_zeros,
    load,
    offset,
    prefetch,
    recast,
    spread,
    spread_pair,
    store,
)
from mpi_shear.kernels.lanes.records import (
    RECORD,
    WIDTH,
    add_to_records,
    as_fields,
    axis_per_field,
    gather_records,
    leading,
    load_records,
    record_of,
    store_records,
    with_leading,
)
from mpi_shear.kernels.lanes.shapes import (
    but_last,
    chained,
    diagonal_of,
    flow_of,
    gradient_of,
    halves,
    join,
    planes_of,
    stack,
    w_of,
    with_x,
    x_of,
    y_of,
    z_of,
)
from mpi_shear.kernels.lanes.tiles import (
    CLUSTER,
    as_columns,
    as_records,
    as_rows,
    column_records,
    look_up_rows,
    pick_in_rows,
    row_records,
    row_sums,
    transposed,
)
