"""Running a native library's reader in a worker process, so that a file that crashes it is only an error.

A worker is started on first use and then kept, so that only the first file waits for it.
"""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Generator, Iterator
from pathlib import Path
from typing import Any, TypeVar

from ...support.errors import HeartwireError, InputError, ToolError

_Item = TypeVar("_Item")

#: A reader that gives nothing for this many seconds, and one more for each megabyte of the file, has hung.
_PATIENCE_S = 30.0
_WORKER = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import _serve; _serve()"


class _Worker:
    def __init__(self) -> None:
        self.parent = os.getpid()
        # The readers do no linear algebra, and NumPy starts sooner without its threads.
        self._process = subprocess.Popen(
            [sys.executable, "-c", _WORKER, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
        if self.receive()[0] != "ready":
            self.stop()
            raise ToolError(f"cannot start {sys.executable} to read files in a process of their own")

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def send(self, request: object) -> None:
        assert self._process.stdin
        pickle.dump(request, self._process.stdin)
        self._process.stdin.flush()

    def receive(self) -> tuple[str, Any]:
        assert self._process.stdout
        try:
            return pickle.load(self._process.stdout)
        except (EOFError, pickle.UnpicklingError):
            return "died", None

    def stop(self) -> None:
        if self.parent == os.getpid():
            with contextlib.suppress(OSError), self._process:
                self._process.kill()


_idle: list[_Worker] = []


def isolated(reader: Callable[..., Iterator[_Item]], path: Path, *arguments: object) -> Generator[_Item]:
    """What the generator `reader(path, *arguments)` yields. A crash or a hang becomes an `InputError`."""
    patience_s = _PATIENCE_S + path.stat().st_size / 1e6
    folder = None if path.is_absolute() else Path.cwd()
    worker = _idle_worker() or _Worker()
    # The worker replies with any number of "item", and then "end" or "error".
    kind = "item"
    try:
        worker.send((reader, path, arguments, folder, patience_s))
        while kind == "item":
            kind, value = worker.receive()
            if kind == "item":
                yield value
    finally:
        if kind in ("end", "error"):
            _idle.append(worker)
        else:
            worker.stop()
    if kind == "error":
        raise value
    if kind == "died":
        raise InputError(f"{path} is damaged, or too large for memory: its reader crashed or hung")


def _idle_worker() -> _Worker | None:
    with contextlib.suppress(IndexError):
        while True:
            worker = _idle.pop()
            # After a fork, the list holds the parent's workers.
            if worker.parent == os.getpid() and worker.is_alive():
                return worker
            worker.stop()
    return None


@atexit.register
def _stop_workers() -> None:
    while _idle:
        _idle.pop().stop()


def _serve() -> None:
    """The worker's main loop, which ends when the parent closes the pipe."""
    import faulthandler

    requests = os.fdopen(0, "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a library prints must not mix with the replies.

    def reply(kind: str, value: object = None) -> None:
        faulthandler.cancel_dump_traceback_later()
        pickle.dump((kind, value), replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    reply("ready")
    while requests.peek(1):
        reader, path, arguments, folder, patience_s = pickle.load(requests)
        try:
            with contextlib.chdir(folder) if folder else contextlib.nullcontext():
                faulthandler.dump_traceback_later(patience_s, exit=True)
                for item in reader(path, *arguments):
                    reply("item", item)
                    faulthandler.dump_traceback_later(patience_s, exit=True)
            reply("end")
        except (HeartwireError, OSError) as error:
            reply("error", error)
        except Exception as error:  # The libraries raise many kinds for a bad file.
            reply("error", InputError(f"{path} is damaged: its reader failed with {type(error).__name__}"))
