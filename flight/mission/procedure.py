"""A campaign's flight: maneuvers back to back. It never asks which kind of rig it has."""

from contextlib import closing
from dataclasses import replace

from flight.control.config import make_config
from flight.control.names import Phase
from flight.errors import InputError
from flight.mission.campaign.attempts import Campaign
from flight.mission.campaign.experiment import Maneuver
from flight.mission.campaign.forecast import forecast, lack_of_charge, nominal_time
from flight.mission.campaign.variants import Variant
from flight.mission.flying.diagnosis import Cause, Finding
from flight.mission.flying.flight import SLACK, Clearance, Ending, Flight
from flight.mission.flying.link_hazards import explain_missing_record
from flight.mission.flying.recorder import Recorder
from flight.mission.flying.retrieval import PATIENCE_UNHEARD, Retrieval
from flight.mission.observation import Observation, ticks
from flight.mission.operator import Operator, Progress, Request
from flight.onboard.record import thinning
from flight.onboard.upload import Upload
from flight.plural import counted
from flight.references.base import Reference
from flight.rig.interfaces import Rig

FETCH_TIMEOUT = 60.0  # s after a landing, over a link that keeps coming and going
CHANGE_TIMEOUT = 5.0  # s for a change of parameters: the link repeats a request for this long
UPLOAD_PATIENCE, UPLOAD_ATTEMPTS = 5.0, 3  # s without progress, and uploads that end with a wrong checksum
NOTABLE_DISTANCE = 0.5  # m: twice what the paper's maneuvers stray on an uneven vehicle
LAST_NUMBER = 255  # of a maneuver in its flight: a byte, and never 0

_CHECK_LINK = "check the link, and that no other program is connected to the vehicle"


def fly(rig: Rig, campaign: Campaign, operator: Operator, make_recorder: type[Recorder]) -> Ending:
    """Flies what is pending of a campaign, as far as one battery lasts. InputError means no motor turned."""
    params, pending = campaign.next_flight()
    clearance = Clearance(rig, params, operator, campaign.experiment.files)
    volts = clearance.contact.seen.status.battery
    if lack := lack_of_charge(pending[0], params, volts, hovering=False):
        raise InputError(
            f"preflight refused: battery: {lack}; fit a charged battery, or shorten the maneuver"
        )
    operator.foresee(forecast(pending, params, volts))
    clearance.confirm(f"Start the motors and fly {counted(len(pending), 'maneuver')}?")
    with campaign.writing(), closing(make_recorder(params)) as recorder, operator.attending():
        return _Maneuvers(clearance, recorder, campaign, pending).run()


