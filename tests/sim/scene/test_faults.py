import math
import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from flight.cli.main import app
from flight.errors import InputError
from flight.sim.scene.faults import KINDS, MOMENTS, Faults, Injection, parse_fault


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("link-cut", Injection("link-cut", math.inf, "start")),
        ("link-cut@stage2", Injection("link-cut", math.inf, "stage2")),
        ("packet-loss=0.25", Injection("packet-loss", 0.25, "start")),
        ("mocap-loss=0.05@stage3", Injection("mocap-loss", 0.05, "stage3")),
        ("orientation-jump=-90@hover", Injection("orientation-jump", -90, "hover")),
    ],
)
def test_value_and_moment_are_both_optional(text, expected):
    assert parse_fault(text) == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("millimeters", "did you mean millimetres"),
        ("", "choose from link-cut"),
        ("packet-loss=10", "FRACTION must be a number from 0 to 1"),
        ("packet-loss=nan", "FRACTION must be a number"),
        ("packet-loss=", "FRACTION must be a number"),
        ("mocap-loss=-1", "SECONDS must be a number from 0 up"),
        ("y-up=1", "takes no value"),
        ("link-cut@stage1", "one of start, hover, stage2"),
        ("link-cut@", "unknown moment"),
        ("old-firmware@hover", "only be there from the start"),
    ],
)
def test_a_bad_fault_is_named_with_its_cause(text, cause):
    with pytest.raises(InputError, match=f"^fault '{text}': .*{cause}"):
        parse_fault(text)


@given(
    st.lists(st.sampled_from([*KINDS, *MOMENTS, "=", "@", "0.1", "inf"]) | st.text(max_size=3), max_size=5)
)
def test_any_text_is_a_fault_within_its_limits_or_a_one_line_error(parts):
    try:
        fault = parse_fault("".join(parts))
    except InputError as error:
        fault = str(error)
    if isinstance(fault, str):
        assert "\n" not in fault
    else:
        assert KINDS[fault.name].low <= fault.value <= KINDS[fault.name].high


def test_a_fault_begins_once_at_its_moment_and_lasts_its_time():
    faults = Faults(["mocap-loss=0.5@stage2", "y-up"])
    seen = []
    for time, moment in [(1, "hover"), (2, "stage2"), (2.4, "stage2"), (2.5, "stage3"), (9, "stage2")]:
        faults.update(time, moment)
        seen.append("mocap-loss" in faults.active)
    assert seen == [False, True, True, False, False]
    assert "y-up" in faults.active


def test_flight_faults_lists_every_fault_with_its_default():
    lines = CliRunner().invoke(app, ["faults"]).stdout.splitlines()
    assert [re.split("[= ]", line)[0] for line in lines if line[0] != " "] == list(KINDS)
    assert "link-cut=SECONDS, by default without end" in lines
    place = lines.index("gyro-bias=DEG_S, by default 40 (only from the start)")
    assert lines[place + 1] == "    The gyro reads this much about z at rest."
