"""The golden model of `flac_encoder`.

RFC 9639 defines the frames. The encoder's own choices are these:

- Residuals are coded in partitions of 32. A partition's Rice parameter is the least that brings the sum of
  its folded residuals under 64, when that sum is shifted right by the parameter.
- Each predictor's cost is estimated from those parameters and shifted sums. The cheapest is used, and the
  first of equals. If none clearly saves anything, the samples are stored verbatim.
"""

from typing import NamedTuple

import numpy as np
import numpy.typing as npt

from .flac import FlacFormat

__all__ = ["FlacEncoderModel"]

#: The samples in a partition.
PARTITION = 32
#: The bits of the frame's number. After that many frames it begins again at 0.
NUMBER_BITS = 21
#: The bits in which each coefficient of the linear predictor is sent.
PRECISION = 5
#: The most clocks that the core takes for a 16-bit sample.
MOST_CLOCKS = 160
#: The subframe type of samples that are stored as they are.
VERBATIM = 0b000001


class Predictor(NamedTuple):
    """Predicts a sample from those before it, the nearest first: their weighted sum, shifted right."""

    subframe_type: int
    coefficients: tuple[int, ...]
    shift: int = 0


#: FLAC's fixed predictors of orders 1 and 2, and a linear one for signals that have been low-pass filtered.
PREDICTORS = (
    Predictor(0b001001, (1,)),
    Predictor(0b001010, (2, -1)),
    Predictor(0b100011, (10, -10, 5, -1), shift=2),
)

#: Numbers to be written, and the bits that each takes.
_Fields = list[tuple[npt.ArrayLike, npt.ArrayLike]]


def parameter_bits(width: int) -> int:
    """The bits of a Rice parameter. A parameter with all of them set would mean an escape."""
    return 5 if width > 16 else 4


def cost_limit(format: FlacFormat) -> int:
    """The estimated cost, in bytes, under which a predictor is used.

    The estimate leaves out up to 6 bytes a partition: the stop bits, the parameter and the rounding.
    """
    return format.block // PARTITION * (PARTITION * format.width // 8 - 6)


class FlacEncoderModel:
    """The golden model of `flac_encoder`. It starts from reset, and keeps its state between runs.

    Args:
        format: The core's parameters.

    Example:
        >>> import io, numpy as np, soundfile
        >>> from heartwire.model.storage.flac import FlacFormat
        >>> from heartwire.model.storage.flac_encoder import FlacEncoderModel
        >>> format = FlacFormat(sample_hz=360)
        >>> frames = FlacEncoderModel(format).run(np.arange(1500), last=True)
        >>> file = io.BytesIO(format.file_header(1500) + b"".join(frames))
        >>> soundfile.read(file, dtype="int16")[0][-3:].tolist()
        [1497, 1498, 1499]
    """

    def __init__(self, format: FlacFormat) -> None:
        self._format = format
        self._waiting = np.zeros(0, np.int64)
        self._number = 0

    def run(self, samples: npt.ArrayLike, *, last: bool = False) -> list[bytes]:
        """Give the frames that `samples` complete. Channels take turns, and `last` ends the stream."""
        format = self._format
        size = format.block * format.channels
        waiting = np.concatenate([self._waiting, np.ravel(samples).astype(np.int64)])
        whole = (len(waiting) - last) // size * size
        frames = [self._frame(block) for block in waiting[:whole].reshape(-1, size)]
        self._waiting = waiting[whole:]
        if last:
            frames.append(short_frame(format, self._number, self._waiting))
            self._waiting = waiting[:0]
            self._number = 0
        return frames

    def _frame(self, block: np.ndarray) -> bytes:
        format = self._format
        channels = block.reshape(-1, format.channels).T
        fields = [field for channel in channels for field in _subframe(format, channel)]
        frame = format.frame(self._number, _packed(fields))
        self._number = (self._number + 1) % 2**NUMBER_BITS
        return frame


def short_frame(format: FlacFormat, number: int, samples: np.ndarray) -> bytes:
    """The frame that ends a stream. It holds up to a block of `samples`, verbatim."""
    channels = samples.reshape(-1, format.channels).T
    fields = [field for channel in channels for field in _verbatim(format, channel)]
    return format.frame(number, _packed(fields), length=channels.shape[1])


def _verbatim(format: FlacFormat, samples: np.ndarray) -> _Fields:
    return [(VERBATIM << 1, 8), (samples % 2**format.width, format.width)]


def _subframe(format: FlacFormat, samples: np.ndarray) -> _Fields:
    least_cost = cost_limit(format)
    best = None
    for predictor in PREDICTORS:
        folded = _folded_residuals(predictor, samples)
        sums = folded.reshape(-1, PARTITION).sum(axis=1)
        _, bit_lengths = np.frexp(sums // 64)
        parameters = bit_lengths.astype(np.int64)
        cost = np.sum(PARTITION // 8 * parameters + (sums >> parameters) // 8)
        if cost < least_cost and parameters.max() < 2 ** parameter_bits(format.width) - 1:
            least_cost = cost
            best = predictor, folded, parameters
    return _predicted(format, samples, *best) if best else _verbatim(format, samples)


def _folded_residuals(predictor: Predictor, samples: np.ndarray) -> np.ndarray:
    """0, -1, 1, -2 and so on become 0, 1, 2, 3. The warm-up samples, which are not predicted, get 0."""
    order = len(predictor.coefficients)
    predicted = np.convolve(samples[:-1], predictor.coefficients, "valid") >> predictor.shift
    residuals = np.concatenate([np.zeros(order, np.int64), samples[order:] - predicted])
    return 2 * np.abs(residuals) - (residuals < 0)


def _predicted(
    format: FlacFormat, samples: np.ndarray, predictor: Predictor, folded: np.ndarray, parameters: np.ndarray
) -> _Fields:
    order = len(predictor.coefficients)
    fields: _Fields = [(predictor.subframe_type << 1, 8), (samples[:order] % 2**format.width, format.width)]
    if predictor.shift:
        coefficients = np.array(predictor.coefficients) % 2**PRECISION
        fields += [(PRECISION - 1, 4), (predictor.shift, 5), (coefficients, PRECISION)]
    bits = parameter_bits(format.width)
    partition_order = len(parameters).bit_length() - 1
    fields += [(bits - 4, 2), (partition_order, 4)]

    # A Rice code is as many zeros as its quotient, a one, and its remainder.
    each = parameters.repeat(PARTITION)
    codes = (1 << each | folded % (1 << each))[order:]
    lengths = ((folded >> each) + 1 + each)[order:]
    starts = np.maximum(np.arange(0, len(samples), PARTITION) - order, 0)
    return [*fields, (np.insert(codes, starts, parameters), np.insert(lengths, starts, bits))]


def _packed(fields: _Fields) -> bytes:
    """The fields' bits, the most significant first, with zeros up to a whole byte."""
    numbers = np.concatenate([np.ravel(values) for values, _ in fields])
    lengths = np.concatenate([np.full(np.size(values), bits) for values, bits in fields])
    ends = lengths.cumsum()
    stream = np.zeros(ends[-1], bool)
    field, place = np.nonzero(numbers[:, None] >> np.arange(int(numbers.max()).bit_length()) & 1)
    stream[ends[field] - 1 - place] = True
    return np.packbits(stream).tobytes()
