"""What a flight's averages say: thrust against weight, and the trim about each axis."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from flight.analysis.fitting.equations import SIGNS, Equations, Rotors
from flight.analysis.fitting.estimate import Estimate, estimate, too_uncertain, undetermined
from flight.analysis.fitting.regression import BLOCKS, jackknife_error, leave_one_out
from flight.logbook.log import Array
from flight.params.controller import Plant

ACCELEROMETER_BIAS = 0.003  # of g, in flight: public logs show 0 to −0.05 m/s²
LARGEST_IMBALANCE_ERROR = 0.0005  # m
PLAUSIBLE_THRUST = (0.5, 1.9)  # against the nominal; beyond it, the duty or the voltage is misread
_WIDEST_IMBALANCE, _WIDEST_TWIST = 0.02, 0.3  # m, and of a motor's thrust


@dataclass(frozen=True)
class Steady:
    plant: Plant
    thrust_ratio: Estimate
    imbalance: Estimate
    hover_ratio: float  # the thrust ratio, also where it is refused


def steady_state(equations: Sequence[Equations], plant: Plant, nominal: Plant, weighed: bool) -> Steady:
    """`plant` with the mass, motor gains and centre of mass at which nothing is left over on average."""
    table = np.vstack([_balances(each, plant) for each in equations])
    sums = leave_one_out(np.array([block.sum(axis=0) for block in np.array_split(table, BLOCKS)]))
    lift, roll, pitch, yaw = (sums[:, 1:] / sums[:, :1]).T
    gains, centre = np.array(plant.motor_gain), np.array(plant.centre_of_mass)

    ratios = lift * gains.mean() * nominal.mass
    error = np.hypot(jackknife_error(ratios[1:]), ACCELEROMETER_BIAS * ratios[0])
    ratio = estimate(ratios[0], error, "hover")
    if not PLAUSIBLE_THRUST[0] < ratios[0] < PLAUSIBLE_THRUST[1]:
        ratio = undetermined(
            "hover", f"it would be {ratios[0]:.2g}; is the mass right, and are these the duties?"
        )
    share = ratio.value or 1.0
    if any(each.flight.battery is None for each in equations):
        ratio = undetermined("hover", "the log has no battery voltage")
    mass, level = (nominal.mass, share) if weighed else (nominal.mass / share, 1.0)

    offsets = centre[:2] + np.column_stack([-pitch, roll])
    errors = jackknife_error(offsets[1:])
    refusal = too_uncertain(errors.max(), LARGEST_IMBALANCE_ERROR, "m")
    if not np.abs(offsets[0]).max() < _WIDEST_IMBALANCE:
        refusal = "the motors differ too much for any balance; are they M1 to M4 in order?"
    imbalance = estimate(offsets[0], errors, "hover", None, refusal)

    twist = np.clip(gains @ SIGNS[2] / gains.sum() - yaw[0], -_WIDEST_TWIST, _WIDEST_TWIST)
    changes = {
        "mass": mass,
        "motor_gain": tuple((level * (1 + twist * SIGNS[2])).tolist()),
        "centre_of_mass": (*(imbalance.value or (0.0, 0.0)), 0.0),
    }
    return Steady(plant.model_copy(update=changes), ratio, imbalance, float(ratios[0]))


def _balances(equations: Equations, plant: Plant) -> Array:
    """Thrust; lift; and the torques that `plant` cannot account for, that of yaw as a thrust."""
    rotors, inertia = Rotors.driven(plant, equations.volts), np.diag(plant.inertia)
    tipping = equations.torque(plant, rotors) - inertia[:2] * equations.turning[:, :2]
    drag, reaction, damping, _, turning = equations.yaw(plant, rotors)
    unspent = plant.rotor_inertia * reaction + inertia[2] * (plant.yaw_damping * damping - turning)
    yaw = drag + unspent / plant.torque_per_thrust
    return np.column_stack([rotors.thrusts.sum(axis=1), equations.flight.lift_or_gravity, tipping, yaw])
