"""Where and how the vehicle may fly. firmware_params/limits.yaml gives meanings and units."""

from typing import Annotated

from pydantic import AfterValidator, Field, model_validator

from flight.params.types import NonNegative, Number, Positive, Section

MAX_COORDINATE = 3e38  # m: the range of float32. Arithmetic on much larger values overflows in flight.
# Beyond any of these, a flight counts as a crash.
CRASH_SPEED, CRASH_TILT_DEG, CRASH_MARGIN = 1.5, 90.0, 0.5  # m/s at touchdown, °, m outside the geofence


def _within_range(coordinate: float) -> float:
    if abs(coordinate) > MAX_COORDINATE:
        raise ValueError(f"should be at most {MAX_COORDINATE:g} in size")
    return coordinate


_Coordinate = Annotated[Number, AfterValidator(_within_range)]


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
    geofence_min: tuple[_Coordinate, _Coordinate, _Coordinate]
    geofence_max: tuple[_Coordinate, _Coordinate, _Coordinate]
    battery_takeoff: Positive
    battery_land: Positive
    battery_reserve: NonNegative

    @model_validator(mode="after")
    def _in_order(self) -> "Limits":
        if any(low >= high for low, high in zip(self.geofence_min, self.geofence_max, strict=True)):
            raise ValueError("geofence_min should be below geofence_max along x, y and z")
        if self.battery_land + self.battery_reserve >= self.battery_takeoff:
            raise ValueError("battery_takeoff should be above battery_land plus battery_reserve")
        return self

    def beyond_geofence(self, position: tuple[float, float, float]) -> float:
        """Metres past the most exceeded face; inside, minus the distance to the nearest."""
        bounds = zip(self.geofence_min, position, self.geofence_max, strict=True)
        return max(max(low - value, value - high) for low, value, high in bounds)
