"""Collects the record of one maneuver, in the air or after a landing, and says how long to wait for it."""

from flight.control.names import MANEUVER_PHASES, Phase
from flight.mission.observation import Frame, Observation, ticks
from flight.onboard.protocol import ProtocolError
from flight.onboard.record import Collector, Stage3Record
from flight.rig.interfaces import Vehicle

ATTEMPTS = 3  # at a record whose checksum is wrong
# The vehicle holds chunks back while its own queue is long. For a queue further along the link, the host
# stops asking for them while telemetry is this late. That is more than the slowest accepted radio shows.
MAX_DELAY = 0.1  # s
HEARD = 0.5  # s since the last frame, within which the vehicle counts as heard
# Seconds without a new chunk, once the maneuver is over.
PATIENCE = 5.0  # with a vehicle that is heard
PATIENCE_UNHEARD = 10.0  # for the link to return
PATIENCE_UNSEEN = 1.0  # if Stage 3 was never seen, so that there may be no record


class Retrieval:
    def __init__(self, vehicle: Vehicle, number: int, torque_step: float, steps: int) -> None:
        self.steps = steps  # that Stage 3 should have
        self.frame: Frame | None = None  # the newest of this maneuver, which ties its ticks to our clock
        self._vehicle, self._number, self._torque_step = vehicle, number, torque_step
        self._collector = Collector(number, torque_step)
        self._closed: Stage3Record | None = None
        self._damaged = self._quiet = 0
        self._gone = False  # the vehicle has restarted, or the way to it has failed for good
        self.begun = False  # Stage 3 is known to have
        self.heard = True

    @property
    def finished(self) -> bool:
        return self._closed is not None or self._damaged >= ATTEMPTS or self._gone

    @property
    def worth_waiting(self) -> bool:
        if self.finished or not (self.begun or (self.heard and self.frame)):
            return False
        patience = (PATIENCE if self.heard else PATIENCE_UNHEARD) if self.begun else PATIENCE_UNSEEN
        return self._quiet < ticks(patience)

    @property
    def share(self) -> float | None:
        """Of the samples that have arrived, while the vehicle has made all and some are still awaited."""
        if self.finished or not self.begun or not self.frame or self.frame.phase in MANEUVER_PHASES:
            return None
        return self.record().steps / self.steps

    def follow(self, seen: Observation) -> None:
        """To be called once a tick."""
        packets, frame = self._vehicle.chunks(), seen.frame
        if frame.maneuver == self._number:
            self.frame = frame
        if self.finished or not self.frame:
            return
        before, was_heard = self._collector.received, self.heard
        # Until Stage 1 is over, the air may still hold chunks of an earlier flight's record of this number.
        if self.frame.phase != Phase.STAGE1:
            self._collect(packets, asking=frame.delay <= MAX_DELAY)
        news, self.heard = self._collector.received > before, seen.frame_age < HEARD
        self.begun |= news or self.frame.phase == Phase.STAGE3
        cut_off = seen.status.relay_trouble is not None and not self.heard
        self._gone = seen.status.restarted or frame.maneuver != self._number or cut_off
        making = self.heard and frame.phase in MANEUVER_PHASES and not frame.frozen
        self._quiet = 0 if news or making or (self.heard and not was_heard) else self._quiet + 1

    def renew_patience(self) -> None:
        """A link that was too poor in the air may be better on the ground."""
        if self.begun:
            self._quiet = 0

    def record(self) -> Stage3Record:
        """As much as has arrived."""
        return self._closed or self._collector.record()

    def flaw(self) -> str | None:
        """Why there is no whole record, if Stage 3 was flown to its end, or may have been."""
        record = self.record()
        count = len(record.samples)
        if self._damaged >= ATTEMPTS:
            return f"the record's checksum was wrong {ATTEMPTS} times"
        if record.flown is None:
            return f"the record stopped arriving after {count} samples" if self.begun else None
        if record.steps < record.flown:
            return (
                f"the record outgrew the vehicle's memory after {count} samples: the link carried too little"
            )
        return None

    def _collect(self, packets: list[bytes], asking: bool) -> None:
        for packet in packets:
            self._collector.receive(packet)
        if not self._collector.whole:
            self._vehicle.acknowledge(self._collector.acknowledgement(asking))
            return
        try:
            self._closed = self._collector.record()
        except ProtocolError:  # damage that a chunk's own check let through
            self._damaged += 1
            self._collector = Collector(self._number, self._torque_step)
