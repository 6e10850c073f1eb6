"""The unit of a list's intervals or times."""

from ....support.errors import InputError

#: What a user may state. Samples are counted at the rate that is given with them.
UNITS = ("ms", "s", "samples")
#: The median interval, in seconds, of any heart from a mouse's to a blocked one.
_POSSIBLE_S = (0.06, 3.0)
#: The median interval of a list that needs no unit: 24 to 180 bpm. Anything shorter could be counted in
#: samples, or be a rate.
_USUAL_S = (1 / 3, 2.5)
_NAMES = {1.0: "s", 1e-3: "ms", 1e-6: "µs", 1e-9: "ns"}


def stated_unit_s(label: object, unit: str | None, rate: float | None) -> float | None:
    """The seconds in one `unit` of those that a user may state."""
    if unit != "samples":
        return {"ms": 1e-3, "s": 1.0}.get(unit or "")
    if rate is None:
        raise InputError(f"{label} counts in samples, so it needs their rate; pass --rate")
    return 1 / rate


def usual_unit_s(median: float) -> float | None:
    """The one unit, in seconds, in which `median` is a usual interval between beats."""
    return next((unit_s for unit_s in _NAMES if _USUAL_S[0] <= median * unit_s <= _USUAL_S[1]), None)


def could_be_interval(median: float) -> bool:
    """Whether `median` is a possible interval in seconds, in milliseconds, or in samples at a usual rate."""
    return _POSSIBLE_S[0] <= median <= _POSSIBLE_S[1] or 25 <= median <= 1000 * _POSSIBLE_S[1]


def checked_unit_s(label: object, median: float, stated_s: float | None) -> float:
    """The unit of intervals about `median`: the stated one if that is possible, or else the usual one."""
    if stated_s is None:
        if unit_s := usual_unit_s(median):
            return unit_s
        if _POSSIBLE_S[0] <= median < _USUAL_S[0]:
            return 1.0
        raise InputError(
            f"{label} has values of about {median:.4g} with no unit, which may be intervals in milliseconds "
            "or in samples, or rates in beats a minute. For intervals, pass --unit ms, or --unit samples "
            "with --rate; rates give no variability"
        )
    if not _POSSIBLE_S[0] <= median * stated_s <= _POSSIBLE_S[1]:
        raise InputError(
            f"{label} has intervals of about {median:.4g} {unit_name(stated_s)}, which no heart has; "
            "correct the unit, in its heading or with --unit"
        )
    return stated_s


def unit_name(unit_s: float) -> str:
    return _NAMES.get(unit_s) or ("min" if unit_s == 60 else f"samples at {1 / unit_s:g} Hz")
