"""The whole heart-sound detector: denoiser, band levels, network and beat tracker."""

import itertools
from typing import Any

from amaranth import Module, signed
from amaranth.lib import fifo, stream, wiring
from amaranth.lib.wiring import In, Out

from ...model.filters.live_denoiser import WIDTH
from ..filters.live_denoiser import LiveDenoiserCore
from .band_levels import BandLevels
from .beat_combiner import EVENT
from .beat_tracker import BeatTracker
from .heart_network import HeartNetwork

#: From this clock up, the detector keeps pace with its samples.
SLOWEST_CLOCK_HZ = 5e6


class PulseDetector(wiring.Component):
    """Finds the heart sounds S1 and S2 in the signals of a chest and an ambient microphone.

    i_valid, i_ready, i_data   Signed 16-bit samples, which take turns from reset: chest, then ambient.
                               With no ambient microphone, give zeros in its place.
    o_valid, o_ready           An event, as beat_tracker gives it: an S1, an S2 or a sign of life.
    o_time, o_interval,        A sound comes about 0.9 s after its centre, and at most 2.5 s.
    o_t_wave

    A FIFO holds the samples that come while the cores are busy. With a clock of 5 MHz or more, and each event
    taken within 15 ms, i_ready never falls at sample_hz pairs a second.
    """

    i: In(stream.Signature(signed(WIDTH)))
    o: Out(stream.Signature(EVENT))

    def __init__(self, *, sample_hz: float = 2000.0) -> None:
        self._tracker = BeatTracker(sample_hz=sample_hz)
        self._denoiser = LiveDenoiserCore(sample_hz=sample_hz)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.waiting = waiting = fifo.SyncFIFOBuffered(width=WIDTH, depth=129)
        m.submodules.denoiser = denoiser = self._denoiser
        m.submodules.bands = bands = BandLevels()
        m.submodules.network = network = HeartNetwork()
        m.submodules.tracker = tracker = self._tracker
        for source, sink in itertools.pairwise((denoiser, bands, network, tracker)):
            wiring.connect(m, source.o, sink.i)
        wiring.connect(m, tracker.o, wiring.flipped(self.o))
        m.d.comb += [
            waiting.w_en.eq(self.i.valid),
            waiting.w_data.eq(self.i.payload),
            self.i.ready.eq(waiting.w_rdy),
            waiting.r_en.eq(denoiser.i.ready),
            denoiser.i.valid.eq(waiting.r_rdy),
            denoiser.i.payload.eq(waiting.r_data),
        ]
        return m
