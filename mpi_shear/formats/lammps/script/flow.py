"""Following a script through its includes, conditions and loops. Nothing is executed.

A condition that only a run can decide is followed both ways, and is a fault only if the two ways
set different forces.
"""

import os
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.script.command import GAP, Command, Unknown
from mpi_shear.formats.lammps.script.formulas import holds
from mpi_shear.formats.lammps.script.lines import parse, read_lines, substitute
from mpi_shear.formats.lammps.script.variables import Variables
from mpi_shear.formats.lammps.script.vocabulary import PASSIVE, bears_on_forces

MAX_REPEATS = 300_000  # of lines that are not passive, in loops
_MAX_DEPTH = 16  # of includes, as in LAMMPS, and of `if` within `if`
_PATIENCE = 3  # an undecided condition changes its answer at this visit, so that its loop ends


def read_ways(path: Path, variables: Mapping[str, str] | None = None) -> list[list[Command]]:
    """What the script would tell LAMMPS, less flow, variables and what is passive but `timestep`.

    There is one list for each way through undecided conditions. All set the same forces.
    `variables` are those that LAMMPS would get by -var.
    """
    files = _Files(path, variables or {})
    first = _Walk(files, None)
    ways, doubts, tried = [first.commands], dict(first.doubts), set[str]()
    while untried := [place for place in doubts if place not in tried]:
        tried.add(untried[0])
        other = _Walk(files, untried[0])
        doubts |= other.doubts
        if not other.aborted and _outcome(other.commands) != _outcome(first.commands):
            command, cause = doubts[untried[0]]
            raise command.error(f"the forces depend on the outcome, and {cause}")
        ways += [] if other.aborted else [other.commands]
    return ways


def read_only_way(path: Path, variables: Mapping[str, str]) -> list[Command] | None:
    """As `read_ways`, or None if a condition is undecided or `clear` hides some of the commands."""
    walk = _Walk(_Files(path, variables), None)
    return None if walk.doubts or walk.cleared else walk.commands


def _outcome(commands: list[Command]) -> list[tuple[str, ...]]:
    """Equal for scripts that differ only in how often they repeat a setting."""
    fixes = (each for each in commands if each.name == "fix")
    removals = {("unfix", *each.words[1:2]) for each in fixes if bears_on_forces(each)}
    counted = (each for each in commands[::-1] if bears_on_forces(each) or each.words in removals)
    return list(dict.fromkeys(each.words for each in counted))


class _Files:
    """The files of a script, each read once, and how many lines may yet be followed."""

    def __init__(self, script: Path, variables: Mapping[str, str]) -> None:
        self.script, self.variables = script, variables
        self.allowance = MAX_REPEATS
        self._lines: dict[Path, list[tuple[str, str]]] = {}
        self._labels: dict[Path, list[int]] = {}

    def lines(self, path: Path) -> list[tuple[str, str]]:
        if path not in self._lines:
            lines = [
                (place, text)
                for place, text in read_lines(path)
                if text.startswith("label") or _is_followed(text)
            ]
            self._lines[path] = lines
            self._labels[path] = [n for n, line in enumerate(lines) if line[1].startswith("label")]
            self.allowance += len(lines)
        return self._lines[path]

    def label(self, path: Path, name: str, variables: Variables) -> int | None:
        lines = self.lines(path)
        for index in self._labels[path]:
            self.allowance -= 1
            if parse(*lines[index], variables.look_up).words[:2] == ("label", name):
                return index
        return None


@dataclass
class _Cursor:
    path: Path
    index: int = 0


