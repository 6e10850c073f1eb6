"""What `download` and `decode` share for a logger's flash: the start times, and how recordings are listed."""

import datetime
from collections.abc import Sequence
from typing import TYPE_CHECKING

import click

if TYPE_CHECKING:
    from ..systems import Result, Starts


def _starts(_: click.Context, option: click.Parameter, given: tuple[str, ...]) -> "Starts":
    starts = {}
    for text in given:
        number, _equals, time = text.rpartition("=")
        try:
            starts[int(number) if number else None] = _moment(time)
        except ValueError:
            raise click.BadParameter(
                f"{text!r} is not a date and time such as 2026-03-14T08:30, or 2=2026-03-14T08:30"
            ) from None
    if None not in starts:
        return {number: time for number, time in starts.items() if number is not None}
    if len(given) > 1:
        raise click.BadParameter("with more than one time, give each its recording, as in 2=2026-03-14T08:30")
    return starts[None]


def _moment(text: str) -> datetime.datetime:
    if ":" not in text:
        raise ValueError("a date alone would be taken for midnight")
    return datetime.datetime.fromisoformat(text)


start = click.option(
    "--start",
    multiple=True,
    metavar="[N=]TIME",
    callback=_starts,
    help="When the longest recording in a flash began, or recording N, such as 2026-03-14T08:30.",
)


def show(results: Sequence["Result"]) -> None:
    for result in results:
        started = result.summary.get("started")
        click.echo(f"{result.folder}, from {started}:" if started else f"{result.folder}:")
        for line in result.headline.splitlines():
            click.echo(f"  {line}")
        result.close()
