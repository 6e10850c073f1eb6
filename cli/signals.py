"""Signals that ask a command to end. Each becomes an interrupt, so that the command cleans up."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator

#: A request to terminate, a closed terminal, and Windows's Ctrl-Break.
_TERMINATING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)]


def interrupt_once(*_: object) -> None:
    """A signal handler that raises `KeyboardInterrupt`, unless the clean-up after one is under way."""
    if not isinstance(sys.exception(), KeyboardInterrupt):
        raise KeyboardInterrupt


@contextlib.contextmanager
def termination_as_interrupt() -> Iterator[None]:
    """Make the terminating signals act as Ctrl-C does. One that is ignored, as under nohup, stays so."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    numbers = [number for number in _TERMINATING if signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, _as_ctrl_c)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def _as_ctrl_c(*_: object) -> None:
    """Follow a handler of Ctrl-C such as `record`'s, which ends the recording normally."""
    handler = signal.getsignal(signal.SIGINT)
    if callable(handler) and handler is not signal.default_int_handler:
        handler(signal.SIGINT, None)
    else:
        interrupt_once()
