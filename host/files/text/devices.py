"""The headers of devices whose columns are not named by a plain row of headings.

To add a device, write a function that takes the file's first lines and gives a `Header`, or None if the
file is not that device's, and list it in `_DEVICES`.
"""

import json
import re
from typing import NamedTuple

from ..sources.headings import Column
from .cells import tidy
from .titles import NUMBER, rate_of


class Header(NamedTuple):
    #: How many lines it takes.
    lines: int
    #: A column that holds no signal, such as a sequence number, has the kind "text".
    columns: list[Column]
    rate: float | None = None
    #: Whether a column of times that the header does not mention may come first.
    may_be_timed: bool = False


def _opensignals(lines: list[str]) -> Header | None:
    """A line of JSON describes each device. Its last columns are those of its sensors."""
    at = next((at + 1 for at, line in enumerate(lines[:-1]) if "opensignals text" in line.lower()), None)
    if at is None:
        return None
    try:
        described, _ = json.JSONDecoder().raw_decode(lines[at], lines[at].index("{"))
        devices = sorted(described.values(), key=lambda device: device.get("position", 0))
        columns = []
        for device in devices:
            names = list(device["column"])
            sensors = list(device.get("sensor", []))
            others = ["digital" if sensors else ""] * (len(names) - len(sensors))
            for name, sensor in zip(names, others + sensors, strict=True):
                columns.append(Column(str(name), "", "text" if name == "nSeq" else "number", str(sensor)))
        return Header(at + 1, columns, float(devices[0]["sampling rate"]))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def _acqknowledge(lines: list[str]) -> Header | None:
    """The interval, the number of channels, a sensor and a unit for each, and perhaps headings and counts."""
    for at, line in enumerate(lines[:-1]):
        interval = re.match(rf"({NUMBER}) (\w+)/sample", line)
        if interval and (channels := re.match(r"(\d+) channels?", lines[at + 1])):
            break
    else:
        return None
    count = int(channels[1])
    rate = rate_of(interval[1], interval[2])
    end = at + 2 + 2 * count
    if not rate or end + 1 >= len(lines):
        return None
    fields = [line.strip('\t,;"') for line in lines[at + 2 : end]]
    columns = [Column(name, unit, sensor=name) for name, unit in zip(fields[::2], fields[1::2], strict=True)]
    names = re.findall(r"[^\s,;\"]+", lines[end])
    if not names or not re.fullmatch(r"CH\d+", names[-1]) or len(names) - count not in (0, 1):
        return Header(end, columns, rate, may_be_timed=True)
    for column, name in zip(columns, names[-count:], strict=False):
        column.name = name
    times = [Column(name, kind="text") for name in names[:-count]]
    has_counts = re.fullmatch(r"[\d\s,;\"]+|.* samples.*", lines[end + 1])
    return Header(end + (2 if has_counts else 1), times + columns, rate)


def _apple_watch(lines: list[str]) -> Header | None:
    """Fields in the phone's language, known by the last three: a rate, lead I and a unit of microvolts."""
    values = []
    for at, line in enumerate(lines[:40]):
        _, _, value = re.sub(r'"?[,;\t] ?"?', ",", line).partition(",")
        if value.strip(' ",'):
            values.append((at, value.strip(' ",')))
    for (_, rate), (_, lead), (at, unit) in zip(values, values[1:], values[2:], strict=False):
        hertz = re.fullmatch(r"(\d{3}(?:[.,]\d+)?) ?[^\d.,]+", rate)
        if hertz and re.search("(?<![A-Z])I(?![A-Za-z])", lead) and re.fullmatch("[uμ]V", unit):
            # The watch never groups thousands, so a comma among its values is a decimal mark.
            decimal = "," if any(re.search(r"\d,\d", line) for line in lines[at:]) else "."
            return Header(
                at + 1, [Column("Lead I", "µV", decimal=decimal)], float(hertz[1].replace(",", "."))
            )
    return None


def _rdsamp(lines: list[str]) -> Header | None:
    """WFDB's table of sample numbers, whose row of units starts with the interval between them."""
    rows = [[cell.strip("\"' ") for cell in re.split("[,;\t]", line)] for line in lines[:20]]
    at = next((at for at, row in enumerate(rows[:-1]) if row[0].lower() == "sample interval"), None)
    if at is None or len(rows[at]) != len(rows[at + 1]):
        return None
    names, units = rows[at : at + 2]
    interval = re.fullmatch(rf"\(?({NUMBER}) ?(\w+)\)?", units[0])
    rate = rate_of(interval[1], interval[2]) if interval else None
    columns = [Column("sample", kind="text"), *map(Column, names[1:], units[1:])]
    return Header(at + 2, columns, rate) if rate else None


def _empatica(lines: list[str]) -> Header | None:
    """IBI.csv: the session's Unix time, and then for each beat the seconds since it and the interval."""
    for at, line in enumerate(lines[:10]):
        if re.fullmatch(r'"?\d[\d.,eE+ ]{9,}\W+IBI\W*', line):
            return Header(at + 1, [Column("time", "s"), Column("IBI", "s")])
    return None


def _polar_hrm(lines: list[str]) -> Header | None:
    """Sections, of which the last has the data. The interval 238 says that they are intervals, not rates."""
    if "[HRData]" not in lines or lines[0] != "[Params]":
        return None
    column = Column("RR", "ms") if "Interval=238" in lines else Column("heart rate", "bpm")
    end = lines.index("[HRData]") + 1
    others = len(lines[end].split()) - 1 if end < len(lines) else 0
    return Header(end, [column, *(Column("", kind="text") for _ in range(others))])


_DEVICES = (_opensignals, _acqknowledge, _apple_watch, _rdsamp, _empatica, _polar_hrm)


def device_header(lines: list[str]) -> Header | None:
    top = list(map(tidy, lines[:500]))
    return next(filter(None, (read(top) for read in _DEVICES)), None)
