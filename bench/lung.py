"""The auscultation front end's figures, through the gateware: `./run bench lung [PART...]`."""

import numpy as np
from scipy import signal

from heartwire.hdl.filters.biquad_cascade import BiquadCascade
from heartwire.host.report import COLORS, GREEN, new_figure
from heartwire.model.design.capacitors import PUBLISHED, PUBLISHED_UNITS, design_capacitors
from heartwire.model.design.corsa import BAND_HZ, CRACKLES, corners_hz
from heartwire.model.design.sections import FILTER_SETS, decibels, filter_set
from heartwire.model.systems.lung import FILTER_RATES, Lung
from heartwire.model.world.microphone import CLEAN_LEVEL, OFFSET
from heartwire.sim.engine import open_engine
from heartwire.systems import Rig
from heartwire.systems.lung.chain import LungChain, noiseless
from heartwire.systems.lung.measures import crackle_changes, measure_response

from ._common import build_figures, publish, run_parts, save_plot, table

ENGINE = "cxxrtl"


def cascade() -> None:
    """The core alone against SciPy, with 200 tones at once."""
    filters = {f"`{name}`": filter_set(name) for name in FILTER_SETS}
    filters["8th-order elliptic low-pass"] = signal.ellip(8, 0.5, 70, 0.1, output="sos")
    count = 20_000
    rows = []
    tones = np.unique(np.geomspace(2, count // 2 - 1, 260).astype(int))
    spectrum = np.zeros(count // 2 + 1, complex)
    spectrum[tones] = np.exp(2j * np.pi * np.random.default_rng(0).random(len(tones)))
    period = np.fft.irfft(spectrum)
    period = np.rint(period * 2**18 / np.abs(period).max()).astype(int)
    for name, sections in filters.items():
        core = BiquadCascade(sections=sections)
        samples = np.r_[period, period, np.zeros(count, int)]
        with open_engine(ENGINE, core) as engine:
            output = engine.run(len(samples) * core.design.clocks_per_sample, i_data=samples)["o_data"]
        gain = np.fft.rfft(output[count : 2 * count])[tones] / np.fft.rfft(period)[tones]
        ideal = signal.sosfreqz(sections, tones, fs=count)[1]
        error = np.abs(decibels(gain / ideal))[decibels(ideal) > -60].max()
        design = core.design
        quiet = np.flatnonzero(output)[-1] + 1 - 2 * count
        bits = 16 if design.passes == 1 else 31
        rows.append([name, bits, design.state_width, design.clocks_per_sample, f"{error:.3f}", f"{quiet:,}"])
    header = [
        "Filter",
        "Coefficient bits",
        "State bits",
        "Clocks a sample",
        "Largest error above −60 dB (dB)",
    ]
    publish(
        "reference/cores/biquad_cascade.md", "accuracy", table([*header, "Samples until exactly 0"], rows)
    )


def published() -> None:
    """The whole chain against the published filters, whose band scales with their clock."""
    filters = [
        signal.bessel(6, 80, "high", fs=20_000, output="sos"),
        signal.butter(6, 2000, fs=20_000, output="sos"),
    ]
    rows = []
    for system in [*(Lung(filter_hz=rate) for rate in FILTER_RATES), Lung(output_hz=9600)]:
        hz, gain, _ = measure_response(noiseless(system, ENGINE))
        scale = system.filter_hz // 20_000
        edges = np.searchsorted(hz, [63 * scale, 3350 * scale])
        band = slice(edges[0] - 1, edges[1] + 1)  # out to the first tone beyond each edge
        ideal = signal.sosfreqz(np.vstack(filters), hz[band], fs=system.filter_hz)[1]
        rows.append(
            [
                f"{system.filter_hz:,}",
                f"{system.sample_hz:,}",
                "{:,.0f} to {:,.0f}".format(*corners_hz(hz, gain)),
                f"{63 * scale} to {3350 * scale:,}",
                f"{np.abs(decibels(gain[band] / ideal)).max():.3f}",
            ]
        )
    header = [
        "`filter_hz`",
        "Output rate",
        "−3 dB points (Hz)",
        "Band compared (Hz)",
        "Largest difference (dB)",
    ]
    publish("validation/lung.md", "published", table(header, rows))


def _tone(system: Lung, level: float, noise_dbfs: float | None) -> tuple[float, float]:
    """The power of a 500 Hz tone at the output, and of everything else."""
    chain = LungChain(system, Rig(ENGINE), noise_dbfs=noise_dbfs)
    # The DC blocker's corner falls in steps after reset, and each step shifts the tone's phase.
    settled_s = system.blocker.steady_after / system.filter_hz + 0.2
    sound = level * np.sin(
        2 * np.pi * 500 * np.arange(round((settled_s + 0.3) * chain.input_hz)) / chain.input_hz
    )
    output = chain.listen(sound)[round(settled_s * system.sample_hz) :, 0][: system.sample_hz // 5]
    power = np.abs(np.fft.rfft(output)[1:]) ** 2
    return power[99], np.delete(power, 99).sum()


def corsa() -> None:
    """Each filter set against the guidelines, with its dynamic range and what it does to crackles."""
    systems = {f"`{name}`": Lung(filters=name) for name in FILTER_SETS}
    systems["`corsa` at 9,600"] = Lung(filters="corsa", output_hz=9600)
    responses = {name: measure_response(noiseless(system, ENGINE)) for name, system in systems.items()}
    rows = [
        [checks[0].name, checks[0].wanted, *(c.measured if c.met else f"*{c.measured}*" for c in checks)]
        for checks in zip(*(response.checks()[:-1] for response in responses.values()), strict=True)
    ]
    publish("validation/lung.md", "corsa", table(["Figure", "Limit", *systems], rows))

    figure, axes = new_figure(height=3.4)
    axes.fill_between(BAND_HZ, -3.8, 2.2, color=GREEN, alpha=0.15, label="30 Hz to 3 kHz within 6 dB")
    for name, response, color in zip(FILTER_SETS, responses.values(), COLORS[:2] + COLORS[3:], strict=False):
        axes.semilogx(response.hz, decibels(response.gain), color=color, label=name)
    axes.set(xlabel="frequency (Hz)", ylabel="gain (dB)", ylim=(-70, 6), xlim=(6, 9400))
    axes.legend(loc="lower center")
    save_plot(figure, "lung_response.svg")

    ranges = []
    crackles = []
    loudest = CLEAN_LEVEL - OFFSET
    for name, system in systems.items():
        tone, rest = _tone(system, loudest, None)
        floors = [_tone(system, 1e-3, noise)[1] for noise in (None, -90)]
        ranges.append(
            [name, *(f"{10 * np.log10(tone / noise):.1f}" for noise in (floors[0], rest, floors[1]))]
        )
        changes = crackle_changes(noiseless(system, ENGINE))
        crackles.append([name, *(", ".join(f"{100 * c:+.1f}" for c in changes[kind]) for kind in CRACKLES)])
    header = [
        "Filters",
        "Dynamic range (dB)",
        "SINAD at that tone (dB)",
        "Range with an MP34DT05's noise (dB)",
    ]
    publish("validation/lung.md", "range", table(header, ranges))
    publish("validation/lung.md", "crackles", table(["Filters", "Fine (%)", "Coarse (%)"], crackles))


def capacitors() -> None:
    """Our rounding beside the published one, under its own spread."""
    rows = []
    for kind, units in PUBLISHED_UNITS.items():
        design = design_capacitors(**PUBLISHED[kind], spread=int(np.max(units)))
        for source, biquads in ("published", units), ("`heartwire capacitors`", design.units):
            corner = f"{design.half_power_hz(biquads):,.1f} ({design.half_power_hz(design.ratios):,.1f})"
            sizes = f"{np.max(biquads):g}", f"{np.sum(biquads):g}"
            rows.append([kind, source, *sizes, corner, f"{design.error_db(biquads):.3f}"])
    header = ["Filter", "Rounding", "Largest", "Total units", "−3 dB in Hz (ideal)", "Largest error (dB)"]
    publish("validation/capacitors.md", "rounding", table(header, rows))


def size() -> None:
    """The recorder with its largest filters. The boards' table has the defaults."""
    built = build_figures("lung_recorder", "icebreaker", filters="corsa", output_hz=9600)
    text = f"With `filters=corsa` and `output_hz=9600`, it still fits an iCEBreaker: {built}."
    publish("validation/lung.md", "size", text)


def main() -> None:
    run_parts({part.__name__: part for part in (capacitors, cascade, published, corsa, size)})
