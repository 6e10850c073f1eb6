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
from .clock import continuous_s
from .packets import PacketParser

#: Seconds without a packet after which a pause is logged. A working receiver never waits so long.
PAUSE_S = 0.5
#: Seconds that one turn of the reading loop can take. If more pass, the computer was asleep.
_LONGEST_TURN_S = 2.0
#: Bytes that must come during a pause, and make no packet, before the stream counts as garbled.
_GARBLED_BYTES = 512


class Recorder(threading.Thread):
    """Runs until `stop` is set, the disk fails, or it has listened for `wait_s` and found no packet.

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
        self._parser = PacketParser()
        # When the last packet came, when the port was last read, and when the recording ended.
        self._packet_at = continuous_s()
        self._read_at = self._packet_at
        self._ended_at = math.inf
        # Since the last packet: the seconds of listening, which leave out sleep, and the bytes of a pause.
        self._listened_s = 0.0
        self._stray_bytes = 0
        self._unwritten: queue.SimpleQueue[bytes | float | None] = queue.SimpleQueue()
        #: Bytes, and the seconds of pauses, for a live display.
        self.pieces: queue.SimpleQueue[bytes | float] = queue.SimpleQueue()
        self.disk_error: OSError | None = None

    @property
    def silent_s(self) -> float:
        """The time since the last packet, sleep included: until now, or until the recording ended."""
        return min(continuous_s(), self._ended_at) - self._packet_at

    @property
    def gave_up(self) -> bool:
        """Whether `wait_s` has run out. Sleep does not count, so a receiver can come back after it."""
        return self._listened_s >= self._wait_s

    @property
    def garbled(self) -> bool:
        """Whether bytes have been coming that make no packets, as they do at a wrong baud rate."""
        return self._stray_bytes > _GARBLED_BYTES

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
            while not self._stopping.is_set() and not self.gave_up:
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
            self._ended_at = continuous_s()
            sys.setswitchinterval(usual)
            port.close()
            self._unwritten.put(None)
            saver.join()

    def _keep(self, data: bytes) -> None:
        """Pass on what one read gave. If it ends a pause, the pause's length goes first."""
        now = continuous_s()
        silent_s = now - self._packet_at
        self._listened_s += min(now - self._read_at, _LONGEST_TURN_S)
        self._read_at = now
        if not data:
            return
        if self._parser.feed(data):
            self._packet_at = now
            self._listened_s = 0.0
            self._stray_bytes = 0
            if silent_s > PAUSE_S:
                self._pass_on(silent_s)
        elif silent_s > PAUSE_S:
            self._stray_bytes += len(data)
        self._pass_on(data)

    def _pass_on(self, piece: bytes | float) -> None:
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
