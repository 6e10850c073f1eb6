"""Times and durations as text."""


def clock(seconds: float, digits: int = 0) -> str:
    """A time from the recording's start, as m:ss or h:mm:ss."""
    minutes, rest = divmod(round(seconds, digits), 60)
    hours, minutes = divmod(int(minutes), 60)
    width = 3 + digits if digits else 2
    ending = f"{rest:0{width}.{digits}f}"
    return f"{hours}:{minutes:02}:{ending}" if hours else f"{minutes}:{ending}"


def span(seconds: float) -> str:
    """A length of time, in the unit that suits it."""
    if seconds < 1:
        return f"{round(1000 * seconds, 1):g} ms"
    if seconds < 120:
        return f"{seconds:.3g} s"
    if seconds < 7200:
        return f"{seconds / 60:.3g} min"
    return f"{seconds / 3600:.3g} h"
