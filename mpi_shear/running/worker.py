"""One rank's loop: advance in short chunks, and between them checkpoint, listen and report."""

import time
from collections.abc import Callable

from mpi_shear.dynamics.batch import Batch
from mpi_shear.dynamics.work import Item
from mpi_shear.parallel.handover import Handover
from mpi_shear.parallel.heartbeat import Heartbeat
from mpi_shear.parallel.world import World
from mpi_shear.running.workload import Task
from mpi_shear.storage.checkpoints import Checkpoints
from mpi_shear.storage.series_files import SeriesWriter
from mpi_shear.study import Study

_CHUNK_SECONDS = 0.1
_IDLE_SECONDS = 0.02


class Worker:
    """`stop_requested` is asked between chunks. `report` gets the work done on all ranks."""

    def __init__(
        self,
        study: Study,
        checkpoints: Checkpoints,
        world: World,
        *,
        stop_requested: Callable[[], bool],
        report: Callable[[float], None],
        after_checkpoint: Callable[[], None],
    ) -> None:
        self._study, self._checkpoints, self._run = study, checkpoints, study.job.run
        self._world, self._heartbeat = world, Heartbeat(world)
        self._stop_requested, self._report = stop_requested, report
        self._after_checkpoint = after_checkpoint
        self._work_done = 0.0
        self._chunk_steps = 4
        self._stopping = False
        self.reached: dict[Item, int] = {}
        self.seconds = {"loop": 0.0, "dynamics": 0.0, "checkpoints": 0.0, "waiting": 0.0}
        self.checkpoints_written = 0

    def work(self, tasks: list[Task]) -> None:
        """Return when all ranks have finished their tasks, or have stopped and saved them."""
        began = time.monotonic()
        handover = Handover(
            self._world,
            giver=tasks[-1].giver if tasks else None,
            taker=tasks[0].taker if tasks else None,
        )
        for task in (single for several in tasks for single in several.singly()):
            self._listen(busy=True)
            while task.giver is not None and not (self._stopping or handover.is_ready()):
                self._wait(busy=True)
            if self._stopping:
                break
            self._carry_out(task)
            handover.tell(ready=self.reached.get(task.item) == task.end)
        self._listen(busy=False)
        while not self._heartbeat.all_idle:
            self._wait(busy=False)
        handover.close()
        self.seconds["loop"] = time.monotonic() - began

    def _carry_out(self, task: Task) -> None:
        saved = self._checkpoints.load(task.item, task.begin) if task.begin else None
        batch = Batch(self._study, task.item, task.copies, saved)
        if not self._run.keep_series:
            self._advance(task, batch, None)
            return
        file = self._checkpoints.series(task.item, batch.point.channels)
        samples = int(batch.rows["samples"][0])
        # On the way to a target error, a batch may change ranks at each new duration too.
        just_written = task.giver is not None or bool(self._run.target_error)
        with file.appending(samples, just_written=just_written) as series:
            self._advance(task, batch, series)

    def _advance(self, task: Task, batch: Batch, series: SeriesWriter | None) -> None:
        last_saved = time.monotonic()
        while batch.step < task.end and not self._stopping:
            before, started = batch.step, time.monotonic()
            batch.advance(
                min(task.end, before + self._chunk_steps), series.append if series else None
            )
            now = time.monotonic()
            self.seconds["dynamics"] += now - started
            self._work_done += task.cost * (batch.step - before) / (task.end - task.begin)
            fitting = (batch.step - before) * _CHUNK_SECONDS / max(now - started, 1e-6)
            self._chunk_steps = max(1, min(int(fitting), 4 * self._chunk_steps))
            self._listen(busy=True)

            due = now - last_saved >= self._run.checkpoint_seconds
            if due or self._stopping or batch.step == task.end:
                if series:
                    series.flush()
                self._checkpoints.save(task.item, batch.saved())
                self.reached[task.item] = batch.step
                self.checkpoints_written += 1
                self._after_checkpoint()
                last_saved = time.monotonic()
                self.seconds["checkpoints"] += last_saved - now

    def _listen(self, *, busy: bool) -> None:
        self._stopping = self._stopping or self._stop_requested()
        self._heartbeat.beat(work_done=self._work_done, stopping=self._stopping, busy=busy)
        self._stopping = self._stopping or self._heartbeat.stopping
        self._report(self._heartbeat.work_done)

    def _wait(self, *, busy: bool) -> None:
        time.sleep(_IDLE_SECONDS)
        self.seconds["waiting"] += _IDLE_SECONDS
        self._listen(busy=busy)
