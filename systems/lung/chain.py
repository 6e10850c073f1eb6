"""The auscultation chain: microphones and recorder, held against the golden model."""

import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...hdl.systems.design import Clocking
from ...hdl.systems.lung import LungSender
from ...host.files import Source, choose_channels
from ...host.report import Report
from ...model.filters.dc_blocker import SETTLING
from ...model.filters.step_gain import GAINS
from ...model.systems.lung import WIDTH, Lung, LungModel, pack_records, unpack_records
from ...model.transport.packet import least_baud
from ...model.transport.transport import SerialBytes, TransportModel, TransportSettings
from ...model.world.microphone import CLEAN_LEVEL, OFFSET, PdmMicrophones
from ...support.errors import HeartwireError
from ...support.progress import slow_notice
from ..chain import Chain, Pins, Step
from ..loop import play
from ..monitored import MonitoredRecorder
from ..result import Draft
from ..rig import MODEL, Rig
from .measures import measure_response
from .report import add_response_section
from .wiring import InterfaceWithMicrophones

#: Filter samples of silence between the offsets' settling and the sound.
_SPARE_SAMPLES = 32


class LungChain(Chain[Lung]):
    """The recorder's two halves, each on the slowest clock that it can: the PDM interface on twice the
    microphones', and the rest on about one clock a bit.

    The option `noise_dbfs` is the microphones' own noise, or None for none.
    """

    title = "Lung sounds through the gateware"
    #: The samples that have come out, where `listen` wants them.
    _output_samples: list[np.ndarray] | None = None

    def set_up(self) -> None:
        system = self.parameters
        ratio = self.parameters.cic.ratio
        # The microphones join samples by straight lines, which must be short beside the band's periods.
        self._hold = max(n for n in range(1, min(ratio // 3, 15) + 1) if ratio % n == 0)
        self.input_hz = system.microphone_hz / self._hold
        self.sample_hz = system.sample_hz
        # The sender's clocks in each period of the filters.
        for_uart = math.ceil(least_baud(system.stream_format()) / system.filter_hz)
        self._clocks = max(2 * ratio, system.least_clocks, for_uart)
        self.clock_hz = self._clocks * system.filter_hz
        self.clocks_per_frame = 2 * self.clock_hz / self.input_hz
        self.full_scale = (CLEAN_LEVEL - OFFSET) / GAINS[system.gain_step]
        # Silence follows the microphones' waking, for as long as puts the sound's start on an output sample.
        delay_s = system.delay_s + (self._hold - 1) / system.microphone_hz
        self.skip = math.ceil(((SETTLING + _SPARE_SAMPLES) / system.filter_hz + delay_s) * system.sample_hz)
        self._awake_s = self.skip / system.sample_hz - delay_s

    def choose(self, source: Source, channels: Sequence[str | int]) -> Source:
        """A mono input makes a recorder with one microphone."""
        source = choose_channels(source, channels, "pcg")
        source = source.select(range(min(source.channels, self.parameters.channels)))
        self.parameters = dataclasses.replace(self.parameters, channels=source.channels)
        self.set_up()
        return source

    def receiver(self) -> MonitoredRecorder:
        return MonitoredRecorder(LungSender(self.parameters, Clocking(self.clock_hz, self.clock_hz)))

    def steps(self, blocks: Iterable[np.ndarray]) -> Iterator[Step]:
        system = self.parameters
        rig = self.rig
        clock_hz = self.clock_hz
        pdm = system.pdm(2 * system.microphone_hz)
        format = system.stream_format()
        interface = rig.start(lambda: InterfaceWithMicrophones(pdm))
        model = LungModel(system)
        transport = TransportModel(
            TransportSettings(format=format, clock_hz=clock_hz, baud=clock_hz, steady_tick=True)
        )
        noise = self.options.get("noise_dbfs", -90.0)
        microphones = PdmMicrophones(
            channels=system.channels, rate_hz=self.input_hz, hold=self._hold, noise_dbfs=noise, seed=rig.seed
        )
        asleep = pdm.startup_bits
        cycle = 0
        self._bits_sent = 0
        lead = round((asleep / system.microphone_hz + self._awake_s) * self.input_hz)
        # The last sample must get through the filters, fill its packet and leave the FIFO.
        tail = math.ceil((system.delay_s + (format.max_records + 100) / self.sample_hz) * self.input_hz)
        for sound in itertools.chain(
            [np.zeros((lead, system.channels))], blocks, [np.zeros((tail, system.channels))]
        ):
            bits = microphones.run(sound)
            kept = bits[asleep:]
            asleep = max(asleep - len(bits), 0)
            pairs = kept[:, 0]
            if interface:
                start = interface.cycle - round(lead / self.input_hz * pdm.clock_hz)
                outputs = interface.run(2 * len(bits), i_data=bits[:, 0] + 2 * bits[:, -1])
                rig.watch({name: outputs[name] for name in ("pdm_clk", "pdm_data")}, start, pdm.clock_hz)
                pairs = outputs["o_data"]
            valid, data = self._spread(pairs)
            expect = functools.partial(
                self._expect, transport, cycle, len(valid), model.run(kept), model.counts
            )
            cycle += len(valid)
            yield Step(len(valid), {"i_valid": valid, "i_data": data}, expect)
        rig.clipped = microphones.clipped

    def _spread(self, pairs: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """`valid` and the data on each of the sender's clocks, with its spare clocks evenly placed."""
        clocks = self._clocks
        bits = 2 * self.parameters.cic.ratio
        period = np.zeros(clocks, bool)
        places = np.arange(bits) * clocks // bits
        period[places] = True
        first = self._bits_sent
        (periods, self._bits_sent) = divmod(self._bits_sent + len(pairs), bits)
        valid = np.tile(period, periods + 1)[places[first] : periods * clocks + places[self._bits_sent]]
        spread = np.zeros(len(valid), np.uint8)
        spread[valid] = pairs
        return valid, spread

    def _expect(
        self,
        transport: TransportModel,
        start: int,
        cycles: int,
        samples: np.ndarray,
        clips: np.ndarray,
        outputs: Pins,
    ) -> SerialBytes:
        """Check the gateware's samples, and give the bytes that its records should become."""
        if outputs:
            size = self.parameters.stream_format().record_bytes
            rows = outputs["o_data"].astype("<u8").view(np.uint8).reshape(-1, 8)[:, :size]
            expected = samples
            samples = unpack_records(rows)[0]
            self.rig.check(
                "the samples", samples.ravel(), expected.ravel(), ahead=4 * self.parameters.channels
            )
            times = outputs["o_cycle"]
            records = rows.tobytes()
        else:
            times = start + np.arange(len(samples)) * cycles // max(len(samples), 1)
            records = pack_records(samples, clips)
        if self._output_samples is not None:
            self._output_samples.append(samples)
        return transport.run(cycles, times, records, tick_cycles=times)

    def watch(self, step: Step, outputs: Pins, cycle: int) -> None:
        super().watch(step, outputs, cycle - round(self._awake_s * self.clock_hz))

    def listen(self, sound: np.ndarray) -> np.ndarray:
        """The output, ±1 at full scale and with no delay, for a short sound at each microphone."""
        self._output_samples = []
        for _ in play(self, [np.repeat(sound[:, None], self.parameters.channels, axis=1)]):
            pass
        if mismatches := self.rig.mismatches:
            raise HeartwireError(f"the gateware differs from its golden model in {mismatches:,} places")
        length = round(len(sound) * self.sample_hz / self.input_hz)
        return np.concatenate(self._output_samples)[self.skip :][:length] / 2 ** (WIDTH - 1)

    def measure(self, draft: Draft) -> None:
        draft.summary["delay_removed_s"] = self.parameters.delay_s

    def describe(self, report: Report, draft: Draft) -> None:
        # Icarus would take minutes over the tones, and the model gives the same bits.
        engine = MODEL if self.rig.engine == "icarus" or self.rig.mismatches else self.rig.engine
        with slow_notice("Measuring the response"):
            response = measure_response(noiseless(self.parameters, engine))
        draft.summary["corsa"] = [{**check._asdict(), "met": check.met} for check in response.checks()]
        add_response_section(report, self.parameters, response, engine)


def noiseless(system: Lung, engine: str) -> LungChain:
    """A chain whose microphones add no noise, for measuring the filters."""
    return LungChain(system, Rig(engine), noise_dbfs=None)
