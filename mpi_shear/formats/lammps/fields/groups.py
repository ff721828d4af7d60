"""The groups of a script, as far as ids, types and molecules define them."""

import operator
import re
from collections.abc import Mapping

import numpy as np

from mpi_shear.arrays import Array
from mpi_shear.formats.lammps.atoms import Atoms
from mpi_shear.formats.lammps.script.command import Command

_COMPARISONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_SEQUENCE = re.compile(r"([0-9]{1,15})(?::([0-9]{1,15})(?::([1-9][0-9]{0,14}))?)?")
_MOST_GROUPS = 32  # as in LAMMPS


class Groups:
    """A group is a mask over the atoms, or None if its members are not known."""

    def __init__(self, atoms: Atoms, labels: Mapping[str, int], types: int) -> None:
        self.atoms = atoms
        self.renumbered = False  # the ids of atoms or molecules are no longer the file's
        self._labels, self._types = labels, types
        self._masks: dict[str, Array | None] = {"all": np.ones(len(atoms.ids), bool)}

    def members(self, name: str) -> Array | None:
        return self._masks.get(name)

    def define(self, command: Command) -> None:
        if len(command.words) < 3:
            raise command.error("an argument is missing")
        name, style, *arguments = command.words[1:]
        nobody = np.zeros(len(self.atoms.ids), bool)
        if style == "delete":
            self._masks.pop(name, None)
        elif name != "all":
            old = nobody if style == "clear" else self._masks.get(name, nobody)
            new = nobody if style in ("clear", "empty") else self.matching(style, arguments)
            self._masks[name] = None if old is None or new is None else old | new
        if len(self._masks) > _MOST_GROUPS:
            raise command.error(f"LAMMPS allows {_MOST_GROUPS} groups")

    def selected(self, command: Command) -> Array | None:
        """The atoms that a `set` is about."""
        style = command.choice(1, "atom", "type", "mol", "group", "region")
        if style == "group":
            return self.members(command.word(2))
        if (column := self._column({"atom": "id", "mol": "molecule"}.get(style, style))) is None:
            return None
        if style == "type":
            low, high = command.span(2, self._labels, self._types, "atom type")
        elif command.words[1:3] == ("mol", "0"):
            low = high = 0
        else:
            low, high = command.span(2, {}, 10**15, f"{style} id")
        return (low <= column) & (column <= high)

    def _column(self, name: str) -> Array | None:
        numbered = (
            {} if self.renumbered else {"id": self.atoms.ids, "molecule": self.atoms.molecules}
        )
        return {"type": self.atoms.types, **numbered}.get(name)

    def matching(self, style: str, arguments: list[str]) -> Array | None:
        """The atoms that a `group` command with this style and these arguments would add."""
        if style in ("union", "intersect", "subtract"):
            masks = [mask for name in arguments if (mask := self.members(name)) is not None]
            if not masks or len(masks) < len(arguments):
                return None
            if style == "subtract":
                masks[1:] = [~mask for mask in masks[1:]]
            return np.any(masks, axis=0) if style == "union" else np.all(masks, axis=0)
        if (column := self._column(style)) is None or not arguments:
            return None
        labels = self._labels if style == "type" else {}
        compare, *values = (str(labels.get(word, word)) for word in arguments)
        if compare == "<>":
            values = [":".join(values)]
        elif compare not in _COMPARISONS:
            values.insert(0, compare)
        matches = [match for word in values if (match := _SEQUENCE.fullmatch(word))]
        if not matches or len(matches) < len(values):
            return None
        if compare in _COMPARISONS:
            return _COMPARISONS[compare](column, int(matches[0][1]))
        mask = np.isin(column, [int(match[1]) for match in matches if not match[2]])
        for match in (match for match in matches if match[2]):
            first, last, step = int(match[1]), int(match[2]), int(match[3] or 1)
            mask |= (first <= column) & (column <= last) & ((column - first) % step == 0)
        return mask
