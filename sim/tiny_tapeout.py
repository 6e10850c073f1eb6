"""A core as a Tiny Tapeout project: its Verilog in a `tt_um_` wrapper, its description, and its tests."""

import inspect
import json
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..hdl.export import export_core, find_core
from ..hdl.flatten import Flat, Port
from ..support.errors import InputError, ParameterError
from ..support.outputs import write_files
from ..support.parameters import listed, settable
from ..support.progress import notice
from ._standalone import templates, testbench_files

__all__ = ["write_tiny_tapeout"]


@dataclass(frozen=True)
class _Project:
    #: The usual clock, from the core's parameters.
    clock_hz: Callable[[Mapping[str, Any]], float]
    #: What to try on the chip.
    trial: str
    #: What to connect to the chip.
    hardware: str
    #: How a word that is too wide for the pins gets through: "load" for an input, "hold" for an output.
    scheme: str = ""


_TWO_CHANNELS = (
    "With `adc_dout` tied high, `tx` sends the words 0xFFFF and 0xAFFF in turn.",
    "An LTC1288 converter on the four `adc_` pins, and a radio transmitter or a wire on `tx`.",
)
PROJECTS = {
    "pcg_sensor": _Project(lambda p: 4000 * p["frame"] * p["clocks_per_bit"], *_TWO_CHANNELS),
    "pcg_sensor_ripple": _Project(lambda p: 4000 * (84 + p["long_reset"]), *_TWO_CHANNELS),
    "pcg_forerunner": _Project(
        lambda p: 40_000 * p["clocks_per_bit"],
        "With `adc_dout` tied high, `tx` sends the word 0xFFFF again and again.",
        "An LTC1285 converter on the three `adc_` pins, and a radio transmitter or a wire on `tx`.",
    ),
    "pcg_forerunner_sync": _Project(
        lambda p: 80_000,
        "With the encoder connected, `adc_cs_n` pulses high once in every 40 clocks.",
        "An LTC1285 converter, and an HI-15530 Manchester encoder on the same clock.",
    ),
    "ecg_sensor": _Project(
        lambda p: 64_000 * p["clocks_per_sample"],
        "Tie `comparator` high and then low: `feedback` follows it, and `tx` carries those bits.",
        "A sigma-delta modulator's integrators and comparator, and a radio transmitter or a wire on `tx`.",
    ),
    "manchester_encoder": _Project(
        lambda p: 1e6 * min(p["clocks_per_bit"], 50),
        "Send a word, and watch the line with a logic analyser.",
        "None is needed. A real bus takes a MIL-STD-1553 transceiver.",
        "load",
    ),
    "manchester_decoder": _Project(
        lambda p: 1e6 * min(p["clocks_per_bit"], 50),
        "Play Manchester words into the line, and read each when `new_result` changes.",
        "A source of MIL-STD-1553 words, such as a microcontroller or a bus transceiver.",
        "hold",
    ),
    "cic_decimator": _Project(
        lambda p: 2_400_000,
        "With `i_valid` and `i_bit` high, the result settles at `ratio` to the power of `order`.",
        "A source of bits, such as a PDM microphone or a sigma-delta modulator on the same clock.",
        "hold",
    ),
}
#: The most flip-flops for which each size is chosen. It is a guess that leaves room for their logic.
_TILES = {"1x1": 200, "1x2": 400, "2x2": 800, "4x2": 1600}
#: The pads in each of a project's three buses.
_BUS_WIDTH = 8


@dataclass(frozen=True)
class _Pin:
    """A signal on neighbouring pads of one bus: "ui", "uo" or "uio"."""

    name: str
    width: int
    is_input: bool
    bus: str
    low: int

    @property
    def range(self) -> str:
        return f"[{self.width - 1}:0] " if self.width > 1 else ""

    @property
    def pads(self) -> str:
        if self.width == 1:
            return f"{self.bus}[{self.low}]"
        return f"{self.bus}[{self.low + self.width - 1}:{self.low}]"

    @property
    def wire(self) -> str:
        return self.pads.replace("[", "_in[" if self.is_input else "_out[")


