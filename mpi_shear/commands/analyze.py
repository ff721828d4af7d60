"""Other programs' stress series through our accumulators. Each file is one replica."""

import hashlib
import math
import statistics
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.errors import InputError
from mpi_shear.formats.series import Chunk, Series, SeriesOptions, open_series
from mpi_shear.formats.series.options import require_positive
from mpi_shear.formats.series.state import TOLERANCES
from mpi_shear.job import LARGEST, SMALLEST
from mpi_shear.kernels import columns
from mpi_shear.parallel.world import World
from mpi_shear.planning.lengths import FEWEST_SAMPLES
from mpi_shear.protocols.series import SeriesProtocol
from mpi_shear.reduction.gather import Extent, Reduction, Source
from mpi_shear.resolved import Analysis, SeriesSection
from mpi_shear.statistics import accumulators
from mpi_shear.statistics.accumulators import Rows
from mpi_shear.study import StatePoint, Study
from mpi_shear.waits import waiting

# A series is known by its first rows, so that it is recognised after its run has gone on.
IDENTIFYING_ROWS = 1024


def analyze_files(
    paths: Sequence[Path],
    output: Path,
    options: SeriesOptions,
    *,
    volume: float | None,
    temperature: float | None,
    mu_a: float | None,
) -> None:
    if mu_a is not None and not SMALLEST <= mu_a <= LARGEST:
        raise InputError(
            f"--mu-a is {mu_a:g}: give a positive modulus, in the file's pressure unit"
        )
    for flag, value in (("--volume", volume), ("--temperature", temperature)):
        if value is not None:
            require_positive(flag, value)
    blocks = len(paths) < accumulators.FEW_REPLICAS
    replicas: dict[bytes, tuple[Path, Rows]] = {}
    notes: list[str] = []
    warnings: list[str] = []
    volumes: dict[Path, float] = {}
    temperatures: dict[Path, float] = {}
    for path in paths:
        with waiting(f"reading {path.name}"), open_series(path, options) as series:
            series.check_equilibrium(
                as_liquid=mu_a is None and not (series.has_born or series.has_strain)
            )
            volumes[path] = series.volume.settle(volume)
            temperatures[path] = series.temperature.settle(temperature)
            point = _point(series, path, volumes[path], temperatures[path], mu_a)
            if not replicas:
                first, units = point, series.units
            _require_alike(first, point, units.name == series.units.name, paths[0], path)
            if mu_a is not None and units.pressure_factor != series.units.pressure_factor:
                raise InputError(
                    f"{paths[0]} and {path} give their stresses in different units, so --mu-a is "
                    "ambiguous: analyze them separately, and merge the results"
                )
            if mu_a is not None and series.has_born:
                notes.append(f"{path.name}: Used --mu-a, and not the Born column.")
            affine = None if mu_a is None else mu_a * units.pressure_factor
            rows = _accumulate(series, first, affine, blocks)
            notes += [f"{path.name}: {note}" for note in series.notes]
            warnings += [f"{path.name}: {warning}" for warning in series.warnings]
        stream = rows["stream"].tobytes()
        if stream in replicas:
            raise InputError(
                f"{replicas[stream][0]} and {path} begin with the same series, which would count "
                "twice: leave one out, or cut off a shared start with --skip-time"
            )
        replicas[stream] = path, rows

    volume, temperature = _common("volume", volumes), _common("temperature", temperatures)
    first = replace(first, beta_volume=units.beta_volume(volume, temperature))
    everything = [rows for _, rows in replicas.values()]
    has_strain = first.strain_varies
    if has_strain and not first.strain_moves:
        first = replace(
            first, strain_varies=len({rows["shift"][0, 0, 0] for rows in everything}) > 1
        )
    section = SeriesSection(
        files=[path.name.encode(errors="replace").decode() for path in paths],
        units=units.name,
        volume=volume,
        temperature=temperature,
        sample_interval=first.sample_interval,
        components=first.channels,
        strain_column=has_strain,
        strain_moves=first.strain_moves,
        born_column=first.has_affine if mu_a is None else None,
        mu_a=affine,
    )
    study = Study(
        settings=Analysis(analyze=section),
        points=(first,),
        notes=tuple(notes),
        warnings=tuple(warnings),
        modulus_unit=units.modulus_unit,
        time_unit=units.time_unit,
    )
    sources = [Source(0, 1, rows.copy) for rows in everything]
    extent = Extent(max(int(rows["samples"][0]) for rows in everything), blocks=blocks)
    with waiting("estimating"):
        Reduction(study, sources, extent, source="analyze", complete=True).write(
            output, World(), {}
        )


