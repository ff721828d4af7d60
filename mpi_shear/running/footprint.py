"""The memory and the disk space that a run will take."""

import math
from collections.abc import Callable
from typing import NamedTuple

from mpi_shear.dynamics.engines import engine_of
from mpi_shear.dynamics.timeline import timeline_of
from mpi_shear.parallel.delivery import BYTES_AHEAD
from mpi_shear.running.workload import Workload
from mpi_shear.statistics import accumulators
from mpi_shear.statistics.pool import MOST_UNITS
from mpi_shear.storage.checkpoints import Checkpoints
from mpi_shear.storage.space import room_in
from mpi_shear.study import StatePoint, Study
from mpi_shear.switches import is_off

_PROCESS_BYTES = 260e6  # Python with numba, SciPy and h5py loaded
_FILE_BYTES = 3e4  # HDF5's own, in any file
_FILE_BYTES_PER_POINT = 5e4  # the estimates


class Footprint(NamedTuple):
    """In bytes."""

    memory: float
    root_memory: float
    result: float
    checkpoints: float


def footprint_of(study: Study, workload: Workload) -> Footprint:
    job, engine, samples = study.job, engine_of(study), timeline_of(study).samples
    system = engine.system
    blocks = job.run.replicas < accumulators.FEW_REPLICAS
    state = engine.saved_bytes()

    def stored(point: StatePoint) -> float:
        return row_bytes(
            accumulators.stored_shapes(point.protocol.sums(point), samples, blocks=blocks)
        )

    def working(point: StatePoint) -> float:
        shapes = accumulators.working_shapes(point.protocol.sums(point), samples)
        return row_bytes(shapes) + state * point.protocol.copies_per_row

    def over_rows(size: Callable[[StatePoint], float]) -> float:
        return sum(size(p) * p.protocol.rows_per_replica for p in study.points) * job.run.replicas

    series = over_rows(lambda point: 16 * point.channels * samples) * job.run.keep_series
    states = (1 + 2 * len(study.references)) * system.positions.nbytes
    rows = over_rows(stored) + series
    common = rows + _FILE_BYTES + states + sum(array.nbytes for array in system.arrays().values())
    batch = 2 * workload.copies * max(stored(point) + working(point) for point in study.points)
    pooling = 10 * min(MOST_UNITS, job.run.replicas) * max(map(stored, study.points))
    arriving = min(BYTES_AHEAD, rows) if len(workload.tasks) > 1 else 0
    memory = _PROCESS_BYTES + engine.shared_bytes() + batch
    return Footprint(
        memory=memory,
        root_memory=memory + pooling + arriving,
        result=common + _FILE_BYTES_PER_POINT * len(study.points),
        checkpoints=common + over_rows(working) + _FILE_BYTES * workload.batches,
    )


def lack_of_room(study: Study, workload: Workload, checkpoints: Checkpoints) -> str | None:
    """Why the run cannot fit its disk, if it cannot."""
    if is_off("DISK_CHECK"):
        return None
    output, footprint = checkpoints.output, footprint_of(study, workload)
    room = room_in(output.parent)
    # An earlier result stays until the new one is whole, but earlier checkpoints are replaced.
    needed = footprint.result + footprint.checkpoints
    if needed > room.bytes:
        needed -= min(checkpoints.bytes_held(), footprint.checkpoints)
    files_each = 2 if study.job.run.keep_series else 1
    files = files_each * (workload.batches - len(checkpoints.items()))
    if needed > room.bytes:
        lack = f"about {in_bytes(needed)}, and its disk has {in_bytes(room.bytes)} free"
    elif files > room.files:
        lack = f"{files} files, and its disk has room for {room.files}"
    else:
        return None
    keys = "run.replicas, run.duration or run.keep_series" if files_each > 1 else "run.replicas"
    return (
        f"{output} and its checkpoints need {lack}: make room, choose another disk, or cut down "
        f"{keys}. If the disk holds more than it says, set MPI_SHEAR_NO_DISK_CHECK=1"
    )


def row_bytes(shapes: accumulators.Shapes) -> int:
    return 8 * sum(math.prod(shape) for shape in shapes.values())


def in_bytes(count: float) -> str:
    if count >= 1e12:
        return f"{count / 1e12:.1f} TB"
    if count >= 1e9:
        return f"{count / 1e9:.1f} GB"
    return f"{count / 1e6:.{0 if count >= 1e7 else 1}f} MB"
