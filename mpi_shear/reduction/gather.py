"""From rows, wherever they are, to estimates and a result file.

Rank 0 pools the rows in order and writes the estimates. The rows themselves go into the file
collectively where h5py has MPI, and otherwise through rank 0, a piece at a time.
"""

import datetime
import functools
import itertools
import platform
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mpi_shear.arrays import Floats
from mpi_shear.parallel.delivery import Arrivals, Parcel, send_parcels
from mpi_shear.parallel.world import World
from mpi_shear.reduction.estimates import assemble, estimate_point
from mpi_shear.result import Result
from mpi_shear.running.footprint import row_bytes
from mpi_shear.statistics.accumulators import (
    Rows,
    Shapes,
    Sum,
    descriptions_of,
    fitted,
    stored_shapes,
)
from mpi_shear.statistics.pool import Pool
from mpi_shear.storage import results
from mpi_shear.storage.atomic import publish, replacing, scratch_path
from mpi_shear.storage.collective import arrived, suits_mpio, write_collectively
from mpi_shear.storage.hdf5 import creating, write_attributes
from mpi_shear.storage.slabs import RowWriter, Slab, slabs_of
from mpi_shear.storage.space import reserve
from mpi_shear.study import Study

_SERIES_BYTES = 8_000_000  # in one message


@dataclass(frozen=True, slots=True)
class Source:
    """Consecutive rows of one state point, and the rank that can read them."""

    point: int
    count: int
    load: Callable[[], Rows]
    series: Callable[[int, int], Floats] | None = None  # (row, channel, sample, 2)
    rank: int = 0


@dataclass(frozen=True)
class Extent:
    """How much each row of the result has room for."""

    samples: int
    blocks: bool
    series: bool = False


