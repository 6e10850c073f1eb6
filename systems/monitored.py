"""A recorder whose records can be seen, so that a chain can check them and learn their clocks."""

from types import SimpleNamespace
from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import Out


class MonitoredRecorder(wiring.Component):
    """The ports of `recorder`, and `o`, which shows the records on their way into its `transport`."""

    def __init__(self, recorder: Any) -> None:
        self._recorder = recorder
        records = stream.Signature(len(recorder.transport.i.payload), always_ready=True)
        super().__init__({**recorder.signature.members, "o": Out(records)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.recorder = recorder = self._recorder
        own = {name: getattr(self, name) for name in recorder.signature.members}
        wiring.connect(m, wiring.flipped(SimpleNamespace(signature=recorder.signature, **own)), recorder)
        m.d.comb += [
            self.o.valid.eq(recorder.transport.i.valid),
            self.o.payload.eq(recorder.transport.i.payload),
        ]
        return m
