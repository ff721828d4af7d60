"""The ranks of a job. Without MPI there is one, and every call is local.

MPI waits by spinning. Here a long wait sleeps instead, which leaves shared cores to the ranks that
have work.
"""

import os
import sys
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from mpi_shear.errors import InputError, RunError
from mpi_shear.parallel.launcher import detect
from mpi_shear.parallel.modules import SharedModules

T = TypeVar("T")
WANTED, PARCEL, HANDOVER = 1, 2, 3  # the tags of all messages
LONGEST_SLEEP = 0.02


class AgreedInputError(InputError):
    """Raised on all ranks alike, so that they can leave together."""


class World:
    def __init__(self, communicator: Any = None, within: Any = None) -> None:
        """`within` is a communicator that this one is a part of, and that a failure must end."""
        self.size: int = 1 if communicator is None else communicator.Get_size()
        self.rank: int = 0 if communicator is None else communicator.Get_rank()
        self.communicator = communicator
        self._within = within or communicator
        self._modules: SharedModules | None = None

    @property
    def is_root(self) -> bool:
        return self.rank == 0

    def barrier(self) -> None:
        if self.size > 1:
            wait_until(self.communicator.Ibarrier().Test)

    def from_root(self, compute: Callable[[], T]) -> T:
        """Compute on rank 0, and return the value, or raise its InputError, on all ranks."""
        if self.size == 1:
            return compute()
        from mpi4py.util.pkl5 import Intracomm  # has no 2 GB limit

        value = message = None
        if self.is_root:
            with self.failing_together():
                try:
                    value = compute()
                except InputError as error:
                    message = str(error)
        self.barrier()
        broadcast = Intracomm(self.communicator).bcast
        if self._modules:  # first, since unpickling the value may import them
            self._modules.unpack(broadcast(self._modules.pack() if self.is_root else None))
        shared, message = broadcast((value, message))
        if message is not None:
            raise AgreedInputError(message)
        return value if self.is_root else shared  # type: ignore[return-value]

    def from_all(self, value: T) -> list[T]:
        """Every rank's small value, on every rank."""
        if self.size == 1:
            return [value]
        self.barrier()
        return list(self.communicator.allgather(value))

    @contextmanager
    def sharing_modules(self) -> Iterator[None]:
        """On all ranks. What rank 0 imports in this block reaches the others with `from_root`."""
        if self.size == 1:
            yield
            return
        self._modules = SharedModules(takes_notes=self.is_root)
        with self._modules.installed():
            yield
        self._modules = None

    @contextmanager
    def failing_together(self) -> Iterator[None]:
        """End all ranks if this one fails: they would otherwise wait for it for ever."""
        try:
            yield
        except AgreedInputError:
            raise
        except BaseException as error:
            if self.size == 1:
                raise
            expected = isinstance(error, InputError | RunError)
            cause = str(error) if expected else traceback.format_exc()
            with suppress(OSError):  # the log may be on the disk that is full
                print(f"error on rank {self.rank}: {cause}", file=sys.__stderr__, flush=True)
            time.sleep(0.2)  # launchers drop output that is still in the pipe at an abort
            self._within.Abort(2 if isinstance(error, InputError) else 1)
            os._exit(1)  # MPI_Abort may return before the launcher has acted


def wait_until(condition: Callable[[], Any], *, longest_sleep: float = LONGEST_SLEEP) -> None:
    begin = time.monotonic()
    while not condition():
        time.sleep(min(longest_sleep, 5e-4 + (time.monotonic() - begin) / 2))


def connect() -> World:
    """The ranks that the launcher started. A process that was started alone never loads MPI."""
    launch = detect(os.environ)
    if launch is None:
        return World()
    started = f"the launcher started {launch.size or 'several'} processes ({launch.variable})"
    try:
        import mpi4py

        # Only this thread calls MPI. Some transports refuse mpi4py's default, or are slow with it.
        mpi4py.rc.thread_level = "funneled"
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"{started}, but MPI cannot be loaded: {str(error).splitlines()[0]}. Load your "
            "site's MPI module, or install the extra `mpich`"
        ) from None
    size = MPI.COMM_WORLD.Get_size()
    if size == 1 and (launch.size or launch.rank):
        library = " ".join(MPI.Get_library_version().strip("\0").splitlines()[0].split())
        raise InputError(
            f"{started}, but MPI ({library}) sees each as rank 0 of 1: the launcher and the MPI "
            "library do not match. Use that library's own mpiexec, or srun --mpi=pmi2 (MPICH) or "
            "--mpi=pmix (Open MPI). For independent tasks, set MPI_SHEAR_NO_MPI=1"
        )
    return World(MPI.COMM_WORLD)
