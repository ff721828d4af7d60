"""Building a system from a script.

A survey goes through the whole script with no runs, to find where building stops and what is read.
A rehearsal goes as far as that stop, so that a refusal costs no run. Only then are runs made.
"""

import hashlib
import json
import os
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import NamedTuple

from mpi_shear.dynamics.lammps.forces import release
from mpi_shear.dynamics.lammps.instance import LammpsError
from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.fields.dynamics import ScriptDynamics
from mpi_shear.formats.lammps.notes import WARNING
from mpi_shear.formats.lammps.script.command import Command
from mpi_shear.formats.lammps.script.vocabulary import RUNS
from mpi_shear.model.scripted import Scripted
from mpi_shear.scripts import in_force
from mpi_shear.scripts.allowed import require_safe
from mpi_shear.scripts.capture import capture
from mpi_shear.scripts.runs import Passage, Run, stopping_place
from mpi_shear.waits import waiting

__all__ = ["Built", "Source", "Unfit", "build", "digest", "require_safe"]

_RUNS_TO_LOOK_AHEAD = 1000  # past the stop, for a shear


class Source(NamedTuple):
    """The keys of a job that say what is built.

    runs       how many of the script's runs are carried out, or None for the default
    file       a data file whose atoms replace the script's. No run is then carried out.
    arguments  the job's `lammps_arguments`
    """

    script: Path
    variables: Mapping[str, str]
    runs: int | None = None
    file: Path | None = None
    arguments: str = ""


class Built(NamedTuple):
    """A system, and what its script says beside it.

    dynamics   those of the first run that is not carried out, or else of the last
    energy     LAMMPS's potential energy, in the script's units
    pressure   its pressure without the kinetic part, likewise
    steps      of the runs that were, or would be, carried out. Minimizations do not count.
    shears     whether the script goes on to deform or to shear the system
    data_file  the system as `write_data` gives it, with `pair ij`
    unmade     how many runs and minimizations were left out, for want of `make_runs`
    """

    system: Scripted
    dynamics: ScriptDynamics
    notes: list[str]
    energy: float
    pressure: float
    steps: int
    shears: bool
    data_file: bytes
    unmade: int = 0


class Unfit(InputError):
    """LAMMPS cannot evaluate a system whose runs were left out. The rest is as in `Built`."""

    steps: int
    digest: str
    dynamics: ScriptDynamics


class _Survey(NamedTuple):
    before: list[Run]  # the runs that come before the stop
    after: list[Run]
    digest: str
    files: set[Path]  # the user's own that were read


def build(source: Source, *, make_runs: bool = True) -> Built:
    """Have LAMMPS carry out the script as far as the job asks. Bad input raises InputError."""
    with waiting(f"reading {source.script}"):
        survey = _survey(source)
        with _passage(source, source.arguments) as passage:
            stop = _advance(source, survey, passage, makes_runs=False)
            if source.file or not (make_runs and survey.before):
                return _finish(source, survey, passage, stop)
            in_force.kept_fixes(passage.interpreter, _place(source, stop))
    steps = sum(run.steps for run in survey.before)
    with (
        waiting(f"carrying out the runs of {source.script}", steps),
        _passage(source, source.arguments) as passage,
    ):
        return _finish(source, survey, passage, _advance(source, survey, passage, makes_runs=True))


def digest(source: Source) -> str:
    """Return the digest that the built system's recipe would have, without making any run."""
    with waiting(f"reading {source.script}"):
        return _survey(source).digest


@contextmanager
def _passage(source: Source, arguments: str) -> Iterator[Passage]:
    release()
    passage = Passage(source.script, source.variables, source.file, arguments)
    try:
        yield passage
    except LammpsError as error:
        raise InputError(f"{source.script}: LAMMPS says: {error}") from None
    finally:
        passage.interpreter.instance.close()


