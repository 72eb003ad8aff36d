"""The mirror in flight: checks telemetry as it comes, and each record once it is whole."""

from collections import deque

import numpy as np

from flight.control.config import adopt, make_config, make_setup
from flight.control.layout import Record, Rows
from flight.control.names import Phase, Selector
from flight.control.tables import CONFIG
from flight.controllers.catalogue import file_of
from flight.controllers.file import ControllerFile
from flight.logbook.contents import MIRROR, TABLES
from flight.onboard.mirror import Mismatch, check_flown, check_law
from flight.onboard.record import Collector
from flight.params import Params

# A disagreement is lasting once it shows in so many of the last so many frames, half a second's worth.
LASTING_MISMATCHES, WINDOW = 10, 25

_ADVICE = "the firmware was probably built from other sources: run flight firmware, build, and flash again"
_FILE_ADVICE = "; or else the controller file needs more than the seven digits that the vehicle computes with"


class LiveMirror:
    def __init__(self, params: Params) -> None:
        """Compiles now if it must, which would stall a flight."""
        self.samples = self.mismatches = 0
        self.trouble: str | None = None  # a lasting disagreement
        self.setups = make_setup(make_config(params))  # as uploaded
        self._config = self.setups["maneuver"][0]
        self.file: ControllerFile | None = None  # that flies the maneuver
        self._recent: deque[bool] = deque(maxlen=WINDOW)
        check_law(self._config, Collector(0, self.torque_step).record().samples)

    @property
    def torque_step(self) -> float:
        """Of the record."""
        return float(self._config["torque_step"])

    def change_table(self, config: Record) -> None:
        """For the maneuvers to come."""
        adopt(self.setups, Phase.HOVER, config)
        self.file = file_of(config)

    def tables(self, time: float) -> Rows:
        """As TABLES rows, for the log."""
        rows = np.zeros(2, TABLES)
        for name in CONFIG.names or ():
            rows[name] = [self.setups[table][name][0] for table in ("base", "maneuver")]
        rows["time"] = time
        return rows

    def follow(self, telemetry: Rows) -> Rows:
        """The host's side, as MIRROR rows, of the TIMED_TELEMETRY rows in which one of our laws ran.

        A controller file is checked only in its record, which alone has its time and its state.
        """
        flown = telemetry[(telemetry["phase"] != Phase.IDLE) & (telemetry["selector"] != Selector.FILE)]
        verdict = check_flown(self.setups, flown)
        self.samples += verdict.samples
        self.mismatches += verdict.mismatches
        for agrees in verdict.agrees.tolist():
            self._recent.append(agrees)
            if verdict.first and not self.trouble and self._recent.count(False) >= LASTING_MISMATCHES:
                found = _described(verdict.first)
                self.trouble = f"the mirror keeps disagreeing with the vehicle: {found}; {_ADVICE}"
        rows = np.zeros(len(flown), MIRROR)
        rows["time"], rows["agrees"] = flown["time"], verdict.agrees
        for name in ("delta_gamma", "sigma", "torque"):
            rows[name] = verdict.mirrored[name]
        return rows

    def check_record(self, samples: Rows) -> str | None:
        """What is wrong with the samples of a record. One mismatch is enough: they came with a checksum."""
        verdict = check_law(self._config, samples)
        self.samples += verdict.samples
        self.mismatches += verdict.mismatches
        if not verdict.first:
            return None
        return (
            f"the mirror disagrees with {verdict.mismatches} of the record's {verdict.samples} samples, "
            f"first with sample {verdict.first.index}: {_described(verdict.first)}; {_ADVICE}"
            + (_FILE_ADVICE if self.file else "")
        )


def _described(mismatch: Mismatch) -> str:
    recorded, mirrored = (
        ", ".join(f"{part:.3g}" for part in np.ravel(value))
        for value in (mismatch.recorded, mismatch.mirrored)
    )
    return f"{mismatch.field} is {recorded} on board and {mirrored} on the host"
