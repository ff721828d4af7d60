"""Pooling independent runs of the same physics."""

import functools
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.errors import InputError
from mpi_shear.model.scripted import Scripted
from mpi_shear.parallel.world import World
from mpi_shear.reduction.gather import Extent, Reduction, Source
from mpi_shear.result import Result
from mpi_shear.rules import differences, same_value
from mpi_shear.statistics.accumulators import FEW_REPLICAS, Rows
from mpi_shear.storage import results
from mpi_shear.storage.hdf5 import reading
from mpi_shear.study import StatePoint, Study, other_system

_ROWS_AT_ONCE = 64
_MERGED = "merged from"


@dataclass(frozen=True)
class _Part:
    """What one file holds of one state point."""

    path: Path
    point: int
    streams: list[list[int]]  # by row
    samples: int  # in its longest row
    strains: set[float]  # those that its rows are measured from
    has_blocks: bool
    has_series: bool


class OtherPhysics(InputError):
    """The files are not runs of one system in one state."""


def merge_files(paths: Sequence[Path], output: Path) -> None:
    pooled(paths).write(output, World(), {"merged": [str(path) for path in paths]})


def pooled(paths: Sequence[Path]) -> Reduction:
    studies = [results.read_study(path) for path in paths]
    headers = [results.read_result(path) for path in paths]
    source = common_source(paths, headers)
    for path, header in zip(paths, headers, strict=True):
        if header.samples:
            raise OtherPhysics(f"{path} is an average over samples, which has no replicas to pool")
    for path, study in zip(paths, studies, strict=True):
        keys = differences(studies[0].settings, study.settings)
        changed = other_system(studies[0], study)
        changed += [str(key) for key in keys if key.rules.merging == "same"]
        if (
            changed := changed
            or _other_build(studies[0], study)
            or _other_springs(studies[0], study)
        ):
            raise OtherPhysics(
                f"{paths[0]} and {path} differ in {', '.join(changed)}: only runs of the same "
                "physics can be merged"
            )

    parts = [part for path in paths for part in _parts(path, len(studies[0].points))]
    _require_distinct_streams(parts, source)
    sources = [each for part in parts for each in _sources(part)]
    rows = Counter[int]()
    for part in parts:
        rows[part.point] += len(part.streams)
    extent = Extent(
        samples=max(part.samples for part in parts),
        blocks=max(rows.values()) < FEW_REPLICAS and all(part.has_blocks for part in parts),
        series=all(part.has_series for part in parts),
    )
    study = _merged(studies)
    # Series that each keep one strain make an ensemble of strains only when they come together.
    if source == "analyze" and len(set().union(*(part.strains for part in parts))) > 1:
        study = replace(study, points=(replace(study.points[0], strain_varies=True),))
    complete = all(header.complete for header in headers)
    return Reduction(study, sources, extent, source, complete)


def common_source(paths: Sequence[Path], headers: Sequence[Result]) -> str:
    source = headers[0].source
    for path, header in zip(paths, headers, strict=True):
        if header.source == "theory":
            raise InputError(f"{path} holds theory, which has no replicas to merge")
        if header.source != source:
            raise InputError(
                f"{paths[0]} is from `{source}` but {path} from `{header.source}`: "
                "they cannot be merged"
            )
    return source


def streams_of(path: Path, points: int) -> list[int]:
    """The seeds of a file's runs, or the digests of its series."""
    return sorted({stream[0] for part in _parts(path, points) for stream in part.streams})


def _other_build(first: Study, second: Study) -> list[str]:
    """One script may end in two states, on two machines or two versions of LAMMPS."""
    one, other = first.system, second.system
    if not (isinstance(one, Scripted) and isinstance(other, Scripted)):
        return []
    if one.nodes != other.nodes or not np.allclose(one.box, other.box, 1e-9, 1e-9 * one.spacing):
        return ["the box that their script's runs ended in"]
    if not (first.job.ensemble.liquid or np.allclose(one.positions, other.positions)):
        return ["the configuration that their script's runs ended in"]
    return []


