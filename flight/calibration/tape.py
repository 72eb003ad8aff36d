"""What a probe has delivered, as the signals that the fits take."""

from collections import defaultdict

import numpy as np

from flight.analysis.fitting.motion import Imu, Seen, on_host_clock
from flight.control.layout import Rows
from flight.logbook.log import Array
from flight.rig.pose_gate import defect
from flight.rig.probe import FRAME, Probe, Sampling

FEWEST_ROWS = 20
_ROUNDING = 0.002  # s by which a pose may seem to arrive before it left


class Tape:
    def __init__(self, probe: Probe, sampling: Sampling) -> None:
        """Begins to listen."""
        self.samples = sampling.rows([])
        self.defects: dict[str, str] = {}  # by body: why its last unusable frame was so
        self._probe = probe
        self._frames: dict[str, list[Rows]] = defaultdict(list)
        self._last: dict[str, tuple[object, ...]] = {}
        probe.listen(sampling)

    def take(self) -> tuple[Rows, dict[str, Rows]]:
        """Adds what has arrived, and gives it."""
        samples, frames = self._probe.take()
        finite = (
            np.isfinite(samples.view(float).reshape(len(samples), -1)).all(axis=1) if len(samples) else []
        )
        self.samples = np.concatenate([self.samples, samples[finite]])
        for body, rows in frames.items():
            self._frames[body].append(rows[[self._is_usable(body, row) for row in rows]])
        return samples, frames

    def imu(self) -> Imu:
        """On the host's clock. In flight, only the force along z is known."""
        rows = self._in_order()
        force = rows["force"] if "force" in (rows.dtype.names or ()) else np.outer(rows["lift"], (0, 0, 1))
        return Imu(on_host_clock(rows["stamp"], rows["time"]), rows["gyro"], force)

    def seen(self) -> dict[str, Seen]:
        """The bodies that were not hidden throughout."""
        joined = {body: _joined(pieces) for body, pieces in self._frames.items()}
        return {
            body: Seen(rows["time"], rows["position"], rows["attitude"])
            for body, rows in joined.items()
            if len(rows) >= FEWEST_ROWS
        }

    def trip(self, sent: Rows) -> float | None:
        """Seconds from the arrival of a frame to that of its pose at the vehicle, on the clock of `imu`.

        That clock is late by the link's delay downward, which thus cancels between this and a fitted delay.
        Each stamp is taken to be of the last pose sent, which holds while a round trip is shorter than
        the time between poses.
        """
        rows = self._in_order()
        fresh = np.flatnonzero(np.abs(np.diff(rows["stamp"] - rows["pose_age"])) > _ROUNDING) + 1
        arrived = (on_host_clock(rows["stamp"], rows["time"]) - rows["pose_age"])[fresh]
        received: Array = np.sort(sent["time"] - sent["delay"])
        last = np.searchsorted(received, arrived + _ROUNDING) - 1
        trips = arrived[last >= 0] - received[last[last >= 0]]
        return float(np.median(trips)) if len(trips) >= FEWEST_ROWS else None

    def _in_order(self) -> Rows:
        return self.samples[np.unique(self.samples["stamp"], return_index=True)[1]]

    def _is_usable(self, body: str, row: Rows) -> bool:
        frame = tuple(row["position"].tolist()), tuple(row["attitude"].tolist())
        found, self._last[body] = defect(*frame, self._last.get(body)), frame  # type: ignore[arg-type]
        if found:
            self.defects[body] = found
        return not found


def _joined(pieces: list[Rows]) -> Rows:
    pieces[:] = [np.concatenate(pieces, dtype=FRAME)]
    return pieces[0]
