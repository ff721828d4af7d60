"""The fixes of a script: those that add forces, and those that leave their mark on the system."""

import re
from collections.abc import Mapping

from mpi_shear.formats.lammps.fields.declarations import Declaration
from mpi_shear.formats.lammps.script.command import GAP, Command
from mpi_shear.formats.lammps.script.vocabulary import (
    INTEGRATORS,
    REBUILDERS,
    is_passive,
    plain_style,
)

_KEEPS_FLAT = re.compile(r"setforce NULL NULL 0\.?0*|planeforce 0\.?0* 0\.?0* 1\.?0*")


class ActiveFixes:
    """`integrators` are those of the last run that had any."""

    def __init__(self) -> None:
        self._active: dict[str, Command] = {}
        self._fresh: dict[str, Command] = {}  # those that have not run yet
        self.integrators: list[Command] = []

    def add(self, command: Command) -> None:
        command.word(3)
        self._active[command.words[1]] = self._fresh[command.words[1]] = command

    def remove(self, command: Command) -> None:
        for fixes in (self._active, self._fresh):
            fixes.pop("".join(command.words[1:2]), None)

    def forces(self, dimension: int) -> list[Command]:
        return [
            fix
            for fix in self._active.values()
            if not is_passive(fix.words[3])
            and not (dimension == 2 and _KEEPS_FLAT.fullmatch(" ".join(fix.words[3:])))
        ]

    def run(self, declared: Mapping[str, Declaration]) -> list[Command]:
        """Let them act. Return those that change the atoms or bonds for good."""
        active = self._active.values()
        moving = [fix for fix in active if INTEGRATORS.fullmatch(plain_style(fix.words[3]))]
        self.integrators = moving or self.integrators
        fresh, self._fresh = self._fresh.values(), {}
        for fix in filter(_adapts_for_good, active):
            for kind in declared.keys() & set(fix.words[5:]):
                _forget_adapted(declared[kind], fix)
        return [
            fix
            for fix in fresh
            if REBUILDERS.fullmatch(plain_style(fix.words[3]))
            or (_adapts_for_good(fix) and "atom" in fix.words[5:])
        ]


def _adapts_for_good(fix: Command) -> bool:
    return fix.words[3].startswith("adapt") and "reset yes" not in " ".join(fix.words)


def _forget_adapted(declaration: Declaration, fix: Command) -> None:
    """`fix adapt` leaves its last values behind, which only a run can know."""
    gap = f"{fix.cited()} has changed these coefficients since: give them again after its unfix"
    adapted = {plain_style(word.partition(":")[0]) for word in fix.words[5:]}
    for key, entry in declaration.entries.items():
        if entry.part.name in adapted:
            unknown = entry.command._replace(gap=gap)
            words = (GAP,) * len(entry.words)
            declaration.entries[key] = entry._replace(command=unknown, words=words)
    if any(part.name in adapted for part in declaration.parts):
        declaration.adapted_by = fix
