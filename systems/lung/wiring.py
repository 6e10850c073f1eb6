"""The lung recorder's PDM interface, as a component for an engine."""

from typing import Any

from amaranth import Module
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ...hdl.converters.pdm_interface import PdmInterface
from ...model.converters.pdm_interface import PdmSettings


class InterfaceWithMicrophones(wiring.Component):
    """Each element of `i` is the two microphones' bits for one period of the interface's own clock."""

    i: In(stream.Signature(2))
    o: Out(stream.Signature(2, always_ready=True))
    pdm_clk: Out(1)
    pdm_data: Out(1)

    def __init__(self, settings: PdmSettings) -> None:
        self._settings = settings
        super().__init__()

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.pdm = pdm = PdmInterface(**vars(self._settings))
        wiring.connect(m, pdm.o, wiring.flipped(self.o))
        m.d.comb += [
            self.i.ready.eq(pdm.pdm_clk),  # which is high for one clock in two
            pdm.pdm_data.eq(self.i.payload.bit_select(pdm.pdm_clk, 1)),
            self.pdm_clk.eq(pdm.pdm_clk),
            self.pdm_data.eq(pdm.pdm_data),
        ]
        return m
