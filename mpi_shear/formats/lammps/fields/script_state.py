"""The state in which a script's commands leave LAMMPS."""

import difflib
from collections.abc import Callable
from pathlib import PurePath

from mpi_shear.formats.lammps.atoms import ATOM_STYLES
from mpi_shear.formats.lammps.fields.active_fixes import ActiveFixes
from mpi_shear.formats.lammps.fields.declarations import Declaration, stated_style
from mpi_shear.formats.lammps.fields.findings import BY_LAMMPS, Findings
from mpi_shear.formats.lammps.script.command import Command
from mpi_shear.formats.lammps.script.vocabulary import (
    MOVES,
    PASSIVE,
    RUNS,
    bears_on_forces,
    new_boundary,
    plain_style,
)
from mpi_shear.formats.lammps.sections import TERMS, DataFile, Section

KINDS = ("pair", *TERMS)
_REBUILDS = ("replicate", "create_atoms", "create_bonds", "delete_atoms", "delete_bonds")
_EDITS = ("set", "group", "labelmap", "reset_atoms", "reset_ids", "reset_atom_ids", "reset_mol_ids")
_SOURCES = ("read_data", "read_restart", "create_box")


class ScriptState:
    """What a script has set at its end.

    latest   the last of each command that only sets a value, such as `units`
    source   the command that first brings in atoms
    edits    what is done to the atoms, in order, with the runs between
    unread   the kinds whose Coeffs in the data file do not reach a style given after `read_data`
    """

    def __init__(self, commands: list[Command], data: DataFile, findings: Findings) -> None:
        self.data, self.findings = data, findings
        self.declared: dict[str, Declaration] = {}
        self.latest: dict[str, Command] = {}
        self.source: Command | None = None
        self.edits: list[Command] = []
        self.masses: list[tuple[Command, tuple[int, int]]] = []
        self.exclusions: list[Command] = []
        self.fixes = ActiveFixes()
        self.unread: set[str] = set()
        self.labels = {kind: data.labels(kind) for kind in ("atom", *TERMS)}
        self.types = {kind: data.count(f"{kind} types") for kind in ("atom", *TERMS)}
        handlers = self._handlers()
        for command in commands:
            handlers.get(command.name, self._unknown)(command)
        self._note_changes(commands)

    def atom_styles(self) -> tuple[str, ...]:
        """The one, or the parts of a hybrid."""
        if (command := self.latest.get("atom_style")) is None:
            return ()
        names = [plain_style(command.word(1))]
        if names == ["hybrid"]:
            names = [plain_style(word) for word in command.words[2:] if not word.isdecimal()]
            names.append("atomic")
        if other := [name for name in names if name not in ATOM_STYLES]:
            raise command.error(
                f"the atom style {other[0][:40]} is not supported: use {', '.join(ATOM_STYLES)}. "
                f"{BY_LAMMPS}"
            )
        return tuple(names)

    def file_sections(self, declaration: Declaration) -> list[Section]:
        """The Coeffs of the data file that lie under the script's own.

        Where the script does not read the file under this style, they count if they are of it.
        """
        kind = declaration.kind
        sections = self.data.coefficients(kind)
        if declaration.file_epoch is not None:
            return sections
        builds = self.source is not None and self.source.name == "create_box"
        if kind in self.unread or (builds and declaration.entries):
            return []
        return [each for each in sections if stated_style(each, kind) in (None, declaration.name)]

    def warn_of_other_style(self, section: Section, declaration: Declaration) -> None:
        stated = stated_style(section, declaration.kind)
        if stated not in (None, declaration.name):
            self.findings.warn(
                f"{section.name} ({section.path}, line {section.line}) is marked {stated}, but is "
                f"read as {declaration.command.cited()}, as in LAMMPS"
            )

    def names_the_file(self, command: Command) -> bool:
        """Whether a read_data or write_data is of the data file at hand."""
        names = (PurePath("".join(command.words[1:2])).name, self.data.path.name)
        return len({name.removesuffix(".gz") for name in names}) == 1

    def _handlers(self) -> dict[str, Callable[[Command], None]]:
        plain = ("units", "dimension", "boundary", "atom_style", "special_bonds", "kspace_style")
        return {
            **dict.fromkeys(plain, self._remember),
            **dict.fromkeys((*_REBUILDS, *MOVES, *_EDITS, "write_data"), self._edit),
            **dict.fromkeys(_SOURCES, self._bring_atoms),
            **dict.fromkeys(RUNS, self._run),
            **{f"{kind}_style": self._style for kind in KINDS},
            **{f"{kind}_coeff": self._coefficients for kind in KINDS},
            "pair_modify": self._modify_pairs,
            "neigh_modify": self.exclusions.append,
            "labelmap": self._label,
            "mass": self._mass,
            "fix": self.fixes.add,
            "unfix": self.fixes.remove,
            "timestep": self._remember,
        }

    def _remember(self, command: Command) -> None:
        self.latest[command.name] = command

    def _edit(self, command: Command) -> None:
        if command.name == "change_box" and (boundary := new_boundary(command.words)):
            self._remember(command._replace(words=boundary))
        self.edits.append(command)

    def _run(self, command: Command) -> None:
        self.edits += [command, *self.fixes.run(self.declared)]

    def _bring_atoms(self, command: Command) -> None:
        words = command.words
        for kind in self.types:
            if f"extra/{kind}/types" in words:
                extra = command.word(words.index(f"extra/{kind}/types") + 1)
                self.types[kind] += int(command.number(extra))
        if self.source is not None:
            self.edits += [command] if "add" in words[2:] else []
            return
        self.source = command
        if "nocoeff" in words[2:]:
            self.unread.update(KINDS)
        elif command.name == "read_data":
            for kind, declaration in self.declared.items():
                declaration.file_epoch = declaration.epoch
                sections = self.data.coefficients(kind)
                if all(stated_style(each, kind) in (None, declaration.name) for each in sections):
                    self.unread.add(kind)

    def _style(self, command: Command) -> None:
        kind = command.name.removesuffix("_style")
        new, old = Declaration.of(kind, command), self.declared.get(kind)
        if kind == "pair" and old and old.command.words[1] == command.words[1] and not new.hybrid:
            # LAMMPS keeps the coefficients, and gives them all the new cut-offs.
            old.command, old.parts, old.epoch = command, new.parts, old.epoch + 1
        else:
            self.declared[kind] = new

    def _declared(self, kind: str, command: Command) -> Declaration:
        if kind not in self.declared:
            restart = self.source and self.source.name == "read_restart"
            why = ", as a restart file is not read" if restart else ""
            raise command.error(f"no {kind}_style comes before it: add one{why}")
        return self.declared[kind]

    def _coefficients(self, command: Command) -> None:
        kind = command.name.removesuffix("_coeff")
        owner = "atom" if kind == "pair" else kind
        self._declared(kind, command).add(command, self.labels[owner], self.types[owner])

    def _modify_pairs(self, command: Command) -> None:
        self._declared("pair", command).modifiers.append(command)

    def _label(self, command: Command) -> None:
        kind = command.choice(1, *self.labels, "clear", "write")
        if kind == "clear":
            self.labels = {kind: {} for kind in self.labels}
        for index in range(2, len(command.words) if kind in self.labels else 0, 2):
            number = command.span(index, {}, self.types[kind], f"{kind} type")[0]
            self.labels[kind][command.word(index + 1)] = number

    def _mass(self, command: Command) -> None:
        span = command.span(1, self.labels["atom"], self.types["atom"], "atom type")
        self.masses.append((command, span))

    def _unknown(self, command: Command) -> None:
        if command.words[1:2] == ("atoms",):
            raise command.error("this is a data file, and a force field is an input script")
        if command.name == "LAMMPS" and command.words[1:] and command.words[1].startswith("("):
            raise command.error("this is a log, and a force field is an input script")
        lacking = self.findings.lacking
        known = [] if lacking else [*self._handlers(), *PASSIVE]  # guessing is slow
        close = difflib.get_close_matches(command.name[:40], known, 1, 0.8)
        guess = f", perhaps meant as {close[0]}" if close else ""
        lacking.append(f"the unknown command {command.cited()}{guess}")

    def _note_changes(self, commands: list[Command]) -> None:
        """Say so if the forces at the end are not those of every run."""
        said: dict[tuple[str, ...], tuple[str, ...]] = {}
        has_run, between, pending = False, None, None
        for command in commands:
            name = command.name
            if name in RUNS:
                has_run, between, pending = True, between or pending, None
            elif name == "unfix" and ("fix", *command.words[1:2]) in said:
                del said["fix", *command.words[1:2]]
                pending = pending or (command if has_run else None)
            elif bears_on_forces(command) and name not in (*_REBUILDS, *_EDITS):
                keyed = name in ("fix", "mass") or name.endswith(("_coeff", "_modify"))
                key = command.words[: 3 if name == "pair_coeff" else 1 + keyed]
                if said.get(key) != command.words and has_run:
                    pending = pending or command
                said[key] = command.words
        if pending:
            self.findings.warn(
                f"{pending.cited()} changes the forces after the last run: they are taken as they "
                "are at the end of the script"
            )
        elif between:
            self.findings.notes.append(
                f"the forces change between runs, first at {between.cited()}: the last ones count"
            )
