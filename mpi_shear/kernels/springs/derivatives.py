"""The springs' derivatives along paths, at the reference strain."""

from mpi_shear.kernels.compilation import kernel
from mpi_shear.kernels.lanes import (
    Layout,
    address_of,
    dot,
    join,
    load,
    spread,
    spread_pair,
    x_of,
    zeros,
)
from mpi_shear.kernels.probe import Probe, add_curve, add_link, affine_motion, flush
from mpi_shear.kernels.springs.state import Mesh, State
from mpi_shear.kernels.springs.stretch import pair_constants, spring_stiffness, unstrained_vectors

_NODES_AT_ONCE = 8


@kernel
def measure_paths(layout: Layout, mesh: Mesh, state: State, probe: Probe) -> None:
    """The fields are differences over each spring: (pairs, paths, dimension, 2).

    The curves are by node. The probe has twice the lanes, for the two springs of a pair.
    """
    vector, paths = zeros(layout), len(probe.strains)
    nothing = x_of(join(vector, vector))
    displacements, partners = address_of(state.displacement), address_of(mesh.partners)
    springs, first_pair = address_of(mesh.springs), address_of(mesh.first_pair)
    for node in range(len(mesh.node_constants)):
        own = load(displacements, node, vector)
        for pair in range(first_pair[node], first_pair[node + 1]):
            constants = pair_constants(springs, pair, vector)
            first, second = partners[2 * pair], partners[2 * pair + 1]
            r = unstrained_vectors(constants, displacements, first, second, own)
            g, axial = spring_stiffness(constants, r, mesh.series)
            for path in range(paths):
                nonaffine = spread_pair(address_of(probe.fields), pair * paths + path, r)
                motion = affine_motion(probe, path, r) + nonaffine
                add_link(probe, path, r, motion, g, axial)
        force = load(address_of(state.force), node, vector)
        for path in range(len(probe.curves)):
            curve = spread(address_of(probe.curves), path * len(mesh.node_constants) + node, vector)
            add_curve(probe, path, join(dot(curve, force), x_of(vector)))
        if node % _NODES_AT_ONCE == 0:
            flush(probe, nothing)
    flush(probe, nothing)
