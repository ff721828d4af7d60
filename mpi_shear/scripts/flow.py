"""The order of a script's commands: include, jump, next and if, which LAMMPS is never given."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mpi_shear.formats.lammps.script.command import Command
from mpi_shear.formats.lammps.script.lines import parse, read_lines, substitute
from mpi_shear.scripts.allowed import after, spelled
from mpi_shear.scripts.interpreter import Interpreter

MOST_JUMPS, _DEEPEST = 100_000, 16
_ANSWER = "mpi_shear_answer"

Lines = list[tuple[str, str]]  # the place and the text of each


@dataclass
class _Frame:
    """A file that is being read, or the commands in the quotes of another."""

    lines: Lines
    is_file: bool
    done: int = 0


class Flow:
    def __init__(self, script: Path, interpreter: Interpreter) -> None:
        self._interpreter = interpreter
        self._texts: dict[Path, Lines] = {}
        self._frames = [_Frame(read_lines(script), True)]
        interpreter.files.read(Command(str(script), ("include",)), script.absolute())
        self._jumps, self._skips_jump = 0, False

    def commands(self, lines: Lines | None = None) -> Iterator[Command]:
        """Yield the commands of the script, or of some lines in it, each with its variables put in.

        Each must be carried out before the next is asked for.
        """
        depth = len(self._frames) if lines else 0
        self._frames += [_Frame(lines, False)] if lines else []
        while len(self._frames) > depth:
            frame = self._frames[-1]
            if frame.done == len(frame.lines):
                self._frames.pop()
                continue
            place, text = frame.lines[frame.done]
            frame.done += 1
            command = parse(place, text, self._interpreter.look_up(place))
            if command.words and not self._steers(command):
                yield command

    def _steers(self, command: Command) -> bool:
        match command.name:
            case "include":
                self._frames.append(_Frame(self._lines(command), True))
            case "jump" if self._skips_jump:
                self._skips_jump = False
            case "jump":
                self._jump(command)
            case "next":
                self._interpreter.tell(command, spelled(command))
                library = self._interpreter.instance.library
                self._skips_jump |= not all(
                    library.has_id("variable", w) for w in command.words[1:]
                )
            case "if":
                self._frames.append(
                    _Frame([(command.place, t) for t in self._branch(command)], False)
                )
            case "quit" if command.words[1:] not in ((), ("0",)):
                raise command.error("the script gives up here")
            case "quit":
                self._frames.clear()
            case name:
                return name == "label"
        self._jumps += command.name in ("jump", "include")
        if self._jumps > MOST_JUMPS or sum(frame.is_file for frame in self._frames) > _DEEPEST:
            raise command.error(
                "the script does not seem to end. If this loop waits for the result of a run, set "
                "network.script_runs"
            )
        return True

    def _lines(self, command: Command) -> Lines:
        files = self._interpreter.files
        path = files.source(command, self._substituted(command, command.word(1)))
        if path not in self._texts or path.parent == files.scratch:
            files.read(command, path)
            self._texts[path] = read_lines(path)
        return self._texts[path]

    def _jump(self, command: Command) -> None:
        while not self._frames[-1].is_file:
            self._frames.pop()
        frame = self._frames[-1]
        frame.lines = frame.lines if command.word(1) == "SELF" else self._lines(command)
        frame.done = 0
        if label := command.words[2:3]:
            wanted = ["label", *label]
            places = (i for i, (_, text) in enumerate(frame.lines) if text.split()[:2] == wanted)
            if (found := next(places, None)) is None:
                raise command.error("there is no such label")
            frame.done = found

    def _branch(self, command: Command) -> tuple[str, ...]:
        command.choice(2, "then")
        words = ("elif", command.words[1], *command.words[3:])
        starts = after(words, "elif", "else")
        for start, end in zip(starts, [*starts[1:], len(words) + 1], strict=True):
            if words[start - 1] == "else":
                return words[start : end - 1]
            if self._holds(command, words[start]):
                return words[start + 1 : end - 1]
        return ()

    def _holds(self, command: Command, condition: str) -> bool:
        yes, no = (f"variable {_ANSWER} string {answer}" for answer in ("yes", "no"))
        words = ("if", self._substituted(command, condition), "then", yes, "else", no)
        self._interpreter.tell(command, spelled(command._replace(words=words)))
        return self._interpreter.instance.library.extract_variable(_ANSWER) == "yes"

    def _substituted(self, command: Command, text: str) -> str:
        return substitute(command.place, text, self._interpreter.look_up(command.place))[0]
