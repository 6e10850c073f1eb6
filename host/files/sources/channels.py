"""Choosing the channels to work on."""

import re
from collections.abc import Sequence

import numpy as np

from ....support.errors import InputError, ParameterError
from ....support.parameters import check_choice, listed
from ....support.progress import notice
from .headings import split_unit
from .source import Source

_ROLES = {"pcg": ("chest", "ambient"), "ecg": ("ECG",), "sound": ("sound",)}
#: The array's recordings hold 16 microphones row by row, then ambient, then ECG.
_ARRAY_CHANNELS = 18
#: The index of a microphone near the middle of the array.
_ARRAY_MIDDLE = 5
#: What a name says of its channel. The first match counts.
_KINDS = {
    "status": r"leads? ?off|\b(loff|status|quality|marker|events?|trigger|annotations?|digital"
    r"|hr|hrv|bpm|rr|rri|ibi|peaks?|rate|impedance|battery)\b",
    "ecg": r"e[ck]g|\blead\b|^(ml ?i{1,3}|av[rlf]|mcl ?\d)$",
    "ambient": r"ambient|noise|\broom\b|\bref(erence)?\b|environment|background|\bext(ernal)?\b",
    "chest": r"pcg|chest(?! belt)|heart ?sound|phono|steth|lung|^(av|pv|tv|mv|phc)$",
    "lead": r"^(i{1,3}|v ?\d?)$",
    "other": r"\b(abp|art|pap|cvp|bp|pleth|ppg|resp\w*|spo2|sao2|eeg|emg|eog|eda|gsr|bvp|rsp|pzt|xyz|belt"
    r"|temp\w*|acc\w*|gyr\w*|label|index|counter)\d*\b",
    "unnamed": r"^((ch|chan|channel|col|column|mic|in|input|sig|signal) ?)?\d*$|^(left|right|l|r)$",
}
#: What a unit says of a channel whose name says nothing.
_UNITS = {"chest": r"[mμu]?pa", "other": r"mmhg|cmh2o|bpm|%|°c|degc|m?g|[μu]s|k?ohms?|m/s.*|l/min"}


def wanted_channels(source: Source, wanted: Sequence[str | int], signal: str) -> list[int]:
    """The indices of the channels that a user names for a `signal`."""
    check_choice("signal", signal, _ROLES)
    roles = _ROLES[signal]
    if len(wanted) > len(roles):
        raise ParameterError(
            f"--channel was given {len(wanted)} times, but only the {listed(roles, 'and')} can be chosen"
        )
    indices = [_find(source, name) for name in wanted]
    if len(set(indices)) < len(indices):
        raise ParameterError(f"--channel names {describe_channel(source.names, indices[0])} twice")
    return indices


def choose_channels(source: Source, wanted: Sequence[str | int], signal: str) -> Source:
    """Pick the channels of a recording that hold one kind of signal.

    Args:
        source: The recording.
        wanted: Channels by name, or by number from 0. If it is empty, they are chosen by their names and
            content, and the choice is logged.
        signal: "pcg" for a chest channel and perhaps an ambient one; "ecg" or "sound" for one channel.

    Returns:
        Those channels. Closing the result closes `source`.

    Raises:
        HeartwireError: A wanted channel does not exist, or there are too many.
    """
    indices = wanted_channels(source, wanted, signal) or _default(source, signal)
    if not wanted and source.channels > 1:
        chosen = [
            f"{describe_channel(source.names, i)} as the {role}"
            for i, role in zip(indices, _ROLES[signal], strict=False)
        ]
        notice(f"{source._label}: using {listed(chosen, 'and')}; to change that, pass --channel")
    return source.select(indices)


def find_channel(label: object, names: Sequence[str], wanted: str | int) -> int:
    """The index for a name, spelt loosely, or for a number from 0. An exact name comes first."""
    name = str(wanted).strip()
    if name.isdecimal() and int(name) < len(names) and (isinstance(wanted, int) or name not in names):
        return int(name)
    for spell in (str, str.casefold, _plain, lambda text: _plain(split_unit(text)[0])):
        matches = [index for index, known in enumerate(names) if spell(known) == spell(name)]
        if len(matches) == 1 and not name.startswith("-"):
            return matches[0]
        if len(matches) > 1:
            raise InputError(f"{label} has several channels named {name!r}; choose {listed(matches)}")
    raise InputError(f"{label} has no channel {name!r}; it has {_inventory(names)}")


def channel_kinds(source: Source) -> list[str]:
    """What the names, units and header say of each channel: a key of `_KINDS`, or "unknown"."""
    kinds = list(map(kind_of, source.names, source.units, source._sensors))
    if kinds == ["unnamed"] * _ARRAY_CHANNELS:
        kinds[-2:] = "ambient", "ecg"
    return kinds


