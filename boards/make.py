"""Making a bitstream, or reusing one, and loading it."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..hdl.systems import find_design
from ..hdl.systems.design import Design
from ..support.outputs import read_summary, staged_folder, write_summary
from . import programmers, synthesis
from .board import find_board
from .pins import Wire
from .plan import make_plan


@dataclass(frozen=True, kw_only=True)
class Build:
    """A bitstream, with its sources, logs, summary.json and wiring.svg beside it.

    Args:
        bitstream: The file to load onto the board.
        board: The board's full name.
        clock_hz: The clock that the design runs at, after any PLL or divider.
        baud: The serial rate; None for a design with no UART.
        summary: The figures, as in summary.json: `logic_cells`, `block_rams`, `fmax_mhz` and more.
        wires: Each signal's pin, and what to wire it to.
        notes: What to know before wiring it.
    """

    bitstream: Path
    board: str
    clock_hz: float
    baud: float | None
    summary: dict[str, Any]
    wires: list[Wire]
    notes: list[str]


def build(
    design: str | Design,
    board: str | Path,
    *,
    output: str | Path | None = None,
    settings: Mapping[str, object] | None = None,
    pins: Mapping[str, str | int] | None = None,
    oscillator: bool = False,
    clock_hz: float | None = None,
    design_hz: float | None = None,
    baud: float | None = None,
    force: bool = False,
    reuse: bool = False,
) -> Build:
    """Synthesise, place and pack a design for a board.

    It needs native tools, or the extra of the board's family: `fpga` for iCE40, `gowin` or `ecp5`.

    Args:
        design: A name that `heartwire build --list` shows, or a `Design`.
        board: A name in `board_names()`, or a .toml file that describes a board.
        output: The folder for the files; build/DESIGN-BOARD by default.
        settings: Parameters of the design's system, such as `{"frame": 20}`. A sensor or a receiver also
            takes `radio` and `region`, and the RFM69's `band_mhz`, `power_dbm` and `synchronizer`.
        pins: Signals to move, each with its package pin.
        oscillator: Whether to run a sensor from the UP5K's own oscillator.
        clock_hz: The clock on the clock pin, if it is not the board's usual one.
        design_hz: The clock to make from that for the design. By default it is the pin's own if that suits
            the design, and otherwise 12 MHz.
        baud: The serial rate. By default it is chosen to suit the design and the board.
        force: Whether to replace other results in `output`. An earlier build of this design always may be.
        reuse: Whether to skip the tools if `output` already holds this very build.

    Returns:
        The bitstream, its size and speed, and its wiring.

    Raises:
        ParameterError: A name, a setting, a pin or a baud rate is impossible or harmful.
        DoesNotFit: The board lacks the cells, the RAM or the pins.
        ToolError: A tool is missing or failed.
        HeartwireError: The design misses timing, or `output` holds files that may not be replaced.

    Example:
        >>> from heartwire.boards import build
        >>> built = build("pcg_sensor", "icestick", output="sensor")
        >>> built.bitstream.name, [wire.signal for wire in built.wires if wire.direction == "in"]
        ('pcg_sensor.bin', ['clk', 'adc_dout'])
    """
    plan = make_plan(
        find_design(design) if isinstance(design, str) else design,
        find_board(str(board)),
        settings={name: str(value) for name, value in (settings or {}).items()},
        pins={name: str(pin) for name, pin in (pins or {}).items()},
        oscillator=oscillator,
        clock_hz=clock_hz,
        design_hz=design_hz,
        baud=baud,
    )
    folder = Path("build", f"{plan.design.name}-{plan.board.name}") if output is None else Path(output)
    bitstream = folder / synthesis.bitstream_name(plan)
    summary = read_summary(folder)
    if not (
        reuse
        and summary.get("sources_sha256") == synthesis.fingerprint(plan)
        and _is_intact(bitstream, summary)
    ):
        # An earlier build of this design can always be made again; anything else there is the user's.
        force = force or summary.get("design") == plan.design.name
        # The logs hold run times, so a list of checksums would make summary.json differ between builds.
        with staged_folder(folder, force=force, inputs=[Path(board)], listed=False) as scratch:
            write_summary(scratch, synthesis.build(plan, scratch))
    return Build(
        bitstream=bitstream,
        board=plan.board.title,
        clock_hz=plan.clock.hz,
        baud=plan.baud,
        summary=read_summary(folder),
        wires=plan.wires,
        notes=plan.notes,
    )


def flash(design: str | Design, board: str | Path, **options: Any) -> Build:
    """Write a design into a board's flash, so that the board starts it whenever it has power.

    It looks for the board first. Then it builds, unless the output folder already holds that very build.

    Args:
        design: As for `build`.
        board: As for `build`.
        options: The keyword arguments of `build`.

    Returns:
        The build that was loaded.

    Raises:
        ToolError: The programmer is missing, or cannot reach the board. The message says what to do.
        HeartwireError: The build failed, as for `build`.
    """
    found = find_board(str(board))
    programmers.look_for(found)  # before a build that may take minutes
    built = build(design, board, reuse=options.pop("reuse", True), **options)
    programmers.flash(found, built.bitstream)
    return built


def _is_intact(bitstream: Path, summary: Mapping[str, Any]) -> bool:
    digest = hashlib.sha256(bitstream.read_bytes()).hexdigest() if bitstream.is_file() else ""
    return digest == summary.get("bitstream_sha256")
