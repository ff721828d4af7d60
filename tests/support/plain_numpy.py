"""The network's Hamiltonian in a few lines of NumPy, and kernel states to hold against it."""

from dataclasses import dataclass

import numpy as np

from mpi_shear.dynamics.springs.mesh import build_mesh, empty_state, node_order
from mpi_shear.kernels.compilation import vector_bytes
from mpi_shear.kernels.lanes import layout_of
from mpi_shear.kernels.springs.trajectory import start
from mpi_shear.model.box import DILATION
from mpi_shear.model.energy import forces, pressure


def energy(network, displacement, strain, *, plane=(0, 1), further=0.0):
    """After an xy shear by `strain`, and then one by `further` in `plane`."""
    first, second = network.springs.T
    vectors = network.spring_vectors() + displacement[second] - displacement[first]
    vectors[:, 0] += strain * vectors[:, 1]
    vectors[:, plane[0]] += further * vectors[:, plane[1]]
    stretch = np.linalg.norm(vectors, axis=1) - network.rest_length
    return network.stiffness @ stretch**2 / 2


def derivative(function, step, order=1):
    """By central differences over five points."""
    weights = {1: [1, -8, 0, 8, -1], 2: [-1, 16, -30, 16, -1]}[order]
    values = [function(k * step) for k in range(-2, 3)]
    return np.dot(weights, np.subtract(values, values[2])) / (12 * step**order)


@dataclass
class Rig:
    """A full batch in which every lane has displacements, velocities and a strain of its own."""

    network: object
    layout: tuple
    mesh: object
    state: object
    order: np.ndarray

    @property
    def arguments(self):
        return self.layout, self.mesh, self.state

    def of_lane(self, field, lane):
        """In the network's own order of nodes."""
        return getattr(self.state, field)[np.argsort(self.order), :, lane].astype(float)


def rig(
    network,
    dtype,
    *,
    spread,
    strain=0.05,
    lanes=None,
    temperature=1e-3,
    friction=1.0,
    timestep=0.01,
):
    lanes = lanes or vector_bytes() // np.dtype(dtype).itemsize
    mesh = build_mesh(
        network,
        plane="xy",
        temperature=temperature,
        friction=friction,
        timestep=timestep,
        dtype=dtype,
        lanes=lanes,
    )
    state = empty_state(mesh, lanes)
    for lane in range(lanes):
        random = np.random.default_rng(lane)
        state.displacement[..., lane] = spread * random.standard_normal(network.positions.shape)
        state.velocity[..., lane] = temperature**0.5 * random.standard_normal(
            network.positions.shape
        )
        state.strain[lane] = np.float32(strain * random.uniform(-1, 1))
        state.generator[:, lane] = random.integers(2**32, size=4)
    made = Rig(
        network, layout_of(dtype, lanes, network.dimension), mesh, state, node_order(network)
    )
    start(*made.arguments)
    return made


def dilated_course(system, strains, *, timestep, friction, force_strains=None):
    """-P after each step of BAOAB at T = 0, in which V / V_0 - 1 goes to the next of `strains`.

    Both half kicks use the forces at `force_strains`, or else each those on its side of the move.
    The second column is -P at those strains. Also returns the last configuration.
    """
    masses, half, dimension = system.inertia[:, None], timestep / 2, system.dimension
    volume, stresses = system.volume, []

    def at(strain):
        return system.sheared(volume * (1 + strain) / system.volume - 1, DILATION)

    velocity = timestep * forces(system) / masses  # an engine starts half a kick before the step
    for step, strain in enumerate(strains):
        damped = velocity * np.exp(-friction * timestep)
        system = system.moved(system.positions + half * (velocity + damped))
        before, after = system, at(strain)
        first, second = (before, after) if force_strains is None else [at(force_strains[step])] * 2
        velocity = damped + half * forces(first) / masses
        velocity *= (before.volume / after.volume) ** (1 / dimension)
        kick = half * forces(second) / masses
        kinetic = (masses * (velocity**2 + kick**2)).sum() / (dimension * after.volume)
        adiabat = (after.volume / second.volume) ** (1 + 2 / dimension)
        stresses.append((-pressure(after) - kinetic, -pressure(second) - kinetic * adiabat))
        system, velocity = after, velocity + kick
    return np.array(stresses), system
