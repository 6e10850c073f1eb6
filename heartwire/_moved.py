"""Keeps the import paths of earlier releases working. An old path gives the very module at the new one."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

#: Each released module that has moved, and where it is now. Both names are under `heartwire.`.
MOVED = {
    "model.acoustics": "model.world.acoustics",
    "model.ad7865": "model.converters.ad7865_controller",
    "model.band_levels": "model.detector.band_levels",
    "model.beat_combiner": "model.detector.beat_combiner",
    "model.beat_tracker": "model.detector.beat_tracker",
    "model.biquad_cascade": "model.filters.biquad_cascade",
    "model.biquad_design": "model.design.biquad",
    "model.capacitors": "model.design.capacitors",
    "model.cic": "model.filters.cic",
    "model.clock_recovery": "model.link.clock_recovery",
    "model.converter": "model.world.converter",
    "model.corsa": "model.design.corsa",
    "model.dc_blocker": "model.filters.dc_blocker",
    "model.dc_notch": "model.filters.dc_notch",
    "model.ecg_filters": "model.filters.ecg_filters",
    "model.ecg_receiver": "model.systems.ecg_receiver",
    "model.ecg_sensor": "model.converters.ecg_sensor",
    "model.errors": "support.errors",
    "model.event_sender": "model.detector.event_sender",
    "model.filter_design": "model.design.sections",
    "model.fir": "model.filters.fir",
    "model.fir_design": "model.design.fir",
    "model.heart_network": "model.detector.heart_network",
    "model.heartbeat": "model.world.heartbeat",
    "model.i2s": "model.converters.i2s_interface",
    "model.i2s_filters": "model.design.i2s_filters",
    "model.i2s_front_end": "model.converters.i2s_front_end",
    "model.line_receiver": "model.link.line_receiver",
    "model.live_denoiser": "model.filters.live_denoiser",
    "model.manchester": "model.link.manchester",
    "model.microphone": "model.world.microphone",
    "model.modulator": "model.world.modulator",
    "model.packet": "model.transport.packet",
    "model.pcg_forerunner": "model.converters.pcg_forerunner",
    "model.pcg_receiver": "model.systems.pcg_receiver",
    "model.pcg_sensor": "model.converters.pcg_sensor",
    "model.pdm": "model.converters.pdm_interface",
    "model.pdm_array": "model.converters.pdm_array",
    "model.pulse_detector": "model.detector.pulse_detector",
    "model.qrs_detector": "model.detector.qrs_detector",
    "model.radio": "model.world.radio",
    "model.rfm69": "model.link.rfm69_controller",
    "model.scale_detector": "model.detector.scale_detector",
    "model.scene": "model.world.scene",
    "model.step_gain": "model.filters.step_gain",
    "model.two_phase": "model.filters.two_phase_clock",
    "model.wavelet_bank": "model.detector.wavelet_bank",
    "model.wavelet_fit": "model.design.wavelet_fit",
    "model.word_unpacker": "model.link.word_unpacker",
}


class MovedModules:
    """A finder and loader for `sys.meta_path` that knows the names in `MOVED`."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, old_name = name.partition(".")
        if package != "heartwire" or old_name not in MOVED:
            return None
        return ModuleSpec(name, self, loader_state=MOVED[old_name])  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Python's own empty module will do, since `exec_module` replaces it."""

    def exec_module(self, placeholder: ModuleType) -> None:
        assert placeholder.__spec__ is not None
        new_name = placeholder.__spec__.loader_state
        sys.modules[placeholder.__name__] = importlib.import_module(f"heartwire.{new_name}")
