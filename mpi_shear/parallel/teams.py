"""Ranks that work on one replica together. The first leads, and the others repeat its calls."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

from mpi_shear.errors import InputError
from mpi_shear.parallel.world import AgreedInputError, World

T = TypeVar("T")


class SharedFailure(Exception):
    """Raised on all ranks of a team alike, so that its leader alone need act on it."""


class Team(World):
    def call(self, function: Callable[..., T], *arguments: Any) -> T:
        """On the leader: call a module's function on every rank of the team."""
        self.from_root(lambda: (function, arguments))
        return function(*arguments)

    def follow(self) -> None:
        order: Any
        while order := self.from_root(tuple):
            with suppress(SharedFailure):
                order[0](*order[1])


_teams = [Team()]


def team() -> Team:
    """That of this rank, which is alone outside `in_teams`."""
    return _teams[-1]


def in_teams(world: World, size: int, work: Callable[[World], T], agreed: type[BaseException]) -> T:
    """Do the `work` in a world of the teams' leaders, and give all ranks its outcome.

    `agreed` is an exception that all leaders raise alike, as they do InputError.
    """
    if size == 1:
        return work(world)
    if world.size % size:
        raise (AgreedInputError if world.size > 1 else InputError)(
            f"run.ranks_per_replica is {size}, but the run has {world.size} rank(s): start it with "
            f"a multiple, as in mpiexec -n {size}"
        )
    number, place = divmod(world.rank, size)
    leaders = World(world.communicator.Split(int(place > 0), number), world.communicator)
    _teams.append(own := Team(world.communicator.Split(number, place), world.communicator))
    outcome: tuple[Any, BaseException | None] = None, None
    with world.failing_together():
        if place:
            own.follow()
        else:
            try:
                outcome = work(leaders), None
            except InputError as error:
                outcome = None, AgreedInputError(str(error))
            except agreed as error:
                outcome = None, error
            own.from_root(tuple)
        value, failure = own.from_root(lambda: outcome)
    _teams.pop()
    if failure:
        raise failure
    return value
