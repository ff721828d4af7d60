"""Telling the user what the package is doing, whenever that takes more than a few seconds.

A thread does the telling, so that even one long call into a library is no silence. It logs to the
package's logger, and runs only where that shows such messages.
"""

import datetime
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from mpi_shear.switches import is_off

_FIRST_SECONDS, _LONGEST_SECONDS = 5.0, 60.0  # before the first line, and between two lines
_logger = logging.getLogger(__name__)


@dataclass
class _Wait:
    label: str
    total: float
    done: float = 0.0
    began: float = field(default_factory=time.monotonic)


_waits: list[_Wait] = []  # the outermost first


@contextmanager
def waiting(label: str, total: float = 0.0) -> Iterator[None]:
    """For a block or a function. With a `total`, `advance` gives the share that is done."""
    _waits.append(_Wait(label, total))
    ended = threading.Event()
    teller = threading.Thread(target=_tell, args=(ended,), daemon=True)
    if len(_waits) == 1 and _logger.isEnabledFor(logging.INFO) and not is_off("PROGRESS"):
        teller.start()
    try:
        yield
    finally:
        ended.set()
        if teller.is_alive():
            teller.join()
        _waits.pop()


def advance(amount: float) -> None:
    """Count work towards the total of the innermost wait."""
    if _waits:
        _waits[-1].done += amount


def clock(seconds: float) -> str:
    return str(datetime.timedelta(seconds=round(min(seconds, 1e13))))


def _tell(ended: threading.Event) -> None:
    began = _waits[0].began
    while not ended.wait(
        min(max(_FIRST_SECONDS, (time.monotonic() - began) / 4), _LONGEST_SECONDS)
    ):
        wait, now = _waits[-1], time.monotonic()
        line = f"{wait.label}: {clock(now - began)} so far"
        if 0 < wait.done < wait.total:
            left = (now - wait.began) * (wait.total / wait.done - 1)
            line += f". This part is {wait.done / wait.total:.0%} done, with {clock(left)} left"
        _logger.info(line)
