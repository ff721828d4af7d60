"""How long a run's tasks will take, from a short trial on this core."""

import math
import time

from mpi_shear.dynamics.batch import Batch, compile_for
from mpi_shear.dynamics.timeline import timeline_of
from mpi_shear.running.workload import Task
from mpi_shear.study import Study

_SECONDS = 0.6  # for each phase
_FEWEST_IN_SEGMENTS = 256  # steps, so that the start of a segment weighs as it will


class Trial:
    """Equilibration and sampling are timed apart, once for each way in which a strain moves.

    The engines' count of costs carries that over to other state points and batch widths.
    """

    def __init__(self, study: Study) -> None:
        self._study, self._timeline = study, timeline_of(study)
        self._seconds_per_cost: dict[tuple[bool, bool], list[float]] = {}

    def seconds(self, task: Task) -> float:
        steps = self._timeline.phases(task.begin, task.end)
        phases = zip(steps, task.step_costs, self._rates(task), strict=True)
        return task.batches * sum(map(math.prod, phases))

    def _rates(self, task: Task) -> list[float]:
        """The seconds for a unit of cost, in each phase."""
        point, costs = self._study.points[task.item.point], task.step_costs
        kind = point.strain_varies, point.strain_moves
        if kind not in self._seconds_per_cost:
            compile_for(self._study, {task.copies})
            batch = Batch(self._study, task.item, task.copies)
            early = _timed(batch, self._timeline.equilibrated)
            batch.step = self._timeline.equilibrated
            late = _timed(batch, self._timeline.last)
            self._seconds_per_cost[kind] = [early / costs[0], late / costs[1]]
        return self._seconds_per_cost[kind]


def _timed(batch: Batch, last: int) -> float:
    """Seconds a step, over the later half: the first samples are observed more often."""
    first, marks = batch.step, [(time.perf_counter(), batch.step)]
    least = first
    while (marks[-1][0] - marks[0][0] < _SECONDS or batch.step < least) and batch.step < last:
        batch.advance(min(last, batch.step + 3 + (batch.step - first) // 4))
        if ahead := batch.replicas.steps_ahead():
            batch.advance(min(last, batch.step + ahead))
            least = first + _FEWEST_IN_SEGMENTS
        marks.append((time.perf_counter(), batch.step))
    began, begin = max(mark for mark in marks if 2 * mark[1] <= first + batch.step)
    return (marks[-1][0] - began) / max(batch.step - begin, 1)