def _other_springs(first: Study, second: Study) -> list[str]:
    """One lambda is another G_ext where the modulus that it stands on was found otherwise."""
    return [
        f"the G_ext of lambda = {one.lambda_:g} "
        f"({one.g_ext:.7g} and {other.g_ext:.7g}{_matching(one)})"
        for one, other in zip(first.points, second.points, strict=True)
        if not same_value(one.g_ext, other.g_ext)
    ]


def _matching(point: StatePoint) -> str:
    if not (point.g_ext and point.lambda_):
        return ""
    return f"; ensemble.g_eq = {point.g_ext * (1 / point.lambda_ - 1):.10g} gives the first"


def _pooled_point(same: Sequence[StatePoint]) -> StatePoint:
    point = replace(
        same[0],
        strain_varies=any(each.strain_varies for each in same),
        paths=max(each.paths or 0 for each in same) or None,  # format 1 has none
        rounding=max(each.rounding or 0.0 for each in same) or None,
    )
    if spread := point.strain_spread:
        bins = np.array([(each.expected_strain, each.strain_spread) for each in same])
        if np.ptp(bins, axis=0).max() > 1e-3 * spread:
            return replace(point, strain_spread=None)  # histograms on other bins cannot be added
    return point


def _parts(path: Path, points: int) -> list[_Part]:
    with reading(path) as file:
        parts = [
            _Part(
                path=path,
                point=point,
                streams=group["stream"][()].tolist(),
                samples=int(group["samples"][()].max()),
                strains=set(group["shift"][:, 0, 0]) if "shift" in group else set(),
                has_blocks="lagged_so_far" in group,
                has_series="series" in group,
            )
            for point in range(points)
            if (group := results.rows_group(file, point)) is not None
        ]
    if not any(part.samples for part in parts):
        raise InputError(f"{path} has no samples yet: let its run finish or stop, or leave it out")
    return parts


def _sources(part: _Part) -> Iterator[Source]:
    for start in range(0, len(part.streams), _ROWS_AT_ONCE):
        span = slice(start, min(start + _ROWS_AT_ONCE, len(part.streams)))
        load = functools.partial(_rows, part.path, part.point, span)
        series = functools.partial(_series, part.path, part.point, span)
        yield Source(part.point, span.stop - start, load, series)


def _require_distinct_streams(parts: Sequence[_Part], source: str) -> None:
    holders: dict[tuple[int, ...], Path] = {}
    for part in parts:
        for stream in map(tuple, part.streams):
            if stream in holders:
                what, fix = "the same series", "leave one out"
                if source == "run":
                    what = f"the random stream of run.seed = {stream[0]}"
                    fix = "give each run its own seed"
                raise InputError(
                    f"{holders[stream]} and {part.path} both hold {what}, which would count "
                    f"twice: {fix}"
                )
            holders[stream] = part.path


def _merged(studies: Sequence[Study]) -> Study:
    by_key = zip(*(study.settings.all_keys() for study in studies), strict=True)
    combined = {
        keys[0].name: combine([key.value for key in keys])
        for keys in by_key
        if callable(combine := keys[0].rules.merging)
    }
    notes = [note for study in studies for note in study.notes if not note.startswith(_MERGED)]
    notes.append(f"{_MERGED} {len(studies)} files")
    return replace(
        studies[0],
        settings=studies[0].settings.with_values(combined),
        points=tuple(map(_pooled_point, zip(*(study.points for study in studies), strict=True))),
        notes=tuple(dict.fromkeys(notes)),
        warnings=tuple(dict.fromkeys(text for study in studies for text in study.warnings)),
    )


def _rows(path: Path, point: int, span: slice) -> Rows:
    with reading(path) as file:
        return results.read_rows(results.rows_group(file, point), span)


def _series(path: Path, point: int, span: slice, start: int, stop: int) -> Floats:
    with reading(path) as file:
        return file[f"points/{point}/replicas/series"][span, :, start:stop]
