"""The Manchester decoder's margins, on the compiled gateware."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.stats import binom

from heartwire.hdl.link.manchester_decoder import ManchesterDecoder
from heartwire.host.report import BLUE, GREEN, GREY, INK, RED, new_figure
from heartwire.model.link.line_receiver import ManchesterDecoderModel, Words
from heartwire.model.world.radio import Faults
from heartwire.sim.engine import Engine, open_engine
from heartwire.support.progress import progress
from heartwire.testbench._bus import DEVIATION, bus
from heartwire.testbench._traffic import Score, traffic

from ._common import publish, save_plot, table

PAGE = "validation/link.md"
WORDS = 10_000
ACQUISITION = 16
RUN = 500
FRAMINGS: dict[str, dict[str, Any]] = {
    "Back to back": {"gap": 0},
    "21-count frames": {"gap": 1, "command": 0},
}
MIXED = {"flip": 0.02, "rate_error": 0.02, "jitter": 0.06}

# Label, faults, and our target: the most words in 10,000 that may be lost and wrong, or None.
CASES: list[tuple[str, dict[str, Any], tuple[int, int] | None]] = [
    ("Rate error +10 %", {"rate_error": 0.1}, (0, 0)),
    ("Rate error −10 %", {"rate_error": -0.1}, (0, 0)),
    ("Rate error +20 %", {"rate_error": 0.2}, None),
    ("Rate error −20 %", {"rate_error": -0.2}, None),
    ("Jitter ±0.10 bit", {"jitter": 0.1}, (0, 0)),
    ("Jitter ±0.15 bit", {"jitter": 0.15}, None),
    ("Pulses stretched 0.1 bit", {"stretch": 0.1}, (0, 0)),
    ("Pulses shrunk 0.1 bit", {"stretch": -0.1}, (0, 0)),
    ("2 % flips, +2 % rate, ±0.06 jitter", MIXED, (100, 2)),
    ("2 % flips, −2 % rate, ±0.06 jitter", MIXED | {"rate_error": -0.02}, (100, 2)),
]
#: The same target, for each share of flipped samples.
FLIP_TARGETS = {0.01: (1, 0), 0.05: (50, 2)}

# Measured by the same method, outside this repository: clocks per bit, rate error, jitter, and the
# per cent of words lost at 1 % and 5 % flips.
PEERS = {
    "zhelnio/mil1553-spi": (100, "−11, +12", "±0.11", 96, 100),
    "AFRL axis_1553_decoder": (16, "−11, +6", "±0.06", 65, 99),
    "AFRL axis_1553": (16, "none", "±0.14", 31, 86),
    "Lattice reference design": (8, "none", "none", 35, 88),
}


def _open(clocks_per_bit: int = 16) -> Engine:
    return open_engine("cxxrtl", ManchesterDecoder(clocks_per_bit=clocks_per_bit))


def _decode(engine: Engine, rx: np.ndarray) -> Words:
    out = engine.run(len(rx), rx=rx)
    return Words(out["o_cycle"], out["o_data"], out["o_command"], out["o_error"], 0 * out["o_error"])


def _score(faults: dict[str, Any], count: int = WORDS, skip: int = ACQUISITION, **line: Any) -> Score:
    """Run `count` words that count, shared among runs from reset.

    With no rate error a run keeps one sampling phase, and the phase matters, so each run has another.
    """
    runs = -(-count // RUN)
    seed = line.pop("seed", 0)
    scores = []
    for run in range(runs):
        sent = traffic(count // runs + skip, faults=Faults(**faults), seed=seed * runs + run, **line)
        with _open(line.get("clocks_per_bit", 16)) as engine:
            scores.append(sent.score(_decode(engine, sent.rx), skip=skip))
    lost, wrong, settled_after = np.array(scores).T
    return Score(int(lost.sum()), int(wrong.sum()), int(settled_after.max()))


def _pair(score: tuple[int, ...]) -> str:
    return f"{score[0]:,} / {score[1]:,}"


def _margins() -> None:
    rows = []
    misses = []

    def add(label: str, scores: list[Score], limit: tuple[int, int] | None) -> None:
        rows.append([label, *map(_pair, scores), _pair(limit) if limit else ""])
        if limit and any(score.lost > limit[0] or score.wrong > limit[1] for score in scores):
            misses.append(label)

    add("Clean, from the first word", [_score({}, skip=0, **line) for line in FRAMINGS.values()], (0, 0))
    with progress(len(CASES), "Faulty lines", "cases") as bar:
        for seed, (label, faults, limit) in enumerate(CASES):
            add(label, [_score(faults, seed=seed, **line) for line in FRAMINGS.values()], limit)
            bar.update()
    publish(PAGE, "faults", table(["Line", *FRAMINGS, "Target, at most"], rows))

    rows = []
    gaps: list[dict[str, Any]] = [
        {"gap": None, "idle": 1},
        {"gap": None, "idle": 0},
        {"gap": 1.25, "command": 0},
    ]
    add("Clean, from the first word", [_score({}, skip=0, **line) for line in gaps], (0, 0))
    flips = [(f"{100 * flip:g} % flips", {"flip": flip}) for flip in FLIP_TARGETS]
    for label, faults in [*(CASES[i][:2] for i in (0, 1, 4, 6)), *flips]:
        add(label, [_score(faults, **line) for line in gaps], None)
    header = ["Line", "Random gaps, idle high", "Random gaps, idle low", "21.25-bit frames"]
    publish(PAGE, "gaps", table(header, [row[:-1] for row in rows]))
    if misses:
        raise SystemExit(f"the decoder misses its target: {'; '.join(misses)}")


def _recovery() -> None:
    trials = 200
    rng = np.random.default_rng(0)

    def noise(samples: int) -> np.ndarray:
        return rng.integers(2, size=samples, dtype=np.uint8)

    def cut_off_sender(rate_error: float, seed: int) -> np.ndarray:
        return traffic(8, faults=Faults(rate_error=rate_error), seed=seed).rx[: -rng.integers(100, 400)]

    events: dict[str, Callable[[float, int], np.ndarray]] = {
        "A dropout with a silent line": lambda r, seed: np.r_[
            cut_off_sender(r, seed), np.zeros(5_000, np.uint8)
        ],
        "A stretch of noise": lambda r, seed: noise(int(rng.integers(2_000, 20_000))),
        "A sender with the opposite rate error": lambda r, seed: cut_off_sender(-r, seed),
    }
    rows = []
    for label, before in events.items():
        scores = []
        with _open() as engine:
            for seed in range(trials):
                rate_error = (-0.1, 0.1)[seed % 2]
                rx = before(rate_error, seed)
                engine.run(len(rx), rx=rx)
                sent = traffic(40, faults=Faults(rate_error=rate_error), seed=seed)
                start = engine.cycle
                scores.append(sent.score(_decode(engine, sent.rx), start=start))
        rows.append((label, scores))
    resets = [_score({"rate_error": (-0.1, 0.1)[seed % 2]}, 40, 0, seed=seed) for seed in range(20)]
    cells = []
    for label, scores in [("Reset", resets), *rows]:
        settled = [score.settled_after for score in scores]
        wrong = sum(score.wrong for score in scores)
        cells.append([label, len(scores), f"{np.mean(settled):.1f}", max(settled), wrong])
    with _open() as engine:
        errors = np.concatenate([_decode(engine, noise(1_000_000)).error for _ in range(10)])
    header = ["After", "Trials", "Words to lock, mean", "At worst", "Wrong words, all trials"]
    found = f"{np.sum(errors == 0)} unflagged words and {np.sum(errors)} flagged ones"
    publish(PAGE, "recovery", f"{table(header, cells)}\n\nTen million samples of pure noise give {found}.")


def _margin(fault: str, step: float, most: int, clocks_per_bit: int) -> float:
    """The largest multiple of `step` that loses none of 4,000 back-to-back words, by bisection."""
    good = 0
    bad = most + 1
    while bad - good > 1:
        trial = (good + bad) // 2
        score = _score({fault: trial * step}, 4_000, clocks_per_bit=clocks_per_bit, seed=trial)
        if score.lost or score.wrong:
            bad = trial
        else:
            good = trial
    return good * step


@functools.cache
def _flipped(flip: float, clocks_per_bit: int, framing: str) -> tuple[float, float]:
    """The per cent of words lost, and wrong. The table and the plot share these runs."""
    count = 4 * WORDS if flip < 0.07 else WORDS
    seed = round(100 * flip)
    score = _score({"flip": flip}, count, seed=seed, clocks_per_bit=clocks_per_bit, **FRAMINGS[framing])
    shares = score.lost / count, score.wrong / count
    if clocks_per_bit == 16 and np.any(WORDS * np.array(shares) > FLIP_TARGETS.get(flip, WORDS)):
        raise SystemExit(f"the decoder misses its target at {100 * flip:g} % flips: {framing}")
    return 100 * shares[0], 100 * shares[1]


def _peers() -> None:
    def lost(clocks: int, framing: str = "Back to back") -> list[str]:
        return [f"{_flipped(flip, clocks, framing)[0]:.2g}" for flip in FLIP_TARGETS]

    rows: list[list[object]] = []
    with progress(4, "Margins", "decoders") as bar:
        for clocks in (16, 8, 12, 32):
            slow = _margin("rate_error", -0.01, 40, clocks)
            fast = _margin("rate_error", 0.01, 40, clocks)
            margins = f"−{-100 * slow:.0f}, +{100 * fast:.0f}", f"±{_margin('jitter', 0.01, 25, clocks):.2f}"
            rows.append(["**Heartwire**" if clocks == 16 else "Heartwire", clocks, *margins, *lost(clocks)])
            bar.update()
    rows.insert(1, ["Heartwire, 21-count frames", 16, "", "", *lost(16, "21-count frames")])
    rows += [[f"{name} (quoted)", *figures] for name, figures in PEERS.items()]
    header = ["Decoder", "Clocks per bit", "Rate error, %", "Jitter, bit"]
    publish(PAGE, "peers", table([*header, "Lost at 1 % flips, %", "At 5 %"], rows))


def _bus() -> None:
    """Messages with one zero crossing out of place in every word."""
    cases: dict[str, tuple[int | None, dict[str, Any]]] = {
        "One wire, idle low": (0, {}),
        "One wire, idle high": (1, {}),
        "One wire; the crossings after the moved one move with it": (0, {"carried": True, "longest": 33}),
        "Two wires": (None, {}),
        "Two wires, pulses 150 ns narrow": (None, {"narrow": DEVIATION}),
    }
    rows = []
    for label, (idle, options) in cases.items():
        row: list[object] = [label]
        for runs, messages in (4, 2500), (1000, 1):
            lost = words = 0
            for seed in range(runs):
                sent = bus(messages, seed=seed, **options)
                pins = (
                    {"rx_p": sent.wires[:, 0], "rx_n": sent.wires[:, 1]}
                    if idle is None
                    else {"rx": sent.line(idle)}
                )
                if runs == 4:
                    with open_engine("cxxrtl", ManchesterDecoder(wires=len(pins))) as engine:
                        out = engine.run(len(sent.wires), **pins)
                    got = Words(
                        *(out[f"o_{name}"] for name in ("cycle", "data", "command", "error", "error"))
                    )
                else:
                    got = ManchesterDecoderModel(wires=len(pins)).run(pins.get("rx", sent.wires))
                lost = lost + sent.lost(got)
                words = words + len(sent.data)
            row.append(f"{lost} of {words:,}")
        rows.append(row)
    publish(
        PAGE,
        "bus",
        table(["Words lost or wrong", "10,000 messages", "1,000 first messages after reset"], rows),
    )


def _plot() -> None:
    flips = np.array([0.01, 0.02, 0.03, 0.04, 0.05, 0.07, 0.1, 0.13, 0.16, 0.2])
    shares = np.zeros((10, 2))
    with progress(len(flips), "Loss against noise", "points") as bar:
        for n, flip in enumerate(flips.tolist()):
            shares[n] = _flipped(flip, 16, "Back to back")
            bar.update()
    lost, wrong = np.where(shares > 0, shares, np.nan).T
    fine = np.linspace(0.005, 0.2, 200)
    bit_error = binom.sf(8, 16, fine) + binom.pmf(8, 16, fine) / 2

    figure, axes = new_figure(height=4.6, width=8.5)
    for index, figures in enumerate(PEERS.values()):
        axes.plot(
            [1, 5],
            figures[-2:],
            "s:",
            color=GREY,
            markersize=4,
            label=None if index else "Four open decoders: lost",
        )
    axes.plot(100 * flips, lost, "o-", color=BLUE, label="Heartwire: lost")
    axes.plot(100 * flips, wrong, "o-", color=RED, markersize=4, label="Heartwire: wrong and unflagged")
    axes.plot(
        100 * fine,
        100 * (1 - (1 - bit_error) ** 17),
        color=GREEN,
        label="Limit: perfect timing, a vote over the bit",
    )
    axes.plot([1, 5], [0.01, 0.5], "v", color=INK, label="Our target, at most")
    axes.set(yscale="log", ylim=(1e-3, 150), xlim=(0, 20.5), xlabel="samples flipped, %", ylabel="words, %")
    axes.set_xticks(range(0, 21, 2))
    axes.yaxis.set_major_formatter("{x:g}")
    figure.legend(loc="outside upper center", ncols=3, fontsize=9, frameon=False)
    save_plot(figure, "link_loss.svg")


def main() -> None:
    _margins()
    _recovery()
    _bus()
    _peers()
    _plot()
