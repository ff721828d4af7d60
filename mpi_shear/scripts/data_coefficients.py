"""The coefficients of a data file as commands, since a restart file does not hold all of them."""

import re

from mpi_shear.formats.lammps.script.command import Command
from mpi_shear.scripts.allowed import after

_KINDS = ("pair", "bond", "angle", "dihedral", "improper")  # in the order of read_data's offsets
# Each section's kind, and the keyword of a class 2 cross term.
_SECTIONS = {kind.title(): (kind, "") for kind in _KINDS} | {
    "PairIJ": ("pair", ""),
    "BondBond": ("angle", "bb"),
    "BondAngle": ("angle", "ba"),
    "UreyBradley": ("angle", "ub"),
    "MiddleBondTorsion": ("dihedral", "mbt"),
    "EndBondTorsion": ("dihedral", "ebt"),
    "AngleTorsion": ("dihedral", "at"),
    "AngleAngleTorsion": ("dihedral", "aat"),
    "BondBond13": ("dihedral", "bb13"),
    "AngleAngle": ("improper", "aa"),
}
# The heading, a line that LAMMPS skips, and the rows up to a blank line or the next heading.
_SECTION = re.compile(
    rf"\n[ \t]*({'|'.join(_SECTIONS)}) Coeffs.*\n.*"
    r"((?:\n(?![ \t]*[A-Z][A-Za-z13 ]*\s*(?:#.*)?$)[ \t]*[^\s#].*)+)".encode(),
    re.MULTILINE,
)


def split_coefficients(command: Command, contents: bytes) -> tuple[bytes, list[Command]]:
    """Return the file that `read_data` names without its coefficients, and those as commands."""
    offsets = dict.fromkeys(_KINDS, 0)
    for place in after(command.words, "offset"):
        offsets |= zip(
            _KINDS, (int(command.number(w)) for w in command.words[place:]), strict=False
        )
    commands = []
    for section in () if "nocoeff" in command.words else _SECTION.finditer(contents):
        title, rows = (part.decode(errors="replace") for part in section.groups())
        kind, keyword = _SECTIONS[title]
        for row in rows.strip().split("\n"):
            words, count = re.split(r"(?:^|\s|(?<=\d))#", row)[0].split(), 1 + (title == "PairIJ")
            types = [str(int(w) + offsets[kind]) if w.isdecimal() else w for w in words[:count]]
            values = words[count:]
            if keyword:  # it follows the sub-style of a hybrid
                values.insert(int("".join(values)[:1].isalpha()), keyword)
            words = [f"{kind}_coeff", *types * (1 + (title == "Pair")), *values]
            commands.append(Command(f"{command.place}, in the file's {title} Coeffs", tuple(words)))
    return _SECTION.sub(b"", contents), commands
