"""The options and the start of the live page, which `record --scope`, `demo --live` and `listen` share."""

import contextlib
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import click

from .flags import together

if TYPE_CHECKING:
    from ..systems import Scope

options = together(
    click.option("--no-browser", is_flag=True, help="Only print the live page's address."),
    click.option(
        "--scope-port",
        type=click.IntRange(0, 65_535),
        metavar="N",
        help="The live page's TCP port. By default, or if it is busy, any free one.",
    ),
)


@contextlib.contextmanager
def opened(
    wanted: bool, flag: str, no_browser: bool, scope_port: int | None, **search: Any
) -> Iterator["Scope | None"]:
    """The scope, with its address printed; or None if the `flag` that asks for it is not `wanted`."""
    if not wanted:
        given = {"no_browser": no_browser or None, "scope_port": scope_port, **search}
        for option in click.get_current_context().command.params:
            if given.get(option.name or "") is not None:
                raise click.UsageError(f"{option.opts[0]} is for the live page, so it needs {flag}")
        yield None
        return
    from ..systems import Scope

    with Scope(scope_port or 0, browser=not no_browser, **search) as scope:
        click.echo(scope.url)
        yield scope
        linger(scope)


def linger(scope: "Scope") -> None:
    """The results are saved by now, so Ctrl-C is no failure."""
    with contextlib.suppress(KeyboardInterrupt):
        scope.linger()
