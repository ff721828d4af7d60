"""Ranks that work on one replica together. The first leads, and the others repeat its calls."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, TypeVar

from mpi_shear.errors import InputError
from mpi_shear.parallel.world import AgreedInputError, World

T = TypeVar("T")


class SharedFailure(Exception):
    """Raised on all ranks of a team alike, so that its leader alone need act on it."""


class Team:
    def __init__(self, communicator: Any = None) -> None:
        self.communicator, self._world = communicator, World(communicator)
        self.is_broken = False  # whether some of its ranks are still inside a call

    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """On the leader: call a module's function on every rank of the team."""
        self._world.from_root(lambda: (function, arguments))
        try:
            return function(*arguments)
        except BaseException as error:
            self.is_broken = self._world.size > 1 and not _is_shared(error)
            raise

    def follow(self) -> None:
        while order := self._world.from_root(lambda: None):
            function, arguments = order
            with suppress(SharedFailure, InputError):
                function(*arguments)

    def dismiss(self) -> None:
        self._world.from_root(lambda: None)


_teams = [Team()]


def team() -> Team:
    """That of this rank, which is alone outside `in_teams`."""
    return _teams[-1]


@contextmanager
def in_teams(world: World, size: int) -> Iterator[World | None]:
    """Give the leaders their own world. The other ranks get None, once their leader is done."""
    if size == 1:
        yield world
        return
    if world.size % size:
        raise AgreedInputError(
            f"run.ranks_per_replica is {size}, but the run has {world.size} rank(s): start it with "
            f"a multiple, as in mpiexec -n {size}"
        )
    number, place = divmod(world.rank, size)
    leaders = world.communicator.Split(int(place > 0), number)
    _teams.append(own := Team(world.communicator.Split(number, place)))
    try:
        if place:
            with world.failing_together():
                own.follow()
        yield None if place else World(leaders)
    except BaseException:
        if own.is_broken:
            with world.failing_together():
                raise
        raise
    finally:
        _teams.pop()
        if not place:
            own.dismiss()


def _is_shared(error: BaseException) -> bool:
    return isinstance(error, SharedFailure | InputError)
