"""The arrays that the dynamics kernels work on.

A node sits at (reference position + displacement), deformed by the strain gamma. An affine move
then changes gamma alone, and no spring needs a minimum image.
"""

from typing import NamedTuple

from mpi_shear.arrays import Array, Floats
from mpi_shear.kernels.deformation import Deformation

# Columns of Mesh.springs, with a the reference vector of a spring. See springs.py for z.
TENSION = 0  # u'(|a|) / |a| = K - K R / |a|
PULL = 1  # K R / |a|
Z_SCALE = 2
Z_OFFSET = 3
VECTOR = 4  # a fills the rest

# Columns of Mesh.node_constants.
HALF_KICK = 0  # timestep / (2 m)
NOISE = 1  # standard deviation of the thermostat's kick
MASS = 2
NODE_COLUMNS = 3


class Mesh(NamedTuple):
    """What all replicas share.

    A spring is listed under the lower-numbered of its nodes. Springs go in pairs, whose chains of
    arithmetic overlap in the CPU; a spring of no stiffness fills an odd one's pair.
    """

    first_pair: Array  # (nodes + 1,)
    partners: Array  # (pairs, 2), the higher-numbered node times dimension times lanes
    springs: Array  # (pairs, VECTOR + dimension, 2)
    series: tuple[float, ...]  # as data, these stay in registers; as constants they are reloaded
    node_constants: Array  # (nodes, NODE_COLUMNS)
    reach: int  # the largest difference between the numbers of two joined nodes
    anchor: int  # the node that displacements are measured from
    timestep: float
    damping: float  # 1 - exp(-friction * timestep)
    gaussian: bool  # whether the thermostat needs Gaussian kicks
    deformation: Deformation
    volume: float
    temperature: float
    kinetic_limit: float  # of sum m v_y^2: a replica beyond it has blown up


class State(NamedTuple):
    """All that changes, with the lane as the last axis.

    Between steps, `velocity` is the one that carried the nodes here. It still lacks the kick from
    `force`, and the strain `unapplied` that belongs in the middle of that kick.
    """

    displacement: Array  # (nodes, dimension, lanes)
    velocity: Array  # (nodes, dimension, lanes)
    force: Array  # (nodes, dimension, lanes)
    generator: Array  # (4, lanes)
    strain: Floats  # (lanes,), from the reference configuration
    unapplied: Floats  # (lanes,)
    excess_virial: Floats  # (channels, lanes), V_0 tau_ex
    ideal_virial: Floats  # (channels, lanes), V_0 tau_id
    excess_affine: Floats  # (channels, lanes), V_0 dtau_ex / dgamma when it was last measured
    ideal_affine: Floats  # (channels, lanes), V_0 dtau_id / dgamma
    accepted: Floats  # (lanes,), strain moves since the last sample