def kind_of(name: str, unit: str = "", sensor: str = "") -> str:
    """As `channel_kinds`, for one channel."""
    # A sensor named RAW or CUSTOM says nothing.
    kind = kind_of(sensor, unit) if sensor else "unknown"
    if kind not in ("unknown", "unnamed"):
        return kind
    kind = next((kind for kind, pattern in _KINDS.items() if re.search(pattern, _plain(name))), "unknown")
    if kind in ("unknown", "unnamed"):
        return next(
            (by_unit for by_unit, form in _UNITS.items() if re.fullmatch(form, unit.casefold())), kind
        )
    # `V1` may be any column of a table; in millivolts it is a lead.
    return "ecg" if kind == "lead" and is_biopotential(unit) else kind


def is_biopotential(unit: str) -> bool:
    return unit.casefold() in ("mv", "μv", "uv")


def is_array(kinds: Sequence[str]) -> bool:
    return len(kinds) == _ARRAY_CHANNELS and list(kinds[-2:]) == ["ambient", "ecg"]


def rank_channels(source: Source, signal: str, kinds: Sequence[str]) -> list[int]:
    """The channels that may hold a `signal`, going by `kinds`, the likeliest first."""
    order = list(range(source.channels))
    if is_array(kinds):
        order.insert(0, order.pop(_ARRAY_MIDDLE))
    ranks: list[tuple[str, ...]]
    if signal == "ecg":
        # Lead II has the tallest R waves in most people.
        order.sort(key=lambda index: not re.search(r"(\b|ml)ii\b", _plain(source.names[index])))
        ranks = [("ecg", "lead"), ("unknown", "unnamed")]
    else:
        ranks = [("chest",), ("unknown", "unnamed"), ("lead",), ("ambient",)]
    return [index for rank in ranks for index in order if kinds[index] in rank]


def with_ambient(source: Source, main: int, kinds: Sequence[str]) -> list[int]:
    """A chest channel, and its ambient channel if it has one."""
    ambient = [index for index, kind in enumerate(kinds) if kind == "ambient" and index != main]
    if not ambient and kinds[main] in ("unnamed", "chest"):
        ambient = [index for index, kind in enumerate(kinds) if kind == "unnamed" and index > main][:1]
    if not ambient:
        return [main]
    probe = _probe(source)
    useful = [i for i in ambient if probe[:, i].any() and not _is_copy(probe[:, main], probe[:, i])]
    return [main, *useful[:1]]


def no_channel(source: Source, signal: str) -> InputError:
    """The error for a recording whose channels are all named as something else."""
    what = {"ecg": "an ECG", "auto": "heart sounds or an ECG"}.get(signal, "sound")
    hint = "" if signal == "auto" else ", or try `heartwire analyze` with no --signal"
    return InputError(
        f"{source._label} has no channel that looks like {what}, only {_inventory(source.names)}; "
        f"name one with --channel{hint}"
    )


def describe_channel(names: Sequence[str], index: int) -> str:
    return names[index] if names[index] == f"channel {index}" else f"channel {index} ({names[index]})"


def _find(source: Source, wanted: str | int) -> int:
    """As `find_channel`; a channel also answers to the sensor that the header gives it."""
    try:
        return find_channel(source._label, source.names, wanted)
    except InputError:
        matches = [
            k for k, sensor in enumerate(source._sensors) if sensor and _plain(sensor) == _plain(str(wanted))
        ]
        if len(matches) != 1:
            raise
        return matches[0]


def _default(source: Source, signal: str) -> list[int]:
    kinds = channel_kinds(source)
    candidates = rank_channels(source, signal, kinds)
    if not candidates:
        raise no_channel(source, signal)
    if source.channels == 1:
        return candidates
    live = np.count_nonzero(_probe(source), axis=0) > 0
    main = next((index for index in candidates if live[index] and kinds[index] != "ambient"), candidates[0])
    return with_ambient(source, main, kinds) if signal == "pcg" else [main]


def _probe(source: Source, pieces: int = 16, frames: int = 4096) -> np.ndarray:
    """Sample-to-sample changes from all over the recording; 0 where a channel is flat or missing."""
    step = max(source.length // pieces, frames)
    parts = [np.diff(source.read(at, at + frames), axis=0) for at in range(0, source.length or 1, step)]
    return np.nan_to_num(np.concatenate(parts))


def _is_copy(a: np.ndarray, b: np.ndarray) -> bool:
    """Whether one channel is a copy of the other, at any gain, to within 60 dB."""
    return bool((a @ b) ** 2 > (1 - 1e-6) * (a @ a) * (b @ b))


def _plain(name: str) -> str:
    return re.sub(r"[\W_]+", " ", name.casefold()).strip()


def _inventory(names: Sequence[str], most: int = 20) -> str:
    shown = [
        describe_channel(names, index).removeprefix("channel ") for index in range(min(len(names), most))
    ]
    if len(names) > most:
        shown.append(f"{len(names) - most} more")
    return listed(shown, "and")
