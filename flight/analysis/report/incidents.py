"""What went wrong in a flight: its cause, its time, what came of it, and what to do."""

from dataclasses import dataclass

from flight.analysis.report.flights import Flight, Leg
from flight.logbook.log import Event
from flight.plural import counted

_INSPECT = "Inspect the propellers, motors, frame and markers before the next flight."

# By the log's `cause`. The host's own message may say more, and is shown too.
ADVICE = {
    cause: advice
    for causes, advice in {
        "body frame latency": "Check the rigid body in the motion-capture system, and run flight calibrate.",
        "mocap": "Look at the pose age and the residuals before this moment. Check that the markers are "
        "firm, and that the cameras see all of them there.",
        "estimator": "Compare the estimate with motion capture before this moment, and run flight calibrate.",
        "imu": "Restart the vehicle while it stands still, and run flight check.",
        "disturbance": "Remove whatever pulls or pushes the vehicle, such as a tether, a net or a draught.",
        "thrust vibration": "Look at the thrust before this moment. Check the propellers, motors and load.",
        "oscillation": "Measure the vehicle with flight calibrate --fly, or lower the gains.",
        "tilt geofence timeout": "Look at where the tilt and the distance began to grow. Try the same "
        "maneuver with flight sim before you fly it again.",
        "controller": "Look at the tilt, the torques and the controller's state before this moment. Try the "
        "controller with flight sweep before you fly it again.",
        "strike": "Look at the height and the thrust before this moment.",
        "battery": "Fit a charged battery, and resume the campaign.",
        "restart firmware": "Read the console lines among the events, and look at the battery's voltage.",
        "link record": "Look at the link before this moment. Bring the radio nearer, or use another channel.",
        "stall relay": "Close other programs on the computer that runs the flight.",
        "disk": "Free some space, or write the logs to a faster disk.",
        "mirror": "Flash the firmware of this release, and check the log with flight replay.",
        "error": "Report the error to the developers of mps-flight, with this log.",
    }.items()
    for cause in causes.split()
}
_ALTERED = (
    "Do not use these results until flight replay passes. The log may be damaged or edited, or the vehicle "
    "may have run other code than this release."
)
_UNFINISHED = "the log ends without an outcome, so the host was stopped or the file was cut"


@dataclass(frozen=True)
class Incident:
    flight: Flight
    leg: Leg
    headline: str
    cause: str | None  # the log's one stable word
    events: list[Event]  # the first is the cause, and the others followed
    advice: list[str]
    crashed: bool = False

    @property
    def time(self) -> float:
        return self.events[0].time


def incidents_of(flight: Flight) -> list[Incident]:
    found = [incident for leg in flight.legs if (incident := _ending(flight, leg))]
    if failed := [leg for leg in flight.legs if leg.mismatch]:
        mismatch = failed[0].mismatch
        assert mismatch
        events = [Event(mismatch.time_s, "error", str(mismatch))]
        headline = f"The mirror disagrees with {counted(len(failed), 'log')}"
        found.append(Incident(flight, failed[0], headline, None, events, [_ALTERED]))
    return found


def _ending(flight: Flight, leg: Leg) -> Incident | None:
    cause, completed = leg.info.get("cause"), leg.info.get("outcome") == "completed"
    crashed = bool(leg.may_be_damaged or leg.crash or leg.left_aloft)
    if completed and not (cause or crashed):
        return None
    errors = [event for event in leg.events if event.level == "error"]
    # A line from the console is evidence, and the host's finding names the cause.
    events = sorted(errors, key=lambda event: (event.text.startswith(("console:", "Traceback")), event.time))
    if not errors and (cause or not completed or not leg.crash):
        events = [Event(leg.span[1], "error", str(leg.info.get("reason", _UNFINISHED)))]
    events += filter(None, [*leg.crash, leg.left_aloft])
    headline = "The flight was aborted"
    if cause == "controller":
        headline = "The controller being tested was taken over"
    if crashed:
        # A cut of the motors near the floor is no crash, and the log of a real flight cannot always tell.
        headline = "The vehicle crashed" if leg.crash else "The vehicle may have fallen"
    advice = [_INSPECT] * (crashed and leg.info.get("backend") != "simulator")
    if str(cause) in ADVICE:
        advice.append(ADVICE[str(cause)])
    elif not advice:
        advice.append("Look at the timeline before this moment. The same command resumes a campaign.")
    events[1:] = sorted(events[1:], key=lambda event: event.time)
    return Incident(flight, leg, headline, cause and str(cause), events, advice, crashed)
