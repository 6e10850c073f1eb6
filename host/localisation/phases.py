"""The phases of the cardiac cycle, timed from the ECG's R waves."""

import numpy as np

PHASES = ("S1", "systole", "S2", "early diastole", "late diastole")


def phase_spans(r_s: np.ndarray) -> dict[str, list[tuple[float, float]]]:
    """Each phase's stretches, in seconds, between R waves that are 0.27 to 1.8 s apart."""
    spans: dict[str, list[tuple[float, float]]] = {phase: [] for phase in PHASES}
    for r, period in zip(r_s, np.diff(r_s), strict=False):
        if not 0.27 <= period <= 1.8:
            continue
        # Systole shortens as the square root of the period, as the QT interval does.
        s2 = min(0.40 * np.sqrt(period), 0.55 * period)
        diastole = 1.3 * s2
        edges = r + np.array([-0.02, 0.45 * s2, 0.75 * s2, diastole, (diastole + period) / 2, period - 0.02])
        for phase, start, stop in zip(PHASES, edges, edges[1:], strict=False):
            spans[phase].append((max(float(start), 0), float(stop)))
    return spans
