"""The system of a job with a script, and the choice of the engine that runs it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mpi_shear.commands.native_scripts import NeedsLammps, read_plain, translated
from mpi_shear.dynamics.engines import engine_for
from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.fields.dynamics import ScriptDynamics
from mpi_shear.job import Job
from mpi_shear.model.scripted import Scripted
from mpi_shear.model.system import System
from mpi_shear.scripts.build import Built, Source, Unfit, build, require_safe
from mpi_shear.study import Study
from mpi_shear.waits import clock

_NO_LAMMPS = "needs LAMMPS, which Python cannot load"


class Loaded(NamedTuple):
    """A system, and what its files say besides.

    built   LAMMPS's own account of it, if LAMMPS was asked
    """

    system: System
    notes: list[str]
    dynamics: ScriptDynamics
    built: Built | None = None

    @property
    def engine(self) -> str:
        return engine_name(self.system)

    @property
    def lacks_runs(self) -> bool:
        return bool(self.built and self.built.unmade)

    @property
    def seconds_of_runs(self) -> float:
        """Roughly what the script's own runs take on one core, by the engine's count."""
        built = self.built
        return 1e-9 * built.steps * engine_for(built.system).work() if built else 0.0

    @property
    def price(self) -> str:
        assert self.built
        return (
            f"the script's own runs come first, with {self.built.steps} steps besides any "
            f"minimization, or very roughly {clock(math.ceil(self.seconds_of_runs))} on one core"
        )

    @property
    def fingerprint(self) -> str:
        """What a study is known by. If LAMMPS built it for our engines, + and a digest follow."""
        own = self.system.fingerprint()
        if self.built is None or isinstance(self.system, Scripted):
            return own
        return f"{own}+{self.built.system.recipe.digest}"


def engine_name(system: System | None) -> str:
    return "lammps" if isinstance(system, Scripted) else "native"


def script_conflicts(job: Job) -> Iterator[str]:
    """Yield what is wrong with the keys that choose the system and its engine."""
    given = job.network
    if given.script and given.force_field:
        yield (
            "give network.script or network.force_field, not both: the first takes the forces and "
            "the dynamics of a script, and the second its forces alone"
        )
    for key in ("script_runs", "variables"):
        if getattr(given, key) is not None and not given.script:
            yield f"network.{key} needs network.script, the LAMMPS script that it applies to"
    if given.engine == "lammps" and not (given.script or given.force_field):
        yield 'network.engine = "lammps" needs a script: give network.script or force_field'
    if given.script or given.engine == "lammps":
        other = "network.script" if given.script else 'network.engine = "lammps"'
        for key in ("bond_coeffs", "drop_terms"):
            if getattr(given, key):
                yield f"with {other}, the forces are the script's: leave out network.{key}"
    elif given.lammps_arguments:
        yield 'network.lammps_arguments needs network.script, or network.engine = "lammps"'
    if given.file and given.script_runs:
        yield "with network.file, the atoms are that file's: leave out network.script_runs"
    if given.engine == "native" and (reason := _asked_of_lammps(job)):
        yield f'network.engine = "native" cannot be had, as {reason}: leave one of them out'


def before_runs(job: Job) -> Loaded:
    """Read the script and make none of its runs, or raise Unfit if the system needs them."""
    source, plain = source_of(job), None
    try:
        if reason := _asked_of_lammps(job):
            raise NeedsLammps(reason)
        plain = Loaded(*read_plain(source, with_tail=job.ensemble.deformation == "volume"))
        # Our reader passes over `velocity`, which sets the temperature of a run with no thermostat.
        is_open = "temperature" not in job.dynamics.model_fields_set | plain.dynamics.keys()
        if not (is_open and "thermostat" in plain.dynamics):
            return plain
    except NeedsLammps as need:
        reason = str(need)
    try:
        return _on_best_engine(job, build(source, make_runs=False))
    except InputError as error:
        if _NO_LAMMPS not in str(error):
            raise
        if plain:
            return plain
        raise InputError(f"{error}. It is needed as {reason}") from None


def after_runs(job: Job) -> Loaded:
    return _on_best_engine(job, build(source_of(job)))


def as_stored(job: Job, earlier: Study) -> Loaded:
    """Return the system of an earlier run, if the job would build it again, with no run made."""
    assert earlier.system
    stored = engine_name(earlier.system)
    wanted = "lammps" if _asked_of_lammps(job) else job.network.engine or stored
    if wanted != stored:
        raise InputError(
            f'cannot resume: the run began with network.engine = "{stored}", and this job needs '
            f'"{wanted}". Restore the job, or choose another output'
        )
    is_same, known = False, earlier.fingerprint.partition("+")[2]
    if isinstance(earlier.system, Scripted):
        known = earlier.system.recipe.digest
    try:
        if known:
            built = build(source_of(job), make_runs=False)
            is_same, dynamics = built.system.recipe.digest == known, built.dynamics
        else:
            now = before_runs(job)
            is_same = (now.fingerprint, now.system.units) == (
                earlier.fingerprint,
                earlier.system.units,
            )
            dynamics = now.dynamics
    except Unfit as unfit:
        is_same, dynamics = unfit.digest == known, unfit.dynamics
    if not is_same:
        raise InputError(
            f"cannot resume: {source_of(job).script}, a file that it reads, network.variables or "
            "network.script_runs has changed since the run began. Restore that, or choose "
            "another output"
        )
    return Loaded(earlier.system, [], dynamics)


def revived(study: Study, job: Job) -> Study:
    """Make a stored study fit to run: check its recipes, and add the job's arguments for LAMMPS."""

    def ready(system: System) -> System:
        assert isinstance(system, Scripted)
        require_safe(system.recipe)
        return replace(system, arguments=job.network.lammps_arguments or "")

    if not isinstance(study.system, Scripted):
        return study
    references = tuple(replace(each, system=ready(each.system)) for each in study.references)
    return replace(study, system=ready(study.system), references=references)


