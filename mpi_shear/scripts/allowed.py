"""What LAMMPS may be told, and how it is spelled so that LAMMPS reads nothing else into it."""

import re
from collections.abc import Sequence

from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.script.command import Command
from mpi_shear.formats.lammps.script.lines import echoed_words
from mpi_shear.formats.lammps.script.vocabulary import INTEGRATORS
from mpi_shear.model.scripted import Recipe

# The commands that a recipe repeats.
FORCES = re.compile(
    r"(pair|bond|angle|dihedral|improper)_(style|coeff)|(pair|kspace|neigh|comm)_modify"
    r"|kspace_style|special_bonds|dielectric|neighbor"
)
# Those that make or move atoms, which a job's own data file replaces.
SHAPING = re.compile(
    r"read_(data|restart|dump)|create_(box|atoms|bonds)|replicate|(delete|displace)_atoms"
    r"|change_box|set"
)
WRITERS = re.compile(r"write_(data|restart|coeff|dump)")
COMMANDS = re.compile(
    rf"{FORCES.pattern}|{SHAPING.pattern}|{WRITERS.pattern}|units|dimension|boundary|newton|box"
    r"|atom_(style|modify)|lattice|region|group|mass|labelmap|molecule|velocity|delete_bonds"
    r"|reset_(timestep|atoms|ids|atom_ids|mol_ids)|timestep|run_style|min_(style|modify)|clear"
    r"|(un)?(fix|compute)|(fix|compute|thermo)_modify|thermo(_style)?|variable|print"
)
VARIABLES = re.compile(
    r"delete|index|loop|world|string|format|getenv|(atom)?file|equal|vector|atom|internal|timer"
)
# Commands that are left out, with a note. Any that is in neither list is refused.
SKIPPED = re.compile(
    r"shell|python|plugin|geturl|log|echo|info|timer|(un)?dump|dump_modify|restart|group2ndx"
    r"|(pair|bond|angle|dihedral)_write|region2vmd|dynamical_matrix|third_order|package|suffix"
    r"|processors|balance|comm_style"
)

# The fixes that a recipe keeps, those that may act in the script's own runs, and those left out.
CHARGE_FIXES = re.compile(r"qeq/(rel/)?\w+|(acks2|qtpie)/reaxf*")
KEPT_FIXES = re.compile(rf"shake|rattle|bond/(swap|break|create(/angle)?)|{CHARGE_FIXES.pattern}")
FIXES = re.compile(
    rf"{KEPT_FIXES.pattern}|{INTEGRATORS.pattern}|(temp|press|ave|store|wall|rigid|spring|deform"
    r"|momentum|viscous|adapt|nve|numdiff)(/[\w/]+)?|langevin|enforce2d|box/relax|recenter|print"
    r"|vector|halt|dt/reset|property/atom|controller|heat|ehex|viscosity|thermal/conductivity"
    r"|accelerate/cos|(set|add|ave|line|plane)force|efield|gravity|indent|drag|move|restrain"
    r"|deposit|evaporate|gcmc|widom|(atom|mol)/swap|bond/react|tfmc|cmap|pair"
)
READING_FIXES = re.compile(rf"{CHARGE_FIXES.pattern}|bond/react|cmap|wall/table")
SKIPPED_FIXES = re.compile(r"balance|tune/kspace|reax(ff|/c)/\w+|phonon|saed/vtk")

# Any potential of the user's build may be used, but for these, which run a program of its choice.
_RUNS_CODE = re.compile(r"(python|kim|mdi|mliappy|unified)(/.*)?")
_RUNS_CODE_IN_RESTART = re.compile(rb"\0(python|kim)\0")
# The scratch folder holds no folders, so only such a word can leave it. LAMMPS opens a file with
# one of these endings through a shell.
_PATH = re.compile(r"^\.*/|\.\./|\.(gz|bz2|zstd?|xz|lzma|lz4|br|7z)\s*$")
_BARE = re.compile(r"""[^\s"'$#&]+""")
PLAIN_NAME = re.compile(r"(?!mpi-shear|system\.restart$)\w[\w.+-]{0,120}", re.ASCII)


def is_path(word: str) -> bool:
    return bool(_PATH.search(_ascii(word)))


def spelled(command: Command) -> str:
    """Return the line that LAMMPS splits into just these words, with nothing to substitute."""
    return " ".join(_quoted(command, _ascii(word)) for word in command.words)


def inspected(command: Command) -> str:
    """Return the line for LAMMPS, or refuse a command that is not known to be harmless."""
    name, words = command.name, command.words
    if not COMMANDS.fullmatch(name):
        raise command.error("this command is never carried out: remove it, or lower script_runs")
    if name == "variable" and not VARIABLES.fullmatch(command.word(2)):
        raise command.error("this style of variable is never carried out")
    if name == "fix" and not FIXES.fullmatch(command.word(3)):
        raise command.error("this fix is never carried out")
    if name == "write_dump":
        command.choice(2, "atom", "custom", "xyz")
    if name == "read_dump":  # its other formats load a library
        for place in after(words, "format"):
            command.choice(place, "native", "xyz")
    styles = words[1:] if name.endswith("_style") else words[3:] if name == "compute" else ()
    if any(map(_RUNS_CODE.fullmatch, styles)):
        raise command.error("this style runs another program, and is never carried out")
    # The text of a variable is inspected in the command that it is put into.
    is_text = name == "variable" and not words[2].endswith("file")
    if not is_text and any(map(is_path, words[2 if name == "print" else 1 :])):
        raise command.error("this command may not name a file")
    return spelled(command)


def require_safe_restart(contents: bytes, place: str) -> None:
    if _RUNS_CODE_IN_RESTART.search(contents):
        raise InputError(f"{place}: the restart file has a pair style that runs another program")


def require_safe(recipe: Recipe) -> None:
    """Refuse a stored recipe with a command, a fix or a file name that no build gives."""
    place = "the stored system"
    for lines, names in (
        (recipe.preamble, "newton"),
        (recipe.commands, FORCES),
        (recipe.fixes, "fix"),
    ):
        for line in lines:
            command = Command(place, tuple(echoed_words(line)))
            if not (
                command.words
                and re.fullmatch(names, command.name)
                and (names != "fix" or KEPT_FIXES.fullmatch(command.word(3)))
                and inspected(command) == line
            ):
                raise InputError(f"{place} has the command {line[:70]!r}, which no build gives")
    for name in recipe.files:
        if is_path(name) or not PLAIN_NAME.fullmatch(name):
            raise InputError(f"{place} has the file name {name[:70]!r}, which no build gives")
    require_safe_restart(recipe.restart, place)


def after(words: Sequence[str], *keywords: str) -> list[int]:
    """The places of the words that follow any of these keywords."""
    return [place for place, word in enumerate(words[:-1], 1) if word in keywords]


def _ascii(word: str) -> str:
    """LAMMPS would turn some other characters into quotes or spaces, and drop some."""
    return re.sub(r"[^ -~\t\n]", "?", word)


def _quoted(command: Command, word: str) -> str:
    if _BARE.fullmatch(word):
        return word
    for mark in "\"'":
        if mark not in word:
            return f"{mark}{word}{mark}"
    if '"""' in word or '"' in (word[0], word[-1]):
        raise command.error("its quotes are nested too deeply")
    return f'"""{word}"""'
