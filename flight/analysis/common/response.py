"""How the yaw answered a step, a sine or a chirp. docs/references.md defines each figure.

Each function takes the times of evenly spaced samples, in seconds from the start of the reference, and the
yaw at those times, in radians from the heading at which it began.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from flight.logbook.log import Array
from flight.references.timed import Chirp, Sine, Step, Timed

HALF_POWER = 10 ** (-3 / 20)  # the gain at the bandwidth
TRANSIENT = 1.5  # s of a sine that are left out: eight time constants of the paper's loop
POINTS_PER_DECADE = 24
MIN_COHERENCE = 0.6  # the usual limit for a usable frequency response in flight testing

_FADE = 0.02  # the share of a chirp that is faded out, so that its end leaks into no other frequency
_BAND, _MIN_BINS = 0.12, 2  # on each side of a frequency: a share of it, but at least so many bins of the DFT


@dataclass(frozen=True)
class Bode:
    """From the reference to the yaw, at rising frequencies."""

    frequency_hz: list[float]
    gain: list[float]
    phase_deg: list[float]  # negative for a lag
    coherence: list[float]

    @property
    def bandwidth_hz(self) -> float | None:
        """Where the gain first falls below −3 dB. None if it does not, or if it begins below."""
        below = next((index for index, gain in enumerate(self.gain) if gain < HALF_POWER), None)
        if not below:
            return None
        around = [below, below - 1]
        gains, frequencies = np.log(self.gain)[around], np.log(self.frequency_hz)[around]
        return math.exp(np.interp(math.log(HALF_POWER), gains, frequencies))


def response_metrics(reference: Timed, time: Array, yaw: Array, wanted: Array) -> dict[str, Any]:
    """The fields of a run that only this kind of reference has. `wanted` is the reference's own yaw."""
    if not (np.isfinite(yaw).all() and (np.diff(time) > 0).all()):  # the log is damaged
        return {}
    if isinstance(reference, Step):
        return step_response(time, yaw, math.radians(reference.angle_deg))
    if isinstance(reference, Sine):
        return sine_response(time, yaw, math.radians(reference.amplitude_deg), reference.frequency_hz)
    if isinstance(reference, Chirp) and (bode := chirp_response(time, yaw, wanted, reference.band)):
        return {"bandwidth_hz": bode.bandwidth_hz, "bode": bode}
    return {}


def step_response(time: Array, yaw: Array, angle: float) -> dict[str, float | None]:
    """Along the way round that the vehicle took, which may be the longer."""
    goal = angle + math.tau * round((yaw[-1] - angle) / math.tau)
    progress = yaw / goal
    start, end = (_first_crossing(time, progress, level) for level in (0.1, 0.9))
    return {
        "rise_time_s": None if start is None or end is None else end - start,
        "overshoot_deg": math.degrees(max(progress.max() - 1, 0) * abs(goal)),
    }


def sine_response(time: Array, yaw: Array, amplitude: float, frequency_hz: float) -> dict[str, float]:
    """Of the sine that fits best after the transient. Empty if less than half a cycle is left for that."""
    steady = time >= min(TRANSIENT, time[-1] / 2)
    phase = math.tau * frequency_hz * time[steady]
    if np.ptp(phase) < math.pi:
        return {}
    basis = np.column_stack([np.sin(phase), np.cos(phase), np.ones_like(phase)])
    sine, cosine, _ = np.linalg.lstsq(basis, yaw[steady])[0]
    return {"gain": math.hypot(sine, cosine) / amplitude, "phase_deg": math.degrees(math.atan2(cosine, sine))}


def chirp_response(time: Array, yaw: Array, reference: Array, band: tuple[float, float]) -> Bode | None:
    """From the spectra of the whole record. None if that is too short to resolve two frequencies of `band`.

    Around each frequency the response is fitted as a straight line, so that its slope neither biases it nor
    counts as noise. The coherence is the share of the yaw's power there that this fit explains.
    """
    fade = np.sin(math.pi / 2 * np.minimum((time[-1] - time) / (_FADE * time[-1]), 1)) ** 2
    cause, effect = (np.fft.rfft(fade * signal)[1:] for signal in (reference, yaw))
    bins = np.fft.rfftfreq(len(time), time[1] - time[0])[1:]
    low, high = max(band[0], bins[1]), band[1] * (band[0] / band[1]) ** (1.5 * _FADE)
    if low >= high:
        return None
    frequencies = np.geomspace(low, high, math.ceil(POINTS_PER_DECADE * math.log10(high / low)) + 1)
    responses, coherences = [], []
    for frequency in frequencies:
        count = 2 * max(_MIN_BINS, round(_BAND * frequency / bins[0])) + 1
        near = np.argsort(np.abs(bins - frequency))[:count]
        basis = cause[near, None] * np.vander(bins[near] / frequency - 1, 2)
        line = np.linalg.lstsq(basis, effect[near])[0]
        # The fit's two coefficients would explain two bins of pure noise.
        unexplained = np.sum(np.abs(effect[near] - basis @ line) ** 2) * count / (count - 2)
        responses.append(line[1])
        coherences.append(max(1 - unexplained / np.sum(np.abs(effect[near]) ** 2), 0.0))
    columns = frequencies, np.abs(responses), np.degrees(np.unwrap(np.angle(responses))), coherences
    return Bode(*([float(f"{value:.4g}") for value in column] for column in columns))


def _first_crossing(time: Array, values: Array, level: float) -> float | None:
    reached = np.flatnonzero(values >= level)
    if not len(reached):
        return None
    around = slice(max(reached[0] - 1, 0), reached[0] + 1)
    return float(np.interp(level, values[around], time[around]))
