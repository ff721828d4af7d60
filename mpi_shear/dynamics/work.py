"""A study cut into batches."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from mpi_shear.arrays import Array
from mpi_shear.dynamics.engines import engine_of
from mpi_shear.dynamics.moves import (
    EQUILIBRATION_MOVE_STEPS,
    SMALL_MOVE,
    equilibration_move,
    scaled_move,
)
from mpi_shear.statistics.accumulators import Rows
from mpi_shear.study import Study
from mpi_shear.theory.harmonic import acceptance


class Item(NamedTuple):
    """One batch: some rows of one state point."""

    point: int
    rows: range

    def later(self, batches: int) -> "Item":
        """The batch of the same size that many further on."""
        shift = batches * len(self.rows)
        return Item(self.point, range(self.rows.start + shift, self.rows.stop + shift))


class Lot(NamedTuple):
    """Consecutive batches of one size."""

    first: Item
    batches: int


@dataclass(frozen=True)
class Saved:
    """All that a batch needs to go on."""

    step: int
    state: dict[str, Array]
    rows: Rows


def copies_used(study: Study, item: Item) -> int:
    return len(item.rows) * study.points[item.point].protocol.copies_per_row


def width_for(study: Study, item: Item) -> int:
    fitting = 1 << (copies_used(study, item) - 1).bit_length()
    engine = engine_of(study)
    return fitting if engine.narrows() else max(fitting, engine.full_width())


def split_work(study: Study, ranks: int, begun: Iterable[Item] = ()) -> list[Lot]:
    """Batches for all rows, in order. Those that have `begun` keep their rows, in lots of one."""
    protocol, engine = study.points[0].protocol, engine_of(study)
    rows = study.job.run.replicas * protocol.rows_per_replica
    size = max(1, engine.full_width() // protocol.copies_per_row)
    while engine.narrows() and size > 1 and len(study.points) * -(-rows // (size // 2)) <= ranks:
        size //= 2  # rather than leave ranks idle

    taken: dict[int, list[range]] = {}
    for item in begun:
        taken.setdefault(item.point, []).append(item.rows)
    lots = []
    for point in range(len(study.points)):
        row = 0
        for span in [*sorted(taken.get(point, ()), key=lambda r: r.start), range(rows, rows)]:
            full, rest = divmod(max(0, span.start - row), size)
            lots += [
                Lot(Item(point, range(row, row + size)), full),
                Lot(Item(point, range(span.start - rest, span.start)), 1),
                Lot(Item(point, span), 1),
            ]
            row = span.stop
    return [lot for lot in lots if lot.batches and lot.first.rows]


def step_costs(study: Study, item: Item) -> tuple[float, float]:
    """The cost of a step while equilibrating and afterwards, in plain steps of a full batch."""
    point, engine, copies = study.points[item.point], engine_of(study), copies_used(study, item)
    reference = study.reference_of(point)
    assert point.timestep

    def extra_passes(move: float) -> float:
        if move > SMALL_MOVE:
            return 2.0
        accepted = acceptance(scaled_move(point, reference, move))
        return 0.8 * -math.expm1(copies * math.log(accepted))

    equilibrating = producing = 1.0
    if point.strain_varies:
        move = equilibration_move(point, reference)
        equilibrating += extra_passes(move) / EQUILIBRATION_MOVE_STEPS
    if point.strain_moves:
        producing += extra_passes(point.largest_move)
    if not point.protocol.perturbs:  # correlations cost far more than a response
        signals = (2 if point.strain_moves else 1) * point.channels * copies
        producing += signals * engine.sample_cost() * point.timestep / point.sample_interval
    relative = engine.step_cost(width_for(study, item))
    return relative * equilibrating, relative * producing
