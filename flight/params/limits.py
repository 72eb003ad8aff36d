"""Where and how the vehicle may fly. firmware_params/limits.yaml gives meanings and units."""

from typing import Annotated

from pydantic import Field

from flight.params.types import Number, Positive, Section, Triple


class Maneuvering(Section):
    height: Annotated[Number, Field(ge=0.2, le=5)]
    hover_time: Annotated[Number, Field(ge=0.1, le=60)]
    climb_speed: Annotated[Number, Field(ge=0.1, le=2)]
    descent_speed: Annotated[Number, Field(ge=0.1, le=1.2)]
    lean_deg: Annotated[Number, Field(gt=0, le=45)]


class Limits(Section):
    tilt_deg: Annotated[Number, Field(gt=0, le=180)]
    host_timeout: Annotated[Number, Field(ge=0.1, le=2)]
    pose_timeout: Annotated[Number, Field(ge=0.1, le=2)]
    geofence_min: Triple
    geofence_max: Triple
    battery_takeoff: Positive
    battery_land: Positive
