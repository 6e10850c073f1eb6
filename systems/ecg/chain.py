"""The ECG chain: modulator, sensor, radio and receiver, each held against its golden model."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ...hdl.converters.ecg_sensor import EcgSensor
from ...hdl.systems.ecg import EcgReceiver
from ...host.bitstream import Fidelity
from ...host.files import Gap, Source, resampled
from ...host.report import Report
from ...host.systems.sink import START_UP
from ...model.converters.ecg_sensor import EcgSensorModel
from ...model.link.word_unpacker import WORD_BITS
from ...model.systems.ecg import OVERSAMPLING, Ecg
from ...model.systems.ecg_receiver import EcgReceiverModel
from ...model.world.radio import Radio
from ...support.progress import warn
from ..chain import Chain, Step
from ..result import Draft
from .report import add_ecg_sections

_CLOCKS_PER_SAMPLE = 5
#: The share of full scale within which a modulator of each order stays quiet.
_USABLE = {1: 1.0, 2: 0.85}
#: The stretch of bits that the report draws.
_KEPT_BITS = 1 << 19


class EcgChain(Chain[Ecg]):
    """The receiver runs from the slowest whole multiple of its tick that keeps up.

    The modulator's loop is closed in its model. The sensor gets the comparator's levels from there, and
    its `feedback` pin is checked to be what the model fed back.
    """

    title = "An ECG through the sigma-delta link"
    has_radio = True

    def set_up(self) -> None:
        system = self.parameters
        tick_hz = OVERSAMPLING * self.parameters.bit_rate
        self.input_hz = system.modulator_hz
        self.sample_hz = system.sample_hz
        self.skip = system.delay_samples
        slowest_hz = system.slowest_clock_hz(max(self.rig.faults.rate_error, 0.1))
        self.clock_hz = math.ceil(slowest_hz / tick_hz) * tick_hz
        self.full_scale = _USABLE[system.modulator_order] * (1 - abs(system.offset)) or 1

    def length(self, source: Source) -> int:
        return resampled(source, self.sample_hz).length

    def receiver(self) -> EcgReceiver:
        return EcgReceiver.from_system(self.parameters, clock_hz=self.clock_hz, baud=self.clock_hz)

    def steps(self, blocks: Iterable[np.ndarray]) -> Iterator[Step]:
        system = self.parameters
        rig = self.rig
        cycle = 0
        sensor_hz = _CLOCKS_PER_SAMPLE * system.modulator_hz
        clocks_per_tick = round(self.clock_hz / (OVERSAMPLING * system.bit_rate))
        levels_per_bit = round(sensor_hz / system.bit_rate)
        radio = Radio(rig.faults, bit_rate=system.bit_rate, levels_per_bit=levels_per_bit, seed=rig.seed)
        sensor = rig.start(lambda: EcgSensor(clocks_per_sample=_CLOCKS_PER_SAMPLE, raw=system.raw))
        sensor_model = EcgSensorModel(clocks_per_sample=_CLOCKS_PER_SAMPLE, raw=system.raw)
        model = EcgReceiverModel(system, clocks_per_tick=clocks_per_tick, baud=self.clock_hz)
        for bits in self._modulate(blocks):
            pins = sensor_model.run(bits)
            comparator = bits.repeat(_CLOCKS_PER_SAMPLE)
            if sensor:
                expected = pins
                pins = sensor.run(len(comparator), comparator=comparator)
                for name, levels in expected.items():
                    rig.check("the sensor's pins", pins[name], levels)
            rig.watch({"comparator": comparator, **pins}, cycle, sensor_hz * (1 + rig.faults.rate_error))
            cycle += len(comparator)
            samples = radio.carry(pins["tx"])
            rx = samples.repeat(clocks_per_tick) if clocks_per_tick > 1 else samples
            yield Step(len(rx), {"rx": rx}, model.run(samples))

    def _modulate(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """The modulator's bits, in whole words. Beyond its ends, the input holds its value."""
        system = self.parameters
        modulator = self.parameters.modulator()
        levels = np.zeros(0)
        frames = 0
        sent = 0
        self._first_bits = np.zeros(0, np.uint8)

        def modulated(count: int) -> np.ndarray:
            nonlocal levels, sent
            # The integrator takes the mean over a clock.
            bits = modulator.run((levels[:count] + levels[1 : count + 1]) / 2)
            levels = levels[count:]
            sent = sent + count
            if (room := min(_KEPT_BITS, frames) - len(self._first_bits)) > 0:
                self._first_bits = np.r_[self._first_bits, bits[:room]]
            return bits

        for block in blocks:
            if not frames:  # this lag centres the output on the input
                levels = np.full(math.floor(system.delay_bits), block[0, 0])
            levels = np.r_[levels, block[:, 0]]
            frames = frames + len(block)
            if count := (len(levels) - 1) // WORD_BITS * WORD_BITS:
                yield modulated(count)
        # Play on until the filters and the transport have given up the input's last sample.
        samples = math.ceil(frames / system.ratio) + self.skip + system.stream_format().flush_ticks + 8
        count = math.ceil(samples * system.ratio / WORD_BITS) * WORD_BITS - sent
        levels = np.pad(levels, (0, count), "edge")
        yield modulated(count)

    def hidden_gaps(self) -> list[Gap]:
        """A bare bitstream has no check, so the receiver takes a dropout's noise for signal."""
        dropouts = self.rig.faults.dropouts if self.parameters.raw else ()
        return [Gap(start, min(length, self.source.duration - start), "link") for start, length in dropouts]

    def measure(self, draft: Draft) -> None:
        """The error of signal.wav after its start-up. Fills and saturation count as error."""
        assert draft.signal
        for block in self.source.blocks():
            self.rig.clipped += int(np.count_nonzero(np.abs(block * self.gain + self.parameters.offset) > 1))
        if (saturated := draft.summary["saturated_samples"]) and not self.rig.clipped:
            warn(f"{saturated:,} samples saturated in the receiver's filters; lower --gain")
        sent = resampled(self.source, self.sample_hz)
        fidelity = Fidelity()
        step = 1 << 16
        settled_s = max((gap.end_s for gap in draft.gaps if gap.cause == START_UP), default=0)
        for start in range(round(settled_s * sent.rate), sent.length, step):
            fidelity.add(self.gain * sent.read(start, start + step), draft.signal.read(start, start + step))
        draft.summary |= fidelity.summary()
        if (snr_db := draft.summary["snr_db"]) is not None:
            draft.link_remarks.append(f"SNR {snr_db:.1f} dB")

    def describe(self, report: Report, draft: Draft) -> None:
        add_ecg_sections(
            report, self.parameters, draft, resampled(self.source, self.sample_hz), self._first_bits
        )
