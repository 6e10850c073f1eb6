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
    #: What to try on the chip, and what to connect to it.
    trial: str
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
        return f"{self.bus}[{f'{self.low + self.width - 1}:' if self.width > 1 else ''}{self.low}]"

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
    flip_flops = sum(
        int(high or 0) + 1 for high in re.findall(r"^[^/]*?\breg\b\s*(?:\[(\d+):0\])?", verilog, re.M)
    )
    flip_flops += 8 if project.scheme == "load" else 0
    flip_flops += context["result"].width + 1 + len(context["flags"]) if project.scheme == "hold" else 0
    context |= vars(project) | {"core": core, "top": top, "author": author, "summary": summary}
    context |= {
        "description": description,
        "settings": ", ".join(f"`{name}={value}`" for name, value in values.items()),
        "clock_hz": round(project.clock_hz(values)),
        "flip_flops": flip_flops,
        "tiles": next((size for size, most in _TILES.items() if flip_flops <= most), "8x2"),
        "quoted": lambda text: json.dumps(text, ensure_ascii=False),
    }
    pages = {"info.yaml": "info.yaml", "docs/info.md": "info.md", f"src/{top}.v": "wrapper.v"}
    pages |= {"test/Makefile": "Makefile", "test/tb.v": "tb.v"}
    files = {f"src/{core}.v": verilog.encode()}
    if core == "pcg_sensor_ripple":
        pages[f"src/{top}.sdc"] = "clocks.sdc"
        context["clock_port"] = next(pin.wire for pin in context["pins"] if pin.name == "adc_clk")
        files |= _naming_the_constraints(folder, f"{top}.sdc")
    for path, template in pages.items():
        files[path] = templates().get_template(f"tiny_tapeout/{template}.j2").render(context).encode()
    tests = testbench_files(f"_tiny_tapeout.{core}" if project.scheme else core, "test", values, slow=True)
    write_files(folder, files | {f"test/{path}": content for path, content in tests.items()}, force=force)


def _wiring(ports: list[Port], scheme: str) -> dict[str, Any]:
    """The pins, for the templates. Inputs fill `ui` and outputs fill `uo`; then both share `uio`."""
    signals = [(port.name, port.width, port.is_input) for port in ports]
    wiring: dict[str, Any] = {"ports": ports}
    if scheme == "load":
        signals = [("data_byte", 8, True), ("load", 1, True), *(s for s in signals if s[0] != "i_data")]
    elif scheme == "hold":
        result = next(port for port in ports if port.name == "o_data")
        flags = [
            port.name[2:] for port in ports if not port.is_input and port.name not in ("o_data", "o_valid")
        ]
        select_bits = max(((result.width - 1) // 8).bit_length(), 1)
        signals = [signal for signal in signals if signal[2]] + [("byte_select", select_bits, True)]
        signals += [("data_byte", 8, False), *((name, 1, False) for name in ("new_result", *flags))]
        wiring |= {"result": result, "flags": flags, "select_bits": select_bits}
    pins = []
    used = {"ui": 0, "uo": 0, "uio": 0}
    for name, width, is_input in sorted(signals, key=lambda signal: not signal[2]):
        bus = next(bus for bus in ("ui" if is_input else "uo", "uio") if used[bus] + width <= 8)
        pins.append(_Pin(name, width, is_input, bus, used[bus]))
        used[bus] += width
    pinout = {f"{bus}[{n}]": "" for bus in used for n in range(8)}
    for pin in pins:
        pinout |= {
            f"{pin.bus}[{pin.low + n}]": pin.name + f"[{n}]" * (pin.width > 1) for n in range(pin.width)
        }
    taken = {bus: sum(pin.width for pin in pins if pin.bus == bus and pin.is_input) for bus in used}

    def driving(bus: str) -> str:
        names = [pin.name for pin in reversed(pins) if pin.bus == bus and not pin.is_input]
        below, above = ([f"{count}'d0"] * (count > 0) for count in (taken[bus], 8 - used[bus]))
        parts = above + names + below
        return "8'd0" if not names else parts[0] if len(parts) == 1 else "{" + ", ".join(parts) + "}"

    return wiring | {
        "pins": pins,
        "pinout": pinout,
        "driving": driving,
        "enables": f"{(1 << used['uio']) - (1 << taken['uio']):08b}",
        "unread": [f"{bus}_in[7:{taken[bus]}]" for bus in ("ui", "uio") if taken[bus] < 8],
    }


def _naming_the_constraints(folder: Path, constraints: str) -> dict[str, bytes]:
    """The template's settings, if they are in `folder`, with two lines more and no other change."""
    if not (path := folder / "src" / "config.json").is_file():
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
            text = f"{head}{{\n  {setting}{',' * (rest.strip() != '}')}{rest}"
    try:
        json.loads(text)
    except ValueError as error:
        raise InputError(f"{path} is not JSON: {error}") from None
    return {"src/config.json": text.encode()}
