"""The stethoscope with I2S microphones."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ..hdl.systems.design import Clocking
from ..hdl.systems.stethoscope import DESIGNS, StethoscopeRecorder
from ..host.files import Source
from ..host.systems.stethoscope import StethoscopeSink
from ..model.converters.i2s_front_end import FrontEndOutput, I2sFrontEndModel
from ..model.converters.i2s_interface import i2s_wire
from ..model.systems.stethoscope import Stethoscope, pack_records
from ..model.transport.transport import SerialBytes, TransportModel, TransportSettings
from ..model.world.microphone import I2sMicrophones
from .chain import Chain, Pins, Step
from .lung import conclude_sound
from .monitored import MonitoredRecorder
from .result import Draft
from .rig import MODEL
from .system import System

_PINS = ("i2s_sck", "i2s_ws", "i2s_sd", "uart_tx")


class _StethoscopeChain(Chain[Stethoscope]):
    """The whole recorder on the board's own clock, with microphones that roll off at `corner_hz`."""

    title = "Sounds through the stethoscope's gateware"
    # A microphone's roll-off makes a sharp edge overshoot.
    full_scale = 0.6

    def set_up(self) -> None:
        system = self.parameters
        self.input_hz = system.i2s.frame_hz
        self.sample_hz = system.sample_hz
        self.clock_hz = system.clock_hz
        self.skip = max(math.ceil(system.delay_s * self.sample_hz), 0)

    def choose(self, source: Source, channels: Sequence[str | int]) -> Source:
        """A mono input makes a recorder with one microphone."""
        source = super().choose(source, channels)
        source = source.select(range(min(source.channels, self.parameters.channels)))
        self.parameters = dataclasses.replace(self.parameters, channels=source.channels)
        return source

    def receiver(self) -> MonitoredRecorder:
        return MonitoredRecorder(StethoscopeRecorder(self.parameters, Clocking(self.clock_hz, self.clock_hz)))

    def steps(self, blocks: Iterable[np.ndarray]) -> Iterator[Step]:
        system = self.parameters
        rig = self.rig
        format = self.parameters.stream_format()
        model = I2sFrontEndModel(system)
        cycle = 0
        transport = TransportModel(
            TransportSettings(format=format, clock_hz=self.clock_hz, baud=self.clock_hz, steady_tick=True)
        )
        microphones = I2sMicrophones(
            channels=system.channels, rate_hz=self.input_hz, corner_hz=system.corner_hz, seed=rig.seed
        )
        # The sound begins so that, after the filters' delay, it falls on an output sample.
        self._lead = round(
            (system.startup_samples + self.skip) * system.ratio - system.delay_s * self.input_hz
        )
        # The last sample must fill its packet, and that must leave the UART.
        tail = (self.skip + format.max_records + 4) * system.ratio
        silence = [np.zeros((frames, system.channels)) for frames in (self._lead, tail)]
        for sound in itertools.chain(silence[:1], blocks, silence[1:]):
            words = microphones.run(sound)
            cycles = len(words) * system.i2s.frame_clocks
            inputs = {} if rig.engine == MODEL else {"i2s_sd": i2s_wire(system.i2s, words)}
            yield Step(
                cycles, inputs, functools.partial(self._expect, transport, cycle, cycles, model.run(words))
            )
            cycle += cycles
        rig.clipped = microphones.clipped

    def _expect(
        self, transport: TransportModel, start: int, cycles: int, heard: FrontEndOutput, outputs: Pins
    ) -> SerialBytes:
        """Check the gateware's records, and give the bytes that they should become."""
        records = pack_records(heard)
        count = len(heard.samples)
        times = start + np.arange(count) * cycles // max(count, 1)
        if outputs:
            size = self.parameters.stream_format().record_bytes
            rows = outputs["o_data"].astype("<u8").view(np.uint8).reshape(-1, 8)[:, :size]
            self.rig.check("the samples", rows.ravel(), np.frombuffer(records, np.uint8), ahead=size)
            times = outputs["o_cycle"]
            records = rows.tobytes()
        return transport.run(cycles, times, records, tick_cycles=times)

    def watch(self, step: Step, outputs: Pins, cycle: int) -> None:
        pins = {**step.inputs, **outputs}
        start = cycle - self._lead * self.parameters.i2s.frame_clocks
        self.rig.watch({name: pins[name] for name in _PINS if name in pins}, start, self.clock_hz)

    def measure(self, draft: Draft) -> None:
        draft.summary["delay_removed_s"] = self.parameters.delay_s


STETHOSCOPE = System(
    parameters=Stethoscope,
    chain=_StethoscopeChain,
    sink=StethoscopeSink,
    designs=DESIGNS,
    conclude=conclude_sound,
)
