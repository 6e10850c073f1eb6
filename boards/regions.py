"""Each region's usual rules for a radio that needs no licence. See docs/reference/radio.md."""

import math
from typing import NamedTuple

from ..support.parameters import listed


class Band(NamedTuple):
    low_mhz: float
    high_mhz: float
    #: The most power that may be radiated.
    power_mw: float
    #: The greatest share of any hour for which a transmitter may be on.
    duty: float = 1.0
    allows_sound: bool = True

    @property
    def centre_mhz(self) -> float:
        return (self.low_mhz + self.high_mhz) / 2


class Region(NamedTuple):
    title: str
    #: The carrier and the power that it gives an RFM69 by default.
    band_mhz: float
    power_dbm: int
    bands: tuple[Band, ...]


REGIONS = {
    "us": Region("the US and Canada", 915.0, -2, (Band(902, 928, 0.75),)),
    "eu": Region(
        "Europe",
        868.3,
        0,
        (
            Band(868.0, 868.6, 25, duty=0.01),
            Band(869.7, 870.0, 5, allows_sound=False),
            Band(869.4, 869.65, 500, duty=0.1),
            Band(868.7, 869.2, 25, duty=0.001),
            Band(865.0, 868.0, 25, duty=0.01),
            Band(863.0, 865.0, 25, duty=0.001),
            Band(433.05, 434.79, 10, duty=0.1),
            Band(433.05, 434.79, 1, allows_sound=False),
        ),
    ),
    "au": Region("Australia", 921.5, 0, (Band(915, 928, 3), Band(433.05, 434.79, 25))),
}


class Emission(NamedTuple):
    """What a sensor puts on the air."""

    carrier_mhz: float
    width_hz: float
    power_dbm: float
    duty: float
    is_sound: bool


def rule_notes(emission: Emission, name: str | None, *, is_tunable: bool) -> list[str]:
    """A warning if the emission breaks the usual rules. With no region named, the carrier suggests one."""
    notes = []
    if name is None:
        name = next((key for key, region in REGIONS.items() if _bands_at(region, emission)), None)
        guess = f"{emission.carrier_mhz:g} MHz is checked for {REGIONS[name].title}" if name else ""
        guess = guess or f"{emission.carrier_mhz:g} MHz is in no licence-free band that Heartwire knows"
        notes.append(f"No region is set, and {guess}. Set region to {listed(REGIONS)}, at both ends.")
    if name is None:
        return notes
    region = REGIONS[name]
    faults = min(
        (_faults(band, emission) for band in _bands_at(region, emission)),
        key=len,
        default=[f"{emission.carrier_mhz:g} MHz is in none of its bands"],
    )
    if faults:
        cure = _cure(region, emission) if is_tunable else ""
        notes.append(
            f"WARNING: this breaks the usual rules for {region.title}: {'; '.join(faults)}.{cure} "
            "Check your country's current rules before you transmit."
        )
    return notes


def _bands_at(region: Region, emission: Emission) -> list[Band]:
    return [band for band in region.bands if band.low_mhz <= emission.carrier_mhz <= band.high_mhz]


def _faults(band: Band, emission: Emission) -> list[str]:
    faults = []
    name = f"{band.low_mhz:g} to {band.high_mhz:g} MHz"
    room_mhz = min(emission.carrier_mhz - band.low_mhz, band.high_mhz - emission.carrier_mhz)
    if emission.width_hz > 2e6 * room_mhz:
        faults.append(f"its width of {emission.width_hz / 1e3:.0f} kHz crosses the edge of the band {name}")
    power_mw = 10 ** (emission.power_dbm / 10)
    if power_mw > band.power_mw:
        faults.append(f"its power is {power_mw:.3g} mW, and {name} allows {band.power_mw:g}")
    if emission.duty > band.duty:
        faults.append(
            f"its duty cycle is {100 * emission.duty:.3g} %, and {name} allows {100 * band.duty:g} %, "
            f"which is {3600 * band.duty:g} s in an hour"
        )
    if emission.is_sound and not band.allows_sound:
        faults.append(f"it carries sound, which {name} does not allow")
    return faults


def _cure(region: Region, emission: Emission) -> str:
    """A sentence with the settings that keep to the rules, as near to the present carrier as possible."""
    bands = sorted(region.bands, key=lambda band: abs(band.centre_mhz - emission.carrier_mhz))
    for band in bands:
        power_dbm = min(emission.power_dbm, math.floor(10 * math.log10(band.power_mw)))
        for carrier_mhz in (emission.carrier_mhz, round(band.centre_mhz, 3)):
            if _faults(band, emission._replace(carrier_mhz=carrier_mhz, power_dbm=power_dbm)):
                continue
            changes = []
            if carrier_mhz != emission.carrier_mhz:
                changes.append(f"band_mhz={carrier_mhz:g} at both ends")
            if power_dbm != emission.power_dbm:
                changes.append(f"power_dbm={power_dbm:g}")
            other_module = abs(carrier_mhz / emission.carrier_mhz - 1) > 0.1
            module = ", with modules for that band" if other_module else ""
            return f" To keep within those rules, set {listed(changes, 'and')}{module}."
    return " No carrier there suits this design; use a wire, or a sensor that sends only beats."
