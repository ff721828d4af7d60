"""The functions that `import mpi_shear` offers. docs/python.md is their manual."""

import os
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.notes import WARNING
from mpi_shear.model.system import System
from mpi_shear.result import Result
from mpi_shear.storage.atomic import refuse_folder

if TYPE_CHECKING:
    from mpi_shear.commands.prepare import Request

PathLike = str | os.PathLike[str]


def read_network(
    path: PathLike,
    *,
    dimension: int | None = None,
    drop_terms: bool = False,
    bond_coeffs: Mapping[str, tuple[float, float]] | None = None,
    force_field: PathLike | None = None,
) -> System:
    """Read a LAMMPS data file, an .h5 or an .npz. The options are a job's [network] keys."""
    from mpi_shear.storage import network_files

    by_name = bond_coeffs and {str(kind): pair for kind, pair in bond_coeffs.items()}
    network, notes = network_files.read_network(
        Path(path),
        force_field=None if force_field is None else Path(force_field),
        dimension=dimension,
        drop_terms=drop_terms,
        bond_coeffs=by_name,
    )
    # The force field that was understood is no cause for alarm.
    _warn([text.removeprefix(WARNING) for text in notes if not text.startswith("force field:")])
    return network


def run(
    job: PathLike | Mapping[str, Any],
    output: PathLike,
    *,
    network: System | None = None,
    communicator: Any = None,
    resume: bool = False,
    overwrite: bool = False,
    progress: bool = False,
) -> Result:
    """Simulate a job, given as a file or as its tables, and return what `output` then holds.

    With an mpi4py `communicator`, all its ranks call this and all get the result. Bad input raises
    InputError on all of them; a failure during the run aborts them. A signal or the walltime ends
    the run early, with `complete` False.
    """
    from mpi_shear.commands.run import run_job
    from mpi_shear.parallel.world import World
    from mpi_shear.storage.results import read_result

    refuse_folder(Path(output))
    # A copy, so that our messages cannot meet the caller's.
    own = None if communicator is None else communicator.Dup()
    world = World(own)
    try:
        run_job(
            lambda: _request(job, network),
            Path(output),
            world,
            resume=resume,
            overwrite=overwrite,
            verbose=progress,
        )
        result = world.from_root(lambda: read_result(Path(output)))
    finally:
        if own is not None:
            own.Free()
    if world.is_root:
        _warn(_warnings(result))
    return result


def theory(job: PathLike | Mapping[str, Any], *, network: System | None = None) -> Result:
    """The exact harmonic answer to a job, with the names and grids of a run."""
    from mpi_shear.commands.prepare import prepare
    from mpi_shear.reduction.estimates import theory_of

    result = theory_of(prepare(_request(job, network), exact=True))
    _warn(_warnings(result))
    return result


def merge(
    results: Iterable[PathLike], output: PathLike, *, samples: bool = False, overwrite: bool = False
) -> Result:
    """Pool result files of the same physics, and return what `output` then holds.

    With `samples`, average different configurations of one material.
    """
    from mpi_shear.commands.combine import combine
    from mpi_shear.storage.results import read_result

    paths = [] if isinstance(results, str) or not isinstance(results, Iterable) else list(results)
    if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
        raise InputError("results must be a list of the paths of result files")
    combine(list(map(Path, paths)), Path(output), samples=samples, overwrite=overwrite)
    result = read_result(Path(output))
    _warn(_warnings(result))
    return result


def load(path: PathLike) -> Result:
    """Read a result file. While its run is going, this gives the estimates so far."""
    from mpi_shear.reduction.partial import latest

    refuse_folder(Path(path))
    return latest(Path(path))[1]


def _request(job: PathLike | Mapping[str, Any], network: System | None) -> "Request":
    from mpi_shear.commands.prepare import Request
    from mpi_shear.formats.job_file import read_job
    from mpi_shear.job import parse_job

    if not isinstance(network, System | None):
        raise InputError("network must be a Network: use read_network or Network.from_arrays")
    if isinstance(job, Mapping):
        return Request(parse_job(job, "the job"), "the job", network)
    return Request(read_job(Path(job)), str(job), network)


def _warnings(result: Result) -> list[str]:
    from mpi_shear.report.summary import messages

    return messages(result, "warnings")


def _warn(texts: list[str]) -> None:
    for text in texts:
        warnings.warn(text, stacklevel=3)
