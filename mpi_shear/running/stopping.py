"""Signals that ask a run to save its state and end."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager

SIGNALS = (signal.SIGTERM, signal.SIGUSR1, signal.SIGINT)


class StopRequest:
    """A signal handler that remembers. A second Ctrl-C interrupts as usual."""

    made = False

    def __call__(self, number: int, frame: object) -> None:
        if number == signal.SIGINT and self.made:
            raise KeyboardInterrupt
        self.made = True


@contextmanager
def catching_signals(*, then_ignore: bool = False) -> Iterator[StopRequest]:
    """Inside another such block, this one goes on with the outer request."""
    outer = signal.getsignal(signal.SIGTERM)
    request = outer if isinstance(outer, StopRequest) else StopRequest()
    allowed = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, request) for number in SIGNALS if allowed}
    try:
        yield request
    finally:
        for number, handler in before.items():
            restored = signal.SIG_DFL if handler is None else handler
            signal.signal(number, signal.SIG_IGN if then_ignore else restored)
