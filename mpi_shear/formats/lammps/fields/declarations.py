"""A style and its coefficients as a script declares them, before they are given a meaning.

Numbers are read only where they end up in force. So a soft push-off may use any style, and
variables that only a run can know.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from mpi_shear.formats.lammps.coefficients import OTHER_BOND_STYLES
from mpi_shear.formats.lammps.script.command import GAP, Command
from mpi_shear.formats.lammps.script.vocabulary import plain_style
from mpi_shear.formats.lammps.sections import Section
from mpi_shear.model.styles import styles_of

_FAMILIAR_STYLES = ("hybrid", "soft", "charmm", "buck", "gauss", "dpd", "yukawa", "fourier")
_SETTING_WORDS = ("nocoeff", "full", "linear", "spline", "lookup", "bitmap", "long", "cut", "off")


class Part(NamedTuple):
    """A style, or a sub-style of a hybrid one. `copy` tells apart those of one name, from 1."""

    name: str
    copy: int = 0


class Entry(NamedTuple):
    """One line of coefficients. `spans` has the first and last type of each of its type columns."""

    command: Command
    spans: tuple[tuple[int, int], ...]
    part: Part
    words: tuple[str, ...]
    epoch: int  # how often the style had been given again


@dataclass
class Declaration:
    """`parts` has the arguments of each style, `modifiers` the `pair_modify` commands."""

    kind: str
    command: Command
    parts: dict[Part, tuple[str, ...]]
    entries: dict[tuple[object, ...], Entry] = field(default_factory=dict)
    modifiers: list[Command] = field(default_factory=list)
    epoch: int = 0
    file_epoch: int | None = None  # that in which read_data came, if it did under this style
    adapted_by: Command | None = None  # a `fix adapt` that has changed the coefficients of the file

    @classmethod
    def of(cls, kind: str, command: Command) -> "Declaration":
        name = plain_style(command.word(1))
        if not name.startswith("hybrid"):
            return cls(kind, command, {Part(name): command.words[2:]})
        groups: list[list[str]] = []
        for word in command.words[2:]:
            if word[:1].isalpha() and word not in _SETTING_WORDS:
                groups.append([plain_style(word)])
            elif groups:
                groups[-1].append(word)
        parts = {}
        names = [group[0] for group in groups]
        for index, (name, *arguments) in enumerate(groups[:100]):
            copy = names[: index + 1].count(name) if names.count(name) > 1 else 0
            parts[Part(name, copy)] = tuple(arguments)
        return cls(kind, command, parts)

    @property
    def name(self) -> str:
        return plain_style(self.command.words[1])

    @property
    def hybrid(self) -> bool:
        return self.name.startswith("hybrid")

    def add(self, command: Command, labels: Mapping[str, int], types: int) -> None:
        """A later line replaces an earlier one."""
        entry = self.entry(command, 1, labels, types, self.epoch)
        key = (entry.spans, entry.part if self.hybrid else None)
        self.entries.pop(key, None)
        self.entries[key] = entry

    def entry(
        self, command: Command, start: int, labels: Mapping[str, int], types: int, epoch: int
    ) -> Entry:
        """From a command or a row of a data file, whose types are the words from `start` on."""
        is_pair = self.kind == "pair"
        what = "atom type" if is_pair else f"{self.kind} type"
        end = start + 1 + is_pair
        spans = [command.span(index, labels, types, what) for index in range(start, end)]
        if is_pair and "*" not in command.words[start] + command.words[start + 1]:
            spans.sort()
        if is_pair and spans[0][0] > spans[1][1]:
            raise command.error("this sets no pair: give the lower types first")
        return Entry(command, tuple(spans), *self._split(command, command.words[end:]), epoch)

    def _split(self, command: Command, words: tuple[str, ...]) -> tuple[Part, tuple[str, ...]]:
        name = plain_style(words[0]) if words and words[0][:1].isalpha() else ""
        if not self.hybrid:
            return Part(self.name), words[name == self.name :]
        if name in ("none", "skip") or Part(name) in self.parts:
            return Part(name), words[1:]
        copy = "".join(words[1:2])
        for part in self.parts:
            if (part.name, str(part.copy)) == (name, copy):
                return part, words[2:]
        if GAP in "".join(words[:2]):
            raise command.error(command.gap)
        raise command.error(f"it names none of the styles of {self.command.cited()}")


def stated_style(section: Section, kind: str) -> str | None:
    """The comment of a heading, if it names a style."""
    hint = section.hint
    familiar = hint in styles_of(kind) or hint in _FAMILIAR_STYLES
    if familiar or OTHER_BOND_STYLES.fullmatch(hint) or (hint[:1].isalpha() and "/" in hint[2:]):
        return hint
    return None
