"""What kind of matter a script's system is, from the script and from a short pilot run."""

import re
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mpi_shear.commands.prepare import completed, study_of
from mpi_shear.commands.script_system import Loaded, after_runs, before_runs, source_of
from mpi_shear.dynamics.engines import engine_for
from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.script.flow import read_ways
from mpi_shear.job import Job
from mpi_shear.model.box import nearest_images
from mpi_shear.model.system import System
from mpi_shear.scripts.build import Unfit
from mpi_shear.study import Study

_PATIENCE_SECONDS = 60.0  # for the script's own runs
_CAGE = 0.6  # in spacings of the atoms. Those of a solid stay within about 0.3.
# S(k) of a liquid is exponentially distributed about a few at most, and a Bragg peak is near N.
_BRAGG_SHARE, _BRAGG_HEIGHT = 0.3, 100.0
_MOST_CELLS = 256  # along an axis of the grid for S(k)


class Evidence(NamedTuple):
    """`study` is None, and the rest False, if the script's own runs are too long to wait for.

    seeks_viscosity  the script correlates something, and names a shear stress; or drives a flow
    has_moved        most atoms left their cages in the pilot run
    is_ordered       the density has a Bragg peak
    is_network       bonds join a molecule to its own periodic image
    """

    loaded: Loaded
    seeks_viscosity: bool
    study: Study | None = None
    has_moved: bool = False
    is_ordered: bool = False
    is_network: bool = False


def gather_evidence(job: Job) -> Evidence:
    try:
        loaded = before_runs(job)
    except Unfit:
        loaded = after_runs(job)
    completed(job, loaded, exact=False)
    seeks_viscosity = _seeks_viscosity(job)
    if loaded.lacks_runs:
        if loaded.seconds_of_runs > _PATIENCE_SECONDS:
            return Evidence(loaded, seeks_viscosity)
        loaded = after_runs(job)
    study = study_of(job, loaded)
    reference = study.references[0]
    return Evidence(
        loaded,
        seeks_viscosity,
        study,
        has_moved=not reference.exact and _has_moved(loaded.system, reference.system),
        is_ordered=is_ordered(reference.system),
        is_network=engine_for(reference.system).molecules().spans_box,
    )


def is_ordered(system: System) -> bool:
    """Tell whether the structure factor has a peak that no liquid or glass has."""
    cells = np.ceil(4 * np.linalg.norm(system.box, axis=1) / system.spacing).astype(int)
    fractions = system.positions @ np.linalg.inv(system.box) % 1
    bounds = [(0, 1)] * system.dimension
    if cells.max() > _MOST_CELLS:  # a corner of a large box shows its order as well
        bounds = [(0, min(1, _MOST_CELLS / each)) for each in cells]
    density = np.histogramdd(fractions, np.minimum(cells, _MOST_CELLS), bounds)[0]
    count = density.sum()
    peak = abs(np.fft.rfftn(density - density.mean())).max() ** 2
    return bool(peak > count * min(_BRAGG_SHARE * count, _BRAGG_HEIGHT))


def _has_moved(before: System, after: System) -> bool:
    steps = (after.positions @ np.linalg.inv(after.box)) @ before.box - before.positions
    # Under Langevin dynamics, the whole system drifts too. A mean of phases knows no images.
    phases = np.exp(2j * np.pi * steps @ np.linalg.inv(before.box)).mean(axis=0)
    steps -= np.angle(phases) / (2 * np.pi) @ before.box
    steps += nearest_images(steps, before.box) @ before.box
    return bool(np.median(np.linalg.norm(steps, axis=1)) > _CAGE * before.spacing)


def _seeks_viscosity(job: Job) -> bool:
    source = source_of(job)
    with suppress(InputError, OSError):  # LAMMPS can follow scripts that our reader cannot
        commands = read_ways(source.script, source.variables)[0]
        styles = " ".join(each.word(3) for each in commands if each.name == "fix")
        names_stress = re.search(rb"\bpxy\b", source.script.read_bytes())
        return bool(
            re.search(r"sllod|viscosity|accelerate/cos", styles)
            or (names_stress and "ave/correlate" in styles)
        )
    return False
