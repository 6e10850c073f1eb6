"""What the commands that play an input through a system share: the system, the gain and the link's faults."""

import math
from typing import TYPE_CHECKING, Any

import click

from ..support.parameters import spelt_as_in
from .flags import together

if TYPE_CHECKING:
    from ..model.world.radio import Faults

_FAULTS = ("flip", "rate_error", "jitter", "stretch", "invert", "dropouts", "ebn0", "burst", "settle")


class _Pair(click.ParamType):
    """Two numbers with a colon between them. The first may be 0."""

    def __init__(self, name: str, example: str) -> None:
        self.name = name
        self._example = example

    def convert(
        self, value: Any, param: click.Parameter | None, ctx: click.Context | None
    ) -> tuple[float, float]:
        try:
            first, second = map(float, value.split(":"))
        except ValueError:
            first = second = math.nan
        if not (0 <= first < math.inf and 0 < second < math.inf):
            self.fail(f"{value!r} is not {self.name}{self._example}", param, ctx)
        return first, second


STRETCH = _Pair("START:LENGTH", " in seconds, such as 2:0.5")
_BURSTS = _Pair("BITS:PER_SECOND", ", such as 2:80")


def _system(ctx: click.Context, _: click.Parameter, name: str) -> Any:
    """Looked up at once, so that a file in its place is not reported as a missing INPUT."""
    if ctx.resilient_parsing:
        return name  # the shell is completing a word, and should not wait for the imports
    from ..systems import SYSTEMS, find_system

    return find_system(spelt_as_in(SYSTEMS, name))


system = click.argument("system", callback=_system)
options = together(
    click.option(
        "--gain",
        type=float,
        metavar="G",
        help="Multiply the input by G; ±1 then fills the converter. Default: chosen to fit.",
    ),
    click.option(
        "--ebn0",
        type=float,
        metavar="DB",
        help="Add a real receiver's noise, at this Eb/N0 in dB; 10 is a weak signal.",
    ),
    click.option(
        "--burst",
        type=_BURSTS,
        help="Replace BITS bits in a row by noise, at random, about PER_SECOND times a second.",
    ),
    click.option(
        "--settle",
        default=0.0,
        metavar="S",
        help="The receiver gives noise for S seconds after the sender starts.",
    ),
    click.option(
        "--flip",
        default=0.0,
        metavar="P",
        help="The receiver misreads each of its samples of the radio line with probability P.",
    ),
    click.option(
        "--rate-error", default=0.0, metavar="R", help="The sensor's clock error; 0.02 is 2 % fast."
    ),
    click.option("--jitter", default=0.0, metavar="J", help="Move each edge by up to ±J bit."),
    click.option("--stretch", default=0.0, metavar="S", help="Lengthen each high pulse by S bit."),
    click.option("--invert", is_flag=True, help="Invert the line."),
    click.option(
        "--dropout",
        "dropouts",
        type=STRETCH,
        multiple=True,
        help="Switch the sender off for a stretch, in seconds.",
    ),
    click.option(
        "--seed",
        default=0,
        type=click.IntRange(0, 2**32 - 1),
        metavar="N",
        help="The seed of the random faults.",
    ),
)


def take_faults(given: dict[str, Any]) -> "Faults":
    """Remove the link's faults from a command's options."""
    from ..model.world.radio import Faults

    return Faults(**{name: given.pop(name) for name in _FAULTS})
