import math

import numpy as np
import pytest
from scipy import signal

from flight.control.names import PERIOD
from flight.errors import InputError
from flight.params import load_params
from flight.references.feasibility import shortfalls
from flight.references.kinds import logged_reference, timed_reference
from flight.references.pair import Pair
from flight.references.timed import Chirp, Sine, Step, Table

CHIRP = Chirp(amplitude_deg=5, from_hz=0.2, to_hz=5, duration=20)
SINE = Sine(amplitude_deg=20, frequency_hz=1, duration=5)
KNOTS = {"kind": "table", "stem": "target", "rows_digest": "0"}


def table(*knots):
    return Table(stem="target", rows_digest="0", knots=knots)


def test_a_chirp_is_scipys_logarithmic_one():
    time = np.arange(10_000) * PERIOD
    expected = math.radians(5) * signal.chirp(time, 0.2, 20, 5, "logarithmic", phi=-90)
    assert CHIRP.motion().yaw == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("reference", [CHIRP, SINE, table((0, 0, 1), (900, 2, -3))], ids=str)
def test_rate_and_acceleration_are_the_derivatives_of_the_yaw(reference):
    yaw, rate, acceleration = reference.motion()
    for values, derivative in ((yaw, rate), (rate, acceleration)):
        error = np.gradient(values, PERIOD) - derivative
        assert np.abs(error[1:-1]).max() < 1e-3 * np.abs(derivative).max()


def test_a_jump_is_not_differentiated():
    jumping = table((0, 0, 0), (100, 0, 0), (100, 2, 0), (250, 2, 0))
    yaw, rate, acceleration = jumping.motion()
    assert (yaw.tolist(), jumping.last_jump) == ([0] * 100 + [2] * 150, 100)
    assert not rate.any()
    assert not acceleration.any()


@pytest.mark.parametrize(
    "reference", [Pair(omega0=-2, psi0_deg=170), CHIRP, table((0, 0.1, 1), (900, 2, -3))], ids=str
)
def test_a_log_gives_its_reference_back(reference):
    info = {key: value for key, value in reference.info().items() if value is not None}
    assert logged_reference(info) == reference


@pytest.mark.parametrize("definition", ['{"kind": "st', "[]", table((0, 0, 0), (9, 0, 0)).model_dump_json()])
def test_a_damaged_definition_is_refused(definition):
    with pytest.raises(InputError, match=r"^a\.ulg: the log is damaged"):
        logged_reference({"reference": "x", "reference_definition": definition.replace("9,", "0,")}, "a.ulg")


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("step", "should name its kind"),
        ({"angle_deg": 90}, "should name its kind"),
        ({"kind": "sin"}, "did you mean sine"),
        ({"kind": "step", "angle": 90, "duration": 2}, "did you mean angle_deg"),
        ({"kind": "step", "angle_deg": 180.1, "duration": 2}, "angle_deg: should be within ±180°"),
        ({"kind": "step", "angle_deg": 90, "duration": 60.1}, "duration: .* 60"),
        ({"kind": "step", "angle_deg": 90, "duration": 2, "name": "a\nb"}, "name: should be printable"),
        (dict(SINE) | {"name": " "}, "name: should be printable"),
        (dict(SINE) | {"name": "a" * 61}, "name: .* 60"),
        (dict(SINE) | {"duration": 0.09}, "duration: .* 0.1"),
        (dict(SINE) | {"frequency_hz": 0.009}, "frequency_hz: .* 0.01"),
        (dict(SINE) | {"frequency_hz": 20.1, "amplitude_deg": 1}, "frequency_hz: .* 20"),
        (dict(SINE) | {"amplitude_deg": 0}, "amplitude_deg: .* 0"),
        (dict(SINE) | {"amplitude_deg": 3601, "frequency_hz": 0.01}, "amplitude_deg: .* 3600"),
        (KNOTS | {"knots": [(0, 0, 0)]}, "knots: "),
        (KNOTS | {"knots": [(step, 0, 0) for step in range(1001)]}, "knots: "),
        (KNOTS | {"knots": [(0, 0, 0), (30_001, 0, 0)]}, "30000"),
        (KNOTS | {"knots": [(1, 0, 0), (9, 0, 0)]}, "not in order"),
        (KNOTS | {"knots": [(0, 0, 0), (9, 0, 0), (5, 0, 0)]}, "not in order"),
        (dict(SINE) | {"frequency_hz": 7}, "needs a yaw rate of 15.4 rad/s, and the limit is 15 rad/s"),
        (dict(CHIRP) | {"amplitude_deg": 28}, "needs a yaw rate of 15.4 rad/s"),
        (dict(CHIRP) | {"to_hz": 0.1}, "to_hz should be above from_hz"),
    ],
)
def test_a_bad_entry_is_refused_with_its_cause(entry, message):
    with pytest.raises(InputError, match=f"^here: .*{message}"):
        timed_reference(entry, "here")


def test_only_a_reference_beyond_the_motors_gets_a_warning():
    vehicle = load_params().vehicle
    available = vehicle.yaw_torque / vehicle.inertia[2][2]
    edge = math.degrees(available / (2 * math.tau * math.hypot(2 * math.tau, vehicle.yaw_damping)))
    within, beyond = (Sine(amplitude_deg=share * edge, frequency_hz=2, duration=2) for share in (0.98, 1.02))
    jumping = table((0, 0, 3), (500, 3, 3), (500, 0, -3), (1000, -3, -3))
    reversing = table((0, 0, 3), (500, 3, 3), (502, 3, -3), (1002, 0, -3))
    brief = table((0, 0, 0), (500, 0, 0), (501, 0.0002, 0.2), (1001, 0.2002, 0.2))  # 100 rad/s² for 2 ms
    others = [Pair(omega0=15, psi0_deg=90), Step(angle_deg=180, duration=1), jumping, brief]
    first, second = shortfalls([within, beyond, *others, reversing], vehicle)
    assert first.startswith(f"{beyond} needs a yaw acceleration of up to {1.02 * available:.0f} rad/s²")
    assert f"the motors give {available:.0f} rad/s²" in first
    assert "from 1.0 s on" in second
