"""Replicas of a spring network share its topology, so each takes one SIMD lane."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from mpi_shear.arrays import Array, Floats
from mpi_shear.dynamics.deformations import require_volume
from mpi_shear.dynamics.engine import Bath, Breakdown, Replicas
from mpi_shear.dynamics.native import NativeEngine
from mpi_shear.dynamics.probes import probe_of
from mpi_shear.dynamics.springs.mesh import build_mesh, empty_state, node_order, over_springs
from mpi_shear.kernels.compilation import vector_bytes
from mpi_shear.kernels.lanes import layout_of
from mpi_shear.kernels.springs.barostat import impose_strain
from mpi_shear.kernels.springs.derivatives import measure_paths
from mpi_shear.kernels.springs.state import MASS, Mesh, State
from mpi_shear.kernels.springs.trajectory import advance, record, start
from mpi_shear.kernels.stage import Stage
from mpi_shear.model.box import plane_first
from mpi_shear.model.network import Network
from mpi_shear.model.paths import Paths

# A narrow batch is somewhat faster than a full one with idle lanes, but needs its own compiled
# code. That pays only on networks of about this many springs or more.
_NARROW_BATCH_SPRINGS = 20_000
_LARGEST_STRAIN = 100
_SPRINGS_PER_SAMPLE = 17  # which cost as much
_BYTES_PER_SPRING = 700  # the network, its Hessian and its mesh


class SpringEngine(NativeEngine):
    system: Network

    def replicas(self, bath: Bath, copies: int) -> Replicas:
        return _Lanes(self.system, bath, self.dtype, copies)

    def full_width(self) -> int:
        return vector_bytes() // np.dtype(self.dtype).itemsize

    def narrows(self) -> bool:
        return len(self.system.springs) >= _NARROW_BATCH_SPRINGS

    def step_cost(self, copies: int) -> float:
        """A narrow batch moves less memory, but does as many operations."""
        return 0.6 + 0.4 * min(1.0, copies / self.full_width())

    def sample_cost(self) -> float:
        return _SPRINGS_PER_SAMPLE / len(self.system.springs)

    def work(self) -> float:
        return 8 * len(self.system.springs) + 10 * self.system.nodes

    def shared_bytes(self) -> float:
        return _BYTES_PER_SPRING * len(self.system.springs)

    def saved_bytes(self) -> float:
        return 3 * self.system.positions.size * np.dtype(self.dtype).itemsize


class _Lanes(Replicas):
    def __init__(self, network: Network, bath: Bath, dtype: Any, lanes: int) -> None:
        self._network, self._plane = network, bath.plane
        layout, mesh = (
            layout_of(dtype, lanes, network.dimension),
            _mesh(network, bath, dtype, lanes),
        )
        self._mesh, self._state = mesh, empty_state(mesh, lanes)
        self._arguments = layout, mesh, self._state

    def start(self, seeds: Sequence[np.random.SeedSequence], heat: float) -> None:
        mesh, state = self._mesh, self._state
        speed = np.sqrt(heat * mesh.temperature / mesh.node_constants[:, MASS, None].astype(float))
        for lane, seed in enumerate(seeds):
            noise, velocities = seed.spawn(2)
            state.generator[:, lane] = noise.generate_state(4, np.uint32)
            draws = np.random.default_rng(velocities).standard_normal(state.velocity.shape[:2])
            state.velocity[..., lane] = speed * draws
        start(*self._arguments)

    def restore(self, state: Mapping[str, Array]) -> None:
        for name, array in zip(State._fields, self._state, strict=True):
            array[...] = state[name]

    def state(self) -> dict[str, Array]:
        return self._state._asdict()

    def advance(self, stage: Stage, begin: int, stop: int, samples: Floats) -> None:
        step, failed = advance(*self._arguments, stage, begin, stop, samples)
        if failed >= 0:
            require_volume(self._mesh.deformation.size(self._state.strain[failed]), step, failed)
            remedy = (
                "Lower dynamics.timestep or dynamics.temperature: springs of negative stiffness "
                "hold only for small motions"
            )
            raise Breakdown(step, failed, "blew up", remedy)
        if abs(strains := self._state.strain).max() > _LARGEST_STRAIN:
            event = (
                f"flowed beyond a strain of {_LARGEST_STRAIN}, where positions lose their digits,"
            )
            remedy = "Shorten run.duration, slow the barostat, or hold the strain with g_ext"
            raise Breakdown(step, int(abs(strains).argmax()), event, remedy)

    def record(self, samples: Floats, stage: Stage | None = None) -> None:
        record(*self._arguments, 0, 0, samples, 0)

    def impose_strain(self, steps: Floats) -> None:
        for lane, strain in enumerate(self._state.strain + steps):
            require_volume(self._mesh.deformation.size(strain), copy=lane)
        impose_strain(*self._arguments, steps)

    def probe(self, paths: Paths) -> Callable[[], Floats]:
        network, lanes = self._network, len(self._state.strain)
        paths = paths.turned(plane_first(self._plane, network.dimension))
        fields, curves = (each[:, node_order(network)] for each in paths[1:])
        paths = Paths(paths.strains, over_springs(self._mesh, fields, lanes), curves)
        probe = probe_of(paths, self._mesh.springs.dtype, 2 * lanes)

        def derivatives() -> Floats:
            probe.totals.fill(0.0)
            measure_paths(*self._arguments, probe)
            return (probe.totals[:, :lanes] + probe.totals[:, lanes:]).T

        return derivatives

    def configuration(self, copy: int) -> Network:
        network, axes = self._network, plane_first(self._plane, self._network.dimension)
        displacement = np.empty_like(network.positions)
        displacement[np.ix_(node_order(network), np.array(axes))] = self._state.displacement[
            ..., copy
        ]
        moved = network.moved(network.positions + displacement)
        return moved.sheared(self._state.strain[copy], self._plane)


@lru_cache(maxsize=1)
def _mesh(network: Network, bath: Bath, dtype: Any, lanes: int) -> Mesh:
    return build_mesh(
        network,
        plane=bath.plane,
        temperature=bath.thermal_energy,
        friction=bath.friction,
        timestep=bath.timestep,
        dtype=dtype,
        lanes=lanes,
        strain=bath.heating_strain,
        isotropic=bath.isotropic,
    )
