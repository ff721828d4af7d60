"""What LAMMPS's commands and fixes do, by their names, for the readers of scripts and of logs.

One that is not known to leave the forces alone is taken to add one.
"""

import functools
import re
from collections.abc import Sequence

from mpi_shear.formats.lammps.script.command import Command

PASSIVE = frozenset(
    (
        *("angle_write", "atom_modify", "balance", "bond_write", "box", "comm_modify"),
        *("comm_style", "communicate", "compute", "compute_modify", "dielectric"),
        *("dihedral_write", "dump", "dump_modify", "dynamical_matrix", "echo", "fix_modify"),
        *("geturl", "group2ndx", "info", "kspace_modify", "label", "lattice", "log"),
        *("min_modify", "min_style", "molecule", "neighbor", "newton", "package", "pair_write"),
        *("print", "processors", "region", "region2vmd", "reset_timestep", "restart"),
        *("run_style", "shell", "suffix", "thermo", "thermo_modify", "thermo_style"),
        *("third_order", "timer", "timestep", "uncompute", "undump", "velocity", "write_coeff"),
        *("ndx2group", "write_dump"),
    )
)
RUNS = frozenset(("run", "minimize", "rerun", "temper", "temper/npt", "prd", "tad", "hyper"))
# These move atoms or the box, as a run does.
MOVES = frozenset(("change_box", "displace_atoms", "read_dump"))
# After these a run may sample another state, whether or not the forces are the same.
CHANGES_STATE = re.compile(
    r"fix_modify|velocity|set|clear|replicate|change_box|displace_atoms|mass|reset_timestep"
    r"|special_bonds|(?:read|create|delete|pair|bond|angle|dihedral|improper|kspace)_\w+"
)
DEFAULT_TIMESTEPS = {"lj": 0.005, "real": 1.0, "metal": 0.001, "si": 1e-8}  # by `units`

ACCELERATOR = r"/(?:omp|opt|gpu|intel|cuda|kk(?:/host|/device)?)"  # the suffix of a style

# The styles of fixes, without that suffix.
INTEGRATORS = re.compile(
    r"(nve|nvt|npt|nph)(/(sphere|limit|sllod|cauchy|uef))?|brownian(/sphere)?|gld|gle|gjf|ffl|nvk"
)
OBSERVERS = re.compile(r"(ave|store)(/\S+)?|print|vector|halt|balance|tune/kspace|reaxf*/.*")
BAROSTATS = re.compile(r".*np[th].*|press/.*|box/relax|msst|bocs")
FLOWS = re.compile(r"viscosity|accelerate/cos|n[pv]t/uef|nphug|msst")
REBUILDERS = re.compile(r"bond/.*|(atom|mol)/swap|deposit|pour|evaporate|gcmc|append/atoms|set")
_PASSIVE_FIX = re.compile(
    rf"{INTEGRATORS.pattern}|{OBSERVERS.pattern}|(temp|press|momentum|viscous|deform|numdiff)(/\S+)?"
    r"|langevin|enforce2d|box/relax|recenter|dt/reset|property/atom|pair|phonon|controller|heat"
    r"|ehex|viscosity|thermal/conductivity|nonaffine/displacement|damping/cundall"
)


@functools.lru_cache
def plain_style(name: str) -> str:
    """Without an accelerator's suffix."""
    return re.sub(f"{ACCELERATOR}$", "", name)


def is_passive(fix_style: str) -> bool:
    """Thermostats, barostats and measurements, all of which a job replaces with its own."""
    return bool(_PASSIVE_FIX.fullmatch(plain_style(fix_style)))


def new_boundary(words: Sequence[str]) -> tuple[str, ...]:
    """The `boundary` command that a `change_box` holds, if any. Its group may have that name."""
    start = words.index("boundary", 2) if "boundary" in words[2:] else len(words)
    return tuple(words[start : start + 4])


def bears_on_forces(command: Command) -> bool:
    if command.name == "fix":
        return len(command.words) < 4 or not is_passive(command.words[3])
    if command.name == "neigh_modify":
        return "exclude" in command.words or "include" in command.words
    if command.name == "change_box":
        return bool(new_boundary(command.words))
    bookkeeping = ("unfix", "group", "write_data", "write_restart", "read_data", "read_restart")
    return command.name not in RUNS | MOVES and command.name not in (*bookkeeping, "timestep")
