"""What the name of a column or a variable says: its unit, and whether it is a time or a personal field."""

import re
from dataclasses import dataclass
from typing import Literal

#: The seconds in each unit of time.
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0}
_SPELLINGS = {
    "s": "s|secs?|seconds?",
    "ms": "ms|msec|millis|millisec|milliseconds?",
    "us": "us|μs|usec|micros|microseconds?",
    "ns": "ns|nsec|nanoseconds?",
    "min": "min|minutes?",
    "h": "h|hours?",
}
_TIME_NAME = r"time|^t\b|^s$|elapsed|epoch|zeit|\btemps\b|tiempo|\btempo\b|\btijd\b|czas|время|时间|時間|시간"
_PERSONAL = (
    r"((first|last|full|given|family|sur|nick|user|vor|nach) ?)?name"
    r"|nom|prénom|nombre|nome|naam|имя|фио|姓名|氏名"
    r"|(patient|subject|participant|person|user|athlete|proband|paciente|paziente)(in)?"
    r"( ?(name|id|no|number))?"
    r"|(date of |year of )?birth ?(date|day|year)?|born|d ?o ?b|geburts\w+|(date de )?naissance"
    r"|(fecha de )?nacimiento|age|alter|sex|gender|geschlecht|weight|height|mrn|ssn|address|e ?mail"
    r"|telephone|(tele)?phone ?(no|number)"
    r"|doctor|physician|technician|operator"
)

#: A "stamp" is a date or a time of day. A "blank" column has no value in the table's first lines.
Kind = Literal["number", "stamp", "text", "blank"]


@dataclass
class Column:
    name: str
    unit: str = ""
    kind: Kind = "number"
    #: What a device's header says is connected to the column, where the name is only that of a socket.
    sensor: str = ""
    #: The decimal mark of a column of text; empty until a value has shown it.
    decimal: str = ""

    def title(self, index: int) -> str:
        """What a message calls the column, which is number `index` from 0."""
        return f"column {self.name or index + 1!r}"

    @property
    def is_time(self) -> bool:
        name = words(self.name)
        is_unit = len(name) > 1 and time_unit(name.replace(" ", ""))
        return bool(self.kind == "stamp" or re.search(_TIME_NAME, name) or is_unit)

    @property
    def unit_s(self) -> float | None:
        """The seconds in one unit of a column of times, if its heading says."""
        if self.kind == "stamp":
            return 1.0
        parts = words(self.name).split()
        for word in (self.unit, "".join(parts[-2:]), *reversed(parts)):
            if unit := time_unit(word):
                return SECONDS[unit]
        return None


def words(name: str) -> str:
    """A name in lower case, with single spaces for its punctuation and between the words of camel case."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name)
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def split_unit(heading: str) -> tuple[str, str]:
    """`ECG (mV)` as a name and a unit."""
    heading = " ".join(heading.split())
    match = re.fullmatch(r"(.+?) ?[(\[]([^()\[\]]*)[)\]]", heading)
    return (match[1], match[2]) if match else (heading, "")


def time_unit(word: str) -> str | None:
    """The key of `SECONDS` that `word` spells."""
    return next((unit for unit, forms in _SPELLINGS.items() if re.fullmatch(forms, word.lower())), None)


def may_be_personal(name: str) -> bool:
    """Whether a name is personal if its value never changes: `phone` is a number, or else a microphone."""
    return words(name) == "phone"


def is_personal(name: str) -> bool:
    """Whether a name is that of a personal field, such as `Date of birth`."""
    return re.fullmatch(_PERSONAL, words(split_unit(name)[0])) is not None
