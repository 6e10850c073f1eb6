"""An estimate of battery life. docs/validation/pulse.md says where each current comes from."""

from ._common import table

_BATTERY_MAH = 500
#: In milliamperes.
_RADIO = 20
_CONVERTER = 0.375
_MICROPHONES = 0.5
_FPGA_CLOCKED = 0.6
#: The detector's logic and memories. No data sheet gives this, so it is a range.
_DETECTOR = (1.5, 4.5)


def battery_table(duty: float) -> str:
    """`duty` is the share of the time for which the `pulse` sensor's radio is on."""
    rows = []
    for name, radio, extras in ("`pcg`", _RADIO, [0.0]), ("`pulse`", _RADIO * duty, list(_DETECTOR)):
        fpga = [_FPGA_CLOCKED + extra for extra in extras]
        totals = [radio + _CONVERTER + _MICROPHONES + each for each in fpga]
        days = [_BATTERY_MAH / total / 24 for total in reversed(totals)]
        ranges = (" to ".join(f"{value:.1f}" for value in values) for values in (fpga, totals, days))
        rows.append([name, f"{radio:.2f}", *ranges])
    return table(["Estimate", "Radio, mA", "FPGA, mA", "In all, mA", f"Days from {_BATTERY_MAH} mAh"], rows)
