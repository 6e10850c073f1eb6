"""The receivers on a real radio's noise: `radio [loss | recovery | squelch | estimate | checked]...`."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.stats import binom, norm

from heartwire.hdl.link.line_receiver import LineReceiver
from heartwire.host.report import BLUE, GREEN, GREY, INK, PURPLE, RED, new_figure
from heartwire.model.link.line_receiver import LineReceiverModel, Words
from heartwire.model.link.manchester import half_bits
from heartwire.model.systems.pcg import Pcg
from heartwire.model.world.radio import Faults, Radio
from heartwire.sim.engine import open_engine
from heartwire.support.progress import progress, show_progress
from heartwire.systems import simulate
from heartwire.testbench._traffic import Traffic, traffic

from ._common import publish, publish_headline, run_parts, save_plot, table

PAGE = "validation/radio.md"
_RATE_ERROR = 0.0003
#: The words that count in one run from reset.
_RUN = 10_000
#: The words before those, in which the receiver locks.
_ACQUISITION = 16
#: Vote windows, as their width and their delay in samples.
_WINDOWS = (7, 3.5), (7, 4), (7, 4.5), (6, 4), (6, 4.5), (6, 5), (8, 3.5)
#: Words lost by two open decoders on this channel at 8, 10 and 12 dB, in per cent. They are quoted, not run.
_PEERS = {"zhelnio/mil1553-spi": (75, 34, 6.4), "AFRL axis_1553_decoder": (79, 44, 9.7)}


def _receive(rx: np.ndarray, frame: int | None) -> Words:
    with open_engine("cxxrtl", LineReceiver(clock_hz=16, bit_rate=1, frame=frame)) as engine:
        out = engine.run(len(rx), rx=rx)
    return Words(out["o_cycle"], out["o_data"], out["o_command"], out["o_error"], 0 * out["o_error"])


def _runs(count: int, frame: int, **faults: Any) -> Iterator[Traffic]:
    for seed in range(count // _RUN):
        yield traffic(_RUN + _ACQUISITION, gap=frame - 20, command=0, faults=Faults(**faults), seed=seed)


def _lost(line: Traffic, frame: int | None) -> int:
    return line.score(_receive(line.rx, frame), skip=_ACQUISITION).lost


def _lost_with_perfect_timing(line: Traffic) -> np.ndarray:
    """For each of several vote windows, the words in which some bit's halves compare wrongly."""
    sent = half_bits(line.data)[_ACQUISITION:, 6::2]
    total = np.r_[0, np.cumsum(line.rx, dtype=np.int32)]
    starts = line.ends[_ACQUISITION:, None] + np.arange(-34, 0) * 8 / (1 + _RATE_ERROR)
    lost = []
    for width, delay in _WINDOWS:
        first = np.rint(starts + delay - 0.5).astype(int)  # the filter delays the line by about 3.4 samples
        votes = total[first + width] - total[first]
        lost.append(np.count_nonzero(((votes[:, ::2] > votes[:, 1::2]) != sent).any(axis=1)))
    return np.array(lost)