def _common(name: str, values: dict[Path, float]) -> float:
    """The one volume or temperature of all the files."""
    low, high = min(values, key=values.__getitem__), max(values, key=values.__getitem__)
    if values[high] - values[low] > TOLERANCES[name] * values[high]:
        raise InputError(
            f"{low} and {high} differ in their {name} ({values[low]:g} and {values[high]:g}): "
            f"analyze them separately, or give the --{name} that they share"
        )
    return statistics.mean(values.values())


def _point(
    series: Series, path: Path, volume: float, temperature: float, mu_a: float | None
) -> StatePoint:
    if series.rows <= FEWEST_SAMPLES:
        raise InputError(
            f"{path} has {series.rows} rows, and error bars need over {FEWEST_SAMPLES}"
        )
    beta_volume = series.units.beta_volume(volume, temperature)
    for what, value, flags in (
        ("V / kT", beta_volume, "--volume, --temperature and --units"),
        ("the time between rows", series.interval, "--timestep and the time column"),
    ):
        if not SMALLEST <= value <= LARGEST:
            raise InputError(f"{path}: {what} comes out as {value:g}: check {flags}")
    strains = (
        [
            (chunk.strain.min(), chunk.strain.max())
            for chunk in series.chunks()
            if chunk.strain is not None
        ]
        if series.has_strain
        else []
    )
    return StatePoint(
        protocol=SeriesProtocol(series.units.seconds),
        beta_volume=beta_volume,
        sample_interval=series.interval,
        channels=len(series.components),
        strain_varies=series.has_strain,
        strain_moves=bool(strains and np.ptp(strains) > 0),
        has_affine=mu_a is not None or series.has_born,
    )


def _require_alike(
    first: StatePoint, point: StatePoint, same_units: bool, first_path: Path, path: Path
) -> None:
    intervals = first.sample_interval, point.sample_interval
    alike = {
        "their units": same_units,
        "the time between rows ({:g} and {:g})".format(*intervals): math.isclose(
            *intervals, rel_tol=1e-4
        ),
        "the number of stress columns": first.channels == point.channels,
        "having a strain that moves": first.strain_moves == point.strain_moves,
        "having a strain column": first.strain_varies == point.strain_varies,
        "having a Born column": first.has_affine == point.has_affine,
    }
    for what, same in alike.items():
        if not same:
            raise InputError(f"{first_path} and {path} differ in {what}: analyze them separately")


def _accumulate(series: Series, point: StatePoint, affine: float | None, blocks: bool) -> Rows:
    sums = point.protocol.sums(point)
    shapes = accumulators.stored_shapes(sums, series.rows, blocks=blocks)
    rows = accumulators.fitted({}, shapes | accumulators.working_shapes(sums, series.rows), 1)
    digest, shift = hashlib.sha256(), rows["shift"][0]
    for index, chunk in enumerate(series.chunks()):
        if index == 0:  # near the means, so that a large mean stress costs no digits
            shift[:, 0] = 0.0 if chunk.strain is None else np.median(chunk.strain)
            shift[:, 1] = chunk.stress.mean(axis=0)
        unseen = max(0, IDENTIFYING_ROWS - int(rows["samples"][0]))
        digest.update(chunk.stress[:unseen].astype("<f8").tobytes())
        accumulators.add_samples(rows, sums, _samples(chunk, affine), len(chunk.stress), shift)
    rows["stream"][0] = np.frombuffer(digest.digest()[:24], "<u8")
    return {name: rows[name] for name in shapes}


def _samples(chunk: Chunk, affine: float | None) -> Floats:
    count, components = chunk.stress.shape
    samples = np.zeros((1, components, count, columns.SAMPLE_COLUMNS))
    samples[0, ..., columns.STRESS] = chunk.stress.T
    samples[0, ..., columns.OBSERVED] = 1.0
    if chunk.strain is not None:
        samples[0, ..., columns.STRAIN] = chunk.strain
    if affine is not None:
        samples[0, ..., columns.AFFINE_EXCESS] = affine
    elif chunk.born is not None:
        samples[0, ..., columns.AFFINE_EXCESS] = chunk.born.T
    return samples
