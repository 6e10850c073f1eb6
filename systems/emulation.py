"""A virtual board: a system plays its input in a loop and in real time, onto a port that `record` opens."""

import contextlib
import queue
import threading
import time
from collections.abc import Iterator, Sequence
from typing import Any, Self

import numpy as np

from ..host.files import in_dialect, resampled
from ..host.virtual_port import VirtualPort
from ..model.systems.parameters import Parameters
from ..model.world.radio import Faults
from ..support.errors import HeartwireError, InputError
from ..support.parameters import check_int, check_real
from ..support.progress import quietly, warn
from .chain import Chain
from .loop import play_timed
from .rig import MODEL, Rig
from .simulation import check_request, fitting_gain
from .table import find_system

#: Seconds of input in each block that is played.
_BLOCK_S = 0.1
#: The most seconds by which the player runs ahead of the port.
_AHEAD_S = 2.0
#: The board is ready once this many seconds of input have been played, which loads all that playing needs.
_WARM_S = 0.4
#: The port sends this often, as a USB bridge does.
_SEND_S = 0.004


class _Stopped(Exception):
    """Ends a chain's endless input."""


class _Player(threading.Thread):
    """Runs a chain a little ahead of `played_s`, and queues its bytes with the time of each."""

    def __init__(self, chain: Chain) -> None:
        super().__init__(daemon=True)
        self.chain = chain
        self.played_s = 0.0
        #: Bytes, the seconds at which each is sent, and the end of the stretch that they cover.
        self.pieces: queue.SimpleQueue[tuple[bytes, np.ndarray, float]] = queue.SimpleQueue()
        self.stopping = threading.Event()
        self.ready = threading.Event()
        self.error: BaseException | None = None

    def run(self) -> None:
        chain = self.chain
        try:
            for sent, cycle in play_timed(
                chain, (block * chain.gain for block in chain.fill(self._blocks()))
            ):
                self.pieces.put((sent.data, sent.cycle / chain.clock_hz, cycle / chain.clock_hz))
        except _Stopped:
            pass
        except BaseException as error:
            self.error = error
        finally:
            self.stopping.set()
            self.ready.set()

    def stop(self) -> None:
        self.stopping.set()
        self.join()

    def _blocks(self) -> Iterator[np.ndarray]:
        source = resampled(self.chain.source, self.chain.input_hz)
        frames = max(round(_BLOCK_S * source.rate), 1)
        done_s = 0.0
        while True:
            for block in source.blocks(frames):
                if done_s >= _WARM_S:
                    self.ready.set()
                while done_s > self.played_s + _AHEAD_S and not self.stopping.wait(_BLOCK_S / 2):
                    pass
                if self.stopping.is_set():
                    raise _Stopped
                yield block
                done_s += len(block) / source.rate


class Emulator:
    """A virtual board, as `emulate` gives it. `close`, or a `with` block, switches it off.

    It comes out of reset when its port is first opened, and from then on runs whether or not anyone listens.
    """

    def __init__(self, player: _Player, port: VirtualPort, closing: contextlib.ExitStack) -> None:
        self._player = player
        self._port = port
        self._closing = closing
        #: The name to give to `record`.
        self.port = port.name
        #: What runs the system: "cxxrtl", "icarus", "verilator", or "model" for the golden model.
        self.engine = player.chain.rig.engine
        self._sender = threading.Thread(target=self._send, daemon=True)
        self._sender.start()

    @property
    def mismatches(self) -> int | None:
        """Once closed, the number of differences from the golden model; None if the model ran alone."""
        return self._player.chain.rig.mismatches

    def check(self) -> None:
        """Once closed, raise `HeartwireError` if the gateware differed from its golden model."""
        if self.mismatches:
            raise HeartwireError(f"the gateware differed from its golden model in {self.mismatches:,} places")

    def unplug(self) -> None:
        """Pull the serial cable out. The board runs on, and its bytes are lost."""
        self._port.unplug()

    def plug(self) -> None:
        """Put the cable back."""
        self._port.plug()

    def wait(self, seconds: float | None = None) -> None:
        """Block for `seconds`, or for ever; or until the board is closed or fails."""
        end = time.monotonic() + (np.inf if seconds is None else seconds)
        # On Windows, Ctrl-C cannot break into a single long wait.
        while (left := end - time.monotonic()) > 0 and not self._player.stopping.wait(min(left, 0.2)):
            pass

    def close(self) -> None:
        """Switch the board off. Raises the error that stopped it earlier, if one did."""
        self._player.stop()
        self._sender.join()
        self._closing.close()
        if error := self._player.error:
            self._player.error = None
            raise error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _send(self) -> None:
        player = self._player
        port = self._port
        warned = False
        while not port.has_reader() and not player.stopping.wait(_SEND_S):
            pass
        began = time.monotonic()
        data = b""
        due_s = np.zeros(0)
        end_s = 0.0
        while not player.stopping.wait(_SEND_S):
            player.played_s = now_s = time.monotonic() - began
            while end_s <= now_s and not player.pieces.empty():
                more, more_s, end_s = player.pieces.get()
                data = data + more
                due_s = np.concatenate([due_s, more_s])
            count = int(due_s.searchsorted(now_s))
            port.send(data[:count])
            data = data[count:]
            due_s = due_s[count:]
            if now_s - end_s > _AHEAD_S and not warned:
                cure = "" if self.engine == MODEL else "; --engine model is faster"
                warn(f"The virtual board has fallen behind real time{cure}")
                warned = True
        port.unplug()


