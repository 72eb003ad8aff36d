"""Parameters of the vehicle and its controller. firmware_params/ gives their meaning, units and sources."""

from typing import Annotated

from pydantic import Field, model_validator

from flight.params.types import Matrix, NonNegative, Number, Positive, Section

GRAVITY = 9.81  # m/s², as the firmware has it


class Vehicle(Section):
    mass: Positive
    inertia: Matrix
    arm: Positive
    thrust_min: Positive
    thrust_max: Positive
    thrust_curve: tuple[Number, Number, Number, Number]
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

    @model_validator(mode="after")
    def _can_hover(self) -> "Vehicle":
        if not self.thrust_min < self.hover_thrust < self.thrust_max:
            raise ValueError(
                f"a mass of {self.mass:g} kg needs {self.hover_thrust:.3g} N from each motor, "
                f"outside thrust_min to thrust_max ({self.thrust_min:g} to {self.thrust_max:g} N)"
            )
        _, linear, square, cube = self.thrust_curve
        if any(linear + 2 * square * volts / 10 + 3 * cube * (volts / 10) ** 2 <= 0 for volts in range(43)):
            raise ValueError("thrust_curve should rise with the voltage from 0 to 4.2 V")
        return self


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
