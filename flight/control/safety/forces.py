"""The specific force by two sources: the accelerometer, and a model of the commanded thrust and the drag."""

from flight.control.compiled import apart, inlined
from flight.control.geometry import (
    Vector,
    clamp,
    conjugate,
    dot,
    horizontal,
    is_finite,
    norm,
    rotate,
    tilt_cosine,
    vertical,
)
from flight.control.names import PERIOD, Fault, Trust
from flight.control.safety.inertial import Inertial
from flight.control.status import Status, is_descending
from flight.control.tables import Config
from flight.params.controller import GRAVITY
from flight.translator.structs import Struct, clear

MOTOR_LAG = 0.08  # s; fits to public logs give 0.070 to 0.102
MAX_MODEL_RATE = 1.0  # rad/s of yaw. A faster turn drives motors to their limits, where the model is 10 % off
DIFFERENCE_TIME = 0.15  # s over which the two are compared, which leaves a third of the accelerometer's noise
STUCK_TICKS = 25  # equal readings in a row. A live accelerometer has noise, which changes every one
# m/s². A sideways difference up to this is the accelerometer's bias (NanoBench: up to 0.12). What goes beyond
# it is a real force, such as a draught's.
MAX_SIDE_BIAS = 0.25
STANDING_TIME = 0.1  # s over which the vertical bias is measured: a third of the spin-up
MIN_STANDING_BIAS = 0.3  # m/s²: three times the scatter of that measurement

# The model follows the measured climb by correcting its speed (1/s) and the weight (1/s²). After lift-off it
# does so with two poles at 4 rad/s. Then it follows only as fast as a battery or a motor may fade, so that
# the pull of a line is not taken for weight.
FIRST_GAINS, LATER_GAINS = (8.0, 16.0), (0.3, 0.04)
WEIGHING_TICKS = 700  # until just after the take-off test
LIFTED, NEAR_FLOOR = 0.015, 0.1  # m above the take-off point, going up and down: below, the floor may push

# m/s². Without poses nothing decides between the two sources, so the one that shows a climb is believed:
# beyond the model's own error, and only so far that a descent from 0.75 m stays gentle if it is wrong.
MODEL_ERROR, MAX_MISSING_LIFT = 0.2, 0.7
DRAG_RATE = 3.0  # 1/s at which the drag corrects the speed: half as fast as the difference is averaged
MIN_DRAG = 0.3  # 1/s: less drag than this shows little of the speed

CONTACT_FORCE = 2.0 * GRAVITY  # m/s²: more than the rotors can give


class Forces(Struct):
    thrust: float  # N: the commanded thrust, as the rotors follow it
    weight: float  # N of it that make the vehicle hover
    weighed_ticks: int
    difference: Vector  # m/s², body frame: the accelerometer less the model, averaged
    lift: float  # m/s²: the best value along z
    last_reading: Vector
    repeats: int
    accelerometer_failed: bool  # the model then stands in for it
    impact: float  # m/s
    hardest_impact: float


@inlined
def reset_forces(config: Config, own: Forces) -> None:
    clear(own)
    own.weight = config.mass * GRAVITY


@inlined
def follow_thrust(own: Forces, thrust: float) -> None:
    own.thrust += (thrust - own.thrust) * (PERIOD / MOTOR_LAG)


@inlined
def check_accelerometer(own: Forces, inertial: Inertial, reading: Vector) -> None:
    """One that is stuck, or gives no number, is not used again in this flight."""
    change = reading - own.last_reading
    own.repeats = own.repeats + 1 if dot(change, change) == 0.0 else 0
    own.last_reading = reading
    if not own.accelerometer_failed and (own.repeats >= STUCK_TICKS or not is_finite(reading)):
        own.accelerometer_failed, inertial.accel_bias = True, 0.0


@inlined
def measure_impact(own: Forces, reading: Vector) -> None:
    """Sums the force that only a contact explains: about the speed of an impact, less 0.2 m/s."""
    own.impact = max(own.impact + (norm(reading) - CONTACT_FORCE) * PERIOD, 0.0)
    own.hardest_impact = max(own.hardest_impact, own.impact)


@inlined
def measure_standing_bias(own: Forces, inertial: Inertial, reading: Vector) -> None:
    """Vibration can bias an accelerometer. That shows while the rotors turn and the floor still carries."""
    own.difference += (reading - inertial.rest_force - own.difference) * (PERIOD / STANDING_TIME)
    change = own.difference.z if abs(own.difference.z) > MIN_STANDING_BIAS else 0.0
    inertial.accel_bias = norm(inertial.rest_force) - GRAVITY + change


@apart
def specific_force(
    config: Config, own: Forces, inertial: Inertial, status: Status, reading: Vector
) -> Vector:
    """The best value for this step, in the body frame and without the bias."""
    lift = GRAVITY * own.thrust / own.weight
    acceleration = lift * tilt_cosine(inertial.attitude) - GRAVITY - config.drag * inertial.climb_by_thrust
    inertial.climb_by_thrust += PERIOD * acceleration

    model = vertical(lift) - config.drag * rotate(conjugate(inertial.attitude), inertial.velocity)
    measured = model if own.accelerometer_failed else reading
    own.difference += (measured - model - own.difference) * (PERIOD / DIFFERENCE_TIME)
    sideways = horizontal(own.difference)
    side_bias = sideways * (MAX_SIDE_BIAS / max(norm(sideways), MAX_SIDE_BIAS))
    force = measured - side_bias - vertical(inertial.accel_bias)
    own.lift = force.z
    if status.trust == Trust.BLIND and own.weighed_ticks >= WEIGHING_TICKS:
        force += vertical(clamp(missing_lift(own, inertial) - MODEL_ERROR, 0.0, MAX_MISSING_LIFT))
    if status.fault == Fault.POSE_APART:  # they have spoilt the horizontal speed, which the drag still shows
        excess = horizontal(own.difference) - side_bias
        force -= excess * (DRAG_RATE / max(config.drag, MIN_DRAG))
    return force


@inlined
def follow_climb(own: Forces, inertial: Inertial, status: Status, climb: float, yaw_rate: float) -> None:
    """Corrects the model by the measured vertical speed. Where it does not hold, it takes that speed over."""
    descending = is_descending(status.phase)
    is_first = own.weighed_ticks < WEIGHING_TICKS and not descending
    is_free = inertial.position.z > status.floor + (NEAR_FLOOR if descending else LIFTED)
    if is_free and has_thrust_model(own, 0.0 if is_first else yaw_rate):
        speed_gain, weight_gain = FIRST_GAINS if is_first else LATER_GAINS
        error = climb - inertial.climb_by_thrust
        inertial.climb_by_thrust += PERIOD * speed_gain * error
        own.weight *= 1.0 - (PERIOD / GRAVITY) * weight_gain * error
        own.weighed_ticks += 1 if is_first else 0
    else:
        inertial.climb_by_thrust = climb


@inlined
def has_thrust_model(own: Forces, yaw_rate: float) -> bool:
    """Whether it is a source of its own: good enough, and not standing in for the accelerometer."""
    return yaw_rate < MAX_MODEL_RATE and not own.accelerometer_failed


@inlined
def missing_lift(own: Forces, inertial: Inertial) -> float:
    """m/s² by which the vehicle gets less lift than its thrust should give."""
    return inertial.accel_bias - own.difference.z
