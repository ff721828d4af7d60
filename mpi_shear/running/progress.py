"""Progress on standard error: a bar on a terminal, and plain lines in a log."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

from mpi_shear.parallel.launcher import launcher_terminal
from mpi_shear.waits import clock


@contextmanager
def progress(label: str, *, shown: bool = True) -> Iterator[Callable[[float], None]]:
    """Yields a function that takes the fraction done."""
    if not shown:
        yield lambda fraction: None
    elif (sys.stderr.isatty() or launcher_terminal()) and os.environ.get("TERM") != "dumb":
        from rich.console import Console
        from rich.progress import (
            BarColumn,
            Progress,
            TaskProgressColumn,
            TimeElapsedColumn,
            TimeRemainingColumn,
        )

        columns = (
            label,
            BarColumn(),
            TaskProgressColumn(),
            TimeElapsedColumn(),
            "left",
            TimeRemainingColumn(),
        )
        with Progress(
            *columns, console=Console(stderr=True, force_terminal=True), refresh_per_second=4
        ) as bar:
            bar.console.show_cursor()  # an abort would leave it hidden
            task = bar.add_task(label, total=1.0)
            yield lambda fraction: bar.update(task, completed=round(fraction, 6))
    else:
        yield _LogLines(label)


@contextmanager
def telling_of_waits(*, shown: bool = True) -> Iterator[None]:
    """Show what the package logs when it is about to take a while, each message once."""
    logger, handler = logging.getLogger("mpi_shear"), _Once()
    if not shown or any(isinstance(each, _Once) for each in logger.handlers):
        yield
        return
    level = logger.level
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(level)


class _Once(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._said:
            self._said.add(message)
            log(message)


def log(line: str) -> None:
    """A log that has filled up, or lost its reader, is no reason to lose the run."""
    with suppress(OSError):
        print(line, file=sys.stderr, flush=True)


class _LogLines:
    """Every few seconds at first, and every ten minutes in a long run."""

    def __init__(self, label: str) -> None:
        self._label, self._start, self._due = label, time.monotonic(), 2.0
        self._first: tuple[float, float] | None = None  # the rate leaves out the slow start
        self._ended = False

    def __call__(self, fraction: float) -> None:
        elapsed, ended = time.monotonic() - self._start, fraction > 1 - 1e-9
        if self._ended or fraction <= 0:
            return
        since, done = self._first = self._first or (elapsed, fraction)
        if ended or (fraction > done and elapsed >= self._due):
            self._ended, self._due = ended, elapsed + min(max(5.0, elapsed / 4), 600.0)
            left = 0.0 if ended else (elapsed - since) * (1 - fraction) / (fraction - done)
            log(f"{self._label}: {fraction:.0%} after {clock(elapsed)}, {clock(left)} left")
