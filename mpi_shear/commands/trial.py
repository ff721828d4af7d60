"""How long a run's tasks will take, from a short trial on this core."""

import time

from mpi_shear.dynamics.batch import Batch, compile_for
from mpi_shear.dynamics.timeline import timeline_of
from mpi_shear.dynamics.work import copies_used, step_costs
from mpi_shear.running.workload import Task
from mpi_shear.study import Study

_SECONDS = 0.6  # for each phase


class Trial:
    """Equilibration and sampling are timed apart, once for each way in which a strain moves.

    The engines' count of costs carries that over to other state points and batch widths.
    """

    def __init__(self, study: Study) -> None:
        self._study, self._equilibrated = study, timeline_of(study).equilibrated
        self._seconds_per_cost: dict[tuple[bool, bool], list[float]] = {}
        self._seconds_per_step: dict[tuple[int, int], list[float]] = {}

    def seconds(self, task: Task) -> float:
        key = task.item.point, copies_used(self._study, task.item)
        if key not in self._seconds_per_step:
            self._seconds_per_step[key] = self._rates(task)
        equilibrating, sampling = self._seconds_per_step[key]
        early = max(0, min(task.end, self._equilibrated) - task.begin)
        return task.batches * (early * equilibrating + (task.end - task.begin - early) * sampling)

    def _rates(self, task: Task) -> list[float]:
        point, costs = self._study.points[task.item.point], step_costs(self._study, task.item)
        kind = point.strain_varies, point.strain_moves
        if kind not in self._seconds_per_cost:
            compile_for(self._study, {task.copies})
            batch = Batch(self._study, task.item, task.copies)
            early = _timed(batch, self._equilibrated)
            batch.step = self._equilibrated
            late = _timed(batch, batch.timeline.last)
            self._seconds_per_cost[kind] = [early / costs[0], late / costs[1]]
        return [rate * cost for rate, cost in zip(self._seconds_per_cost[kind], costs, strict=True)]


def _timed(batch: Batch, last: int) -> float:
    """Seconds a step, over the later half: the first samples are observed more often."""
    first, marks = batch.step, [(time.perf_counter(), batch.step)]
    while marks[-1][0] - marks[0][0] < _SECONDS and batch.step < last:
        batch.advance(min(last, batch.step + 4 + (batch.step - first) // 4))
        marks.append((time.perf_counter(), batch.step))
    began, begin = max(mark for mark in marks if 2 * mark[1] <= first + batch.step)
    return (marks[-1][0] - began) / max(batch.step - begin, 1)
