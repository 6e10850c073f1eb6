"""What a user may choose about the measures of variability: the bands, and the rule for artefacts."""

import itertools
from collections.abc import Mapping
from typing import Any, NamedTuple

from ....support.errors import ParameterError
from ....support.parameters import check_real, unknown


class Band(NamedTuple):
    low_hz: float
    high_hz: float
    #: The seconds of unbroken beats that the band needs.
    needed_s: float


#: The Task Force's bands. It asks for about one minute for HF and two for LF, and calls VLF dubious from five
#: minutes or less, so VLF gets one cycle of its lowest frequency.
BANDS = {"vlf": Band(0.003, 0.04, 340), "lf": Band(0.04, 0.15, 120), "hf": Band(0.15, 0.4, 60)}
#: An interval that is further than this percentage from the median of its neighbours is an artefact.
ARTEFACT_PERCENT = 20.0
#: The highest edge of a band, in hertz: half the rate of the fastest heart, a shrew's or a mouse's.
_HIGHEST_HZ = 10.0


class Settings(NamedTuple):
    bands: Mapping[str, Band] = BANDS
    artefact_percent: float = ARTEFACT_PERCENT

    def summary(self) -> dict[str, Any]:
        edges = {f"{name}_hz": [band.low_hz, band.high_hz] for name, band in self.bands.items()}
        return edges | {"artefact_percent": self.artefact_percent}


DEFAULTS = Settings()


def checked_settings(bands: Mapping[str, tuple[float, float]] | None, artefact_percent: float) -> Settings:
    """`bands` gives the edges in hertz of those that differ from the Task Force's."""
    check_real("the percentage for artefacts", artefact_percent, 1, 1000)
    chosen = dict(BANDS)
    for name, (low_hz, high_hz) in (bands or {}).items():
        if name.lower() not in BANDS:
            raise unknown("band", name, BANDS)
        for edge_hz in low_hz, high_hz:
            check_real(f"an edge of the band {name}, in hertz,", edge_hz, 0, _HIGHEST_HZ)
        if low_hz >= high_hz:
            raise ParameterError(f"the band {name} must end above {low_hz:g} Hz, not at {high_hz:g} Hz")
        chosen[name.lower()] = Band(float(low_hz), float(high_hz), _needed_s(BANDS[name.lower()], low_hz))
    for (lower_name, lower), (upper_name, upper) in itertools.pairwise(chosen.items()):
        if lower.high_hz > upper.low_hz:
            raise ParameterError(
                f"the band {lower_name} ends at {lower.high_hz:g} Hz, but {upper_name} begins at "
                f"{upper.low_hz:g} Hz; give both, so that they do not overlap"
            )
    return Settings(chosen, float(artefact_percent))


def _needed_s(usual: Band, low_hz: float) -> float:
    """As many cycles of the lowest frequency as the usual band gets, but no longer than VLF needs."""
    longest_s = BANDS["vlf"].needed_s
    return min(round(usual.needed_s * usual.low_hz / low_hz), longest_s) if low_hz else longest_s
