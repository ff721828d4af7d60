"""The variables of a script, as `variable` and `next` leave them."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

from mpi_shear.formats.lammps.fixes import positive
from mpi_shear.formats.lammps.script.command import GAP, Command, Unknown
from mpi_shear.formats.lammps.script.formulas import evaluate
from mpi_shear.formats.lammps.script.lines import substitute
from mpi_shear.formats.text import parse_number

_LISTS = ("index", "world", "universe")
_LOOPS = ("loop", "uloop")
_OUTSIDE = ("file", "atomfile", "getenv", "python", "atom", "vector", "timer")
# A second definition of these is ignored, which lets LAMMPS's -var override a script.
_SET_ONCE = (*_LISTS, *_LOOPS, "file", "atomfile")
_FORMAT = re.compile(r"[^%]*%[-+ #0]*[0-9]{0,2}(\.[0-9]{0,2})?l?[eEfFgG][^%]*")


@dataclass
class _Variable:
    style: str
    values: Sequence[str] | range = ()
    gap: str = ""  # why it has no value
    position: int = 0
    digits: int = 0


class Variables:
    """`changes` counts all that was done to them."""

    def __init__(self) -> None:
        self._defined: dict[str, _Variable] = {}
        self._numbers: dict[str, float | None] = {}  # None while a formula is being evaluated
        self.changes = 0
        self.timestep, self._adaptive = math.nan, False

    def __contains__(self, name: str) -> bool:
        return name in self._defined

    def define(self, command: Command) -> None:
        name, style = command.word(1), command.word(2)
        if style == "delete":
            self._defined.pop(name, None)
        elif style not in _SET_ONCE or name not in self:
            variable = self._new(command, style)
            if self._defined.get(name) == variable:
                return
            self._defined[name] = variable
        self._changed()

    def follow_timestep(self, command: Command) -> None:
        """Keep `dt` up to date, for a damping time such as $(100*dt)."""
        self._adaptive |= "".join(command.words[3:4]).startswith("dt/reset")
        if self._adaptive or command.name in ("timestep", "units", "clear", "read_restart"):
            is_known = command.name == "timestep" and not self._adaptive
            self.timestep = positive(command.words[1:]) if is_known else math.nan
            self._numbers.clear()

    def advance(self, command: Command) -> bool | None:
        """Whether `next` has used up its variables. None if the text does not tell."""
        names = [command.word(index) for index in range(1, max(2, len(command.words)))]
        self._changed()
        if any(name not in self or not self._defined[name].values for name in names):
            return None
        used_up = False
        for name in set(names):
            variable = self._defined[name]
            if variable.style not in _SET_ONCE:
                raise command.error(f"a variable of style {variable.style} has no next value")
            variable.position += 1
            if variable.position == len(variable.values):
                del self._defined[name]
                used_up = True
        return used_up

    def look_up(self, reference: str) -> str:
        """What $x, ${name} or $(formula:format) becomes."""
        if reference.startswith("("):
            formula, colon, form = reference[1:-1].partition(":%")
            return _formatted(evaluate(formula, self), f"%{form}" if colon else "%.20g")
        return self._text(reference[1:-1] if reference.startswith("{") else reference)

    def number(self, name: str) -> float:
        if name not in self._numbers:
            self._numbers[name] = None
            try:
                self._numbers[name] = self._evaluated(name)
            except RecursionError:
                raise Unknown("variables are nested too deeply: simplify them") from None
            finally:
                if self._numbers[name] is None:
                    del self._numbers[name]
        if (value := self._numbers[name]) is None:
            raise Unknown(f"the variable {name} is defined by itself: correct it")
        return value

    def _evaluated(self, name: str) -> float:
        variable = self._variable(name)
        if variable.style == "equal":
            return evaluate(str(variable.values[0]), self)
        text = self._text(name)
        try:
            return parse_number(text)
        except ValueError:
            raise Unknown(f"the variable {name} is {text[:40]!r}, not a number") from None

    def _text(self, name: str) -> str:
        variable = self._variable(name)
        if variable.style == "equal":
            return f"{self.number(name):.15g}"
        if variable.style == "format":
            source, form = map(str, variable.values)
            return _formatted(self.number(source), form)
        return str(variable.values[variable.position]).zfill(variable.digits)

    def _variable(self, name: str) -> _Variable:
        if name not in self:
            raise Unknown(
                f"the variable {name[:40]} is not defined. If LAMMPS got it by -var, start the "
                f"script with `variable {name[:40]} index VALUE`"
            )
        variable = self._defined[name]
        if variable.gap and (
            variable.style not in _LISTS or GAP in str(variable.values[variable.position])
        ):
            raise Unknown(variable.gap)
        return variable

    def _new(self, command: Command, style: str) -> _Variable:
        arguments = command.words[3:]
        if style in _OUTSIDE:
            return _Variable(
                style,
                gap=f"the variable {command.words[1]} ({command.place}) has the style {style}, "
                "whose value only a run of LAMMPS can know: put in the value",
            )
        if style not in (*_LISTS, *_LOOPS, "equal", "internal", "string", "format"):
            raise command.error(f"LAMMPS has no variable style {style[:40]!r}")
        if not arguments or (style == "format" and len(arguments) != 2):
            raise command.error("an argument is missing")
        if style in _LISTS:
            return _Variable(style, arguments, command.gap)
        if command.gap:
            return _Variable(style, gap=command.gap)
        if style in _LOOPS:
            return _loop(command)
        if style == "format":
            return _Variable(style, arguments)
        text, gap = substitute(command.place, " ".join(arguments), self.look_up)
        return _Variable("string" if style == "string" else "equal", (text,), gap)

    def _changed(self) -> None:
        self._numbers.clear()
        self.changes += 1


def _loop(command: Command) -> _Variable:
    padded = command.words[-1] == "pad"
    bounds = [command.number(word) for word in command.words[3 : -1 if padded else None]]
    first, last = [1.0, 0.0, *bounds][-2:] if len(bounds) != 1 else (1.0, bounds[0])
    if len(bounds) > 2 or first % 1 or last % 1 or not 0 <= first <= last < 1e15:
        raise command.error("a loop takes its last number, or its first and last, both whole")
    digits = len(str(int(last))) if padded else 0
    return _Variable("loop", range(int(first), int(last) + 1), digits=digits)


def _formatted(value: float, form: str) -> str:
    if not _FORMAT.fullmatch(form):
        raise Unknown(f"{form[:40]!r} is no format of a real number, such as %.6g: correct it")
    return form % value
