"""The live denoiser as a program for the processor. Each row is a run of operations and their operands."""

from ...model.filters.live_denoiser import (
    AHEAD,
    BINS,
    FRAME,
    HOP,
    KNEE,
    LEAST_GAIN,
    LEAST_RESIDUE,
    OFFSET_SAMPLES,
    RESIDUE_DOWN,
    RESIDUE_UP,
    SLOW_TAPS,
    TAPS,
    mains_steps,
)
from ._assembler import RECORD, Op, Program, Word

LOAD = Op.LOAD
ADD = Op.ADD
SUBTRACT = Op.SUBTRACT
STORE = Op.STORE
SHIFT = Op.SHIFT
LIMIT = Op.LIMIT
FACTOR = Op.FACTOR
WEIGHT = Op.WEIGHT
MULTIPLY = Op.MULTIPLY
PLUS = Op.ADD_PRODUCT
MINUS = Op.SUBTRACT_PRODUCT
ANGLE = Op.ANGLE
STRIDE = Op.STRIDE
TURN = Op.TURN
LEAST = Op.LEAST
MOST = Op.MOST
LOG = Op.LOG
#: One step of the cosine table, as an angle.
_STEP = 256
#: A complex number's real and imaginary parts.
Pair = tuple[Word, Word]


def _at(pair: Pair, index: int) -> Pair:
    return pair[0].plus(index), pair[1].plus(index)


def _each(pair: Pair) -> Pair:
    return pair[0].inner, pair[1].inner


