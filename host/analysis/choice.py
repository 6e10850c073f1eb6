"""Deciding which signal a recording holds, and in which channel.

Names, units and the header give a list of candidates, and where they are silent the content orders it. The
first candidate is analysed. Only if little of it is usable are the others tried.

A channel at an audio rate is sound unless its name, its unit or strong evidence says otherwise.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...support.progress import collect_notices, notice, notices, warn
from ..files import (
    ArraySource,
    Source,
    channel_kinds,
    describe_channel,
    is_array,
    is_biopotential,
    no_channel,
    rank_channels,
    rate_origin,
    wanted_channels,
    with_ambient,
)
from .clipping import clipping_notice
from .content import Content, examine, excerpts
from .detection.beats import SILENCE
from .detection.scan import SIGNALS, detector_for
from .result import Analysis
from .rhythm.variability import measure_variability
from .sounds.description import paired

#: The share of usable seconds at which a candidate with a heart rate is accepted without trying the others.
_GOOD = 0.5
#: The share of usable seconds at which the search through the other candidates stops.
_NEARLY_WHOLE = 0.9
#: How much greater a rival's usable share must be, to replace a candidate that has a heart rate.
_RIVAL_MARGIN = 0.25
#: The usable share that a rival needs to replace a candidate with no heart rate. It is not 0, because each
#: candidate tried is a chance for noise to pass as a heart.
_RIVAL_MINIMUM = 0.15
#: The most candidates that are analysed, which bounds the time taken on a recording of many channels.
_MOST_TRIED = 24
#: In a long recording, a rival is judged by `_EXCERPTS` excerpts of `_EXCERPT_S` seconds each.
_EXCERPTS = 4
_EXCERPT_S = 30
#: The sample rate in hertz under which heart sounds are seldom recorded, and ECGs often are.
_SOUND_RATE = 1000
#: The lowest sample rate in hertz of sound cards and phones. Hardly any ECG recorder goes as high.
_AUDIO_RATE = 8000
#: The ECG detector's mean quality score above which audio is an ECG. A stethoscope's thumps score less.
_FLAWLESS = 0.96
#: The size of `Content.ecg_odds` beyond which the content rules the other signal out.
_SURE = 3.0

#: Analyses some channels as a signal. The last argument is False for an excerpt.
Run = Callable[[Source, str, bool], Analysis]


class Choice(NamedTuple):
    signal: str
    #: The ECG or the chest.
    channel: int
    #: What decided: "options", "names", "units" or "content".
    by: str


@collect_notices()
def choose(source: Source, signal: str, wanted: Sequence[str | int], run: Run) -> tuple[Analysis, Choice]:
    """The analysis of the best candidate that `signal` and the `wanted` channels allow."""
    given = wanted_channels(source, wanted, "ecg" if signal == "ecg" else "pcg")
    search = _Search(source, given, run)
    candidates = search.candidates(signal, given[:1])
    if not candidates:
        raise no_channel(source, signal)
    choice = candidates[0]
    tried = candidates[:_MOST_TRIED]
    analysis = search.analysis(choice)
    share = _usable(analysis)
    if share < _GOOD:
        needed = share + _RIVAL_MARGIN if share else _RIVAL_MINIMUM
        unproven = [one for one in tried[1:] if signal == "auto" and search.is_unproven_ecg(one)]
        others = [one for one in tried[1:] if one not in unproven]
        rival = search.best(others, needed) or search.best(unproven, _NEARLY_WHOLE)
        if rival and _usable(search.analysis(rival)) > share:
            choice = rival._replace(by="content")
            analysis = search.analysis(rival)
    if choice.by != "options" and (signal == "auto" or source.channels > 1):
        notice(search.announcement(choice))
    if signal == "auto" and analysis.heart_rate_bpm is not None and search.is_doubtful(choice):
        warn(f"{source.path or 'the signal'} could be heart sounds or an ECG; pass --signal to be sure")
    if analysis.heart_rate_bpm is None:
        reason = search.explanation(analysis, choice, tried)
        variability = measure_variability(analysis.intervals, no_rate=reason)
        analysis = dataclasses.replace(analysis, heart_rate_reason=reason, variability=variability)
    elif signal != "ecg" and not given and (beside := search.beside(choice)):
        analysis = paired(analysis, search.analysis(beside))
    if clipped := clipping_notice(analysis.raw, str(source.path or "The signal")):
        warn(clipped)
    return dataclasses.replace(analysis, notices=tuple(notices())), choice


def _usable(analysis: Analysis) -> float:
    """The share of usable seconds, or 0 if there is no heart rate."""
    return 0.0 if analysis.heart_rate_bpm is None else float(analysis.quality.usable.mean())


def _name(signal: str) -> str:
    return str(detector_for(signal).NAME)


class _Search:
    """One recording's candidates, and what is known of each. Nothing is worked out before it is needed."""

    def __init__(self, source: Source, given: list[int], run: Run) -> None:
        self._source = source
        self._given = given
        self._run = run
        self._kinds = channel_kinds(source)
        self._analyses: dict[tuple[str, int], Analysis] = {}
        self._content: Callable[[int], Content] = functools.cache(
            lambda index: examine(source.select([index]))
        )
        self._channels = functools.cache(self._find_channels)

    def candidates(self, signal: str, given: list[int], *, despite_names: bool = False) -> list[Choice]:
        """In order of likelihood. Channels with no telling name count only where none has one."""
        if given and signal != "auto":
            return [Choice(signal, given[0], "options")]
        signals = SIGNALS if signal == "auto" else (signal,)
        ranked = {one: given or rank_channels(self._source, one, self._kinds) for one in signals}
        allowed = [Choice(one, index, "names") for one in signals for index in ranked[one]]
        named = [choice for choice in allowed if self._is_named(choice)]
        # A slowly sampled channel named `chest` beside an ECG is more likely a breathing belt.
        named.sort(key=lambda choice: choice.signal == "pcg" and self._rate(choice.channel) < _SOUND_RATE)
        if named and not despite_names:
            return self._fast_enough(named)
        if len(allowed) == 1:
            return allowed
        named_channels = {choice.channel for choice in named}
        rest = [choice for choice in allowed if choice.channel not in named_channels]
        not_ambient = [choice for choice in rest if self._kinds[choice.channel] != "ambient"]
        rest = self._fast_enough(not_ambient or rest)
        return self._fast_enough(named + self._by_content(rest, both=signal == "auto"))

    def analysis(self, choice: Choice) -> Analysis:
        key = (choice.signal, choice.channel)
        if key not in self._analyses:
            part = self._source.select(self._channels(*key))
            self._analyses[key] = self._run(part, choice.signal, True)
        return self._analyses[key]

    def best(self, choices: list[Choice], least: float) -> Choice | None:
        """The first whose usable share is nearly whole; else the best, if it reaches `least`."""
        shares: dict[Choice, float] = {}
        for choice in filter(self._is_fast_enough, choices):
            shares[choice] = self._share(choice)
            if shares[choice] > _NEARLY_WHOLE:
                break
        best = max(shares, key=shares.__getitem__, default=None)
        return best if best and shares[best] >= least else None

    def beside(self, choice: Choice) -> Choice | None:
        """A usable ECG beside the chosen heart sounds, or usable heart sounds beside the chosen ECG."""
        signal = "ecg" if choice.signal == "pcg" else "pcg"
        used = self._channels(choice.signal, choice.channel)
        ranked = [index for index in rank_channels(self._source, signal, self._kinds) if index not in used]
        others = [Choice(signal, index, "content") for index in ranked[:_MOST_TRIED]]
        return self.best(list(filter(self._may_hold, others)), _GOOD)

    def is_unproven_ecg(self, choice: Choice) -> bool:
        """Whether it reads audio as an ECG, with neither a name nor strong evidence for that."""
        if choice.signal != "ecg" or self._is_named(choice) or not self._is_audio(choice.channel):
            return False
        return not self._has_strong_ecg_evidence(choice.channel)

    def is_doubtful(self, choice: Choice) -> bool:
        """Whether only the content speaks for the signal, and that weakly."""
        if self._is_named(choice) or (choice.signal == "ecg" and self._is_electrical(choice.channel)):
            return False
        if self.is_unproven_ecg(choice):
            return True
        odds = self._content(choice.channel).ecg_odds
        odds_for_choice = odds if choice.signal == "ecg" else -odds
        return odds_for_choice < _SURE / 2

    def announcement(self, choice: Choice) -> str:
        channels = self._channels(choice.signal, choice.channel)
        names = [describe_channel(self._source.names, index) for index in channels]
        text = f"using {names[0]} as {_name(choice.signal)}"
        if len(names) > 1:
            text += f" and {names[1]} as the ambient microphone"
        label = self._source.path or "the signal"
        return f"{label}: {text}, judging by the {choice.by}; to change that, pass --signal or --channel"

    def explanation(self, analysis: Analysis, choice: Choice, tried: list[Choice]) -> str:
        """Why there is no heart rate. The signal is blamed only when no choice or sample rate can be."""
        reason = analysis.heart_rate_reason or ""
        names = self._source.names
        done = {(one.signal, one.channel) for one in tried if one == choice or not self.is_unproven_ecg(one)}
        others = self.candidates("auto", [], despite_names=True)
        others = [other for other in others if (other.signal, other.channel) not in done]
        if other := self.best(others[:_MOST_TRIED], _GOOD):
            flags = f"--signal {other.signal}" if other.signal != choice.signal else ""
            flags += f" --channel {other.channel}" if len(names) > 1 else ""
            taken = describe_channel(names, choice.channel)
            found = describe_channel(names, other.channel)
            return (
                f"{taken} was read as {_name(choice.signal)}, but the heartbeat is in {found}, "
                f"as {_name(other.signal)}; pass {flags.strip()}"
            )
        if len({one.signal for one in tried}) > 1:
            reason = reason.replace(f"is not {_name(choice.signal)}", "is neither heart sounds nor an ECG")
        examined = {one.channel for one in tried + others[:_MOST_TRIED]}
        examined.update(self._channels(choice.signal, choice.channel))
        if len(examined) < len(names):
            reason += f" (in {describe_channel(names, choice.channel)}; pass --channel to try another)"
        rate = analysis.raw.rate
        origin = rate_origin(self._source)
        if (analysis.quality.reason == SILENCE).all():
            return reason
        if origin:
            return (
                f"the sample rate may be wrong: {rate:g} Hz was taken from {origin}. If it is right, {reason}"
            )
        least = detector_for("pcg").LOWEST_RATE
        if choice.by == "content" and rate < least:
            return f"{rate:g} Hz is too low for heart sounds, which need {least} Hz; read as an ECG, {reason}"
        return reason

    def _is_named(self, choice: Choice) -> bool:
        kind = self._kinds[choice.channel]
        if choice.signal == "pcg":
            return kind == "chest" or (is_array(self._kinds) and kind not in ("ambient", "ecg"))
        # The R language names any table's columns V1, V2 and so on, so only a limb lead shows an ECG.
        has_limb_lead = any(name.upper() in ("I", "II", "III") for name in self._source.names)
        return kind == "ecg" or (kind == "lead" and has_limb_lead)

    def _may_hold(self, choice: Choice) -> bool:
        """Whether its name speaks for the signal or, if that says nothing, its content does."""
        if choice.signal == "pcg" and self._is_electrical(choice.channel):
            # A slow channel named `chest` may be a breathing belt or a lead.
            return self._is_named(choice) and self._content(choice.channel).has_sounds
        if self._kinds[choice.channel] not in ("unknown", "unnamed"):
            return self._is_named(choice)
        content = self._content(choice.channel)
        return content.has_complexes if choice.signal == "ecg" else content.has_sounds

    def _by_content(self, choices: list[Choice], *, both: bool) -> list[Choice]:
        """Without those that the content rules out, and the likeliest first."""
        choices = [choice for choice in choices if self._content(choice.channel).varies] or choices[:]
        if both:
            choices = [choice for choice in choices if not self._is_ruled_out(choice)] or choices
        sounds = (one.channel for one in choices if one.signal == self._leaning(one.channel) == "pcg")
        first_sound = next(sounds, None)

        def rank(choice: Choice) -> tuple[bool, bool, int]:
            content = self._content(choice.channel)
            if choice.signal == "ecg":
                clear = content.has_complexes
            else:
                # Speech in an ambient channel has clearer bursts than a heart, so sounds keep their order.
                clear = content.has_sounds and choice.channel == first_sound
            return choice.signal != self._leaning(choice.channel), not clear, choice.channel

        return [choice._replace(by=self._evidence(choice)) for choice in sorted(choices, key=rank)]

    def _evidence(self, choice: Choice) -> str:
        alone = self._source.channels == 1 and choice.signal == "ecg"
        return "units" if alone and is_biopotential(self._source.units[0]) else "content"

    def _leaning(self, index: int) -> str:
        """The likelier signal for a channel with no telling name."""
        content = self._content(index)
        if self._is_electrical(index):
            return "ecg" if content.ecg_odds > -_SURE or content.tilt > 5 else "pcg"
        if self._is_audio(index):
            return "ecg" if self._has_strong_ecg_evidence(index) else "pcg"
        return "ecg" if content.ecg_odds > 0 else "pcg"

    def _has_strong_ecg_evidence(self, index: int) -> bool:
        """Whether it looks like an ECG, and is also quiet between beats or flawless to the ECG detector."""
        content = self._content(index)
        if content.ecg_odds <= 0:
            return False
        if content.is_quiet_between_beats:
            return True
        return bool(self.analysis(Choice("ecg", index, "content")).quality.score.mean() > _FLAWLESS)

    def _is_audio(self, index: int) -> bool:
        return self._rate(index) >= _AUDIO_RATE and not is_biopotential(self._source.units[index])

    def _is_electrical(self, index: int) -> bool:
        return is_biopotential(self._source.units[index]) or self._rate(index) < _SOUND_RATE

    def _is_ruled_out(self, choice: Choice) -> bool:
        """Whether the channel surely holds the other signal, in which a detector could find false beats."""
        content = self._content(choice.channel)
        if choice.signal == self._leaning(choice.channel):
            return False
        if choice.signal == "pcg":
            return content.ecg_odds > _SURE or (self._is_electrical(choice.channel) and content.tilt > 0)
        return content.ecg_odds < -_SURE and self._is_fast_enough(choice._replace(signal="pcg"))

    def _fast_enough(self, choices: list[Choice]) -> list[Choice]:
        """Those sampled fast enough; failing that, the least demanding, whose analysis gives the error."""
        least = sorted(choices, key=lambda choice: detector_for(choice.signal).LOWEST_RATE)[:1]
        return list(filter(self._is_fast_enough, choices)) or least

    def _is_fast_enough(self, choice: Choice) -> bool:
        return bool(self._rate(choice.channel) >= detector_for(choice.signal).LOWEST_RATE)

    def _rate(self, index: int) -> float:
        return self._source.select([index]).rate

    def _find_channels(self, signal: str, main: int) -> list[int]:
        """The channel `main`, followed by the ambient microphone if heart sounds have one."""
        if self._given[:1] == [main] and signal == "pcg":
            return self._given
        if signal == "ecg":
            return [main]
        # Of two unnamed microphones, the first is the ambient one if the second has the heart.
        swapped = main == 1 and self._kinds == ["unnamed", "unnamed"]
        channels = with_ambient(self._source, main, ["ambient", "chest"] if swapped else self._kinds)
        if len(channels) == 1:
            return channels
        ambient = channels[1]
        is_really_ecg = self._kinds[ambient] == "unnamed" and self._content(ambient).has_complexes
        return [main] if is_really_ecg else channels

    def _share(self, choice: Choice) -> float:
        if self._source.duration <= _EXCERPTS * _EXCERPT_S:
            return _usable(self.analysis(choice))
        part = self._source.select(self._channels(choice.signal, choice.channel))
        pieces = [ArraySource(piece, part.rate) for piece in excerpts(part, _EXCERPTS, _EXCERPT_S)]
        return float(np.mean([_usable(self._run(piece, choice.signal, False)) for piece in pieces]))
