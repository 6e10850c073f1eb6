"""The driver of a simulation: it opens the input, chooses the gain, runs the blocks and decodes the bytes."""

import contextlib
import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..host.capture import CaptureDecoder, Recording, Window
from ..host.capture_file import CAPTURE, LOG
from ..host.files import Source, in_dialect, input_files, resampled
from ..host.report import Report
from ..host.storage import IMAGE
from ..model.systems.parameters import Parameters
from ..model.world.radio import Faults
from ..sim.tools import COMPILER_CURE, find_compiler
from ..support import progress as bars
from ..support.errors import HeartwireError, InputError, ParameterError
from ..support.parameters import check_real
from ..support.progress import collect_notices, log, warn
from .chain import Chain
from .loop import play
from .result import Result, Workspace
from .rig import MODEL, Rig
from .storing import store
from .table import SYSTEMS, find_system

#: The share of the converter's range that an automatic gain fills.
_HEADROOM = 0.9


@collect_notices()
def simulate(
    system: str | Parameters,
    input: Any,
    *,
    output: str | Path | None = None,
    rate: float | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    channels: Sequence[str | int] = (),
    gain: float | None = None,
    faults: Faults | None = None,
    seed: int = 0,
    engine: str | None = None,
    vcd: tuple[float, float] | None = None,
    analysis: bool = True,
    report: bool = True,
    label: str | None = None,
    force: bool = False,
    progress: bool = False,
    **options: Any,
) -> Result:
    """Play a recording through a system's gateware, check every clock, and decode what comes out.

    Args:
        system: A name in `SYSTEMS`, or a parameter object such as `Pcg(frame=20)`.
        input: A path, a `Source`, or an array of [frames] or [frames, channels]. The array system also
            takes a `Scene`, a scene's .toml file, or the word "example".
        output: The folder for the files. With None, none are kept.
        rate: The sample rate in hertz of an array, or of a text file that has no time column.
        separator, decimal: The marks of a text table, as for `open_signal`.
        channels: The channels to play, by name or number. By default they are chosen by name and content.
        gain: An input of ±1/gain fills the converter. By default it is chosen to fit.
        faults: What the radio link does wrong.
        seed: The seed of the faults, and of the microphones' noise.
        engine: "cxxrtl", "icarus", "verilator", or "model" for the golden model alone. The default is
            "cxxrtl" if there is a C++ compiler, and otherwise "model".
        vcd: The start and the length, in seconds, of a stretch whose pins go into pins.vcd.
        analysis: Whether to find the beats and the heart rate.
        report: Whether to write report.html into `output`.
        label: What the summary and the report call the input, if not its path.
        force: Whether to replace earlier results in `output`. An input is never replaced.
        progress: Whether to draw progress bars on standard error.
        options: The system's own. The array takes `band_hz`, `depth_mm`, `speed`, `loss`, `sources` and
            `calibration`, as `Search` does.

    Returns:
        The recording. A difference between the gateware and its model is no error: see `mismatches`.

    Raises:
        ParameterError: A parameter is impossible, or does not apply to this system.
        InputError: The input cannot be used.
        HeartwireError: Nothing crossed the link, or `output` holds files that may not be replaced.

    Example:
        >>> from heartwire.model.world.radio import Faults
        >>> from heartwire.systems import simulate
        >>> with simulate("pcg", "recording.wav", faults=Faults(dropouts=[(3.0, 0.5)])) as result:
        ...     result.mismatches, round(result.gaps[0].duration_s, 1)
        (0, 0.5)
    """
    described = find_system(system)
    parameters = described.parameters() if isinstance(system, str) else system
    rig = Rig(engine or default_engine(), faults=faults, seed=seed, vcd=vcd)
    check_request(described.chain, parameters.name, rig, options)
    if gain is not None:
        check_real("gain", gain, 1e-9, 1e9)
    if vcd and output is None:
        raise ParameterError("vcd needs an output folder for pins.vcd")
    chain = described.chain(parameters, rig, **options)
    workspace = Workspace(output)
    inputs = input_files(input, *options.values())
    writes = (*described.files, IMAGE) if parameters.logs else (*described.files, CAPTURE, LOG)
    with (
        bars.show_progress(progress),
        contextlib.ExitStack() as closing,
        workspace.open(force=force, inputs=inputs, writes=writes) as draft,
    ):
        input = closing.enter_context(in_dialect(input, rate, separator, decimal))
        if (opened := chain.open(input, rate)) is not input:
            closing.enter_context(opened)
        name = label or str(opened.path or (input if isinstance(input, str | Path) else "samples in memory"))
        wanted = [channels] if isinstance(channels, str | int) else channels
        source = chain.choose(opened, wanted)
        chain.source = source
        draft.played = source
        _check_length(chain, source, name, vcd)
        chain.gain = gain or chain.own_gain() or fitting_gain(source, chain.full_scale)
        log.debug(
            f"Playing {source} through {chain.parameters} under {rig.engine}, at a gain of {chain.gain:g}"
        )

        draft.summary["input"] = name
        if parameters.logs:
            recording, markers = store(chain, _blocks(chain), draft.folder)
        else:
            recording = _receive(chain, draft.folder)
            markers = []
        workspace.take(recording, parameters.signal, markers)
        chain.measure(draft)
        draft.summary |= _describe_run(chain)
        if rig.vcd:
            rig.vcd.write(draft.folder / "pins.vcd")
        if report and output is not None:
            draft.report = Report(chain.title, name)
            chain.describe(draft.report, draft)
        if chain.concludes:
            described.finish(draft, analysis=analysis)
        if draft.analysis and not draft.signal:
            closing.pop_all()  # with no signal of its own, the analysis shows the input
    return workspace.result()


