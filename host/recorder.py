"""The threads that move bytes from the port to the disk, whatever the rest of the program is doing."""

import math
import queue
import sys
import threading
import time

from ..support.errors import InputError
from ._ports import Connection
from ._ports import connect as connect
from ._ports import likely_ports as likely_ports
from .capture_file import CaptureWriter

#: A receiver is never silent for this long, so longer silences are logged.
PAUSE_S = 0.5


class Recorder(threading.Thread):
    """Runs until `stop` is set, the disk fails, or nothing has come for `wait_s`.

    `port_name` is the port to look for after a replug; with None, any likely one will do.
    """

    def __init__(
        self,
        connection: Connection,
        port_name: str | None,
        writer: CaptureWriter,
        stop: threading.Event,
        wait_s: float,
    ) -> None:
        super().__init__(daemon=True)
        self._connection = connection
        self._port_name = port_name
        self._writer = writer
        self._stopping = stop
        self._wait_s = wait_s
        self._heard_at = time.monotonic()
        self._ended_at = math.inf
        self._unwritten: queue.SimpleQueue[bytes | float | None] = queue.SimpleQueue()
        #: Bytes, and the seconds of pauses, for a live display.
        self.pieces: queue.SimpleQueue[bytes | float] = queue.SimpleQueue()
        self.disk_error: OSError | None = None

    @property
    def silent_s(self) -> float:
        """The time since the last byte: until now, or until the recording ended."""
        return min(time.monotonic(), self._ended_at) - self._heard_at

    def run(self) -> None:
        port, data = self._connection
        baud = port.baudrate
        connected = True
        # A busy disk can hold a write for longer than the port's buffers last, so it has its own thread.
        saver = threading.Thread(target=self._save, daemon=True)
        saver.start()
        # A port gives 4 kB a read. Waiting the usual 5 ms for each turn of a busy interpreter is too slow.
        usual = sys.getswitchinterval()
        sys.setswitchinterval(0.0002)
        try:
            self._keep(data)
            while not self._stopping.is_set() and self.silent_s < self._wait_s:
                try:
                    if connected:
                        # pyserial drops what it has gathered if the port dies during a long read.
                        data = port.read(port.in_waiting or 1)
                    else:
                        port, data = connect(self._port_name, baud, wait_s=1, stopped=self._stopping.is_set)
                        connected = True
                except (OSError, InputError):
                    port.close()
                    connected = False
                    data = b""
                    self._stopping.wait(0.1)
                self._keep(data)
                if len(data) < 512:
                    time.sleep(0.002)  # let bytes gather, rather than spin on each one
        finally:
            self._ended_at = time.monotonic()
            sys.setswitchinterval(usual)
            port.close()
            self._unwritten.put(None)
            saver.join()

    def _keep(self, data: bytes) -> None:
        if not data:
            return
        silence = self.silent_s
        self._heard_at = time.monotonic()
        for piece in (silence, data) if silence > PAUSE_S else (data,):
            self._unwritten.put(piece)
            self.pieces.put(piece)

    def _save(self) -> None:
        try:
            while True:
                try:
                    piece = self._unwritten.get(timeout=0.1)
                except queue.Empty:
                    piece = b""  # the last bytes before a silence must reach the disk too
                if piece is None:
                    return
                if isinstance(piece, bytes):
                    self._writer.write(piece)
                else:
                    self._writer.pause(piece)
        except OSError as error:
            self.disk_error = error
            self._stopping.set()
