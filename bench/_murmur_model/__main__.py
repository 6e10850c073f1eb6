"""Fit one network without each fold, calibrate them on the folds that they have not heard, and store them."""

from typing import Any

import numpy as np
from sklearn.linear_model import LogisticRegression

from heartwire.host.analysis import analyze
from heartwire.host.analysis.detection.network import Weights, forward
from heartwire.host.analysis.sounds.bands import band_power, cycle_levels
from heartwire.host.analysis.sounds.murmur import FEWEST_CYCLES
from heartwire.host.analysis.sounds.murmur_network import DILATIONS, FORMAT_VERSION, WEIGHTS, features
from heartwire.host.analysis.sounds.passages import choose_cycles, read_passages
from heartwire.host.files import open_signal
from heartwire.support.progress import progress

from .._common import data_folder
from .examples import make_examples
from .recordings import FOLDS, Recording, cinc, circor, prevalence_weights
from .synthetic import Heart
from .training import fit


def _hearts(recordings: list[Recording]) -> list[tuple[Recording, Heart]]:
    """Each labelled recording that may be fitted to, with the first passage in which beats are found."""
    wanted = [each for each in recordings if each.murmur is not None and each.fold is not None]
    hearts = []
    with progress(len(wanted), "Finding the cycles", unit="files") as bar:
        for recording in wanted:
            with open_signal(recording.path) as source:
                analysis = analyze(source)
                cycles_s = choose_cycles(analysis.beats, analysis.quality, analysis.gaps)
                passages = read_passages(source, cycles_s)
            if passages and len(passages[0].cycles_s) >= FEWEST_CYCLES:
                hearts.append((recording, Heart(band_power(passages[0].samples), passages[0].cycles_s)))
            bar.update()
    return hearts


def _calibrate(members: list[Weights], hearts: list[tuple[Recording, Heart]]) -> None:
    """Scale and shift the log-odds of a murmur to fit CirCor's labels, at `PREVALENCE` (Platt scaling)."""
    log_odds = []
    labels = []
    for recording, heart in hearts:
        if recording.source == "CirCor" and recording.fold is not None:
            outputs = forward(members[recording.fold], DILATIONS, features(cycle_levels(*heart)))
            log_odds.append(outputs.mean(axis=0)[:1])
            labels.append(recording.murmur)
    line = LogisticRegression(C=1e6).fit(log_odds, labels, prevalence_weights(np.array(labels)))
    for weights in members:
        weights["last"][:, 0] *= line.coef_.item()
        weights["last_bias"][0] = line.coef_.item() * weights["last_bias"][0] + line.intercept_.item()


def main() -> None:
    hearts = _hearts(circor(data_folder()) + cinc(data_folder()))
    examples = make_examples(hearts)
    members = [fit([each for each in examples if each.fold != fold], seed=fold) for fold in range(FOLDS)]
    _calibrate(members, hearts)
    stacked: dict[str, Any] = {
        name: np.array([weights[name] for weights in members], np.float16) for name in members[0]
    }
    np.savez_compressed(WEIGHTS, format_version=FORMAT_VERSION, **stacked)
    print(f"wrote {WEIGHTS}")


main()
