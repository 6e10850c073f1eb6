"""What every sensor on the heart-sound link has behind it: the radio and the receiver."""

import abc
import itertools
from collections.abc import Iterable, Iterator

import numpy as np

from ...hdl.systems.design import Clocking
from ...hdl.systems.pcg import PcgReceiver, receiver
from ...model.systems.pcg import BITS, MID_CODE, OVERSAMPLING, WordLink
from ...model.systems.pcg_receiver import PcgReceiverModel
from ...model.world.converter import convert
from ...model.world.radio import Radio
from ..chain import Chain, P, Step
from ..result import Draft

#: Frames of idle line after the last word, in which the receiver sends all that it holds.
_IDLE_FRAMES = 16


class LinkChain(Chain[P]):
    """The receiver runs from the slowest clock that it can: one clock for each sample of the line."""

    has_radio = True

    @property
    @abc.abstractmethod
    def link(self) -> WordLink:
        """The words' timing."""

    @abc.abstractmethod
    def lines(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """The sensor's `tx`, a level for each of its clocks, to the end of the last word."""

    def set_up(self) -> None:
        link = self.link
        self.clock_hz = OVERSAMPLING * link.bit_rate
        self.clocks_per_word = link.frame * max(link.clocks_per_bit, OVERSAMPLING)
        self.sensor_hz = link.bit_rate * link.clocks_per_bit * (1 + self.rig.faults.rate_error)

    def receiver(self) -> PcgReceiver:
        return receiver(self.link, Clocking(self.clock_hz, self.clock_hz))

    def steps(self, blocks: Iterable[np.ndarray]) -> Iterator[Step]:
        link = self.link
        rig = self.rig
        model = PcgReceiverModel(self.link)
        radio = Radio(rig.faults, bit_rate=link.bit_rate, levels_per_bit=link.clocks_per_bit, seed=rig.seed)
        idle = np.ones(_IDLE_FRAMES * link.frame * link.clocks_per_bit, np.uint8)
        for line in itertools.chain(self.lines(blocks), [idle]):
            rx = radio.carry(line)
            yield Step(len(rx), {"rx": rx}, model.run(rx))

    def count_wrong(self, draft: Draft, converted: Iterable[np.ndarray]) -> None:
        """Count the samples of signal.wav, outside its gaps, that are not the converter's codes."""
        assert draft.signal
        wrong = 0
        start = 0
        length = self.length(self.source)
        edges = np.rint(
            self.sample_hz * np.reshape([(gap.start_s, gap.end_s) for gap in draft.gaps], (-1, 2))
        )
        starts, stops = np.sort(edges, axis=0).T
        for block in converted:
            codes = block[: length - start]
            received = draft.signal.read(start, start + len(codes))
            rows = start + np.nonzero(to_codes(received)[0] != codes)[0]
            listed = starts.searchsorted(rows, "right") > stops.searchsorted(rows, "right")
            wrong += int(np.count_nonzero(~listed))
            start += len(codes)
        draft.summary |= {"words_sent": draft.signal.channels * length, "words_wrong": wrong}


def to_codes(block: np.ndarray) -> tuple[np.ndarray, int]:
    """The converter's codes, and how many it clipped."""
    codes, clipped = convert(block, BITS)
    return (codes + MID_CODE).astype(np.uint16), clipped
