"""The addresses of the vehicle and of motion capture. firmware_params/lab.yaml gives their form."""

from typing import Annotated

from pydantic import Field

from flight.params.types import Section

_Address = Annotated[str, Field(min_length=1, max_length=500)]


class Lab(Section):
    uri: _Address | None
    mocap: _Address | None
