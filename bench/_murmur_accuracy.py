"""Murmurs against their labels, on CirCor and on the sources that were left out."""

import collections
from pathlib import Path
from typing import NamedTuple

import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import PredefinedSplit, cross_val_predict
from sklearn.preprocessing import scale

from heartwire.host.analysis import Murmur
from heartwire.host.analysis.sounds.bands import CENTRES_HZ, band_power, cycle_levels
from heartwire.host.analysis.sounds.passages import read_passages
from heartwire.host.files import open_signal
from heartwire.support.progress import progress

from ._common import publish, publish_headline, table
from ._murmur_model.recordings import DIASTOLIC, Recording, cinc, circor, manikin, prevalence_weights
from ._murmur_model.scoring import auc, count, held_out, scores, share

PAGE = "validation/murmurs.md"
#: For each label of a subject: the right verdict, its weight in the Challenge's score, and the number of
#: such subjects in all of CirCor's public part.
_CHALLENGE = {"Present": ("present", 5, 179), "Unknown": ("unclear", 3, 68), "Absent": ("absent", 1, 695)}
#: The steps of the cycle that the simple regression compares with diastole: S1, systole's thirds and S2.
_REGRESSION_PARTS = ([31, 0, 1], [4, 5, 6], [7, 8, 9], [10, 11, 12], [15, 16])
_DIASTOLE = slice(20, 28)


class _Result(NamedTuple):
    recording: Recording
    murmur: Murmur
    #: The inputs of the simple regression.
    contrasts: np.ndarray


def _judged(recording: Recording) -> _Result:
    contrasts = np.zeros((len(_REGRESSION_PARTS), len(CENTRES_HZ)))
    with open_signal(recording.path) as source:
        analysis = held_out(recording, source.select([0]))
        if analysis.averaged_beat:
            passages = read_passages(source, analysis.averaged_beat.cycles_s)
            levels = np.vstack([cycle_levels(band_power(each.samples), each.cycles_s) for each in passages])
            parts = np.array([levels[:, part].mean(axis=1) for part in _REGRESSION_PARTS])
            contrasts = np.median(parts - levels[:, _DIASTOLE].mean(axis=1), axis=1)
    assert analysis.murmur is not None
    return _Result(recording, analysis.murmur, contrasts.ravel())


def _regression() -> LogisticRegression:
    return LogisticRegression(C=0.1, max_iter=1000)


def _areas(children: list[_Result], adults: list[_Result]) -> None:
    contrasts = scale(np.array([each.contrasts for each in children + adults]))
    own = contrasts[: len(children)]
    labels = [each.recording.murmur for each in children]
    folds = PredefinedSplit([each.recording.fold for each in children])
    simple = np.r_[
        cross_val_predict(_regression(), own, labels, cv=folds, method="decision_function"),
        _regression().fit(own, labels).decision_function(contrasts[len(children) :]),
    ]
    recordings = [each.recording for each in children + adults]
    ours = scores(each.murmur for each in children + adults)
    is_child = np.arange(len(recordings)) < len(children)
    is_healthy = np.array([each.subject_label == "Absent" for each in recordings])
    groups = {
        "CirCor, every site": is_child,
        "Without the quiet sites of subjects with a murmur": is_child
        & (is_healthy | [bool(each.murmur) for each in recordings]),
        "Only the loudest site of subjects with a murmur": is_healthy | [each.loudest for each in recordings],
        "Adults: set c's murmurs, and the healthy hearts of all six sets": ~is_child,
    }
    rows = []
    for name, chosen in groups.items():
        group = [recordings[index] for index in np.flatnonzero(chosen)]
        murmurs = sum(bool(each.murmur) for each in group)
        areas = [f"{auc(group, values[chosen]):.3f}" for values in (ours, simple)]
        rows.append([name, f"{murmurs} of {len(group):,}", *areas])
    publish(PAGE, "areas", table(["Recordings", "With a murmur", "AUC", "A simple regression's"], rows))
    publish_headline(murmur_auc=auc(recordings[: len(children)], ours[is_child]))