class _Walk:
    """One way through a script. Of undecided conditions, only that at `affirmed` holds."""

    def __init__(self, files: _Files, affirmed: str | None) -> None:
        self.commands: list[Command] = []
        self.doubts: dict[str, tuple[Command, str]] = {}
        self.aborted = False  # the affirmed condition led to `quit`, as a script's own checks do
        self._files, self._affirmed = files, affirmed
        self._variables = Variables()
        for name, value in files.variables.items():
            self._variables.define(Command("-var", ("variable", name, "index", value)))
        self._stack = [_Cursor(files.script)]
        self._folder = files.script.parent
        self.cleared: list[Command] = []
        self._restarts: dict[str, tuple[list[Command], int]] = {}
        self._visits = Counter[str]()
        self._jumps: dict[str, tuple[int, int]] = {}
        self._skip_jump = False
        self._read_on(0, 0)
        if not any(each.name.endswith(("_style", "_coeff")) for each in self.commands):
            self.commands = self.cleared or self.commands  # a loop often ends with `clear`

    def _read_on(self, level: int, depth: int) -> None:
        """To the end of the file at this level of includes."""
        while len(self._stack) > level:
            cursor = self._stack[-1]
            lines = self._files.lines(cursor.path)
            if cursor.index == len(lines):
                self._stack.pop()
            else:
                cursor.index += 1
                self._follow(*lines[cursor.index - 1], depth)

    def _follow(self, place: str, text: str, depth: int) -> None:
        self._files.allowance -= 1 + len(text) // 200
        if self._files.allowance < 0:
            raise InputError(
                f"{place}: the script's loops have gone through {MAX_REPEATS:,} lines with no end: "
                "shorten them, or give only the commands that define the forces"
            )
        command = parse(place, text, self._variables.look_up)
        if not command.words or not self._stack:
            return
        if depth > 2 * _MAX_DEPTH:
            raise command.error("commands are nested too deeply")
        match command.word(0):
            case "variable":
                self._variables.define(command)
                if command.word(1) in self._files.variables and command.word(2) != "index":
                    raise command.error("network.variables sets it too: make its style `index`")
            case "next":
                self._next(command)
            case "jump":
                self._jump(command)
            case "include":
                self._include(command, depth)
            case "if":
                for line in self._branch(command):
                    self._follow(place, line, depth + 1)
                    self.aborted |= not self._stack and place == self._affirmed
            case "quit":
                self._stack.clear()
            case "partition":
                if command.flag(1) == (command.word(2).partition("*")[0] in ("", "1")):
                    quoted = (f'"""{word}"""' for word in command.words[3:])
                    self._follow(place, " ".join(quoted), depth + 1)
            case "shell" if command.words[1:2] == ("cd",) and len(command.words) == 3:
                self._folder = Path(os.path.normpath(self._folder / command.words[2]))
            case _:
                self._record(command)

    def _record(self, command: Command) -> None:
        name, file = command.name, "".join(command.words[1:2])
        self._variables.follow_timestep(command)
        if name == "clear":
            self.cleared, self.commands = self.commands or self.cleared, []
        elif name == "write_restart":
            self._restarts[file] = self.commands, len(self.commands)
        elif name == "read_restart" and file in self._restarts:
            saved, count = self._restarts[file]
            self._files.allowance -= count // 20
            fixes = {each.words[1:2] for each in saved[:count] if each.name == "fix"}
            ends = [Command(command.place, ("unfix", *fix)) for fix in sorted(fixes)]
            self.commands = self.commands + saved[:count] + ends
        elif name not in PASSIVE or name == "timestep":
            self.commands.append(command)
        if name == "run" and "every" in command.words:
            for line in command.words[command.words.index("every") + 2 :]:
                if line != "NULL" and not _is_passive(line):
                    raise command.error(
                        f"its `{line[:40]}` is issued in mid-run and cannot be followed: "
                        "leave it out, and give the forces as they end up"
                    )

    def _branch(self, command: Command) -> list[str]:
        """The commands that an `if` chooses."""
        command.choice(2, "then")
        branches = [[command.words[1]]]
        words = iter(command.words[3:])
        for word in words:
            if word in ("elif", "else"):
                branches.append([next(words, "") if word == "elif" else "1"])
            else:
                branches[-1].append(word)
        if not any(_is_followed(line) for branch in branches for line in branch[1:]):
            return []
        for number, (condition, *lines) in enumerate(branches):
            text, gap = substitute(command.place, condition, self._variables.look_up)
            try:
                if GAP in text:
                    raise Unknown(gap or command.gap)
                chosen = holds(text, self._variables)
            except Unknown as cause:
                chosen = self._guess(command, command.place + "+" * number, str(cause))
            if chosen:
                return lines
        return []

    def _guess(self, command: Command, place: str, cause: str) -> bool:
        self.doubts.setdefault(place, (command, cause))
        self._visits[place] += 1
        return (place == self._affirmed) != (self._visits[place] % _PATIENCE == 0)

    def _next(self, command: Command) -> None:
        used_up = self._variables.advance(command)
        if used_up is None:
            cause = "the script does not tell how many values there are: write them out"
            used_up = not self._guess(command, command.place, cause)
        self._skip_jump |= used_up

    def _jump(self, command: Command) -> None:
        if self._skip_jump:
            self._skip_jump = False
            return
        state = self._variables.changes, self._visits.total()
        if self._jumps.get(command.place) == state and len(self._stack) == 1:
            raise command.error("this loop never ends: give it a `next`, or leave it out")
        self._jumps[command.place] = state
        cursor, name = self._stack[-1], command.word(1)
        if name != "SELF":
            # A script that names itself may have been renamed since.
            found = self._find(name) or (cursor.path if len(command.words) > 2 else None)
            if found is None:
                raise command.error(f"there is no file {name}: for this script, write SELF")
            cursor.path = found
        index: int | None = 0
        if len(command.words) > 2:
            index = self._files.label(cursor.path, command.word(2), self._variables)
        if index is None:
            raise command.error(f"{cursor.path} has no such label: add it")
        cursor.index = index

    def _include(self, command: Command, depth: int) -> None:
        name, gap = substitute(command.place, command.word(1), self._variables.look_up)
        if gap:
            raise command.error(gap)
        if (path := self._find(name)) is None:
            raise command.error(f"there is no file {self._files.script.parent / name}")
        if len(self._stack) > _MAX_DEPTH:
            raise command.error(
                f"this is an include loop, as {path.name} is included within itself: remove it"
                if any(cursor.path == path for cursor in self._stack)
                else f"includes are nested more than {_MAX_DEPTH} deep"
            )
        self._stack.append(_Cursor(path))
        self._read_on(len(self._stack) - 1, depth + 1)

    def _find(self, name: str) -> Path | None:
        """LAMMPS looks where it was started, which is taken to be beside the script."""
        folders = (self._folder, self._files.script.parent, self._stack[-1].path.parent)
        return next((each / name for each in folders if os.path.isfile(each / name)), None)


def _is_followed(line: str) -> bool:
    return line.lstrip().startswith("timestep") or not _is_passive(line)


def _is_passive(line: str) -> bool:
    name = "".join(line.split(maxsplit=1)[:1])
    return name in PASSIVE and name != "shell"  # `shell cd` moves where includes are found