@dataclass(frozen=True)
class Reduction:
    study: Study
    sources: Sequence[Source]
    extent: Extent
    source: str
    complete: bool
    annotated: Callable[[Result], Result] = lambda result: result  # called on rank 0 alone

    def estimate(self) -> Result:
        """In this process alone, and without writing."""
        arrivals = Arrivals(World(), self._parcels(with_series=False))
        return self._pool(arrivals, None, with_rows=False)

    def write(self, path: Path, world: World, provenance: dict[str, Any]) -> None:
        """Replace `path`, atomically. All ranks call this."""
        collective = world.size > 1 and world.from_root(lambda: suits_mpio(path))
        # If data were lost on the way, a plain write either succeeds or names the fault.
        if not (collective and self._write_collectively(path, world, provenance)):
            with replacing(path) if world.is_root else nullcontext(path) as scratch:
                self._gather(scratch, world, provenance, "serial")

    def _write_collectively(self, path: Path, world: World, provenance: dict[str, Any]) -> bool:
        """Returns whether all the rows arrived. If not, `path` is left as it was."""
        scratch = world.from_root(lambda: scratch_path(path))
        try:
            self._gather(scratch, world, provenance, "mpio")
            if world.is_root:
                reserve(scratch)
            world.barrier()
            receipts = write_collectively(scratch, world.communicator, self._turns(world))
            world.barrier()
            whole = all(world.from_all(arrived(scratch, receipts)))
            if whole and world.is_root:
                publish(scratch, path)
            return whole
        finally:
            if world.is_root:
                scratch.unlink(missing_ok=True)

    def _gather(self, path: Path, world: World, provenance: dict[str, Any], driver: str) -> None:
        """Rank 0 writes the estimates, and with the serial driver the rows too."""
        with_rows = driver == "serial"
        if not world.is_root:
            send_parcels(world, self._parcels(with_series=with_rows))
            return
        began = time.monotonic()
        with creating(path) as file:
            arrivals = Arrivals(world, self._parcels(with_series=with_rows))
            result = self._pool(arrivals, file, with_rows=with_rows)
            provenance = provenance | {
                "ranks": world.size,
                "hdf5_driver": driver,
                "gather_seconds": time.monotonic() - began,
            }
            results.write_result(file, self.study, result, with_environment(provenance))
            write_attributes(file, {"hdf5_driver": driver})

    def _parcels(self, *, with_series: bool) -> Iterator[Parcel]:
        """Point by point: the rows, and then the pieces of their series."""
        for index, placed in enumerate(self._placed):
            size = row_bytes(self._shapes(index))
            for _, source in placed:
                load = functools.partial(self._load, source)
                yield Parcel(source.rank, size * source.count, load)
            if with_series:
                for row, source in placed:
                    yield from self._series(row, source)

    def _pool(self, arrivals: Arrivals, file: Any, *, with_rows: bool) -> Result:
        points = []
        for index, placed in enumerate(self._placed):
            point = self.study.points[index]
            pool = Pool(self._sums(index), point.protocol.rows_per_replica)
            group = self._create_rows(file, index) if file and placed else None
            writer = RowWriter(group) if group and with_rows else None
            for rows in itertools.islice(arrivals, len(placed)):
                pool.add(rows)
                if writer:
                    writer.append(rows)
            if writer:
                writer.flush()
                pieces = sum(len(self._series(row, source)) for row, source in placed)
                for slab in itertools.islice(arrivals, pieces):
                    writer.write("series", slab)
            points.append(estimate_point(self.study, point, pool))
        result = assemble(self.study, points, source=self.source, complete=self.complete)
        return self.annotated(result)

    def _create_rows(self, file: Any, point: int) -> Any:
        shapes = self._shapes(point)
        if self.extent.series:
            shapes["series"] = (self.study.points[point].channels, self.extent.samples, 2)
        count = sum(source.count for _, source in self._placed[point])
        return results.create_rows(file, point, count, shapes, descriptions_of(self._sums(point)))

    def _turns(self, world: World) -> Iterator[tuple[str, Slab | None]]:
        for index in range(len(self.study.points)):
            by_rank: dict[int, list[tuple[int, Source]]] = {}
            for row, source in self._placed[index]:
                by_rank.setdefault(source.rank, []).append((row, source))
            mine, group = by_rank.get(world.rank, []), f"points/{index}/replicas"
            for turn in range(max(map(len, by_rank.values()), default=0)):
                slabs = (
                    slabs_of(mine[turn][0], self._load(mine[turn][1])) if turn < len(mine) else {}
                )
                for name in self._shapes(index):
                    yield f"{group}/{name}", slabs.get(name)
            pieces = {
                rank: [parcel for each in placed for parcel in self._series(*each)]
                for rank, placed in by_rank.items()
            }
            own = pieces.get(world.rank, [])
            for turn in range(max(map(len, pieces.values()), default=0)):
                yield f"{group}/series", own[turn].load() if turn < len(own) else None

    @functools.cached_property
    def _placed(self) -> list[list[tuple[int, Source]]]:
        """Each point's sources, each with its first row in the result."""
        placed: list[list[tuple[int, Source]]] = [[] for _ in self.study.points]
        rows = [0] * len(placed)
        for source in self.sources:
            placed[source.point].append((rows[source.point], source))
            rows[source.point] += source.count
        return placed

    def _sums(self, index: int) -> list[Sum]:
        point = self.study.points[index]
        return point.protocol.sums(point)

    def _shapes(self, point: int) -> Shapes:
        return stored_shapes(self._sums(point), self.extent.samples, blocks=self.extent.blocks)

    def _load(self, source: Source) -> Rows:
        return fitted(source.load(), self._shapes(source.point), source.count)

    def _series(self, row: int, source: Source) -> list[Parcel]:
        if not (self.extent.series and (read := source.series)):
            return []
        channels, samples = self.study.points[source.point].channels, self.extent.samples
        sample_bytes = 16 * channels * source.count
        length = max(1, min(samples, _SERIES_BYTES // sample_bytes))

        def piece(start: int) -> Slab:
            stop = min(start + length, samples)
            shape: Shapes = {"series": (channels, stop - start, 2)}
            return Slab(
                (row, 0, start, 0),
                fitted({"series": read(start, stop)}, shape, source.count)["series"],
            )

        return [
            Parcel(source.rank, length * sample_bytes, functools.partial(piece, start))
            for start in range(0, samples, length)
        ]


def write_without_rows(path: Path, study: Study, result: Result) -> None:
    with replacing(path) as scratch, creating(scratch) as file:
        results.write_result(file, study, result, with_environment({}))


def with_environment(provenance: dict[str, Any]) -> dict[str, Any]:
    from importlib.metadata import version

    return provenance | {
        "written": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "host": platform.node(),
        "machine": platform.machine(),
        "python": platform.python_version(),
        **{package: version(package) for package in ("numpy", "numba", "h5py")},
    }