def emulate(
    system: str | Parameters,
    input: Any = None,
    *,
    port: int = 0,
    rate: float | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    channels: Sequence[str | int] = (),
    gain: float | None = None,
    faults: Faults | None = None,
    seed: int = 0,
    engine: str | None = None,
) -> Emulator:
    """Start a virtual board, which plays an input through a system in a loop and in real time.

    Args:
        system: A name in `SYSTEMS`, or a parameter object such as `Pcg(frame=20)`.
        input: A path, a `Source` or an array, as for `simulate`. By default, the synthetic heart.
        port: The TCP port on 127.0.0.1; 0 takes any free one.
        rate: The sample rate in hertz of an array, or of a text file that has no time column.
        separator, decimal: The marks of a text table, as for `open_signal`.
        channels: The channels to play, by name or number. By default they are chosen by name and content.
        gain: An input of ±1/gain fills the converter. By default it is chosen to fit.
        faults: What the radio link does wrong. A dropout's start counts from the port's first opening.
        seed: The seed of the faults, and of the microphones' noise.
        engine: As for `simulate`, but by default the golden model, which sends the same bytes as the
            gateware and has nothing to compile.

    Returns:
        The running board. Give its `port` to `record`.

    Raises:
        ParameterError: A parameter is impossible, or does not apply to this system.
        InputError: The input cannot be used.
        HeartwireError: The TCP port cannot be had.

    Example:
        >>> from heartwire.systems import emulate, record
        >>> with emulate("pcg", engine="model") as board, record(board.port, duration=1) as result:
        ...     result.system
        'pcg'
    """
    described = find_system(system)
    parameters = described.parameters() if isinstance(system, str) else system
    check_int("port", port, 0, 65_535)
    if gain is not None:
        check_real("gain", gain, 1e-9, 1e9)
    wanted = [channels] if isinstance(channels, str | int) else channels
    with contextlib.ExitStack() as closing:
        virtual = VirtualPort(port)
        closing.callback(virtual.unplug)
        input = closing.enter_context(in_dialect(input, rate, separator, decimal))
        rig = Rig(engine or MODEL, faults=faults, seed=seed, real_time=True)
        check_request(described.chain, parameters.name, rig, ())
        chain = described.chain(parameters, rig)
        if (opened := chain.open(chain.example() if input is None else input, rate)) is not input:
            closing.enter_context(opened)
        # Nobody needs to be told which channels of the built-in heart are used.
        with quietly() if input is None else contextlib.nullcontext():
            chain.source = chain.choose(opened, wanted)
        if chain.source.duration < _BLOCK_S:
            name = opened.path or "the input"
            raise InputError(f"{name}: too short to play in a loop; it must last at least {_BLOCK_S:g} s")
        chain.gain = gain or chain.own_gain() or fitting_gain(chain.source, chain.full_scale)
        player = _started(chain, closing)
        return Emulator(player, virtual, closing.pop_all())


def _started(chain: Chain, closing: contextlib.ExitStack) -> _Player:
    """A player that has made its first bytes."""
    player = _Player(chain)
    closing.callback(player.stopping.set)
    player.start()
    while not player.ready.wait(0.2):
        pass
    if player.error:
        raise player.error
    return player
