"""How motion capture is read and forwarded. firmware_params/mocap.yaml gives meanings and units."""

from typing import Annotated, Literal

from pydantic import Field

from flight.params.types import Number, Section, Triple


class Mocap(Section):
    rate: Annotated[Number, Field(ge=20, le=100)]
    units: Literal["m", "cm", "mm"]
    up_axis: Literal["z", "y"]
    body_offset: Triple
    body_rotation_deg: Triple
    latency: Annotated[Number, Field(ge=0, le=0.1)]