def _survey(source: Source) -> _Survey:
    with _passage(source, "") as passage:
        runs, interpreter = passage.passed, passage.interpreter
        try:
            for run in passage.runs(is_survey=True):
                with suppress(InputError):  # a fault only if the run is to be made
                    passage.skip(run, may_guess=True)
                is_long = len(runs) % _RUNS_TO_LOOK_AHEAD == _RUNS_TO_LOOK_AHEAD - 1
                if is_long and stopping_place(runs, source.runs) is not None:
                    break
        except InputError:
            if stopping_place(runs, source.runs) is None:
                raise
    count = sum(run.command.name in RUNS for run in runs)
    if (source.runs or 0) > count:
        raise InputError(f"network.script_runs is {source.runs}, but {source.script} has {count}")
    if (stop := stopping_place(runs, source.runs)) is None:
        # A closing `run 0` only prints, and is not the last run.
        real = [i for i, run in enumerate(runs) if run.steps or run.command.name == "minimize"]
        stop = max(real, default=max(0, len(runs) - 1)) if source.runs is None else len(runs)
    environment = [os.environ.get(f[-1]) for f in interpreter.formulas.values() if f[0] == "getenv"]
    variables = sorted((name, str(value)) for name, value in source.variables.items())
    read = interpreter.files.digests
    told = [list(read.values()), variables, environment, source.runs, bool(source.file)]
    found = hashlib.sha256(json.dumps(told).encode()).hexdigest()
    return _Survey(runs[:stop], runs[stop:], found, set(read))


def _advance(source: Source, survey: _Survey, passage: Passage, *, makes_runs: bool) -> Run | None:
    """Go as far as the run at which building stops, and return it. None is the script's end."""
    count = 0
    for run in passage.runs():
        # The results of runs may lead a script another way than the survey took.
        if source.runs is not None:
            if count == source.runs:
                return run
        elif run.measures or (survey.after and run.visit == survey.after[0].visit):
            return run
        count += run.command.name in RUNS
        if makes_runs:
            passage.make(run)
        else:
            passage.skip(run, may_guess=not source.file)
    return None


def _finish(source: Source, survey: _Survey, passage: Passage, stop: Run | None) -> Built:
    interpreter, place = passage.interpreter, _place(source, stop)
    kept = in_force.kept_fixes(interpreter, place)
    ahead = [stop, *survey.after[1:]] if stop else []
    dynamics = next((run.dynamics for run in (*ahead, *passage.passed[::-1]) if run.steps), None)
    if dynamics is None:
        end = Command(place, ("run",))
        dynamics = in_force.dynamics(interpreter, stop.command if stop else end)
    notes = list(_notes(source, survey, passage, stop, dynamics))
    steps = 0 if source.file else sum(run.steps for run in passage.passed)
    unmade = len(passage.passed) * (interpreter.has_skipped_runs and not source.file)
    try:
        found = capture(interpreter, kept, survey.digest, source.arguments, place)
    except (LammpsError, InputError) as error:
        text = f"{place}: LAMMPS says: {error}" if isinstance(error, LammpsError) else str(error)
        if not unmade:
            raise InputError(text) from None
        unfit = Unfit(f"{text}. That is without the script's own runs, of {steps} steps")
        unfit.steps, unfit.digest, unfit.dynamics = steps, survey.digest, dynamics
        raise unfit from None
    shears = any(run.shears for run in ahead)
    return Built(
        found.system,
        dynamics,
        notes,
        found.energy,
        found.pressure,
        steps,
        shears,
        found.data_file,
        unmade,
    )


def _place(source: Source, stop: Run | None) -> str:
    return stop.command.place if stop else str(source.script)


def _notes(
    source: Source, survey: _Survey, passage: Passage, stop: Run | None, dynamics: ScriptDynamics
) -> Iterator[str]:
    interpreter = passage.interpreter
    where = f"before {stop.command.cited()}" if stop else f"at the end of {source.script}"
    if source.file:
        yield f"the atoms are those of {source.file}, and the forces those {where}"
    else:
        count = sum(run.command.name in RUNS for run in passage.passed)
        yield (
            f"building stops {where}, after {count} of the script's runs and minimizations. "
            "network.script_runs sets that number"
        )
    skipped = dict(interpreter.skipped)
    if output := skipped.pop("output", None):
        yield f"the files that the script writes are not kept, such as that of {output.place}"
    if skipped:
        yield f"skipped {'; '.join(f'{kind} ({first.place})' for kind, first in skipped.items())}"
    if "thermostat" in dynamics and re.search(r" n[vp]t\b", dynamics["thermostat"].source):
        yield f'Nose-Hoover in {dynamics["thermostat"].source} becomes the thermostat "rescaling"'
    for command in interpreter.fixes.values():
        if in_force.as_fix(command).changes_volume and not in_force.shears(command):
            yield f"{command.cited()} is dropped: the box keeps its last volume"
    if stop and "every" in stop.command.words and "NULL" not in stop.command.words:
        yield f"{WARNING}the commands that {stop.command.cited()} repeats are dropped"
    for path in interpreter.files.digests.keys() - survey.files:
        yield f"{WARNING}{path} is read only after a run, so a change to it will not be noticed"
