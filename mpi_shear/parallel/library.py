"""The MPI library, as another program in this process must share it."""

import atexit
import ctypes
from typing import Any


def lone_communicator() -> Any:
    """This process by itself, or None without MPI. Loading MPI also lets LAMMPS's wheel find it."""
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        return None
    if not MPI.Is_initialized():
        MPI.Init()
        atexit.register(lambda: None if MPI.Is_finalized() else MPI.Finalize())
    return MPI.COMM_SELF


def other_mpi(library: ctypes.CDLL) -> tuple[str, str] | None:
    """The names of mpi4py's MPI library and of the one that `library` links to, if they differ."""
    from mpi4py import MPI

    ours, theirs = (each.MPI_Get_library_version for each in (ctypes.CDLL(MPI.__file__), library))
    if len({ctypes.cast(each, ctypes.c_void_p).value for each in (ours, theirs)}) == 1:
        return None
    return _name(ours), _name(theirs)


def _name(get_version: Any) -> str:
    text = ctypes.create_string_buffer(1 << 16)
    get_version(text, ctypes.byref(ctypes.c_int()))
    return " ".join(text.value.decode(errors="replace").splitlines()[0].split(",")[0].split())
