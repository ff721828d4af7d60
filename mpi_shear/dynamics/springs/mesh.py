"""A network laid out for the kernels."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.dynamics.deformations import channels_of, deformation_of
from mpi_shear.kernels.lanes import aligned_zeros
from mpi_shear.kernels.noise import CHEAP_NOISE_LIMIT
from mpi_shear.kernels.springs.state import VECTOR, Mesh, State
from mpi_shear.kernels.springs.stretch import Z_PER_S, stretch_series
from mpi_shear.model.box import plane_first
from mpi_shear.model.network import Network


def build_mesh(
    network: Network,
    *,
    plane: str,
    temperature: float,
    friction: float,
    timestep: float,
    dtype: Any,
    lanes: int,
    strain: float = 1.0,
    isotropic: bool = False,
) -> Mesh:
    """The mesh with `network` as its reference, turned so that `plane` is the kernels' xy.

    A replica has blown up when it is far hotter than the thermostat and `strain` can make it.
    """
    dimension = network.dimension
    axes = plane_first(plane, dimension)
    order = node_order(network)
    ends = np.argsort(order)[network.springs]
    vectors = network.spring_vectors()[:, axes]
    vectors[ends[:, 0] > ends[:, 1]] *= -1
    ends.sort(axis=1)
    by_node = np.lexsort((ends[:, 1], ends[:, 0]))
    ends, vectors = ends[by_node], vectors[by_node]
    stiffness, rest_length = network.stiffness[by_node], network.rest_length[by_node]

    first_pair, slots = _pair_up(ends[:, 0], network.nodes)
    partners = np.repeat(np.arange(network.nodes), 2 * np.diff(first_pair))
    partners[slots] = ends[:, 1]
    springs = np.zeros((len(partners), VECTOR + dimension))
    springs[slots] = _spring_constants(vectors, stiffness, rest_length)

    masses = network.inertia[order]
    damping = -math.expm1(-friction * timestep)
    noise = np.sqrt(temperature / masses * damping * (2 - damping))
    strain_energy = strain**2 * abs(stiffness) @ (vectors**2).sum(axis=1)
    return Mesh(
        first_pair=first_pair.astype(np.uint32),
        partners=(partners * dimension * lanes).astype(np.uint32).reshape(-1, 2),
        springs=np.ascontiguousarray(springs.reshape(len(partners) // 2, 2, -1).mT, dtype),
        series=stretch_series(dtype),
        node_constants=np.column_stack([timestep / 2 / masses, noise, masses]).astype(dtype),
        reach=int((ends[:, 1] - ends[:, 0]).max()),
        anchor=int(np.bincount(ends.ravel()).argmax()),
        timestep=float(timestep),
        damping=damping,
        gaussian=bool(friction * timestep > CHEAP_NOISE_LIMIT),
        deformation=deformation_of(plane, dimension, isotropic=isotropic),
        volume=network.stress_volume,
        temperature=float(temperature),
        kinetic_limit=float(100 * network.nodes * temperature + strain_energy),
    )


def empty_state(mesh: Mesh, lanes: int) -> State:
    nodes, dimension = len(mesh.node_constants), mesh.springs.shape[1] - VECTOR
    channels = channels_of(mesh.deformation)
    return State(
        displacement=aligned_zeros((nodes, dimension, lanes), mesh.springs.dtype),
        velocity=aligned_zeros((nodes, dimension, lanes), mesh.springs.dtype),
        force=aligned_zeros((nodes, dimension, lanes), mesh.springs.dtype),
        generator=np.zeros((4, lanes), np.uint32),
        strain=np.zeros(lanes),
        unapplied=np.zeros(lanes),
        excess_virial=np.zeros((channels, lanes)),
        ideal_virial=np.zeros((channels, lanes)),
        excess_affine=np.zeros((channels, lanes)),
        ideal_affine=np.zeros((channels, lanes)),
        accepted=np.zeros(lanes),
    )


def over_springs(mesh: Mesh, fields: Floats, lanes: int) -> Floats:
    """From (field, node, dimension), each spring's difference: (pair, field, dimension, 2)."""
    owners = np.repeat(np.arange(fields.shape[1]), np.diff(mesh.first_pair))
    partners = mesh.partners // (fields.shape[2] * lanes)
    return (fields[:, partners] - fields[:, owners, None]).transpose(1, 0, 3, 2)


@lru_cache(maxsize=1)
def node_order(network: Network) -> Integers:
    """Nodes in an order that keeps joined ones close: each connected part breadth first, reversed.

    Checkpoints and the noise depend on it, so it must never change. SciPy's Cuthill-McKee order
    would: it breaks ties by an unstable sort, which differs from one CPU to the next.
    """
    ends = np.concatenate([network.springs, network.springs[:, ::-1]])
    ends = ends[np.lexsort(ends.T[::-1])]
    first, neighbours = np.searchsorted(ends[:, 0], np.arange(network.nodes + 1)), ends[:, 1]
    order: list[int] = []
    listed = bytearray(network.nodes)
    for root in range(network.nodes):
        part = [] if listed[root] else [root]
        listed[root] = True
        for node in part:  # which grows as it is read
            for neighbour in neighbours[first[node] : first[node + 1]].tolist():
                if not listed[neighbour]:
                    listed[neighbour] = True
                    part.append(neighbour)
        order += part
    return np.array(order[::-1])


def _pair_up(owners: Integers, nodes: int) -> tuple[Integers, Integers]:
    """Each node's first pair, and each spring's place among the pairs. `owners` is sorted."""
    counts = np.bincount(owners, minlength=nodes)
    first_pair = np.concatenate([[0], np.cumsum((counts + 1) // 2)])
    first_spring = np.cumsum(counts) - counts
    return first_pair, 2 * first_pair[owners] + np.arange(len(owners)) - first_spring[owners]


def _spring_constants(vectors: Floats, stiffness: Floats, rest_length: Floats) -> Floats:
    # With K R = 0 the force is linear in the vector at any length, so z is held at zero.
    curved = stiffness * rest_length != 0
    inverse_square = curved / np.where(curved, (vectors**2).sum(axis=1), 1)
    pull = stiffness * rest_length * np.sqrt(inverse_square)
    return np.column_stack(
        [stiffness - pull, pull, Z_PER_S * inverse_square, -Z_PER_S * curved, vectors]
    )
