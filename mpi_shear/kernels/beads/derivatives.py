"""The beads' derivatives along paths. Fields and curves are records by slot: (paths, slots, 4).

Where there are no slots, the paths are affine.
"""

from mpi_shear.kernels.beads.angles import angle_stiffness, arms, turning
from mpi_shear.kernels.beads.frame import in_space, rows_of, set_frame
from mpi_shear.kernels.beads.links import bonded_values, link_stiffness, link_vectors
from mpi_shear.kernels.beads.pairs import clustered, pair_values, row_values
from mpi_shear.kernels.beads.state import Bonded, Frame, Lists, Pairs, State
from mpi_shear.kernels.beads.trajectory import Replica
from mpi_shear.kernels.compilation import for_each, kernel
from mpi_shear.kernels.lanes import (
    WIDTH,
    Lanes,
    Layout,
    address_of,
    as_columns,
    as_rows,
    column_records,
    dot,
    fma,
    gather_records,
    leading,
    load_records,
    masked,
    offset,
    row_records,
    sqrt,
    x_of,
    zeros,
)
from mpi_shear.kernels.probe import Probe, add_arm, add_curve, add_link, affine_motion, flush


@kernel(allocates=False)
def pair_paths(
    term: Pairs, layout: Layout, state: State, frame: Frame, lists: Lists, probe: Probe
) -> int:
    vector = zeros(layout)
    to_space = rows_of(frame.to_space, vector)
    clusters = clustered(state.position, lists)
    for cluster in range(len(lists.clusters)):
        own = as_rows(clusters, cluster)
        rows = row_values(term, term.types, own, x_of(vector))
        for tile in range(lists.first_tile[cluster], lists.first_tile[cluster + 1]):
            partner, mask = lists.partners[tile], lists.masks[tile]
            other = as_columns(clusters, partner)
            r = in_space(other - own, to_space)
            square = dot(r, r)
            law, bounds = pair_values(term, term.types, rows, own, other)
            g, axial = link_stiffness(law, bounds, square)
            g, axial = masked(mask, g), masked(mask, axial / square)
            for path in range(len(probe.strains)):
                motion = affine_motion(probe, path, r)
                if probe.fields.shape[1]:
                    field = _field(probe, path)
                    apart = column_records(field, partner) - row_records(field, cluster)
                    motion += leading(apart, r)
                add_link(probe, path, r, motion, g, axial)
        flush(probe, x_of(vector))
    return 0


@kernel(allocates=False)
def link_paths(term: Bonded, layout: Layout, state: State, frame: Frame, probe: Probe) -> int:
    vector = zeros(layout)
    to_space = rows_of(frame.to_space, vector)
    for group in range(len(term.starts)):
        first, second, r, square = link_vectors(term, state, group, to_space)
        law, bounds = bonded_values(term, group, square)
        g, axial = link_stiffness(law, bounds, square)
        g, axial = bounds.weight * g, bounds.weight * axial / square
        for path in range(len(probe.strains)):
            add_link(probe, path, r, _motion(probe, path, r, first, second), g, axial)
        flush(probe, square)
    return 0


@kernel(allocates=False)
def angle_paths(term: Bonded, layout: Layout, state: State, frame: Frame, probe: Probe) -> int:
    """In the symbols of model/bends.py. Each push is half the derivative of U'' by a motion."""
    to_space = rows_of(frame.to_space, zeros(layout))
    for group in range(len(term.starts)):
        starts = offset(address_of(term.starts), 3 * WIDTH * group)
        vertex, end = offset(starts, WIDTH), offset(starts, 2 * WIDTH)
        first, second = arms(state, starts, to_space)
        inverse = 1.0 / sqrt(dot(first, first)), 1.0 / sqrt(dot(second, second))
        a, b = first * inverse[0], second * inverse[1]
        cosine, sine, p, q = turning(a, b)
        law, cusps = bonded_values(term, group, sine)
        slope, bending = angle_stiffness(law, cusps, cosine, sine)
        slope, bending = cusps.weight * slope, cusps.weight * bending / (sine * sine)
        for path in range(len(probe.strains)):
            alpha = _motion(probe, path, first, vertex, starts) * inverse[0]
            beta = _motion(probe, path, second, vertex, end) * inverse[1]
            turn = dot(p, alpha) + dot(q, beta)
            apart = cosine * (dot(a, alpha) - dot(b, beta))
            across = bending * turn - slope * (dot(a, alpha) + dot(b, beta))
            push = fma(across, p, slope * (beta - cosine * alpha + (apart - turn) * a))
            add_arm(probe, path, 0, alpha, slope * p, push)
            push = fma(across, q, slope * (alpha - cosine * beta - (apart + turn) * b))
            add_arm(probe, path, 1, beta, slope * q, push)
        flush(probe, sine)
    return 0


@kernel(allocates=False)
def _add_curves(layout: Layout, state: State, probe: Probe) -> None:
    vector, groups = zeros(layout), len(state.force) // WIDTH
    for group in range(groups):
        force = leading(load_records(address_of(state.force), group), vector)
        for path in range(len(probe.curves)):
            curve = load_records(address_of(probe.curves), path * groups + group)
            add_curve(probe, path, dot(leading(curve, vector), force))
        flush(probe, x_of(vector))


_pairs, _links, _angles = map(for_each, (pair_paths, link_paths, angle_paths))


def measure_paths(replica: Replica, probe: Probe) -> None:
    layout, terms, state, frame = replica.layout, replica.terms, replica.state, replica.frame
    set_frame(replica.constants, state, frame, state.strain[0])
    _pairs(terms.pairs, (layout, state, frame, replica.lists, probe))
    _links(terms.links, (layout, state, frame, probe))
    _angles(terms.angles, (layout, state, frame, probe))
    if len(probe.curves):
        _add_curves(layout, state, probe)


@kernel(inline=True)
def _field(probe: Probe, path: int) -> Lanes:
    return offset(address_of(probe.fields), path * probe.fields.shape[1] * probe.fields.shape[2])


@kernel(inline=True)
def _motion(probe: Probe, path: int, arm: Lanes, first: Lanes, second: Lanes) -> Lanes:
    """Of an arm between the beads at the starts `first` and `second`."""
    motion = affine_motion(probe, path, arm)
    if probe.fields.shape[1]:
        field = _field(probe, path)
        motion += leading(gather_records(field, second) - gather_records(field, first), arm)
    return motion