class DenoiserProgram(Program):
    """Each bin has a record. Its histories lie end to end, oldest first, so one loop ages them all."""

    def __init__(self, sample_hz: float) -> None:
        super().__init__(BINS)
        field = self.field
        shared = self.shared
        self.ambient = (field(TAPS), field(TAPS))
        self.sizes = field(TAPS)
        self.chest = field(AHEAD + 1), field(AHEAD + 1)
        self.weights = (field(TAPS), field(TAPS))
        self.leak = (field(), field())
        self.peak = field()
        self.residue = field()
        self.frames = (shared(FRAME), shared(FRAME))
        self.windowed = (shared(FRAME), shared(FRAME))
        self.cleaned = (shared(BINS), shared(BINS))
        self.overlap = shared(FRAME + HOP)
        self.offsets = (shared(2), shared(2))
        self.hums = (shared(4), shared(4))
        self.phases = (shared(), shared())
        self.steps = (shared(), shared())
        self.error = (shared(), shared())
        self.unit_error = (shared(), shared())
        self.count = shared()  # the samples so far, up to OFFSET_SAMPLES
        self.quarter = shared()  # a quarter of a turn, as an angle
        self.angle = shared()
        self.stride = shared()
        self.bin = shared()
        self.level = shared()  # of the ambient channel, in this bin
        self.loudness = shared()  # of the error
        self.left = shared()  # the noise that is expected to remain in the error
        self.scale = shared()
        self.bits = shared()
        self.x = shared()
        self.y = shared()

        self._begin(sample_hz)
        again = len(self.code)
        self._take_a_hop()
        self._window()
        self(LOAD, 2 * _STEP, STORE, self.stride, LOAD, 0, STORE, self.bin)
        with self.loop(Op.OUTER, BINS):
            self._transform()
            self._cancel()
            self._follow_the_residue()
            self._adapt()
            self._suppress()
        self._give_a_hop()
        self(Op.JUMP, again)

    def _begin(self, sample_hz: float) -> None:
        self.heading("After reset: clear the RAM, and store the constants.")
        self.words += -self.words % RECORD
        self(LOAD, 0)
        with self.loop(Op.OUTER, self.words // RECORD), self.loop(Op.INNER, RECORD):
            self(STORE, Word(0, by_record=True).inner)
        self(FACTOR, _STEP, MULTIPLY, 64, STORE, self.quarter)
        for word, step in zip(self.steps, mains_steps(sample_hz), strict=True):
            self(MULTIPLY, step // _STEP, ADD, step % _STEP, STORE, word)
        self(FACTOR, 1024, MULTIPLY, 1024)
        with self.loop(Op.OUTER, BINS):
            self(STORE, self.residue)

    def _take_a_hop(self) -> None:
        self.heading(
            "For each hop: add samples, less their offset and hum, to the end of each channel's frame."
        )
        x = self.x
        y = self.y
        self(STRIDE, self.quarter)
        with self.loop(Op.OUTER, HOP):
            self(LOAD, self.count, ADD, 1, LEAST, OFFSET_SAMPLES, STORE, self.count)
            self(LOG, SUBTRACT, 8, SHIFT, 4, STORE, self.bits)
            for frame, offset, hum in zip(self.frames, self.offsets, self.hums, strict=True):
                sample = frame.plus(FRAME - HOP).outer
                size = offset.plus(1)
                self(Op.TAKE, STORE, x, LOAD, 0)
                for n, phase in enumerate(self.phases):
                    self(ANGLE, phase, TURN, hum.plus(2 * n), TURN, hum.plus(2 * n + 1))
                self(SHIFT, 14, STORE, y, FACTOR, 2048, MULTIPLY, x, SUBTRACT, offset, SUBTRACT, y)
                self(SHIFT, 7, LIMIT, 19, STORE, sample)
                self(FACTOR, 128, MULTIPLY, sample, SHIFT, self.bits, ADD, offset, STORE, offset)
                self(Op.LOAD_SIZE, sample, STORE, x, FACTOR, 16, MULTIPLY, x)
                self(SUBTRACT, size, SHIFT, 10, ADD, size, STORE, size, SHIFT, 4, STORE, x)
                self(LOAD, 0, SUBTRACT, x, MOST, sample, LEAST, x, STORE, x)
                for n, phase in enumerate(self.phases):
                    self(ANGLE, phase)
                    with self.loop(Op.INNER, 2):
                        amplitude = hum.plus(2 * n).inner
                        self(LOAD, 0, TURN, x, SHIFT, 15, ADD, amplitude, STORE, amplitude)
            for phase, step in zip(self.phases, self.steps, strict=True):
                self(LOAD, phase, ADD, step, STORE, phase)

    def _move_down(self, first: Word, words: int, by: int) -> None:
        with self.loop(Op.INNER, words):
            self(LOAD, first.plus(by).inner, STORE, first.inner)

    def _window(self) -> None:
        self.heading("Window both frames with the first half turn of a sine, and move them on by a hop.")
        self(STRIDE, 2 * _STEP, LOAD, 0, SUBTRACT, self.quarter, STORE, self.x)
        for frame, windowed in zip(self.frames, self.windowed, strict=True):
            self(ANGLE, self.x)
            with self.loop(Op.INNER, FRAME):
                self(LOAD, 0, TURN, frame.inner, SHIFT, 14, STORE, windowed.inner)
            self._move_down(frame, FRAME - HOP, HOP)

    def _size(self, number: Pair) -> None:
        self(Op.LOAD_SIZE, number[0], Op.ADD_SIZE, number[1])

    def _add_product(self, weight: Pair, value: Pair, part: int) -> None:
        """Add the real or the imaginary `part` of a complex product."""
        self(
            WEIGHT, weight[0], PLUS, value[part], WEIGHT, weight[1], PLUS if part else MINUS, value[1 - part]
        )

    def _transform(self) -> None:
        self.heading("For each bin: transform both frames. The ambient one loses the chest's leak.")
        self._move_down(self.ambient[0], self.weights[0].address - 1, 1)
        chest = _at(self.chest, AHEAD)
        ambient = _at(self.ambient, TAPS - 1)
        self(STRIDE, self.stride, LOAD, self.stride, ADD, 4 * _STEP, STORE, self.stride)
        for windowed, number in zip(self.windowed, (chest, ambient), strict=True):
            for part, word in enumerate(number):
                self(ANGLE, self.quarter if part else 0, LOAD, 0)
                with self.loop(Op.INNER, FRAME):
                    self(TURN, windowed.inner)
                self(SHIFT, 14, STORE, word)
        for part, word in enumerate(ambient):
            self(LOAD, 0)
            self._add_product(self.leak, chest, part)
            self(SHIFT, 14, STORE, self.x, LOAD, word, SUBTRACT, self.x, STORE, word)
        self._size(ambient)
        self(STORE, self.sizes.plus(TAPS - 1))

    def _cancel(self) -> None:
        self.heading("Subtract the predicted noise, which is left in x and y.")
        for part, noise in enumerate((self.x, self.y)):
            self(LOAD, 0)
            with self.loop(Op.INNER, TAPS):
                self._add_product(_each(self.weights), _each(self.ambient), part)
            self(SHIFT, 10, LIMIT, 26, STORE, noise)
            self(LOAD, self.chest[part], SUBTRACT, noise, STORE, self.error[part])
        self._size(self.error)
        self(STORE, self.loudness)
        middle = self.sizes.plus(TAPS - 1 - AHEAD)
        self(FACTOR, 8, MULTIPLY, middle.plus(-1), PLUS, middle, PLUS, middle.plus(1))
        with self.loop(Op.INNER, TAPS):
            self(ADD, self.sizes.inner)
        self(SHIFT, 6, ADD, 1, STORE, self.level)

    def _follow_the_residue(self) -> None:
        self.heading("Follow the share of the noise that cancelling leaves.")
        noise_level = self.x
        y = self.y
        peak = self.peak
        residue = self.residue
        self._size((self.x, y))
        self(STORE, y, FACTOR, 3, MULTIPLY, y, SHIFT, 4, ADD, self.level, STORE, noise_level)
        self(WEIGHT, residue, MULTIPLY, noise_level, SHIFT, 12, STORE, self.left, Op.TEST, self.loudness)
        self(LOAD, RESIDUE_DOWN, STORE, y, LOAD, RESIDUE_UP, Op.STORE_IF, y, FACTOR, y)
        self(LOAD, peak, SHIFT, 11, STORE, y, LOAD, peak, SUBTRACT, y, MOST, noise_level, STORE, peak)
        self(SUBTRACT, noise_level, SUBTRACT, noise_level, Op.TEST, noise_level)
        self(MULTIPLY, residue, SHIFT, 14, ADD, residue, LIMIT, 22, MOST, LEAST_RESIDUE, Op.STORE_IF, residue)

    def _step(self, weight: Pair, tap: Pair, *, limit: int, conjugate: bool = False) -> None:
        """Add the scaled error times the tap's conjugate to `weight`; or the `conjugate` of all that."""
        a, b = self.unit_error
        self(FACTOR, a, MULTIPLY, tap[0], FACTOR, b, PLUS, tap[1])
        self(SHIFT, self.bits, ADD, weight[0], LIMIT, limit, STORE, weight[0])
        if conjugate:
            self(FACTOR, a, MULTIPLY, tap[1], FACTOR, b, MINUS, tap[0])
        else:
            self(MULTIPLY, tap[0], FACTOR, a, MINUS, tap[1])
        self(SHIFT, self.bits, ADD, weight[1], LIMIT, limit, STORE, weight[1])

    def _adapt(self) -> None:
        self.heading(
            "Adapt the weights and the leak. From here on, `loudness` and `left` hold their logarithms."
        )
        x = self.x
        y = self.y
        loudness = self.loudness
        scale = self.scale
        bits = self.bits
        self(FACTOR, 8, MULTIPLY, self.level, ADD, loudness, LOG, SHIFT, 3, STORE, y)
        self(LOAD, self.left, ADD, loudness, ADD, loudness, LOG, STORE, x)
        self(LOAD, self.left, LOG, STORE, self.left)
        self(LOAD, loudness, LOG, STORE, loudness, ADD, 8, SHIFT, 4, STORE, scale, FACTOR, 2048)
        for error, unit in zip(self.error, self.unit_error, strict=True):
            self(MULTIPLY, error, SHIFT, scale, STORE, unit)

        self(LOAD, self.level, LOG, ADD, x, SUBTRACT, self.left, SHIFT, 3)
        self(SUBTRACT, scale, SUBTRACT, 3, MOST, 0, LEAST, 46, STORE, bits)
        with self.loop(Op.INNER, TAPS - SLOW_TAPS):
            self._step(_each(_at(self.weights, SLOW_TAPS)), _each(_at(self.ambient, SLOW_TAPS)), limit=23)
        self(LOAD, bits, ADD, 1, STORE, bits)
        with self.loop(Op.INNER, SLOW_TAPS):
            self._step(_each(self.weights), _each(self.ambient), limit=23)
        self(LOAD, y, SUBTRACT, scale, SUBTRACT, 6, MOST, 0, LEAST, 46, STORE, bits)
        self._step(self.leak, _at(self.ambient, TAPS - 1 - AHEAD), limit=22, conjugate=True)

    def _suppress(self) -> None:
        self.heading("Turn the bin down if it is little louder than the noise that is left.")
        x = self.x
        self(LOAD, self.bin, ADD, 1, LEAST, KNEE, STORE, self.bin, LOG, STORE, x)
        self(LOAD, self.loudness, SUBTRACT, self.left, SUBTRACT, x, ADD, 48)
        self(MOST, LEAST_GAIN, LEAST, 64, STORE, x, FACTOR, x)
        for error, cleaned in zip(self.error, self.cleaned, strict=True):
            self(MULTIPLY, error, SHIFT, 6, STORE, cleaned.outer)

    def _give_a_hop(self) -> None:
        self.heading(
            "Transform back, window again, add to what earlier frames left, and give a hop of results."
        )
        x = self.x
        y = self.y
        angle = self.angle
        overlap = self.overlap
        self(LOAD, 0, STORE, angle, STORE, self.stride)
        with self.loop(Op.OUTER, FRAME):
            self(STRIDE, self.stride, LOAD, angle, ADD, self.quarter, STORE, x)
            self(LOAD, angle, SUBTRACT, self.quarter, STORE, y, LOAD, 0)
            for cleaned, start in zip(self.cleaned, (angle, x), strict=True):
                self(ANGLE, start)
                with self.loop(Op.INNER, BINS):
                    self(TURN, cleaned.inner)
            self(SHIFT, 19, STORE, x, ANGLE, y, LOAD, 0, TURN, x, SHIFT, 14)
            self(ADD, overlap.outer, STORE, overlap.outer)
            self(LOAD, angle, ADD, 2 * _STEP, STORE, angle, ADD, angle, STORE, self.stride)
        with self.loop(Op.INNER, HOP):
            self(LOAD, overlap.inner, SHIFT, 5, LIMIT, 15, Op.GIVE)
        self._move_down(overlap, FRAME, HOP)
