"""News between ranks that never makes a working rank wait."""

from typing import Any

import numpy as np

from mpi_shear.parallel.world import World


class Heartbeat:
    """A chain of non-blocking sums. All ranks see the same totals, in the same order."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._request: Any = None
        self._mine, self._totals = np.zeros(3), np.zeros(3)
        self.work_done = 0.0
        self.stopping = False
        self.all_idle = False

    def beat(self, *, work_done: float, stopping: bool, busy: bool) -> None:
        """Take in the last round if it has ended, and then start another with this rank's news."""
        if self._world.size == 1:
            self.work_done, self.stopping, self.all_idle = work_done, stopping, not busy
            return
        # A round has several stages, and some libraries advance only one for each test.
        if self._request is not None:
            if not any(self._request.Test() for _ in range(8)):
                return
            self.work_done = float(self._totals[0])
            self.stopping, self.all_idle = bool(self._totals[1]), not self._totals[2]
        if not self.all_idle:
            self._mine[:] = work_done, stopping, busy
            self._request = self._world.communicator.Iallreduce(self._mine, self._totals)
