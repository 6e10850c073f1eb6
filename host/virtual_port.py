"""The board's end of a virtual serial port: a TCP socket that only this computer can reach."""

import contextlib
import socket
import threading

from ..support.errors import HeartwireError
from ._socket_port import SCHEME

_LOOPBACK = "127.0.0.1"


class VirtualPort:
    """Like a UART, it never waits: a reader that is absent or too slow loses bytes.

    `number` is the TCP port, or 0 for any free one.
    """

    def __init__(self, number: int = 0) -> None:
        self._number = number
        self._lock = threading.Lock()
        self._listener: socket.socket | None = None
        self._readers: list[socket.socket] = []
        self.plug()
        #: What `record` opens.
        self.name = f"{SCHEME}{_LOOPBACK}:{self._number}"

    def plug(self) -> None:
        """Let readers connect."""
        with self._lock:
            if self._listener:
                return
            try:
                self._listener = socket.create_server((_LOOPBACK, self._number))
            except OSError:
                raise HeartwireError(
                    f"TCP port {self._number} is in use or not allowed; choose another, or 0 for any free one"
                ) from None
            self._listener.setblocking(False)
            self._number = self._listener.getsockname()[1]

    def unplug(self) -> None:
        """Cut off every reader, and refuse new ones."""
        with self._lock:
            for end in filter(None, [self._listener, *self._readers]):
                end.close()
            self._listener = None
            self._readers = []

    def has_reader(self) -> bool:
        """Accept the readers that are waiting, and say whether there is any."""
        with self._lock, contextlib.suppress(OSError):
            while self._listener:
                reader, _ = self._listener.accept()
                reader.setblocking(False)
                reader.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                self._readers.append(reader)
        return bool(self._readers)

    def send(self, data: bytes) -> None:
        """Give every reader as much of `data` as it has room for."""
        if not self.has_reader() or not data:
            return
        with self._lock:
            for reader in list(self._readers):
                try:
                    reader.send(data)
                except BlockingIOError:
                    continue
                except OSError:
                    reader.close()
                    self._readers.remove(reader)
