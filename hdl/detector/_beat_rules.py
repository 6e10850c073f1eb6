"""The beat combiner's program, which runs once for each sample.

docs/reference/cores/beat_combiner.md explains it.
"""

from ...model.detector import beat_combiner as spec
from ._program import Condition, Op, Program

#: A peak's shape is taken this long after its R, by when the envelope has peaked.
_SHAPE_DELAY = spec.QRS_SPAN + 1


class BeatRules(Program):
    """Names that end in `_at` are times, and `now` is the time of the present coefficients."""

    def __init__(self) -> None:
        super().__init__()
        self.heading("Give each variable its first value.")
        self._add_state()
        self._add_working_variables()

        self.next_sample = self.here()
        self._take_scales()
        self._follow_peaks()
        with self.when(self.t_end > 0):
            self._seek_t_wave()
        # A peak's shape is taken in one sample, compared in a second, and the peak judged in a third. The
        # last two wait for a sample with no averaging in it, which keeps the longest sample short.
        self.heading("Choose the one longer task for this sample.")
        taken = (self.peak > 0, self.now - self.peak_r > _SHAPE_DELAY)
        with self.when(self.now < self.slow_at):
            self.skip_if(self.now < self.due_at)
            with self.when(*taken):
                self.set(self.due_at, self.peak_at + spec.REFRACTORY)
                with self.when(self.due_at > self.now):
                    self._compare_peak()
                    self._find_objections()
                    self.jump(self.next_sample)
                self._judge_peak()
                self._weigh_beat()
                self._accept_beat()
                self.jump(self.next_sample)
        with self.when(self.now >= self.slow_at):
            self._update_averages()
        self.heading("Is a peak's shape due to be taken?")
        self.skip_if(self.now < self.due_at)
        self.skip_if(*taken)
        with self.when(self.peak > 0):
            self._take_shape()
            self.jump(self.next_sample)
        self.set(self.due_at, self.now + spec.LONGEST)
        self._drag_times()
        self.jump(self.next_sample)
        self.finish()

    def _add_state(self) -> None:
        """The variables that carry over from one sample to the next."""
        new = self.variable
        self.envelope = new(0)
        self.background = new(0)  # the envelope's mean
        self.hiss = new(0)  # the mean size of the 96 Hz scale
        self.level = new(0)  # the mean height of beats
        self.sharpest = new(0)  # the sharpest recent turn of the 12 Hz scale
        self.peak = new(0)  # the height of the envelope's undecided peak, or 0
        self.beat = new(0)  # the height of the last beat
        self.last_12 = new(0)
        self.t_end = new(0)  # the end of the T wave's window; 0 while no T wave is sought
        self.t_swing = new(0)
        self.treble = new(0)  # the largest size of the 96 Hz scale since the last peak was judged
        self.bulk = new(0)  # the mean size of beats' shapes
        self.trust = new(0)  # negative while the signal does not look like an ECG
        self.template = [new(0) for _ in spec.SHAPE_AT]
        self.last_interval = new(0)
        # A shape, or the search for the first T wave, may reach back to before the reset.
        for _ in range(max(-spec.SHAPE_AT[0], spec.T_DELAY + spec.T_REACH + 1 - spec.REFRACTORY)):
            self.push(self.expression(0))
        long_ago = spec.START - spec.LONGEST
        self.pulse_at = new(long_ago)  # the last pulse of any scale
        self.fast_at = new(long_ago)  # the last pulse at 24 or 48 Hz
        self.turn_at = new(long_ago)
        self.beat_at = new(long_ago)
        self.clear_at = new(long_ago)  # the last beat that stood well above the background
        self.slow_at = new(spec.START)  # when the averages are next updated
        self.due_at = new(spec.START)  # when the next step with the peak is due
        self.now = new(spec.START - 1)
        self.rr = new(spec.FIRST_RR)  # the mean interval between beats
        # -1 if the next beat's shape is to become the template, alike or not; -2 if the last one's is to.
        self.keep = new(-1)

    def _add_working_variables(self) -> None:
        """The variables that are always written before they are read."""
        new = self.variable
        # Shares of the peak's height.
        self.quarter = new()
        self.eighth = new()
        self.sixteenth = new()
        self.shape = [new() for _ in spec.SHAPE_AT]
        self.size = new()  # the sum of the shape's magnitudes
        # These three are true unless they are negative.
        self.unlike = new()  # the shape is far from the template
        self.unknown = new()  # as `unlike`, or there is no trust yet
        self.stout = new()  # the shape is large for the peak's height
        self.vote = new()  # what the beat adds to `trust`
        self.drowning = new()  # the least background at which the peak is no beat
        self.click = new()
        self.next_rr = new()
        self.next_t_end = new()
        # The present coefficients, by their scale's frequency.
        self.at_96 = new()
        self.at_24 = new()
        self.at_12 = new()
        self.turn = new()
        self.scratch = new()
        self.peak_at = new()
        self.peak_r = new()  # the time of the R that belongs to the peak
        self.height = new()
        self.interval = new()
        self.clear = new()  # how far the peak stands above two and a half times the background
        self.since_r = new()
        self.t_best = new()
        self.t_after = new()

    def skip_if(self, *conditions: Condition) -> None:
        """Go on to the next sample if all the conditions hold."""
        with self.when(*conditions[:-1]):
            self.jump(self.next_sample, conditions[-1])

    def _take_scales(self) -> None:
        self.heading("For each sample: take the five coefficients.")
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
        self.heading("Follow the envelope and its peak.")
        with self.when(self.now - self.turn_at > spec.QRS_SPAN):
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
        self.heading("Now and then, update the slow averages.")
        self.set(self.slow_at, self.now + spec.SLOW_EVERY)
        self.set(self.hiss, ((self.at_96 - self.hiss) >> 4) + self.hiss)
        step = self.scratch
        self.set(step, (self.envelope - self.background) >> 4)
        with self.when(self.now - self.clear_at <= spec.LOST):
            self.set(step, step >> 2)
        self.set(self.background, step + self.background)
        with self.when(self.now - self.beat_at > spec.OVERDUE):
            self.set(self.level, self.level - (self.level >> 5))
            self.set(self.bulk, self.bulk - (self.bulk >> 5))

    def _take_shape(self) -> None:
        self.heading("Take the peak's shape from the delay line.")
        with self.when(self.keep < -1):
            for stored, value in zip(self.template, self.shape, strict=True):
                self.set(stored, value)
            self.set(self.keep, 0)
        for value, at in zip(self.shape, spec.SHAPE_AT, strict=True):
            self.set(value, self.delayed(_SHAPE_DELAY - at) >> spec.SHAPE_SHIFT)

    def _compare_peak(self) -> None:
        """Works out what the judgement needs and no later sample can change."""
        self._drag_times()
        self.heading("Compare the peak's shape with the template, and its interval with the last.")
        self.set(self.size, 0)
        self.set(self.unlike, 0)
        for value, stored in zip(self.shape, self.template, strict=True):
            self.set(self.size, abs(value) + self.size)
            self.set(self.unlike, abs(value - stored) + self.unlike)
        self.set(self.unlike, self.unlike + self.unlike - self.size)
        self.set(self.unknown, self.unlike)
        with self.when(self.trust <= 0):
            self.set(self.unknown, 0)
        self.set(self.quarter, self.peak >> 2)
        self.set(self.stout, self.size - self.quarter)
        self.set(self.eighth, self.quarter >> 1)
        self.set(self.sixteenth, self.eighth >> 1)

        self.set(self.vote, spec.PLAIN)
        with self.when(self.unlike < 0):
            self.set(self.vote, spec.PLAIN + spec.ALIKE)
        self.set(self.interval, self.peak_r - self.beat_at)
        self.set(self.scratch, self.interval >> 3)
        with self.when(abs(self.interval - self.last_interval) < self.scratch):
            self.set(self.vote, self.vote + spec.STEADY)

        step = self.scratch
        self.set(step, self.interval - self.rr)
        with self.when(step > self.rr):
            self.set(step, self.rr)
        with self.when(self.interval >= spec.LONGEST):
            self.set(step, 0)
        self.set(self.next_rr, (step >> 3) + self.rr)
        self.set(self.next_t_end, self.next_rr >> 3)
        self.set(self.next_t_end, (self.next_rr >> 1) + self.next_t_end)
        with self.when(self.next_t_end > spec.T_LAST):
            self.set(self.next_t_end, spec.T_LAST)

    def _find_objections(self) -> None:
        """The tests of the judgement that can be made early, which keeps the longest sample short."""
        self.heading("Work out how much background would rule the peak out.")
        self.set(self.drowning, self.peak)
        # A P wave with no QRS after it is small, broad and unlike the beats.
        with self.when(
            self.beat >> 2 >= self.peak,
            self.stout >= 0,
            self.unlike >= 0,
            self.trust >= 0,
            self.interval < spec.LONGEST,
        ):
            self.set(self.drowning, self.quarter)
        with self.when(self.interval < spec.REFRACTORY):
            self.set(self.drowning, 0)

    def _drag_times(self) -> None:
        self.heading("Drag old times along, so that hours of silence cannot wrap them into the future.")
        long_ago = self.scratch
        self.set(long_ago, self.now - 2 * spec.LONGEST)
        for time in (self.pulse_at, self.fast_at, self.beat_at, self.clear_at):
            with self.when(time < long_ago):
                self.set(time, long_ago)

    def _seek_t_wave(self) -> None:
        self.heading("Seek the T wave as the largest swing in its window.")
        swing = self.scratch
        self.set(self.since_r, self.now - spec.T_DELAY - self.beat_at)
        self.set(
            swing, abs(self.delayed(spec.T_DELAY - spec.T_REACH) - self.delayed(spec.T_DELAY + spec.T_REACH))
        )
        with self.when(swing > self.t_best, swing > self.t_swing, self.since_r > spec.T_FIRST):
            self.set(self.t_best, swing)
            self.set(self.t_after, self.since_r)
        self.set(self.t_swing, swing)
        with self.when(self.since_r >= self.t_end):
            self.set(self.t_end, 0)
            with self.when(
                self.peak > self.level >> 1, self.peak_r - self.beat_at - self.t_after < spec.T_ROOM
            ):
                self.set(self.t_after, 0)
            with self.when(self.t_after > 0, self.t_after < self.since_r):
                self.send(Op.SEND_T, time=self.beat_at + self.t_after, interval=self.t_after)

    def _judge_peak(self) -> None:
        self.heading("Go on to the next sample unless the peak is a beat.")
        height = self.height
        interval = self.interval
        background = self.background
        hiss = self.hiss
        above_hiss = self.scratch
        lost = self.now - self.clear_at > spec.LOST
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
            [self.peak_at - self.pulse_at > spec.QRS_SPAN],
            [background >= self.drowning],
            [interval < spec.T_SHADOW, self.beat >> 1 >= height],
        ):
            self.skip_if(*objection)
        with self.when(self.unknown >= 0):
            self.skip_if(hiss + hiss >= height)
            self.skip_if(self.clear <= 0, interval < self.rr - (self.rr >> 2))
            with self.when(lost):
                self.skip_if(hiss + hiss + hiss >= height)
                self.skip_if(self.clear <= 0)

    def _weigh_beat(self) -> None:
        self.heading("Move the trust in the signal, and decide whether the shape becomes the template.")
        height = self.height
        vote = self.vote
        trust = self.trust
        with self.when(self.quarter > self.background):
            self.set(vote, vote + spec.TALL)
        for oddity in (
            [self.size < self.sixteenth],
            [self.size < self.eighth, (self.background >> 2) + self.background >= self.quarter],
            [self.stout < 0, self.click > height],
            [self.peak_at - self.fast_at > spec.QRS_SPAN],
        ):
            with self.when(*oddity):
                self.set(vote, spec.FOREIGN)
        with self.when(self.interval >= spec.LONGEST):
            self.set(vote, 0)
            self.set(self.interval, 0)
            with self.when(trust >= 0):
                self.set(trust, 0)
        self.set(trust, trust + vote)
        with self.when(trust >= spec.MOST_TRUST):
            self.set(trust, spec.MOST_TRUST)
        with self.when(trust < spec.LEAST_TRUST):
            self.set(trust, spec.LEAST_TRUST)
        self.set(self.keep, self.keep - 1)
        with self.when(self.unlike < 0):
            self.set(self.keep, -2)
        self.set(self.bulk, ((self.size - self.bulk) >> 3) + self.bulk)

    def _accept_beat(self) -> None:
        self.heading("Accept the beat, and send its R.")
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
