"""Beads change neighbours, so replicas cannot share a list: each runs by itself."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property, lru_cache

import numpy as np

from mpi_shear.arrays import Array, Floats
from mpi_shear.dynamics.beads.memory import empty_replica, with_longer_list
from mpi_shear.dynamics.beads.tables import Tables, tables_of
from mpi_shear.dynamics.deformations import deformation_of, require_volume
from mpi_shear.dynamics.engine import Bath, Breakdown, Engine, Replicas
from mpi_shear.dynamics.probes import probe_of
from mpi_shear.kernels.beads import trajectory
from mpi_shear.kernels.beads.frame import set_frame
from mpi_shear.kernels.beads.langevin import half_kick
from mpi_shear.kernels.beads.links import LONGEST_ARM
from mpi_shear.kernels.beads.lists import begin_list
from mpi_shear.kernels.beads.paths import measure_paths
from mpi_shear.kernels.beads.state import (
    BLEW_UP,
    BOX_TOO_NARROW,
    DONE,
    HALF_WIDTH,
    LIST_FULL,
    Constants,
    State,
)
from mpi_shear.kernels.lanes import RECORD, WIDTH
from mpi_shear.kernels.noise import CHEAP_NOISE_LIMIT
from mpi_shear.kernels.stage import Stage
from mpi_shear.model.box import half_width, plane_first, upright
from mpi_shear.model.links import links_of
from mpi_shear.model.paths import Paths
from mpi_shear.model.system import Beads, System

# In the time of a listed pair: a bead's move and lists, a bond, an angle and a sample.
_BEAD_COST, _BOND_COST, _ANGLE_COST, _SAMPLE_COST = 15, 6, 12, 200
_HOT = "Lower dynamics.timestep or dynamics.temperature"


class BeadEngine(Engine):
    system: Beads
    length_rounding, box_rounding = 8e-8, 3e-8

    def replicas(self, bath: Bath, lanes: int) -> Replicas:
        return _Copies([_Copy(self, bath) for _ in range(lanes)])

    def full_width(self) -> int:
        return 1

    def narrows(self) -> bool:
        return False

    def step_cost(self, lanes: int) -> float:
        return lanes

    def sample_cost(self) -> float:
        return _SAMPLE_COST / self.work()

    def work(self) -> float:
        counts = self.system.counts()
        bonded = _BOND_COST * counts["bonds"] + _ANGLE_COST * counts["angles"]
        return (_BEAD_COST + self._listed) * self.system.nodes + bonded

    def shared_bytes(self) -> float:
        counts, nodes = self.system.counts(), self.system.nodes
        return 300 * (counts["bonds"] + counts["angles"]) + (8 * self._listed + 400) * nodes

    def saved_bytes(self) -> float:
        return self.system.nodes * (16 * np.dtype(self.dtype).itemsize + 20)

    def obstacle(self) -> str | None:
        system = self.system
        room = LONGEST_ARM * half_width(system.box)
        for term in (*system.bonds, *system.angles):
            lengths = term.arm_lengths(system.positions, system.box).max(axis=1)
            if lengths.max() >= room:
                atoms = ", ".join(map(str, system.ids[term.nodes[lengths.argmax()]]))
                return (
                    f"the {term.style.kind} of atoms {atoms} reaches {lengths.max():.3g}, which is "
                    "about half the box or more, so its image is in doubt: use a larger system"
                )
        return None

    @cached_property
    def _listed(self) -> float:
        """About how many neighbours a bead has."""
        if not (pairs := self.system.pairs):
            return 0.0
        reach, dimension = 1.3 * pairs.cutoffs.max(), self.system.dimension
        unit_ball = 2 * math.pi * (dimension - 1) / dimension
        return unit_ball * reach**dimension / self.system.spacing**dimension


@lru_cache(maxsize=1)
def _laid_out(engine: BeadEngine, bath: Bath) -> tuple[Constants, Tables]:
    system = engine.system
    # How far the lightest bead goes in a step, which is a fraction of its fastest vibration.
    stride = bath.timestep * math.sqrt(bath.thermal_energy / system.inertia.min())
    tables = tables_of(system, engine.dtype, 2 * stride)
    stored = sum(abs(links.curvature) @ links.length**2 for links in links_of(system))
    return Constants(
        beads=system.nodes,
        reach=tables.reach,
        skin=_skin(tables.reach, system.spacing, stride),
        shifted=bool(system.pairs and system.pairs.shift),
        unit=2.0 ** (-8 * np.dtype(engine.dtype).itemsize),
        timestep=float(bath.timestep),
        damping=-math.expm1(-bath.friction * bath.timestep),
        gaussian=bool(bath.friction * bath.timestep > CHEAP_NOISE_LIMIT),
        deformation=deformation_of(bath.plane, system.dimension),
        volume=system.stress_volume,
        temperature=float(bath.thermal_energy),
        kinetic_limit=float(
            100 * system.nodes * bath.thermal_energy + bath.heating_strain**2 * stored
        ),
    ), tables


def _skin(reach: float, spacing: float, stride: float) -> float:
    """A list's cost grows with its skin, and that of building it with stride / skin."""
    scale = min(reach, spacing)
    return float(np.clip(4.4 * math.sqrt(stride * scale), 0.1 * scale, reach))


class _Copy:
    """One replica. The kernels' xy is the bath's plane."""

    def __init__(self, engine: BeadEngine, bath: Bath) -> None:
        self.system, self._axes = engine.system, plane_first(bath.plane, engine.system.dimension)
        constants, tables = _laid_out(engine, bath)
        self.replica = empty_replica(constants, tables, self.system.dimension, engine.dtype)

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


class _Copies(Replicas):
    def __init__(self, copies: list[_Copy]) -> None:
        self._copies = copies

    def start(self, seeds: Sequence[np.random.SeedSequence], heat: float) -> None:
        for lane, copy in enumerate(self._copies):
            with _in_lane(lane):
                copy.start(seeds[lane], heat)

    def restore(self, state: Mapping[str, Array]) -> None:
        for lane, copy in enumerate(self._copies):
            copy.restore({name: array[..., lane] for name, array in state.items()})

    def state(self) -> dict[str, Array]:
        fields = zip(*(copy.replica.state for copy in self._copies), strict=True)
        return {name: np.stack(each, -1) for name, each in zip(State._fields, fields, strict=True)}

    def advance(self, stage: Stage, begin: int, stop: int, samples: Floats) -> None:
        for lane, copy in enumerate(self._copies):
            own = slice(lane, lane + 1)
            its = stage._replace(
                barostat=stage.barostat._replace(stress=stage.barostat.stress[own].copy()),
                amplitude=stage.amplitude[own].copy(),
                phase_rate=stage.phase_rate[own].copy(),
            )
            with _in_lane(lane):
                copy.advance(its, begin, stop, samples[own])

    def record(self, samples: Floats) -> None:
        for lane, copy in enumerate(self._copies):
            trajectory.record(copy.replica, 0, 0, samples[lane : lane + 1], 0)

    def impose_strain(self, steps: Floats) -> None:
        for lane, copy in enumerate(self._copies):
            with _in_lane(lane):
                copy.impose_strain(float(steps[lane]))

    def probe(self, paths: Paths) -> Callable[[], Floats]:
        each = [copy.probe(paths) for copy in self._copies]
        return lambda: np.array([derivatives() for derivatives in each])

    def configuration(self, lane: int) -> System:
        return self._copies[lane].configuration()


@contextmanager
def _in_lane(lane: int) -> Iterator[None]:
    try:
        yield
    except Breakdown as breakdown:
        breakdown.lane = lane
        raise
