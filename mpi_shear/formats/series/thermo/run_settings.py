"""The settings of a LAMMPS run, followed through the commands that a log echoes."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Self

from mpi_shear.formats.lammps.fixes import Fix
from mpi_shear.formats.lammps.script.lines import echoed_words
from mpi_shear.formats.lammps.script.vocabulary import CHANGES_STATE, new_boundary, plain_style
from mpi_shear.formats.text import leading_numbers

_BOX = re.compile(r"(?:Created )?(?:orthogonal|triclinic) box = \(([^()]*)\) to \(([^()]*)\)")


@dataclass
class RunSettings:
    """None stands for what the log does not show."""

    units: str | None = None
    timestep: float | None = None
    default_timestep: bool = False  # the log shows that the time step was never set
    thermo_interval: int | None = None
    keywords: tuple[str, ...] = ()  # of thermo_style custom
    dimension: int | None = None
    edges: tuple[float, ...] | None = None
    shrink_wrapped: bool = False
    fixes: dict[str, Fix] = field(default_factory=dict)
    computes: dict[str, tuple[str, ...]] = field(default_factory=dict)  # the style and arguments
    variables: dict[str, str] = field(default_factory=dict)  # formulas
    minimising: bool = False
    echoed: bool = False  # unlike screen output
    from_the_top: bool = False  # no command since LAMMPS started is hidden
    changed: bool = False  # by a command since the run before

    @classmethod
    def at_start(cls) -> Self:
        return cls(dimension=3, from_the_top=True, changed=True)

    @property
    def adaptive_timestep(self) -> bool:
        return any(fix.style == "dt/reset" for fix in self.fixes.values())

    @property
    def volume(self) -> float | None:
        """Of a box that the log shows to be fixed. Its area in 2D."""
        moves = self.shrink_wrapped or any(fix.changes_volume for fix in self.fixes.values())
        if self.edges is None or moves or not self.echoed:
            return None
        return self.volume_of(self.edges)

    def volume_of(self, edges: tuple[float, ...]) -> float | None:
        flat = self.dimension == 2 or any(fix.style == "enforce2d" for fix in self.fixes.values())
        if not flat and not (self.echoed and self.dimension) and edges[2] < 0.5 * min(edges[:2]):
            return None  # It may be a 2D box.
        return math.prod(edges[: 2 if flat else 3]) or None

    def begin_run(self) -> "RunSettings":
        """A copy for the run that starts here, whose effects these settings then take on."""
        run = replace(self, computes=dict(self.computes), variables=dict(self.variables))
        if run.echoed and run.from_the_top and run.units is None:
            run.units, run.default_timestep = "lj", run.timestep is None
        if any(fix.changes_volume for fix in self.fixes.values()):
            self.edges = None
        self.fixes = {name: replace(fix, has_run=True) for name, fix in self.fixes.items()}
        self.changed = False
        return run

    def follow(self, line: str) -> None:
        if match := _BOX.match(line):
            low, high = leading_numbers(match[1].split()), leading_numbers(match[2].split())
            whole = len(low) == len(high) == 3
            self.edges = tuple(b - a for a, b in zip(low, high, strict=True)) if whole else None
            return
        if words := echoed_words(line):
            self._follow_command(words)

    def _follow_command(self, words: list[str]) -> None:
        match words:
            case ["velocity", _, "zero", *_]:
                return
            case ["fix_modify", name, *_] if name in self.fixes and self.fixes[name].only_observes:
                return
            case ["units", name]:
                self.units, self.timestep, self.default_timestep = name, None, True
            case ["Unit", "style", ":", name]:
                self.units = name
            case ["timestep", value] | ["Time", "step", ":", value] if leading_numbers([value]):
                self.timestep, self.default_timestep = leading_numbers([value])[0], False
            case ["dimension", "2" | "3" as value]:
                self.dimension = int(value)
            case ["boundary", *sides]:
                self.shrink_wrapped = bool(re.search("[sm]", "".join(sides[:3])))
            case ["change_box", *_] if boundary := new_boundary(words):
                self._follow_command(list(boundary))
            case ["read_restart", *_]:
                self.timestep, self.default_timestep, self.from_the_top = None, False, False
                self.dimension = 2 if self.dimension == 2 else None
            case ["echo", "none" | "screen"] | ["log", _, *_]:
                self.default_timestep = self.from_the_top = False
                self.keywords = ()
                self.dimension = 2 if self.dimension == 2 else None
            case ["thermo", value]:
                whole = value.isdecimal() and len(value) < 16
                self.thermo_interval = (int(value) or None) if whole else None
            case ["thermo_style", style, *keywords]:
                self.keywords = tuple(keywords) if style == "custom" else ()
            case ["compute", name, _, *definition] if definition:
                self.computes[name] = (plain_style(definition[0]), *definition[1:])
            case ["variable", name, "equal", *formula]:
                self.variables[name] = "".join(formula).replace(" ", "")
            case ["variable", name, "delete"]:
                self.variables.pop(name, None)
            case ["fix", name, group, style, *arguments]:
                self.fixes[name] = Fix(group, plain_style(style), tuple(arguments))
            case ["rerun", *_]:
                self.edges = None
            case ["unfix", name]:
                self._unfix(name)
            case ["run" | "minimize" as command, length, *more] if leading_numbers([length]):
                self.echoed, self.minimising = True, command == "minimize"
                if "stop" in more:  # A ramp is spread over several runs.
                    self.fixes = {k: replace(fix, has_run=False) for k, fix in self.fixes.items()}
        self.changed |= bool(CHANGES_STATE.fullmatch(words[0]))

    def _unfix(self, name: str) -> None:
        fix = self.fixes.pop(name, None)
        if fix is None:
            self.changed = True
        elif fix.style == "dt/reset":
            self.timestep, self.default_timestep = None, False
