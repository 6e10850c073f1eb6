"""A faulty radio link: the sender's line levels in, the receiver's samples out."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from ...support.errors import ParameterError
from ...support.parameters import check_choice, check_int, check_real

__all__ = ["Faults", "Radio"]

_TIMES_PER_DRAW = 16_384
#: The fewest points in a bit at which the receiver's filter is worked out.
_POINTS_PER_BIT = 64
#: The corner of the receiver's filter, as a multiple of the bit rate.
_CORNER = 1.1


@dataclass(frozen=True, kw_only=True)
class Faults:
    """What a simulated radio link does wrong. By default it does nothing wrong.

    Args:
        flip: The probability that each receiver sample is inverted.
        rate_error: 0.02 is a sender whose clock is 2 % fast.
        jitter: Each edge moves, uniformly and independently, by up to this many bits either way.
        stretch: High pulses grow, and low ones shrink, by this many bits.
        invert: High and low change places.
        dropouts: `(start_s, duration_s)` on the sender's time axis, during which the sender is off and the
            receiver slices its own noise.
        ebn0: The energy of a bit over the density of the receiver's noise, in dB; None for no such noise.
        burst: `(bits, per_second)`: bursts of sliced noise, this many bits long, at random times.
        settle: The seconds for which the receiver goes on slicing noise after the sender comes on.

    Raises:
        ParameterError: A value is out of range.
    """

    flip: float = 0.0
    rate_error: float = 0.0
    jitter: float = 0.0
    stretch: float = 0.0
    invert: bool = False
    dropouts: Sequence[tuple[float, float]] = ()
    ebn0: float | None = None
    burst: tuple[float, float] | None = None
    settle: float = 0.0

    def __post_init__(self) -> None:
        check_real("flip", self.flip, 0, 1)
        check_real("rate_error", self.rate_error, -0.5, 0.5)
        check_real("jitter", self.jitter, 0, 0.5)
        check_real("stretch", self.stretch, -0.5, 0.5)
        check_choice("invert", self.invert, (False, True))
        try:
            dropouts = tuple((start, duration) for start, duration in self.dropouts)
        except (TypeError, ValueError):
            raise ParameterError(f"dropouts must be (start, duration) pairs, not {self.dropouts!r}") from None
        for start, duration in dropouts:
            check_real("a dropout's start", start, 0, 1e9)
            check_real("a dropout's duration", duration, 0, 1e9)
        object.__setattr__(self, "dropouts", dropouts)
        if self.ebn0 is not None:
            check_real("ebn0", self.ebn0, -20, 100)
        check_real("settle", self.settle, 0, 1e9)
        if self.burst is not None:
            if np.shape(self.burst) != (2,):
                raise ParameterError(f"burst must be (bits, per_second), not {self.burst!r}")
            check_real("a burst's length in bits", self.burst[0], 0.1, 1e6)
            check_real("the bursts per second", self.burst[1], 1e-6, 1e6)
            object.__setattr__(self, "burst", tuple(self.burst))


class Radio:
    """A model of a faulty radio link, which turns the sender's line levels into the receiver's samples.

    It works block by block, and the samples do not depend on where the blocks are cut.

    With `ebn0` among the faults, the line is taken as ±1 at 64 or more points a bit, and white Gaussian noise
    is added. The sum passes a second-order Butterworth low-pass at 1.1 times the bit rate, and then a
    comparator at 0. While the sender is off, they get the noise alone.

    Args:
        faults: What the link does wrong.
        bit_rate: The sender's nominal bits a second.
        levels_per_bit: The levels that the sender gives for each bit.
        samples_per_bit: The samples that the receiver takes in each nominal bit time.
        seed: The seed of the faults.
        phase: The time from the line's start to the first sample, as a share of the time between samples.

    Raises:
        ParameterError: A value is out of range.
    """

    def __init__(
        self,
        faults: Faults,
        *,
        bit_rate: float,
        levels_per_bit: int,
        samples_per_bit: float = 16,
        seed: int = 0,
        phase: float = 0.5,
    ) -> None:
        check_real("bit_rate", bit_rate, 1, 1e10)
        check_int("levels_per_bit", levels_per_bit, 1, 1 << 20)
        check_real("samples_per_bit", samples_per_bit, 1, 1 << 20)
        check_int("seed", seed, 0, (1 << 64) - 1)
        check_real("phase", phase, 0, 1)
        self.faults = faults
        self._levels_per_bit = levels_per_bit
        # The line is sampled this many times as finely as the receiver does, if it is to be filtered.
        fine = math.ceil(_POINTS_PER_BIT / samples_per_bit)
        self._fine = 1 if faults.ebn0 is None else fine
        self._samples_per_bit = self._fine * samples_per_bit / (1 + faults.rate_error)
        self._phase = phase * self._fine % 1
        self._jitter_rng, flips, noise, burst_times, added = np.random.default_rng(seed).spawn(5)
        points = fine * samples_per_bit
        self._noise = _Slicer(points, fine, 1.0, noise)
        self._slicer = None
        if faults.ebn0 is not None:
            deviation = math.sqrt(points / 2 / 10 ** (faults.ebn0 / 10))
            self._slicer = _Slicer(points, fine, deviation, added, min(int(phase * fine), fine - 1))
        # From here on, times are in the receiver's samples.
        per_second = bit_rate * samples_per_bit / (1 + faults.rate_error)
        dropouts = np.reshape([(0, 0), *sorted(faults.dropouts)], (-1, 2))
        # The start and end of each silence. The receiver must settle after each, and after time 0.
        spans = dropouts.cumsum(axis=1) + np.array([0, faults.settle])
        self._silences = np.ceil(spans * per_second - phase).astype(np.int64)
        self._per_level = per_second / bit_rate / levels_per_bit
        self._settle = faults.settle * per_second
        self._bursts = _RandomEvents(burst_times, faults.burst[1] / per_second if faults.burst else 0)
        self._burst_samples = round(faults.burst[0] * samples_per_bit) if faults.burst else 0
        self._flips = _RandomEvents(flips, faults.flip)
        self._given = 0
        self._levels = self._samples = 0  # taken, and sampled, so far
        self._sent = self._received = 0  # the last level on each side
        self._edges = np.empty(0, np.int64)  # the samples at which the level has yet to change

    def carry(self, levels: npt.ArrayLike, *, on: npt.ArrayLike | None = None) -> np.ndarray:
        """Carry more of the line.

        Args:
            levels: The sender's next levels.
            on: For each level, whether the transmitter is powered. Where it is not, a receiver with `ebn0` or
                `settle` gives noise.

        Returns:
            The receiver's samples so far, except the last few, which an early edge in the next block could
            still change.
        """
        line = np.asarray(levels, np.uint8)
        if not len(line):
            return line
        if on is not None and (self._slicer or self._settle):
            off = np.flatnonzero(np.diff(np.asarray(on, bool), prepend=True, append=True)).reshape(-1, 2)
            self._silence(np.ceil((self._levels + off) * self._per_level + np.array([0, self._settle])))
        samples = self._sample(line)
        if self._slicer:
            samples = self._slicer.slice(samples)
        start = self._given
        self._given = self._given + len(samples)
        samples[self._flips.before(self._given) - start] ^= 1
        self._silence(np.add.outer(self._bursts.before(self._given), [0, self._burst_samples]))
        self._drop_out(samples, start)
        return samples

    def _first_sample(self, bits: npt.ArrayLike) -> np.ndarray:
        """The first sample taken at or after each of the sender's times."""
        return np.ceil(np.multiply(bits, self._samples_per_bit) - self._phase).astype(np.int64)

    def _sample(self, line: np.ndarray) -> np.ndarray:
        faults = self.faults
        if not self._levels:
            self._sent = int(line[0])
            self._received = int(line[0]) ^ bool(faults.invert)
        changes = np.flatnonzero(line != np.concatenate([np.full(1, self._sent, np.uint8), line[:-1]]))
        times = (changes + self._levels) / self._levels_per_bit
        if faults.stretch:
            times += (0.5 - line[changes]) * faults.stretch
        if faults.jitter:
            times += self._jitter_rng.uniform(-faults.jitter, faults.jitter, len(times))
        self._levels += len(line)
        self._sent = int(line[-1])

        # An edge cannot overtake the one before: the pulse between them vanishes.
        edges = np.maximum.accumulate(np.r_[self._samples, self._edges, self._first_sample(times)])
        settled = self._levels / self._levels_per_bit - abs(faults.stretch) / 2 - faults.jitter
        self._samples = max(self._samples, int(self._first_sample(settled)))
        runs = int(np.searchsorted(edges, self._samples, side="right"))
        values = np.full(runs, self._received, np.uint8)
        values[1::2] ^= 1
        self._edges = edges[runs:].copy()
        self._received = int(values[-1])
        return np.repeat(values, np.diff(edges[:runs], append=self._samples))

    def _silence(self, spans: np.ndarray) -> None:
        if len(spans):
            self._silences = np.concatenate([self._silences, spans.astype(np.int64)])

    def _drop_out(self, samples: np.ndarray, start: int) -> None:
        spans = np.clip(self._silences - start, 0, len(samples))
        self._silences = self._silences[self._silences[:, 1] > self._given]
        spans = spans[spans[:, 0] < spans[:, 1]]
        if len(spans):
            silent = np.zeros(len(samples), bool)
            for first, stop in spans.tolist():
                silent[first:stop] = True
            samples[silent] = self._noise.noise(int(np.count_nonzero(silent)))


