"""The coefficients of each pair of the atom types in use: given, or mixed as LAMMPS mixes them."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.fields.declarations import Declaration, Entry, Part
from mpi_shear.formats.lammps.fields.pair_options import modifiers_of
from mpi_shear.formats.lammps.fields.script_state import ScriptState
from mpi_shear.formats.lammps.script.command import Command
from mpi_shear.formats.lammps.terms import gives_no_force
from mpi_shear.model.styles import Style, styles_of

MAX_TYPES = 2000  # a table of 128 MB
_WITH_CHARGES = re.compile(r"/coul/(cut|long|msm)$")
_UNSET = -1


@dataclass(frozen=True)
class PairTable:
    """`part` is one of those that give a force."""

    style: Style
    coefficients: Floats
    part: Part


def pair_table(declaration: Declaration, types: Integers, state: ScriptState) -> PairTable | None:
    """`types` are those in use, in order. None if no pair has a force."""
    findings = state.findings
    if not any(_style_of(part) for part in declaration.parts):
        entries = list(_entries(declaration, state))
        if not entries or not all(map(_is_idle, entries)):
            findings.lacking.append(_lacking(declaration.name, declaration))
        return None
    if len(types) > MAX_TYPES:
        raise InputError(
            f"{state.data.path} uses {len(types)} atom types, and the table of their pairs "
            f"would take {len(types) ** 2 * 32 / 1e9:.2g} GB: merge them into {MAX_TYPES} or fewer"
        )
    entries = list(_entries(declaration, state))
    origins = _origins(entries, types.tolist(), declaration)
    used = np.unique(origins[origins != _UNSET]).tolist()
    parts = _parts_in_force(entries, used, declaration, state)
    if not parts:
        _require_set(origins == _UNSET, types, declaration, "")
        return None
    style = _style_of(parts[0])
    assert style
    rows = np.zeros((len(entries) + 1, len(style.coefficients)))  # the last is for those unset
    for index in used:
        entry = entries[index]
        if entry.part in parts:
            rows[index] = _values(style, entry, declaration)
    _refuse_faults(style, rows, entries)
    table = rows[origins]
    owners = [entries[index].part if index != _UNSET else None for index in origins.diagonal()]
    unset = origins == _UNSET
    _require_set(np.diag(unset.diagonal()), types, declaration, "")
    for part in set(filter(None, owners)):
        own = np.array([owner == part for owner in owners])
        mixed = unset & own & own[:, None]
        if part in parts and style.mixing:
            _mix(table, mixed, style, modifiers_of(declaration, part).mix)
        if part not in parts or style.mixing:
            unset &= ~mixed
    _require_set(unset, types, declaration, ", and LAMMPS does not mix them")
    return PairTable(style, table, parts[0])


def _style_of(part: Part) -> Style | None:
    """A style with charges counts as the one without, and is reported as lacking."""
    return styles_of("pair").get(_WITH_CHARGES.sub("", part.name))


def _is_idle(entry: Entry) -> bool:
    return gives_no_force(entry.part.name, entry.words)


def _entries(declaration: Declaration, state: ScriptState) -> Iterator[Entry]:
    """Those of the data file, and then those of the script."""
    labels, types = state.data.labels("atom"), state.types["atom"]
    epoch = declaration.epoch if declaration.file_epoch is None else declaration.file_epoch
    every = ((1, types), (1, types))
    replaced = any(entry.spans == every for entry in declaration.entries.values())
    if not replaced or declaration.name == "hybrid/overlay":
        for section in state.file_sections(declaration):
            if declaration.adapted_by:
                raise declaration.adapted_by.error("give `pair_coeff * *` after its unfix")
            state.warn_of_other_style(section, declaration)
            both = section.name.lower() == "pairij coeffs"
            for line, words in section.rows():
                row = Command(f"{section.path}, line {line}", tuple(words))
                pair = row if both else row._replace(words=(words[0], *words))
                yield declaration.entry(pair, 0, labels, types, epoch)._replace(command=row)
    yield from declaration.entries.values()


def _origins(entries: list[Entry], types: list[int], declaration: Declaration) -> Integers:
    """The index of the entry that counts for each pair. LAMMPS sets only those with i <= j."""
    origins = np.full((len(types), len(types)), _UNSET, np.int32)
    order = list(range(len(entries)))
    if declaration.name == "hybrid/overlay":
        # Styles add up there, so only `none` takes a force away.
        order.sort(key=lambda n: bool(_style_of(entries[n].part)) or entries[n].part.name == "none")
    for index in order:
        first, second = (
            slice(bisect_left(types, low), bisect_right(types, high))
            for low, high in entries[index].spans
        )
        origins[first, second] = index
    return np.where(np.tri(len(types), dtype=bool), origins.T, origins)


def _parts_in_force(
    entries: list[Entry], used: list[int], declaration: Declaration, state: ScriptState
) -> list[Part]:
    """Those that are simulated, all of one style. The others are reported as lacking."""
    lacking, place = state.findings.lacking, declaration.command.place
    overlaid = declaration.name == "hybrid/overlay"
    if declaration.name not in ("hybrid", "hybrid/overlay") and declaration.hybrid:
        raise declaration.command.error("of hybrid styles, use hybrid or hybrid/overlay")
    found = {
        entry.part: None
        for entry in (entries if overlaid else map(entries.__getitem__, used))
        if _style_of(entry.part) or not _is_idle(entry)
    }
    parts = [part for part in found if modifiers_of(declaration, part).compute]
    lacking += [_lacking(p.name, declaration) for p in parts if p.name not in styles_of("pair")]
    parts = list(filter(_style_of, parts))
    alike = {
        (_style_of(part), options.shift, options.special)
        for part in parts
        for options in [modifiers_of(declaration, part)]
    }
    if len(alike) > 1 or (overlaid and len(parts) > 1):
        if overlaid:
            raise declaration.command.error("only one pair style can be simulated: keep one")
        lacking += [f"a second pair style, {part.name} ({place})" for part in parts[1:]]
        return parts[:1]
    return parts


def _values(style: Style, entry: Entry, declaration: Declaration) -> list[float]:
    command, words = entry.command, entry.words
    arguments, settings = declaration.parts[entry.part], len(style.settings)
    if entry.part.name != style.name:  # the cut-off of the charges comes last
        words, arguments = words[: len(style.coefficients)], arguments[:settings]
    if len(arguments) != settings:
        names = " and ".join(style.settings) or "no argument"
        raise declaration.command.error(f"{style.name} takes {names}")
    values = [command.number(word) for word in words]
    own = len(style.coefficients) - settings
    if len(values) not in (own, own + settings):
        optional = f", and perhaps {' and '.join(style.settings)}" if settings else ""
        raise command.error(
            f"pair_style {style.name} takes {', '.join(style.coefficients[:own])}{optional}, "
            f"not {len(values)} value(s)"
        )
    if len(values) == own or entry.epoch < declaration.epoch:
        values[own:] = map(declaration.command.number, arguments)
    return values


def _refuse_faults(style: Style, rows: Floats, entries: list[Entry]) -> None:
    negative = np.flatnonzero(rows[:, -1] < 0)
    if negative.size:
        raise entries[negative[0]].command.error("the cut-off must not be negative")
    if style.fault(rows):
        for row, entry in zip(rows, entries, strict=False):
            if fault := style.fault(row[None]):
                raise entry.command.error(fault)


def _mix(table: Floats, where: Floats, style: Style, rule: str) -> None:
    assert style.mixing
    like = table.diagonal().T.copy()
    energy, size = (style.column(like, name) for name in style.mixing)
    for index, name in enumerate(style.coefficients):
        with np.errstate(invalid="ignore", over="ignore"):
            if name == style.mixing[0]:
                mixed = np.sqrt(np.outer(energy, energy))
                if rule == "sixthpower":
                    sixths = np.add.outer(size**6, size**6)
                    mixed *= 2 * np.outer(size**3, size**3) / np.where(sixths, sixths, 1)
            else:
                mixed = _mixed_length(like[:, index], rule)
        np.copyto(table[..., index], mixed, where=where)


def _mixed_length(lengths: Floats, rule: str) -> Floats:
    if rule == "geometric":
        return np.sqrt(np.outer(lengths, lengths))
    power = 6 if rule == "sixthpower" else 1
    return (np.add.outer(lengths**power, lengths**power) / 2) ** (1 / power)


def _require_set(unset: Floats, types: Integers, declaration: Declaration, why: str) -> None:
    if unset.any():
        i, j = types[list(np.unravel_index(unset.argmax(), unset.shape))]
        raise InputError(
            f"{declaration.command.place}: the pair of atom types {i} and {j} has no coefficients "
            f"for `{declaration.command}`{why}: add `pair_coeff {i} {j} ...` after that line"
        )


def _lacking(name: str, declaration: Declaration) -> str:
    place = declaration.command.place
    if _style_of(Part(name)):
        return f"the Coulomb forces of pair_style {name} ({place})"
    return f"pair_style {name} ({place}; supported: {', '.join(styles_of('pair'))})"
