"""`heartwire listen`."""

from pathlib import Path

import click

from ...support.progress import notice
from .. import flags, live_page
from ..live import LiveLine


@click.command("listen")
@flags.output_folder
@live_page.options
@flags.force
def command(output: Path, no_browser: bool, scope_port: int | None, force: bool) -> None:
    """See and hear your own heart, with no board.

    It opens a page that records the computer's microphone, a USB one or an electronic stethoscope, and
    helps you to place it. Stop saves the sound with its beats and a report. The page also takes a dropped
    file, and shows its report. The first line of output is its address, which only this computer can reach.

    \b
    Example:
      heartwire listen
    """
    from ...systems import ListeningScope, check_listening, listen

    def show_result(headline: str, folder: Path) -> None:
        click.echo(f"{headline}; results in {folder}")

    check_listening(output, force=force)
    with ListeningScope(scope_port or 0, browser=not no_browser) as scope:
        click.echo(scope.url)
        notice("Press Start on that page, or drop a recording on it; Ctrl-C ends this command")
        listen(scope, output, force=force, on_status=LiveLine().show, on_result=show_result)
        live_page.linger(scope)
