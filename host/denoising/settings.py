"""The constants of the published methods, which `denoise` takes as keywords and the command as `--set`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...support.errors import ParameterError
from ...support.parameters import check_choice, check_int, check_real, parse_settings, settable, unknown


@dataclass(frozen=True, kw_only=True)
class Compared:
    """One of the five methods that the thesis compares. `published` asks for its exact algorithm."""

    published: bool = False

    def __post_init__(self) -> None:
        check_choice("published", self.published, (0, 1))


@dataclass(frozen=True, kw_only=True)
class Lms(Compared):
    taps: int = 256
    step: float = 0.01

    def __post_init__(self) -> None:
        super().__post_init__()
        check_int("taps", self.taps, 1, 16_384)
        check_real("step", self.step, 1e-12, 1e3)


@dataclass(frozen=True, kw_only=True)
class Rls(Compared):
    taps: int = 128
    #: The inverse of the correlation matrix starts as the identity over this.
    delta: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_int("taps", self.taps, 1, 1024)
        check_real("delta", self.delta, 1e-6, 1e12)


@dataclass(frozen=True, kw_only=True)
class Spectral:
    """The thesis reviews this method and gives it no constants."""

    frame_s: float = 0.064
    #: The quietest share of the frames, which is taken to hold no sound.
    silent_share: float = 0.3

    def __post_init__(self) -> None:
        check_real("frame_s", self.frame_s, 0.02, 1)
        check_real("silent_share", self.silent_share, 0.01, 1)


@dataclass(frozen=True, kw_only=True)
class Wavelet(Compared):
    wavelet: str = "coif2"
    #: By default, 8 at 2 kHz and one more for each doubling of the rate.
    levels: int | None = None

    def __post_init__(self) -> None:
        import pywt

        super().__post_init__()
        if self.wavelet not in pywt.wavelist(kind="discrete"):
            raise ParameterError(
                f"wavelet must be one of PyWavelets', such as coif2 or db4, not {self.wavelet!r}"
            )
        if self.levels is not None:
            check_int("levels", self.levels, 1, 16)


@dataclass(frozen=True, kw_only=True)
class Issc(Compared):
    #: By default 1.43; with `published` 1 / 0.7, which the thesis prints as 1.43.
    alpha: float | None = None
    beta: float = 0.001
    lowest_hz: float = 55.0
    peak_ratio: float = 7.5
    #: In samples. By default 1.024 s; with `published`, 2,048 at any rate within 5 % of 2 kHz.
    frame: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.alpha is not None:
            check_real("alpha", self.alpha, 0, 1e6)
        check_real("beta", self.beta, 0, 1)
        check_real("lowest_hz", self.lowest_hz, 0, 1e5)
        check_real("peak_ratio", self.peak_ratio, 0, 1e9)
        if self.frame is not None:
            check_int("frame", self.frame, 64, 1 << 19)


_KINDS: dict[str, type] = {
    "subtract": Compared,
    "lms": Lms,
    "rls": Rls,
    "spectral": Spectral,
    "wavelet": Wavelet,
    "issc": Issc,
}


def _kind(method: str) -> type:
    if method not in _KINDS:
        raise ParameterError(
            f"the method {method} has no constants to set; those that do are {', '.join(_KINDS)}"
        )
    return _KINDS[method]


def settings_for(method: str, given: Mapping[str, Any]) -> Any:
    """The method's constants, checked; None for a method that has none."""
    if not given and method not in _KINDS:
        return None
    for name in given.keys() - settable(_kind(method)).keys():
        raise unknown("parameter", name, settable(_kind(method)))
    return _kind(method)(**given)


def read_settings(method: str, texts: Mapping[str, str]) -> dict[str, Any]:
    """`--set` text as keywords for `denoise`."""
    return parse_settings(_kind(method), texts) if texts else {}
