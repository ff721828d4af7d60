"""Averaging different configurations of one material."""

import hashlib
import tomllib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import tomli_w

from mpi_shear.commands import specimen_checks
from mpi_shear.commands.merge import common_source, pooled, streams_of
from mpi_shear.model.material import coefficients_of, makeup_of, signature, styles_in
from mpi_shear.model.scripted import Recipe, Scripted
from mpi_shear.reduction.gather import with_environment
from mpi_shear.reduction.specimen_mean import mean_point, quoted
from mpi_shear.result import UNFINISHED, Result
from mpi_shear.storage.results import read_result, read_study
from mpi_shear.storage.specimens import Specimen, Traits, read_specimens, write_average
from mpi_shear.study import Study


def average_files(paths: Sequence[Path], output: Path) -> None:
    specimens = specimens_in(paths)
    provenance = with_environment({"merged": [str(path) for path in paths]})
    write_average(output, average_of(specimens), specimens, provenance)


def specimens_in(paths: Sequence[Path]) -> list[Specimen]:
    """In the order of the files. Runs of one configuration are pooled, and become one specimen."""
    results = [read_result(path) for path in paths]
    common_source(paths, results)
    specimens: list[Specimen] = []
    runs: dict[str | int, tuple[int, list[Path]]] = {}
    for path, result in zip(paths, results, strict=True):
        if result.samples:
            specimens += [replace(specimen, within=str(path)) for specimen in read_specimens(path)]
            continue
        traits = _traits(read_study(path), path)
        # Nothing tells the configuration of a series, so each of those files is a specimen.
        key = traits.fingerprint + traits.units or len(specimens)
        place, files = runs.setdefault(key, (len(specimens), []))
        if files:
            streams = sorted({*specimens[place].traits.streams, *traits.streams})
            specimens[place] = replace(specimens[place], traits=replace(traits, streams=streams))
        else:
            specimens.append(Specimen(str(path), result, traits))
        files.append(path)
    for place, files in runs.values():
        if len(files) > 1:
            name, result = " + ".join(map(str, files)), pooled(files).estimate()
            specimens[place] = replace(specimens[place], name=name, result=result)
    return specimens


def average_of(specimens: Sequence[Specimen]) -> Result:
    specimen_checks.require_averageable(specimens)
    names, results = [s.name for s in specimens], [s.result for s in specimens]
    complete = all(result.complete for result in results)
    warnings = [
        *specimen_checks.warnings_on(specimens),
        *quoted(names, [r.warnings for r in results]),
    ]
    by_point = zip(*(result.points for result in results), strict=True)
    return replace(
        results[0],
        complete=complete,
        job=_shared_job(results),
        network={},
        points=tuple(mean_point(names, points) for points in by_point),
        warnings=(*([] if complete else [UNFINISHED]), *warnings),
        notes=(*specimen_checks.notes_on(specimens), *quoted(names, [r.notes for r in results])),
        samples=tuple(names),
    )


def _traits(study: Study, path: Path) -> Traits:
    streams = streams_of(path, len(study.points))
    if not (system := study.system):
        return Traits(streams)
    return Traits(
        streams=streams,
        fingerprint=study.fingerprint,
        signature=signature(system),
        units=system.units,
        dimension=system.dimension,
        nodes=system.nodes,
        volume=system.volume,
        styles=_styles_of(system.recipe) if isinstance(system, Scripted) else styles_in(system),
        coefficients=coefficients_of(system),
        is_harmonic=system.is_harmonic,
        default_strain=study.default_strain,
        makeup=makeup_of(system),
    )


def _styles_of(recipe: Recipe) -> list[str]:
    """Name the styles and the potential files, which are all that shows without LAMMPS."""
    commands = [line.split() for line in recipe.commands]
    return [
        specimen_checks.BY_LAMMPS,
        *sorted({" ".join(words[:2]) for words in commands if words[0].endswith("_style")}),
        *sorted({f"fix {line.split()[3]}" for line in recipe.fixes}),
        *sorted(f"file {hashlib.sha256(each).hexdigest()[:8]}" for each in recipe.files.values()),
    ]


def _shared_job(results: Sequence[Result]) -> str:
    """The keys on which all the specimens agree."""
    first, *others = (tomllib.loads(result.job) for result in results)
    shared = {
        name: {
            key: value
            for key, value in table.items()
            if all(other[name].get(key) == value for other in others)
        }
        for name, table in first.items()
    }
    if "run" in shared:
        shared["run"]["keep_series"] = False
    return tomli_w.dumps(shared)
