"""`heartwire verilog`."""

from pathlib import Path

import click

from .. import flags


@click.command("verilog")
@click.argument("core", required=False)
@click.option(
    "-o",
    "--output",
    metavar="FILE",
    type=click.Path(path_type=Path),
    help="File to write. Default: standard output. A folder with --all or --tiny-tapeout.",
)
@click.option(
    "--list", "show_list", is_flag=True, help="List the cores and their parameters, and the designs."
)
@click.option(
    "--all", "every", is_flag=True, help="Export every core, with its defaults, into the folder -o."
)
@click.option("--design", is_flag=True, help="Export the whole design, where a core has the same name.")
@click.option("--fusesoc", is_flag=True, help="Write a FuseSoC .core file beside the Verilog.")
@click.option("--asic", is_flag=True, help="Leave out all initial values, and write each ROM as logic.")
@click.option("--tiny-tapeout", is_flag=True, help="Write a Tiny Tapeout project into the folder -o.")
@click.option("--author", metavar="NAME", help="The author of a Tiny Tapeout project.")
@click.option(
    "--name", "module", metavar="MODULE", help="The module's name, to use two settings of one core together."
)
@flags.settings
@flags.force
def command(
    core: str | None,
    output: Path | None,
    show_list: bool,
    every: bool,
    design: bool,
    fusesoc: bool,
    asic: bool,
    tiny_tapeout: bool,
    author: str | None,
    module: str | None,
    settings: dict[str, str],
    force: bool,
) -> None:
    """Export a core, or a whole design, as Verilog.

    An earlier export is replaced without --force, unless it has been edited.

    \b
    Examples:
      heartwire verilog cic_decimator --set order=4 -o cic_decimator.v
      heartwire verilog stethoscope --set clock_hz=24e6 -o stethoscope.v
      heartwire verilog pcg_sensor_ripple --tiny-tapeout -o sensor_chip
    """
    from ...hdl.export import cores, export_core, find_core, write_core
    from ...hdl.systems import DESIGNS
    from ...support.parameters import parse_settings, settable, unknown
    from ...support.progress import progress

    if show_list:
        for name, kind in cores().items():
            click.echo(f"{name}\n    {(kind.__doc__ or '').strip().splitlines()[0]}")
            if defaults := [f"{key}={p.default}" for key, p in settable(kind).items()]:
                click.echo(f"    {' '.join(defaults)}")
        click.echo(
            f"\nWhole designs, which take clock_hz, baud and the settings of build: {', '.join(DESIGNS)}"
        )
        return
    if every == bool(core) or (every and (settings or module or design)):
        raise click.UsageError("name a core, or give --all alone; `heartwire verilog --list` shows them")
    if output is None and (every or fusesoc or tiny_tapeout):
        raise click.UsageError("--all, --fusesoc and --tiny-tapeout need -o")
    if (tiny_tapeout and (every or fusesoc)) or (author is not None and not tiny_tapeout):
        raise click.UsageError("--tiny-tapeout takes one core and no --fusesoc, and only it takes --author")
    if core and (design or core not in cores()):
        if core not in DESIGNS and not design:
            raise unknown("core", core, sorted({*cores(), *DESIGNS}))
        if fusesoc or tiny_tapeout:
            raise click.UsageError("--fusesoc and --tiny-tapeout are for cores, and not for whole designs")
        _export_design(core, output, settings, module, asic, force)
        return
    values = parse_settings(find_core(core), settings) if core else {}
    if tiny_tapeout and output is not None:
        from ...sim.tiny_tapeout import write_tiny_tapeout

        values |= {} if author is None else {"author": author}
        write_tiny_tapeout(str(core), output, module=module, force=force, **values)
        click.echo(
            f"Wrote {output}. It has not been hardened (turned into a chip layout); "
            "Tiny Tapeout's workflow does that."
        )
        return
    values["asic"] = asic
    if output is None:
        click.echo(export_core(str(core), module=module, **values), nl=False)
        return
    paths = {core: output} if core else {name: output / f"{name}.v" for name in cores()}
    with progress(len(paths), "Exporting", unit="cores") as bar:
        for name, path in paths.items():
            write_core(name, path, module=module, fusesoc=fusesoc, force=force, **values)
            bar.update()
    click.echo(f"Wrote {output}")


def _export_design(
    name: str, output: Path | None, settings: dict[str, str], module: str | None, asic: bool, force: bool
) -> None:
    from ...boards import export_design
    from ...hdl.export import write_export

    text = export_design(name, settings=settings, module=module, asic=asic)
    if output is None:
        click.echo(text, nl=False)
        return
    write_export(output, text, "//", force)
    click.echo(f"Wrote {output}")
