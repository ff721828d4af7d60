"""The result that a checkpoint folder holds so far."""

import functools
from collections.abc import Mapping
from pathlib import Path

from mpi_shear.arrays import Floats
from mpi_shear.dynamics.timeline import timeline_of
from mpi_shear.dynamics.work import Item
from mpi_shear.reduction.gather import Extent, Reduction, Source
from mpi_shear.reduction.targets import unjudged
from mpi_shear.result import Result
from mpi_shear.statistics.accumulators import FEW_REPLICAS, Rows, working_shapes
from mpi_shear.storage.checkpoints import Checkpoints
from mpi_shear.storage.results import read_result, read_study
from mpi_shear.study import Study
from mpi_shear.waits import waiting


def reduction_of(
    study: Study, checkpoints: Checkpoints, readers: Mapping[Item, int], *, complete: bool
) -> Reduction:
    """`readers` gives each batch, in order, with the rank that is to read it."""
    job = study.job

    def series(item: Item, start: int, stop: int) -> Floats:
        return checkpoints.load_series(item, study.points[item.point].channels, start, stop)

    def rows(item: Item) -> Rows:
        point = study.points[item.point]
        return checkpoints.load_rows(item, without=working_shapes(point.protocol.sums(point), 1))

    sources = [
        Source(
            item.point,
            len(item.rows),
            functools.partial(rows, item),
            functools.partial(series, item),
            rank,
        )
        for item, rank in readers.items()
    ]
    extent = Extent(
        samples=timeline_of(study).samples,
        blocks=job.run.replicas < FEW_REPLICAS,
        series=job.run.keep_series,
    )
    return Reduction(study, sources, extent, source="run", complete=complete)


@waiting("reading the result")
def latest(path: Path) -> tuple[Study, Result]:
    """A result file, or while its run is unfinished, the estimates from its last checkpoints."""
    checkpoints = Checkpoints(path)
    if not checkpoints.is_ahead():
        return read_study(path), read_result(path)
    items = checkpoints.items()  # listed first: the study may grow meanwhile, but never shrinks
    study = read_study(checkpoints.study_path)
    result = reduction_of(study, checkpoints, dict.fromkeys(items, 0), complete=False).estimate()
    return study, unjudged(study, result, "running") if study.job.run.target_error else result
