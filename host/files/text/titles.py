"""The sample rate that the title rows above a table give."""

import re

from ..sources.headings import SECONDS, time_unit
from .cells import decimal_mark, to_number

NUMBER = r"\d+(?:[.,]\d+)?"
_RATE = re.compile(
    r"(?:sampl(?:e|ing)[ _]?(?:rate|freq\w*)|\bfs\b|(?:mess|abtast)(?:rate|frequenz)|[ée]chantillonnage"
    r"|muestreo|campionamento|amostragem)"
    r"\W*?(?:[(\[](?P<before>[kMG]?)Hz[)\]])?[\s\"':=,;]+"
    rf"(?P<number>\d{{1,3}}[ ']\d{{3}}\b|{NUMBER}) ?(?P<after>[kMG](?=Hz|S))?",
    re.IGNORECASE,
)
_INTERVAL = re.compile(
    rf"sampl(?:e|ing)[ _]?(?:interval|period)[\s\"':=,;]+({NUMBER}) ?(\w+)|({NUMBER}) ?(\w+)/sample",
    re.IGNORECASE,
)
_PREFIXES = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9}


def stated_rate(text: str, decimal: str) -> float | None:
    """The rate in hertz. `decimal` is the table's own decimal mark."""
    if match := _RATE.search(text):
        number = match["number"]
        prefix = (match["before"] or match["after"] or "").lower()
        mark = decimal_mark([number]) or decimal
        # 511,992 Hz is a measured rate, and 44,100 or 250,000 Hz a round one, whatever the table uses.
        if re.fullmatch(r"\d{3}[.,]\d{3}", number) and int(number[-3:]) % 25:
            mark = number[-4]
        elif re.fullmatch(r"\d\d?[.,]\d{3}", number) and not prefix:
            mark = "." if "," in number else ","
        return to_number(number, mark) * _PREFIXES[prefix]
    if match := _INTERVAL.search(text):
        return rate_of(match[1] or match[3], match[2] or match[4])
    return None


def rate_of(interval: str, unit: str) -> float | None:
    """One over an interval. A whole rate is preferred if the interval is its rounded inverse."""
    seconds = float(interval.replace(",", ".")) * SECONDS.get(time_unit(unit) or "", 0)
    if not seconds:
        return None
    rate = 1 / seconds
    return round(rate) if abs(round(rate) / rate - 1) < 1e-5 else rate
