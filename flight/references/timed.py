"""The references that follow the vehicle's clock. Angles are relative to the heading at which they begin."""

import math
import re
from abc import abstractmethod
from collections.abc import Hashable
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator, model_validator

from flight.control.names import PERIOD
from flight.control.trajectory import KNOT_RATE_STEP, MAX_KNOTS, TRAJECTORY, checksum_of
from flight.params.types import Number
from flight.references.base import MAX_RATE, Reference

if TYPE_CHECKING:  # it loads numba, which reading a log does not need
    from flight.onboard.protocol import Command

Floats = NDArray[np.float64]

MIN_DURATION, MAX_DURATION = 0.1, 60.0  # s
# Hz. The longest record keeps about 100 samples a second, which is still five for each cycle.
MIN_FREQUENCY, MAX_FREQUENCY = 0.01, 20.0
MAX_NAME = 60  # characters

Duration = Annotated[Number, Field(ge=MIN_DURATION, le=MAX_DURATION)]
Frequency = Annotated[Number, Field(ge=MIN_FREQUENCY, le=MAX_FREQUENCY)]
# A step since the start, the yaw in rad and its rate in rad/s. Two knots at one step make a jump.
Knot = tuple[Annotated[int, Field(ge=0, le=round(MAX_DURATION / PERIOD))], float, float]


class Motion(NamedTuple):
    """The reference at each step. A jump is not differentiated."""

    yaw: Floats  # rad, unwrapped
    rate: Floats  # rad/s
    acceleration: Floats  # rad/s²


class Timed(Reference):
    """It begins at the end of Stage 1, and all of it is recorded."""

    kind: str
    name: Annotated[str, Field(min_length=1, max_length=MAX_NAME, coerce_numbers_to_str=True)] | None = None
    feedforward: bool = True  # without it, the law is told that the reference is at rest

    @abstractmethod
    def motion(self) -> Motion: ...

    @abstractmethod
    def _described(self) -> str: ...

    @abstractmethod
    def _write_shape(self, trajectory: Any) -> None: ...

    def __str__(self) -> str:
        return self.name or self._described() + ", no feedforward" * (not self.feedforward)

    @property
    def slug(self) -> str:
        return "_".join(re.findall(r"[-\w.]+", self.name or self._described(), re.ASCII)) or self.kind

    @property
    def identity(self) -> tuple[Hashable, ...]:
        return (self.model_dump_json(),)

    def columns(self) -> dict[str, Any]:
        return {"reference": str(self), "omega0": None, "psi0_deg": None}

    def commanded(self, command: "Command") -> "Command":
        return replace(command, omega0=0.0, psi0=0.0, trajectory=int(self.trajectory()["checksum"]))

    def trajectory(self) -> Any:
        trajectory = np.zeros(1, TRAJECTORY)[0]
        trajectory["samples"], trajectory["feedforward"] = self.samples, self.feedforward
        self._write_shape(trajectory)
        trajectory["checksum"] = checksum_of(trajectory)
        return trajectory

    def info(self) -> dict[str, Any]:
        return {"reference": str(self), "reference_definition": self.model_dump_json()}

    @field_validator("name")
    @classmethod
    def _on_one_line(cls, name: str | None) -> str | None:
        if name is not None and not (name.isprintable() and name.strip()):
            raise ValueError("should be printable text on one line")
        return name


class Curve(Timed):
    """A cubic from each knot to the next, with the knots' yaw and rate at its ends."""

    @abstractmethod
    def path(self) -> tuple[Knot, ...]:
        """The first knot is at step 0, and the last at the end."""

    @property
    def samples(self) -> int:
        return self.path()[-1][0]

    @property
    def jumps(self) -> list[int]:
        """The steps at which the reference jumps. Its start counts as one."""
        steps = [knot[0] for knot in self.path()]
        return [0, *(step for step, before in zip(steps[1:], steps, strict=False) if step == before)]

    @property
    def last_jump(self) -> int:
        return self.jumps[-1]

    def motion(self) -> Motion:
        return hermite(np.array(self.path()), np.arange(self.samples))

    def _write_shape(self, trajectory: Any) -> None:
        step, yaw, rate = np.array(self.path()).T
        trajectory["knot_count"], knots = len(step), trajectory["knots"][: len(step)]
        knots["step"], knots["yaw"], knots["rate"] = step, yaw, np.rint(rate / KNOT_RATE_STEP)


class Step(Curve):
    kind: Literal["step"] = "step"
    angle_deg: Number
    duration: Duration

    def path(self) -> tuple[Knot, ...]:
        angle = math.radians(self.angle_deg)
        return (0, angle, 0.0), (round(self.duration / PERIOD), angle, 0.0)

    def _described(self) -> str:
        return f"step {self.angle_deg:g}°, {self.duration:g} s"

    @field_validator("angle_deg")
    @classmethod
    def _within_half_a_turn(cls, angle: float) -> float:
        if not 0 < abs(angle) <= 180:
            raise ValueError("should be within ±180° and not 0, as a step is always given as the shorter way")
        return angle


