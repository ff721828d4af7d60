"""From a job as the user gave it to a study."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from mpi_shear.commands.script_advice import script_warnings
from mpi_shear.errors import InputError
from mpi_shear.formats.job_file import DEFAULT_NETWORK
from mpi_shear.formats.lammps.fields.dynamics import ScriptDynamics
from mpi_shear.formats.lammps.notes import WARNING
from mpi_shear.job import Job
from mpi_shear.model.system import System
from mpi_shear.planning.conflicts import refuse_conflicts
from mpi_shear.planning.plan import Remarks, plan
from mpi_shear.storage.network_files import read_with_dynamics
from mpi_shear.study import Study
from mpi_shear.waits import waiting


@dataclass(frozen=True)
class Request:
    job: Job
    source: str  # what errors call the job
    network: System | None = None  # in place of the job's file


def prepare(request: Request, earlier: Study | None = None, *, exact: bool = False) -> Study:
    """Read the system and resolve the job. An `earlier` study lends its states, if they fit."""
    job, system, notes = request.job, request.network, list[str]()
    given, dynamics = job.network, ScriptDynamics()
    with _naming(request):
        refuse_conflicts(job)
        if system is None and given.force_field and not given.file:
            raise InputError("network.force_field needs network.file, the data file")
    if system is None:
        coefficients = {
            kind: (k, length) for kind, (k, length) in (given.bond_coeffs or {}).items()
        }
        system, notes, dynamics = read_with_dynamics(
            Path(given.file or DEFAULT_NETWORK),
            force_field=Path(given.force_field) if given.force_field else None,
            dimension=given.dimension,
            drop_terms=given.drop_terms,
            bond_coeffs=coefficients,
        )
        if not given.file:
            notes.append("the job names no network, so this is the 256-node glass of the package")
    with _naming(request), waiting("finding the reference state"):
        if request.network and (given.file or given.force_field or given.bond_coeffs):
            raise InputError("a network was passed as well: leave out the job's [network]")
        if given.dimension not in (None, system.dimension):
            raise InputError(
                f"network.dimension is {given.dimension}, but the network is {system.dimension}D"
            )
        remarks = Remarks(
            [text for text in notes if not text.startswith(WARNING)],
            [text.removeprefix(WARNING) for text in notes if text.startswith(WARNING)],
        )
        study = plan(job, system, remarks, earlier, exact=exact)
        advice = script_warnings(job, system, study, dynamics, exact=exact)
        return replace(study, warnings=(*study.warnings, *advice))


@contextmanager
def _naming(request: Request) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{request.source}: {error}") from None
