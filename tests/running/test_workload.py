"""The plan of work: whole, in order, and small whatever the job."""

import itertools

import pytest

from mpi_shear.commands.prepare import Request, prepare
from mpi_shear.dynamics.springs.engine import SpringEngine
from mpi_shear.dynamics.timeline import timeline_of
from mpi_shear.dynamics.work import Item
from mpi_shear.job import parse_job
from mpi_shear.running.workload import plan_work
from tests.support.harness import small_job


def study_of(replicas):
    return prepare(Request(parse_job(small_job(replicas=replicas), "job"), "job"))


@pytest.mark.parametrize("width", [1, 16])
def test_every_row_is_taken_from_its_checkpoint_to_the_end(monkeypatch, width):
    monkeypatch.setattr(SpringEngine, "full_width", lambda _: width)
    study = study_of(70)
    last = timeline_of(study).last
    begun = {Item(0, range(5, 13)): 120, Item(0, range(13, 14)): last, Item(1, range(69, 70)): 7}
    for ranks in (1, 2, 3, 7, 64, 200):
        workload = plan_work(study, ranks, begun)
        parts = {item: [(0, step, None, None, None)] for item, step in begun.items()}
        for rank, share in enumerate(workload.tasks):
            assert all(task.taker is None for task in share[1:])
            assert all(task.giver is None for task in share[:-1])
            for task in (single for several in share for single in several.singly()):
                part = task.begin, task.end, rank, task.giver, task.taker
                parts.setdefault(task.item, []).append(part)
        assert len(parts) == workload.batches
        rows = sorted((item.point, row) for item in parts for row in item.rows)
        assert rows == list(itertools.product(range(2), range(70)))
        for found in map(sorted, parts.values()):
            assert [part[0] for part in found] + [last] == [0] + [part[1] for part in found]
            ranks_in_turn = [None, *(part[2] for part in found if part[2] is not None), None]
            worked = [part[3:] for part in found if part[2] is not None]
            assert worked == list(zip(ranks_in_turn, ranks_in_turn[2:], strict=False))


def test_the_plan_of_the_most_replicas_has_a_few_tasks_for_each_rank(monkeypatch):
    monkeypatch.setattr(SpringEngine, "full_width", lambda _: 1)
    workload = plan_work(study_of(10**7), 100, {})
    assert workload.batches == 2 * 10**7
    assert max(map(len, workload.tasks)) <= 4
