"""The FLAC encoder's predictors, as runs of additions and subtractions."""

from typing import Any

from amaranth import Array, Cat, Module, Mux, Signal, signed
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...model.storage.flac_encoder import PREDICTORS

#: A residual is a sum of differences of two samples, each given here by how far back it lies. The predictor
#: of order 1 takes the first difference, that of order 2 the first two, and the linear one all.
_DIFFERENCES = [(0, 1), (2, 1), *[(0, 1)] * 3, *[(2, 1)] * 5, *[(2, 3)] * 4, (4, 3)]
#: For each predictor, the number of samples that are read.
TERMS = (2, 4, 2 * len(_DIFFERENCES))
#: The linear predictor's number. The predictors are numbered from 1, and 0 stands for verbatim samples.
LINEAR = len(PREDICTORS)


class Residual(wiring.Component):
    """Works out one residual while `reading` is high and `term` counts down to 0.

    `lag` says how far back the next `sample` lies. Two clocks after the last term, `folded` is the residual
    with 0, -1, 1, -2 and so on as 0, 1, 2, 3.
    """

    def __init__(self, width: int) -> None:
        super().__init__(
            {
                "reading": In(1),
                "term": In(range(max(TERMS))),
                "is_linear": In(1),
                "lag": Out(3),
                "sample": In(signed(width)),
                "folded": Out(width + 3),
            }
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        shift = PREDICTORS[-1].shift
        lags = [lag for added, subtracted in _DIFFERENCES for lag in (subtracted, added)]
        with m.If(self.reading):
            m.d.comb += self.lag.eq(Array(lags)[self.term])

        # Two steps of r = ~(r + x) add the first sample and subtract the second, with no subtracter.
        residual = Signal(signed(len(self.folded) + shift), reset_less=True)
        has_term = Signal()
        m.d.sync += has_term.eq(self.reading)
        with m.If(has_term):
            m.d.sync += residual.eq(~(residual + self.sample))
        with m.Elif(self.reading):
            # FLAC rounds the prediction down, so the residual is rounded up.
            m.d.sync += residual.eq(Mux(self.is_linear, 2**shift - 1, 0))
        negative = residual[-1]
        scaled = Mux(self.is_linear, residual[shift:], residual)
        magnitude = scaled ^ negative.replicate(len(scaled))
        m.d.comb += self.folded.eq(Cat(negative, magnitude))
        return m