def _simulated(words: int, checked: bool, seed: int, **faults: Any) -> dict[str, Any]:
    """The summary of random samples through the whole system. The golden models stand in for the gateware."""
    samples = np.random.default_rng(seed).uniform(-1, 0.999, (words // 2, 2))
    faulty = Faults(rate_error=_RATE_ERROR, **faults)
    with simulate(
        Pcg(checked=checked),
        samples,
        rate=2000,
        gain=1,
        faults=faulty,
        seed=seed,
        engine="model",
        analysis=False,
    ) as result:
        return result.summary


def loss() -> None:
    """The headline table and plot."""
    counts = {6: 20_000, 7: 20_000, 8: 50_000, 9: 50_000, 10: 100_000, 11: 100_000, 12: 200_000}
    curves: dict[str, list[float]] = {name: [] for name in ("21", "20", "afresh", "checked", "slicer")}
    with progress(len(counts), "Loss against noise", "points") as bar:
        for db, count in counts.items():
            lost = dict.fromkeys(curves, 0)
            limit = np.zeros(len(_WINDOWS), int)
            for line in _runs(count, 21, ebn0=db, rate_error=_RATE_ERROR):
                lost["21"] += _lost(line, 21)
                lost["afresh"] += _lost(line, None)
                limit += _lost_with_perfect_timing(line)
            if db in (8, 10, 12):
                lost["20"] = sum(
                    _lost(line, 20) for line in _runs(count, 20, ebn0=db, rate_error=_RATE_ERROR)
                )
            lost |= {
                "slicer": int(limit.min()),
                "checked": _simulated(count, True, db, ebn0=db)["words_lost"],
            }
            for name, curve in curves.items():
                curve.append(100 * lost[name] / count)
            bar.update()
    ratios = np.array(list(counts))
    matched = 100 * (1 - norm.cdf(np.sqrt(2 * 10 ** (ratios / 10))) ** 17)
    named = {
        "**`pcg` receiver** (`frame=21`)": curves["21"],
        "**`ecg` receiver** (`frame=20`)": curves["20"],
        "`pcg` with [checked words](../reference/checked-words.md)": curves["checked"],
        "`line_receiver` with no `frame`": curves["afresh"],
        "Limit after the slicer": curves["slicer"],
        "Limit before the slicer": matched,
    }
    shown = np.isin(ratios, (8, 10, 12))
    rows = [[name, *(f"{round(x, 4):.2g}" for x in np.array(curve)[shown])] for name, curve in named.items()]
    rows += [[f"{name} (quoted)", *map(str, figures)] for name, figures in _PEERS.items()]
    flips = sum(_lost(line, 21) for line in _runs(200_000, 21, flip=0.05, rate_error=_RATE_ERROR))
    note = f"With 5 % of samples flipped independently instead, `frame=21` loses {flips} of 200,000 words."
    publish(PAGE, "loss", f"{table(['Words lost, %', '8 dB', '10 dB', '12 dB'], rows)}\n\n{note}")
    publish_headline(radio_lost_percent=curves["21"][list(counts).index(10)])

    figure, axes = new_figure(height=4.8, width=8.5)
    for index, figures in enumerate(_PEERS.values()):
        axes.plot(
            [8, 10, 12], figures, "s:", color=GREY, markersize=4, label=None if index else "Two open decoders"
        )
    for name, style, color, label in [
        ("afresh", "o-", RED, "Heartwire, finding each sync afresh"),
        ("21", "o-", BLUE, "Heartwire, holding the word clock"),
        ("checked", "o-", PURPLE, "Heartwire, with checked words"),
        ("slicer", "--", GREEN, "Limit after the slicer, with no code"),
    ]:
        axes.plot(
            ratios,
            np.where(curves[name], curves[name], np.nan),
            style,
            color=color,
            markersize=4,
            label=label,
        )
    axes.plot(ratios, matched, "--", color=INK, linewidth=1, label="Limit before the slicer, with no code")
    axes.set(yscale="log", ylim=(1e-3, 150), xlim=(5.8, 12.2), xlabel="Eb/N0 (dB)", ylabel="words lost, %")
    axes.yaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside upper center", ncols=3, fontsize=9, frameon=False)
    save_plot(figure, "radio_loss.svg")


def _sender_off(seed: int) -> Radio:
    return Radio(Faults(dropouts=[(0, 1e9)]), bit_rate=1, levels_per_bit=1, seed=seed)


def recovery() -> None:
    """The words that a receiver on a grid loses when a sender that is 10 % off comes on."""
    rng = np.random.default_rng(0)
    radio = _sender_off(0)
    rows = []
    for label in "Reset", "A silent line", "Sliced noise", "A sender with the opposite rate error":
        scores = []
        for seed in range(200):
            error = (-0.1, 0.1)[seed % 2]
            model = LineReceiverModel(frame=21)
            before = Faults(rate_error=-error if "opposite" in label else error)
            if label != "Reset":
                model.run(
                    traffic(12, gap=1, command=0, faults=before, seed=seed).rx[: -rng.integers(100, 400)]
                )
            if label == "A silent line":
                model.run(np.zeros(5000))
            elif label == "Sliced noise":
                model.run(radio.carry(np.zeros(rng.integers(125, 1250))))
            line = traffic(40, gap=1, command=0, faults=Faults(rate_error=error), seed=seed)
            start = model.cycle
            scores.append(line.score(model.run(line.rx), start=start))
        settled = [score.settled_after for score in scores]
        rows.append([label, f"{np.mean(settled):.1f}", max(settled), sum(score.wrong for score in scores)])
    publish(
        PAGE,
        "recovery",
        table(["After", "Words to lock, mean", "At worst", "Wrong words in 200 trials"], rows),
    )


def squelch() -> None:
    """An hour with the sender off, through the golden model."""
    radio = _sender_off(1)
    seconds = 3600
    models = {frame: LineReceiverModel(frame=frame) for frame in (21, None)}
    counts = {frame: np.zeros(2, int) for frame in models}
    with progress(seconds, "Listening to noise") as bar:
        for _ in range(seconds):
            rx = radio.carry(np.zeros(84_000, np.uint8))
            for frame, model in models.items():
                counts[frame] += np.bincount(model.run(rx).error, minlength=2)
            bar.update()
    sentences = [
        f"With `frame={frame}`, it gives {passed} unflagged words and {flagged:,} flagged ones."
        for frame, (passed, flagged) in counts.items()
    ]
    publish(PAGE, "squelch", " ".join(sentences))


def estimate() -> None:
    """summary.json's estimate of the wrong words, beside the simulation's own count."""
    cases: dict[str, dict[str, Any]] = {f"{db} dB": {"ebn0": db} for db in (7, 8, 9, 10, 12)}
    cases |= {"20 two-bit bursts a second": {"burst": (2, 20)}, "15 % of samples flipped": {"flip": 0.15}}
    rows = []
    for seed, (label, faults) in enumerate(cases.items()):
        summary = _simulated(160_000, False, seed, **faults)
        rows.append(
            [label, *(f"{summary[key]:,}" for key in ("words_lost", "words_wrong", "words_wrong_estimate"))]
        )
    publish(PAGE, "estimate", table(["Link", "Words lost", "Wrong and not listed", "Estimate"], rows))


def _chance_of_a_wrong_block(p: float) -> float:
    """The bound of docs/validation/radio.md, where each bit is wrong with the probability `p`."""
    # Over a block's words: the chance of each count of flagged words, and of errors in the samples.
    chances = np.zeros((17, 193))
    chances[0, 0] = 1
    other_bits_odd = (1 - (1 - 2 * p) ** 3) / 2
    for _ in range(16):
        after = np.zeros_like(chances)
        for errors in range(13):
            moved = np.roll(chances, errors, axis=1) * binom.pmf(errors, 12, p)
            flagged = 1 - other_bits_odd if errors % 2 else other_bits_odd
            after += moved * (1 - flagged) + np.roll(moved, 1, axis=0) * flagged
        chances = after
    six_or_more = chances[:4] @ binom.sf(5 - np.arange(193), 32, p)
    return float(six_or_more @ [40_337, 20_605, 5_577, 2_197] / 2**32)


def checked() -> None:
    """Ten million checked words, with every sample outside a gap compared."""
    cases: list[tuple[str, dict[str, Any], int]] = [(f"{db} dB", {"ebn0": db}, 2) for db in (4, 5)]
    cases += [(f"{db} dB", {"ebn0": db}, 4) for db in (6, 7, 8)] + [
        (f"{db} dB", {"ebn0": db}, 2) for db in (9, 10, 11, 12)
    ]
    cases += [
        ("80 two-bit bursts a second", {"burst": (2, 80)}, 4),
        ("1,000 two-bit bursts a second", {"burst": (2, 1000)}, 6),
        ("200 eight-bit bursts a second", {"burst": (8, 200)}, 4),
        ("9 dB and 200 two-bit bursts a second", {"ebn0": 9, "burst": (2, 200)}, 2),
    ]
    rows = []
    run = 250_000
    with progress(sum(runs for *_, runs in cases), "Checked words", "runs") as bar:
        for number, (label, faults, runs) in enumerate(cases):
            totals = np.zeros(2, int)
            for seed in range(100 * number, 100 * number + runs):
                summary = _simulated(run, True, seed, **faults)
                totals += summary["words_lost"], summary["words_wrong"]
                bar.update()
            rows.append([label, f"{runs * run:,}", f"{100 * totals[0] / runs / run:.3g}", totals[1]])
    publish(
        "validation/radio.md", "checked", table(["Link", "Words", "Lost, %", "Wrong and not listed"], rows)
    )
    rates = (0.0005, 0.005, 0.01, 0.02, 0.03, 0.05)
    bounds = [f"{_chance_of_a_wrong_block(p):.0e}" for p in rates]
    header = ["Share of bits that are wrong", *(f"{100 * p:g} %" for p in rates)]
    publish(
        "validation/radio.md", "bound", table(header, [["Chance that a block is passed wrongly", *bounds]])
    )


def main() -> None:
    with show_progress():
        run_parts({part.__name__: part for part in (loss, recovery, squelch, estimate, checked)})
