"""What `record` tells the scope. All of it comes from the system's description and its sink."""

from collections.abc import Callable

from ..host.capture import CaptureDecoder
from ..host.files import Gap
from ..host.scope import Scope, Stream
from ..host.systems import RECEIVER_SILENT
from ..host.systems.sink import Block, SampleSink
from .table import SYSTEMS

OnBlock = Callable[[Block], object]


def stream_of(decoder: CaptureDecoder) -> Stream:
    """The stream that a decoder has begun to read."""
    sink = decoder.sink
    assert sink
    name = sink.parameters.name
    if not isinstance(sink, SampleSink):
        return Stream(system=name, signal=sink.signal)
    return Stream(
        system=name,
        signal=sink.signal,
        rate=sink.rate,
        names=sink.names,
        units=sink.units,
        full_scale=sink.full_scale,
        maps=SYSTEMS[name].maps,
        has_gain=sink.has_gain,
        faint_dbfs=sink.faint_dbfs,
    )


def gaps_of(decoder: CaptureDecoder, silent_s: float) -> list[Gap]:
    """The recent gaps, and the receiver's present silence, of which the decoder hears only once it ends."""
    assert decoder.sink
    silence = [Gap(decoder.duration_s, silent_s, RECEIVER_SILENT)] if silent_s else []
    return [*decoder.sink.recent_gaps(), *silence]


def feeding(scope: Scope | None, on_block: OnBlock | None) -> OnBlock | None:
    """A callback that gives each block to the scope, and then to the user's own callback."""
    if not scope:
        return on_block

    def both(block: Block) -> None:
        scope.add(block)
        if on_block:
            on_block(block)

    return both
