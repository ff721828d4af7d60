"""Replicas of one state point that go through their protocol together."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.dynamics.engine import Bath, Breakdown
from mpi_shear.dynamics.engines import engine_of
from mpi_shear.dynamics.probes import paths_of, probe_samples
from mpi_shear.dynamics.stages import stages_of
from mpi_shear.dynamics.timeline import timeline_of
from mpi_shear.dynamics.work import Item, Saved
from mpi_shear.errors import RunError
from mpi_shear.kernels.columns import SAMPLE_COLUMNS, STRAIN, STRESS, TEMPERATURE
from mpi_shear.resolved import ResolvedJob
from mpi_shear.statistics import accumulators
from mpi_shear.statistics.derivative_sums import add_derivatives
from mpi_shear.study import Study

_BUFFERED_SAMPLES = 256


class Batch:
    """The rows of `item`, from their start or from where they were `saved`."""

    def __init__(self, study: Study, item: Item, copies: int, saved: Saved | None = None) -> None:
        job, point = study.job, study.points[item.point]
        self.item, self.point, self.timeline = item, point, timeline_of(study)
        reference = study.reference_of(point)
        assert point.temperature
        self._bath = Bath(
            plane=reference.planes[0],
            thermal_energy=reference.system.thermal_energy(point.temperature),
            friction=job.dynamics.friction,
            timestep=job.dynamics.timestep,
            # A drive at resonance stores many times the energy of its amplitude.
            strain=1.0 if point.protocol.perturbs else point.expected_strain or 0.0,
            channels=tuple(reference.planes[: point.channels]),
        )
        self.replicas = engine_of(study, point.reference).replicas(self._bath, copies)
        self._boltzmann = reference.system.thermal_energy(1.0)
        self._copies_per_row = point.protocol.copies_per_row
        self._used = len(item.rows) * self._copies_per_row
        # Idle copies repeat a used one, so they neither blow up nor reject a move on their own.
        self._source_copy = np.arange(copies) % self._used
        self._sums = point.protocol.sums(point)
        self.rows = self._accumulators(job, saved)

        copy_rows = item.rows.start + self._source_copy // self._copies_per_row
        self._stages, self._sudden_strain = stages_of(study, point, self.timeline, copy_rows)
        self._samples = np.zeros((copies, point.channels, _BUFFERED_SAMPLES, SAMPLE_COLUMNS))
        # The engine counts strain from the reference state.
        self._origin = reference.strain
        mean_strain = (point.expected_strain or 0.0) - reference.strain
        self._shift = np.array([(mean_strain, stress) for stress in point.expected_stress or ()])
        self._probe = self.replicas.probe(paths_of(study, point)) if point.paths else None
        self._probe_steps = probe_samples(study, point) * self.timeline.sample_steps
        self._volume = reference.system.stress_volume
        self.step = saved.step if saved else 0
        if saved:
            self.replicas.restore({k: v[..., self._source_copy] for k, v in saved.state.items()})
        else:
            seeds = [seed_sequence(job.run.seed, item.point, row) for row in copy_rows.tolist()]
            with self._naming_breakdowns():
                self.replicas.start(seeds, reference.starting_heat)

    def advance(self, stop: int, keep: Callable[[Floats], None] | None = None) -> None:
        """Go on to step `stop`. `keep` gets strain and stress, as (sample, row, channel, 2)."""
        with self._naming_breakdowns():
            while self.step < stop:
                self._advance_in_stage(stop, keep)

    def compile(self) -> None:
        """Call every kernel once. That spoils the batch."""
        self.replicas.advance(self._stages[0][1], 0, 0, self._samples)
        self.replicas.record(self._samples, self._stages[-1][1])
        if self._sudden_strain is not None:
            self.replicas.impose_strain(0 * self._sudden_strain)
        if self._probe:
            self._probe()
        self._take(1, None)

    def saved(self) -> Saved:
        state = {name: array[..., : self._used] for name, array in self.replicas.state().items()}
        return Saved(self.step, state, self.rows)

    def _advance_in_stage(self, stop: int, keep: Callable[[Floats], None] | None) -> None:
        timeline = self.timeline
        end, stage = next((end, stage) for end, stage in self._stages if end > self.step)
        # A run may be extended, so its last stage must not depend on where it ends.
        self.replicas.look_ahead(math.inf if stage.sample_steps else end)
        end = min(stop, end, self.step + (_BUFFERED_SAMPLES * stage.sample_steps or stop))
        if self._probe and stage.sample_steps:
            end = min(end, self.step + 1 + (timeline.origin - self.step - 1) % self._probe_steps)
        self.replicas.advance(stage, self.step, end, self._samples)
        self.step = end
        if stage.sample_steps:
            taken = (end - timeline.origin) // stage.sample_steps + 1
            self._take(taken - int(self.rows["samples"][0]), keep)
        if self.step == timeline.rested and self.point.dynamics.keeps_momentum:
            self.replicas.stop_drifting()
        if self.step == timeline.rested and self._sudden_strain is not None:
            self.replicas.impose_strain(self._sudden_strain)
        if self.step == timeline.origin:
            self.replicas.record(self._samples, self._stages[-1][1])
            self._take(1, keep)
        number, late = divmod(self.step - timeline.origin, self._probe_steps)
        if self._probe and number >= 0 and not late:
            add_derivatives(self.rows, self._probe()[: self._used] / self._volume, number)

    def _take(self, count: int, keep: Callable[[Floats], None] | None) -> None:
        used = self._samples[: self._used]
        samples, origin = self.point.protocol.row_samples(used, count, self._origin)
        samples[:, :, :count, TEMPERATURE] /= self._boltzmann
        accumulators.add_samples(self.rows, self._sums, samples, count, self._shift)
        if keep:
            keep(
                samples[:, :, :count, [STRAIN, STRESS]].transpose(2, 0, 1, 3)
                + np.array([origin, 0.0])
            )

    def _accumulators(self, job: ResolvedJob, saved: Saved | None) -> accumulators.Rows:
        point, samples = self.point, self.timeline.samples
        blocks = job.run.replicas < accumulators.FEW_REPLICAS
        shapes = accumulators.stored_shapes(self._sums, samples, blocks=blocks)
        shapes |= accumulators.working_shapes(self._sums, samples)
        rows = accumulators.fitted(saved.rows if saved else {}, shapes, len(self.item.rows))
        rows["stream"][:] = [(job.run.seed, self.item.point, row) for row in self.item.rows]
        for each in self._sums:
            each.begin(rows, self.item.rows)
        if "shift" in rows:
            rows["shift"][..., 0], rows["shift"][..., 1] = (
                point.expected_strain,
                point.expected_stress,
            )
        return rows

    @contextmanager
    def _naming_breakdowns(self) -> Iterator[None]:
        try:
            yield
        except Breakdown as breakdown:
            raise RunError(self._describe(breakdown)) from None

    def _describe(self, breakdown: Breakdown) -> str:
        row = self.item.rows[self._source_copy[breakdown.copy] // self._copies_per_row]
        step = max(self.step, breakdown.step)
        phase = (
            "while equilibrating" if step < self.timeline.origin else "counting the equilibration"
        )
        replica = row // self.point.protocol.rows_per_replica
        return (
            f"replica {replica} of state point {self.item.point} "
            f"{breakdown.event} at time {step * self._bath.timestep:.6g} ({phase}). "
            f"{breakdown.remedy}"
        )


def seed_sequence(seed: int, point: int, row: int) -> np.random.SeedSequence:
    """A replica's source of all randomness. Hashing makes neighbouring numbers unrelated."""
    return np.random.SeedSequence(seed, spawn_key=(point, row))


def compile_for(study: Study, widths: set[int]) -> None:
    """Compile, or load from the cache, the kernels that batches of these widths will call."""
    for copies in widths:
        Batch(study, Item(0, range(1)), copies).compile()
