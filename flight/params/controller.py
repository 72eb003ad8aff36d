"""Parameters of the vehicle and its controller. firmware_params/ gives their meaning, units and sources."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from flight.params.types import Matrix, NonNegative, Number, Positive, Section

GRAVITY = 9.81  # m/s², as the firmware has it

Propellers = Literal["original", "2.1+", "thrust-upgrade"]  # each has a file in firmware_params/propellers/
Cubic = tuple[Number, Number, Number, Number]  # constant term first
_Offset = Annotated[Number, Field(ge=-0.03, le=0.03)]
_Gain = Annotated[Number, Field(ge=0, le=2)]
_HEAVIEST = 3  # times what the motors lift: a heavier plant is a mistake in the unit
_INSTANT = 1e3  # 1/rad: coasting that never holds a rotor back


class Vehicle(Section):
    propellers: Propellers
    mass: Positive
    inertia: Matrix
    arm: Positive
    thrust_min: Positive
    thrust_max: Positive
    thrust_curve: Cubic
    thrust_coefficient: Positive
    torque_per_thrust: Positive
    motor_lag: Annotated[Number, Field(ge=0.005, le=0.5)]
    rotor_inertia: NonNegative
    yaw_damping: Annotated[Number, Field(ge=0, le=100)]
    drag: NonNegative

    @property
    def hover_thrust(self) -> float:
        """Newtons from each motor."""
        return self.mass * GRAVITY / 4

    @property
    def yaw_torque(self) -> float:
        """N·m that a hovering vehicle has about its z axis without changing its thrust."""
        room = min(self.thrust_max - self.hover_thrust, self.hover_thrust - self.thrust_min)
        return 4 * self.torque_per_thrust * room

    @model_validator(mode="after")
    def _is_possible(self) -> "Vehicle":
        if not self.thrust_min < self.hover_thrust < self.thrust_max:
            raise ValueError(
                f"a mass of {self.mass:g} kg needs {self.hover_thrust:.3g} N from each motor, "
                f"outside thrust_min to thrust_max ({self.thrust_min:g} to {self.thrust_max:g} N); "
                "check that vehicle.mass is in kilograms, and that vehicle.propellers is right"
            )
        _require_rising("thrust_curve", self.thrust_curve)
        return self


class Plant(Vehicle):
    """The vehicle as it is simulated. Unlike the believed one, it may be too heavy to fly."""

    true_thrust_curve: Cubic
    flapping: Annotated[Number, Field(ge=0, le=0.01)]
    coasting: Annotated[Number, Field(ge=0.1, le=1000)]
    bounce: Annotated[Number, Field(ge=0, le=0.8)]
    centre_of_mass: tuple[_Offset, _Offset, _Offset] | None
    motor_gain: tuple[_Gain, _Gain, _Gain, _Gain] | None

    @property
    def coasting_rate(self) -> float:
        """The most that a rotor slows, per speed², in 1/rad."""
        drag = self.torque_per_thrust * self.thrust_coefficient
        return self.coasting * drag / max(self.rotor_inertia, drag / _INSTANT)

    @model_validator(mode="after")
    def _is_possible(self) -> "Plant":
        if self.thrust_min >= self.thrust_max:
            raise ValueError("thrust_min should be less than thrust_max")
        if self.hover_thrust > _HEAVIEST * self.thrust_max:
            raise ValueError(f"a mass of {self.mass:g} kg is over {_HEAVIEST} times what the motors lift")
        _require_rising("thrust_curve", self.thrust_curve)
        _require_rising("true_thrust_curve", self.true_thrust_curve)
        return self


def _require_rising(name: str, curve: Cubic) -> None:
    _, linear, square, cube = curve
    if any(linear + 2 * square * volts / 10 + 3 * cube * (volts / 10) ** 2 <= 0 for volts in range(43)):
        raise ValueError(f"{name} should rise with the voltage from 0 to 4.2 V")


class Gains(Section):
    kn_over_j: Positive
    kw_over_j: Positive
    kn: Matrix | None
    kw: Matrix | None
    position: tuple[Positive, Positive, Positive]
    velocity: tuple[Positive, Positive, Positive]
    integral: tuple[NonNegative, NonNegative, NonNegative]
    lead_pole: Annotated[Number, Field(ge=0.002, le=0.5)]


class Selection(Section):
    horizon: Annotated[Number, Field(ge=0.001, le=2)]
    delta: Positive
    r: Matrix
    q: Matrix
    tilt_guard: bool
    tilt_guard_deg: Annotated[Number, Field(gt=0, lt=180)]
    hysteresis: Annotated[Number, Field(gt=0, lt=1)]
    fast_braking: Annotated[Number, Field(ge=0.1, le=1)]
    fast_height_budget: Annotated[Number, Field(ge=0, le=0.2)]
