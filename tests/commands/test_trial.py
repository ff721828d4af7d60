"""The dry run's estimate, on a clock that counts steps."""

import pytest

from mpi_shear.commands import trial
from mpi_shear.commands.prepare import Request, prepare
from mpi_shear.commands.run import plan_job
from mpi_shear.dynamics.batch import Batch
from mpi_shear.dynamics.timeline import timeline_of
from mpi_shear.errors import RunError
from mpi_shear.job import parse_job
from mpi_shear.running.workload import plan_work


@pytest.mark.parametrize("ranks", [1, 3])
@pytest.mark.parametrize("equilibration", [0.0, 30.0])
def test_each_phase_of_each_kind_of_point_has_its_own_pace(monkeypatch, ranks, equilibration):
    run = {"replicas": 32, "equilibration": equilibration, "duration": 50.0}
    job = {"ensemble": {"lambda": [0.0, 1.0]}, "run": run}
    study = prepare(Request(parse_job(job, "job"), "job"))
    timeline, now, advance = timeline_of(study), [0.0], Batch.advance
    paces = {(0, False): 7e-3, (0, True): 2e-3, (1, False): 1e-3, (1, True): 3e-3}

    def ticking(batch, stop):
        sampling = batch.step >= timeline.equilibrated
        now[0] += (stop - batch.step) * paces[batch.item.point, sampling]
        advance(batch, stop)

    monkeypatch.setattr(Batch, "advance", ticking)
    monkeypatch.setattr(trial.time, "perf_counter", lambda: now[0])
    workload = plan_work(study, ranks, {})
    estimate = sum(map(trial.Trial(study).seconds, workload.all_tasks()))
    early, late = timeline.equilibrated, timeline.last - timeline.equilibrated
    assert estimate == pytest.approx(workload.batches / 2 * (early * 8e-3 + late * 5e-3))


def test_a_trial_that_breaks_down_leaves_the_plan(monkeypatch, tmp_path):
    def breaking(batch, stop):
        raise RunError("replica 0 blew up")

    monkeypatch.setattr(Batch, "advance", breaking)
    plan = plan_job(Request(parse_job({}, "job"), "job"), tmp_path / "out.h5", 1, resume=False)
    assert "[dynamics]" in plan and "estimated memory" in plan and "estimated time" not in plan
    assert "# warning: in a trial, which cuts the equilibration short, replica 0 blew up" in plan
