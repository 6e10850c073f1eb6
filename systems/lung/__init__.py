"""The digital stethoscope for lung sounds."""

from ...hdl.systems.lung import DESIGNS
from ...host.denoising import denoise
from ...host.jobs import write_sound
from ...host.systems.lung import LungSink
from ...model.systems.lung import Lung
from ...support.progress import warn
from ..result import Draft
from ..system import System
from .chain import LungChain
from .report import add_sound_section


def _conclude(draft: Draft) -> None:
    if clips := draft.summary["gain_clips"]:
        warn(f"the gain saturated {clips:,} samples; lower gain_step")
    conclude_sound(draft)


def conclude_sound(draft: Draft) -> None:
    """Write denoised.wav if there is an ambient channel, and find the beats if the filters are `heart`."""
    assert draft.signal
    summary = draft.summary
    denoised = draft.folder / "denoised.wav"
    line = f"{summary['filters']} filters, {draft.signal.rate:,.0f} samples/s"
    if draft.signal.channels > 1:
        # Breath is itself a steady noise, so only what the ambient microphone explains may go.
        write_sound(denoise(draft.signal, method="cancel"), denoised, "Denoising")
        line += "; denoised.wav has the ambient sound taken out"
    draft.lines.append(line)
    if draft.report:
        add_sound_section(draft.report, draft.signal, denoised)
    if summary["filters"] == "heart":
        draft.find_heart_rate(signal="pcg")
    else:
        draft.no_heart_rate(
            "these filters are for lung sounds; set filters=heart, or run `heartwire analyze` on signal.wav"
        )


LUNG = System(parameters=Lung, chain=LungChain, sink=LungSink, designs=DESIGNS, conclude=_conclude)
