"""Timing the real `run` path, a stretch at a time."""

import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mpi_shear
from benchmarks.cases import COLD, Bath
from mpi_shear.commands.prepare import Request, prepare
from mpi_shear.dynamics.batch import Batch
from mpi_shear.dynamics.work import Item, width_for
from mpi_shear.job import parse_job
from mpi_shear.model.system import System

_SHORT_STEPS = 100


def batch_of(tables: dict[str, Any], network: System | None = None) -> Batch:
    """The first batch of a job, past its first samples, which are observed more often."""
    study = prepare(Request(parse_job(tables, "job"), "job", network))
    item = Item(0, range(study.job.run.replicas))
    batch = Batch(study, item, width_for(study, item))
    batch.advance(batch.timeline.origin + 256)
    return batch


def seconds_of(action: Callable[..., object], *arguments: object) -> float:
    began = time.perf_counter()
    action(*arguments)
    return time.perf_counter() - began


class Run:
    """Each stretch extends the same run, which spares finding the reference state again."""

    def __init__(
        self,
        network: System,
        output: Path,
        *,
        replicas: int = 1,
        precision: str = "mixed",
        kappa: float | None = None,
        bath: Bath = COLD,
    ) -> None:
        self._network, self._output, self._steps = network, output, 0
        self._job: dict[str, Any] = {
            "dynamics": bath._asdict() | {"precision": precision},
            "ensemble": {"lambda": 0.0, "kappa": kappa} if kappa else {"lambda": 1.0},
            "run": {
                "protocol": "barostat" if kappa else "quenched",
                "replicas": replicas,
                "equilibration": 2.0,
                "sample_interval": bath.timestep,
            },
        }
        self._extend(2 * _SHORT_STEPS)
        self._extend(_SHORT_STEPS)
        assert f'precision = "{precision}"' in self.result.job

    def seconds_per_step(self, steps: int) -> float:
        """For one replica, as the difference in wall time between a long and a short call."""
        extra = self._extend(_SHORT_STEPS + steps) - self._extend(_SHORT_STEPS)
        return extra / steps / self._job["run"]["replicas"]

    def steps_in(self, seconds: float) -> int:
        """About as many as take that long."""
        steps = 500
        while (taken := self._extend(steps)) < seconds / 2:
            steps *= 2
        return round(steps * seconds / taken)

    def _extend(self, steps: int) -> float:
        self._steps += steps
        self._job["run"]["duration"] = self._steps * self._job["dynamics"]["timestep"]
        began = time.perf_counter()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # these runs are far too short for physics
            self.result = mpi_shear.run(self._job, self._output, network=self._network, resume=True)
        return time.perf_counter() - began
