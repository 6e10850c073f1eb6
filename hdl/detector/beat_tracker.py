"""From the network's results to S1 and S2 events."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, signed
from amaranth.lib import data, fifo, stream
from amaranth.lib.wiring import In, Out

from ...model.detector import beat_tracker as rules
from ...model.detector.beat_combiner import LONGEST, TIME_BITS
from ...model.detector.heart_network import AHEAD
from ..core import Core
from .beat_combiner import EVENT

__all__ = ["BeatTracker"]

_RESULTS = data.StructLayout(dict.fromkeys(("s1", "s2", "heart", "offset"), signed(8)))
#: A sound waits for under two seconds, so the low bits of its time are enough.
_SOUND = data.StructLayout({"time": 12, "second": 1, "strong": 1})


class BeatTracker(Core):
    """Picks the heart sounds S1 and S2 out of `heart_network`'s results, while it is sure of a heart.

    After 0.6 s with no sound to send, it sends a sign of life. That is an event which says only whether a
    heart is heard.

    Args:
        sample_hz: The sample rate at the input of `band_levels`, 1,800 to 2,200. It changes only the events'
            times.

    Ports:
        i_valid, i_ready, i_data: The four results of `heart_network` for each frame, one after another.
        o_valid, o_ready: An event. There is at most one for each frame, and the input waits until it is
            taken.
        o_t_wave: 0 for an S1; 1 for an S2 or a sign of life. It is named after the port of `event_sender`
            that it feeds.
        o_time: When the sound's centre entered `live_denoiser`, in steps of 2 ms from reset. It wraps after
            9.3 hours.
        o_interval: The time since the last S1, in the same steps. It is 0 for the first S1 after a stretch
            with no heart, or after 8.19 s. In a sign of life it is 1 if a heart is heard, and otherwise 0.
        hearing: High while a heart is heard.

    Timing:
        A frame takes 7 or 8 clocks. While a heart is heard, a sound leaves five frames after its peak.
    """

    core_name = "beat_tracker"

    i: In(stream.Signature(signed(8)))
    o: Out(stream.Signature(EVENT))
    hearing: Out(1)

    def __init__(self, *, sample_hz: float = 2000.0) -> None:
        self._first, self._hop = rules.frame_times(sample_hz)
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.pending = pending = fifo.SyncFIFOBuffered(width=_SOUND.size, depth=33)
        frame = Signal(_RESULTS)
        taken = Signal(2)
        frames_to_skip = Signal(range(AHEAD + 1), init=AHEAD)
        clock = Signal(TIME_BITS + 16, init=self._first % (1 << TIME_BITS + 16))
        now = clock[16:]
        head = _SOUND(pending.r_data)
        trust = Signal(range(rules.MOST_TRUST + 1))
        gained = Signal(signed(14))
        age = Signal(signed(12))
        time = Signal(TIME_BITS)
        since = Signal(signed(TIME_BITS))
        last_s1 = Signal(TIME_BITS)
        in_run = Signal()
        wants_s2 = Signal()
        cycle = Signal(range(rules.SLOWEST_CYCLE))
        quiet_frames = Signal(range(rules.QUIET))
        leaving = Signal()
        stale = Signal()
        m.d.comb += [
            gained.eq(trust + Mux(frame.heart > rules.SURE, rules.SURE, frame.heart) - rules.NEEDED),
            age.eq(now - head.time),
            stale.eq(pending.r_rdy & (age > rules.HOLD)),
            since.eq(time - last_s1),
            self.o.p.time.eq(time),
        ]

        def send(interval: Any, second: int) -> None:
            m.d.sync += [self.o.p.interval.eq(interval), self.o.p.t_wave.eq(second), quiet_frames.eq(0)]
            m.next = "give"

        with m.FSM():
            with m.State("take"):
                m.d.comb += self.i.ready.eq(1)
                with m.If(self.i.valid):
                    m.d.sync += [frame.eq(Cat(frame.as_value()[8:], self.i.payload)), taken.eq(taken + 1)]
                    with m.If(taken.all() & frames_to_skip.any()):
                        m.d.sync += frames_to_skip.eq(frames_to_skip - 1)
                    with m.Elif(taken.all()):
                        m.next = "judge"
            with m.State("judge"):
                m.d.sync += trust.eq(Mux(gained > rules.MOST_TRUST, rules.MOST_TRUST, gained))
                with m.If(gained <= 0):
                    m.d.sync += [trust.eq(0), self.hearing.eq(0), in_run.eq(0), wants_s2.eq(0), cycle.eq(0)]
                with m.If(gained >= rules.FOUND):
                    m.d.sync += self.hearing.eq(1)
                with m.If(pending.r_rdy):
                    m.d.sync += time.eq(now - age)
                m.next = "release"
            with m.State("release"):
                m.d.comb += [
                    pending.r_en.eq(stale | self.hearing),
                    leaving.eq(pending.r_rdy & self.hearing & ~stale),
                ]
                in_systole = (since >= rules.SYSTOLE[0]) & (since <= rules.SYSTOLE[1])
                in_time = (since >= rules.SHORTEST_CYCLE) & (head.strong | (since >= cycle - cycle[2:]))
                with m.If(leaving & ~head.second & (~in_run | in_time)):
                    with m.If(in_run & (since < rules.SLOWEST_CYCLE)):
                        m.d.sync += cycle.eq(cycle + (since - cycle).shift_right(2))
                    m.d.sync += [last_s1.eq(time), in_run.eq(1), wants_s2.eq(1)]
                    send(Mux(in_run & (since < LONGEST), since, 0), 0)
                with m.Elif(leaving & head.second & wants_s2 & in_systole):
                    m.d.sync += wants_s2.eq(0)
                    send(since, 1)
                with m.Elif(quiet_frames == rules.QUIET - 1):
                    m.d.sync += time.eq(now)
                    send(self.hearing, 1)
                with m.Else():
                    m.d.sync += quiet_frames.eq(quiet_frames + 1)
                    m.next = "pick"
            with m.State("give"):
                m.d.comb += self.o.valid.eq(1)
                with m.If(self.o.ready):
                    m.next = "pick"
            with m.State("pick"):
                self._pick(m, frame, now, pending)
                m.d.sync += clock.eq(clock + self._hop)
                m.next = "take"
        return m

    def _pick(self, m: Module, frame: Any, now: Any, pending: fifo.SyncFIFOBuffered) -> None:
        """Queue each peak of the network's scores that no higher score follows within a few frames."""
        score = Signal(signed(8))
        score_to_beat = Signal(signed(8), init=max(rules.PEAK, 0))
        peak = Signal(_SOUND)
        plausible = Signal()
        peak_frames_left = Signal(range(rules.STANDS + 1))
        m.d.comb += [score.eq(Mux(frame.s2 > frame.s1, frame.s2, frame.s1)), pending.w_data.eq(peak)]
        with m.If(score > score_to_beat):
            m.d.sync += [
                score_to_beat.eq(score),
                peak_frames_left.eq(rules.STANDS),
                plausible.eq(frame.heart >= rules.PLAUSIBLE),
            ]
            m.d.sync += [peak.time.eq(now + frame.offset), peak.second.eq(frame.s2 > frame.s1)]
            m.d.sync += peak.strong.eq(score > rules.STRONG)
        with m.Elif(peak_frames_left > 1):
            m.d.sync += peak_frames_left.eq(peak_frames_left - 1)
        with m.Else():
            m.d.sync += [peak_frames_left.eq(0), score_to_beat.eq(Mux(score > rules.PEAK, score, rules.PEAK))]
            m.d.comb += pending.w_en.eq(peak_frames_left[0] & plausible)
