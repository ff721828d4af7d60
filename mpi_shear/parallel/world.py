"""The ranks of a job. Without MPI there is one, and every call is local.

MPI waits by spinning. Here a long wait sleeps instead, which leaves shared cores to the ranks that
have work.
"""

import os
import sys
import time
import traceback
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from mpi_shear.errors import InputError, RunError
from mpi_shear.parallel.launcher import detect

T = TypeVar("T")
_READY, _DATA = 1, 2
_REQUESTS_AHEAD = 4


class AgreedInputError(InputError):
    """Raised on all ranks alike, so that they can leave together."""


class World:
    def __init__(self, communicator: Any = None) -> None:
        self.size: int = 1 if communicator is None else communicator.Get_size()
        self.rank: int = 0 if communicator is None else communicator.Get_rank()
        self.communicator = communicator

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
        shared, message = Intracomm(self.communicator).bcast((value, message))
        if message is not None:
            raise AgreedInputError(message)
        return value if self.is_root else shared  # type: ignore[return-value]

    def from_all(self, value: T) -> list[T]:
        """Every rank's small value, on every rank."""
        if self.size == 1:
            return [value]
        self.barrier()
        return list(self.communicator.allgather(value))

    def to_root(self, loads: Sequence[tuple[int, Callable[[], T]]]) -> Iterator[T]:
        """Call each function on its rank, and yield the values on rank 0, in order.

        All ranks must exhaust the iterator. A value is sent only when rank 0 asks for it, so that
        rank 0 holds one at a time however many ranks there are.
        """
        if not self.is_root:
            for rank, load in loads:
                if rank == self.rank:
                    value = load()
                    wait_until(lambda: self.communicator.Iprobe(0, _READY))
                    self.communicator.recv(source=0, tag=_READY)
                    self.communicator.send(value, 0, _DATA)
            return
        to_ask = deque(rank for rank, _ in loads if rank)
        asked: deque[Any] = deque()
        for rank, load in loads:
            while to_ask and len(asked) < _REQUESTS_AHEAD:
                asked.append(self.communicator.isend(None, to_ask.popleft(), _READY))
            if rank:
                wait_until(lambda rank=rank: self.communicator.Iprobe(rank, _DATA))  # type: ignore[misc]
                asked.popleft().wait()
            yield self.communicator.recv(source=rank, tag=_DATA) if rank else load()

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
            self.communicator.Abort(2 if isinstance(error, InputError) else 1)
            os._exit(1)  # MPI_Abort may return before the launcher has acted


def wait_until(condition: Callable[[], Any]) -> None:
    begin = time.monotonic()
    while not condition():
        time.sleep(min(0.05, 1e-4 + (time.monotonic() - begin) / 20))


def connect() -> World:
    """The ranks that the launcher started. A process that was started alone never loads MPI."""
    launch = detect(os.environ)
    if launch is None:
        return World()
    started = f"the launcher started {launch.size or 'several'} processes ({launch.variable})"
    try:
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
