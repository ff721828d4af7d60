"""Replicas of beads, which take turns where a batch has several."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np

from mpi_shear.arrays import Array, Floats
from mpi_shear.dynamics.beads.memory import with_longer_list
from mpi_shear.dynamics.deformations import require_volume
from mpi_shear.dynamics.engine import Breakdown, Replicas
from mpi_shear.dynamics.probes import probe_of
from mpi_shear.kernels.beads import trajectory
from mpi_shear.kernels.beads.derivatives import measure_paths
from mpi_shear.kernels.beads.frame import set_frame
from mpi_shear.kernels.beads.langevin import half_kick
from mpi_shear.kernels.beads.links import LONGEST_ARM
from mpi_shear.kernels.beads.lists import begin_list
from mpi_shear.kernels.beads.state import (
    BLEW_UP,
    BOX_TOO_NARROW,
    DONE,
    HALF_WIDTH,
    LIST_FULL,
    State,
)
from mpi_shear.kernels.lanes import RECORD, WIDTH
from mpi_shear.kernels.stage import LANGEVIN, Stage
from mpi_shear.model.box import plane_first, upright
from mpi_shear.model.paths import Paths
from mpi_shear.model.system import Beads, System

_HOT = "Lower dynamics.timestep or dynamics.temperature"


class Copy:
    """One replica. The kernels' xy is the given plane."""

    def __init__(self, system: Beads, plane: str, replica: trajectory.Replica) -> None:
        self.system, self.replica = system, replica
        self._axes = plane_first(plane, system.dimension)

    def start(self, seed: np.random.SeedSequence, heat: float) -> None:
        system, state, constants = self.system, self.replica.state, self.replica.constants
        beads, dimension = system.positions.shape
        # Its vectors take the axes' order too, so that a rectangular box stays diagonal.
        box = (upright(system.box) @ system.box)[self._axes]
        fractions = system.positions @ np.linalg.inv(box)
        whole = np.ldexp((fractions + 0.5) % 1 - 0.5, 8 * state.position.itemsize)
        # The upper end of the range is the lower one.
        whole = np.where(np.rint(whole) * constants.unit >= 0.5, -whole, whole)
        state.position[:beads, :dimension] = np.rint(whole)
        state.position[:beads, 3] = system.pairs.types if system.pairs else 0
        state.box[:dimension, :dimension] = box[:, self._axes]

        barostat, velocities, noise = seed.spawn(3)
        state.generator[:, 0] = barostat.generate_state(4, np.uint32)
        state.noise[:beads] = np.random.default_rng(noise).integers(2**32, size=(beads, 4))
        speed = np.sqrt(heat * constants.temperature / system.inertia)[:, None]
        draws = np.random.default_rng(velocities).standard_normal((beads, dimension))
        state.velocity[:beads, :dimension], state.velocity[:beads, 3] = (
            speed * draws,
            system.inertia,
        )
        self._list_afresh()
        self._require(trajectory.find_forces(self.replica, 0.0))
        trajectory.measure(self.replica, 0.0)

    def restore(self, saved: Mapping[str, Array]) -> None:
        for name, array in zip(State._fields, self.replica.state, strict=True):
            array[...] = saved[name]
        self._build()
        # The sort leaves the forces behind, should the slots have been saved in another order.
        state = self.replica.state
        state.force[: len(state.bead)] = saved["force"][np.argsort(saved["bead"])[state.bead]]

    def advance(self, stage: Stage, begin: int, stop: int, samples: Floats) -> None:
        step = -1
        while True:
            step, status = trajectory.advance(self.replica, stage, begin, stop, step, samples)
            if status != LIST_FULL:
                return self._require(status, step)
            self._build()

    def impose_strain(self, step: float) -> None:
        replica = self.replica
        require_volume(replica.constants.deformation.size(replica.state.strain[0] + step))
        half_kick(replica.layout, replica.constants, replica.state, 1.0, step)
        replica.state.strain[0] += step
        self._list_afresh()
        self._require(trajectory.forces_on_the_step(self.replica))

    def stop_drifting(self) -> None:
        records = self.replica.state.velocity[: self.system.nodes]
        masses = records[:, 3].astype(float)
        for velocity in records.T[: self.system.dimension]:
            velocity -= math.fsum(masses * velocity) / math.fsum(masses)  # the same on any CPU

    def probe(self, paths: Paths) -> Callable[[], Floats]:
        paths, force = paths.turned(self._axes), self.replica.state.force
        is_mapped = bool(len(paths.curves) or paths.fields.any())
        (beads, dimension), slots = self.system.positions.shape, len(force) * is_mapped
        empty = (np.zeros((len(each), slots, RECORD)) for each in paths[1:])
        probe = probe_of(Paths(paths.strains, *empty), force.dtype, WIDTH)

        def derivatives() -> Floats:
            if slots:  # the beads have changed slots since
                order = self.replica.state.bead
                probe.fields[:, :beads, :dimension] = paths.fields[:, order]
                probe.curves[:, :beads, :dimension] = paths.curves[:, order]
            probe.totals.fill(0.0)
            measure_paths(self.replica, probe)
            return probe.totals.cumsum(axis=1)[:, -1]  # in the same order on any CPU

        return derivatives

    def configuration(self) -> System:
        system, state = self.system, self.replica.state
        dimension, order = system.dimension, np.argsort(state.bead)
        set_frame(self.replica.constants, state, self.replica.frame, state.strain[0])
        box = self.replica.frame.box[:dimension, np.argsort(self._axes)]
        fractions = state.position[order, :dimension] * self.replica.constants.unit
        return system.rearranged(fractions @ box, box[np.argsort(self._axes)])

    def _list_afresh(self) -> None:
        replica = self.replica
        self._require(begin_list(replica.constants, replica.state, replica.frame, 0.0))
        self._build()

    def _build(self) -> None:
        while trajectory.build(self.replica) == LIST_FULL:
            self.replica = with_longer_list(self.replica)

    def _require(self, status: int, step: int = 0) -> None:
        deformation, strain = self.replica.constants.deformation, self.replica.state.strain[0]
        require_volume(deformation.size(strain), step)
        if status == BLEW_UP:
            raise Breakdown(step, 0, "blew up", _HOT)
        if status == BOX_TOO_NARROW:
            change, remedy = f"was sheared by {strain:.3g}", "or hold the strain with g_ext"
            if deformation.dilates():
                change = f"came to {1 + strain:.3g} of its starting volume"
                remedy = "a lower ensemble.pressure, or hold the volume with g_ext"
            event = f"{change}, and its box became too narrow for the cut-off,"
            raise Breakdown(step, 0, event, f"Use a larger system, {remedy}")
        if status != DONE:
            raise Breakdown(step, 0, *self._overstretched())

    def _overstretched(self) -> tuple[str, str]:
        now = self.configuration()
        for term in now.bonds:
            if term.style.limit:
                lengths = term.arm_lengths(now.positions, now.box)[:, 0]
                stretch = lengths / term.style.column(term.coefficients, term.style.limit)
                if stretch.max() > 0.999:
                    first, second = now.ids[term.nodes[stretch.argmax()]]
                    name = term.style.name.upper()
                    return f"broke the {name} bond of atoms {first} and {second}", _HOT
        half = self.replica.state.listing[HALF_WIDTH]
        return (
            f"had a bond or an angle's arm as long as half the box, {LONGEST_ARM * half:.3g},",
            f"{_HOT} if it has come apart. If not, use a larger system",
        )


