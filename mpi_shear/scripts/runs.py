"""A script's runs: finding the one at which building stops, and making those before it."""

import os
import select
import signal
import threading
from collections import Counter
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

from mpi_shear import waits
from mpi_shear.errors import InputError, RunError
from mpi_shear.formats.lammps.fields.dynamics import ScriptDynamics
from mpi_shear.formats.lammps.script.command import Command
from mpi_shear.formats.lammps.script.vocabulary import RUNS
from mpi_shear.scripts import allowed, in_force
from mpi_shear.scripts.allowed import after
from mpi_shear.scripts.flow import Flow
from mpi_shear.scripts.interpreter import Interpreter


class Run(NamedTuple):
    """A run, a minimization, or a strain by `change_box`, at any of which building may stop.

    visit     the command's place, and how often it had been reached before
    steps     of dynamics, which a minimization lacks
    measures  whether it strains the system or records the stress
    """

    command: Command
    visit: tuple[str, int]
    steps: int
    measures: bool
    shears: bool
    dynamics: ScriptDynamics


class Passage:
    """One pass through a script, in an instance of its own. `passed` are the runs behind it."""

    def __init__(
        self, script: Path, variables: Mapping[str, str], atoms: Path | None, arguments: str
    ) -> None:
        self.interpreter = Interpreter(script, atoms, arguments)
        self.passed: list[Run] = []
        self._script, self._flow = script, Flow(script, self.interpreter)
        self._visits = Counter[str]()
        self._first_thermo: Command | None = None
        self._dynamics: tuple[object, ScriptDynamics] = (None, {})
        for name, value in variables.items():
            words = ("variable", name, "index", str(value))
            self.interpreter.carry_out(Command(f"the variable {name}", words))

    def runs(self, *, is_survey: bool = False) -> Iterator[Run]:
        """Carry out the script up to each run in turn. The caller makes, skips or stops at it."""
        for command in self._flow.commands():
            is_strain = command.name == "change_box" and self.passed and in_force.shears(command)
            if command.name in RUNS or is_strain:
                self.interpreter.supply_atoms(command.place)
                run = self._described(command)
                yield run
                self.passed.append(run)
            if command.name not in RUNS:
                self._carry_out(command, is_survey)
        self.interpreter.supply_atoms(str(self._script))

    def skip(self, run: Run, *, may_guess: bool) -> None:
        """Only count the run's steps."""
        self.interpreter.has_skipped_runs, self.interpreter.may_guess = True, may_guess
        self._require_allowed(run.command)
        with suppress(InputError):  # some fixes forbid it
            self.interpreter.tell(run.command, f"reset_timestep {self._step + run.steps}")

    def make(self, run: Run) -> None:
        command, tell = run.command, self.interpreter.tell
        self._require_allowed(command)
        if command.name == "change_box":
            return
        tell(command, "thermo_modify lost error")
        if command.name == "minimize":
            with _watched(self.interpreter.instance.library, counts=False):
                tell(command, allowed.spelled(command))
            return
        words = command.words
        every = min(after(words, "every"), default=len(words))
        places = after(words[:every], "start", "stop")
        limits = " ".join(f"{words[place - 1]} {_count(command, place)}" for place in places)
        stride = max(1, _count(command, every)) if words[every:] else run.steps
        between = [(command.place, text) for text in words[every + 1 :] if text != "NULL"]
        for done in range(0, max(1, run.steps), max(1, stride)):
            steps = min(stride, run.steps - done)
            with _watched(self.interpreter.instance.library, counts=True):
                tell(command, f"run {steps} {limits} post no")
            for inner in self._flow.commands(between) if between else ():
                self.interpreter.carry_out(inner)

    @property
    def _step(self) -> int:
        return self.interpreter.instance.library.extract_global("ntimestep")

    def _carry_out(self, command: Command, is_survey: bool) -> None:
        interpreter = self.interpreter
        is_doubtful = interpreter.may_guess and interpreter.has_guessed
        if is_doubtful and command.name == "change_box" and "triclinic" not in command.words:
            return  # it might leave no box at all
        try:
            interpreter.carry_out(command)
        except InputError:
            # If it is a fault and comes before the stop, a later pass finds it.
            if not (interpreter.is_sound and (is_doubtful or (is_survey and self.passed))):
                raise

    def _require_allowed(self, command: Command) -> None:
        if command.name not in ("run", "minimize", "change_box"):
            raise command.error("only `run` and `minimize` are carried out: lower script_runs")
        for fix in self.interpreter.fixes.values():
            if not allowed.SKIPPED_FIXES.fullmatch(fix.words[3]):
                allowed.inspected(fix)

    def _described(self, command: Command) -> Run:
        interpreter, steps = self.interpreter, 0
        visit = command.place, self._visits[command.place]
        self._visits[command.place] += 1
        if command.name == "run":
            steps = max(0, _count(command, 1) - self._step * (command.words[2:3] == ("upto",)))
        fixes = list(interpreter.fixes.values())
        shears = command.name == "change_box" or (steps > 0 and any(map(in_force.shears, fixes)))
        state = fixes, *map(interpreter.latest.get, ("timestep", "pair_style", "velocity"))
        if state != self._dynamics[0] and interpreter.instance.library.get_natoms():
            self._dynamics = state, in_force.dynamics(interpreter, command)
        measures = shears or (steps > 0 and self._records_stress(fixes))
        return Run(command, visit, steps, measures, shears, self._dynamics[1])

    def _records_stress(self, fixes: list[Command]) -> bool:
        if any(fix.words[3].startswith("ave/correlate") for fix in fixes):
            return True
        outputs = [fix for fix in fixes if fix.words[3] in ("ave/time", "print", "vector")]
        # A table that has shown the stress since the first run marks no beginning.
        thermo = self.interpreter.latest.get("thermo_style", Command("", ()))
        self._first_thermo = self._first_thermo or thermo
        if not in_force.reads_shear_stress(self.interpreter, self._first_thermo):
            outputs.append(thermo)
        prepares = any(fix.changes_volume or fix.drive for fix in map(in_force.as_fix, fixes))
        return not prepares and any(
            in_force.reads_shear_stress(self.interpreter, output) for output in outputs
        )