class _RandomEvents:
    """The samples at which something happens that each sample brings with the same probability."""

    def __init__(self, rng: np.random.Generator, probability: float) -> None:
        self._rng = rng
        self._probability = min(probability, 1)
        self._drawn = np.empty(0, np.int64)

    def before(self, stop: int) -> np.ndarray:
        """Those that have not been given yet."""
        parts = [self._drawn]
        while self._probability and not (len(parts[-1]) and parts[-1][-1] >= stop):
            # The cap, years of samples, keeps the sum from overflowing when they are very rare.
            gaps = np.minimum(self._rng.geometric(self._probability, _TIMES_PER_DRAW), 1 << 48)
            parts.append((parts[-1][-1] if len(parts[-1]) else -1) + np.cumsum(gaps))
        drawn = np.concatenate(parts) if len(parts) > 1 else self._drawn
        given, self._drawn = np.split(drawn, [np.searchsorted(drawn, stop)])
        return given


class _Slicer:
    """A receiver's noise, filter and comparator, at `points` a bit. It gives one sample in every `fine`."""

    def __init__(
        self, points: float, fine: int, deviation: float, rng: np.random.Generator, first: int = 0
    ) -> None:
        self._points = points
        self._fine = fine
        self._deviation = deviation
        self._rng = rng
        self._wait = first
        self._state = np.zeros(2)

    def slice(self, levels: np.ndarray, amplitude: float = 1.0) -> np.ndarray:
        """The receiver's samples for a line that has a level at every point."""
        from ._slicing import low_pass, slice_line  # slow to import, and a clean link does without

        noise = self._rng.standard_normal(len(levels), np.float32)
        first = self._wait
        self._wait = (self._wait - len(levels)) % self._fine
        section = low_pass(_CORNER / self._points)
        return slice_line(levels, amplitude / self._deviation, noise, section, self._state, first, self._fine)

    def noise(self, count: int) -> np.ndarray:
        """The next samples with no sender."""
        return self.slice(np.zeros(count * self._fine, np.uint8), amplitude=0.0)