class _Maneuvers(Flight):
    def __init__(
        self, clearance: Clearance, recorder: Recorder, campaign: Campaign, pending: list[Maneuver]
    ) -> None:
        super().__init__(clearance, recorder)
        self._campaign, self._pending = campaign, pending
        self._done = len(campaign.maneuvers) - len(campaign.pending())
        self._current = self._pending[0]
        self._on_board = make_config(self._params)  # the table with which the vehicle flies a maneuver
        self._retrieval: Retrieval | None = None  # of a record that is not yet in its log

    def _open_first_log(self) -> None:
        self._open_log_of(self._current, 1)

    def _work(self) -> bool:
        for flown, maneuver in enumerate(self._pending):
            number = flown % LAST_NUMBER + 1
            if flown:
                self._settle()
                if lack := self._lack_of_charge(maneuver):
                    self._journal.say("warning", f"the battery is low: {lack}, so the vehicle lands")
                    return True
                self._open_log_of(maneuver, number)
                self._wait_for_disk()
            self._change_table(maneuver.variant)
            self._upload(maneuver.reference)
            self._fly_maneuver(maneuver, number)
        return False

    def _follow(self, seen: Observation) -> None:
        if self._retrieval:
            self._retrieval.follow(seen)

    def _progress(self) -> Progress:
        total, mirror = len(self._campaign.maneuvers), self._mirror
        share = self._retrieval.share if self._retrieval else None
        return Progress(
            self._contact.seen, self._current, self._done, total, share, mirror.samples, mirror.mismatches
        )

    def _wind_up(self) -> None:
        if self._retrieval:
            self._fetch_rest(self._retrieval)

    def _lack_of_charge(self, maneuver: Maneuver) -> str | None:
        volts = self._contact.seen.status.battery
        if self._supervisor.hazards.battery_spent:
            return f"{volts:.2f} V, after it fell to within limits.battery_reserve of limits.battery_land"
        return lack_of_charge(maneuver, self._params, volts, hovering=True)

    def _change_table(self, variant: Variant) -> None:
        """The maneuver is not commanded until the vehicle has confirmed its values."""
        table = self._campaign.tables[variant]
        if table == self._on_board:
            return
        self._vehicle.change_table(table)
        if not self._waited(self._vehicle.table_changed, CHANGE_TIMEOUT):
            raise self._abort(
                Cause.TIMEOUT,
                f"the vehicle did not confirm the parameters of {variant} within {CHANGE_TIMEOUT:g} s, while "
                f"{self._contact.seen.status.link_quality:.0%} of its telemetry arrived; {_CHECK_LINK}",
            )
        self._on_board = table

    def _upload(self, reference: Reference) -> None:
        """The maneuver is not commanded until the vehicle holds all of its trajectory."""
        if (trajectory := reference.trajectory()) is None:
            return
        upload = Upload(trajectory)
        while not upload.done:
            if upload.idle_ticks > ticks(UPLOAD_PATIENCE) or upload.attempts > UPLOAD_ATTEMPTS:
                is_damaged = upload.attempts > UPLOAD_ATTEMPTS
                found = (
                    f"its checksum was wrong {UPLOAD_ATTEMPTS} times"
                    if is_damaged
                    else f"it did not answer for {UPLOAD_PATIENCE:g} s"
                )
                raise self._abort(
                    Cause.LINK, f"the vehicle did not receive {reference}: {found}; {_CHECK_LINK}"
                )
            self._vehicle.send_pieces(upload.packets())
            self._fly_on()
            for packet in self._vehicle.chunks():
                upload.receive(packet)

    def _fly_maneuver(self, maneuver: Maneuver, number: int) -> None:
        place = f"{self._done + 1} of {len(self._campaign.maneuvers)}"
        self._journal.say("info", f"maneuver {place}: {maneuver}")
        steps, file = maneuver.reference.samples, maneuver.variant.entry.file
        capacity = self._contact.seen.status.capacity
        assert capacity, "preflight passed"
        every = thinning(steps, file.memory_halves if file else 0, capacity.exchanges)
        command = replace(self._command, maneuver=number, selector=maneuver.selector, thinning=every)
        hazards = self._supervisor.hazards
        hazards.maneuver, hazards.max_distance = str(maneuver), 0.0
        self._command = maneuver.reference.commanded(command)
        retrieval = self._retrieval = Retrieval(self._vehicle, number, self._mirror.torque_step, steps)
        timeout = nominal_time(maneuver, self._params) + SLACK
        if not self._waited(self._has_finished, timeout):
            found = f"the vehicle did not finish the maneuver within {timeout:.0f} s"
            raise self._abort(Cause.TIMEOUT, f"{found}, so it may have missed the command; {_CHECK_LINK}")
        while retrieval.worth_waiting:
            self._fly_on()
        if flaw := retrieval.flaw():
            why = explain_missing_record(self._contact.seen, flaw, retrieval.finished)
            raise self._abort(why.cause, why.text)
        if finding := self._store(retrieval):
            raise self._abort(finding.cause, finding.text)
        self._wait_for_disk()
        self._announce(retrieval)
        if hazards.max_distance > NOTABLE_DISTANCE:
            found = f"the vehicle strayed {hazards.max_distance:.2f} m from the hover point in {maneuver}"
            likely = "the maneuver may be too hard for it, or a draught pushes it"
            self._journal.say("warning", f"{found}: {likely}; keep that much room clear")

    def _store(self, retrieval: Retrieval) -> Finding | None:
        """Logs what has arrived of a record, and completes the maneuver if it may. Gives why it may not."""
        self._retrieval, record = None, retrieval.record()
        if retrieval.frame:
            self._journal.add_record(record, retrieval.frame, retrieval.steps)
        if flaw := self._mirror.check_record(record.samples):
            return Finding(Cause.MIRROR, flaw)
        if flaw := retrieval.flaw():
            return explain_missing_record(self._contact.seen, flaw, finished=True)
        if record.steps < retrieval.steps:
            found = f"Stage 3 ended after {record.steps} of {retrieval.steps} steps"
            return Finding(Cause.RECORD, f"{found}, so the maneuver must be flown again")
        self._conclude()
        return None

    def _announce(self, retrieval: Retrieval) -> None:
        self._done += 1
        cost = retrieval.record().totals["gamma_exp"]
        self._journal.say("info", f"completed: Γ_exp {cost:.3g}, and the mirror agrees")

    def _fetch_rest(self, retrieval: Retrieval) -> None:
        """On the ground. A maneuver that was flown to its end counts, whatever then ended the flight."""
        retrieval.renew_patience()
        if retrieval.worth_waiting and not retrieval.heard:
            self._journal.say("warning", f"waiting {PATIENCE_UNHEARD:g} s for the link, to fetch the record")
        for _ in range(ticks(FETCH_TIMEOUT)):
            if not retrieval.worth_waiting or (
                self._operator.request() is Request.CUT and not retrieval.heard
            ):
                break
            self._tick()
        if not retrieval.begun:
            return
        if finding := self._store(retrieval):
            if finding not in self._supervisor.findings:
                self._journal.say("warning", finding.text)
        elif not self._recorder.trouble:
            self._announce(retrieval)

    def _has_finished(self) -> bool:
        frame = self._contact.seen.frame
        return frame.phase == Phase.HOVER and frame.maneuver == self._command.maneuver

    def _open_log_of(self, maneuver: Maneuver, number: int) -> None:
        path, info = self._campaign.next_log(maneuver)
        params, table = self._campaign.variants[maneuver.variant], self._campaign.tables[maneuver.variant]
        self._open_log(path, info | {"maneuver": number}, params, table)
        self._current = maneuver
