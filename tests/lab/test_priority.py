import os
import sys

import pytest

from flight.lab.priority import raise_priority

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX priorities")


@pytest.mark.parametrize(
    ("present", "allowed", "expected"), [(0, -20, [-10]), (0, -4, [-4]), (5, 5, []), (-15, -20, [])]
)
def test_the_priority_rises_as_far_as_is_allowed_and_never_falls(monkeypatch, present, allowed, expected):
    granted = []

    def setpriority(_which, _who, niceness):
        if niceness < allowed:
            raise PermissionError
        granted.append(niceness)

    monkeypatch.setattr(os, "getpriority", lambda *_: present)
    monkeypatch.setattr(os, "setpriority", setpriority)
    raise_priority()
    assert granted == expected