class Copies(Replicas):
    def __init__(self, copies: list[Copy]) -> None:
        self._copies = copies

    def start(self, seeds: Sequence[np.random.SeedSequence], heat: float) -> None:
        for index, copy in enumerate(self._copies):
            with _in_copy(index):
                copy.start(seeds[index], heat)

    def restore(self, state: Mapping[str, Array]) -> None:
        for index, copy in enumerate(self._copies):
            copy.restore({name: array[..., index] for name, array in state.items()})

    def state(self) -> dict[str, Array]:
        fields = zip(*(copy.replica.state for copy in self._copies), strict=True)
        return {name: np.stack(each, -1) for name, each in zip(State._fields, fields, strict=True)}

    def advance(self, stage: Stage, begin: int, stop: int, samples: Floats) -> None:
        for index, copy in enumerate(self._copies):
            own = slice(index, index + 1)
            its = stage._replace(
                barostat=stage.barostat._replace(stress=stage.barostat.stress[own].copy()),
                amplitude=stage.amplitude[own].copy(),
                phase_rate=stage.phase_rate[own].copy(),
            )
            with _in_copy(index):
                copy.advance(its, begin, stop, samples[own])

    def stop_drifting(self) -> None:
        for copy in self._copies:
            copy.stop_drifting()

    def record(self, samples: Floats, stage: Stage | None = None) -> None:
        thermostat = stage.thermostat if stage else LANGEVIN
        for index, copy in enumerate(self._copies):
            trajectory.record(copy.replica, thermostat, 0, 0, samples[index : index + 1], 0)

    def impose_strain(self, steps: Floats) -> None:
        for index, copy in enumerate(self._copies):
            with _in_copy(index):
                copy.impose_strain(float(steps[index]))

    def probe(self, paths: Paths) -> Callable[[], Floats]:
        each = [copy.probe(paths) for copy in self._copies]
        return lambda: np.array([derivatives() for derivatives in each])

    def configuration(self, copy: int) -> System:
        return self._copies[copy].configuration()


@contextmanager
def _in_copy(index: int) -> Iterator[None]:
    try:
        yield
    except Breakdown as breakdown:
        breakdown.copy = index
        raise