def default_engine() -> str:
    if find_compiler():
        return "cxxrtl"
    warn(f"No C++ compiler, so the golden model runs in place of the gateware; {COMPILER_CURE}")
    return MODEL


def check_request(chain: type[Chain], name: str, rig: Rig, options: Iterable[str]) -> None:
    if rig.faults != Faults() and not chain.has_radio:
        raise ParameterError(f"the {name} system has no radio link for the faults to act on")
    for option in options:
        if option not in chain.option_names:
            owners = [system.name for system in SYSTEMS.values() if option in system.chain.option_names]
            hint = f"; it is for the {owners[0]}" if owners else ""
            raise ParameterError(f"the {name} system has no option {option}{hint}")


def _check_length(chain: Chain, source: Source, name: str, vcd: tuple[float, float] | None) -> None:
    if not chain.length(source):
        raise InputError(f"{name}: too short to give one sample at {chain.sample_hz:,g} Hz")
    for what, stretch in [("the VCD", vcd), *(("a dropout", span) for span in chain.rig.faults.dropouts)]:
        if stretch and stretch[0] >= source.duration:
            raise InputError(f"{what} starts at {stretch[0]:g} s, but the input lasts {source.duration:g} s")


def fitting_gain(source: Source, full_scale: float) -> float:
    """The gain, to three figures, that puts the largest sample near `full_scale`."""
    peak = max(float(np.nanmax(np.abs(block), initial=0)) for block in source.blocks(1 << 17))
    return 1.0 if peak < 1e-9 else float(f"{_HEADROOM * full_scale / peak:.3g}")


def _blocks(chain: Chain) -> Iterator[np.ndarray]:
    """The input as the chain takes it, with a progress bar."""
    source = chain.source
    # A block is a fraction of a second's work, so that progress shows and memory stays small.
    clocks = 20_000 if chain.rig.engine == "icarus" else 1_500_000
    frames = max(round(clocks / (chain.clocks_per_frame or chain.clock_hz / chain.input_hz)), 1)
    blocks = (block * chain.gain for block in chain.fill(resampled(source, chain.input_hz).blocks(frames)))
    # Compiling comes with the first block, and would spoil the bar's estimate.
    yield from itertools.islice(blocks, 1)
    with bars.progress(math.ceil(source.duration), "Simulating") as bar:
        for number, block in enumerate(blocks, 2):
            yield block
            bar.update(min(number * frames / chain.input_hz, source.duration) - bar.n)


def _receive(chain: Chain, folder: Path) -> Recording:
    """Play the input, and save and decode the receiver's bytes."""
    source = chain.source
    window = Window(chain.length(source), chain.skip, [*source.gaps, *chain.hidden_gaps()])
    decoder = CaptureDecoder(folder, window=window)
    with contextlib.closing(play(chain, _blocks(chain))) as pieces, (folder / CAPTURE).open("wb") as capture:
        for data in pieces:
            capture.write(data)
            decoder.feed(data)
    try:
        return decoder.finish()
    except InputError:
        raise HeartwireError("no word crossed the link; the simulated faults are too severe") from None


def _describe_run(chain: Chain) -> dict[str, Any]:
    """The part of summary.json that every simulation has."""
    rig = chain.rig
    if rig.clipped:
        warn(f"{rig.clipped:,} samples were beyond the converter's full scale and saturated; lower --gain")
    for what, count in rig.differences.items():
        if count:
            warn(f"{count:,} differences from the golden model in {what}")
    return {
        "engine": rig.engine,
        "model_mismatches": rig.mismatches,
        "parameters": dataclasses.asdict(chain.parameters),
        "gain": chain.gain,
        "clipped_samples": rig.clipped,
        "faults": dataclasses.asdict(rig.faults),
        "seed": rig.seed,
    }
