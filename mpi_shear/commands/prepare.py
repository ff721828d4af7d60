"""From a job as the user gave it to a study."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

from mpi_shear.commands import script_system
from mpi_shear.commands.script_advice import script_warnings
from mpi_shear.commands.script_dynamics import with_script_dynamics
from mpi_shear.commands.script_system import Loaded
from mpi_shear.errors import InputError, RunError
from mpi_shear.formats.job_file import DEFAULT_NETWORK
from mpi_shear.formats.lammps.notes import WARNING
from mpi_shear.job import Job
from mpi_shear.model.system import System
from mpi_shear.planning.conflicts import refuse_conflicts
from mpi_shear.planning.plan import Remarks, plan
from mpi_shear.scripts.build import Unfit
from mpi_shear.storage.network_files import read_with_dynamics
from mpi_shear.study import Study
from mpi_shear.waits import waiting

_UNPLANNED = f"{WARNING}the run cannot be planned or priced without the script's own runs"


@dataclass(frozen=True)
class Request:
    job: Job
    source: str  # what errors call the job
    network: System | None = None  # in place of the job's file
    make_runs: bool = True  # whether LAMMPS carries out the script's own runs


class Unready(Exception):
    """A system cannot be planned for without its script's runs. The arguments are remarks."""


def prepare(request: Request, earlier: Study | None = None, *, exact: bool = False) -> Study:
    """Read the system and resolve the job. An `earlier` study lends its states, if they fit."""
    job, given = request.job, request.job.network
    with _naming(request):
        refuse_keys(job, has_network=request.network is not None)
    if request.network is not None:
        loaded = Loaded(request.network, [], {})
    elif given.script or given.engine == "lammps":
        return _prepare_script(request, earlier, exact=exact)
    else:
        loaded = _read(job)
    with _naming(request):
        return study_of(job, loaded, earlier, exact=exact)


def refuse_keys(job: Job, *, has_network: bool = False) -> None:
    """Refuse keys that do not go together, as far as that can be told without the system."""
    given = job.network
    for reason in script_system.script_conflicts(job):
        raise InputError(reason)
    # Those of a script are checked once it has given its thermostat.
    if not given.script:
        refuse_conflicts(job)
    if has_network and (given.file or given.force_field or given.script or given.bond_coeffs):
        raise InputError("a network was passed as well: leave out the job's [network]")
    if given.force_field and not given.file:
        raise InputError("network.force_field needs network.file, the data file")


def study_of(
    job: Job, loaded: Loaded, earlier: Study | None = None, *, exact: bool = False
) -> Study:
    system, given = loaded.system, job.network
    job, notes = completed(job, loaded, exact=exact)
    remarks = Remarks(
        [text for text in notes if not text.startswith(WARNING)],
        [text.removeprefix(WARNING) for text in notes if text.startswith(WARNING)],
    )
    with waiting("finding the reference state"):
        study = plan(job, system, remarks, earlier, exact=exact)
        if given.script:
            return replace(study, settings=study.job.with_values({"network.engine": loaded.engine}))
        advice = script_warnings(job, system, study, loaded.dynamics, exact=exact)
        return replace(study, warnings=(*study.warnings, *advice))


def _read(job: Job) -> Loaded:
    given = job.network
    system, notes, dynamics = read_with_dynamics(
        Path(given.file or DEFAULT_NETWORK),
        force_field=Path(given.force_field) if given.force_field else None,
        dimension=given.dimension,
        drop_terms=given.drop_terms,
        bond_coeffs={kind: (k, length) for kind, (k, length) in (given.bond_coeffs or {}).items()},
    )
    if not given.file:
        notes.append("the job names no network, so this is the 256-node glass of the package")
    return Loaded(system, notes, dynamics)


def _prepare_script(request: Request, earlier: Study | None, *, exact: bool) -> Study:
    job = request.job
    if earlier and earlier.system:
        loaded = script_system.as_stored(job, earlier)
        # It is the system as planning left it, which may be a ground state.
        lender = replace(earlier, fingerprint=loaded.system.fingerprint())
        with _naming(request):
            return replace(study_of(job, loaded, lender), fingerprint=earlier.fingerprint)
    try:
        loaded = script_system.before_runs(job)
    except Unfit as unfit:
        if not request.make_runs:
            raise Unready(f"{_UNPLANNED}: {unfit}") from None
        loaded = script_system.after_runs(job)
    if loaded.lacks_runs:
        with _naming(request):
            completed(job, loaded, exact=exact)  # so that no run is made for a job that is refused
        if not request.make_runs:
            return _rough_study(job, loaded)
        loaded = script_system.after_runs(job)
    with _naming(request):
        return replace(study_of(job, loaded, exact=exact), fingerprint=loaded.fingerprint)


def completed(job: Job, loaded: Loaded, *, exact: bool) -> tuple[Job, list[str]]:
    """Check the job against its system. Return it with its script's dynamics, and all notes."""
    given, dimension = job.network, loaded.system.dimension
    if given.dimension not in (None, dimension):
        raise InputError(f"network.dimension is {given.dimension}, but the network is {dimension}D")
    if exact or given.engine == "native":
        asker = "the harmonic theory" if exact else 'network.engine = "native"'
        script_system.require_native(loaded, asker)
    if not given.script:
        return job, loaded.notes
    job, notes = with_script_dynamics(job, loaded.dynamics, exact=exact)
    refuse_conflicts(job)
    return job, [*loaded.notes, *notes]


def _rough_study(job: Job, loaded: Loaded) -> Study:
    """Plan for a system that has not had its script's runs, or raise Unready."""
    price = f"{loaded.price}. A dry run does not make them"
    try:
        study = study_of(job, loaded)
    except (InputError, RunError) as error:
        notes = [text if text.startswith(WARNING) else f"note: {text}" for text in loaded.notes]
        raise Unready(*notes, f"note: {price}", f"{_UNPLANNED}: {error}") from None
    doubt = (
        "this plan is for the system as it is before the script's runs. The run itself may find "
        "other defaults, and its time comes on top of theirs"
    )
    return replace(study, notes=(*study.notes, price), warnings=(*study.warnings, doubt))


@contextmanager
def _naming(request: Request) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{request.source}: {error}") from None
