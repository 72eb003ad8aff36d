"""What really happened in a simulated flight, whatever the host and the vehicle believed."""

import math
from collections.abc import Sequence
from typing import Any

from flight.params.limits import CRASH_MARGIN, CRASH_SPEED, CRASH_TILT_DEG, Limits
from flight.sim.world import World


class Witness:
    """Keeps the extremes of the path. Fifty looks a second find them within a millimetre."""

    def __init__(self, world: World, limits: Limits) -> None:
        self._world, self._limits = world, limits
        self._position = world.plant["position"]
        self._start = self._position.tolist()
        self._lowest, self._highest = list(self._start), list(self._start)
        self._distance = 0.0

    def look(self) -> None:
        position = self._position.tolist()
        self._lowest = list(map(min, self._lowest, position))
        self._highest = list(map(max, self._highest, position))
        self._distance = max(self._distance, math.dist(position[:2], self._start[:2]))

    @property
    def truth(self) -> dict[str, Any]:
        seen = self._world.truth | {"max_height_m": self._highest[2], "max_distance_m": self._distance}
        return seen | {"crash": self._crash(seen) if seen["ever_flew"] else None}

    def _crash(self, seen: dict[str, Any]) -> str | None:
        speed, tilt = seen["max_impact_speed_m_s"], seen["max_tilt_deg"]
        outside = max(self._limits.beyond_geofence((x, y, z)) for x, y, z in (self._lowest, self._highest))
        signs = {
            f"went {outside:.1f} m beyond the geofence": outside > CRASH_MARGIN,
            f"tilted {tilt:.0f}°": tilt > CRASH_TILT_DEG,
            f"hit the floor at {speed:.1f} m/s": speed > CRASH_SPEED,
        }
        return " and ".join(text for text, shown in signs.items() if shown) or None


def worst_of(flights: Sequence[dict[str, Any]]) -> dict[str, Any] | None:
    """One truth for several flights: the state after the last, and the extremes of all."""
    if not flights:
        return None
    keys = [key for key in flights[0] if key.startswith(("max_", "ever_"))]
    extremes = {key: max(each[key] for each in flights) for key in keys}
    return flights[-1] | extremes | {"crash": next(filter(None, (each["crash"] for each in flights)), None)}