def source_of(job: Job) -> Source:
    given = job.network
    return Source(
        script=Path(given.script or given.force_field or ""),
        variables={name: str(value) for name, value in (given.variables or {}).items()},
        runs=given.script_runs,
        file=Path(given.file) if given.file else None,
        arguments=given.lammps_arguments or "",
    )


def _asked_of_lammps(job: Job) -> str | None:
    """Name what the job has that only LAMMPS's engine can give."""
    keys = {
        'network.engine = "lammps"': job.network.engine == "lammps",
        "network.lammps_arguments": job.network.lammps_arguments,
        "run.ranks_per_replica above 1": job.run.ranks_per_replica > 1,
        'dynamics.thermostat = "dpd"': job.dynamics.thermostat == "dpd",
    }
    return next((f"the job has {key}" for key, is_given in keys.items() if is_given), None)


def _on_best_engine(job: Job, built: Built) -> Loaded:
    try:
        if reason := _asked_of_lammps(job):
            raise NeedsLammps(reason)
        system = translated(built)
        note = (
            "the native engine runs this, as it has the script's styles, and finds the energy and "
            "the pressure that LAMMPS does"
        )
    except NeedsLammps as need:
        system = replace(built.system, arguments=job.network.lammps_arguments or "")
        note = f"LAMMPS is the engine, as {need}"
    # What becomes of the thermostat depends on the job, and is told with its dynamics.
    notes = [text for text in built.notes if not text.startswith("Nose-Hoover")]
    return Loaded(system, [*notes, note], built.dynamics, built)


def require_native(loaded: Loaded, asker: str) -> None:
    """Refuse a system that is left to LAMMPS, with the reason that its last note gives."""
    if loaded.engine == "lammps":
        raise InputError(f"{asker} needs one of our own engines, but {loaded.notes[-1]}")
