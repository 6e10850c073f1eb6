"""`heartwire simulate`."""

import functools
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from ...support.errors import HeartwireError
from ...support.parameters import settable
from .. import flags, mapping, playing

if TYPE_CHECKING:
    from ...systems import Result


def _list(ctx: click.Context, _: click.Parameter, wanted: bool) -> None:
    if wanted:
        from ...systems import SYSTEMS

        for name, system in sorted(SYSTEMS.items()):
            defaults = " ".join(f"{key}={p.default}" for key, p in settable(system.parameters).items())
            click.echo(f"{name}\n    {defaults}")
        ctx.exit()


@click.command("simulate")
@playing.system
@flags.inputs
@flags.output_folder
@flags.settings
@click.option(
    "--list",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_list,
    help="List each system's --set names.",
)
@flags.engine
@playing.options
@click.option("--vcd", type=playing.STRETCH, help="Save the pins over this stretch, in seconds, as pins.vcd.")
@mapping.options
@flags.channel
@flags.rate
@flags.dialect
@flags.jobs
@flags.no_report
@flags.force
def command(
    system: Any,
    inputs: tuple[Path, ...],
    output: Path,
    settings: dict[str, str],
    jobs: int | None,
    **options: Any,
) -> None:
    """Run recordings through a system's gateware.

    SYSTEM is pcg (heart sounds), forerunner (heart sounds on one channel), ecg, qrs (beats from an ECG),
    lung, array, stethoscope (I2S microphones), pulse (beats from heart sounds), ad8232 (an ECG module) or
    holter (a day of ECG in flash). The gateware is held against its golden model as it runs. For the array,
    INPUT may also be a scene in a .toml file, or the word `example`, and the options from --band
    to --calibration are those of `locate`.

    \b
    Example:
      heartwire simulate pcg recording.wav --flip 0.02 -o result
    """
    from ..batch import for_each_input

    faults = playing.take_faults(options)
    given = {name: value for name, value in options.items() if value is not None}
    job = functools.partial(_simulate, system.parameters.from_settings(settings), faults=faults, **given)
    for_each_input(job, inputs, output, jobs=jobs)


def _simulate(system: Any, path: Path, folder: Path, **options: Any) -> str:
    from ...systems import simulate

    return describe(simulate(system, path, output=folder, **options))


def describe(result: "Result") -> str:
    """The lines to print for a simulation. A difference from the golden model is a failure."""
    result.close()
    if result.mismatches:
        raise HeartwireError(
            f"the gateware differs from its golden model in {result.mismatches:,} places; see {result.folder}"
        )
    check = f"The gateware ran under {result.summary['engine']} and matched the golden model"
    if result.mismatches is None:
        check = "Ran only the golden model, and not the gateware"
    return f"{result.headline}\n{check}; results in {result.folder}"
