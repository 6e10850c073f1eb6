"""What each system's records mean."""

from .._timeline import RECEIVER_SILENT as RECEIVER_SILENT
from ._events import EVENTS as EVENTS
from ._events import EVENTS_HEADING as EVENTS_HEADING
from ._events import MARGIN as MARGIN
from ._events import read_rows as read_rows
from ._gap_list import covered as covered
from ._gap_list import gap_summary as gap_summary
from ._microphones import swapped_microphones as swapped_microphones
from .ad8232 import Ad8232Sink
from .array import ArraySink
from .ecg import EcgSink
from .forerunner import ForerunnerSink
from .lung import LungSink
from .pcg import PcgSink
from .pulse import PulseSink
from .qrs import QrsSink
from .sink import Sink
from .stethoscope import StethoscopeSink

#: The sink for each system's number in the packets. `heartwire.systems.register` adds to it.
SINKS: dict[int, type[Sink]] = {
    sink.parameters.wire_id: sink
    for sink in (
        PcgSink,
        EcgSink,
        QrsSink,
        LungSink,
        ArraySink,
        StethoscopeSink,
        Ad8232Sink,
        PulseSink,
        ForerunnerSink,
    )
}