def _calibration(children: list[_Result]) -> None:
    labels = np.array([each.recording.murmur for each in children])
    values = scores(each.murmur for each in children)
    weights = prevalence_weights(labels)
    edges = (0, 0.05, 0.15, 0.4, 0.7, 0.9, 1)
    bins = np.digitize(values, edges[1:-1])
    header = ["Score"]
    rows = [["Recordings"], ["Their mean score"], ["The share with a murmur"]]
    for index in range(len(edges) - 1):
        inside = bins == index
        header.append(f"{edges[index]:g} to {edges[index + 1]:g}")
        rows[0].append(str(inside.sum()))
        rows[1].append(f"{np.average(values[inside], weights=weights[inside]):.2f}")
        rows[2].append(f"{np.average(labels[inside], weights=weights[inside]):.2f}")
    publish(PAGE, "calibration", table(header, rows))


def _by_verdicts(murmurs: list[Murmur]) -> str:
    if count(murmurs, "present"):
        return "present"
    return "absent" if count(murmurs, "absent") == len(murmurs) else "unclear"


def _by_highest_score(murmurs: list[Murmur]) -> str:
    return "present" if scores(murmurs).max() >= 0.5 else "absent"


def _subjects(results: list[_Result]) -> None:
    """Only those whose every site is here count, since each site is a chance of a false murmur."""
    subjects = collections.defaultdict(list)
    for recording, murmur, _ in results:
        subjects[recording.subject, recording.subject_label, recording.sites].append(murmur)
    rules = {
        "Present if any site is, absent if all are, and otherwise unknown": _by_verdicts,
        "Present if any site scores 0.5, and otherwise absent": _by_highest_score,
    }
    rows = []
    for name, rule in rules.items():
        row = [name]
        recalls = []
        for label, (right, _, _) in _CHALLENGE.items():
            verdicts = [
                rule(murmurs)
                for (_, own_label, sites), murmurs in subjects.items()
                if own_label == label and len(murmurs) >= sites
            ]
            row.append(f"{verdicts.count(right)} of {len(verdicts)}")
            recalls.append(verdicts.count(right) / len(verdicts))
        weights = [weight * number for _, weight, number in _CHALLENGE.values()]
        rows.append([*row, f"{np.average(recalls, weights=weights):.3f}"])
    header = ["A subject is", *(f"{label}: right" for label in _CHALLENGE), "Weighted accuracy"]
    publish(PAGE, "subjects", table(header, rows))


def _verdicts(results: list[_Result]) -> None:
    groups = collections.defaultdict(list)
    for recording, murmur, _ in results:
        source = f"CinC set {recording.source}" if len(recording.source) == 1 else recording.source
        label = {True: "murmur", False: "no murmur", None: "unknown"}[recording.murmur]
        if len(recording.source) == 1 and not recording.murmur:
            label = "healthy" if recording.murmur is False else "a diagnosis, which may be silent"
        groups[source[:1].upper() + source[1:], label].append(murmur)
    rows = [
        [*key, share(count(murmurs, "present"), len(murmurs))]
        + [str(count(murmurs, heard)) for heard in ("unclear", "absent")]
        for key, murmurs in sorted(groups.items())
    ]
    publish(PAGE, "verdicts", table(["Source", "Label", "Present", "Unclear", "Absent"], rows))


def _timings(results: list[_Result]) -> None:
    found = [each for each in results if each.recording.timings and each.murmur.timing]
    groups = {
        "CirCor": [each for each in found if each.recording.source == "CirCor"],
        "CirCor, the loudest sites": [each for each in found if each.recording.loudest],
        "Manikin": [each for each in found if each.recording.source == "manikin"],
    }
    rows = []
    for name, group in groups.items():
        exact = 0
        in_half = 0
        for recording, murmur, _ in group:
            exact += murmur.timing in recording.timings
            in_half += (murmur.timing == DIASTOLIC) in [each == DIASTOLIC for each in recording.timings]
        rows.append([name, share(exact, len(group)), share(in_half, len(group))])
    publish(
        PAGE, "timings", table(["Murmurs called present", "Timing as labelled", "Systole or diastole"], rows)
    )


def accuracy(data: Path) -> None:
    recordings = circor(data) + cinc(data) + manikin(data)
    results = []
    with progress(len(recordings), "Listening", unit="files") as bar:
        for recording in recordings:
            results.append(_judged(recording))
            bar.update()
    of_circor = [each for each in results if each.recording.source == "CirCor"]
    children = [each for each in of_circor if each.recording.murmur is not None]
    adults = [
        each for each in results if len(each.recording.source) == 1 and each.recording.murmur is not None
    ]
    _areas(children, adults)
    _calibration(children)
    _subjects(of_circor)
    _verdicts(results)
    _timings(results)
