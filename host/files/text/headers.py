"""What the lines above a text table say: its sample rate, and in some devices' forms, its columns."""

import json
import re
from collections.abc import Sequence
from typing import NamedTuple

from . import cells as _cells
from .cells import SECONDS, time_unit

_NUMBER = r"\d+(?:[.,]\d+)?"
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|\bfs\b|(?:mess|abtast)(?:rate|frequenz)|[ée]chantillonnage"
    r"|muestreo|campionamento|amostragem)"
    r"\W*?(?:[(\[](?P<first>[kMG]?)Hz[)\]])?[\s\"':=,;]+"
    rf"(?P<number>\d{{1,3}}[ ']\d{{3}}\b|{_NUMBER}) ?(?P<second>[kMG](?=Hz|S))?",
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    rf"sampl(?:e|ing)[ _]?(?:interval|period)[\s\"':=,;]+({_NUMBER}) ?(\w+)|({_NUMBER}) ?(\w+)/sample",
    re.IGNORECASE,
)


class Heading(NamedTuple):
    name: str
    unit: str = ""
    #: What the header says is connected to the column, where the name is only that of a socket.
    sensor: str = ""
    #: False for a column of sequence numbers, or of times that only repeat the stated rate.
    is_signal: bool = True


class Header(NamedTuple):
    #: How many lines it takes.
    lines: int
    columns: list[Heading]
    rate: float
    #: Whether a column of times that the header does not mention may come first.
    may_be_timed: bool = False


def device_header(lines: Sequence[str]) -> Header | None:
    """The header of a table whose columns are not named by a plain row of headings."""
    top = [_cells.tidy(line) for line in lines[:200]]
    for read in (_opensignals, _acqknowledge, _apple_watch, _rdsamp):
        if header := read(top):
            return header
    return None


def stated_rate(text: str, decimal: str) -> float | None:
    """The sample rate in hertz that title rows give. `decimal` is the table's own decimal mark."""
    if match := _RATE.search(text):
        number = match["number"]
        prefix = (match["first"] or match["second"] or "").lower()
        mark = _cells.decimal_mark([number]) or decimal
        # 511,992 Hz is a measured rate, and 44,100 or 250,000 Hz a round one, whatever the table uses.
        if (parts := re.fullmatch(r"\d{3}([.,])(\d{3})", number)) and int(parts[2]) % 25:
            mark = parts[1]
        elif parts := re.fullmatch(r"\d\d?([.,])\d{3}", number):
            mark = mark if prefix else {".": ",", ",": "."}[parts[1]]
        return _cells.to_number(number, mark) * {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[prefix]
    if match := _INTERVAL.search(text):
        return _rate_of(match[1] or match[3], match[2] or match[4])
    return None


def _rate_of(interval: str, unit: str) -> float | None:
    """One over an interval. A whole rate is preferred if the interval is its rounded inverse."""
    value = float(interval.replace(",", "."))
    known = time_unit(unit)
    if not known or not value:
        return None
    rate = 1 / (value * SECONDS[known])
    return round(rate) if abs(round(rate) / rate - 1) < 1e-5 else rate


def _opensignals(lines: list[str]) -> Header | None:
    """A line of JSON describes each device. Its last columns are those of its sensors."""
    at = next((at + 1 for at, line in enumerate(lines[:-1]) if "opensignals text" in line.lower()), None)
    if at is None:
        return None
    try:
        described = json.JSONDecoder().raw_decode(lines[at][lines[at].index("{") :])[0]
        devices = sorted(described.values(), key=lambda device: device.get("position", 0))
        columns = []
        for device in devices:
            names = list(device["column"])
            sensors = list(device.get("sensor", []))
            sensors = ["digital"] * (len(names) - len(sensors)) + sensors if sensors else [""] * len(names)
            for name, sensor in zip(names, sensors, strict=True):
                columns.append(Heading(str(name), "", str(sensor), is_signal=name != "nSeq"))
        return Header(at + 1, columns, float(devices[0]["sampling rate"]))
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None


def _acqknowledge(lines: list[str]) -> Header | None:
    """The interval, the number of channels, two lines for each, and perhaps headings and counts."""
    for at, line in enumerate(lines[:-1]):
        interval = re.match(rf"({_NUMBER}) (\w+)/sample", line)
        if interval and (stated := re.match(r"(\d+) channels?", lines[at + 1])):
            break
    else:
        return None
    count = int(stated[1])
    rate = _rate_of(interval[1], interval[2])
    end = at + 2 + 2 * count
    if not rate or end + 1 >= len(lines):
        return None
    described = [line.strip('\t,;"') for line in lines[at + 2 : end]]
    sensors = described[::2]
    units = described[1::2]
    names = re.findall(r"[^\s,;\"]+", lines[end])
    if not names or not re.fullmatch(r"CH\d+", names[-1]) or len(names) - count not in (0, 1):
        return Header(end, list(map(Heading, sensors, units, sensors)), rate, may_be_timed=True)
    columns = [Heading(name, is_signal=False) for name in names[:-count]]
    columns += map(Heading, names[-count:], units, sensors)
    counts = re.fullmatch(r"[\d\s,;\"]+|.* samples.*", lines[end + 1])
    return Header(end + 1 + bool(counts), columns, rate)


def _apple_watch(lines: list[str]) -> Header | None:
    """Fields in the phone's language, known by the last three: a rate, lead I and a unit of microvolts."""
    fields = [(at, re.split("[,;\t]", line, maxsplit=1)) for at, line in enumerate(lines[:40])]
    values = [
        (at, re.sub(r'"?[,;\t] ?"?', ",", cells[1]).strip(' ",')) for at, cells in fields if len(cells) == 2
    ]
    values = [(at, value) for at, value in values if value]
    for (_, rate), (_, lead), (at, unit) in zip(values, values[1:], values[2:], strict=False):
        hertz = re.fullmatch(r"(\d{3}(?:[.,]\d+)?) ?[^\d.,]+", rate)
        if hertz and re.search("(?<![A-Z])I(?![A-Za-z])", lead) and re.fullmatch("[uμ]V", unit):
            return Header(at + 1, [Heading("Lead I", "µV")], float(hertz[1].replace(",", ".")))
    return None


def _rdsamp(lines: list[str]) -> Header | None:
    """WFDB's table of sample numbers, whose row of units starts with the interval between them."""
    rows = [[cell.strip("\"' ") for cell in re.split("[,;\t]", line)] for line in lines[:20]]
    at = next((at for at, row in enumerate(rows[:-1]) if row[0].lower() == "sample interval"), None)
    if at is None or len(rows[at]) != len(rows[at + 1]):
        return None
    names, units = rows[at : at + 2]
    interval = re.fullmatch(rf"\(?({_NUMBER}) ?(\w+)\)?", units[0])
    if not interval or not (rate := _rate_of(interval[1], interval[2])):
        return None
    return Header(at + 2, [Heading("sample", is_signal=False), *map(Heading, names[1:], units[1:])], rate)
