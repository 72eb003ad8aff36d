"""All that the step remembers from one tick to the next. Each part defines and resets its own share."""

from flight.control.flying.allocation import LeadFilter
from flight.control.flying.attitude import AttitudeFilter
from flight.control.flying.descent import Touchdown
from flight.control.flying.maneuver import Maneuver
from flight.control.flying.position import PositionLoop
from flight.control.flying.trim import Trim
from flight.control.layout import flattened
from flight.control.safety.forces import Forces
from flight.control.safety.inertial import Inertial
from flight.control.safety.monitor import Monitor
from flight.control.safety.oscillation import Oscillation
from flight.control.safety.takeoff import TakeoffTest
from flight.control.safety.takeover import Takeover
from flight.control.status import Status
from flight.translator.structs import Struct


class State(Struct):
    """Zeros are the state at boot."""

    status: Status
    attitude: AttitudeFilter
    maneuver: Maneuver
    position: PositionLoop
    touchdown: Touchdown
    lead: LeadFilter
    trim: Trim
    oscillation: Oscillation
    inertial: Inertial
    forces: Forces
    monitor: Monitor
    takeoff: TakeoffTest
    takeover: Takeover


STATE = State.dtype
FLAT_STATE = flattened(STATE, qualified=True)  # as it is logged
