"""The work that is left of a study, and how it falls on the ranks."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from mpi_shear.dynamics.timeline import Timeline, timeline_of
from mpi_shear.dynamics.work import Item, copies_used, split_work, step_costs, width_for
from mpi_shear.parallel.schedule import Piece, schedule
from mpi_shear.study import Study


class Task(NamedTuple):
    """Consecutive batches of one size, from `item` on, to be taken from one step to another."""

    item: Item
    batches: int
    copies: int
    begin: int
    end: int
    cost: float  # of them all, in plain steps of a full batch
    step_costs: tuple[float, float]  # of one batch, while equilibrating and afterwards
    giver: int | None = None  # the rank that brings the batch to `begin`
    taker: int | None = None  # the rank that goes on from `end`

    def singly(self) -> Iterator["Task"]:
        for index in range(self.batches):
            yield self._replace(
                item=self.item.later(index), batches=1, cost=self.cost / self.batches
            )


@dataclass(frozen=True)
class Workload:
    """Its size goes with the ranks, the state points and the checkpoints, and not the replicas."""

    tasks: list[list[Task]]  # by rank
    begun: dict[Item, int]  # the step of each checkpoint
    batches: int  # the finished ones too

    @property
    def cost(self) -> float:
        return sum(task.cost for task in self.all_tasks())

    @property
    def copies(self) -> int:
        """Of the widest batch that has work left."""
        return max((task.copies for task in self.all_tasks()), default=0)

    def all_tasks(self) -> Iterator[Task]:
        return itertools.chain.from_iterable(self.tasks)


def plan_work(study: Study, ranks: int, begun: dict[Item, int]) -> Workload:
    timeline = timeline_of(study)
    lots = split_work(study, ranks, begun)
    widths = [width_for(study, lot.first) for lot in lots]
    known: dict[tuple[int, int], tuple[float, float]] = {}
    rates = []
    for item, _ in lots:
        key = item.point, copies_used(study, item)
        if key not in known:
            known[key] = step_costs(study, item)
        rates.append(known[key])
    starts = [begun.get(lot.first, 0) for lot in lots]
    costs = [
        _cost(timeline, rate, timeline.last) - _cost(timeline, rate, start)
        for rate, start in zip(rates, starts, strict=True)
    ]

    def step_at(lot: int, fraction: float) -> int:
        if fraction in (0.0, 1.0):
            return timeline.last if fraction else starts[lot]
        rate = rates[lot]
        target = _cost(timeline, rate, starts[lot]) + fraction * costs[lot]
        early = min(target / rate[0], timeline.equilibrated)
        step = round(early + (target - early * rate[0]) / rate[1])
        return min(max(step, starts[lot]), timeline.last)

    def task_of(piece: Piece, rank: int) -> Task:
        lot, count = piece.lot, len(piece.batches)
        begin, end = step_at(lot, piece.begin), step_at(lot, piece.end)
        return Task(
            item=lots[lot].first.later(piece.batches.start),
            batches=count,
            copies=widths[lot],
            begin=begin,
            end=end,
            cost=(piece.end - piece.begin) * costs[lot] * count,
            step_costs=rates[lot],
            giver=rank + 1 if begin > starts[lot] else None,
            taker=rank - 1 if end < timeline.last else None,
        )

    counts = [lot.batches for lot in lots]
    tasks = [
        [task for piece in share if (task := task_of(piece, rank)).end > task.begin]
        for rank, share in enumerate(schedule(list(zip(costs, counts, strict=True)), ranks))
    ]
    return Workload(tasks, begun, sum(counts))


def _cost(timeline: Timeline, rates: tuple[float, float], step: int) -> float:
    early, late = timeline.phases(0, step)
    return early * rates[0] + late * rates[1]
