"""The description of a system."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from ..hdl.systems.design import Design
from ..host.systems.sink import Sink
from ..model.systems.parameters import Parameters
from .chain import Chain
from .result import Draft


@dataclass(frozen=True, kw_only=True)
class System:
    """Everything that `simulate`, `record` and the rest need to know of a system. See `register`.

    Args:
        parameters: Its `--set` names, with its name, its number in the packets and its stream's format.
        chain: Its gateware and golden models, how an input drives them, and what a simulation measures.
        sink: How its records become a recording. It is None for a system that only logs to flash.
        designs: What can go on a board.
        conclude: What is made of any recording, simulated or not. The default finds the heart rate in
            signal.wav.
        files: The files that the sink writes.
        maps: Whether its first channels are the microphones of an array, whose sound the scope should map.
    """

    parameters: type[Parameters]
    chain: type[Chain]
    sink: type[Sink] | None
    designs: Sequence[Design] = ()
    conclude: Callable[[Draft], None] = Draft.find_heart_rate
    files: tuple[str, ...] = ("signal.wav", "gaps.csv")
    maps: bool = False

    @property
    def name(self) -> str:
        """The name by which commands know it."""
        return self.parameters.name

    def finish(self, draft: Draft, *, analysis: bool) -> None:
        """Run `conclude` on a decoded `draft`; or, without `analysis`, note why it has no heart rate."""
        if analysis:
            self.conclude(draft)
        else:
            draft.no_heart_rate("not analysed")
