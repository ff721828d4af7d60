"""One LAMMPS instance in a scratch folder, and its errors."""

import atexit
import ctypes
import re
import shlex
import tempfile
import weakref
from contextlib import chdir, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.errors import InputError
from mpi_shear.model.scripted import Recipe
from mpi_shear.parallel.library import lone_communicator, other_mpi

_HOW_TO_GET = (
    "Load your site's LAMMPS with its Python module, install conda-forge's `lammps`, or install "
    "the extra `mpi-shear[lammps]`, which is a community build"
)
# The flags that reach an accelerator. Others would read or write files, or split the ranks.
_FLAGS = {"-sf", "-suffix", "-pk", "-package", "-k", "-kokkos"}
_RESTART = "system.restart"


class LammpsError(Exception):
    """In LAMMPS's own words. `is_shared` says whether every rank of the instance has raised it."""

    def __init__(self, error: Exception) -> None:
        words = re.sub(r"^ERROR( on proc \d+)?: *", "", str(error))
        words = re.split(r"\s*(\(\S+:\d+\)|For more information see|Last input line)", words)[0]
        super().__init__(" ".join(words.split()))
        self.is_shared = type(error).__name__ != "MPIAbortException"


class Instance:
    """`library` is the object of LAMMPS's Python module. Its files are all in `folder`.

    Close one before opening the next. With threaded FFTW, closing one frees the plans of all.
    """

    def __init__(self, arguments: str = "", communicator: Any = None, *, log: bool = False) -> None:
        module, parallel = _module()
        scratch = tempfile.TemporaryDirectory(prefix="mpi-shear-")
        self.folder = Path(scratch.name)
        flags = ["-screen", "none", "-nocite", "-log", "log.lammps" if log else "none"]
        flags += checked_arguments(arguments)
        communicator = (communicator or lone_communicator()) if parallel else None
        try:
            with chdir(self.folder):
                self.library = module.lammps(cmdargs=flags, comm=communicator)
        except Exception as error:
            raise InputError(f"LAMMPS cannot start: {LammpsError(error)}") from None
        self.close = weakref.finalize(self, _close, self.library, scratch)
        atexit.register(self.close)  # before MPI ends, which the hook of weakref may follow

    def run(self, *commands: str) -> None:
        """Carry out each command, or raise LammpsError."""
        with chdir(self.folder):
            try:
                for command in commands:
                    self.library.command(command)
            except Exception as error:
                raise LammpsError(error) from None

    def load(self, recipe: Recipe, restart: bytes | None = None) -> None:
        """Begin afresh with the recipe's atoms and forces, but not yet with its fixes."""
        for name, contents in {**recipe.files, _RESTART: restart or recipe.restart}.items():
            (self.folder / Path(name).name).write_bytes(contents)
        self.run("clear", *recipe.preamble, f"read_restart {_RESTART}", *recipe.commands)

    def restart(self) -> bytes:
        """The restart file of the system as it stands. Only the instance's first rank has it."""
        self.run(f"write_restart {_RESTART}")
        return (self.folder / _RESTART).read_bytes()

    def gathered(self, name: str) -> Floats:
        """Each atom's "x", "v" or "f", in the order of the IDs, as (atom, 3)."""
        return np.frombuffer(self.library.gather_atoms(name, 1, 3)).reshape(-1, 3)

    def pressures(self, compute: str) -> Floats:
        """The six components of a `compute pressure`, which this step must have asked for."""
        return np.array(self.library.extract_compute(compute, 0, 1)[:6])

    def scatter(self, name: str, values: Floats) -> None:
        data = np.ctypeslib.as_ctypes(np.ascontiguousarray(values, float).ravel())
        self.library.scatter_atoms(name, 1, 3, data)


def checked_arguments(arguments: str) -> list[str]:
    try:
        words = shlex.split(arguments)
    except ValueError as error:
        raise InputError(f"network.lammps_arguments: {error}") from None
    flags = [word for word in words if re.match(r"-[a-zA-Z]", word)]
    if other := [word for word in (*words[:1], *flags) if word not in _FLAGS]:
        raise InputError(
            f"network.lammps_arguments has {other[0]}, but may only choose an accelerator, by "
            "-sf, -pk and -k"
        )
    return words


@cache
def _module() -> tuple[Any, bool]:
    """LAMMPS's Python module, and whether its library is built for MPI."""
    has_mpi = lone_communicator() is not None
    try:
        import lammps  # type: ignore[import-untyped]

        beside = sorted(Path(lammps.__file__).parent.glob("liblammps.[sd]*"))
        library = ctypes.CDLL(str(beside[0]) if beside else "liblammps.so")
    except Exception as error:  # a broken installation fails in many ways
        raise InputError(
            f"this job needs LAMMPS, which Python cannot load ({error}). {_HOW_TO_GET}"
        ) from None
    parallel = bool(library.lammps_config_has_mpi_support()) and has_mpi
    if parallel and (names := other_mpi(library)):
        raise InputError(
            f"mpi4py uses {names[0]}, but LAMMPS uses {names[1]}, and one process cannot hold two "
            "MPI libraries. Install both from the same source: your site, conda-forge, or the "
            "extra `mpi-shear[lammps]`"
        )
    return lammps, parallel


def _close(library: Any, scratch: tempfile.TemporaryDirectory[str]) -> None:
    with suppress(Exception):  # after an error it may be in no state to
        library.close()
    scratch.cleanup()