class Table(Curve):
    """What the vehicle holds of a user's table."""

    kind: Literal["table"] = "table"
    stem: str  # of the file's name
    rows_digest: str
    knots: Annotated[tuple[Knot, ...], Field(min_length=2, max_length=MAX_KNOTS)]

    def path(self) -> tuple[Knot, ...]:
        return self.knots

    def _described(self) -> str:
        return self.stem

    @property
    def identity(self) -> tuple[Hashable, ...]:
        """By the rows, as another release or computer may reduce them to slightly different knots."""
        return str(self), self.feedforward, self.rows_digest

    @model_validator(mode="after")
    def _in_order(self) -> "Table":
        """A table that is read from a log may be damaged."""
        steps = np.array([knot[0] for knot in self.knots])
        if steps[0] != 0 or (np.diff(steps) < 0).any() or steps[-1] == steps[-2]:
            raise ValueError("the knots are not in order")
        return self


class Wave(Timed):
    """amplitude · sin φ, where the frequency grows by the same factor in every second."""

    amplitude_deg: Annotated[Number, Field(gt=0, le=3600)]
    duration: Duration

    @property
    @abstractmethod
    def band(self) -> tuple[float, float]:
        """The frequencies at the start and at the end, in Hz."""

    @property
    def samples(self) -> int:
        return round(self.duration / PERIOD)

    @property
    def growth(self) -> float:
        """Of the frequency, in 1/s."""
        return math.log(self.band[1] / self.band[0]) / self.duration

    def motion(self) -> Motion:
        time, growth, first = np.arange(self.samples) * PERIOD, self.growth, math.tau * self.band[0]
        phase = first * (np.expm1(growth * time) / growth if growth else time)
        frequency, amplitude = first * np.exp(growth * time), math.radians(self.amplitude_deg)
        yaw, rate = amplitude * np.sin(phase), amplitude * frequency * np.cos(phase)
        return Motion(yaw, rate, growth * rate - frequency**2 * yaw)

    def _write_shape(self, trajectory: Any) -> None:
        trajectory["amplitude"], trajectory["growth"] = math.radians(self.amplitude_deg), self.growth
        trajectory["frequency"] = math.tau * self.band[0]

    @model_validator(mode="after")
    def _within_rate_limit(self) -> "Wave":
        rate = math.radians(self.amplitude_deg) * math.tau * self.band[1]
        if rate > MAX_RATE:
            raise ValueError(
                f"{self} needs a yaw rate of {rate:.1f} rad/s, and the limit is {MAX_RATE:g} rad/s; "
                "lower its amplitude or its frequency"
            )
        return self


class Sine(Wave):
    kind: Literal["sine"] = "sine"
    frequency_hz: Frequency

    @property
    def band(self) -> tuple[float, float]:
        return self.frequency_hz, self.frequency_hz

    def _described(self) -> str:
        return f"sine {self.amplitude_deg:g}° at {self.frequency_hz:g} Hz, {self.duration:g} s"


class Chirp(Wave):
    kind: Literal["chirp"] = "chirp"
    from_hz: Frequency
    to_hz: Frequency

    @property
    def band(self) -> tuple[float, float]:
        return self.from_hz, self.to_hz

    def _described(self) -> str:
        return f"chirp {self.amplitude_deg:g}° at {self.from_hz:g}-{self.to_hz:g} Hz, {self.duration:g} s"

    @model_validator(mode="after")
    def _rising(self) -> "Chirp":
        """The response to the slow end of a falling chirp would be cut off with the record."""
        if self.to_hz <= self.from_hz:
            raise ValueError("to_hz should be above from_hz")
        return self


def hermite(knots: Floats, steps: NDArray[Any]) -> Motion:
    """The curve through rows of `Knot`, at `steps` that need not be whole. A jump has its later value."""
    index = np.clip(np.searchsorted(knots[:, 0], steps, side="right") - 1, 0, len(knots) - 2)
    (start, yaw, rate), (end, next_yaw, next_rate) = knots[index].T, knots[index + 1].T
    span, time = (end - start) * PERIOD, (steps - start) * PERIOD
    slope = (next_yaw - yaw) / span
    square, cube = (3 * slope - 2 * rate - next_rate) / span, (rate + next_rate - 2 * slope) / span**2
    return Motion(
        yaw + time * (rate + time * (square + time * cube)),
        rate + time * (2 * square + 3 * time * cube),
        2 * square + 6 * time * cube,
    )
