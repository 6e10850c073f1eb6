"""The command group, and the one place where errors become a line and an exit code."""

import atexit
import gc
import logging
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Any

import click

from ..support.errors import HeartwireError, ParameterError
from ..support.parameters import spelt_as_in, unknown
from ..support.progress import log, show_progress
from ..support.version import __version__
from .commands import COMMANDS
from .encoding import printing_any_text
from .letter_case import ignore_case
from .printing import describe, showing_log
from .quick_start import load_libraries
from .signals import termination_as_interrupt

#: The context's object where the command has its process to itself, and was not called from a program.
_OWN_PROCESS = object()
#: The commands for which the user would wait mostly on the loading of libraries.
_QUICK_TO_START = ("analyze", "denoise", "emulate", "listen")


def _set_level(_: click.Context, option: click.Parameter, given: bool) -> None:
    if given:
        log.setLevel(logging.DEBUG if option.name == "verbose" else logging.WARNING)


def _level_options() -> list[click.Parameter]:
    shared: dict[str, Any] = {"is_flag": True, "expose_value": False, "callback": _set_level}
    return [
        click.Option(
            ["-v", "--verbose"], help="Also show each step and tool, and an error's traceback.", **shared
        ),
        click.Option(["-q", "--quiet"], help="Show only results, warnings and errors.", **shared),
    ]


class _Commands(click.Group):
    def resolve_command(self, ctx: click.Context, args: list[str]) -> Any:
        name = spelt_as_in(self.commands, args[0])
        if name not in self.commands and not name.startswith("-") and not ctx.resilient_parsing:
            raise unknown("command", name, sorted(self.commands))
        return super().resolve_command(ctx, [name, *args[1:]])


def _with_bars(callback: Any) -> Any:
    """The options have been read by the time that a command runs, so -q is known here."""

    def run(**options: Any) -> None:
        context = click.get_current_context()
        if context.obj is _OWN_PROCESS and context.command.name in _QUICK_TO_START:
            load_libraries()
        with show_progress(log.isEnabledFor(logging.INFO)):
            callback(**options)

    return run


def _print_version(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        click.echo(f"heartwire {__version__}")
        ctx.exit()


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"], "show_default": True})
@click.option(
    "--version",
    is_flag=True,
    expose_value=False,
    is_eager=True,
    callback=_print_version,
    help="Show the version.",
)
def heartwire() -> None:
    """Gateware and host tools for heart sounds, lung sounds and ECG.

    A research tool, not a medical device.

    \b
    Example:
      heartwire demo -o demo
    """


heartwire.params += _level_options()
for _command in COMMANDS:
    _command.params += _level_options()
    _command.callback = _with_bars(_command.callback)
    ignore_case(_command)
    heartwire.add_command(_command)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a `heartwire` command in this process.

    Args:
        arguments: The words after `heartwire`. By default they are the program's own arguments.

    Returns:
        The exit code: 0 for done, 1 for failed, 2 for wrong usage and 130 for interrupted.
    """
    # A component that refuses its parameters is never elaborated, which Amaranth would warn of.
    warnings.filterwarnings("ignore", message=".* created but never used")
    if arguments is None:
        # In a process of our own, most objects come from imports; looking for cycles in them is slow.
        gc.set_threshold(30_000, 2, 2)
        atexit.register(gc.freeze)
    with printing_any_text(), showing_log(logging.INFO), termination_as_interrupt():
        return _run(arguments)


def _run(arguments: Sequence[str] | None) -> int:
    process = _OWN_PROCESS if arguments is None else None
    try:
        return heartwire.main(arguments, prog_name="heartwire", standalone_mode=False, obj=process) or 0
    except click.exceptions.NoArgsIsHelpError as error:
        error.show()
        return 2
    except click.ClickException as error:
        return _fail(" ".join(error.format_message().split()), error.exit_code)
    except (click.Abort, KeyboardInterrupt):
        return _fail("interrupted", 130)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except (HeartwireError, OSError) as error:
        return _fail(describe(error), 2 if isinstance(error, ParameterError) else 1)


def _fail(message: str, code: int) -> int:
    click.echo(f"heartwire: {message}", err=True)
    return code
