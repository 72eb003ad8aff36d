"""The simulated world. firmware_params/simulator.yaml gives meanings, units and sources."""

from typing import Annotated

from pydantic import Field

from flight.params.types import NonNegative, Number, Positive, Section

_Bias = Annotated[Number, Field(ge=-2, le=2)]
_ScaleError = Annotated[Number, Field(ge=0, le=0.2)]


class Simulator(Section):
    gyro_noise_rest: NonNegative
    gyro_noise_flight: NonNegative
    gyro_bias: NonNegative
    accel_noise_rest: NonNegative
    accel_noise: NonNegative
    accel_noise_axes: tuple[NonNegative, NonNegative, NonNegative]
    accel_bias: NonNegative
    accel_bias_flight: tuple[_Bias, _Bias]
    accel_side_bias: NonNegative
    accel_scale_error: _ScaleError
    gyro_scale_error: _ScaleError
    position_noise: NonNegative
    attitude_noise: NonNegative
    mocap_latency: Annotated[Number, Field(ge=0, le=0.1)]
    loop_delay: Annotated[Number, Field(ge=0, le=0.014)]
    motor_spread: Annotated[Number, Field(ge=0, le=0.1)]
    centre_spread: Annotated[Number, Field(ge=0, le=0.005)]
    plant_spread: Annotated[Number, Field(ge=0, le=0.3)]
    battery_charge: Annotated[Number, Field(ge=0, le=1)]
    battery_capacity: Positive
    battery_resistance: Annotated[Number, Field(ge=0, le=0.5)]
    hover_current: Annotated[Number, Field(gt=0, le=10)]
