"""The cases of the ECG detector's cores."""

import numpy as np

from heartwire.model.detector.beat_combiner import LONGEST, TIME_BITS, BeatCombinerModel, Events
from heartwire.model.detector.qrs_detector import QrsDetectorModel
from heartwire.model.detector.scale_detector import ScaleDetectorModel
from heartwire.model.detector.wavelet_bank import WaveletBankModel
from heartwire.testbench import _scenarios as scenarios
from heartwire.testbench._stimulus import samples

from ._harness import Ports, Trial, case

_EVENTS = ("R waves", "T waves", "beats after 8 s with none", "doubtful beats")


def _scales(count: int) -> np.ndarray:
    return np.tile(np.arange(5), count)


def _check_events(t: Trial, out: Ports, events: Events) -> None:
    t.compare(out, {"o_time": events.time, "o_interval": events.interval, "o_t_wave": events.t_wave})
    t.reach("R waves", ~events.t_wave)
    t.reach("T waves", events.t_wave)
    beats = ~events.t_wave
    late = np.diff(events.time[beats]) % 2**TIME_BITS >= LONGEST
    t.reach("beats after 8 s with none", late)
    t.reach("doubtful beats", (events.interval[beats][1:] == 0) & ~late)


@case(states=("steps from rail to rail",))
def wavelet_bank(t: Trial) -> None:
    model = WaveletBankModel()
    for clocks in t.blocks():
        data = samples(t.random, clocks // 64, 16)
        out = t.exchange({"i_data": data}, drain=100)
        t.compare(out, {"o_data": model.run(data), "o_scale": _scales(len(data))})
        t.reach("steps from rail to rail", np.abs(np.diff(data)) == 65_535)


@case(
    {},
    {"floor": 0},
    {"floor": 1000},
    {"positive_first": True},
    states=("pulses, adaptive", "pulses, set threshold", "at the lower rail"),
)
def scale_detector(t: Trial) -> None:
    model = ScaleDetectorModel(**t.settings)
    while t.clocks > 0:
        for threshold in 0, 0, int(2 ** t.random.uniform(0, 15)):
            waves = np.column_stack([samples(t.random, 20_000, 16, 4000) for _ in range(5)])
            sent = {"i_data": waves.ravel(), "i_scale": _scales(len(waves))}
            out = t.exchange(sent, drain=4, idles=False, threshold=np.array([threshold], np.uint16).repeat)
            pulses = model.run(waves, [threshold] * 5)
            t.compare(out, {"o_data": waves, "o_scale": sent["i_scale"], "o_pulse": pulses})
            t.reach("pulses, set threshold" if threshold else "pulses, adaptive", pulses)
            t.reach("at the lower rail", waves == -32_768)


@case(states=_EVENTS, short=10**7)
def beat_combiner(t: Trial) -> None:
    bank = WaveletBankModel()
    model = BeatCombinerModel()
    for clocks in t.blocks():
        waves = bank.run(scenarios.heartbeats(t.random, clocks // 128))
        pulses = scenarios.pulses(t.random, len(waves))
        out = t.exchange({"i_data": waves.ravel(), "i_pulse": pulses.ravel()}, drain=1500)
        _check_events(t, out, model.run(waves, pulses))


@case(
    {},
    {"floor": 0, "threshold_96": 1, "threshold_24": 900, "threshold_6": 32_767},
    states=_EVENTS,
    short=10**7,
)
def qrs_detector(t: Trial) -> None:
    model = QrsDetectorModel(t.core.thresholds)
    for clocks in t.blocks():
        data = scenarios.heartbeats(t.random, clocks // 128)
        start = t.engine.cycle
        out = t.exchange({"i_data": data}, drain=3000)
        waves, pulses, events = model.run(data)
        out["pulses"] = out["pulses"][out["tap_cycle"][4::5] + 1 - start]
        t.compare(out, {"tap_data": waves, "tap_scale": _scales(len(data)), "tap_pulse": pulses})
        t.compare(out, {"pulses": pulses @ 2 ** np.arange(5)})
        _check_events(t, out, events)
