"""Replicas that take turns in one LAMMPS instance, a segment at a time.

A segment's ends follow from the stage alone. A copy that is stopped within one is saved as it was
at its start, and takes those steps again. That gives the same bits wherever a run is stopped.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mpi_shear.arrays import Array, Floats
from mpi_shear.dynamics.deformations import require_volume
from mpi_shear.dynamics.engine import Bath, Breakdown, Replicas
from mpi_shear.dynamics.lammps import baths, forces
from mpi_shear.dynamics.lammps.geometry import mapped, stretch, turn
from mpi_shear.dynamics.lammps.observations import Observer
from mpi_shear.dynamics.lammps.segments import Frame, Segment, Stopped
from mpi_shear.dynamics.lammps.straining import Diffusion, Drive, Straining
from mpi_shear.kernels import columns
from mpi_shear.kernels.stage import Barostat, Stage
from mpi_shear.model.box import volume_ratio
from mpi_shear.model.paths import Paths
from mpi_shear.model.scripted import Scripted
from mpi_shear.model.system import System

# A start costs about 5 steps, and so does each strain of an observation at the end.
_SEGMENT_STEPS, _SEGMENT_STEPS_IF_POOLED = 256, 512
# A move needs the virial, and with long-range forces a new Green's function.
_MOVE_STEPS, _MOVE_STEPS_IF_LONG_RANGE = 4, 8
# Half a kick is taken with the forces from before a move, so moves must not be too large.
_MOST_EQUILIBRATING_DECAY = 0.25
_LARGEST_SEED = 900_000_000
_REMEDY = "Lower dynamics.timestep, or check the temperature and the script's own equilibration"


@dataclass
class _Copy:
    """As it was at `step`, where its present segment starts."""

    frame: Frame
    seed: Array
    step: int
    curvatures: Floats  # the energy's second derivatives along the probed paths, as last observed


class _Ahead(NamedTuple):
    """A segment that has been run, and whose samples are handed out as they are asked for."""

    end: _Copy
    samples: Floats  # (channel, sample, column)
    slopes: Floats  # (sample, path), the energy's first derivatives


class Copies(Replicas):
    def __init__(self, system: Scripted, bath: Bath, count: int, mu_A: Callable[[], float]) -> None:
        self._system, self._bath, self._count, self._excess_mu_A = system, bath, count, mu_A
        self._observer = Observer(system, bath)
        self._copies: list[_Copy] = []
        self._ahead: list[_Ahead | None] = [None] * count
        self._slopes = [np.zeros(0)] * count  # at the last sample
        self._horizon: float = math.inf
        self._reached: int | None = None

    def start(self, seeds: Sequence[np.random.SeedSequence], heat: float) -> None:
        system = self._system
        speeds = np.sqrt(heat * self._bath.thermal_energy / system.inertia)[:, None]
        self._copies = []
        for seed in seeds:
            velocities = speeds * np.random.default_rng(seed).normal(size=system.positions.shape)
            frame = forces.frame_of(system, velocities)
            self._copies.append(_Copy(frame, seed.generate_state(4), 0, self._observer.unknown()))
        self._reached = 0

    def restore(self, state: Mapping[str, Array]) -> None:
        self._copies = []
        for index in range(self._count):
            own = {name: array[..., index].copy() for name, array in state.items()}
            restart = own["restart"][: own["restart_bytes"]].tobytes()
            frame = Frame(
                own["position"], own["velocity"], own["box"], float(own["strain"]), restart
            )
            self._copies.append(_Copy(frame, own["seed"], int(own["step"]), own["curvatures"]))

    def state(self) -> dict[str, Array]:
        longest = max(len(copy.frame.restart) for copy in self._copies) + 1
        parts: list[dict[str, Any]] = [
            dict(zip(("position", "velocity", "box", "strain"), copy.frame[:4], strict=True))
            | {"seed": copy.seed, "step": copy.step, "curvatures": copy.curvatures}
            | {"restart": np.frombuffer(copy.frame.restart.ljust(longest), np.uint8)}
            | {"restart_bytes": len(copy.frame.restart)}
            for copy in self._copies
        ]
        return {name: np.stack([part[name] for part in parts], axis=-1) for name in parts[0]}

    def look_ahead(self, horizon: float) -> None:
        self._horizon = horizon

    def steps_ahead(self) -> int:
        return self._ahead[0].end.step - (self._reached or 0) if self._ahead[0] else 0

    def advance(self, stage: Stage, begin: int, stop: int, samples: Floats) -> None:
        if self._reached not in (None, begin):  # a timing trial skips the equilibration
            self._copies = [replace(copy, step=begin) for copy in self._copies]
            self._ahead = [None] * self._count
        self._reached = stop
        for index in range(self._count):
            step, slot = begin, 0
            while step < stop:
                ahead = self._ahead[index] or self._segment(index, stage)
                start, end = self._copies[index].step, min(stop, ahead.end.step)
                skipped, taken = (_samples_in(stage, start, each) for each in (step, end))
                samples[index, :, slot : slot + taken - skipped] = ahead.samples[
                    : samples.shape[1], skipped:taken
                ]
                if taken:
                    self._slopes[index] = ahead.slopes[taken - 1]
                step, slot, self._ahead[index] = end, slot + taken - skipped, ahead
                if end == ahead.end.step:
                    self._copies[index], self._ahead[index] = ahead.end, None

    def record(self, samples: Floats, stage: Stage | None = None) -> None:
        nothing = np.zeros(self._count)
        still = Stage(0, 1, 0, Barostat(0.0, True, 0.0, nothing), False, nothing, nothing)
        if stage:
            still = still._replace(thermostat=stage.thermostat, coupling=stage.coupling)
        for index, copy in enumerate(self._copies):
            now = self._run(index, still, copy.step)
            samples[index, :, :1] = now.samples[: samples.shape[1]]
            copy.curvatures, self._slopes[index] = now.end.curvatures, now.slopes[0]

    def impose_strain(self, steps: Floats) -> None:
        for index, (copy, step) in enumerate(zip(self._copies, steps, strict=True)):
            frame, plane = copy.frame, self._bath.plane
            require_volume(volume_ratio(frame.strain + step, plane), copy=index)
            change = frame.strain, frame.strain + step, plane, len(frame.box)
            positions, box = (
                mapped(each, stretch(*change)) for each in (frame.positions, frame.box)
            )
            velocities = mapped(frame.velocities, turn(*change))
            copy.frame = Frame(positions, velocities, box, float(change[1]), frame.restart)

    def stop_drifting(self) -> None:
        masses = self._system.masses
        for copy in self._copies:
            drift = [math.fsum(masses * v) / math.fsum(masses) for v in copy.frame.velocities.T]
            copy.frame = copy.frame._replace(velocities=copy.frame.velocities - drift)

    def probe(self, paths: Paths) -> Callable[[], Floats]:
        self._observer = Observer(self._system, self._bath, paths.strains)
        return lambda: np.array(
            [[*slopes, *c.curvatures] for slopes, c in zip(self._slopes, self._copies, strict=True)]
        )

    def configuration(self, copy: int) -> System:
        frame, system = self._copies[copy].frame, self._system
        if frame.restart:
            system = replace(system, recipe=replace(system.recipe, restart=frame.restart))
        return system.moved(frame.positions, frame.box)

    def _segment(self, index: int, stage: Stage) -> _Ahead:
        step = self._copies[index].step
        longest = _SEGMENT_STEPS_IF_POOLED if len(self._observer.strains) > 2 else _SEGMENT_STEPS
        end = step + longest
        if every := stage.sample_steps:
            # Short runs need a few observations too, so those of the first samples come sooner.
            taken = (step - stage.origin) // every
            due = min(4 ** (taken.bit_length() + 1 >> 1 or 1), taken + max(longest // every, 1))
            end = min(end, stage.origin + every * max(due, taken + 1))
        return self._run(index, stage, int(min(end, self._horizon)))

    def _run(self, index: int, stage: Stage, end: int) -> _Ahead:
        copy, system, bath = self._copies[index], self._system, self._bath
        steps, every = end - copy.step, stage.sample_steps
        random = np.random.default_rng([*copy.seed.tolist(), copy.step, steps])
        seeds = random.integers(1, _LARGEST_SEED, 2).tolist()
        try:
            straining = self._straining(index, stage, steps, random)
            period = math.lcm(every or 1, straining.every if straining else 1)
            segment = Segment(
                start=copy.frame,
                steps=steps,
                clock=copy.step + -stage.origin % period,
                sample_steps=every,
                setup=baths.setup_of(system, bath, seeds[0]),
                fixes=baths.fixes_of(system, bath, stage, seeds[1]),
                plane=bath.plane,
                straining=straining,
                keeps_excess=len(self._observer.paths) > 0,
            )
            course = forces.course_of(system, segment)
            if not all(np.isfinite(each).all() for each in (course.energy, *course.end[:2])):
                raise Breakdown(end, index, "has blown up", _REMEDY)
            require_volume(volume_ratio(course.end.strain, bath.plane), end, index)
            samples, curvatures = self._observer.samples(course), copy.curvatures
            if stage.barostat_steps:
                samples[..., [columns.ATTEMPTED, columns.ACCEPTED]] = every
            if every and (end - stage.origin) % every == 0:
                # One-sided differences of either sign leave no bias of first order.
                sign = int(random.choice([-1, 1]))
                curvatures = self._observer.observe(course, stage.thermostat, sign, samples[:, -1])
        except Stopped as error:
            event = f'has stopped LAMMPS, which says "{error}",'
            raise Breakdown(end, index, event, _REMEDY) from None
        after = _Copy(course.end, copy.seed, end, curvatures)
        return _Ahead(after, samples, self._observer.slopes(course))

    def _straining(
        self, index: int, stage: Stage, steps: int, random: np.random.Generator
    ) -> Straining | None:
        system, barostat, copy = self._system, stage.barostat, self._copies[index]
        if stage.driven:
            times = copy.step - stage.origin + np.arange(steps + 2)
            return Drive(stage.amplitude[index] * np.sin(stage.phase_rate[index] * times))
        if not stage.barostat_steps:
            return None
        every = _MOVE_STEPS_IF_LONG_RANGE if system.recipe.has_long_range_forces else _MOVE_STEPS
        beta_volume = system.stress_volume / self._bath.thermal_energy
        ideal = self._observer.ideal_modulus()
        stiffness = max(max(self._excess_mu_A(), 0.0) + ideal + barostat.g_ext, ideal)
        # That of as many uniform moves as our own engines would try in the time.
        spread = barostat.largest_step**2 / 3 * every / stage.barostat_steps
        if stage.barostat_steps > 1:
            spread = min(spread, 2 * _MOST_EQUILIBRATING_DECAY / (stiffness * beta_volume))
        field = barostat.g_ext, float(barostat.stress[index])
        return Diffusion(
            every, spread, stiffness, beta_volume, *field, random.normal(size=steps + 1)
        )


def _samples_in(stage: Stage, begin: int, end: int) -> int:
    if not (every := stage.sample_steps):
        return 0
    return (end - stage.origin) // every - (begin - stage.origin) // every
