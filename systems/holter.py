"""The Holter recorder: an AD8232 module's ECG through the FLAC encoder, into the flash.

The recorder runs through every clock, at the slowest one that its converter allows.
"""

import itertools
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..hdl.systems.design import Clocking
from ..hdl.systems.holter import DESIGNS, Recorder
from ..host.files import Source, resampled
from ..model.storage.flac_encoder import MOST_CLOCKS
from ..model.systems.holter import FORMAT, MARKER, OVERSAMPLING, Holter, HolterModel, holter_samples
from ..model.world.ad8232 import Ad8232Module
from ..sim.engine import Engine
from .chain import Chain
from .pcg import SensorWithConverter
from .storing import LOGGER_HZ
from .system import System

#: The conversions that make a frame.
_FRAME = OVERSAMPLING * FORMAT.block
#: A marker of the input holds the button down for this many samples.
_PRESS = 25


class _HolterChain(Chain[Holter]):
    """Where the input is missing, both electrodes are off. Each of its markers presses the button."""

    title = "An ECG through the Holter recorder's gateware"

    def set_up(self) -> None:
        front_end = self.parameters.front_end()
        self._module = Ad8232Module(front_end)
        self.input_hz = front_end.sample_hz
        self.sample_hz = FORMAT.sample_hz
        self.clock_hz = front_end.clocks_per_bit * front_end.bit_rate
        self._period = round(self.clock_hz / self.input_hz)

    def choose(self, source: Source, channels: Sequence[str | int]) -> Source:
        return resampled(super().choose(source, channels), self.input_hz)

    def own_gain(self) -> float | None:
        return self._module.gain(self.source.units[0])

    def fill(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        return iter(blocks)

    def records(self, blocks: Iterable[np.ndarray]) -> Iterator[tuple[float, bytes]]:
        """Each record is offered when the slowest encoding of its block would end, on a board's clock."""
        frames = 0
        for record in self._record(blocks):
            frames += record[0] != MARKER
            yield FORMAT.block * (frames / FORMAT.sample_hz + MOST_CLOCKS / LOGGER_HZ), record

    def _conversions(self, blocks: Iterable[np.ndarray]) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The codes and the electrodes' state, in whole frames, with the module's delay taken out."""
        module = self._module
        # The last sample is held while the delay runs out, and until a frame is complete.
        ending = (np.full((module.delay + _FRAME, 1), module.last) for _ in range(1))
        codes = np.zeros(0, np.uint16)
        off = np.zeros(0, bool)
        delay = module.delay
        for block in itertools.chain(blocks, ending):
            new_codes, new_off, clipped = module.convert(block[:, 0])
            self.rig.clipped += clipped
            codes = np.concatenate([codes, new_codes])
            off = np.concatenate([off, new_off])
            if whole := max(len(codes) - delay, 0) // _FRAME * _FRAME:
                yield codes[delay : delay + whole], 3 * off[delay : delay + whole]
                codes = codes[delay + whole :]
                off = off[delay + whole :]
                delay = 0

    def _record(self, blocks: Iterable[np.ndarray]) -> Iterator[bytes]:
        rig = self.rig
        gateware = rig.start(
            lambda: SensorWithConverter(Recorder(self.parameters, Clocking(self.clock_hz, 0)))
        )
        model = HolterModel()
        presses = np.array([round(marker.time_s * self.sample_hz) for marker in self.source.markers], int)
        down = (presses[:, None] + np.arange(_PRESS)).ravel()
        done = 0
        unfinished = bytearray()
        for codes, off in self._conversions(blocks):
            if not done:
                off[:OVERSAMPLING] = 0  # or the recording would begin later than the input
            samples = holter_samples(codes, off)
            pressed = np.isin(done + np.arange(len(samples)), down)
            records = model.run(samples, pressed)
            if gateware:
                if not done:
                    gateware.run(self._period // 2, i_ch0=[0], i_ch1=[0])  # a conversion of CH1 comes first
                outputs = self._run(gateware, codes, off, pressed)
                expected = np.frombuffer(b"".join(records), np.uint8)
                rig.check("the recorder's bytes", outputs["o_data"], expected)
                records = _records(outputs, unfinished)
            done += len(samples)
            yield from records
        if gateware:
            outputs = gateware.run((_FRAME - 1) * self._period)
            rig.check("the recorder's bytes", outputs["o_data"], np.zeros(0, np.uint8))
            yield from _records(outputs, unfinished)

    def _run(
        self, gateware: Engine, codes: np.ndarray, off: np.ndarray, pressed: np.ndarray
    ) -> dict[str, np.ndarray]:
        lead_off = (off > 0).repeat(self._period)
        return gateware.run(
            len(lead_off),
            i_ch0=codes.repeat(2),
            i_ch1=np.zeros(2 * len(codes), np.uint16),
            lo_minus=lead_off,
            lo_plus=lead_off,
            button_n=~pressed.repeat(OVERSAMPLING * self._period),
        )


def _records(outputs: dict[str, np.ndarray], unfinished: bytearray) -> list[bytes]:
    """The records that the gateware has completed. `unfinished` keeps the bytes of the next one."""
    ends = len(unfinished) + 1 + np.flatnonzero(outputs["o_last"])
    unfinished += outputs["o_data"].tobytes()
    records = [bytes(unfinished[start:end]) for start, end in itertools.pairwise([0, *ends])]
    del unfinished[: ends.max(initial=0)]
    return records


HOLTER = System(
    parameters=Holter,
    chain=_HolterChain,
    sink=None,
    designs=DESIGNS,
    files=("signal.wav", "signal.flac", "gaps.csv"),
)