def write_tiny_tapeout(
    core: str,
    folder: str | Path,
    *,
    module: str | None = None,
    author: str = "Heartwire",
    force: bool = False,
    **parameters: Any,
) -> None:
    """Write `core` into `folder` as the files of a Tiny Tapeout project. It has not been hardened.

    Args:
        core: A sensor, `manchester_encoder`, `manchester_decoder` or `cic_decimator`.
        folder: Best a copy of Tiny Tapeout's Verilog template, which brings the flow's own settings.
        module: The top module, which must be unique on the shuttle. `tt_um_` is put in front if need be.
        author: For info.yaml.
        force: Whether to change files that are there, such as the template's.
        parameters: The core's.

    Raises:
        ParameterError: The core has no wrapper, or a name or a parameter is impossible.
    """
    kind = find_core(core)
    folder = Path(folder)
    if core not in PROJECTS:
        raise ParameterError(f"{core} has no Tiny Tapeout wrapper; choose from {listed(PROJECTS)}")
    top = "tt_um_" + (module or f"heartwire_{core}").removeprefix("tt_um_")
    if not re.fullmatch(r"tt_um_\w+", top, re.ASCII):
        raise ParameterError(f"a module's name is letters, digits and underscores, not {module!r}")
    if not author.strip():
        raise ParameterError("Tiny Tapeout needs an author")
    project = PROJECTS[core]
    verilog = export_core(core, asic=True, **parameters)
    values = {name: parameters.get(name, parameter.default) for name, parameter in settable(kind).items()}
    summary, _, description = inspect.cleandoc(kind.__doc__ or "").partition("\n\n")
    context = _wiring(Flat(kind(**parameters)).ports, project.scheme)
    flip_flops = _flip_flops(verilog, project.scheme, context)
    context |= vars(project)
    context |= {
        "core": core,
        "top": top,
        "author": author,
        "summary": summary,
        "description": description,
        "settings": ", ".join(f"`{name}={value}`" for name, value in values.items()),
        "clock_hz": round(project.clock_hz(values)),
        "flip_flops": flip_flops,
        "tiles": next((size for size, most in _TILES.items() if flip_flops <= most), "8x2"),
        "quoted": lambda text: json.dumps(text, ensure_ascii=False),
    }
    pages = {
        "info.yaml": "info.yaml",
        "docs/info.md": "info.md",
        f"src/{top}.v": "wrapper.v",
        "test/Makefile": "Makefile",
        "test/tb.v": "tb.v",
    }
    files = {f"src/{core}.v": verilog.encode()}
    if core == "pcg_sensor_ripple":
        pages[f"src/{top}.sdc"] = "clocks.sdc"
        context["clock_port"] = next(pin.wire for pin in context["pins"] if pin.name == "adc_clk")
        files |= _naming_the_constraints(folder, f"{top}.sdc")
    for path, template in pages.items():
        files[path] = templates().get_template(f"tiny_tapeout/{template}.j2").render(context).encode()
    testbench = f"_tiny_tapeout.{core}" if project.scheme else core
    for path, content in testbench_files(testbench, "test", values, slow=True).items():
        files[f"test/{path}"] = content
    write_files(folder, files, force=force)


def _flip_flops(verilog: str, scheme: str, wiring: Mapping[str, Any]) -> int:
    """The register bits of the core and of its wrapper."""
    top_bits = re.findall(r"^[^/]*?\breg\b\s*(?:\[(\d+):0\])?", verilog, re.M)
    count = sum(int(top_bit or 0) + 1 for top_bit in top_bits)
    if scheme == "load":
        count += _BUS_WIDTH  # the byte that was loaded first
    elif scheme == "hold":
        count += wiring["result"].width + len(wiring["flags"]) + 1  # the last is `new_result`
    return count


