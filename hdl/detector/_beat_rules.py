"""The beat combiner's program, which runs once for each sample.

docs/reference/cores/beat_combiner.md explains it.
"""

from ...model.detector import beat_combiner as k
from ._program import Condition, Op, Program

#: A peak's shape is taken this long after its R, by when the envelope has peaked.
_SHAPE_DELAY = k.QRS_SPAN + 1


class BeatRules(Program):
    """Names that end in `_at` are times, and `now` is the time of the present coefficients."""

    def __init__(self) -> None:
        super().__init__()
        new = self.variable
        # The envelope, its mean, the mean size at 96 Hz, and the mean peak of beats.
        self.envelope, self.background, self.hiss, self.level = (new(0) for _ in range(4))
        # The sharpest recent turn at 12 Hz; the envelope's undecided peak, or 0; and the last beat's.
        self.sharpest, self.peak, self.beat = (new(0) for _ in range(3))
        # `t_end` is 0 while no T wave is sought.
        self.last_12, self.t_end, self.t_swing = (new(0) for _ in range(3))
        # The largest size at 96 Hz since the last peak was judged, and the mean size of beats' shapes.
        self.treble, self.bulk, self.trust = (new(0) for _ in range(3))
        self.usual = [new(0) for _ in k.SHAPE_AT]
        self.last_interval = new(0)
        # A shape, or the search for the first T wave, may reach back to before the reset.
        for _ in range(max(-k.SHAPE_AT[0], k.T_DELAY + k.T_REACH + 1 - k.REFRACTORY)):
            self.push(self.expression(0))
        self.pulse_at, self.fast_at, self.turn_at, self.beat_at, self.clear_at = (
            new(k.START - k.LONGEST) for _ in range(5)
        )
        # At `due_at` the next step with the peak is due.
        self.slow_at = new(k.START)
        self.due_at = new(k.START)
        # `keep` is -1 if the next beat's shape is to be the usual one, alike or not; -2 if the last one's is.
        self.now = new(k.START - 1)
        self.rr = new(k.FIRST_RR)
        self.keep = new(-1)
        # Shares of the peak's height.
        self.quarter, self.eighth, self.sixteenth = (new() for _ in range(3))
        self.shape = [new() for _ in k.SHAPE_AT]
        # Each of `unlike`, `unknown` and `stout` holds unless it is negative.
        self.size, self.unlike, self.unknown, self.stout = (new() for _ in range(4))
        self.vote, self.click, self.next_rr, self.next_t_end = (new() for _ in range(4))
        self.at_96, self.at_24, self.at_12, self.turn, self.scratch = (new() for _ in range(5))
        self.peak_at, self.peak_r, self.height, self.interval, self.clear = (new() for _ in range(5))
        self.since_r, self.t_best, self.t_after = (new() for _ in range(3))

        self.next_sample = self.here()
        self._take_scales()
        self._follow_peaks()
        with self.when(self.t_end > 0):
            self._seek_t_wave()
        # A peak's shape is taken in one sample, compared in a second, and the peak judged in a third. The
        # last two wait for a sample with no averaging in it, which keeps the longest sample short.
        taken = (self.peak > 0, self.now - self.peak_r > _SHAPE_DELAY)
        with self.when(self.now < self.slow_at):
            self.skip_if(self.now < self.due_at)
            with self.when(*taken):
                self.set(self.due_at, self.peak_at + k.REFRACTORY)
                with self.when(self.due_at > self.now):
                    self._compare_peak()
                    self.jump(self.next_sample)
                self._judge_peak()
                self._weigh_beat()
                self._accept_beat()
                self.jump(self.next_sample)
        with self.when(self.now >= self.slow_at):
            self._update_averages()
        self.skip_if(self.now < self.due_at)
        self.skip_if(*taken)
        with self.when(self.peak > 0):
            self._take_shape()
            self.jump(self.next_sample)
        self.set(self.due_at, self.now + k.LONGEST)
        self._drag_times()
        self.jump(self.next_sample)
        self.next_sample += self.finish()

    def skip_if(self, *conditions: Condition) -> None:
        """Go on to the next sample if all the conditions hold."""
        with self.when(*conditions[:-1]):
            self.jump(self.next_sample, conditions[-1])

    def _take_scales(self) -> None:
        self.set(self.now, self.now + 1)
        self.set(self.at_96, abs(self.take))
        with self.when(self.at_96 >= self.treble):
            self.set(self.treble, self.at_96)
        with self.when(self.pulsed):
            self.set(self.pulse_at, self.now)
        self.set(self.scratch, self.take)  # 48 Hz counts through its pulse alone
        self.set(self.at_24, self.take)
        with self.when(self.pulsed):
            self.set(self.pulse_at, self.now)
            self.set(self.fast_at, self.now)
        self.set(self.at_12, self.take)
        self.set(self.turn, abs(self.at_12 - self.last_12))
        self.set(self.last_12, self.at_12)
        self.push(self.take + self.at_12)
        with self.when(self.pulsed):
            self.set(self.pulse_at, self.now)

    def _follow_peaks(self) -> None:
        with self.when(self.now - self.turn_at > k.QRS_SPAN):
            self.set(self.sharpest, -1)
        with self.when(self.turn > self.sharpest):
            self.set(self.sharpest, self.turn)
            self.set(self.turn_at, self.now)
        rise = self.scratch
        turn = self.turn
        self.set(rise, (abs(self.at_24 + self.at_24 - self.at_12) + turn + turn - self.envelope) >> 4)
        self.set(self.envelope, rise + self.envelope)
        with self.when(self.envelope > self.peak, rise > 0):
            self.set(self.peak, self.envelope)
            self.set(self.peak_at, self.now)
            self.set(self.peak_r, self.turn_at)
            self.set(self.due_at, self.peak_r + _SHAPE_DELAY)

    def _update_averages(self) -> None:
        self.set(self.slow_at, self.now + k.SLOW_EVERY)
        self.set(self.hiss, ((self.at_96 - self.hiss) >> 4) + self.hiss)
        step = self.scratch
        self.set(step, (self.envelope - self.background) >> 4)
        with self.when(self.now - self.clear_at <= k.LOST):
            self.set(step, step >> 2)
        self.set(self.background, step + self.background)
        with self.when(self.now - self.beat_at > k.OVERDUE):
            self.set(self.level, self.level - (self.level >> 5))
            self.set(self.bulk, self.bulk - (self.bulk >> 5))

    def _take_shape(self) -> None:
        with self.when(self.keep < -1):
            for usual, value in zip(self.usual, self.shape, strict=True):
                self.set(usual, value)
            self.set(self.keep, 0)
        for value, at in zip(self.shape, k.SHAPE_AT, strict=True):
            self.set(value, self.delayed(_SHAPE_DELAY - at) >> k.SHAPE_SHIFT)

    def _compare_peak(self) -> None:
        """Works out what the judgement needs and no later sample can change."""
        self._drag_times()
        self.set(self.size, 0)
        self.set(self.unlike, 0)
        for value, usual in zip(self.shape, self.usual, strict=True):
            self.set(self.size, abs(value) + self.size)
            self.set(self.unlike, abs(value - usual) + self.unlike)
        self.set(self.unlike, self.unlike + self.unlike - self.size)
        self.set(self.unknown, self.unlike)
        with self.when(self.trust <= 0):
            self.set(self.unknown, 0)
        self.set(self.quarter, self.peak >> 2)
        self.set(self.stout, self.size - self.quarter)
        self.set(self.eighth, self.quarter >> 1)
        self.set(self.sixteenth, self.eighth >> 1)

        self.set(self.vote, k.PLAIN)
        with self.when(self.unlike < 0):
            self.set(self.vote, k.PLAIN + k.ALIKE)
        self.set(self.interval, self.peak_r - self.beat_at)
        self.set(self.scratch, self.interval >> 3)
        with self.when(abs(self.interval - self.last_interval) < self.scratch):
            self.set(self.vote, self.vote + k.STEADY)

        step = self.scratch
        self.set(step, self.interval - self.rr)
        with self.when(step > self.rr):
            self.set(step, self.rr)
        with self.when(self.interval >= k.LONGEST):
            self.set(step, 0)
        self.set(self.next_rr, (step >> 3) + self.rr)
        self.set(self.next_t_end, self.next_rr >> 3)
        self.set(self.next_t_end, (self.next_rr >> 1) + self.next_t_end)
        with self.when(self.next_t_end > k.T_LAST):
            self.set(self.next_t_end, k.T_LAST)

    def _drag_times(self) -> None:
        """So that hours of silence cannot wrap old times into the future."""
        long_ago = self.scratch
        self.set(long_ago, self.now - 2 * k.LONGEST)
        for time in (self.pulse_at, self.fast_at, self.beat_at, self.clear_at):
            with self.when(time < long_ago):
                self.set(time, long_ago)

    def _seek_t_wave(self) -> None:
        swing = self.scratch
        self.set(self.since_r, self.now - k.T_DELAY - self.beat_at)
        self.set(swing, abs(self.delayed(k.T_DELAY - k.T_REACH) - self.delayed(k.T_DELAY + k.T_REACH)))
        with self.when(swing > self.t_best, swing > self.t_swing, self.since_r > k.T_FIRST):
            self.set(self.t_best, swing)
            self.set(self.t_after, self.since_r)
        self.set(self.t_swing, swing)
        with self.when(self.since_r >= self.t_end):
            self.set(self.t_end, 0)
            with self.when(self.peak > self.level >> 1, self.peak_r - self.beat_at - self.t_after < k.T_ROOM):
                self.set(self.t_after, 0)
            with self.when(self.t_after > 0, self.t_after < self.since_r):
                self.send(Op.SEND_T, time=self.beat_at + self.t_after, interval=self.t_after)

    def _judge_peak(self) -> None:
        """Goes on to the next sample unless the peak is a beat."""
        height = self.height
        interval = self.interval
        background = self.background
        hiss = self.hiss
        above_hiss = self.scratch
        lost = self.now - self.clear_at > k.LOST
        self.set(height, self.peak)
        self.set(above_hiss, height - (hiss >> 1))
        self.set(self.peak, 0)
        self.set(self.click, self.treble >> 1)
        self.set(self.treble, 0)
        self.set(self.clear, height - ((background >> 1) + background + background))
        for objection in (
            [self.level >> 2 >= above_hiss],
            [background >= above_hiss],
            [self.stout < 0, self.bulk >> 2 > self.size],
            [self.peak_at - self.pulse_at > k.QRS_SPAN],
            [interval < k.REFRACTORY],
            [interval < k.T_SHADOW, self.beat >> 1 >= height],
        ):
            self.skip_if(*objection)
        with self.when(self.unknown >= 0):
            self.skip_if(hiss + hiss >= height)
            self.skip_if(self.clear <= 0, interval < self.rr - (self.rr >> 2))
            with self.when(lost):
                self.skip_if(hiss + hiss + hiss >= height)
                self.skip_if(self.clear <= 0)

    def _weigh_beat(self) -> None:
        """Moves the trust in the signal, and decides whether the beat's shape becomes the usual one."""
        height = self.height
        vote = self.vote
        trust = self.trust
        with self.when(self.quarter > self.background):
            self.set(vote, vote + k.TALL)
        for sign in (
            [self.size < self.sixteenth],
            [self.size < self.eighth, (self.background >> 2) + self.background >= self.quarter],
            [self.stout < 0, self.click > height],
            [self.peak_at - self.fast_at > k.QRS_SPAN],
        ):
            with self.when(*sign):
                self.set(vote, k.FOREIGN)
        with self.when(self.interval >= k.LONGEST):
            self.set(vote, 0)
            self.set(self.interval, 0)
            with self.when(trust >= 0):
                self.set(trust, 0)
        self.set(trust, trust + vote)
        with self.when(trust >= k.MOST_TRUST):
            self.set(trust, k.MOST_TRUST)
        with self.when(trust < k.LEAST_TRUST):
            self.set(trust, k.LEAST_TRUST)
        self.set(self.keep, self.keep - 1)
        with self.when(self.unlike < 0):
            self.set(self.keep, -2)
        self.set(self.bulk, ((self.size - self.bulk) >> 3) + self.bulk)

    def _accept_beat(self) -> None:
        interval = self.interval
        rr = self.rr
        self.set(self.last_interval, interval)
        with self.when(self.trust < 0):
            self.set(interval, 0)
        self.set(rr, self.next_rr)
        self.set(self.t_end, self.next_t_end)
        self.set(self.t_after, 0)
        self.set(self.beat, self.height)
        self.set(self.t_best, self.eighth)
        self.set(self.level, ((self.height - self.level) >> 3) + self.level)
        with self.when(self.clear > 0):
            self.set(self.clear_at, self.now)
        self.set(self.beat_at, self.peak_r)
        self.send(Op.SEND_R, time=self.beat_at, interval=interval)