def stopping_place(runs: list[Run], wanted: int | None) -> int | None:
    """Return how many of these runs come before the stop, or None if later ones could change it."""
    if wanted is None:
        return next((place for place, run in enumerate(runs) if run.measures), None)
    places = [0, *(place for place, run in enumerate(runs, 1) if run.command.name in RUNS)]
    return places[wanted] if wanted < len(places) else None


def _count(command: Command, place: int) -> int:
    number = command.number(command.word(place))
    if number < 0 or number != int(number):
        raise command.error(f"{command.words[place]} is no number of steps")
    return int(number)


@contextmanager
def _watched(library: Any, *, counts: bool) -> Iterator[None]:
    """Count the steps of a run, and end it at a signal. Cutting it up would change some fixes."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signals = set[int]()

    def watch(step: int) -> None:
        while 0 not in signals:
            if select.select([reader], [], [], 0.5)[0]:
                signals.update(os.read(reader, 64))
            if signals & {signal.SIGINT, signal.SIGTERM}:
                library.lib.lammps_force_timeout(library.lmp)
            now = library.extract_global("ntimestep")
            waits.advance((now - step) * counts)
            step = now

    watcher = threading.Thread(target=watch, args=[library.extract_global("ntimestep")])
    is_main = threading.current_thread() is threading.main_thread()
    former = signal.set_wakeup_fd(writer) if is_main else -1
    watcher.start()
    try:
        yield
    finally:
        os.write(writer, b"\0")
        watcher.join()
        if is_main:
            signal.set_wakeup_fd(former)
        os.close(reader)
        os.close(writer)
    if signals & {signal.SIGINT, signal.SIGTERM}:
        raise RunError("a signal has ended the script's run, so no system was built")