def _wiring(ports: list[Port], scheme: str) -> dict[str, Any]:
    """The pins, for the templates. Inputs fill `ui` and outputs fill `uo`; then both share `uio`."""
    # Each signal is its name and its width.
    inputs = [(port.name, port.width) for port in ports if port.is_input]
    outputs = [(port.name, port.width) for port in ports if not port.is_input]
    wiring: dict[str, Any] = {"ports": ports}
    if scheme == "load":
        others = [(name, width) for name, width in inputs if name != "i_data"]
        inputs = [("data_byte", 8), ("load", 1), *others]
    elif scheme == "hold":
        result = next(port for port in ports if port.name == "o_data")
        flags = [name.removeprefix("o_") for name, _ in outputs if name not in ("o_data", "o_valid")]
        last_byte = (result.width - 1) // 8
        select_bits = max(last_byte.bit_length(), 1)
        inputs.append(("byte_select", select_bits))
        outputs = [("data_byte", 8), ("new_result", 1), *((flag, 1) for flag in flags)]
        wiring |= {"result": result, "flags": flags, "select_bits": select_bits}

    pins = []
    used = {"ui": 0, "uo": 0, "uio": 0}
    for signals, is_input, own_bus in (inputs, True, "ui"), (outputs, False, "uo"):
        for name, width in signals:
            bus = next(bus for bus in (own_bus, "uio") if used[bus] + width <= _BUS_WIDTH)
            pins.append(_Pin(name, width, is_input, bus, used[bus]))
            used[bus] += width
    input_pads = {bus: sum(pin.width for pin in pins if pin.bus == bus and pin.is_input) for bus in used}

    def driving(bus: str) -> str:
        """The Verilog expression for a bus's outputs, with zeros on the pads that are not outputs."""
        parts = [pin.name for pin in reversed(pins) if pin.bus == bus and not pin.is_input]
        if not parts:
            return "8'd0"
        if used[bus] < _BUS_WIDTH:
            parts.insert(0, f"{_BUS_WIDTH - used[bus]}'d0")
        if input_pads[bus]:
            parts.append(f"{input_pads[bus]}'d0")
        return parts[0] if len(parts) == 1 else "{" + ", ".join(parts) + "}"

    output_enables = (1 << used["uio"]) - (1 << input_pads["uio"])
    return wiring | {
        "pins": pins,
        "pinout": _pinout(pins),
        "driving": driving,
        "enables": f"{output_enables:08b}",
        "unread": [f"{bus}_in[7:{input_pads[bus]}]" for bus in ("ui", "uio") if input_pads[bus] < _BUS_WIDTH],
    }


def _pinout(pins: list[_Pin]) -> dict[str, str]:
    """The signal on each pad, which is empty for a pad that is not used."""
    pinout = {f"{bus}[{pad}]": "" for bus in ("ui", "uo", "uio") for pad in range(_BUS_WIDTH)}
    for pin in pins:
        for bit in range(pin.width):
            pinout[f"{pin.bus}[{pin.low + bit}]"] = f"{pin.name}[{bit}]" if pin.width > 1 else pin.name
    return pinout


def _naming_the_constraints(folder: Path, constraints: str) -> dict[str, bytes]:
    """The template's settings, if they are in `folder`, with two lines more and no other change."""
    path = folder / "src" / "config.json"
    if not path.is_file():
        notice(
            f"The template's src/config.json must name the clocks' constraints; src/{constraints} says how"
        )
        return {}
    text = path.read_text(encoding="utf-8")
    for key in "SIGNOFF_SDC_FILE", "PNR_SDC_FILE":
        setting = f'"{key}": "dir::{constraints}"'
        text, count = re.subn(rf'"{key}"\s*:\s*"[^"]*"', setting, text)
        if not count:
            head, _, rest = text.partition("{")
            comma = "" if rest.strip() == "}" else ","
            text = f"{head}{{\n  {setting}{comma}{rest}"
    try:
        json.loads(text)
    except ValueError as error:
        raise InputError(f"{path} is not JSON: {error}") from None
    return {"src/config.json": text.encode()}
