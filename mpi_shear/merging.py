"""Pooling independent runs of the same physics."""

import functools
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import tomli_w

from mpi_shear.arrays import Floats
from mpi_shear.errors import InputError
from mpi_shear.io import results
from mpi_shear.io.hdf5 import reading
from mpi_shear.parallel.world import World
from mpi_shear.running.reduction import Extent, Reduction, Source
from mpi_shear.statistics.accumulators import FEW_REPLICAS, Rows
from mpi_shear.study import Study, differences

# These say how much was sampled, or from where, and not what.
_FREE_KEYS = (
    "run.seed", "run.replicas", "run.duration", "run.equilibration", "run.checkpoint_seconds",
    "run.walltime", "run.keep_series", "dynamics.precision", "analyze.files",
)  # fmt: skip
_ROWS_AT_ONCE = 64


def merge_files(paths: Sequence[Path], output: Path) -> None:
    studies = [results.read_study(path) for path in paths]
    headers = [results.read_result(path) for path in paths]
    for path, study, header in zip(paths, studies, headers, strict=True):
        if header.source == "theory":
            raise InputError(f"{path} holds theory, which has no replicas to merge")
        if header.source != headers[0].source:
            raise InputError(
                f"{paths[0]} is from `{headers[0].source}` but {path} from `{header.source}`: "
                "they cannot be merged"
            )
        if changed := differences(studies[0], study, ignoring=_FREE_KEYS):
            raise InputError(
                f"{paths[0]} and {path} differ in {', '.join(changed)}: only runs of the same "
                "physics can be merged"
            )

    sources: list[Source] = []
    streams: dict[tuple[int, ...], Path] = {}
    samples, rows, blocks, series = 0, [0] * len(studies[0].points), True, True
    for path in paths:
        before = len(sources)
        with reading(path) as file:
            for point in range(len(rows)):
                if (group := results.rows_group(file, point)) is None:
                    continue
                _claim(streams, group["stream"][()].tolist(), path, headers[0].source)
                count, samples = (
                    len(group["samples"]),
                    max(samples, int(group["samples"][()].max())),
                )
                rows[point] += count
                blocks, series = blocks and "lagged_so_far" in group, series and "series" in group
                for start in range(0, count, _ROWS_AT_ONCE):
                    span = slice(start, min(start + _ROWS_AT_ONCE, count))
                    load = functools.partial(_rows, path, point, span)
                    read = functools.partial(_series, path, point, span)
                    sources.append(Source(point, span.stop - start, load, read))
        if len(sources) == before:
            raise InputError(
                f"{path} has no samples yet: let its run finish or stop, or leave it out"
            )

    extent = Extent(samples, blocks=blocks and max(rows) < FEW_REPLICAS, series=series)
    complete = all(header.complete for header in headers)
    reduction = Reduction(_merged(studies, paths), sources, extent, headers[0].source, complete)
    reduction.write(output, World(), {"merged": [str(path) for path in paths]})


def _claim(
    streams: dict[tuple[int, ...], Path], new: list[list[int]], path: Path, source: str
) -> None:
    for stream in map(tuple, new):
        if stream in streams:
            what = (
                "the same series"
                if source == "analyze"
                else f"the random stream of run.seed = {stream[0]}"
            )
            fix = "leave one out" if source == "analyze" else "give each run its own seed"
            raise InputError(
                f"{streams[stream]} and {path} both hold {what}, which would count twice: {fix}"
            )
        streams[stream] = path


def _merged(studies: Sequence[Study], paths: Sequence[Path]) -> Study:
    jobs = [tomllib.loads(study.job) for study in studies]
    job = jobs[0]
    if "run" in job:
        job["run"]["replicas"] = sum(each["run"]["replicas"] for each in jobs)
        job["run"]["duration"] = max(each["run"]["duration"] for each in jobs)
    else:
        job["analyze"]["files"] = [name for each in jobs for name in each["analyze"]["files"]]
    notes = [note for study in studies for note in study.notes]
    notes.append(f"merged from {len(paths)} files")
    return replace(
        studies[0],
        job=tomli_w.dumps(job),
        points=tuple(
            replace(same[0], strain_varies=any(point.strain_varies for point in same))
            for same in zip(*(study.points for study in studies), strict=True)
        ),
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(text for study in studies for text in study.warnings)),
    )


def _rows(path: Path, point: int, span: slice) -> Rows:
    with reading(path) as file:
        return results.read_rows(results.rows_group(file, point), span)


def _series(path: Path, point: int, span: slice, start: int, stop: int) -> Floats:
    with reading(path) as file:
        return file[f"points/{point}/replicas/series"][span, :, start:stop]
