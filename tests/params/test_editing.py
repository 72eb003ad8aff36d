import pytest
import yaml

from flight.params import defaults_text
from flight.params.editing import Entry, edited, with_entries
from flight.params.yamlfile import parse_mapping

ENTRIES = [
    Entry("mocap", "body_offset", [1e-5, 0.0, -0.02], "± 1 mm\nnot: a key"),
    Entry("vehicle", "propellers", "2.1+", "built"),
    Entry("mocap", "up_axis", "y", "seen"),
]


@pytest.mark.parametrize(
    ("text", "keeps_comments"),
    [
        ("", True),
        (defaults_text(), True),
        ("mocap:  # empty\n# vehicle:\n", True),
        ("---\nmocap:\n    body_offset:\n    - 1\n    - 2\n    - 3\n    # slow\n    rate: 40", True),
        ("mocap:\n  body_offset: [1,\n    2, 3]\n# next\nmps: {delta: 5e-7}  # mine\n", True),
        ("mocap: {rate: 40, up_axis: z}\nvehicle: {}\nplant:\n", False),
        ("{mocap: null, mps: {delta: 5e-7}}", False),
        ("vehicle: &same\n  mass: 0.03\nplant: *same\n", False),
        ("mocap:\n  body_offset: &zero [0, 0, 0]\n  body_rotation_deg: *zero\n...\n", False),
    ],
    ids=range(9),
)
def test_only_the_entries_change(text, keeps_comments):
    result = edited(text, ENTRIES)
    assert parse_mapping(result, "") == with_entries(parse_mapping(text, ""), ENTRIES)
    assert yaml.safe_load(result)["mocap"]["body_offset"] == ENTRIES[0].value
    assert edited(result, ENTRIES) == result
    if keeps_comments:
        lost = [line for line in text.splitlines() if "#" in line and line not in result]
        assert all(line.split()[0].rstrip(":") in {entry.key for entry in ENTRIES} for line in lost)


def test_setting_one_gain_of_a_controller_keeps_its_others():
    text = edited(
        "controllers:\n  my-law:\n    ki: 2\n    kp: 3\n", [Entry("controllers", "my-law", {"ki": 5}, "")]
    )
    assert yaml.safe_load(text) == {"controllers": {"my-law": {"ki": 5, "kp": 3}}}
