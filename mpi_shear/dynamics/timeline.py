"""The course of a replica's life, in steps.

0 ... equilibration | one step at rest | [ the drive settles ] | origin ... samples ... last
"""

from dataclasses import dataclass

from mpi_shear.study import Study


@dataclass(frozen=True)
class Timeline:
    equilibrated: int
    origin: int  # the step of the first sample
    sample_steps: int
    samples: int

    @property
    def rested(self) -> int:
        return self.equilibrated + 1

    def phases(self, begin: int, end: int) -> tuple[int, int]:
        """How many of the steps from `begin` to `end` equilibrate, and how many come after."""
        early = max(0, min(end, self.equilibrated) - begin)
        return early, end - begin - early

    @property
    def last(self) -> int:
        return self.origin + (self.samples - 1) * self.sample_steps


def timeline_of(study: Study) -> Timeline:
    job, point = study.job, study.points[0]
    timestep = job.dynamics.timestep
    equilibrated = round(job.run.equilibration / timestep)
    return Timeline(
        equilibrated=equilibrated,
        origin=equilibrated + 1 + round(point.protocol.unsampled_time / timestep),
        sample_steps=round(point.sample_interval / timestep),
        samples=round(job.run.duration / point.sample_interval) + 1,
    )
