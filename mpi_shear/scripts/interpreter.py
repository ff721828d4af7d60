"""Handing a script's commands to LAMMPS one at a time, and keeping track of what is in force."""

import os
import re
from collections.abc import Iterable
from contextlib import chdir, suppress
from pathlib import Path

from mpi_shear.dynamics.lammps.instance import Instance, LammpsError
from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.script.command import Command
from mpi_shear.formats.lammps.script.lines import LookUp
from mpi_shear.formats.lammps.script.vocabulary import plain_style
from mpi_shear.scripts import allowed
from mpi_shear.scripts.allowed import after
from mpi_shear.scripts.data_coefficients import split_coefficients
from mpi_shear.scripts.files import Files

_SET_ON_ANY_ATOMS = {"charge", "mass", "density", "diameter"}
_NEEDS_ATOMS = re.compile(r".*_coeff|mass|set|group|velocity|compute|labelmap|delete_bonds|fix")
_MOST_EVALUATIONS = 200


class Interpreter:
    """An instance, and what the script has told it.

    forces      the commands that give the present forces, in their order
    fixes       those in force, by their IDs, whether or not LAMMPS was given them
    latest      the last command of each name
    formulas    the definition of each variable
    pressures   the IDs of the computes that may give a stress
    baths       each `velocity create` and fix so far, for a run with no thermostat
    skipped     the first command of each kind that was left out
    may_guess   whether a value that only a skipped run would give is made up, or is a fault
    has_guessed whether one may have been
    is_sound    whether the instance can go on after an error
    """

    def __init__(self, script: Path, atoms: Path | None, arguments: str) -> None:
        self.instance = Instance(arguments)
        if not hasattr(self.instance.library, "expand"):
            raise InputError(f"{script}: to run a script, LAMMPS must be of 2025 or later")
        self.files = Files(script.parent, self.instance.folder)
        self.formulas: dict[str, tuple[str, ...]] = {}
        self.pressures = {"thermo_press"}
        self.baths: list[Command] = []
        self.skipped: dict[str, Command] = {}
        self.has_skipped_runs = self.may_guess = self.has_guessed = False
        self.is_sound, self._evaluations = True, 0
        self._waiting: list[Command] = []
        self._atoms = atoms and atoms.absolute()
        self._clear()

    def tell(self, command: Command, line: str) -> None:
        """Give LAMMPS a line that is known to be harmless, and blame the command if it fails."""
        try:
            self.instance.run(line)
        except LammpsError as error:
            if allowed.FORCES.fullmatch(command.name):
                # A style that is half set up, as eam without its file, crashes when it is freed.
                self.is_sound, self.instance.library.opened = False, 0
            raise command.error(f"LAMMPS says: {error}") from None

    def look_up(self, place: str) -> LookUp:
        def expanded(reference: str) -> str:
            try:
                with chdir(self.files.home if self.files.home.is_dir() else self.files.scratch):
                    return self.instance.library.expand(f"${reference}") or ""
            except Exception as error:
                raise InputError(
                    f"{place}: ${reference}: LAMMPS says: {LammpsError(error)}"
                ) from None

        def guessed(reference: str) -> str:
            for attempt in range(2):
                with suppress(InputError, LammpsError):
                    if attempt and self._evaluations < _MOST_EVALUATIONS:
                        self._evaluations += 1  # an energy or a pressure is known only after a run
                        self.instance.run("run 0 post no")
                    value = expanded(reference)
                    self.has_guessed |= value == "0"  # as an average over no steps is
                    return value
            self.has_guessed = True
            return "1" if self.may_guess else expanded(reference)

        def value(reference: str) -> str:
            return guessed(reference) if self.has_skipped_runs else expanded(reference)

        return value

    def carry_out(self, command: Command) -> None:
        """Carry out, skip or refuse any command but a run and those of the flow."""
        if command.name.endswith(("_style", "_coeff")) or command.name in ("fix", "pair_modify"):
            command = _reworded(command, map(plain_style, command.words))
        if _NEEDS_ATOMS.fullmatch(command.name) and "property/atom" not in command.words:
            self.supply_atoms(command.place)
        if kind := self._skips(command):
            self.skipped.setdefault(kind, command)
            self._note_skipped(command)
            return
        if command.name == "print" and not after(command.words, "file", "append"):
            return
        command, coefficients = self._confined(command)
        self.tell(command, allowed.inspected(command))
        self._record(command)
        if coefficients or command.name.endswith("_style"):
            self._set_coefficients(coefficients)

    def supply_atoms(self, place: str) -> None:
        """Read the job's data file here, for a script that names none."""
        if self._atoms and not self.instance.library.extract_setting("box_exist"):
            self.carry_out(Command(place, ("read_data", str(self._atoms))))

    def _set_coefficients(self, coefficients: list[Command]) -> None:
        """Those of a job's data file wait for their style, if the script has not yet named it."""
        waiting, self._waiting = self._waiting + coefficients, []
        for command in waiting:
            if self._atoms and command.name.replace("coeff", "style") not in self.latest:
                self._waiting.append(command)
            else:
                self.carry_out(command)

    def _clear(self) -> None:
        self.forces: list[Command] = []
        self.fixes: dict[str, Command] = {}
        self.latest: dict[str, Command] = {}
        self.instance.run("atom_modify map yes")

    def _skips(self, command: Command) -> str:
        """The kind under which the command is left out, if it is."""
        name, words = command.name, command.words
        if name == "variable" and command.word(2) == "python":
            return "variable python"
        if name in ("fix", "unfix", "fix_modify"):
            fix = command if name == "fix" else self.fixes.get(command.word(1))
            return f"fix {fix.words[3]}" if fix and not allowed.FIXES.fullmatch(fix.word(3)) else ""
        if name == "write_dump" and command.word(2) not in ("atom", "custom", "xyz"):
            return name
        if self._atoms and allowed.SHAPING.fullmatch(name):
            has_box = self.instance.library.extract_setting("box_exist")
            moves_nothing = name == "set" and _SET_ON_ANY_ATOMS.issuperset(words[3::2])
            moves_nothing |= words[2:] == ("triclinic",)
            return name if has_box and not moves_nothing else ""
        return name if allowed.SKIPPED.fullmatch(name) else ""

    def _note_skipped(self, command: Command) -> None:
        match command.words:
            case ("fix" | "unfix", *_):
                self._record(command)
            case ("shell", "cd", folder):  # no process moves, but later names start from there
                self.files.home = Path(os.path.realpath(self.files.home / folder))
            case ("dump", _, _, _, _, name, *_) | ("restart", _, name, *_):
                self.files.output(name)  # so that one from an earlier day is not read in its place

    def _confined(self, command: Command) -> tuple[Command, list[Command]]:
        """Replace each file by one in the scratch folder, and split off any coefficients."""
        name, words, files = command.name, list(command.words), self.files
        coefficients: list[Command] = []
        if self._atoms and name in ("read_data", "create_box"):
            extras = [words[i : i + 2] for i, word in enumerate(words) if word.startswith("extra/")]
            rest = (
                words[2:] if name == "read_data" else ["nocoeff", *(w for e in extras for w in e)]
            )
            name, words = "read_data", ["read_data", str(self._atoms), *rest]
            command = _reworded(command, words)
        if name in ("read_data", "read_restart", "read_dump"):
            path = files.source(command, command.word(1))
            contents = files.read(command, path)
            if name == "read_data":
                contents, coefficients = split_coefficients(command, contents)
            elif name == "read_restart":
                allowed.require_safe_restart(contents, command.place)
                if self._atoms and path.parent != files.scratch:
                    raise command.error("network.file cannot replace a restart file: remove it")
            words[1] = files.hold(contents)
        elif allowed.WRITERS.fullmatch(name):
            place = 3 if name == "write_dump" else 1
            step = self.instance.library.extract_global("ntimestep")
            words[place] = files.output(command.word(place).replace("*", str(step)))
            self.skipped.setdefault("output", command)
        elif name == "variable":
            words[2] = {"universe": "index", "uloop": "loop"}.get(words[2], words[2])
            if words[2] in ("file", "atomfile"):
                files.source(command, command.word(3))
                words[3] = files.staged(command, words[3])
        elif name in ("fix", "print") and (outputs := after(words, "file", "append")):
            for place in outputs:
                words[place] = files.output(words[place])
            self.skipped.setdefault("output", command)
        elif name == "fix" and allowed.READING_FIXES.fullmatch(words[3]):
            words[4:] = [files.staged(command, word) for word in words[4:]]
        elif name == "molecule" or allowed.FORCES.fullmatch(name):
            words[2:] = [files.staged(command, word) for word in words[2:]]
        return _reworded(command, words), coefficients

    def _record(self, command: Command) -> None:
        name = command.name
        match command.words:
            case ("clear",):
                self._clear()
            case ("fix", identifier, *_):
                self.fixes[identifier] = command
                self.baths.append(command)
                self.pressures.add(f"{identifier}_press")
            case ("compute", identifier, _, "pressure" | "reduce", *_):
                self.pressures.add(identifier)
            case ("unfix", identifier):
                self.fixes.pop(identifier, None)
            case ("velocity", _, "create" | "scale", *_):
                self.baths.append(command)
            case ("variable", variable, *definition):
                self.formulas[variable] = tuple(definition)
            case ("units" | "read_restart", *_):
                self.latest.pop("timestep", None)
        if allowed.FORCES.fullmatch(name):
            # Only a pair style that is named again keeps its coefficients.
            is_again = name in self.latest and self.latest[name].words[:2] == command.words[:2]
            if name.endswith("_style") and not (name == "pair_style" and is_again):
                kind = name.removesuffix("style")
                self.forces = [old for old in self.forces if not old.name.startswith(kind)]
            self.forces.append(command)
        self.latest[name] = command


def _reworded(command: Command, words: Iterable[str]) -> Command:
    return command._replace(words=tuple(words))
