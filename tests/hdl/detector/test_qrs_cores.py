import numpy as np
from amaranth.sim import Simulator

from heartwire.hdl.detector._beat_rules import BeatRules
from heartwire.hdl.detector._program import Op
from heartwire.hdl.detector.beat_combiner import BeatCombiner
from heartwire.hdl.detector.qrs_detector import QrsDetector
from heartwire.hdl.detector.wavelet_bank import WaveletBank
from heartwire.model.detector import beat_combiner
from heartwire.model.detector.qrs_detector import QrsDetectorModel
from heartwire.model.detector.wavelet_bank import impulse_responses
from heartwire.model.world.heartbeat import synthesize
from heartwire.sim.engine import open_engine


def eventful_samples():
    """Beats of all kinds, noise, a pause that outlasts every timer, and the worst inputs for the bank."""
    random = np.random.default_rng(0)
    irregular = synthesize(25, rate=500, bpm=60, end_bpm=190, irregularity=0.3).ecg
    swelling = np.exp(np.sin(np.arange(len(irregular)) / 300))
    spikes = np.convolve(random.normal(size=len(irregular)) ** 9 / 9000, np.hanning(15), "same")
    worst = np.tile(np.where(impulse_responses() > 0, 40_000, -40_000).ravel(), 2)
    squares = [40_000 * np.sign(np.sin(np.arange(300) / period)) for period in (0.4, 1, 2, 4, 8, 16)]
    parts = [5000 * irregular * swelling, 3000 * (irregular + spikes), np.zeros(9000), worst, *squares]
    parts += [random.normal(0, 900, 1500), -400 * synthesize(9, rate=500, bpm=45).ecg]
    return np.clip(np.concatenate(parts), -32768, 32767).astype(np.int16)


def assert_same_events(outputs, events):
    assert events.t_wave.any() and not events.t_wave.all()
    for name in "time", "interval", "t_wave":
        assert np.array_equal(outputs[f"o_{name}"], getattr(events, name)), name


def test_the_detector_equals_its_model_while_events_are_kept_waiting():
    samples = eventful_samples()
    cycles = 190 * len(samples)
    with open_engine("cxxrtl", QrsDetector()) as engine:
        outputs = engine.run(cycles, i_data=samples, o_ready=np.arange(cycles) % 20_000 == 0)
    expected = QrsDetectorModel().run(samples)
    assert np.array_equal(outputs["tap_data"], expected.coefficients.ravel())
    assert np.array_equal(outputs["tap_pulse"], expected.pulses.ravel())
    after_each_sample = outputs["pulses"][outputs["tap_cycle"][4::5] + 1]
    assert np.array_equal(after_each_sample, expected.pulses @ (1 << np.arange(5)))
    assert_same_events(outputs, expected.events)


def random_scales():
    """Unrelated scales whose levels jump, so that every rule is at some time the only objection."""
    random = np.random.default_rng(0)
    count = 80_000
    levels = np.repeat(10 ** random.uniform(0, 2.5, (count // 1600, 5)), 1600, axis=0)
    levels[::2, 0] = 4 * levels[::2, 2]
    bursts = np.repeat(random.random((count // 8, 5)) ** 60 * 12, 8, axis=0)
    waves = levels * (1 + bursts) * random.normal(size=(count, 5))
    return np.clip(waves, -16_000, 16_000).astype(np.int16), random.random((count, 5)) < 0.003


def test_the_combiner_equals_its_model_on_random_scales():
    waves, pulses = random_scales()
    with open_engine("cxxrtl", BeatCombiner()) as engine:
        outputs = engine.run(150 * len(waves), i_data=waves.ravel(), i_pulse=pulses.ravel())
    assert_same_events(outputs, beat_combiner.BeatCombinerModel().run(waves, pulses))


def waves_of_all_sizes():
    """Bumps of any height and width, at any spacing, so that many are near the rule for lone P waves."""
    random = np.random.default_rng(0)
    parts = []
    for _ in range(400):
        bump = np.hanning(random.choice([8, 20, 20, 50])) * 20_000 / random.choice([1, 1, 3, 4, 5, 10])
        parts += [bump, np.zeros(random.choice([200, 400, 900, 4200], p=[0.3, 0.4, 0.27, 0.03]))]
    samples = np.concatenate(parts)
    noise = random.normal(size=len(samples)) * np.geomspace(300, 3, len(samples))
    return QrsDetectorModel().run(np.rint(samples + noise))[:2]


def test_the_combiner_equals_its_model_on_waves_of_all_sizes():
    waves, pulses = waves_of_all_sizes()
    with open_engine("cxxrtl", BeatCombiner()) as engine:
        outputs = engine.run(160 * len(waves), i_data=waves.ravel(), i_pulse=pulses.ravel())
    assert_same_events(outputs, beat_combiner.BeatCombinerModel().run(waves, pulses))


def test_set_thresholds_and_times_that_pass_the_sign_bit(monkeypatch):
    samples = np.rint(5000 * synthesize(6, rate=500).ecg)
    detector = QrsDetector(floor=9, threshold_96=1, threshold_12=30_000, positive_first=True)
    expected = QrsDetectorModel(detector.thresholds).run(samples)
    later = 2**23 - 1500
    monkeypatch.setattr(beat_combiner, "START", beat_combiner.START + later)
    with open_engine("cxxrtl", detector) as engine:
        outputs = engine.run(170 * len(samples), i_data=samples)
    assert np.array_equal(outputs["tap_pulse"], expected.pulses.ravel())
    assert_same_events(outputs, expected.events._replace(time=expected.events.time + later))


def test_no_path_through_the_rules_takes_longer_than_the_data_sheet_says():
    rules = BeatRules()
    _, next_sample = rules.code[-1]  # the program ends with a jump to the top of its loop
    longest = {len(rules.code): 0}
    for at in reversed(range(next_sample, len(rules.code))):
        op, target = rules.code[at]
        onward = [] if op == Op.JUMP else [longest[at + 1]]
        if op.name.startswith("JUMP"):
            onward.append(0 if target == next_sample else longest[target])
        longest[at] = 2 + max(onward)
    assert 300 < longest[next_sample] + 48 <= 700


def test_the_bank_takes_48_clocks_a_sample():
    bank = WaveletBank()
    taken = []

    async def bench(context):
        context.set(bank.i.valid, 1)
        context.set(bank.o.ready, 1)
        for _ in range(100):
            taken.append((await context.tick().sample(bank.i.ready))[-1])

    simulator = Simulator(bank)
    simulator.add_clock(1e-6)
    simulator.add_testbench(bench)
    simulator.run()
    assert np.diff(np.flatnonzero(taken)).tolist() == [48, 48]
