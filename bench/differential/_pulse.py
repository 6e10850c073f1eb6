"""The cases of the heart-sound detector's cores."""

import numpy as np

from heartwire.model.detector import band_levels as bands
from heartwire.model.detector import beat_tracker as rules
from heartwire.model.detector import heart_network as network
from heartwire.model.detector.beat_combiner import TIME_BITS
from heartwire.model.filters.live_denoiser import HOP, LiveDenoiserModel
from heartwire.testbench._scenarios import microphone_pairs, network_results
from heartwire.testbench._stimulus import samples

from ._harness import Trial, case


@case({}, {"sample_hz": 1953.125}, states=("at a rail", "near silence"), short=3 * 10**7, long=10**9)
def live_denoiser(t: Trial) -> None:
    model = LiveDenoiserModel(**t.settings)
    pairs = np.zeros((0, 2), int)
    for clocks in t.blocks():
        count = (clocks // 35_000 + 1) * HOP  # a hop takes about that many clocks
        if len(pairs) < count:
            pairs = np.vstack([pairs, microphone_pairs(t.random, 20_000)])
        sent = pairs[:count]
        pairs = pairs[count:]
        out = t.exchange({"i_data": sent.ravel()}, drain=38_000)
        cleaned = model.run(sent)
        t.compare(out, {"o_data": cleaned})
        t.reach("at a rail", np.abs(cleaned) >= 2**15 - 1)
        t.reach("near silence", np.abs(cleaned) <= 1)


@case(states=("levels at a rail", "levels at the floor"), short=5 * 10**6)
def band_levels(t: Trial) -> None:
    model = bands.BandLevelsModel()
    for clocks in t.blocks():
        data = samples(t.random, clocks // 200, 16)
        out = t.exchange({"i_data": data}, drain=8000)
        levels = model.run(data)
        t.compare(out, {"o_data": levels})
        t.reach("levels at a rail", np.abs(levels) >= 127)
        t.reach("levels at the floor", levels[:, 1::2] == -bands.RANGE)


@case(states=("results at a rail", "turns of the ring"), short=8 * 10**6, long=3 * 10**8)
def heart_network(t: Trial) -> None:
    model = network.HeartNetworkModel()
    frames = 0
    for clocks in t.blocks():
        count = clocks // 17_000 + 1
        levels = np.column_stack([samples(t.random, count, 8, 100) for _ in range(2 * bands.BANDS)])
        out = t.exchange({"i_data": levels.ravel()}, drain=17_000)
        results = model.run(levels)
        t.compare(out, {"o_data": results})
        t.reach("results at a rail", np.abs(results) >= 127)
        t.reach("turns of the ring", (frames + count) // 256 - frames // 256)
        frames += count


@case(
    {},
    {"sample_hz": 1953.125},
    states=("S1", "S2", "sounds that were held", "signs of life", "first beats of a run"),
    rare_states=("times that wrap",),
    long=2 * 10**8,
)
def beat_tracker(t: Trial) -> None:
    model = rules.BeatTrackerModel(**t.settings)
    frames = 0
    first, hop = rules.frame_times(t.settings.get("sample_hz", 2000.0))
    for clocks in t.blocks():
        count = clocks // 32
        results = network_results(t.random, count)
        out = t.exchange({"i_data": results.ravel()}, drain=20)
        events = model.run(results)
        t.compare(out, {"o_time": events.time, "o_interval": events.interval, "o_t_wave": events.t_wave})
        alive = events.t_wave & (events.interval <= rules.HEARING)
        during = out["o_cycle"] - (t.engine.cycle - len(out["hearing"]))
        hearing = ~alive | (events.interval == rules.HEARING)
        t.compare({"hearing": out["hearing"][during]}, {"hearing": hearing})
        decided_at = (first + (events.decided - network.AHEAD) * hop) >> 16
        age = (decided_at - events.time) % 2**TIME_BITS
        t.reach("S1", ~events.t_wave)
        t.reach("S2", events.t_wave & ~alive)
        t.reach("sounds that were held", (age > 400) & (age <= rules.HOLD))
        t.reach("signs of life", alive)
        t.reach("first beats of a run", ~events.t_wave & (events.interval == 0))
        t.reach("times that wrap", ((frames + count) * hop >> 40) - (frames * hop >> 40))
        frames += count
